"""Records of generalised Runge–Kutta methods."""

from typing import Any

from stepsmith.catalog._kinds import NUMBER, object_schema
from stepsmith.catalog._properties import evidence, stability_properties
from stepsmith.methods import GRK, GRKN, GRKWeight, NotApplicableError
from stepsmith.methods._grk import SCALAR, SECOND_ORDER, SEPARATED
from stepsmith.methods._grk_order import grk_order

_TERMS = {"type": "object", "additionalProperties": NUMBER}
_WEIGHT = object_schema(
    {"numerator": _TERMS},
    {"denominator": _TERMS, "power": {"type": "integer", "minimum": 1}, "functions": _TERMS},
)
_WEIGHTS = {"type": "array", "items": _WEIGHT}
SCHEMA = {
    "if": {"properties": {"setting": {"const": SECOND_ORDER}}},
    "then": object_schema(
        {
            "setting": {"const": SECOND_ORDER},
            "first_node": NUMBER,
            "increments": {"type": "array", "items": _WEIGHTS},
            "position": _WEIGHTS,
            "velocity": _WEIGHTS,
        }
    ),
    "else": object_schema({"setting": {"enum": [SCALAR, SEPARATED]}, "weights": _WEIGHTS}),
}


def _encoded(weights: tuple[GRKWeight, ...]) -> list[dict[str, Any]]:
    return [
        {"numerator": dict(w.numerator)}
        | ({"denominator": dict(w.denominator), "power": w.power} if w.denominator[1:] else {})
        | ({"functions": dict(w.functions)} if w.functions else {})
        for w in weights
    ]


def _decoded(trees: list[dict[str, Any]]) -> list[GRKWeight]:
    return [GRKWeight(**tree) for tree in trees]


def encode(method: GRK | GRKN) -> dict[str, Any]:
    """Return the setting and the weights, each as the arguments of `GRKWeight`."""
    if isinstance(method, GRK):
        return {"setting": method.setting, "weights": _encoded(method.weights)}
    return {
        "setting": method.setting,
        "first_node": method.first_node,
        "increments": list(map(_encoded, method.increments)),
        "position": _encoded(method.position),
        "velocity": _encoded(method.velocity),
    }


def decode(tree: dict[str, Any], name: str | None, digits: int | None) -> GRK | GRKN:
    """Return the method."""
    if tree["setting"] != SECOND_ORDER:
        return GRK(_decoded(tree["weights"]), setting=tree["setting"], name=name, digits=digits)
    last = _decoded(tree["position"]), _decoded(tree["velocity"])
    increments = map(_decoded, tree["increments"])
    return GRKN(tree["first_node"], increments, *last, name=name, digits=digits)


def essentials(method: GRK | GRKN, tolerance: float | None) -> dict[str, Any]:
    """Return the order in the method's own setting."""
    order = grk_order(method, method.setting, tolerance)
    return {"order": order, "stages": method.stages, "setting": method.setting}


def properties(method: GRK | GRKN, tolerance: float | None) -> dict[str, Any]:
    """Return every property that applies, with the order in each setting."""
    from stepsmith import stability
    from stepsmith.stability._vibration import as_float

    found, notes = essentials(method, tolerance), []
    found["scalar_only"] = method.setting != SEPARATED
    if isinstance(method, GRK):
        found["scalar_order"] = grk_order(method, SCALAR, tolerance)
        found["separated_order"] = grk_order(method, SEPARATED, tolerance)
        found["error_constant"] = stability.error_constant(method, tolerance)
    if method.setting == SCALAR:
        notes.append(
            "It runs scalar autonomous equations only: on separated systems its weights would "
            f"have order {int(found['separated_order'])}."
        )
    try:
        if isinstance(method, GRK):
            found |= stability_properties(method, tolerance)
        else:
            critical = as_float(stability.critical_frequency(method, tolerance=tolerance))
            found["unconditionally_stable"] = critical == float("inf")
            found["critical_frequency"] = critical
    except NotApplicableError as error:
        notes.append(f"Stability is not decided. {error}")
    return found | evidence(found["order"], notes)
