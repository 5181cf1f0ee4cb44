"""Stages that must be solved together: W_i = h y'(t_i, base_i + Σ_j a_ij W_j)."""

from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.runtime import _newton
from stepsmith.runtime._arithmetic import as_floats
from stepsmith.runtime._linear import Solve, factorise, for_objects
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stages import IterationMatrix
from stepsmith.runtime._system import System

# Up to this many unknowns, one factorisation of the whole system is the quickest.
_SMALL = 48
_SLOW_RATE = 0.01


class CoupledSolver:
    """Newton's matrix I⊗M − hA⊗J splits by the eigenvalues λ of A into matrices M − hλJ."""

    def __init__(self, a: Array, system: System, settings: Settings, kept: int) -> None:
        self._a, self._floats, self._system, self._settings = a, as_floats(a), system, settings
        values, vectors = np.linalg.eig(self._floats)
        if np.linalg.cond(vectors) > 1e10:
            # Too few eigenvectors. A nearby matrix has enough, and serves Newton almost as well.
            nudge = 1e-4 * np.abs(self._floats).max() * np.random.default_rng(0).random(a.shape)
            values, vectors = np.linalg.eig(self._floats + nudge)
        # For real equations, one of each conjugate pair is enough.
        self._is_real = system.dtype.kind != "c"
        chosen = values.imag >= 0 if self._is_real else np.ones(len(a), dtype=bool)
        self._values = [v if v.imag else v.real for v in values[chosen].tolist()]
        self._into = np.linalg.inv(vectors)[chosen]
        self._back = (vectors * np.where(self._is_real & (values.imag > 0), 2, 1))[:, chosen]
        self._matrix, self._kept = IterationMatrix(system, 1), kept
        self._solvers: dict[Any, Solve] = {}
        self._is_stale = True

    def solve(
        self, times: list[Any], base: Array, h: Any, guess: Array, scale: Array | None
    ) -> Array:
        """Return the rows W, to a fraction of the error `scale`, or to rounding if that is None."""
        system, a, refreshes = self._system, self._a, 0

        def residual(rises: Array) -> Array:
            return system.defects(times, base + a.dot(rises), rises, h)

        def linearise(rises: Array, refresh: bool) -> Solve:
            nonlocal refreshes
            if refresh and refreshes and scale is None:
                return self._stage_by_stage(times, base + a.dot(rises), rises, h)
            if self._is_stale or (refresh and not refreshes):
                self._is_stale, middle = True, len(a) // 2
                self._solvers.clear()
                state = (base + a.dot(rises))[middle]
                self._matrix.update(times[middle], state, rises[middle] / h)
                self._is_stale, refreshes = False, 1
            return self._solvers.get(h) or self._factorise(h)

        if scale is None:
            size = np.abs(base)
            return _newton.to_round_off(residual, guess, linearise, system.arithmetic.eps, size)
        scale = system.iteration_scale(scale, 0, h, guess)
        rate = 1.0
        try:
            rises, rate = _newton.to_tolerance(residual, guess, linearise, scale, self._settings)
        finally:
            # A Jacobian from a wild guess would make the next iteration seem to converge.
            self._is_stale = rate > _SLOW_RATE
        return rises

    def damped(self, error: Array, h: Any) -> Array:
        """Return what the last Newton matrix makes of the same error in every stage."""
        return self._solvers[h](np.ones((len(self._a), 1)) * (self._matrix.mass @ error))

    def _factorise(self, h: Any) -> Solve:
        if len(self._solvers) >= self._kept:
            del self._solvers[next(iter(self._solvers))]
        mass, jacobian, stages = self._matrix.mass, self._matrix.jacobian, len(self._a)
        if stages * self._system.size <= _SMALL and isinstance(jacobian, np.ndarray):
            whole = self._floats[:, None, :, None] * (-float(h) * jacobian)[:, None]
            whole[range(stages), :, range(stages)] += mass
            solve = self._on_rows(whole.reshape(stages * len(mass), -1))
        else:
            solve = self._by_eigenvalues(float(h))
        self._solvers[h] = solve
        return solve

    def _on_rows(self, whole: Any) -> Solve:
        solve = self._system.factorise(whole)
        return lambda right: solve(right.ravel()).reshape(right.shape)

    def _by_eigenvalues(self, h: float) -> Solve:
        matrix, is_real = self._matrix, self._is_real
        parts = [(factorise(matrix.pencil(h * v)), is_real and not v.imag) for v in self._values]
        self._system.nlu += len(parts)

        def solve(right: Array) -> Array:
            rows = self._into.dot(right)
            for row, (part, real) in zip(rows, parts, strict=True):
                row[:] = part(row.real if real else row)
            result: Array = self._back.dot(rows)
            return result.real if is_real else result

        return solve if self._system.arithmetic.digits is None else for_objects(solve)

    def _stage_by_stage(self, times: list[Any], states: Array, rises: Array, h: Any) -> Solve:
        """Return the true Newton matrix, for a fixed step too long for one Jacobian."""
        rows, matrix = [], IterationMatrix(self._system)
        for i, (t, weights) in enumerate(zip(times, self._floats * float(h), strict=True)):
            matrix.update(t, states[i], rises[i] / h)
            rows.append(
                [(i == j) * matrix.mass - w * matrix.jacobian for j, w in enumerate(weights)]
            )
        return self._on_rows(
            (sparse.block_array if sparse.issparse(rows[0][0]) else np.block)(rows)
        )
