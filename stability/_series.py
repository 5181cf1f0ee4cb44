"""Φ(e^z, z) as a series: the order on y' = λy, and the cure for rounded coefficients."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

from stepsmith.methods import CharacteristicPolynomial
from stepsmith.methods._conditions import projection, taylor_weight
from stepsmith.methods._numbers import Number, approximation, is_zero, tidy

# Used where the coefficients are exact but lie in no number field that we can handle.
FALLBACK_TOLERANCE = 1e-40


def _weights(phi: CharacteristicPolynomial, q: int) -> list[Fraction]:
    """Return the weight of each coefficient in the z^q term of e^(−kz/2) Φ(e^z, z)."""
    centre, width = Fraction(phi.degree, 2), len(phi.coefficients[0])
    return [taylor_weight(q, m, j - centre) for j in range(phi.degree + 1) for m in range(width)]


def _terms(weights: Sequence[Fraction], values: Sequence[Number]) -> list[Number]:
    return [w * c for w, c in zip(weights, values, strict=True)]


def rational_and_consistent(phi: CharacteristicPolynomial) -> CharacteristicPolynomial:
    """Return Φ with rational coefficients, on the order conditions that it nearly meets."""
    tolerance = phi.tolerance or FALLBACK_TOLERANCE
    values = [approximation(c, 60) for row in phi.coefficients for c in row]
    rows, exact = [], True
    for q in range(sum(map(bool, values)) - 1):
        terms = _terms(weights := _weights(phi, q), values)
        if abs(sum(terms)) > Fraction(tolerance) * sum(map(abs, terms)):
            break
        rows.append(weights)
        exact = exact and not sum(terms)
    values, width = values if exact else projection(values, rows), len(phi.coefficients[0])
    table = [values[i : i + width] for i in range(0, len(values), width)]
    return CharacteristicPolynomial(table, tolerance)


def linear_accuracy(phi: CharacteristicPolynomial) -> tuple[int, Number | None]:
    """Return p and C such that the principal root is e^z − C z^(p+1) + …

    C is None if Φ is inconsistent or 1 is not a simple root at z = 0.
    """
    if phi.tolerance is not None and not phi.free_symbols:
        phi = rational_and_consistent(phi)
    values = [c for row in phi.coefficients for c in row]
    residuals = ((q, sum(_terms(_weights(phi, q), values))) for q in itertools.count())
    q, residual = next(pair for pair in residuals if not is_zero(pair[1]))
    slope = sum(j * row[0] for j, row in enumerate(phi.coefficients))
    return max(q - 1, 0), None if q < 2 or is_zero(slope) else tidy(residual / slope)
