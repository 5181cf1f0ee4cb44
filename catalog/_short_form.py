"""A method written by hand as a mapping: `A` and `b`, `rho` and `sigma`, or `alpha` and `beta`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stepsmith.methods import (
    CatalogError,
    InputError,
    LimitError,
    Method,
    Multistep,
    RungeKutta,
    exact,
)
from stepsmith.methods._arguments import nearest_names, whole_number
from stepsmith.methods._conditions import formula_order
from stepsmith.methods._multistep import MAX_STEPS
from stepsmith.methods._numbers import to_float
from stepsmith.methods._parser import MAX_DIGITS
from stepsmith.methods._runge_kutta import MAX_STAGES

_TABLEAU = ("a", "b", "c", "b_hat", "b_dense")
_FORMULA = ("rho", "sigma", "delta", "offsets")
_CLAIMS = ("order", "embedded_order")
_KEYS = {key.replace("_", ""): key for key in (*_TABLEAU, *_FORMULA, *_CLAIMS, "name", "digits")}
_KEYS |= dict.fromkeys(("b*", "bstar", "bembedded", "b\u0302"), "b_hat")
_KEYS |= dict.fromkeys(("alpha", "α", "ρ"), "rho") | dict.fromkeys(("beta", "β", "σ"), "sigma")


@dataclass(frozen=True)
class Imported:
    """A method that comes without a record, and what its source says about it."""

    method: Method
    claims: dict[str, Any] = field(default_factory=dict)
    provenance: dict[str, str] = field(default_factory=dict)


def read_short_form(data: Mapping[Any, Any], source: str, name: str | None = None) -> Imported:
    """Return the method of a mapping. Keys match in any letter case; other text is kept."""
    parts: dict[str, Any] = {}
    provenance, strangers = {}, []
    for written, value in data.items():
        key = _KEYS.get(re.sub(r"[-_\s]", "", str(written)).casefold())
        if key in parts:
            raise CatalogError(f"{source} gives {key} twice, the second time as {written!r}.")
        if key is not None and value is not None:
            parts[key] = as_lists(value)
        elif isinstance(value, str | int | float):
            provenance[str(written)] = str(value)
        elif value is not None:
            strangers.append(str(written))
    is_tableau, is_formula = ({*keys[:2]} <= parts.keys() for keys in (_TABLEAU, _FORMULA))
    if is_tableau == is_formula:
        keys = ", ".join(map(str, list(data)[:12]))[:200] or "none"
        raise CatalogError(
            f"{source} must have either the keys A and b, or rho and sigma, or alpha and beta; "
            f"it has {keys}."
        )
    own, other = (_TABLEAU, _FORMULA) if is_tableau else (_FORMULA, _TABLEAU)
    for key in strangers + [key for key in other if key in parts]:
        raise CatalogError(f"{source} has the unknown key {key!r}; {nearest_names(key, own)}.")
    try:
        claims = {key: _count(parts[key], key, 0) for key in _CLAIMS if key in parts}
        digits = _count(parts["digits"], "digits", 1) if "digits" in parts else None
        build = _tableau if is_tableau else _formula
        name = str(parts.get("name") or name or "") or None
        method = build(
            {key: _bounded(parts[key], key) for key in own if key in parts}, name, digits
        )
        if not method.free_symbols:
            for number in method._numbers():
                to_float(number)  # refuses what is beyond the range of floats
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
    return Imported(method, claims, provenance)


def as_lists(value: Any) -> Any:
    """Return an array as lists. A float of another width keeps its own number of digits."""
    if getattr(getattr(value, "dtype", None), "char", None) in ("e", "f", "g"):
        value = value.astype(str)
    return value.tolist() if hasattr(value, "tolist") else value


def _bounded(part: Any, key: str) -> Any:
    """Refuse a long list before its entries are read."""
    if isinstance(part, list | tuple):
        if len(part) > max(MAX_STAGES, MAX_STEPS + 1):
            raise LimitError(
                f"{key} is beyond the limit of {MAX_STAGES} stages or {MAX_STEPS} steps."
            )
        return [_bounded(row, key) for row in part]
    return part


def _count(value: Any, key: str, least: int) -> int:
    if isinstance(value, str | float) and (match := re.fullmatch(r"(\d{1,9})(\.0*)?", str(value))):
        value = int(match[1])
    return whole_number(value, key, least, MAX_DIGITS)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value)


def _flat(value: Any) -> Any:
    """Return the entries of a matrix with one row or one column, and anything else as it is."""
    if _is_rows(value) and (len(value) == 1 or all(len(row) == 1 for row in value)):
        return [entry for row in value for entry in row]
    return value


def _tableau(parts: dict[str, Any], name: str | None, digits: int | None) -> RungeKutta:
    parts |= {key: _flat(parts[key]) for key in ("b", "c", "b_hat") if key in parts}
    a = parts["a"]
    # Codes for explicit methods often leave out the last column, which is zero.
    narrow = _is_rows(a) and len(a) > 1 and all(len(row) == len(a) - 1 for row in a)
    if narrow and all(exact(value) == 0 for i, row in enumerate(a) for value in row[i:]):
        parts["a"] = [[*row, 0] for row in a]
    return RungeKutta(**parts, name=name, digits=digits)


def _formula(parts: dict[str, Any], name: str | None, digits: int | None) -> Multistep:
    parts = {key: _flat(part) for key, part in parts.items()}
    if parts["rho"] and _is_rows(parts["rho"]):
        raise InputError(
            "alpha and beta must be the lists of a multistep formula; give a Runge–Kutta method "
            "by its A and b."
        )
    formula = Multistep(**parts, name=name, digits=digits)
    if not formula.free_symbols and not formula_order(formula, None):
        negated = [-value for value in formula.sigma]
        mirror = Multistep(formula.rho, negated, offsets=formula.offsets, digits=formula.digits)
        if formula_order(mirror, None):
            raise InputError(
                "The formula is consistent only if its lists are reversed or sigma changes sign; "
                "write Σ rho[j] y[j] = h Σ sigma[j] f[j] with the oldest point first."
            )
    return formula
