"""Step control for composite methods with first derivatives alone."""

from typing import Any, NamedTuple

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import exact
from stepsmith.methods._numbers import to_float
from stepsmith.runtime._ramp import classical_ramp
from stepsmith.runtime._scheme import Point, Scheme, SchemeSolver, scheme_of
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Interpolant, Stepper
from stepsmith.runtime._system import System
from stepsmith.runtime._tail import Tail, points_from_differences


class _Level(NamedTuple):
    """A scheme whose local error is taken to be `constant` × ∇^(order+1) y."""

    scheme: Scheme
    order: int
    constant: float


class AdaptiveComposite(Stepper):
    """Runs a composite method on an equally spaced past, resampled when the step changes.

    The error of an implicit scheme of order p has a term hJ y^(p) beside y^(p+1). Both are below
    the error of a formula of order p − 1, so that is what is controlled.
    Classical formulas lead up to the order, and take any step that would read f beyond the end.
    """

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings)
        self._system, self._controller = system, settings.controller
        scheme = scheme_of(record, system.arithmetic)
        order = max(scheme.order - (not scheme.is_explicit), 1)
        records = dict.fromkeys(classical_ramp(order, scheme.is_explicit))
        classical = [self._level_of(lower, lower.properties["order"]) for lower in records]
        self._levels = [*classical[: order - 1], self._level_of(record, order)]
        self._closing = classical[-1]
        self._solver = SchemeSolver(system, settings, scheme)
        self._depth = max(order + 2, scheme.points)
        self._to_points = points_from_differences(self._depth).astype(float)[::-1]
        slope = system.slope(0.0, y0)
        self._states = Tail(y0, self._depth)
        self._states.rows[1] = slope
        needs_slopes = scheme.uses_past_slopes or scheme.is_explicit
        self._slopes = Tail(slope, self._depth) if needs_slopes else None
        self._h, self._index, self._held, self.order = 1.0, 0, 0, 1
        self._level, self._hasty = self._levels[0], 0

    def _level_of(self, record: Record, order: int) -> _Level:
        constant = abs(to_float(exact(record.properties["scaled_error_constant"] or 1)))
        scheme = scheme_of(record, self._system.arithmetic)
        return _Level(scheme, order, max(constant, 1 / (order + 1)))

    def attempt(self, t: Any, h: Any) -> float:
        if h != self._h:
            # Resampling a past that is itself resampled is unstable at a high order.
            self._hasty = self._hasty + 1 if self._held < self._level.order else 0
            if self._hasty > self._controller.descend_after:
                self._index = max(self._index - 1, 0)
        level, states, slopes = self._levels[self._index], self._states, self._slopes
        if level.scheme.reach > 1 and self._system.is_beyond(t + level.scheme.reach * h):
            level = self._closing
        if h != self._h:
            degree = max(level.scheme.order, level.order)
            states.rescale(h / self._h, degree)
            if slopes is not None:
                slopes.rescale(h / self._h, degree - 1)
            self._h, self._held = h, 0
        self._level, scheme = level, level.scheme

        def extrapolate(at: float) -> Array:
            places = np.arange(level.order)
            weights = np.cumprod((at + places) / (places + 1))
            guess: Array = states.rows[0] + weights.dot(states.rows[1 : level.order + 1])
            return guess

        to_points = self._to_points[-scheme.points :]
        past = [Point(t, y) for y in to_points.dot(states.rows)]
        if slopes is not None:
            for point, slope in zip(past, to_points.dot(slopes.rows), strict=True):
                point.slope = slope
        self._scale = self.settings.scale(np.maximum(np.abs(self.y), np.abs(extrapolate(1.0))))
        new = self._solver.step(scheme, past, h, self._scale, extrapolate)
        self._new, self._differences = new.y, states.offer(new.y, self._depth)[1:]
        if slopes is not None:
            of_slopes = slopes.offer(new.derivative(self._system, 1, h), self._depth)
            if scheme.is_explicit:  # only the slopes show what an explicit step has run into
                self._differences = h * of_slopes
        return self._estimate(level)

    def _estimate(self, level: _Level) -> float:
        return level.constant * self.settings.norm(self._differences[level.order] / self._scale)

    def accept(self) -> None:
        self.y = self._new
        for tail in filter(None, (self._states, self._slopes)):
            tail.accept()
        self._held += 1

    def interpolant(self) -> Interpolant:
        return self._states.interpolant(max(self._level.scheme.order, 1))

    def propose(self, h: float, error: float, rejections: int) -> float:
        controller, level = self._controller, self._level
        if error > 1 and rejections > 1:
            return h * controller.repeat_factor
        factor = self._factor(level, error)
        if error > 1 or (error > controller.shrink_above and self._held >= level.order):
            return h * min(factor, 0.95)
        following = self._levels[min(self._index + 1, len(self._levels) - 1)]
        # Until the past is real again, its differences say nothing of a longer step.
        if self._held < max(following.order - 1, level.order) + controller.hold:
            return h
        if self._index + 1 < len(self._levels):
            self._index += 1
            return h * max(self._factor(following, self._estimate(following)), min(factor, 0.5))
        return h * factor if factor > controller.min_growth else h

    def _factor(self, level: _Level, error: float) -> float:
        controller = self._controller
        return controller._multistep_factor(error, level.order, controller.order_safety[0])
