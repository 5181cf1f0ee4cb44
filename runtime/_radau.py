"""Error control for Radau IIA methods of any number of stages."""

import math
from typing import Any

import numpy as np

from stepsmith.runtime._butcher import Butcher
from stepsmith.runtime._implicit_runge_kutta import ImplicitRungeKutta, Stages
from stepsmith.runtime._interpolants import power_series
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Interpolant
from stepsmith.runtime._system import System

_FAR = 2.0


class Radau(ImplicitRungeKutta):
    """Any collocation method whose last node is 1 and whose first is not 0.

    Two estimates of order s must pass. The first is that of Hairer and Wanner (IV.8): h times
    the jump in slope between successive collocation polynomials, damped in stiff components.
    Those end each step on the solution, however wrong they are within it. So the second
    estimate is the error of the polynomial, found from how far it misses the previous state.
    """

    def __init__(self, tableau: Butcher, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(tableau, system, y0, settings)
        self.order = stages = tableau.stages
        self._stages = Stages(tableau, system, settings, 1)
        # Polynomials are in powers of u = 2s − 1, which keeps their coefficients small.
        self._powers, self._all_powers = np.arange(stages), np.arange(stages + 1)
        self._fit = np.linalg.inv((2 * tableau.c[:, None] - 1) ** self._powers)
        self._at_start = (-1.0) ** self._powers @ self._fit
        integral = self._fit / (2 * self._powers[:, None] + 2)
        self._dense = np.array([(-1.0) ** self._powers @ integral, *integral])
        self._constant = float(abs(np.linalg.det(tableau.a)) ** (1 / stages))
        self._twice_nodes, self._knots = 2 * tableau.c[:, None], [0.0, *tableau.c.tolist()]
        self._peak = max(map(self._knot_product, np.linspace(0, 1, 8 * stages + 1).tolist()))
        self._slope = system.slope(0.0, y0)
        #: The previous step, the series of its slopes times h, and the state before it.
        self._past: tuple[float, Array, Array] | None = None

    def _knot_product(self, s: float) -> float:
        return abs(math.prod([s - knot for knot in self._knots]))

    def attempt(self, t: Any, h: Any) -> float:
        y, rise, stages, norm = self.y, self._slope * h, self._stages, self.settings.norm
        guess = None
        if self._past is not None:
            # Far beyond its own step, a polynomial of high degree predicts only noise.
            ratio = h / self._past[0]
            terms = self.order if ratio < _FAR else 3
            powers = (self._twice_nodes * ratio + 1) ** self._powers[:terms]
            guess = (ratio * powers).dot(self._past[1][:terms])
        self._step, self._new = (t, y, h), stages.advance(t, y, h, guess)
        scale = self.settings.scale(np.maximum(np.abs(y), np.abs(self._new)))
        jump = rise - self._at_start.dot(stages.rises)
        if self._past is None or stages.coupled is None:
            return self._constant * norm(jump / scale)
        jump = self._tableau.b.dot(stages.coupled.damped(jump, h))
        back = -1 / ratio
        miss = ((2 * back - 1) ** self._all_powers).dot(self._dense).dot(stages.rises)
        miss += y - self._past[2]
        between = norm(miss / scale) * self._peak / self._knot_product(back)
        return max(self._constant * norm(jump / scale), between)

    def accept(self) -> None:
        rises, (_, before, h) = self._stages.rises, self._step
        self.y, self._slope, self._past = (
            self._new,
            rises[-1] / h,
            (h, self._fit.dot(rises), before),
        )

    def interpolant(self) -> Interpolant:
        return power_series(self._step[1], self._dense.dot(self._stages.rises), centred=True)
