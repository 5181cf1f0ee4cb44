"""Records of Runge–Kutta tableaux."""

from typing import Any

from stepsmith.catalog._kinds import MATRIX, VECTOR, object_schema
from stepsmith.catalog._properties import evidence, stability_properties
from stepsmith.methods import LimitError, NotApplicableError, RungeKutta
from stepsmith.methods._runge_kutta import butcher_cells, butcher_text, is_too_long

SCHEMA = object_schema(
    {"a": MATRIX, "b": VECTOR, "c": VECTOR}, {"b_hat": VECTOR, "b_dense": MATRIX}
)

_ERROR_NORM_UP_TO = 10  # a higher order has too many trees to sum unasked


def encode(method: RungeKutta) -> dict[str, Any]:
    """Return the coefficients, without the optional weights that the method lacks."""
    parts = {key: getattr(method, key) for key in SCHEMA["properties"]}
    return {key: part for key, part in parts.items() if part is not None}


def decode(tree: dict[str, Any], name: str | None, digits: int | None) -> RungeKutta:
    """Return the tableau."""
    return RungeKutta(**tree, name=name, digits=digits)


def printed(tree: dict[str, Any], decimals: dict[str, Any]) -> str:
    """Return the Butcher array of an exact record from its text, which needs no sympy."""

    def cells(texts: Any, values: Any) -> Any:
        if isinstance(texts, str):
            return f"{values}..." if is_too_long(texts) else texts
        return list(map(cells, texts, values))

    part = {key: cells(tree[key], decimals[key]) for key in tree}
    stages = [[node, *row] for node, row in zip(part["c"], part["a"], strict=True)]
    return butcher_text(butcher_cells(stages, [part[key] for key in ("b", "b_hat") if key in part]))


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
    """Return every property that applies. Where a DAE order is None, a note says why."""
    from stepsmith import stability, trees
    from stepsmith.methods._tableau import tableau

    found, notes = essentials(method, tolerance), []
    for part in ("embedded", "dense"):
        if (order := found[f"{part}_order"]) is not None and order.note not in found["order"].note:
            notes.append(f"The {part} weights: {order.explain()}")
    for index in (1, 2):
        try:
            orders = trees.dae_order(method, index, tolerance)
        except (NotApplicableError, LimitError) as reason:
            found[f"index_{index}_order"] = None
            notes.append(str(reason))
        else:
            found[f"index_{index}_order"] = {"y": orders.y, "z": orders.z}
            notes += [f"Index {index}: {orders.note}"] * bool(orders.note)
    with tableau(method, tolerance) as stages:
        found["inconsistent_rows"] = list(stages.node_defects) or None
        found["symmetric"] = stages.symmetric
    found["symplectic"] = stability.is_symplectic(method, tolerance)
    found["error_constant"] = stability.error_constant(method, tolerance)
    if not method.free_symbols:
        if 0 < found["order"] <= _ERROR_NORM_UP_TO and not found["inconsistent_rows"]:
            found["error_norm"] = trees.error_norm(method, tolerance)
        found["algebraically_stable"] = stability.is_algebraically_stable(method, tolerance)
        found["ssp_coefficient"] = stability.ssp_coefficient(method, tolerance)
        found["i_stable"] = stability.is_i_stable(method, tolerance)
        found |= stability_properties(method, tolerance)
    return found | evidence(found["order"], dict.fromkeys(notes))
