"""Records of schemes for M a + C v + f(d) = F(t)."""

import contextlib
from typing import Any

from stepsmith.catalog._kinds import NUMBER, object_schema
from stepsmith.catalog._properties import evidence
from stepsmith.methods import NotApplicableError, SecondOrder, exact
from stepsmith.methods._updates import LINEAR_PARTS, Update

_WEIGHTS = {"type": "object", "additionalProperties": NUMBER}
_EQUATION = object_schema(
    {},
    {
        **dict.fromkeys(LINEAR_PARTS, _WEIGHTS),
        "forces": {"type": "array", "items": object_schema({"weight": NUMBER, "at": _WEIGHTS})},
        "loads": {"type": "array", "items": object_schema({"weight": NUMBER, "time": NUMBER})},
    },
)
SCHEMA = object_schema({"equations": {"type": "array", "items": _EQUATION}})


def encode(method: SecondOrder) -> dict[str, Any]:
    """Return the equations, with weights for d, h v and h² a; see `Update`."""
    return {"equations": [update.to_tree() for update in method._updates]}


def decode(tree: dict[str, Any], name: str | None, digits: int | None) -> SecondOrder:
    """Return the scheme."""
    updates = [Update.from_tree(equation, exact) for equation in tree["equations"]]
    return SecondOrder(updates, name=name, digits=digits)


def essentials(method: SecondOrder, tolerance: float | None) -> dict[str, Any]:
    """Return the orders, the error constants and zero-stability."""
    from stepsmith import stability
    from stepsmith.stability._amplification import oscillator_of

    found = {
        "order": stability.order(method, tolerance),
        "undamped_order": stability.undamped_order(method, tolerance),
        "steps": method.steps,
        "explicit": oscillator_of(method, tolerance).explicit,
        "error_constant": stability.error_constant(method, tolerance),
        "scaled_error_constant": stability.scaled_error_constant(method, tolerance),
    }
    if not method.free_symbols:
        found["zero_stable"] = stability.is_zero_stable(method, tolerance)
    return found


def properties(method: SecondOrder, tolerance: float | None) -> dict[str, Any]:
    """Return every property that applies. Frequencies are values of Ω = ωh without damping."""
    from stepsmith import stability
    from stepsmith.stability._vibration import as_float

    found, notes, updates = essentials(method, tolerance), [], method._updates
    if method.free_symbols:
        notes.append("With symbols, stability.unconditional_range() decides stability.")
        with contextlib.suppress(NotApplicableError):
            found["rho_infinity"] = stability.rho_infinity(method)
    else:
        critical = as_float(stability.critical_frequency(method, tolerance=tolerance))
        bifurcation = as_float(stability.bifurcation_frequency(method, tolerance=tolerance))
        found |= {
            "unconditionally_stable": critical == float("inf"),
            "critical_frequency": critical,
            "bifurcation_frequency": bifurcation,
            "rho_infinity": stability.rho_infinity(method, tolerance),
        }
    if not any(update.damping for update in updates):
        notes.append("It has no term in C, so its order is that on undamped models.")
    arguments = [argument for update in updates for argument, _ in update.forces]
    if found["order"] > 2 and any(len(x) > 1 or x[0][0].offset is None for x in arguments):
        notes.append("The order is that on linear models; on others it may be as low as 2.")
    return found | evidence(found["order"], notes)
