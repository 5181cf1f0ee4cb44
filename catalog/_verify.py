"""Recompute a record and name what disagrees."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from stepsmith.catalog._record import Record, make_record
from stepsmith.methods import InputError, exact
from stepsmith.methods._numbers import is_zero

_ABSENT = "nothing"


class Disagreement(NamedTuple):
    """One stored entry that differs from what the exact coefficients give."""

    entry: str
    stored: Any
    computed: Any

    def __str__(self) -> str:
        return f"{self.entry}: stored {self.stored}, computed {self.computed}"


@dataclass(frozen=True)
class Verification:
    """The outcome of verifying one method. It is true when nothing disagrees."""

    name: str
    disagreements: tuple[Disagreement, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether nothing disagrees."""
        return not self.disagreements

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        lines = [f"{self.name}: {'verified' if self.ok else 'FAILED'}", *self.disagreements]
        return "\n  ".join(map(str, lines))


def verify_record(record: Record, intact: bool = True) -> Verification:
    try:
        fresh = make_record(record.method, tolerance=record.tolerance)
    except InputError as error:
        return Verification(record.name, (Disagreement("coefficients", "no valid method", error),))
    found = list(differences("decimals", record.decimals, fresh.decimals))
    # A later release may know more properties, and word its notes differently.
    for key, stored in record.properties.items():
        if key != "notes":
            found += differences(key, stored, fresh.properties.get(key, _ABSENT))
    if not intact and not found:
        found.append(Disagreement("checksum", "that of another record", record.checksum))
    return Verification(record.name, tuple(found))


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
