"""An order of accuracy, with the evidence for it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from stepsmith.methods._numbers import Number, free_symbols, to_float

# A failing residual below this looks like rounding, not like a method of lower order.
_SUSPICIOUSLY_SMALL = 1e-7
# Decimals of four or five digits are taken as they stand, but may have been rounded too.
_SMALL_FOR_DECIMALS = 2e-3


class Failure(NamedTuple):
    """An order condition that does not hold, and by how much."""

    condition: Any
    residual: Number


class Order(int):
    """An order: an int that also says how it was decided.

    `tolerance` is None when the decision is exact. `largest_residual` is the largest among the
    conditions that were accepted, `failures` are the conditions of the next order that fail,
    and `note` says whatever else a reader should know.
    """

    tolerance: float | None
    largest_residual: float
    failures: tuple[Failure, ...]
    note: str

    def __new__(
        cls,
        value: int,
        tolerance: float | None = None,
        largest_residual: float = 0.0,
        failures: Iterable[Failure] = (),
        note: str = "",
    ) -> "Order":
        order = super().__new__(cls, value)
        order.tolerance, order.largest_residual = tolerance, largest_residual
        order.failures, order.note = tuple(failures), note
        return order

    def explain(self) -> str:
        """Say what was decided, against which tolerance, and what fails first."""
        if self.tolerance is None:
            parts = [f"Order {int(self)}, exactly."]
        else:
            parts = [
                f"Order {int(self)} at tolerance {self.tolerance:.3g}; "
                f"the largest accepted residual is {self.largest_residual:.3g}."
            ]
        if self.failures:
            condition, residual = self.failures[0]
            if not free_symbols([residual]) and len(str(residual)) > 24:
                residual = f"{to_float(residual):.3g}"
            parts.append(f"The first condition that fails is {condition}, by {residual}.")
        return " ".join([*parts, self.note]).strip()


def near_miss_note(relative_residual: float, *, decimals: bool = False) -> str:
    """Return a warning if the next order is missed by what looks like rounding."""
    if relative_residual >= (_SMALL_FOR_DECIMALS if decimals else _SUSPICIOUSLY_SMALL):
        return ""
    return (
        f"The next order is missed by a tiny residual, {relative_residual:.2g}: "
        "if the coefficients are rounded, set a tolerance above that."
    )
