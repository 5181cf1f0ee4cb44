"""Variable-order ladders of multistep formulas."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from stepsmith.methods._arguments import listed
from stepsmith.methods._conditions import formula_order
from stepsmith.methods._errors import InputError, LimitError, NotApplicableError
from stepsmith.methods._method import Method, require_method
from stepsmith.methods._multistep import Multistep
from stepsmith.methods._numbers import Number
from stepsmith.methods._polynomial import CharacteristicPolynomial

MAX_FORMULAS = 30


@dataclass(frozen=True, init=False, repr=False)
class Ladder(Method):
    """Multistep formulas of rising order, among which a solver moves as it goes.

    Orders may have gaps, and need not start at 1. Of several formulas of one order the first
    is the usual one; the others are reserves, for eigenvalues that it does not damp. Each
    formula uses first derivatives alone, at whole offsets up to 1.

    >>> Ladder([Multistep([-1, 1], [0, 1]), Multistep([-1, 1], ["1/2", "1/2"], name="AM2")])
    y[n+1] = y[n] + h f[n+1]
    AM2: y[n+1] = y[n] + 1/2 h f[n+1] + 1/2 h f[n]
    """

    kind: ClassVar[str] = "ladder"

    formulas: tuple[Multistep, ...]

    def __init__(self, formulas: Iterable[Multistep], *, name: str | None = None) -> None:
        given = [_checked(formula) for formula in listed(formulas, "formulas")]
        if not given:
            raise InputError("A ladder needs at least one formula.")
        if len(given) > MAX_FORMULAS:
            raise LimitError(f"A ladder has at most {MAX_FORMULAS} formulas.")
        orders = [int(formula_order(formula, None)) for formula in given]
        if orders[0] < 1 or any(a > b for a, b in itertools.pairwise(orders)):
            raise InputError(f"A ladder needs orders of 1 or more that never fall, not {orders}.")
        digits = min((formula.digits for formula in given if formula.digits), default=None)
        self._set(formulas=tuple(given), name=name, digits=digits)

    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Refuse: each formula has its own."""
        raise NotApplicableError(
            "A ladder has one characteristic polynomial for each order: analyse its `formulas`."
        )

    def _numbers(self) -> Iterable[Number]:
        return [value for formula in self.formulas for value in formula._numbers()]

    def _substituted(self, values: Mapping[str, Number]) -> "Ladder":
        return Ladder([formula._substituted(values) for formula in self.formulas], name=self.name)

    def latex(self) -> str:
        """Return the formulas as LaTeX, for math mode."""
        lines = r" \\ ".join(formula.latex().replace("=", "&=", 1) for formula in self.formulas)
        return rf"\begin{{aligned}} {lines} \end{{aligned}}"

    def __str__(self) -> str:
        return "\n".join(map(repr, self.formulas))


def _checked(value: Any) -> Multistep:
    formula = require_method(value)
    if (
        not isinstance(formula, Multistep)
        or not formula.has_whole_offsets
        or formula.is_super_future
        or formula.uses_second_derivatives
    ):
        raise InputError(
            f"{formula.name or 'This method'} cannot be part of a ladder, which holds multistep "
            "formulas with first derivatives alone, at whole offsets up to 1."
        )
    return formula


def expanded(methods: Iterable[Any]) -> list[Any]:
    """Return these methods with each ladder replaced by its formulas."""
    return [part for m in methods for part in (m.formulas if isinstance(m, Ladder) else [m])]
