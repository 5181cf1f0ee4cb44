"""Split a polynomial system into triangular ones, by factoring and pseudo-division.

Every division by a leading coefficient opens a second case in which that coefficient is zero,
so no solution is lost. The polynomials are flint's, and a variable is its number.
"""

import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from stepsmith.methods import LimitError
from stepsmith.methods._arguments import positive_float
from stepsmith.methods._numbers import is_zero
from stepsmith.methods._quotient import FunctionField, product

_LARGEST_FACTORED = 3000  # terms; flint cannot be interrupted
_LARGEST_CHOSEN = 60  # terms of a pivot, while any equation is as short


class Deadline:
    """A limit on wall-clock time, for a computation that calls `check` between its steps."""

    def __init__(self, seconds: float) -> None:
        self._seconds = positive_float(seconds, "time_limit", infinite=True)
        self._end = time.monotonic() + self._seconds

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise LimitError(
                f"The conditions were not solved in {self._seconds:g} seconds: "
                "fix some of the unknowns, or raise time_limit."
            )


class Case(NamedTuple):
    """Equations still to solve, irreducible factors known not to vanish, and the solved part.

    Each polynomial of the `chain` fixes its variable, given later and free variables.
    """

    equations: tuple[Any, ...]
    nonzero: tuple[Any, ...]
    chain: tuple[tuple[int, Any], ...] = ()


def factors(poly: Any) -> list[Any]:
    """Return the distinct irreducible factors, each in one fixed scaling; a huge one is whole."""
    if len(poly) > _LARGEST_FACTORED:
        return [poly]
    return [factor for factor, _ in poly.factor()[1]]


def coefficients(poly: Any, variable: int) -> list[Any]:
    """Return the coefficients in one variable, from the constant term up."""
    found = []
    for k in range(1, poly.degrees()[variable] + 2):
        found.append(poly.subs({variable: 0}))
        poly = poly.derivative(variable) / k
    return found


def _split(poly: Any, variable: int) -> tuple[Any, int, Any]:
    """Return the leading coefficient, the degree and the remaining terms."""
    degree, lead = poly.degrees()[variable], coefficients(poly, variable)[-1]
    return lead, degree, poly - lead * poly.context().gen(variable) ** degree


def _distinct(polys: Iterable[Any]) -> tuple[Any, ...]:
    found: list[Any] = []
    for poly in polys:
        if poly not in found:
            found.append(poly)
    return tuple(found)


class Eliminator:
    """Solves for the symbols of a field, and last of all for those whose names are `kept`."""

    def __init__(self, field: FunctionField, kept: set[str], deadline: Deadline) -> None:
        self._field, self._deadline = field, deadline
        self._unknowns = [x for x, symbol in enumerate(field.generators) if symbol.is_Symbol]
        self._kept = [x for x in self._unknowns if str(field.generators[x]) in kept]

    def _variables(self, poly: Any) -> list[int]:
        degrees = poly.degrees()
        return [x for x in self._unknowns if degrees[x] > 0]

    def cases(self, equations: Iterable[Any], nonzero: Iterable[Any]) -> Iterator[Case]:
        """Yield triangular cases that hold every complex solution between them, generic first."""
        pending = list(
            self._assuming(Case(tuple(map(self._field.reduced, equations)), ()), nonzero)
        )
        while pending:
            case = pending.pop()
            if any(case.equations):
                pending += reversed(list(self._step(case)))
            else:
                yield case

    def _assuming(self, case: Case, nonzero: Iterable[Any]) -> Iterator[Case]:
        if all(nonzero := list(nonzero)):
            found = (factor for poly in nonzero for factor in factors(poly))
            yield case._replace(nonzero=_distinct([*case.nonzero, *found]))

    def _step(self, case: Case) -> Iterator[Case]:
        factored = []
        for equation in filter(None, case.equations):
            self._deadline.check()
            parts = [part for part in factors(equation) if part not in case.nonzero]
            constants = [part for part in parts if not self._variables(part)]
            if any(is_zero(self._field.expanded(part)) for part in constants):
                continue
            if not (parts := [part for part in parts if part not in constants]):
                return
            factored.append(parts)
        known = [parts[0] for parts in factored if len(parts) == 1]
        products = [p for p in factored if len(p) > 1 and not any(part in known for part in p)]
        if products:
            first, *others = sorted(products, key=len)
            rest = [*known, *(_multiplied(parts) for parts in others)]
            first.sort(key=len, reverse=True)
            for i, part in enumerate(first):
                yield Case((part, *rest), (*case.nonzero, *first[i + 1 :]), case.chain)
        elif known:
            yield from self._eliminate(case._replace(equations=_distinct(known)))
        else:
            yield case._replace(equations=())

    def _choose(self, case: Case) -> tuple[Any, int]:
        """Prefer an equation that is linear in some variable, with a harmless coefficient."""

        def cost(choice: tuple[Any, int]) -> tuple[Any, ...]:
            self._deadline.check()
            poly, variable = choice
            lead, degree, _ = _split(poly, variable)
            risky = sum(part not in case.nonzero for part in factors(lead))
            early = variable in self._kept and not set(self._variables(poly)) <= set(self._kept)
            return degree > 1, early, risky > 0, degree, len(lead), len(poly), variable

        small = max(_LARGEST_CHOSEN, min(map(len, case.equations)))
        choices = [(p, x) for p in case.equations if len(p) <= small for x in self._variables(p)]
        return min(choices, key=cost)

    def _eliminate(self, case: Case) -> Iterator[Case]:
        pivot, variable = self._choose(case)
        chosen = [p for p in case.equations if p.degrees()[variable]]
        if pivot.degrees()[variable] > 1:
            pivot = min(chosen, key=lambda p: (p.degrees()[variable], len(p)))
        lead, _, tail = _split(pivot, variable)
        others = [p for p in case.equations if p is not pivot]
        equations = [self._remainder(p, pivot, variable) for p in others]
        nonzero = [lead, *(self._remainder(p, pivot, variable) for p in case.nonzero)]
        if any(p.degrees()[variable] > 0 for p in equations):
            yield from self._assuming(Case((pivot, *equations), case.nonzero, case.chain), [lead])
        else:
            chain = (*case.chain, (variable, pivot))
            yield from self._assuming(Case(tuple(equations), (), chain), nonzero)
        if any(part not in case.nonzero for part in factors(lead)):
            yield case._replace(equations=(lead, tail, *others))

    def _remainder(self, poly: Any, pivot: Any, variable: int) -> Any:
        """Pseudo-divide. The result vanishes with `poly` where the pivot does and its lead not."""
        lead, degree, tail = _split(pivot, variable)
        while poly.degrees()[variable] >= degree:
            self._deadline.check()
            top, power, rest = _split(poly, variable)
            common, shift = top.gcd(lead), poly.context().gen(variable) ** (power - degree)
            poly = product(rest, lead / common) - product(tail, top / common) * shift
        return self._field.reduced(poly)


def _multiplied(parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else parts[0] * _multiplied(parts[1:])
