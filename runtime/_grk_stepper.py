"""What the steppers of GRK methods share."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import InputError, NotApplicableError, Separated
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._settings import EPS, Array, Settings
from stepsmith.runtime._stepper import OneStep
from stepsmith.runtime._system import System

_MOST_DISTORTION = 0.1
_SHARE_OF_MOTION = 0.01


class GRKStepper(OneStep):
    """Step doubling, which also rejects a step whose secant is far from the tangent.

    On a stiff problem the explicit second stage can land so far off that the quotient is huge and
    the state hardly moves, in one step as in two halves. Their difference would not show that.
    Stiffness can also keep steps so short that each moves by only a few tolerances. The error is
    then held to a small share of the motion, or the errors would add up to as much as it does.
    """

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings, max(record.properties["order"], 1))
        self.system, self._name = system, record.name
        self.tree = system.arithmetic.coefficients(record)
        self.root_eps = system.arithmetic.eps**0.5
        self.scale = system.function.scale if isinstance(system.function, Separated) else None
        if self.scale is not None and np.shape(self.scale) not in ((), y0.shape):
            raise InputError(f"scale has shape {np.shape(self.scale)}, but y0 has {y0.shape}.")
        #: The letters s, t, ... of the last step taken, if it had any.
        self.letters: list[Any] = []
        self._distortion = 0.0
        self._least_share = max(_SHARE_OF_MOTION, 100 * EPS / float(settings.rtol.min()))

    @abstractmethod
    def step(self, t: Any, y: Array, h: Any) -> Array:
        """Return the next state, and set `letters`."""

    def distortion(self, change: Any, quotient: Any) -> float:
        """Return the size of a change in a quotient, beside that of 1 and the quotient."""
        return float(abs(change) / (1 + abs(quotient)))

    def advance(self, t: Any, y: Array, h: Any) -> Array:
        self.letters = []
        try:
            return self.step(t, y, h)
        except ZeroDivisionError:
            raise StepFailure(Reason.SINGULAR) from None
        except OverflowError:
            raise StepFailure(Reason.NOT_FINITE) from None

    def _in_halves(self, t: Any, y: Array, h: Any) -> Array:
        whole, middle = self.letters, self.advance(t, y, h / 2)
        # On a linear problem every letter of a step is twice that of its first half.
        changes = (a - 2 * b for a, b in zip(whole, self.letters, strict=False))
        self._distortion = max(
            (self.distortion(c, 2 * self.letters[0]) for c in changes), default=0
        )
        return self.advance(t + h / 2, middle, h / 2)

    def attempt(self, t: Any, h: Any) -> float:
        error = super().attempt(t, h)
        if self.settings.step is not None or not error < math.inf:
            return error
        motion = self.settings.norm((self._new - self.y) / self.settings.scale(np.abs(self.y)))
        error /= min(max(_SHARE_OF_MOTION * motion, self._least_share), 1)
        return max(error, min(self._distortion / _MOST_DISTORTION, 1e3) ** (self.order + 1))

    def refusal(self, cause: str) -> NotApplicableError:
        return NotApplicableError(f"Cannot run {self._name}: {cause}.")
