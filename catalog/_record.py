"""A method as it is stored, and as the runtime reads it."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._properties import to_json
from stepsmith.methods import CatalogError, Method, NotApplicableError
from stepsmith.methods._numbers import to_float

FORMAT = 1
# A record may be renamed or annotated; what it says of the mathematics may not be edited.
_SEALED = ("kind", "digits", "tolerance", "coefficients", "decimals", "properties")


@dataclass(frozen=True, eq=False)
class Record:
    """Exact coefficients as text, their decimal values, computed properties and provenance.

    Every field holds plain JSON values. `tolerance` is the one that the user set, if any.
    """

    name: str
    kind: str
    digits: int | None
    tolerance: float | None
    coefficients: dict[str, Any] = field(repr=False)
    decimals: dict[str, Any] = field(repr=False)
    properties: dict[str, Any] = field(repr=False)
    provenance: dict[str, str] = field(repr=False)

    @functools.cached_property
    def method(self) -> Method:
        """The method itself, with exact coefficients."""
        decode = kind_module(self.kind).decode
        try:
            method: Method = decode(self.coefficients, self.name, self.digits)
        except (LookupError, TypeError, AttributeError) as error:  # a skimmed or hand-made record
            raise CatalogError(f"The coefficients of {self.name} are damaged: {error}.") from error
        return method

    @property
    def checksum(self) -> str:
        """A digest of the coefficients and properties, which shows an edit."""
        sealed = json.dumps([getattr(self, key) for key in _SEALED])
        # Other tools write 1.0 as 1 and -0.0 as 0, and reorder keys.
        plain = json.loads(sealed, parse_int=_plain_float, parse_float=_plain_float)
        return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]

    def to_json(self) -> dict[str, Any]:
        """Return the JSON object of this record."""
        body = {key: getattr(self, key) for key in ("name", *_SEALED, "provenance")}
        return {"format": FORMAT, **body, "checksum": self.checksum}


def _plain_float(text: str) -> float:
    return float(text) + 0.0


def make_record(
    method: Method,
    *,
    name: str | None = None,
    tolerance: float | None = None,
    provenance: Mapping[str, str] | None = None,
    essentials_only: bool = False,
) -> Record:
    """Compute the record of a method."""
    if method.free_symbols:
        names = ", ".join(sorted(map(str, method.free_symbols)))
        raise NotApplicableError(f"Give a value to {names} first, with the method's subs().")
    kind = kind_module(method.kind)
    tree = kind.encode(method)
    found = (kind.essentials if essentials_only else kind.properties)(method, tolerance)
    name = name or method.name or "unnamed"
    record = Record(
        name,
        method.kind,
        method.digits,
        tolerance,
        to_json(tree),
        decimals_of(tree),
        to_json(found),
        dict(provenance or {}),
    )
    record.__dict__["method"] = method.named(name)
    return record


def decimals_of(tree: Any) -> Any:
    """Return a tree with the nearest float in place of each exact coefficient."""
    if isinstance(tree, Mapping):
        return {key: decimals_of(item) for key, item in tree.items()}
    if isinstance(tree, list | tuple):
        return [decimals_of(item) for item in tree]
    return tree if tree is None or isinstance(tree, int | str) else to_float(tree)


def dumps(value: Any, indent: str = "") -> str:
    """Write JSON with each flat list on one line, so that a tableau reads as rows."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{dumps(key)}: {dumps(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        return "[\n" + ",\n".join(inner + dumps(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
