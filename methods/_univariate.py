"""Euclid's algorithm over an exact field, on lists from the constant term up."""

from collections.abc import Sequence
from typing import Any


def trimmed(poly: Sequence[Any]) -> list[Any]:
    result = list(poly)
    while result and not result[-1]:
        result.pop()
    return result


def divide(top: Sequence[Any], bottom: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """Return the quotient and the remainder."""
    rest, quotient, inverse = list(top), [], 1 / bottom[-1]
    while len(rest) >= len(bottom):
        quotient.append(rest.pop() * inverse)
        for j, value in enumerate(bottom[:-1], len(rest) - len(bottom) + 1):
            rest[j] = rest[j] - quotient[-1] * value
    return quotient[::-1], trimmed(rest)


def gcd(first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    """Return the monic greatest common divisor of polynomials that are not both zero."""
    first, second = trimmed(first), trimmed(second)
    while second:
        inverse = 1 / second[-1]
        second = [value * inverse for value in second]
        first, second = second, divide(first, second)[1]
    return [value / first[-1] for value in first]
