"""Batched root tests by the Schur–Cohn recursion, which say when rounding could change them."""

import math

import numpy as np

from stepsmith.derive._search_pool import EPSILON, Array, Weights

_POWER_SUMS = 8
_WIDER_CIRCLES = (1.21, 1.05, 1.47, 1.11, 1.013, 2.3)
_MARCH = 1 / 128  # of the principal root
_HALVINGS = 25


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
    inside = np.ones(len(weights))
    active, moving = np.arange(len(weights)), weights
    for r in np.arange(1 - _MARCH, 0, -_MARCH):
        leads = _leads(moving, np.full(len(active), r))
        active, moving = active[leads], moving[leads]
        inside[active] = r
        if not len(active):
            break
    for halving in range(1, _HALVINGS + 1):
        trial = inside - _MARCH / 2**halving
        inside = np.where(_leads(weights, trial), trial, inside)
    outside = inside - _MARCH / 2**_HALVINGS
    z, (lead, beyond) = _scaled(weights, inside)[2], _lead(weights, outside)
    settled = (np.abs(z - beyond) < 3e-8 * (1 - z)) & (inside > _MARCH)
    # Where r reaches a root of σ still in the lead, z has run through the whole axis.
    never = (z < -1e4) & (beyond > 1e4) & (lead > 1e-6)
    return np.where(never, -np.inf, np.where(settled, (z + beyond) / 2, np.nan))


def _scaled(weights: Weights, r: Array) -> tuple[Array, Array, Array]:
    """Return a and b for roots measured in units of r, and the z at which r is a root."""
    powers = np.empty_like(weights.a)
    powers[0] = 1
    for j in range(1, len(powers)):
        np.divide(powers[j - 1], r, out=powers[j])
    a, b = weights.a * powers, weights.b * powers[: len(weights.b)]
    return a, b, np.asarray(sum(a) / sum(b))


def _leads(weights: Weights, r: Array) -> Array:
    lead, z = _lead(weights, r)
    return np.asarray((lead > 0) & (z < 0))


def _lead(weights: Weights, r: Array) -> tuple[Array, Array]:
    """Return a number that is positive if the other roots lie within r, and the z of that r."""
    phi, b, z = _scaled(weights, r)
    phi[: len(b)] -= z * b
    # Dividing from the far end keeps the zeros of a short formula exact, however small r is.
    for j in range(len(phi) - 2, 0, -1):
        phi[j] += phi[j + 1]
    return 1 - np.abs(_reflections(phi[1:])).max(axis=0, initial=0), z
