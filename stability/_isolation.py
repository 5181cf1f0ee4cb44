"""The positive roots of an integer polynomial, by Descartes' rule of signs.

flint isolates all complex roots at once, which takes far longer at a high degree.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import flint

from stepsmith.methods._balls import midpoint

_TWO = flint.fmpq(2)


def positive_roots(poly: Any) -> Iterator[tuple[Any, Any]]:
    """Yield, ascending, a pair of rationals strictly around each positive root.

    The polynomial must have no multiple root, and none at zero.
    """
    coefficients = poly.coeffs()
    if len(coefficients) < 2:
        return
    pending = [(_TWO ** -_log_bound(coefficients[::-1]), _TWO ** _log_bound(coefficients))]
    while pending:
        low, high = pending.pop()
        changes = _sign_changes(poly, low, high)
        if changes == 1:
            yield low, high
        elif changes:
            middle = _middle(low, high)
            while poly(middle) == 0:
                middle = (low + middle) / 2
            pending += [(middle, high), (low, middle)]


def refined(poly: Any, low: Any, high: Any, bits: int = 72) -> Any:
    """Return a rational within a relative 2^−bits of the one root between two positive ones."""
    rises = poly(low) < 0
    while high - low > low / 2**bits:
        value = poly(middle := _middle(low, high))
        if value == 0:
            return middle
        low, high = (middle, high) if (value < 0) == rises else (low, middle)
    return low


def _log_bound(coefficients: list[Any]) -> int:
    """Return e such that every root has a modulus below 2^e (Fujiwara's bound)."""
    top, *lower = (value.bit_length() for value in reversed(coefficients))
    return int(2 + max(0, *(-((top - 1 - bits) // i) for i, bits in enumerate(lower, 1))))


def _middle(low: Any, high: Any) -> Any:
    octaves = (high / low).floor().bit_length() - 1
    return low * 2 ** (octaves // 2) if octaves > 1 else (low + high) / 2


def _sign_changes(poly: Any, low: Any, high: Any) -> int:
    """Bound the number of roots between two points; 0 and 1 are exact."""
    on_unit = flint.fmpq_poly(poly)(flint.fmpq_poly([low, high - low])).numer()
    on_positive = flint.fmpz_poly(on_unit.coeffs()[::-1])(flint.fmpz_poly([1, 1]))
    signs = [value > 0 for value in on_positive.coeffs() if value]
    return sum(a != b for a, b in itertools.pairwise(signs))


def ball_end(root: Any, side: int) -> Fraction:
    """Return the lower (−1) or the upper (1) end of a ball."""
    return midpoint(root) + side * midpoint(root.rad())


def short_between(low: Fraction, high: Fraction) -> Any:
    """Return a short dyadic rational strictly between the two."""
    scale = 1 << math.ceil(2 / (high - low)).bit_length()
    return flint.fmpq(math.floor((low + high) / 2 * scale), scale)
