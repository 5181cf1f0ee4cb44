"""Semi-explicit equations of index 2, as steppers see them."""

from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.methods import InputError, NotApplicableError
from stepsmith.runtime._arithmetic import Arithmetic, as_floats, is_finite
from stepsmith.runtime._consistent import require_near
from stepsmith.runtime._differences import rate_of_change
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve
from stepsmith.runtime._newton import to_round_off
from stepsmith.runtime._rank import regular_solver, times
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._system import System

REMEDY = "set make_consistent to start from there"


class IndexTwo(System):
    """y' = f(t, y, z), 0 = g(t, y), as M x' = (f, g) for x = (y, z), where y has `n` entries."""

    higher_index = (
        "The problem does not have index 2 at the initial values, as ∂g/∂y·∂f/∂z is singular: "
        "differentiate the constraints, remove redundant ones, or give a better z0."
    )

    def __init__(
        self,
        f: Any,
        g: Any,
        n: int,
        x0: Array,
        arithmetic: Arithmetic,
        jac: Any = None,
        **more: Any,
    ) -> None:
        self.n, self._f, self._g = n, f, g
        is_differential = (np.arange(len(x0)) < n).astype(float)
        mass = sparse.diags_array(is_differential) if len(x0) > 100 else np.diag(is_differential)
        stacked = (lambda t, x, *args: jac(t, x[:n], x[n:], *args)) if callable(jac) else jac
        super().__init__(f, x0, arithmetic, mass=mass, jac=stacked, **more)
        #: ∂f/∂z from the latest Jacobian, and the moduli of its entries.
        self.by_z: Any = None
        self._pull: Any = None
        self._stage_solve: Solve | None = None

    def checked(self, value: Any, size: int, what: str) -> Array:
        """Return what a user's function gave as a vector of this size."""
        array = np.array(value, ndmin=1)
        if array.shape != (size,):
            raise InputError(f"{what} returned shape {array.shape}, but ({size},) is needed.")
        if array.dtype == self.dtype:
            return array
        if not np.can_cast(array.dtype, self.dtype):
            raise InputError(f"{what} must return numbers of the kind of y0, not {value!r}.")
        return array.astype(self.dtype)

    def field(self, t: Any, y: Array, z: Array) -> Array:
        self.nfev += 1
        return self.checked(self.call(self._f, t, y, z), self.n, "f")

    def constraint(self, t: Any, y: Array) -> Array:
        return self.checked(self.call(self._g, t, y), self.size - self.n, "g")

    def f(self, t: Any, y: Array) -> Array:
        head = y[: self.n]
        return np.concatenate((self.field(t, head, y[self.n :]), self.constraint(t, head)))

    def slope(self, t: Any, y: Array) -> Array:
        """Return y', and zero for z', which is only ever used as a guess."""
        return np.concatenate((self.field(t, y[: self.n], y[self.n :]), y[self.n :] * 0))

    def jacobian(self, t: Any, y: Array) -> Any:
        jacobian = super().jacobian(t, y)
        self.by_z = jacobian[: self.n, self.n :]
        self._pull = abs(self.by_z)
        return jacobian

    def iteration_scale(self, scale: Array, base: Any, gamma: Any, guess: Array) -> Array:
        """Judge a change of z by what it does to y in this step."""
        effect = abs(gamma) * (self._pull.T @ (1 / scale[: self.n]))
        return np.concatenate((scale[: self.n], 1 / (effect + 1e-100)))

    def z_for(self, change: Any) -> Any:
        """Return the size of a z that alters y' by this much."""
        return change / (self._pull.max() or 1)

    def coupling(self, t: Any, x: Array, later: tuple[Any, Array] | None = None) -> Any:
        """Return ∂g/∂y·∂f/∂z at (t, x), or with the first factor at the `later` point."""
        by_y = self.jacobian(*(later or (t, x)))[self.n :, : self.n]
        if later:
            self.jacobian(t, x)
        product = by_y @ self.by_z
        product = product * (abs(product) > 1e-13 * (abs(by_y) @ self._pull))
        return product.astype(complex) if self.dtype.kind == "c" else product

    def _solver(self, t: Any, y: Array, z: Array) -> Solve:
        return self.factorise(self.coupling(t, np.concatenate((y, z))))

    def hidden(self, t: Any, y: Array, guess: Array) -> Array:
        """Return the z that solves the hidden constraint ∂g/∂y·f + ∂g/∂t = 0."""
        solve, size = self._solver(t, y, guess), np.abs(y).max()
        speed = np.abs(self.field(t, y, guess)).max()
        reach = min(size or 1, 1) / speed if speed else np.inf

        def residual(z: Array) -> Array:
            slope = self.field(t, y, z)
            return rate_of_change(
                lambda dt: self.constraint(t + dt, y + slope * dt), t, self, reach
            )

        return to_round_off(
            residual,
            guess,
            lambda z, fresh: self._solver(t, y, z) if fresh else solve,
            self.arithmetic.eps**0.85,
            self.z_for(speed + (size or 1) / min(abs(self.span), 1)),
        )

    def project(self, t: Any, y: Array, z: Array) -> Array:
        """Return the y that satisfies the constraint, moving as an impulse in z would move it."""

        def linearise(x: Array, fresh: bool) -> Solve:
            solve = self._solver(t, x, z)
            return lambda right: times(self.by_z, solve(right))

        return to_round_off(lambda x: self.constraint(t, x), y, linearise, self.arithmetic.eps)

    def begin(self, x: Array, settings: Settings, correct: bool) -> Array:
        """Check the index and the initial y, and return them with the z that goes with them."""
        t, y, z = 0 * self.span, x[: self.n], x[self.n :]
        if not is_finite(self.f(t, x)):
            raise StepFailure(Reason.NOT_FINITE)
        with self.differences.coarser():
            rival = self.coupling(t, x)
        if regular_solver(self.coupling(t, x), rival) is None:
            raise NotApplicableError(self.higher_index)
        try:
            y = self.project(t, y, z)
            if not correct:
                require_near(x, np.concatenate((y, z)), settings, REMEDY)
            return np.concatenate((y, self.hidden(t, y, z)))
        except StepFailure:
            raise InputError(
                "The initial values are inconsistent, and Newton's iteration finds no consistent "
                "ones near them."
            ) from None

    def start(self, y: Array, settings: Settings) -> Array:
        """After a break point, return to the constraints, which may have jumped."""
        if not self._started:
            self._started = True
            return y
        t, z = 0 * self.span, y[self.n :]
        head = self.project(t, y[: self.n], z)
        return np.concatenate((head, self.hidden(t, head, z)))

    def stage(self, t: Any, y: Array, z: Array, end: Any, base: Array, gamma: Any) -> Any:
        """Return f(t, y, Z) and the Z for which base + γf satisfies the constraint at `end`."""

        def reached(guess: Array) -> Array:
            return base + self.field(t, y, guess) * gamma  # type: ignore[no-any-return]

        def linearise(guess: Array, fresh: bool) -> Solve:
            if fresh or self._stage_solve is None:
                later = (end, np.concatenate((reached(guess), guess))) if fresh else None
                self._stage_solve = self.factorise(
                    self.coupling(t, np.concatenate((y, guess)), later)
                )
            return self._stage_solve

        size = self.z_for(np.abs(as_floats(base)).max() / abs(gamma))
        z = to_round_off(
            lambda x: self.constraint(end, reached(x)) / gamma,
            z,
            linearise,
            self.arithmetic.eps,
            size,
        )
        return self.field(t, y, z), z

    def finish(self, t: Any, y: Array) -> Array:
        """Return the state that ends a half-explicit step."""
        self._stage_solve = None  # a new matrix each step saves more iterations than it costs
        return y
