"""The linear programme behind `design`, in floating point.

With w the backward shift and u = 1 − w, every formula of order p and k steps that uses f at the
new point alone is h·f = Σ_(q≤p) u^q/q + u^(p+1) γ(w), for a polynomial γ of k − p coefficients.
Its boundary locus and its Peano kernel are both linear in γ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from stepsmith.methods import LimitError

Array = NDArray[Any]

_KERNEL_SAMPLES = 32  # a step
_LOCUS_SAMPLES = 256  # a step; the solver is given only those that bind
_CAP_SAMPLES = 24  # a step
_CAP_ROUNDS = 30
_CAP_PENALTY = 1e3
_RARELY_BINDS = 1e2  # a point of the locus this far from the sector joins only once it is needed
# What is kept in hand for rounding, at a slack of 1: degrees, a distance from the locus to the
# sector (which also keeps the parasitic roots off the circle), and a share of the cap.
_SPARE_ANGLE, _SPARE_DISTANCE, _SPARE_CAP = 0.005, 1e-3, 2e-3
# Solvers and tolerances, tried in turn. The optimum is one vertex, and a tolerance far below the
# default makes every solver end there.
_SOLVERS = (("highs-ds", 1e-10), ("highs-ipm", 1e-10), ("highs-ds", 1e-8), ("highs-ipm", 1e-7))
_OPTIMAL, _UNBOUNDED = 0, 3


def difference(power: int) -> list[int]:
    """Return the coefficients of (1 − w)^power."""
    return [(-1) ** j * math.comb(power, j) for j in range(power + 1)]


def bdf_weights(order: int) -> list[Fraction]:
    """Return the coefficients of Σ u^q/q, newest first."""
    return [
        sum((Fraction((-1) ** j * math.comb(q, j), q) for q in range(1, order + 1)), Fraction(0))
        for j in range(order + 1)
    ]


@dataclass(frozen=True)
class Optimum:
    gamma: Array
    bound: float


@dataclass(frozen=True)
class _Terms:
    """The affine functions `matrix @ γ + offset`."""

    matrix: Array
    offset: Array

    def __call__(self, gamma: Array) -> Array:
        values: Array = self.matrix @ gamma + self.offset
        return values

    def __getitem__(self, rows: Array) -> "_Terms":
        return _Terms(self.matrix[rows], self.offset[rows])

    def balanced(self) -> "_Terms":
        """Return functions of the same signs, without the huge offsets that upset a solver."""
        scale = np.sqrt(np.maximum(np.abs(self.offset), 1))
        return _Terms(self.matrix / scale[:, None], self.offset / scale)


class Programme:
    """The least error bound at a given angle, for one order and number of steps."""

    def __init__(self, order: int, steps: int, cap: float | None) -> None:
        self.order, self.steps, self.cap = order, steps, cap
        self._kernel = _kernel(order, max(steps, order + 1))
        # A slight tilt breaks ties between vertices, which the solver would break as it liked.
        self._weights = np.linspace(1, 1.001, len(self._kernel.offset)) / _KERNEL_SAMPLES
        theta = np.linspace(0, np.pi, _LOCUS_SAMPLES * steps + 1)[1:]
        u = 2 * np.sin(theta / 2) ** 2 + 1j * np.sin(theta)
        self._size = np.abs(u)
        self._locus = self._values(u, 1, self._size ** (order + 1))

    def solve(self, angle: float, slack: float) -> Optimum | None:
        """Return the optimum with room for rounding, or None if there is none."""
        sector = self._sector(angle, slack)
        if self.steps == self.order:
            return None
        used = np.arange(1, len(self._size) + 1) % (_LOCUS_SAMPLES // 8) == 0
        used &= sector.offset < _RARELY_BINDS
        gamma = self._within(sector, used, None)
        if gamma is not None and self.cap is not None:
            gamma = self._capped(sector, used, gamma, self.cap * (1 - slack * _SPARE_CAP))
        return None if gamma is None else Optimum(gamma, self._bound(gamma))

    def admits(self, rounded: Sequence[Fraction], angle: float, bound: float) -> bool:
        """Whether a rounded γ is worth verifying."""
        gamma = np.array(rounded, dtype=float)
        return self._bound(gamma) <= bound and bool(self._sector(angle, 0)(gamma).min() > 0)

    def _sector(self, angle: float, slack: float) -> _Terms:
        """Return how far each point of the locus is from the sector's edge, less the spare."""
        turn = np.exp(1j * math.radians(min(angle + slack * _SPARE_ANGLE, 90)))
        spare = slack * _SPARE_DISTANCE * self._size / 2 ** (self.order + 2)
        return _Terms((turn * self._locus.matrix).imag, (turn * self._locus.offset).imag - spare)

    def _bound(self, gamma: Array) -> float:
        return float(np.abs(self._kernel(gamma)).sum() / _KERNEL_SAMPLES)

    def _values(self, u: Array, power: int, scale: Array) -> _Terms:
        """Return u^(power−1) times the formula's polynomial, over `scale`, at each u."""
        fixed = polynomial.polyval(u, 1 / np.arange(1, self.order + 1)) * u**power
        free = polynomial.polyvander(1 - u, self._kernel.matrix.shape[1] - 1)
        return _Terms(free * (u ** (self.order + power) / scale)[:, None], fixed / scale)

    def _within(self, sector: _Terms, used: Array, wishes: _Terms | None) -> Array | None:
        """Solve on some points of the locus, and add to `used` the worst of the rest, in turn."""
        while True:
            gamma = self._vertex(sector[used].balanced(), wishes)
            if gamma is None:
                return None
            room = np.pad(sector(gamma), 1, constant_values=np.inf)
            worst = (room[1:-1] < np.minimum(np.minimum(room[:-2], room[2:]), 0)) & ~used
            if not worst.any():
                return gamma
            used |= np.convolve(worst, np.ones(7), "same") > 0

    def _vertex(self, demands: _Terms, wishes: _Terms | None) -> Array | None:
        """Minimise the bound with `demands` ≥ 0, and with a penalty on `wishes` below 0.

        The dual is solved: it has one row for each coefficient of γ, which are its multipliers.
        """
        from scipy.optimize import linprog

        parts: list[tuple[_Terms, Any, Any]] = [
            (self._kernel, -self._weights, self._weights),
            (demands, -np.inf, 0.0),
        ]
        if wishes is not None:
            parts.append((wishes, -_CAP_PENALTY / len(wishes.offset), 0.0))
        limits = [np.broadcast_arrays(low, high, terms.offset)[:2] for terms, low, high in parts]
        for solver, tolerance in _SOLVERS:
            options = {f"{side}_feasibility_tolerance": tolerance for side in ("primal", "dual")}
            found = linprog(
                -np.concatenate([terms.offset for terms, _, _ in parts]),
                A_eq=np.concatenate([terms.matrix for terms, _, _ in parts]).T,
                b_eq=np.zeros(self.steps - self.order),
                bounds=np.concatenate(limits, axis=1).T,
                method=solver,
                options={**options, "presolve": False, "maxiter": 20_000},
            )
            if found.status == _OPTIMAL:
                return np.asarray(found.eqlin.marginals)
            if found.status == _UNBOUNDED:
                return None
        raise LimitError(
            f"The design of order {self.order} with {self.steps} steps is too ill-conditioned "
            "for double precision: use fewer steps."
        )

    def _parasitic_roots(self, gamma: Array) -> Array:
        weights = np.convolve(difference(self.order + 1), gamma)
        weights[: self.order + 1] += np.array(bdf_weights(self.order), dtype=float)
        return np.roots(np.cumsum(weights)[:-1])

    def _capped(self, sector: _Terms, used: Array, gamma: Array, cap: float) -> Array | None:
        """Bring the parasitic roots within the cap, which is not a convex demand.

        They are within it if, on that circle, their polynomial stays within a right angle of one
        whose roots are. That is linear, and each solution gives the next polynomial to follow.
        """
        roots = self._parasitic_roots(gamma)
        if np.abs(roots).max() < cap:
            return gamma
        w = np.exp(-1j * np.linspace(0, np.pi, _CAP_SAMPLES * self.steps)) / cap
        best = None
        for _ in range(_CAP_ROUNDS):
            inside = roots * np.minimum(1, 0.98 * cap / np.maximum(np.abs(roots), 1e-9))
            guide = np.prod((1 - inside * w[:, None]) / (1 - inside), axis=1)
            ratio = self._values(1 - w, 0, guide)
            found = self._within(sector, used, _Terms(ratio.matrix.real, ratio.offset.real - 0.05))
            if found is None:
                break
            settled = abs(self._bound(found) / self._bound(gamma) - 1) < 1e-3
            gamma, roots = found, self._parasitic_roots(found)
            if np.abs(roots).max() < cap and (
                best is None or self._bound(gamma) < self._bound(best)
            ):
                best = gamma
            if settled:
                break
        return best


def _kernel(order: int, steps: int) -> _Terms:
    """Sample the Peano kernel: that of BDF, plus a B-spline for each coefficient of γ."""
    points = [
        Fraction(2 * i + 1, 2 * _KERNEL_SAMPLES) for i in range((order + 1) * _KERNEL_SAMPLES)
    ]

    def spline(weights: Sequence[Any], slope: int) -> Array:
        values = [
            sum(c * (x - j) ** order for j, c in enumerate(weights) if j < x)
            - slope * order * x ** (order - 1)
            for x in points
        ]
        padding = (0, steps * _KERNEL_SAMPLES - len(points))
        return np.pad(np.array(values, dtype=float) / math.factorial(order), padding)

    bump = spline(difference(order + 1), 0)
    shifted = [np.roll(bump, j * _KERNEL_SAMPLES) for j in range(steps - order)]
    return _Terms(np.array(shifted).T, spline(bdf_weights(order), 1))
