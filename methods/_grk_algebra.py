"""The exact arithmetic of GRK methods: truncated series, and rational functions of z."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from stepsmith.methods._errors import LimitError
from stepsmith.methods._numbers import Number, free_symbols, from_sympy, tidy, to_sympy
from stepsmith.methods._univariate import divide, gcd, trimmed

#: A sorted tuple of generators. A generator is its weight in h and its name.
Monomial: TypeAlias = tuple[tuple[int, str], ...]

MAX_DEGREE = 200
MAX_OPERATIONS = 2_000  # in all coefficients, where they lie in no number field


class Scalars:
    """A fast field that holds some exact numbers: a number field, or else rational functions."""

    def __init__(self, numbers: Iterable[Number]) -> None:
        from stepsmith.methods._field import embed, unembed

        values = list(dict.fromkeys([Fraction(1), *numbers]))
        self.lower: Callable[[Any], Number] = unembed
        try:
            members = None if free_symbols(values) else embed(values)
        except LimitError:
            members = None
        if members is None:
            from sympy import QQ, count_ops, sfield

            if sum(count_ops(to_sympy(value)) for value in values) > MAX_OPERATIONS:
                raise LimitError(
                    "The coefficients are too long to work with as formulas: give values to the "
                    "parameters with subs(), or round the numbers."
                )
            # Radicals count as symbols here, so a result is zero only once it is lowered.
            members = sfield([to_sympy(value) for value in values], domain=QQ)[1]
            self.lower = lambda member: tidy(from_sympy((member * self.one).as_expr()))
        self._members = dict(zip(values, members, strict=True))
        self.one = members[0]

    def lift(self, terms: Iterable[tuple[str, Number]]) -> dict[str, Any]:
        """Return the terms with their coefficients as members of the field."""
        return {key: self._members[value] for key, value in terms}

    def member(self, value: Number) -> Any:
        return self._members[value]


@functools.lru_cache(maxsize=1 << 16)
def weight_of(monomial: Monomial) -> int:
    return sum(weight for weight, _ in monomial)


class Series:
    """A polynomial in commuting generators, without the terms of weight above `limit`."""

    def __init__(self, terms: Mapping[Monomial, Any], limit: int) -> None:
        self.terms = {m: c for m, c in terms.items() if c and weight_of(m) <= limit}
        self.limit = limit

    def __add__(self, other: "Series") -> "Series":
        terms = dict(self.terms)
        for monomial, value in other.terms.items():
            terms[monomial] = terms[monomial] + value if monomial in terms else value
        return Series(terms, self.limit)

    def __sub__(self, other: "Series") -> "Series":
        return self + other * -1

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series({m: c * other for m, c in self.terms.items()}, self.limit)
        terms: dict[Monomial, Any] = {}
        for (left, a), (right, b) in itertools.product(self.terms.items(), other.terms.items()):
            if weight_of(left) + weight_of(right) <= self.limit:
                key = tuple(sorted(left + right))
                terms[key] = terms[key] + a * b if key in terms else a * b
        return Series(terms, self.limit)

    def __truediv__(self, divisor: int) -> "Series":
        return self.by_weight(lambda value, _: value / divisor)

    def by_weight(self, change: Callable[[Any, int], Any]) -> "Series":
        """Return the series with `change(coefficient, weight)` for each coefficient."""
        return Series({m: change(c, weight_of(m)) for m, c in self.terms.items()}, self.limit)


class Ratio:
    """A rational function over a field; coefficients run from the constant term up."""

    def __init__(self, top: Sequence[Any], bottom: Sequence[Any] = (1,)) -> None:
        self.top, self.bottom = trimmed(top), trimmed(bottom)
        if max(len(self.top), len(self.bottom)) > MAX_DEGREE:
            raise LimitError(f"The stability function has a degree above {MAX_DEGREE}.")

    def __add__(self, other: "Ratio") -> "Ratio":
        if self.bottom == other.bottom:
            return Ratio(_sum(self.top, other.top), self.bottom)
        top = _sum(product(self.top, other.bottom), product(other.top, self.bottom))
        return Ratio(top, product(self.bottom, other.bottom)).reduced()

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + other * Ratio([-1])

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(product(self.top, other.top), product(self.bottom, other.bottom))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * Ratio(other.bottom, other.top)

    def reduced(self) -> "Ratio":
        """Return the same function in lowest terms, with a denominator that is 1 at 0."""
        if self.bottom == [1]:
            return self
        common = gcd(self.top, self.bottom)
        top, bottom = divide(self.top, common)[0], divide(self.bottom, common)[0]
        return Ratio([c / bottom[0] for c in top], [c / bottom[0] for c in bottom])


def product(first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    """Multiply two polynomials."""
    result: list[Any] = [0] * (len(first) + len(second) - 1)
    for (i, a), (j, b) in itertools.product(enumerate(first), enumerate(second)):
        result[i + j] = result[i + j] + a * b
    return result


def _sum(first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    return [a + b for a, b in itertools.zip_longest(first, second, fillvalue=0)]
