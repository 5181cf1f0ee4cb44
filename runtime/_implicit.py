"""Fully implicit equations F(t, y, y') = 0, and consistent initial values."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from stepsmith.catalog._lookup import Source
from stepsmith.methods import InputError
from stepsmith.runtime._arithmetic import Arithmetic, as_floats
from stepsmith.runtime._consistent import Manifold, first_state
from stepsmith.runtime._driver import integrate, interval
from stepsmith.runtime._failure import StepFailure
from stepsmith.runtime._kinds import make_stepper
from stepsmith.runtime._options import split_options
from stepsmith.runtime._rank import Rows
from stepsmith.runtime._result import Result
from stepsmith.runtime._settings import EPS, Array, Settings
from stepsmith.runtime._solve import chosen_method
from stepsmith.runtime._system import System

# The relative error of a difference quotient, below which rows count as dependent.
_DIFFERENCE_NOISE = 1e-7


class ImplicitSystem(System):
    """F(t, y, y') = 0, with M = ∂F/∂y' and J = −∂F/∂y."""

    def __init__(self, function: Any, y0: Array, yp0: Any, arithmetic: Arithmetic, **more: Any):
        super().__init__(function, y0, arithmetic, **more)
        self._slope = _slope_guess(yp0, y0, arithmetic)
        self._manifold = Manifold(self, 0.0)
        self._is_singular, self._is_curved = True, False
        #: The size of the terms of F that depend on y, which sets the rounding noise of F.
        self._terms: Any = 0.0

    def residual(self, t: Any, y: Array, slope: Array) -> Array:
        self.nfev += 1
        value = np.array(self.call(self.function, t, y, slope))
        is_fit = value.shape == self.shape and value.dtype == self.dtype
        return value if is_fit else self.vector(value, "F")

    def defect(self, t: Any, y: Array, increment: Array, gamma: Any) -> Array:
        self._slope = increment / gamma
        defect: Array = self.residual(t, y, self._slope) * gamma
        return defect

    def defects(self, times: list[Any], states: Array, increments: Array, gamma: Any) -> Array:
        return np.array(list(map(self.defect, times, states, increments, [gamma] * len(times))))

    def linearisation(self, t: Any, y: Array, slope: Array) -> tuple[Any, Any]:
        self.njev += 1
        if self.jac is not None:
            pair = self.call(self.jac, t, y, slope)
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise InputError("jac must return the pair (∂F/∂y, ∂F/∂y').")
            return self.matrix(pair[1], "∂F/∂y'"), -self.matrix(pair[0], "∂F/∂y")
        size, speed = np.abs(as_floats(y)), np.abs(as_floats(slope))
        # F is mostly linear in y', so a long increment is exact and beats the rounding.
        by_slope = self.differences.jacobian(
            lambda x: self.residual(t, y, x),
            slope,
            1e-3 * (speed.max() or 1),
            long=1024 * max(speed.max(), size.max(), 1.0),
            other_terms=self._terms,
        )
        by_state = self.differences.jacobian(
            lambda x: self.residual(t, x, slope), y, self.floor, other_terms=abs(by_slope) @ speed
        )
        self._terms = abs(by_state) @ size
        return by_slope, -by_state

    def rows_of(self, mass: Any) -> Rows:
        return Rows(mass) if self.jac else Rows(mass, _DIFFERENCE_NOISE)

    def start(self, y: Array, settings: Settings) -> Array:
        t, guess = 0 * self.span, self._slope
        self.linearisation(t, y, guess)  # learns the size of the terms
        y, slope = self._settle(y, guess, settings)
        self._manifold = Manifold(self, t)
        self._manifold.linearise(y, slope)
        self._is_singular = self._manifold.rows.is_singular
        self._is_differential = abs(self._manifold.mass).T @ np.ones(self.size) > 0
        self._is_curved, self._slope = self._bends(y, slope), slope
        return y

    def _bends(self, y: Array, slope: Array) -> bool:
        """Whether F is nonlinear in y', so that it may have several branches."""
        change = (np.abs(slope).max() + 1) * np.random.default_rng(0).uniform(1, 2, self.size)
        try:
            low, middle, high = (
                self.residual(0 * self.span, y, slope + k * change) for k in (-1, 0, 1)
            )
        except StepFailure:
            return True
        bend, swing = np.abs(as_floats(low - 2 * middle + high)), np.abs(as_floats(high - low))
        return not np.all(bend <= 1e-6 * swing + 1e-14 * self._terms)

    def first_guess(self, base: Any, gamma: Any, guess: Array) -> Array:
        return guess * 0 + base + self._slope * gamma if self._is_curved else guess

    def iteration_scale(self, scale: Array, base: Any, gamma: Any, guess: Array) -> Array:
        """Ask for the slope too: over a short step, one that solves nothing hardly moves y."""
        scale = super().iteration_scale(scale, base, gamma, guess)
        if not self._is_curved:
            return scale
        rise = np.abs(guess - base) + scale * abs(gamma / self.span) + 1e3 * EPS * np.abs(guess)
        return np.where(self._is_differential, np.minimum(scale, rise), scale)

    def slope(self, t: Any, y: Array) -> Array:
        guess = self._slope
        try:
            guess = self._manifold.slope(t, y, guess)
        finally:
            self._slope = guess
        return guess.copy()

    @property
    def is_algebraic(self) -> bool:
        return self._is_singular


def _slope_guess(yp0: Any, y0: Array, arithmetic: Arithmetic) -> Array:
    slope = y0 * 0 if yp0 is None else arithmetic.state(yp0, "yp0")
    if slope.shape != y0.shape:
        raise InputError(f"yp0 has {len(slope)} components, but y0 has {len(y0)}.")
    if slope.dtype.kind == "c" and y0.dtype.kind == "f":
        raise InputError("yp0 is complex but y0 is real: make y0 complex.")
    return slope.astype(y0.dtype)


def _check_jac(jac: Any) -> Any:
    """Return the two Jacobians as a function, if they are constant."""
    return jac if jac is None or callable(jac) else lambda *_: jac


def solve_implicit(
    f: Callable[..., Any],
    t_span: Any,
    y0: Any,
    yp0: Any = None,
    method: Source | None = None,
    *,
    jac: Any = None,
    jac_sparsity: Any = None,
    args: Any = (),
    precision: int | None = None,
    **options: Any,
) -> Result:
    """Solve f(t, y, y') = 0, of index 0 or 1, with a multistep or a Runge–Kutta method.

    The formula is solved for y' and substituted, so a step is one Newton iteration. y0 must be
    consistent. `yp0` is a guess at y'(t0), by default zero; it selects the branch where f is
    nonlinear in y'. `jac(t, y, yp)` returns the pair (∂f/∂y, ∂f/∂y'), and `jac_sparsity` is the
    pattern of both together. The other options, and the result, are those of `solve`.

    >>> law = lambda t, y, yp: [yp[0] + y[1], y[1] - y[0] ** 2]
    >>> result = solve_implicit(law, (0, 1), [1, 1], rtol=1e-8, atol=1e-8)
    >>> result.y[:, -1].round(6)
    array([0.5 , 0.25])
    """
    record = chosen_method(method, options.get("step"))
    arithmetic = Arithmetic.for_state(y0, precision)
    state = arithmetic.state(y0)
    settings, output = split_options(len(state), options)
    more = {"args": args, "jac": _check_jac(jac), "jac_sparsity": jac_sparsity}
    system = ImplicitSystem(f, state, yp0, arithmetic, floor=settings.atol, **more)
    stepper = functools.partial(make_stepper, record, system, settings=settings)
    return integrate(stepper, system, t_span, state, settings, **output)


def consistent_values(
    f: Callable[..., Any],
    t_span: Any,
    y0: Any,
    yp0: Any = None,
    *,
    mass: Any = None,
    jac: Any = None,
    jac_sparsity: Any = None,
    args: Any = (),
) -> tuple[Array, Array]:
    """Return y and y' at t0 that satisfy an index-1 problem and its hidden constraints.

    With `mass` the problem is M y' = f(t, y), and without it f(t, y, y') = 0. y0 and yp0 are
    guesses. The differential part M·y of the state is kept, where M = ∂f/∂y' in the second form.
    f is called only within `t_span`.

    >>> f = lambda t, y: [-y[1], y[1] - y[0] ** 2 - t]
    >>> y, yp = consistent_values(f, (0, 1), [2, 0], mass=[[1, 0], [0, 0]])
    >>> y.round(6), yp.round(5)
    (array([2., 4.]), array([ -4., -15.]))
    """
    arithmetic = Arithmetic()
    state, (t0, t1) = arithmetic.state(y0), interval(t_span, arithmetic)
    if t0 == t1 or not len(state):
        raise InputError("t_span and y0 must not be empty.")
    more = {"args": args, "jac_sparsity": jac_sparsity}
    system = (
        ImplicitSystem(f, state, yp0, arithmetic, jac=_check_jac(jac), **more)
        if mass is None
        else System(f, state, arithmetic, mass=mass, jac=jac, **more)
    )
    system.restart(t0, t1)
    guess = _slope_guess(yp0, state, arithmetic)
    with arithmetic.active():
        try:
            state, guess = first_state(system, state, guess)
            return state, Manifold(system, 0.0).slope(0.0, state, guess)
        except StepFailure as failure:
            raise InputError(f"No consistent values were found: {failure}.") from None
