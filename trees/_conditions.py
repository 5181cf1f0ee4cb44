"""Order conditions, as tables to read and as equations to solve."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from stepsmith.methods import InputError, RungeKutta, _species
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._numbers import to_sympy
from stepsmith.methods._printing import shown
from stepsmith.methods._runge_kutta import MAX_STAGES
from stepsmith.methods._scalars import Functions
from stepsmith.methods._tableau import Tableau, tableau
from stepsmith.methods._tree import COLOURS, FAT, MEAGRE, Tree, children_of, trusted
from stepsmith.methods._weights import require_few
from stepsmith.trees._listing import MAX_ORDER, pool_of
from stepsmith.trees._weights import weights_on


def _trees(order: int, index: int, root: str, colours: int, half_explicit: bool) -> Iterator[Tree]:
    """Iterate over the trees up to an order whose conditions are distinct."""
    pool = pool_of(index, root, True, colours)
    if (index, root) == (2, MEAGRE) and not half_explicit:
        pool += _species.REDUCED_YU
    orders = range(1, whole_number(order, "The order", most=MAX_ORDER) + 1)
    for n in orders:
        require_few(pool, n)
    return (trusted(text, index) for n in orders for text in _species.strings(pool, n))


class _Writer:
    """Writes a weight with vectors and matrices; products of vectors are componentwise."""

    def __init__(self, index: int, half_explicit: bool, latex: bool) -> None:
        self._index, self._half_explicit, self._latex = index, half_explicit, latex

    def _symbol(self, letter: str, colour: str, *, shifted: bool = False) -> str:
        if shifted and self._half_explicit:
            return rf"\tilde{{{letter}}}" if self._latex else f"{letter}~"
        return f"{letter}_{colour}" if colour in COLOURS else letter

    def _passed(self, parent: str, child: str) -> str:
        if child[0] == FAT:
            return self._vector(child)
        if len(child) == 1:
            return self._symbol("c", child, shifted=parent == FAT)
        return f"{self._symbol('A', child[0], shifted=parent == FAT)} {self._vector(child)}"

    def _vector(self, text: str) -> str:
        """Return Φ as text that a matrix can be put in front of."""
        factors = []
        for child, group in itertools.groupby(children_of(text)):
            factor, count = self._passed(text[0], child), len(list(group))
            if count > 1:
                factor = f"({factor})" if " " in factor else factor
                factor += f"^{{{count}}}" if self._latex else f"^{count}"
            factors.append(factor)
        product = (r" \odot " if self._latex else " * ").join(factors)
        product = (
            f"({product})" if factors[1:] else product or (r"\mathbf{1}" if self._latex else "1")
        )
        return f"W {product}" if text[0] == FAT and self._index == 2 else product

    def weight(self, text: str) -> str:
        transpose = r"^{\mathsf{T}}" if self._latex else "'"
        row = self._symbol("b", text[0]) + transpose
        if text[0] == FAT:
            row = "e_s" + transpose if self._half_explicit else f"{row} W"
        return f"{row} {self._vector(text)}"


class Condition(NamedTuple):
    """The condition of one tree: the elementary `weight`, as text, must equal `value`."""

    tree: Tree
    weight: str
    value: Fraction

    def __str__(self) -> str:
        return f"{self.weight} = {self.value}"


@dataclass(frozen=True, repr=False)
class Conditions:
    """A sequence of conditions, which prints as a table."""

    trees: tuple[Tree, ...]
    half_explicit: bool = False

    def __len__(self) -> int:
        return len(self.trees)

    def __getitem__(self, place: int) -> Condition:
        tree = self.trees[place]
        return Condition(tree, self._weight(tree, latex=False), 1 / tree.density)

    def __iter__(self) -> Iterator[Condition]:
        return (self[place] for place in range(len(self)))

    def _weight(self, tree: Tree, *, latex: bool) -> str:
        return _Writer(tree.index, self.half_explicit, latex).weight(str(tree))

    def latex(self) -> str:
        """Return the table as LaTeX, for math mode."""
        rows = [
            rf"{tree.order} & \mathtt{{{tree}}} & {self._weight(tree, latex=True)} = "
            rf"{shown(1 / tree.density, as_latex=True)} \\"
            for tree in self.trees
        ]
        head = r"\text{order} & \text{tree} & \text{condition} \\ \hline"
        return "\n".join([r"\begin{array}{rll}", head, *rows, r"\end{array}"])

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        rows = [("order", "tree", "condition")]
        rows += [(str(row.tree.order), str(row.tree), str(row)) for row in self]
        width = max(len(tree) for _, tree, _ in rows)
        return "\n".join(f"{order:5}  {tree:{width}}  {text}" for order, tree, text in rows)


def conditions(
    order: int, *, index: int = 0, root: str = "y", colours: int = 1, half_explicit: bool = False
) -> Conditions:
    """Return the table of the distinct conditions up to an order, for any number of stages.

    A prime transposes; `*` and powers act componentwise, and bind less tightly than a matrix.
    W is the inverse of A. For a `half_explicit` method of index 2, A~ is A without its first row
    and with b as its last, c~ holds its row sums, W is its inverse and e_s picks the last stage.

    >>> conditions(3)
    order  tree     condition
    1      y        b' 1 = 1
    2      y[y]     b' c = 1/2
    3      y[y,y]   b' c^2 = 1/3
    3      y[y[y]]  b' A c = 1/6
    """
    if half_explicit and index != 2:
        raise InputError("Half-explicit methods have conditions of their own on index 2 only.")
    return Conditions(tuple(_trees(order, index, root, colours, half_explicit)), half_explicit)


def sides(found: Tableau, order: int, index: int, root: str) -> Iterator[tuple[Any, Any]]:
    """Yield both sides of each condition, and then of each row sum that is not yet its node."""
    half_explicit = index == 2 and found.method.is_explicit
    trees = _trees(order, index, root, 1, half_explicit)
    weights = weights_on(found, 0 if (index, root) == (1, MEAGRE) else index)
    weights.use_nodes(MEAGRE, MEAGRE, found.c)
    weights.use_nodes(FAT, MEAGRE, [*found.c[1:], sum(found.b)] if half_explicit else found.c)
    for text in map(str, trees):
        yield weights.weight(text), weights.exact(text)
    for row in found.node_defects:
        yield sum(found.a[row - 1]), found.c[row - 1]


def equations(method: RungeKutta, order: int, *, index: int = 0, root: str = "y") -> list[Any]:
    """Return the conditions up to an order as sympy equations in a tableau's symbols.

    They come in the order of `conditions`; on index 2 an explicit tableau is half-explicit.
    Where a node is not identically its row sum, the equation of the two follows at the end.

    >>> equations(symbolic_tableau(2), 2)
    [Eq(b1 + b2, 1), Eq(b2*c2, 1/2)]
    """
    import sympy

    with tableau(method, 0) as found:
        numbers = found.scalars

        def written(value: Any) -> Any:
            if not isinstance(numbers, Functions):
                return to_sympy(numbers.number(value))
            return numbers.field.expanded(value.top) / numbers.field.expanded(value.bottom)

        pairs = sides(found, order, index, root)
        return [sympy.Eq(*map(written, pair), evaluate=False) for pair in pairs]


def symbolic_tableau(stages: int, *, shape: str = "explicit") -> RungeKutta:
    """Return the general tableau of a shape: explicit, dirk, sdirk, esdirk or implicit.

    Its symbols are b1, c2, a32, … and `gamma` for a repeated diagonal. The first column follows
    from the nodes. From ten stages on the entries of A are named a3_2, …

    >>> print(symbolic_tableau(3))
    0  |
    c2 | c2
    c3 | -a32 + c3  a32
    ---+-------------------
       | b1         b2   b3
    """
    import sympy

    shapes = ("explicit", "dirk", "sdirk", "esdirk", "implicit")
    if shape not in shapes:
        raise InputError(f"The shape must be one of {', '.join(shapes)}, not {shape!r}.")
    numbers = range(1, whole_number(stages, "stages", most=MAX_STAGES) + 1)
    gamma = sympy.Symbol("gamma")

    def entry(i: int, j: int) -> Any:
        if i == j and shape in ("sdirk", "esdirk"):
            return gamma
        present = j < i or shape == "implicit" or (j == i and shape == "dirk")
        return sympy.Symbol(f"a{i}{'_' * (stages > 9)}{j}") if present else 0

    c = [sympy.Symbol(f"c{i}") for i in numbers]
    c[0] = {"explicit": 0, "esdirk": 0, "sdirk": gamma}.get(shape, c[0])
    rests = [[entry(i, j) for j in numbers[1:]] for i in numbers]
    a = [[node - sum(rest), *rest] for node, rest in zip(c, rests, strict=True)]
    return RungeKutta(a, [sympy.Symbol(f"b{i}") for i in numbers], c)
