"""The solvers that the speed benchmarks compare, behind one call."""

from typing import NamedTuple

import numpy as np
from _timing import best_time
from scipy.integrate import solve_ivp

from stepsmith import runtime


class Run(NamedTuple):
    seconds: float
    digits: float
    steps: int
    calls: int


def ours(method):
    def solve(problem, f, rtol, atol):
        result = runtime.solve(
            f, problem.t_span, problem.y0, method, rtol=rtol, atol=atol, jac=problem.jac
        )
        assert result.success, result.message
        return result.y[:, -1], result.nsteps

    return solve


def scipy_solver(method):
    def solve(problem, f, rtol, atol):
        banded = method == "LSODA" and problem.jac_sparsity is not None
        options = {"lband": 2, "uband": 2} if banded else {"jac": problem.jac}
        result = solve_ivp(f, problem.t_span, problem.y0, method, rtol=rtol, atol=atol, **options)
        return result.y[:, -1] if result.success else None, len(result.t) - 1

    return solve


def cvode(problem, f, rtol, atol):
    from sksundae.cvode import CVODE

    def rhs(t, y, out):
        out[:] = f(t, y)

    def jacobian(t, y, slope, out):
        out[:, :] = problem.jac(t, y)

    banded = {"linsolver": "band", "lband": 2, "uband": 2}
    options = {"jacfn": jacobian} if problem.jac_sparsity is None else banded
    solver = CVODE(rhs, rtol=rtol, atol=atol, max_num_steps=10**6, **options)
    result = solver.solve(np.array(problem.t_span), np.array(problem.y0, dtype=float))
    return result.y[-1] if result.success else None, len(result.t) - 1


SOLVERS = {
    "DDF": ours(None),
    "NDF": ours("NDF"),
    "scipy BDF": scipy_solver("BDF"),
    "scipy Radau": scipy_solver("Radau"),
    "scipy LSODA": scipy_solver("LSODA"),
    "CVODE": cvode,
}


def measure(solver, problem, rtol):
    """Score one run against the problem's reference. It is not timed yet; None if it failed."""
    calls = 0

    def counted(t, y):
        nonlocal calls
        calls += 1
        return problem.f(t, y)

    end, steps = SOLVERS[solver](problem, counted, rtol, rtol * problem.scale)
    return None if end is None else Run(np.inf, problem.digits(end), steps, calls)


def timed(run, solver, problem, rtol):
    """Repeat a run, and keep the lesser time."""
    seconds, _ = best_time(
        lambda: SOLVERS[solver](problem, problem.f, rtol, rtol * problem.scale), 1
    )
    return run._replace(seconds=min(run.seconds, seconds))
