"""The energy–momentum and EDMC-1 schemes of Armero and Romero, for a mass under a central force.

With l = |d|, w = |v|, Δ for new less old and a bar for the mean of both ends:

    Δd   = h [1 + χ₂ Δw/(2 w̄)] v̄
    m Δv = −h [ΔV/Δl + χ₁ ΔV'/2] d̄/l̄ − C Δd + h F(t + h/2)

Without C and F, angular momentum is conserved and a step loses χ₁ ΔV' Δl/2 + χ₂ m Δw²/2 of energy.
"""

import math
from typing import Any

import numpy as np

from stepsmith.methods import CentralForce, NotApplicableError
from stepsmith.runtime._differences import Differences
from stepsmith.runtime._linear import Solve
from stepsmith.runtime._plan import Plan
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._structure import StructuralModel, StructuralStepper

# Below this relative change of length, ΔV/Δl would cancel, and is the mean of V' instead.
_SHORT = 1e-2
_NODES, _WEIGHTS = (part.tolist() for part in np.polynomial.legendre.leggauss(4))


def dissipation(plan: Plan) -> tuple[float, float] | None:
    """Return χ₁ and χ₂ if a plan is the linear form of EDMC-1, however it was written."""
    if plan.update.shape != (2, 3):
        return None
    ((balance,),) = plan.blocks
    (d_new, v_new), (d_old, v_old) = plan.update, np.eye(3)[:2]
    if balance.forces or len(balance.loads) != 1 or not (d_new[2] and v_new[2]):
        return None
    time, weight = balance.loads[0]
    found = balance.linear / weight
    old, new = found[2, 2] / d_new[2], d_new[2] / v_new[2]
    wanted = [v_new - v_old, d_new - d_old, old * d_new + (1 - old) * d_old]
    kinematic = d_old + new * v_new + (1 - new) * v_old
    matches = np.allclose([*found, d_new], [*wanted, kinematic], rtol=0, atol=1e-13)
    return (2 * old - 1, 2 * new - 1) if matches and time == 0.5 else None


class EnergyMomentum(StructuralStepper):
    """Solves for h v[n+1], from which d[n+1] follows."""

    def __init__(
        self,
        force: CentralForce,
        chi: tuple[float, float],
        model: StructuralModel,
        y0: Array,
        settings: Settings,
    ) -> None:
        super().__init__(model, y0, settings, 2)
        self._force, self._chi = force, chi
        self._mass = float(model.mass[0, 0])
        if abs(model.mass - self._mass * np.eye(model.size)).max() > 1e-14 * self._mass:
            raise NotApplicableError(
                "The energy–momentum schemes need one mass: a multiple of the identity."
            )
        self._differences = Differences(model.size)

    def _tension(self, old: float, new: float) -> float:
        slope, change, mean = self._force.slope, new - old, (old + new) / 2
        if abs(change) > _SHORT * mean:
            secant = (self._force.potential(new) - self._force.potential(old)) / change
        else:
            pairs = zip(_NODES, _WEIGHTS, strict=True)
            secant = sum(w * slope(mean + x * change / 2) for x, w in pairs) / 2
        return secant + self._chi[0] * (slope(new) - slope(old)) / 2

    def advance(self, t: Any, h: Any) -> Array:
        model, (d, v) = self.model, self.y.reshape(2, -1)
        length, travel, old = math.hypot(*d), abs(h) * math.hypot(*v), h * v
        given = model.load(t + h / 2)
        load = 0.0 if given is None else given.copy()

        def change(x: Array) -> Array:
            new = math.hypot(*x)
            factor = 1 + self._chi[1] * (new - travel) / (new + travel or 1)
            moved: Array = (old + x) * (factor / 2)
            return moved

        def residual(x: Array) -> Array:
            model.nfev += 1
            moved = change(x)
            new = math.hypot(*(d + moved))
            tension = model.call(lambda _: self._tension(length, new), t)
            total: Array = (x - old) * (self._mass / h**2) - load
            total += (2 * d + moved) * (tension / (length + new or 1))
            return total if model.damping is None else total + model.damping @ moved / h

        def linearise(x: Array, refresh: bool) -> Solve:
            model.njev += 1
            return model.factorise(self._differences.jacobian(residual, x, length + travel or 1.0))

        x = model.equilibrium.root(residual, old, linearise, d)
        return np.concatenate([d + change(x), x / h])
