"""Exact stability on the oscillator: the critical frequency, and unconditional stability."""

import functools
import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NoReturn

from stepsmith.methods import (
    CharacteristicPolynomial,
    InputError,
    Method,
    NotApplicableError,
    SecondOrder,
)
from stepsmith.methods._balls import real_root, real_roots
from stepsmith.methods._field import unembed
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import Number, Reader, free_symbols, sign, to_float
from stepsmith.methods._univariate import divide, gcd, trimmed
from stepsmith.stability._amplification import oscillator_of
from stepsmith.stability._analysis import Analysis, analysis
from stepsmith.stability._circle import roots_on_circle
from stepsmith.stability._univariate import derivative

_ORIGIN, _RIGHT, _UP = (0, 0), (1, 0), (0, 1)


def damping_ratio(xi: Any) -> Number:
    value = Reader().number(xi, "xi")
    if free_symbols([value]) or sign(value) < 0:
        raise InputError(f"The damping ratio xi must be a number that is not negative, not {xi}.")
    return value


def in_frequency(scheme: SecondOrder, xi: Number, tolerance: float | None = None) -> Analysis:
    """Return the analysis of a scheme's polynomial with Ω in the place of z."""
    return analysis(oscillator_of(scheme, tolerance).in_frequency(xi))


def nearest_root(polynomial: Any, value: float) -> Number:
    """Return the real root of an integer polynomial that a float stands for, exactly."""
    distances = [abs(float(root) - value) for root in real_roots(polynomial, 96)]
    return real_root(map(Fraction, map(int, polynomial.coeffs())), distances.index(min(distances)))


def stable_reach(found: Analysis) -> float:
    """Return the first unstable Ω of a polynomial in r and Ω."""
    length = found.rays.reach(_ORIGIN, _RIGHT, touches=True)
    if length == math.inf or found.tolerance is None:
        return length
    # Rounding can push out roots that lie on the circle. A margin undoes that, but also hides
    # a slow true growth up to some Ω; that Ω gives itself away by moving with the margin.
    narrow, wide = (
        Analysis(CharacteristicPolynomial(found.phi.coefficients, margin))._lenient
        for margin in (found.tolerance, 16 * found.tolerance)
    )
    first, second = (x.rays.reach(_ORIGIN, _RIGHT) if x else length for x in (narrow, wide))
    return first if first > 1.05 * length and second <= 1.05 * first else length


class SchemeAnalysis(Analysis):
    """The analysis of Φ on y'' = λ² y, where only the imaginary axis has a meaning."""

    def __init__(self, scheme: SecondOrder, tolerance: float | None) -> None:
        super().__init__(scheme.characteristic_polynomial(tolerance))
        self._scheme, self._given_tolerance = scheme, tolerance

    @cached_property
    def zero_stable(self) -> bool:
        """Whether ρ has its roots in the disc, and at most double ones on the circle."""
        columns = [list(column) for column in zip(*self.table, strict=True)]
        # A factor of every column only passes values on, and is judged apart.
        shared = functools.reduce(gcd, columns[1:], gcd(columns[0], [])) if columns[0][-1] else []
        if not shared:
            return False
        rho = divide(columns[0], shared)[0]
        double = gcd(rho, derivative(rho))
        return all(map(self._meets_root_condition, (shared, double, divide(rho, double)[0])))

    def _meets_root_condition(self, poly: list[Any]) -> bool:
        if self.tolerance is None:
            return roots_on_circle([(value, 0) for value in trimmed(poly)]) is not None
        rows = [[unembed(value)] for value in poly]
        return Analysis(CharacteristicPolynomial(rows, self.tolerance)).zero_stable

    @cached_property
    def imaginary_interval(self) -> float:
        return stable_reach(in_frequency(self._scheme, Fraction(0), self._given_tolerance))

    def _first_order_only(self) -> NoReturn:
        raise NotApplicableError(
            "That question is about methods for y' = f. For a second-order scheme ask for "
            "is_unconditionally_stable, critical_frequency, rho_infinity or spectrum."
        )

    _refused: Any = property(_first_order_only)
    a_stable = l_stable = strongly_stable = angle = abscissa = _refused
    half_width = asymptotic_limit = real_interval = _refused


@analysis.register
def _of_scheme(method: SecondOrder, tolerance: float | None = None) -> Analysis:
    return _cached(method, tolerance)


_cached = functools.lru_cache(maxsize=256)(SchemeAnalysis)


def _limit(method: Method, xi: Any, tolerance: float | None) -> tuple[Analysis, float]:
    ratio = damping_ratio(xi)
    if isinstance(require_method(method), SecondOrder):
        found = in_frequency(method, ratio, tolerance)  # type: ignore[arg-type]
        return found, stable_reach(found)
    if ratio != 0:
        raise NotApplicableError(
            "For a first-order method this is decided without damping; with it, see angle()."
        )
    found = analysis(method, tolerance)
    return found, found.imaginary_interval


def critical_frequency(method: Method, *, xi: Any = 0, tolerance: float | None = None) -> Number:
    """Return the Ω = ωh at which a method stops being stable on the oscillator, or infinity.

    `xi` is the damping ratio. The result is exact, or a float for rounded coefficients.

    >>> from stepsmith import derive
    >>> critical_frequency(derive.newmark("1/6")), critical_frequency(derive.hht(0.3))
    (2*sqrt(3), inf)
    """
    found, length = _limit(method, xi, tolerance)
    if length == math.inf or found.tolerance is not None:
        return length
    direction = _RIGHT if isinstance(method, SecondOrder) else _UP
    return nearest_root(found.rays._critical(_ORIGIN, direction), length) if length else Fraction(0)


def is_unconditionally_stable(
    method: Method, *, xi: Any = 0, tolerance: float | None = None
) -> bool:
    """Decide whether, at every Ω > 0, all roots lie in the disc and those on the circle are simple.

    >>> from stepsmith import derive
    >>> [is_unconditionally_stable(derive.wilson(theta)) for theta in (1.366, 1.3661)]
    [False, True]
    """
    return _limit(method, xi, tolerance)[1] == math.inf


def as_float(frequency: Number) -> float:
    return frequency if isinstance(frequency, float) else to_float(frequency)
