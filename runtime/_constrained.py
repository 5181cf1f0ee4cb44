"""Solving semi-explicit index-2 problems and multibody systems."""

import contextlib
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.catalog._lookup import Source, runnable
from stepsmith.methods import InputError, Multibody
from stepsmith.runtime._algebraic import MARGIN, growth
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._butcher import butcher
from stepsmith.runtime._driver import integrate, interval
from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._half_explicit import HalfExplicit
from stepsmith.runtime._index_two import IndexTwo
from stepsmith.runtime._kinds import make_stepper, require_convergent
from stepsmith.runtime._mechanism import Mechanism
from stepsmith.runtime._options import split_options
from stepsmith.runtime._result import DenseSolution, Result
from stepsmith.runtime._settings import Array, Controller, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import Model

_HALF_EXPLICIT = Controller(min_factor=0.2, max_factor=5.0, stretch=1.0)
_UNCONTROLLED = 1e100


@dataclasses.dataclass(eq=False)
class ConstrainedResult(Result):
    """A `Result` for y, with the same three fields for z. A mechanism has y = (q, v), z = λ."""

    z: Array
    z_sol: DenseSolution | None = dataclasses.field(repr=False)
    z_events: list[Array] | None = dataclasses.field(repr=False)


def solve_constrained(
    f: Callable[..., Any],
    g: Callable[..., Any],
    t_span: Any,
    y0: Any,
    z0: Any = None,
    method: Source | None = None,
    *,
    jac: Any = None,
    jac_sparsity: Any = None,
    args: Any = (),
    make_consistent: bool = False,
    accurate_z: bool = False,
    precision: int | None = None,
    **options: Any,
) -> ConstrainedResult:
    """Solve the index-2 problem y' = f(t, y, z), 0 = g(t, y), by default with RadauIIA3.

    An explicit tableau runs as a half-explicit method (Brasey and Hairer, 1993). Only the error
    of y is controlled. `z0` is a guess, by default zero, that selects the branch. `jac(t, y, z)`
    is the Jacobian of (f, g) by (y, z), and events take (t, y, z).

    `make_consistent` moves y0 onto the constraint rather than refuse it. `accurate_z` recomputes
    the z of each output time from ∂g/∂y·f + ∂g/∂t = 0, which gives it the order of y. The other
    options are those of `solve`.

    >>> f, g = lambda t, y, z: [z[0], y[0] * z[0]], lambda t, y: [y[0] - t * t]
    >>> result = solve_constrained(f, g, (0, 1), [0, 0], rtol=1e-8, atol=1e-8)
    >>> result.y[:, -1].round(6), result.z[:, -1].round(6)
    (array([1. , 0.5]), array([2.]))
    """
    record = runnable("RadauIIA3" if method is None else method)
    arithmetic = Arithmetic.for_state(y0, precision)
    y = arithmetic.state(y0)
    count = _count_constraints(g, t_span, y, Model(arithmetic, args))
    z = np.resize(y * 0, count) if z0 is None else arithmetic.state(z0, "z0")
    if len(z) != count:
        raise InputError(f"z0 has {len(z)} components, but g has {count}.")
    settings, output = _settings(record, len(y), count, options)
    x0, more = np.concatenate((y, z)), {"args": args, "jac_sparsity": jac_sparsity}
    system = IndexTwo(f, g, len(y), x0, arithmetic, jac, floor=_floor(settings), **more)
    output["events"] = _on_parts(output.get("events"), [len(y), len(x0)])
    return _run(record, system, t_span, x0, settings, output, make_consistent, accurate_z, count)


def solve_multibody(
    mechanism: Multibody,
    t_span: Any,
    q0: Any,
    v0: Any,
    method: Source | None = None,
    *,
    correct_drift: bool = False,
    args: Any = (),
    make_consistent: bool = False,
    accurate_z: bool = False,
    **options: Any,
) -> ConstrainedResult:
    """Solve q' = v, M v' = f − Gᵀλ, 0 = g, by default with HEM4. The result has y = (q, v), z = λ.

    The constraint is imposed on the velocities, so g drifts by about the global error. A
    half-explicit method needs one linear solve a stage, and `correct_drift` then projects each
    step onto g = 0. With an implicit method it selects the form of Gear, Gupta and Leimkuhler.
    Events take (t, q, v, λ). The other options are those of `solve_constrained`.

    >>> bead = Multibody(
    ...     mass=np.eye(2),
    ...     force=lambda t, q, v: [0, 0],
    ...     constraint=lambda t, q: [q @ q - 1],
    ...     gradient=lambda t, q: [2 * q],
    ... )
    >>> result = solve_multibody(bead, (0, np.pi / 3), [1, 0], [0, 1], rtol=1e-7, atol=1e-7)
    >>> result.y[:2, -1].round(6), result.z[:, -1].round(3)
    (array([0.5     , 0.866025]), array([0.5]))
    """
    if not isinstance(mechanism, Multibody):
        raise InputError(f"mechanism must be a methods.Multibody, not {type(mechanism).__name__}.")
    record, arithmetic = runnable("HEM4" if method is None else method), Arithmetic()
    q, v = arithmetic.state(q0, "q0"), arithmetic.state(v0, "v0")
    if q.shape != v.shape or np.iscomplexobj(q + v):
        raise InputError("q0 and v0 must be real, and have the same number of components.")
    count = _count_constraints(mechanism.constraint, t_span, q, Model(arithmetic, args))
    multipliers = count * (2 if correct_drift and not _is_half_explicit(record) else 1)
    settings, output = _settings(record, 2 * len(q), multipliers, options)
    x0 = np.concatenate((q, v, np.zeros(multipliers)))
    more = {"args": args, "floor": _floor(settings), "projects": correct_drift}
    system = Mechanism(mechanism, len(q), count, x0, **more)
    output["events"] = _on_parts(output.get("events"), [len(q), system.n, system.n + count])
    return _run(record, system, t_span, x0, settings, output, make_consistent, accurate_z, count)


def _count_constraints(g: Any, t_span: Any, y: Array, model: Model) -> int:
    if not callable(g):
        raise InputError(f"g must be a function g(t, y), not {type(g).__name__}.")
    with model.arithmetic.active():
        model.restart(*interval(t_span, model.arithmetic))
        try:
            count = int(np.size(model.call(g, 0 * model.span, y)))
        except StepFailure:
            raise InputError("The constraint is not defined at the initial values.") from None
    if not 0 < count <= len(y):
        raise InputError(f"There are {count} constraints, but from 1 to {len(y)} are possible.")
    return count


def _is_half_explicit(record: Record) -> bool:
    return record.kind == "runge_kutta" and bool(record.properties["explicit"])


def _settings(record: Record, n: int, count: int, options: dict[str, Any]) -> tuple[Settings, Any]:
    """Return settings whose norm ignores the last `count` components."""
    settings, output = split_options(
        n, options, _HALF_EXPLICIT if _is_half_explicit(record) else None
    )
    settings.rtol = np.append(settings.rtol, [settings.rtol.min()] * count)
    settings.atol = np.append(settings.atol, [_UNCONTROLLED] * count)
    return settings, output


def _floor(settings: Settings) -> Array:
    return np.where(settings.atol == _UNCONTROLLED, 1e-3, settings.atol)


def _on_parts(events: Any, ends: list[int]) -> Any:
    """Let event functions take the parts of the stacked state."""
    if isinstance(events, list | tuple):
        return [_on_parts(event, ends) for event in events]
    if not callable(events):
        return events

    def stacked(t: float, x: Array, *args: Any) -> Any:
        return events(t, *np.split(x, ends)[:-1], *args)

    stacked.__dict__.update({key: getattr(events, key, 0) for key in ("terminal", "direction")})
    return stacked


def _run(
    record: Record,
    system: IndexTwo,
    t_span: Any,
    x0: Array,
    settings: Settings,
    output: dict[str, Any],
    make_consistent: bool,
    accurate_z: bool,
    count: int,
) -> ConstrainedResult:
    arithmetic = system.arithmetic
    failures: list[StepFailure] = []  # one at the start is for the driver to report

    def stepper(x: Array) -> Stepper:
        if failures:
            raise failures[0]
        if not _is_half_explicit(record):
            return make_stepper(record, system, x, settings)
        require_convergent(record, settings)
        tableau = butcher(record, arithmetic.digits)
        system.looks_ahead = tableau.leaves_step
        return HalfExplicit(tableau, system, system.start(x, settings), settings)

    with arithmetic.active():
        t0, t1 = interval(t_span, arithmetic)
        system.restart(t0, t1)
        try:
            x0 = system.begin(x0, settings, make_consistent) if t0 != t1 else x0
        except StepFailure as failure:
            failures.append(failure)
    result = integrate(stepper, system, t_span, x0, settings, **output)
    if accurate_z and t0 != t1:
        _recompute_z(result, system, t0, t1)
    elif growth(record) > 1 - MARGIN and result.success:
        result.message += " This method does not damp errors in z, which may not converge."
    y, z = slice(system.n), slice(system.n, system.n + count)
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    for part, names in ((y, ("y", "sol", "y_events")), (z, ("z", "z_sol", "z_events"))):
        found = result.y_events and [states[:, part] for states in result.y_events]
        values = result.y[part], result.sol and result.sol._restricted(part), found
        fields.update(zip(names, values, strict=True))
    return ConstrainedResult(**fields)


def _recompute_z(result: Result, system: IndexTwo, t0: Any, t1: Any) -> None:
    with system.arithmetic.active():
        system.restart(t0, t1)
        for t, x in zip(result.t, result.y.T, strict=True):
            guess, x[system.n :] = x[system.n :].copy(), np.nan
            with contextlib.suppress(StepFailure):
                x[system.n :] = system.hidden(t - t0, x[: system.n], guess)
