"""Resultants of polynomials in two variables, by evaluation and interpolation.

This is tens of times faster than flint's multivariate resultant at the degrees met here.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import flint


def coefficient_polys(poly: Any, outer: int, inner: int) -> list[Any]:
    """Return a multiple of `poly` as powers of variable `outer`, each an fmpz_poly in `inner`."""
    terms = poly.to_dict()
    scale = math.lcm(*(int(value.q) for value in terms.values()))
    degrees = poly.degrees()
    rows = [[0] * (degrees[inner] + 1) for _ in range(degrees[outer] + 1)]
    for powers, value in terms.items():
        rows[powers[outer]][powers[inner]] = (value * scale).p
    return [flint.fmpz_poly(row) for row in rows]


def eliminate(first: Any, second: Any, gone: int, kept: int) -> Any:
    """Return an fmpz_poly in variable `kept` that vanishes where the two have a common root."""
    if first.is_zero() or second.is_zero():
        return flint.fmpz_poly()
    f, g = (coefficient_polys(poly, gone, kept) for poly in (first, second))
    if len(f) == len(g) == 1:
        return f[0].gcd(g[0])
    degree = int((len(f) - 1) * second.degrees()[kept] + (len(g) - 1) * first.degrees()[kept])
    leading, start = f[-1] * g[-1], -(degree // 2)
    while bad := [x for x in range(start, start + degree + 1) if leading(x) == 0]:
        start = bad[-1] + 1
    points = range(start, start + degree + 1)
    values = [
        flint.fmpz_poly([c(x) for c in f]).resultant(flint.fmpz_poly([c(x) for c in g]))
        for x in points
    ]
    return _interpolate(points, values, flint.fmpz_poly([0, 1]))


def eliminate_over(first: Any, second: Any, gone: int, kept: int, third: int) -> Any:
    """Return a multiple of the resultant of two polynomials that have a third variable too."""
    ring = first.context()
    if first.is_zero() or second.is_zero():
        return 0 * first
    f, g = (p * math.lcm(*(int(c.q) for c in p.coeffs())) for p in (first, second))
    m, n = f.degrees(), g.degrees()
    count = int(m[gone] * n[third] + n[gone] * m[third]) + 1
    pairs: dict[int, Any] = {}
    for x in itertools.count():
        pair = f.subs({third: x}), g.subs({third: x})
        if (pair[0].degrees()[gone], pair[1].degrees()[gone]) != (m[gone], n[gone]):
            pairs.clear()  # the degree drops here, so start again beyond it
            continue
        pairs[x] = pair
        if len(pairs) == count:
            break
    values = [
        sum((c * ring.gen(kept) ** j for j, c in enumerate(poly.coeffs())), 0 * f)
        for poly in (eliminate(a, b, gone, kept) for a, b in pairs.values())
    ]
    return _interpolate(list(pairs), values, ring.gen(third))


def _interpolate(points: Sequence[int], values: list[Any], x: Any) -> Any:
    """Return the integer polynomial in x with these values at consecutive whole numbers."""
    differences = []
    for j in range(len(points)):
        differences.append(values[0] / math.factorial(j))
        values = [b - a for a, b in itertools.pairwise(values)]
    result = 0 * x
    for point, difference in zip(reversed(points), reversed(differences), strict=True):
        result = result * (x - point) + difference
    return result
