"""The restricted reader of coefficient text. Nothing here evaluates text as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} power
power   = atom [("**" | "^") signed]
atom    = number | "pi" | symbol | "(" sum ")" | function "(" sum ")" | "√" atom
        | "root(" sum "," n ")" | "rootof(" polynomial in x "," k ")"
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stepsmith.methods._errors import InputError, LimitError

MAX_LENGTH = 100_000
MAX_DIGITS = 4_000
MAX_NESTING = 50
MAX_EXPONENT = 1_000
MAX_DEGREE = 64

_MAX_BITS = MAX_DIGITS * math.log2(10)
_MAX_HEIGHT = 1_000  # bits, of what stands under a root or in a function
_MAX_TERMS = 10_000  # once multiplied out
_MAX_RADICAL_DEPTH = 8
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    r"(?:_[a-zA-Z]\w*)?"  # a Fortran kind, as in 1.0_dp
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[-+*/^(),√]))"
)
_PLAIN_FRACTION = re.compile(r"-?[0-9]{1,400}(?:/[1-9][0-9]{0,400})?")
MINUS_SIGNS = "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"
FRACTION_GLYPHS = {
    glyph: "({}/{})".format(*unicodedata.normalize("NFKC", glyph).split("\u2044"))
    for glyph in "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
}
_SPELLINGS = str.maketrans(
    dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("\u00d7·\u22c5\u2217", "*")
    | dict.fromkeys("÷\u2044\u2215", "/")
    | {"π": " pi "}
    | FRACTION_GLYPHS
)
_RAISED = re.compile("⁻?[⁰¹²³⁴-⁹]+(?![⁰¹²³⁴-⁹]*√)")  # before √ it would be the root's index
_FUNCTIONS = ("sqrt", "cbrt", "sin", "cos", "tan", "root", "rootof")


def parse(text: str, symbols: Iterable[str] = ()) -> tuple[Any, list[str]]:
    """Return the value of `text` (a Fraction or a sympy expression) and its decimal literals.

    A whole number is not among those, however it is written: 1.d0/6.d0 is exactly 1/6.
    """
    if _PLAIN_FRACTION.fullmatch(text):
        return Fraction(text), []
    if len(text) > MAX_LENGTH:
        raise LimitError(f"A coefficient of {len(text)} characters is above {MAX_LENGTH}.")
    reader = _Reader(text, symbols)
    value = reader.sum()
    if reader.peek():
        raise reader.error(f"{reader.peek()!r} is unexpected")
    return value, reader.decimals


class _Reader:
    def __init__(self, text: str, symbols: Iterable[str]) -> None:
        self.shown = text if len(text) <= 60 else text[:57] + "..."
        self.symbols = set(symbols)
        self.decimals: list[str] = []
        self.depth = 0
        self.tokens: list[tuple[str, str]] = []
        text = _RAISED.sub(lambda raised: f"^{unicodedata.normalize('NFKC', raised[0])} ", text)
        text, position = text.translate(_SPELLINGS).replace("//", "/").strip(), 0
        while position < len(text):
            match = _TOKEN.match(text, position)
            if match is None:
                raise self.error(f"{text[position:].lstrip()[0]!r} is not allowed")
            self.tokens.append((str(match.lastgroup), match[str(match.lastgroup)]))
            position = match.end()
        self.tokens.reverse()

    def error(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"Cannot read {self.shown!r} as a number: {cause}.")

    def peek(self) -> str:
        return self.tokens[-1][1] if self.tokens else ""

    def take(self, *wanted: str) -> str:
        return self.tokens.pop()[1] if self.peek() in wanted else ""

    def expect(self, wanted: str) -> None:
        if not self.take(wanted):
            raise self.error(f"{wanted!r} is missing")

    def sum(self) -> Any:
        value = self.product()
        while sign := self.take("+", "-"):
            term = self.product()
            value = self.bounded(value + term if sign == "+" else value - term)
        return value

    def product(self) -> Any:
        value = self.signed()
        # Papers write 2√3 for 2*√3.
        while (sign := self.take("*", "/")) or self.root_follows():
            factor = self.signed()
            if sign == "/" and self.root_follows():
                raise self.error("a root straight after a divisor needs brackets")
            value = self.bounded(value / self.nonzero(factor) if sign == "/" else value * factor)
        return value

    def root_follows(self) -> bool:
        return self.peek() in ("√", "sqrt")

    def signed(self) -> Any:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        value = self.atom()
        if self.take("**", "^"):
            self.descend()
            value = self.power(value, self.signed())
            self.depth -= 1
        return -value if negative else value

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"it is nested more than {MAX_NESTING} deep", LimitError)

    def atom(self) -> Any:
        if not self.tokens:
            raise self.error("it ends too early")
        kind, token = self.tokens.pop()
        if kind == "number":
            return self.literal(token)
        self.descend()
        if token == "(":
            value = self.sum()
            self.expect(")")
        elif token == "√":
            value = self.power(self.atom(), Fraction(1, 2))
        elif kind == "name":
            value = self.named(token)
        else:
            raise self.error(f"{token!r} is unexpected")
        self.depth -= 1
        return value

    def literal(self, token: str) -> Any:
        token = token.lower().replace("d", "e")
        mantissa, _, exponent = token.partition("e")
        if len(token) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_EXPONENT:
            cause = f"the limits are {MAX_DIGITS} digits and an exponent of {MAX_EXPONENT}"
            raise self.error(cause, LimitError)
        value = Fraction(token)
        # From 2**53 on, every float is whole.
        if not token.isdigit() and (value.denominator != 1 or value >= 2**53):
            self.decimals.append(mantissa)
        return self.bounded(value)

    def named(self, name: str) -> Any:
        if name not in self.symbols and name.lower() not in ("pi", *_FUNCTIONS):
            raise self.error(f"{name!r} is not pi, a declared symbol or {', '.join(_FUNCTIONS)}")
        import sympy

        if name in self.symbols:
            return sympy.Symbol(name)
        name = name.lower()
        if name == "pi":
            return sympy.pi
        self.expect("(")
        if name == "rootof":
            value = self.polynomial_root()
        elif name in ("sqrt", "cbrt"):
            value = self.power(self.sum(), Fraction(1, 2 if name == "sqrt" else 3))
        elif name == "root":
            value = self.power(self.sum(), 1 / self.nonzero(Fraction(self.index())))
        else:
            angle = self.sum()
            if _size(angle)[0] > _MAX_HEIGHT:
                raise self.error("the angle has more than 300 digits", LimitError)
            value = self.bounded(getattr(sympy, name)(angle))
            if value is sympy.zoo:
                raise self.error("it is infinite")
        self.expect(")")
        return value

    def index(self) -> int:
        self.expect(",")
        value = self.sum()
        if not isinstance(value, Fraction) or value.denominator != 1 or value < 0:
            raise self.error("the second argument must be a whole number")
        return int(value)

    def polynomial_root(self) -> Any:
        import sympy

        outer, self.symbols = self.symbols, {"x"}
        expression, x = self.sum(), sympy.Symbol("x")
        self.symbols = outer
        index = self.index()
        if isinstance(expression, Fraction) or not expression.is_polynomial(x):
            raise self.error("rootof takes a polynomial in x")
        if _size(expression)[1] > MAX_DEGREE:
            raise self.error(f"the degree is above {MAX_DEGREE}", LimitError)
        if _size(expression)[0] > _MAX_HEIGHT:
            raise self.error("the polynomial's coefficients have over 300 digits", LimitError)
        polynomial = sympy.Poly(expression, x)
        if not (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
            raise self.error("rootof takes a polynomial with rational coefficients")
        from stepsmith.methods._balls import real_root

        try:
            return real_root(polynomial.all_coeffs()[::-1], index)
        except IndexError:
            raise self.error(f"there is no real root number {index}, counting from 0") from None

    def nonzero(self, value: Any) -> Any:
        from stepsmith.methods._numbers import is_zero

        if is_zero(value):
            raise self.error("it divides by zero")
        return value

    def power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(exponent, Fraction):
            raise self.error("an exponent must be rational")
        bits, degree = _size(base)
        if (
            abs(exponent) > MAX_EXPONENT
            or exponent.denominator > MAX_DEGREE
            or bits * abs(exponent) > _MAX_BITS
            or degree * abs(exponent) > MAX_DEGREE
        ):
            raise self.error("the power is too large", LimitError)
        if exponent < 0:
            self.nonzero(base)
        if exponent.denominator == 1:
            return self.bounded(base ** int(exponent))
        from stepsmith.methods._numbers import free_symbols, sign, to_sympy

        if bits > _MAX_HEIGHT:  # sympy factorises under a root
            raise self.error("the number under a root has more than 300 digits", LimitError)
        if _depth(base) >= _MAX_RADICAL_DEPTH:
            raise self.error(f"roots are nested more than {_MAX_RADICAL_DEPTH} deep", LimitError)
        if not free_symbols([base]) and sign(base) < 0:
            if exponent.denominator % 2 == 0:
                raise self.error("it is not real")
            return (-1) ** (exponent.numerator % 2) * self.power(-base, exponent)
        return self.bounded(to_sympy(base) ** to_sympy(exponent))

    def bounded(self, value: Any) -> Any:
        if not isinstance(value, Fraction) and value.is_Rational:
            value = Fraction(int(value.p), int(value.q))
        if isinstance(value, Fraction):
            too_large = _size(value)[0] > _MAX_BITS
        else:
            too_large = len(value.args) > 500 or _size(value)[0] > _MAX_BITS
            too_large = too_large or _terms(value) > _MAX_TERMS
        if too_large:
            raise self.error(f"it needs over {MAX_DIGITS} digits, or too many terms", LimitError)
        return value


def _terms(value: Any) -> int:
    """Bound the terms that a sympy expression has once multiplied out."""
    if value.is_Add or value.is_Mul:
        counts = list(map(_terms, value.args))
        return sum(counts) if value.is_Add else math.prod(counts)
    if value.is_Pow:
        power = max(int(abs(value.exp)), 1)
        return math.comb(_terms(value.base) + power - 1, power)
    return 1


def _depth(value: Any) -> int:
    """Count the roots that stand one inside another."""
    inner = max(map(_depth, getattr(value, "args", ())), default=0)
    return inner + bool(getattr(value, "is_Pow", False) and not value.exp.is_Integer)


def _size(value: Any) -> tuple[float, float]:
    """Bound the bits, and the degree in symbols and pi, that `value` has once multiplied out."""
    if isinstance(value, Fraction) or value.is_Rational:
        return math.log2(max(abs(int(value.numerator)), int(value.denominator))), 0
    if value.is_Pow:
        bits, degree = _size(value.base)
        return bits * abs(float(value.exp)), degree * abs(float(value.exp))
    if value.is_Add or value.is_Mul:
        sizes, degrees = zip(*map(_size, value.args), strict=True)
        return (sum(sizes), sum(degrees)) if value.is_Mul else (max(sizes) + 1, max(degrees))
    return 2, 1
