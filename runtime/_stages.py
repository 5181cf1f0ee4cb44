"""The equation that every implicit formula and diagonal stage solves: y = base + γ y'(t, y)."""

from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.runtime import _newton
from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._linear import Solve, pencil
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._system import System

# A Jacobian is renewed after an iteration this slow, or after this many solves.
_SLOW_RATE = 0.2
_MOST_USES = 100
# One from a fast transient says little about a step this many times longer.
_MOST_GROWTH = 100


class IterationMatrix:
    """M − γJ, with the Jacobian and a few factorisations kept for as long as they serve."""

    def __init__(self, system: System, kept: int = 1) -> None:
        self._system, self._kept = system, kept
        self._solvers: dict[Any, Solve] = {}
        self.mass: Any = None
        self.jacobian: Any = None

    def update(self, t: Any, y: Array, slope: Array) -> None:
        self._solvers.clear()
        self.jacobian = None  # in case the evaluation fails
        mass, jacobian = self._system.linearisation(t, y, slope)
        if self._system.dtype.kind == "c":
            jacobian = jacobian.astype(complex)
        if sparse.issparse(jacobian):
            mass = (
                sparse.eye_array(len(y), format="csr") if mass is None else sparse.csr_array(mass)
            )
        elif mass is None:
            mass = np.eye(len(y))
        self.jacobian = jacobian
        self.mass = mass.toarray() if sparse.issparse(mass) > sparse.issparse(jacobian) else mass
        self.pencil = pencil(self.mass, jacobian)

    def solver(self, gamma: Any) -> Solve:
        """Return a solve with M − γJ; γ may be complex."""
        solve = self._solvers.get(gamma)
        if solve is None:
            if len(self._solvers) >= self._kept:
                del self._solvers[next(iter(self._solvers))]
            weight = gamma if isinstance(gamma, complex) else float(gamma)
            solve = self._solvers[gamma] = self._system.factorise(self.pencil(weight))
        return solve


class StageSolver:
    """Solves y = base + γ y'(t, y); the slope there is then (y − base)/γ."""

    def __init__(self, system: System, settings: Settings, kept: int = 1) -> None:
        self._system, self._settings = system, settings
        self.matrix = IterationMatrix(system, kept)
        self._uses_left, self._longest = 0, 0.0

    def solve(
        self, t: Any, base: Array, gamma: Any, guess: Array, scale: Array | None, share: float = 1.0
    ) -> Array:
        """Return y, to a fraction of the error `scale`, or to rounding if that is None."""
        system, matrix = self._system, self.matrix
        is_new = False
        if abs(gamma) > self._longest:
            self._uses_left = 0

        def residual(y: Array) -> Array:
            return system.defect(t, y, y - base, gamma)

        def linearise(y: Array, refresh: bool) -> Solve:
            nonlocal is_new
            if matrix.jacobian is None or (refresh and not is_new) or self._uses_left <= 0:
                matrix.update(t, y, (y - base) / gamma)
                self._uses_left, is_new = _MOST_USES, scale is not None
                self._longest = _MOST_GROWTH * abs(gamma)
            return matrix.solver(gamma)

        if scale is None:
            guess = system.first_guess(base, gamma, guess)
            return _newton.to_round_off(residual, guess, linearise, system.arithmetic.eps)
        scale = system.iteration_scale(scale, base, gamma, guess)
        try:
            y, rate = _newton.to_tolerance(residual, guess, linearise, scale, self._settings, share)
        except StepFailure:
            # A Jacobian from a wild guess would make the next iteration seem to converge.
            self._uses_left = 0
            raise
        self._uses_left = 0 if rate > _SLOW_RATE and not is_new else self._uses_left - 1
        return y
