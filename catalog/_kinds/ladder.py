"""Records of variable-order ladders. A record holds its formulas whole, and needs no other."""

from typing import Any

from stepsmith.catalog._kinds import VECTOR, multistep, object_schema
from stepsmith.methods import Ladder

_FORMULA = object_schema(
    {"offsets": VECTOR, "rho": VECTOR, "sigma": VECTOR},
    {"name": {"type": ["string", "null"]}, "digits": {"type": ["integer", "null"], "minimum": 1}},
)
SCHEMA = object_schema({"formulas": {"type": "array", "items": _FORMULA}})

_OF_ALL = ("zero_stable", "strongly_stable", "a_stable", "l_stable")


def encode(method: Ladder) -> dict[str, Any]:
    """Return the formulas, lowest order first."""
    return {
        "formulas": [
            {"name": formula.name, "digits": formula.digits, **multistep.encode(formula)}
            for formula in method.formulas
        ]
    }


def decode(tree: dict[str, Any], name: str | None, digits: int | None) -> Ladder:
    """Return the ladder."""
    formulas = [
        multistep.decode(
            {key: entry[key] for key in _FORMULA["required"]},
            entry.get("name"),
            entry.get("digits"),
        )
        for entry in tree["formulas"]
    ]
    return Ladder(formulas, name=name)


def essentials(method: Ladder, tolerance: float | None) -> dict[str, Any]:
    """Return the highest order, and the essentials of each formula."""
    return _summary([multistep.essentials(formula, tolerance) for formula in method.formulas])


def properties(method: Ladder, tolerance: float | None) -> dict[str, Any]:
    """Return the highest order, the stability that all formulas share, and each one's own."""
    each = [multistep.properties(formula, tolerance) for formula in method.formulas]
    notes = [note for found in each for note in found.pop("notes", [])]
    return _summary(each) | ({"notes": notes} if notes else {})


def _summary(each: list[dict[str, Any]]) -> dict[str, Any]:
    found = {"order": each[-1]["order"], "explicit": any(one["explicit"] for one in each)}
    shared = set.intersection(*map(set, each))
    found |= {key: all(one[key] for one in each) for key in _OF_ALL if key in shared}
    if "angle" in shared:
        found["angle"] = min(one["angle"] or 0 for one in each) or None
    return found | {"formulas": each}
