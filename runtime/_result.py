"""What a run returns."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stepsmith.methods import InputError
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._failure import Reason
from stepsmith.runtime._settings import Array
from stepsmith.runtime._stepper import Interpolant


class Piece(NamedTuple):
    """One step of size h that began `elapsed` after `origin`."""

    origin: Any
    elapsed: Any
    h: Any
    interpolant: Interpolant

    def time(self, s: Any) -> Any:
        return s * self.h + self.elapsed + self.origin

    def at(self, t: Array) -> Array:
        return self.interpolant((t - self.origin - self.elapsed) / self.h)


class DenseSolution:
    """The solution at any time of a run: `sol(t)` has shape (n,), or (n, len(t)) for an array."""

    def __init__(self, ts: Array, pieces: list[Piece], y0: Array, arithmetic: Arithmetic) -> None:
        self.ts, self.t_min, self.t_max = ts, min(ts[0], ts[-1]), max(ts[0], ts[-1])
        self._pieces, self._y0, self._arithmetic = pieces, y0, arithmetic
        self._direction = 1 if ts[-1] >= ts[0] else -1

    def __call__(self, t: Any) -> Array:
        if np.ndim(t) > 1:
            raise InputError("sol takes a time or a one-dimensional array of times.")
        with self._arithmetic.active():
            times = self._arithmetic.state(t, "t")
            y = np.repeat(self._y0[:, None], len(times), axis=1)
            steps = np.searchsorted(self._direction * self.ts[1:-1], self._direction * times)
            order = np.argsort(steps, kind="stable")
            for group in np.split(order, np.flatnonzero(np.diff(steps[order])) + 1):
                if len(group) and self._pieces:
                    y[:, group] = self._pieces[steps[group[0]]].at(times[group])
        return y if np.ndim(t) else y[:, 0]

    def _restricted(self, part: slice) -> "DenseSolution":
        """Return the solution for some of the components."""
        pieces = [p._replace(interpolant=partial(_rows, p.interpolant, part)) for p in self._pieces]
        return DenseSolution(self.ts, pieces, self._y0[part], self._arithmetic)


def _rows(interpolant: Interpolant, part: slice, s: Array) -> Array:
    return interpolant(s)[part]


@dataclass(eq=False)
class Result:
    """The outcome of a run, with the fields of scipy's `solve_ivp` and a few more.

    `status` is 0 at the end of the interval, 1 at a terminal event and −1 on failure. A failed
    run holds the solution so far, a `reason`, and a `message` that says what to try. `nfev`
    counts every call of f, those for difference Jacobians included.
    """

    message: str
    status: int
    t: Array
    y: Array
    sol: DenseSolution | None = field(repr=False)
    t_events: list[Array] | None
    y_events: list[Array] | None = field(repr=False)
    nfev: int
    njev: int
    nlu: int
    nsteps: int
    nrejected: int
    reason: Reason | None

    @property
    def success(self) -> bool:
        """Whether the run reached the end of the interval or a terminal event."""
        return self.status >= 0

    def __getitem__(self, key: str) -> Any:
        """Read a field by name, as scipy's result allows."""
        if key != "success" and key not in vars(self):
            raise KeyError(key)
        return getattr(self, key)
