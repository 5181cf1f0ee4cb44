"""Rooted and coloured trees, and the order conditions of Runge–Kutta methods."""

from stepsmith.trees._conditions import (
    Condition,
    Conditions,
    conditions,
    equations,
    symbolic_tableau,
)
from stepsmith.trees._dae import DAEOrder, dae_order
from stepsmith.trees._drawing import draw
from stepsmith.trees._listing import Tree, count, rooted
from stepsmith.trees._notation import differential, from_networkx, reduce, to_networkx
from stepsmith.trees._order import (
    SimplifyingAssumptions,
    additive_order,
    dense_order,
    embedded_order,
    error_norm,
    order,
    simplifying_assumptions,
    stage_order,
)
from stepsmith.trees._weights import elementary_weight

__all__ = [
    "Condition",
    "Conditions",
    "DAEOrder",
    "SimplifyingAssumptions",
    "Tree",
    "additive_order",
    "conditions",
    "count",
    "dae_order",
    "dense_order",
    "differential",
    "draw",
    "elementary_weight",
    "embedded_order",
    "equations",
    "error_norm",
    "from_networkx",
    "order",
    "reduce",
    "rooted",
    "simplifying_assumptions",
    "stage_order",
    "symbolic_tableau",
    "to_networkx",
]
