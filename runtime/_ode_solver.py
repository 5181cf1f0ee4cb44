"""Any method as a solver class for scipy."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.catalog._lookup import Source
from stepsmith.methods import Separated
from stepsmith.runtime._control import Walk
from stepsmith.runtime._driver import failure_message, interval, prepare
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._kinds import make_stepper
from stepsmith.runtime._options import SETTINGS
from stepsmith.runtime._result import Piece
from stepsmith.runtime._settings import Array
from stepsmith.runtime._solve import chosen_method, set_up

_OPTIONS = {"jac", "jac_sparsity", "lband", "uband", "mass", "dfdt", *SETTINGS}


def ode_solver(method: Source | None = None) -> type:
    """Return a subclass of `scipy.integrate.OdeSolver` that runs this method.

    It takes the options of `solve` that concern stepping, such as `mass`, `step` or `controller`.

    >>> from scipy.integrate import solve_ivp
    >>> result = solve_ivp(lambda t, y: -y, (0, 1), [1.0], method=ode_solver("SS6a"), rtol=1e-6)
    >>> round(float(result.y[0, -1]), 4)
    0.3679
    """
    from scipy.integrate import DenseOutput, OdeSolver

    named = chosen_method(method, None)

    class Output(DenseOutput):  # type: ignore[misc]
        def __init__(self, t_old: float, t: float, piece: Piece) -> None:
            super().__init__(t_old, t)
            self._piece = piece

        def _call_impl(self, t: Array) -> Array:
            y = self._piece.at(np.atleast_1d(t))
            return y if t.ndim else y[:, 0]

    class Solver(OdeSolver):  # type: ignore[misc]
        y: Array

        def __init__(
            self,
            fun: Any,
            t0: float,
            y0: Any,
            t_bound: float,
            vectorized: bool = False,
            **options: Any,
        ) -> None:
            super().__init__(fun, t0, y0, t_bound, vectorized, support_complex=True)
            if ignored := sorted(options.keys() - _OPTIONS):
                warnings.warn(f"These options have no effect: {', '.join(ignored)}.", stacklevel=3)
            known = {key: options[key] for key in options.keys() & _OPTIONS}
            f = fun if isinstance(fun, Separated) else self.fun_single  # GRK needs the terms
            record = named if method is not None else chosen_method(None, known.get("step"))
            self._run = _Run(record, f, (t0, t_bound), self.y, known)

        def _step_impl(self) -> tuple[bool, str | None]:
            run = self._run
            message = run.advance()
            self._count()
            if message is None:
                self.t, self.y = run.t, run.y
            return message is None, message

        def _dense_output_impl(self) -> Any:
            piece = self._run.piece()
            self._count()
            return Output(self.t_old, self.t, piece)

        def _count(self) -> None:
            system = self._run.system
            self.nfev, self.njev, self.nlu = system.nfev, system.njev, system.nlu

    Solver.__name__ = Solver.__qualname__ = named.name
    return Solver


class _Run:
    """A run that someone else drives, a step at a time."""

    def __init__(
        self, record: Record, f: Callable[..., Any], t_span: Any, y0: Array, options: dict[str, Any]
    ) -> None:
        self.system, self.y, self._settings = set_up(f, y0, **options)
        self._t0, self._t1 = interval(t_span, self.system.arithmetic, endless=True)
        self._record, self.t, self._before = record, self._t0, 0.0
        self._walk: Walk | None = None
        prepare(self._settings, self.system.arithmetic)

    def advance(self) -> str | None:
        """Take a step that moves t, and return the message of a failure if there is one."""
        with np.errstate(all="ignore"):
            try:
                self._advance()
            except StepFailure as failure:
                return failure_message(failure.reason, self.t, self._settings)
        return None

    def _advance(self) -> None:
        if self._walk is None:
            self.system.restart(self._t0, self._t1)
            self._walk = Walk(make_stepper(self._record, self.system, self.y, self._settings))
        walk, t = self._walk, self.t
        while t == self.t:  # a step may be below the spacing of floats at t
            if walk.accepted >= (self._settings.max_steps or math.inf):
                raise StepFailure(Reason.BUDGET)
            self._before = walk.t
            walk.advance()
            t = self._t1 if walk.finished else self._t0 + walk.t
        self.t, self.y = t, walk.stepper.y

    def piece(self) -> Piece:
        assert self._walk is not None
        with np.errstate(all="ignore"):
            return Piece(self._t0, self._before, self._walk.h, self._walk.stepper.interpolant())
