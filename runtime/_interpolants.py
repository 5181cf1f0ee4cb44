"""Dense output for one-step methods that come without any."""

import contextlib
import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Interpolant, polynomial_through

_MOST_SUBSTEPS = 1000


def power_series(start: Array, coefficients: Array, centred: bool = False) -> Interpolant:
    """Return start + Σ coefficients[k] u^k, where u is s, or 2s − 1 if `centred`."""
    powers, first, table = np.arange(len(coefficients))[:, None], start[:, None], coefficients.T
    return lambda s: first + table.dot((2 * s - 1 if centred else s) ** powers)


@functools.cache
def _hermite_weights(count: int, digits: int | None) -> tuple[Array, Array]:
    """Return `count` nodes from 0 to 1, and the map from (y₁ − y₀, h·slopes) to a power series.

    The series in 2s − 1 integrates the interpolant of the slopes. A cubic that is flat at both
    ends then carries it to y₁.
    """
    angles = (math.pi * j / (count - 1) for j in range(count))
    nodes = [Fraction(round(-1024 * math.cos(angle)), 1024) for angle in angles]
    blend = np.array([Fraction(k, 4) for k in (2, 3, 0, -1, *[0] * (count - 3))])
    columns = [blend]
    for node in nodes:
        basis = np.array([Fraction(1)])
        for other in (other for other in nodes if other != node):
            basis = np.convolve(basis, np.array([-other, Fraction(1)])) / (node - other)
        integral = blend * 0
        integral[1 : count + 1] = [value / (2 * k) for k, value in enumerate(basis, 1)]
        integral[0] = sum(integral[1::2]) - sum(integral[2::2])
        columns.append(integral - sum(integral) * blend)
    convert = Arithmetic(digits).array
    return convert([(node + 1) / 2 for node in nodes]), convert(np.array(columns).T)


def bootstrapped(
    rise: Callable[[Any, Array], Array],
    states: tuple[Array, Array],
    rises: tuple[Array, Array],
    order: int,
    digits: int | None,
) -> Interpolant:
    """Return Hermite's cubic, raised to `order` by evaluating h·y' = `rise(s, y)` along it.

    Each round gains one order (Enright, Jackson, Nørsett and Thomsen's bootstrapping).
    """
    (start, end), (first, last) = states, rises

    def through(*inner: Array) -> Interpolant:
        weights = _hermite_weights(len(inner) + 2, digits)[1]
        return power_series(start, weights.dot(np.array([end - start, first, *inner, last])), True)

    interpolant = through()
    for count in range(4, order + 1):
        nodes = _hermite_weights(count, digits)[0][1:-1]
        interpolant = through(*map(rise, nodes, interpolant(nodes).T.copy()))
    return interpolant


def marched(
    advance: Callable[[Any, Array, Any], Array],
    step: tuple[Any, Array, Any],
    end: Array,
    order: int,
    settings: Settings,
) -> Interpolant:
    """Cross the step (t, y, h) again in equal substeps, and interpolate those.

    A stiff step can end on the solution however much happens within it. So under error control
    the substeps are halved until their differences show that the polynomials are good enough.
    """
    t, start, h = step
    adaptive = settings.step is None
    count = degree = min(max(order, 2) + 1, 7) if adaptive else max(order, 2)
    states = np.array([start, end])
    while count <= _MOST_SUBSTEPS:
        path = [start]
        with contextlib.suppress(StepFailure):
            for j in range(count):
                path.append(advance(t + j * h / count, path[-1], h / count))
            states = np.array(path)
            if not adaptive:
                break
            scale = settings.scale(np.abs(states).max(axis=0))
            if settings.norm(np.abs(np.diff(states, degree, axis=0)).max(axis=0) / scale) < 20:
                break
        count *= 2
    count = len(states) - 1
    degree = min(degree, count)
    states += np.outer(np.arange(count + 1), (end - states[-1]) / count)

    def interpolate(s: Array) -> Array:
        values = np.empty((len(start), len(s)), dtype=states.dtype)
        firsts = np.clip(s.astype(float) * count - (degree - 1) / 2, 0, count - degree).astype(int)
        for first in set(firsts.tolist()):
            piece = polynomial_through(range(degree + 1), list(states[first : first + degree + 1]))
            values[:, firsts == first] = piece(s[firsts == first] * count - first)
        return values

    return interpolate
