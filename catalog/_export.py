"""Write methods for other programs and for people."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stepsmith.catalog._files import write_atomically
from stepsmith.catalog._folder import Catalog
from stepsmith.catalog._foreign import is_arrays
from stepsmith.catalog._lookup import Source, record
from stepsmith.catalog._record import Record
from stepsmith.methods import CatalogError, InputError

#: The suffixes of each format's files.
FORMATS = {
    "json": (".json",),
    "python": (".py",),
    "c": (".h", ".c", ".hpp"),
    "fortran": (".f90", ".f95", ".f03", ".f08"),
    "julia": (".jl",),
    "matlab": (".m",),
    "csv": (".csv",),
    "latex": (".tex",),
    "html": (),
    "catalog": (),
}
_WITH_DECIMALS = ("python", "c", "fortran", "julia", "matlab", "csv")


def export(
    methods: Source,
    path: str | os.PathLike[str] | None = None,
    *,
    format: str | None = None,
    precision: str | None = None,
    digits: int | None = None,
    plots: bool = True,
) -> str:
    """Write a method, a list of them or a `Catalog`, and return the text.

    `format` is json, python, c, fortran, julia, matlab, csv or latex; by default it follows the
    suffix of `path`, or is json. Without a path nothing is written. The formats html (a gallery,
    with `plots` or without) and catalog fill the folder `path`, and return where to open it.

    Constants are correctly rounded from the exact values: to the nearest number of a binary
    `precision` (single, double, extended or quad), or to so many significant `digits`.

    >>> print(export("BDF2", format="julia").splitlines()[-1])
    const BDF2_sigma = [0.0, 0.0, 0.66666666666666667]
    """
    target = None if path is None else Path(os.path.expanduser(path))
    chosen = _format(format, target)
    if chosen not in _WITH_DECIMALS and (precision is not None or digits is not None):
        raise InputError(f"A precision or digits apply to {', '.join(_WITH_DECIMALS)} only.")
    if target is None and not FORMATS[chosen]:
        raise InputError(f"The format {chosen} needs a folder to write to.")
    records = _records(methods)
    try:
        if target is not None and chosen == "html":
            return _write_gallery(records, target, plots)
        if target is not None and chosen == "catalog":
            return _write_catalog(records, target)
        content = _render(records, chosen, target, precision, digits)
        if target is not None:
            _write_file(target, content)
    except OSError as error:
        raise CatalogError(f"Cannot write {target}: {error.strerror}.") from None
    return content


def _format(name: str | None, path: Path | None) -> str:
    known = ", ".join(FORMATS)
    if name is not None:
        if str(name).lower() not in FORMATS:
            raise InputError(f"The format {name!r} is not one of {known}.")
        return name.lower()
    for candidate, suffixes in FORMATS.items():
        if path is None or path.suffix.lower() in suffixes:
            return candidate
    raise InputError(f"The name {path} does not show a format: choose one of {known}.")


def _records(methods: Any) -> list[Record]:
    if isinstance(methods, Catalog):
        found = methods.records()
    elif isinstance(methods, list | tuple) and not is_arrays(methods):
        found = [record(method) for method in methods]
    else:
        found = [record(methods)]
    if not found:
        raise InputError("There is no method to export.")
    distinct: dict[str, Record] = {}
    for place, one in enumerate(found, 1):
        if one.name == "unnamed" and "unnamed" in distinct:
            one = dataclasses.replace(one, name=f"unnamed{place}")
        if distinct.setdefault(one.name.casefold(), one).checksum != one.checksum:
            raise InputError(f"Two different methods are named {one.name!r}: rename one.")
    return list(distinct.values())


def _render(
    records: Sequence[Record],
    chosen: str,
    path: Path | None,
    precision: str | None,
    digits: int | None,
) -> str:
    from stepsmith.catalog import _documents, _languages
    from stepsmith.catalog._rounding import Precision

    if chosen == "json":
        return _documents.json_bundle(records)
    if chosen == "latex":
        return _documents.latex_document(records)
    rounding = Precision.chosen(precision, digits)
    if chosen == "csv":
        return _documents.csv_table(records, rounding)
    write = {
        "python": _languages.python_module,
        "c": _languages.c_header,
        "fortran": _languages.fortran_module,
        "julia": _languages.julia_source,
        "matlab": _languages.matlab_script,
    }[chosen]
    return write(records, rounding, "stepsmith_methods" if path is None else path.stem)


def _write_file(path: Path, content: str) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_text(content, encoding="utf-8")
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content, replace=True)


def _write_gallery(records: Sequence[Record], folder: Path, plots: bool) -> str:
    from stepsmith.catalog._gallery import GENERATOR, gallery_files

    index = folder / "index.html"
    if index.exists() and GENERATOR.encode() not in index.read_bytes():
        raise CatalogError(f"{index} exists and is no gallery: choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in gallery_files(records, plots=plots):
        (folder / name).write_bytes(content)
    return str(index)


def _write_catalog(records: Sequence[Record], folder: Path) -> str:
    """Verify and add each method. One that is there already, unchanged, is passed over."""
    store = Catalog(folder)
    for one in records:
        if one.name not in store or store.load(one.name) != one.method:
            store.add(one.method, one.name, tolerance=one.tolerance, provenance=one.provenance)
    return str(folder)
