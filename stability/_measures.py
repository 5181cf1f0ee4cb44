"""Stability questions. Each takes a method of any kind, or its characteristic polynomial.

A point z = hλ is stable when every root ζ of Φ(ζ, z) has |ζ| ≤ 1, and those on the circle are
simple. Yes-or-no answers are exact for exact coefficients. For rounded ones they allow the
`tolerance` that `tolerance_used` reports.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from stepsmith.methods import CharacteristicPolynomial, Method, exact
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._method import require_method
from stepsmith.stability._analysis import analysis
from stepsmith.stability._floating import Array
from stepsmith.stability._limit_roots import symbolic_rho_infinity

Subject: TypeAlias = Method | CharacteristicPolynomial


def characteristic_polynomial(
    method: Method, tolerance: float | None = None
) -> CharacteristicPolynomial:
    """Return Φ(ζ, z); its `as_expr()` is a sympy expression."""
    return require_method(method).characteristic_polynomial(tolerance)


def amplification_matrix(method: Method, z: Any = None) -> Any:
    """Return the sympy matrix of one step on y' = λy at z = hλ, by default a symbol.

    >>> from stepsmith import derive
    >>> amplification_matrix(derive.bdf(2))
    Matrix([
    [          0,            1],
    [1/(2*z - 3), -4/(2*z - 3)]])
    """
    return require_method(method).amplification_matrix(z)


def tolerance_used(method: Subject, tolerance: float | None = None) -> float | None:
    """Return the margin that stability decisions allow for this method; None if they are exact."""
    return analysis(method, tolerance).tolerance


def is_stable(method: Subject, z: Any, tolerance: float | None = None) -> bool:
    """Decide whether one point is stable. A float is taken as the decimal that it prints as."""
    if hasattr(z, "as_real_imag"):
        re, im = z.as_real_imag()
    else:
        re, im = (z.real, z.imag) if isinstance(z, complex | np.complexfloating) else (z, 0)
    return analysis(method, tolerance).is_stable(exact(re), exact(im))


def is_zero_stable(method: Subject, tolerance: float | None = None) -> bool:
    """Decide whether z = 0 is stable.

    >>> from stepsmith import derive
    >>> is_zero_stable(derive.bdf(6)), is_zero_stable(derive.bdf(7))
    (True, False)
    """
    return analysis(method, tolerance).zero_stable


def is_strongly_stable(method: Subject, tolerance: float | None = None) -> bool:
    """Decide whether z = 0 is stable, with 1 as the only root on the circle."""
    return analysis(method, tolerance).strongly_stable


def is_a_stable(method: Subject, tolerance: float | None = None) -> bool:
    """Decide whether every z with Re z ≤ 0 is stable."""
    return analysis(method, tolerance).a_stable


def is_l_stable(method: Subject, tolerance: float | None = None) -> bool:
    """Decide whether the method is A-stable with ρ∞ = 0."""
    return analysis(method, tolerance).l_stable


def is_i_stable(method: Subject, tolerance: float | None = None) -> bool:
    """Decide whether the whole imaginary axis is stable. Poles on the left are allowed."""
    return analysis(method, tolerance).imaginary_interval == math.inf


def angle(method: Subject, tolerance: float | None = None) -> float | None:
    """Return the half-opening in degrees of the widest stable sector, or None if there is none.

    The value is rounded down to 1e-10 degrees, and is 90 only for an A-stable method.

    >>> from stepsmith import derive
    >>> angle(derive.bdf(6)), angle(derive.nystrom(2))
    (17.8397777922, None)
    """
    return analysis(method, tolerance).angle


def abscissa(method: Subject, tolerance: float | None = None) -> float:
    """Return the largest a ≤ 0, to 1e-11, such that all of Re z < a is stable; else −inf."""
    return analysis(method, tolerance).abscissa


def half_width(method: Subject, tolerance: float | None = None) -> float:
    """Return the largest c, to 1e-11, such that the strip Re z < 0, |Im z| < c is stable."""
    return analysis(method, tolerance).half_width


def asymptotic_limit(method: Subject, tolerance: float | None = None) -> float | None:
    """Return the first real z < 0 at which a parasitic root is as large as the principal one.

    It is found in floating point, to nine digits. It is −inf if that never happens, 0 for a
    weakly stable method, and None for one that is not zero-stable.
    """
    return analysis(method, tolerance).asymptotic_limit


def rho_infinity(method: Subject, tolerance: float | None = None) -> Any:
    """Return the limit of the largest root modulus as z → ∞: a float, or a formula in symbols."""
    if isinstance(method, Method) and method.free_symbols:
        return symbolic_rho_infinity(method)
    return analysis(method, tolerance).rho_infinity


def real_interval(method: Subject, tolerance: float | None = None) -> float:
    """Return the largest r such that the real interval (−r, 0] is stable."""
    return analysis(method, tolerance).real_interval


def imaginary_interval(method: Subject, tolerance: float | None = None) -> float:
    """Return the largest r such that the interval from −ir to ir is stable, ends aside."""
    return analysis(method, tolerance).imaginary_interval


def spectral_radius(method: Subject, z: Any) -> Any:
    """Return the largest root modulus at a point, or at each of an array, in floating point."""
    return np.abs(analysis(method).roots(np.asarray(z, dtype=complex))).max(axis=-1, initial=0.0)


def damping(method: Subject, z: Any) -> Any:
    """Return −log of the spectral radius. The exact flow has damping −Re z."""
    with np.errstate(divide="ignore"):
        return -np.log(spectral_radius(method, z))


def boundary_locus(method: Subject, points: int = 1001) -> Array:
    """Return the z at which a root is e^(iθ), for `points` values of θ from 0 to 2π.

    There is one column for each branch, or a flat array if there is one branch. The locus
    holds the boundary of the region, but loops of it may bound nothing. Poles are NaN.
    """
    from scipy.optimize import linear_sum_assignment

    z = analysis(method).locus(np.linspace(0, 2 * np.pi, whole_number(points, "points", 2)))
    for i in range(1, len(z) if z.shape[1] > 1 else 0):
        # Distance on the Riemann sphere keeps a branch together through a pole.
        old, new = z[i - 1, :, None], z[i]
        distance = np.abs(old - new) / np.hypot(1, np.abs(old)) / np.hypot(1, np.abs(new))
        z[i] = new[linear_sum_assignment(distance)[1]]
    z[np.abs(z) > 1e12] = np.nan
    return z[:, 0] if z.shape[1] == 1 else z
