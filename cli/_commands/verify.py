"""`stepsmith verify`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from stepsmith import catalog
from stepsmith.catalog._verify import unreadable
from stepsmith.cli._sources import existing_catalog, owner, text_or_word, whole_catalog
from stepsmith.cli._terminal import AsJson, CatalogFolder, Tolerance, print_json
from stepsmith.methods import InputError


def command(
    methods: Annotated[
        list[str] | None,
        typer.Argument(help="Names, files, folders or bundles; by default the catalog."),
    ] = None,
    order: Annotated[int | None, typer.Option(min=0, help="The order that it must have.")] = None,
    embedded_order: Annotated[
        int | None, typer.Option(min=0, help="The order that its embedded weights must have.")
    ] = None,
    tolerance: Tolerance = None,
    folder: CatalogFolder = None,
    as_json: AsJson = False,
) -> None:
    """Recompute a record, or check a tableau or formula of your own, and name what is wrong.

    Example: stepsmith verify SS6a BDF6

    Example: stepsmith verify tableau.csv --order 5 --embedded-order 4
    """
    given = {"order": order, "embedded_order": embedded_order}
    expect = {key: value for key, value in given.items() if value is not None}
    asked: dict[str, Any] = {"expect": expect, "tolerance": tolerance}
    outcomes: list[catalog.Verification] = []
    if not methods:
        outcomes = existing_catalog(folder or catalog.builtin().folder).verify(**asked)
    for source in methods or ():
        try:
            outcomes += _verified(source, folder, asked)
        except InputError as error:
            if len(methods or ()) == 1 or not os.path.isfile(source):
                raise
            outcomes.append(unreadable(source, error))  # one bad file must not hide the rest
    if as_json:
        print_json([_as_tree(outcome) for outcome in outcomes])
    else:
        print(*outcomes, sep="\n")
    if not all(outcomes):
        raise typer.Exit(1)


def _verified(source: str, folder: Path | None, asked: dict[str, Any]) -> list[Any]:
    if (store := whole_catalog(source, folder)) is not None:
        return store.verify(**asked)
    if (own := owner(source, folder)) is not None:
        return own.verify([source], **asked)
    return [catalog.verify(text_or_word(source), **asked)]


def _as_tree(outcome: catalog.Verification) -> dict[str, object]:
    return {
        "name": outcome.name,
        "ok": outcome.ok,
        **outcome.findings,
        "disagreements": [found._asdict() for found in outcome.disagreements],
        "suspects": [found._asdict() for found in outcome.suspects],
        "notes": outcome.notes,
    }
