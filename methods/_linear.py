"""Exact linear systems over the rationals, number fields and rational functions."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import flint

from stepsmith.methods._errors import LimitError
from stepsmith.methods._field import Element, embed, unembed
from stepsmith.methods._numbers import Number, free_symbols, is_zero, tidy, to_sympy


def solve(matrix: Sequence[Sequence[Number]], right: Sequence[Number]) -> list[Number] | None:
    """Return the solution of a square system, or None if the matrix is singular."""
    size = len(right)
    entries = [value for row, last in zip(matrix, right, strict=True) for value in (*row, last)]
    if not free_symbols(entries):
        try:
            return _solve_in_field(embed(entries), size)
        except LimitError:
            pass
    import sympy
    from sympy.polys.matrices import DomainMatrix

    augmented = sympy.Matrix(size, size + 1, [to_sympy(entry) for entry in entries])
    reduced, divisor, pivots = DomainMatrix.from_Matrix(augmented).rref_den()
    divisor = reduced.domain.to_sympy(divisor)
    if list(pivots) != list(range(size)) or is_zero(divisor):
        return None
    return [tidy(value / divisor) for value in reduced.to_Matrix()[:, size]]


def _solve_in_field(entries: list[Any], size: int) -> list[Fraction] | None:
    rows = [entries[i * (size + 1) : (i + 1) * (size + 1)] for i in range(size)]
    if not isinstance(entries[0], Element):
        matrix = flint.fmpq_mat([row[:-1] for row in rows])
        try:
            solution = matrix.solve(flint.fmpq_mat([row[-1:] for row in rows]))
        except ZeroDivisionError:
            return None
        return [unembed(value) for value in solution.entries()]
    for column in range(size):
        pivot = next((i for i in range(column, size) if rows[i][column]), None)
        if pivot is None:
            return None
        rows[column], rows[pivot] = rows[pivot], rows[column]
        inverse = 1 / rows[column][column]
        rows[column] = [value * inverse for value in rows[column]]
        for i, row in enumerate(rows):
            if i != column:
                rows[i] = [a - row[column] * b for a, b in zip(row, rows[column], strict=True)]
    return [unembed(row[-1]) for row in rows]
