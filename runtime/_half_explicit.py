"""Half-explicit Runge–Kutta methods (Brasey and Hairer, 1993)."""

from typing import Any

import numpy as np

from stepsmith.methods import NotApplicableError
from stepsmith.runtime._butcher import Butcher
from stepsmith.runtime._index_two import IndexTwo
from stepsmith.runtime._interpolants import marched
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Interpolant, OneStep


class HalfExplicit(OneStep):
    """An explicit tableau on index 2: each Z is fixed by the constraint of the next stage.

    Embedded weights would violate the constraint. A last stage of order 2 at the end of the step
    does not, so it estimates the error of a method of higher order. Others double their steps.
    """

    def __init__(self, tableau: Butcher, system: IndexTwo, x0: Array, settings: Settings) -> None:
        super().__init__(system, x0, settings, tableau.order)
        self._system, self._full_order = system, tableau.order
        self._rows = np.array([*tableau.a[1:], tableau.b])
        if not self._rows.diagonal().all():
            raise NotApplicableError(
                f"Cannot run {tableau.name} as a half-explicit method: the entries below the "
                "diagonal of a, and the last weight, must not be zero; use HEM4."
            )
        self._nodes = [*tableau.c.tolist(), 1]
        defects = tableau.c[-1] - 1, tableau.a[-1] @ tableau.c - 0.5
        self._has_estimate = tableau.order > 2 and max(map(abs, defects)) < 1e-12
        if self._has_estimate:
            self.order = 2

    def advance(self, t: Any, y: Array, h: Any) -> Array:
        system, rows = self._system, self._rows * h
        stage = start = y[: system.n]
        z, slopes = y[system.n :], np.zeros((len(rows), system.n), dtype=y.dtype)
        times = [t + node * h for node in self._nodes]
        for i, row in enumerate(rows):
            base, before = start + row.dot(slopes), stage
            slopes[i], z = system.stage(times[i], stage, z, times[i + 1], base, row[i])
            stage = base + slopes[i] * row[i]
        self._error = stage - before
        return np.concatenate((system.finish(t + h, stage), z))

    def attempt(self, t: Any, h: Any) -> float:
        if not self._has_estimate or self.settings.step is not None:
            return super().attempt(t, h)
        self._step, self._new = (t, self.y, h), self.advance(t, self.y, h)
        scale = self.settings.scale(np.maximum(np.abs(self.y), np.abs(self._new)))
        return self.settings.norm(self._error / scale[: self._system.n])

    def first_step(self) -> float:
        return abs(float(self.model.span)) / 1000

    def propose(self, h: float, error: float, rejections: int) -> float:
        controller = self.settings.controller
        factor: float = controller.safety * max(error, 1e-100) ** (-1 / (self.order + 1))
        return h * min(
            max(factor, controller.min_factor), 0.95 if error > 1 else controller.max_factor
        )

    def interpolant(self) -> Interpolant:
        return marched(self.advance, self._step, self.y, self._full_order, self.settings)
