"""Reading and atomically writing record files."""

import contextlib
import dataclasses
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stepsmith.catalog._record import FORMAT, Record
from stepsmith.catalog._schema import violation
from stepsmith.catalog._text import decode, parse_json
from stepsmith.methods import CatalogError, InputError, LimitError

BUILTIN_FOLDER = Path(__file__).parent / "builtin"
MAX_FILE_BYTES = 32 * 2**20


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise CatalogError(f"{path} is not a file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise LimitError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")
        return path.read_bytes()
    except OSError as error:
        raise CatalogError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise CatalogError(f"{str(path)!r} cannot name a file.") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def read_json(path: Path) -> Any:
    return parse_json(read_text(path), str(path))


def is_stored(data: Any) -> bool:
    """Tell a record or a bundle, sound or not, from a method written by hand."""
    if not isinstance(data, Mapping):
        return False
    return bool({"checksum", "decimals", "records"} & data.keys()) or (
        "format" in data and ("coefficients" in data or _is_newer(data))
    )


def _is_newer(data: Any) -> bool:
    version = data.get("format") if isinstance(data, Mapping) else None
    return isinstance(version, int | float) and version > FORMAT


def _require_known_format(data: Any, source: str) -> None:
    if _is_newer(data):
        raise CatalogError(
            f"{source} has the newer format version {data['format']}, and this release reads up "
            f"to {FORMAT}: upgrade stepsmith."
        )


def bundled(data: Any, source: str) -> list[Any]:
    """Return the JSON objects of the records in a bundle; a lone record is a bundle of one."""
    _require_known_format(data, source)
    if not isinstance(data, Mapping) or "records" not in data:
        return [data]
    if data.get("format") != FORMAT or not isinstance(data["records"], list):
        raise CatalogError(
            f"{source} is not a valid bundle: it needs format and a list of records."
        )
    return data["records"]


def record_from_json(
    data: Any, source: str, *, trusted: bool = False, skim: bool = False
) -> tuple[Record, bool]:
    """Return the record in a JSON object, and whether it is as it was written.

    To `skim` is to let the checksum vouch for the layout of the coefficients.
    """
    entries = bundled(data, source)
    if len(entries) != 1:
        raise CatalogError(
            f"{source} is a bundle of {len(entries)} methods: open it as a catalog, "
            "with Catalog(file) or --catalog FILE."
        )
    data = entries[0]
    _require_known_format(data, source)
    if not trusted and (cause := violation(data, coefficients=not skim)):
        raise CatalogError(f"{source} is not a valid record: {cause}.")
    record = Record(**{field.name: data[field.name] for field in dataclasses.fields(Record)})
    return record, record.checksum == data["checksum"]


def read_record(path: Path, *, skim: bool = False) -> tuple[Record, bool]:
    """Return the record in a file, and whether it is as it was written."""
    trusted = path.parent == BUILTIN_FOLDER
    return record_from_json(read_json(path), str(path), trusted=trusted, skim=skim)


def unedited(record: Record, intact: bool, source: Any) -> Record:
    if not intact:
        raise CatalogError(
            f"{source} was edited after it was stored (its checksum differs): "
            "verify it to see what disagrees."
        )
    return record


def write_atomically(path: Path, content: str, *, replace: bool) -> None:
    """Write a whole file or none. Raises FileExistsError if it exists and may not be replaced."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("x", encoding="utf-8", newline="\n") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if replace:
            os.replace(temporary, path)
        else:
            _link(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # not every system can flush a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _link(temporary: Path, path: Path) -> None:
    try:
        os.link(temporary, path)  # unlike a rename, this fails if the name is taken
    except FileExistsError:
        raise
    except OSError:  # a file system without hard links: claim the name, then fill it
        path.touch(exist_ok=False)
        os.replace(temporary, path)
