"""Methods that are no update equations, run on a structure by their own steppers."""

from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.methods._structure import first_order_jacobian, first_order_mass
from stepsmith.runtime._kinds import make_stepper
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._structure import StructuralModel, StructuralStepper
from stepsmith.runtime._system import System

_LARGEST_DENSE_INVERSE = 2000


class FirstOrderStepper(StructuralStepper):
    """Steps y = (d, v). For a method that takes no mass matrix, M is inverted."""

    def __init__(
        self, record: Record, model: StructuralModel, y0: Array, settings: Settings
    ) -> None:
        super().__init__(model, y0, settings, record.properties["order"])
        try:
            self._start(record, first_order_mass(model.mass), None)
        except NotApplicableError:
            if (inverse := _inverse(model)) is None:
                raise
            self._start(record, None, inverse)

    def _start(self, record: Record, mass: Any, inverse: Any) -> None:
        model, size = self.model, self.model.size

        def scaled(value: Any) -> Any:
            return value if inverse is None or value is None else inverse @ value

        def f(t: Any, y: Array) -> Array:
            return np.concatenate([y[size:], scaled(model.net_force(t, y[:size], y[size:]))])

        def jac(t: Any, y: Array) -> Any:
            return first_order_jacobian(scaled(model.tangent(y[:size])), scaled(model.damping))

        self._system = System(f, self.y, model.arithmetic, jac=jac, mass=mass)
        self._system.restart(0.0, model.span)
        self._inner = make_stepper(record, self._system, self.y, self.settings)

    def advance(self, t: Any, h: Any) -> Array:
        try:
            self._inner.attempt(t, h)
            self._inner.accept()
        finally:
            self.model.nlu, self._system.nlu = self.model.nlu + self._system.nlu, 0
        return self._inner.y


def _inverse(model: StructuralModel) -> Any:
    """Return the inverse of a mass that is lumped or small, and otherwise None."""
    mass, diagonal = model.mass, model.mass.diagonal()
    if not diagonal.all():
        return None
    if sparse.issparse(mass) and mass.count_nonzero() == model.size:
        return sparse.diags_array(1 / diagonal, format="csr")
    if model.size > _LARGEST_DENSE_INVERSE:
        return None
    return model.factorise(mass.copy())(np.eye(model.size))
