"""The order of a composite step on nonlinear, time-dependent problems.

The error e of each stage is expanded along the solution, as in Albrecht's theory of Runge–Kutta
methods: f(y + e) − f(y) = Σ W_m[e, …, e]/m!, where W_m is the m-th derivative of f by y. The
terms that arise are independent, like trees, but they begin only at the order of the predictors,
so there are few of them even at order 14.
"""

import collections
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from stepsmith.methods._composite import Composite
from stepsmith.methods._conditions import formula_order, taylor_weight
from stepsmith.methods._errors import LimitError
from stepsmith.methods._numbers import Number, tolerance_for
from stepsmith.methods._order import Failure, Order, near_miss_note
from stepsmith.methods._scalars import Scalars, scalars
from stepsmith.methods._stage import Equation, Term, weights_of

_MAX_TERMS = 20_000


class Differential(NamedTuple):
    """Derivative `times` along the solution: of y, or of W_m acting on m `arguments`."""

    times: int
    arguments: tuple["Differential", ...] = ()

    @property
    def is_linear(self) -> bool:
        """Whether it survives on y' = λy."""
        if not self.arguments:
            return True
        return not self.times and len(self.arguments) == 1 and self.arguments[0].is_linear

    def __str__(self) -> str:
        marks = f"^({self.times})" if self.times else ""
        if not self.arguments:
            return "y" + marks
        if len(self.arguments) == 1:
            return f"J{marks} {self.arguments[0]}"
        return f"f_{'y' * len(self.arguments)}{marks}({', '.join(map(str, self.arguments))})"

    def derivatives(self) -> Iterator["Differential"]:
        """Yield the terms of the derivative by time."""
        yield Differential(self.times + 1, self.arguments)
        for i, argument in enumerate(self.arguments):
            others = self.arguments[:i] + self.arguments[i + 1 :]
            for derivative in argument.derivatives():
                yield Differential(self.times, tuple(sorted((*others, derivative))))


#: The coefficient of one power of h.
_Sum: TypeAlias = dict[Any, Any]


def _collected(pairs: Iterable[tuple[Any, Any]]) -> _Sum:
    total: _Sum = {}
    for key, value in pairs:
        total[key] = total[key] + value if key in total else value
        if len(total) > _MAX_TERMS:
            raise LimitError(f"The error of a stage has over {_MAX_TERMS} terms of one order.")
    return total


class _Expansion:
    """Computed less exact values, about the current point. `n` is always the power of h."""

    def __init__(self, equations: Sequence[Equation], kept: int, field: Scalars) -> None:
        self._equations, self._kept, self._field = equations, kept, field
        self.error = functools.cache(self._error)
        self._products = functools.cache(self._products_of)
        self._slope = functools.cache(self._slope_error)

    def _offset(self, source: int) -> Fraction:
        return Fraction(source + 1 if source < 0 else self._equations[source].at)

    def _taylor(self, n: int, derivative: int, offset: Fraction) -> Any:
        return self._field.ratio(taylor_weight(n, derivative, offset))

    def _error(self, source: int, n: int) -> _Sum:
        """Return the error of a stage, or of the past value at which derivatives were taken."""
        if source >= 0:
            total = _collected(self.contributions(source, n))
        elif self._kept == len(self._equations) - 1:
            return {}
        else:
            total = {}
            for k in range(n + 1):  # Horner's rule for the Taylor series, `source` steps back
                factor = self._field.ratio(source, n - k + 1)
                moved = ((d, c * factor) for key, c in total.items() for d in key.derivatives())
                total = _collected(itertools.chain(moved, self.error(self._kept, k).items()))
        return {key: value for key, value in total.items() if not self._field.is_zero(value)}

    def contributions(self, index: int, n: int) -> Iterator[tuple[Differential, Any]]:
        """Yield the parts of a stage's error: its truncation errors, then inherited ones."""
        at, terms = self._equations[index]
        weights = self._field.vector(term.weight for term in terms)
        truncation = [-self._taylor(n, 0, at), self._field.ratio(0)]
        for term, weight in zip(terms, weights, strict=True):
            power, offset = n - term.blended, self._offset(term.source)
            truncation[term.blended] += weight * self._taylor(power, term.derivative, offset)
        yield Differential(n), truncation[0]
        if n:
            yield Differential(0, (Differential(n - 1),)), truncation[1]
        for term, weight in zip(terms, weights, strict=True):
            for key, value in self._inherited(term, n - term.blended).items():
                yield Differential(0, (key,)) if term.blended else key, weight * value

    def _inherited(self, term: Term, n: int) -> _Sum:
        if n < term.derivative or (term.source < 0 and not term.derivative):
            return {}
        return (self.error, self._slope, self._bend_error)[term.derivative](term.source, n)

    def _products_of(self, source: int, n: int) -> _Sum:
        """Return Σ [e, …, e]/m! by lists of arguments, from the recurrence of an exponential."""
        if not n:
            return {(): self._field.ratio(1)}
        return _collected(
            (tuple(sorted((*others, key))), self._field.ratio(k, n) * value * factor)
            for k in range(1, n + 1)
            for key, value in self.error(source, k).items()
            for others, factor in self._products(source, n - k).items()
        )

    def _applied(self, source: int, n: int, by_time: int) -> Iterator[tuple[Differential, Any]]:
        """Yield the terms of h (f(y + e) − f(y)), or of its derivative by time with e held."""
        for times in range(by_time, n - 1):
            weight = self._taylor(times, by_time, self._offset(source))
            for arguments, value in self._products(source, n - 1 - times).items():
                yield Differential(times, arguments), weight * value

    def _slope_error(self, source: int, n: int) -> _Sum:
        return _collected(self._applied(source, n, 0))

    def _bend_error(self, source: int, n: int) -> _Sum:
        """With F = f(y + e) − f(y), the error of g is ∂F/∂t + (∂F/∂e) F."""
        chained = (
            (
                Differential(times, tuple(sorted((*others, key)))),
                self._taylor(times, 0, self._offset(source)) * value * factor,
            )
            for k in range(2, n)
            for key, value in self._slope(source, k).items()
            for times in range(n - k)
            for others, factor in self._products(source, n - 1 - k - times).items()
        )
        return _collected(itertools.chain(self._applied(source, n, 1), chained))


@functools.lru_cache(maxsize=256)
def leading_error(
    method: Composite, tolerance: float | None = None
) -> tuple[Order, dict[Differential, Number]]:
    """Return the order p, and the terms in h^(p+1) of exact − computed after one step."""
    symbolic = bool(method.free_symbols)
    limit = None if symbolic else tolerance_for(method.digits, tolerance)
    nearby = method._restored(tolerance)
    equations, last = nearby._equations, len(nearby._equations) - 1
    formulas = [formula for stage in method.stages for formula in stage.formulas]
    largest = max(formula_order(formula, tolerance).largest_residual for formula in formulas)
    with scalars(weights := weights_of(equations)) as field:
        expansion = _Expansion(equations, nearby._kept, field)
        if any(expansion.error(index, 0) for index in range(last + 1)):
            return Order(0, limit, note="A stage does not even keep a constant solution."), {}
        for n in itertools.count(1):
            error, sizes = (
                expansion.error(last, n),
                collections.defaultdict[Differential, float](float),
            )
            for key, value in expansion.contributions(last, n) if error else ():
                sizes[key] += field.size(value)
            # Rounding spoils a cancellation between stages, in proportion to what cancels.
            relative = {k: 1.0 if symbolic else field.size(c) / sizes[k] for k, c in error.items()}
            margin = limit if limit and n <= 2 * len(weights) else -1.0
            failing = sorted((key for key in error if relative[key] > margin), key=_simplest_first)
            if failing:
                break
            largest = max([largest, *relative.values()])
        terms = {key: field.number(-error[key]) for key in failing}
    failures = [Failure(f"that of the term {key}", value) for key, value in terms.items()]
    own = formula_order(method.stages[-1].formula, tolerance)
    notes = [
        "The method is inconsistent." if n < 2 else "",
        near_miss_note(max(relative.values())) or (own.note if 0 < own == n - 1 else ""),
        field.note,
    ]
    note = " ".join(filter(None, notes))
    return Order(n - 1, limit or field.tolerance, largest, failures, note), terms


def _simplest_first(key: Differential) -> tuple[Any, ...]:
    return not key.is_linear, len(str(key)), key
