"""One step of a multistep formula or a composite method, from a given past."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import Composite, NotApplicableError
from stepsmith.methods._stage import Equation, Term, history_length, solved_terms
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._second_derivative import QuadraticSolver, second_derivative
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stages import StageSolver
from stepsmith.runtime._system import System


class Point:
    """A state, and its derivatives once they are needed. PEC mode takes them at `evaluated`."""

    def __init__(self, t: Any, y: Array, slope: Array | None = None) -> None:
        self.t, self.y, self.evaluated = t, y, y
        self.slope: Array | None = slope
        self.bend: Array | None = None

    def derivative(self, system: System, order: int, h: Any) -> Array:
        """Return y' or y''."""
        if self.slope is None:
            self.slope = system.slope(self.t, self.evaluated)
        if order == 1:
            return self.slope
        if self.bend is None:
            self.bend = second_derivative(system, self.t, self.evaluated, self.slope, h)
        return self.bend


class _Row:
    """An equation, split into what is known and the weights of its own unknown."""

    def __init__(self, index: int, equation: Equation, is_consistent: bool) -> None:
        self.at = equation.at
        own = {(t.derivative, t.blended): t.weight for t in equation.terms if t.source == index}
        self.gamma, self.delta = own.get((1, False), 0), own.get((2, False), 0)
        self.blend_state, self.blend_slope = own.get((0, True), 0), own.get((1, True), 0)
        # States enter as differences from y[n], which keeps constants exact despite rounding.
        known = [t for t in equation.terms if t.source != index and t[:2] != (-1, 0)]
        self.terms = [term for term in known if not term.blended]
        self.blended = [term for term in known if term.blended]
        self.drift, self.blend_drift = (
            0 if is_consistent else _state_weight(equation.terms, blended) - (not blended)
            for blended in (False, True)
        )


def _state_weight(terms: Iterable[Term], blended: bool) -> Any:
    return sum(term.weight for term in terms if not term.derivative and term.blended == blended)


class Scheme:
    """The equations of a method, in the working numbers of a run."""

    def __init__(self, record: Record, arithmetic: Arithmetic) -> None:
        equations, self.kept = _equations(record, arithmetic)
        self.name, self.order = record.name, record.properties["order"]
        self.rows = [_Row(i, equation, self.order > 0) for i, equation in enumerate(equations)]
        self.points = history_length(equations)
        self.is_explicit = record.properties["explicit"]
        #: The farthest offset at which f is evaluated.
        self.reach = max(row.at for row in self.rows)
        terms = [term for equation in equations for term in equation.terms]
        self.uses_jacobian = any(term.derivative == 2 or term.blended for term in terms)
        self.uses_past_slopes = any(term.derivative and term.source < 0 for term in terms)

    def require_applicable(self, system: System) -> None:
        is_plain = type(system) is System and system.mass is None
        if self.uses_jacobian and not is_plain:
            raise NotApplicableError(
                f"Cannot run {self.name}: it uses second derivatives or the Jacobian in its "
                "formula, so it needs a problem y' = f(t, y) without a mass matrix."
            )


@functools.lru_cache(maxsize=128)
def _in_floats(record: Record) -> Scheme:
    return Scheme(record, Arithmetic())


def scheme_of(record: Record, arithmetic: Arithmetic) -> Scheme:
    return _in_floats(record) if arithmetic.digits is None else Scheme(record, arithmetic)


def _equations(record: Record, arithmetic: Arithmetic) -> tuple[list[Equation], int]:
    if record.kind == "multistep":
        formula = arithmetic.coefficients(record)
        delta = formula.get("delta", [0] * len(formula["rho"]))
        found = solved_terms(record.decimals["offsets"], formula["rho"], formula["sigma"], delta)
        return [Equation(1, tuple(Term(int(s) - 1, d, weight) for s, d, weight in found))], 0
    method = record.method
    assert isinstance(method, Composite)
    number = arithmetic.number
    equations = [
        Equation(number(at), tuple(term._replace(weight=number(term.weight)) for term in terms))
        for at, terms in method._equations
    ]
    return equations, method._kept


class SchemeSolver:
    """Solves the stages of schemes. Those with the same implicit weight share a factorisation."""

    def __init__(self, system: System, settings: Settings, scheme: Scheme) -> None:
        self._system = system
        weights = {(row.gamma, row.delta, row.blend_state) for row in scheme.rows if row.gamma}
        self._stages = StageSolver(system, settings, max(len(weights), 1))
        self._quadratic = QuadraticSolver(system, settings, len(scheme.rows))

    def step(
        self,
        scheme: Scheme,
        past: Sequence[Point],
        h: Any,
        scale: Array | None = None,
        extrapolate: Callable[[Any], Array] | None = None,
    ) -> Point:
        """Return the point after `past`: to a fraction of the error `scale`, or to rounding."""
        system, now = self._system, past[-1]
        stages: list[Point] = []
        predicted: dict[Any, Array] = {}

        def total(terms: Sequence[Term], drift: Any) -> Array:
            change: Array = now.y * drift
            for source, derivative, weight, _ in terms:
                point = past[source] if source < 0 else stages[source]
                if derivative:
                    change += point.derivative(system, derivative, h) * (weight * h**derivative)
                else:
                    change += (point.y - now.y) * weight
            return change

        for row in scheme.rows:
            t, base = now.t + row.at * h, now.y + total(row.terms, row.drift)
            guess = predicted.get(row.at)
            if guess is None:
                guess = extrapolate(row.at) if extrapolate else (stages or past)[-1].y
            if row.blend_state:
                rest = total(row.blended, row.blend_drift)
                point = Point(t, self._blended(row, now, base, rest, h, guess))
            elif row.delta:
                point = self._with_second_derivative(row, now, base, h, guess)
            elif row.gamma:
                y = self._stages.solve(t, base, h * row.gamma, guess, scale)
                point = Point(t, y, (y - base) / (h * row.gamma))
            else:
                point = Point(t, base)
            stages.append(point)
            predicted[row.at] = point.y
        new = stages[scheme.kept]
        new.y = stages[-1].y
        return new

    def _with_second_derivative(
        self, row: _Row, now: Point, base: Array, h: Any, guess: Array
    ) -> Point:
        system, gamma, delta = self._system, h * row.gamma, h * h * row.delta
        t, magnitude = now.t + row.at * h, np.abs(now.y).max()

        def residual(y: Array) -> Array:
            slope = system.slope(t, y)
            defect: Array = y - base - slope * gamma
            defect -= second_derivative(system, t, y, slope, h, magnitude) * delta
            return defect

        point = Point(t, self._quadratic.solve(residual, t, guess, gamma, delta, h))
        point.bend = (point.y - base - point.derivative(system, 1, h) * gamma) / delta
        return point

    def _blended(
        self, row: _Row, now: Point, base: Array, rest: Array, h: Any, guess: Array
    ) -> Array:
        system, t = self._system, now.t + row.at * h
        jacobian = self._quadratic.linearise_at(now.t, now.y)

        def residual(y: Array) -> Array:
            slope = system.slope(t, y)
            other = rest + (y - now.y) * row.blend_state + slope * (h * row.blend_slope)
            own: Array = y - base - slope * (h * row.gamma) - jacobian(other) * h
            if row.delta:
                own -= second_derivative(system, t, y, slope, h, np.abs(now.y).max()) * (
                    h * h * row.delta
                )
            return own

        gamma, delta = h * (row.gamma + row.blend_state), h * h * (row.delta + row.blend_slope)
        return self._quadratic.solve(residual, t, guess, gamma, delta, h)
