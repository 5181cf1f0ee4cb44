"""A catalog: a folder with one JSON file a method."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from stepsmith.catalog._files import BUILTIN_FOLDER, read_record, unedited, write_atomically
from stepsmith.catalog._properties import to_json
from stepsmith.catalog._record import Record, dumps, make_record
from stepsmith.catalog._verify import Disagreement, Verification, differences, verify_record
from stepsmith.methods import (
    CatalogError,
    InputError,
    Method,
    UnknownMethodError,
    VerificationError,
)
from stepsmith.methods._arguments import nearest_names
from stepsmith.methods._method import require_method

_NAME = re.compile(r"\w[\w .,+=()-]{0,79}(?<![. ])")


class Catalog:
    """A folder of verified methods. Names match in any letter case.

    The folder is made when the first method is added.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        if self.folder.exists() and not self.folder.is_dir():
            raise CatalogError(f"{self.folder} is a file, but a catalog is a folder.")

    def __repr__(self) -> str:
        return f"Catalog({str(self.folder)!r})"

    def names(self) -> list[str]:
        """List the stored names, with numbers in their natural order."""
        files = (path for path in self.folder.glob("*.json") if not path.name.startswith("."))
        return sorted((path.stem for path in files), key=natural_key)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names())

    def __len__(self) -> int:
        return len(self.names())

    def __contains__(self, name: object) -> bool:
        return self._spelling(str(name)) is not None

    def _spelling(self, name: str) -> str | None:
        matches = [path.stem for path in self.folder.glob("*.json") if _same(path.stem, name)]
        return name if name in matches else min(matches, default=None)

    def path(self, name: str) -> Path:
        """Return the file of a stored method."""
        spelling = self._spelling(name)
        if spelling is None:
            where = "" if self.folder == BUILTIN_FOLDER else f" in {self.folder}"
            hint = nearest_names(name, self.names())
            raise UnknownMethodError(f"There is no method {name!r}{where}; {hint}.")
        return self.folder / f"{spelling}.json"

    def record(self, name: str) -> Record:
        """Return a stored record, without recomputing anything."""
        path = self.path(name)
        return unedited(*read_record(path), path)

    def load(self, name: str) -> Method:
        """Return a stored method."""
        return self.record(name).method

    def add(
        self,
        method: Method,
        name: str | None = None,
        *,
        replace: bool = False,
        tolerance: float | None = None,
        expect: Mapping[str, Any] | None = None,
        provenance: Mapping[str, str] | None = None,
    ) -> Path:
        """Verify a method, store it, and return its file.

        `expect` holds properties that it must have, such as `{"order": 6}`. An inconsistent
        method is refused unless its order of 0 is expected. A stored method is replaced only
        if `replace` is set, and a write that is interrupted leaves the catalog as it was.
        """
        name = require_method(method).name if name is None else name
        if not isinstance(name, str) or not _NAME.fullmatch(name) or ".." in name:
            raise CatalogError(
                f"{name!r} cannot name a method: give a name of up to 80 letters, digits, "
                "spaces and . , + = ( ) - _ that starts with a letter or a digit."
            )
        if self.folder == BUILTIN_FOLDER:
            raise CatalogError("The built-in catalog is read-only: add to a Catalog of your own.")
        spelling = self._spelling(name)
        taken = CatalogError(f"{self.folder} already holds {spelling or name}; ask to replace it.")
        if spelling and not replace:
            raise taken
        notes = {str(key): str(value) for key, value in (provenance or {}).items()}
        record = make_record(method, name=name, tolerance=tolerance, provenance=notes)
        check_before_storing(record, expect or {})
        path = self.folder / f"{spelling or name}.json"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(path, dumps(record.to_json()) + "\n", replace=replace)
        except FileExistsError:
            raise taken from None
        except OSError as error:
            raise CatalogError(f"Cannot write {path}: {error.strerror}.") from None
        return path

    def verify(self) -> list[Verification]:
        """Recompute every record. A file that cannot be read fails, and the rest go on."""
        return [self._verify(name) for name in self.names()]

    def _verify(self, name: str) -> Verification:
        try:
            return verify_record(*read_record(self.path(name)))
        except InputError as error:
            return Verification(name, (Disagreement("file", "no readable record", error),))


def check_before_storing(record: Record, expect: Mapping[str, Any]) -> None:
    """Raise VerificationError unless the record is as expected and its text reads back."""
    found = [
        difference
        for key, wanted in to_json(expect).items()
        for difference in differences(key, wanted, record.properties.get(key))
    ]
    if found:
        details = "; ".join(f"{d.entry} is {d.computed}, not {d.stored}" for d in found)
        raise VerificationError(f"{record.name} is not as expected: {details}.")
    if record.properties["order"] == 0 and "order" not in expect:
        notes = " ".join(record.properties.get("notes", []))
        raise VerificationError(f"{record.name} has order 0, so it is not stored. {notes}".strip())
    # A copy has no method attached, so it must read its own text.
    outcome = verify_record(Record(**{k: v for k, v in vars(record).items() if k != "method"}))
    if not outcome:
        raise VerificationError(f"{record.name} cannot be stored: {outcome.disagreements[0]}")


def natural_key(name: str) -> list[Any]:
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _same(first: str, second: str) -> bool:
    return first.casefold() == second.casefold()


def builtin() -> Catalog:
    """Return the catalog that comes with stepsmith."""
    return Catalog(BUILTIN_FOLDER)
