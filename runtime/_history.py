"""The one-step method that makes the past of a multistep run, without loss of order."""

import math
from fractions import Fraction
from typing import Any

from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stages import StageSolver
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
