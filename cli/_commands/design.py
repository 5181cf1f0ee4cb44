"""`stepsmith design`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from stepsmith import catalog
from stepsmith.cli._describe import describe
from stepsmith.cli._terminal import (
    AsJson,
    CatalogFolder,
    draw_offscreen,
    print_json,
    require_picture_format,
    save_figure,
)
from stepsmith.methods import InputError, Multistep

_MOST_STENCILS = 2_000_000  # behind the curve


def command(
    order: Annotated[int, typer.Option(help="The order of the formula.")],
    steps: Annotated[int, typer.Option(help="The most steps that it may use.")],
    angle: Annotated[
        float | None, typer.Option(help="Find the least error bound at this angle, in degrees.")
    ] = None,
    error_bound: Annotated[
        float | None, typer.Option(help="Find the widest angle at this error bound.")
    ] = None,
    max_parasitic_root: Annotated[
        float | None, typer.Option(help="Cap the modulus of the parasitic roots at z = 0.")
    ] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Print the whole trade-off in place of one formula.")
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(help="Plot the trade-off over the stencils, in a .png, .svg or .pdf file."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="A name for the formula.")] = None,
    folder: CatalogFolder = None,
    replace: Annotated[bool, typer.Option("--replace", help="Replace a stored namesake.")] = False,
    as_json: AsJson = False,
) -> None:
    """Design an optimal stiffly stable formula; with --name and --catalog, store it.

    Example: stepsmith design --order 6 --steps 12 --angle 60
    """
    from stepsmith import derive

    single = angle is not None or error_bound is not None
    if single == curve and (curve or plot is None):
        raise InputError("Ask for one formula with --angle or --error-bound, or for the --curve.")
    if folder is not None and (name is None or not single):
        raise InputError("To store a design, give it a --name and an --angle or --error-bound.")
    if plot is not None:
        draw_offscreen()
        require_picture_format(plot)
    designs = []
    if single:
        wishes = {"angle": angle, "error_bound": error_bound}
        wishes["max_parasitic_root"] = max_parasitic_root
        given = {key: value for key, value in wishes.items() if value is not None}
        method = derive.design(order, steps, **given).named(name)
        designs.append(method.named(name or "this design"))
        if folder is not None:
            keywords = "".join(f", {key}={value}" for key, value in given.items())
            provenance = {"derivation": f"derive.design(order={order}, steps={steps}{keywords})"}
            path = catalog.Catalog(folder).add(method, replace=replace, provenance=provenance)
            typer.echo(f"Stored {path}", err=True)
        describe([catalog.record(method)], as_json=as_json)
        if plot is None:
            return
    found = derive.trade_off(order, steps, max_parasitic_root=max_parasitic_root)
    if as_json and not single:
        points = zip(found.angles, found.error_bounds, found.methods, strict=True)
        print_json([_point(*point) for point in points])
    elif not single:
        print(found)
    if plot is not None:
        depth = max(d for d in range(order, steps + 1) if math.comb(d, order) <= _MOST_STENCILS)
        save_figure(found.plot(*designs, ax=derive.search(order, depth).plot()), plot)


def _point(angle: float, bound: float, method: Multistep) -> dict[str, Any]:
    return {"angle": angle, "error_bound": bound, "rho": method.rho, "sigma": method.sigma}
