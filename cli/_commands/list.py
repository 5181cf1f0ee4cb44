"""`stepsmith list`."""

import sys
from typing import Annotated, Any

import typer

from stepsmith import catalog
from stepsmith.catalog._choose import sort_keys, strongest_class
from stepsmith.cli._describe import short
from stepsmith.cli._filters import Explicit, Kind, MaxOrder, MinAngle, MinOrder, Order, Stability
from stepsmith.cli._sources import existing_catalog, sound_records
from stepsmith.cli._terminal import AsJson, CatalogFolder, print_json, print_table

_COLUMNS = ("name", "kind", "order", "stages", "steps", "explicit", "stability", "angle")


def command(
    kind: Kind = None,
    order: Order = None,
    min_order: MinOrder = None,
    max_order: MaxOrder = None,
    stability: Stability = None,
    min_angle: MinAngle = None,
    explicit: Explicit = None,
    sort: Annotated[
        str,
        typer.Option(
            help="name, kind, stability or numeric properties, with commas between them; "
            "a leading minus puts the largest first."
        ),
    ] = "name",
    folder: CatalogFolder = None,
    as_json: AsJson = False,
) -> None:
    """List the stored methods, filtered and sorted. Nothing is recomputed.

    Example: stepsmith list --min-order 5 --min-angle 60 --sort -angle
    """
    records = catalog.select(
        sound_records(catalog.builtin() if folder is None else existing_catalog(folder)),
        kind=kind,
        order=order,
        min_order=min_order,
        max_order=max_order,
        stability=stability,
        min_angle=min_angle,
        explicit=explicit,
        sort=sort,
    )
    rows = [{"name": record.name, "kind": record.kind, **record.properties} for record in records]
    if as_json:
        print_json(rows)
    elif rows:
        columns = list(dict.fromkeys([*_COLUMNS, *(key.lstrip("-") for key in sort_keys(sort))]))
        print_table(columns, ([_entry(row, key) for key in columns] for row in rows))
    else:
        print("No method matches.", file=sys.stderr)


def _entry(row: dict[str, Any], key: str) -> str:
    value = strongest_class(row) if key == "stability" else row.get(key)
    return "" if value is None else short(value)
