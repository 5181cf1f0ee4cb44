"""One grammar for every kind of tree, from which they are listed and counted."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from stepsmith.methods._tree import COLOURS, FAT, MEAGRE, TIME, joined

#: A set of trees: the names of the disjoint species that make it up.
Pool: TypeAlias = tuple[str, ...]

# Longer lists are made again when needed, which keeps memory bounded at any order.
_LONGEST_KEPT = 5000


class _Rule(NamedTuple):
    """The root's colour, its children's total order less its own, and what they may be."""

    colour: str
    shift: int
    several: Pool
    single: Pool
    may_be_leaf: bool = False


def _free(colour: str, children: Pool) -> _Rule:
    return _Rule(colour, -1, children, children, may_be_leaf=True)


ORDINARY = ("ordinary",)
TIMED = ("with time",)
INDEX_1_Y, INDEX_1_Z, INDEX_1_REDUCED_Z = ("y1",), ("z1",), ("reduced z1",)
INDEX_2_Y, INDEX_2_Z = ("y2", "y2[u]"), ("z2",)
REDUCED_Y, REDUCED_YU = ("reduced y2",), ("reduced y2[u]",)
REDUCED_Z = ("reduced z2[t,...]", "reduced z2[t]")


def coloured(colours: int, *, timed: bool = False) -> Pool:
    return tuple(f"{letter} of {colours}{' with time' * timed}" for letter in COLOURS[:colours])


_RULES = {
    "ordinary": _free(MEAGRE, ORDINARY),
    "with time": _free(MEAGRE, (*TIMED, "time")),
    "time": _free(TIME, ()),
    "y1": _free(MEAGRE, INDEX_1_Y + INDEX_1_Z),
    "z1": _Rule(FAT, 0, INDEX_1_Y + INDEX_1_Z, INDEX_1_Y),
    "reduced z1": _Rule(FAT, 0, ORDINARY, ORDINARY),
    "y2": _Rule(MEAGRE, -1, INDEX_2_Y + INDEX_2_Z, INDEX_2_Y, may_be_leaf=True),
    "y2[u]": _Rule(MEAGRE, -1, (), INDEX_2_Z),
    "z2": _Rule(FAT, 1, INDEX_2_Y, ("y2",)),
    "reduced y2": _Rule(MEAGRE, -1, REDUCED_Y + REDUCED_Z[:1], REDUCED_Y, may_be_leaf=True),
    "reduced y2[u]": _Rule(MEAGRE, -1, (), REDUCED_Z[:1]),
    "reduced z2[t,...]": _Rule(FAT, 1, REDUCED_Y, ()),
    "reduced z2[t]": _Rule(FAT, 1, (), REDUCED_Y),
    **{
        name: _free(name[0], coloured(colours, timed=timed) + ("time",) * timed)
        for colours in range(1, len(COLOURS) + 1)
        for timed in (False, True)
        for name in coloured(colours, timed=timed)
    },
}


def count(pool: Pool, order: int) -> int:
    """Count the trees of one order without listing them."""
    # Ascending orders keep the recursion shallow.
    return [_count(pool, n) for n in range(1, order + 1)][-1]


@functools.cache
def _count(pool: Pool, order: int) -> int:
    found = 0
    for rule in map(_RULES.__getitem__, pool):
        total = order + rule.shift
        if total:
            found += _several(rule.several, total) + _count(rule.single, total)
        else:
            found += rule.may_be_leaf
    return found


@functools.cache
def _several(pool: Pool, total: int) -> int:
    """Count the multisets of two or more trees with this total order, by Euler's transform."""
    shorter = (
        (_divisor_sum(pool, k) + k * _count(pool, k))
        * (_several(pool, total - k) + _count(pool, total - k))
        for k in range(1, total)
    )
    return (sum(shorter) + _divisor_sum(pool, total)) // total if pool else 0


@functools.cache
def _divisor_sum(pool: Pool, n: int) -> int:
    return sum(d * _count(pool, d) for d in range(1, n // 2 + 1) if n % d == 0)


def strings(pool: Pool, order: int) -> Iterable[str]:
    """Return the canonical strings of one order, bushy trees first, in bounded memory."""
    return _kept(pool, order) or _generated(pool, order)


def suspects(pool: Pool, order: int) -> Iterator[str]:
    """Yield the trees that fail where C or D does: leaves and one or two bushes on the root."""
    if pool not in (ORDINARY, REDUCED_Y):
        return
    bushes = {n: joined(MEAGRE, [MEAGRE] * (n - 1)) for n in range(2, order)}
    if pool == REDUCED_Y:
        bushes = {n: joined(FAT, [MEAGRE] * (n + 1)) for n in range(1, order - 1)}
    for n, bush in bushes.items():
        yield joined(MEAGRE, [bush, *[MEAGRE] * (order - 1 - n)])
        if n <= order - 1 - n and order - 1 - n in bushes:
            yield joined(MEAGRE, [bush, bushes[order - 1 - n]])


@functools.lru_cache(maxsize=256)
def _kept(pool: Pool, order: int) -> tuple[str, ...] | None:
    short = order < 20 and count(pool, order) <= _LONGEST_KEPT
    return tuple(_generated(pool, order)) if short else None


def _generated(pool: Pool, order: int) -> Iterator[str]:
    for colour, shift, several, single, may_be_leaf in map(_RULES.__getitem__, pool):
        total = order + shift
        if not total:
            yield from [colour] * may_be_leaf
            continue
        for parts in _partitions(total, total - 1) if several else ():
            for forest in _forests(several, parts):
                yield f"{colour}[{','.join(sorted(forest))}]"
        for child in strings(single, total) if single else ():
            yield f"{colour}[{child}]"


def _partitions(total: int, largest: int) -> Iterator[tuple[tuple[int, int], ...]]:
    """Yield partitions as pairs of a part and its multiplicity, in descending parts."""
    if not total:
        yield ()
    for part in range(1, min(total, largest) + 1):
        for copies in range(1 if part > 1 else total, total // part + 1):
            for rest in _partitions(total - part * copies, part - 1):
                yield ((part, copies), *rest)


def _forests(pool: Pool, parts: tuple[tuple[int, int], ...]) -> Iterator[tuple[str, ...]]:
    (order, copies), rest = parts[0], parts[1:]
    if not rest:
        return _multisets(pool, order, copies)
    # The longer list goes inside, where a step is cheapest.
    return (
        head + tail for tail in _forests(pool, rest) for head in _multisets(pool, order, copies)
    )


def _multisets(pool: Pool, order: int, copies: int, skip: int = 0) -> Iterator[tuple[str, ...]]:
    if (kept := _kept(pool, order)) is not None:
        return itertools.combinations_with_replacement(kept, copies)
    trees = itertools.islice(_generated(pool, order), skip, None)
    if copies == 1:
        return zip(trees)
    return (
        (tree, *others)
        for place, tree in enumerate(trees, skip)
        for others in _multisets(pool, order, copies - 1, place)
    )
