"""Deciding whether a matrix is regular, and which of its rows depend on the others.

Neither decision depends on the units of the equations or of the unknowns.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import linalg, sparse

from stepsmith.methods import LimitError
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve, factorise
from stepsmith.runtime._settings import Array

#: The relative error assumed in the entries of a matrix that a user computed.
ROUNDING = 1e-13
_SMALL_BLOCK = 100
_LARGEST_BLOCK = 2000


def _scaled(matrix: Any, rows: Array, columns: Array) -> Any:
    if sparse.issparse(matrix):
        return sparse.csr_array(sparse.diags_array(rows) @ matrix @ sparse.diags_array(columns))
    return rows[:, None] * matrix * columns


def _balance(matrix: Any) -> tuple[Array, Array]:
    """Return factors that give every row and column that is not zero a size near 1."""
    size = abs(matrix)
    rows = size @ np.ones(size.shape[1])
    if not np.isfinite(rows).all():
        raise StepFailure(Reason.NOT_FINITE)
    rows = np.ldexp(1.0, -np.frexp(rows)[1])
    return rows, np.ldexp(1.0, -np.frexp(size.T @ rows)[1])


def regular_solver(matrix: Any, rival: Any = None) -> Solve | None:
    """Return a solve with `matrix`, or None if errors in its entries could make it singular.

    `rival` is a second approximation to the matrix. By default only rounding errors are assumed.
    """
    rows, columns = _balance(matrix)
    random = np.random.default_rng(0)
    other = _scaled(matrix if rival is None else rival, rows, columns)
    entries = other.data if sparse.issparse(other) else other
    entries *= 1 + ROUNDING * random.standard_normal(entries.shape)
    try:
        solve, solve_other = factorise(_scaled(matrix, rows, columns)), factorise(other)
    except StepFailure:
        return None
    probe = random.standard_normal(len(rows))
    first, second = solve(probe), solve_other(probe)
    if not np.abs(first - second).max() <= 0.25 * np.abs(first).max():
        return None
    return lambda right: columns * solve(rows * right)


class Rows:
    """The rows of a square matrix M: `free` marks a largest independent set of them.

    Each other row of the sparse matrix `null` holds a combination of rows of M that vanishes.
    """

    def __init__(self, matrix: Any, noise: float = ROUNDING) -> None:
        scales, columns = _balance(matrix)
        balanced = sparse.csr_array(_scaled(matrix, scales, columns))
        balanced.eliminate_zeros()
        self.free = np.diff(balanced.indptr) > 0
        empty = np.flatnonzero(~self.free)
        parts = [(np.ones(len(empty)), empty, empty)]
        for members, block in _blocks(balanced):
            dependent, combinations = _dependent_rows(block, noise)
            self.free[members[dependent]] = False
            i, j = np.nonzero(combinations)
            parts.append(
                (combinations[i, j] * scales[members[j]], members[dependent[i]], members[j])
            )
        values, i, j = map(np.concatenate, zip(*parts, strict=True))
        self.null = sparse.csr_array((values, (i, j)), shape=matrix.shape)
        self.is_singular, self._noise = not self.free.all(), noise

    def combine(self, vector: Array) -> Array:
        """Return `null` times a vector of working numbers."""
        return times(self.null, vector)

    def completed(self, matrix: Any, jacobian: Any) -> Any:
        """Return M with the gradients of the algebraic equations in place of dependent rows."""
        gradients = self.null @ jacobian
        # What is left of a cancellation must not pass for an entry.
        gradients = gradients * (abs(gradients) > self._noise * (abs(self.null) @ abs(jacobian)))
        kept = sparse.diags_array(self.free.astype(float)) @ matrix
        return (sparse.csr_array(kept) if sparse.issparse(jacobian) else kept) + gradients


def times(matrix: Any, vector: Array) -> Array:
    """Multiply by a dense or a sparse matrix; scipy cannot do the latter for mpmath numbers."""
    if vector.dtype == object and sparse.issparse(matrix):
        matrix = matrix.toarray()
    product: Array = matrix @ vector
    return product


def _blocks(matrix: Any) -> Iterator[tuple[Array, Any]]:
    """Yield each set of two or more rows that are linked by common columns, with its entries."""
    from scipy.sparse.csgraph import connected_components

    size, pattern = matrix.shape[0], abs(matrix)
    count, labels = connected_components(sparse.block_array([[None, pattern], [pattern.T, None]]))
    (rows, row_ends), (columns, column_ends) = (
        (np.argsort(part, kind="stable"), np.r_[0, np.bincount(part, minlength=count).cumsum()])
        for part in (labels[:size], labels[size:])
    )
    ordered = matrix[rows][:, columns]
    owners = np.repeat(np.arange(size), np.diff(ordered.indptr))
    for k in np.flatnonzero(np.diff(row_ends) > 1):
        first, last = row_ends[k : k + 2]
        left, right = column_ends[k : k + 2]
        if last - first > _SMALL_BLOCK:
            yield rows[first:last], ordered[first:last, left:right]
            continue
        # Slicing a sparse matrix costs far more than the analysis of a small block.
        block = np.zeros((last - first, right - left), dtype=ordered.dtype)
        span = slice(ordered.indptr[first], ordered.indptr[last])
        block[owners[span] - first, ordered.indices[span] - left] = ordered.data[span]
        yield rows[first:last], block


def _dependent_rows(block: Any, noise: float) -> tuple[Array, Array]:
    height, width = block.shape
    none = np.zeros(0, dtype=int), np.zeros((0, height))
    if height > _SMALL_BLOCK:
        if regular_solver(block if height == width else block @ block.conj().T):
            return none
        if max(height, width) > _LARGEST_BLOCK:
            raise LimitError(
                f"The mass matrix has a singular block of {height} coupled rows, above the limit "
                f"of {_LARGEST_BLOCK}: write the algebraic equations as rows of zeros."
            )
        block = block.toarray()
    left, values, _ = np.linalg.svd(block)
    basis = left[:, np.count_nonzero(values > noise * values[0]) :].conj().T
    if not len(basis):
        return none
    if len(basis) == 1:
        dependent = np.abs(basis).argmax(axis=1)
    else:
        dependent = linalg.qr(basis, mode="r", pivoting=True)[1][: len(basis)]
    combinations = np.linalg.solve(basis[:, dependent], basis)
    return dependent, np.where(np.abs(combinations) > noise, combinations, 0)
