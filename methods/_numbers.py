"""Exact numbers: a Fraction where the value is rational, a sympy expression otherwise.

Rational work never imports sympy or flint.
"""

import math
import numbers
import statistics
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from stepsmith.methods._arguments import listed, positive_float
from stepsmith.methods._errors import InputError, LimitError
from stepsmith.methods._parser import parse

Number: TypeAlias = Any

DOUBLE_DIGITS = 16
# A decimal with fewer digits, such as 0.3025, is taken to mean what it says.
_ROUNDED_FROM = 6


class Reader:
    """Reads the coefficients of one method, and notes how many digits its decimals show."""

    def __init__(self, symbols: Iterable[str] = ()) -> None:
        self._symbols = tuple(symbols)
        self._lengths: list[int] = []

    @property
    def digits(self) -> int | None:
        """The typical number of significant digits, or None if no decimal was read."""
        if not self._lengths:
            return None
        rounded = [length for length in self._lengths if length >= _ROUNDED_FROM]
        return statistics.median_low(rounded) if rounded else DOUBLE_DIGITS

    def number(self, value: Any, what: str = "A coefficient") -> Number:
        """Read an int, a Fraction, a float, a Decimal, text, or a sympy or mpmath number."""
        if isinstance(value, Fraction):
            return value
        if isinstance(value, numbers.Rational) and not isinstance(value, bool):
            return Fraction(int(value.numerator), int(value.denominator))
        if hasattr(value, "free_symbols") and hasattr(value, "is_Float"):
            return self._expression(value, what)
        if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            if not math.isfinite(value):
                raise InputError(f"{what} must be finite, not {value}.")
            value = str(value)  # the shortest decimal that identifies a float: 0.1 is 1/10
        if not isinstance(value, str):
            raise InputError(f"{what} must be a real number, not {value!r}.")
        result, decimals = parse(value, self._symbols)
        self._lengths += [len(decimal.replace(".", "").strip("0")) for decimal in decimals]
        return result

    def vector(self, values: Any, what: str) -> tuple[Number, ...]:
        """Read a list of numbers."""
        return tuple(self.number(value, f"An entry of {what}") for value in listed(values, what))

    def _expression(self, value: Any, what: str) -> Number:
        import sympy

        if value.atoms(sympy.Float):
            floats = value.atoms(sympy.Float)
            value = value.xreplace({x: to_sympy(self.number(str(x))) for x in floats})
        if not isinstance(value, sympy.Expr) or value.has(
            sympy.I, sympy.nan, sympy.oo, -sympy.oo, sympy.zoo
        ):
            raise InputError(f"{what} must be real and finite, not {value}.")
        return from_sympy(value)


def exact(value: Any, symbols: Iterable[str] = ()) -> Number:
    """Return `value` as an exact number. Text may use only the names listed in `symbols`.

    >>> exact("3/8"), exact(0.1), exact("(4 - sqrt(6))/10")
    (Fraction(3, 8), Fraction(1, 10), 2/5 - sqrt(6)/10)
    """
    return Reader(symbols).number(value)


def tolerance_for(digits: int | None, tolerance: float | None = None) -> float | None:
    """Return the tolerance in force: the user's, or three quarters of the digits shown.

    Published decimals often hold to fewer digits than they show. None means exact, and a
    tolerance of 0 asks for that.
    """
    if tolerance is not None:
        return None if tolerance == 0 else positive_float(tolerance, "tolerance")
    return None if digits is None else float(f"1e-{min(math.ceil(0.75 * digits), 300)}")


def to_sympy(value: Number) -> Any:
    import sympy

    if isinstance(value, Fraction | int):
        return sympy.Rational(value.numerator, value.denominator)
    return value


def from_sympy(value: Any) -> Number:
    return Fraction(int(value.p), int(value.q)) if value.is_Rational else value


def free_symbols(values: Iterable[Number]) -> frozenset[Any]:
    return frozenset().union(*(getattr(value, "free_symbols", ()) for value in values))


def tidy(value: Number) -> Number:
    """Return the usual form of a computed number: in lowest terms, with radicals expanded."""
    if isinstance(value, Fraction | int):
        return Fraction(value)
    import sympy

    if value.free_symbols:
        return from_sympy(sympy.factor(sympy.cancel(value)))
    value = from_sympy(sympy.expand(sympy.radsimp(value)))
    return Fraction(0) if is_zero(value) else value


def substitute(value: Number, values: Mapping[Any, Number]) -> Number:
    """Replace symbols, given as symbols or by name, with exact numbers."""
    if isinstance(value, Fraction):
        return value
    import sympy

    by_name = {str(symbol): to_sympy(number) for symbol, number in values.items()}
    result = value.xreplace({s: by_name[s.name] for s in value.free_symbols if s.name in by_name})
    if result.has(sympy.nan, sympy.zoo):
        raise InputError(f"The coefficient {value} has no value at {by_name}.")
    return tidy(result)


def is_zero(value: Number) -> bool:
    """Decide whether a number, or an expression for all values of its symbols, is zero.

    The decision is exact in number fields within the limit on their degree. Beyond them, a
    value that 4,096-bit ball arithmetic cannot tell from zero counts as zero.
    """
    if isinstance(value, Fraction | int):
        return value == 0
    import sympy

    if value.free_symbols:
        top = sympy.expand(sympy.numer(sympy.together(value)))
        terms = top.as_coefficients_dict(*top.free_symbols) if top.free_symbols else {1: top}
        return all(not part.free_symbols and is_zero(part) for part in terms.values())
    from stepsmith.methods._balls import ball
    from stepsmith.methods._field import embed

    if not ball(value, 128).contains(0):
        return False
    try:
        return not embed([value])[0]
    except LimitError:
        return bool(ball(value, 4096).contains(0))


def approximation(value: Number, digits: int) -> Fraction:
    """Return a rational within a relative 10**-digits of `value`; a rational is unchanged."""
    if isinstance(value, Fraction | int):
        return Fraction(value)
    if value.free_symbols:
        raise InputError(f"{value} has free symbols, so it has no numerical value.")
    if is_zero(value):
        return Fraction(0)
    from stepsmith.methods._balls import ball, midpoint

    wanted = math.ceil(digits * math.log2(10)) + 1
    for doubling in range(1, 10):
        enclosure = ball(value, (wanted + 32) << doubling)
        if enclosure.rel_accuracy_bits() >= wanted:
            return midpoint(enclosure)
    raise LimitError(f"{value} cannot be evaluated to {digits} digits.")


def to_float(value: Number) -> float:
    """Return the float nearest to `value`."""
    rational = approximation(value, 40)
    try:
        return float(rational)
    except OverflowError:
        raise LimitError("A coefficient is too large for floating point.") from None


def sign(value: Number) -> int:
    rational = approximation(value, 3)
    return (rational > 0) - (rational < 0)
