"""From equally spaced history to scaled derivatives and back, in Fractions alone."""

import functools
from fractions import Fraction

Matrix = tuple[tuple[Fraction, ...], ...]


@functools.cache
def to_nordsieck(order: int) -> Matrix:
    """Row j gives h^j y^(j)/j! from (y(0), y(−1), …, y(−order)): it holds Lagrange's s^j terms."""
    columns = []
    for i in range(order + 1):
        basis = [Fraction(1)]
        for m in range(order + 1):
            if m != i:
                pairs = zip([*basis, Fraction(0)], [Fraction(0), *basis], strict=True)
                basis = [(m * same + lower) / (m - i) for same, lower in pairs]
        columns.append(basis)
    return tuple(zip(*columns, strict=True))


def from_nordsieck(order: int, points: int) -> Matrix:
    """Row i gives y(−i) from the Nordsieck vector."""
    return tuple(tuple(Fraction(-i) ** j for j in range(order + 1)) for i in range(points))
