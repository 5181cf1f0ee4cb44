"""The linear model A·x + B·x' = 0: its index, and what a step of a method does to it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from stepsmith.methods import InputError, Method, NotApplicableError
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import (
    Number,
    Reader,
    exact,
    free_symbols,
    tidy,
    to_float,
    to_sympy,
    tolerance_for,
)

MAX_SIZE = 60
#: The limit where an entry is irrational or has a symbol.
MAX_SYMBOLIC_SIZE = 10


@dataclass(frozen=True)
class Pencil:
    """The solutions of A·x + B·x' = 0 are those of x' = `ode`·x with `constraints`·x = 0.

    They form a space of this `dimension`. The constraints include the hidden ones. `tolerance`
    is None if ranks were decided exactly, and otherwise the relative size below which the result
    of a cancellation counted as zero. With symbols, all this holds for their generic values.
    """

    index: int
    dimension: int
    ode: Any
    constraints: Any
    tolerance: float | None


def _read(a: Any, b: Any) -> tuple[list[list[Number]], list[list[Number]], int | None]:
    reader, matrices = Reader(), []
    for name, matrix in (("a", a), ("b", b)):
        matrix = matrix.toarray() if hasattr(matrix, "toarray") else matrix
        rows = listed(matrix.tolist() if hasattr(matrix, "tolist") else matrix, name)
        whole_number(len(rows), f"The size of {name}", most=MAX_SIZE)
        matrices.append([list(reader.vector(row, f"a row of {name}")) for row in rows])
    first, second = matrices
    if {len(second), *map(len, first + second)} != {len(first)}:
        raise InputError("a and b must be square matrices of the same size.")
    if not all(isinstance(value, Fraction) for row in first + second for value in row):
        whole_number(len(first), "The size of a symbolic pencil", most=MAX_SYMBOLIC_SIZE)
    return first, second, reader.digits


class _Elimination:
    """Gauss–Jordan elimination on rows (B | A). With a tolerance it works in floats.

    Each float then carries the size of the terms that made it, which tells a small entry from
    what a cancellation left behind.
    """

    def __init__(self, rows: list[list[Number]], tolerance: float | None) -> None:
        self._tolerance, self._size = tolerance, len(rows)
        self.rows: list[list[Number]] = (
            [list(map(to_float, row)) for row in rows] if tolerance else rows
        )
        self._terms: list[list[Number]] = [list(map(abs, row)) for row in self.rows]

    def reduce(self) -> dict[int, int]:
        """Reduce the left half, and return the row of the pivot of each column that has one."""
        pivots: dict[int, int] = {}
        rows, left = self.rows, list(range(self._size))
        while places := [(i, j) for i in left for j in range(self._size) if rows[i][j] != 0]:
            i, j = places[0]
            if self._tolerance:
                largest = {i: max(self._terms[i][: self._size]) for i in left}
                i, j = max(places, key=lambda p: abs(rows[p[0]][p[1]]) / largest[p[0]])
            left.remove(i)
            pivots[j] = i
            for k in range(self._size):
                if k != i and rows[k][j] != 0:
                    self._subtract(k, i, rows[k][j] / rows[i][j])
        return pivots

    def _subtract(self, k: int, i: int, factor: Number) -> None:
        row = [
            x - factor * y if y != 0 else x for x, y in zip(self.rows[k], self.rows[i], strict=True)
        ]
        if not self._tolerance:
            self.rows[k] = list(map(tidy, row))
            return
        pairs = zip(self._terms[k], self.rows[i], strict=True)
        self._terms[k] = terms = [max(size, abs(factor * y)) for size, y in pairs]
        self.rows[k] = [
            x * (abs(x) > self._tolerance * size) for x, size in zip(row, terms, strict=True)
        ]

    def differentiate(self, i: int) -> list[Number]:
        """Replace the algebraic equation in row i by its derivative, and return it."""
        for table in (self.rows, self._terms):
            table[i] = table[i][self._size :] + [Fraction(0)] * self._size
        return self.rows[i][: self._size]


def pencil(a: Any, b: Any, *, tolerance: float | None = None) -> Pencil:
    """Return the index of A·x + B·x' = 0, its constraints and its underlying ODE.

    Algebraic equations are found by elimination and differentiated, until B is regular; the
    index is the number of rounds. Decimal entries are judged against a tolerance.

    >>> found = pencil([[0, -1], [1, 0]], [[1, 0], [0, 0]])  # x' = y, 0 = x
    >>> found.index, found.dimension
    (2, 0)
    """
    import sympy

    first, second, digits = _read(a, b)
    rows, size = [x + y for x, y in zip(second, first, strict=True)], len(first)
    has_symbols = free_symbols(value for row in rows for value in row)
    tolerance = None if has_symbols else tolerance_for(digits, tolerance)
    table, index = _Elimination(rows, tolerance), 0
    constraints: list[list[Number]] = []
    while len(pivots := table.reduce()) < size:
        constraints += [table.differentiate(i) for i in range(size) if i not in pivots.values()]
        index += 1
        if len(constraints) > size:
            raise NotApplicableError(
                "The pencil is singular: det(A + λB) is zero for every λ, so the model has no "
                "unique solution and no index."
            )

    def matrix(entries: list[list[Number]]) -> Any:
        flat = [x if tolerance else to_sympy(tidy(x)) for row in entries for x in row]
        return sympy.ImmutableMatrix(len(entries), size, flat)

    ordered = (table.rows[pivots[j]] for j in range(size))
    ode = [[-value / row[j] for value in row[size:]] for j, row in enumerate(ordered)]
    return Pencil(index, size - len(constraints), matrix(ode), matrix(constraints), tolerance)


def pencil_amplification(method: Method, a: Any, b: Any, h: Any = None) -> Any:
    """Return the sympy matrix that advances the states, oldest first, on A·x + B·x' = 0.

    For a multistep formula it is the block companion matrix with the last block row
    −(B + σₖhA)⁻¹(ρⱼB + σⱼhA). Any other method is treated alike through Φ(ζ, z), with
    z = −hB⁻¹A cleared of its denominator. The step h is by default a symbol.

    >>> from stepsmith.methods import Multistep
    >>> pencil_amplification(Multistep([-1, 1], [0, 1]), [[0, 1], [-2, 1]], [[1, 0], [0, 0]])
    Matrix([
    [1/(2*h + 1), 0],
    [2/(2*h + 1), 0]])
    """
    import sympy
    from sympy.polys.matrices import DomainMatrix

    if require_method(method).equation_order != 1:
        raise NotApplicableError("A pencil is a first-order model, and this method is for y'' = f.")
    first, second, _ = _read(a, b)
    size, phi = len(first), method.characteristic_polynomial()
    h = sympy.Symbol("h") if h is None else to_sympy(exact(h))
    if h.free_symbols:
        whole_number(size, "With a symbolic step, the size of a pencil", most=MAX_SYMBOLIC_SIZE)
    numbers = [x for rows in (first, second, [[h]], phi.coefficients) for row in rows for x in row]
    field, members = sympy.construct_domain(
        list(map(to_sympy, numbers)), field=True, extension=True
    )
    stream = iter(members)
    stiffness, mass = (
        DomainMatrix([[next(stream) for _ in row] for row in rows], (size, size), field)
        for rows in (first, second)
    )
    step = next(stream)
    # Multiplied by the inverse of any regular member of the pencil, A and B commute.
    members = (mass + stiffness * field.convert(shift) for shift in range(size + 1))
    regular = next((member for member in members if member.rank() == size), None)
    if regular is None:
        raise NotApplicableError("The pencil is singular: det(A + λB) is zero for every λ.")
    inverse, degree = regular.inv(), len(phi.coefficients[0]) - 1
    top, bottom = inverse * stiffness * -step, inverse * mass
    powers = [top**m * bottom ** (degree - m) for m in range(degree + 1)]
    *past, new = (
        sum((power * next(stream) for power in powers), mass - mass) for _ in phi.coefficients
    )
    if new.rank() < size:
        raise NotApplicableError(
            "The step has no unique solution: the method is explicit and B is singular, or h "
            "puts an eigenvalue on a pole of the method."
        )
    inverse, total = -new.inv(), size * len(past)
    last = sympy.Matrix.hstack(*((inverse * block).to_Matrix() for block in past))
    return sympy.eye(total)[size:, :].col_join(last)
