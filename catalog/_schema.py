"""The JSON Schema of a record."""

import functools
from typing import Any

from stepsmith.catalog._kinds import kind_module, kind_names, object_schema
from stepsmith.catalog._record import FORMAT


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
        "properties": {"type": "object", "required": ["order"]},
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
def _validator() -> Any:
    import jsonschema

    return jsonschema.Draft202012Validator(schema())


def violation(data: Any) -> str | None:
    """Say where and how `data` breaks the schema, if it does."""
    from jsonschema.exceptions import best_match

    error = best_match(_validator().iter_errors(data))
    if error is None:
        return None
    place = "/".join(map(str, error.absolute_path))
    return (f"at {place}, " if place else "") + str(error.message)[:200]
