"""The values of one parameter for which a family is A-stable.

A-stability changes only where a root meets the unit circle, or a pole meets the axis, at some
z = iy. That happens on curves in the plane of z² and the parameter. Between the parameter values
at which the curves cross, turn or escape the answer is the same, so one exact test settles it.
"""

import functools
import itertools
from fractions import Fraction
from typing import Any

import numpy as np

from stepsmith.methods import InputError, LimitError, Method
from stepsmith.methods._balls import from_fmpq, midpoint, real_root, real_roots, to_fmpq
from stepsmith.methods._numbers import Number, to_sympy
from stepsmith.stability._elimination import coefficient_polys, eliminate
from stepsmith.stability._isolation import ball_end, short_between
from stepsmith.stability._measures import is_a_stable, is_stable, spectral_radius
from stepsmith.stability._study import Family, only_symbol
from stepsmith.stability._unconditional import PARAMETER_RING, distinct_factors, leading_coefficient

_ROOT, _Z, _PARAMETER = range(3)
_PROBES = 1j * np.geomspace(0.01, 1000, 200).round(3)
_MAX_SIZE = 330
# Ends are exact numbers up to the first degree, and are tested themselves up to the second.
_EXACT_DEGREE, _TESTED_DEGREE = 12, 2


def a_stable_range(family: Family) -> Any:
    """Return the sympy set of all values of the parameter for which a family is A-stable.

    `family` is a method with one free symbol, or a function that makes one from a symbol. Its
    coefficients must be rational functions of the parameter. Every interval is decided exactly,
    and so is every single point that is rational or a square root. Other ends follow by
    continuity; if their degree is above 12 they are given as decimals, to 30 digits.

    >>> from stepsmith import derive
    >>> a_stable_range(lambda a: derive.a_bdf(2, a))
    Interval.Ropen(-1, 1)
    """
    import sympy

    method = family(sympy.Symbol("p")) if callable(family) else family
    symbol = only_symbol(method)

    def holds(value: Number) -> bool:
        try:
            phi = method.subs({symbol: value}).characteristic_polynomial(0)
        except LimitError:
            raise
        except InputError:
            return False  # there is no method at this value
        # Floats point to the likeliest counterexample, and one exact test of it is quick.
        worst = _PROBES[spectral_radius(phi, _PROBES).argmax()]
        return is_stable(phi, worst) and is_a_stable(phi)

    equations, poles = _equations(method, symbol)
    factors = {str(f): f for equation in equations for f, _ in equation.factor()[1]}.values()
    roots = [(ball, f, rank) for f in factors for rank, ball in enumerate(real_roots(f, 256))]
    roots.sort(key=lambda root: midpoint(root[0]))
    outside = 2 + max((abs(midpoint(ball)) for ball, *_ in roots), default=Fraction(0))
    lows = [-outside, *(ball_end(ball, 1) for ball, *_ in roots)]
    highs = [*(ball_end(ball, -1) for ball, *_ in roots), outside]
    inside = [holds(from_fmpq(short_between(*pair))) for pair in zip(lows, highs, strict=True)]
    pieces, start, is_open = [], -sympy.oo, True
    for root, (before, after) in zip(roots, itertools.pairwise(inside), strict=True):
        factor = root[1]
        if factor.degree() <= _TESTED_DEGREE:
            included = holds(_number(*root))
        else:
            included = (before or after) and all(pole.gcd(factor).degree() < 1 for pole in poles)
        if before == included == after:
            continue
        end = to_sympy(_number(*root))
        if before:
            pieces.append(sympy.Interval(start, end, is_open, not included))
        elif not after:
            pieces.append(sympy.FiniteSet(end))
        start, is_open = end, not included
    if inside[-1]:
        pieces.append(sympy.Interval(start, sympy.oo, is_open))
    return sympy.Union(*pieces)


def _number(ball: Any, factor: Any, rank: int) -> Number:
    import sympy

    if factor.degree() > _EXACT_DEGREE:
        return sympy.Float(to_sympy(midpoint(ball)), 30)
    return real_root([Fraction(int(c)) for c in factor.coeffs()], rank)


def _equations(method: Method, symbol: Any) -> tuple[list[Any], list[Any]]:
    """Return polynomials whose roots hold every end, and those where there is no method."""
    import sympy

    phi = method.characteristic_polynomial(0)
    values = [*(c for row in phi.coefficients for c in row), *method._numbers()]
    field = sympy.QQ.frac_field(symbol)
    try:
        ratios = [field.from_sympy(to_sympy(value)) for value in values]
    except (ValueError, sympy.polys.CoercionFailed):
        raise LimitError(
            "A range needs coefficients that are ratios of rational polynomials; use scan()."
        ) from None

    def lifted(poly: Any) -> Any:
        return PARAMETER_RING.from_dict({(0, 0, n): to_fmpq(c) for (n,), c in poly.terms()})

    common = functools.reduce(lambda a, b: a.lcm(b), (ratio.denom for ratio in ratios))
    zeta, z, _ = PARAMETER_RING.gens()
    powers = itertools.product(range(phi.degree + 1), range(len(phi.coefficients[0])))
    whole = sum(
        lifted(ratio.numer * (common // ratio.denom)) * zeta**j * z**m
        for (j, m), ratio in zip(powers, ratios, strict=False)
    )
    curves = distinct_factors([*_curves(whole), lifted(common), z])
    moving = [curve for curve in curves if curve.degrees()[_Z]]
    equations = [coefficient_polys(curve, _Z, _PARAMETER)[-1] for curve in curves]
    pairs = [*itertools.combinations(moving, 2), *((c, c.derivative(_Z)) for c in moving)]
    equations += [eliminate(first, second, _Z, _PARAMETER) for first, second in pairs]
    return equations, coefficient_polys(lifted(common), _Z, _PARAMETER)


def _curves(phi: Any) -> list[Any]:
    """Return polynomials in z² and the parameter that vanish where stability may change."""
    factors = distinct_factors([phi])
    moving = [factor for factor in factors if factor.degrees()[_ROOT]]
    degrees = [sum(factor.degrees()[variable] for factor in moving) for variable in range(3)]
    if degrees[_ROOT] ** 2 * degrees[_Z] * degrees[_PARAMETER] > _MAX_SIZE:
        raise LimitError(
            "The degrees of Φ are too high for an exact range: scan() the measure 'a_stable'."
        )
    curves = [leading_coefficient(factor, _ROOT) for factor in factors]
    for factor in moving:
        on_circle = factor.resultant(_mirrored(factor), _ROOT)
        if not on_circle.is_zero():
            curves.append(on_circle)
            continue
        # These roots are symmetric about the circle, and leave it only by colliding.
        curves.append(factor.discriminant(_ROOT))
    curves += [a.resultant(b, _ROOT) for a, b in itertools.combinations(moving, 2)]
    return [_in_square(curve) for curve in distinct_factors(curves)]


def _mirrored(poly: Any) -> Any:
    """Return ζ^degree poly(1/ζ, −z), which on |ζ| = 1, z = iy vanishes together with poly."""
    degree, terms = poly.degrees()[_ROOT], poly.to_dict().items()
    return PARAMETER_RING.from_dict(
        {(degree - j, m, n): (-1) ** int(m) * c for (j, m, n), c in terms}
    )


def _in_square(curve: Any) -> Any:
    mirror = _mirrored(curve)
    even = curve if mirror == curve else curve * mirror
    return PARAMETER_RING.from_dict({(0, m // 2, n): c for (_, m, n), c in even.to_dict().items()})
