"""Polynomials over a number field, as lists from the constant term up."""

from collections.abc import Sequence
from typing import Any

import flint

from stepsmith.methods._field import Element, enclosure
from stepsmith.methods._univariate import divide, gcd, trimmed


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
