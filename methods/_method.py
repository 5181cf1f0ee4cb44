"""What every kind of method has in common."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from stepsmith.methods._errors import InputError
from stepsmith.methods._numbers import Number, exact, free_symbols
from stepsmith.methods._polynomial import CharacteristicPolynomial

_M = TypeVar("_M", bound="Method")


@dataclass(frozen=True, init=False, repr=False)
class Method(ABC):
    """An immutable method with exact coefficients. The name takes no part in equality.

    `digits` is None if the coefficients were given exactly. If any was a decimal it is the
    number of significant digits that they show, and decisions are made against a tolerance.
    """

    kind: ClassVar[str]
    #: 1 for a method for y' = f, 2 for a method for y'' = f.
    equation_order: ClassVar[int] = 1

    name: str | None = field(compare=False)
    digits: int | None

    @abstractmethod
    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Return Φ(ζ, z), or raise NotApplicableError with the reason that there is none."""

    @abstractmethod
    def latex(self) -> str:
        """Return the method as LaTeX, for math mode."""

    @abstractmethod
    def _numbers(self) -> Iterable[Number]:
        """Yield every coefficient."""

    @abstractmethod
    def _substituted(self: _M, values: Mapping[str, Number]) -> _M:
        """Return the method with numbers in place of the named symbols."""

    def amplification_matrix(self, z: Any = None) -> Any:
        """Return the sympy matrix of one step on y' = λy at z = hλ, by default a symbol."""
        return self.characteristic_polynomial().companion_matrix(z)

    @property
    def free_symbols(self) -> frozenset[Any]:
        """The parameters that have no value yet."""
        return free_symbols(self._numbers())

    def subs(self: _M, values: Mapping[Any, Any] | None = None, /, **named: Any) -> _M:
        """Give values to parameters, by symbol or by name. A decimal means what it says."""
        given = {str(key): exact(value) for key, value in {**(values or {}), **named}.items()}
        unknown = set(given) - {str(symbol) for symbol in self.free_symbols}
        if unknown:
            raise InputError(f"The method has no parameter {', '.join(sorted(unknown))}.")
        return self._substituted(given)

    def named(self: _M, name: str | None) -> _M:
        """Return the same method under another name."""
        renamed = copy.copy(self)
        renamed._set(name=name)
        return renamed

    def _set(self, **fields: Any) -> None:
        """Fill fields of a frozen value that is still being made."""
        for key, value in fields.items():
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        body = str(self)
        return body if self.name is None else self.name + (":\n" if "\n" in body else ": ") + body

    @abstractmethod
    def __str__(self) -> str: ...

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def require_method(value: Any) -> Method:
    """Return `value` if it is a method; below the catalog, names are not understood."""
    if isinstance(value, Method):
        return value
    hint = f": use catalog.load({value!r})" if isinstance(value, str) else ""
    raise InputError(f"A method is needed here, not {type(value).__name__}{hint}.")
