"""The characteristic polynomial, which is all that the stability code knows of a method."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from stepsmith.methods._errors import InputError
from stepsmith.methods._numbers import (
    Number,
    exact,
    free_symbols,
    from_sympy,
    is_zero,
    tidy,
    to_sympy,
)


@dataclass(frozen=True, init=False)
class CharacteristicPolynomial:
    """Φ(ζ, z) = Σ coefficients[j][m] ζ^j z^m, whose roots ζ amplify a step of y' = λy at z = hλ.

    `tolerance` is None for an exact method. For a rounded one it is the margin by which a root
    may lie outside the unit circle and still count as on it.

    >>> CharacteristicPolynomial([[-1], [1, -1]]).as_expr()
    -z*zeta + zeta - 1
    """

    coefficients: tuple[tuple[Number, ...], ...]
    tolerance: float | None

    def __init__(self, coefficients: Iterable[Iterable[Any]], tolerance: float | None = None):
        terms = {
            (j, m): number
            for j, row in enumerate(coefficients)
            for m, value in enumerate(row)
            if not is_zero(number := exact(value))
        }
        if not terms:
            raise InputError("The characteristic polynomial is zero.")
        rows, columns = (range(max(powers) + 1) for powers in zip(*terms, strict=True))
        table = tuple(tuple(terms.get((j, m), Fraction(0)) for m in columns) for j in rows)
        object.__setattr__(self, "coefficients", table)
        object.__setattr__(self, "tolerance", tolerance)

    @classmethod
    def from_expr(
        cls, expression: Any, zeta: Any, z: Any, tolerance: float | None = None
    ) -> "CharacteristicPolynomial":
        """Build Φ from a sympy polynomial in the symbols `zeta` and `z`."""
        import sympy

        poly = sympy.Poly(expression, zeta, z)
        terms = {powers: tidy(from_sympy(value)) for powers, value in poly.terms()}
        rows, columns = (range(max(degree, 0) + 1) for degree in poly.degree_list())
        return cls([[terms.get((j, m), 0) for m in columns] for j in rows], tolerance)

    @property
    def degree(self) -> int:
        """The degree in ζ."""
        return len(self.coefficients) - 1

    @property
    def free_symbols(self) -> frozenset[Any]:
        """The parameters that have no value yet."""
        return free_symbols(value for row in self.coefficients for value in row)

    def as_expr(self, zeta: Any = None, z: Any = None) -> Any:
        """Return Φ as a sympy expression, by default in the symbols `zeta` and `z`."""
        import sympy

        zeta = sympy.Symbol("zeta") if zeta is None else zeta
        return sympy.expand(sum(value * zeta**j for j, value in enumerate(self._at(z))))

    def companion_matrix(self, z: Any = None) -> Any:
        """Return the sympy matrix that advances the history (oldest first) by one step."""
        import sympy

        *lower, top = self._at(z)
        if top == 0:
            raise InputError(f"The step has no solution at z = {z}: that is a pole.")
        size = self.degree
        return sympy.Matrix(
            size,
            size,
            lambda i, j: sympy.cancel(-lower[j] / top) if i == size - 1 else int(j == i + 1),
        )

    def _at(self, z: Any) -> list[Any]:
        import sympy

        if z is None:
            z = sympy.Symbol("z")
        elif not isinstance(z, sympy.Basic | complex):
            z = to_sympy(exact(z))
        return [sum(to_sympy(c) * z**m for m, c in enumerate(row)) for row in self.coefficients]

    def __str__(self) -> str:
        return str(self.as_expr())
