"""Solving M y' = f(t, y)."""

import math
from collections.abc import Callable
from typing import Any

from scipy import sparse

from stepsmith.catalog import Record
from stepsmith.catalog._lookup import Source, runnable
from stepsmith.methods._arguments import whole_number
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._driver import integrate
from stepsmith.runtime._kinds import make_stepper
from stepsmith.runtime._result import Result
from stepsmith.runtime._settings import Array, Controller, Settings
from stepsmith.runtime._system import System


def solve(
    f: Callable[..., Any],
    t_span: Any,
    y0: Any,
    method: Source | None = None,
    *,
    rtol: Any = 1e-3,
    atol: Any = 1e-6,
    step: Any = None,
    jac: Any = None,
    jac_sparsity: Any = None,
    lband: int | None = None,
    uband: int | None = None,
    mass: Any = None,
    dfdt: Callable[..., Any] | None = None,
    args: Any = (),
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    break_points: Any = (),
    first_step: float | None = None,
    max_step: float = math.inf,
    max_steps: int | None = None,
    controller: Controller | None = None,
    start: Any = "accurate",
    precision: int | None = None,
    force: bool = False,
    progress: bool | Callable[[float], None] = False,
) -> Result:
    """Solve M y' = f(t, y) with any method. Arguments shared with `solve_ivp` mean the same.

    Parameters
    ----------
    method
        A method, a built-in name or a record's file. By default the ladder "DDF", a general
        stiff solver, or "RadauIIA3" at a fixed step.
    step
        A fixed step, in place of error control. The last step is shortened to end on t1.
    jac, jac_sparsity, lband, uband
        ∂f/∂y as a function or a constant, dense or sparse; or its pattern, or its numbers of
        lower and upper diagonals, for differences. Narrow sparse matrices are solved as bands.
    mass
        A constant matrix M, dense or sparse. If it is singular the problem must have index 1.
    dfdt
        ∂f/∂t, for second-derivative formulas.
    break_points
        Times at which f jumps. The run stops at each, and starts afresh.
    max_steps
        The budget of accepted steps; under error control it is a million by default.
    start
        How a fixed-step multistep run begins: "accurate", "ramp", the states after y0, or a
        function of t that gives them.
    precision
        Decimal digits for a fixed-step run in mpmath. f then receives mpmath numbers.
    force
        Run a method that cannot converge.
    progress
        True for a bar, or a function that takes the fraction done.

    A run that fails returns `success=False`, the solution so far and a message. Bad input raises.

    >>> result = solve(lambda t, y: -y * y, (0, 1), [1.0], method="SS6a", step=0.01)
    >>> result.success, round(float(result.y[0, -1]), 9)
    (True, 0.5)
    """
    record = chosen_method(method, step)
    system, state, settings = set_up(
        f,
        y0,
        args=args,
        precision=precision,
        jac=jac,
        jac_sparsity=jac_sparsity,
        lband=lband,
        uband=uband,
        mass=mass,
        dfdt=dfdt,
        rtol=rtol,
        atol=atol,
        step=step,
        first_step=first_step,
        max_step=max_step,
        max_steps=max_steps,
        controller=controller or Controller(),
        force=force,
        start=start,
    )
    return integrate(
        lambda y: make_stepper(record, system, y, settings),
        system,
        t_span,
        state,
        settings,
        t_eval=t_eval,
        dense_output=dense_output,
        events=events,
        break_points=break_points,
        progress=progress,
    )


def chosen_method(method: Source | None, step: Any) -> Record:
    """Return the user's method or the default. A ladder cannot take a fixed step."""
    default = "DDF" if step is None else "RadauIIA3"
    return runnable(default if method is None else method)


def set_up(
    f: Callable[..., Any],
    y0: Any,
    *,
    args: Any = (),
    precision: int | None = None,
    jac: Any = None,
    jac_sparsity: Any = None,
    lband: int | None = None,
    uband: int | None = None,
    mass: Any = None,
    dfdt: Any = None,
    **options: Any,
) -> tuple[System, Array, Settings]:
    """Check a user's arguments, and return the equations, the initial state and the settings."""
    arithmetic = Arithmetic.for_state(y0, precision)
    state = arithmetic.state(y0)
    settings = Settings(len(state), **options)
    system = System(
        f,
        state,
        arithmetic,
        args=args,
        jac=jac,
        jac_sparsity=band_pattern(len(state), lband, uband, jac_sparsity),
        mass=mass,
        dfdt=dfdt,
        floor=settings.atol,
    )
    return system, state, settings


def band_pattern(size: int, lband: int | None, uband: int | None, otherwise: Any) -> Any:
    if lband is None and uband is None:
        return otherwise
    below = min(whole_number(lband or 0, "lband", 0), size - 1)
    above = min(whole_number(uband or 0, "uband", 0), size - 1)
    offsets = range(-below, above + 1)
    return sparse.diags_array([1.0] * len(offsets), offsets=offsets, shape=(size, size))
