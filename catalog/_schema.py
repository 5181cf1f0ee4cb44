"""The JSON Schema of a record."""

import functools
from typing import Any

from stepsmith.catalog._kinds import kind_module, kind_names, object_schema
from stepsmith.catalog._record import FORMAT

# Any others are allowed: a later release may add properties without a new format version.
_PROPERTIES = {
    "order": {"type": "integer"},
    "angle": {"type": ["number", "null"]},
    "notes": {"type": "array", "items": {"type": "string"}},
    "formulas": {"type": "array", "items": {"type": "object"}},
}


def schema() -> dict[str, Any]:
    """Return the JSON Schema that every record of the current format satisfies."""
    fields = {
        "format": {"const": FORMAT},
        "name": {"type": "string", "minLength": 1},
        "kind": {"enum": kind_names()},
        "digits": {"type": ["integer", "null"], "minimum": 1, "maximum": 4000},
        "tolerance": {"type": ["number", "null"], "minimum": 0},
        "coefficients": {"type": "object"},
        "decimals": {"type": "object"},
        "properties": {"type": "object", "required": ["order"], "properties": _PROPERTIES},
        "provenance": {"type": "object", "additionalProperties": {"type": "string"}},
        "checksum": {"type": "string"},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A stepsmith method record",
        **object_schema(fields),
        "allOf": [
            {
                "if": {"properties": {"kind": {"const": kind}}},
                "then": {"properties": {"coefficients": kind_module(kind).SCHEMA}},
            }
            for kind in kind_names()
        ],
    }


@functools.cache
def _validator(coefficients: bool) -> Any:
    import jsonschema

    rules = {key: rule for key, rule in schema().items() if coefficients or key != "allOf"}
    return jsonschema.Draft202012Validator(rules)


def violation(data: Any, *, coefficients: bool = True) -> str | None:
    """Say where and how `data` breaks the schema, if it does. Coefficients take longest."""
    from jsonschema.exceptions import best_match

    error = best_match(_validator(coefficients).iter_errors(data))
    if error is None:
        return None
    place = "/".join(map(str, error.absolute_path))
    return (f"at {place}, " if place else "") + str(error.message)[:200]
