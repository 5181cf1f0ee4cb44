"""Reading and atomically writing record files."""

import dataclasses
import json
import os
import uuid
from pathlib import Path
from typing import Any

from stepsmith.catalog._record import FORMAT, Record
from stepsmith.catalog._schema import violation
from stepsmith.methods import CatalogError, LimitError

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


def read_json(path: Path) -> Any:
    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not strict JSON")

    content = read_bytes(path)
    try:
        return json.loads(content, parse_constant=refuse)
    except (ValueError, RecursionError) as error:
        raise CatalogError(f"{path} is truncated or is not JSON: {error}.") from None


def record_from_json(data: Any, source: str, *, trusted: bool = False) -> tuple[Record, bool]:
    """Return the record in a JSON object, and whether it is as it was written."""
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise CatalogError(
            f"{source} has the newer format version {version}, and this release reads up to "
            f"{FORMAT}: upgrade stepsmith."
        )
    if not trusted and (cause := violation(data)):
        raise CatalogError(f"{source} is not a valid record: {cause}.")
    record = Record(**{field.name: data[field.name] for field in dataclasses.fields(Record)})
    return record, record.checksum == data["checksum"]


def read_record(path: Path) -> tuple[Record, bool]:
    """Return the record in a file, and whether it is as it was written."""
    return record_from_json(read_json(path), str(path), trusted=path.parent == BUILTIN_FOLDER)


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


def _link(temporary: Path, path: Path) -> None:
    try:
        os.link(temporary, path)  # unlike a rename, this fails if the name is taken
    except FileExistsError:
        raise
    except OSError:  # a file system without hard links: claim the name, then fill it
        path.touch(exist_ok=False)
        os.replace(temporary, path)
