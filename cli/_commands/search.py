"""`stepsmith search`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from stepsmith import catalog
from stepsmith.cli._terminal import AsJson, draw_offscreen, require_picture_format, save_figure
from stepsmith.methods import InputError, Multistep

_ROWS = 10


def command(
    order: Annotated[int, typer.Option(help="The order: how many values join h·f[n+1].")],
    depth: Annotated[int, typer.Option(help="The pool holds the offsets 0 to 1 − DEPTH.")],
    past_derivatives: Annotated[
        bool, typer.Option("--past-derivatives", help="Let past derivatives join the pool.")
    ] = False,
    min_angle: Annotated[float | None, typer.Option(help="The least angle, in degrees.")] = None,
    max_error_bound: Annotated[float | None, typer.Option(help="The largest error bound.")] = None,
    top: Annotated[
        int | None, typer.Option(help="Keep only this many. Without it the table shows ten.")
    ] = None,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=W", help="A factor of the index, such as error_constant=10."),
    ] = None,
    pareto: Annotated[
        bool, typer.Option("--pareto", help="Show the Pareto front in place of the ranking.")
    ] = False,
    workers: Annotated[int, typer.Option(help="The number of local processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")
    ] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Record finished work in this file, and resume from it.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help="Export to a .csv or .json file."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Plot angle against error in a .png, .svg or .pdf file.")
    ] = None,
    progress: Annotated[
        bool | None, typer.Option(help="Show a progress bar; by default only on a terminal.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Search every stencil of an order for stiffly stable formulas, and rank them.

    --weight and --output may be repeated.

    Example: stepsmith search --order 6 --depth 12
    """
    from stepsmith import derive

    for path in output or ():
        if path.suffix.lower() not in (".csv", ".json"):
            raise InputError(f"Cannot tell the format of {path}: end it in .csv or .json.")
        if checkpoint is not None and path.resolve() == checkpoint.resolve():
            raise InputError(f"{path} cannot be both the checkpoint and the output.")
    if plot is not None:
        draw_offscreen()
        require_picture_format(plot)
    result = derive.search(
        order,
        depth,
        past_derivatives=past_derivatives,
        min_angle=min_angle,
        max_error_bound=max_error_bound,
        top=top,
        weights=dict(map(_weight, weight or ())),
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=sys.stderr.isatty() if progress is None else progress,
    )
    known = _builtin_formulas(order)
    rows = top or (result.survivors if pareto else _ROWS)
    if as_json:
        print(result.to_json(), end="")
    else:
        print(result.summary(rows=rows, known=known, pareto=pareto))
    for path in output or ():
        (result.to_csv if path.suffix.lower() == ".csv" else result.to_json)(path)
        typer.echo(f"Wrote {path}", err=True)
    if plot is not None:
        names = {method: method for method in reversed(known)}
        best = [entry.method for entry in result.found[:1]]
        save_figure(result.plot(*(names.get(m, m.named("best index")) for m in best)), plot)


def _weight(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip().replace("-", "_"), float(value)
    except ValueError:
        raise InputError(f"{text!r} is not a weight, such as error_constant=10.") from None


def _builtin_formulas(order: int) -> list[Multistep]:
    methods = (record.method for record in catalog.select(kind="multistep", order=order))
    return [method for method in methods if isinstance(method, Multistep)]
