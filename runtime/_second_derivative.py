"""y'' = ∂f/∂t + J f, and the implicit equations whose matrix is quadratic in J."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._linear import Solve
from stepsmith.runtime._newton import Residual, to_round_off
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stages import IterationMatrix, StageSolver
from stepsmith.runtime._system import System

# Twelve times the weights of the derivative from four neighbours, to fourth order.
_CENTRAL = {-2: 1, -1: -8, 1: 8, 2: -1}
_ONE_SIDED = {1: 48, 2: -36, 3: 16, 4: -3}
# A state that changes by more than this multiple of itself has made a leap.
_STRIDE = 4


def second_derivative(
    system: System, t: Any, y: Array, slope: Array, h: Any, magnitude: Any = 0
) -> Array:
    """Return y'', from `jac` and `dfdt` where they are given, and else from differences of f.

    `magnitude` is the size of states nearby, in case y itself is passing through zero.
    """
    # A Jacobian is held in floats, which would spoil extended precision.
    has_jacobian = system.jac is not None and system.arithmetic.digits is None
    bend: Array = system.jacobian(t, y) @ slope if has_jacobian else y * 0
    if system.dfdt is not None:
        bend = bend + system.vector(system.call(system.dfdt, t, y), "dfdt")
        if has_jacobian:
            return bend
    size = 4 * abs(h) * system.arithmetic.eps**0.2  # balances rounding and truncation
    # Off the slow solution of a stiff problem, h f dwarfs y and would lead f far astray.
    reach, travel = _STRIDE * (np.abs(y).max() + magnitude or 1), abs(h) * np.abs(slope).max()
    if not has_jacobian and reach < travel < math.inf:
        size *= max(reach / travel, system.arithmetic.eps**0.75)
    # A power of two is added to t without rounding.
    size = system.arithmetic.number(2) ** int(_log2(size)) * (1 if h > 0 else -1)
    stencil, first, last = _CENTRAL, (t - 2 * size) / system.span, (t + 2 * size) / system.span
    if system.dfdt is None and (first < 0 or (last > 1 and not system.is_beyond(t))):
        stencil, size = _ONE_SIDED, size if first < 0 else -size
    for place, weight in stencil.items():
        time = t + place * size if system.dfdt is None else t
        moved = y if has_jacobian else y + slope * (place * size)
        bend = bend + (system.slope(time, moved) - slope) * (weight / (12 * size))
    return bend


def _log2(value: Any) -> Any:
    return math.log2(value) if isinstance(value, float) else value.context.log(value, 2)


class QuadraticSolver:
    """Solves equations whose derivative is about I − γJ − δJ².

    That matrix is factorised as (I − aJ)(I − bJ): squaring J would square its condition number
    and fill it in. Usually a and b are conjugate, and one factorisation serves both.
    """

    def __init__(self, system: System, settings: Settings, stages: int) -> None:
        self._system, self._matrix = system, IterationMatrix(system, 2 * stages)
        self._euler = StageSolver(system, settings)
        self._linearised: Any = None

    def linearise_at(self, t: Any, y: Array) -> Callable[[Array], Array]:
        """Return the product with the Jacobian at the current point."""
        is_constant = self._system.jac is not None and not callable(self._system.jac)
        if self._linearised is None or (self._linearised[0] != t and not is_constant):
            self._matrix.update(t, y, y)
            jacobian = self._matrix.jacobian
            if y.dtype == object and sparse.issparse(jacobian):
                jacobian = jacobian.toarray()
            self._linearised = t, jacobian
        product: Callable[[Array], Array] = self._linearised[1].dot
        return product

    def solve(
        self, residual: Residual, t: Any, guess: Array, gamma: Any, delta: Any, h: Any
    ) -> Array:
        def linearise(y: Array, refresh: bool) -> Solve:
            if refresh or self._matrix.jacobian is None:
                self._matrix.update(t, y, y)
            return self._solver(float(gamma), float(delta))

        def iterate(start: Array) -> Array:
            eps = self._system.arithmetic.eps
            root = to_round_off(residual, start, linearise, eps)
            if not np.abs(root).max() > _STRIDE * np.abs(start).max():
                return root
            # After a leap, a stale J² can make any correction look like rounding.
            self._matrix.update(t, root, root)
            return to_round_off(residual, root, linearise, eps)

        try:
            return iterate(guess)
        except StepFailure:
            # The matrix leaves out the change of J along f, which is small only once a stiff
            # transient has gone. An implicit Euler step removes it.
            return iterate(self._euler.solve(t, guess, h, guess, None))

    def _solver(self, gamma: float, delta: float) -> Solve:
        root = cmath.sqrt(gamma * gamma + 4 * delta)
        a, b = (gamma + root) / 2, (gamma - root) / 2
        if root.imag and self._matrix.jacobian.dtype.kind != "c":
            solve = self._matrix.solver(a)
            return lambda right: self._like_state(solve(solve(right.conj()).conj()))
        first, second = (self._matrix.solver(x if root.imag else x.real) for x in (a, b))
        return lambda right: first(second(right))

    def _like_state(self, values: Array) -> Array:
        """Drop the imaginary part where it is only rounding."""
        if values.dtype != object:
            return values.real
        return np.array([value.real for value in values])
