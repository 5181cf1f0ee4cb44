"""What the steppers of GRK methods share."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import InputError, NotApplicableError
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import OneStep
from stepsmith.runtime._system import System

_MOST_DISTORTION = 0.25


class GRKStepper(OneStep):
    """Step doubling, which also rejects a step whose secant is far from the tangent.

    On a stiff problem the explicit second stage can land so far off that the quotient is huge and
    the state hardly moves, in one step as in two halves. Their difference would not show that.
    """

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings, max(record.properties["order"], 1))
        self.system, self._name = system, record.name
        self.tree = system.arithmetic.coefficients(record)
        self.root_eps = system.arithmetic.eps**0.5
        self.scale = getattr(system.function, "scale", None)
        if np.shape(self.scale) not in ((), y0.shape):
            raise InputError(f"scale has shape {np.shape(self.scale)}, but y0 has {y0.shape}.")
        #: The first quotient of the last step taken, or None if it had none.
        self.quotient: Any = None
        self._distortion = 0.0

    @abstractmethod
    def step(self, t: Any, y: Array, h: Any) -> Array:
        """Return the next state, and set `quotient`."""

    def distortion(self, whole: Any, half: Any) -> float:
        """Return how far the quotient of a step is from twice that of its first half."""
        return float(abs(whole - 2 * half) / (1 + 2 * abs(half)))

    def advance(self, t: Any, y: Array, h: Any) -> Array:
        self.quotient = None
        try:
            return self.step(t, y, h)
        except ZeroDivisionError:
            raise StepFailure(Reason.SINGULAR) from None
        except OverflowError:
            raise StepFailure(Reason.NOT_FINITE) from None

    def _in_halves(self, t: Any, y: Array, h: Any) -> Array:
        whole, middle = self.quotient, self.advance(t, y, h / 2)
        known = whole is not None and self.quotient is not None
        self._distortion = self.distortion(whole, self.quotient) if known else 0.0
        return self.advance(t + h / 2, middle, h / 2)

    def attempt(self, t: Any, h: Any) -> float:
        error = super().attempt(t, h)
        if self.settings.step is not None or not error < math.inf:
            return error
        return max(error, min(self._distortion / _MOST_DISTORTION, 1e3) ** (self.order + 1))

    def refusal(self, cause: str) -> NotApplicableError:
        return NotApplicableError(f"Cannot run {self._name}: {cause}.")
