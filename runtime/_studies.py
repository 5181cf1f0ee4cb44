"""Measuring methods on a problem: their observed orders, and their work for an accuracy."""

import dataclasses
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stepsmith.catalog._lookup import Source, runnable
from stepsmith.methods import ConstrainedProblem, InputError, NotApplicableError, Problem
from stepsmith.methods._arguments import listed, positive_float, whole_number
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._constrained import ConstrainedResult
from stepsmith.runtime._problems import require_problem, solve_problem
from stepsmith.runtime._study_results import Convergence, Run, WorkPrecision

Methods = Source | Iterable[Source] | Mapping[str, Source]


def convergence(
    methods: Methods,
    problem: Problem,
    *,
    steps: Iterable[int] = (16, 32, 64, 128),
    precision: int | None = None,
    **options: Any,
) -> Convergence:
    """Run each method with these numbers of equal steps, and measure its order.

    The order is log(e₁/e₂)/log(h₁/h₂) for the two finest runs whose errors stand clear of rounding
    and of the error of the reference. An error is the largest over the grid if the problem has an
    exact solution, and otherwise that at the end. `methods` is one, a list, or a mapping from
    labels. Orders above 6 need a `precision`, in digits. Other options go to `solve_problem`.

    >>> from stepsmith.methods import Problem
    >>> problem = Problem("bump", lambda t, y: -t * y * y, (0, 2), [1.0], reference=[1 / 3])
    >>> {k: round(p) for k, p in convergence(["Heun", "RK4"], problem).orders.items()}
    {'Heun': 2, 'RK4': 4}
    """
    counts = sorted({whole_number(n, "A number of steps") for n in listed(steps, "steps")})
    if len(counts) < 2:
        raise InputError("steps must hold at least two different numbers of steps.")
    labelled, arithmetic = _labelled(methods), Arithmetic(precision)
    problem = _with_reference(problem)
    if precision is not None:
        options["precision"] = precision
    with arithmetic.active():
        t0, t1 = map(arithmetic.number, problem.t_span)
        sizes = [abs(t1 - t0) / count for count in counts]
    runs = {
        label: [_run(problem, method, arithmetic, True, options | {"step": h}) for h in sizes]
        for label, method in labelled.items()
    }
    exact = problem.exact is not None and problem.trusted_digits >= 16
    floor = max(float(100 * arithmetic.eps), 0 if exact else 10.0 ** (1 - problem.trusted_digits))
    return Convergence(problem.name, runs, floor)


def work_precision(
    methods: Methods,
    problem: Problem,
    *,
    tolerances: Iterable[float] = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8),
    repeats: int = 1,
    **options: Any,
) -> WorkPrecision:
    """Run each method at these values of rtol, and record its error at the end and its work.

    atol is the problem's `scale` times rtol. The time is the least CPU time of `repeats` runs.
    A run that fails is kept, with its message and an error of NaN.

    >>> from stepsmith.methods import Problem
    >>> problem = Problem("blow-up", lambda t, y: t * y * y, (0, 1), [1.0], reference=[2.0])
    >>> loose, tight = work_precision("DP5", problem, tolerances=[1e-4, 1e-8]).runs["DP5"]
    >>> tight.error < 1e-7 < loose.error, tight.nfev > loose.nfev
    (True, True)
    """
    wanted = [positive_float(value, "A tolerance") for value in listed(tolerances, "tolerances")]
    if not wanted:
        raise InputError("tolerances must not be empty.")
    labelled, repeats = _labelled(methods), whole_number(repeats, "repeats")
    problem = _with_reference(problem)

    def timed(method: Any, rtol: float, count: int) -> Run:
        given = options | {"rtol": rtol}
        tries = (_run(problem, method, Arithmetic(), False, given) for _ in range(count))
        return min(tries, key=lambda run: run.seconds)

    runs = {}
    for label, method in labelled.items():
        # The first run of a method also pays for imports, so it is always repeated.
        runs[label] = [timed(method, x, repeats + (i == 0)) for i, x in enumerate(wanted)]
    return WorkPrecision(problem.name, runs, 10.0**-problem.trusted_digits)


def _labelled(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        found = {str(label): runnable(method) for label, method in methods.items()}
    else:
        found = {}
        single = isinstance(methods, str) or not isinstance(methods, Iterable)
        for i, method in enumerate([methods] if single else methods, 1):
            record = runnable(method)
            label = f"method {i}" if getattr(method, "name", "") is None else record.name
            found[f"{label} ({i})" if label in found else label] = record
    if not found:
        raise InputError("At least one method is needed.")
    return found


def _with_reference(problem: Problem) -> Problem:
    """Compute a missing reference, and trust it as far as two tight runs agree."""
    if require_problem(problem).exact is not None or problem.reference is not None:
        return problem
    loose, tight = (solve_problem(problem, "RadauIIA5", rtol=rtol) for rtol in (1e-10, 1e-12))
    if not (loose.success and tight.success):
        raise NotApplicableError(
            f"The problem {problem.name} has no reference solution, and none could be computed."
        )
    problem = dataclasses.replace(problem, reference=tight.y[:, -1])
    return dataclasses.replace(problem, trusted_digits=min(int(problem.digits(loose.y[:, -1])), 13))


def _run(problem: Problem, method: Any, arithmetic: Arithmetic, on_grid: bool, given: Any) -> Run:
    started = time.process_time()
    result = solve_problem(problem, method, **given)
    seconds = time.process_time() - started

    def error(values: Any, exact: Any, reference: Any) -> float:
        if not result.success or (exact is None and reference is None):
            return math.nan
        times = result.t.tolist() if on_grid and exact is not None else result.t[-1:].tolist()
        with arithmetic.active():
            wanted = np.array([reference if exact is None else exact(t) for t in times]).T
            miss = np.abs(values[:, -len(times) :] - wanted.reshape(len(values), -1))
            return float(np.max(miss / (problem.scale + np.abs(wanted))))

    z_error = None
    if isinstance(problem, ConstrainedProblem) and isinstance(result, ConstrainedResult):
        z_error = error(result.z, problem.z_exact, problem.z_reference)
    return Run(
        step=float(given["step"]) if on_grid else None,
        rtol=None if on_grid else given["rtol"],
        error=error(result.y, problem.exact, problem.reference),
        z_error=z_error,
        seconds=seconds,
        **{key: getattr(result, key) for key in ("nsteps", "nfev", "nlu", "success", "message")},
    )
