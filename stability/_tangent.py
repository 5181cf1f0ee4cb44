"""The tangent of the stability angle as an algebraic number."""

import itertools
import math
from fractions import Fraction
from typing import Any

from stepsmith.methods import LimitError, NotApplicableError
from stepsmith.methods._balls import real_root, real_roots
from stepsmith.methods._field import Element
from stepsmith.methods._numbers import to_sympy
from stepsmith.stability._analysis import ANGLE_GRID, Analysis, analysis
from stepsmith.stability._elimination import coefficient_polys, eliminate
from stepsmith.stability._rays import RING

_MAX_SIZE = 60
_SLOPE = 2


def angle_tangent(method: Any) -> Any:
    """Return tan α exactly, as a sympy number: `oo` if A-stable, None without a sector.

    The edge z = r(−1 + iT) of the widest sector touches the boundary locus, or is its direction
    at the origin or at infinity. Each case is a polynomial equation in T, and the certified
    angle picks the root. The coefficients must be exact rationals.

    >>> from stepsmith import derive
    >>> angle_tangent(derive.bdf(3))
    329*sqrt(35)/135
    """
    import sympy

    found = analysis(method)
    if found.angle is None or found.a_stable:
        return sympy.oo if found.a_stable else None
    if found.tolerance is not None or isinstance(found.table[0][0], Element):
        raise NotApplicableError("The exact tangent needs exact rational coefficients.")
    low, high = (math.tan(math.radians(found.angle + n / ANGLE_GRID)) for n in (-0.01, 1.01))
    matches = {
        real_root(map(Fraction, map(int, factor.coeffs())), index)
        for equation in _equations(found)
        for factor, _ in equation.factor()[1]
        for index, root in enumerate(real_roots(factor))
        if low <= float(root) <= high
    }
    if len(matches) != 1:
        raise LimitError("The certified angle does not single out one algebraic number.")
    return to_sympy(matches.pop())


def _equations(found: Analysis) -> list[Any]:
    in_zeta, in_z = len(found.table) - 1, len(found.table[0]) - 1
    if in_zeta * in_z * min(in_zeta, in_z) > _MAX_SIZE:
        raise LimitError("The degrees of Φ are too high for an exact tangent; use angle().")
    _, r, slope = RING.gens()
    u, v = found.rays.on_circle((-r, r * slope))
    shared = u.gcd(v)
    first, second = (1, 0) if in_z <= in_zeta else (0, 1)
    curve = (u / shared).resultant(v / shared, first)
    factors = [factor for factor, _ in curve.factor()[1]]
    equations = [eliminate(f, g, second, _SLOPE) for f, g in itertools.combinations(factors, 2)]
    for factor in factors:
        powers = coefficient_polys(factor, second, _SLOPE)
        equations += [powers[0], powers[-1]]
        equations.append(eliminate(factor, factor.derivative(second), second, _SLOPE))
    return [equation for equation in equations if equation.degree() > 0]
