"""Φ(e^z, z) as a series, which gives the cure for rounded coefficients."""

from collections.abc import Sequence
from fractions import Fraction

from stepsmith.methods import CharacteristicPolynomial
from stepsmith.methods._conditions import projection, taylor_weight
from stepsmith.methods._numbers import Number, approximation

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
