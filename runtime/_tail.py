"""The equally spaced past of a multistep run, and its resampling when the step changes."""

import collections
import functools
import math

import numpy as np

from stepsmith.methods._nordsieck import from_nordsieck, to_nordsieck
from stepsmith.runtime._settings import Array
from stepsmith.runtime._stepper import Interpolant

# numpy accumulates down columns, which is slow for a wide array.
_WIDE = 48
#: From this degree a `RememberingTail` interpolates.
NEEDS_MEMORY = 7
_REMEMBERED = 3  # tails


class Tail:
    """Backward differences at the newest point: `rows[j]` is ∇^j y, for j up to `depth`.

    `offer` works out the differences that a new point would give, and `accept` adopts them.
    """

    def __init__(self, y: Array, depth: int) -> None:
        # Each buffer has a spare first row, so that one accumulation gives all differences.
        buffers = np.zeros((2, depth + 2, len(y)), dtype=y.dtype)
        self._views, self._spare = ((b[0], b[:-1], b[1:]) for b in buffers)
        self.rows: Array = self._views[2]
        self.rows[0] = y
        self._is_wide = len(y) > _WIDE

    def offer(self, y: Array, depth: int) -> Array:
        """Return the differences at a new point y. Those beyond `depth` may be stale."""
        new: Array = self._spare[2]
        if self._is_wide:
            new[0] = y
            for j in range(depth):
                np.subtract(new[j], self.rows[j], out=new[j + 1])
        else:
            self._views[0][:] = y
            np.subtract.accumulate(self._views[1], out=new)
        return new

    def accept(self) -> None:
        self._views, self._spare = self._spare, self._views
        self.rows = self._views[2]

    def reach(self, degree: int, depth: int) -> float:
        """Return the largest ratio at which `rescale` gives this many sound differences."""
        return math.inf

    def rescale(self, ratio: float, degree: int) -> None:
        """Resample at `ratio` times the spacing, from the polynomial through the last points."""
        to_powers, powers, from_powers = _nordsieck_maps(degree)
        kept = self.rows[1 : degree + 1]
        kept[:] = (from_powers * ratio**powers).dot(to_powers).dot(kept)
        self.rows[degree + 1 :] = 0

    def interpolant(self, degree: int) -> Interpolant:
        """Return the polynomial through the last points, with s = 0 and 1 at the last two."""
        table, places = self.rows[: degree + 1].T.copy(), np.arange(degree)[:, None]

        def interpolate(s: Array) -> Array:
            basis = np.cumprod((s - 1 + places) / (places + 1), axis=0)
            result: Array = table[:, :1] + table[:, 1:] @ basis
            return result

        return interpolate


@functools.cache
def points_from_differences(depth: int) -> Array:
    """Row i gives the value i steps back from the differences. The matrix is its own inverse."""
    places = range(depth + 1)
    return np.array([[(-1) ** j * math.comb(i, j) for j in places] for i in places], dtype=object)


@functools.cache
def _nordsieck_maps(degree: int) -> tuple[Array, Array, Array]:
    """Return the map from ∇¹… to the Nordsieck vector, its powers, and the map back."""
    swap = points_from_differences(degree)
    there = np.array(to_nordsieck(degree), dtype=object) @ swap
    back = swap @ np.array(from_nordsieck(degree, degree + 1), dtype=object)
    return there[1:, 1:].astype(float), np.arange(1.0, degree + 1), back[1:, 1:].astype(float)


class RememberingTail(Tail):
    """A tail that keeps more points than it needs, and resamples by interpolating among them.

    One polynomial, extrapolated over a long tail, magnifies noise faster than a formula of high
    order damps it. Interpolation does not, but it costs more and limits the growth of the step.
    """

    def __init__(self, y: Array, depth: int) -> None:
        super().__init__(y, depth)
        self._points = collections.deque([y], maxlen=_REMEMBERED * (depth + 1))

    def accept(self) -> None:
        super().accept()
        self._points.appendleft(self.rows[0].copy())

    def reach(self, degree: int, depth: int) -> float:
        return (len(self._points) - 1) / depth if degree >= NEEDS_MEMORY else math.inf

    def rescale(self, ratio: float, degree: int) -> None:
        known, newest = len(self._points), self._points[0]
        count = min(int((known - 1) / abs(ratio) + 1e-9) + 1, _REMEMBERED * len(self.rows))
        if degree < NEEDS_MEMORY or min(known, count) <= degree:
            super().rescale(ratio, degree)
            self._points.clear()
            self._points.append(newest)
            return
        places = ratio * np.arange(max(count, len(self.rows)))
        changes = _local_weights(places, known, degree) @ (np.array(self._points) - newest)
        self._points.clear()
        self._points.extend(changes[:count] + newest)
        changes = changes[: len(self.rows)]
        for j in range(1, len(changes)):
            changes = changes[:-1] - changes[1:]
            self.rows[j] = changes[0]


def _local_weights(places: Array, known: int, degree: int) -> Array:
    """Return the matrix that interpolates at each place in the nearest of the points 0, 1, …"""
    own = np.arange(degree + 1)
    first = np.clip(np.round(places - degree / 2), 0, known - 1 - degree).astype(int)
    gaps = own[:, None] - own
    factors = ((places - first)[:, None, None] - own) / np.where(gaps, gaps, 1)
    weights = np.zeros((len(places), known))
    np.put_along_axis(weights, first[:, None] + own, np.where(gaps, factors, 1).prod(axis=2), 1)
    return weights
