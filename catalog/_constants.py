"""The coefficient tree of any kind of method, flattened into named constants."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._record import Record
from stepsmith.catalog._text import one_line

_LONGEST_NAME = 52  # Fortran and MATLAB allow 63, and a suffix may follow
_LONGEST_PREFIX = 20
_COUNTS = ("order", "embedded_order", "dense_order", "stages", "steps")

Place: TypeAlias = tuple[str | int, ...]


class Constant(NamedTuple):
    """An int or an exact number (rank 0), or a list (1) or a list of rows (2) of exact numbers."""

    name: str
    value: Any
    rank: int
    #: Where it is in the record, if the name does not say so.
    remark: str = ""


@dataclass(frozen=True)
class Block:
    """The constants of one method, under lines of comment."""

    comments: list[str]
    constants: list[Constant]


def leaves(tree: Any, place: Place = ()) -> Iterator[tuple[Place, Any, int]]:
    """Yield each scalar, vector and matrix of a tree with its place, counted from 1, and rank."""
    if isinstance(tree, Mapping):
        for key, item in tree.items():
            yield from leaves(item, (*place, key))
    elif not isinstance(tree, list | tuple):
        yield place, tree, 0
    elif _is_vector(tree):
        yield place, tree, 1
    elif all(map(_is_vector, tree)) and len(set(map(len, tree))) == 1:
        yield place, tree, 2
    else:
        for index, item in enumerate(tree, 1):
            yield from leaves(item, (*place, index))


def _is_vector(tree: Any) -> bool:
    structure = (Mapping, list, tuple, str, int, type(None))
    is_list = isinstance(tree, list | tuple) and bool(tree)
    return is_list and not any(isinstance(item, structure) for item in tree)


def exact_tree(record: Record) -> Any:
    return kind_module(record.kind).encode(record.method)


def place_text(place: Place) -> str:
    """Write a place as in stages[2].formula.rho, or mass['a[n+1]']."""
    return "".join(
        f".{part}" if isinstance(part, str) and part.isidentifier() else f"[{part!r}]"
        for part in place
    ).removeprefix(".")


class Names:
    """Hands out identifiers that every language takes, distinct in any letter case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def claim(self, wanted: str) -> str:
        name, count = wanted, 1
        while name.lower() in self._taken:
            count += 1
            name = f"{wanted}_v{count}"
        self._taken.add(name.lower())
        return name


def identifier(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    word = "_".join(re.findall("[A-Za-z0-9]+", plain))
    return word if word[:1].isalpha() else f"m_{word}".rstrip("_")


def _word(part: str | int) -> str:
    """Spell a key as part of an identifier: d[n+1] is d_np1, and a constant term is const."""
    text = re.sub(r"(?<=\[n)[-+]", lambda sign: "p" if sign[0] == "+" else "m", str(part))
    return "_".join(re.findall("[A-Za-z0-9]+", text)) or "const"


def blocks(records: Sequence[Record]) -> Iterator[Block]:
    """Yield the constants of each record, named METHOD_part."""
    prefixes, names = Names(), Names()
    for record in records:
        found = list(leaves(exact_tree(record)))
        counts = [((key,), record.properties.get(key), 0) for key in _COUNTS]
        found = [leaf for leaf in counts if type(leaf[1]) is int] + found
        words = ["_".join(map(_word, place)) for place, _, _ in found]
        room = max(_LONGEST_NAME - max(map(len, words)), _LONGEST_PREFIX)
        prefix = prefixes.claim(identifier(record.name)[:room].rstrip("_"))
        comments, constants = description(record), []
        for (place, value, rank), word in zip(found, words, strict=True):
            if isinstance(value, str):
                comments.append(f"{place_text(place)}: {value}")
            elif value is not None:
                wanted = f"{prefix}_{word}"
                name = names.claim(wanted[:_LONGEST_NAME].rstrip("_"))
                plain = all(isinstance(part, int) or part.isidentifier() for part in place)
                remark = "" if plain and name == wanted else place_text(place)
                constants.append(Constant(name, value, rank, remark))
        yield Block([part for line in comments for part in comment_lines(line)], constants)


def description(record: Record) -> list[str]:
    """Say what a method is, how to read its coefficients, and where it comes from."""
    lines = [f"{record.name}: {record.kind}, order {record.properties['order']}."]
    lines += [CONVENTIONS[record.kind]] if record.kind in CONVENTIONS else []
    if record.digits:
        lines.append(f"Its coefficients were given as decimals, and hold {record.digits} digits.")
    lines += record.properties.get("notes", [])
    return lines + [f"{key}: {value}" for key, value in record.provenance.items()]


_FORMULA = (
    "sum rho(j) y(s_j) = h sum sigma(j) f(s_j) [+ h^2 sum delta(j) y''(s_j)], "
    "where the offsets s_j run oldest first and 1 is the new point."
)
CONVENTIONS = {
    "multistep": _FORMULA,
    "ladder": f"Each formula is {_FORMULA}",
    "composite": f"Each stage gives the value at its offset by {_FORMULA}",
    "runge_kutta": "k_i = f(t + c_i h, y + h sum_j a(i,j) k_j), y_new = y + h sum_i b_i k_i.",
    "second_order": (
        "An equation is kinematic = 0, or M mass + h C damping + h^2 K stiffness + h^2 sum weight "
        "f(at) = h^2 sum weight F(t + time h), with weights for d, h v and h^2 a."
    ),
    "grk": "A weight is numerator / denominator^power. In a word, 2 is s and 3 is t.",
}


def comment_lines(text: str) -> list[str]:
    """Wrap text so that no language, nor a C preprocessor, can read any of it as code."""
    safe = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", one_line(text))
    width = 92 if safe.isascii() else 60  # Fortran counts bytes
    return [line + "." * line.endswith("\\") for line in textwrap.wrap(safe, width)]
