"""Newton's iteration, for every implicit stepper.

Convergence is always measured: a stale Jacobian can make a first correction tiny while the
iterate is far off, so one small correction proves nothing.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve
from stepsmith.runtime._settings import EPS, Array, Settings

Residual: TypeAlias = Callable[[Array], Array]
#: Given an iterate and whether to take a new Jacobian there, returns a solve with the matrix.
Linearise: TypeAlias = Callable[[Array, bool], Solve]

_SLOW = 0.2
# A large first correction flatters the rate, so the last one must itself be this small.
_LAST = 0.2
_LEAST_DAMPING = 1 / 256
_MOST_REFRESHES = 60
# A relative change well above rounding, and too small to meet a nonlinearity.
_PROBE = EPS**0.6


def to_tolerance(
    residual: Residual,
    guess: Array,
    linearise: Linearise,
    scale: Array,
    settings: Settings,
    share: float = 1.0,
) -> tuple[Array, float]:
    """Solve for a step under error control, and return the root and the rate of convergence.

    The old Jacobian is tried first and a new one next. If both fail, so does the step.
    `share` tightens the controller's tolerance.
    """
    norm, controller = settings.norm, settings.controller
    tolerance, last = share * controller.newton_tolerance, controller.newton_iterations - 1
    reason = Reason.NEWTON
    for fresh in (False, True):
        try:
            solve = linearise(guess, fresh)
            correction = solve(residual(guess))
            x, previous = guess - correction, norm(correction / scale)
            if previous == 0:
                return x, 0.0
            for left in range(last - 1, -1, -1) if previous < math.inf else ():
                correction = solve(residual(x))
                size = norm(correction / scale)
                x, rate = x - correction, size / previous
                if rate < 0.9 and rate * size < tolerance * (1 - rate) and size < _LAST:
                    return x, rate
                if size < math.inf and _is_noise(size, previous, fresh, settings):
                    reach = max(100 * previous, min(0.1, _PROBE / settings.rtol.min()))
                    if _probe(residual, solve, x, correction, scale, reach).missed < 0.9:
                        return x, 0.0
                    break
                previous = size
                if not (rate < 0.9 and rate ** (left + 1) * size < tolerance * (1 - rate)):
                    break
            reason = Reason.NEWTON if previous < math.inf else Reason.NOT_FINITE
        except StepFailure as failure:
            reason = failure.reason
    raise StepFailure(reason)


def _is_noise(size: float, previous: float, fresh: bool, settings: Settings) -> bool:
    """Whether corrections that no longer shrink are rounding errors."""
    if max(size, previous) < min(4 * EPS / settings.rtol.min(), 0.5):
        return True
    return fresh and max(size, previous) < settings.controller.newton_tolerance / 10


class _Probe(NamedTuple):
    """The shares of a deliberate error that the next correction fails to see, and leaves."""

    missed: Any = 0.0
    left: Any = 0.0


def _probe(
    residual: Residual, solve: Solve, x: Array, correction: Array, scale: Array, reach: Any
) -> _Probe:
    """Make an error of weighted size `reach` along `correction`, and see how it is corrected.

    Rounding makes corrections tiny and stagnant, but so does a matrix that is wrong.
    """
    length = np.abs(correction / scale).max(initial=0)
    if length == 0:
        return _Probe()
    error = correction * (reach / length)
    try:
        answer = solve(residual(x + error)) - correction
    except StepFailure:
        return _Probe()  # the root is on the edge of f's domain, where nothing more can be learnt
    seen, left = (np.abs(vector / scale).max() / reach for vector in (answer, error - answer))
    return _Probe(1 - seen if seen < 1 else 0.0, left if left < math.inf else 0.0)


def to_round_off(
    residual: Residual,
    guess: Array,
    linearise: Linearise,
    eps: Any = EPS,
    size: Any = 0,
    enough: float = 0.0,
) -> Array:
    """Solve for a fixed step, as accurately as the arithmetic allows.

    The step cannot be shortened, so the iteration renews its Jacobian and damps itself as it
    must. `size` is the modulus of the state, where the unknown is only a change to it.
    A converging iteration may stop early, at a relative correction of `enough`.
    """

    def correct(x: Array, solve: Solve) -> Array | None:
        try:
            return solve(residual(x))
        except StepFailure:
            return None

    def measure(correction: Array | None) -> Any:
        value = math.inf if correction is None else np.abs(correction / scale).max(initial=0)
        return value if value < math.inf else math.inf

    def probe() -> _Probe:
        return _probe(residual, solve, x, correction, scale, max(100 * previous, eps**0.6))

    def is_noise(rate: Any) -> bool:
        """Whether the matrix is too good to explain this rate. An old one must be better."""
        if fresh:
            return bool(probe().missed < min(rate - 0.15, 0.9))
        return bool(previous <= 1000 * eps or probe().left < 0.5)

    x, contracted = guess, False
    for refreshes in range(_MOST_REFRESHES):
        try:
            solve = linearise(x, refreshes > 0)
        except StepFailure:
            if refreshes:
                raise
            continue
        correction = solve(residual(x))
        scale = np.maximum(np.abs(x), np.abs(x - correction)) + size
        scale = scale + (scale.max(initial=0) / 1000 or 1) + 1e-300
        previous, damping, fresh = measure(correction), 1.0, refreshes > 0
        if previous == math.inf and fresh:
            raise StepFailure(Reason.NOT_FINITE)
        while previous < math.inf:
            if previous <= 16 * eps:
                if contracted or probe().missed < 0.9:
                    return x - correction
                break
            trial = x - damping * correction
            new = correct(trial, solve)
            rate = measure(new) / previous
            is_tiny = previous < (10 * eps**0.5 if fresh else eps**0.6 * contracted)
            slow = 0.7 if is_tiny and not fresh and previous > 1000 * eps else _SLOW
            if rate > slow and is_tiny and is_noise(rate):
                return x
            if not rate < 1 and fresh and damping > _LEAST_DAMPING:
                damping /= 2
                continue
            # A poor step with an old matrix is taken back: it may have crossed to another root.
            if new is not None and (rate <= slow or (fresh and rate < math.inf)):
                x, correction, previous = trial, new, rate * previous
            if rate > slow or damping < 1:
                break
            # One very good rate can be luck, so it is not counted on.
            if max(rate, 1e-3) * previous <= eps or previous <= enough:
                return x - correction
            fresh, contracted = False, True
    raise StepFailure(Reason.NEWTON)
