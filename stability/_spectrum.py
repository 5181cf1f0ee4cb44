"""Spectral radius, algorithmic damping and period error on the oscillator, for any method."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from stepsmith.methods import InputError, NotApplicableError, SecondOrder
from stepsmith.methods._balls import midpoint, real_roots, to_fmpq
from stepsmith.methods._field import Element
from stepsmith.methods._numbers import Number, to_float
from stepsmith.stability._amplification import oscillator_of
from stepsmith.stability._analysis import Analysis, analysis
from stepsmith.stability._circle import at_point
from stepsmith.stability._elimination import coefficient_polys, eliminate
from stepsmith.stability._floating import Array
from stepsmith.stability._measures import Subject
from stepsmith.stability._rays import RING, lift
from stepsmith.stability._univariate import certified_roots
from stepsmith.stability._vibration import damping_ratio, in_frequency, nearest_root

_START = 1e-3  # the Ω at which the principal root is picked out
_POINTS_A_DECADE = 40
_LARGEST_STEP = 1e12
_CLUSTER = 1e-3
_REAL = 1e-14
_LOST = complex(math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What a method does to an oscillation of period T; each field has the shape of `h_over_t`.

    `radius` is the largest modulus of all roots. With the `principal_root` λ and
    Ω̄ = |log λ|, `damping` is −ln|λ|/Ω̄ and `period_error` is Ω/Ω̄ − 1. These three are NaN
    once the principal pair has become real.
    """

    h_over_t: Any
    radius: Any
    damping: Any
    period_error: Any
    principal_root: Any


def spectrum(method: Subject, h_over_t: Any, *, xi: Any = 0) -> Spectrum:
    """Return the spectrum of any method on u'' + 2ξω u' + ω² u = 0, at one h/T or an array.

    A first-order method is applied to (d, v). The principal root is followed from Ω = 0, so the
    result at a point does not depend on the other points.

    >>> from stepsmith import derive
    >>> found = spectrum(derive.hht(0.3), 0.1)
    >>> print(f"{found.radius:.6f} {found.damping:.6f} {found.period_error:.6f}")
    0.997750 0.003752 0.046559
    """
    steps, ratio = _steps(h_over_t), _below_critical(xi)
    exponent = complex(-to_float(ratio), math.sqrt(1 - to_float(ratio) ** 2))
    paired = getattr(method, "equation_order", 1) == 2
    direction: complex
    if isinstance(method, SecondOrder):
        found, direction = in_frequency(method, ratio), 1.0
    elif paired and ratio != 0:
        raise NotApplicableError("The method is for y'' = f(y), so xi must be 0.")
    else:
        found, direction = analysis(method), exponent

    def roots_at(points: Any) -> Array:
        roots = found.roots(points * direction)
        return _separated(found, points, roots) if isinstance(method, SecondOrder) else roots

    omega, places = np.unique(2 * np.pi * steps.ravel(), return_inverse=True)
    z, roots = omega * direction, roots_at(omega)
    principal = _principal(roots_at, paired, exponent, omega)
    with np.errstate(all="ignore"):
        logarithm = np.log(principal)
        near = (omega < 0.05) & (omega > 0) & np.isfinite(principal) & hasattr(found, "table")
        if near.any():
            # Near 1 a root is found as its distance from 1, or rounding would swamp its damping.
            s = _refined(found, z[near], np.expm1(exponent * omega[near]), principal[near] - 1)
            logarithm[near] = np.log1p(2 * s.real + abs(s) ** 2) / 2 + 1j * np.angle(1 + s)
            principal[near] = 1 + s
            for target in (1 + s, 1 + s.conj())[: 1 + paired]:
                nearest = np.abs(roots[near] - target[:, None]).argmin(axis=1)
                roots[np.flatnonzero(near), nearest] = 0
        radius = np.fmax(np.abs(roots).max(axis=-1, initial=0.0), np.abs(principal))
        frequency = np.abs(logarithm)
        damping = np.where(omega == 0, -exponent.real, -logarithm.real / frequency) + 0.0
        period_error = np.where(omega == 0, 0.0, omega / frequency - 1)
    fields = (radius, damping, period_error, principal)
    shaped = [steps, *(field[places].reshape(steps.shape) for field in fields)]
    return Spectrum(*(field if steps.ndim else field.item() for field in shaped))


def _below_critical(xi: Any) -> Number:
    ratio = damping_ratio(xi)
    if to_float(ratio) >= 1:
        raise InputError("xi must be below 1, or there is no oscillation.")
    return ratio


def _steps(h_over_t: Any) -> Array:
    try:
        steps = np.array(math.nan if np.iscomplexobj(h_over_t) else h_over_t, dtype=float)
    except (TypeError, ValueError):
        steps = np.array(math.nan)
    if not np.all((steps >= 0) & (steps <= _LARGEST_STEP)):
        raise InputError(
            f"h_over_t must be numbers from 0 to {_LARGEST_STEP:g}; rho_infinity gives the limit."
        )
    return steps


def _refined(found: Analysis, z: Array, exact: Array, rough: Array) -> Array:
    """Polish s = ζ − 1 by Newton's iteration on Φ(1 + s, z), whose coefficients are exact."""
    table = found.table
    largest = max(abs(value) for row in table for value in row)
    shifted = [
        [
            float(sum(math.comb(j, i) * row[m] for j, row in enumerate(table)) / largest)
            for m in range(len(table[0]))
        ]
        for i in range(len(table))
    ]
    coefficients = polyval(z, np.transpose(shifted))
    s = np.where(np.abs(z) < _START, exact, rough)
    for _ in range(5):
        slope = polyval(s, polyder(coefficients), tensor=False)
        s = s - np.where(slope == 0, 0, polyval(s, coefficients, tensor=False) / slope)
    return s


def _separated(found: Analysis, omega: Any, roots: Array) -> Array:
    """Recompute clusters in ball arithmetic: floats split a triple root by 1e-5."""
    rows = roots.reshape(np.size(omega), roots.shape[-1])
    gaps = np.abs(rows[:, :, None] - rows[:, None, :]) + np.eye(rows.shape[1])
    points = np.ravel(omega)
    for i in np.flatnonzero((gaps.min(axis=(1, 2), initial=1) < _CLUSTER) & (points > 1)):
        distinct = _roots_at(found, Fraction(points[i]))
        if len(distinct) == rows.shape[1]:
            rows[i] = distinct
        elif distinct:
            rows[i] = [min(distinct, key=lambda root: abs(root - rough)) for rough in rows[i]]
    return rows.reshape(roots.shape)


def _principal(
    roots_at: Callable[[Any], Array], paired: bool, exponent: complex, omega: Array
) -> Array:
    """Follow the root that starts as e^(exponent·Ω) to each of these ascending frequencies."""
    result = np.full(len(omega), _LOST)
    last = max(omega.max(initial=0.0), _START)
    count = 2 + int(_POINTS_A_DECADE * math.log10(last / _START))
    grid = np.union1d(np.geomspace(_START, last, count), omega[omega > _START])
    table, wanted = roots_at(grid), np.exp(exponent * _START)
    distances = np.abs(table[0] - wanted)
    if not distances.min(initial=math.inf) < _START / 2:
        return result  # an inconsistent method has no principal root
    path = [complex(table[0][distances.argmin()])]
    for ends, roots in zip(itertools.pairwise(grid), table[1:], strict=True):
        path.append(_continued(path[-1], *ends, roots, roots_at, paired))
    result[:] = np.array(path)[np.minimum(np.searchsorted(grid, omega), len(grid) - 1)]
    return np.where(omega < _START, np.exp(exponent * omega), result)


def _continued(
    root: complex,
    start: float,
    end: float,
    roots: Array,
    roots_at: Callable[[Any], Array],
    paired: bool,
) -> complex:
    """Return the one of `roots`, at `end`, that continues `root`; halve the step if in doubt."""
    pending, budget = [(end, roots)], 200
    while pending and math.isfinite(root.real):
        end, roots = pending[-1]
        choices = roots[roots.imag >= -_REAL * np.abs(roots)] if paired else roots
        # The chordal distance lets a root pass through a pole.
        distance = np.abs(choices - root) / np.hypot(1, np.abs(choices))
        best, *others = np.argsort(distance)
        clear = not others or distance[best] < distance[others[0]] / 4
        if clear or not budget or end - start < 1e-6 * end:
            start, root = pending.pop()[0], complex(choices[best])
            root = _LOST if paired and root.imag <= _REAL * abs(root) else root
        else:
            pending.append(((start + end) / 2, roots_at((start + end) / 2)))
            budget -= 1
    return root


def bifurcation_frequency(
    scheme: SecondOrder, *, xi: Any = 0, tolerance: float | None = None
) -> Number:
    """Return the Ω = ωh at which a scheme's principal roots become real, or infinity.

    The result is a root of the exact discriminant, or a float for rounded coefficients.

    >>> from stepsmith import derive
    >>> print(bifurcation_frequency(derive.newmark("3/10", "3/5")))
    20
    """
    oscillator_of(scheme, tolerance)
    found = in_frequency(scheme, _below_critical(xi), tolerance)
    discriminant = _discriminant(found)
    # Rounding moves a meeting at infinity to about this frequency.
    farthest = found.tolerance**-0.5 if found.tolerance else math.inf
    points = [midpoint(root) for root in real_roots(discriminant, 96) if root > 0]
    ends = [Fraction(0), *points, 2 * max(points, default=Fraction(1))]
    for before, point, after in zip(ends, points, ends[2:], strict=False):
        gap = min(point - before, after - point) / 10**6
        pairs, later = (_upper_roots(found, omega) for omega in (point - gap, point + gap))
        if point > farthest or len(later) >= len(pairs):
            continue
        if len(pairs) > 1:
            principal = spectrum(scheme, float(point - gap) / (2 * math.pi), xi=xi).principal_root
            if min(pairs, key=lambda r: abs(r - principal)) != min(pairs, key=lambda r: r.imag):
                continue
        return float(point) if found.tolerance else nearest_root(discriminant, float(point))
    return math.inf


def _roots_at(found: Analysis, omega: Fraction) -> list[complex]:
    poly = [re for re, _ in at_point(found.table, (to_fmpq(omega), 0))]
    return [complex(root) for root in certified_roots(poly)]


def _upper_roots(found: Analysis, omega: Fraction) -> list[complex]:
    return [root for root in _roots_at(found, omega) if root.imag > _REAL * abs(root)]


def _discriminant(found: Analysis) -> Any:
    """Return an integer polynomial that vanishes at each Ω where two roots meet."""
    root, omega, _ = RING.gens()
    rows = enumerate(found.table)
    poly: Any = sum(lift(c) * root**j * omega**m for j, row in rows for m, c in enumerate(row))
    entry = found.table[0][0]
    if isinstance(entry, Element):
        poly = poly.resultant(lift(entry.field.modulus), "theta")
    poly = math.prod((factor for factor, _ in poly.factor_squarefree()[1]), start=RING.constant(1))
    if poly.degrees()[0] < 2:
        return coefficient_polys(poly, 0, 1)[-1]
    return eliminate(poly, poly.derivative(0), 0, 1)
