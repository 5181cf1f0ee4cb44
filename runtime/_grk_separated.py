"""GRK methods on separated systems."""

from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.catalog import Record
from stepsmith.methods import InputError, Separated
from stepsmith.runtime._arithmetic import is_finite
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._grk_matrix import MatrixWeight, Quotients, extended
from stepsmith.runtime._grk_stepper import GRKStepper
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._system import System

_LARGEST_MADE_DENSE = 100  # below this, handling a sparse matrix costs more than a dense LU
_NUDGE = 2.0**-8
_ROUNDING = 1e-12


class SeparatedGRK(GRKStepper):
    """A step costs one evaluation of the matrix of terms a stage, and one LU for each pole."""

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(record, system, y0, settings)
        assert isinstance(system.function, Separated)
        self._given = system.function
        self._weights = [MatrixWeight(tree) for tree in self.tree["weights"]]
        self._nodes = [tree["numerator"][""] for tree in self.tree["weights"][:-1]]
        if self._given.forcing is not None and not all(0 < node <= 1 for node in self._nodes):
            system.looks_ahead = True
        if len(y0) > 1 and not self._given._proved:
            self._require_separated(y0)

    def _terms(self, y: Array) -> Any:
        """Return the matrix of terms as a new array: the user's function may reuse its own."""
        system = self.system
        system.nfev += 1
        value = system.call(lambda _, *args: self._given.terms(*args), 0 * system.span, y)
        if sparse.issparse(value) and (len(y) <= _LARGEST_MADE_DENSE or y.dtype == object):
            value = value.toarray()
        matrix = system.matrix(value, "The matrix of terms")
        if matrix.dtype.kind == "c" and y.dtype.kind == "f":
            raise InputError("The terms are complex for a real y0: make y0 complex.")
        return (
            np.array(value, dtype=object, ndmin=2) if y.dtype == object else matrix.astype(y.dtype)
        )

    def _forcing(self, t: Any) -> Array:
        assert self._given.forcing is not None
        return self.system.vector(self.system.call(self._given.forcing, t), "The forcing")

    def _sizes(self, y: Array, increment: Array) -> Array:
        """Return the size against which each component's increment counts as small."""
        size, floor = np.abs(y), self.scale
        if floor is None:
            floor = min(max(size.max(), np.abs(increment).max()), 1) or 1
        sizes: Array = np.maximum(size, floor)
        return sizes

    def _require_separated(self, y: Array) -> None:
        """Move half the unknowns at a time: any two are parted by some bit of their indices."""
        indices = np.arange(len(y))
        nudge = _NUDGE * self._sizes(y, y) * (1.5 + np.sin(1.0 + indices) / 2)
        try:
            base = self._terms(y + nudge)
            for bit in range((len(y) - 1).bit_length()):
                for moved in (indices >> bit & 1, ~indices >> bit & 1):
                    change = abs(self._terms(y + nudge * (1 + moved)) - base) - _ROUNDING * abs(
                        base
                    )
                    rows, columns = (change > 0).nonzero()
                    for wrong in np.flatnonzero(moved[columns] == 0)[:1]:
                        i, j = rows[wrong], columns[wrong]
                        raise self.refusal(
                            f"the system is not separated, as the term in row {i} and column {j} "
                            f"depends on another unknown than y[{j}]"
                        )
        except StepFailure:
            return  # y0 is at the edge of the domain of the terms

    def step(self, t: Any, y: Array, h: Any) -> Array:
        system, forced = self.system, self._given.forcing is not None
        base = self._terms(y)
        force = self._forcing(t) if forced else 0
        # The last component is that of the time, which is one more unknown with slope 1.
        slope = extended(base.sum(axis=1) + force, 1)
        if not forced and not slope[:-1].any():
            return y.copy()
        quotients = Quotients(system)
        for weight, node in zip(self._weights, self._nodes, strict=False):
            increment = h * weight.times(quotients, slope)[:-1]
            if not is_finite(increment):
                raise StepFailure(Reason.NOT_FINITE)
            least = self.root_eps * self._sizes(y, increment)
            other = y + np.where(np.abs(increment) < least, least, increment)
            matrix, factors = self._terms(other) - base, h / (other - y)
            if sparse.issparse(matrix):
                matrix.data *= factors[matrix.indices]
            else:
                matrix *= factors
            elapsed = system.time(t + node * h) - system.time(t) if forced else 0
            column = (self._forcing(t + node * h) - force) * (h / elapsed) if elapsed else None
            quotients.add(matrix, column)
        self.letters = quotients.matrices
        new: Array = y + h * self._weights[-1].times(quotients, slope)[:-1]
        return new

    def distortion(self, change: Any, quotient: Any) -> float:
        """Compare column by column, in the units of the tolerances."""
        allowed = self.settings.scale(np.abs(self.y))
        above, below = (abs(matrix).T @ (1 / allowed) * allowed for matrix in (change, quotient))
        return float(np.max(above / (1 + below)))
