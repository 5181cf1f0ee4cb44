"""`stepsmith solve`."""

import contextlib
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from stepsmith.cli._sources import find_record
from stepsmith.cli._terminal import AsJson, CatalogFolder, print_json, print_table
from stepsmith.methods import MissingExtraError, NotApplicableError


def command(
    problem: Annotated[str, typer.Argument(help="A named problem; `list` names them all.")],
    method: Annotated[
        str | None, typer.Option(help="A name or a file; by default the general stiff solver.")
    ] = None,
    step: Annotated[float | None, typer.Option(help="A fixed step, in place of --rtol.")] = None,
    rtol: Annotated[float, typer.Option(help="The relative tolerance.")] = 1e-6,
    atol: Annotated[
        float | None, typer.Option(help="The absolute tolerance; by default the problem's own.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Run a method that cannot converge.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the solution as CSV.")
    ] = None,
    folder: CatalogFolder = None,
    as_json: AsJson = False,
) -> None:
    """Solve a named test problem, and report the error and the work.

    Example: stepsmith solve kaps --method SS6a --step 0.01
    """
    from stepsmith import problems, runtime

    if problem == "list":
        described = {name: _description(name) for name in problems.names()}
        print_json(described) if as_json else print_table(("name", "problem"), described.items())
        return
    model = problems.load(problem)
    record = None if method is None else find_record(method, folder)
    started = time.perf_counter()
    result = runtime.solve_problem(model, record, step=step, rtol=rtol, atol=atol, force=force)
    report = {
        "problem": model.name,
        "method": "default" if record is None else record.name,
        "success": result.success,
        "message": result.message,
        "t": float(result.t[-1]),
    }
    if result.success:
        with contextlib.suppress(NotApplicableError):
            report |= {"error": model.error(end := result.y[:, -1]), "digits": model.digits(end)}
    report |= {key: getattr(result, key) for key in ("nsteps", "nrejected", "nfev", "njev", "nlu")}
    report["seconds"] = round(time.perf_counter() - started, 4)
    if output is not None:
        _write_csv(result, output)
    if as_json:
        print_json(report | {"y": result.y[:, -1].tolist()})
    else:
        print_table(("", ""), report.items())
    if not result.success:
        raise typer.Exit(1)


def _description(name: str) -> str:
    from stepsmith import problems

    try:
        return problems.load(name).description
    except MissingExtraError as error:
        return str(error)


def _write_csv(result: Any, path: Path) -> None:
    import numpy as np

    header = ",".join(["t", *(f"y{index}" for index in range(len(result.y)))])
    np.savetxt(path, np.vstack([result.t, result.y]).T, "%.17g", ",", header=header, comments="")
    typer.echo(f"Wrote {path}", err=True)
