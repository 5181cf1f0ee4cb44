"""Multistep formulas in the form that step control uses: weights on backward differences."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import InputError, exact
from stepsmith.methods._numbers import to_float
from stepsmith.runtime._ramp import classical_ramp
from stepsmith.runtime._settings import Array
from stepsmith.runtime._tail import points_from_differences

_HARMLESS_MAGNIFICATION = 2.0


@dataclass(eq=False)
class Rung:
    """y[n+1] = base + γ h f[n+1], whose local error is about `constant` × ∇^(order+1) y."""

    order: int
    gamma: float
    constant: float
    #: The predicted state and the base, from the differences of the states.
    on_states: Array
    #: The rest of the base, from the differences of the slopes; None if it uses none.
    on_slopes: Array | None
    #: The share of Newton's usual tolerance: high differences magnify what the iteration leaves.
    newton_share: float
    rho: Array
    sigma: Array

    @property
    def depth(self) -> int:
        """The highest difference that a step or the choice of the next order reads."""
        return max(len(self.rho) - 2, self.order + 2)


def make_rung(formula: dict[str, Any], found: dict[str, Any]) -> Rung:
    """Convert the decimals and the properties of one formula."""
    order, steps = found["order"], formula["offsets"].index(1)
    rho, sigma = (np.array(formula[key][: steps + 1]) for key in ("rho", "sigma"))
    points = points_from_differences(steps - 1).astype(float)
    on_states = np.zeros((2, max(steps, order + 1)))
    on_states[0, : order + 1] = 1
    on_states[1, :steps] = -rho[-2::-1] @ points
    on_states[1, 0] = 1  # keeps a constant solution exact, despite rounded weights
    # The error constant alone can be small by cancellation.
    constant = max(abs(to_float(exact(found["scaled_error_constant"]))), found["error_bound"] / 3)
    on_slopes = sigma[-2::-1] @ points if sigma[:-1].any() else None
    magnification = constant * math.sqrt(math.comb(2 * order + 2, order + 1))
    share = min(1.0, _HARMLESS_MAGNIFICATION / magnification)
    return Rung(order, float(sigma[-1]), constant, on_states, on_slopes, share, rho, sigma)


@functools.lru_cache(maxsize=64)
def _own_rungs(record: Record) -> list[Rung]:
    if record.kind == "multistep":
        return [make_rung(record.decimals, record.properties)]
    return list(map(make_rung, record.decimals["formulas"], record.properties["formulas"]))


def ladder_of(record: Record, max_order: int | None) -> tuple[list[list[Rung]], int]:
    """Return the rungs of each order, after a ramp up from order 1, and the length of that ramp."""
    own = [rung for rung in _own_rungs(record) if rung.order <= (max_order or rung.order)]
    if not own:
        raise InputError(f"{record.name} has no formula of order max_order = {max_order} or less.")
    lower = dict.fromkeys(classical_ramp(own[0].order - 1, is_explicit=not own[0].gamma))
    ramp = list(map(_own_rungs, lower))
    levels = [list(group) for _, group in itertools.groupby(own, lambda rung: rung.order)]
    return ramp + levels, len(ramp)
