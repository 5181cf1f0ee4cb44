"""The orders of a tableau on ordinary differential equations."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from stepsmith.methods import NotApplicableError, Order, RungeKutta, _species
from stepsmith.methods._runge_kutta import require_tableau
from stepsmith.methods._scalars import dot, transposed
from stepsmith.methods._tableau import tableau
from stepsmith.methods._tree import MEAGRE, joined, measures, trusted
from stepsmith.methods._weights import Weights, highest_order, require_few, tableau_order, walk
from stepsmith.trees._weights import additive_weights

_ALWAYS_WALKED = 4  # up to this order, which gives a true largest residual at no cost


def order(method: RungeKutta, tolerance: float | None = None) -> Order:
    """Return the order on y' = f(t, y): every tree up to it has bᵀΦ = 1/γ.

    The result is an int whose `failures` are the first trees of the next order that fail, each
    with its residual bᵀΦ − 1/γ. With symbols it is the order for all their values. Rounded
    coefficients pass when each residual is within the tolerance; the default one also asks for
    1% of 1/γ, which matters only for a high order with few digits.

    >>> print(order(RungeKutta([["1/2"]], [0, 1])).explain())
    Order 2, exactly. The first condition that fails is y[y,y], by -1/12.
    """
    return tableau_order(require_tableau(method), tolerance)


def embedded_order(method: RungeKutta, tolerance: float | None = None) -> Order | None:
    """Return the order of the weights `b_hat`, or None if there are none."""
    return None if require_tableau(method).b_hat is None else order(method.embedded(), tolerance)


def dense_order(method: RungeKutta, tolerance: float | None = None) -> Order | None:
    """Return the order up to which b(θ)ᵀΦ = θ^ρ/γ for all θ, or None without `b_dense`.

    A residual is that of the lowest power of θ that fails.
    """
    if require_tableau(method).b_dense is None:
        return None
    with tableau(method, tolerance) as found:
        rows = [found.scalars.vector(row) for row in method.b_dense or ()]
        powers, weights = transposed(rows), Weights(found, {})

        def residuals(text: str) -> Iterator[Any]:
            vector, own = weights.vector(text), trusted(text).order
            for k, row in enumerate(powers, 1):
                yield dot(row, vector) - (weights.exact(text) if k == own else 0)
            if own > len(powers):
                yield -weights.exact(text)

        joins = found.equal([sum(row) for row in rows], found.b)
        notes = [] if joins else ["The dense weights differ from b at θ = 1."]
        pool = _species.TIMED if found.node_defects else _species.ORDINARY
        # Under C(η), a tree of order η + 1 or less has the condition of the bush of its order.
        proven, exact_stages = 0, 0 if found.node_defects else found.assumption_c(len(powers))
        while proven <= exact_stages and all(
            map(found.scalars.is_zero, residuals(joined(MEAGRE, [MEAGRE] * proven)))
        ):
            proven += 1
        proven *= proven > _ALWAYS_WALKED
        return walk(weights, pool, len(powers), residuals=residuals, proven=proven, notes=notes)


def additive_order(*methods: RungeKutta, tolerance: float | None = None) -> Order:
    """Return the order on y' = f_a + f_b + …, with one tableau for each part, as in an IMEX pair.

    The trees are coloured a, b, … in the order of the methods. A vertex takes its own colour's
    weights b if it is the root, and else its own colour's matrix A.

    >>> explicit = RungeKutta([["1/2"]], [0, 1])
    >>> additive_order(explicit, RungeKutta([[0, 0], [0, "1/2"]], [0, 1]))
    2
    """
    with additive_weights(methods, tolerance) as (weights, parts):
        notes = [f"Part {x}: {part.node_note}" for x, part in parts.items() if part.node_defects]
        pool = _species.coloured(len(parts), timed=bool(notes))
        return walk(weights, pool, min(map(highest_order, methods)), notes=notes)


class SimplifyingAssumptions(NamedTuple):
    """The largest p, η and ζ for which B(p), C(η) and D(ζ) hold, each counted up to 2s."""

    b: int
    c: int
    d: int


def simplifying_assumptions(
    method: RungeKutta, tolerance: float | None = None
) -> SimplifyingAssumptions:
    """Return how far Butcher's assumptions hold. They give order min(p, η + ζ + 1, 2η + 2).

    B(p): Σ b_i c_i^(k−1) = 1/k for k ≤ p. C(η): Σ_j a_ij c_j^(k−1) = c_i^k/k for k ≤ η.
    D(ζ): Σ_i b_i c_i^(k−1) a_ij = b_j (1 − c_j^k)/k for k ≤ ζ.
    """
    with tableau(method, tolerance) as found:
        most = 2 * found.stages
        return SimplifyingAssumptions(
            found.assumption_b(found.b), found.assumption_c(most), found.assumption_d(found.b, most)
        )


def stage_order(method: RungeKutta, tolerance: float | None = None) -> int:
    """Return the largest q for which B(q) and C(q) hold: the least order of any stage."""
    with tableau(method, tolerance) as found:
        return found.stage_order


def error_norm(method: RungeKutta, tolerance: float | None = None) -> float:
    """Return the principal error norm: the 2-norm of (bᵀΦ − 1/γ)/σ over the next order's trees.

    >>> error_norm(RungeKutta([[0]], [1]))
    0.5
    """
    if require_tableau(method).free_symbols:
        raise NotApplicableError("The error norm needs a value for every symbol: use subs().")
    next_order = order(method, tolerance) + 1
    with tableau(method, tolerance) as found:
        pool = _species.TIMED if found.node_defects else _species.ORDINARY
    require_few(pool, next_order)
    # Balls are far quicker than a number field, and the result is a float anyway.
    with tableau(method, 1e-30) as found:
        weights = Weights(found, {MEAGRE: found.b})
        return math.hypot(
            *(
                found.scalars.size(weights.residuals(text)[0] / measures(text, 0).symmetry)
                for text in _species.strings(pool, next_order)
            )
        )
