"""Solving M a + C v + f(d) = F(t), and f(d) = F(t), at a fixed step."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.catalog._lookup import Source, runnable
from stepsmith.methods import CentralForce, InputError, NotApplicableError, Structure
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._structure import initial_state, require_structure
from stepsmith.runtime._driver import integrate, interval, step_size
from stepsmith.runtime._energy_momentum import EnergyMomentum, dissipation
from stepsmith.runtime._equilibrium import Equilibrium
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._kinds import require_convergent
from stepsmith.runtime._plan import Plan, plan_of, static_plan
from stepsmith.runtime._plan_stepper import PlanStepper
from stepsmith.runtime._result import Result
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._structure import StructuralModel, StructuralStepper
from stepsmith.runtime._structure_first_order import FirstOrderStepper

DEFAULT_SCHEME = "GeneralizedAlpha"
_REMEDIES = {
    Reason.NEWTON: "take a smaller step, check the tangent, or check that the load can be carried",
    Reason.SINGULAR: "check the supports, the masses and the tangent",
    Reason.NOT_FINITE: "keep ωh below the method's critical frequency, and check force and load",
}


@dataclass(eq=False)
class Motion:
    """The outcome of a structural run. `d`, `v` and `a` have a row for each kept unknown.

    `a` is the method's own acceleration, or None if it has none; under quasi-static loading `v`
    is the mean rate over a step. `final` holds all of d and v after the last step that was taken,
    and `internal` the internal variables there. A failed run holds the motion so far, a `reason`
    and a `message` that says what to try. `nfev` and `njev` count calls of force and tangent.
    """

    message: str
    t: Array
    d: Array
    v: Array = field(repr=False)
    a: Array | None = field(repr=False)
    final: tuple[Array, Array] = field(repr=False)
    internal: Any = field(repr=False)
    nsteps: int
    nfev: int
    njev: int
    nlu: int
    reason: Reason | None

    @property
    def success(self) -> bool:
        """Whether the run reached the end of the interval."""
        return self.reason is None


def solve_structure(
    structure: Structure,
    t_span: Any,
    d0: Any = None,
    v0: Any = None,
    method: Source = DEFAULT_SCHEME,
    *,
    step: Any,
    keep: Any = None,
    every: int | None = None,
    t_eval: Any = None,
    break_points: Any = (),
    after_step: Callable[..., Any] | None = None,
    tolerance: float | None = None,
    force_tolerance: float | None = None,
    force: bool = False,
    progress: bool | Callable[[float], None] = False,
) -> Motion:
    """Solve M a + C v + f(d) = F(t) from d0 and v0, which are zero by default.

    Parameters
    ----------
    method
        A second-order scheme, or any first-order method, which is applied to (d, v).
    step
        The fixed step. The last one is shortened to end on t1.
    keep, every, t_eval
        What is stored: these unknowns, at every so many steps or at these times. By default all.
    break_points
        Times at which the load jumps. The run starts afresh at each.
    after_step
        Called as after_step(t, d, v) after each converged step, with the internal variables as
        a fourth argument if the model has them.
    tolerance, force_tolerance
        Newton's iteration goes on to rounding, unless its relative correction falls below the
        first of these, or every out-of-balance force below the second.
    force
        Run a method that cannot converge.
    progress
        True for a bar, or a function that takes the fraction done.

    A run that fails returns `success=False`, the motion so far and a message. Bad input raises.

    >>> spring = Structure(mass=1, damping=0.2, stiffness=4, load=lambda t: math.sin(3 * t))
    >>> motion = solve_structure(spring, (0, 5), 1.0, 0.5, "Newmark", step=0.1)
    >>> round(float(motion.d[0, -1]), 8), motion.nlu
    (-0.82793144, 1)
    """
    record = runnable(method)
    run = _Run(structure, t_span, d0, v0, step, Equilibrium(tolerance, force_tolerance), after_step)
    run.settings.force, model = force, run.model
    if model.mass is None:
        raise InputError("The structure has no mass: give one, or use solve_quasi_static.")
    plan = plan_of(record)
    if plan is not None:
        require_convergent(record, run.settings)
    make = _chosen_stepper(record, plan, model, run.settings)

    def balanced(y: Array) -> Array:
        if plan is None or plan.reported == 2:
            return y
        d, v = y[: 2 * model.size].reshape(2, -1)
        return np.concatenate([d, v, model.acceleration(0.0, d, v)])

    try:
        with model.arithmetic.active():
            run.y0 = balanced(run.y0)
    except StepFailure as failure:
        singular = failure.reason is Reason.SINGULAR
        cause = "the mass matrix is singular" if singular else "force or load is not finite"
        raise InputError(f"There is no initial acceleration: {cause}.") from None
    return run.motion(
        lambda y: make(y if y is run.y0 else balanced(y)),
        keep,
        every,
        t_eval,
        break_points,
        progress,
    )


def solve_quasi_static(
    structure: Structure,
    t_span: Any,
    d0: Any = None,
    *,
    step: Any,
    keep: Any = None,
    every: int | None = None,
    after_step: Callable[..., Any] | None = None,
    tolerance: float | None = None,
    force_tolerance: float | None = None,
    progress: bool | Callable[[float], None] = False,
) -> Motion:
    """Solve f(d) = F(t) after each step of the load, without inertia or damping.

    d0 is the state before the first step, and is stored as it is given. The other arguments are
    those of `solve_structure`.

    >>> spring = Structure(force=lambda d: d + d**3, load=lambda t: 10 * t)
    >>> solve_quasi_static(spring, (0, 1), 0.0, step=0.2).d[0, [1, -1]].round(12).tolist()
    [1.0, 2.0]
    """
    run, plan = (
        _Run(
            structure, t_span, d0, None, step, Equilibrium(tolerance, force_tolerance), after_step
        ),
        static_plan(),
    )
    return run.motion(
        lambda y: PlanStepper(plan, run.model, y, run.settings, 1), keep, every, None, (), progress
    )


def _chosen_stepper(
    record: Record, plan: Plan | None, model: StructuralModel, settings: Settings
) -> Callable[[Array], StructuralStepper]:
    if plan is None:
        return lambda y: FirstOrderStepper(record, model, y, settings)
    central, updates = model.structure.force, plan.updates
    if model.damping is not None and not any(update.damping for update in updates):
        raise NotApplicableError(f"Cannot run {record.name}: it has no term for the damping C.")
    if central is not None and any(update.stiffness for update in updates):
        if isinstance(central, CentralForce) and (chi := dissipation(plan)):
            return lambda y: EnergyMomentum(central, chi, model, y, settings)
        also = " and for a methods.CentralForce" if dissipation(plan) else ""
        raise NotApplicableError(
            f"Cannot run {record.name}: it is written with K, so it is for linear models{also}."
        )
    arguments = [argument for update in updates for argument, _ in update.forces]
    if model.internal is not None and any(
        all((q.offset or 0) < 0 for q, _ in x) for x in arguments
    ):
        raise NotApplicableError(
            f"Cannot run {record.name}: it takes f before t[n], where the internal variables "
            "are gone; keep past accelerations instead."
        )
    return lambda y: PlanStepper(plan, model, y, settings, record.properties["order"])


class _Run:
    """What dynamic and quasi-static runs share: the checks, the choice of output and the report."""

    def __init__(
        self,
        structure: Structure,
        t_span: Any,
        d0: Any,
        v0: Any,
        step: Any,
        equilibrium: Equilibrium,
        after_step: Callable[..., Any] | None,
    ) -> None:
        self.y0 = np.concatenate(initial_state(require_structure(structure), d0, v0))
        self.model = StructuralModel(structure, len(self.y0) // 2, equilibrium, after_step)
        self._span = interval(t_span, self.model.arithmetic)
        self.settings = Settings(len(self.y0), step=step_size(step, self.model.arithmetic))
        self.model.restart(*self._span)

    def motion(
        self,
        make: Callable[[Array], StructuralStepper],
        keep: Any,
        every: int | None,
        t_eval: Any,
        break_points: Any,
        progress: Any,
    ) -> Motion:
        model, latest = self.model, list[StructuralStepper]()
        parts, kept = len(self.y0) // model.size, self._kept(keep)

        def remembered(y: Array) -> StructuralStepper:
            latest[:] = [make(y)]
            return latest[0]

        if every is not None and t_eval is not None:
            raise InputError("Give every or t_eval, not both.")
        result = integrate(
            remembered,
            model,
            self._span,
            self.y0,
            self.settings,
            t_eval=t_eval if every is None else self._every(whole_number(every, "every")),
            break_points=break_points,
            progress=progress,
            keep=(kept + model.size * np.arange(parts)[:, None]).reshape(-1),
        )
        d, v, *a = result.y.reshape(parts, len(kept), len(result.t))
        last = (latest[0].last_finite if latest else self.y0).reshape(parts, -1)
        return Motion(
            self._message(result),
            result.t,
            d,
            v,
            a[0] if a else None,
            (last[0].copy(), last[1].copy()),
            model.internal,
            result.nsteps,
            result.nfev,
            result.njev,
            result.nlu,
            result.reason,
        )

    def _kept(self, keep: Any) -> Array:
        everything = np.arange(self.model.size)
        if keep is None or isinstance(keep, slice):
            return everything[keep or slice(None)]
        try:
            indices = np.atleast_1d(keep)
            return everything[indices if indices.size else []].reshape(-1)
        except (IndexError, ValueError):
            raise InputError(f"keep must list unknowns from 0 to {self.model.size - 1}.") from None

    def _every(self, count: int) -> Array:
        """Return the times of every so many steps as the driver computes them, and the end."""
        (t0, t1), step = self._span, self.settings.step
        steps = np.arange(0, math.ceil(abs(t1 - t0) / step - 1e-6), count)
        return np.append(t0 + steps * math.copysign(step, t1 - t0), t1)

    def _message(self, result: Result) -> str:
        if result.reason is None:
            return "The end of the interval was reached."
        model, cause = self.model, result.reason.value[0]
        if result.reason is Reason.NEWTON:
            cause += model.equilibrium.report(model.size)
        when = result.message.partition(":")[0]
        remedy = _REMEDIES.get(result.reason, result.reason.value[1])
        return f"{when}, in step {result.nsteps + 1}: {cause}. What to try: {remedy}."
