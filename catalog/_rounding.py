"""Decimal literals that are correctly rounded from exact values."""

import decimal
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from stepsmith.methods import InputError, LimitError
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._numbers import Number, approximation

MAX_EXPORT_DIGITS = 1000


class _Binary(NamedTuple):
    bits: int
    digits: int  # enough to tell any two such numbers apart
    largest_exponent: int


_FORMATS = {
    "single": _Binary(24, 9, 127),
    "double": _Binary(53, 17, 1023),
    "extended": _Binary(64, 21, 16383),
    "quad": _Binary(113, 36, 16383),
}


def nearest_binary(value: Fraction, bits: int) -> Fraction:
    """Round to a significand of so many bits, ties to even."""
    if not value:
        return value
    exponent = value.numerator.bit_length() - value.denominator.bit_length()
    exponent -= abs(value) < Fraction(2) ** exponent
    unit = Fraction(2) ** (exponent - bits + 1)
    return round(value / unit) * unit


def _nearest_decimal(value: Fraction, digits: int) -> Fraction:
    return Fraction(decimal.Context(prec=digits).divide(value.numerator, value.denominator))


def _rounded(value: Number, digits: int, rounding: Callable[[Fraction], Fraction]) -> Fraction:
    """Round an exact number, narrowing its enclosure until both ends round alike."""
    if isinstance(value, Fraction):
        return rounding(value)
    for accuracy in (digits + 20, 2 * digits + 100, 4 * digits + 400):
        near = approximation(value, accuracy)
        slack = near / 10 ** (accuracy - 1)
        if (low := rounding(near - slack)) == rounding(near + slack):
            return low
    return rounding(_nearest_decimal(near, accuracy - 5))  # a tie, written with radicals


@dataclass(frozen=True)
class Precision:
    """The binary format of the constants, and the decimal digits if the user chose them."""

    name: str
    digits: int | None = None

    @classmethod
    def chosen(cls, name: str | None, digits: int | None) -> "Precision":
        if digits is not None:
            digits = whole_number(digits, "digits", 1, MAX_EXPORT_DIGITS)
        if name is None:
            return cls(
                "quad" if digits and digits > _FORMATS["double"].digits else "double", digits
            )
        if str(name).lower() not in _FORMATS:
            raise InputError(
                f"The precision {name!r} is not one of {', '.join(_FORMATS)}; "
                "for a number of decimal digits, set digits."
            )
        return cls(name.lower(), digits)

    def __str__(self) -> str:
        return f"{self.digits} significant digits" if self.digits else f"{self.name} precision"

    @property
    def is_wide(self) -> bool:
        """Whether a double cannot hold it."""
        return _FORMATS[self.name].bits > _FORMATS["double"].bits

    @property
    def bits(self) -> int:
        """The length of a significand that holds all the digits."""
        return max(_FORMATS[self.name].bits, math.ceil((self.digits or 0) * math.log2(10)) + 1)

    @property
    def shown_digits(self) -> int:
        return self.digits or _FORMATS[self.name].digits

    def literal(self, value: Number) -> str:
        """Return a decimal, with a point, that a compiler reads as the nearest number."""
        binary = _FORMATS[self.name]
        target = self._binary(value, binary.bits)
        limit = Fraction(2) ** binary.largest_exponent
        if target and not 2 / limit <= abs(target) < 2 * limit:
            raise LimitError(f"A coefficient is outside the range of {self.name} precision.")
        if self.digits:
            return _written(self._decimal(value, self.digits))
        if self.name == "single":
            # Digits of the rounded value survive a reader that goes through a double first.
            value, start = target, 1
        else:
            start = binary.digits
        # C's long double has 64 bits on some machines and 113 on others.
        widths = [binary.bits] + [_FORMATS["quad"].bits] * (self.name == "extended")
        targets = [self._binary(value, bits) for bits in widths]
        for digits in itertools.count(start):
            short = self._decimal(value, digits)
            if [nearest_binary(short, bits) for bits in widths] == targets:
                break
        return _written(short)

    @staticmethod
    def _binary(value: Number, bits: int) -> Fraction:
        return _rounded(value, bits // 3, lambda near: nearest_binary(near, bits))

    @staticmethod
    def _decimal(value: Number, digits: int) -> Fraction:
        return _rounded(value, digits, lambda near: _nearest_decimal(near, digits))


def _written(value: Fraction) -> str:
    """Write out a terminating decimal."""
    context = decimal.Context(prec=value.numerator.bit_length() + value.denominator.bit_length())
    number = context.normalize(context.divide(value.numerator, value.denominator))
    mantissa, e, exponent = format(number, "f" if -5 < number.adjusted() < 9 else "e").partition(
        "e"
    )
    return mantissa + ("" if "." in mantissa else ".0") + e + exponent
