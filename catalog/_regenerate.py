"""Rebuild the built-in catalog and the schema file, byte for byte: `make catalog`."""

import argparse
import importlib
import json
import pkgutil
from collections.abc import Iterator
from pathlib import Path

from stepsmith.catalog import _families
from stepsmith.catalog._files import BUILTIN_FOLDER, write_atomically
from stepsmith.catalog._folder import check_before_storing
from stepsmith.catalog._record import dumps, make_record
from stepsmith.catalog._schema import schema


def family_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(_families.__path__))


def family_files(family: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the content of each record file of a family."""
    for method, provenance in importlib.import_module(f"{_families.__name__}.{family}").entries():
        record = make_record(method, provenance=provenance)
        check_before_storing(record, {})
        yield f"{record.name}.json", dumps(record.to_json()) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"some of {family_names()}; by default all")
    chosen = parser.parse_args().families
    files = dict(file for family in chosen or family_names() for file in family_files(family))
    for name, content in files.items():
        write_atomically(BUILTIN_FOLDER / name, content, replace=True)
    if not chosen:
        for path in BUILTIN_FOLDER.glob("*.json"):
            if path.name not in files:
                path.unlink()
        content = json.dumps(schema(), indent=1) + "\n"
        write_atomically(Path(__file__).with_name("schema.json"), content, replace=True)
    print(f"Wrote {len(files)} records.")


if __name__ == "__main__":
    main()
