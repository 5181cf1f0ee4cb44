"""The working numbers of a run: floats, or mpmath numbers in arrays of objects."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import InputError, exact
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._numbers import approximation, to_float
from stepsmith.runtime._settings import EPS, Array


class Arithmetic:
    """Double precision if `digits` is None, and otherwise mpmath with that many digits."""

    def __init__(self, digits: int | None = None) -> None:
        self.digits = None if digits is None else whole_number(digits, "precision", 15, 10_000)
        self.dtype: Any = float if digits is None else object
        self.eps: Any = EPS if digits is None else self.number(Fraction(1, 10**digits))

    @classmethod
    def for_state(cls, y0: Any, digits: int | None) -> "Arithmetic":
        """Use mpmath's current precision if none is given and y0 holds mpmath numbers."""
        if digits is None and not (isinstance(y0, np.ndarray) and y0.dtype != object):
            with contextlib.suppress(ValueError):
                if any(map(_is_mpmath, np.array(y0, dtype=object).flat)):
                    import mpmath

                    digits = max(mpmath.mp.dps, 15)
        return cls(digits)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Set the precision, and silence numpy: non-finite values are checked for instead."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(np.errstate(all="ignore"))
            if self.digits is not None:
                import mpmath

                stack.enter_context(mpmath.workdps(self.digits))
            yield

    def number(self, value: Any) -> Any:
        """Convert an exact number, its text or a float, which means the decimal that it shows."""
        if self.digits is None:
            return to_float(exact(value)) if isinstance(value, str) else float(value)
        import mpmath

        if _is_mpmath(value) or isinstance(value, complex):
            return mpmath.mpmathify(value)
        rational = approximation(exact(value), self.digits + 5)
        with mpmath.workdps(self.digits):
            return mpmath.mpf(rational.numerator) / rational.denominator

    def array(self, values: Any) -> Array:
        """Convert nested lists of exact numbers."""
        source = np.array(values, dtype=object)
        converted = [self.number(value) for value in source.flat]
        return np.array(converted, dtype=self.dtype).reshape(source.shape)

    def state(self, values: Any, what: str = "y0") -> Array:
        """Convert a user's vector, which may be complex, and check that it is finite."""
        try:
            if self.digits is None:
                state = np.array(values, dtype=complex if np.iscomplexobj(values) else float)
            else:
                state = self.array(values)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a list of finite numbers.") from None
        if state.ndim > 1:
            raise InputError(f"{what} must be one-dimensional, but has shape {state.shape}.")
        if not is_finite(state):
            raise InputError(f"{what} must be finite, but holds NaN or infinity.")
        return np.atleast_1d(state)

    def coefficients(self, record: Record) -> Any:
        """Return the record's tree of coefficients in working numbers."""

        def convert(text: Any, decimal: Any) -> Any:
            if isinstance(text, dict):
                return {key: convert(text[key], decimal[key]) for key in text}
            if isinstance(text, list):
                return list(map(convert, text, decimal))
            is_number = isinstance(text, str) and not isinstance(decimal, str)
            return self.number(text) if is_number else decimal

        return (
            record.decimals
            if self.digits is None
            else convert(record.coefficients, record.decimals)
        )


def _is_mpmath(value: Any) -> bool:
    return type(value).__module__.startswith("mpmath")


def is_finite(values: Array) -> bool:
    if values.dtype == object:
        return all(value - value == 0 for value in values.flat)
    # The sum of squares is the quicker test, but it can overflow by itself.
    return bool(abs(np.vdot(values, values)) < np.inf or np.isfinite(values).all())


def as_floats(values: Array) -> Array:
    """Return an array of mpmath numbers as floats; any other is unchanged."""
    if values.dtype != object:
        return values
    converted = values.astype(complex)
    return converted if converted.imag.any() else converted.real.copy()
