"""Find the one mistyped coefficient that explains why a method misses its order."""

import copy
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint

from stepsmith.catalog._verify import Suspect
from stepsmith.methods import InputError, Method, Multistep, Order, RungeKutta, exact
from stepsmith.methods._balls import from_fmpq, midpoint, to_fmpq
from stepsmith.methods._conditions import condition, formula_order
from stepsmith.methods._multistep import point_label
from stepsmith.methods._numbers import Number, approximation, is_zero, tidy, to_float, tolerance_for
from stepsmith.methods._printing import decimal_text, shown
from stepsmith.methods._tableau import Tableau, tableau
from stepsmith.methods._tree import MEAGRE
from stepsmith.methods._weights import Weights, order_of_weights

# Without a row or a sum to point the way, every entry of A is tried.
MAX_STAGES_SEARCHED = 40
_MOST_NAMED = 3
# One number that mends this many conditions at once does not do so by chance.
_CONVINCING = 3
_ORDERS = {"b": "order", "b_hat": "embedded_order"}


class _Entry(NamedTuple):
    part: str
    row: int
    column: int | None = None

    def __str__(self) -> str:
        column = "" if self.column is None else f",{self.column + 1}"
        return f"{self.part}[{self.row + 1}{column}]"

    def of(self, holder: Any) -> Any:
        value = getattr(holder, self.part)[self.row]
        return value if self.column is None else value[self.column]


def suspects(
    method: Method, expect: Mapping[str, Any], tolerance: float | None = None
) -> tuple[Suspect, ...]:
    """Return the entries that would each, changed alone, give the method the expected orders.

    Where no order is expected, an entry is named only if changing it mends far more than one
    number can by chance. If many entries would do equally well, none is named.
    """
    if method.free_symbols or not isinstance(method, RungeKutta | Multistep):
        return ()
    irrational = not all(isinstance(value, Fraction) for value in method._numbers())
    exactly = tolerance_for(method.digits, tolerance) is None
    if irrational and exactly and not suspects(method, expect, 1e-40):
        return ()  # balls are far quicker than a number field
    search = _in_tableau if isinstance(method, RungeKutta) else _in_formula
    found = list(search(method, expect, tolerance))  # type: ignore[arg-type]
    best = max((sum(suspect.orders.values()) for suspect in found), default=0)
    named = {suspect.entry: suspect for suspect in found if sum(suspect.orders.values()) == best}
    return tuple(named.values()) if len(named) <= _MOST_NAMED else ()


def fine_suspects(method: Method, orders: Mapping[str, Any]) -> tuple[Suspect, ...]:
    """Find a slip in the last digits of a decimal, which the usual tolerance lets through.

    It counts only if, with that one entry mended, all hold to nearly every digit they show.
    """
    if not isinstance(method, RungeKutta | Multistep) or method.free_symbols or not method.digits:
        return ()
    usual = tolerance_for(method.digits) or 0.0
    largest = max(abs(to_float(value)) for value in method._numbers())
    rounding = max(largest, 1) * 10.0 ** (1 - min(method.digits, 290))
    if not 20 * rounding < usual:
        return ()
    expect = {key: int(order) for key, order in orders.items() if key in _ORDERS.values()}
    return tuple(
        suspect._replace(note=suspect.note or f"judged to {2 * rounding:.0e}")
        for suspect in suspects(method, expect, 2 * rounding)
        if abs(to_float(exact(suspect.value) - exact(suspect.fit))) > 10 * rounding
    )


def _explains(
    before: Mapping[str, Order], after: Mapping[str, int], expect: Mapping[str, Any], faulty: bool
) -> bool:
    if any(after[key] < max(order, expect.get(key) or 0) for key, order in before.items()):
        return False
    return any(
        order < expect[key]
        if key in expect
        else after[key] > order + (not faulty and len(order.failures) < _CONVINCING)
        for key, order in before.items()
    )


def _in_tableau(
    method: RungeKutta, expect: Mapping[str, Any], tolerance: float | None
) -> Iterator[Suspect]:
    with tableau(method, tolerance) as found:
        if method.b_hat is not None:
            vars(found)["b_hat"] = found.scalars.vector(method.b_hat)
        before = _orders(found)
        faulty = bool(found.node_defects) or not all(before.values())
        for entry, change in _tableau_repairs(found, before):
            after = {key: int(n) for key, n in _orders(_changed(found, entry, change)).items()}
            if _explains(before, after, expect, faulty):
                fit = found.scalars.number(entry.of(found) + change)
                yield _suspect(str(entry), entry.of(method), fit, after, method, tolerance)


def _orders(found: Tableau) -> dict[str, Order]:
    rows = {key: getattr(found, part, None) for part, key in _ORDERS.items()}
    return {key: order_of_weights(found, row) for key, row in rows.items() if row}


def _changed(found: Tableau, entry: _Entry, change: Any) -> Tableau:
    """Return the tableau with one entry changed. A node that was its row's sum stays so."""
    new = copy.copy(found)
    for cached in ("node_defects", "stiffly_accurate", "symmetric", "stage_order"):
        vars(new).pop(cached, None)

    def bumped(vector: list[Any], place: int) -> list[Any]:
        return [value + change if i == place else value for i, value in enumerate(vector)]

    if entry.column is None:
        setattr(new, entry.part, bumped(getattr(found, entry.part), entry.row))
        return new
    new.a = [bumped(row, entry.column) if i == entry.row else row for i, row in enumerate(found.a)]
    new.times_a = found.scalars.linear_map(new.a)
    if not found.node_defects:
        new.c = bumped(found.c, entry.row)
    return new


def _tableau_repairs(found: Tableau, orders: Mapping[str, Order]) -> Iterator[tuple[_Entry, Any]]:
    """Yield each entry with the change that would mend the first condition to fail."""
    method, stages = found.method, range(found.stages)
    reach = 0 if method.is_explicit else 1 if method.is_diagonally_implicit else found.stages
    matrix = [_Entry("a", i, j) for i in stages for j in stages if j < i + reach]
    inconsistent = [part for part, key in _ORDERS.items() if orders.get(key) == 0]
    if len(found.node_defects) + len(inconsistent) > 1:
        return
    if found.node_defects:
        i = min(found.node_defects) - 1
        defect = found.c[i] - sum(found.a[i])
        yield _Entry("c", i), -defect
        yield from ((entry, defect) for entry in matrix if entry.row == i)
    elif inconsistent:
        defect = 1 - sum(getattr(found, inconsistent[0]))
        yield from ((_Entry(inconsistent[0], j), defect) for j in stages)
    elif found.stages <= MAX_STAGES_SEARCHED:
        for part, key in _ORDERS.items():
            if key in orders and orders[key].failures:
                for entry in matrix:
                    for change in _zeros(found, entry, getattr(found, part), orders[key]):
                        yield entry, change


def _zeros(found: Tableau, entry: _Entry, weights: list[Any], order: Order) -> list[Any]:
    """Return the changes of an entry of A that mend the first two failing conditions.

    A residual is a polynomial in the change, of degree at most the order, so samples fix it.
    """
    numbers = found.scalars
    trees = [str(failure.condition) for failure in order.failures]

    def residual(change: Any, tree: str) -> Any:
        return Weights(_changed(found, entry, change), {MEAGRE: weights}).residuals(tree)[0]

    tree, degree = trees[-1], max(int(order), 1)
    differences = [residual(numbers.ratio(k), tree) for k in range(degree + 1)]
    for k in range(1, degree + 1):
        differences[k:] = [
            y - x for x, y in zip(differences[k - 1 :], differences[k:], strict=False)
        ]
    while len(differences) > 1 and numbers.is_zero(differences[-1]):
        differences.pop()
    if len(differences) == 2:
        changes = [-differences[0] / differences[1]]
    else:
        near = [approximation(numbers.number(value), 120) for value in differences]
        changes = [numbers.ratio(root) for root in _roots(near, numbers.tolerance)]
    return [change for change in changes if numbers.is_zero(residual(change, trees[0]))]


def _roots(differences: list[Fraction], tolerance: float | None) -> list[Fraction]:
    """Return the rational zeros of Σ differences[k]·C(x, k); with a tolerance, any near-zeros."""
    polynomial, basis = flint.fmpq_poly(), flint.fmpq_poly([1])
    for k, difference in enumerate(differences):
        polynomial += basis * to_fmpq(difference)
        basis *= flint.fmpq_poly([-k, 1]) / (k + 1)
    if tolerance is None:
        return [from_fmpq(root) for root, _ in polynomial.roots()]
    return list(dict.fromkeys(midpoint(root.real) for root, _ in polynomial.complex_roots()))


def _in_formula(
    method: Multistep, expect: Mapping[str, Any], tolerance: float | None
) -> Iterator[Suspect]:
    """A slip in rho shows first in C_0, one in sigma in C_1, and one in delta in C_2."""
    order = formula_order(method, tolerance)
    q = int(str(order.failures[0].condition).split()[0].removeprefix("C_"))
    if q > 1 + method.uses_second_derivatives:
        return
    part, letter = (("rho", "y"), ("sigma", "h f"), ("delta", "h^2 g"))[q]
    change = condition(method, q) * (1 if q else -1)
    rows = {key: list(getattr(method, key)) for key in ("rho", "sigma", "delta")}
    for j, (value, offset) in enumerate(zip(rows[part], method.offsets, strict=True)):
        fit = tidy(value + change)
        new = rows | {part: [*rows[part][:j], fit, *rows[part][j + 1 :]]}
        try:
            mended = Multistep(**new, offsets=method.offsets, name=None, digits=method.digits)
        except InputError:
            continue
        after = {"order": int(formula_order(mended, tolerance))}
        if _explains({"order": order}, after, expect, faulty=not order):
            point = point_label(letter, offset, as_latex=False)
            note = f"the weight of {point}, where that of y[n+1] is scaled to 1"
            if part == "rho" and offset == 1:
                note = "the weight of y[n+1], as a multiple of what was given"
            suspect = _suspect(f"{part}[{j + 1}]", value, fit, after, method, tolerance)
            yield suspect._replace(note=note)


def _as_typed(value: Number, fit: Number) -> str:
    """Undo the cancelling that would hide a slip: beside 46732/5247, 5198/583 is 46782/5247."""
    if isinstance(value, Fraction) and isinstance(fit, Fraction) and value and fit.denominator > 9:
        if (top := value * fit.denominator).denominator == 1:
            return f"{top}/{fit.denominator}"
        if (bottom := fit.numerator / value).denominator == 1 and bottom > 1:
            return f"{fit.numerator}/{bottom}"
    return shown(value)


def _suspect(
    entry: str,
    value: Number,
    fit: Number,
    orders: dict[str, int],
    method: Method,
    tolerance: float | None,
) -> Suspect:
    """Against a tolerance, the fitting value is shown to no more digits than the others have."""
    limit = tolerance_for(method.digits, tolerance)
    if limit is None:
        return Suspect(entry, _as_typed(value, fit), shown(fit), orders)
    digits = min(method.digits or math.ceil(-math.log10(limit)) + 2, 1000)
    negligible = is_zero(fit) or abs(approximation(fit, 5)) < limit
    text = "0" if negligible else decimal_text(fit, max(digits - 1, 3))
    text = text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
    return Suspect(entry, shown(value, method.digits), text, orders)
