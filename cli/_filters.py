"""The options with which `list` and `export` choose methods."""

from typing import Annotated

import typer

from stepsmith.catalog._choose import STABILITY_CLASSES
from stepsmith.catalog._kinds import kind_names

Kind = Annotated[str | None, typer.Option(help=f"One of {', '.join(kind_names())}.")]
Order = Annotated[int | None, typer.Option(help="Exactly this order.")]
MinOrder = Annotated[int | None, typer.Option(help="At least this order.")]
MaxOrder = Annotated[int | None, typer.Option(help="At most this order.")]
Stability = Annotated[str | None, typer.Option(help=f"One of {', '.join(STABILITY_CLASSES)}.")]
MinAngle = Annotated[float | None, typer.Option(help="A stable sector of at least these degrees.")]
Explicit = Annotated[
    bool | None,
    typer.Option("--explicit/--implicit", help="Only such methods.", show_default=False),
]
