"""Floating-point views of Φ: they place curves and make guesses, and decide nothing."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

Array = NDArray[Any]


def batched_roots(coefficients: Array) -> Array:
    """Return the roots of polynomials whose coefficients, lowest first, run along axis 0.

    The roots run along the last axis. Where the degree drops, the lost roots are huge.
    """
    *lower, top = coefficients
    size = np.max(np.abs(coefficients), axis=0)
    top = np.where(top == 0, 1e-100 * size + 1e-300, top)
    matrix = np.zeros((*top.shape, len(lower), len(lower)), dtype=coefficients.dtype)
    for j, value in enumerate(lower):
        matrix[..., 0, -1 - j] = -value / top
        if j:
            matrix[..., j, j - 1] = 1
    if len(lower) < 2:
        return matrix.reshape(*top.shape, len(lower)).astype(complex)
    return np.linalg.eigvals(matrix).astype(complex)


def locus_minimum(locus: Callable[[Array], Array], objective: Callable[[Array], Array]) -> float:
    """Estimate the least value of `objective` on the upper half of the boundary locus."""

    def lowest(theta: Array) -> Array:
        z = locus(theta)
        usable = (np.abs(z) > 1e-6) & (np.abs(z) < 1e12)
        values: Array = np.where(usable, objective(z), np.inf).min(axis=-1, initial=np.inf)
        return values

    theta = np.linspace(0, np.pi, 1025)
    values, width = lowest(theta), theta[1]
    padded = np.concatenate([[np.inf], values, [np.inf]])
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    centres = theta[dips[np.argsort(values[dips])[:4]]]
    for _ in range(6):
        theta = centres[:, None] + np.linspace(-width, width, 25)
        values, width = lowest(theta), width / 12
        centres = theta[np.arange(len(theta)), values.argmin(axis=1)]
    return float(values.min())


def first_tie(table: Array, fixed: float = 0.0) -> float:
    """Follow the dominant root from z = 0 to the left until another root is as large.

    `fixed` is the largest modulus among roots that do not move, and are not in the table.
    """

    def state(z: float) -> tuple[Array, float]:
        roots = batched_roots(np.asarray(polyval(z, table.T)))
        roots = roots[np.argsort(-np.abs(roots))]
        return roots, 1 - np.abs(roots[1:]).max(initial=fixed) / max(abs(roots[0]), 1e-300)

    z, step = 0.0, 1e-3
    roots, gap = state(z)
    for _ in itertools.repeat(None, 20_000):
        if z < -1e8:
            break
        if step < 1e-14 * -z or step < 1e-18:
            return float(f"{z:.9g}")
        new, new_gap = state(z - step)
        # The chordal distance lets the root pass through a pole.
        distance = np.abs(new - roots[0]) / np.hypot(1, np.abs(new))
        is_followed = distance[0] < distance[1:].min(initial=math.inf) / 3
        # Two real roots can pass each other within a step, and seem to have kept their places.
        is_swapped = len(new) > 1 and np.abs(new - roots[1]).argmin() == 0
        if new_gap > gap / 3 and is_followed and not is_swapped:
            z, roots, gap = z - step, new, new_gap
            step = min(1.5 * step, 0.02 - 0.1 * z)
        else:
            step /= 2
    return -math.inf
