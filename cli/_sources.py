"""From a word on the command line to a record."""

from pathlib import Path
from typing import Annotated

import typer

from stepsmith import catalog
from stepsmith.catalog._record import make_record
from stepsmith.methods import CatalogError

Methods = Annotated[list[str], typer.Argument(help="Names or files.")]


def existing_catalog(folder: Path) -> catalog.Catalog:
    """Return the catalog in a folder. One that is missing or empty is a mistyped path."""
    found = catalog.Catalog(folder)
    if not len(found):
        raise CatalogError(f"There is no catalog in {folder}: it holds no .json record.")
    return found


def locate(source: str, folder: Path | None) -> str | Path:
    """Look in the user's catalog first, and then among built-in names and files."""
    if folder is None:
        return source
    own = existing_catalog(folder)
    elsewhere = source in catalog.builtin() or Path(source).exists()
    return own.path(source) if source in own or not elsewhere else source


def find_record(source: str, folder: Path | None, tolerance: float | None = None) -> catalog.Record:
    """Return a record as it is stored, or judged anew if a tolerance is given."""
    found = catalog.record(locate(source, folder))
    if tolerance is None:
        return found
    return make_record(found.method, tolerance=tolerance, provenance=found.provenance)
