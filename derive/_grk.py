"""GRK methods with polynomial weights, from their order conditions."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from stepsmith.derive._grk_conditions import Ansatz
from stepsmith.derive._triangular import Branch
from stepsmith.methods import GRK, GRKN, NotApplicableError
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._balls import real_root
from stepsmith.methods._grk import SCALAR, SECOND_ORDER
from stepsmith.methods._numbers import Number

# With more, the nodes of the best rule lie in no number field of modest degree.
_MOST_QUADRATURE_STAGES = 4
# Tried in turn for a free coefficient; zero may be a pole of the family.
_SIMPLE_VALUES = tuple(map(Fraction, ("0", "1", "1/2", "1/3", "-1")))


def grk_family(
    stages: int,
    order: int,
    *,
    setting: str = SCALAR,
    minimal_error: bool = False,
    without: Iterable[Any] = (),
    given: Mapping[Any, Any] | None = None,
    free: Iterable[Any] = (),
    branch: int = 0,
    name: str | None = None,
) -> GRK | GRKN:
    """Solve `grk_conditions`, and return the method with its free parameters as symbols.

    `given` fixes unknowns, and those in `free` stay parameters if they can. With `minimal_error`
    the conditions of the next order are met too, in the order listed, wherever the coefficients
    that remain allow it; `without` names terms to pass over. Where there are several families,
    `branch` counts them from the one with rising nodes. An order that no real coefficients
    reach raises NotApplicableError, and that is a proof.

    >>> grk_family(2, 2)
    G2 = c2
    G3 = 1 + 1/2 s
    >>> sorted(map(str, grk_family(3, 5).free_symbols))
    ['a2', 'a3']
    """
    ansatz = _ansatz(stages, order, setting, minimal_error, free)
    values = ansatz.values(given)
    found = _chosen(ansatz.solutions(order, values, without), ansatz, order, values, branch)
    return ansatz.method(found.values(), name)


def grk(
    stages: int,
    order: int,
    *,
    setting: str = SCALAR,
    minimal_error: bool = False,
    given: Mapping[Any, Any] | None = None,
    name: str | None = None,
) -> GRK | GRKN:
    """Return the simplest member of `grk_family`.

    Free nodes are those of the best quadrature rule: Radau's, or Gauss's for y'' = f(y); with
    more than four stages they are equally spaced. Other free coefficients are zero, where the
    family allows that.

    >>> grk(2, 3, minimal_error=True)
    G2 = 2/3
    G3 = 1 + 1/2 s + 1/6 s^2 + 1/24 s^3
    """
    ansatz = _ansatz(stages, order, setting, minimal_error, ())
    values = ansatz.values(given)
    best = dict(zip(ansatz.nodes, _quadrature_nodes(stages, setting), strict=True))
    found = None if values or minimal_error else next(ansatz.solutions(order, best), None)
    found = found or _chosen(ansatz.solutions(order, values), ansatz, order, values, 0)
    while found.free:
        found = _narrowed(found, best)
    return ansatz.method(found.values(), name)


def _narrowed(found: Branch, best: Mapping[str, Number]) -> Branch:
    """Give a value to one more unknown, if possible one that keeps the equations linear."""
    last = found.free[-1]
    choices = itertools.chain(
        [(last, best[last])] if last in best else [],
        (
            c
            for c in itertools.product(found.entangled, _SIMPLE_VALUES)
            if found.is_untangled_by(*c)
        ),
        ((last, value) for value in _SIMPLE_VALUES),
    )
    for choice in choices:
        for member in found.with_value(*choice):
            return member
    raise NotApplicableError(f"No simple value of {last} will do: set one in given.")


def _ansatz(stages: int, order: int, setting: str, minimal: bool, free: Iterable[Any]) -> Ansatz:
    return Ansatz(stages, whole_number(order, "order") + bool(minimal), setting, free)


def _chosen(
    branches: Iterator[Branch], ansatz: Ansatz, order: int, given: Any, index: int
) -> Branch:
    found = list(itertools.islice(branches, whole_number(index, "branch", 0) + 1))
    if not found:
        values = " with the given values" if given else ""
        raise NotApplicableError(
            f"No method of {ansatz.stages} stages has order {order} in the {ansatz.setting} "
            f"setting{values}: the conditions have no real solution."
        )
    if len(found) <= index:
        raise NotApplicableError(f"There is no branch {index}: the last is {len(found) - 1}.")
    return found[index]


def _quadrature_nodes(stages: int, setting: str) -> list[Number]:
    """Return the roots of the polynomial orthogonal on [0, 1] with weight 1, or with weight x."""
    if stages > _MOST_QUADRATURE_STAGES:
        count = stages - (setting != SECOND_ORDER)
        return [Fraction(k + 1, count) for k in range(count)]
    shift = int(setting != SECOND_ORDER)
    n = stages - shift
    terms = [(-1) ** k * math.comb(n, k) * math.comb(n + k + shift, n) for k in range(n + 1)]
    return [real_root(terms, index) for index in range(n)]
