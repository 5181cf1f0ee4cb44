"""The performance index, the filters and the Pareto front of a search's survivors."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepsmith import stability
from stepsmith.derive._search_chunk import formula_at
from stepsmith.derive._search_pool import Array, Pool
from stepsmith.methods import InputError
from stepsmith.methods._arguments import nearest_names

_WEIGHTS = {
    "angle": 1.0,
    "abscissa": 1.0,
    "half_width": 1.0,
    "error_constant": 20.0,
    "asymptotic_limit": 1.0,
}
_FAULTS = ("abscissa", "error_constant")  # a larger modulus is worse
_TOO_CLOSE = 1e-6  # for the batched measures to decide a filter


@dataclass(frozen=True)
class Selection:
    weights: dict[str, float]
    min_angle: float | None
    max_error_bound: float | None
    top: int | None


def checked_weights(weights: Any) -> dict[str, float]:
    if weights is None:
        return dict(_WEIGHTS)
    if not isinstance(weights, Mapping):
        raise InputError(f"weights must map the names of measures to numbers, not {weights!r}.")
    for name, weight in weights.items():
        if name not in _WEIGHTS:
            raise InputError(f"The index has no {name!r}: {nearest_names(str(name), _WEIGHTS)}.")
        if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf):
            raise InputError(f"The weight of {name} must be a number from 0 up, not {weight!r}.")
    return {name: float(weights.get(name, weight)) for name, weight in _WEIGHTS.items()}


def indices(rows: Array, weights: Mapping[str, float]) -> Array:
    """Return each survivor's index. A measure whose norm is zero or infinite is left out."""
    total = np.zeros(len(rows))
    for name, weight in weights.items():
        moduli = np.abs(rows[name])
        norm = math.sqrt(math.fsum(moduli * moduli))
        if 0 < norm < math.inf:
            total += (-weight if name in _FAULTS else weight) * moduli / norm
    return total


def passing(pool: Pool, rows: Array, selection: Selection) -> Array:
    """Return which survivors pass the filters."""
    passes = np.ones(len(rows), dtype=bool)
    limits = ("angle", selection.min_angle, 1), ("error_bound", selection.max_error_bound, -1)
    for name, limit, sign in limits:
        if limit is not None:
            values = rows[name].copy()
            close = np.abs(values - limit) < _TOO_CLOSE * (limit if sign < 0 else 1)
            for place in np.flatnonzero(close & passes):
                values[place] = getattr(stability, name)(formula_at(pool, rows["rank"][place]))
            passes &= sign * values >= sign * limit
    return passes


def undominated(rows: Array) -> Array:
    """Return the places of the rows that no other beats in angle and error bound, by bound."""
    places = np.lexsort((-rows["angle"], rows["error_bound"]))
    angles, bounds = rows["angle"][places], rows["error_bound"][places]
    widest = np.maximum.accumulate(angles)
    # The row that first reaches an angle sets the bound that others of that angle must match.
    return np.asarray(places[(angles == widest) & (bounds == bounds[widest.searchsorted(widest)])])
