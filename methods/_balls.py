"""Certified enclosures of exact numbers, and real roots of rational polynomials."""

import functools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import flint

from stepsmith.methods._errors import InputError, LimitError
from stepsmith.methods._numbers import Number, from_sympy


def to_fmpq(value: Any) -> Any:
    return flint.fmpq(int(value.numerator), int(value.denominator))


def from_fmpq(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def midpoint(enclosure: Any) -> Fraction:
    mantissa, exponent = enclosure.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def real_roots(polynomial: Any, bits: int = 64) -> list[Any]:
    """Return disjoint balls around the distinct real roots of a flint polynomial, ascending."""
    with flint.ctx.workprec(bits):
        roots = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=midpoint)


@functools.lru_cache(maxsize=512)
def _real_roots_of(coefficients: tuple[int, ...], bits: int) -> list[Any]:
    return real_roots(flint.fmpz_poly(list(coefficients)), bits)


def real_root(coefficients: Iterable[Any], index: int) -> Number:
    """Return real root number `index` (distinct, ascending, from 0) as an exact number.

    The rational coefficients run from the constant term up.
    """
    return _real_root(tuple(map(to_fmpq, coefficients)), index)


@functools.lru_cache(maxsize=512)  # a tableau names each of its nodes many times
def _real_root(coefficients: tuple[Any, ...], index: int) -> Number:
    import sympy

    polynomial = flint.fmpq_poly(list(coefficients)).numer()
    factors = [factor for factor, _ in polynomial.factor()[1]]
    bits = 128 + 4 * polynomial.height_bits()
    roots = [
        (midpoint(root), rank, factor)
        for factor in factors
        for rank, root in enumerate(real_roots(factor, bits))
    ]
    _, rank, factor = sorted(roots, key=lambda root: root[0])[index]
    minimal = sympy.Poly([int(c) for c in reversed(factor.coeffs())], sympy.Symbol("x"))
    return from_sympy(sympy.CRootOf(minimal, rank, radicals=factor.degree() <= 2))


def ball(value: Number, bits: int) -> Any:
    """Return a flint `arb` that contains `value`, computed with `bits` of working precision."""
    with flint.ctx.workprec(bits):
        return _enclose(value, bits)


def _enclose(value: Any, bits: int) -> Any:
    if isinstance(value, Fraction | int) or value.is_Rational:
        return flint.arb(to_fmpq(value))
    if value.is_Add:
        return sum(_enclose(term, bits) for term in value.args)
    if value.is_Mul:
        return math.prod(_enclose(factor, bits) for factor in value.args)
    if value.is_Pow and value.exp.is_Rational:
        base = _enclose(value.base, bits)
        if value.exp.q > 1 and base < 0:
            raise InputError(f"{value} is not real.")
        base = base.root(int(value.exp.q)) if value.exp.q > 1 else base
        # Repeated products keep a ball about zero finite; arb's power does not.
        power = math.prod([base] * abs(int(value.exp.p)))
        return power if value.exp > 0 else 1 / power
    name = type(value).__name__
    if name == "Pi":
        return flint.arb.pi()
    if name == "Exp1":
        return flint.arb(1).exp()
    if name in ("sin", "cos", "tan", "cot", "exp", "log", "atan", "acos", "asin"):
        return getattr(_enclose(value.args[0], bits), name)()
    if name == "ComplexRootOf":
        roots = _real_roots_of(tuple(int(c) for c in reversed(value.poly.all_coeffs())), bits)
        if value.index >= len(roots):
            raise InputError(f"{value} is not real.")
        return roots[value.index]
    if name in ("AlgebraicNumber", "GoldenRatio"):
        return _enclose(value.as_expr().expand(func=True), bits)
    if value.free_symbols:
        raise InputError(f"{value} is a free symbol, so it has no numerical value.")
    raise LimitError(f"{value} is not made of rationals, roots, pi and elementary functions.")
