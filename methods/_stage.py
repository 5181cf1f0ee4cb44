"""One stage of a composite step, and the equations that a list of stages amounts to."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from stepsmith.methods._errors import InputError
from stepsmith.methods._method import require_method
from stepsmith.methods._multistep import Multistep, require_steps
from stepsmith.methods._numbers import Number, exact, is_zero, tidy


@dataclass(frozen=True)
class Stage:
    """A formula, moved along so that it gives the value at the offset `at`.

    Each of its other points reads the latest stage at that offset, or else the past. At its own
    point f is implicit, unless an earlier stage has predicted that point and

    - `explicit` is set: f and g there are those of the prediction;
    - `implicit_weight` is b: the weight b of h·f is implicit, and the rest is predicted.

    With `blend`, the stage solves R − `blend_weight`·hJ·R′ = 0. R is the residual of `formula`,
    R′ that of `blend` scaled so that its weights of h·f sum to 1, and J is ∂f/∂y at the current
    point.

    >>> Stage(Multistep([-1, 1], [0, 1]), at=2).at
    Fraction(2, 1)
    """

    formula: Multistep
    _: dataclasses.KW_ONLY
    at: Number = 1
    explicit: bool = False
    implicit_weight: Number | None = None
    blend: Multistep | None = None
    blend_weight: Number | None = None

    def __post_init__(self) -> None:
        for key in ("at", "implicit_weight", "blend_weight"):
            if key == "at" or getattr(self, key) is not None:
                object.__setattr__(self, key, exact(getattr(self, key)))
        for formula in self.formulas:
            if not isinstance(require_method(formula), Multistep):
                raise InputError(f"A stage holds a multistep formula, not a {formula.kind} method.")
            if not all(isinstance(offset, Fraction) for offset in (self.at, *formula.offsets)):
                raise InputError("The offsets of a stage must be rational numbers.")
        require_steps(abs(self.at))
        if (self.blend is None) != (self.blend_weight is None):
            raise InputError("blend and blend_weight go together: give both or neither.")
        if bool(self.explicit) + (self.implicit_weight is not None) + (self.blend is not None) > 1:
            raise InputError("A stage takes only one of explicit, implicit_weight and blend.")
        if self.blend and (self.blend.uses_second_derivatives or is_zero(sum(self.blend.sigma))):
            raise InputError(
                "The formula to blend in must use first derivatives alone, "
                "with weights that do not sum to zero."
            )

    @property
    def formulas(self) -> tuple[Multistep, ...]:
        """The formula, and the one that is blended in, if any."""
        return (self.formula,) if self.blend is None else (self.formula, self.blend)

    def _numbers(self) -> list[Number]:
        weights = [w for w in (self.implicit_weight, self.blend_weight) if w is not None]
        return weights + [value for formula in self.formulas for value in formula._numbers()]

    def _mapped(
        self,
        on_formula: Callable[[Multistep], Multistep],
        on_weight: Callable[[Number], Number] = lambda weight: weight,
    ) -> "Stage":
        changes: dict[str, Any] = {"formula": on_formula, "blend": on_formula}
        changes |= {"implicit_weight": on_weight, "blend_weight": on_weight}
        given = {key: value for key in changes if (value := getattr(self, key)) is not None}
        return dataclasses.replace(self, **{key: changes[key](given[key]) for key in given})


class Term(NamedTuple):
    """weight × h^derivative × that derivative of y at `source`, and times hJ if `blended`.

    A source from 0 up is an equation of this step; −1 is the current point, −2 the one before.
    """

    source: int
    derivative: int
    weight: Number
    blended: bool = False


class Equation(NamedTuple):
    """The value at the offset `at` is the sum of `terms`, some of which may hold that value."""

    at: Number
    terms: tuple[Term, ...]


def solved_terms(
    offsets: Iterable[Any], rho: Iterable[Any], sigma: Iterable[Any], delta: Iterable[Any]
) -> Iterator[tuple[Any, int, Any]]:
    """Yield the offset, the derivative and the weight of each term of y(1) = …"""
    for offset, state, *derivatives in zip(offsets, rho, sigma, delta, strict=True):
        for derivative, weight in enumerate([0 if offset == 1 else -state, *derivatives]):
            if weight != 0:
                yield offset, derivative, weight


def equations_of(stages: Sequence[Stage], kept: int) -> tuple[tuple[Equation, ...], int]:
    """Return the equations that the result depends on, and the place among them of stage `kept`."""
    rows = [_terms(stages, index) for index in range(len(stages))]
    needed = {len(stages) - 1, kept}
    for index in reversed(range(len(stages))):
        if index in needed:
            needed |= {term.source for term in rows[index] if term.source >= 0}
    places = {index: place for place, index in enumerate(sorted(needed))}
    equations = tuple(
        Equation(
            stages[index].at,
            tuple(t._replace(source=places.get(t.source, t.source)) for t in rows[index]),
        )
        for index in places
    )
    return equations, places[kept]


def _terms(stages: Sequence[Stage], index: int) -> list[Term]:
    stage = stages[index]
    latest = {earlier.at: place for place, earlier in enumerate(stages[:index])}

    def source(offset: Fraction) -> int:
        point = offset + stage.at - 1
        if point in latest:
            return latest[point]
        if point > 0 or point.denominator != 1:
            raise InputError(
                f"Stage {index + 1} reads the point at offset {point}, "
                "which no earlier stage predicts."
            )
        require_steps(-point)
        return int(point) - 1

    def read(formula: Multistep) -> Iterator[Term]:
        rows = formula.offsets, formula.rho, formula.sigma, formula.delta
        for offset, derivative, weight in solved_terms(*rows):
            own = offset == 1 and not stage.explicit
            yield Term(index if own else source(offset), derivative, weight)

    if stage.at <= 0:
        raise InputError(f"Stage {index + 1} is at offset {stage.at}, but a stage must lie ahead.")
    terms = list(read(stage.formula))
    if stage.implicit_weight is not None:
        rest = stage.formula.sigma[stage.formula.offsets.index(1)] - stage.implicit_weight
        terms = [term for term in terms if (term.source, term.derivative) != (index, 1)]
        terms += [Term(index, 1, stage.implicit_weight), Term(source(Fraction(1)), 1, tidy(rest))]
    if stage.blend is not None and stage.blend_weight is not None:
        weight = stage.blend_weight / sum(stage.blend.sigma)
        residual = [Term(index, 0, Fraction(-1)), *read(stage.blend)]
        terms += [t._replace(weight=tidy(-weight * t.weight), blended=True) for t in residual]
    return [term for term in terms if not is_zero(term.weight)]


def weights_of(equations: Iterable[Equation]) -> list[Number]:
    return [term.weight for equation in equations for term in equation.terms]


def history_length(equations: Iterable[Equation]) -> int:
    """Return the number of past points that a step reads, the current one included."""
    return max([1, *(-term.source for equation in equations for term in equation.terms)])
