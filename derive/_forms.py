"""Other forms of a multistep formula: solved for the derivative, and Nordsieck's."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from stepsmith.methods import InputError, Multistep, NotApplicableError, exact
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._method import require_method
from stepsmith.methods._multistep import MAX_STEPS, point_label
from stepsmith.methods._nordsieck import from_nordsieck, to_nordsieck
from stepsmith.methods._numbers import Number, tidy, to_sympy
from stepsmith.methods._printing import combination


@dataclass(frozen=True, repr=False)
class DifferentiationForm:
    """h·f(at) = Σ states[s] y(s) + Σ derivatives[s] h·f(s) + Σ second_derivatives[s] h²·g(s).

    Each mapping takes an offset to its weight, newest first, without zero weights.
    """

    at: Number
    states: dict[Number, Number]
    derivatives: dict[Number, Number]
    second_derivatives: dict[Number, Number]

    def _equation(self, *, as_latex: bool) -> str:
        rows = {"y": self.states, "h f": self.derivatives, "h^2 g": self.second_derivatives}
        terms = [
            (weight, point_label(letter, offset, as_latex=as_latex))
            for letter, weights in rows.items()
            for offset, weight in weights.items()
        ]
        left = point_label("h f", self.at, as_latex=as_latex)
        return f"{left} = {combination(terms, as_latex=as_latex)}"

    def __repr__(self) -> str:
        return self._equation(as_latex=False)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._equation(as_latex=True)}$"


def differentiation_form(formula: Multistep) -> DifferentiationForm:
    """Solve a formula for its newest derivative, as implicit models F(t, y, y') = 0 need.

    >>> from stepsmith import derive
    >>> differentiation_form(derive.bdf(3))
    h f[n+1] = 11/6 y[n+1] - 3 y[n] + 3/2 y[n-1] - 1/3 y[n-2]
    """
    if not isinstance(require_method(formula), Multistep):
        raise NotApplicableError("Only a multistep formula has a differentiation form.")
    newest = max((j for j, weight in enumerate(formula.sigma) if weight != 0), default=-1)
    if newest < formula.offsets.index(1):
        raise NotApplicableError(
            "An explicit formula has no usable differentiation form: "
            "it does not contain the derivative at the new point."
        )

    def solved(row: tuple[Number, ...], sign: int, skip: int | None = None) -> dict[Number, Number]:
        return {
            formula.offsets[j]: tidy(sign * row[j] / formula.sigma[newest])
            for j in reversed(range(len(row)))
            if row[j] != 0 and j != skip
        }

    return DifferentiationForm(
        formula.offsets[newest],
        solved(formula.rho, 1),
        solved(formula.sigma, -1, newest),
        solved(formula.delta, -1),
    )


class NordsieckMatrices(NamedTuple):
    """Sympy matrices between the history (y(0), y(−1), …) and (y, h y', h² y''/2, …)."""

    to_nordsieck: Any
    to_history: Any

    def step_change(self, ratio: Any) -> Any:
        """Return the matrix that respaces the history from h to ratio·h."""
        import sympy

        powers = [to_sympy(exact(ratio)) ** j for j in range(self.to_nordsieck.rows)]
        return (self.to_history * sympy.diag(*powers) * self.to_nordsieck).expand()


def nordsieck(order: int, points: int | None = None) -> NordsieckMatrices:
    """Derive the Nordsieck matrices of an order. `points` asks for a longer history back.

    >>> (6 * nordsieck(3).to_nordsieck).tolist()
    [[6, 0, 0, 0], [11, -18, 9, -2], [6, -15, 12, -3], [1, -3, 3, -1]]
    """
    import sympy

    if isinstance(order, Multistep):
        raise InputError("nordsieck takes an order, such as stability.order(formula).")
    order = whole_number(order, "order", 0, MAX_STEPS)
    points = order + 1 if points is None else whole_number(points, "points", 1, MAX_STEPS + 1)
    matrices = to_nordsieck(order), from_nordsieck(order, points)
    return NordsieckMatrices(*(sympy.ImmutableMatrix(matrix) for matrix in matrices))
