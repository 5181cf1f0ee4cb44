"""Rational functions of several symbols on flint polynomials, far quicker than sympy's."""

from collections.abc import Sequence
from typing import Any

import flint

from stepsmith.methods._balls import from_fmpq, to_fmpq
from stepsmith.methods._errors import LimitError
from stepsmith.methods._numbers import Number, to_sympy

MAX_TERMS = 20_000
_MOST_PRODUCTS = 20_000_000


def product(first: Any, second: Any) -> Any:
    """Multiply polynomials. flint cannot be interrupted, so sizes are checked beforehand."""
    if len(first) * len(second) > _MOST_PRODUCTS or len(found := first * second) > MAX_TERMS:
        raise LimitError(
            f"A polynomial in the symbols has over {MAX_TERMS:,} terms, which is the limit: "
            "give some of them values."
        )
    return found


class Quotient:
    """A ratio of polynomials in lowest terms. It mixes with ints."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Any, bottom: Any) -> None:
        if not bottom:
            raise ZeroDivisionError("division by a rational function that is zero")
        if not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def _like(self, other: Any) -> "Quotient":
        if isinstance(other, Quotient):
            return other
        constant = self.top.context().constant
        return Quotient(constant(other), constant(1))

    def __add__(self, other: Any) -> "Quotient":
        other = self._like(other)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top = product(self.top, theirs) + product(other.top, mine)
        return Quotient(top, product(mine, other.bottom))

    def __mul__(self, other: Any) -> "Quotient":
        other = self._like(other)
        return Quotient(product(self.top, other.top), product(self.bottom, other.bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Quotient":
        return Quotient(-self.top, self.bottom)

    def __sub__(self, other: Any) -> "Quotient":
        return self.__add__(-self._like(other))

    def __rsub__(self, other: Any) -> "Quotient":
        return (-self).__add__(other)

    def __rtruediv__(self, other: Any) -> "Quotient":
        return self._like(other).__truediv__(self)

    def __truediv__(self, other: Any) -> "Quotient":
        other = self._like(other)
        return self.__mul__(Quotient(other.bottom, other.top))

    def __bool__(self) -> bool:
        return bool(self.top)


class FunctionField:
    """The rational functions in which some values lie, and their `images` there.

    A radical is one more of the `generators`: arithmetic does not use its relations.
    """

    def __init__(self, values: Sequence[Number]) -> None:
        import sympy

        field, images = sympy.sfield([to_sympy(value) for value in values])
        self.generators: tuple[Any, ...] = field.symbols
        self.context = flint.fmpq_mpoly_ctx.get(("x", len(self.generators)), "lex")
        self.images = [
            Quotient(*(self._polynomial(part) for part in (image.numer, image.denom)))
            for image in images
        ]

    def _polynomial(self, terms: Any) -> Any:
        return self.context.from_dict({power: to_fmpq(value) for power, value in terms.items()})

    def reduced(self, poly: Any) -> Any:
        """Lower the powers of each generator that is the root of a rational, or of a polynomial."""
        for x, generator in zip(self.context.gens(), self.generators, strict=True):
            if generator.is_Pow and generator.base.is_Rational and generator.exp.is_Rational:
                poly %= x ** int(generator.exp.q) - to_fmpq(generator.base**generator.exp.p)
            elif type(generator).__name__ == "ComplexRootOf":
                poly %= sum(int(value) * x**k for (k,), value in generator.poly.terms())
        return poly

    def constant(self, value: Any) -> Quotient:
        return Quotient(self.context.constant(value), self.context.constant(1))

    def expanded(self, poly: Any) -> Any:
        """Return a polynomial as a sympy sum."""
        import sympy

        return sympy.Add(
            *(
                sympy.Mul(
                    to_sympy(from_fmpq(value)),
                    *(x ** int(n) for x, n in zip(self.generators, powers, strict=True) if n),
                )
                for powers, value in poly.terms()
            )
        )

    def factored(self, value: Quotient) -> Any:
        """Return a rational function as a sympy product."""
        import sympy

        (above, tops), (below, bottoms) = value.top.factor(), value.bottom.factor()
        powers = [*tops, *((factor, -n) for factor, n in bottoms)]
        scale = to_sympy(from_fmpq(above / below))
        return sympy.Mul(scale, *(self.expanded(factor) ** int(n) for factor, n in powers))
