"""Order and the three error measures."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import flint

from stepsmith.methods import Method, Multistep, NotApplicableError, Order
from stepsmith.methods._balls import from_fmpq, midpoint, real_roots, to_fmpq
from stepsmith.methods._conditions import condition, formula_order, restored
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import Number, approximation, is_zero, tidy


@dataclass(frozen=True)
class Accuracy:
    """The order and the error constants; a constant is None where it is not defined."""

    order: Order
    error_constant: Number | None
    scaled_error_constant: Number | None


@functools.singledispatch
def accuracy(method: Any, tolerance: float | None = None) -> Accuracy:
    """Each kind whose order needs no trees registers its own."""
    raise NotApplicableError(
        f"The order of a {require_method(method).kind} method does not follow from its "
        "stability: use catalog.properties(), or trees.order() for a tableau."
    )


@accuracy.register
def _of_formula(method: Multistep, tolerance: float | None = None) -> Accuracy:
    found = formula_order(method, tolerance)
    if not found:
        return Accuracy(found, None, None)
    formula = restored(method, tolerance)
    constant, weight = condition(formula, found + 1), sum(formula.sigma)
    return Accuracy(found, constant, None if is_zero(weight) else tidy(constant / weight))


def order(method: Method, tolerance: float | None = None) -> Order:
    """Return the order of a formula or scheme; 0 if it is inconsistent.

    With C_q = Σ ρ_j s_j^q/q! − Σ σ_j s_j^(q−1)/(q−1)! − Σ δ_j s_j^(q−2)/(q−2)!, a formula has
    order p when C_0 … C_p vanish and C_(p+1) does not. With symbols it is the generic order.

    >>> print(order(Multistep([-1, 1], ["1/2", "1/2"])).explain())
    Order 2, exactly. The first condition that fails is C_3 = 0, by -1/12.
    """
    return accuracy(method, tolerance).order


def error_constant(method: Method, tolerance: float | None = None) -> Number | None:
    """Return C_(p+1): one step from exact data has exact − computed ≈ C h^(p+1) y^(p+1)."""
    return accuracy(method, tolerance).error_constant


def scaled_error_constant(method: Method, tolerance: float | None = None) -> Number | None:
    """Return C_(p+1)/σ(1), which governs the global error."""
    return accuracy(method, tolerance).scaled_error_constant


def error_bound(method: Multistep, tolerance: float | None = None) -> float | None:
    """Return the L¹ norm of a formula's Peano kernel over |σ(1)|.

    It equals the modulus of the scaled error constant when the kernel keeps one sign, and
    cannot be made small by cancellation.

    >>> error_bound(Multistep([-1, 1], [0, 1]))
    0.5
    """
    if not isinstance(require_method(method), Multistep) or method.free_symbols:
        raise NotApplicableError("The error bound is defined for one formula without symbols.")
    if accuracy(method, tolerance).scaled_error_constant is None:
        return None
    p, formula = int(formula_order(method, tolerance)), restored(method, tolerance)
    offsets, rho, sigma, delta = (
        [to_fmpq(approximation(value, 60)) for value in row]
        for row in (formula.offsets, formula.rho, formula.sigma, formula.delta)
    )
    # At order 1 the terms in y'' are point masses of the kernel.
    total = sum(map(abs, delta)) if p == 1 else flint.fmpq(0)
    kernel = flint.fmpq_poly()
    for j in range(formula.steps, 0, -1):
        power = flint.fmpq_poly([offsets[j], -1]) ** p / math.factorial(p)
        slope = power.derivative()
        kernel += rho[j] * power + sigma[j] * slope - delta[j] * slope.derivative()
        total += _absolute_integral(kernel, offsets[j - 1], offsets[j])
    return float(from_fmpq(total / abs(sum(sigma))))


def _absolute_integral(poly: Any, low: Any, high: Any) -> Any:
    roots = [to_fmpq(midpoint(root)) for root in real_roots(poly, 96)]
    cuts = [low, *(root for root in roots if low < root < high), high]
    return sum(abs(b - a) for a, b in itertools.pairwise(map(poly.integral(), cuts)))
