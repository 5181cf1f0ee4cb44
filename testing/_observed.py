"""Measure the order of a user's own stepping code."""

import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from stepsmith.methods import InputError, Problem, RungeKutta
from stepsmith.methods._arguments import positive_float, whole_number
from stepsmith.methods._runge_kutta import MAX_STAGES
from stepsmith.testing._orders import order_faults

# Each is about √2 times the one before, so that high orders get enough points above rounding.
_STEP_COUNTS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
_FITTED = 3


def _solution(t: float) -> Any:
    u, v = math.sin(3 * t + 0.4) + 0.3 * t, math.exp(math.cos(2 * t) / 2)
    return np.array([u, v, 1 / (1 + t * t)])


def _coupling(t: float, y: Any) -> Any:
    u, v, w = np.asarray(y).tolist()
    return np.array([v * w - np.sin(u + t), np.cos(u * w) * (1 + t) - v, np.sin(u - v) - w * v / 2])


def _field(t: float, y: Any) -> Any:
    exact = _solution(t)
    slope = [
        3 * math.cos(3 * t + 0.4) + 0.3,
        -math.sin(2 * t) * exact[1],
        -2 * t / (1 + t * t) ** 2,
    ]
    return _coupling(t, y) - _coupling(t, exact) + slope


# A system, nonlinear and time-dependent, so that no order condition is hidden.
_PROBLEM = Problem("a nonlinear system", _field, (0.2, 3.2), _solution(0.2), exact=_solution)


@dataclass(frozen=True)
class ObservedOrder:
    """The slope of log error against log h over the finest runs, and the runs themselves."""

    order: float
    steps: tuple[int, ...]
    errors: tuple[float, ...]

    def __str__(self) -> str:
        lines = [f"{'steps':>7}  {'error':>9}  slope"]
        for i, (count, error) in enumerate(zip(self.steps, self.errors, strict=True)):
            pair = slice(i - 1, i + 1)
            slope = _slope(self.steps[pair], self.errors[pair]) if i else math.nan
            lines.append(
                f"{count:7}  {error:9.2e}" + ("" if math.isnan(slope) else f"  {slope:5.2f}")
            )
        return "\n".join(lines)


def _slope(steps: Any, errors: Any) -> float:
    if len(steps) < 2 or not all(0 < error < math.inf for error in errors):
        return math.nan
    return float(-np.polyfit(np.log(steps), np.log(errors), 1)[0])


def observed_order(
    stepper: Callable[..., Any],
    *,
    problem: Problem | None = None,
    form: Literal["step", "run"] = "step",
    floor: float = 1e-12,
) -> ObservedOrder:
    """Run stepping code with ever shorter steps, and fit the order to its last errors.

    With `form="step"` it is called as `stepper(f, t, y, h)` and returns the new y. With
    `form="run"`, which suits multistep codes, `stepper(f, (t0, t1), y0, steps)` returns y at t1.
    The default problem is a smooth, nonlinear, time-dependent system of three equations.
    Refinement stops at errors below `floor`: raise that for loosely solved implicit stages.

    >>> round(observed_order(lambda f, t, y, h: y + h * f(t, y)).order, 1)
    1.0
    """
    if not callable(stepper):
        raise InputError(f"The stepper must be a function, not {type(stepper).__name__}.")
    if form not in ("step", "run"):
        raise InputError(f"form must be 'step' or 'run', not {form!r}.")
    if not isinstance(problem, Problem | None) or (problem and problem.mass is not None):
        raise InputError("problem must be a Problem without a mass matrix.")
    problem, floor = problem or _PROBLEM, positive_float(floor, "floor")
    floor = max(floor, 10.0 ** (1 - problem.trusted_digits))
    steps, errors = [], []
    for count in _STEP_COUNTS[4 * (form == "run") :]:  # a multistep code needs room to start
        with np.errstate(all="ignore"):  # the longest steps may be unstable
            error = _error(stepper, problem, count, form)
        if error < floor:
            break
        steps.append(count)
        errors.append(error)
    order = _slope(steps[-_FITTED:], errors[-_FITTED:])
    return ObservedOrder(order, tuple(steps), tuple(errors))


def _error(stepper: Callable[..., Any], problem: Problem, count: int, form: str) -> float:
    """Return the largest error on the way if the solution is known there, or else the last."""
    y, shape = np.array(problem.y0, dtype=float), np.shape(problem.y0)

    def checked(result: Any) -> Any:
        with contextlib.suppress(TypeError, ValueError):
            if (state := np.asarray(result, dtype=float)).shape == shape:
                return state
        raise InputError(f"The stepper must return the new y alone, an array of shape {shape}.")

    worst = 0.0
    if form == "run":
        y = checked(stepper(problem.f, problem.t_span, y, count))
    else:
        for t, end in itertools.pairwise(np.linspace(*problem.t_span, count + 1).tolist()):
            y = checked(stepper(problem.f, t, y, end - t))
            if not np.isfinite(y).all():
                break
            if problem.exact is not None:
                exact = problem.exact(end)
                worst = max(worst, float(np.max(abs(y - exact) / (problem.scale + abs(exact)))))
    return max(worst, problem.error(y)) if np.isfinite(y).all() else math.inf


def assert_observed_order(
    stepper: Callable[..., Any],
    order: int,
    *,
    problem: Problem | None = None,
    form: Literal["step", "run"] = "step",
    floor: float = 1e-12,
    slack: float = 0.3,
    at_least: bool = False,
) -> None:
    """Assert that stepping code converges with this order; see `observed_order` for its form.

    The slope may fall short by `slack`. It may be higher by less than 1, as that of a method
    with a small leading error is, or by any amount if `at_least` is set. A failure shows the
    errors. If the code is an explicit Runge–Kutta step, it also names a suspect coefficient.

    >>> def heun(f, t, y, h):
    ...     k = f(t, y)
    ...     return y + h / 2 * (k + f(t + h, y + h * k))
    >>> assert_observed_order(heun, 2)
    """
    __tracebackhide__ = True
    order, slack = whole_number(order, "order"), positive_float(slack, "slack")
    found = observed_order(stepper, problem=problem, form=form, floor=floor)
    if order - slack <= found.order and (at_least or found.order < order + max(1 - slack, slack)):
        return
    if not math.isnan(found.order):
        lines = [f"The observed order is {found.order:.2f}, not {order}."]
    elif len(found.steps) < 2:
        lines = ["The errors are below the floor too soon to show an order: use a harder problem."]
    else:
        lines = ["The solution is not finite, even with the shortest steps."]
    lines.append(str(found))
    tableau = _tableau_behind(stepper) if form == "step" else None
    if tableau is not None:
        faults = order_faults(tableau, {"order": order}, at_least, None)
        lines += faults or [f"{tableau.name} has order {order}: try another problem or floor."]
    raise AssertionError("\n".join(lines))


def _tableau_behind(stepper: Callable[..., Any]) -> RungeKutta | None:
    """Read off an explicit tableau: if f returns unit vectors, its arguments are the rows of A."""
    calls: list[tuple[float, Any]] = []

    def probe(t: float, y: Any) -> Any:
        calls.append((float(t), np.array(y, dtype=float)))
        return np.eye(MAX_STAGES)[len(calls) - 1]

    # Code that is no such step may fail on the probe in any way, and is then left alone.
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        b = np.asarray(stepper(probe, 0.0, np.zeros(MAX_STAGES), 1.0))[: len(calls)]
        c, a = np.array([t for t, _ in calls]), np.array([y[: len(b)] for _, y in calls])
        t, y, h = _PROBLEM.t_span[0], _PROBLEM.y0, 0.5
        k = np.zeros((len(b), len(y)))
        for i in range(len(b)):
            k[i] = _field(t + c[i] * h, y + h * a[i] @ k)
        if np.allclose(stepper(_field, t, y.copy(), h), y + h * b @ k, rtol=1e-13, atol=1e-13):
            return RungeKutta(a, b, c, name="The stepper's tableau")
    return None
