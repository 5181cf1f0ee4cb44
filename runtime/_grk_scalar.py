"""GRK methods on one equation, y' = f(y) or y'' = f(y), in plain numbers."""

import dis
import math
import types
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import Separated
from stepsmith.methods._grk import SCALAR
from stepsmith.methods._grk_weight import COSH, COSHC, PHI, SINHC, word_product, word_sum
from stepsmith.methods._numbers import tolerance_for
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._grk_stepper import GRKStepper
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._system import System, as_failure

# The fraction of a step at which f is tried for a dependence on t; no period divides it.
_PROBE = (math.sqrt(5) - 1) / 2


class ScalarWeight:
    """A weight as a function of the list of letters s, t, ..."""

    def __init__(self, tree: Mapping[str, Any]) -> None:
        self._top, self._bottom = (
            [(value, [int(digit) - 2 for digit in word]) for word, value in terms.items()]
            for terms in (tree["numerator"], tree.get("denominator", {}))
        )
        self._power, self._functions = tree.get("power"), list(tree.get("functions", {}).items())

    def __call__(self, letters: Sequence[Any]) -> Any:
        value = _polynomial(self._top, letters)
        if self._bottom:
            value /= _polynomial(self._bottom, letters) ** self._power
        for name, factor in self._functions:
            value += factor * _named(name, letters[0])
        return value


def _polynomial(terms: Sequence[tuple[Any, list[int]]], letters: Sequence[Any]) -> Any:
    total = 0
    for term, word in terms:
        for letter in word:
            term *= letters[letter]
        total += term
    return total


def _named(name: str, s: Any) -> Any:
    """Evaluate a named function without cancellation."""
    library: Any = math if isinstance(s, float) else np
    if not isinstance(s, float | complex):
        import mpmath

        library = mpmath
    if name == PHI:
        return library.expm1(s) / s if s else 1
    if name == COSHC:
        return _named(SINHC, s / 4) ** 2 / 2
    if not abs(s) < math.inf:
        raise StepFailure(Reason.NOT_FINITE)
    waves = s.imag == 0 and s.real < 0
    root = library.sqrt(-s if waves else s)
    if name == COSH:
        return library.cos(root) if waves else library.cosh(root)
    ratio = (library.sin(root) if waves else library.sinh(root)) / root if s else 1
    return ratio if name == SINHC else s * ratio


def _about_linear(terms: Mapping[str, Any], shifts: Mapping[str, Any], noise: float) -> Any:
    """Rewrite a polynomial in the departures of t, ... from their values on linear equations.

    Its highest powers of s then cancel here, once, and not in every stiff step.
    """

    def expanded(size: Any) -> dict[str, Any]:
        total: dict[str, Any] = {}
        for word, value in terms.items():
            term = {"": size(value)}
            for letter in word:
                shift = {key: size(c) for key, c in shifts.get(letter, {}).items()}
                term = word_product(term, shift | {letter: 1}, commute=True)
            total = word_sum(total, term)
        return total

    sizes = expanded(abs)
    return {word: c for word, c in expanded(lambda c: c).items() if abs(c) > noise * sizes[word]}


def _ignores_time(function: Any) -> bool:
    """Whether the code of a plain function never mentions its first argument."""
    if isinstance(function, Separated):
        return function.forcing is None
    if not isinstance(function, types.FunctionType) or not function.__code__.co_argcount:
        return False
    code = function.__code__
    used = {*code.co_cellvars, *code.co_names}
    for instruction in dis.get_instructions(code):
        value = instruction.argval
        used.update(value if isinstance(value, tuple) else [value])
    return not used & {code.co_varnames[0], "locals", "vars", "eval", "_getframe", "currentframe"}


class _OneEquation(GRKStepper):
    """f is always taken at the start of the stretch, and compared once a step with a later time."""

    def least_increment(self, y: Any, increment: Any) -> Any:
        """Return the increment below which a quotient would be rounding noise."""
        if self.scale is None:
            return self.root_eps * (max(abs(y), min(abs(increment), 1)) or 1)
        return self.root_eps * max(abs(y), float(np.ravel(self.scale)[0]))

    def f(self, t: Any, *state: Any) -> list[Any]:
        values: list[Any] = self.system.f(t, np.array(state, dtype=self.system.dtype)).tolist()
        return values

    def differs(self, first: Any, second: Any) -> bool:
        return bool(abs(first - second) > 16 * self.system.arithmetic.eps * abs(first))


class ScalarGRK(_OneEquation):
    """A method of either first-order setting on y' = f(y)."""

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(record, system, y0, settings)
        self._trusted, self._by_nodes = (
            _ignores_time(system.function),
            self.tree["setting"] == SCALAR,
        )
        trees, shifts = list(self.tree["weights"]), dict[str, Any]()
        self._nodes = [tree["numerator"][""] for tree in trees[:-1]]
        self._rounding = 64 * system.arithmetic.eps
        noise = tolerance_for(record.digits, record.tolerance) or self._rounding
        for stage, tree in enumerate(trees if self._by_nodes else (), start=2):
            parts = (key for key in ("numerator", "denominator") if key in tree)
            tree = tree | {key: _about_linear(tree[key], shifts, noise) for key in parts}
            trees[stage - 2] = tree
            if stage < len(trees) + 1 and "denominator" not in tree:
                linear = (term for term in tree["numerator"].items() if set(term[0]) == {"2"})
                shifts[str(stage)] = {w + "2": c / self._nodes[stage - 2] for w, c in linear}
        self._weights = list(map(ScalarWeight, trees))
        self._shifts = [
            ScalarWeight({"numerator": shifts.get(str(stage), {})})
            for stage in range(2, len(trees) + 1)
        ]

    def step(self, t: Any, y: Array, h: Any) -> Array:
        (x,), start = y.tolist(), 0 * t
        (first,) = self.f(start, x)
        if not self._trusted and self.differs(first, self.f(t + _PROBE * h, x)[0]):
            raise self.refusal(
                "f depends on t, and the method is for y' = f(y); for y' = f(y) + g(t) give a "
                "methods.Separated with g as its forcing"
            )
        if first == 0:
            return y.copy()
        letters: list[Any] = []
        for weight, node, shift in zip(self._weights, self._nodes, self._shifts, strict=False):
            increment = h * first * weight(letters)
            if self._by_nodes:
                quotient = (self.f(start, x + increment)[0] - first) / (node * first)
            else:
                least = self.least_increment(x, increment)
                other = x + (least if abs(increment) < least else increment)
                quotient = h * (self.f(start, other)[0] - first) / (other - x)
            if not abs(quotient) < math.inf:
                raise StepFailure(Reason.NOT_FINITE)
            letter = quotient - letters[0] - shift(letters) if letters else quotient
            # A departure within rounding is none: a stiff step would multiply it by powers of s.
            letters.append(letter if abs(letter) > self._rounding * abs(quotient) else 0 * letter)
        self.letters = letters[:1] if self._by_nodes else letters
        return np.array([x + h * first * self._weights[-1](letters)], dtype=y.dtype)


class SecondOrderGRK(_OneEquation):
    """A GRKN method on the state (y, v)."""

    def __init__(self, record: Record, system: System, y0: Array, settings: Settings) -> None:
        super().__init__(record, system, y0, settings)
        self._given = getattr(system.function, "_acceleration", None)
        pairs = (*self.tree["increments"], self.tree["position"], self.tree["velocity"])
        *self._increments, self._position, self._velocity = (
            list(map(ScalarWeight, pair)) for pair in pairs
        )

    def _acceleration(self, x: Any, v: Any) -> Any:
        system = self.system
        if self._given is None:
            return self.f(0 * system.span, x, v)[1]
        system.nfev += 1
        try:
            value = self._given(x, *system.args)
        except (ArithmeticError, ValueError) as error:
            raise as_failure(error) from None
        return value if type(value) is type(x) else system.vector([v, value], "f").tolist()[1]

    def step(self, t: Any, y: Array, h: Any) -> Array:
        x, v = y.tolist()
        base = x + h * self.tree["first_node"] * v
        force = self._acceleration(base, v)
        if self._given is None:
            speed = v + _PROBE * (1 + abs(v))
            if any(map(self.differs, (speed, force), self.f(t + _PROBE * h, base, speed))):
                raise self.refusal("it is for y'' = f(y), so the right-hand side must be (v, f(y))")
        first, letters = h * force, list[Any]()
        for of_speed, of_force in self._increments:
            other = x + h * (of_speed(letters) * v + of_force(letters) * first)
            if abs(other - base) < (least := self.least_increment(x, other - base)):
                other = base + least
            quotient = h * h * (self._acceleration(other, v) - force) / (other - base)
            letters.append(quotient - letters[0] if letters else quotient)
        (p1, p2), (q1, q2) = self._position, self._velocity
        position = x + h * (p1(letters) * v + p2(letters) * first)
        return np.array([position, q1(letters) * v + q2(letters) * first], dtype=y.dtype)
