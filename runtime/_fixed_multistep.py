"""One multistep formula at a fixed step."""

from collections import deque
from typing import Any

from stepsmith.catalog import Record
from stepsmith.runtime._history import HistoryStepper
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stages import StageSolver
from stepsmith.runtime._system import System


class FixedMultistep(HistoryStepper):
    """Steps y[n+1] = Σ past terms + γ y'[n+1]."""

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        formula = system.arithmetic.coefficients(record)
        new = formula["offsets"].index(1)
        self._gamma = formula["sigma"][new]
        # Terms are (how far back, weight).
        self._states, self._derivatives = (
            [(j - new, weight) for j, weight in enumerate(formula[key][:new]) if weight]
            for key in ("rho", "sigma")
        )
        order = record.properties["order"]
        # Working with differences from y[n] keeps constants exact despite rounded weights.
        self._drift = 0 if order else sum(formula["rho"])
        super().__init__(system, y0, settings, order, max(new, 1), implicit=bool(self._gamma))
        self._stages = StageSolver(system, settings)
        self._slopes: deque[Array | None] = deque([None], maxlen=self.points)
        self._new_slope: Array | None = None

    def advance(self, t: Any, h: Any) -> Array:
        y = self.y
        change = y * -self._drift
        for back, weight in self._states:
            if back != -1:
                change -= (self.states[back] - y) * weight
        for back, weight in self._derivatives:
            slope = self._slopes[back]
            if slope is None:
                slope = self._slopes[back] = self.system.slope(
                    t + (back + 1) * h, self.states[back]
                )
            change += slope * (h * weight)
        base: Array = y + change
        if not self._gamma:
            return base
        new = self._stages.solve(t + h, base, h * self._gamma, y, None)
        if self._derivatives:
            self._new_slope = (new - base) / (h * self._gamma)
        return new

    def accept(self) -> None:
        super().accept()
        self._slopes.append(self._new_slope)
        self._new_slope = None
