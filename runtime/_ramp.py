"""The lower members of a method's family, with which an order ramp begins."""

import re

from stepsmith.catalog import Record
from stepsmith.catalog._lookup import builtin_paths, runnable

# BDF6 has too narrow a sector to be a safe way up.
_HIGHEST_ORDER = {"BDF": 5, "AB": 8}
_MEMBER = re.compile(r"([a-z]+)([0-9]+)")


def classical_ramp(steps: int, is_explicit: bool) -> list[Record]:
    """Return formulas of the orders 1, 2, … for this many steps, as far as they are safe."""
    family = "AB" if is_explicit else "BDF"
    highest = _HIGHEST_ORDER[family]
    return [runnable(f"{family}{min(order, highest)}") for order in range(1, steps + 1)]


def family_ramp(record: Record) -> list[Record] | None:
    """Return members 1 to k − 1, if the method is member k of a built-in family by any name."""
    stored = builtin_paths()
    for name in sorted(stored, key=lambda name: name != record.name.casefold()):
        match = _MEMBER.fullmatch(name)
        if match is None or not 0 <= record.properties["order"] - int(match[2]) <= 2:
            continue
        lower = [f"{match[1]}{member}" for member in range(1, int(match[2]))]
        if set(lower) <= set(stored):
            candidate = runnable(name)
            if candidate.kind == record.kind and candidate.method == record.method:
                return list(map(runnable, lower))
    return None
