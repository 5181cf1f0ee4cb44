"""The angle, abscissa and half-width of many strongly stable formulas at once.

Each is the least value of something on the boundary locus, since unstable points lie next to
every point of it. The locus is cut into arcs, each within a known distance of its chord, and
only the arcs that could hold a lower value are cut again. NaN means that floats cannot tell.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval

from stepsmith.derive._search_pool import EPSILON, Array, Weights

_PIECES = 8
_ROUNDS = 14
_MOST_ARCS = 160  # of one formula: more means a flat or noisy minimum
_TOLERANCE = 1e-10
_NARROWEST = 1e-7  # radians
_TERMS, _SERIES_REACH = 20, 6.0  # of a series in (kθ)², and the kθ up to which they suffice
NO_SECTOR = -1.0


@dataclass(frozen=True)
class _Arcs:
    """Runs of adjacent arcs, one a column. `slack` bounds an arc's distance from its chord."""

    owners: Array
    theta: Array
    re: Array
    im: Array
    slack: Array
    noise: Array


#: Gives the least value seen on each run.
_Value: TypeAlias = Callable[[_Arcs], Array]
#: Tells which arcs could go below the given value.
_Hope: TypeAlias = Callable[[_Arcs, Array], Array]


class Locus:
    """The upper halves z(θ) = a(e^−iθ)/b(e^−iθ), 0 ≤ θ ≤ π."""

    def __init__(self, weights: Weights) -> None:
        self._weights, self._rational = weights, len(weights.b) > 1
        self._bend_a, self._bend_b = _moment(weights.a, 2), _moment(weights.b, 2)
        self._speed_b = _moment(weights.b, 1)
        sums = _moment(weights.a, 0) + _moment(weights.b, 0)
        self._noise = weights.error + 4 * EPSILON * (sums + _moment(weights.a, 1))
        count = 32 * math.ceil(len(weights.a) / 8)
        theta = np.linspace(0, np.pi, count + 1)[:, None] + np.zeros(len(weights))

        def sampled(rows: Array) -> Array:
            return np.fft.rfft(rows, 2 * count, axis=0)

        self._width = np.pi / count
        self._start = self._arcs(np.arange(len(weights)), theta, self._width, sampled)

    def plainly_without_sector(self) -> Array:
        return np.asarray(_least_angle(self._start) == NO_SECTOR)

    def angles(self) -> Array:
        """Return degrees, or NO_SECTOR where the locus certainly meets the negative axis."""
        found = self._minimum(_least_angle, _may_enter_sector, np.ones(len(self._weights), bool))
        clear = (found > _NARROWEST) & (found < np.pi / 2 - _NARROWEST)
        return np.where(found == NO_SECTOR, found, np.where(clear, np.degrees(found), np.nan))

    def abscissae(self, wanted: Array) -> Array:
        def may_pass(arcs: _Arcs, best: Array) -> Array:
            return ~np.asarray(_lower(arcs.re) - arcs.slack >= best - _TOLERANCE * (1 - best))

        return self._minimum(lambda arcs: arcs.re.min(axis=0), may_pass, wanted)

    def half_widths(self, wanted: Array, order: int) -> Array:
        """For loci that leave the origin to the right."""
        series = _RealPart(self._weights, order)

        def may_enter(arcs: _Arcs, best: Array) -> Array:
            return _may_enter_strip(arcs, best) & (arcs.theta[1:] > series.right[arcs.owners])

        found = self._minimum(_least_height, may_enter, wanted, series.sharpened)
        return np.where(np.isfinite(found), found, np.nan)

    def _minimum(
        self,
        value: _Value,
        hope: _Hope,
        wanted: Array,
        prepared: Callable[[_Arcs], _Arcs] = lambda arcs: arcs,
    ) -> Array:
        best, failed = np.full(len(wanted), np.inf), ~wanted
        arcs, width = self._start, self._width
        for _ in range(_ROUNDS):
            arcs = prepared(arcs)
            np.minimum.at(best, arcs.owners, value(arcs))
            place, run = np.nonzero(hope(arcs, best[arcs.owners]))
            failed |= np.bincount(arcs.owners[run], minlength=len(best)) > _MOST_ARCS
            kept = ~failed[arcs.owners[run]]
            place, run = place[kept], run[kept]
            if not len(run):
                break
            width /= _PIECES
            arcs = self._cut(arcs.owners[run], arcs.theta[place, run], width)
        else:
            failed[arcs.owners] = True
        return np.where(failed, np.nan, best)

    def _cut(self, owners: Array, starts: Array, width: float) -> _Arcs:
        steps = width * np.arange(_PIECES + 1)[:, None]
        w = np.exp(-1j * starts) * np.exp(-1j * steps)

        def sampled(rows: Array) -> Array:
            values = np.zeros_like(w)
            for row in rows.take(owners, axis=1).astype(complex)[::-1]:
                values *= w
                values += row
            return values

        return self._arcs(owners, starts + steps, width, sampled)

    def _arcs(
        self, owners: Array, theta: Array, width: float, sampled: Callable[[Array], Array]
    ) -> _Arcs:
        z, bend, noise = sampled(self._weights.a), self._bend_a[owners], self._noise[owners]
        noise = np.broadcast_to(noise, z.shape)
        if self._rational:
            # For a chord L, a − bL vanishes at both ends, so its second derivative bounds it.
            b, speed = sampled(self._weights.b), self._speed_b[owners]
            z /= b
            size, height = np.abs(z), np.abs(b)
            least = np.maximum(_lower(height) - speed * width / 2 - noise[1:], 0)
            bend = bend + _upper(size) * self._bend_b[owners]
            bend = (bend + 2 * speed * np.abs(np.diff(z, axis=0)) / width) / least
            noise = noise * (1 + size) / height
            slack = bend * (width * width / 8) + _upper(noise)
        else:
            slack = np.broadcast_to(bend * (width * width / 8) + noise[0], z[1:].shape)
        return _Arcs(owners, theta, z.real.copy(), z.imag.copy(), slack, noise)


class _RealPart:
    """Re z near the origin, from its series: in the sum of the weights it is lost to rounding."""

    def __init__(self, weights: Weights, order: int) -> None:
        self._steps, self._first = len(weights.a) - 1, order // 2 + 1
        # Re(a b̄) and |b|² are sums of cos mθ, and so series in (kθ)² for k steps.
        top, bottom = _cosines(weights.a, weights.b), _cosines(weights.b, weights.b)
        self._top, self._bottom = self._series(top, self._first), self._series(bottom, 0)
        sizes = _cosines(np.abs(weights.a), np.abs(weights.b))
        self._noise = 4 * order * EPSILON * np.abs(self._series(sizes, self._first)[0])
        # Up to `right` the first term outweighs all the others.
        ratios = np.abs(self._top[1:] / self._top[0]) ** (1 / np.arange(1, _TERMS))[:, None]
        reach = np.minimum(np.sqrt(0.45 / ratios.max(axis=0)), _SERIES_REACH)
        self.right = np.where(self._top[0] > 100 * self._noise, reach / self._steps, 0)

    def _series(self, cosines: Array, first: int) -> Array:
        powers = range(first, first + _TERMS)
        factors = np.array([(-1) ** n / math.factorial(2 * n) for n in powers])[:, None]
        exponents = 2 * np.array(powers)[:, None]
        terms = (factors * (m / self._steps) ** exponents * row for m, row in enumerate(cosines))
        return np.asarray(sum(terms))

    def sharpened(self, arcs: _Arcs) -> _Arcs:
        near = np.nonzero(arcs.theta * self._steps < _SERIES_REACH)
        owners, x = arcs.owners[near[1]], (arcs.theta[near] * self._steps) ** 2
        top, bottom = (
            polyval(x, rows.take(owners, axis=1), tensor=False)
            if rows[1:].any()
            else rows[0, owners]
            for rows in (self._top, self._bottom)
        )
        re, noise, scale = arcs.re.copy(), arcs.noise.copy(), x**self._first / bottom
        error = self._noise[owners] * scale
        re[near] = np.where(error < noise[near], top * scale, re[near])
        noise[near] = np.minimum(error, noise[near])
        return dataclasses.replace(arcs, re=re, noise=noise)


def _cosines(first: Array, second: Array) -> Array:
    """Return the coefficients of cos mθ in the real part of one sum times the other's conjugate."""
    sums = np.zeros_like(first)
    for j, row in enumerate(second):
        sums[: len(first) - j] += first[j:] * row
        sums[1 : j + 1] += first[:j][::-1] * row
    return sums


def _moment(rows: Array, power: int) -> Array:
    # Row by row, so that a formula's result does not depend on the batch that it is in.
    return np.asarray(sum(j**power * np.abs(row) for j, row in enumerate(rows)))


def _lower(values: Array) -> Array:
    lower: Array = np.minimum(values[:-1], values[1:])
    return lower


def _upper(values: Array) -> Array:
    upper: Array = np.maximum(values[:-1], values[1:])
    return upper


def _least_angle(arcs: _Arcs) -> Array:
    re, im = arcs.re, arcs.im
    left = re < -arcs.noise
    above, below = im > arcs.noise, im < -arcs.noise
    crosses = (above[:-1] & below[1:]) | (below[:-1] & above[1:])
    crosses &= _upper(re) < -arcs.slack
    ends_left = left[-1] & (arcs.theta[-1] == np.pi)
    least = np.arctan(np.where(left, np.abs(im / re), np.inf).min(axis=0))
    return np.where(crosses.any(axis=0) | ends_left, NO_SECTOR, least)


def _may_enter_sector(arcs: _Arcs, best: Array) -> Array:
    along, across = arcs.re * np.sin(best - _TOLERANCE), arcs.im * np.cos(best - _TOLERANCE)
    above = along + across
    clearance = np.maximum(np.maximum(_lower(above), _lower(along - across)), _lower(arcs.re))
    # The arc from the origin strays from its chord in proportion to the distance gone.
    clearance[0] = np.where(arcs.theta[0] == 0, above[1] / 4, clearance[0])
    hopeful: Array = ~(clearance > arcs.slack) & (best > _NARROWEST / 2)
    return hopeful


def _least_height(arcs: _Arcs) -> Array:
    least: Array = np.where(arcs.re < -arcs.noise, np.abs(arcs.im), np.inf).min(axis=0)
    return least


def _may_enter_strip(arcs: _Arcs, best: Array) -> Array:
    # Near the origin the locus hugs the axis far closer than the slack, so the bend of Re z is
    # taken from the samples, at four times what they show.
    bend = np.abs(np.diff(arcs.re, 2, axis=0))
    bend = _upper(np.concatenate([bend[:1], bend, bend[-1:]])) / 2
    right = _lower(arcs.re) - np.minimum(bend, arcs.slack) >= -_upper(arcs.noise)
    height = np.maximum(_lower(arcs.im), -_upper(arcs.im)) - arcs.slack
    hopeful: Array = ~((right & np.isfinite(arcs.slack)) | (height >= best - 10 * _TOLERANCE))
    return hopeful
