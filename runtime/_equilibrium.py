"""Newton's iteration on a balance of forces: when to believe it, and what to say when it fails.

A finite-element force is rounded as the positions are, however small the displacements. So the
size of the unknown does not show what accuracy can be had, and that is measured instead.
"""

import math

import numpy as np

from stepsmith.methods._arguments import positive_float
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve
from stepsmith.runtime._newton import Linearise, Residual, to_round_off
from stepsmith.runtime._settings import Array

# The rounding error of a position of 1e5. A larger correction is never put down to rounding.
_LARGEST_NOISE = 1e-10
_FAR = 1000
_NUDGE = 1e-5


class Equilibrium:
    """Solves the balances of one run. `iterations` counts the residuals of the latest."""

    def __init__(self, tolerance: float | None, force_tolerance: float | None) -> None:
        self._tolerance, self._force_tolerance = (
            0.0 if value is None else positive_float(value, what)
            for value, what in ((tolerance, "tolerance"), (force_tolerance, "force_tolerance"))
        )
        self._amplitude, self.iterations = 0.0, 0

    def root(self, residual: Residual, guess: Array, linearise: Linearise, d: Array) -> Array:
        """Solve for an unknown in the units of d, the displacement that the step starts from."""
        self._amplitude = max(self._amplitude, np.abs(d).max())
        self._residual, self._best, self._imbalance = residual, guess, guess
        self._first = self._least = at_last_refresh = math.inf
        self.iterations = 0

        def checked(x: Array, refresh: bool) -> Solve:
            nonlocal at_last_refresh
            self._solve = linearise(x, refresh)
            if self._least > at_last_refresh / 2 and self._is_rounding():
                self._force_tolerance = max(self._force_tolerance, 4 * self._least)
            at_last_refresh = self._least
            return self._solve

        try:
            x = to_round_off(
                self._watched, guess, checked, size=self._amplitude, enough=self._tolerance
            )
        except StepFailure:
            if self.iterations > 1 and self._least < math.inf:
                raise StepFailure(Reason.NEWTON) from None
            raise
        if self._least > max(self._first / 2, self._force_tolerance) and not self._is_near_root():
            raise StepFailure(Reason.NEWTON)
        return x

    def _watched(self, x: Array) -> Array:
        value, self.iterations = self._residual(x), self.iterations + 1
        if (norm := np.abs(value).max()) < self._least:
            self._first = norm if self._least == math.inf else self._first
            self._best, self._imbalance, self._least = x, value, norm
        return 0 * value if norm <= self._force_tolerance else value

    def _is_rounding(self) -> bool:
        """Whether an iteration that stalls has an accurate tangent on a far larger scale."""
        correction = self._solve(self._imbalance)
        if not np.abs(correction).max() < _LARGEST_NOISE:
            return False
        response = self._residual(self._best + _FAR * correction) / (_FAR + 1)
        return bool(np.abs(response - self._imbalance).max() < self._least / 10)

    def _is_near_root(self) -> bool:
        """Whether a nudge outweighs the imbalance. A far too stiff tangent also stalls Newton."""
        size = _NUDGE * (self._amplitude + np.abs(self._best).max())
        size += _FAR * np.abs(self._solve(self._imbalance)).max()
        nudged = self._best + size * np.cos(np.arange(len(self._best)) ** 2)
        return bool(np.abs(self._residual(nudged) - self._imbalance).max() > self._least)

    def report(self, unknowns: int) -> str:
        """Say how near the latest iteration came."""
        if not self.iterations or self._least == math.inf:
            return ""
        return (
            f" (the best of {self.iterations} iterates leaves a force of {self._least:.3g} "
            f"on unknown {np.abs(self._imbalance).argmax() % unknowns})"
        )
