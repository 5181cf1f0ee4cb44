"""Recompute a record, or examine a method that has none, and name what disagrees."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._properties import to_json
from stepsmith.catalog._record import Record, make_record
from stepsmith.catalog._text import one_line
from stepsmith.methods import InputError, Method, RungeKutta, exact
from stepsmith.methods._arguments import nearest_names
from stepsmith.methods._numbers import is_zero, tidy
from stepsmith.methods._printing import shown

_ABSENT = "nothing"
_ORDERS = ("order", "embedded_order", "dense_order")


class Disagreement(NamedTuple):
    """One entry that is stored or expected, and differs from what the coefficients give."""

    entry: str
    stored: Any
    computed: Any

    def __str__(self) -> str:
        return f"{self.entry}: stored {self.stored}, computed {self.computed}"


class Unmet(Disagreement):
    """A disagreement with what was asked for, or with what any method needs."""

    def __str__(self) -> str:
        return f"{self.entry}: expected {self.stored}, found {self.computed}"


class Unreadable(Disagreement):
    """A record, or its coefficients, that cannot be read at all."""

    def __str__(self) -> str:
        return str(self.computed)


class Suspect(NamedTuple):
    """A coefficient that, changed alone from `value` to `fit`, gives the method these `orders`.

    Both numbers are text that `exact` reads. Rows and columns count from 1, as in a paper.
    """

    entry: str
    value: str
    fit: str
    orders: dict[str, int]
    note: str = ""

    def __str__(self) -> str:
        orders = " and ".join(f"{key.replace('_', ' ')} {n}" for key, n in self.orders.items())
        note = f" ({self.note})" if self.note else ""
        return f"Suspect: {self.entry}{note} is {self.value}; {self.fit} would give {orders}."


@dataclass(frozen=True)
class Verification:
    """The outcome of verifying one method. It is true when nothing disagrees.

    For a method without a record, `findings` holds the orders that were found and the tolerance
    that they rest on. Each of the `suspects` would explain a failure on its own.
    """

    name: str
    disagreements: tuple[Disagreement, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    findings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether nothing disagrees."""
        return not self.disagreements

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        head = f"{self.name}: {'verified' if self.ok else 'FAILED'}"
        return "\n  ".join(map(one_line, [head, *self.disagreements, *self.suspects, *self.notes]))


def unreadable(name: str, error: InputError, entry: str = "file") -> Verification:
    return Verification(name, (Unreadable(entry, "nothing readable", str(error)),))


def verify_record(
    record: Record, intact: bool = True, expect: Mapping[str, Any] | None = None
) -> Verification:
    try:
        fresh = make_record(record.method, tolerance=record.tolerance)
    except InputError as error:
        return unreadable(record.name, error, "coefficients")
    found = list(differences("decimals", record.decimals, fresh.decimals))
    unknown: list[str] = []
    known = _known(record.properties, fresh.properties, unknown)
    for key, stored in known.items():
        found += differences(key, stored, _known(fresh.properties[key], stored, []))
    notes = [f"Not checked, as this release does not compute them: {', '.join(unknown)}."]
    notes = notes if unknown else []
    if not intact:
        notes.append("The record was edited after it was stored: its checksum differs.")
        found = found or [Disagreement("checksum", "that of another record", record.checksum)]
    found += unmet(expect or {}, fresh.properties)
    orders = {key: record.properties.get(key) for key in _ORDERS} | dict(expect or {})
    culprits = _suspects(record.method, orders, record.tolerance) if found else ()
    return Verification(record.name, tuple(found), culprits, notes=tuple(notes))


def verify_stored(
    record: Record, intact: bool, expect: Mapping[str, Any], tolerance: float | None
) -> Verification:
    """With a new tolerance the stored properties are set aside, as they rest on another."""
    if tolerance in (None, record.tolerance) or not intact:
        return verify_record(record, intact, expect)
    return examine(record.method, expect, tolerance)


def _known(ours: Any, theirs: Any, unknown: list[str]) -> Any:
    """Keep the properties that both have: releases may add some, and reword their notes."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        unknown += [key for key in ours if key not in (*theirs, *unknown, "notes")]
        shared = (key for key in ours if key in theirs and key != "notes")
        return {key: _known(ours[key], theirs[key], unknown) for key in shared}
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        return [_known(one, other, unknown) for one, other in zip(ours, theirs, strict=True)]
    return ours


def unmet(expect: Mapping[str, Any], properties: Mapping[str, Any]) -> list[Disagreement]:
    """Return the expected properties that the method does not have."""
    for key in expect:
        if key not in properties and key not in _ORDERS:
            raise InputError(f"It has no property {key!r}; {nearest_names(key, properties)}.")
    return [
        Unmet(*difference)
        for key, wanted in to_json(expect).items()
        for difference in differences(key, wanted, to_json(properties.get(key, None)))
    ]


def examine(method: Method, expect: Mapping[str, Any], tolerance: float | None) -> Verification:
    """Verify a method that has no stored properties to compare."""
    from stepsmith.catalog._suspects import fine_suspects

    kind = kind_module(method.kind)
    found = kind.essentials(method, tolerance)
    if not expect.keys() <= {*found, *_ORDERS}:
        found = kind.properties(method, tolerance)
    orders = {key: found[key] for key in _ORDERS if found.get(key) is not None}
    order = orders["order"]
    findings = to_json(orders) | {"tolerance": order.tolerance}
    findings["largest_residual"] = order.largest_residual
    faults = unmet(expect, found)
    faults += [
        Unmet(key, "at least 1", 0) for key in orders if not orders[key] and key not in expect
    ]
    notes = [
        ("" if key == "order" else f"The {key.removesuffix('_order')} weights: ") + one.explain()
        for key, one in orders.items()
    ]
    if isinstance(method, RungeKutta):
        findings["inconsistent_rows"] = rows = _inconsistent_rows(method, tolerance)
        notes += [] if rows else ["Every node is the sum of its row."]
        faults += node_faults(method, order, tolerance)
    if "zero_stable" in found and not isinstance(method, RungeKutta):
        findings["zero_stable"] = found["zero_stable"]
        notes.append("It is zero-stable." if found["zero_stable"] else "It is not zero-stable.")
        if not (found["zero_stable"] or "zero_stable" in expect or _is_super_future(method)):
            faults.append(Unmet("zero_stable", True, False))
    culprits = _suspects(method, expect, tolerance)
    if culprits and not faults:
        faults += [
            Unmet(key, f"{better} (one entry away)", int(orders[key]))
            for key, better in culprits[0].orders.items()
            if better > orders[key]
        ]
    if not faults and tolerance is None and (culprits := fine_suspects(method, orders)):
        faults += [Unmet(one.entry, one.fit, one.value) for one in culprits]
    return Verification(method.name or "unnamed", tuple(faults), culprits, findings, tuple(notes))


def _is_super_future(method: Method) -> bool:
    return bool(getattr(method, "is_super_future", False))


def _inconsistent_rows(method: RungeKutta, tolerance: float | None) -> list[int]:
    from stepsmith.methods._tableau import tableau

    with tableau(method, tolerance) as found:
        return list(found.node_defects)


def node_faults(method: RungeKutta, order: int, tolerance: float | None) -> list[Disagreement]:
    """Name the rows whose sum is not their node."""
    rows = _inconsistent_rows(method, tolerance)
    if len(rows) == method.stages <= order:
        return []  # by design, as in Radau IA with one stage and Lobatto IIIB with two
    return [
        Unmet(
            f"the sum of row {i}",
            f"its node {shown(method.c[i - 1], method.digits)}",
            shown(tidy(sum(method.a[i - 1])), method.digits),
        )
        for i in rows
    ]


def _suspects(
    method: Method, expect: Mapping[str, Any], tolerance: float | None
) -> tuple[Suspect, ...]:
    from stepsmith.catalog._suspects import suspects

    return suspects(method, {k: n for k, n in expect.items() if isinstance(n, int)}, tolerance)


def differences(entry: str, stored: Any, computed: Any) -> Iterator[Disagreement]:
    if isinstance(stored, dict) and isinstance(computed, dict):
        for key in {**stored, **computed}:
            pair = stored.get(key, _ABSENT), computed.get(key, _ABSENT)
            yield from differences(f"{entry}.{key}", *pair)
    elif isinstance(stored, list) and isinstance(computed, list) and len(stored) == len(computed):
        for index, pair in enumerate(zip(stored, computed, strict=True)):
            yield from differences(f"{entry}[{index}]", *pair)
    elif not _agree(entry, stored, computed):
        yield Disagreement(entry, stored, computed)


def _agree(entry: str, stored: Any, computed: Any) -> bool:
    if isinstance(stored, bool) or isinstance(computed, bool):
        return stored is computed
    if stored == computed:
        return True
    if isinstance(stored, str) and isinstance(computed, str):
        try:
            return is_zero(exact(stored) - exact(computed))
        except InputError:
            return False
    if entry.startswith("decimals") or not isinstance(computed, float):
        return False
    # The asymptotic limit is found in floats, to nine digits; other measures are certified.
    relative = 1e-7 if entry.endswith("asymptotic_limit") else 1e-10
    return isinstance(stored, int | float) and math.isclose(stored, computed, rel_tol=relative)
