"""Which numbers of a Butcher array are the nodes, the matrix and the weights.

Every layout that agrees with the marks and the lengths of the rows is a reading. If there are
several, arithmetic must leave exactly one; otherwise the array is refused.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from stepsmith.catalog._cells import LineError, Row, read_rows
from stepsmith.methods import CatalogError, RungeKutta
from stepsmith.methods._numbers import to_float

# This only tells columns apart, so it is wide enough for coefficients with three decimals.
_NEAR = 2e-3

_SHAPES: dict[str, Callable[[int], list[int]]] = {
    "a square matrix": lambda s: [s] * s,
    "a triangle below the diagonal": lambda s: list(range(s)),
    "a triangle with its diagonal": lambda s: list(range(1, s + 1)),
    "a triangle without its empty first row": lambda s: list(range(1, s)),
    "a matrix without its last column": lambda s: [s - 1] * s,
}
*_, _HEADLESS, _NARROW = _SHAPES


@dataclass(frozen=True)
class _Reading:
    stage_rows: list[Row]
    weight_rows: list[Row]
    nodes: bool
    #: Whether a number fills the corner under the nodes, as it must in an array.
    corner: bool
    shape: str
    stages: int

    def __str__(self) -> str:
        weights = "two rows of weights" if self.weight_rows[1:] else "one row of weights"
        return f"{'nodes' if self.nodes else 'no nodes'}, {self.shape} and {weights}"

    @cached_property
    def misfits(self) -> list[tuple[Row, int]]:
        """The rows of another length than this reading needs, with that length."""
        wanted = [length + self.nodes for length in _SHAPES[self.shape](self.stages)]
        wanted += [self.stages + self.corner] * len(self.weight_rows)
        pairs = zip(self.stage_rows + self.weight_rows, wanted, strict=True)
        return [(row, length) for row, length in pairs if len(row.texts) != length]

    @cached_property
    def _sums(self) -> list[float]:
        sums = [sum(map(to_float, row.values[self.nodes :])) for row in self.stage_rows]
        return [0.0] * (self.shape == _HEADLESS) + sums

    @cached_property
    def _agreement(self) -> list[bool]:
        pairs = zip(self.stage_rows[::-1], self._sums[::-1], strict=False)
        return [abs(to_float(row.values[0]) - total) < _NEAR for row, total in pairs][::-1]

    def _has_order(self, order: int) -> bool:
        b = [to_float(value) for value in self.weight_rows[0].values[self.corner :]]
        moment = sum(weight * node for weight, node in zip(b, self._sums, strict=True))
        return abs(sum(b) - 1) < _NEAR and (order == 1 or abs(moment - 0.5) < _NEAR)

    @property
    def confirmed(self) -> bool:
        """Whether the nodes are the row sums, but for one slip; without nodes, order 2."""
        if not self.nodes:
            return self._has_order(2)
        # The first two rows prove nothing: those of an ESDIRK method agree by design.
        slips = self._agreement.count(False)
        return not slips or (slips == 1 and sum(self._agreement[2:]) >= 2)

    @property
    def refuted(self) -> bool:
        """Whether the first column is clearly not the row sums."""
        if not self.nodes:
            return False
        slips = self._agreement.count(False) + (not self._agreement[0])
        return slips > max(1, sum(self._agreement[2:]))

    @property
    def possible(self) -> bool:
        """Unusual layouts count only where the numbers bear them out."""
        if self.shape == _NARROW:
            upper = (row.values[self.nodes + i :] for i, row in enumerate(self.stage_rows))
            if any(value != 0 for values in upper for value in values):
                return False
            marked = self.stage_rows[0].has_node or self.weight_rows[0].indented
            if not (marked or (self.confirmed and (self.stages > 2 or self._has_order(2)))):
                return False
        weights = self.weight_rows[0]
        if self.corner and weights.has_node:  # some print the order there
            node, *row = map(to_float, weights.values)
            return weights.below_rule or (node.is_integer() and abs(node - sum(row)) > _NEAR)
        if self.corner:
            whole = all(to_float(row.values[0]).is_integer() for row in self.weight_rows)
            return whole and self.confirmed and (self.stages > 2 or self._has_order(1))
        return True

    def method(self, name: str | None) -> RungeKutta:
        skipped = [["0"]] * (self.shape == _HEADLESS)
        c = [cells[0] for cells in skipped + [row.texts for row in self.stage_rows]]
        a = [row.texts[self.nodes :] + ["0"] * (self.shape == _NARROW) for row in self.stage_rows]
        ordered = sorted(self.weight_rows, key=lambda row: (row.label == "b_hat", row.label != "b"))
        b, *b_hat = (row.texts[self.corner :] for row in ordered)
        return RungeKutta(a, b, c if self.nodes else None, *b_hat, name=name)


def read_tableau(text: str, source: str, name: str | None = None) -> RungeKutta:
    """Return the method in the text of a Butcher array."""
    try:
        rows = read_rows(text)
        if len(rows) < 2:
            raise CatalogError(
                f"{source} holds no tableau: that needs rows of numbers, with the weights last."
            )
        return tableau_of(rows, name)
    except LineError as error:
        raise error.kind(f"{source}, {error}") from None


def tableau_of(rows: list[Row], name: str | None) -> RungeKutta:
    first = rows[0].values
    if len(first) > 2 and first in (list(range(len(first))), list(range(1, len(first) + 1))):
        raise LineError(rows[0].line, "this row seems to number the columns; remove it.")
    labels = [row.label for row in rows if row.label]
    if len(set(labels)) < len(labels) or (labels == ["b_hat"] and len(rows) == 2):
        raise LineError(rows[-1].line, "the weights must be one row b, and at most one b_hat.")
    readings = list(_readings(rows))
    fitting = [reading for reading in readings if not reading.misfits and reading.possible]
    if not fitting:
        raise _misfit(rows, readings)
    if len(fitting) > 1:
        fitting = (
            [reading for reading in fitting if reading.confirmed]
            or [reading for reading in fitting if not reading.refuted]
            or fitting
        )
    methods = {reading.method(name): reading for reading in fitting}
    if len(methods) > 1:
        raise LineError(
            rows[0].line,
            f"the tableau may have {', or '.join(map(str, methods.values()))}; "
            "put a bar | after each node, and a rule --- above the weights.",
        )
    return next(iter(methods))


def _weight_counts(rows: list[Row]) -> list[int]:
    """Return how many of the last rows may be weights, going by labels, indents and rules."""
    marked = [len(rows) - i for i, row in enumerate(rows) if row.label or row.indented]
    if all(row.indented for row in rows):  # a bar with no nodes beside it
        marked = [len(rows) - i for i, row in enumerate(rows) if row.label]
    if marked and marked[0] > 2:
        raise LineError(
            rows[-marked[0]].line,
            "the node is missing; only the last one or two rows, the weights, go without.",
        )
    ruled = [len(rows) - i for i, row in enumerate(rows) if row.below_rule]
    if len(ruled) == len(rows) - 1 > 1 or (ruled == [len(rows) - 1] and len(rows) > 3):
        ruled = []  # a grid, or the rule that Markdown wants under the first row
    if ruled and ruled[0] > 2:
        raise LineError(rows[-ruled[0]].line, "at most two rows of weights may follow the rule.")
    if [row.label for row in rows[-2:]] == [None, "b_hat"]:
        return [2]
    return [max(marked + ruled)] if marked or ruled else [1, 2]


def _readings(rows: list[Row]) -> Iterator[_Reading]:
    for count, nodes, corner, shape in itertools.product(
        _weight_counts(rows), (True, False), (False, True), _SHAPES
    ):
        stage_rows, weight_rows = rows[:-count], rows[-count:]
        if not stage_rows:
            continue
        said = {row.has_node for row in stage_rows} - {None}
        said = said or {True for row in weight_rows if row.indented}
        corners = {row.has_node if not row.label else False for row in weight_rows} - {None}
        stages = len(stage_rows) + (shape == _HEADLESS)
        if said - {nodes} or corners - {corner} or (corner and not nodes):
            continue
        if (shape == _HEADLESS and nodes and not said) or (shape == _NARROW and stages < 2):
            continue
        yield _Reading(stage_rows, weight_rows, nodes, corner, shape, stages)


def _misfit(rows: list[Row], readings: list[_Reading]) -> LineError:
    """Name the row that keeps the nearest reading from fitting."""
    near = [reading for reading in readings if reading.misfits and reading.shape != _NARROW]
    nearest = min(near, key=lambda reading: (len(reading.misfits), reading.corner), default=None)
    if all(row.has_node for row in rows) and not any(row.below_rule for row in rows):
        return LineError(rows[-1].line, "every row has a node, so the weights are missing.")
    alike = len({len(row.texts) for row in rows}) == 1
    if nearest is None or alike or len(nearest.misfits) > max(1, len(rows) // 2):
        lengths = ", ".join(str(len(row.texts)) for row in rows[:20])
        return LineError(
            rows[-1].line,
            f"rows of {lengths} entries make no tableau; is a row, or the weights, missing?",
        )
    row, length = nearest.misfits[0]
    return LineError(
        row.line,
        f"the row has {len(row.texts)} entries, but needs {length} in a tableau of "
        f"{nearest.stages} stages with {nearest}.",
    )
