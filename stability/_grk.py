"""Order and stability of GRK methods, in closed form where a weight is not rational."""

import functools
import math
from functools import cached_property
from typing import Any

import numpy as np

from stepsmith.methods import GRK, GRKN, CharacteristicPolynomial, NotApplicableError
from stepsmith.methods._grk_linear import is_exact_oscillator, is_exponential
from stepsmith.methods._grk_order import grk_order, linear_error
from stepsmith.methods._numbers import Number, sign
from stepsmith.stability._accuracy import Accuracy, accuracy
from stepsmith.stability._analysis import Analysis, analysis
from stepsmith.stability._floating import Array
from stepsmith.stability._vibration import SchemeAnalysis, stable_reach

_TURNS = np.arange(-2, 2)  # the branches of the logarithm that a locus shows


class _NoPolynomial(NotApplicableError, AttributeError):
    """Lets `hasattr` find that there is no table, and tells everyone else why."""


class Exponential(Analysis):
    """R(z) = e^z, which is stable exactly where Re z ≤ 0. Its ρ∞ is taken along the real axis."""

    tolerance = None
    zero_stable = strongly_stable = a_stable = l_stable = True
    angle, abscissa, rho_infinity = 90.0, 0.0, 0.0
    half_width = real_interval = imaginary_interval = math.inf
    asymptotic_limit = -math.inf
    _signs: tuple[int, ...] = (1,)

    def __init__(self) -> None:
        """There is no polynomial to read."""

    def __getattr__(self, name: str) -> Any:
        raise _NoPolynomial("That needs a characteristic polynomial, and a weight is not rational.")

    def roots(self, z: Any) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            roots: Array = np.exp(np.multiply.outer(np.asarray(z, dtype=complex), self._signs))
        return roots

    def count_outside(self, z: Array, radius: Any) -> Array:
        return np.asarray(sum(way * z.real > np.log(radius) for way in self._signs))

    def locus(self, theta: Array) -> Array:
        return np.asarray(1j * np.add.outer(theta, 2 * np.pi * _TURNS))

    def is_stable(self, re: Number, im: Number) -> bool:
        return all(way * sign(re) <= 0 for way in self._signs)


class ExactOscillator(Exponential):
    """The flow of y'' = λ²y. Where its roots e^(±z) meet, the matrix is ±I and so stays bounded."""

    rho_infinity = 1.0
    _signs = (1, -1)
    a_stable = l_stable = strongly_stable = angle = abscissa = SchemeAnalysis.angle
    half_width = asymptotic_limit = real_interval = SchemeAnalysis.angle


class RationalOscillator(SchemeAnalysis):
    """The analysis of a GRKN method with rational weights. Its Φ is even in z."""

    @cached_property
    def imaginary_interval(self) -> float:
        rows = ([-c if m % 4 else c for m, c in enumerate(row)] for row in self.phi.coefficients)
        return stable_reach(analysis(CharacteristicPolynomial(rows, self.tolerance)))


_rational_oscillator = functools.lru_cache(maxsize=64)(RationalOscillator)


@analysis.register
def _of_first_order(method: GRK, tolerance: float | None = None) -> Analysis:
    if is_exponential(method):
        return Exponential()
    return analysis(method.characteristic_polynomial(tolerance))


@analysis.register
def _of_second_order(method: GRKN, tolerance: float | None = None) -> Analysis:
    if is_exact_oscillator(method):
        return ExactOscillator()
    return _rational_oscillator(method, tolerance)


@accuracy.register(GRK)
@accuracy.register(GRKN)
def _accuracy(method: GRK | GRKN, tolerance: float | None = None) -> Accuracy:
    """The order is that in the method's setting; the constant is that of z^(p+1) in e^z − R(z)."""
    order = grk_order(method, method.setting, tolerance)
    constant = linear_error(method, order) if order and isinstance(method, GRK) else None
    return Accuracy(order, constant, constant)


def step_factor(method: GRK | GRKN, z: Any) -> Any:
    """Return R(z), or say what a method for y'' = f(y) has in its place."""
    if isinstance(method, GRKN):
        raise NotApplicableError("A method for y'' = f(y) has no R(z): see oscillator_matrix().")
    return method.stability_function(z)
