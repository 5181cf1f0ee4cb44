"""LU factorisations: dense and banded by LAPACK directly, and sparse by SuperLU."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from stepsmith.runtime._arithmetic import as_floats
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._settings import Array

Solve: TypeAlias = Callable[[Array], Array]


def factorise(matrix: Any) -> Solve:
    """Return a function that solves with `matrix`, or raise StepFailure if it is singular.

    The right side must be real if the matrix is. A dense matrix may be overwritten.
    """
    if isinstance(matrix, np.ndarray):
        return _dense(matrix)
    matrix = sparse.coo_array(matrix)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise StepFailure(Reason.NOT_FINITE)
    below, above = bandwidths(matrix)
    if (2 * below + above + 1) * matrix.shape[0] <= 6 * max(matrix.nnz, matrix.shape[0]):
        return _banded(matrix, below, above)
    from scipy.sparse.linalg import splu

    try:
        solve: Solve = splu(sparse.csc_matrix(matrix)).solve
    except RuntimeError:
        raise StepFailure(Reason.SINGULAR) from None
    return solve


def bandwidths(matrix: Any) -> tuple[int, int]:
    """Return the numbers of diagonals below and above the main one, of a matrix in COO form."""
    offsets = matrix.row - matrix.col
    return int(offsets.max(initial=0)), int(-offsets.min(initial=0))


def _dense(matrix: Array) -> Solve:
    is_complex = matrix.dtype.kind == "c"
    getrf, getrs = (lapack.zgetrf, lapack.zgetrs) if is_complex else (lapack.dgetrf, lapack.dgetrs)
    lu, pivots, info = getrf(matrix, True)
    if info:
        raise StepFailure(Reason.SINGULAR)
    if not np.isfinite(lu).all():
        raise StepFailure(Reason.NOT_FINITE)
    return lambda right: getrs(lu, pivots, right)[0]


def _banded(matrix: Any, below: int, above: int) -> Solve:
    dtype = np.result_type(matrix.dtype, float)
    packed = np.zeros((2 * below + above + 1, matrix.shape[0]), dtype=dtype, order="F")
    packed[below + above + matrix.row - matrix.col, matrix.col] = matrix.data
    gbtrf, gbtrs = lapack.get_lapack_funcs(("gbtrf", "gbtrs"), (packed,))
    lu, pivots, info = gbtrf(packed, below, above, overwrite_ab=True)
    if info:
        raise StepFailure(Reason.SINGULAR)
    return lambda right: gbtrs(lu, below, above, right, pivots)[0]


def for_objects(solve: Solve) -> Solve:
    """Let a floating-point factorisation act on mpmath numbers.

    Each solve is good to double precision only, and Newton's iteration refines it.
    """

    def solve_objects(right: Array) -> Array:
        size = np.abs(right).max() or 1  # keeps a tiny residual from underflowing
        scaled = as_floats(right / size)
        result = solve(scaled.real)
        if scaled.dtype.kind == "c":
            result = result + 1j * solve(scaled.imag)
        converted: Array = result.astype(object) * size
        return converted

    return solve_objects
