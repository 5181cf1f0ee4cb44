"""List and count the trees of one order."""

import itertools
from collections.abc import Iterator

from stepsmith.methods import InputError, _species
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._tree import COLOURS, FAT, MEAGRE, Tree, trusted

__all__ = ["Tree", "count", "pool_of", "require_index", "require_tree", "rooted"]

MAX_ORDER = 1000

_POOLS = {
    (0, MEAGRE): (_species.ORDINARY, _species.ORDINARY),
    (1, MEAGRE): (_species.INDEX_1_Y, _species.ORDINARY),
    (1, FAT): (_species.INDEX_1_Z, _species.INDEX_1_REDUCED_Z),
    (2, MEAGRE): (_species.INDEX_2_Y, _species.REDUCED_Y),
    (2, FAT): (_species.INDEX_2_Z, _species.REDUCED_Z),
}


def require_tree(tree: Tree | str) -> Tree:
    return tree if isinstance(tree, Tree) else Tree(tree)


def require_index(index: int, least: int = 0) -> int:
    if isinstance(index, bool) or index not in range(least, 3):
        known = "1 or 2" if least else "0 (an ODE), 1 or 2"
        raise InputError(f"The index must be {known}, not {index!r}.")
    return int(index)


def pool_of(index: int, root: str, reduced: bool, colours: int = 1) -> _species.Pool:
    if root not in (MEAGRE, FAT):
        raise InputError(f"The root must be 'y' or 'z', not {root!r}.")
    if (require_index(index), root) not in _POOLS:
        raise InputError("Only a DAE has trees with the root z: give index 1 or 2.")
    if whole_number(colours, "colours", most=len(COLOURS)) == 1:
        return _POOLS[index, root][bool(reduced)]
    if index:
        raise InputError("Coloured trees belong to ODEs: give colours or an index, not both.")
    return _species.coloured(colours)


def rooted(
    order: int, *, index: int = 0, root: str = "y", reduced: bool = False, colours: int = 1
) -> Iterator[Tree]:
    """Iterate lazily over the trees of one order, bushy ones first, in bounded memory.

    By default they are the ordinary trees. With `index` 1 or 2 they are those of a DAE, for the
    variable `root`; `reduced` leaves out those whose condition repeats that of a simpler tree,
    and on index 2 those of the form y[u]. `colours` counts the parts of an additive method.

    >>> [str(tree) for tree in rooted(4)]
    ['y[y,y,y]', 'y[y,y[y]]', 'y[y[y,y]]', 'y[y[y[y]]]']
    >>> [str(tree) for tree in rooted(1, index=2, root="z")]
    ['z[y,y]', 'z[y[y]]']
    """
    pool = pool_of(index, root, reduced, colours)
    texts = _species.strings(pool, whole_number(order, "The order", most=MAX_ORDER))
    return map(trusted, texts, itertools.repeat(int(index)))


def count(
    order: int, *, index: int = 0, root: str = "y", reduced: bool = False, colours: int = 1
) -> int:
    """Count the trees that `rooted` gives, without listing them.

    >>> count(14), count(8, index=2), count(4, colours=2)
    (32973, 3256149, 52)
    """
    pool = pool_of(index, root, reduced, colours)
    return _species.count(pool, whole_number(order, "The order", most=MAX_ORDER))
