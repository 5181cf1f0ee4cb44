"""Step and order control for any multistep formula, or any ladder of them."""

import math
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.runtime._rungs import Rung, ladder_of
from stepsmith.runtime._settings import EPS, Array, Settings
from stepsmith.runtime._stages import StageSolver
from stepsmith.runtime._stepper import Interpolant, Stepper
from stepsmith.runtime._system import System
from stepsmith.runtime._tail import Tail


class AdaptiveMultistep(Stepper):
    """Runs fixed-step formulas on an equally spaced past, resampled when the step changes.

    A step is held for a while after each change, so that the past is real again before the
    next. A method with no formula of order 1 first climbs a ramp of BDF or Adams formulas.
    """

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings)
        self._system, self._controller = system, settings.controller
        self._rungs, self._ramp = ladder_of(record, settings.controller.max_order)
        self._stages = StageSolver(system, settings)
        depth, slope = max(rung.depth for rung in self._rungs), system.slope(0.0, y0)
        self._states = Tail(y0, depth)
        self._states.rows[1] = slope
        uses_slopes = any(rung.on_slopes is not None for rung in self._rungs)
        self._slopes = Tail(slope, depth) if uses_slopes else None
        self._h, self._level, self._held = 1.0, 0, 0
        self._rung, self._depth, self.order = self._rungs[0], depth, 1

    def first_step(self) -> float:
        if self._controller.first_step_rule != "classic":
            return super().first_step()
        slope, span = self._states.rows[1], self._system.span
        scale = self.settings.scale(np.abs(self.y))
        speed = self.settings.norm(slope / scale) * self.settings.rtol.min()
        dt = math.copysign(EPS**0.5 / max(speed, 1 / abs(span)), span)
        bend = (self._system.slope(dt, self.y + dt * slope) - slope) / dt
        return 0.8 * math.sqrt(2 / max(self.settings.norm(bend / scale), 1e-100))

    def attempt(self, t: Any, h: Any) -> float:
        rung, states, settings = self._rungs[self._level], self._states, self.settings
        if h != self._h or rung is not self._rung:
            self._change(h, rung)
        weights = rung.on_states
        both = weights.dot(states.rows[: weights.shape[1]])
        guess, base = both[0], both[1]
        if rung.on_slopes is not None and self._slopes is not None:
            base += h * rung.on_slopes.dot(self._slopes.rows[: len(rung.on_slopes)])
        self._scale = scale = settings.scale(np.maximum(np.abs(self.y), np.abs(guess)))
        if rung.gamma:
            self._new = new = self._stages.solve(t + h, base, h * rung.gamma, guess, scale)
        else:
            self._new = new = base
        self._differences = states.offer(new, self._depth)
        if self._slopes is not None:
            slope = (new - base) / (h * rung.gamma) if rung.gamma else self._system.slope(t + h, new)
            self._slope_differences = self._slopes.offer(slope, self._depth)
        return self._estimate(rung)

    def _change(self, h: float, rung: Rung) -> None:
        self._states.rescale(h / self._h, rung.degree)
        if self._slopes is not None:
            self._slopes.rescale(h / self._h, rung.order - 1)
        self._h, self._rung, self._held = h, rung, 0
        above = self._rungs[min(self._level + 1, len(self._rungs) - 1)]
        self._depth = max(rung.depth, above.order + 1)

    def _estimate(self, rung: Rung) -> float:
        """Return the weighted error that this formula would have made in the last attempt."""
        norm = self.settings.norm
        error = rung.constant * norm(self._differences[rung.order + 1] / self._scale)
        if rung.on_slopes is None:
            return error
        # Only the slopes show what an explicit step has run into. Those of stiff components
        # can ring, though, so an implicit formula believes the smaller estimate.
        by_slopes = abs(self._h) * norm(self._slope_differences[rung.order] / self._scale)
        by_slopes *= rung.constant
        return min(by_slopes, error) if rung.gamma else by_slopes

    def accept(self) -> None:
        self.y = self._new
        self._states.accept()
        if self._slopes is not None:
            self._slopes.accept()
        self._held += 1

    def interpolant(self) -> Interpolant:
        return self._states.interpolant(self._rung.order)

    def propose(self, h: float, error: float, rejections: int) -> float:
        if error > 1:
            return h * self._after_rejection(error, rejections)
        controller, level = self._controller, self._level
        if self._held < self._rung.order + controller.hold:
            if error > controller.shrink_above and not rejections:
                return h * self._factor(self._rung, error, 0)
            return h
        may_rise = level + 1 < len(self._rungs) and (
            self._held >= self._rungs[level + 1].order - 1 + controller.hold
        )
        best, chosen = self._factor(self._rung, error, 0), level
        if level < self._ramp:
            if not may_rise:
                return h
            self._level += 1
            return h * max(self._factor_at(level + 1), min(best, 0.5))
        for other, allowed in ((level - 1, level > self._ramp), (level + 1, may_rise)):
            if allowed and (factor := self._factor_at(other)) > best:
                best, chosen = factor, other
        if best > controller.min_growth or error > controller.shrink_above:
            self._level = chosen
            return h * best
        return h

    def _after_rejection(self, error: float, rejections: int) -> float:
        controller = self._controller
        if rejections > 1:
            if rejections > controller.descend_after:
                self._level = max(self._level - 1, 0)
            return controller.repeat_factor
        factor = min(self._factor(self._rung, error, 0), 0.95)
        if self._level > self._ramp and (lower := self._factor_at(self._level - 1)) > factor:
            self._level -= 1
            return min(lower, 1.0)
        return factor

    def _factor_at(self, level: int) -> float:
        rung = self._rungs[level]
        return self._factor(rung, self._estimate(rung), 1 if level < self._level else 2)

    def _factor(self, rung: Rung, error: float, safety: int) -> float:
        controller = self._controller
        inverse = controller.order_safety[safety] * error ** (1 / (rung.order + 1))
        factor: float = 1 / max(inverse, 1 / controller.max_factor_multistep)
        return max(factor, controller.min_factor)
