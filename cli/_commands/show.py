"""`stepsmith show`."""

from typing import Annotated

import typer

from stepsmith.cli._describe import describe
from stepsmith.cli._sources import Methods, find_record
from stepsmith.cli._terminal import AsJson, CatalogFolder, Tolerance


def command(
    methods: Methods,
    folder: CatalogFolder = None,
    tolerance: Tolerance = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print the method as LaTeX.")] = False,
    as_json: AsJson = False,
) -> None:
    """Print a method and its properties, or compare several in one table.

    Example: stepsmith show SS6a BDF6
    """
    records = [find_record(source, folder, tolerance) for source in methods]
    describe(records, as_json=as_json, latex=latex)
