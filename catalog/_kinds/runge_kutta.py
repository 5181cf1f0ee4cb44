"""Records of Runge–Kutta tableaux."""

from typing import Any

from stepsmith.catalog._kinds import MATRIX, VECTOR, object_schema
from stepsmith.catalog._properties import evidence, stability_properties
from stepsmith.methods import RungeKutta

SCHEMA = object_schema({"a": MATRIX, "b": VECTOR, "c": VECTOR}, {"b_hat": VECTOR, "b_dense": MATRIX})


def encode(method: RungeKutta) -> dict[str, Any]:
    """Return the coefficients, without the optional weights that the method lacks."""
    parts = {key: getattr(method, key) for key in SCHEMA["properties"]}
    return {key: part for key, part in parts.items() if part is not None}


def decode(tree: dict[str, Any], name: str | None, digits: int | None) -> RungeKutta:
    """Return the tableau."""
    return RungeKutta(**tree, name=name, digits=digits)


def essentials(method: RungeKutta, tolerance: float | None) -> dict[str, Any]:
    """Return the orders and the structure; an order is None where its weights are missing."""
    from stepsmith import stability, trees

    return {
        "order": trees.order(method, tolerance),
        "stages": method.stages,
        "explicit": method.is_explicit,
        "stage_order": trees.stage_order(method, tolerance),
        "stiffly_accurate": stability.is_stiffly_accurate(method, tolerance),
        "embedded_order": trees.embedded_order(method, tolerance),
        "dense_order": trees.dense_order(method, tolerance),
    }


def properties(method: RungeKutta, tolerance: float | None) -> dict[str, Any]:
    """Return every property that applies."""
    found = essentials(method, tolerance)
    if not method.free_symbols:
        found |= stability_properties(method, tolerance)
    return found | evidence(found["order"], [])
