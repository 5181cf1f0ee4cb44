"""LU factorisations: dense and banded by LAPACK directly, and sparse by SuperLU."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from stepsmith.runtime._arithmetic import as_floats
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._settings import Array

Solve: TypeAlias = Callable[[Array], Array]

_LONG_BAND = 100  # rows

# A symmetric ordering halves the fill of finite-element matrices.
_SYMMETRIC = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.1,
    "options": {"SymmetricMode": True},
}


class _Band(NamedTuple):
    """A matrix in LAPACK's band storage, with room for the fill of its factors."""

    packed: Array
    below: int
    above: int


def factorise(matrix: Any) -> Solve:
    """Return a function that solves with `matrix`, or raise StepFailure if it is singular.

    The right side must be real if the matrix is. A dense matrix may be overwritten.
    """
    if isinstance(matrix, np.ndarray):
        return _dense(matrix)
    if isinstance(matrix, _Band):
        return _banded(matrix)
    if bands := _as_bands(matrix):
        return _banded(bands[0])
    from scipy.sparse.linalg import splu

    matrix = sparse.csc_matrix(matrix)
    if not np.isfinite(matrix.data).all():
        raise StepFailure(Reason.NOT_FINITE)
    try:
        solve: Solve = splu(matrix, **(_SYMMETRIC if _is_like_a_stiffness(matrix) else {})).solve
    except RuntimeError:
        raise StepFailure(Reason.SINGULAR) from None
    return solve


def _is_like_a_stiffness(matrix: Any) -> bool:
    """Whether a matrix is symmetric to rounding, with a positive diagonal that can give pivots."""
    if matrix.dtype.kind == "c" or not (matrix.diagonal() > 0).all():
        return False
    return bool(abs(matrix - matrix.T).max() <= 1e-12 * np.abs(matrix.data).max())


def pencil(mass: Any, jacobian: Any) -> Callable[[Any], Any]:
    """Return the function from γ to M − γJ, in the form that `factorise` takes soonest."""
    if sparse.issparse(jacobian) and (bands := _as_bands(mass, jacobian)):
        first, second = bands
        return lambda gamma: first._replace(packed=first.packed - gamma * second.packed)
    return lambda gamma: mass - gamma * jacobian


def _as_bands(*matrices: Any) -> list[_Band] | None:
    """Return sparse matrices in one band storage, or None if that would be mostly zeros."""
    entries = [sparse.csr_array(matrix) for matrix in matrices]
    for matrix in entries:
        matrix.sum_duplicates()
    entries = [matrix.tocoo(copy=False) for matrix in entries]
    below, above = map(max, zip(*map(bandwidths, entries), strict=True))
    rows, size = 2 * below + above + 1, entries[0].shape[0]
    if rows * size > 6 * max(size, *(matrix.nnz for matrix in entries)):
        return None
    bands = []
    for matrix in entries:
        packed = np.zeros((rows, size), dtype=np.result_type(matrix.dtype, float), order="F")
        packed[below + above + matrix.row - matrix.col, matrix.col] = matrix.data
        bands.append(_Band(packed, below, above))
    return bands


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


def _banded(matrix: _Band) -> Solve:
    packed, below, above = matrix
    if not np.isfinite(packed).all():
        raise StepFailure(Reason.NOT_FINITE)
    gbtrf, gbtrs = lapack.get_lapack_funcs(("gbtrf", "gbtrs"), (packed,))
    lu, pivots, info = gbtrf(packed, below, above, overwrite_ab=True)
    if info:
        raise StepFailure(Reason.SINGULAR)
    if below == above == 0:  # a lumped mass, for which LAPACK's loop is ten times slower
        return lambda right: (right.T / lu[0]).T
    if len(pivots) < _LONG_BAND or (pivots != np.arange(len(pivots))).any():
        return lambda right: gbtrs(lu, below, above, right, pivots)[0]
    # With no row exchanged the factors are plain bands, which BLAS solves twice as fast.
    tbsv = blas.get_blas_funcs("tbsv", (lu,))
    lower, upper = map(np.asfortranarray, (lu[below + above :], lu[below : below + above + 1]))

    def solve(right: Array) -> Array:
        x: Array
        if right.ndim > 1:
            x = gbtrs(lu, below, above, right, pivots)[0]
        else:
            x = tbsv(above, upper, tbsv(below, lower, right, lower=1, diag=1), overwrite_x=1)
        return x

    return solve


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
