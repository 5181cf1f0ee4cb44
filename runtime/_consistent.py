"""States and slopes that satisfy the algebraic equations of an index-1 problem.

With M and J from `System.linearisation`, and N the combinations of rows that annul M, the index
is 1 exactly when the independent rows of M, together with N J, make a regular matrix.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from stepsmith.methods import InputError, NotApplicableError
from stepsmith.runtime._arithmetic import as_floats, is_finite
from stepsmith.runtime._differences import rate_of_change
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve, for_objects
from stepsmith.runtime._newton import to_round_off
from stepsmith.runtime._rank import Rows, regular_solver, times
from stepsmith.runtime._settings import EPS, Array, Settings

if TYPE_CHECKING:
    from stepsmith.runtime._system import System

_MOST_SWEEPS = 20


class Manifold:
    """Solves the equations at one time, for a state or for its slope."""

    def __init__(self, system: "System", t: Any) -> None:
        self._system, self._t = system, t
        self._solve: Solve | None = None

    def _residual(self, y: Array, slope: Array) -> Array:
        residual = self._system.defect(self._t, y, slope, 1)
        if not is_finite(residual):
            raise StepFailure(Reason.NOT_FINITE)
        return residual

    def linearise(self, y: Array, slope: Array, *, doubt: bool = False) -> Solve:
        """Factorise at this point. `doubt` tests a difference Jacobian against a coarser one."""
        system, rival = self._system, None
        self.mass, self._jacobian = system.linearisation(self._t, y, slope)
        self.rows: Rows = system.rows_of(self.mass)
        matrix = self.rows.completed(self.mass, self._jacobian)
        if doubt and self.rows.is_singular and system.jac is None:
            with system.differences.coarser():
                rival = self.rows.completed(self.mass, system.linearisation(self._t, y, slope)[1])
        if system.dtype.kind == "c":
            matrix = matrix.astype(complex)
        system.nlu += 1
        solve = regular_solver(matrix, rival)
        if solve is None:
            raise StepFailure(Reason.SINGULAR)
        self._solve = solve if system.arithmetic.digits is None else for_objects(solve)
        return self._solve

    def _solver(self, y: Array, slope: Array, fresh: bool) -> Solve:
        return self.linearise(y, slope) if fresh or self._solve is None else self._solve

    def _free_slope(self, y: Array, slope: Array) -> Array:
        """Solve the differential equations for the slope."""
        return to_round_off(
            lambda x: self._residual(y, x) * self.rows.free,
            slope,
            lambda x, fresh: self._solver(y, x, fresh),
            self._system.arithmetic.eps,
        )

    def slope(self, t: Any, y: Array, guess: Array) -> Array:
        """Return y' at any time: the algebraic equations are differentiated once."""
        self._t = t
        slope = self._free_slope(y, guess)
        if not self.rows.is_singular:
            return slope
        solve, system = self.linearise(y, slope), self._system
        drift = rate_of_change(lambda dt: system.defect(t + dt, y, slope, 1), t, system)
        change = solve(self.rows.combine(drift - times(self._jacobian, slope)))
        return self._free_slope(y, slope + change)

    def state(self, y0: Array, slope: Array) -> tuple[Array, Array]:
        """Return the consistent state that has the same M·y as y0, and a slope that fits it."""
        eps, y = self._system.arithmetic.eps, y0

        def residual(x: Array) -> Array:
            algebraic = self.rows.combine(self._residual(x, slope))
            return times(self.mass, x - y0) * self.rows.free - algebraic  # type: ignore[no-any-return]

        for _ in range(_MOST_SWEEPS):
            slope, before = self._free_slope(y, slope), y
            if not self.rows.is_singular:
                return y, slope
            y = to_round_off(residual, y, lambda x, fresh, v=slope: self._solver(x, v, fresh), eps)  # type: ignore[misc]
            if np.abs(y - before).max() <= eps**0.7 * np.abs(y).max():
                return y, slope
        raise StepFailure(Reason.NEWTON)


def first_state(system: "System", y0: Array, slope: Array) -> tuple[Array, Array]:
    """Return `Manifold.state` at the start of a run, where a failure is a fault of the input."""
    manifold = Manifold(system, 0 * system.span)
    try:
        manifold.linearise(y0, slope, doubt=True)
    except StepFailure as failure:
        if failure.reason is not Reason.SINGULAR:
            raise
        raise NotApplicableError(
            "The index is above 1 at the initial values, as the equations do not determine the "
            "algebraic unknowns: use solve_constrained for index 2, or reduce the index with "
            "derive.pantelides."
        ) from None
    try:
        return manifold.state(y0, slope)
    except StepFailure:
        if not is_finite(system.defect(0 * system.span, y0, slope, 1)):
            raise
        raise InputError(
            "The initial values are inconsistent, and Newton's iteration finds no consistent "
            "ones near them."
        ) from None


def require_near(given: Array, consistent: Array, settings: Settings, remedy: str) -> None:
    """Refuse initial values that are further from consistent ones than the tolerances allow."""
    size, change = np.abs(as_floats(given)), np.abs(as_floats(consistent - given))
    excess = change / (settings.scale(size) + 100 * EPS * size.max())
    if excess.max() > 1:
        worst = int(excess.argmax())
        raise InputError(
            f"The initial values are inconsistent: component {worst} is "
            f"{as_floats(given)[worst]:.12g}, but the constraints need "
            f"{as_floats(consistent)[worst]:.12g}; {remedy}."
        )
