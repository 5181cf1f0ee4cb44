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
    SPECTRAL_RADIUS = "spectral-radius"
    ALGORITHMIC_DAMPING = "algorithmic-damping"
    PERIOD_ERROR = "period-error"


_SPECTRA = (Picture.SPECTRAL_RADIUS, Picture.ALGORITHMIC_DAMPING, Picture.PERIOD_ERROR)
# The stored members of the families that ρ∞ parametrises, and the functions that derive them.
_FAMILIES = {
    "generalizedalpha": "generalized_alpha",
    "hht": "hht",
    "wbz": "wbz",
    "dampednewmark": "newmark",
    "edmc1": "edmc1",
    "bdf-alpha": "bdf_alpha",
}


def command(
    methods: Methods,
    kind: Annotated[
        Picture | None,
        typer.Option(
            help="The picture to draw; by default the region, or the spectral radius if a "
            "method is for second-order equations."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .svg or .pdf file; by default KIND.png."),
    ] = None,
    window: Annotated[
        str | None, typer.Option(help="The part of the plane: left,right,bottom,top.")
    ] = None,
    h_over_t: Annotated[
        str | None, typer.Option(help="The steps of a spectrum, over the period: first,last.")
    ] = None,
    xi: Annotated[float | None, typer.Option(help="The damping ratio of a spectrum.")] = None,
    rho_infinity: Annotated[
        str | None,
        typer.Option(
            help="Derive GeneralizedAlpha, HHT, WBZ, DampedNewmark, EDMC1 and BDF-alpha "
            "for this spectral radius at infinity."
        ),
    ] = None,
    folder: CatalogFolder = None,
) -> None:
    """Draw stability regions, damping, order stars or spectra, and write the picture to a file.

    Example: stepsmith plot SS6a BDF6 -o regions.png

    Example: stepsmith plot HHT BDF-alpha BDF2 --kind period-error --rho-infinity 0.6
    """
    draw_offscreen()
    values = [find_record(source, folder).method for source in methods]
    if rho_infinity is not None:
        values = _with_radius(methods, values, rho_infinity)
    if kind is None:
        vibrates = any(method.equation_order == 2 for method in values)
        kind = Picture.SPECTRAL_RADIUS if vibrates else Picture.REGION
    corners = None if window is None else window.replace(",", " ").split()
    if corners is not None and kind not in (Picture.REGION, Picture.ORDER_STAR):
        raise InputError("--window applies to regions and order stars only.")
    if kind in _SPECTRA:
        axes = _draw_spectrum(kind, values, h_over_t, xi or 0)
    elif h_over_t is None and xi is None:
        axes = _draw(kind, values, corners)
    else:
        kinds = ", ".join(picture.value for picture in _SPECTRA)
        raise InputError(f"--h-over-t and --xi apply to the kinds {kinds} only.")
    save_figure(axes, output or Path(f"{kind.value}.png"))


def _with_radius(names: list[str], methods: list[Any], radius: str) -> list[Any]:
    from stepsmith import derive

    families = [_FAMILIES.get(name.casefold()) for name in names]
    if not any(families):
        raise InputError(
            "--rho-infinity applies to none of these methods; --help names those it sets."
        )
    return [
        getattr(derive, family)(rho_infinity=radius) if family else method
        for family, method in zip(families, methods, strict=True)
    ]


def _draw_spectrum(kind: Picture, methods: list[Any], h_over_t: str | None, xi: float) -> Any:
    import numpy as np

    from stepsmith import stability

    steps, logarithmic = None, kind is Picture.SPECTRAL_RADIUS
    if h_over_t is not None:
        try:
            first, last = map(float, h_over_t.replace(",", " ").split())
        except ValueError:
            first = last = 0.0
        if not 0 <= first < last < np.inf or (logarithmic and not first):
            least = "above 0" if logarithmic else "from 0"
            raise InputError(f"--h-over-t must be two rising numbers {least}, such as 0.01,10.")
        steps = (np.geomspace if logarithmic else np.linspace)(first, last, 601)
    plot = getattr(stability, f"plot_{kind.name.lower()}")
    return plot(*methods, h_over_t=steps, xi=xi)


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
