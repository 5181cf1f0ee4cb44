"""One step of a GRK method as a series, less the exact step.

The same expansions give the order of a method and, from weights whose coefficients are
unknowns, the order conditions. A weight is its Taylor polynomial, a mapping from words.
"""

import collections
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from stepsmith.methods._errors import LimitError, NotApplicableError
from stepsmith.methods._grk import GRK, GRKN, SCALAR, SECOND_ORDER, SEPARATED, require_setting
from stepsmith.methods._grk_algebra import Monomial, Scalars, Series, weight_of
from stepsmith.methods._numbers import Number, is_zero, to_float, tolerance_for
from stepsmith.methods._order import Failure, Order, near_miss_note
from stepsmith.methods._tree import MEAGRE, joined, trusted

MAX_ORDER = 10

Taylor: TypeAlias = Mapping[str, Any]
Operator: TypeAlias = Callable[[Series], Series]


class Condition(NamedTuple):
    """A residual that vanishes from `order` on, at a `Tree` or at a monomial given as text."""

    order: int
    term: Any
    monomial: Monomial
    residual: Any


def _applied(weight: Taylor, quotients: Sequence[Operator], vector: Series) -> Series:
    """Apply a polynomial in s = s_2 and the differences s_i − s_2, rightmost letter first."""

    @functools.cache
    def word(digits: str) -> Series:
        if not digits:
            return vector
        inner = word(digits[1:])
        image = quotients[int(digits[0]) - 2](inner)
        return image if digits[0] == "2" else image - word("2" + digits[1:])

    return sum((word(w) * value for w, value in weight.items()), Series({}, vector.limit))


def _taylor_sum(derivative: Callable[[int], Series], x: Series, shift: int) -> Series:
    """Return Σ derivative(k) x^(k − shift) / k!, over k from `shift`, which is 0 or 1."""
    total = Series({}, x.limit)
    for k in range(x.limit + 1, shift, -1):
        total = (total + derivative(k)) * x / k
    return total + derivative(shift)


def _bushiest_first(monomial: Monomial) -> tuple[Any, ...]:
    return weight_of(monomial), -_branching(monomial), monomial


def _branching(monomial: Monomial) -> int:
    """Return the highest derivative of f: that at the root, for a tree."""
    if monomial and monomial[0][1].startswith(MEAGRE):
        return len(monomial)
    return max((weight + name.count("'") for weight, name in monomial), default=0)


def _conditions(
    difference: Series, lag: int, label: Callable[[Monomial], Any], exact: Series
) -> list[Condition]:
    monomials = sorted({*exact.terms, *difference.terms}, key=_bushiest_first)
    return [
        Condition(weight_of(m) + lag, label(m), m, difference.terms.get(m, 0)) for m in monomials
    ]


def _product_label(monomial: Monomial) -> str:
    counts = collections.Counter(name for _, name in monomial)
    return " ".join(name + f"^{n}" * (n > 1) for name, n in counts.items()) or "1"


def _tree_text(children: Monomial) -> str:
    return joined(MEAGRE, [child for _, child in children])


def scalar_conditions(
    nodes: Sequence[Any], shapes: Sequence[Taylor], one: Any, order: int, *, actual: bool = False
) -> list[Condition]:
    """Expand in u_k = h^k f^(k) f^(k−1). The weights are nodes[i] × shapes[i].

    With `actual`, quotients divide by the actual increment, as those of a separated method do.
    """
    unit = Series({(): one}, order - 1)

    def u(k: int) -> Series:
        return Series({((k, f"u{k}"),): one}, order - 1) if k else unit

    quotients: list[Operator] = []
    for node, polynomial in zip(nodes[:-1], shapes, strict=False):
        shape = _applied(polynomial, quotients, unit)
        secant = _taylor_sum(u, shape * node, 1)
        quotients.append((secant if actual else secant * shape).__mul__)
    exact = unit
    for _ in range(order - 1):
        exact = _taylor_sum(u, exact, 0).by_weight(lambda value, weight: value / (weight + 1))
    step = _applied(shapes[-1], quotients, unit) * nodes[-1]
    return _conditions(step - exact, 1, _product_label, exact)


def separated_conditions(
    nodes: Sequence[Any], shapes: Sequence[Taylor], one: Any, order: int
) -> list[Condition]:
    """Expand in elementary differentials. A vector is a series in the children of its roots."""
    leaf = Series({(): one}, order - 1)

    def as_child(vector: Series) -> Series:
        terms = vector.terms.items()
        return Series({((weight_of(m) + 1, _tree_text(m)),): c for m, c in terms}, order - 1)

    def quotient(increment: Series) -> Operator:
        siblings = _taylor_sum(lambda _: leaf, as_child(increment), 1)
        return lambda vector: siblings * as_child(vector)

    quotients: list[Operator] = []
    for node, shape in zip(nodes[:-1], shapes, strict=False):
        quotients.append(quotient(_applied(shape, quotients, leaf) * node))
    exact = leaf
    for _ in range(order - 1):
        slope = _taylor_sum(lambda _: leaf, as_child(exact), 0)
        exact = slope.by_weight(lambda value, weight: value / (weight + 1))
    step = _applied(shapes[-1], quotients, leaf) * nodes[-1]
    return _conditions(step - exact, 1, lambda m: trusted(_tree_text(m)), exact)


def second_order_conditions(
    node: Any, pairs: Sequence[Sequence[Taylor]], one: Any, order: int
) -> list[Condition]:
    """Expand y and hv in hv and h² f^(k). `pairs` are the increments, position and velocity."""
    limit = order + 1
    unit, v = Series({(): one}, limit), Series({((1, "v"),): one}, limit)

    def f(k: int) -> Series:
        return Series({((2, "f" + "'" * k),): one}, limit)

    first = v * node
    force = _taylor_sum(f, first, 0)
    quotients: list[Operator] = []

    def combined(pair: Sequence[Taylor]) -> Series:
        return _applied(pair[0], quotients, v) + _applied(pair[1], quotients, force)

    for pair in pairs[:-2]:
        other, secant, power, mixed = combined(pair), f(1), unit, unit
        for k in range(2, limit):
            power = power * first / k
            mixed = mixed * other / k + power
            secant += f(k) * mixed
        quotients.append(secant.__mul__)
    exact = v
    for _ in range(order):
        exact = v + _taylor_sum(f, exact, 0).by_weight(lambda c, w: c / (w * (w - 1)))
    speed = exact.by_weight(lambda value, weight: value * weight)
    found = [
        *_conditions(combined(pairs[-2]) - exact, 0, lambda m: f"y: {_product_label(m)}", exact),
        *_conditions(combined(pairs[-1]) - speed, -1, lambda m: f"v: {_product_label(m)}", speed),
    ]
    return sorted((c for c in found if c.order <= order), key=lambda c: c.order)


def _residuals(method: GRK | GRKN, setting: str, scalars: Scalars, order: int) -> list[Condition]:
    if isinstance(method, GRKN):
        pairs = (*method.increments, method.position, method.velocity)
        series = [[weight._taylor(scalars, order) for weight in pair] for pair in pairs]
        node = scalars.member(method.first_node)
        return second_order_conditions(node, series, scalars.one, order)
    nodes = [*map(scalars.member, method.nodes), scalars.one]
    shapes = [
        {word: value / node for word, value in weight._taylor(scalars, order - 1).items()}
        for weight, node in zip(method.weights, nodes, strict=True)
    ]
    if setting == SEPARATED:
        return separated_conditions(nodes, shapes, scalars.one, order)
    return scalar_conditions(nodes, shapes, scalars.one, order, actual=method.setting != SCALAR)


@functools.lru_cache(maxsize=256)
def grk_order(method: GRK | GRKN, setting: str, tolerance: float | None) -> Order:
    """Return the order in a setting. Against a tolerance, residuals are absolute."""
    if (require_setting(setting) == SECOND_ORDER) != isinstance(method, GRKN):
        equation = "y'' = f(y)" if isinstance(method, GRKN) else "y' = f(y)"
        raise NotApplicableError(f"The method is for {equation}, so it has no {setting} order.")
    symbolic = bool(method.free_symbols)
    limit = None if symbolic else tolerance_for(method.digits, tolerance)
    scalars, largest = Scalars(method._numbers()), 0.0
    # As a quadrature rule of p nodes, no method passes order 2p, whatever the tolerance.
    for order in range(1, 2 * method.stages + 2):
        if order > MAX_ORDER + 1:
            raise LimitError(f"The order is above {MAX_ORDER}, the limit for GRK methods.")
        new = (
            c for c in _residuals(method, setting, scalars, order) if c.order >= order or order == 1
        )
        values = (Failure(c.term, scalars.lower(c.residual)) for c in new if c.residual)
        failures = [failure for failure in values if not is_zero(failure.residual)]
        sizes = [1.0 if symbolic else abs(to_float(failure.residual)) for failure in failures]
        if failures and (limit is None or max(sizes) > limit):
            break
        largest = max([largest, *sizes])
    unmet = [f for f, size in zip(failures, sizes, strict=True) if limit is None or size > limit]
    notes = ["The method is inconsistent." * (order == 1), near_miss_note(max(sizes, default=1))]
    return Order(order - 1, limit, largest, unmet, " ".join(notes).strip())


def linear_error(method: GRK, order: int) -> Number:
    """Return the coefficient of z^(order + 1) in e^z − R(z)."""
    scalars = Scalars(method._numbers())
    conditions = _residuals(method, SCALAR, scalars, order + 1)
    return scalars.lower(
        -next(c.residual for c in conditions if c.monomial == ((1, "u1"),) * order)
    )
