"""Runge–Kutta methods: the published ones of tableaux.json, and the derived families.

In that file a row is its entries with spaces between them, and `g` names a repeated number.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stepsmith import derive, trees
from stepsmith.catalog._families import Entry, derived
from stepsmith.methods import RungeKutta, exact
from stepsmith.methods._field import embed, unembed
from stepsmith.methods._numbers import Number

_FAMILIES = {
    derive.gauss: range(1, 6),
    derive.radau_ia: range(2, 6),
    derive.radau_iia: range(1, 6),
    derive.lobatto_iiia: range(2, 6),
    derive.lobatto_iiib: range(2, 6),
    derive.lobatto_iiic: range(2, 6),
}


def _published(name: str, typed: dict[str, Any]) -> RungeKutta:
    def read(part: Any) -> list[Number]:
        if isinstance(part, list):
            return [read(row) for row in part]
        entries = part.replace("g", f"({typed.get('g')})").split()
        return [unembed(value) for value in embed(map(exact, entries))]

    parts = {key: read(typed[key]) for key in ("a", "b", "c", "b_hat", "b_dense") if key in typed}
    return RungeKutta(**parts, name=name, digits=typed.get("digits"))


def entries() -> Iterator[Entry]:
    """Yield the methods."""
    typed = json.loads(Path(__file__).with_name("tableaux.json").read_text(encoding="utf-8"))
    known = {name: _published(name, parts) for name, parts in typed.items()}
    for name, method in known.items():
        yield method, {"source": typed[name]["source"]}
    for family, sizes in _FAMILIES.items():
        for stages in sizes:
            member, provenance = derived(str(family(stages).name), family, stages)
            yield member, provenance | {"name": "The number counts the stages, not the order."}
    yield derived("HEM4", derive.half_explicit_4, "3/10", "(4 - sqrt(6))/10")
    (only,) = derive.runge_kutta(trees.symbolic_tableau(3), 3, index=2)
    yield (
        only.method.named("HEM3"),
        {"derivation": "derive.runge_kutta(trees.symbolic_tableau(3), 3, index=2)[0].method"},
    )
    yield (
        derive.extrapolate(known["ImplicitEuler"], [1, 2, 3]).named("IEX3"),
        {"derivation": "derive.extrapolate(catalog.load('ImplicitEuler'), [1, 2, 3])"},
    )
    yield (
        derive.compose(known["Heun3"], derive.adjoint(known["Heun3"])).named("BI3"),
        {"derivation": "derive.compose(m, derive.adjoint(m))", "m": "catalog.load('Heun3')"},
    )
