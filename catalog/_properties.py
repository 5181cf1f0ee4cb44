"""The properties of a method, and their form in strict JSON."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from stepsmith.methods import Method, Order
from stepsmith.methods._printing import text

_STABILITY = (
    "zero_stable",
    "strongly_stable",
    "a_stable",
    "l_stable",
    "angle",
    "abscissa",
    "half_width",
    "asymptotic_limit",
    "rho_infinity",
    "real_interval",
    "imaginary_interval",
)


def stability_properties(method: Method, tolerance: float | None) -> dict[str, Any]:
    """Return what every method for y' = f has, whatever its kind."""
    from stepsmith.stability._analysis import analysis

    found = analysis(method, tolerance)
    margin = {} if found.tolerance is None else {"tolerance": found.tolerance}
    return {key: getattr(found, key) for key in _STABILITY} | margin


def evidence(order: Order, notes: Iterable[str] = ()) -> dict[str, Any]:
    """Return the entries that say how an order was decided, and any other remarks."""
    found: dict[str, Any] = {}
    if order.tolerance is not None:
        found = {"tolerance": order.tolerance, "largest_residual": order.largest_residual}
    remarks = [order.explain()] if order.tolerance is not None or order.note else []
    remarks += notes
    return found | {"notes": remarks} if remarks else found


def to_json(value: Any) -> Any:
    """Return a tree in strict JSON: exact numbers and infinities become strings."""
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    return text(value)
