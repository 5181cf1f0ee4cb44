"""Filter and sort stored records. Nothing is recomputed."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from stepsmith.catalog._folder import Catalog, builtin, natural_key
from stepsmith.catalog._kinds import kind_names
from stepsmith.catalog._record import Record
from stepsmith.methods import InputError, exact
from stepsmith.methods._arguments import nearest_names, whole_number
from stepsmith.methods._numbers import to_float

Properties = Mapping[str, Any]


def _has_sector(found: Properties) -> bool:
    return found.get("angle") is not None


def _damps_at_infinity(found: Properties) -> bool:
    return all(one.get("rho_infinity") == 0 for one in found.get("formulas", [found]))


#: For each class, the property that decides it, or a rule over several.
STABILITY_CLASSES: dict[str, str | Callable[[Properties], bool]] = {
    "zero": "zero_stable",
    "strong": "strongly_stable",
    "A(alpha)": _has_sector,
    "L(alpha)": lambda found: _has_sector(found) and _damps_at_infinity(found),
    "A": "a_stable",
    "L": "l_stable",
    "I": lambda found: all(
        float(one.get("imaginary_interval") or 0) == math.inf
        for one in found.get("formulas", [found])
    ),
    "algebraic": "algebraically_stable",
    "SSP": lambda found: float(found.get("ssp_coefficient") or 0) > 0,
    # An A-stable method is stable on every oscillation too.
    "unconditional": lambda found: bool(found.get("unconditionally_stable", found.get("a_stable"))),
}


def stability_class(written: str) -> str:
    """Return the class that "A", "a-stable", "A(α)" or "strongly_stable" names."""

    def bare(text: str) -> str:
        letters = re.sub(r"[^a-z]", "", text.lower().replace("α", "alpha"))
        return re.sub(r"(ally|ly|al)?(stable|stability)?$", "", letters)

    for name in STABILITY_CLASSES:
        if bare(name) == bare(str(written)):
            return name
    raise InputError(f"{written!r} is no stability class; they are {', '.join(STABILITY_CLASSES)}.")


def has_stability(found: Properties, name: str) -> bool:
    rule = STABILITY_CLASSES[name]
    return bool(found.get(rule)) if isinstance(rule, str) else rule(found)


def required_angle(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 90:
        raise InputError(f"An angle must be from 0 to 90 degrees, not {value!r}.")
    return float(value)


def select(
    records: Catalog | Iterable[Record] | None = None,
    *,
    kind: str | None = None,
    order: int | None = None,
    min_order: int | None = None,
    max_order: int | None = None,
    stability: str | None = None,
    min_angle: float | None = None,
    explicit: bool | None = None,
    sort: str | Iterable[str] = "name",
) -> list[Record]:
    """Return the records that pass every filter, by default from the built-in catalog.

    `stability` is one of zero, strong, A(alpha), L(alpha), A, L, I, algebraic, SSP and
    unconditional. `sort` names `name`, `kind`, `stability` or any numeric property, or several
    of them; a leading minus puts the largest first. Error constants sort by their modulus, and
    a record without the property comes last.

    >>> best = select(kind="multistep", order=6, min_angle=40, sort="-angle")
    >>> [record.name for record in best if record.name.startswith("SS")]
    ['SS6a', 'SS6b']
    """
    tests: list[Callable[[Record], bool]] = []
    if kind is not None:
        wanted = _kind(kind)
        tests.append(lambda record: record.kind == wanted)
    limits = {"order": order, "min_order": min_order, "max_order": max_order}
    given = {key: whole_number(n, key, 0) for key, n in limits.items() if n is not None}
    least = max(given.get("order", 0), given.get("min_order", 0))
    most = min(given.get("order", math.inf), given.get("max_order", math.inf))
    tests.append(lambda record: least <= record.properties["order"] <= most)
    if stability is not None:
        name = stability_class(stability)
        tests.append(lambda record: has_stability(record.properties, name))
    if min_angle is not None:
        angle = required_angle(min_angle)
        tests.append(lambda r: _has_sector(r.properties) and r.properties["angle"] >= angle)
    if explicit is not None:
        tests.append(lambda record: record.properties.get("explicit") is bool(explicit))
    records = builtin() if records is None else records
    pool = records.records() if isinstance(records, Catalog) else list(records)
    if not all(isinstance(record, Record) for record in pool):
        raise InputError("Select from a Catalog, or from a list of records.")
    chosen = [record for record in pool if all(test(record) for test in tests)]
    chosen.sort(key=lambda record: natural_key(record.name))
    for key in reversed(sort_keys(sort)):
        chosen = _sorted(chosen, key, pool)
    return chosen


def sort_keys(sort: str | Iterable[str]) -> list[str]:
    keys = sort.split(",") if isinstance(sort, str) else map(str, sort)
    return [re.sub("(?<=.)-", "_", key.strip().lower()) for key in keys]


def _kind(written: str) -> str:
    kind = re.sub(r"[-–\s]", "_", str(written).lower())
    kind = "runge_kutta" if kind == "rk" else kind
    if kind not in kind_names():
        raise InputError(f"{written!r} is no kind of method; they are {', '.join(kind_names())}.")
    return kind


def strongest_class(found: Properties) -> str | None:
    """Return the strongest of the usual stability classes that a method is in."""
    return next((name for name in _BY_STRENGTH if has_stability(found, name)), None)


_BY_STRENGTH = ("L", "A", "unconditional", "L(alpha)", "A(alpha)", "strong", "zero")


def _sorted(records: list[Record], key: str, pool: list[Record]) -> list[Record]:
    descending, key = key.startswith("-"), key.removeprefix("-")
    known = {"name", "kind", "stability", "order", "angle"}
    known |= {
        name
        for record in pool
        for name, value in record.properties.items()
        if not isinstance(value, dict | list)
    }
    if key not in known:
        raise InputError(f"Cannot sort by {key!r}; {nearest_names(key, sorted(known))}.")
    pairs = [(_rank(record, key), record) for record in records]
    ranked = sorted((p for p in pairs if p[0] is not None), key=lambda p: p[0], reverse=descending)
    return [record for _, record in ranked] + [record for rank, record in pairs if rank is None]


def _rank(record: Record, key: str) -> Any:
    if key in ("name", "kind"):
        return natural_key(getattr(record, key))
    if key == "stability":
        name = strongest_class(record.properties)
        return name and (-_BY_STRENGTH.index(name), record.properties.get("angle") or 0)
    value = record.properties.get(key)
    if isinstance(value, str):
        try:
            value = float(value) if value in ("inf", "-inf") else to_float(exact(value))
        except InputError:
            raise InputError(f"Cannot sort by {key}, which is not a number.") from None
    if not isinstance(value, int | float):
        return None
    return abs(value) if key.endswith("error_constant") else value
