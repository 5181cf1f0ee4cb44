"""The whole trade-off between the angle and the error bound of designed formulas."""

import math
from dataclasses import dataclass
from typing import Any

from stepsmith.derive._design import Designer, angle_of, bound_of
from stepsmith.derive._search_plots import plot_curve
from stepsmith.methods import Multistep
from stepsmith.methods._arguments import whole_number

_MAX_POINTS = 500


@dataclass(frozen=True, repr=False)
class TradeOff:
    """Verified designs by rising angle, with their angles in degrees and their error bounds."""

    order: int
    steps: int
    angles: tuple[float, ...]
    error_bounds: tuple[float, ...]
    methods: tuple[Multistep, ...]

    def plot(self, *methods: Multistep, ax: Any = None) -> Any:
        """Plot the curve, mark `methods`, and return the axes, which may be those of a search."""
        label = f"designs of order {self.order}, {self.steps} steps"
        return plot_curve(self.error_bounds, self.angles, methods, label, ax)

    def __repr__(self) -> str:
        rows = zip(self.angles, self.error_bounds, strict=True)
        return "\n".join(["  angle  error bound", *(f"{a:7.3f}  {b:11.4f}" for a, b in rows)])


def trade_off(
    order: int, steps: int, *, points: int = 24, max_parasitic_root: float | None = None
) -> TradeOff:
    """Design formulas at up to `points` angles, from near 0 to the widest that can be had.

    Each is what `design` gives at its angle. Those that a wider one beats are left out.

    >>> curve = trade_off(order=6, steps=9, points=4)
    >>> round(curve.angles[-1], 1), curve.error_bounds == tuple(sorted(curve.error_bounds))
    (60.8, True)
    """
    designer = Designer(order, steps, max_parasitic_root)
    count = whole_number(points, "points", 2, _MAX_POINTS)
    front = [designer.widest(math.inf)]
    widest = angle_of(front[0])
    for place in range(count - 1, 0, -1):
        # The bound climbs steeply towards the widest angle, so the points crowd there.
        angle = round(widest * math.sin(math.pi / 2 * (place - 0.9) / (count - 0.9)), 2)
        formula = designer.at_angle(max(angle, 0.01))
        if formula and bound_of(formula) < bound_of(front[-1]):
            front = [*(m for m in front if angle_of(m) > angle_of(formula)), formula]
    front.reverse()
    angles, bounds = tuple(map(angle_of, front)), tuple(map(bound_of, front))
    return TradeOff(designer.order, designer.steps, angles, bounds, tuple(front))
