"""`stepsmith verify`."""

from pathlib import Path
from typing import Annotated

import typer

from stepsmith import catalog
from stepsmith.cli._sources import existing_catalog, locate
from stepsmith.cli._terminal import AsJson, CatalogFolder, print_json


def command(
    methods: Annotated[
        list[str] | None, typer.Argument(help="Names, files or folders; by default the catalog.")
    ] = None,
    folder: CatalogFolder = None,
    as_json: AsJson = False,
) -> None:
    """Recompute every stored property and decimal, and name those that disagree.

    Example: stepsmith verify SS6a BDF6
    """
    outcomes: list[catalog.Verification] = []
    for source in methods or [str(folder or catalog.builtin().folder)]:
        located = locate(source, folder) if methods else source
        if not methods or (Path(located).is_dir() and source not in catalog.builtin()):
            outcomes += existing_catalog(Path(located)).verify()
        else:
            outcomes.append(catalog.verify(located))
    if as_json:
        print_json([_as_tree(outcome) for outcome in outcomes])
    else:
        print(*outcomes, sep="\n")
    if not all(outcomes):
        raise typer.Exit(1)


def _as_tree(outcome: catalog.Verification) -> dict[str, object]:
    disagreements = [
        {key: str(value) if isinstance(value, Exception) else value for key, value in parts.items()}
        for parts in (found._asdict() for found in outcome.disagreements)
    ]
    return {"name": outcome.name, "ok": outcome.ok, "disagreements": disagreements}
