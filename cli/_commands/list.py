"""`stepsmith list`."""

from stepsmith import catalog
from stepsmith.cli._sources import existing_catalog
from stepsmith.cli._terminal import AsJson, CatalogFolder, print_json, print_table

_COLUMNS = ("order", "explicit", "a_stable", "l_stable", "angle")


def command(folder: CatalogFolder = None, as_json: AsJson = False) -> None:
    """List the stored methods.

    Example: stepsmith list
    """
    store = catalog.builtin() if folder is None else existing_catalog(folder)
    records = [store.record(name) for name in store]
    if as_json:
        print_json([{"name": r.name, "kind": r.kind, **r.properties} for r in records])
        return
    rows = ([r.name, r.kind, *(r.properties.get(key, "") for key in _COLUMNS)] for r in records)
    print_table(("name", "kind", *_COLUMNS), rows)
