"""`stepsmith trees`."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from stepsmith.cli._terminal import AsJson, draw_offscreen, print_json, print_table, save_figure
from stepsmith.methods import InputError

_ALIGNED = 2000  # trees; a longer list is streamed


def command(
    order: Annotated[int, typer.Argument(help="The order of the trees.")],
    index: Annotated[int, typer.Option(help="0 for an ODE; 1 or 2 for a DAE.")] = 0,
    root: Annotated[str, typer.Option(help="The variable of a DAE: y or z.")] = "y",
    reduced: Annotated[bool, typer.Option("--reduced", help="Only reduced DAE trees.")] = False,
    colours: Annotated[int, typer.Option(help="The parts of an additive method.")] = 1,
    count: Annotated[bool, typer.Option("--count", help="Count each order up to ORDER.")] = False,
    conditions: Annotated[
        bool, typer.Option("--conditions", help="Print the conditions up to ORDER.")
    ] = False,
    half_explicit: Annotated[
        bool, typer.Option("--half-explicit", help="Conditions of a half-explicit method.")
    ] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print the conditions as LaTeX.")] = False,
    draw: Annotated[Path | None, typer.Option(help="Draw into a .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """List, count or draw the rooted trees of an order, or print order conditions.

    Example: stepsmith trees 3 --index 2 --conditions --half-explicit
    """
    from stepsmith import trees
    from stepsmith.methods._weights import require_few
    from stepsmith.trees._listing import pool_of

    conditions = conditions or half_explicit or latex
    if count + conditions + (draw is not None) > 1:
        raise InputError("Choose one of --count, --conditions and --draw.")
    if as_json and (latex or draw is not None):
        raise InputError("--json goes with neither --latex nor --draw.")
    kind: dict[str, Any] = {"index": index, "root": root, "colours": colours}
    chosen = trees.rooted(order, reduced=reduced, **kind)
    if count:
        counts = [(n, trees.count(n, reduced=reduced, **kind)) for n in range(1, order + 1)]
        _print(("order", "trees"), counts, as_json)
    elif conditions:
        table = trees.conditions(order, half_explicit=half_explicit, **kind)
        if as_json:
            rows = ((row.tree.order, str(row.tree), row.weight, row.value) for row in table)
            _print(("order", "tree", "weight", "value"), rows, as_json)
        else:
            print(table.latex() if latex else table)
    elif draw is not None:
        draw_offscreen()
        save_figure(trees.draw(chosen), draw)
    else:
        if as_json:
            require_few(pool_of(index, root, reduced, colours), order)
        listed = (
            (str(tree), tree.density, tree.symmetry, tree.labellings, trees.differential(tree))
            for tree in chosen
        )
        _print(("tree", "density", "symmetry", "labellings", "differential"), listed, as_json)


def _print(header: tuple[str, ...], rows: Iterable[tuple[Any, ...]], as_json: bool) -> None:
    if as_json:
        print_json([dict(zip(header, row, strict=True)) for row in rows])
        return
    rest = iter(rows)
    first = list(itertools.islice(rest, _ALIGNED + 1))
    if len(first) <= _ALIGNED:
        print_table(header, first)
        return
    for row in itertools.chain([header], first, rest):
        print(*row, sep="\t")
