"""What a second-order scheme does to u'' + 2ξω u' + ω² u = F, derived from its equations.

With c = 2ξΩ and k = Ω², a step is a linear system over polynomials in the shift r, c and k. Its
determinant P is the characteristic polynomial. Under a load e^(xt/h) the exact response is
1/(x² + cx + k) and the scheme's follows by Cramer's rule; the order is that of their difference.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import sympy
from sympy.polys.matrices import DomainMatrix

from stepsmith.methods._conditions import projection, taylor_weight
from stepsmith.methods._errors import InputError, LimitError, NotApplicableError
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import (
    Number,
    approximation,
    exact,
    from_sympy,
    is_zero,
    tidy,
    to_sympy,
    tolerance_for,
)
from stepsmith.methods._order import Failure, Order, near_miss_note
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._second_order import SecondOrder
from stepsmith.methods._updates import Quantity, Update, layout

#: The coefficient of r^j c^m k^l under the key (j, m, l).
Table: TypeAlias = dict[tuple[int, ...], Number]

_R, _C, _K = sympy.symbols("r c k", cls=sympy.Dummy)
_HIGHEST_WEIGHT = 80
_MAX_PARAMETERS = 8


class _Term(NamedTuple):
    """coefficient · e^(shift·x) · x^x · c^c · k^k, whose weight is x + c + 2k."""

    coefficient: Number
    shift: Number
    x: int
    c: int
    k: int


class _Leading(NamedTuple):
    """The first term of a series that does not vanish, and the largest of those before it."""

    weight: int
    c: int
    value: Number
    relative: float
    accepted: float


def require_scheme(method: Any) -> SecondOrder:
    if isinstance(method, SecondOrder):
        return method
    kind = require_method(method).kind
    raise NotApplicableError(f"A second-order scheme is needed here, not a {kind} method.")


def as_sympy(value: Any) -> Any:
    """Return a symbol or a complex number as it is, and read anything else exactly."""
    if isinstance(value, complex):
        return as_sympy(value.real) + sympy.I * as_sympy(value.imag)
    return value if isinstance(value, sympy.Basic) else to_sympy(exact(value))


def _row(update: Update, c: Any, k: Any) -> dict[Quantity, Any]:
    parts = [(update.kinematic, 1), (update.mass, 1), (update.damping, c), (update.stiffness, k)]
    row: dict[Quantity, Any] = defaultdict(lambda: sympy.S.Zero)
    for weights, factor in parts + [(x, k * to_sympy(w)) for x, w in update.forces]:
        for quantity, weight in weights:
            row[quantity] += factor * to_sympy(weight)
    return row


def pencil(scheme: SecondOrder, c: Any, k: Any) -> tuple[Any, Any]:
    """Return L and R such that L · unknowns = R · state."""
    state, unknowns = layout(scheme._updates)
    rows = [_row(update, c, k) for update in scheme._updates]
    return (
        sympy.ImmutableMatrix([[row[quantity] for quantity in unknowns] for row in rows]),
        sympy.ImmutableMatrix([[-row[quantity] for quantity in state] for row in rows]),
    )


def amplification(scheme: SecondOrder, c: Any, k: Any) -> Any:
    """Return the matrix that advances the state by one step."""
    state, unknowns = layout(scheme._updates)
    left, right = pencil(scheme, c, k)
    adjugate, determinant = _adjugate(left)
    if sympy.expand(determinant) == 0:
        raise InputError("The equations of a step have no unique solution there.")
    new = (adjugate * right).applyfunc(lambda entry: sympy.cancel(entry / determinant))
    newer = [Quantity(name, (offset or 0) + 1) for name, offset in state]
    shifts = sympy.eye(len(state))
    return sympy.Matrix.vstack(
        *(new[unknowns.index(q), :] if q.is_unknown else shifts[state.index(q), :] for q in newer)
    )


def _adjugate(matrix: Any) -> tuple[Any, Any]:
    # Radicals become generators of the ring, which is far faster than general expressions.
    exact_matrix = DomainMatrix.from_Matrix(matrix.expand(), composite=True).to_dense()
    adjugate, determinant = exact_matrix.adj_det()
    return adjugate.to_Matrix(), exact_matrix.domain.to_sympy(determinant)


def _table(expression: Any) -> Table:
    terms = sympy.Poly(expression, _R, _C, _K).terms()
    values = {powers: tidy(from_sympy(value)) for powers, value in terms}
    return {powers: value for powers, value in values.items() if value != 0}


class Oscillator:
    """The characteristic polynomial `table` of a scheme, scaled to σ(1) = 1, and its orders."""

    def __init__(self, scheme: SecondOrder, tolerance: float | None) -> None:
        if len(scheme.free_symbols) > _MAX_PARAMETERS:
            raise LimitError(f"The scheme has more than {_MAX_PARAMETERS} free parameters.")
        self.scheme, self._symbolic = scheme, bool(scheme.free_symbols)
        self.tolerance = None if self._symbolic else tolerance_for(scheme.digits, tolerance)
        state, self._unknowns = layout(scheme._updates)
        self._depths = [sum(q.name == name for q in state) for name, _ in self._unknowns]
        self.has_damping = any(update.damping for update in scheme._updates)
        matrix = sympy.zeros(len(self._unknowns))
        names = [quantity.name for quantity in self._unknowns]
        for i, update in enumerate(scheme._updates):
            for (name, offset), weight in _row(update, _C, _K).items():
                j = names.index(name)
                matrix[i, j] += weight * _R ** (
                    0 if offset is None else offset + self._depths[j] - 1
                )
        self._adjugate, determinant = _adjugate(matrix)
        self._determinant = _table(determinant)
        if not any(j == len(state) and c == 0 for j, c, _ in self._determinant):
            raise InputError("The equations of the scheme do not determine its unknowns.")
        self.explicit = all(k == 0 for j, _, k in self._determinant if j == len(state))
        lowest = min(j for j, _, _ in self._determinant)
        scale = sum(value for (_, c, k), value in self._determinant.items() if (c, k) == (0, 1))
        scale = Fraction(1) if is_zero(scale) else scale
        self._scale = scale
        self.table: Table = {
            (j - lowest, c, k): tidy(value / scale)
            for (j, c, k), value in self._determinant.items()
        }
        self.degree = len(state) - lowest

    @staticmethod
    def of(method: Any, tolerance: float | None = None) -> "Oscillator":
        return _cached(require_scheme(method), tolerance)

    def part(self, c: int, k: int) -> tuple[Number, ...]:
        """Return the polynomial in r that multiplies these powers of c and k, oldest first."""
        return tuple(self.table.get((j, c, k), Fraction(0)) for j in range(self.degree + 1))

    @functools.cached_property
    def phi(self) -> CharacteristicPolynomial:
        """P at c = 0 and k = −z²."""
        return self._in_one_variable(Fraction(0), -1)

    def in_frequency(self, damping_ratio: Number) -> CharacteristicPolynomial:
        """Return P as a polynomial in r and Ω, at one damping ratio."""
        if damping_ratio != 0 and not self.has_damping:
            raise NotApplicableError("The scheme has no term in C, so it is for undamped models.")
        return self._in_one_variable(2 * damping_ratio, 1)

    def _in_one_variable(self, c_factor: Number, k_factor: int) -> CharacteristicPolynomial:
        width = 1 + max(c + 2 * k for _, c, k in self.table)
        rows = [[Fraction(0)] * width for _ in range(self.degree + 1)]
        for (j, c, k), value in self._restored.items():
            rows[j][c + 2 * k] += value * c_factor**c * k_factor**k
        return CharacteristicPolynomial([map(tidy, row) for row in rows], self.tolerance)

    @functools.cached_property
    def _restored(self) -> Table:
        """P moved onto the conditions that it nearly meets: rounding splits its double root."""
        if self.tolerance is None:
            return self.table
        values = [approximation(value, 60) for value in self.table.values()]
        conditions = [(q, 0) for q in range(self._free(damped=False).weight)]
        conditions += [
            (q, c) for q in range(self._free(damped=True).weight) for c in range(1, q + 1)
        ]
        units = [_free_terms({key: Fraction(1)}) for key in self.table]
        rows = [
            [sum(_expansion(unit, q).get((c, 0), ()), Fraction(0)) for unit in units]
            for q, c in conditions
        ]
        projected = projection(values, rows) if rows else values
        return dict(zip(self.table, projected, strict=True)) if any(projected) else self.table

    def conditions(self, q: int) -> dict[int, Number]:
        """Return the coefficients of x^(q−m) c^m in P(e^x) at k = −x² − cx, by m."""
        terms = _expansion(_free_terms(self.table), q)
        return {c: tidy(sum(parts, Fraction(0))) for (c, _), parts in terms.items()}

    def _leading(self, terms: Iterable[_Term], *, damped: bool) -> _Leading:
        kept = [term for term in terms if not term.c or (damped and self.has_damping)]
        # About the middle of the stencil the terms, and so their rounding errors, are least.
        centre = Fraction(max(j for j, _, _ in self._determinant), 2)
        kept = [term._replace(shift=term.shift - centre) for term in kept]
        accepted = 0.0
        for weight in range(_HIGHEST_WEIGHT):
            for (c, _), parts in sorted(_expansion(kept, weight).items()):
                total = sum(parts, Fraction(0))
                if is_zero(total):
                    continue
                relative = 1.0 if self._symbolic else self._relative(total, parts, weight)
                if self.tolerance is None or relative > self.tolerance:
                    return _Leading(weight, c, tidy(total / self._scale), relative, accepted)
                accepted = max(accepted, relative)
        raise InputError("Every order condition holds at this tolerance, so it is too loose.")

    def _relative(self, total: Number, parts: list[Number], weight: int) -> float:
        # A coefficient that is itself a rounding error must not be its own yardstick.
        floor = abs(approximation(self._scale, 20)) / 2**weight / math.factorial(weight)
        size = sum(abs(approximation(part, 20)) for part in parts)
        return float(abs(approximation(total, 20)) / max(size, floor))

    def _free(self, *, damped: bool) -> _Leading:
        return self._leading(_free_terms(self._determinant), damped=damped)

    def _own_weight(self, *, damped: bool) -> int:
        """The weight of P itself, which is 2 for a consistent, zero-stable scheme."""
        terms = [_Term(value, j, 0, c, k) for (j, c, k), value in self._determinant.items()]
        return self._leading(terms, damped=damped).weight

    def _forced(self, j: int) -> _Leading:
        """The error in unknown number j under a load, times P·(x² + cx + k)."""
        level = self._unknowns[j].level
        terms = [_Term(-value, r, level, c, k) for (r, c, k), value in self._determinant.items()]
        for i, update in enumerate(self.scheme._updates):
            cofactor = _table(self._adjugate[j, i]) if update.loads else {}
            for ((r, c, k), value), (time, weight) in itertools.product(
                cofactor.items(), update.loads
            ):
                shift = r + time + self._depths[j] - 1
                for x, more_c, more_k in ((2, 0, 0), (1, 1, 0), (0, 0, 1)):
                    terms.append(_Term(value * weight, shift, x, c + more_c, k + more_k))
        return self._leading(terms, damped=True)

    @functools.cached_property
    def undamped_order(self) -> Order:
        """The order of the principal root on the free, undamped oscillator."""
        found = self._free(damped=False)
        order = found.weight - self._own_weight(damped=False)
        return self._decided([(order, f"C_{found.weight} = 0", found)])

    @functools.cached_property
    def order(self) -> Order:
        """The order in d and v of a run with damping and a load."""
        base, free = self._own_weight(damped=True), self._free(damped=True)
        letter = f"C_{free.weight}" if free.c == 0 else f"D_{free.weight - 1}"
        label = f"{letter} = 0" if free.c < 2 else f"that on ξ^{free.c} at Ω^{free.weight}"
        candidates = [(free.weight - base, label, free)]
        for j, quantity in enumerate(self._unknowns):
            if self._depths[j] and quantity.name in ("d", "v"):
                found = self._forced(j)
                label = f"that on {quantity.name} under a load"
                candidates.append((found.weight - base - quantity.level, label, found))
            elif self._depths[j]:
                # Other values start from d, v or a. An error in a costs only h times as much.
                found = self._forced(j)
                label = f"that on the starting value of {quantity.name}"
                candidates.append((found.weight - base - min(quantity.level, 1), label, found))
        return self._decided(candidates)

    def _decided(self, candidates: list[tuple[int, str, _Leading]]) -> Order:
        order, label, found = min(candidates, key=lambda candidate: candidate[0])
        notes = ["The scheme is inconsistent." if order < 1 else "", near_miss_note(found.relative)]
        accepted = max(candidate[2].accepted for candidate in candidates)
        failures = [Failure(label, found.value)]
        return Order(max(order, 0), self.tolerance, accepted, failures, " ".join(notes).strip())


_cached = functools.lru_cache(maxsize=256)(Oscillator)


def _free_terms(table: Table) -> list[_Term]:
    """Return P(e^x) where x is a root of x² + cx + k."""
    return [
        _Term(value * (-1) ** k * math.comb(k, m), Fraction(j), 2 * k - m, c + m, 0)
        for (j, c, k), value in table.items()
        for m in range(k + 1)
    ]


def _expansion(terms: Iterable[_Term], weight: int) -> dict[tuple[int, int], list[Number]]:
    """Return the parts of the series' coefficients of this weight, by the powers of c and k."""
    groups = defaultdict(list)
    for coefficient, shift, x, c, k in terms:
        if weight >= x + c + 2 * k:
            groups[c, k].append(coefficient * taylor_weight(weight, x + c + 2 * k, shift))
    return groups
