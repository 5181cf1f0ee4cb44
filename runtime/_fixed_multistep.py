"""A multistep formula or a composite method at a fixed step."""

from collections import deque
from typing import Any

from stepsmith.catalog import Record
from stepsmith.methods import InputError
from stepsmith.runtime._arithmetic import is_finite
from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._ramp import classical_ramp, family_ramp
from stepsmith.runtime._scheme import Point, Scheme, SchemeSolver, scheme_of
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._starter import ExtrapolatedEuler
from stepsmith.runtime._stepper import Interpolant, Stepper, polynomial_through, resampled
from stepsmith.runtime._system import System


class FixedMultistep(Stepper):
    """Keeps a past of equally spaced points.

    A one-step method of the same order takes the first steps, unless `settings.start` asks
    otherwise. It also takes a last step of another size, and one whose stages would read f beyond
    a break point or where it is not defined.
    """

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings)
        self._system, self._scheme = system, scheme_of(record, system.arithmetic)
        scheme = self._scheme
        scheme.require_applicable(system)
        self.order, self._taken = max(scheme.order, 1), 0
        self._solver = SchemeSolver(system, settings, scheme)
        self._starter = ExtrapolatedEuler(system, settings, self.order, not scheme.is_explicit)
        self._past = deque([Point(0 * system.span, y0)], max(scheme.points, self.order + 1))
        self._ramp: list[Scheme] = []
        self._given: list[Array] = []
        if not isinstance(settings.start, str):
            if not system.open_ends[0]:  # the user's values say nothing of a later stretch
                self._given = self._starting_values(settings.start)
        elif settings.start == "ramp":
            self._prepare_ramp(record)
        elif settings.start != "accurate":
            raise InputError(
                "start must be 'accurate', 'ramp', the states after y0 or a function of t, "
                f"not {settings.start!r}."
            )
        system.looks_ahead = scheme.reach > 1

    @property
    def _h(self) -> Any:
        return self.settings.step if self._system.span > 0 else -self.settings.step

    def _starting_values(self, start: Any) -> list[Array]:
        system, count = self._system, self._scheme.points - 1
        if callable(start):
            start = [start(system.origin + i * self._h) for i in range(1, count + 1)]
        rows = start if hasattr(start, "__iter__") else [None] * (count + 1)
        given = [system.arithmetic.state(y, "A starting value") for y in rows if y is not None]
        if len(given) != count or any(y.shape != self.y.shape for y in given):
            raise InputError(
                f"start must hold the {count} states that follow y0 at intervals of one step, "
                f"each with {len(self.y)} components."
            )
        return [system.vector(y, "start") for y in given]

    def _prepare_ramp(self, record: Record) -> None:
        system, scheme = self._system, self._scheme
        members = family_ramp(record)
        if members is None:
            members = classical_ramp(scheme.points - 1, scheme.is_explicit)
        self._ramp = [scheme_of(member, system.arithmetic) for member in members]
        if any(step.points > known for known, step in enumerate([*self._ramp, scheme], 1)):
            # An NDF reads one point more than the run has made.
            slope = self._past[0].derivative(system, 1, self._h)
            self._past.appendleft(Point(-self._h, self.y - slope * self._h, slope))

    def attempt(self, t: Any, h: Any) -> float:
        self._step, self._on_grid = (t, self.y, h), abs(h) == self.settings.step
        self._past[-1].t = t  # sums of steps would drift
        new = self._from_past(t, h) if self._on_grid else None
        self._new = new or Point(t + h, self._starter.advance(t, self.y, h))
        return 0.0

    def _from_past(self, t: Any, h: Any) -> Point | None:
        if self._taken < len(self._given):
            return Point(t + h, self._given[self._taken])
        scheme = self._ramp[self._taken] if self._taken < len(self._ramp) else self._scheme
        is_beyond = scheme.reach > 1 and self._system.is_beyond(t + scheme.reach * h)
        if len(self._past) < scheme.points or (is_beyond and self._system.open_ends[1]):
            return None
        try:
            new = self._solver.step(scheme, self._past, h)
        except StepFailure:
            if is_beyond:
                return None
            raise
        return None if is_beyond and not is_finite(new.y) else new

    def accept(self) -> None:
        self.y = self._new.y
        self._past.append(self._new)
        self._taken += 1

    def interpolant(self) -> Interpolant:
        if self._on_grid and self._taken >= self.order:
            states = [point.y for point in self._past][-self.order - 1 :]
            return polynomial_through(range(1 - self.order, 2), states)
        t, start, h = self._step
        return resampled(
            lambda s: self._starter.advance(t, start, s * h), start, self.y, self.order
        )
