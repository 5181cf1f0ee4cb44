"""The user's equations, as steppers see them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.methods import InputError
from stepsmith.runtime._arithmetic import Arithmetic, as_floats
from stepsmith.runtime._consistent import Manifold, first_state, require_near
from stepsmith.runtime._differences import Differences
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve, factorise, for_objects
from stepsmith.runtime._mass import Mass
from stepsmith.runtime._rank import Rows
from stepsmith.runtime._settings import Array, Settings


class Model:
    """What the driver needs of any equations: a clock, counters and the user's arguments.

    Steppers work in time elapsed since the start of the current stretch, so a first step may
    be far below the spacing of floats at t0.
    """

    def __init__(self, arithmetic: Arithmetic, args: Any = ()) -> None:
        if not isinstance(args, tuple | list | None):
            raise InputError(f"args must be a tuple, such as ({args!r},).")
        self.arithmetic, self.args = arithmetic, tuple(args or ())
        self.nfev = self.njev = self.nlu = 0
        #: Set by a stepper whose formulas need f beyond the end of the interval.
        self.looks_ahead = False
        self.restart(0.0, 0.0)

    def restart(self, start: Any, end: Any, open_ends: tuple[bool, bool] = (False, False)) -> None:
        """Begin a stretch. An open end is a break point, where f is taken from this side."""
        self.origin, self.span, self.open_ends = start, end - start, open_ends
        first = self._inside(start, end) if open_ends[0] else start
        last = self._inside(end, start) if open_ends[1] else end
        self._low, self._high = min(first, last), max(first, last)

    def _inside(self, end: Any, other: Any) -> Any:
        if self.arithmetic.digits is None:
            return math.nextafter(end, other)
        return end + (1 if other > end else -1) * self.arithmetic.eps * (abs(end) or 1)

    def time(self, elapsed: Any) -> Any:
        """Return the user's time, which rounding never takes outside the interval."""
        t = self.origin + elapsed
        if self._low <= t <= self._high:
            return t
        if self.looks_ahead and (self.is_beyond(elapsed) or elapsed / self.span < -1e-12):
            return t
        return self._low if t < self._low else self._high

    def is_beyond(self, elapsed: Any) -> bool:
        """Whether a time lies past the end of the stretch, by more than rounding."""
        return bool(elapsed / self.span > 1 + 1e-12)

    def call(self, function: Callable[..., Any], t: Any, *state: Any) -> Any:
        """Call one of the user's functions. An arithmetic error in it fails the step."""
        try:
            return function(self.time(t), *state, *self.args)
        except (ArithmeticError, ValueError) as error:
            raise as_failure(error) from None

    def factorise(self, matrix: Any) -> Solve:
        self.nlu += 1
        solve = factorise(matrix)
        return solve if self.arithmetic.digits is None else for_objects(solve)


def as_failure(error: Exception) -> Exception:
    """Return a StepFailure for what `math` raises where numpy gives NaN, or else the error."""
    domain = str(error).startswith(("math domain error", "expected a "))
    return StepFailure(Reason.NOT_FINITE) if isinstance(error, ArithmeticError) or domain else error


class System(Model):
    """M y' = f(t, y).

    Implicit steppers use only `defect`, `defects`, `linearisation` and `slope`, so a subclass
    that overrides those runs on all of them.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        y0: Array,
        arithmetic: Arithmetic,
        *,
        args: Any = (),
        jac: Any = None,
        jac_sparsity: Any = None,
        mass: Any = None,
        dfdt: Any = None,
        floor: Any = 1e-6,
    ) -> None:
        super().__init__(arithmetic, args)
        if not callable(function):
            raise InputError(f"f must be a function f(t, y), not {type(function).__name__}.")
        if not (dfdt is None or callable(dfdt)):
            raise InputError(f"dfdt must be a function dfdt(t, y), not {type(dfdt).__name__}.")
        self.function, self.dfdt, self.floor = function, dfdt, floor
        self.size, self.shape, self.dtype = len(y0), y0.shape, y0.dtype
        self.jac = jac if jac is None or callable(jac) else self.matrix(jac, "jac")
        self.mass = None if mass is None else Mass(self, mass)
        pattern = None if jac_sparsity is None else self.matrix(jac_sparsity, "jac_sparsity")
        self.differences = Differences(self.size, pattern)
        self._started = False

    def start(self, y: Array, settings: Settings) -> Array:
        """Return the state from which a stretch begins.

        Initial values must be consistent to within the tolerances. At a break point the
        algebraic unknowns jump to where the equations put them.
        """
        return self._settle(y, y * 0, settings)[0] if self.is_algebraic else y

    def _settle(self, y: Array, slope: Array, settings: Settings) -> tuple[Array, Array]:
        if self._started:
            return Manifold(self, 0 * self.span).state(y, slope)
        state, slope = first_state(self, y, slope)
        require_near(y, state, settings, "runtime.consistent_values computes such values")
        self._started = True
        return state, slope

    def rows_of(self, mass: Any) -> Rows:
        """Return the dependences among the rows of the M that `linearisation` gave."""
        return self.mass.rows if self.mass and self.mass.rows else Rows(mass)

    def matrix(self, value: Any, what: str) -> Any:
        """Return a user's square matrix as a float array or a sparse one, checking its shape."""
        try:
            if sparse.issparse(value):
                matrix = sparse.csr_array(value)
            else:
                matrix = as_floats(
                    np.array(value.tolist() if _is_mp_matrix(value) else value, ndmin=2)
                )
            matrix = matrix.astype(complex if matrix.dtype.kind == "c" else float, copy=False)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a matrix of numbers.") from None
        if matrix.shape != (self.size, self.size):
            raise InputError(f"{what} has shape {matrix.shape}, but y0 has {self.size} components.")
        return matrix

    def f(self, t: Any, y: Array) -> Array:
        """Return f as a new array: the user's function may reuse its own."""
        self.nfev += 1
        time = self.origin + t
        if not self._low <= time <= self._high:
            time = self.time(t)
        try:
            value = np.array(self.function(time, y, *self.args))
        except (ArithmeticError, ValueError) as error:
            raise as_failure(error) from None
        if value.shape != self.shape or value.dtype != self.dtype:
            return self.vector(value, "f")
        return value

    def vector(self, value: Any, what: str) -> Array:
        """Return what a user's function gave as a vector like y, or say why it is not one."""
        array = np.array(value)
        if array.shape != self.shape and not (array.size == self.size == 1 and value is not None):
            raise InputError(f"{what} returned shape {array.shape}, but y has shape {self.shape}.")
        if array.dtype.kind == "c" and self.dtype.kind == "f":
            raise InputError(f"{what} returned complex values for a real y0: make y0 complex.")
        try:
            if array.dtype == object and any(entry is None for entry in array.flat):
                raise TypeError
            return array.reshape(self.shape).astype(self.dtype)
        except (TypeError, ValueError):
            raise InputError(f"{what} must return numbers, not {value!r}.") from None

    def jacobian(self, t: Any, y: Array) -> Any:
        """Return ∂f/∂y, dense or sparse, in floats."""
        if self.jac is not None and not callable(self.jac):
            return self.jac
        self.njev += 1
        if self.jac is None:
            return self.differences.jacobian(lambda x: self.f(t, x), y, self.floor)
        return self.matrix(self.call(self.jac, t, y), "jac")

    def slope(self, t: Any, y: Array) -> Array:
        """Return y'."""
        return self.f(t, y) if self.mass is None else self.mass.slope(t, y)

    def defect(self, t: Any, y: Array, increment: Array, gamma: Any) -> Array:
        """Return M·increment − γ f(t, y), which vanishes when increment/γ is the slope at y."""
        defect = self.f(t, y)
        defect *= -gamma
        defect += increment if self.mass is None else self.mass.times(increment)
        return defect

    def defects(self, times: list[Any], states: Array, increments: Array, gamma: Any) -> Array:
        """Return the `defect` of several stages, one a row."""
        values = np.array(list(map(self.f, times, states)))
        values *= -gamma
        values += increments if self.mass is None else self.mass.times(increments.T).T
        return values

    def linearisation(self, t: Any, y: Array, slope: Array) -> tuple[Any, Any]:
        """Return M (None for the identity) and J, such that the defect has derivative M − γJ."""
        return None if self.mass is None else self.mass.matrix, self.jacobian(t, y)

    def first_guess(self, base: Any, gamma: Any, guess: Array) -> Array:
        """Return where Newton starts on y = base + γ y' if no prediction is to hand."""
        return guess

    def iteration_scale(self, scale: Array, base: Any, gamma: Any, guess: Array) -> Array:
        """Return the error allowed in Newton's iteration, given that allowed in the step.

        Shorter steps do not help an algebraic equation to converge, so it is given less.
        """
        return 0.1 * scale if self.is_algebraic else scale

    @property
    def is_algebraic(self) -> bool:
        """Whether some equations have no derivative, so that explicit methods cannot be used."""
        return self.mass is not None and self.mass.is_singular


def _is_mp_matrix(value: Any) -> bool:
    return hasattr(value, "tolist") and not isinstance(value, np.ndarray | np.generic)
