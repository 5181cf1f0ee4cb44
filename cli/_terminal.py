"""Options and printing that the commands share."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from stepsmith.catalog._properties import to_json
from stepsmith.methods import InputError

AsJson = Annotated[bool, typer.Option("--json", help="Print strict JSON.")]
Tolerance = Annotated[
    float | None, typer.Option(help="Judge rounded coefficients against this tolerance.")
]
CatalogFolder = Annotated[
    Path | None, typer.Option("--catalog", help="A catalog folder of your own.")
]


def print_json(value: Any) -> None:
    """Print a tree as strict JSON, with exact numbers and infinities as strings."""
    print(json.dumps(to_json(value), indent=1, allow_nan=False))


def cell(value: Any) -> str:
    """Return a property as a table shows it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # Never round up to 90°, or to a radius of 1.
        short = f"{value:.8g}"
        return repr(float(value)) if float(short) != value and short in ("90", "1") else short
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value))
    if isinstance(value, dict):
        return ", ".join(f"{key} {cell(item)}" for key, item in value.items())
    return "none" if value is None else str(to_json(value))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print a table. Cells are text, never markup, and are never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, show_header=any(header))
    for name in header:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    if title:
        print(title)
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def require_picture_format(path: Path) -> None:
    """Refuse a file that `save_figure` could not write; call it before long work."""
    from matplotlib.backend_bases import FigureCanvasBase

    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"Cannot tell the picture format of {path}: end it in .png, .svg or .pdf.")


def save_figure(axes: Any, path: Path) -> None:
    """Write the figure that holds these axes, in the format of the file's suffix."""
    import numpy as np

    figure = np.ravel(axes)[0].figure
    require_picture_format(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=200, bbox_inches="tight")
    print(f"Wrote {path}", file=sys.stderr)


def draw_offscreen() -> None:
    """Call before plotting: a command writes files and opens no window."""
    import matplotlib

    matplotlib.use("agg")
