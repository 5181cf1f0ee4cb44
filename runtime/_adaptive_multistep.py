"""Step and order control for any multistep formula, or any ladder of them."""

import math
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.runtime._modes import Modes
from stepsmith.runtime._rungs import Rung, ladder_of
from stepsmith.runtime._settings import EPS, Array, Settings
from stepsmith.runtime._stages import StageSolver
from stepsmith.runtime._stepper import Interpolant, Stepper
from stepsmith.runtime._system import System
from stepsmith.runtime._tail import NEEDS_MEMORY, RememberingTail, Tail

_STEEPEST_TREND = 3.0
_HIGHEST_ROBUST = 8


class AdaptiveMultistep(Stepper):
    """Runs fixed-step formulas on an equally spaced past, resampled when the step changes.

    A step is held for a while after each change, so that the past is real again before the
    next. A method with no formula of order 1 first climbs a ramp of BDF or Adams formulas.
    """

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings)
        self._system, self._controller = system, settings.controller
        self._levels, self._ramp = ladder_of(record, settings.controller.max_order)
        self._stages = StageSolver(system, settings)
        rungs = [rung for level in self._levels for rung in level]
        depth, slope = max(rung.depth for rung in rungs), system.slope(0.0, y0)
        # A ladder escapes noise by lowering its order, unless it starts or ends very high.
        is_delicate = rungs[self._ramp].order >= NEEDS_MEMORY or rungs[-1].order > _HIGHEST_ROBUST
        self._states = (RememberingTail if is_delicate else Tail)(y0, depth)
        self._states.rows[1] = slope
        uses_slopes = any(rung.on_slopes is not None for rung in rungs)
        self._slopes = Tail(slope, depth) if uses_slopes else None
        self._h, self._level, self._held, self._accepted = 1.0, 0, 0, 0
        self._rung = self._chosen = rungs[0]
        self._depth, self.order, self._error = depth, 1, 0.0
        self._modes, self._stumbles = Modes(), 0.0
        if not (self._controller.watch_stability and all(rung.gamma for rung in rungs)):
            self._modes.due = math.inf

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
        rung, states, settings = self._chosen, self._states, self.settings
        if h != self._h or rung is not self._rung:
            self._change(h, rung)
        weights = rung.on_states
        both = weights.dot(states.rows[: weights.shape[1]])
        guess, base = both[0], both[1]
        if rung.on_slopes is not None and self._slopes is not None:
            base += h * rung.on_slopes.dot(self._slopes.rows[: len(rung.on_slopes)])
        self._scale = scale = settings.scale(np.maximum(np.abs(self.y), np.abs(guess)))
        if rung.gamma:
            new = self._stages.solve(t + h, base, h * rung.gamma, guess, scale, rung.newton_share)
        else:
            new = base
        self._new, self._differences = new, states.offer(new, self._depth)
        if self._slopes is not None:
            slope = (
                (new - base) / (h * rung.gamma) if rung.gamma else self._system.slope(t + h, new)
            )
            self._slope_differences = self._slopes.offer(slope, self._depth)
        return self._estimate(rung)

    def _change(self, h: float, rung: Rung) -> None:
        # Resampling again and again feeds noise at a high order, however short the step gets.
        is_early = rung is self._rung and self._is_holding()
        self._stumbles = self._stumbles + (1 if self._held < 3 else 0.25) if is_early else 0
        self._states.rescale(h / self._h, rung.order)
        if self._slopes is not None:
            self._slopes.rescale(h / self._h, rung.order - 1)
        self._h, self._rung, self._held = h, rung, 0
        above = self._levels[min(self._level + 1, len(self._levels) - 1)][0]
        self._depth = max(rung.depth, above.order + 1)

    def _is_holding(self) -> bool:
        """Whether the last change is so recent that the past is not yet real again."""
        return self._held < self._rung.order + self._controller.hold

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
        self._accepted += 1

    def interpolant(self) -> Interpolant:
        return self._states.interpolant(self._rung.order)

    def propose(self, h: float, error: float, rejections: int) -> float:
        if error > 1:
            return h * self._after_rejection(error, rejections)
        controller, level, rung = self._controller, self._level, self._rung
        same, lower, higher = controller.order_safety
        expected, previous, self._error = error, self._error, error
        if self._held > 1 and error > previous > 0:
            expected *= min(error / previous, _STEEPEST_TREND)
        must_change = expected > controller.shrink_above
        if must_change:
            error = expected
        if self._is_holding():
            if rejections or not must_change:
                return h
            self._descend_if_stumbling()
            return h * self._factor(rung, same, error)
        above = self._levels[level + 1][0] if level + 1 < len(self._levels) else None
        if above and self._held < above.order - 1 + controller.hold:
            above = None
        best, chosen = self._factor(rung, same, error), (level, rung)
        if level < self._ramp:
            if above is None:
                return h
            self._level, self._chosen = level + 1, above
            least = min(best, 0.5, self._states.reach(above.order, above.depth))
            return h * max(self._factor(above, higher), least)
        if self._accepted >= self._modes.due:
            self._review_modes()
        if self._modes.known:
            must_change |= self._modes.longest(rung, abs(h)) < abs(h)
            best, chosen = self._best_that_damps(level + bool(above))
        else:
            if level > self._ramp:
                below = self._levels[level - 1][0]
                if (factor := self._factor(below, lower)) > best:
                    best, chosen = factor, (level - 1, below)
            if above and (factor := self._factor(above, higher)) > best:
                best, chosen = factor, (level + 1, above)
        if best > controller.min_growth or must_change:
            self._level, self._chosen = chosen
            return h * best
        return h

    def _review_modes(self) -> None:
        gamma, matrix = self._h * self._rung.gamma, self._stages.matrix
        solve, difference = matrix.solver(gamma), self._differences[self._rung.order + 2]
        self._modes.review(
            self._accepted,
            self._h,
            gamma,
            lambda x: solve(matrix.mass @ x),
            difference,
            self._scale,
        )

    def _best_that_damps(self, highest: int) -> tuple[float, tuple[int, Rung]]:
        """Return the longest step, as a ratio, among all formulas up to this level."""
        h, best, chosen = abs(self._h), 0.0, (self._level, self._rung)
        for level in range(highest, self._ramp - 1, -1):
            place = 0 if level == self._level else 1 if level < self._level else 2
            for rung in self._levels[level]:
                wanted = self._factor(rung, self._controller.order_safety[place])
                if wanted <= best:
                    break
                if (factor := self._modes.longest(rung, h * wanted) / h) > best:
                    best, chosen = factor, (level, rung)
        return best, chosen

    def _after_rejection(self, error: float, rejections: int) -> float:
        controller, level = self._controller, self._level
        below = self._levels[max(level - 1, 0)][0]
        if self._descend_if_stumbling() or rejections > 1:
            return controller.repeat_factor
        same, lower = controller.rejection_safety
        factor = min(self._factor(self._rung, 1 / same, error), 0.95)
        if level > self._ramp and (other := self._factor(below, 1 / lower)) > factor:
            self._level, self._chosen = level - 1, below
            return min(other, 1.0)
        return factor

    def _descend_if_stumbling(self) -> bool:
        if self._is_holding() and self._stumbles >= self._controller.descend_after and self._level:
            self._level -= 1
            self._chosen = self._levels[self._level][0]
            return True
        return False

    def _factor(self, rung: Rung, safety: float, error: float | None = None) -> float:
        """Return the ratio of the step that this formula could take to the last one."""
        controller = self._controller
        error = self._estimate(rung) if error is None else error
        factor = controller._multistep_factor(error, rung.order, safety)
        return max(min(factor, self._states.reach(rung.order, rung.depth)), controller.min_factor)
