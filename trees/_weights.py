"""The elementary weights of a tableau on each kind of tree."""

import contextlib
from collections.abc import Iterator, Sequence

from stepsmith.methods import InputError, NotApplicableError, RungeKutta, _species
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._numbers import Number
from stepsmith.methods._runge_kutta import require_tableau
from stepsmith.methods._scalars import Matrix, dot, scalars, transposed
from stepsmith.methods._tableau import Tableau, tableau
from stepsmith.methods._tree import COLOURS, FAT, MEAGRE, TIME, Tree, trusted
from stepsmith.methods._weights import Weights, require_few
from stepsmith.trees._listing import require_tree


def constrained_rows(found: Tableau, index: int) -> Matrix:
    """Return Ã, whose rows give the states that meet the constraint."""
    return [*found.a[1:], found.b] if index == 2 and found.method.is_explicit else found.a


def dae_weights(found: Tableau, index: int) -> Weights:
    """Return the weights on a DAE, or say why the theory does not cover the tableau."""
    numbers, rows = found.scalars, constrained_rows(found, index)
    inverse = found.inverse if rows is found.a else numbers.inverse(rows)
    if inverse is None:
        raise NotApplicableError(_why_singular(found, index))
    if found.method.is_explicit:
        last = [numbers.ratio(int(i == found.stages - 1)) for i in range(found.stages)]
    else:
        last = [dot(found.b, column) for column in transposed(inverse)]
    finish = {FAT: numbers.linear_map(inverse)} if index == 2 else {}
    lifts = {FAT + MEAGRE: numbers.linear_map(rows)}
    return Weights(found, {MEAGRE: found.b, FAT: last}, lifts, finish, index)


def _why_singular(found: Tableau, index: int) -> str:
    if index == 1 or not found.method.is_explicit:
        return f"The theory of index-{index} trees does not cover a tableau whose A is singular."
    diagonal = [row[i] for i, row in enumerate(constrained_rows(found, index))]
    i = min(range(found.stages), key=lambda i: not found.scalars.is_zero(diagonal[i])) + 1
    entry = f"b[{i}]" if i == found.stages else f"a[{i + 1},{i}]"
    return (
        f"The tableau is no half-explicit method of index 2: {entry} is zero, "
        f"so no constraint fixes z in stage {i}."
    )


def weights_on(found: Tableau, index: int) -> Weights:
    return dae_weights(found, index) if index else Weights(found, {MEAGRE: found.b})


@contextlib.contextmanager
def additive_weights(
    methods: Sequence[RungeKutta], tolerance: float | None
) -> Iterator[tuple[Weights, dict[str, Tableau]]]:
    """Give the weights on coloured trees, and the tableau of each colour."""
    whole_number(len(methods), "The number of methods", most=len(COLOURS))
    sizes = [require_tableau(method).stages for method in methods]
    if len(set(sizes)) > 1:
        raise InputError(f"The parts of an additive method need equally many stages, not {sizes}.")
    values = [value for method in methods for value in method._numbers()]
    digits = min((method.digits for method in methods if method.digits), default=None)
    with scalars(values, digits, tolerance) as numbers:
        parts = {x: Tableau(method, numbers) for x, method in zip(COLOURS, methods, strict=False)}
        lifts = {parent + x: part.times_a for parent in parts for x, part in parts.items()}
        weights = Weights(parts["a"], {x: part.b for x, part in parts.items()}, lifts)
        for x, part in parts.items():
            weights.use_nodes(x, TIME, part.c)
        yield weights, parts


def elementary_weight(tree: Tree | str, *methods: RungeKutta) -> Number:
    """Return the left side of a tree's order condition, which the exact solution makes 1/γ.

    A coloured tree takes one method for each colour. On index 2 an explicit tableau is read as
    half-explicit. Decimals count as what they say.

    >>> elementary_weight("y[y,y]", RungeKutta([["1/2"]], [0, 1]))
    Fraction(1, 4)
    """
    tree = require_tree(tree)
    text, coloured = str(tree), tree.colour in COLOURS
    needed = COLOURS.index(max(set(text) & set(COLOURS))) + 1 if coloured else 1
    if len(methods) < needed or (len(methods) > 1 and not coloured):
        raise InputError(f"The weight of {text} takes {needed} method(s), not {len(methods)}.")
    if coloured:
        with additive_weights(methods, 0) as (weights, _):
            return weights.scalars.number(weights.weight(text))
    with tableau(methods[0], 0) as found:
        return found.scalars.number(weights_on(found, tree.index).weight(text))


def tree_residuals(method: RungeKutta, order: int) -> dict[Tree, Number]:
    """Return bᵀΦ − 1/γ for each ordinary tree up to an order, with no tolerance applied.

    Where the nodes are not the row sums, the trees with leaves t come too. With a symbol in
    place of a suspect coefficient, the residuals are polynomials in it.
    """
    with tableau(method) as found:
        pool = _species.TIMED if found.node_defects else _species.ORDINARY
    require_few(pool, order)
    with tableau(method, 0) as found:
        weights = weights_on(found, 0)
        return {
            trusted(text): found.scalars.number(weights.residuals(text)[0])
            for n in range(1, order + 1)
            for text in _species.strings(pool, n)
        }
