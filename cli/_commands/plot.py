"""`stepsmith plot`."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from stepsmith.cli._sources import Methods, find_record
from stepsmith.cli._terminal import CatalogFolder, draw_offscreen, save_figure
from stepsmith.methods import InputError


class Picture(enum.Enum):
    """What can be drawn."""

    REGION = "region"
    DAMPING = "damping"
    LOG_DAMPING = "log-damping"
    ORDER_STAR = "order-star"


def command(
    methods: Methods,
    kind: Annotated[Picture, typer.Option(help="The picture to draw.")] = Picture.REGION,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .svg or .pdf file; by default KIND.png."),
    ] = None,
    window: Annotated[
        str | None, typer.Option(help="The part of the plane: left,right,bottom,top.")
    ] = None,
    folder: CatalogFolder = None,
) -> None:
    """Draw stability regions, damping or order stars, and write the picture to a file.

    Example: stepsmith plot SS6a BDF6 -o regions.png
    """
    draw_offscreen()
    values = [find_record(source, folder).method for source in methods]
    corners = None if window is None else window.replace(",", " ").split()
    if corners is not None and kind not in (Picture.REGION, Picture.ORDER_STAR):
        raise InputError("--window applies to regions and order stars only.")
    save_figure(_draw(kind, values, corners), output or Path(f"{kind.value}.png"))


def _draw(kind: Picture, methods: list[Any], window: Any) -> Any:
    import matplotlib.pyplot as plt

    from stepsmith import stability
    from stepsmith.methods._ladder import expanded

    if kind is Picture.REGION:
        return stability.plot_region(*methods, window=window)
    if kind is not Picture.ORDER_STAR:
        return stability.plot_damping(*methods, log=kind is Picture.LOG_DAMPING)
    methods = expanded(methods)
    columns = min(len(methods), 3)
    rows = -(-len(methods) // columns)
    figure = plt.figure(figsize=(4.4 * columns, 4.4 * rows), layout="constrained")
    return [
        stability.plot_order_star(m, ax=figure.add_subplot(rows, columns, place), window=window)
        for place, m in enumerate(methods, 1)
    ]
