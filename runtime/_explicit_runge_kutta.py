"""Explicit Runge–Kutta methods."""

from typing import Any

import numpy as np

from stepsmith.runtime._butcher import Butcher
from stepsmith.runtime._interpolants import bootstrapped, power_series
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Interpolant, OneStep
from stepsmith.runtime._system import System


class ExplicitRungeKutta(OneStep):
    """Controls the error by the embedded weights, or by step doubling if there are none."""

    def __init__(self, tableau: Butcher, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings, tableau.error_order)
        self._tableau, stages = tableau, tableau.stages
        self._slope = system.f if type(system) is System and not system.mass else system.slope
        self._doubles = tableau.error is None and settings.step is None
        self._reuses_last = tableau.ends_at_y and tableau.starts_at_y
        # A stage is one product of a row (h·a, 1) with the slopes, newest first, and y.
        self._table = np.zeros((stages + 1, len(y0)), dtype=y0.dtype)
        self._slopes = self._table[:stages]
        rows = [*tableau.a, tableau.b, tableau.b * 0 if tableau.error is None else tableau.error]
        self._unit = np.array(rows)[:, ::-1].copy()
        self._weights = np.ones((stages + 2, stages + 1), dtype=tableau.a.dtype)
        self._scaled, self._h = self._weights[:, :stages], None
        self._plan = [
            (node, self._weights[i, stages - i :].dot, self._table[stages - i :], stages - 1 - i)
            for i, node in enumerate(tableau.c.tolist())
        ][tableau.starts_at_y :]
        #: States, known by identity, with their slopes: that of `y`, and the latest other.
        self._known: list[tuple[Any, Any]] = [(None, None), (None, None)]
        self._size = np.abs(y0)

    def _slope_at(self, t: Any, y: Array) -> Any:
        for state, slope in self._known:
            if state is y:
                return slope
        slope = self._slope(t, y)
        self._known[y is not self.y] = y, slope
        return slope

    def advance(self, t: Any, y: Array, h: Any) -> Array:
        table, slope = self._table, self._slope
        if h != self._h:
            self._h = h
            np.multiply(self._unit, h, out=self._scaled)
        table[-1] = stage = y
        if self._tableau.starts_at_y:
            table[-2] = self._slope_at(t, y)
        for node, combine, earlier, place in self._plan:
            stage = combine(earlier)
            table[place] = latest = slope(t + node * h, stage)
        if self._reuses_last:
            self._known[1] = stage, latest
            return stage
        new: Array = y + self._scaled[-2].dot(self._slopes)
        return new

    def attempt(self, t: Any, h: Any) -> float:
        if self._doubles or self.settings.step is not None:
            return super().attempt(t, h)
        self._step, self._new = (t, self.y, h), self.advance(t, self.y, h)
        self._new_size = np.abs(self._new)
        scale = self.settings.scale(np.maximum(self._size, self._new_size))
        error = self.settings.norm(self._scaled[-1].dot(self._slopes) / scale)
        # An infinite state would make its own weight infinite.
        return error if scale.dot(scale) < np.inf or np.isfinite(scale).all() else np.inf

    def accept(self) -> None:
        self.y, self._before = self._new, self._known[0]
        self._known[0] = self._known[1]
        if not self._doubles and self.settings.step is None:
            self._size = self._new_size

    def interpolant(self) -> Interpolant:
        (t, start, h), tableau = self._step, self._tableau
        if tableau.dense is not None and not self._doubles:
            return power_series(start, tableau.dense.dot(self._slopes[::-1]) * h)
        first = self._before[1] if self._before[0] is start else self._slope(t, start)
        return bootstrapped(
            lambda s, y: self._slope(t + s * h, y) * h,
            (start, self.y),
            (first * h, self._slope_at(t + h, self.y) * h),
            tableau.order,
            self.model.arithmetic.digits,
        )
