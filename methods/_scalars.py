"""The arithmetic in which the coefficients of one method are judged.

Exact rationals, a number field, rational functions of the free symbols, or balls: the last for
rounded coefficients, and for exact ones that lie in no field that we can handle.
"""

import contextlib
import functools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import flint

from stepsmith.methods._balls import ball, midpoint, to_fmpq
from stepsmith.methods._errors import LimitError, NotApplicableError
from stepsmith.methods._field import MAX_FIELD_DEGREE, Element, embed, unembed
from stepsmith.methods._numbers import (
    Number,
    approximation,
    free_symbols,
    from_sympy,
    is_zero,
    sign,
    tidy,
    tolerance_for,
)
from stepsmith.methods._quotient import FunctionField

Vector: TypeAlias = list[Any]
Matrix: TypeAlias = list[Vector]
LinearMap: TypeAlias = Callable[[Vector], Vector]

BALL_TOLERANCE = 1e-100
_AMPLE_DIGITS, _WIDEST_DEFAULT = 12, 2e-5
_BALL_NOTE = (
    f"The coefficients lie in no number field of degree {MAX_FIELD_DEGREE} or less, "
    "so this was decided in ball arithmetic."
)


@functools.lru_cache(maxsize=64)
def _embedded(values: tuple[Number, ...]) -> dict[Number, Any]:
    return dict(zip(values, embed(values), strict=True))


class Scalars:
    """Exact arithmetic over the rationals or a number field, and the base of the others."""

    tolerance: float | None = None
    #: Whether the tolerance is our choice, not the user's.
    is_default = False
    note = ""
    #: The largest value that `vanishes` has accepted.
    largest_residual = 0.0

    def __init__(self, values: Sequence[Number]) -> None:
        self._images = _embedded(tuple(values))
        rational = not any(isinstance(value, Element) for value in self._images.values())
        self.matrix_type: Any = flint.fmpq_mat if rational else None

    def vector(self, values: Iterable[Number]) -> Vector:
        """Return the images of some of the values that this arithmetic was made for."""
        return [self._images[value] for value in values]

    def ratio(self, top: Any, bottom: int = 1) -> Any:
        return to_fmpq(top) / bottom

    def number(self, value: Any) -> Number:
        return unembed(value)

    def size(self, value: Any) -> float:
        try:
            return abs(float(value))
        except OverflowError:
            return math.inf

    def is_zero(self, value: Any) -> bool:
        return not value

    def vanishes(self, residual: Any) -> bool:
        """Decide a condition, and remember how nearly it held."""
        return self.is_zero(residual)

    def sign(self, value: Any) -> int:
        return 0 if self.is_zero(value) else 1 if value > 0 else -1

    def linear_map(self, rows: Matrix) -> LinearMap:
        if make := self.matrix_type:
            matrix = make(rows)
            return lambda vector: (matrix * make(len(vector), 1, vector)).entries()
        sparse = [[(j, value) for j, value in enumerate(row) if value] for row in rows]
        zero = self.ratio(0)
        return lambda vector: [sum((v * vector[j] for j, v in row), zero) for row in sparse]

    def pivot(self, column: Vector) -> int | None:
        """Return the place of an entry that is fit to divide by, if there is one."""
        return next((i for i, value in enumerate(column) if not self.is_zero(value)), None)

    def inverse(self, matrix: Matrix) -> Matrix | None:
        """Return the inverse, or None if the matrix is singular."""
        size = len(matrix)
        if self.matrix_type is flint.fmpq_mat:
            rational = flint.fmpq_mat(matrix)
            return rational.inv().tolist() if rational.det() else None
        rows = [
            row + [self.ratio(int(i == j)) for j in range(size)] for i, row in enumerate(matrix)
        ]
        for k in range(size):
            below = self.pivot([row[k] for row in rows[k:]])
            if below is None:
                return None
            chosen, rows[k + below] = rows[k + below], rows[k]
            factor = 1 / chosen[k]
            chosen = [value * factor for value in chosen]
            rows = [[v - row[k] * p for v, p in zip(row, chosen, strict=True)] for row in rows]
            rows[k] = chosen
        return [row[size:] for row in rows]


class _Balls(Scalars):
    """Ball arithmetic, in which a value within the tolerance counts as zero."""

    tolerance: float

    def __init__(self, values: Sequence[Number], tolerance: float, note: str = "") -> None:
        self.tolerance, self.note, self._limit = tolerance, note, flint.arb(tolerance)
        self._images = {value: ball(value, flint.ctx.prec) for value in values}
        self.matrix_type = flint.arb_mat

    def ratio(self, top: Any, bottom: int = 1) -> Any:
        return flint.arb(super().ratio(top, bottom))

    def number(self, value: Any) -> Number:
        return Fraction(0) if value.contains(0) else midpoint(value)

    def is_zero(self, value: Any) -> bool:
        size = abs(value)
        if size.rad() > self._limit and not size > self._limit:
            raise LimitError("The coefficients are too large to be judged against this tolerance.")
        return not size > self._limit

    def vanishes(self, residual: Any) -> bool:
        if not self.is_zero(residual):
            return False
        if not residual.contains(0):
            self.largest_residual = max(self.largest_residual, self.size(residual))
        return True

    def pivot(self, column: Vector) -> int | None:
        best = max(range(len(column)), key=lambda i: self.size(column[i]))
        return None if self.is_zero(column[best]) else best


class Functions(Scalars):
    """Rational functions. A condition holds if it does for all values of the symbols."""

    def __init__(self, values: Sequence[Number]) -> None:
        self.field, self.matrix_type = FunctionField(values), None
        self._images = dict(zip(values, self.field.images, strict=True))
        self._has_radicals = not all(x.is_Symbol for x in self.field.generators)

    def ratio(self, top: Any, bottom: int = 1) -> Any:
        return self.field.constant(super().ratio(top, bottom))

    def number(self, value: Any) -> Number:
        found = from_sympy(self.field.factored(value))
        return tidy(found) if self._has_radicals else found

    def size(self, value: Any) -> float:
        return math.inf

    def is_zero(self, value: Any) -> bool:
        return not value or (self._has_radicals and is_zero(self.field.expanded(value.top)))

    def sign(self, value: Any) -> int:
        number = self.number(value)
        if names := ", ".join(sorted(map(str, free_symbols([number])))):
            raise NotApplicableError(f"Give a value to {names} first, with the method's subs().")
        return sign(number)


@contextlib.contextmanager
def scalars(
    values: Iterable[Number], digits: int | None = None, tolerance: float | None = None
) -> Iterator[Scalars]:
    """Choose the arithmetic for these values. Its precision holds only inside the block."""
    distinct = list(dict.fromkeys(values))
    limit, note = tolerance_for(digits, tolerance), ""
    found: Scalars | None = None
    if free_symbols(distinct):
        found = Functions(distinct)
    elif limit is None:
        try:
            found = Scalars(distinct)
        except LimitError:
            note = _BALL_NOTE
    elif tolerance is None and digits is not None:
        # The rounding of a large coefficient, as extrapolation has, can exceed the default.
        places = max(len(str(int(abs(approximation(value, 3))))) for value in distinct)
        slack = 10 if digits >= _AMPLE_DIGITS else 2
        limit = max(limit, min(float(f"{slack}e{places - digits}"), _WIDEST_DEFAULT))
    limit = limit or BALL_TOLERANCE
    with flint.ctx.workprec(192 + 2 * math.ceil(abs(math.log2(limit)))):
        found = found or _Balls(distinct, limit, note)
        found.is_default = tolerance is None and found.tolerance is not None
        yield found


def short_fraction(value: Fraction, tolerance: float) -> Fraction | None:
    """Return the short fraction that is improbably near to a rounded value, if there is one."""
    short = value.limit_denominator(max(int(tolerance**-0.4), 1))
    return short if abs(short - value) <= abs(value) * Fraction(tolerance) / 100 else None


def times(first: Vector, second: Vector) -> Vector:
    """Return the componentwise product."""
    return list(map(operator.mul, first, second))


def dot(first: Vector, second: Vector) -> Any:
    return sum(map(operator.mul, first, second))


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]
