"""Constant mass matrices, singular or not."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from stepsmith.methods import InputError
from stepsmith.runtime._consistent import Manifold
from stepsmith.runtime._newton import to_round_off
from stepsmith.runtime._rank import Rows
from stepsmith.runtime._settings import Array

if TYPE_CHECKING:
    from stepsmith.runtime._system import System


class Mass:
    """The matrix M of M y' = f(t, y)."""

    def __init__(self, system: "System", matrix: Any) -> None:
        if callable(matrix):
            raise InputError("mass must be a constant matrix; for M(t, y) use solve_implicit.")
        self._system, self.matrix = system, system.matrix(matrix, "mass")
        if not np.isfinite(self.matrix.sum()):
            raise InputError("mass must be finite, but holds NaN or infinity.")
        if self.matrix.dtype.kind == "c" and system.dtype.kind == "f":
            raise InputError("mass is complex but y0 is real: make y0 complex.")
        self._working = self.matrix
        if system.arithmetic.digits is not None:
            entries = matrix.toarray() if sparse.issparse(matrix) else matrix
            entries = entries.tolist() if hasattr(entries, "tolist") else entries
            self._working = system.arithmetic.array(entries).reshape(self.matrix.shape)
        self.rows = Rows(self.matrix) if system.size else None
        self.is_singular = self.rows is not None and self.rows.is_singular
        if system.size and not self.is_singular:
            kind = complex if system.dtype.kind == "c" else self.matrix.dtype
            self._solve = system.factorise(self.matrix.astype(kind))

    def times(self, vector: Array) -> Array:
        """Return M times a vector, or times each column of a matrix."""
        product: Array = self._working @ vector
        return product

    def slope(self, t: Any, y: Array) -> Array:
        if self.is_singular:
            return Manifold(self._system, t).slope(t, y, y * 0)
        right, arithmetic = self._system.f(t, y), self._system.arithmetic
        if arithmetic.digits is None:
            return self._solve(right)
        return to_round_off(
            lambda x: self.times(x) - right, y * 0, lambda *_: self._solve, arithmetic.eps
        )
