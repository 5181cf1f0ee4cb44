"""Natural modes, and modal superposition: the solution of a linear model without time errors."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stepsmith.methods._arguments import whole_number
from stepsmith.methods._errors import InputError, LimitError, NotApplicableError
from stepsmith.methods._structure import Structure, as_vector, initial_state, matrix_of, real_array

MAX_DENSE_UNKNOWNS = 5000
_NEGLIGIBLE = 1e-9
_MOST_INTERVALS = 20_000


@dataclass(frozen=True, eq=False)
class Modes:
    """Solutions of K φ = ω² M φ, by ascending `frequencies` ω; `shapes` has columns φᵀ M φ = 1.

    >>> modes = Structure(mass=1, stiffness=[[5, -4], [-4, 5]]).modes()
    >>> modes.frequencies.round(12).tolist()
    [1.0, 3.0]
    >>> modes.response(np.pi, [1, 0])[0].round(12) + 0.0
    array([-1.,  0.])
    """

    frequencies: Any
    shapes: Any = field(repr=False)
    structure: Structure = field(repr=False)

    def _coordinates(self, vector: Any, what: str) -> Any:
        size = len(self.shapes)
        return self.shapes.T @ (
            matrix_of(self.structure, "mass", size) @ as_vector(vector, what, size)
        )

    def participation(self, d: Any) -> Any:
        """Return the largest displacement that each mode contributes to d."""
        return np.abs(self._coordinates(d, "d")) * np.abs(self.shapes).max(axis=0)

    def strongest(self, d: Any, count: int) -> "Modes":
        """Return the `count` modes that participate most in d."""
        count = whole_number(count, "count", 1, len(self.frequencies))
        chosen = np.sort(np.argsort(-self.participation(d), kind="stable")[:count])
        return replace(self, frequencies=self.frequencies[chosen], shapes=self.shapes[:, chosen])

    def decay(self, t: Any, d0: Any) -> Any:
        """Return the solution of the diffusion M d' + K d = 0 at t, or a column for each t."""
        factors = np.exp(-np.multiply.outer(_times(t), self.frequencies**2))
        return self.shapes @ (factors * self._coordinates(d0, "d0")).T

    def response(self, t: Any, d0: Any = None, v0: Any = None) -> tuple[Any, Any]:
        """Return d and v at t, or a column for each t, from d0 and v0 at time 0.

        The damping must be classical, as Rayleigh's is. A load that varies is integrated by
        adaptive quadrature, to about ten digits.
        """
        times, decay = _times(t), self._decay_rates()
        load, size = self.structure.load, len(self.shapes)
        steady = self.shapes.T @ as_vector(None if callable(load) else load, "load", size)
        # A steady load shifts a mode's centre, which would be far off for a nearly rigid one.
        moving = self.frequencies * times.max(initial=0) > 0.1
        static = np.where(moving, steady, 0) / np.where(moving, self.frequencies**2, 1)

        def forcing(s: float) -> Any:
            if callable(load):
                return self.shapes.T @ as_vector(load(s), "load", size)
            return np.where(moving, 0, steady)

        state = np.array([self._coordinates(d0, "d0") - static, self._coordinates(v0, "v0")])
        states, start = np.empty((times.size, *state.shape)), 0.0
        is_forced = callable(load) or forcing(0.0).any()
        for index in np.argsort(times.ravel()):
            end = times.flat[index]
            states[index] = (self._flow(decay, end - start) * state).sum(axis=1)
            if is_forced and end != start:
                states[index] += self._duhamel(decay, forcing, start, end)
                state, start = states[index], end
        d, v = self.shapes @ (states[:, 0] + static).T, self.shapes @ states[:, 1].T
        return (d, v) if times.ndim else (d[:, 0], v[:, 0])

    def _decay_rates(self) -> Any:
        """Return ξω of each mode."""
        size = len(self.shapes)
        if self.structure.damping is None:
            return np.zeros_like(self.frequencies)
        damping = matrix_of(self.structure, "damping", size)
        forces = damping @ self.shapes
        rates = (self.shapes * forces).sum(axis=0)
        coupling = forces - matrix_of(self.structure, "mass", size) @ self.shapes * rates
        if np.abs(coupling).max() > _NEGLIGIBLE * (abs(damping) @ np.abs(self.shapes)).max():
            raise NotApplicableError("The damping couples the modes, so they cannot be superposed.")
        return rates / 2

    def _flow(self, decay: Any, t: float) -> Any:
        """Return each mode's 2×2 propagator, in a form that holds for any damping ratio."""
        squares = self.frequencies**2
        spread = np.sqrt(decay**2 - squares + 0j)
        slow = np.exp((spread - decay) * t)
        safe = np.where(spread == 0, 1, spread)
        sine = slow * np.where(spread == 0, t, -np.expm1(-2 * safe * t) / (2 * safe))
        cosine = slow - spread * sine
        return np.real([[cosine + decay * sine, sine], [-squares * sine, cosine - decay * sine]])

    def _duhamel(self, decay: Any, forcing: Any, start: float, end: float) -> Any:
        from scipy.integrate import quad_vec

        value, _, report = quad_vec(
            lambda s: self._flow(decay, end - s)[:, 1] * forcing(s),
            start,
            end,
            epsrel=1e-11,
            limit=_MOST_INTERVALS,
            full_output=True,
        )
        if report.status == 1:
            raise LimitError("The load's integral does not converge: keep fewer modes.")
        return value


def _times(t: Any) -> Any:
    times = real_array(t, "t")
    if times.ndim > 1 or not np.all((times >= 0) & (times < np.inf)):
        raise InputError("t must be a time or a list of times, finite and not negative.")
    return times


def modes_of(structure: Structure, count: int | None) -> Modes:
    from scipy import linalg, sparse
    from scipy.sparse.linalg import eigsh

    if structure.stiffness is None or structure.mass is None:
        raise NotApplicableError("Modes need a linear model, with mass and stiffness.")
    size = len(initial_state(structure, None, None)[0])
    count = size if count is None else whole_number(count, "count", 1, size)
    stiffness, mass = (matrix_of(structure, key, size) for key in ("stiffness", "mass"))
    if any(abs(m - m.T).max() > _NEGLIGIBLE * abs(m).max() for m in (stiffness, mass)):
        raise NotApplicableError("Modes need symmetric mass and stiffness matrices.")
    if not np.all(mass.diagonal() > 0):
        raise NotApplicableError("Modes need a positive definite mass matrix.")
    rounding = 1e-14 * (np.abs(stiffness.diagonal()) / mass.diagonal()).max()
    if sparse.issparse(stiffness) and count < size // 10:
        # A shift below zero admits rigid-body modes; a fixed start makes the result repeatable.
        start = np.random.default_rng(0).random(size)
        squares, shapes = eigsh(stiffness, count, mass, sigma=-100 * rounding or -1.0, v0=start)
    elif size > MAX_DENSE_UNKNOWNS:
        raise LimitError(
            f"Above {MAX_DENSE_UNKNOWNS} unknowns, give sparse matrices and a count below a tenth."
        )
    else:
        dense = [m.toarray() if sparse.issparse(m) else m for m in (stiffness, mass)]
        try:
            squares, shapes = linalg.eigh(*dense)
        except linalg.LinAlgError:
            raise NotApplicableError("Modes need a positive definite mass matrix.") from None
    if squares.min() < -100 * rounding:
        raise NotApplicableError("The stiffness has a negative eigenvalue: the model is unstable.")
    order = np.argsort(squares)[:count]
    return Modes(np.sqrt(np.maximum(squares[order], 0.0)), shapes[:, order], structure)
