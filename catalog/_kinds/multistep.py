"""Records of linear multistep formulas."""

from typing import Any

from stepsmith.catalog._kinds import VECTOR, object_schema
from stepsmith.catalog._properties import evidence, stability_properties
from stepsmith.methods import Multistep

SCHEMA = object_schema({"offsets": VECTOR, "rho": VECTOR, "sigma": VECTOR}, {"delta": VECTOR})


def encode(method: Multistep) -> dict[str, Any]:
    """Return the coefficients, oldest first."""
    tree = {"offsets": method.offsets, "rho": method.rho, "sigma": method.sigma}
    return {**tree, "delta": method.delta} if method.uses_second_derivatives else tree


def decode(tree: dict[str, Any], name: str | None, digits: int | None) -> Multistep:
    """Return the formula."""
    return Multistep(**tree, name=name, digits=digits)


def essentials(method: Multistep, tolerance: float | None) -> dict[str, Any]:
    """Return the order, the error constants and zero-stability."""
    from stepsmith import stability

    found = {
        "order": stability.order(method, tolerance),
        "steps": method.steps,
        "explicit": method.is_explicit,
        "error_constant": stability.error_constant(method, tolerance),
        "scaled_error_constant": stability.scaled_error_constant(method, tolerance),
    }
    if not method.has_whole_offsets:
        del found["steps"]
    if not method.free_symbols:
        found["error_bound"] = stability.error_bound(method, tolerance)
        if method.has_whole_offsets:
            found["zero_stable"] = stability.is_zero_stable(method, tolerance)
    return found


def properties(method: Multistep, tolerance: float | None) -> dict[str, Any]:
    """Return every property that applies."""
    from stepsmith.stability._ssp import has_ssp_coefficient, ssp_coefficient

    found, notes = essentials(method, tolerance), []
    if method.free_symbols or not method.has_whole_offsets:
        notes.append("With symbols or fractional offsets only order and error constants apply.")
    else:
        found |= stability_properties(method, tolerance)
        if has_ssp_coefficient(method):
            found["ssp_coefficient"] = ssp_coefficient(method, tolerance)
    if method.is_super_future:
        notes.append("It uses a point beyond the new one, so it works only with a predictor.")
    return found | evidence(found["order"], notes)
