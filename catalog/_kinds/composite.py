"""Records of composite methods. A record holds its formulas whole, and needs no other."""

from typing import Any

from stepsmith.catalog._kinds import NUMBER, multistep, object_schema
from stepsmith.catalog._properties import evidence, stability_properties
from stepsmith.methods import Composite, Multistep, Stage

_LABELS = {
    "name": {"type": ["string", "null"]},
    "digits": {"type": ["integer", "null"], "minimum": 1, "maximum": 4000},
}
_FORMULA = {**multistep.SCHEMA, "properties": multistep.SCHEMA["properties"] | _LABELS}
_OPTIONS = {
    "explicit": {"type": "boolean"},
    "implicit_weight": NUMBER,
    "blend": _FORMULA,
    "blend_weight": NUMBER,
}
_STAGE = object_schema({"at": NUMBER, "formula": _FORMULA}, _OPTIONS)
SCHEMA = object_schema(
    {"stages": {"type": "array", "items": _STAGE}, "derivatives_from": {"type": "integer"}}
)


def encode(method: Composite) -> dict[str, Any]:
    """Return the stages in turn, each with the options that it sets."""

    def entry(value: Any) -> Any:
        if isinstance(value, Multistep):
            return {"name": value.name, "digits": value.digits, **multistep.encode(value)}
        return value

    stages = [
        {
            key: entry(value)
            for key in _STAGE["properties"]
            if (value := getattr(stage, key)) is not None and value is not False
        }
        for stage in method.stages
    ]
    return {"stages": stages, "derivatives_from": method.derivatives_from}


def decode(tree: dict[str, Any], name: str | None, digits: int | None) -> Composite:
    """Return the composite method."""

    def entry(value: Any) -> Any:
        return Multistep(**value) if isinstance(value, dict) else value

    stages = [Stage(**{key: entry(value) for key, value in s.items()}) for s in tree["stages"]]
    return Composite(stages, derivatives_from=tree["derivatives_from"], name=name)


def essentials(method: Composite, tolerance: float | None) -> dict[str, Any]:
    """Return the order, the error constants and zero-stability."""
    from stepsmith import stability

    found = {
        "order": stability.order(method, tolerance),
        "steps": method.steps,
        "stages": len(method.stages),
        "explicit": method.is_explicit,
        "error_constant": stability.error_constant(method, tolerance),
        "scaled_error_constant": stability.scaled_error_constant(method, tolerance),
    }
    if found["order"]:
        found["local_error"] = stability.local_error(method, tolerance).terms
    if not method.free_symbols:
        found["zero_stable"] = stability.is_zero_stable(method, tolerance)
    return found


def properties(method: Composite, tolerance: float | None) -> dict[str, Any]:
    """Return every property that applies."""
    found, notes = essentials(method, tolerance), []
    if method.free_symbols:
        notes.append("With symbols only the order and the error terms apply.")
    else:
        found |= stability_properties(method, tolerance)
    if found["error_constant"] == 0:
        notes.append("On y' = λy the terms of the local error cancel, and the order is higher.")
    return found | evidence(found["order"], notes)
