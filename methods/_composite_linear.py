"""The characteristic polynomial of a composite step, by eliminating its stages on y' = λy."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from stepsmith.methods._numbers import is_zero
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._scalars import scalars
from stepsmith.methods._stage import Equation, history_length, weights_of

#: Coefficients by the powers of ζ and z.
_Poly: TypeAlias = dict[tuple[int, int], Any]


def _add_product(total: _Poly, first: _Poly, second: _Poly) -> _Poly:
    for (j, m), a in first.items():
        for (k, n), b in second.items():
            total[j + k, m + n] = a * b + total.get((j + k, m + n), 0)
    return total


def step_polynomial(
    equations: Sequence[Equation], kept: int, tolerance: float | None
) -> CharacteristicPolynomial:
    """Return Φ, where the derivatives of equation `kept` are those that join the past.

    Two sequences carry the past: the states, and the values whose derivatives are kept. Each
    stage is linear in both, and each sequence must continue with its own stage.
    """
    points, last = history_length(equations), len(equations) - 1
    with scalars(weights_of(equations)) as field:
        one = field.ratio(1)
        # Stage i is (parts[i][0]·states + parts[i][1]·kept values) / denominator.
        denominator: _Poly = {(0, 0): one}
        parts: list[list[_Poly]] = []
        for index, equation in enumerate(equations):
            own: _Poly = {(0, 0): one}
            new: list[_Poly] = [{}, {}]
            for term, weight in zip(
                equation.terms, field.vector(weights_of([equation])), strict=True
            ):
                power = term.derivative + term.blended
                if term.source == index:
                    _add_product(own, {(0, power): weight}, {(0, 0): -one})
                elif term.source < 0:
                    sequence = new[term.derivative > 0 and kept != last]
                    _add_product(sequence, {(points + term.source, power): weight}, denominator)
                else:
                    for total, part in zip(new, parts[term.source], strict=True):
                        _add_product(total, {(0, power): weight}, part)
            parts = [[_add_product({}, own, part) for part in pair] for pair in parts] + [new]
            denominator = _add_product({}, own, denominator)
            if index == kept:
                kept_parts, kept_denominator = [dict(part) for part in new], denominator
        shift = {(points, 0): -one}
        phi = _add_product(parts[last][0], shift, denominator)
        if kept != last:
            diagonal = _add_product(kept_parts[1], shift, kept_denominator)
            across = _add_product({}, parts[last][1], {(0, 0): -one})
            phi = _add_product(_add_product({}, across, kept_parts[0]), phi, diagonal)
        sign = one if kept != last else -one
        terms = {key: field.number(sign * value) for key, value in phi.items()}
    rows, columns = zip(*(key for key, value in terms.items() if not is_zero(value)), strict=True)
    table = [
        [terms.get((j, m), 0) for m in range(max(columns) + 1)]
        for j in range(min(min(rows), max(rows) - 1), max(rows) + 1)
    ]
    return CharacteristicPolynomial(table, tolerance or field.tolerance)
