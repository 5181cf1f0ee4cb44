"""Jacobians by finite differences, dense or with a sparsity pattern."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from stepsmith.runtime._arithmetic import as_floats
from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._linear import bandwidths
from stepsmith.runtime._settings import EPS, Array

if TYPE_CHECKING:
    from stepsmith.runtime._system import Model

_ROOT_EPS = EPS**0.5
# A component this much smaller than the largest is also tried with a large increment.
_SMALL = 1e-4


class Differences:
    """Differences a function of `size` variables; columns that share no row share a call."""

    def __init__(self, size: int, sparsity: Any = None) -> None:
        self._pattern = None if sparsity is None else sparse.coo_array(sparse.csr_array(sparsity))
        self._relative = _ROOT_EPS
        if self._pattern is None:
            self._groups = np.arange(size)
        else:
            self._pattern.sum_duplicates()
            self._groups = _colour(self._pattern)

    @contextlib.contextmanager
    def coarser(self) -> Iterator[None]:
        """Use longer increments for a while, to see how much of a Jacobian is error."""
        self._relative = 7.3 * _ROOT_EPS
        try:
            yield
        finally:
            self._relative = _ROOT_EPS

    def jacobian(
        self,
        function: Callable[[Array], Array],
        y: Array,
        floor: Any,
        *,
        long: float | None = None,
        other_terms: Any = 0.0,
    ) -> Any:
        """Return ∂function/∂y in floats. `floor` is the modulus below which y means nothing.

        A tiny component needs a tiny increment where the function is curved, and a large one
        where it is added to large terms. Both are tried, and the large one is believed
        wherever the two agree to within the rounding noise of the small one. With `long`, that
        large increment is tried on every component. `other_terms` is the size of terms in the
        function that do not depend on y.
        """
        value, magnitude = function(y), np.abs(as_floats(y))
        size = np.maximum(magnitude, floor)
        largest = max(size.max(), 0.0 if magnitude.any() else 1.0)
        increments = self._relative * size
        entries = self._entries(function, y, value, increments, np.ones(len(y), dtype=bool))
        if (small := size < (math.inf if long else _SMALL * largest)).any():
            try:
                large = np.full(len(y), long or self._relative * largest)
                coarse = self._entries(function, y, value, large, small)
            except StepFailure:
                return self._matrix(entries)
            terms = np.abs(as_floats(value)) + self._matrix(np.abs(entries)) @ magnitude
            terms += other_terms
            noise = 8 * EPS * self._by_row(terms) / self._by_column(increments)
            agree = self._by_column(small) & (np.abs(coarse - entries) <= noise)
            entries = np.where(agree, coarse, entries)
        return self._matrix(entries)

    def _entries(
        self,
        function: Callable[[Array], Array],
        y: Array,
        value: Array,
        increments: Array,
        wanted: Array,
    ) -> Array:
        moved = y + np.where(as_floats(y).real < 0, -increments, increments)
        changes = np.zeros((self._groups.max() + 1, len(value)), dtype=value.dtype)
        for group in set(self._groups[wanted].tolist()):
            changes[group] = function(np.where(self._groups == group, moved, y)) - value
        changes, pattern = as_floats(changes), self._pattern
        changes = changes.T if pattern is None else changes[self._groups[pattern.col], pattern.row]
        entries: Array = changes / self._by_column(as_floats(moved - y))
        return entries

    def _by_row(self, values: Array) -> Array:
        return values[:, None] if self._pattern is None else values[self._pattern.row]

    def _by_column(self, values: Array) -> Array:
        return values if self._pattern is None else values[self._pattern.col]

    def _matrix(self, entries: Array) -> Any:
        if self._pattern is None:
            return entries
        places = (self._pattern.row, self._pattern.col)
        return sparse.csr_array((entries, places), shape=self._pattern.shape)


def rate_of_change(
    function: Callable[[Any], Array], t: Any, model: "Model", reach: float = math.inf
) -> Array:
    """Return the derivative at 0 of `function(dt)`, with t + dt inside the model's stretch.

    One-sided quotients are extrapolated, and each component takes the estimate that moved least
    (Ridders' method). `reach` bounds the time in which the function changes much.
    """
    room = max(model.span - t, -t, key=abs)
    length = min(abs(room), reach, max(1, 1e-4 * abs(model.origin + t))) / 37
    dt, value = length if room > 0 else -length, function(0 * t)
    best, least = value * 0, np.full(len(value), math.inf)
    row: list[Array] = []
    for _ in range(model.arithmetic.digits or 9):
        before, row = row, [(function(dt) - value) / dt]
        for k, old in enumerate(before, 1):
            row.append(row[-1] + (row[-1] - old) / (3**k - 1))
            moved = np.abs(as_floats(row[-1] - old))
            best, least = np.where(moved < least, row[-1], best), np.fmin(moved, least)
        if least.max() <= 1e4 * model.arithmetic.eps * np.abs(best).max():
            break
        dt /= 3
    return best


def _colour(pattern: Any) -> Array:
    """Give different groups to any two columns that share a row."""
    size, width = pattern.shape[1], sum(bandwidths(pattern)) + 1
    if width <= 2 * np.bincount(pattern.row, minlength=1).max():
        return np.arange(size) % width
    columns = sparse.csc_array(pattern)
    taken = [0] * pattern.shape[0]  # for each row, a bit for each group that touches it
    groups = np.zeros(size, dtype=int)
    for j in range(size):
        rows, used = columns.indices[columns.indptr[j] : columns.indptr[j + 1]].tolist(), 0
        for row in rows:
            used |= taken[row]
        free = ~used & (used + 1)
        groups[j] = free.bit_length() - 1
        for row in rows:
            taken[row] |= free
    return groups
