"""The orders of a tableau on differential-algebraic equations of index 1 and 2."""

import functools
from dataclasses import dataclass, field

from stepsmith.methods import Failure, NotApplicableError, Order, RungeKutta, _species
from stepsmith.methods._numbers import Number
from stepsmith.methods._runge_kutta import require_tableau
from stepsmith.methods._scalars import dot
from stepsmith.methods._tableau import Tableau, tableau
from stepsmith.methods._tree import FAT, trusted
from stepsmith.methods._weights import Weights, shortened, tableau_order, walk
from stepsmith.trees._listing import require_index
from stepsmith.trees._weights import dae_weights

_DIVERGES = "|R(∞)| > 1, so the errors grow without bound"
_HEURISTIC = (
    "With |R(∞)| = 1 the rule for the global orders is heuristic: it is confirmed by "
    "measurement on the Gauss methods, and is not proved."
)


@dataclass(frozen=True)
class DAEOrder:
    """The global orders `y` and `z` on a DAE, where 0 means no convergence, and the evidence.

    All trees with the root y hold up to `y_trees`, those not of the form y[u] up to
    `projected_trees`, and those with the root z up to `z_trees`. Each of these is an `Order`
    that names its failures. `r_infinity` is 1 − bᵀA⁻¹1, or None where A is singular.
    """

    y: int
    z: int
    y_trees: Order = field(repr=False)
    projected_trees: Order = field(repr=False)
    z_trees: Order = field(repr=False)
    r_infinity: Number | None = field(default=None, repr=False)
    note: str = field(default="", repr=False)

    def explain(self) -> str:
        """Say what the orders are, and which trees limit them."""
        lines = [f"Global order {self.y} in y and {self.z} in z. {self.note}".strip()]
        lines.append(f"Trees of y: {self.y_trees.explain()}")
        if self.projected_trees != self.y_trees:
            lines.append(f"Trees of y without y[u]: {self.projected_trees.explain()}")
        return "\n".join([*lines, f"Trees of z: {self.z_trees.explain()}"])


def dae_order(method: RungeKutta, index: int = 2, tolerance: float | None = None) -> DAEOrder:
    """Return the global orders on y' = f(y, z) with 0 = g(y, z) (index 1) or 0 = g(y) (index 2).

    An explicit tableau is read as half-explicit. Any other needs an invertible A, or on index 1
    stiff accuracy. Where the theory does not cover the tableau, NotApplicableError says why.
    The theory is that of Hairer and Wanner (1996) and of Brasey and Hairer (1993).

    >>> hem3 = RungeKutta([["1/3"], [-1, 2]], [0, "3/4", "1/4"])
    >>> dae_order(hem3, index=2)
    DAEOrder(y=3, z=2)
    """
    return _dae_order(require_tableau(method), require_index(index, 1), tolerance)


@functools.lru_cache(maxsize=256)
def _dae_order(method: RungeKutta, index: int, tolerance: float | None) -> DAEOrder:
    ode = tableau_order(method, tolerance)
    with tableau(method, tolerance) as found:
        if found.node_defects:
            raise NotApplicableError("The DAE theory needs nodes that are the row sums of A.")
        return _index_1(found, ode) if index == 1 else _index_2(found, ode)


def _at_infinity(found: Tableau) -> tuple[Number | None, int, int]:
    """Return R(∞), and the signs of R(∞) + 1 and R(∞) − 1."""
    numbers = found.scalars
    if found.inverse is None:
        return None, 1, -1
    value = 1 - dot(found.b, [sum(row) for row in found.inverse])
    shown = shortened(numbers, value * int(not numbers.is_zero(value)))
    return shown, numbers.sign(value + 1), numbers.sign(value - 1)


def _index_1(found: Tableau, p: Order) -> DAEOrder:
    if found.method.is_explicit or found.stiffly_accurate:
        # Then z_1 solves g(y_1, z_1) = 0, and inherits the error of y_1.
        failures = [Failure(trusted(f"{FAT}[{tree}]", 1), r) for tree, r in p.failures]
        k = Order(p, p.tolerance, p.largest_residual, failures, p.note)
        return DAEOrder(int(p), int(p), p, p, k, _at_infinity(found)[0])
    weights = dae_weights(found, 1)
    k = walk(weights, _species.INDEX_1_REDUCED_Z, 2 * found.stages, proven=found.stage_order)
    r_infinity, low, high = _at_infinity(found)
    if low < 0 or high > 0:
        return DAEOrder(int(p), 0, p, p, k, r_infinity, f"{_DIVERGES} in z.")
    return DAEOrder(int(p), int(min(p, k + (high < 0))), p, p, k, r_infinity)


def _index_2(found: Tableau, ode: Order) -> DAEOrder:
    weights, most = dae_weights(found, 2), 2 * found.stages
    if found.method.is_explicit:
        p = walk(weights, _species.REDUCED_Y, ode)
        k = walk(weights, _species.REDUCED_Z, most)
        return DAEOrder(int(p), int(min(p, k + 1)), p, p, k)
    p, projected = _implicit_y(found, weights, ode)
    k = walk(weights, _species.REDUCED_Z, most, proven=max(found.stage_order - 1, 0))
    r_infinity, low, high = _at_infinity(found)
    if low < 0 or high > 0:
        return DAEOrder(0, 0, p, projected, k, r_infinity, f"{_DIVERGES}.")
    y = min(projected, p + 1) if high else p
    z = min(k + 1, p - (not low)) if high else min(k, p - 2)
    note = "" if low and high else _HEURISTIC
    return DAEOrder(int(y), int(max(z, 0)), p, projected, k, r_infinity, note)


def _implicit_y(found: Tableau, weights: Weights, ode: Order) -> tuple[Order, Order]:
    """Return the order over all y-trees, and over those not of the form y[u].

    The simplifying assumptions settle the low orders, whose trees are far too many to visit.
    """
    q, quadrature = found.stage_order, found.assumption_b(found.b)
    proven = min(quadrature, q + 1)
    if found.stiffly_accurate:
        proven = max(proven, min(found.proven_order(found.b), 2 * q))
    # The ordinary trees are among these, so the order on an ODE is never passed.
    projected = ode if proven >= ode else walk(weights, _species.REDUCED_Y, ode, proven=proven)
    if found.stiffly_accurate or projected <= q:
        return projected, projected
    damped = walk(weights, _species.REDUCED_YU, projected - 1, proven=q)
    return damped if damped.failures else projected, projected
