"""Rooted and coloured trees, and the order conditions of Runge–Kutta methods."""

from stepsmith.trees._listing import Tree, count, rooted
from stepsmith.trees._order import (
    SimplifyingAssumptions,
    dense_order,
    embedded_order,
    error_norm,
    order,
    simplifying_assumptions,
    stage_order,
)

__all__ = [
    "SimplifyingAssumptions",
    "Tree",
    "count",
    "dense_order",
    "embedded_order",
    "error_norm",
    "order",
    "rooted",
    "simplifying_assumptions",
    "stage_order",
]
