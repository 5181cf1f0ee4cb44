"""Polynomials over a number field, as lists from the constant term up."""

from collections.abc import Sequence
from typing import Any

import flint

from stepsmith.methods._field import Element, enclosure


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


def derivative(poly: Sequence[Any]) -> list[Any]:
    return [j * value for j, value in enumerate(poly)][1:]


def certified_roots(poly: Sequence[Any], bits: int = 128) -> list[Any]:
    """Return complex balls around the distinct roots, of radius about 2**-bits."""
    poly = trimmed(poly)
    if len(poly) < 2:
        return []
    if not any(isinstance(value, Element) for value in poly):
        with flint.ctx.workprec(bits):
            return [root for root, _ in flint.fmpq_poly(poly).complex_roots()]
    simple = divide(poly, gcd(poly, derivative(poly)))[0]
    working = 4 * bits
    while True:
        with flint.ctx.workprec(working):
            try:
                balls = flint.acb_poly([enclosure(value, working) for value in simple])
                return list(balls.roots(tol=flint.arb(2) ** -bits, maxprec=4 * working))
            except ValueError:  # the coefficients are too coarse to separate the roots
                working *= 2
