"""`stepsmith solve`."""

import contextlib
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any

import typer

from stepsmith.cli._sources import find_record
from stepsmith.cli._terminal import AsJson, CatalogFolder, print_json, print_table
from stepsmith.methods import InputError, MissingExtraError, NotApplicableError, StructuralProblem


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
    from stepsmith import problems

    if problem == "list":
        described = {name: _description(name) for name in problems.names()}
        print_json(described) if as_json else print_table(("name", "problem"), described.items())
        return
    model = problems.load(problem)
    record = None if method is None else find_record(method, folder)
    started = time.perf_counter()
    result = _run(model, record, step=step, rtol=rtol, atol=atol, force=force)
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


def _run_structure(model: StructuralProblem, method: Any, **options: Any) -> Any:
    """Run at a fixed step, and return the fields of a first-order run."""
    import numpy as np

    from stepsmith import runtime
    from stepsmith.runtime._solve_structure import DEFAULT_SCHEME

    if options["step"] is None:
        raise InputError(f"This run of {model.name} needs a fixed step: give --step.")
    start = model.structure, model.t_span, model.d0, model.v0
    motion = runtime.solve_structure(*start, method or DEFAULT_SCHEME, **options)
    y = np.vstack([motion.d, motion.v])
    return SimpleNamespace(**vars(motion), y=y, success=motion.success, nrejected=0)


def _run(model: Any, method: Any, *, rtol: float, atol: float | None, **options: Any) -> Any:
    from stepsmith import runtime

    if isinstance(model, StructuralProblem) and (
        options["step"] is not None
        or model.structure.commit is not None
        or getattr(method, "kind", None) == "second_order"
    ):
        return _run_structure(model, method, **options)
    options |= {"rtol": rtol, "atol": model.scale * rtol if atol is None else atol}
    options |= {"jac": model.jac, "jac_sparsity": model.jac_sparsity, "mass": model.mass}
    return runtime.solve(model.f, model.t_span, model.y0, method, **options)


def _write_csv(result: Any, path: Path) -> None:
    import numpy as np

    header = ",".join(["t", *(f"y{index}" for index in range(len(result.y)))])
    np.savetxt(path, np.vstack([result.t, result.y]).T, "%.17g", ",", header=header, comments="")
    typer.echo(f"Wrote {path}", err=True)
