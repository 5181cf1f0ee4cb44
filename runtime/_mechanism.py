"""A multibody system as an index-2 problem in y = (q, v) and z = λ."""

from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.methods import InputError, Multibody
from stepsmith.runtime._arithmetic import Arithmetic
from stepsmith.runtime._differences import rate_of_change
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._index_two import IndexTwo
from stepsmith.runtime._linear import Solve, factorise
from stepsmith.runtime._newton import to_round_off
from stepsmith.runtime._settings import Array, Settings

_DENSE_UP_TO = 100


class Mechanism(IndexTwo):
    """q' = v, M v' = f − Gᵀλ, 0 = G v + ∂g/∂t, with `bodies` coordinates and `joints` constraints.

    If x0 has room for twice as many multipliers this is the form of Gear, Gupta and Leimkuhler:
    q' = v + Gᵀμ, and g = 0 is imposed as well. If `projects`, half-explicit steps end on g = 0.
    """

    higher_index = (
        "The constraints are redundant at the initial position: the gradient needs full row rank."
    )

    def __init__(self, body: Multibody, bodies: int, joints: int, x0: Array, **more: Any) -> None:
        self._body, self._bodies, self._joints = body, bodies, joints
        self._projects, self._imposes = more.pop("projects"), len(x0) > 2 * bodies + joints
        super().__init__(body.force, body.constraint, 2 * bodies, x0, Arithmetic(), **more)
        self._constant = None if callable(body.mass) else self._matrix(body.mass, bodies, "mass")
        self._latest: tuple[Any, Any, Any] = (None, None, None)

    def _matrix(self, value: Any, rows: int, what: str) -> Any:
        try:
            matrix = value if sparse.issparse(value) else np.array(value, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a matrix of real numbers.") from None
        if self._bodies <= _DENSE_UP_TO and not isinstance(matrix, np.ndarray):
            matrix = matrix.toarray().astype(float)
        if matrix.shape != (rows, self._bodies):
            raise InputError(
                f"{what} has shape {matrix.shape}, but {rows, self._bodies} is needed."
            )
        return matrix

    def _mass(self, t: Any, q: Array) -> Any:
        if self._constant is not None:
            return self._constant.copy()
        return self._matrix(self.call(self._body.mass, t, q), self._bodies, "mass")

    def _gradient(self, t: Any, q: Array) -> Any:
        """Return G. Each is needed twice in a row, so the latest is kept."""
        key = q.tobytes()
        if self._latest[0] != t or self._latest[1] != key:
            value = self.call(self._body.gradient, t, q)
            self._latest = t, key, self._matrix(value, self._joints, "gradient")
        return self._latest[2]

    def _force(self, t: Any, q: Array, v: Array) -> Array:
        self.nfev += 1
        return self.checked(self.call(self._body.force, t, q, v), self._bodies, "force")

    def _position(self, t: Any, q: Array) -> Array:
        return self.checked(self.call(self._body.constraint, t, q), self._joints, "constraint")

    def _velocity(self, t: Any, q: Array, v: Array) -> Array:
        value: Array = self._gradient(t, q) @ v
        if self._body.rate is not None:
            value += self.checked(self.call(self._body.rate, t, q), self._joints, "rate")
        return value

    def field(self, t: Any, y: Array, z: Array) -> Array:
        q, v = y[: self._bodies], y[self._bodies :]
        normals = self._gradient(t, q).T
        acceleration = factorise(self._mass(t, q))(
            self._force(t, q, v) - normals @ z[: self._joints]
        )
        return np.concatenate(
            (v + normals @ z[self._joints :] if self._imposes else v, acceleration)
        )

    def constraint(self, t: Any, y: Array) -> Array:
        q, v = y[: self._bodies], y[self._bodies :]
        value = self._velocity(t, q, v)
        return np.concatenate((value, self._position(t, q))) if self._imposes else value

    def _saddle(self, mass: Any, column: Any, row: Any) -> Solve:
        """Factorise [[M, columnᵀ], [row, 0]]."""
        if not (isinstance(mass, np.ndarray) and isinstance(row, np.ndarray)):
            mass, column, row = map(sparse.coo_array, (mass, column, row))
            return self.factorise(sparse.block_array([[mass, column.T], [row, None]]))
        n = self._bodies
        matrix = np.zeros((n + self._joints, n + self._joints), order="F")
        matrix[:n, :n], matrix[:n, n:], matrix[n:, :n] = mass, column.T, row
        return self.factorise(matrix)

    def stage(self, t: Any, y: Array, z: Array, end: Any, base: Array, gamma: Any) -> Any:
        """The constraint is linear in λ, so a stage is one linear solve."""
        n = self._bodies
        q, v = y[:n], y[n:]
        here, ahead = self._gradient(t, q), base[:n] + gamma * v
        right = np.concatenate(
            (self._force(t, q, v), self._velocity(end, ahead, base[n:]) / -gamma)
        )
        solution = self._saddle(self._mass(t, q), here, self._gradient(end, ahead))(right)
        return np.concatenate((v, solution[:n])), solution[n:]

    def project(self, t: Any, y: Array, z: Any = None) -> Array:
        """Move q and then v onto their constraints, by the least change in the metric of M."""
        n = self._bodies

        def linearise(q: Array, fresh: bool = True) -> Solve:
            gradient = self._gradient(t, q)
            solve = self._saddle(self._mass(t, q), gradient, gradient)
            return lambda right: solve(np.concatenate((np.zeros(n), right)))[:n]

        size = np.abs(y[:n]).max() or 1.0
        q = to_round_off(lambda x: self._position(t, x), y[:n], linearise, size=size)
        return np.concatenate((q, y[n:] - linearise(q)(self._velocity(t, q, y[n:]))))

    def finish(self, t: Any, y: Array) -> Array:
        return self.project(t, y) if self._projects else y

    def begin(self, x: Array, settings: Settings, correct: bool) -> Array:
        self._check_derivatives(x[: self._bodies])
        try:
            return super().begin(x, settings, correct)
        except StepFailure as failure:
            if failure.reason is Reason.SINGULAR:
                raise InputError("The mass matrix is singular at the initial position.") from None
            raise

    def _change_along(self, t: Any, q: Array, v: Array) -> Array:
        return rate_of_change(lambda dt: self._position(t + dt, q + dt * v), t, self)

    def _check_derivatives(self, q: Array) -> None:
        """A wrong G or ∂g/∂t would give the motion of another mechanism, without any sign."""
        direction = np.random.default_rng(0).uniform(0.5, 1, len(q)) * min(np.abs(q).max() or 1, 1)
        direction /= min(abs(self.span), 1)
        for t in (0.0, 0.3183 * self.span, 0.7391 * self.span):
            found = self._change_along(t, q, direction)
            given = self._velocity(t, q, direction)
            size = abs(self._gradient(t, q)) @ direction + np.abs(given)
            if np.any(np.abs(found - given) > 1e-3 * size + 1e-9 * size.max()):
                raise InputError(
                    "gradient and rate are not the derivatives of the constraint by q and t; "
                    "a constraint that depends on t needs a rate."
                )
