"""Steps that are composed of several multistep formulas."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar

from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._conditions import restored
from stepsmith.methods._errors import InputError, LimitError
from stepsmith.methods._method import Method
from stepsmith.methods._multistep import point_label
from stepsmith.methods._numbers import Number, substitute, tolerance_for
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._printing import combination
from stepsmith.methods._stage import Equation, Stage, Term, equations_of, history_length

MAX_STAGES = 16


@dataclass(frozen=True, init=False, repr=False)
class Composite(Method):
    """Stages that are solved in turn. The last gives y(1), and the others are then discarded.

    A plain formula stands for `Stage(formula)`. Later steps read as their past f and g those of
    the last stage, or those of the stage with the index `derivatives_from`, as PEC mode does.
    `derive.composite` places the stages of the usual schemes.

    >>> from stepsmith.methods import Multistep
    >>> euler, trapezoidal = Multistep([-1, 1], [1, 0]), Multistep([-1, 1], ["1/2", "1/2"])
    >>> Composite([euler, Stage(trapezoidal, explicit=True)])
    Y1[n+1] = y[n] + h f[n]
    y[n+1] = y[n] + 1/2 h f(Y1) + 1/2 h f[n]
    """

    kind: ClassVar[str] = "composite"

    stages: tuple[Stage, ...]
    derivatives_from: int
    #: The step written out: one equation for each stage that the result depends on.
    _equations: tuple[Equation, ...] = field(compare=False)
    #: The equation whose derivatives join the past.
    _kept: int = field(compare=False)

    def __init__(
        self,
        stages: Iterable[Any],
        *,
        derivatives_from: int | None = None,
        name: str | None = None,
    ) -> None:
        given = tuple(s if isinstance(s, Stage) else Stage(s) for s in listed(stages, "stages"))
        if len(given) > MAX_STAGES:
            raise LimitError(f"A composite method has at most {MAX_STAGES} stages.")
        if not given or given[-1].at != 1:
            raise InputError("The last stage must give the new point, at offset 1.")
        kept = len(given) - 1 if derivatives_from is None else derivatives_from
        kept = whole_number(kept, "derivatives_from", 0)
        if kept >= len(given) or given[kept].at != 1:
            raise InputError("derivatives_from must be the index of a stage at offset 1.")
        equations, place = equations_of(given, kept)
        digits = min((f.digits for s in given for f in s.formulas if f.digits), default=None)
        self._set(stages=given, derivatives_from=kept, _equations=equations, _kept=place)
        self._set(name=name, digits=digits)

    @property
    def steps(self) -> int:
        """The number of past points that a step reads, the current one included."""
        return history_length(self._equations)

    @property
    def is_explicit(self) -> bool:
        """Whether no stage solves an equation."""
        rows = enumerate(self._equations)
        return all(term.source != index for index, row in rows for term in row.terms)

    @property
    def uses_second_derivatives(self) -> bool:
        """Whether g = y'' appears, or the Jacobian does through a blend."""
        return any(t.derivative == 2 or t.blended for row in self._equations for t in row.terms)

    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Return Φ(ζ, z) of the whole step. Its top coefficient holds the poles of every stage."""
        return _polynomial(self, tolerance)

    def _restored(self, tolerance: float | None) -> "Composite":
        """Move rounded formulas onto the order conditions that they nearly meet."""
        if tolerance_for(self.digits, tolerance) is None:
            return self
        stages = [stage._mapped(lambda f: restored(f, tolerance)) for stage in self.stages]
        return Composite(stages, derivatives_from=self.derivatives_from)

    def _numbers(self) -> Iterable[Number]:
        return [value for stage in self.stages for value in stage._numbers()]

    def _substituted(self, values: Mapping[str, Number]) -> "Composite":
        stages = [
            stage._mapped(lambda f: f._substituted(values), lambda w: substitute(w, values))
            for stage in self.stages
        ]
        return Composite(stages, derivatives_from=self.derivatives_from, name=self.name)

    def _lines(self, *, as_latex: bool) -> list[str]:
        last = len(self._equations) - 1

        def stage_name(index: int) -> str:
            return f"Y^{{({index + 1})}}" if as_latex else f"Y{index + 1}"

        def label(term: Term) -> str:
            letter = ("y", "h f", "h^2 g")[term.derivative]
            if 0 <= term.source < last:
                stage = stage_name(term.source)
                return f"{letter}({stage})" if term.derivative else stage
            offset = Fraction(min(term.source + 1, 1))
            if term.derivative and term.source < 0 and self._kept != last:
                return f"{letter}({point_label(stage_name(self._kept), offset, as_latex=as_latex)})"
            return point_label(letter, offset, as_latex=as_latex)

        def total(terms: Iterable[Term]) -> str:
            ordered = sorted(terms, key=lambda term: (term.derivative, -term.source))
            pairs = [(term.weight, label(term)) for term in ordered]
            return combination(pairs, self.digits, as_latex=as_latex)

        lines = []
        for index, (at, terms) in enumerate(self._equations):
            left = point_label("y" if index == last else stage_name(index), at, as_latex=as_latex)
            line = f"{left} = {total(term for term in terms if not term.blended)}"
            if blended := [term for term in terms if term.blended]:
                line += f" + h J ({total(blended)})"
            lines.append(line)
        return lines

    def latex(self) -> str:
        """Return the stages as LaTeX, for math mode."""
        lines = r" \\ ".join(line.replace("=", "&=", 1) for line in self._lines(as_latex=True))
        return rf"\begin{{aligned}} {lines} \end{{aligned}}"

    def __str__(self) -> str:
        return "\n".join(self._lines(as_latex=False))


@functools.lru_cache(maxsize=256)
def _polynomial(method: Composite, tolerance: float | None) -> CharacteristicPolynomial:
    from stepsmith.methods._composite_linear import step_polynomial

    margin = None if method.free_symbols else tolerance_for(method.digits, tolerance)
    nearby = method._restored(tolerance)
    return step_polynomial(nearby._equations, nearby._kept, margin)
