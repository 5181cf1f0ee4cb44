"""Fixed steps with a history of equally spaced states, and a start-up that keeps the order."""

import math
from abc import abstractmethod
from collections import deque
from fractions import Fraction
from typing import Any

from stepsmith.methods import InputError
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stages import StageSolver
from stepsmith.runtime._stepper import Interpolant, Stepper, polynomial_through, resampled
from stepsmith.runtime._system import System

# Bulirsch's numbers of substeps keep the extrapolation weights, and so the rounding, small.
_SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)


class ExtrapolatedEuler:
    """A one-step method of any order. The implicit one suits stiff problems and DAEs."""

    def __init__(self, system: System, settings: Settings, order: int, implicit: bool) -> None:
        self._system = system
        self._stages = StageSolver(system, settings) if implicit else None
        self._counts = [*_SUBSTEPS, *range(40, 8 * order, 8)][:order]
        self._weights = system.arithmetic.array(
            [math.prod(Fraction(n, n - m) for m in self._counts if m != n) for n in self._counts]
        )

    def advance(self, t: Any, y: Array, h: Any) -> Array:
        changes = [self._euler(t, y, h / count, count) - y for count in self._counts]
        new: Array = y + sum(c * w for c, w in zip(changes, self._weights, strict=True))
        return new

    def _euler(self, t: Any, y: Array, h: Any, count: int) -> Array:
        for i in range(count):
            if self._stages is None:
                y = y + self._system.slope(t + i * h, y) * h
            else:
                y = self._stages.solve(t + (i + 1) * h, y, h, y, None)
        return y


class HistoryStepper(Stepper):
    """A fixed-step method that needs the last `points` states.

    The first steps, and a last step of another size, are taken by a one-step method of the same
    order. `settings.start` may instead hold the states after y0.
    """

    def __init__(
        self, system: System, y0: Array, settings: Settings, order: int, points: int, implicit: bool
    ) -> None:
        super().__init__(system, y0, settings)
        self.system, self.order, self.points = system, max(order, 1), points
        self.states = deque([y0], maxlen=max(points, self.order + 1))
        self._starter = ExtrapolatedEuler(system, settings, self.order, implicit)
        self._given = self._starting_values(settings.start)

    def _starting_values(self, start: Any) -> list[Array]:
        if isinstance(start, str):
            if start != "accurate":
                raise InputError(f"start must be 'accurate' or a list of states, not {start!r}.")
            return []
        given = [self.system.arithmetic.state(y, "A starting value") for y in start]
        if len(given) != self.points - 1 or any(y.shape != self.y.shape for y in given):
            raise InputError(f"start must hold the {self.points - 1} states that follow y0.")
        return given

    @abstractmethod
    def advance(self, t: Any, h: Any) -> Array:
        """Return the state at t + h from `states`, whose last is at t."""

    def attempt(self, t: Any, h: Any) -> float:
        self._step, self._on_grid = (t, self.y, h), abs(h) == self.settings.step
        if self._on_grid and len(self.states) >= self.points:
            self._new = self.advance(t, h)
        elif self._on_grid and self._given:
            self._new = self._given[len(self.states) - 1]
        else:
            self._new = self._starter.advance(t, self.y, h)
        return 0.0

    def accept(self) -> None:
        self.y = self._new
        self.states.append(self.y)

    def interpolant(self) -> Interpolant:
        if self._on_grid and len(self.states) > self.order:
            return polynomial_through(
                range(1 - self.order, 2), list(self.states)[-self.order - 1 :]
            )
        t, start, h = self._step
        return resampled(
            lambda s: self._starter.advance(t, start, s * h), start, self.y, self.order
        )
