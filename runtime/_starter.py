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
        changes, first = [], y
        for count in self._counts:
            # The last first substep has crossed any stiff transient, so it is a safe guess.
            end = first = self._euler(t, y, h / count, first)
            for i in range(1, count):
                end = self._euler(t + i * h / count, end, h / count, end)
            changes.append(end - y)
        new: Array = y + sum(c * w for c, w in zip(changes, self._weights, strict=True))
        return new

    def _euler(self, t: Any, y: Array, h: Any, guess: Array) -> Array:
        if self._stages is not None:
            return self._stages.solve(t + h, y, h, guess, None)
        new: Array = y + self._system.slope(t, y) * h
        return new
