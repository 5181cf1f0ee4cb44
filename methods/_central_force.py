"""The force of a potential that depends only on the distance from the origin."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepsmith.methods._errors import InputError

# Near the cube root of the rounding unit, which is best for central differences.
_INCREMENT = 1e-5


@dataclass(frozen=True, eq=False)
class CentralForce:
    """f(d) = V'(l) d/l with l = |d|, from the functions `potential` V(l) and `slope` V'(l).

    Give it as a structure's `force`. The energy–momentum and EDMC-1 schemes then run in their
    nonlinear forms, which conserve angular momentum.

    >>> gravity = CentralForce(lambda l: -1 / l, lambda l: 1 / l**2)
    >>> gravity(np.array([0.0, 2.0])).tolist()
    [0.0, 0.25]
    """

    potential: Callable[[float], float]
    slope: Callable[[float], float]

    def __post_init__(self) -> None:
        if not (callable(self.potential) and callable(self.slope)):
            raise InputError("potential and slope must be functions of the distance l.")

    def __call__(self, d: Any) -> Any:
        """Return the force; at the origin it has no direction, and is taken as zero."""
        length = float(np.linalg.norm(d))
        return np.asarray(d) * (self.slope(length) / length if length else 0.0)

    def energy(self, d: Any) -> float:
        """Return V(|d|)."""
        return self.potential(float(np.linalg.norm(d)))

    def tangent(self, d: Any) -> Any:
        """Return ∂f/∂d, with V'' by central differences."""
        length = float(np.linalg.norm(d)) or _INCREMENT
        step, direction = _INCREMENT * length, np.asarray(d) / length
        radial = (self.slope(length + step) - self.slope(length - step)) / (2 * step)
        across = self.slope(length) / length
        return across * np.eye(len(d)) + (radial - across) * np.outer(direction, direction)
