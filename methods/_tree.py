"""Rooted trees of every kind, each held as its canonical bracket string.

They live here because both `trees` and `stability` need the order of a tableau.
"""

import functools
import itertools
import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from stepsmith.methods._errors import InputError, LimitError

MEAGRE, FAT, TIME = "y", "z", "t"
COLOURS = "abcdefghijklmnop"
MAX_DEPTH = 150


@functools.total_ordering
class Tree:
    """An immutable rooted tree, written as its colour and then its children in brackets.

    A meagre vertex `y` stands for f and a fat vertex `z` for the constraint g of a DAE of the
    given `index`, by default 2. The letters `a`, `b`, … colour the parts of an additive
    method, and a leaf `t` is a derivative by time. Children may come in any order, and plain
    brackets such as `[[],[]]` are read too.

    >>> tree = Tree("y[y[y], y]")
    >>> tree, tree.order, tree.density, tree.symmetry, tree.labellings
    (Tree('y[y,y[y]]'), 4, Fraction(8, 1), 1, 3)
    """

    __slots__ = ("_index", "_text")
    _index: int
    _text: str

    def __new__(cls, text: str, *, index: int = 2) -> "Tree":
        """Read the bracket notation."""
        canonical = _parse(text)
        if FAT in canonical and index not in (1, 2):
            raise InputError(f"A tree with a fat vertex has index 1 or 2, not {index!r}.")
        if fault := _fault(canonical, index):
            raise InputError(f"{canonical} is not a tree: {fault}.")
        return trusted(canonical, index)

    @property
    def index(self) -> int:
        """The index of the DAE; 0 for a tree without fat vertices, which belongs to all."""
        return self._index if FAT in self._text else 0

    @property
    def colour(self) -> str:
        """The letter of the root."""
        return self._text[0]

    @property
    def children(self) -> tuple["Tree", ...]:
        """The subtrees at the root, in canonical order."""
        return tuple(trusted(child, self._index) for child in children_of(self._text))

    @property
    def order(self) -> int:
        """ρ: the vertices that are not fat, less the fat ones on index 2."""
        return _order(self._text, self._index)

    @property
    def density(self) -> Fraction:
        """γ: the exact solution has elementary weight 1/γ. It is whole except on index 2."""
        found = measures(self._text, self._index)
        return Fraction(found.density_top, found.density_bottom)

    @property
    def symmetry(self) -> int:
        """σ: the number of automorphisms."""
        return measures(self._text, self._index).symmetry

    @property
    def labellings(self) -> int:
        """α = ρ!/(σγ): how often the tree appears in derivative ρ of the exact solution."""
        return int(math.factorial(self.order) / (self.symmetry * self.density))

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"Tree({self._text!r}{f', index={self.index}' if self.index else ''})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and (self._text, self.index) == (other._text, other.index)

    def __lt__(self, other: "Tree") -> bool:
        if not isinstance(other, Tree):
            return NotImplemented
        return (self.order, self._text, self.index) < (other.order, other._text, other.index)

    def __hash__(self) -> int:
        return hash(self._text)

    def __reduce__(self) -> tuple[Any, ...]:
        return trusted, (self._text, self._index)


_allocate = object.__new__


def trusted(text: str, index: int = 0) -> Tree:
    """Make a tree from a string that is known to be canonical."""
    tree = _allocate(Tree)
    tree._text, tree._index = text, index
    return tree


def joined(colour: str, children: Any) -> str:
    """Return the canonical string of a vertex with these canonical children."""
    return f"{colour}[{','.join(sorted(children))}]" if children else colour


@functools.lru_cache(maxsize=4096)
def children_of(text: str) -> tuple[str, ...]:
    children, start, depth = [], 2, 0
    end = 1
    for piece in text[2:-1].split(",") if len(text) > 1 else ():
        depth += piece.count("[") - piece.count("]")
        end += len(piece) + 1
        if not depth:
            children.append(text[start:end])
            start = end + 1
    return tuple(children)


def _order(text: str, index: int) -> int:
    return 1 + text.count("[") + text.count(",") - index * text.count(FAT)


class Measures(NamedTuple):
    density_top: int
    density_bottom: int
    symmetry: int


@functools.lru_cache(maxsize=4096)
def measures(text: str, index: int) -> Measures:
    order = _order(text, index)
    top, bottom = (order, 1) if text[0] != FAT else (1, order + 1 if index == 2 else 1)
    symmetry = 1
    for child, group in itertools.groupby(children_of(text)):
        count, below = len(list(group)), measures(child, index)
        top *= below.density_top**count
        bottom *= below.density_bottom**count
        symmetry *= math.factorial(count) * below.symmetry**count
    return Measures(top, bottom, symmetry)


def _parse(text: Any) -> str:
    if not isinstance(text, str):
        raise InputError(f"A tree is read from text such as 'y[y,y]', not from {text!r}.")
    source = re.sub(r"(?<![a-z])\[", MEAGRE + "[", re.sub(r"\s", "", text)).replace("[]", "")
    wrong = InputError(f"Cannot read {text[:60]!r} as a tree: write it as in 'y[y,z[y,y]]'.")
    open_vertices: list[tuple[str, list[str]]] = [("", [])]
    for part in source.split(","):
        match = re.fullmatch(r"((?:[a-pyz]\[)*)([a-ptyz])(\]*)", part)
        if match is None:
            raise wrong
        open_vertices += [(colour, []) for colour in match[1][::2]]
        if len(open_vertices) > MAX_DEPTH:
            raise LimitError(f"The tree is more than {MAX_DEPTH} vertices high.")
        open_vertices[-1][1].append(match[2])
        if len(match[3]) >= len(open_vertices):
            raise wrong
        for _ in match[3]:
            closed = joined(*open_vertices.pop())
            open_vertices[-1][1].append(closed)
    if len(open_vertices) > 1 or len(open_vertices[0][1]) > 1:
        raise wrong
    return open_vertices[0][1][0]


def _fault(text: str, index: int) -> str | None:
    """Say which rule of its kind a canonical string breaks, if any."""
    letters = set(text) - set("[],")
    if text == TIME:
        return "t is never the root"
    if not any(letters <= set(kind) for kind in (MEAGRE + FAT, MEAGRE + TIME, COLOURS + TIME)):
        return "its letters must be y and z, or y and t, or t and colours from a to p"
    pending = [text]
    for vertex in pending:
        children = children_of(vertex)
        pending += children
        if vertex[0] != FAT:
            continue
        colours = [child[0] for child in children]
        if not children:
            return "a fat vertex is never a leaf"
        if index == 1 and colours == [FAT]:
            return "a fat vertex never has a fat vertex as its only child"
        if index == 2 and FAT in colours:
            return "on index 2 fat vertices are never adjacent"
        lone = [child[0] for child in children_of(children[0])] if len(children) == 1 else None
        if index == 2 and lone in ([], [FAT]):
            return "on index 2 the only child of a fat vertex is never y or y[z[...]]"
    return None
