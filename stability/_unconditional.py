"""The values of one parameter for which a method is unconditionally stable.

Stability changes only across certain curves in the plane of Ω and the parameter. Between the
parameter values at which those curves cross, turn or escape, the answer is the same, so one
exact test for each interval and each end settles the whole line.
"""

import itertools
from fractions import Fraction
from typing import Any

import flint

from stepsmith.methods import InputError, LimitError, Method, NotApplicableError, SecondOrder
from stepsmith.methods._balls import from_fmpq, midpoint, real_root, real_roots, to_fmpq
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import Number, to_sympy
from stepsmith.stability._amplification import oscillator_of
from stepsmith.stability._elimination import coefficient_polys
from stepsmith.stability._isolation import ball_end, short_between
from stepsmith.stability._vibration import damping_ratio, is_unconditionally_stable

PARAMETER_RING = flint.fmpq_mpoly_ctx.get(("r", "w", "p"), "lex")
_ROOT, _FREQUENCY, _PARAMETER = range(3)
_MAX_SIZE = 600


def unconditional_range(method: Method, *, xi: Any = 0) -> Any:
    """Return the sympy set of values of the one free parameter that are unconditionally stable.

    The coefficients must be rational functions of the parameter. The set is exact.

    >>> import sympy
    >>> from stepsmith import derive
    >>> unconditional_range(derive.wilson(sympy.Symbol("theta")))
    Interval(1/2 + sqrt(3)/2, oo)
    """
    import sympy

    if len(require_method(method).free_symbols) != 1:
        raise NotApplicableError(
            f"A range needs exactly one free parameter, and the method has "
            f"{len(method.free_symbols)}: use a sympy symbol for it, and subs() for any others."
        )
    (symbol,) = method.free_symbols

    def is_stable(value: Number) -> bool:
        try:
            member = method.subs({symbol: value})
            member.characteristic_polynomial(0)
        except LimitError:
            raise
        except InputError:
            return False  # there is no method at this value
        return is_unconditionally_stable(member, xi=xi, tolerance=0)

    critical = _critical_values(method, symbol, damping_ratio(xi))
    balls = real_roots(critical, 128)
    coefficients = [Fraction(int(c)) for c in critical.coeffs()]
    points = [real_root(coefficients, index) for index in range(len(balls))]
    outside = 2 + max((abs(midpoint(ball)) for ball in balls), default=Fraction(0))
    lows = [-outside, *(ball_end(ball, 1) for ball in balls)]
    highs = [*(ball_end(ball, -1) for ball in balls), outside]
    ends = itertools.pairwise([-sympy.oo, *map(to_sympy, points), sympy.oo])
    pieces = [
        sympy.Interval.open(*pair)
        for pair, low, high in zip(ends, lows, highs, strict=True)
        if is_stable(from_fmpq(short_between(low, high)))
    ]
    return sympy.Union(*pieces, sympy.FiniteSet(*map(to_sympy, filter(is_stable, points))))


def _critical_values(method: Method, symbol: Any, xi: Number) -> Any:
    """Return a squarefree integer polynomial whose roots hold every end of the range."""
    import sympy

    r, w = sympy.Dummy(), sympy.Dummy()
    if isinstance(method, SecondOrder):
        expression = oscillator_of(method).in_frequency(xi).as_expr(r, w)
    else:
        phi = method.characteristic_polynomial()
        expression = sympy.expand(phi.as_expr(r, sympy.I * w) * phi.as_expr(r, -sympy.I * w))

    def converted(value: Any) -> Any:
        try:
            terms = sympy.Poly(value, r, w, symbol, domain="QQ").terms()
        except (sympy.PolynomialError, sympy.polys.CoercionFailed):
            raise LimitError(
                "A range needs coefficients that are ratios of rational polynomials."
            ) from None
        # Without damping only Ω² appears, and it serves as well as Ω.
        stride = 2 if xi == 0 else 1
        return PARAMETER_RING.from_dict({(j, m // stride, n): to_fmpq(c) for (j, m, n), c in terms})

    top, bottom = map(converted, sympy.fraction(sympy.together(expression)))
    in_root, in_frequency, in_parameter = top.degrees()
    if in_root**2 * in_frequency * in_parameter > _MAX_SIZE:
        raise LimitError("The degrees of the method are too high for an exact range.")
    poles = [converted(sympy.denom(sympy.together(to_sympy(x)))) for x in method._numbers()]
    curves = distinct_factors([*_curves(top), bottom, *poles, PARAMETER_RING.gen(_FREQUENCY)])
    moving = [curve for curve in curves if curve.degrees()[_FREQUENCY]]
    equations = [leading_coefficient(curve, _FREQUENCY) for curve in curves]
    equations += [curve.discriminant(_FREQUENCY) for curve in moving]
    equations += [a.resultant(b, _FREQUENCY) for a, b in itertools.combinations(moving, 2)]
    product = flint.fmpz_poly([1])
    for factor in distinct_factors(equations):
        product *= coefficient_polys(factor, _ROOT, _PARAMETER)[0]
    return product


def _curves(poly: Any) -> list[Any]:
    """Return polynomials in Ω and the parameter that vanish where the root condition changes."""
    factors = distinct_factors([poly])
    curves = [leading_coefficient(factor, _ROOT) for factor in factors]
    factors = [factor for factor in factors if factor.degrees()[_ROOT]]
    for factor in factors:
        degree, terms = factor.degrees()[_ROOT], factor.to_dict()
        mirror = PARAMETER_RING.from_dict({(degree - j, m, n): c for (j, m, n), c in terms.items()})
        on_circle = factor.resultant(mirror, _ROOT)
        if not on_circle.is_zero():
            curves.append(on_circle)
            continue
        # These roots are symmetric about the circle, and leave it only by colliding.
        curves.append(factor.discriminant(_ROOT))
        curves += [factor.resultant(other, _ROOT) for other in factors if other != factor]
    return curves


def leading_coefficient(poly: Any, variable: int) -> Any:
    degree = poly.degrees()[variable]
    top = {powers: c for powers, c in poly.to_dict().items() if powers[variable] == degree}
    return PARAMETER_RING.from_dict(top) / PARAMETER_RING.gen(variable) ** degree


def distinct_factors(polys: list[Any]) -> list[Any]:
    found = {str(factor): factor for poly in polys for factor, _ in poly.factor()[1]}
    return list(found.values())
