"""Printing records: one in full, or several side by side."""

from collections.abc import Sequence
from typing import Any

from stepsmith.catalog import Record
from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._text import one_line
from stepsmith.cli._terminal import cell, print_json, print_table

_LONGEST_CELL = 40
_OF_EACH_FORMULA = ("order", "steps", "angle", "scaled_error_constant", "error_bound")


def describe(records: Sequence[Record], *, as_json: bool, latex: bool = False) -> None:
    """Print the methods and their properties."""
    if as_json:
        trees = [_as_tree(record, latex) for record in records]
        print_json(trees[0] if len(trees) == 1 else trees)
    elif latex:
        print(*(record.method.latex() for record in records), sep="\n")
    elif len(records) == 1:
        _print_one(records[0])
    else:
        _print_table(records, [one_line(record.name) for record in records])
        for record in records:
            for note in record.properties.get("notes", []):
                print(one_line(f"{record.name}: {note}"))


def _as_tree(record: Record, latex: bool) -> dict[str, Any]:
    tree = {"name": record.name, "kind": record.kind, **record.properties}
    tree |= {key: getattr(record, key) for key in ("coefficients", "decimals", "provenance")}
    return tree | {"latex": record.method.latex()} if latex else tree


def _print_one(record: Record) -> None:
    printed = getattr(kind_module(record.kind), "printed", None)
    if record.digits is None and printed:
        body = printed(record.coefficients, record.decimals)
    else:
        body = "\n".join(map(one_line, str(record.method).split("\n")))
    if record.name != "unnamed":
        body = one_line(record.name) + (":\n" if "\n" in body else ": ") + body
    print(body, end="\n\n")
    _print_table([record], [""])
    if formulas := record.properties.get("formulas"):
        print()
        rows = ([short(found.get(key)) for key in _OF_EACH_FORMULA] for found in formulas)
        print_table(_OF_EACH_FORMULA, rows)
    remarks = [*record.properties.get("notes", [])]
    remarks += [f"{key}: {value}" for key, value in record.provenance.items()]
    if remarks:
        print("", *map(one_line, remarks), sep="\n")


def _print_table(records: Sequence[Record], names: list[str]) -> None:
    columns = [{"kind": record.kind, **record.properties} for record in records]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = (
        [key, *(short(column[key]) if key in column else "" for column in columns)]
        for key in keys
        if key not in ("notes", "formulas")
    )
    print_table(["", *names], rows)


def short(value: Any) -> str:
    """Return a cell, with a long fraction as a decimal; --json has it whole."""
    text = one_line(cell(value))
    top, _, bottom = text.partition("/")
    if len(text) > _LONGEST_CELL and top.lstrip("-").isdigit() and bottom.isdigit():
        return f"≈ {int(top) / int(bottom):.12g}"
    return text
