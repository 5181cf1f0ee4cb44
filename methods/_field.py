"""Fast exact arithmetic in real number fields Q(θ), on flint polynomials."""

import functools
import itertools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import flint

from stepsmith.methods._balls import ball, from_fmpq, midpoint, to_fmpq
from stepsmith.methods._errors import LimitError
from stepsmith.methods._numbers import Number, from_sympy, to_sympy

MAX_FIELD_DEGREE = 48
_MAX_ALGEBRA_DIMENSION = 128


class Element:
    """A member of a `Field`. It mixes with ints and `fmpq`, and compares exactly."""

    __slots__ = ("field", "poly")

    def __init__(self, field: "Field", poly: Any) -> None:
        self.field, self.poly = field, poly

    def __add__(self, other: Any) -> "Element":
        return Element(self.field, self.poly + _poly(other))

    def __sub__(self, other: Any) -> "Element":
        return Element(self.field, self.poly - _poly(other))

    def __rsub__(self, other: Any) -> "Element":
        return Element(self.field, _poly(other) - self.poly)

    def __neg__(self) -> "Element":
        return Element(self.field, -self.poly)

    def __mul__(self, other: Any) -> "Element":
        return Element(self.field, self.poly * _poly(other) % self.field.modulus)

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Any) -> "Element":
        if not self:
            raise ZeroDivisionError("division by zero in a number field")
        inverse = self.poly.xgcd(self.field.modulus)[1]
        return Element(self.field, inverse).__mul__(other)

    def __truediv__(self, other: Any) -> "Element":
        return self * (1 / other if isinstance(other, Element) else 1 / flint.fmpq(other))

    def __pow__(self, exponent: int) -> "Element":
        base = self if exponent >= 0 else 1 / self
        return math.prod([base] * abs(exponent), start=Element(self.field, flint.fmpq_poly([1])))

    def __bool__(self) -> bool:
        return not self.poly.is_zero()

    def __eq__(self, other: object) -> bool:
        return not self - other

    def __hash__(self) -> int:
        return hash(tuple(self.poly.coeffs()))

    def __lt__(self, other: Any) -> bool:
        return self.__sub__(other)._estimate(2) < 0

    def __gt__(self, other: Any) -> bool:
        return self.__sub__(other)._estimate(2) > 0

    def __abs__(self) -> "Element":
        return -self if self < 0 else self

    def __float__(self) -> float:
        return float(self._estimate(100))

    def enclosure(self, bits: int) -> Any:
        with flint.ctx.workprec(bits):
            return flint.arb_poly(self.poly.coeffs())(self.field.theta(bits))

    def _estimate(self, accuracy: int) -> Fraction:
        bits = 128
        while self and (value := self.enclosure(bits)).rel_accuracy_bits() < accuracy:
            bits *= 2
        return midpoint(value) if self else Fraction(0)


def _poly(value: Any) -> Any:
    if isinstance(value, Element):
        return value.poly
    return to_fmpq(value) if isinstance(value, Fraction) else value


class Field:
    """The field that some radicals, polynomial roots and cosines of rational angles generate."""

    def __init__(self, generators: Iterable[Any]) -> None:
        self.modulus: Any = flint.fmpq_poly([0, 1])
        self._theta: Any = to_sympy(0)
        self._thetas: dict[int, Any] = {}
        self._images: dict[Any, Any] = {}
        for generator in generators:
            self._adjoin(generator)

    @property
    def degree(self) -> int:
        return int(self.modulus.degree())

    def theta(self, bits: int) -> Any:
        if bits not in self._thetas:
            self._thetas[bits] = ball(self._theta, bits)
        return self._thetas[bits]

    def element(self, value: Number) -> Element:
        if isinstance(value, Fraction | int) or value.is_Rational:
            return Element(self, flint.fmpq_poly([to_fmpq(value)]))
        if value in self._images:
            return Element(self, self._images[value])
        if value.is_Add:
            return sum(map(self.element, value.args), self.element(0))
        if value.is_Mul:
            return math.prod(map(self.element, value.args), start=self.element(1))
        if value.is_Pow and value.exp.is_Integer:
            return self.element(value.base) ** int(value.exp)
        if value.is_Pow:
            return Element(self, self._images[_radical(value)]) ** int(value.exp.p)
        sine, cosine = map(self.element, _sine_and_cosine(value))
        return sine / cosine if type(value).__name__ == "tan" else cosine / sine

    def number(self, element: Element) -> Number:
        """Write an element in the generators again, with the simplest products that will do."""
        if element.poly.degree() < 1:  # the basis is costly in a large field
            return from_fmpq(element.poly[0])
        products, inverse = self._basis
        weights = inverse * flint.fmpq_mat(self.degree, 1, self._coordinates(element.poly))
        terms = zip(weights.entries(), products, strict=True)
        return from_sympy(sum(to_sympy(from_fmpq(weight)) * product for weight, product in terms))

    @functools.cached_property
    def _basis(self) -> tuple[list[Any], Any]:
        basis = [(to_sympy(1), self.element(1))]
        for expression, element in basis:
            for generator, image in self._images.items():
                candidate = (expression * generator, element * Element(self, image))
                rows = [self._coordinates(e.poly) for _, e in [*basis, candidate]]
                if len(basis) < self.degree and flint.fmpq_mat(rows).rank() > len(basis):
                    basis.append(candidate)
        matrix = flint.fmpq_mat([self._coordinates(element.poly) for _, element in basis])
        return [expression.expand() for expression, _ in basis], matrix.transpose().inv()

    def _coordinates(self, poly: Any) -> list[Any]:
        return [poly[i] for i in range(self.degree)]

    def _equation(self, generator: Any) -> list[Any]:
        """Return the lower coefficients of a monic polynomial over this field with that root."""
        if generator.is_Pow:
            zeros = [flint.fmpq_poly()] * (int(generator.exp.q) - 1)
            return [-self.element(generator.base).poly, *zeros]
        if type(generator).__name__ == "ComplexRootOf":
            poly = flint.fmpq_poly([int(c) for c in reversed(generator.poly.all_coeffs())])
        else:
            turn = _turns(generator)
            if turn.q > 20 * MAX_FIELD_DEGREE:
                raise _too_large()
            poly = flint.fmpq_poly(flint.fmpz_poly.cos_minpoly(int(turn.q)))
            poly = poly(flint.fmpq_poly([0, 2]))
        return [flint.fmpq_poly([c / poly[poly.degree()]]) for c in poly.coeffs()[:-1]]

    def _adjoin(self, generator: Any) -> None:
        """Find a primitive element of K[x]/(g), then keep the factor that vanishes at its value."""
        equation = self._equation(generator)
        size = self.degree * len(equation)
        if size > _MAX_ALGEBRA_DIMENSION:
            raise _too_large()
        zero, theta = flint.fmpq_poly(), flint.fmpq_poly([0, 1]) % self.modulus

        def columns(members: list[list[Any]]) -> Any:
            rows = [[c for part in member for c in self._coordinates(part)] for member in members]
            return flint.fmpq_mat(rows).transpose()

        def times(member: list[Any], shift: int) -> list[Any]:
            parts = zip([zero, *member], member, equation, strict=False)
            return [(a + shift * theta * b - member[-1] * g) % self.modulus for a, b, g in parts]

        one = [zero + 1] + [zero] * (len(equation) - 1)
        for shift in range(1, 20):
            powers = list(itertools.accumulate([shift] * size, times, initial=one))
            if (matrix := columns(powers[:-1])).rank() == size:
                break
        else:
            raise _too_large()
        solution = matrix.solve(columns([powers[-1], [theta, *one[1:]], times(one, 0)]))
        top, old_theta, image = map(flint.fmpq_poly, solution.transpose().tolist())
        self._theta, self._thetas = generator + shift * self._theta, {}
        factors = [f for f, _ in (flint.fmpq_poly([0] * size + [1]) - top).factor()[1]]
        bits = 128
        while len(factors) > 1:
            factors = [f for f in factors if Element(self, f).enclosure(bits).contains(0)]
            bits *= 2
        self.modulus = factors[0]
        if self.degree > MAX_FIELD_DEGREE:
            raise _too_large()
        old_theta %= self.modulus
        self._images = {g: p(old_theta) % self.modulus for g, p in self._images.items()}
        self._images[generator] = image % self.modulus


def _too_large() -> LimitError:
    return LimitError(
        f"The coefficients lie in no number field of degree {MAX_FIELD_DEGREE} or less."
    )


def _radical(power: Any) -> Any:
    import sympy

    return sympy.Pow(power.base, sympy.Rational(1, power.exp.q), evaluate=False)


def _sine_and_cosine(value: Any) -> tuple[Any, Any]:
    import sympy

    return sympy.sin(value.args[0]), sympy.cos(value.args[0])


def _turns(value: Any) -> Any:
    """Return t such that a sine or cosine equals cos(2πt)."""
    import sympy

    turn = value.args[0] / (2 * sympy.pi)
    return turn if type(value).__name__ == "cos" else sympy.Rational(1, 4) - turn


def _generators(value: Any) -> list[Any]:
    """List the irrational building blocks of `value`, inner ones first."""
    if isinstance(value, Fraction | int) or value.is_Rational:
        return []
    name = type(value).__name__
    if value.is_Add or value.is_Mul:
        return [generator for part in value.args for generator in _generators(part)]
    if value.is_Pow and value.exp.is_Rational:
        return _generators(value.base) + ([] if value.exp.is_Integer else [_radical(value)])
    if name == "ComplexRootOf" or (name in ("sin", "cos") and _turns(value).is_Rational):
        return [value]
    if name in ("tan", "cot"):
        return [generator for part in _sine_and_cosine(value) for generator in _generators(part)]
    raise LimitError(f"{value} is not an algebraic number.")


@functools.lru_cache(maxsize=128)
def _field(generators: tuple[Any, ...]) -> Field | None:
    try:
        return Field(generators)
    except LimitError:
        return None  # remembered, because finding it out is the slow part


def embed(values: Iterable[Number]) -> list[Any]:
    """Return the values as `fmpq` if all are rational, and else as Elements of one field.

    Raises LimitError if they are not algebraic, or the degree is above MAX_FIELD_DEGREE.
    """
    values = list(values)
    generators = tuple(dict.fromkeys(g for value in values for g in _generators(value)))
    if not generators:
        return [to_fmpq(value) for value in values]
    field = _field(generators)
    if field is None:
        raise _too_large()
    return [field.element(value) for value in values]


def unembed(value: Any) -> Number:
    """Return an `fmpq`, an int or an Element as an exact number."""
    return value.field.number(value) if isinstance(value, Element) else from_fmpq(flint.fmpq(value))


def enclosure(value: Any, bits: int) -> Any:
    """Return a ball around an `fmpq`, an int or an Element."""
    if isinstance(value, Element):
        return value.enclosure(bits)
    with flint.ctx.workprec(bits):
        return flint.arb(value)
