"""What a search found, and its tables and files."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from stepsmith import stability
from stepsmith.derive._search_chunk import MEASURES
from stepsmith.derive._search_plots import plot_survivors
from stepsmith.derive._search_pool import Array, Offsets, Pool, error_series, exact_weights
from stepsmith.derive._search_ranking import Selection, indices, passing, undominated
from stepsmith.derive._stencil import multistep
from stepsmith.methods import Multistep
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._balls import from_fmpq

_FLOATS = ("index", "angle", "abscissa", "half_width", "asymptotic_limit", "error_bound")
_COLUMNS = ("states", "derivatives", "index", *MEASURES)
_STAGE_WORDS = {
    "singular": "singular",
    "unstable": "not zero-stable",
    "weakly_stable": "only weakly stable",
    "no_sector": "without a stable sector",
    "filtered": "outside the filters",
}


@dataclass(frozen=True, slots=True)
class Survivor:
    """A strongly stable stencil with a sector. Its measures are good to about seven decimals."""

    states: Offsets
    derivatives: Offsets
    index: float
    angle: float
    abscissa: float
    half_width: float
    asymptotic_limit: float
    error_bound: float

    @property
    def method(self) -> Multistep:
        """The exact formula."""
        return multistep(self.states, self.derivatives)

    @property
    def error_constant(self) -> Fraction:
        """The exact error constant."""
        total, scaled, _ = error_series(exact_weights(self.states, self.derivatives))
        return from_fmpq(total * scaled) or Fraction(stability.error_constant(self.method) or 0)


class SearchResult:
    """The outcome of `search`. Printing it shows the counts at each stage and the ranking.

    `fallen` counts the candidates that were "singular", "unstable" at z = 0, "weakly_stable",
    had "no_sector" or were "filtered". `survivors` counts those that reached the filters.
    """

    def __init__(
        self, pool: Pool, fallen: Mapping[str, int], rows: Array, selection: Selection
    ) -> None:
        self._pool, self._rows, self._selection = pool, rows, selection
        self._indices = indices(rows, selection.weights)
        kept = np.flatnonzero(passing(pool, rows, selection))
        self._kept = kept[np.argsort(-self._indices[kept], kind="stable")]
        self.order, self.depth = pool.order, pool.depth
        self.past_derivatives = pool.past_derivatives
        self.candidates, self.survivors = pool.size, len(rows)
        self.fallen = {**fallen, "filtered": len(rows) - len(kept)}

    @property
    def strongly_stable(self) -> int:
        """The number of strongly stable candidates, with a sector or without."""
        return self.survivors + self.fallen["no_sector"]

    @property
    def zero_stable(self) -> int:
        """The number of zero-stable candidates."""
        return self.strongly_stable + self.fallen["weakly_stable"]

    @cached_property
    def found(self) -> tuple[Survivor, ...]:
        """The survivors that pass the filters, best index first, and at most `top` of them."""
        return self._at(self._kept[: self._selection.top])

    @cached_property
    def pareto_front(self) -> tuple[Survivor, ...]:
        """Those that pass and that none beats in both angle and error bound, by rising bound."""
        return self._at(self._front)

    @cached_property
    def _front(self) -> Array:
        return np.asarray(self._kept[undominated(self._rows[self._kept])])

    def _at(self, places: Array) -> tuple[Survivor, ...]:
        rows = self._rows[places]
        columns = [self._indices[places].tolist(), *(rows[name].tolist() for name in _FLOATS[1:])]
        entries = zip(self._pool.stencils(rows["rank"]), *columns, strict=True)
        return tuple(Survivor(states, slopes, *values) for (states, slopes), *values in entries)

    def plot(self, *methods: Multistep, ax: Any = None) -> Any:
        """Plot every survivor's angle against its error bound, mark `methods`, and return axes."""
        title = str(self._pool).capitalize()
        return plot_survivors(self._rows, self._kept, self._front, methods, title, ax)

    def summary(
        self, *, rows: int = 10, known: Iterable[Multistep] = (), pareto: bool = False
    ) -> str:
        """Return the counts, and the first rows of the ranking or of the Pareto front.

        A formula that equals one of `known` is shown with its name.
        """
        width = len(f"{self.candidates:,}")
        lines = [f"{self.candidates:,} candidate{'s' * (self.candidates > 1)} ({self._pool})"]
        lines += [
            f"{count:{width},} {_STAGE_WORDS[stage]}"
            for stage, count in self.fallen.items()
            if count or stage != "filtered"
        ]
        lines.append(f"{len(self._kept):{width},} found")
        listed = self._front if pareto else self._kept[: self._selection.top]
        shown = self._at(listed[: whole_number(rows, "rows", 0)])
        if shown:
            lines += ["", self._table(shown, known)]
        if shown and len(listed) > len(shown):
            lines.append(f"and {len(listed) - len(shown):,} more")
        return "\n".join(lines)

    def _table(self, entries: Iterable[Survivor], known: Iterable[Multistep]) -> str:
        names = {method: method.name or "" for method in reversed(list(known))}
        table = [["", "name", *(key.replace("_", " ") for key in _COLUMNS)]]
        for place, entry in enumerate(entries, 1):
            offsets = (",".join(map(str, part)) for part in (entry.states, entry.derivatives))
            values = (f"{float(getattr(entry, key)):.4f}" for key in _COLUMNS[2:])
            name = names.get(entry.method, "") if names else ""
            table.append([str(place), name, *offsets, *values])
        columns = [
            [(str.ljust if 1 <= i <= 3 else str.rjust)(x, max(map(len, column))) for x in column]
            for i, column in enumerate(zip(*table, strict=True))
            if any(column[1:]) and (column[0] != "derivatives" or self.past_derivatives)
        ]
        return "\n".join("  ".join(row) for row in zip(*columns, strict=True))

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the whole result as strict JSON, and write it to `path` if that is given."""
        counts = ("candidates", "fallen", "zero_stable", "strongly_stable", "survivors")
        head = {key: getattr(self, key) for key in ("order", "depth", "past_derivatives")}
        head |= vars(self._selection) | {key: getattr(self, key) for key in counts}
        parts = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
        for key in ("found", "pareto_front"):
            entries = ",".join(f"\n  {json.dumps(_plain(entry))}" for entry in getattr(self, key))
            parts.append(f' "{key}": [{entries}\n ]')
        return _written("{\n" + ",\n".join(parts) + "\n}\n", path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return `found` as CSV in decimals, and write it to `path` if that is given."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(_COLUMNS)
        for entry in self.found:
            offsets = (" ".join(map(str, part)) for part in (entry.states, entry.derivatives))
            writer.writerow([*offsets, *(float(getattr(entry, key)) for key in _COLUMNS[2:])])
        return _written(text.getvalue(), path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SearchResult) and self._content() == other._content()

    def _content(self) -> tuple[Any, ...]:
        return self._pool, self._selection, self.fallen, self._rows.tobytes()

    def __repr__(self) -> str:
        return self.summary()


def _plain(entry: Survivor) -> dict[str, Any]:
    """Return an entry for JSON, where exact numbers and infinities are strings."""
    values = {key: getattr(entry, key) for key in _COLUMNS}
    return {
        key: str(value) if isinstance(value, Fraction) or value in (math.inf, -math.inf) else value
        for key, value in values.items()
    }


def _written(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text, encoding="utf-8")
    return text
