"""A catalog: a folder with one JSON file a method, or a bundle of them in one file."""

import dataclasses
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from stepsmith.catalog._files import (
    BUILTIN_FOLDER,
    bundled,
    read_record,
    read_text,
    record_from_json,
    unedited,
    write_atomically,
)
from stepsmith.catalog._record import Record, dumps, make_record
from stepsmith.catalog._text import parse_json
from stepsmith.catalog._verify import Verification, unmet, unreadable, verify_record, verify_stored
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
# What other libraries call their solvers, and the nearest that we have.
_KNOWN_ELSEWHERE = {
    **dict.fromkeys(("rk45", "ode45", "dopri5"), "DP5"),
    **dict.fromkeys(("rk23", "ode23"), "BS3"),
    **dict.fromkeys(("radau", "radau5"), "RadauIIA3"),
    "dop853": "DP8",
    "ode15s": "NDF",
    "lsoda": "DDF",
    "trapezoidal": "AM2",
}


class Catalog:
    """A folder of verified methods. Names match in any letter case.

    The folder is made when the first method is added. An exported JSON bundle opens in its
    place, for reading only.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(os.path.expanduser(folder))
        self._bundle = _read_bundle(self.folder) if os.path.isfile(self.folder) else None

    def __repr__(self) -> str:
        return f"Catalog({str(self.folder)!r})"

    def names(self) -> list[str]:
        """List the stored names, with numbers in their natural order."""
        return sorted(self._names(), key=lambda name: (natural_key(name), name))

    def _names(self) -> list[str]:
        if self._bundle is not None:
            return list(self._bundle)
        files = os.listdir(self.folder) if os.path.isdir(self.folder) else []
        return [file[:-5] for file in files if file.endswith(".json") and file[0] != "."]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names())

    def __len__(self) -> int:
        return len(self.names())

    def __contains__(self, name: object) -> bool:
        return self._spelling(str(name)) is not None

    def _spelling(self, name: str) -> str | None:
        matches = [other for other in self._names() if _same(other, name)]
        return name if name in matches else min(matches, default=None)

    def _stored_name(self, name: str) -> str:
        spelling = self._spelling(str(name))
        if spelling is None:
            where = "" if self.folder == BUILTIN_FOLDER else f" in {self.folder}"
            ours = _KNOWN_ELSEWHERE.get(str(name).casefold(), "")
            hint = f"try {ours}" if ours in self else nearest_names(str(name), self.names())
            raise UnknownMethodError(f"There is no method {name!r}{where}; {hint}.")
        return spelling

    def path(self, name: str) -> Path:
        """Return the file that holds a stored method."""
        spelling = self._stored_name(name)
        return self.folder / f"{spelling}.json" if self._bundle is None else self.folder

    def _read(self, name: str, *, skim: bool = False) -> tuple[Record, bool, str]:
        """Return a record by its exact name, whether it is intact, and where it is."""
        if self._bundle is not None:
            source = f"{name} in {self.folder}"
            return *record_from_json(self._bundle[name], source, skim=skim), source
        path = self.folder / f"{name}.json"
        record, intact = read_record(path, skim=skim)
        return dataclasses.replace(record, name=name), intact, str(path)

    def record(self, name: str) -> Record:
        """Return a stored record, without recomputing anything."""
        return unedited(*self._read(self._stored_name(name)))

    def records(self) -> list[Record]:
        """Return every sound record. Each damaged one is named in a warning, and left out."""
        found = []
        for name in self.names():
            try:
                found.append(unedited(*self._read(name, skim=True)))
            except InputError as error:
                warnings.warn(str(error), stacklevel=2)
        return found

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
        if self._bundle is not None:
            raise CatalogError(f"{self.folder} is a bundle, which is read-only: add to a folder.")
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
        except OSError as error:
            if isinstance(error, FileExistsError) and self.folder.is_dir():
                raise taken from None
            raise CatalogError(f"Cannot write {path}: {error.strerror}.") from None
        return path

    def verify(
        self,
        names: Iterable[str] | None = None,
        *,
        expect: Mapping[str, Any] | None = None,
        tolerance: float | None = None,
    ) -> list[Verification]:
        """Recompute some records, or all. One that cannot be read fails, and the rest go on."""
        outcomes = []
        names = [names] if isinstance(names, str) else names
        for name in self.names() if names is None else list(map(self._stored_name, names)):
            try:
                record, intact, _ = self._read(name)
            except InputError as error:
                outcomes.append(unreadable(name, error))
            else:
                outcomes.append(verify_stored(record, intact, expect or {}, tolerance))
        return outcomes


def _read_bundle(path: Path) -> dict[str, Any]:
    text = read_text(path)
    data = parse_json(text, str(path)) if text.lstrip().startswith("{") else None
    if not isinstance(data, dict) or not {"records", "format"} & data.keys():
        raise CatalogError(f"{path} is a file, but a catalog is a folder or an exported bundle.")
    entries: dict[str, Any] = {}
    for place, entry in enumerate(bundled(data, str(path)), 1):
        name = entry.get("name") if isinstance(entry, dict) else None
        name = name if isinstance(name, str) and name else f"record {place}"
        if name in entries:
            raise CatalogError(f"{path} holds two records named {name!r}.")
        entries[name] = entry
    return entries


def check_before_storing(record: Record, expect: Mapping[str, Any]) -> None:
    """Raise VerificationError unless the record is as expected and its text reads back."""
    if found := unmet(expect, record.properties):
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
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]


def _same(first: str, second: str) -> bool:
    return first.casefold() == second.casefold()


def builtin() -> Catalog:
    """Return the catalog that comes with stepsmith."""
    return Catalog(BUILTIN_FOLDER)
