"""Batched root tests by the Schur–Cohn recursion, which say when rounding could change them."""

import math

import numpy as np

from stepsmith.derive._search_pool import EPSILON, Array, Weights

_POWER_SUMS = 8
_WIDER_CIRCLES = (1.21, 1.05, 1.47, 1.11, 1.013, 2.3)
_SHORTEST_STEP, _LONGEST_STEP = 2e-10, 0.01  # of the principal root
_MOST_TRIALS, _APPROACH = 250, 0.8
_NEAR_POLE = 1e-4  # as a share of σ(1): closer than this, z = ρ/σ may be all rounding error


def screen(weights: Weights) -> tuple[Array, Array]:
    """Return which formulas are certainly strongly stable, and which floats cannot decide.

    The rest certainly have a root outside the unit circle.
    """
    stable, doubtful = np.zeros((2, len(weights)), dtype=bool)
    left = np.flatnonzero(~_plainly_unstable(weights))
    inside, certain = _within(weights[left], 1.0)
    stable[left], doubtful[left] = certain & inside, ~certain
    return stable, doubtful


def far_from_stable(weights: Weights) -> Array:
    """Return which formulas certainly have a root outside the circle, by slower tests.

    This settles most of what `screen` cannot: large weights swamp its bound on the unit circle.
    """
    # With n roots in the unit disc, no coefficient exceeds that of (ζ + 1)^n.
    places, a = np.arange(len(weights.a))[:, None], weights.a
    table = np.array([[math.comb(n, j) for n in range(len(a))] for j in range(len(a))], dtype=float)
    binomials = table[:, ((a != 0) * places).max(axis=0)]
    least = (np.abs(a) - weights.error) / (a[0] + weights.error)
    left = np.flatnonzero(~(least > 1.001 * binomials).any(axis=0))
    for radius in _WIDER_CIRCLES:
        inside, certain = _within(weights[left], radius)
        left = left[inside | ~certain]
    return ~np.isin(np.arange(len(weights)), left)


def _within(weights: Weights, radius: float) -> tuple[Array, Array]:
    """Return whether the parasitic roots are all within a radius, and whether that is certain."""
    parasitic = _quotient(weights.a[:-1])
    error = len(parasitic) * (weights.error / weights.a[0] + EPSILON * np.abs(parasitic).sum(0))
    if radius != 1:
        parasitic *= radius ** -np.arange(len(parasitic))[:, None]
    size = np.abs(parasitic).sum(axis=0)
    reflections = np.abs(_reflections(parasitic))
    # On the circle the polynomial is at least Π|1 − |k||. By Rouché's theorem errors that sum
    # to less, in the input and in each step, move no root across.
    gaps = np.abs(1 - reflections)
    error += 4 * EPSILON * size * ((1 + reflections) / gaps).sum(axis=0)
    return np.asarray((reflections < 1).all(axis=0)), 2 * error < gaps.prod(axis=0)


def _plainly_unstable(weights: Weights) -> Array:
    """Two cheap tests: a real root below −1, or a power sum of the roots beyond their number."""
    a, degree = weights.a, len(weights.a) - 2
    unstable: Array = a[::2].sum(axis=0) - a[1::2].sum(axis=0) < -len(a) * weights.error
    head = _quotient(a[: min(_POWER_SUMS, degree) + 1])
    sums = np.empty_like(head)
    error, size = (degree + 1) * _POWER_SUMS**2 * weights.error / a[0], np.ones(len(weights))
    for m in range(1, len(head)):
        sums[m] = -m * head[m] - np.einsum("jn,jn->n", head[1:m], sums[m - 1 : 0 : -1])
        size += np.abs(head[m])
        error *= size
        unstable |= np.abs(sums[m]) > degree + error
    return unstable


def _quotient(rows: Array) -> Array:
    """Return the leading coefficients of a polynomial over ζ − 1, made monic."""
    sums: Array = rows / rows[0]
    for j in range(1, len(sums)):  # far faster than cumsum down the columns
        sums[j] += sums[j - 1]
    return sums


def _reflections(poly: Array) -> Array:
    """Reduce polynomials in place, highest power first. All roots are inside if all |k| < 1."""
    work = np.empty_like(poly)
    for n in range(len(poly) - 1, 0, -1):
        poly[n] /= poly[0]
        np.multiply(poly[n - 1 : 0 : -1], poly[n], out=work[1:n])
        poly[1:n] -= work[1:n]
        poly[0] *= (1 - poly[n]) * (1 + poly[n])
    return poly[1:]


def asymptotic_limits(weights: Weights) -> Array:
    """Return the first z < 0 with a parasitic root as large as the principal one, or NaN.

    The principal root r is real until then, so z = ρ(r)/σ(r) follows from it: r goes down from 1
    until the other roots no longer lie within it.
    """
    limits, active = np.full(len(weights), np.nan), np.arange(len(weights))
    r, step = np.ones(len(weights)), np.full(len(weights), _LONGEST_STEP / 64)
    known, z, start = _others(weights, r)
    floor = np.zeros(len(weights))  # the largest r that is known not to lead
    for _ in range(_MOST_TRIALS):
        trial, beyond, sigma = _others(weights, r - step)
        sigma /= start[active]
        inside = (np.abs(trial) < 1).all(axis=0)
        leads = inside & (beyond < 0) & (sigma > 0)
        done = ~leads & (step <= _SHORTEST_STEP)
        settled = done & (np.abs(z - beyond) < 3e-8 * (1 - z)) & (sigma > _NEAR_POLE)
        limits[active[settled]] = (z + beyond)[settled] / 2
        # Where r reaches a root of σ still in the lead, z has run through the whole axis.
        limits[active[done & inside & (z < -1e4) & (beyond > 1e4)]] = -np.inf
        # Go part of the way to where a coefficient would reach ±1 in a straight line. Fixed
        # steps would leap over the brief tie of two real roots that meet and part again.
        change = trial - known
        share = ((1 - np.sign(change) * known) / np.abs(change)).min(axis=0, initial=np.inf)
        known, z = np.where(leads, trial, known), np.where(leads, beyond, z)
        r, floor = np.where(leads, r - step, r), np.where(leads, floor, r - step)
        aim = step * np.where(leads, np.minimum(_APPROACH * (share - 1), 4), 0.25)
        step = np.minimum(aim, _APPROACH * (r - floor)).clip(_SHORTEST_STEP, _LONGEST_STEP)
        going = ~done & (r > 2 * _LONGEST_STEP)
        if not going.any():
            break
        if not going.all():
            active, weights, known = active[going], weights[going], known[:, going]
            r, step, z, floor = r[going], step[going], z[going], floor[going]
    return limits


def _others(weights: Weights, r: Array) -> tuple[Array, Array, Array]:
    """Return the reflection coefficients of the other roots over r, and z(r) and σ(r)/r^k."""
    powers = np.empty_like(weights.a)
    powers[0] = 1
    for j in range(1, len(powers)):
        np.divide(powers[j - 1], r, out=powers[j])
    phi, b = weights.a * powers, weights.b * powers[: len(weights.b)]
    sigma = np.asarray(sum(b))
    z = sum(phi) / sigma
    phi[: len(b)] -= z * b
    # Dividing from the far end keeps the zeros of a short formula exact, however small r is.
    for j in range(len(phi) - 2, 0, -1):
        phi[j] += phi[j + 1]
    return _reflections(phi[1:]), z, sigma
