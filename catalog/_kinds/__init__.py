"""One module for each kind of method, named after the kind.

Each provides:

- `SCHEMA`: the JSON Schema of a record's `coefficients`;
- `encode(method)`: a tree of dicts and lists whose Fractions and sympy numbers are coefficients,
  and whose other leaves (int, bool, str, None) are structure;
- `decode(tree, name, digits)`: the method, from that tree with coefficients as text;
- `essentials(method, tolerance)`: the few properties that the runtime needs, computed quickly;
- `properties(method, tolerance)`: all of them;
- optionally `printed(tree, decimals)`: an exact record as text, without reading its numbers.

Importing such a module must not import sympy or flint.
"""

import functools
import importlib
import pkgutil
from types import ModuleType
from typing import Any

from stepsmith.methods import CatalogError

NUMBER = {"type": "string", "minLength": 1}
VECTOR = {"type": "array", "items": NUMBER}
MATRIX = {"type": "array", "items": VECTOR}


def object_schema(required: dict[str, Any], optional: dict[str, Any] | None = None) -> Any:
    """Return the schema of an object with these keys and no others."""
    return {
        "type": "object",
        "required": list(required),
        "properties": {**required, **(optional or {})},
        "additionalProperties": False,
    }


@functools.cache
def kind_names() -> list[str]:
    """List the kinds of method."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def kind_module(kind: str) -> ModuleType:
    """Return the module of one kind."""
    if kind not in kind_names():
        raise CatalogError(f"The kind {kind!r} is not one of {', '.join(kind_names())}.")
    return importlib.import_module(f"{__name__}.{kind}")
