"""Elementary weights, and the walk through the trees that finds an order."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from stepsmith.methods import _species
from stepsmith.methods._errors import LimitError
from stepsmith.methods._numbers import Number
from stepsmith.methods._order import Failure, Order, near_miss_note
from stepsmith.methods._printing import decimal_text
from stepsmith.methods._runge_kutta import RungeKutta
from stepsmith.methods._scalars import LinearMap, Scalars, Vector, dot, short_fraction, times
from stepsmith.methods._tableau import Tableau, tableau
from stepsmith.methods._tree import MEAGRE, TIME, children_of, measures, trusted

MAX_TREES = 250_000  # of one order
FAILURES_NAMED = 8
_QUICK = 2000  # trees
_MOST_RELATIVE = 0.01
_CLOSE = 100  # times the tolerance
# Against a tolerance, walking the trees gives the honest largest residual while it is cheap.
_WALKED_IF_ROUNDED = 10

#: The residuals of the conditions that belong to the tree with this string.
Residuals: TypeAlias = Callable[[str], Iterable[Any]]


class Weights:
    """The weight vectors Φ(tree) of one method, for trees of any kind.

    Φ is the componentwise product of what the children pass up. `lifts` maps the colours of a
    parent and a child to the matrix that this passes through, `finish` the colour of a vertex
    to one that applies to the product, and `roots` the colour of the root to its weights.
    """

    def __init__(
        self,
        found: Tableau,
        roots: Mapping[str, Vector],
        lifts: Mapping[str, LinearMap] | None = None,
        finish: Mapping[str, LinearMap] | None = None,
        index: int = 0,
    ) -> None:
        self.scalars, self.index, self._ones, self._roots = found.scalars, index, found.ones, roots
        self._lifts, self._finish = {MEAGRE * 2: found.times_a, **(lifts or {})}, finish or {}
        self._passed: dict[tuple[str, str], Vector] = {(MEAGRE, TIME): found.c}

    def use_nodes(self, parent: str, leaf: str, nodes: Vector) -> None:
        """Let this leaf pass the nodes up to a parent of this colour."""
        self._passed[parent, leaf] = nodes

    def vector(self, text: str) -> Vector:
        colour = text[0]
        factors = [self._passed_up(colour, child) for child in children_of(text)]
        product = functools.reduce(times, factors) if factors else self._ones
        return self._finish[colour](product) if colour in self._finish else product

    def _passed_up(self, parent: str, child: str) -> Vector:
        if (found := self._passed.get((parent, child))) is None:
            found, lift = self.vector(child), self._lifts.get(parent + child[0])
            found = self._passed[parent, child] = lift(found) if lift else found
        return found

    def weight(self, text: str) -> Any:
        return dot(self._roots[text[0]], self.vector(text))

    def exact(self, text: str) -> Any:
        """Return 1/γ."""
        top, bottom, _ = measures(text, self.index)
        return self.scalars.ratio(bottom, top)

    def residuals(self, text: str) -> Vector:
        return [self.weight(text) - self.exact(text)]


def shortened(numbers: Scalars, value: Any) -> Number:
    """Return a computed value as a number, with no more digits than mean anything."""
    number = numbers.number(value)
    if numbers.tolerance is None:
        return number
    short = short_fraction(number, numbers.tolerance)
    return Fraction(decimal_text(number, 16)) if short is None else short


def require_few(pool: _species.Pool, order: int, tolerance: float | None = None) -> None:
    """Refuse to visit all the trees of an order that has too many."""
    if _species.count(pool, order) > MAX_TREES:
        hint = f"; those tried hold, but {tolerance:.3g} may be too loose" if tolerance else ""
        raise LimitError(f"Order {order} has over {MAX_TREES:,} conditions, the limit{hint}.")


def _likeliest_first(pool: _species.Pool, order: int) -> Iterable[str]:
    """Where the trees are too many to visit, one that fails can still settle the order."""
    texts = _species.strings(pool, order)
    if _species.count(pool, order) <= MAX_TREES:
        return texts
    first = dict.fromkeys([*itertools.islice(texts, 1), *_species.suspects(pool, order)])
    return itertools.chain(first, itertools.filterfalse(first.__contains__, texts))


def walk(
    weights: Weights,
    pool: _species.Pool,
    most: int,
    *,
    residuals: Residuals | None = None,
    proven: int = 0,
    notes: Iterable[str] = (),
) -> Order:
    """Return the order up to which every tree of the pool holds.

    Orders up to `proven` are taken as known. No method of this size exceeds `most`, whatever a
    loose tolerance may suggest.
    """
    numbers, residuals = weights.scalars, residuals or weights.residuals
    for order in range(proven + 1, most + 2):
        largest, worst, widest, failed = numbers.largest_residual, 0.0, 0.0, []
        count = _species.count(pool, order)
        few, patience = count <= _QUICK, _QUICK if count <= MAX_TREES else 2 * order
        for seen, text in enumerate(_likeliest_first(pool, order)):
            for residual in (r for r in residuals(text) if not _holds(weights, text, r)):
                failed.append((trusted(text, weights.index), residual))
                widest = max(widest, numbers.size(residual))
                worst = max(worst, numbers.size(residual / weights.exact(text)))
                break
            # Read on while the failures might all be rounding, if that is cheap.
            if len(failed) >= FAILURES_NAMED and not (few and _doubt(numbers, worst, widest)):
                break
            if failed and seen >= patience:
                break
            if seen == _QUICK:
                require_few(pool, order, numbers.tolerance)
        if failed:
            break
    remarks = [*notes, numbers.note]
    if not failed:
        remarks.append("The tolerance is too loose to tell: no such method has a higher order.")
    elif order <= most and few:
        remarks.append(_doubt(numbers, worst, widest))
    failures = [Failure(tree, shortened(numbers, r)) for tree, r in failed[:FAILURES_NAMED]]
    note = " ".join(filter(None, remarks))
    return Order(order - 1, numbers.tolerance, float(f"{largest:.3g}"), failures, note)


def _holds(weights: Weights, text: str, residual: Any) -> bool:
    """At a high order 1/γ itself can be below the tolerance, which must not pass for agreement."""
    numbers = weights.scalars
    return numbers.vanishes(residual) and not (
        numbers.is_default
        and numbers.size(residual) > _MOST_RELATIVE * numbers.size(weights.exact(text))
    )


def _doubt(numbers: Scalars, relative: float, absolute: float) -> str:
    """Warn if every condition that fails might do so by rounding alone."""
    if numbers.tolerance is not None and absolute < _CLOSE * numbers.tolerance:
        return (
            f"The decision is close: the next order is missed by only {absolute:.2g}, "
            "which may be rounding."
        )
    return near_miss_note(relative, decimals=numbers.tolerance is not None and not numbers.note)


def highest_order(method: RungeKutta) -> int:
    return method.stages if method.is_explicit else 2 * method.stages


def order_of_weights(found: Tableau, b: Vector) -> Order:
    """Return the order on y' = f(t, y) of the tableau's stages with these weights."""
    weights, most = Weights(found, {MEAGRE: b}), highest_order(found.method)
    if found.node_defects:
        autonomous = walk(weights, _species.ORDINARY, most)
        notes = [found.node_note]
        timed = walk(weights, _species.TIMED, most, notes=notes)
        if timed < autonomous:
            timed.note += f" If f does not depend on t the order is {int(autonomous)}."
        return timed
    proven = min(found.proven_order(b), most)
    if found.scalars.tolerance is not None and proven <= _WALKED_IF_ROUNDED:
        proven, found.scalars.largest_residual = 0, 0.0
    by_theorem = f"The simplifying assumptions B, C and D give order {proven}."
    notes = [by_theorem] if proven > _WALKED_IF_ROUNDED else []
    return walk(weights, _species.ORDINARY, most, proven=proven, notes=notes)


@functools.lru_cache(maxsize=256)
def tableau_order(method: RungeKutta, tolerance: float | None) -> Order:
    with tableau(method, tolerance) as found:
        return order_of_weights(found, found.b)
