"""The order conditions of a multistep formula, and the exact formula behind a rounded one."""

import functools
import itertools
import math
from fractions import Fraction

from stepsmith.methods._multistep import Multistep
from stepsmith.methods._numbers import (
    Number,
    approximation,
    is_zero,
    tidy,
    to_float,
    tolerance_for,
)
from stepsmith.methods._order import Failure, Order, near_miss_note


def taylor_weight(q: int, derivative: int, offset: Number) -> Number:
    """Return the given derivative of s**q / q! at `offset`."""
    power = q - derivative
    if power <= 0:
        return Fraction(power == 0)
    return offset**power * Fraction(1, math.factorial(power))


def _weights(formula: Multistep, q: int, centre: Number) -> list[Number]:
    """Return the weights of rho + sigma + delta in C_q, expanded about `centre`."""
    return [
        (-1 if derivative else 1) * taylor_weight(q, derivative, offset - centre)
        for derivative in range(3)
        for offset in formula.offsets
    ]


def _terms(formula: Multistep, q: int, centre: Number) -> list[Number]:
    values = formula.rho + formula.sigma + formula.delta
    return [w * c for w, c in zip(_weights(formula, q, centre), values, strict=True) if c != 0]


def condition(formula: Multistep, q: int) -> Number:
    """Return C_q, the coefficient of h^q y^(q) in the formula's residual about the new point."""
    return tidy(sum(_terms(formula, q, Fraction(1)), Fraction(0)))


@functools.lru_cache(maxsize=512)
def formula_order(formula: Multistep, tolerance: float | None = None) -> Order:
    """Return the order p: C_0 … C_p vanish and C_(p+1) does not. Inconsistent formulas get 0.

    Against a tolerance, a residual is measured relative to the sum of its terms' moduli, about
    the middle of the stencil where that sum is least: rounding errors scale with it.
    """
    symbolic = bool(formula.free_symbols)
    limit = None if symbolic else tolerance_for(formula.digits, tolerance)
    centre = Fraction(0) if symbolic else (formula.offsets[0] + formula.offsets[-1]) / 2
    unknowns = sum(value != 0 for value in formula.rho + formula.sigma + formula.delta)
    largest, relative = 0.0, 1.0
    for q in itertools.count():
        terms = _terms(formula, q, centre)
        residual = sum(terms, Fraction(0))
        if is_zero(residual):
            continue
        if not symbolic:
            size = sum(abs(approximation(term, 20)) for term in terms)
            relative = to_float(abs(approximation(residual, 20)) / size)
        # No formula has an order beyond twice its coefficients, whatever the tolerance.
        if limit is None or relative > limit or q > 2 * unknowns:
            break
        largest = max(largest, relative)
    doubt = near_miss_note(relative, decimals=limit is not None and q < 3)
    notes = ["The formula is inconsistent." if q < 2 else "", doubt]
    failure = Failure(f"C_{q} = 0", tidy(residual))
    return Order(max(q - 1, 0), limit, largest, [failure], " ".join(notes).strip())


@functools.lru_cache(maxsize=512)
def restored(formula: Multistep, tolerance: float | None = None) -> Multistep:
    """Return an exact formula nearby that meets the conditions which `formula` nearly meets.

    Rounding moves the principal root off the unit circle and the locus across the imaginary
    axis, so stability is decided on this formula instead.
    """
    order = formula_order(formula, tolerance)
    if order.tolerance is None or not order.largest_residual:
        return formula
    values = [approximation(c, 60) for c in formula.rho + formula.sigma + formula.delta]
    size = len(formula.rho)

    def rebuilt(new: list[Fraction]) -> Multistep:
        rho, sigma, delta = new[:size], new[size : 2 * size], new[2 * size :]
        return Multistep(rho, sigma, delta, offsets=formula.offsets, name=formula.name)

    simple = rebuilt([_simplest(value, order.tolerance) for value in values])
    if order and formula_order(simple) >= order:
        return simple
    rows = [[approximation(w, 60) for w in _weights(formula, q, 0)] for q in range(order + 1)]
    projected = projection(values, rows)
    return rebuilt(projected) if projected[formula.offsets.index(1)] else formula


def _simplest(value: Fraction, tolerance: float) -> Fraction:
    candidates = (value.limit_denominator(2**bits) for bits in itertools.count())
    return next(c for c in candidates if abs(c - value) <= Fraction(tolerance) * abs(value))


def projection(values: list[Fraction], rows: list[list[Fraction]]) -> list[Fraction]:
    """Return the vector annihilated by `rows` with the least relative change; zeros stay zero."""
    import flint

    from stepsmith.methods._balls import from_fmpq, to_fmpq

    scaled = [[to_fmpq(w * c) for w, c in zip(row, values, strict=True)] for row in rows]
    reduced, rank = flint.fmpq_mat(scaled).rref()
    matrix = flint.fmpq_mat(reduced.tolist()[:rank])
    ones = flint.fmpq_mat([[1]] * len(values))
    factors = ones - matrix.transpose() * (matrix * matrix.transpose()).solve(matrix * ones)
    return [c * from_fmpq(factor) for c, factor in zip(values, factors.entries(), strict=True)]
