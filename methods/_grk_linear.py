"""What a GRK method does on linear equations."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from stepsmith.methods._errors import InputError, NotApplicableError
from stepsmith.methods._grk_algebra import Ratio, Scalars, product
from stepsmith.methods._grk_weight import COSH, COSHC, PHI, SINH, SINHC, GRKWeight, Terms
from stepsmith.methods._numbers import Number, is_zero, to_float, to_sympy

if TYPE_CHECKING:
    from stepsmith.methods._grk import GRK, GRKN


def require_rational(weights: Iterable[GRKWeight]) -> None:
    for name in (name for weight in weights for name, _ in weight.functions):
        raise NotApplicableError(
            f"A weight holds {name}, so there is no characteristic polynomial; "
            "amplification_matrix() gives the closed form."
        )


def value_of(weight: GRKWeight, letters: Mapping[str, Ratio], scalars: Scalars) -> Ratio:
    """Return the rational part of a weight; letters that are not given are zero."""

    def polynomial(terms: Terms) -> Ratio:
        kept = ((w, c) for w, c in scalars.lift(terms).items() if set(w) <= set(letters))
        parts = (math.prod((letters[d] for d in w), start=Ratio([c])) for w, c in kept)
        return sum(parts, Ratio([]))

    result, bottom = polynomial(weight.numerator), polynomial(weight.denominator)
    for _ in range(weight.power):
        result /= bottom
    return result


def linear_letters(method: "GRK", scalars: Scalars) -> dict[str, Ratio]:
    """Return s, t, ... on y' = λy. Only in the scalar setting are the differences not zero."""
    z = Ratio([0 * scalars.one, scalars.one])
    letters = {"2": z}
    for stage, weight in enumerate(method.weights[1:-1] if method.setting == "scalar" else (), 3):
        node = Ratio([scalars.one / scalars.member(weight.constant)])
        letters[str(stage)] = (z * node * value_of(weight, letters, scalars) - z).reduced()
    return letters


@functools.lru_cache(maxsize=128)
def stability_ratio(
    method: "GRK", tolerance: float | None = None
) -> tuple[list[Number], list[Number]]:
    """Return P and Q with P/Q = 1 + z G(z), leaving out any named function."""
    scalars = Scalars(method._numbers())
    letters = linear_letters(method, scalars)
    weight = value_of(method.weights[-1], letters, scalars)
    if tolerance is not None and method.setting == "scalar":
        # The highest powers of s and t cancel, and rounding would leave a pole in their place.
        noise = tolerance * max(abs(to_float(c)) for c in method.weights[-1]._numbers())
        for part in (weight.top, weight.bottom):
            while len(part) > 1 and abs(to_float(scalars.lower(part[-1]))) < noise:
                part.pop()
    weight = weight.reduced()
    factor = Ratio(weight.bottom) + letters["2"] * Ratio(weight.top)
    return [scalars.lower(c) for c in factor.top], [scalars.lower(c) for c in weight.bottom]


def quotient(top: Sequence[Number], bottom: Sequence[Number], z: Any) -> Any:
    above, below = (sum(to_sympy(c) * z**k for k, c in enumerate(row)) for row in (top, bottom))
    if below == 0:
        raise InputError(f"The step has no solution at z = {z}: that is a pole.")
    return above / below


def oscillator_rows(method: "GRKN") -> list[list[Number]]:
    """Return the coefficients of det − trace ζ + ζ², cleared of denominators, in z = √s."""
    scalars = Scalars(method._numbers())
    s, one = Ratio([0 * scalars.one, scalars.one]), Ratio([scalars.one])
    p1, p2, q1, q2 = (value_of(w, {"2": s}, scalars) for w in method.position + method.velocity)
    shift = s * Ratio([scalars.member(method.first_node)])
    first, last = one + s * p2, q1 + shift * q2
    determinant = (first * last - (p1 + shift * p2) * s * q2).reduced()
    trace = (first + last).reduced()
    # The least common denominator is that of the trace times what the determinant adds to it.
    extra = Ratio([c * scalars.one for c in trace.bottom], determinant.bottom).reduced()
    rows = (
        product(determinant.top, extra.top),
        product([-c for c in trace.top], extra.bottom),
        product(trace.bottom, extra.bottom),
    )
    return [[value for c in row for value in (scalars.lower(c), 0)] for row in rows]


def exact_oscillator(node: Number) -> list[GRKWeight]:
    """Return the P1, P2, Q1 and Q2 that are exact on y'' = −αy + β."""
    return [
        GRKWeight({"": node}, functions={SINHC: 1, COSH: -node}),
        GRKWeight(functions={COSHC: 1}),
        GRKWeight(functions={COSH: 1, SINH: -node}),
        GRKWeight(functions={SINHC: 1}),
    ]


def is_exponential(method: "GRK") -> bool:
    """Decide whether R(z) is e^z."""
    if method.weights[-1].functions != ((PHI, 1),):
        return False
    top, bottom = (
        [(k, c) for k, c in enumerate(row) if not is_zero(c)] for row in stability_ratio(method)
    )
    return top == bottom


def is_exact_oscillator(method: "GRKN") -> bool:
    """Decide whether the oscillator matrix is that of the exact flow."""
    pairs = zip(method.position + method.velocity, exact_oscillator(method.first_node), strict=True)
    return all(
        weight.functions == wanted.functions
        and weight.denominator == wanted.denominator
        and tuple(term for term in weight.numerator if set(term[0]) <= {"2"}) == wanted.numerator
        for weight, wanted in pairs
    )
