"""Runge–Kutta tableaux."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, TypeAlias

from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._errors import InputError
from stepsmith.methods._method import Method, require_method
from stepsmith.methods._numbers import (
    DOUBLE_DIGITS,
    Number,
    Reader,
    free_symbols,
    is_zero,
    substitute,
    tidy,
)
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._printing import decimal_text, shown

MAX_STAGES = 200
_WIDEST_CELL = 60

Row: TypeAlias = tuple[Number, ...]


@dataclass(frozen=True, init=False, repr=False)
class RungeKutta(Method):
    """The method k_i = f(t + c_i h, y + h Σ a_ij k_j), y_new = y + h Σ b_i k_i.

    `a` is square, or just its lower triangle, with or without the diagonal. The nodes `c` are
    by default the row sums. `b_hat` holds the weights of an embedded method. Row i of `b_dense`
    holds the coefficients of θ, θ², … in b_i(θ), for y(t + θh) ≈ y + h Σ b_i(θ) k_i.

    >>> RungeKutta([[0, 0], ["2/3", 0]], ["1/4", "3/4"])
    0   |
    2/3 | 2/3
    ----+---------
        | 1/4  3/4
    """

    kind: ClassVar[str] = "runge_kutta"

    a: tuple[Row, ...]
    b: Row
    c: Row
    b_hat: Row | None
    b_dense: tuple[Row, ...] | None

    def __init__(
        self,
        a: Iterable[Iterable[Any]],
        b: Iterable[Any],
        c: Iterable[Any] | None = None,
        b_hat: Iterable[Any] | None = None,
        *,
        b_dense: Iterable[Iterable[Any]] | None = None,
        name: str | None = None,
        digits: int | None = None,
    ) -> None:
        reader = Reader()
        weights = reader.vector(b, "b")
        size = whole_number(len(weights), "The number of stages", most=MAX_STAGES)
        matrix = square(_rows(reader, a, "a"), size)
        nodes = tuple(tidy(sum(row)) for row in matrix) if c is None else reader.vector(c, "c")
        embedded = None if b_hat is None else reader.vector(b_hat, "b_hat")
        dense = None if b_dense is None else _rows(reader, b_dense, "b_dense")
        for key, row in (("c", nodes), ("b_hat", embedded), ("b_dense", dense)):
            if row is not None and len(row) != size:
                raise InputError(f"b has {size} entries but {key} has {len(row)}.")
        if dense is not None:
            dense = _padded(dense, whole_number(max(map(len, dense)), "The degree of b_dense"))
        digits = reader.digits if digits is None else whole_number(digits, "digits")
        self._set(a=matrix, b=weights, c=nodes, b_hat=embedded, b_dense=dense)
        self._set(name=name, digits=digits)

    @property
    def stages(self) -> int:
        """The number of stages."""
        return len(self.b)

    @property
    def is_explicit(self) -> bool:
        """Whether `a` is strictly lower triangular."""
        return all(is_zero(value) for i, row in enumerate(self.a) for value in row[i:])

    @property
    def is_diagonally_implicit(self) -> bool:
        """Whether `a` is lower triangular, with something on its diagonal."""
        above = (value for i, row in enumerate(self.a) for value in row[i + 1 :])
        return all(map(is_zero, above)) and not self.is_explicit

    def embedded(self) -> "RungeKutta":
        """Return the method that advances with `b_hat`, and has `b` as its embedded weights."""
        if self.b_hat is None:
            raise InputError("The tableau has no embedded weights b_hat.")
        name = self.name and f"{self.name} (embedded)"
        return RungeKutta(self.a, self.b_hat, self.c, self.b, name=name, digits=self.digits)

    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Return Φ(ζ, z) = Q(z) ζ − P(z), where P/Q is R(z) = 1 + z bᵀ(I − zA)⁻¹1."""
        from stepsmith.methods._stability_function import characteristic_polynomial

        return characteristic_polynomial(self, tolerance)

    def _numbers(self) -> Iterable[Number]:
        rows = (*self.a, self.b, self.c, self.b_hat or (), *(self.b_dense or ()))
        return [value for row in rows for value in row]

    def _substituted(self, values: Mapping[str, Number]) -> "RungeKutta":
        return self._mapped(lambda value: substitute(value, values))

    def _mapped(self, change: Callable[[Number], Number]) -> "RungeKutta":
        def filled(part: Any) -> Any:
            if isinstance(part, tuple):
                return [filled(item) for item in part]
            return None if part is None else change(part)

        a, b, c, b_hat, dense = map(filled, (self.a, self.b, self.c, self.b_hat, self.b_dense))
        return RungeKutta(a, b, c, b_hat, b_dense=dense, name=self.name, digits=self.digits)

    def _cells(self, *, as_latex: bool) -> list[list[str]]:
        """Return the Butcher array. What is too long to read is cut to 17 digits and marked."""

        def cell(value: Number) -> str:
            full = shown(value, self.digits)
            long = is_too_long(full) or (self.digits or 0) > DOUBLE_DIGITS + 1
            if long and len(full) > DOUBLE_DIGITS + 4 and not free_symbols([value]):
                return decimal_text(value, DOUBLE_DIGITS + 1) + (r"\ldots" if as_latex else "...")
            return shown(value, self.digits, as_latex=True) if as_latex else full

        stages = ([node, *row] for node, row in zip(self.c, self.a, strict=True))
        weights = (row for row in (self.b, self.b_hat) if row)
        return butcher_cells(
            *([list(map(cell, row)) for row in rows] for rows in (stages, weights))
        )

    def latex(self) -> str:
        """Return the Butcher array as LaTeX, for math mode."""
        lines = [" & ".join(row) + r" \\" for row in self._cells(as_latex=True)]
        lines.insert(self.stages, r"\hline")
        return "\n".join([rf"\begin{{array}}{{c|{'c' * self.stages}}}", *lines, r"\end{array}"])

    def __str__(self) -> str:
        return butcher_text(self._cells(as_latex=False))


def is_too_long(text: str) -> bool:
    """Whether an exact coefficient reads better as a decimal."""
    return len(text) > _WIDEST_CELL or "rootof" in text


def butcher_cells(stages: list[list[str]], weights: list[list[str]]) -> list[list[str]]:
    """Join rows of a node and its entries to rows of weights, and blank a triangle of zeros."""
    entries = [(j - i, text) for i, row in enumerate(stages) for j, text in enumerate(row[1:])]
    band = max((above for above, text in entries if text != "0"), default=-1)
    shown_to = len(stages) if band > 0 else max(band, -1)
    return [
        [node, *(text if j - i <= shown_to else "" for j, text in enumerate(row))]
        for i, (node, *row) in enumerate(stages)
    ] + [["", *row] for row in weights]


def butcher_text(cells: list[list[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = [
        f"{node:{first}} | {'  '.join(map(str.ljust, row, widths))}".rstrip()
        for node, *row in cells
    ]
    rule = "-" * (first + 1) + "+" + "-" * (sum(widths) + 2 * len(widths) - 1)
    return "\n".join([*lines[: len(widths)], rule, *lines[len(widths) :]])


def _rows(reader: Reader, rows: Any, what: str) -> tuple[Row, ...]:
    rows = listed(rows.tolist() if hasattr(rows, "tolist") else rows, what)
    return tuple(reader.vector(row, f"row {i} of {what}") for i, row in enumerate(rows, 1))


def _padded(rows: Iterable[Row], width: int) -> tuple[Row, ...]:
    return tuple(row + (Fraction(0),) * (width - len(row)) for row in rows)


def square(rows: tuple[Row, ...], size: int) -> tuple[Row, ...]:
    """Fill in a lower triangle. Any other short row has probably lost an entry."""
    lengths = [len(row) for row in rows]
    if lengths == list(range(1, size)):
        return _padded([(), *rows], size)
    if len(rows) != size:
        raise InputError(f"b has {size} entries but a has {len(rows)} rows.")
    shapes = [[size] * size, list(range(size)), list(range(1, size + 1))]
    nearest = max(shapes, key=lambda shape: sum(map(int.__eq__, shape, lengths)))
    for i, (length, wanted) in enumerate(zip(lengths, nearest, strict=True), 1):
        if length != wanted:
            raise InputError(f"Row {i} of a has {length} entries, but needs {wanted}.")
    return _padded(rows, size)


def require_tableau(value: Any) -> RungeKutta:
    """Return `value` if it is a Runge–Kutta method."""
    if isinstance(value, RungeKutta):
        return value
    raise InputError(f"A Runge–Kutta tableau is needed, not a {require_method(value).kind} method.")
