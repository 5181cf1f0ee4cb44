"""Solving a `Problem` of any kind."""

from typing import Any

import numpy as np

from stepsmith.catalog._lookup import Source, runnable
from stepsmith.methods import ConstrainedProblem, InputError, Problem, StructuralProblem
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._constrained import solve_constrained, solve_multibody
from stepsmith.runtime._result import Result
from stepsmith.runtime._solve import solve
from stepsmith.runtime._solve_structure import DEFAULT_SCHEME, solve_structure


def require_problem(value: Any) -> Problem:
    if isinstance(value, Problem):
        return value
    hint = f": use problems.load({value!r})" if isinstance(value, str) else ""
    raise InputError(f"A methods.Problem is needed here, not {type(value).__name__}{hint}.")


def solve_problem(problem: Problem, method: Source | None = None, **options: Any) -> Result:
    """Run a problem with the solver of its kind, which takes the `options`.

    The problem supplies its Jacobian and its mass matrix, and atol is its `scale` times rtol
    unless given. In extended precision the run starts from the exact solution, if there is one.

    >>> from stepsmith.methods import Problem
    >>> logistic = Problem("logistic", lambda t, y: y - y * y, (0, 1), [0.5])
    >>> round(float(solve_problem(logistic, "DP5", rtol=1e-8).y[0, -1]), 7)
    0.7310586
    """
    span, y0 = require_problem(problem).t_span, problem.y0
    if isinstance(problem, StructuralProblem) and (
        options.get("step") is not None
        or problem.structure.commit is not None
        or (method is not None and runnable(method).kind == "second_order")
    ):
        return _solve_structure(problem, method, options)
    if options.get("atol") is None:
        options["atol"] = np.multiply(problem.scale, options.get("rtol", 1e-3))
    if options.get("precision") is not None and problem.exact is not None:
        arithmetic = Arithmetic(options["precision"])
        with arithmetic.active():
            y0 = problem.exact(arithmetic.number(span[0]))
    if isinstance(problem, ConstrainedProblem) and problem.mechanism is not None:
        q0, v0 = np.split(np.array(y0), 2)
        return solve_multibody(problem.mechanism, span, q0, v0, method, **options)
    options = {"jac": problem.jac, "jac_sparsity": problem.jac_sparsity} | options
    if isinstance(problem, ConstrainedProblem):
        return solve_constrained(problem.f, problem.g, span, y0, problem.z0, method, **options)
    return solve(problem.f, span, y0, method, mass=problem.mass, **options)


def _solve_structure(problem: StructuralProblem, method: Any, options: dict[str, Any]) -> Result:
    """Run at a fixed step, and return y = (d, v)."""
    if options.get("step") is None:
        raise InputError(
            f"This run of {problem.name} needs a fixed step: give --step, or step= in Python."
        )
    options = {key: value for key, value in options.items() if key not in ("rtol", "atol")}
    start = problem.structure, problem.t_span, problem.d0, problem.v0
    motion = solve_structure(*start, method or DEFAULT_SCHEME, **options)
    shared = ("message", "t", "nfev", "njev", "nlu", "nsteps", "reason")
    return Result(
        status=0 if motion.success else -1,
        y=np.vstack([motion.d, motion.v]),
        sol=None,
        t_events=None,
        y_events=None,
        nrejected=0,
        **{key: getattr(motion, key) for key in shared},
    )
