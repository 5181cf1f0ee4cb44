"""Constant mass matrices."""

from typing import TYPE_CHECKING, Any

from stepsmith.methods import InputError
from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._settings import Array

if TYPE_CHECKING:
    from stepsmith.runtime._system import System


class Mass:
    """The matrix M of M y' = f(t, y)."""

    def __init__(self, system: "System", matrix: Any) -> None:
        self._system, self.matrix = system, system.matrix(matrix, "mass")
        self.is_singular = False
        try:
            self._solve = system.factorise(self.matrix.copy())
        except StepFailure:
            raise InputError("The mass matrix is singular.") from None

    def times(self, vector: Array) -> Array:
        product: Array = self.matrix @ vector
        return product

    def slope(self, t: Any, y: Array) -> Array:
        return self._solve(self._system.f(t, y))
