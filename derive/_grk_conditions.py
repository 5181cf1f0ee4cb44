"""The order conditions of GRK methods, and their solutions."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from stepsmith.derive._triangular import Branch, Ring
from stepsmith.methods import GRK, GRKN, GRKWeight, InputError, LimitError, exact
from stepsmith.methods._arguments import listed, nearest_names, whole_number
from stepsmith.methods._grk import SCALAR, SECOND_ORDER, SEPARATED, require_setting
from stepsmith.methods._grk_order import (
    MAX_ORDER,
    Condition,
    scalar_conditions,
    second_order_conditions,
    separated_conditions,
)
from stepsmith.methods._grk_weight import MAX_STAGES, word_weight
from stepsmith.methods._numbers import Number, free_symbols, tidy

MAX_UNKNOWNS = 200

#: The name of the coefficient of each word in one weight.
Names: TypeAlias = dict[str, str]
Step: TypeAlias = Callable[[Branch], Iterator[Branch]]


class GRKCondition(NamedTuple):
    """`residual` = 0 is needed from `order` on. `term` is a `Tree`, or a monomial as text."""

    order: int
    term: Any
    residual: Any

    def __repr__(self) -> str:
        constant, rest = self.residual.as_coeff_Add()
        return f"{self.term}: {rest} = {-constant}"


class Ansatz:
    """The method of some stages whose weights are polynomials with unknown coefficients."""

    def __init__(self, stages: int, order: int, setting: str, last: Iterable[Any] = ()) -> None:
        self.stages = whole_number(stages, "stages", 2, MAX_STAGES)
        self.order = whole_number(order, "order", 1, MAX_ORDER)
        self.setting = require_setting(setting)
        self.weights = self._second_order_names() if setting == SECOND_ORDER else self._names()
        first = 1 if setting == SECOND_ORDER else 2
        self.nodes = [f"c{stage}" for stage in range(first, stages + 1)]
        ranks = dict.fromkeys(self.nodes, 4)
        final = len(self.weights) - (4 if setting == SECOND_ORDER else 1)
        for place, names in enumerate(self.weights):
            for word, name in names.items():
                # On systems a word such as T·S does the work of a coefficient of a stage.
                spare = setting == SEPARATED and len(word) > 1 and word[0] != "2"
                ranks.setdefault(name, 1 if place < final else 2 if spare else 0)
        if len(ranks) > MAX_UNKNOWNS:
            raise LimitError(f"The conditions have over {MAX_UNKNOWNS} unknowns, the limit.")
        self._ranks = ranks
        ranks |= {self.known(name): 5 for name in listed(last, "free")}
        self.ring = Ring(sorted(ranks, key=ranks.__getitem__))
        self.conditions = self._conditions()

    def known(self, name: Any) -> str:
        if str(name) not in self._ranks:
            hint = nearest_names(str(name), self._ranks)
            raise InputError(f"The conditions have no unknown {name}; {hint}.")
        return str(name)

    def _words(self, stage: int, heaviest: int, weight: Callable[[str], int]) -> list[str]:
        """Return the words in the quotients before a stage, lightest first."""
        words = [""]
        for word in itertools.islice(words, MAX_UNKNOWNS + 1):
            least = 2 if self.setting == SEPARATED else int(word[-1:] or 2)
            longer = (word + str(letter) for letter in range(least, stage))
            words += [new for new in longer if weight(new) <= heaviest]
        return sorted(words, key=lambda word: (weight(word), -len(word), word))

    def _names(self) -> list[Names]:
        def name(stage: int, word: str) -> str:
            if not word:
                return f"c{stage}"
            if self.setting == SCALAR:
                return "a" + _exponents(stage, word)
            if stage > self.stages:
                return f"b{word}"
            return f"g{len(word)}" if stage == 3 else f"g{stage}_{word}"

        lag = 2 if self.setting == SCALAR else 3
        heaviest = dict.fromkeys(range(2, self.stages + 1), self.order - lag)
        return [
            {word: name(stage, word) for word in self._words(stage, limit, word_weight)}
            for stage, limit in (heaviest | {self.stages + 1: self.order - 1}).items()
        ]

    def _second_order_names(self) -> list[Names]:
        def words(stage: int, heaviest: int) -> list[str]:
            return self._words(stage, heaviest, lambda word: word_weight(word) + len(word))

        end, order = self.stages + 1, self.order
        stages = [
            {
                word: f"{letter}{stage}" + f"_{_exponents(stage, word)}" * bool(word)
                for word in words(stage, order - lag)
            }
            for stage in range(2, end)
            for letter, lag in (("c", 3), ("d", 4))
        ]
        return stages + [
            {word: prefix + _exponents(end, word) for word in words(end, order - lag)}
            for prefix, lag in (("p1", 1), ("p2", 2), ("q1", 0), ("q2", 1))
        ]

    def _conditions(self) -> list[Condition]:
        ring = self.ring
        weights = [{word: ring[name] for word, name in names.items()} for names in self.weights]
        if self.setting == SECOND_ORDER:
            pairs = list(zip(weights[::2], weights[1::2], strict=True))
            return second_order_conditions(ring["c1"], pairs, ring.one, self.order)
        expand = scalar_conditions if self.setting == SCALAR else separated_conditions
        shapes = [weight | {"": ring.one} for weight in weights]
        return expand([weight[""] for weight in weights], shapes, ring.one, self.order)

    def values(self, given: Mapping[Any, Any] | None) -> dict[str, Number]:
        if not isinstance(given, Mapping | None):
            raise InputError("given must map the names of unknowns to numbers.")
        values = {self.known(name): exact(value) for name, value in (given or {}).items()}
        if free_symbols(values.values()):
            raise InputError("given takes numbers; to keep a symbol, list the unknown in free.")
        return values

    def solutions(
        self, order: int, values: Mapping[str, Number], without: Iterable[Any] = ()
    ) -> Iterator[Branch]:
        """Yield the branches of an order, which meet what they can of the conditions beyond it."""
        beyond = {str(c.term): c for c in self.conditions if c.order > order}
        for term in map(str, listed(without, "without")):
            if beyond.pop(term, None) is None:
                hint = nearest_names(term, beyond)
                raise InputError(f"{term} is no condition of the minimal-error choice; {hint}.")
        nonzero = () if self.setting == SECOND_ORDER else tuple(self.ring[c] for c in self.nodes)
        branches: Iterator[Branch] = iter([Branch(self.ring, nonzero)])
        for name, value in values.items():
            branches = _through(branches, _having(name, value))
        needed = [c for c in self.conditions if c.order <= order]
        for condition in sorted(needed, key=self._difficulty):
            branches = _through(branches, _meeting(condition))
        for condition in beyond.values():
            branches = _if_possible(branches, _meeting(condition))
        return branches

    def _difficulty(self, condition: Condition) -> tuple[bool, int]:
        """Quadrature settles the nodes; then conditions of low degree keep the rest small."""
        factors = [name for _, name in condition.monomial]
        if self.setting == SECOND_ORDER:
            quadrature = condition.term.startswith("v") and len(factors) - factors.count("v") <= 1
        else:
            quadrature = len(factors) <= 1 if self.setting == SCALAR else set(factors) <= {"y"}
        return not quadrature, factors.count("u1")

    def method(self, values: Mapping[str, Number], name: str | None) -> GRK | GRKN:
        """Return the method with these coefficients, and symbols for the others."""
        import sympy

        def value(unknown: str) -> Number:
            return values[unknown] if unknown in values else sympy.Symbol(unknown)

        weights = [{word: value(c) for word, c in names.items()} for names in self.weights]
        if self.setting == SECOND_ORDER:
            *increments, position, velocity = zip(weights[::2], weights[1::2], strict=True)
            return GRKN(value("c1"), increments, position, velocity, name=name)
        scaled = (
            GRKWeight({word: _product(c, w[""]) if word else c for word, c in w.items()})
            for w in weights
        )
        return GRK(scaled, setting=self.setting, name=name)


def _product(first: Number, second: Number) -> Number:
    if second == 1 or free_symbols([first, second]):
        return first * second
    return tidy(first * second)


def _exponents(stage: int, word: str) -> str:
    return "".join(str(word.count(str(letter))) for letter in range(2, stage))


def _meeting(condition: Condition) -> Step:
    return lambda branch: branch.meeting(condition.residual * branch.ring.one)


def _having(name: str, value: Number) -> Step:
    return functools.partial(Branch.with_value, name=name, value=value)


def _through(branches: Iterator[Branch], step: Step) -> Iterator[Branch]:
    return itertools.chain.from_iterable(map(step, branches))


def _if_possible(branches: Iterator[Branch], step: Step) -> Iterator[Branch]:
    """Return the branches after a step, or as they were if none survives it."""
    trial, unchanged = itertools.tee(branches)
    narrowed = _through(trial, step)
    first = next(narrowed, None)
    return unchanged if first is None else itertools.chain([first], narrowed)


def grk_conditions(stages: int, order: int, *, setting: str = SCALAR) -> Sequence[GRKCondition]:
    """Return the conditions for an order, in the "scalar", "separated" or "second_order" setting.

    They compare one step with the exact one (Álvarez López, 2002): on the monomials in
    u_k = h^k f^(k) f^(k−1), on rooted trees, or on the monomials in v and the derivatives of f.
    The weights are G_i = c_i (1 + …), with these unknowns:

    - scalar: `a` and the exponents of s, t, …, so a2 is that of s² in G_3 and a11 of s·t in G_4;
    - separated: `b` and the word in the last weight; g1, g2, … in G_3, and g4_23 in a later G_4;
    - second order: c_i and d_i, then p1, p2, q1 or q2 and the exponents.

    >>> for condition in grk_conditions(2, 3):
    ...     print(condition)
    1: c3 = 1
    u1: a1*c3 = 1/2
    u2: a1*c2*c3 = 1/3
    u1^2: a2*c3 = 1/6
    """
    ansatz = Ansatz(stages, order, setting)
    plain, found = Branch(ansatz.ring), []
    for condition in ansatz.conditions:
        residual = plain.expression(condition.residual * ansatz.ring.one)
        content = residual.as_coeff_Add()[1].primitive()[0] or Fraction(1)
        found.append(GRKCondition(condition.order, condition.term, residual / content))
    return tuple(found)
