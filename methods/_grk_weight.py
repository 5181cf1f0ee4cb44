"""The weights of GRK methods: functions of difference quotients that need not commute."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

from stepsmith.methods._arguments import listed, nearest_names, whole_number
from stepsmith.methods._errors import InputError, LimitError
from stepsmith.methods._grk_algebra import Scalars
from stepsmith.methods._numbers import Number, Reader, from_sympy, is_zero, tidy, to_sympy
from stepsmith.methods._printing import combination

Terms: TypeAlias = tuple[tuple[str, Number], ...]

MAX_STAGES = 9  # a letter is one digit
MAX_WORD = 32
LETTERS = {"2": "s", "3": "t"} | {str(i): f"t{i}" for i in range(4, MAX_STAGES + 1)}

PHI = "(exp(s)-1)/s"
COSH = "cosh(sqrt(s))"
SINHC = "sinh(sqrt(s))/sqrt(s)"
COSHC = "(cosh(sqrt(s))-1)/s"
SINH = "sqrt(s)*sinh(sqrt(s))"
#: The coefficient of s**k in each named function is 1/(ak + b)!, and 0 if ak + b is negative.
FUNCTIONS = {PHI: (1, 1), COSH: (2, 0), SINHC: (2, 1), COSHC: (2, 2), SINH: (2, -1)}

_ONE: Terms = (("", Fraction(1)),)


@dataclass(frozen=True, init=False, repr=False)
class GRKWeight:
    """The weight denominator^(−power) · numerator + Σ functions[name] · name(s).

    A polynomial maps words to coefficients. In a word, 2 stands for s = s_2, 3 for
    t = s_3 − s_2, 4 for t4 = s_4 − s_2 and so on; "23" is s·t, and "" is 1. A list means powers
    of s. Text or a sympy expression in s and t is read with s to the left of t. The denominator
    is scaled to be 1 at 0.

    >>> GRKWeight("(6 - s)/(6 - 4*s + s^2)")
    (1 - 1/6 s) / (1 - 2/3 s + 1/6 s^2)
    >>> GRKWeight({"": 1, "32": "1/8"}, [1, "-1/2"], power=3)
    (1 - 1/2 s)^-3 (1 + 1/8 t s)
    """

    numerator: Terms
    denominator: Terms
    power: int
    functions: Terms
    digits: int | None = field(compare=False)

    def __init__(
        self,
        numerator: Any = 0,
        denominator: Any = 1,
        *,
        power: int = 1,
        functions: Mapping[str, Any] | None = None,
    ) -> None:
        reader = Reader(LETTERS.values())
        power = whole_number(power, "power", 1, MAX_WORD)
        (top, below), (bottom, extra) = _read(numerator, reader), _read(denominator, reader)
        if extra != _ONE or (below != _ONE and (bottom != _ONE or power != 1)):
            raise InputError("Give a weight as one ratio, or as two polynomials.")
        bottom = bottom if below == _ONE else below
        scale = dict(bottom).get("")
        if scale is None:
            raise InputError("The denominator of a weight must not vanish at s = 0.")
        if scale != 1:
            top = terms_of({word: tidy(value / scale**power) for word, value in top})
            bottom = terms_of({word: tidy(value / scale) for word, value in bottom})
        if not isinstance(functions, Mapping | None):
            raise InputError("functions must map the names of functions to coefficients.")
        for name in set(functions or {}) - set(FUNCTIONS):
            raise InputError(f"There is no function {name!r}; {nearest_names(name, FUNCTIONS)}.")
        named = terms_of({name: reader.number(c) for name, c in (functions or {}).items()})
        bottom, power = _as_power(bottom if top else _ONE, power)
        values = (top, bottom, power, named, reader.digits)
        for key, value in zip(self.__dataclass_fields__, values, strict=True):
            object.__setattr__(self, key, value)

    @property
    def is_polynomial(self) -> bool:
        """Whether there is neither a denominator nor a named function."""
        return self.denominator == _ONE and not self.functions

    @property
    def constant(self) -> Number:
        """The value at 0."""
        parts = [c * function_coefficient(name, 0) for name, c in self.functions]
        value = dict(self.numerator).get("", Fraction(0))
        return tidy(value + sum(parts)) if parts else value

    def as_expr(self) -> Any:
        """Return the weight as a sympy expression in the commuting symbols s, t, t4, ..."""
        import sympy

        def polynomial(terms: Terms) -> Any:
            symbols = {digit: sympy.Symbol(name) for digit, name in LETTERS.items()}
            return sympy.Add(*(to_sympy(c) * math.prod(map(symbols.get, w)) for w, c in terms))  # type: ignore[arg-type]

        rational = polynomial(self.numerator) / polynomial(self.denominator) ** self.power
        return rational + sum(to_sympy(c) * function_expr(name) for name, c in self.functions)

    def _numbers(self) -> list[Number]:
        return [value for _, value in self.numerator + self.denominator + self.functions]

    def _words(self) -> list[str]:
        named = ["2"] if self.functions else []
        return [word for word, _ in self.numerator + self.denominator] + named

    def _mapped(self, change: Callable[[Number], Number]) -> "GRKWeight":
        top, bottom, named = (
            {key: change(value) for key, value in terms}
            for terms in (self.numerator, self.denominator, self.functions)
        )
        return GRKWeight(top, bottom, power=self.power, functions=named)

    def _commuted(self) -> "GRKWeight":
        """Return the weight with the letters of each word in order."""
        if all(list(word) == sorted(word) for word in self._words()):
            return self
        top, bottom = (
            {word: tidy(c) for word, c in word_product(dict(terms), {"": 1}, commute=True).items()}
            for terms in (self.numerator, self.denominator)
        )
        return GRKWeight(top, bottom, power=self.power, functions=dict(self.functions))

    def _taylor(self, scalars: Scalars, limit: int) -> dict[str, Any]:
        """Return the Taylor polynomial up to the weight `limit`."""
        small = {w: -c for w, c in scalars.lift(self.denominator).items() if w}
        result = word_product({"": scalars.one}, scalars.lift(self.numerator), limit)
        for _ in range(self.power if small else 0):
            term = result
            while term := word_product(small, term, limit):
                result = word_sum(result, term)
        for name, value in scalars.lift(self.functions).items():
            series = ((k, function_coefficient(name, k)) for k in range(limit + 1))
            result = word_sum(result, {"2" * k: value / c.denominator for k, c in series if c})
        return result

    def _text(
        self,
        digits: int | None,
        *,
        as_latex: bool = False,
        change: Callable[[Number], Number] = lambda value: value,
    ) -> str:
        def written(terms: Iterable[tuple[Number, str]]) -> str:
            return combination(
                ((change(c), label) for c, label in terms), digits, as_latex=as_latex
            )

        top, bottom = (
            written((value, _word_text(word, as_latex)) for word, value in terms)
            for terms in (self.numerator, self.denominator)
        )
        if self.denominator == _ONE:
            rational = top
        elif any(list(word) != sorted(word) for word in self._words()) or self.power > 1:
            shape = r"\left({}\right)^{{-{}}} \left({}\right)" if as_latex else "({})^-{} ({})"
            rational = shape.format(bottom, self.power, top)
        else:
            shape = r"\left({1}\right)^{{-1}} \left({0}\right)" if as_latex else "({0}) / ({1})"
            rational = shape.format(top, bottom)
        if not self.functions:
            return rational
        named = written((c, _function_text(name, as_latex)) for name, c in self.functions)
        return f"{named} + {rational}".replace("+ -", "- ") if self.numerator else named

    def __repr__(self) -> str:
        return self._text(self.digits)


def word_weight(word: str) -> int:
    """Return the power of h in a word: s is O(h), and differences of quotients are O(h²)."""
    return 2 * len(word) - word.count("2")


def word_sum(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    return {word: first.get(word, 0) + second.get(word, 0) for word in {**first, **second}}


def word_product(
    left: Mapping[str, Any],
    right: Mapping[str, Any],
    limit: float = math.inf,
    *,
    commute: bool = False,
) -> dict[str, Any]:
    """Multiply two polynomials in words, dropping the words of weight above `limit`."""
    result: dict[str, Any] = {}
    for (first, a), (second, b) in itertools.product(left.items(), right.items()):
        if word_weight(word := first + second) <= limit:
            word = "".join(sorted(word)) if commute else word
            result[word] = result.get(word, 0) + a * b
    return result


def terms_of(polynomial: Mapping[str, Number]) -> Terms:
    """Return the nonzero terms, lightest first."""
    ordered = sorted(polynomial.items(), key=lambda term: (word_weight(term[0]), term[0]))
    return tuple((word, value) for word, value in ordered if not _vanishes(value))


def _vanishes(value: Number) -> bool:
    """A value at one point shows that a long formula is not zero, without multiplying it out."""
    symbols = sorted(getattr(value, "free_symbols", ()), key=str)
    if symbols:
        sample = value.xreplace({x: to_sympy(Fraction(k, 101)) for k, x in enumerate(symbols, 7)})
        if to_sympy(sample).is_Rational and sample != 0:
            return False
    return is_zero(value)


def function_coefficient(name: str, k: int) -> Fraction:
    slope, shift = FUNCTIONS[name]
    return Fraction(1, math.factorial(slope * k + shift)) if slope * k + shift >= 0 else Fraction(0)


def function_expr(name: str) -> Any:
    import sympy

    s = sympy.Symbol("s")
    root = sympy.sqrt(s)
    return {
        PHI: (sympy.exp(s) - 1) / s,
        COSH: sympy.cosh(root),
        SINHC: sympy.sinh(root) / root,
        COSHC: (sympy.cosh(root) - 1) / s,
        SINH: root * sympy.sinh(root),
    }[name]


def _function_text(name: str, as_latex: bool) -> str:
    if not as_latex:
        return name
    import sympy

    return str(sympy.latex(function_expr(name)))


def _word_text(word: str, as_latex: bool) -> str:
    parts = []
    for digit, run in itertools.groupby(word):
        letter = LETTERS[digit] if digit < "4" or not as_latex else f"t_{digit}"
        count = len(list(run))
        parts.append(letter + ("" if count == 1 else f"^{{{count}}}" if as_latex else f"^{count}"))
    return " ".join(parts)


def _read(value: Any, reader: Reader) -> tuple[Terms, Terms]:
    """Return the numerator and the denominator of a mapping, a list or an expression."""
    if not isinstance(value, Mapping):
        if isinstance(value, str) or not isinstance(value, Iterable):
            return _split(reader.number(value, "A weight"))
        value = {"2" * k: entry for k, entry in enumerate(listed(value, "A weight"))}
    numbers = {}
    for word, entry in value.items():
        if not isinstance(word, str) or not re.fullmatch("[2-9]*", word):
            raise InputError(f"A word is text of the digits 2 to 9, such as '23', not {word!r}.")
        if len(word) > MAX_WORD:
            raise LimitError(f"A weight has a degree above {MAX_WORD}, which is the limit.")
        numbers[word] = reader.number(entry)
        if _letters_in(numbers[word]):
            raise InputError(f"The coefficient {entry} holds s or t, which belong in the word.")
    return terms_of(numbers), _ONE


def _letters_in(value: Number) -> dict[str, Any]:
    symbols = {symbol.name: symbol for symbol in getattr(value, "free_symbols", ())}
    return {digit: symbols[name] for digit, name in LETTERS.items() if name in symbols}


def _split(expression: Number) -> tuple[Terms, Terms]:
    letters = _letters_in(expression)
    if not letters:
        return terms_of({"": expression}), _ONE
    import sympy

    if not expression.is_rational_function(*letters.values()):
        raise InputError(
            f"The weight {expression} is not rational; name others with GRKWeight(functions=...)."
        )

    def terms(part: Any) -> Terms:
        words = {
            "".join(digit * k for digit, k in zip(letters, powers, strict=True)): tidy(
                from_sympy(c)
            )
            for powers, c in sympy.Poly(part, *letters.values()).terms()
        }
        return _read(words, Reader())[0]

    if expression.is_polynomial(*letters.values()):
        return terms(expression), _ONE
    top, bottom = sympy.fraction(sympy.cancel(expression))
    return terms(top), terms(bottom)


def _as_power(bottom: Terms, power: int) -> tuple[Terms, int]:
    """Recognise a power of 1 − as, which needs only one factorisation."""
    degree, terms = len(bottom) - 1, dict(bottom)
    if degree < 2 or set(terms) != {"2" * k for k in range(degree + 1)}:
        return bottom, power if degree else 1
    slope = terms["2"] / degree
    if all(is_zero(c - math.comb(degree, len(word)) * slope ** len(word)) for word, c in bottom):
        return (*_ONE, ("2", tidy(slope))), power * degree
    return bottom, power
