"""Formulas with the least error bound at a given angle, in short exact rationals."""

import math
from collections.abc import Iterator
from fractions import Fraction

from stepsmith import stability
from stepsmith.derive._programme import Programme, bdf_weights, difference
from stepsmith.derive._stencil import bdf
from stepsmith.methods import CharacteristicPolynomial, InputError, Multistep, exact
from stepsmith.methods._arguments import positive_float, whole_number

MAX_ORDER, MAX_STEPS = 12, 40

# A coarse grid gives short coefficients, and hides the solver's rounding errors from the result.
_DENOMINATORS = [digit * 10**power for power in range(1, 8) for digit in (1, 2, 5)]
_ROUNDING_COST = 1.002  # times the least bound
_SLACKS = (1.0, 0.1, 10.0)
_HUNDREDTHS = 100  # the widest angle is sought on this grid


def design(
    order: int,
    steps: int,
    angle: float | None = None,
    *,
    error_bound: float | None = None,
    max_parasitic_root: float | None = None,
) -> Multistep:
    """Design the formula with the least error bound at an angle, or the widest angle at a bound.

    The formulas are h·f₊₁ = Σ_(q≤p) ∇^q y₊₁/q + Σ_(p<q≤k) g_q ∇^q y₊₁, for order p and k steps.
    A linear programme finds g, which is rounded to short rationals. The order, the angle in
    degrees and strong stability are then verified exactly. Given both an angle and a bound,
    the least bound is sought and must meet the one given.

    `max_parasitic_root` caps the modulus of the other roots at z = 0, so that the disturbance
    from a change of step dies away. The cap is verified, but the optimum under it is local.

    >>> formula = design(order=6, steps=12, angle=60)
    >>> stability.angle(formula) >= 60, round(stability.error_bound(formula), 2)
    (True, 0.33)
    """
    designer = Designer(order, steps, max_parasitic_root)
    bound = math.inf if error_bound is None else positive_float(error_bound, "error_bound")
    if angle is None:
        if error_bound is None:
            raise InputError("A design needs an angle or an error bound.")
        return designer.widest(bound)
    degrees = required_angle(angle)
    formula = designer.at_angle(degrees)
    if formula is None:
        widest = designer.widest(math.inf)
        if angle_of(widest) < degrees:
            raise InputError(
                f"No design {designer} reaches {degrees:g}°: the widest angle that can be had "
                f"is {_rounded_down(angle_of(widest))}°."
            )
        formula = widest
    if bound_of(formula) > bound:
        raise InputError(
            f"No design {designer} reaches {degrees:g}° with an error bound of {bound:g}: the "
            f"widest angle at that bound is {_rounded_down(angle_of(designer.widest(bound)))}°."
        )
    return formula


def required_angle(value: float) -> float:
    degrees = positive_float(value, "angle")
    if degrees > 90:
        raise InputError(f"The angle is in degrees and at most 90, not {degrees:g}.")
    return degrees


class Designer:
    """Verified designs of one order and number of steps."""

    def __init__(self, order: int, steps: int, cap: float | None) -> None:
        self.order = whole_number(order, "order", 1, MAX_ORDER)
        self.steps = whole_number(steps, "steps", 1, MAX_STEPS)
        if self.steps < self.order:
            raise InputError(f"A design of order {order} needs at least {order} steps.")
        self.cap = None if cap is None else positive_float(cap, "max_parasitic_root")
        if self.cap is not None and self.cap > 1:
            raise InputError(f"max_parasitic_root must be at most 1, not {self.cap:g}.")
        self._programme = Programme(self.order, self.steps, self.cap)

    def __str__(self) -> str:
        size = f"of order {self.order} with {self.steps} steps"
        # Under a cap the search is local, so a refusal cannot speak for every formula.
        return size if self.cap is None else f"found {size} and parasitic roots within {self.cap:g}"

    def at_angle(self, angle: float) -> Multistep | None:
        """Return the formula of least bound with at least this angle, or None."""
        found = next((m for m in self._candidates(angle) if self._meets(m, angle)), None)
        # BDF has no room to spare at its own angle, so the programme can miss it.
        plain = bdf(self.order).named(None)
        if (found is None or bound_of(plain) <= bound_of(found)) and self._meets(plain, angle):
            return plain
        return found

    def widest(self, bound: float) -> Multistep:
        """Return the formula of widest angle, to a hundredth of a degree, within the bound."""
        low, high = 0, 90 * _HUNDREDTHS + 1
        while high - low > 1:
            middle = (low + high) // 2
            optimum = self._programme.solve(middle / _HUNDREDTHS, 1.0)
            if optimum is not None and optimum.bound <= bound:
                low = middle
            else:
                high = middle
        formulas = [bdf(self.order).named(None)]
        # Rounding may cost a little of the bound, so step back until the exact formula meets it.
        for hundredths in (max(low + 1 - 2**n, 1) for n in range(low.bit_length() + 1)):
            angle = hundredths / _HUNDREDTHS
            within = (m for m in self._candidates(angle) if bound_of(m) <= bound)
            if found := next((m for m in within if self._meets(m, angle)), None):
                formulas.append(found)
                break
        formulas = [m for m in formulas if bound_of(m) <= bound and self._meets(m, 0)]
        if formulas:
            return max(formulas, key=angle_of)
        least = self.at_angle(1 / _HUNDREDTHS)
        if least is None:
            raise InputError(f"No design {self} has a stable sector: allow more steps.")
        raise InputError(
            f"No design {self} has a stable sector and an error bound of {bound:g}: "
            f"the least bound that can be had is {bound_of(least):.4g}."
        )

    def _candidates(self, angle: float) -> Iterator[Multistep]:
        """Yield roundings of the optimum that look good in floating point, shortest first."""
        for slack in _SLACKS:
            optimum = self._programme.solve(angle, slack)
            if optimum is None:
                continue
            for scale in _DENOMINATORS:
                # The nudge decides ties, which simple optima such as 1/4 would otherwise be.
                whole = [math.floor(g * scale + 0.5001) for g in optimum.gamma]
                gamma = [Fraction(n, scale) for n in whole]
                if self._programme.admits(gamma, angle, optimum.bound * _ROUNDING_COST):
                    yield self._formula(gamma)

    def _formula(self, gamma: list[Fraction]) -> Multistep:
        weights = bdf_weights(self.order) + [Fraction(0)] * len(gamma)
        for i, g in enumerate(gamma):
            for j, binomial in enumerate(difference(self.order + 1)):
                weights[i + j] += g * binomial
        while not weights[-1]:
            weights.pop()
        return Multistep(weights[::-1], [0] * (len(weights) - 1) + [1])

    def _meets(self, formula: Multistep, angle: float) -> bool:
        return (
            stability.order(formula) == self.order
            and stability.is_strongly_stable(formula)
            and (self.cap is None or _parasitic_roots_within(formula, exact(self.cap)))
            and 0 < angle_of(formula) >= angle
        )


def _parasitic_roots_within(formula: Multistep, radius: Fraction) -> bool:
    quotient = [sum(formula.rho[j + 1 :]) for j in range(formula.steps)]  # ρ/(ζ − 1)
    rows = [[c * radius**j] for j, c in enumerate(quotient)]
    return len(rows) == 1 or stability.is_zero_stable(CharacteristicPolynomial(rows))


def angle_of(formula: Multistep) -> float:
    return stability.angle(formula) or 0.0


def bound_of(formula: Multistep) -> float:
    return stability.error_bound(formula) or math.inf


def _rounded_down(angle: float) -> str:
    return f"{math.floor(angle * _HUNDREDTHS) / _HUNDREDTHS:g}"
