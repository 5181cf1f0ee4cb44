"""`stepsmith derive`."""

from typing import Annotated

import typer

from stepsmith import catalog
from stepsmith.cli._describe import describe
from stepsmith.cli._terminal import AsJson, CatalogFolder
from stepsmith.methods import InputError


def command(
    states: Annotated[str, typer.Option(help="Offsets of y: 0 is the current point.")],
    derivatives: Annotated[str, typer.Option(help="Offsets of h·y': 1 is the new point.")] = "",
    second_derivatives: Annotated[str, typer.Option(help="Offsets of h²·y''.")] = "",
    name: Annotated[str | None, typer.Option(help="A name for the formula.")] = None,
    folder: CatalogFolder = None,
    replace: Annotated[bool, typer.Option("--replace", help="Replace a stored namesake.")] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print the formula as LaTeX.")] = False,
    as_json: AsJson = False,
) -> None:
    """Derive the multistep formula of a stencil; with --name and --catalog, store it.

    Offsets are separated by commas. They may be fractions (-1/2) or ranges (0..-5).

    Example: stepsmith derive --states 0,-1,-2,-3,-7,-8 --derivatives 1
    """
    from stepsmith import derive

    if folder is not None and name is None:
        raise InputError("Give the formula a --name to store it under.")
    stencil = [_offsets(text) for text in (states, derivatives, second_derivatives)]
    method = derive.multistep(*stencil, name=name)
    if folder is not None:
        call = f"derive.multistep({', '.join(map(repr, stencil))})"
        path = catalog.Catalog(folder).add(method, replace=replace, provenance={"derivation": call})
        typer.echo(f"Stored {path}", err=True)
    describe([catalog.record(method)], as_json=as_json, latex=latex)


def _offsets(text: str) -> list[str]:
    offsets: list[str] = []
    for part in text.strip("[]() ").replace("−", "-").replace(",", " ").split():
        if ".." not in part:
            offsets.append(part)
            continue
        try:
            first, last = map(int, part.split(".."))
        except ValueError:
            raise InputError(f"{part!r} is not a range of whole numbers, such as 0..-5.") from None
        if abs(last - first) > 1000:
            raise InputError(f"The range {part} is too long for a stencil.")
        step = 1 if last >= first else -1
        offsets += map(str, range(first, last + step, step))
    return offsets
