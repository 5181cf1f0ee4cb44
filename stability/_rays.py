"""Exact stability along a ray z = start + r·direction, r > 0.

Stability can change only where a root is on the unit circle. With ζ = (1 + it)/(1 − it) that
means a common real root t of the real and imaginary parts U and V of Φ, so the critical r are
among the roots of one polynomial. One exact test between neighbours settles the whole ray.
"""

import functools
import itertools
import math
import operator
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from stepsmith.methods._balls import from_fmpq, midpoint, real_root, real_roots, to_fmpq
from stepsmith.methods._field import Element, embed, unembed
from stepsmith.methods._numbers import Number
from stepsmith.stability._circle import Pair, Table, at_point, evaluate, is_stable_point, multiply
from stepsmith.stability._elimination import coefficient_polys, eliminate, eliminate_over
from stepsmith.stability._isolation import positive_roots, refined

RING = flint.fmpq_mpoly_ctx.get(("t", "r", "theta"), "lex")
_T, _R, _THETA = range(3)
# Floats split a multiple root by far less than this, so a wider gap rules one out.
_CLEARLY_SIMPLE = 1e-2


class Rays:
    """Ray tests for Φ = Σ table[j][m] ζ^j z^m, with entries in one number field."""

    def __init__(self, table: Table) -> None:
        self._table = table
        top = table[-1][0]
        self._modulus = lift(top.field.modulus) if isinstance(top, Element) else None
        t, one, degree = RING.gen(_T), RING.constant(1), len(table) - 1
        up, down = (
            list(itertools.accumulate([(one, sign * t)] * degree, multiply, initial=(one, 0 * t)))
            for sign in (1, -1)
        )
        basis = [multiply(a, b) for a, b in zip(up, reversed(down), strict=True)]
        self._columns: list[Any] = [
            tuple(
                sum(lift(c) * b[part] for c, b in zip(column, basis, strict=True))
                for part in (0, 1)
            )
            for column in zip(*table, strict=True)
        ]

    def on_circle(self, z: Pair) -> Pair:
        """Return U and V for a point z whose parts are polynomials of RING."""
        return evaluate(self._columns, z)

    def reach(self, start: Pair, direction: Pair, *, touches: bool = False) -> float:
        """Return the r at which the ray first becomes unstable, or infinity.

        An isolated point with a multiple root on the circle counts only if `touches` is set.
        """
        critical = self._critical(start, direction)
        critical //= critical.gcd(critical.derivative())
        critical = critical.right_shift(int(critical[0] == 0))
        roots = positive_roots(critical)
        first = next(roots, None)
        if not is_stable_point(self._table, _along(start, direction, first[0] if first else 1)):
            return 0.0
        for low, high in itertools.chain([first] if first else [], roots):
            if not is_stable_point(self._table, _along(start, direction, high)):
                return float(from_fmpq(refined(critical, low, high)))
            if touches and self._may_touch(
                _along(start, direction, end := refined(critical, low, high))
            ):
                r = _exact_root(critical, end)
                exact = [[from_fmpq(flint.fmpq(part)) for part in p] for p in (start, direction)]
                point = [a + r * b for a, b in zip(*exact, strict=True)]
                if not is_stable_at(self._table, *point):
                    return float(from_fmpq(end))
        return math.inf

    def is_stable(self, start: Pair, direction: Pair) -> bool:
        return self.reach(start, direction) == math.inf

    def _critical(self, start: Pair, direction: Pair) -> Any:
        u, v = self.on_circle(_along(start, direction, RING.gen(_R)))
        if self._modulus is None:
            return _rational_critical(u, v)
        condition = eliminate_over(u, v, _T, _R, _THETA) * sum(p * p for p in _top_terms(u, v))
        norm = eliminate(condition % self._modulus, self._modulus, _THETA, _R)
        if not norm.is_zero():
            return norm
        if len(self._table) == 2:  # the only root never leaves the circle
            return flint.fmpz_poly([1])
        return self._norm._critical(start, direction)

    @functools.cached_property
    def _norm(self) -> "Rays":
        """Ray tests for the product of Φ's conjugates, whose critical points include Φ's."""
        zeta, z = RING.gen(_T), RING.gen(_R)
        rows = enumerate(self._table)
        phi: Any = sum(lift(c) * zeta**j * z**m for j, row in rows for m, c in enumerate(row))
        polys = coefficient_polys(phi.resultant(self._modulus, "theta"), _T, _R)
        width = max(poly.length() for poly in polys)
        return Rays([[flint.fmpq(poly[m]) for m in range(width)] for poly in polys])

    def _may_touch(self, z: Pair) -> bool:
        values = [complex(float(re), float(im)) for re, im in at_point(self._table, z)]
        roots = np.roots(values[::-1])
        near = roots[np.abs(roots) > 1 - _CLEARLY_SIMPLE]
        return any(abs(a - b) < _CLEARLY_SIMPLE for a, b in itertools.combinations(near, 2))


def is_stable_at(table: Table, re: Number, im: Number) -> bool:
    """Test one point whose parts may lie outside the field of the table."""
    if isinstance(re, Fraction) and isinstance(im, Fraction):
        return is_stable_point(table, (to_fmpq(re), to_fmpq(im)))
    *entries, x, y = embed([*(unembed(value) for row in table for value in row), re, im])
    width = len(table[0])
    return is_stable_point([entries[i : i + width] for i in range(0, len(entries), width)], (x, y))


def _rational_critical(u: Any, v: Any) -> Any:
    result = flint.fmpz_poly([1])
    shared: Any = u.gcd(v)
    if not shared.is_constant():
        # This factor's roots are symmetric about the circle, and leave it only by colliding.
        u, v = u / shared, v / shared
        shared = functools.reduce(operator.mul, (f for f, _ in shared.factor_squarefree()[1]))
        result = coefficient_polys(shared, _T, _R)[-1]
        if shared.degrees()[_T] > 1:
            result *= eliminate(shared, shared.derivative("t"), _T, _R)
    if u.is_zero() or v.is_zero():
        return result
    # ζ = −1 is t = ∞, which the resultant misses when U and V differ in degree.
    tops = [coefficient_polys(top, _T, _R)[-1] for top in _top_terms(u, v)]
    return result * eliminate(u, v, _T, _R) * functools.reduce(flint.fmpz_poly.gcd, tops)


def _top_terms(u: Any, v: Any) -> list[Any]:
    """Return the nonzero coefficients in U and V of the highest power of t in either."""
    degree = max(u.degrees()[_T], v.degrees()[_T])
    return [
        RING.from_dict({(0, *k[1:]): c for k, c in poly.to_dict().items() if k[_T] == degree})
        for poly in (u, v)
        if poly.degrees()[_T] == degree
    ]


def lift(value: Any) -> Any:
    poly = value.poly if isinstance(value, Element) else flint.fmpq_poly(value)
    return RING.from_dict({(0, 0, n): c for n, c in enumerate(poly.coeffs())})


def _along(start: Pair, direction: Pair, r: Any) -> Pair:
    return start[0] + r * direction[0], start[1] + r * direction[1]


def _exact_root(poly: Any, near: Any) -> Number:
    distances = [abs(midpoint(root) - from_fmpq(near)) for root in real_roots(poly, 96)]
    return real_root(map(Fraction, map(int, poly.coeffs())), distances.index(min(distances)))
