"""Diagonally and fully implicit Runge–Kutta methods, and any mixture of the two."""

import copy
import dataclasses
import functools
from typing import Any

import numpy as np

from stepsmith.runtime._butcher import Butcher
from stepsmith.runtime._coupled import CoupledSolver
from stepsmith.runtime._interpolants import marched
from stepsmith.runtime._settings import EPS, Array, Settings
from stepsmith.runtime._stages import StageSolver
from stepsmith.runtime._stepper import Interpolant, OneStep
from stepsmith.runtime._system import System

# A step that would grow by less than this is kept, and so is its factorisation.
_WORTH_A_CHANGE = 1.2


class Stages:
    """Takes steps with a tableau, block by block. `rises` holds h times the stage slopes."""

    def __init__(self, tableau: Butcher, system: System, settings: Settings, sizes: int) -> None:
        self._tableau, self._system, self._settings = tableau, system, settings
        blocks, a = tableau.blocks(), tableau.a
        gammas = {a[b.start, b.start] for b in blocks if b.stop - b.start == 1} - {0}
        self.diagonal = StageSolver(
            system, _for_newton(settings, system, 5), sizes * max(len(gammas), 1)
        )
        self._plan = [
            (block, CoupledSolver(a[block, block], system, _for_newton(settings, system, 7), sizes))
            if block.stop - block.start > 1
            else (block, None)
            for block in blocks
        ]
        self.coupled = self._plan[-1][1]
        self._nodes = tableau.c.tolist()
        #: The last state reached, known by identity, and the slope of the last stage there.
        self._reached: tuple[Any, Any] = (None, None)
        self._origin: tuple[Any, Any] = (None, None)
        self._trend = system.first_guess(0, 1, np.zeros(system.size, dtype=system.dtype))

    def slope_at(self, t: Any, y: Array) -> Any:
        """Return y'. That of the stage that gave y is free of the noise that stiffness adds."""
        if self._reached[0] is y:
            return self._reached[1]
        if self._origin[0] is not y:
            self._origin = y, self._system.slope(t, y)
        return self._origin[1]

    def hold(self, y: Array) -> None:
        """Keep the slope at y for as long as steps may start there."""
        if self._reached[0] is y:
            self._origin = self._reached

    def advance(self, t: Any, y: Array, h: Any, guess: Array | None = None) -> Array:
        """Return the state after a step. `guess` is one of `rises`."""
        tableau, nodes, settings = self._tableau, self._nodes, self._settings
        scale = None if settings.step is not None else settings.scale(np.abs(y))
        self.rises = rises = np.zeros((len(nodes), len(y)), dtype=y.dtype)
        stage, rise = y, self._trend * h
        for block, coupled in self._plan:
            i = block.start
            if coupled:
                base = y + tableau.a[block, :i].dot(rises[:i]) if i else y
                if scale is None:
                    start = self._system.first_guess(0, h, rises[block])
                else:
                    start = rises[block] + rise if guess is None else guess[block]
                times = [t + node * h for node in nodes[block]]
                rises[block] = coupled.solve(times, base, h, start, self._widened(scale, y, start))
                rise = rises[block.stop - 1]
                continue
            base, gamma = y + tableau.a[i, :i].dot(rises[:i]) if i else y, tableau.a[i, i]
            if gamma:
                if scale is not None:
                    stage = base + gamma * rise
                    scale = settings.scale(np.maximum(np.abs(y), np.abs(stage)))
                stage = self.diagonal.solve(t + nodes[i] * h, base, h * gamma, stage, scale)
                rise = (stage - base) / gamma
            elif i == 0 and tableau.starts_at_y:
                rise = self.slope_at(t, y) * h
            else:
                rise = self._system.slope(t + nodes[i] * h, base) * h
            rises[i] = rise
        new: Array = y + tableau.b.dot(rises)
        self._trend = (new - y) / h
        if tableau.ends_at_y and tableau.starts_at_y:
            self._reached = new, rise / h
        return new

    def _widened(self, scale: Array | None, y: Array, rises: Array) -> Array | None:
        """Let a component that starts from zero be judged by the size that it will have."""
        return None if scale is None else np.maximum(scale, self._settings.rtol * np.abs(rises[-1]))


def _for_newton(settings: Settings, system: System, iterations: int) -> Settings:
    """A step's true error is far below its estimate, so Newton's must be too."""
    controller, rtol, changed = settings.controller, float(settings.rtol.min()), copy.copy(settings)
    noise = EPS * (1e4 if system.is_algebraic else 100)
    changed.controller = dataclasses.replace(
        controller,
        newton_tolerance=min(controller.newton_tolerance, max(rtol**0.5, 1e-3, noise / rtol)),
        newton_iterations=controller.newton_iterations + iterations - 4,
    )
    return changed


class ImplicitRungeKutta(OneStep):
    """Controls the error by the embedded weights, or by step doubling if there are none."""

    def __init__(self, tableau: Butcher, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(system, y0, settings, tableau.error_order)
        self._tableau, self._system = tableau, system
        self._embedded = tableau.error
        self._stages = Stages(tableau, system, settings, 1 if self._embedded is not None else 2)
        # The last stage damps the errors of stiff components, so an estimate that overstates
        # them is damped too (Hosea and Shampine).
        is_diagonal = self._stages.coupled is None and tableau.a[-1, -1] != 0
        self._is_filtered = tableau.ends_at_y and is_diagonal and tableau.overstates_stiff_error()
        self._last: tuple[float, float] | None = None

    def advance(self, t: Any, y: Array, h: Any) -> Array:
        return self._stages.advance(t, y, h)

    def attempt(self, t: Any, h: Any) -> float:
        if self._embedded is None or self.settings.step is not None:
            return super().attempt(t, h)
        self._step, self._new = (t, self.y, h), self.advance(t, self.y, h)
        error, matrix = self._embedded.dot(self._stages.rises), self._stages.diagonal.matrix
        if self._is_filtered:
            error = matrix.solver(h * self._tableau.a[-1, -1])(matrix.mass @ error)
        return self._weighted(error)

    def _weighted(self, error: Array) -> float:
        scale = self.settings.scale(np.maximum(np.abs(self.y), np.abs(self._new)))
        return self.settings.norm(error / scale)

    def accept(self) -> None:
        self.y = self._new
        self._stages.hold(self.y)

    def propose(self, h: float, error: float, rejections: int) -> float:
        factor = super().propose(h, error, rejections) / h
        if error > 1:
            return h * factor
        controller, exponent = self.settings.controller, 1 / (self.order + 1)
        if self._last and error > 0.01:
            # Gustafsson's prediction: errors that have been growing will go on growing.
            trend = h / self._last[0] * (self._last[1] / error**2) ** exponent
            factor = min(factor, max(controller.safety * trend, controller.min_factor))
        self._last = h, max(error, 0.01)
        return h if 1 <= factor < _WORTH_A_CHANGE else h * factor

    @functools.cached_property
    def _for_output(self) -> Stages:
        """Stages of its own keep output from changing the steps."""
        return Stages(self._tableau, self._system, self.settings, 1)

    def interpolant(self) -> Interpolant:
        advance = self._for_output.advance
        return marched(advance, self._step, self.y, self._tableau.order, self.settings)
