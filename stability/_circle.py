"""The exact root condition, by the reduction of Schur, Cohn and Miller.

A complex number is a pair (re, im) of members of one real number field.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

Pair: TypeAlias = tuple[Any, Any]
Table: TypeAlias = Sequence[Sequence[Any]]


def multiply(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def evaluate(poly: Sequence[Pair], z: Pair) -> Pair:
    value = poly[-1]
    for re, im in reversed(poly[:-1]):
        value = multiply(value, z)
        value = value[0] + re, value[1] + im
    return value


def at_point(table: Table, z: Pair) -> list[Pair]:
    """Return Φ(·, z) for Φ = Σ table[j][m] ζ^j z^m."""
    return [evaluate([(value, 0) for value in row], z) for row in table]


def roots_on_circle(poly: Sequence[Pair]) -> int | None:
    """Count the roots on the unit circle, or return None if the root condition fails.

    It fails if a root is outside the circle, is multiple and on it, or is at infinity.
    """
    poly, on_circle = list(poly), 0
    while True:
        re, im = poly[-1]
        if not (re or im):
            return None
        if len(poly) == 1:
            return on_circle
        inverse = 1 / (re * re + im * im)
        poly = [multiply(value, (re * inverse, -im * inverse)) for value in poly]
        mirrored = [multiply(poly[0], (a, -b)) for a, b in reversed(poly[:-1])]
        reduced = [(a - c, b - d) for (a, b), (c, d) in zip(poly[1:], mirrored, strict=True)]
        if reduced[-1][0] > 0:
            poly = reduced
        elif on_circle or any(a or b for a, b in reduced):
            return None
        else:
            # The roots are symmetric about the circle. They are on it and simple exactly
            # when those of the derivative are strictly inside.
            on_circle = len(poly) - 1
            poly = [(j * a, j * b) for j, (a, b) in enumerate(poly)][1:]


def is_stable_point(table: Table, z: Pair) -> bool:
    return roots_on_circle(at_point(table, z)) is not None
