"""Assert a stability class, and on failure show where it is lost."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stepsmith.catalog._choose import (
    STABILITY_CLASSES,
    has_stability,
    required_angle,
    stability_class,
)
from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._lookup import Source, with_tolerance
from stepsmith.methods import InputError, Ladder, Method
from stepsmith.testing._orders import label

_SECTOR = ("A(alpha)", "L(alpha)")
# What a reader needs to see why a class is missed.
_RELEVANT = {
    "zero": (),
    "strong": ("zero_stable",),
    "A(alpha)": ("zero_stable", "angle", "real_interval"),
    "L(alpha)": ("zero_stable", "angle", "rho_infinity"),
    "A": ("zero_stable", "angle", "rho_infinity"),
    "L": ("zero_stable", "a_stable", "angle", "rho_infinity"),
    "I": ("imaginary_interval",),
    "algebraic": ("a_stable",),
    "SSP": ("ssp_coefficient",),
    "unconditional": ("critical_frequency", "angle"),
}


def assert_stability(
    method: Source, stability: str, *, angle: float | None = None, tolerance: float | None = None
) -> None:
    """Assert that a method is in a stability class, with a sector of at least `angle` degrees.

    The classes are zero, strong, A(alpha), L(alpha), A, L, I, algebraic, SSP and unconditional.
    A failure gives the measures that decide it and, where one is found, an unstable point.

    >>> assert_stability("RadauIIA3", "L")
    >>> assert_stability("BDF3", "A(alpha)", angle=86)
    """
    __tracebackhide__ = True
    from stepsmith.catalog._suspects import suspects

    name = stability_class(stability)
    least = None if angle is None else required_angle(angle)
    value, tolerance = with_tolerance(method, tolerance)
    if value.free_symbols:
        raise InputError("Give every symbol a value first, with the method's subs().")
    found = kind_module(value.kind).properties(value, tolerance)
    rule = STABILITY_CLASSES[name]
    deciding = rule if isinstance(rule, str) else _RELEVANT[name][-1]
    if name != "unconditional" and deciding not in found.get("formulas", [found])[0]:
        raise InputError(f"{name}-stability is not decided for this {value.kind} method.")
    wide_enough = least is None or (found.get("angle") is not None and found["angle"] >= least)
    if has_stability(found, name) and wide_enough:
        return
    wanted = "" if least is None else f" with an angle of at least {least:g}°"
    lines = [f"{label(value)} is not in the stability class {name}{wanted}."]
    keys = dict.fromkeys([*_RELEVANT[name], *["angle"] * (least is not None), "tolerance"])
    lines += [f"  {key}: {found[key]}" for key in keys if key in found]
    if value.equation_order == 1:
        lines += _witnesses(value, name, least, found)
    raise AssertionError("\n".join([*lines, *map(str, suspects(value, {}, tolerance))]))


def _witnesses(
    method: Method, name: str, angle: float | None, found: Mapping[str, Any]
) -> Iterator[str]:
    """Look, in floats, for a point that shows what has been decided."""
    from stepsmith.stability._analysis import analysis

    if name in ("algebraic", "SSP"):
        return
    if isinstance(method, Ladder):
        for formula, own in zip(method.formulas, found["formulas"], strict=True):
            yield from (f"{label(formula)}: {w}" for w in _witnesses(formula, name, angle, own))
        return
    if name in ("zero", "strong") or found.get("zero_stable") is False:
        roots = np.ravel(analysis(method).roots(np.zeros(1, dtype=complex)))
        outer = ", ".join(f"{root:.6g}" for root in roots if abs(root) > 1 - 1e-6)
        yield f"At z = 0 the roots on or outside the unit circle are {outer}."
        return
    opening = (angle or 0) if name in _SECTOR else 90
    directions = np.radians([90] if name == "I" else np.linspace(0, opening, 31))
    rays = -np.outer(np.geomspace(1e-2, 1e3, 301), np.exp(-1j * directions)).ravel()
    z = np.round(rays, 4) + 0j
    radius = np.nan_to_num(np.abs(analysis(method).roots(z)).max(axis=-1), posinf=0)
    if radius.max() > 1 + 1e-9:
        worst = int(radius.argmax())
        yield f"At z = hλ = {z[worst]:.8g} a step amplifies by {radius[worst]:.10g}."
