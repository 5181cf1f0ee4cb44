"""Finding every zero of the event functions that a step's interpolant shows."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from stepsmith.methods import InputError
from stepsmith.runtime._settings import EPS, Array
from stepsmith.runtime._stepper import Interpolant

_DEGREE = 8
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_MOST_HALVINGS = 6


class Events:
    """Event functions g(t, y, *args), with scipy's attributes `terminal` and `direction`."""

    def __init__(self, events: Any, args: tuple[Any, ...], t0: float, y0: Array) -> None:
        self._functions = list(events) if isinstance(events, list | tuple) else [events]
        if not all(map(callable, self._functions)):
            raise InputError("events must be a function g(t, y) or a list of them.")
        self._args, self._size = args, len(y0)
        self.times: list[list[float]] = [[] for _ in self._functions]
        self.states: list[list[Array]] = [[] for _ in self._functions]
        self._last = [self._value(index, t0, y0) for index in range(len(self._functions))]
        self._at_start = True

    def _value(self, index: int, t: float, y: Array) -> float:
        value = np.asarray(self._functions[index](t, y, *self._args))
        if value.size != 1 or value.dtype.kind not in "biuf":
            raise InputError(f"Event function {index} must return one real number.")
        return float(value.item())

    def scan(self, time: Callable[[Any], Any], interpolant: Interpolant) -> float | None:
        """Record the events of one step, and return the fraction at which one ends the run."""
        found = sorted(
            (s, index)
            for index in range(len(self._functions))
            for s in self._zeros(index, time, interpolant)
        )
        self._at_start, stop = False, None
        for s, index in found:
            if stop is not None and s > stop:
                break
            self.times[index].append(time(s))
            self.states[index].append(interpolant(np.array([s]))[:, 0])
            if len(self.times[index]) == getattr(self._functions[index], "terminal", 0):
                stop = s
        return stop

    def _zeros(
        self, index: int, time: Callable[[Any], Any], interpolant: Interpolant
    ) -> list[float]:
        from scipy.optimize import brentq

        def values(fractions: Array) -> Array:
            pairs = zip(time(fractions), interpolant(fractions).T, strict=True)
            return np.array([self._value(index, t, y) for t, y in pairs])

        samples = _samples(values, 0.0, 1.0, _MOST_HALVINGS) | {0.0: self._last[index]}
        wanted, zeros = getattr(self._functions[index], "direction", 0), []
        self._last[index], points = samples[1.0], sorted(samples)
        for a, b in itertools.pairwise(points):
            before, after = samples[a], samples[b]
            leaves_zero = before == 0 != after and a == 0 and self._at_start
            crosses = before < 0 <= after or before > 0 >= after
            if (crosses or leaves_zero) and wanted * (after - before) >= 0:
                zeros.append(
                    brentq(
                        lambda s: samples[s] if s in samples else values(np.array([s]))[0],
                        a,
                        b,
                        xtol=EPS,
                        disp=False,
                    )
                )
        return zeros

    def results(self) -> tuple[list[Array], list[Array]]:
        states = [np.array(ys).reshape(len(ys), self._size) for ys in self.states]
        return [np.array(ts) for ts in self.times], states


def _samples(
    values: Callable[[Array], Array], low: float, high: float, halvings: int
) -> dict[float, float]:
    """Sample g so that its zeros are separated: at the turning points of a fit that resolves it."""
    points = low + (high - low) * (_NODES + 1) / 2
    samples = dict(zip(points.tolist(), sampled := values(points), strict=True))
    fit = _FIT @ sampled
    swing = np.abs(fit[1:]).sum()
    if not abs(fit[0]) < 2 * swing:
        return samples
    if halvings and np.abs(fit[-2:]).sum() > 1e-3 * swing:
        middle = (low + high) / 2
        return _samples(values, low, middle, halvings - 1) | _samples(
            values, middle, high, halvings - 1
        )
    turns = chebyshev.chebroots(chebyshev.chebder(chebyshev.chebtrim(fit, 1e-13 * swing))).real
    points = low + (high - low) * (turns[np.abs(turns) < 1] + 1) / 2
    return samples | dict(zip(points.tolist(), values(points), strict=True))
