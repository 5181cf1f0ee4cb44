"""The weights of GRK methods as functions of matrices, applied in a stable order.

A vector has one more component than the state: that of the time, whose column in each quotient
comes from the forcing and whose row is zero.
"""

import functools
import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.methods import LimitError
from stepsmith.methods._univariate import divide
from stepsmith.runtime._arithmetic import as_floats, is_finite
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve, pencil
from stepsmith.runtime._settings import Array
from stepsmith.runtime._system import System

_LARGEST_DENSE_EXPONENTIAL = 500
_LARGEST_SPARSE_NORM = 1e5


def extended(vector: Array, time: Any) -> Array:
    result = np.empty(len(vector) + 1, dtype=vector.dtype)
    result[:-1], result[-1] = vector, time
    return result


class Quotients:
    """The letters S, T, ... of one step, and the factorisations made of them."""

    def __init__(self, system: System) -> None:
        self._system, self._precise = system, system.arithmetic.digits is not None
        self.matrices: list[Any] = []
        self._columns: list[Array | None] = []
        self._solvers: dict[Any, Solve] = {}

    def add(self, matrix: Any, column: Array | None) -> None:
        """Take the quotient of the next stage; after the first, the letter is a difference."""
        if self.matrices:
            matrix, first = matrix - self.matrices[0], self._columns[0]
            column = None if column is None or first is None else column - first
        self.matrices.append(matrix)
        self._columns.append(column)

    def word(self, word: str, vector: Array) -> Array:
        for letter in (int(digit) - 2 for digit in reversed(word)):
            image, column = self.matrices[letter] @ vector[:-1], self._columns[letter]
            vector = extended(image if column is None else image + column * vector[-1], 0)
        return vector

    @functools.cached_property
    def _identity(self) -> Any:
        size = self._system.size
        return _sparse_identity(size) if sparse.issparse(self.matrices[0]) else np.eye(size)

    @functools.cached_property
    def is_real(self) -> bool:
        return as_floats(self.matrices[0]).dtype.kind != "c"

    def resolvent(self, pole: Any, vector: Array) -> Array:
        """Return (I − pole·S)⁻¹ vector. A conjugate pair of poles shares one factorisation."""
        if pole.imag < 0 and self.is_real:
            return self.resolvent(pole.conjugate(), vector.conjugate()).conjugate()
        if pole not in self._solvers:
            self._solvers[pole] = self._solver(pencil(self._identity, self.matrices[0])(pole))
        right, column = vector[:-1], self._columns[0]
        right = right if column is None else right + column * (pole * vector[-1])
        return extended(self._solvers[pole](right), vector[-1])

    def divided(self, denominator: Mapping[str, Any], vector: Array) -> Array:
        """Solve with a denominator that holds more than S, and so has no poles to factor by."""
        key = tuple(denominator.items())
        if key not in self._solvers:
            products = (
                functools.reduce(operator.matmul, (self.matrices[int(d) - 2] for d in word)) * value
                for word, value in key
                if word
            )
            self._solvers[key] = self._solver(sum(products, self._identity))
        time = extended(vector[:-1] * 0, vector[-1])
        pushed = sum(self.word(word, time) * value for word, value in key)
        return extended(self._solvers[key]((vector - pushed)[:-1]), vector[-1])

    def _solver(self, matrix: Any) -> Solve:
        if self._precise:
            return _refined(matrix, self._system)
        is_complex = np.iscomplexobj(getattr(matrix, "packed", matrix))
        solve = self._system.factorise(matrix)

        def in_parts(right: Array) -> Array:
            if right.dtype.kind == "c" and not is_complex:
                return solve(right.real) + 1j * solve(right.imag)
            return solve(right)

        return in_parts

    def phi(self, vector: Array) -> Array:
        """Return (exp(S) − I)/S times a vector, as a column of one larger exponential."""
        from scipy.linalg import expm
        from scipy.sparse.linalg import expm_multiply

        matrix, size, column = self.matrices[0], len(vector) - 1, self._columns[0]
        border = np.column_stack(
            [vector[:-1] * 0 if column is None else column * vector[-1], vector[:-1]]
        )
        unit = np.abs(border).max() or 1  # a long vector would lengthen the squaring
        corner = np.array([[0, 1], [0, 0]])
        if not is_finite(border) or not is_finite(
            matrix.data if sparse.issparse(matrix) else matrix
        ):
            raise StepFailure(Reason.NOT_FINITE)
        if sparse.issparse(matrix) and size > _LARGEST_DENSE_EXPONENTIAL:
            if (norm := abs(matrix).sum(axis=0).max()) > _LARGEST_SPARSE_NORM:
                raise LimitError(
                    f"The exponential of a large sparse matrix of norm {norm:.3g} is too costly: "
                    "use a rational method such as GRK2-L3."
                )
            blocks = [[matrix, sparse.csr_array(border / unit)], [None, sparse.csr_array(corner)]]
            last = expm_multiply(
                sparse.block_array(blocks, format="csr"), np.eye(1, size + 2, size + 1)[0]
            )
        else:
            dense = matrix.toarray() if sparse.issparse(matrix) else matrix
            whole = np.block([[dense, border / unit], [np.zeros((2, size)), corner]])
            last = (_precise_exponential if self._precise else expm)(whole)[:, -1]
        return extended(last[:size] * unit, vector[-1])


@functools.lru_cache(maxsize=2)
def _sparse_identity(size: int) -> Any:
    return sparse.eye_array(size, format="csr")


def _precise_exponential(matrix: Array) -> Array:
    import mpmath

    return np.array(mpmath.expm(mpmath.matrix(matrix.tolist())).tolist())


def _refined(matrix: Array, system: System) -> Solve:
    """Return a solver in extended precision, by refinement with a factorisation in floats."""
    rough, eps = system.factorise(as_floats(matrix)), system.arithmetic.eps

    def solve(right: Array) -> Array:
        solution, last = rough(right), math.inf
        while True:
            correction = rough(right - matrix @ solution)
            solution = solution + correction
            size, whole = np.abs(correction).max(), np.abs(solution).max()
            if size <= eps * whole or (not size < last / 2 and size <= 1e12 * eps * whole):
                return solution
            if not size < last / 2:
                raise StepFailure(Reason.SINGULAR)
            last = size

    return solve


class MatrixWeight:
    """The weight D^(−power) N + φ(S), ready to apply.

    Powers of a stiff S would swamp the smooth components, so N is never formed. With
    W_k = (I − a_k S)⁻¹ for the poles of D, each p(S)/D is written q(S) + Σ β_k W_1 ⋯ W_k, and all
    words share the solves by Horner's rule.
    """

    def __init__(self, tree: Mapping[str, Any]) -> None:
        denominator, self._power = tree.get("denominator", {"": 1}), tree.get("power", 1)
        in_s = set("".join(denominator)) <= {"2"}
        self._denominator = None if in_s else denominator
        self._poles = _poles(_by_tail(denominator)[""]) * self._power if in_s else []
        self._has_pairs = any(pole.imag for pole in self._poles)
        self._phi = sum(tree.get("functions", {}).values())
        self._parts = {}
        for tail, polynomial in _by_tail(tree["numerator"]).items():
            residues = []
            for pole in self._poles:
                polynomial, rest = divide(polynomial, [1, -pole])
                residues.append(sum(rest))
            self._parts[tail] = polynomial, residues

    def times(self, quotients: Quotients, vector: Array) -> Array:
        parts = [(quotients.word(tail, vector), *part) for tail, part in self._parts.items()]
        result = np.zeros_like(vector)
        for k, pole in enumerate(self._poles):
            for image, _, residues in parts:
                result = result + image * residues[k]
            result = quotients.resolvent(pole, result)
        for image, polynomial, _ in parts:
            total = None
            for value in reversed(polynomial):
                total = (
                    image * value if total is None else image * value + quotients.word("2", total)
                )
            result = result if total is None else result + total
        for _ in range(self._power if self._denominator else 0):
            result = quotients.divided(self._denominator or {}, result)
        if self._phi:
            result = result + quotients.phi(vector) * self._phi
        if self._has_pairs and as_floats(vector).dtype.kind != "c" and quotients.is_real:
            return (
                np.array([value.real for value in result])
                if result.dtype == object
                else result.real
            )
        return result


def _by_tail(terms: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Group the words S^i·tail into one polynomial in S for each tail."""
    groups = {}
    for tail in {word.lstrip("2"): None for word in terms}:
        longest = max(len(word) for word in terms if word.lstrip("2") == tail)
        groups[tail] = [terms.get("2" * i + tail, 0) for i in range(longest - len(tail) + 1)]
    return groups


def _poles(polynomial: list[Any]) -> list[Any]:
    """Return the a_k of Π (1 − a_k s)."""
    if len(polynomial) <= 2:
        return [-value for value in polynomial[1:]]
    if isinstance(polynomial[-1], float):
        roots = np.roots(polynomial).tolist()
    else:
        import mpmath

        roots = mpmath.polyroots(
            polynomial, maxsteps=20 * mpmath.mp.prec, extraprec=len(polynomial) * mpmath.mp.prec
        )
    return [root if root.imag else root.real for root in roots]
