"""The stability properties of one characteristic polynomial, each computed once.

The largest root modulus is subharmonic away from poles. So a sector, a strip or a half-plane
is stable exactly when its edges are and it holds no pole, and edges are tested exactly.
"""

import functools
import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import flint
import numpy as np
from numpy.polynomial.polynomial import polyval

from stepsmith.methods import CharacteristicPolynomial, LimitError, NotApplicableError
from stepsmith.methods._balls import midpoint, to_fmpq
from stepsmith.methods._field import embed
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import Number, exact
from stepsmith.methods._root_count import count_outside
from stepsmith.methods._univariate import divide, gcd
from stepsmith.stability import _floating
from stepsmith.stability._certify import last_true
from stepsmith.stability._circle import Table, roots_on_circle
from stepsmith.stability._floating import Array
from stepsmith.stability._rays import Rays, is_stable_at
from stepsmith.stability._series import rational_and_consistent
from stepsmith.stability._univariate import certified_roots

ANGLE_GRID = 10**10  # points a degree
LENGTH_GRID = 10**11  # points a unit
FARTHEST = 10**12  # an abscissa beyond this is reported as infinite
MAX_DEGREE_PRODUCT = 256

_ORIGIN, _LEFT, _UP = (0, 0), (-1, 0), (0, 1)


class Analysis:
    """See the functions of `stepsmith.stability` for the meaning of each property."""

    def __init__(self, phi: CharacteristicPolynomial) -> None:
        if phi.free_symbols:
            names = ", ".join(sorted(map(str, phi.free_symbols)))
            raise NotApplicableError(f"Give a value to {names} first, with the method's subs().")
        try:
            embed(value for row in phi.coefficients for value in row)
        except LimitError:
            phi = rational_and_consistent(phi)
        else:
            phi = phi if phi.tolerance is None else rational_and_consistent(phi)
        self.phi, self.tolerance = phi, phi.tolerance
        entries, width = embed(c for row in phi.coefficients for c in row), len(phi.coefficients[0])
        rows = (entries[i : i + width] for i in range(0, len(entries), width))
        # Roots that are zero for every z affect nothing.
        self.table: Table = list(itertools.dropwhile(lambda row: not any(row), rows))

    @cached_property
    def floats(self) -> Array:
        largest = max(abs(value) for row in self.table for value in row)
        return np.array([[float(value / largest) for value in row] for row in self.table])

    def roots(self, z: Any) -> Array:
        """The roots ζ at each z, along a new last axis, without those that are always zero."""
        return _floating.batched_roots(polyval(np.asarray(z), self.floats.T))

    def count_outside(self, z: Array, radius: Any) -> Array:
        return count_outside(polyval(z, self.floats.T), radius)

    def locus(self, theta: Array) -> Array:
        """Every z with a root e^(iθ), along a new last axis."""
        return _floating.batched_roots(polyval(np.exp(1j * theta), self.floats))

    @cached_property
    def rays(self) -> Rays:
        if (len(self.table) - 1) * (len(self.table[0]) - 1) > MAX_DEGREE_PRODUCT:
            raise LimitError(f"The degrees of Φ in ζ and z multiply to over {MAX_DEGREE_PRODUCT}.")
        return Rays(self.table)

    @cached_property
    def _lenient(self) -> "Analysis | None":
        """For rounded coefficients, the analysis that lets roots reach 1 + tolerance."""
        if self.tolerance is None:
            return None
        radius = 1 + exact(self.tolerance)
        rows = enumerate(self.phi.coefficients)
        return Analysis(CharacteristicPolynomial([[c * radius**j for c in row] for j, row in rows]))

    def is_stable(self, re: Number, im: Number) -> bool:
        if re == im == 0:
            return self.zero_stable
        lenient = self._lenient
        return is_stable_at(self.table, re, im) or bool(lenient and lenient.is_stable(re, im))

    @cached_property
    def _on_circle_at_origin(self) -> int | None:
        rho = [row[0] for row in self.table]
        count = roots_on_circle([(value, 0) for value in rho])
        if self._lenient is None or self.tolerance is None:
            return count
        roots = [complex(root) for root in certified_roots(rho)]
        on_circle = sum(abs(root) > 1 - self.tolerance for root in roots)
        if count is not None:
            return max(count, on_circle)
        # Rounding splits a double root by about the square root of the tolerance.
        spread = min(10 * math.sqrt(self.tolerance), 0.1)
        near = [root for root in self.roots(0.0) if abs(root) > 1 - spread]
        simple = all(abs(a - b) > max(spread, 1e-4) for a, b in itertools.combinations(near, 2))
        return on_circle if simple and self._lenient.zero_stable else None

    @cached_property
    def zero_stable(self) -> bool:
        return self._on_circle_at_origin is not None

    @cached_property
    def _has_principal_root(self) -> bool:
        return not sum(row[0] for row in self.table)

    @cached_property
    def strongly_stable(self) -> bool:
        return self._on_circle_at_origin == 1 and self._has_principal_root

    @cached_property
    def rho_infinity(self) -> float:
        top = [row[-1] for row in self.table]
        if not top[-1]:
            return math.inf
        if all(abs(value / top[-1]) < to_fmpq(exact(self.tolerance or 0)) for value in top[:-1]):
            return 0.0
        with flint.ctx.workprec(128):
            moduli = [float(midpoint(abs(root))) for root in certified_roots(top)]
        return max(moduli, default=0.0)

    def _has_pole(self, depth: Callable[[Any, Any], Any]) -> bool:
        """Whether a pole lies where `depth(re, im)` is not negative."""
        for bits in (128, 512, 2048):
            with flint.ctx.workprec(bits):
                depths = [depth(z.real, z.imag) for z in certified_roots(self.table[-1], bits)]
            if any(value > 0 for value in depths):
                return True
            if all(value < 0 for value in depths):
                return False
        return True

    def _interval(self, direction: tuple[int, int]) -> float:
        if not self.zero_stable:
            return 0.0
        length = self.rays.reach(_ORIGIN, direction, touches=True)
        if length == math.inf or self._lenient is None:
            return length
        # Rounding can push out a root that lies on the circle, or touches it. The margin is
        # believed only if it gains much: at a true crossing it gains next to nothing, and
        # at the origin, where consistency is exact, it would invent an interval.
        lenient = self._lenient.rays.reach(_ORIGIN, direction)
        return lenient if lenient == math.inf or lenient > 1.05 * length > 0 else length

    @cached_property
    def real_interval(self) -> float:
        return self._interval(_LEFT)

    @cached_property
    def imaginary_interval(self) -> float:
        return self._interval(_UP)

    @cached_property
    def _bounded(self) -> bool:
        """False only if the method is certainly unstable for all large z."""
        return self.rho_infinity <= 1 + 1e-9 + (self.tolerance or 0)

    @cached_property
    def a_stable(self) -> bool:
        return (
            self.zero_stable
            and self._bounded
            and not self._has_pole(lambda re, _: -re)
            and self.imaginary_interval == math.inf
        )

    @cached_property
    def l_stable(self) -> bool:
        undamped = any(row[-1] for row in self.table[:-1]) and self.tolerance is None
        return self.a_stable and self.rho_infinity == 0 and not undamped

    @cached_property
    def _edges(self) -> Rays:
        """The tests for unbounded edges, which rounding spoils where ρ∞ is 1."""
        if self._lenient and self.tolerance and abs(self.rho_infinity - 1) <= self.tolerance:
            return self._lenient.rays
        return self.rays

    @cached_property
    def angle(self) -> float | None:
        if self.a_stable:
            return 90.0
        if not (self.zero_stable and self._bounded and self.real_interval == math.inf):
            return None

        def sector_is_stable(n: int) -> bool:
            with flint.ctx.workprec(128):
                pair = flint.arb.sin_cos_pi_fmpq(flint.fmpq(n, 180 * ANGLE_GRID))
            sine, cosine = (flint.fmpq(round(midpoint(part) * 2**56), 2**56) for part in pair)
            return not self._has_pole(
                lambda re, im: -re * sine - abs(im) * cosine
            ) and self._edges.is_stable(_ORIGIN, (-cosine, sine))

        guess = _floating.locus_minimum(self.locus, lambda z: np.abs(np.angle(-z, deg=True)))
        return (
            last_true(sector_is_stable, guess * ANGLE_GRID, 0, 90 * ANGLE_GRID) / ANGLE_GRID or None
        )

    @cached_property
    def abscissa(self) -> float:
        if self.a_stable:
            return 0.0

        def half_plane_is_stable(n: int) -> bool:
            edge = flint.fmpq(n, LENGTH_GRID)
            no_pole = not self._has_pole(lambda re, _: edge - re)
            return no_pole and self._edges.is_stable((edge, 0), _UP)

        farthest = -FARTHEST * LENGTH_GRID
        if not self._bounded or (self.rho_infinity > 0.99 and not half_plane_is_stable(farthest)):
            return -math.inf
        guess = _floating.locus_minimum(self.locus, np.real)
        found = last_true(half_plane_is_stable, guess * LENGTH_GRID, farthest, 1)
        return -math.inf if found == farthest else found / LENGTH_GRID

    @cached_property
    def half_width(self) -> float:
        if self.a_stable:
            return math.inf
        if not (self.zero_stable and self._bounded and self.real_interval == math.inf):
            return 0.0
        on_axis = (
            self.rays.reach(_ORIGIN, _UP) if self.tolerance is None else self.imaginary_interval
        )
        if on_axis == math.inf and not self._has_pole(lambda re, _: -re):
            return math.inf

        def strip_is_stable(n: int) -> bool:
            edge = flint.fmpq(n, LENGTH_GRID)
            no_pole = not self._has_pole(lambda re, im: (edge - abs(im)).min(-re))
            return no_pole and self._edges.is_stable((0, edge), _LEFT)

        guess = _floating.locus_minimum(
            self.locus, lambda z: np.where(z.real < -1e-9, np.abs(z.imag), np.inf)
        )
        beyond = math.floor(min(on_axis, FARTHEST) * LENGTH_GRID) + 1
        return last_true(strip_is_stable, guess * LENGTH_GRID, 0, beyond) / LENGTH_GRID

    @cached_property
    def asymptotic_limit(self) -> float | None:
        if not (self.zero_stable and self._has_principal_root):
            return None
        if not self.strongly_stable:
            return 0.0
        if len(self.table) < 3:
            return -math.inf
        # Floats cannot follow a root through one that stands still, so those are divided out.
        columns = [list(column) for column in zip(*self.table, strict=True)]
        still = functools.reduce(gcd, filter(any, columns))
        if len(still) == 1:
            return _floating.first_tie(self.floats)
        moving = [divide(column, still)[0] for column in columns]
        largest = max(abs(value) for column in moving for value in column)
        table = np.array([[float(value / largest) for value in column] for column in moving]).T
        return _floating.first_tie(table, max(abs(complex(r)) for r in certified_roots(still)))


@functools.singledispatch
def analysis(method: Any, tolerance: float | None = None) -> Analysis:
    """Return the analysis of a method or of a Φ. A kind with no polynomial registers its own."""
    if isinstance(method, CharacteristicPolynomial):
        if tolerance is not None:
            method = CharacteristicPolynomial(method.coefficients, tolerance or None)
        return _cached(method)
    return _cached(require_method(method).characteristic_polynomial(tolerance))


_cached = functools.lru_cache(maxsize=256)(Analysis)
