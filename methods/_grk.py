"""Generalised Runge–Kutta methods, whose weights are functions of difference quotients."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias, TypeVar

from stepsmith.methods import _grk_linear
from stepsmith.methods._arguments import listed, nearest_names
from stepsmith.methods._errors import InputError, LimitError
from stepsmith.methods._grk_weight import LETTERS, MAX_STAGES, PHI, GRKWeight
from stepsmith.methods._method import Method
from stepsmith.methods._numbers import (
    Number,
    Reader,
    exact,
    is_zero,
    substitute,
    to_sympy,
    tolerance_for,
)
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._printing import shown

SCALAR, SEPARATED, SECOND_ORDER = SETTINGS = ("scalar", "separated", "second_order")

Pair: TypeAlias = tuple[GRKWeight, GRKWeight]
_G = TypeVar("_G", bound="_Generalised")


@dataclass(frozen=True, init=False, repr=False)
class _Generalised(Method):
    kind: ClassVar[str] = "grk"

    setting: str

    @abstractmethod
    def _mapped(self: _G, change: Callable[[Number], Number]) -> _G:
        """Return the method with every coefficient changed."""

    @abstractmethod
    def _labelled(self) -> list[tuple[str, GRKWeight]]:
        """Return each weight with its name."""

    def _numbers(self) -> Iterable[Number]:
        return [value for _, weight in self._labelled() for value in weight._numbers()]

    def _substituted(self: _G, values: Mapping[str, Number]) -> _G:
        return self._mapped(lambda value: substitute(value, values))

    def _margin(self, tolerance: float | None) -> float | None:
        return None if self.free_symbols else tolerance_for(self.digits, tolerance)

    def _lines(self, *, as_latex: bool) -> list[tuple[str, str]]:
        """Return the equations, with a letter for each root that would fill the page."""
        irrational = [value for value in self._numbers() if hasattr(value, "atoms")]
        names: dict[Any, Any] = {}
        if irrational:
            import sympy

            roots = sorted(sympy.Tuple(*irrational).atoms(sympy.CRootOf), key=str)
            plain = len(roots) == 1 and "a" not in map(str, self.free_symbols)
            names = {r: sympy.Symbol("a" if plain else f"r{k}") for k, r in enumerate(roots, 1)}

        def renamed(value: Number) -> Number:
            return value.xreplace(names) if hasattr(value, "xreplace") else value

        return [
            (label, weight._text(self.digits, as_latex=as_latex, change=renamed))
            for label, weight in self._labelled()
        ] + [(letter.name, shown(root, as_latex=as_latex)) for root, letter in names.items()]

    def latex(self) -> str:
        """Return the weights as LaTeX, for math mode."""
        lines = self._lines(as_latex=True)
        rows = (f"{label[0]}_{{{label[1:]}}} &= {body}" for label, body in lines)
        return r"\begin{aligned}" + r" \\ ".join(rows).replace("_{}", "") + r"\end{aligned}"

    def __str__(self) -> str:
        return "\n".join(f"{label} = {body}" for label, body in self._lines(as_latex=False))


@dataclass(frozen=True, init=False, repr=False)
class GRK(_Generalised):
    """A method of p stages for y' = f(y), with the weights G_2, ..., G_(p+1) (Álvarez López, 2002).

    k_1 = f(y), k_i = f(y + h G_i k_1), and the new state is y + h G_(p+1) k_1. Each weight is a
    `GRKWeight`, or what makes one, and a function of the earlier quotients s_i ≈ h f'(y). In the
    "scalar" setting s_i = (k_i − k_1)/(c_i k_1), where c_i = G_i(0). In the "separated" one the
    divisor is the actual increment G_i k_1, column by column. With two stages these are the same
    method, and its setting is "separated".

    >>> method = GRK(["2/3", "(6 - s)/(6 - 4*s + s^2)"])
    >>> method.stability_function()
    (z/3 + 1)/(z**2/6 - 2*z/3 + 1)
    """

    weights: tuple[GRKWeight, ...]

    def __init__(
        self,
        weights: Iterable[Any],
        *,
        setting: str | None = None,
        name: str | None = None,
        digits: int | None = None,
    ) -> None:
        given = [_weight(value) for value in listed(weights, "weights")]
        _require_stages(len(given))
        if setting is None and len(given) > 2:
            raise InputError(
                "With three stages or more, say whether setting is 'scalar' or 'separated': "
                "they divide by different increments."
            )
        if setting is not None and require_setting(setting) == SECOND_ORDER:
            raise InputError("A method for y'' = f(y) is a GRKN, not a GRK.")
        for stage, weight in enumerate(given, start=2):
            _require_known(weight, f"G{stage}", stage - 1, is_stage=stage <= len(given))
            if stage <= len(given) and is_zero(weight.constant):
                raise InputError(f"The node c{stage} = G{stage}(0) must not be zero.")
            if set(dict(weight.functions)) - {PHI}:
                raise InputError(f"The only named function of a first-order method is {PHI}.")
        setting = SEPARATED if len(given) == 2 else setting
        kept = tuple(weight._commuted() if setting == SCALAR else weight for weight in given)
        self._set(weights=kept, setting=setting, name=name, digits=digits or _digits(given))

    @property
    def stages(self) -> int:
        """The number of evaluations in a step."""
        return len(self.weights)

    @property
    def nodes(self) -> tuple[Number, ...]:
        """c_2, ..., c_p."""
        return tuple(weight.constant for weight in self.weights[:-1])

    def stability_function(self, z: Any = None) -> Any:
        """Return R(z), the factor of a step on y' = λy at z = hλ, as a sympy expression."""
        import sympy

        z = _point(z)
        top, bottom = _grk_linear.stability_ratio(self)
        named = dict(self.weights[-1].functions).get(PHI, 0)
        return _grk_linear.quotient(top, bottom, z) + to_sympy(named) * (sympy.exp(z) - 1)

    def amplification_matrix(self, z: Any = None) -> Any:
        """Return R(z) as a sympy matrix of one entry."""
        import sympy

        return sympy.Matrix([[self.stability_function(z)]])

    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Return Φ(ζ, z) = Q(z) ζ − P(z), where R = P/Q."""
        _grk_linear.require_rational(self.weights)
        top, bottom = _grk_linear.stability_ratio(self, self._margin(tolerance))
        return CharacteristicPolynomial([[-c for c in top], bottom], self._margin(tolerance))

    def _labelled(self) -> list[tuple[str, GRKWeight]]:
        return [(f"G{stage}", weight) for stage, weight in enumerate(self.weights, start=2)]

    def _mapped(self, change: Callable[[Number], Number]) -> "GRK":
        weights = [weight._mapped(change) for weight in self.weights]
        return GRK(weights, setting=self.setting, name=self.name, digits=self.digits)


@dataclass(frozen=True, init=False, repr=False)
class GRKN(_Generalised):
    """A method for the scalar equation y'' = f(y), with v = y' (Álvarez López, 2002).

    Y_1 = y + h c_1 v and k_1 = h f(Y_1). Each pair (c_i, d_i) of `increments` gives a stage
    Y_i = y + h (c_i v + d_i k_1) and a quotient s_i = h² (f(Y_i) − f(Y_1))/(Y_i − Y_1). With
    `position` = (P1, P2) and `velocity` = (Q1, Q2), the new state is y + h (P1 v + P2 k_1) and
    Q1 v + Q2 k_1. All but c_1 are `GRKWeight`s, functions of the earlier quotients.

    >>> GRKN("1/2", [(1, 0)], position=(1, "1/2"), velocity=(1, 1)).oscillator_matrix()
    Matrix([
    [s/2 + 1, s/4 + 1],
    [      s, s/2 + 1]])
    """

    equation_order: ClassVar[int] = 2

    first_node: Number
    increments: tuple[Pair, ...]
    position: Pair
    velocity: Pair

    def __init__(
        self,
        first_node: Any,
        increments: Iterable[Any],
        position: Iterable[Any],
        velocity: Iterable[Any],
        *,
        name: str | None = None,
        digits: int | None = None,
    ) -> None:
        reader = Reader()
        node = reader.number(first_node, "first_node")
        pairs = [_pair(pair, "An increment") for pair in listed(increments, "increments")]
        _require_stages(len(pairs) + 1)
        pairs += [_pair(position, "position"), _pair(velocity, "velocity")]
        for stage, pair in enumerate(pairs, start=2):
            is_stage = stage < len(pairs)
            for weight in pair:
                label = f"Stage {stage}" if is_stage else "The new state"
                _require_known(weight, label, min(stage, len(pairs)) - 1, is_stage=is_stage)
        digits = digits or reader.digits or _digits([w for pair in pairs for w in pair])
        pairs = [(first._commuted(), second._commuted()) for first, second in pairs]
        self._set(first_node=node, increments=tuple(pairs[:-2]), position=pairs[-2])
        self._set(velocity=pairs[-1], setting=SECOND_ORDER, name=name, digits=digits)

    @property
    def stages(self) -> int:
        """The number of evaluations in a step."""
        return len(self.increments) + 1

    @property
    def nodes(self) -> tuple[Number, ...]:
        """c_1, ..., c_p."""
        return (self.first_node, *(pair[0].constant for pair in self.increments))

    def oscillator_matrix(self) -> Any:
        """Return the sympy matrix that multiplies (y, hv) on y'' = −αy, in s = −αh²."""
        import sympy

        s, c1 = sympy.Symbol("s"), to_sympy(self.first_node)
        linear = {sympy.Symbol(name): 0 for name in LETTERS.values() if name != "s"}
        p1, p2, q1, q2 = (w.as_expr().xreplace(linear) for w in self.position + self.velocity)
        matrix = sympy.Matrix([[1 + s * p2, p1 + c1 * s * p2], [s * q2, q1 + c1 * s * q2]])
        return matrix.applyfunc(lambda entry: sympy.collect(sympy.expand(entry), s))

    def amplification_matrix(self, z: Any = None) -> Any:
        """Return the oscillator matrix on y'' = λ²y at z = hλ, so at s = z²."""
        import sympy

        s, z = sympy.Symbol("s"), _point(z)
        if z == 0:
            return sympy.Matrix([[1, self.position[0].constant], [0, self.velocity[0].constant]])
        # The named functions are even in the root.
        return self.oscillator_matrix().subs(sympy.sqrt(s), z).subs(s, z**2)

    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Return that of the amplification matrix, cleared of denominators."""
        _grk_linear.require_rational(self.position + self.velocity)
        return CharacteristicPolynomial(_grk_linear.oscillator_rows(self), self._margin(tolerance))

    def _labelled(self) -> list[tuple[str, GRKWeight]]:
        stages = [
            (f"{letter}{stage}", weight)
            for stage, pair in enumerate(self.increments, start=2)
            for letter, weight in zip("cd", pair, strict=True)
        ]
        last = zip(("P1", "P2", "Q1", "Q2"), self.position + self.velocity, strict=True)
        return [("c1", GRKWeight({"": self.first_node})), *stages, *last]

    def _numbers(self) -> Iterable[Number]:
        return [self.first_node, *super()._numbers()]

    def _mapped(self, change: Callable[[Number], Number]) -> "GRKN":
        *increments, position, velocity = (
            [weight._mapped(change) for weight in pair]
            for pair in (*self.increments, self.position, self.velocity)
        )
        node = change(self.first_node)
        return GRKN(node, increments, position, velocity, name=self.name, digits=self.digits)


def require_setting(setting: Any) -> str:
    if setting not in SETTINGS:
        hint = nearest_names(str(setting), SETTINGS)
        raise InputError(f"There is no setting {setting!r}; {hint}.")
    return str(setting)


def _weight(value: Any) -> GRKWeight:
    return value if isinstance(value, GRKWeight) else GRKWeight(value)


def _pair(values: Any, what: str) -> Pair:
    weights = [_weight(value) for value in listed(values, what)]
    if len(weights) != 2:
        raise InputError(f"{what} must be two weights, those of v and k_1, not {len(weights)}.")
    return weights[0], weights[1]


def _require_stages(stages: int) -> None:
    if stages < 2:
        raise InputError("A GRK method needs at least two stages, or it has no quotient.")
    if stages > MAX_STAGES:
        raise LimitError(f"The method has {stages} stages, above the limit of {MAX_STAGES}.")


def _require_known(weight: GRKWeight, label: str, known: int, *, is_stage: bool) -> None:
    last = max("".join(weight._words()), default="1")
    if int(last) > known:
        raise InputError(f"{label} uses {LETTERS[last]}, which is not known before stage {last}.")
    if is_stage and weight.functions:
        raise InputError(f"{label} must be rational: named functions weigh the new state only.")


def _digits(weights: Sequence[GRKWeight]) -> int | None:
    return min((weight.digits for weight in weights if weight.digits), default=None)


def _point(z: Any) -> Any:
    import sympy

    if z is None:
        return sympy.Symbol("z")
    return z if isinstance(z, sympy.Basic | complex) else to_sympy(exact(z))
