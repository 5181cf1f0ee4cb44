"""From a word on the command line to a record."""

import os
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from stepsmith import catalog
from stepsmith.catalog._files import MAX_FILE_BYTES, read_text
from stepsmith.catalog._text import decode, one_line, parse_json
from stepsmith.methods import CatalogError, InputError

Methods = Annotated[list[str], typer.Argument(help="Names or files; - reads standard input.")]


def existing_catalog(folder: Path) -> catalog.Catalog:
    """Return the catalog in a folder. One that is missing or empty is a mistyped path."""
    found = catalog.Catalog(folder)
    if not len(found):
        raise CatalogError(f"There is no catalog in {folder}: it holds no .json record.")
    return found


def whole_catalog(source: str, folder: Path | None) -> catalog.Catalog | None:
    """Return the catalog that a word names, if it is a folder or a bundle and no method's name."""
    if source in catalog.builtin() or (folder is not None and source in existing_catalog(folder)):
        return None
    path = Path(source)
    if source and os.path.isdir(path):
        return existing_catalog(path)
    try:
        data = parse_json(read_text(path), source)
    except InputError:
        return None  # reading it as a method says what is wrong
    return existing_catalog(path) if isinstance(data, dict) and "records" in data else None


def sound_records(store: catalog.Catalog) -> list[catalog.Record]:
    """Return the records of a catalog, and name the damaged ones on standard error."""
    with warnings.catch_warnings(record=True) as damaged:
        warnings.simplefilter("always", UserWarning)
        records = store.records()
    for warning in damaged:
        print(f"stepsmith: {one_line(warning.message)}", file=sys.stderr)
    return records


def owner(source: str, folder: Path | None) -> catalog.Catalog | None:
    """Return the user's catalog if a word is to be looked up there: it comes first."""
    if folder is None or source == "-":
        return None
    own = existing_catalog(folder)
    elsewhere = source in catalog.builtin() or os.path.exists(source)
    return own if source in own or not elsewhere else None


def text_or_word(source: str) -> str:
    """Return standard input for a dash, and any other word as it is."""
    if source != "-":
        return source
    text = decode(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), "Standard input")
    if "\n" not in text.strip() and not text.lstrip().startswith("{"):
        raise InputError("Standard input holds neither a tableau nor JSON.")
    return text


def find_record(source: str, folder: Path | None, tolerance: float | None = None) -> catalog.Record:
    """Return a record as it is stored, or judged anew if a tolerance is given."""
    own = owner(source, folder)
    found: Any = text_or_word(source) if own is None else own.record(source)
    return catalog.record(found, tolerance=tolerance)
