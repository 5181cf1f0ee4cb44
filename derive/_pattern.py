"""Solve the order conditions for the unknowns of a tableau."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from stepsmith.derive._elimination import Case, Deadline, Eliminator, coefficients, factors
from stepsmith.derive._roots import real_solutions, simplified
from stepsmith.methods import InputError, RungeKutta
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._numbers import Number, free_symbols, from_sympy, to_sympy
from stepsmith.methods._quotient import Quotient
from stepsmith.methods._runge_kutta import require_tableau
from stepsmith.methods._scalars import Functions
from stepsmith.methods._tableau import Tableau
from stepsmith.trees._conditions import sides
from stepsmith.trees._listing import require_index
from stepsmith.trees._weights import constrained_rows


class Solution(NamedTuple):
    """A method, or a family whose free symbols may take any values that keep it real.

    Each expression in `nonzero` must not vanish, and each in `constraints` must. A constraint
    is left only where it has a parameter and a degree above 2, so that no formula solves it.
    """

    method: RungeKutta
    nonzero: tuple[Any, ...] = ()
    constraints: tuple[Any, ...] = ()


def runge_kutta(
    pattern: RungeKutta,
    order: int,
    *,
    index: int = 0,
    z_order: int = 0,
    embedded_order: int = 0,
    free: Iterable[Any] | None = None,
    first: int | None = None,
    time_limit: float = 60.0,
) -> list[Solution]:
    """Return all real solutions of the order conditions for a tableau's symbols, largest first.

    Every y-tree up to `order` and every z-tree up to `z_order` holds on a DAE of this `index`,
    where 0 is an ODE; an explicit pattern is half-explicit on index 2. `embedded_order` applies
    to `b_hat`. The symbols in `free`, by default those of the nodes, stay free where they can.
    Decimals count as what they say. `first` stops the search after that many solutions, and
    after `time_limit` seconds LimitError is raised.

    >>> from stepsmith import trees
    >>> (only,) = runge_kutta(trees.symbolic_tableau(3), 3, index=2)
    >>> print(only.method)
    0   |
    1/3 | 1/3
    1   | -1   2
    ----+--------------
        | 0    3/4  1/4
    """
    deadline, symbols = Deadline(time_limit), require_tableau(pattern).free_symbols
    if not symbols:
        raise InputError("The pattern has no unknowns: put sympy symbols in it.")
    kept = set(map(str, free_symbols(pattern.c) if free is None else listed(free, "free")))
    if unknown := kept - set(map(str, symbols)):
        raise InputError(f"The pattern has no symbol {', '.join(sorted(unknown))}.")
    system = _System(pattern, require_index(index), deadline)
    system.demand(pattern, whole_number(order, "The order"), "y")
    if whole_number(z_order, "z_order", 0):
        system.demand(pattern, z_order, "z")
    if whole_number(embedded_order, "embedded_order", 0):
        system.demand(pattern.embedded(), embedded_order, "y")

    found = itertools.islice(system.pieces(kept), first and whole_number(first, "first"))
    distinct: list[_Piece] = []
    for piece in sorted(found, key=lambda piece: -piece.dimension):
        if not any(system.contains(other, piece) for other in distinct):
            distinct.append(piece)
    return [piece.solution for piece in distinct]


class _Piece(NamedTuple):
    """A solution; its rational part as `values` by variable, and the factors of its poles."""

    solution: Solution
    values: dict[int, Quotient]
    nonzero: list[Any]
    rational: bool

    @property
    def dimension(self) -> int:
        return len(self.solution.method.free_symbols) - len(self.solution.constraints)


class _System:
    """The order conditions of a pattern as polynomials, and the way back to tableaux."""

    def __init__(self, pattern: RungeKutta, index: int, deadline: Deadline) -> None:
        self._pattern, self._index, self._deadline = pattern, index, deadline
        self._numbers = Functions(list(dict.fromkeys(pattern._numbers())))
        self._field = self._numbers.field
        for generator in self._field.generators:
            if generator.free_symbols and not generator.is_Symbol:
                raise InputError(f"The unknowns must enter rationally, not as in {generator}.")
        self._equations: list[Any] = []
        self._required = [image.bottom for image in self._field.images]

    def demand(self, method: RungeKutta, order: int, root: str) -> None:
        found = Tableau(method, self._numbers)
        for left, right in sides(found, order, self._index, root):
            self._deadline.check()
            self._equations.append((left - right).top)
        if self._index == 2 or root == "z":
            inverse = self._numbers.inverse(constrained_rows(found, self._index)) or []
            self._required += [value.bottom for row in inverse for value in row]

    def pieces(self, kept: set[str]) -> Iterator[_Piece]:
        eliminator = Eliminator(self._field, kept, self._deadline)
        for case in eliminator.cases(self._equations, self._required):
            yield from self._solved(case)

    def _at(self, poly: Any, values: dict[int, Quotient]) -> Quotient:
        one = self._field.constant(1)

        def substituted(part: Any, variable: int) -> Quotient:
            total = self._field.constant(0)
            for coefficient in reversed(coefficients(part, variable)):
                self._deadline.check()
                total = total * values[variable] + Quotient(coefficient, one.top)
            return total

        found = Quotient(poly, one.top)
        for x in values:
            if found.top.degrees()[x] > 0 or found.bottom.degrees()[x] > 0:
                found = substituted(found.top, x) / substituted(found.bottom, x)
        return found

    def _of(self, value: Quotient, values: dict[int, Quotient]) -> Quotient:
        return self._at(value.top, values) / self._at(value.bottom, values)

    def _solved(self, case: Case) -> Iterator[_Piece]:
        """Solve the linear links of a chain in rational functions, and then the others."""
        field, values, nonlinear = self._field, dict[int, Quotient](), []
        for variable, poly in reversed(case.chain):
            terms = [self._at(part, values) for part in coefficients(poly, variable)]
            if len(terms) == 2:
                values[variable] = -terms[0] / terms[1]
            else:
                nonlinear.append((field.generators[variable], list(map(field.factored, terms))))
        entries = [self._of(image, values) for image in field.images]
        # By continuity a family holds wherever its formulas have a value.
        poles = [entry.bottom for entry in (*entries, *values.values())]
        poles += [self._at(poly, values).top for poly in self._required]
        nonzero = [factor for poly in poles for factor in factors(poly)]
        written = dict(zip(dict.fromkeys(self._pattern._numbers()), entries, strict=True))
        assumed = list(map(field.expanded, case.nonzero))
        for roots, constraints in real_solutions(nonlinear, assumed, self._deadline):

            def number(expression: Any, roots: Any = roots) -> Number:
                self._deadline.check()
                plain = not roots and expression.free_symbols
                return from_sympy(expression) if plain else simplified(expression.xreplace(roots))

            method = self._pattern._mapped(lambda value: number(field.factored(written[value])))
            conditions = [*map(field.expanded, nonzero), *(assumed if constraints else ())]
            solution = Solution(method, _listed(map(number, conditions)), constraints)
            yield _Piece(solution, values, nonzero, not nonlinear)

    def contains(self, family: _Piece, special: _Piece) -> bool:
        """Decide whether a rational family gives every member of a smaller one."""
        if not family.rational:
            return family.solution == special.solution
        for poly in family.nonzero:
            top = self._at(poly, special.values).top
            if not top or any(factor not in special.nonzero for factor in factors(top)):
                return False
        variables = self._field.context.gens()
        return not any(
            self._of(value, special.values) - self._at(variables[x], special.values)
            for x, value in family.values.items()
        )


def _listed(conditions: Iterable[Number]) -> tuple[Any, ...]:
    import sympy

    symbolic = (to_sympy(value) for value in conditions if free_symbols([value]))
    return tuple(sympy.ordered({-x if x.could_extract_minus_sign() else x for x in symbolic}))
