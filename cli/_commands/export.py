"""`stepsmith export`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from stepsmith import catalog
from stepsmith.catalog._export import FORMATS
from stepsmith.cli._filters import Explicit, Kind, MaxOrder, MinAngle, MinOrder, Order, Stability
from stepsmith.cli._sources import existing_catalog, find_record, sound_records, whole_catalog
from stepsmith.cli._terminal import CatalogFolder, Tolerance
from stepsmith.methods import InputError


def command(
    methods: Annotated[
        list[str] | None,
        typer.Argument(help="Names, files, folders or bundles; by default the catalog."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A file, or a folder for html and catalog; by default, print."
        ),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(
            "--format", "-f", help=f"One of {', '.join(FORMATS)}; by default as the file's suffix."
        ),
    ] = None,
    precision: Annotated[
        str | None, typer.Option(help="single, double (the default), extended or quad.")
    ] = None,
    digits: Annotated[
        int | None, typer.Option(help="Round to so many significant decimal digits.")
    ] = None,
    plots: Annotated[bool, typer.Option(help="Draw the plots of a gallery.")] = True,
    kind: Kind = None,
    order: Order = None,
    min_order: MinOrder = None,
    max_order: MaxOrder = None,
    stability: Stability = None,
    min_angle: MinAngle = None,
    explicit: Explicit = None,
    tolerance: Tolerance = None,
    folder: CatalogFolder = None,
) -> None:
    """Write methods as constants, a JSON bundle, LaTeX, an HTML gallery or a catalog folder.

    Example: stepsmith export DP5 RadauIIA3 -o tableaux.f90 --precision quad

    Example: stepsmith export --kind multistep --format html -o gallery
    """
    records: list[catalog.Record] = []
    if not methods:
        records = sound_records(existing_catalog(folder or catalog.builtin().folder))
    for source in methods or ():
        if output and os.path.isfile(source) and output.exists() and output.samefile(source):
            raise InputError(f"{output} is also the input: write to another file.")
        store = whole_catalog(source, folder)
        records += (
            [find_record(source, folder, tolerance)] if store is None else sound_records(store)
        )
    records = [
        one if tolerance == one.tolerance else catalog.record(one, tolerance=tolerance)
        for one in records
    ]
    passing = catalog.select(
        records,
        kind=kind,
        order=order,
        min_order=min_order,
        max_order=max_order,
        stability=stability,
        min_angle=min_angle,
        explicit=explicit,
    )
    chosen = [record for record in records if record in passing]
    written = catalog.export(
        chosen, output, format=format, precision=precision, digits=digits, plots=plots
    )
    if output is None:
        print(written, end="")
    else:
        print(f"Wrote {written if output.is_dir() else output}", file=sys.stderr)
