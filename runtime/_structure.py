"""A structure as steppers see it, and what its steppers share."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.methods import InputError, LimitError, Structure
from stepsmith.methods._structure import as_matrix, as_vector, matrix_of, real_array
from stepsmith.runtime._arithmetic import Arithmetic, is_finite
from stepsmith.runtime._differences import Differences
from stepsmith.runtime._equilibrium import Equilibrium
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Interpolant, Stepper, polynomial_through
from stepsmith.runtime._system import Model

_MOST_DENSE_DIFFERENCES = 4000
_DIFFERENCE_FLOOR = 1e-6
_MASS_ITERATIONS = 200


class StructuralModel(Model):
    """M a + C v + f(d) = F(t) during one run, with its committed internal variables."""

    def __init__(
        self,
        structure: Structure,
        size: int,
        equilibrium: Equilibrium,
        after_step: Callable[..., Any] | None,
    ) -> None:
        super().__init__(Arithmetic())
        self.structure, self.size, self.looks_ahead = structure, size, True
        if after_step is not None and not callable(after_step):
            raise InputError("after_step must be a function of t, d and v.")
        self.equilibrium, self._after_step = equilibrium, after_step
        self.mass, self.damping, self.stiffness, pattern = (
            matrix_of(structure, key, size) for key in ("mass", "damping", "stiffness", "sparsity")
        )
        self._differences = Differences(size, pattern)
        self._load = structure.load
        if self._load is not None and not callable(self._load):
            self._load = as_vector(self._load, "load", size)
        # A copy lets commit work in place, and the same structure run again.
        self._variables = [] if structure.commit is None else [copy.deepcopy(structure.internal)]

    @property
    def internal(self) -> Any:
        return self._variables[0] if self._variables else None

    def _of_state(self, function: Any, d: Array) -> Any:
        return self.call(lambda _: function(d.copy(), *self._variables), 0.0)

    def _vector(self, value: Any, what: str) -> Array:
        vector: Array = real_array(value, f"What {what} returns")
        if vector.size != self.size or value is None:
            raise InputError(
                f"{what} returned shape {vector.shape}, but the model has {self.size} unknowns."
            )
        return vector.reshape(self.size)

    def force(self, d: Array) -> Array:
        """Return f(d). It may be the user's own array: do not keep it or change it."""
        if self.stiffness is not None:
            return self.stiffness @ d  # type: ignore[no-any-return]
        self.nfev += 1
        return self._vector(self._of_state(self.structure.force, d), "force")

    def load(self, t: Any) -> Array | None:
        """Return F(t), on the terms of `force`, or None if there is no load."""
        if callable(self._load):
            return self._vector(self.call(self._load, t), "load")
        return self._load  # type: ignore[no-any-return]

    def net_force(self, t: Any, d: Array, v: Array) -> Array:
        """Return F − C v − f(d)."""
        net = -self.force(d)
        if self.damping is not None:
            net -= self.damping @ v
        if (load := self.load(t)) is not None:
            net += load
        return net

    def tangent(self, d: Array) -> Any:
        if self.stiffness is not None:
            return self.stiffness
        self.njev += 1
        if self.structure.tangent is not None:
            return as_matrix(self._of_state(self.structure.tangent, d), "tangent", self.size)
        if self.structure.sparsity is None and self.size > _MOST_DENSE_DIFFERENCES:
            raise LimitError(
                f"Above {_MOST_DENSE_DIFFERENCES} unknowns, give tangent or its sparsity."
            )
        floor = max(np.abs(d).max() / 100, _DIFFERENCE_FLOOR)
        matrix = self._differences.jacobian(lambda x: self.force(x).copy(), d, floor)
        return as_matrix(matrix, "tangent", self.size)

    def acceleration(self, t: Any, d: Array, v: Array) -> Array:
        """Return the a that balances the forces; it is zero for unknowns without mass."""
        from scipy.sparse.linalg import cg

        net, diagonal = self.net_force(t, d, v), np.abs(self.mass.diagonal())
        if not is_finite(net):
            raise StepFailure(Reason.NOT_FINITE)
        massless = diagonal == 0
        scale = np.where(massless, 0.0, 1 / np.sqrt(diagonal + massless))
        scaling = sparse.diags_array(scale)
        matrix, right = scaling @ self.mass @ scaling, scale * net
        # Scaled mass matrices are well conditioned, so iterating saves a second factorisation.
        x = cg(matrix, right, rtol=1e-15, maxiter=_MASS_ITERATIONS)[0]
        if not np.linalg.norm(matrix @ x - right) <= 1e-14 * np.linalg.norm(right):
            x = self.factorise(matrix + sparse.diags_array(massless * 1.0))(right)
        return scale * x  # type: ignore[no-any-return]

    def converged(self, t: Any, y: Array) -> None:
        """Commit the internal variables, and tell the user of the step."""
        if not (self._variables or self._after_step):
            return
        if not is_finite(y):
            raise StepFailure(Reason.NOT_FINITE)
        d, v = y[: 2 * self.size].reshape(2, -1)
        if self._variables:
            new = self._of_state(self.structure.commit, d)
            if new is None:
                raise InputError("commit must return the new internal variables.")
            self._variables = [new]
        if self._after_step:
            self._after_step(self.time(t), d.copy(), v.copy(), *self._variables)


class StructuralStepper(Stepper):
    """A fixed-step method whose `y` is d and v, and then a if the method has it."""

    model: StructuralModel

    def __init__(self, model: StructuralModel, y0: Array, settings: Settings, order: int) -> None:
        super().__init__(model, y0, settings)
        self.order, self._old = order, y0

    @property
    def last_finite(self) -> Array:
        return self.y if is_finite(self.y) else self._old

    @abstractmethod
    def advance(self, t: Any, h: Any) -> Array:
        """Take a step and return the new `y`. No step is rejected, so it may move its history."""

    def attempt(self, t: Any, h: Any) -> float:
        self._h, self._old, self._new = h, self.y, self.advance(t, h)
        self.model.converged(t + h, self._new)
        return 0.0

    def accept(self) -> None:
        self.y = self._new

    def interpolant(self) -> Interpolant:
        # A cubic would carry the large h·v of unresolved modes into d, so order 2 gets a line.
        line = polynomial_through([0, 1], [self._old, self.y])
        if self.order <= 2:
            return line
        size, h, ends = self.model.size, self._h, np.array([self._old, self.y]).T
        data = np.hstack([ends[:-size], h * ends[size:]])

        def hermite(s: Array) -> Array:
            rise, r = s * s * (3 - 2 * s), 1 - s
            values = data @ np.array([1 - rise, rise, s * r * r, -s * s * r])
            slopes = np.array([-6 * s * r, 6 * s * r, r * (1 - 3 * s), s * (3 * s - 2)])
            return np.vstack([values, data[-size:] @ slopes / h])

        return hermite


def combined(terms: list[tuple[Array, Any]]) -> Any:
    """Return Σ weights ⊗ matrix, which is sparse if every matrix is."""
    if all(sparse.issparse(matrix) for _, matrix in terms):
        parts = [
            matrix * weights.item() if weights.size == 1 else sparse.kron(weights, matrix, "csr")
            for weights, matrix in terms
        ]
    else:
        dense = ((w, m.toarray() if sparse.issparse(m) else m) for w, m in terms)
        parts = [m * w.item() if w.size == 1 else np.kron(w, m) for w, m in dense]
    return sum(parts[1:], parts[0])
