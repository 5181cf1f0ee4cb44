"""Tell what a file, a text or an object holds, and hand it to its reader."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from stepsmith.catalog._files import (
    BUILTIN_FOLDER,
    MAX_FILE_BYTES,
    is_stored,
    read_text,
    record_from_json,
)
from stepsmith.catalog._foreign import from_object
from stepsmith.catalog._layout import read_tableau
from stepsmith.catalog._record import Record
from stepsmith.catalog._short_form import Imported, read_short_form
from stepsmith.catalog._text import parse_json
from stepsmith.methods import CatalogError, LimitError


class Stored(NamedTuple):
    """A record, whether it is as it was written, and where it was found."""

    record: Record
    intact: bool
    source: str


def read_file(path: Path) -> Stored | Imported:
    """Read a file by what it holds, whatever its suffix. A nameless method takes the file's."""
    text, trusted = read_text(path), path.parent == BUILTIN_FOLDER
    if not text.strip():
        raise CatalogError(f"{path} is empty or truncated.")
    return _read(text, str(path), path.stem, trusted=trusted)


def read_pasted(text: str) -> Stored | Imported:
    if len(text) > MAX_FILE_BYTES:
        raise LimitError(f"The text is longer than the limit of {MAX_FILE_BYTES >> 20} MiB.")
    return _read(re.sub("\r\n?", "\n", text).lstrip("\ufeff"), "The text", None)


def read_object(value: Any) -> Stored | Imported:
    if is_stored(value):
        return Stored(*record_from_json(value, "The mapping"), "The mapping")
    return from_object(value)


def _read(text: str, source: str, name: str | None, *, trusted: bool = False) -> Stored | Imported:
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)  # the fence around text pasted from Markdown
    opening = re.search(r'^[ \t]*(?:\{\s*(?:["\'}]|\w+\s*:|/[/*]|\Z)|\[\s*[\[{])', text, re.M)
    if opening is None:
        return Imported(read_tableau(text, source, name))
    data = parse_json(text, source)
    if is_stored(data):
        return Stored(*record_from_json(data, source, trusted=trusted), source)
    if not isinstance(data, dict):
        raise CatalogError(f'{source} must hold one JSON object, such as {{"A": …, "b": …}}.')
    # A float would lose the digits of a long decimal.
    return read_short_form(parse_json(text, source, decimal=str), source, name)
