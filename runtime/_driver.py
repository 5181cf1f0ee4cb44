"""The one driver: output, events, break points, the budget and failure, for every stepper."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from stepsmith.methods import InputError
from stepsmith.methods._arguments import listed
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._control import FARTHEST, Walk
from stepsmith.runtime._events import Events
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._result import DenseSolution, Piece, Result
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import Model


class _Output:
    """Collects every step, or only the requested times."""

    def __init__(self, t0: Any, y0: Array, direction: int, t_eval: Array | None, keep: Any) -> None:
        self._direction, self._wanted, self._keep = direction, t_eval, keep
        self._ordered = None if t_eval is None else direction * t_eval
        self._empty = y0[keep][:0].reshape(0, len(y0[keep]))
        self.times: list[Any] = []
        self.states: list[Array] = []
        if t_eval is None or (len(t_eval) and t_eval[0] == t0):
            self.times, self.states = [t0], [y0[keep]]

    def is_due(self, t: Any) -> bool:
        """Whether a requested time lies before t."""
        done, ordered = len(self.times), self._ordered
        return ordered is not None and done < len(ordered) and ordered[done] < self._direction * t

    def add(self, t: Any, y: Array, piece: Piece | None) -> None:
        if self._wanted is None or self._ordered is None:
            if t != self.times[-1]:  # a step may be below the spacing of floats at t
                self.times.append(t)
                self.states.append(y[self._keep])
            return
        if piece is not None:
            times = self._wanted[len(self.times) : self._ordered.searchsorted(self._direction * t)]
            if len(times):
                self.times.extend(times)
                self.states.extend(piece.at(times)[self._keep].T)
        if len(self.times) < len(self._wanted) and self._wanted[len(self.times)] == t:
            self.times.append(t)
            self.states.append(y[self._keep])

    def y(self) -> Array:
        return (np.array(self.states) if self.states else self._empty).T


class _Run:
    """Where a run stands, and what it has passed."""

    def __init__(
        self, t0: Any, y0: Array, output: _Output, events: Events | None, dense: bool
    ) -> None:
        self._output, self._events, self._dense = output, events, dense
        self.t, self.y, self.stopped = t0, y0, False
        self.accepted = self.rejected = 0
        self.knots = [t0]
        self.pieces: list[Piece] = []
        self.report: Callable[[Any], None] | None = None

    def cross(self, walk: Walk, start: Any, end: Any) -> None:
        """Step to the end of a stretch or to a terminal event, or raise StepFailure."""
        stepper, output = walk.stepper, self._output
        budget = (walk.settings.max_steps or walk.default_budget) - self.accepted
        always = self._dense or self._events is not None
        try:
            while not (walk.finished or self.stopped):
                if walk.accepted >= budget:
                    raise StepFailure(Reason.BUDGET)
                before, piece = walk.t, None
                walk.advance()
                self.t, self.y = end if walk.finished else start + walk.t, stepper.y
                if always or output.is_due(self.t):
                    piece = Piece(start, before, walk.h, stepper.interpolant())
                    self._inspect(piece)
                output.add(self.t, self.y, piece)
                if self.report:
                    self.report(self.t)
        finally:
            self.accepted += walk.accepted
            self.rejected += walk.rejected

    def _inspect(self, piece: Piece) -> None:
        stop = self._events.scan(piece.time, piece.interpolant) if self._events else None
        if stop is not None:
            self.t, self.y = piece.time(stop), piece.interpolant(np.array([stop]))[:, 0]
            self.stopped = True
        if self._dense:
            self.pieces.append(piece)
            self.knots.append(self.t)


def integrate(
    make_stepper: Callable[[Array], Stepper],
    model: Model,
    t_span: Any,
    y0: Array,
    settings: Settings,
    *,
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    break_points: Any = (),
    progress: bool | Callable[[float], None] = False,
    keep: Any = slice(None),
) -> Result:
    """Run `make_stepper(y)` across each stretch between break points.

    `keep` indexes the components that are stored in the result's `y`.
    """
    arithmetic = model.arithmetic
    with arithmetic.active(), _progress(progress) as report:
        t0, t1 = interval(t_span, arithmetic, endless=events is not None)
        direction = 1 if t1 >= t0 else -1
        prepare(settings, arithmetic)
        if events is not None and arithmetic.digits is not None:
            raise InputError("Events are found in double precision only.")
        inner = arithmetic.state(() if break_points is None else break_points, "break_points")
        between = {t for t in inner.tolist() if min(t0, t1) < t < max(t0, t1)}
        ends = [t0, *sorted(between, reverse=direction < 0), t1]
        output = _Output(t0, y0, direction, _times(t_eval, t0, t1, arithmetic), keep)
        watched = None if events is None else Events(events, model.args, t0, y0)
        run = _Run(t0, y0, output, watched, dense_output)
        if report:
            run.report = lambda t: report(float((t - t0) / (t1 - t0)))
        reason = None
        try:
            for start, end in itertools.pairwise(ends) if t0 != t1 else ():
                if not len(y0):
                    output.add(end, y0, Piece(start, 0, 1, lambda s: np.empty((0, len(s)))))
                elif not run.stopped:
                    model.restart(start, end, (start != t0, end != t1))
                    run.cross(Walk(make_stepper(run.y)), start, end)
        except StepFailure as failure:
            reason = failure.reason
    t_events, y_events = watched.results() if watched else (None, None)
    return Result(
        message=_message(reason, run.stopped, run.t, settings, model),
        status=-1 if reason else int(run.stopped),
        t=np.array(output.times, dtype=arithmetic.dtype),
        y=output.y(),
        sol=DenseSolution(np.array(run.knots), run.pieces, y0, arithmetic)
        if dense_output
        else None,
        t_events=t_events,
        y_events=y_events,
        nfev=model.nfev,
        njev=model.njev,
        nlu=model.nlu,
        nsteps=run.accepted,
        nrejected=run.rejected,
        reason=reason,
    )


def prepare(settings: Settings, arithmetic: Arithmetic) -> None:
    """Check a fixed step, and convert it to the working numbers."""
    if settings.step is not None:
        settings.step = step_size(settings.step, arithmetic)
    elif arithmetic.digits is not None:
        raise InputError("Extended precision needs a fixed step: give step.")


def failure_message(reason: Reason, t: Any, settings: Settings) -> str:
    cause, remedy = reason.value
    if settings.step is not None and reason is not Reason.BUDGET:
        remedy = f"take a smaller step, or {remedy}"
    return f"The run failed at t = {float(t):.12g}: {cause}. What to try: {remedy}."


def _message(reason: Reason | None, stopped: bool, t: Any, settings: Settings, model: Model) -> str:
    if reason:
        return failure_message(reason, t, settings)
    if stopped:
        return f"A terminal event occurred at t = {t:.12g}."
    ahead = " The method evaluates f beyond it." if model.looks_ahead else ""
    return "The end of the interval was reached." + ahead


def interval(t_span: Any, arithmetic: Arithmetic, *, endless: bool = False) -> tuple[Any, Any]:
    """Return the two ends. The second may be infinite if something else will stop the run."""
    given = list(listed(t_span, "t_span"))
    if endless and given and isinstance(given[-1], float) and math.isinf(given[-1]):
        given[-1] = math.copysign(FARTHEST, given[-1])
    ends = arithmetic.state(given, "t_span")
    if len(ends) != 2 or ends.dtype.kind == "c":
        raise InputError(f"t_span must be two real numbers (t0, t1), not {t_span!r}.")
    t0, t1 = ends.tolist()
    return t0, t1


def step_size(step: Any, arithmetic: Arithmetic) -> Any:
    try:
        size = arithmetic.number(step)
        if 0 < size < np.inf:
            return size
    except (TypeError, ValueError):
        pass
    raise InputError(f"step must be a positive number, not {step!r}; t_span sets the direction.")


def _times(t_eval: Any, t0: Any, t1: Any, arithmetic: Arithmetic) -> Array | None:
    if t_eval is None:
        return None
    times = arithmetic.state(t_eval, "t_eval")
    if np.any(times < min(t0, t1)) or np.any(times > max(t0, t1)):
        raise InputError("t_eval has values outside t_span.")
    if np.any(np.diff(times) * (1 if t1 >= t0 else -1) <= 0):
        raise InputError("t_eval must be strictly ordered, in the direction of integration.")
    return times


@contextlib.contextmanager
def _progress(progress: Any) -> Iterator[Callable[[float], None] | None]:
    """Yield what takes the fraction done: the user's function, a bar, or nothing."""
    if callable(progress) or not progress:
        yield progress or None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Integrating", total=1.0)
        yield lambda done: bar.update(task, completed=done)
