"""The contract between the driver and a method."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._system import Model, System

#: Takes fractions s of a step, from 0 to 1, and returns one column of y for each.
Interpolant: TypeAlias = Callable[[Array], Array]


class Stepper(ABC):
    """Advances `y`. Times are elapsed times (see `Model`), and steps carry their sign.

    The driver calls `attempt` until its error is at most 1, then `accept`, then `propose`.
    It calls `interpolant` after `accept`, and only if output or events need it. At a fixed step
    (`settings.step` is set) `attempt` returns 0, nothing is proposed, and only the last step
    may differ in size.
    """

    #: The order of the error estimate: it shrinks as h ** (order + 1).
    order: int

    def __init__(self, model: Model, y0: Array, settings: Settings) -> None:
        self.model, self.y, self.settings = model, y0, settings

    @abstractmethod
    def attempt(self, t: Any, h: Any) -> float:
        """Try a step from (t, y) and return its weighted error, or raise StepFailure."""

    @abstractmethod
    def accept(self) -> None:
        """Make the last attempt the state. `y` becomes a new array that is never changed."""

    @abstractmethod
    def interpolant(self) -> Interpolant:
        """Return the solution over the accepted step. It stays valid after later steps."""

    def first_step(self) -> float:
        """Return the size of the first step to try."""
        if isinstance(self.model, System):
            return probe_step(self.model, self.y, self.order, self.settings)
        return 1e-4 * abs(float(self.model.span))

    def propose(self, h: float, error: float, rejections: int) -> float:
        """Return the next step. `rejections` counts those of this step, the last included."""
        controller = self.settings.controller
        if error > 1 and rejections > 1:
            return h * controller.repeat_factor
        factor = controller.safety * max(error, 1e-100) ** (-1 / (self.order + 1))
        if error > 1:
            return h * min(max(factor, controller.min_factor), 0.95)
        return h if rejections else h * min(factor, controller.max_factor)


def probe_step(system: System, y0: Array, order: int, settings: Settings) -> float:
    """Estimate a first step from a trial Euler step (Hairer, Nørsett and Wanner, II.4)."""
    span, scale = float(system.span), settings.scale(np.abs(y0))
    slope, tiny = system.slope(0.0, y0), 1e-6 * min(abs(span), 1e3)
    size, speed = settings.norm(y0 / scale), settings.norm(slope / scale)
    if not speed < math.inf:
        return tiny
    if settings.controller.first_step_rule == "classic":
        rtol = float(settings.rtol.min())
        return 0.8 * rtol ** (1 / (order + 1)) / (rtol * speed) if speed else math.inf
    trial = 0.01 * size / speed if min(size, speed) > 1e-5 else tiny
    trial = math.copysign(min(trial, abs(span)), span)
    try:
        bend = settings.norm((system.slope(trial, y0 + trial * slope) - slope) / scale) / abs(trial)
    except StepFailure:
        bend = math.inf
    if not bend < math.inf:
        return abs(trial) / 100
    return float(min(100 * abs(trial), (0.01 / max(speed, bend, 1e-100)) ** (1 / (order + 1))))


def polynomial_through(nodes: Sequence[Any], values: Sequence[Array]) -> Interpolant:
    """Return the interpolant that takes these values at these fractions of a step."""
    table = np.array(values).T

    def interpolate(s: Array) -> Array:
        basis = [
            math.prod(
                ((s - other) / (node - other) for other in nodes if other != node), start=s**0
            )
            for node in nodes
        ]
        result: Array = table @ np.array(basis)
        return result

    return interpolate


def resampled(
    advance: Callable[[Any], Array], start: Array, end: Array, degree: int
) -> Interpolant:
    """Interpolate shorter steps `advance(s)` from the same start, for a method with no better."""
    nodes = [round(2048 * (1 - math.cos(math.pi * j / degree))) / 4096 for j in range(1, degree)]
    try:
        return polynomial_through([0, *nodes, 1], [start, *map(advance, nodes), end])
    except StepFailure:
        return polynomial_through([0, 1], [start, end])


class OneStep(Stepper):
    """A stepper made from a map `advance`, with error control by step doubling."""

    def __init__(self, model: Model, y0: Array, settings: Settings, order: int) -> None:
        super().__init__(model, y0, settings)
        self.order = order

    @abstractmethod
    def advance(self, t: Any, y: Array, h: Any) -> Array:
        """Return the state one step of h after (t, y), or raise StepFailure."""

    def attempt(self, t: Any, h: Any) -> float:
        self._step, self._new = (t, self.y, h), self.advance(t, self.y, h)
        if self.settings.step is not None:
            return 0.0
        whole, self._new = self._new, self._in_halves(t, self.y, h)
        scale = self.settings.scale(np.maximum(np.abs(self.y), np.abs(self._new)))
        # Richardson's divisor is 2^p − 1, but stiff problems can reduce p to 2 or less.
        return self.settings.norm((self._new - whole) / scale) / min(2.0**self.order - 1, 3)

    def _in_halves(self, t: Any, y: Array, h: Any) -> Array:
        return self.advance(t + h / 2, self.advance(t, y, h / 2), h / 2)

    def accept(self) -> None:
        self.y = self._new

    def interpolant(self) -> Interpolant:
        t, start, h = self._step
        advance = self._in_halves if self.settings.step is None else self.advance
        return resampled(lambda s: advance(t, start, s * h), start, self.y, self.order + 1)
