"""Finding the damped oscillations that hold a multistep run back.

A formula that is not A-stable has a range of steps in which such a mode does not decay. Error
control alone creeps along the lower end of that range for ever, long after the true oscillation
has died. The mode then dominates the high differences, and a few Arnoldi steps with the
factorisation at hand give its eigenvalue. Steps that do not damp it are avoided from then on.
"""

import cmath
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stepsmith.methods._root_count import count_outside
from stepsmith.runtime._rungs import Rung
from stepsmith.runtime._settings import Array

# Damping is tabulated for |hλ| = _NEAREST × _SPACING^j, and for angles in half degrees.
_NEAREST, _SPACING, _POINTS = 0.05, 1.08, 120
_MODULI = _NEAREST * _SPACING ** np.arange(_POINTS)
# A step must give this share of the true damping, or else shrink the mode by this factor.
_SHARE, _ENOUGH = 0.5, 0.98
# Nearer the real axis every stiff formula will do; nearer the imaginary one nothing decays.
_LEAST_ANGLE, _GREATEST_ANGLE = 15.0, 89.5
_KRYLOV_SIZE, _MOST_MODES = 6, 8
_SOONEST, _LATEST = 20, 320


class _Mode(NamedTuple):
    modulus: float
    half_degrees: int
    shape: Array


class Modes:
    """The known oscillatory modes of one run, and when to look for more."""

    def __init__(self) -> None:
        self.known: list[_Mode] = []
        #: The count of accepted steps at which `review` is next worth calling.
        self.due: float = _SOONEST
        self._wait, self._h = _SOONEST, 0.0

    def review(
        self,
        steps: int,
        h: float,
        gamma: float,
        resolvent: Callable[[Array], Array],
        difference: Array,
        scale: Array,
    ) -> None:
        """Look for modes if the step has stalled. `resolvent` applies (M − γJ)⁻¹M."""
        stalled, self._h = 0.5 < self._h / h < 1.6, h
        if stalled:
            # The known shapes join the search, so a mode that is gone is forgotten.
            shapes = [difference, *(mode.shape for mode in self.known)]
            start = sum(shape / (np.linalg.norm(shape / scale) or 1) for shape in shapes)
            size = min(_KRYLOV_SIZE + 2 * len(self.known), len(scale))
            pairs = _ritz_pairs(lambda x: resolvent(x * scale) / scale, start / scale, size)
            found = [mode for mu, x in pairs if (mode := _as_mode(mu, gamma, h, x * scale))]
            is_new = len(found) > len(self.known)
            self._wait = _SOONEST if is_new else min(2 * self._wait, _LATEST)
            self.known = found[:_MOST_MODES]
        self.due = steps + (self._wait if stalled else _SOONEST)

    def longest(self, rung: Rung, step: float) -> float:
        """Return the longest step up to `step` with which this formula damps every known mode."""
        while True:
            start = step
            for mode in self.known:
                place = math.ceil(math.log(step * mode.modulus / _NEAREST, _SPACING) - 1e-9)
                if 0 < place < _POINTS:
                    below = _last_damped(rung, mode.half_degrees)[place]
                    step = step if below == place else _MODULI[below] / mode.modulus
            if step == start:
                return float(step)


@functools.lru_cache(maxsize=1024)
def _last_damped(rung: Rung, half_degrees: int) -> list[int]:
    """For each tabulated |hλ| at this angle, give the last one up to it that is damped."""
    z = -_MODULI * cmath.exp(1j * math.radians(half_degrees / 2))
    phi = rung.rho[:, None] - rung.sigma[:, None] * z
    damped = count_outside(phi, np.maximum(np.exp(_SHARE * z.real), _ENOUGH)) == 0
    if not damped[0]:  # the parasitic roots decay slowly at any step, so ask only for stability
        damped = count_outside(phi, 1.0) == 0
    places: list[int] = np.maximum.accumulate(np.where(damped, np.arange(_POINTS), 0)).tolist()
    return places


def _as_mode(mu: complex, gamma: float, h: float, shape: Array) -> _Mode | None:
    """Turn an eigenvalue of the resolvent into a mode, if it is a damped oscillation."""
    if abs(mu) < 1e-4 or (mu.imag < 0 and shape.dtype.kind == "f"):
        return None
    z = (1 - 1 / mu) * h / gamma
    angle = abs(math.degrees(cmath.phase(-z)))
    if not _LEAST_ANGLE < angle < _GREATEST_ANGLE or abs(z) < _NEAREST / 10:
        return None
    return _Mode(abs(z / h), math.ceil(2 * angle), shape)


def _ritz_pairs(
    apply: Callable[[Array], Array], start: Array, size: int
) -> list[tuple[complex, Array]]:
    """Return the Ritz values that have settled and that make up much of `start`, with shapes."""
    length = np.linalg.norm(start)
    if not 0 < length < math.inf:
        return []
    basis = np.zeros((size + 1, len(start)), dtype=start.dtype)
    hessenberg = np.zeros((size + 1, size), dtype=start.dtype)
    basis[0] = start / length
    for j in range(size):
        image = apply(basis[j])
        hessenberg[: j + 1, j] = weights = basis[: j + 1].conj() @ image
        image = image - weights @ basis[: j + 1]
        hessenberg[j + 1, j] = rest = np.linalg.norm(image)
        if not rest > 1e-7:
            size = j + 1
            break
        basis[j + 1] = image / rest
    try:
        values, vectors = np.linalg.eig(hessenberg[:size, :size])
        shares = np.abs(np.linalg.inv(vectors)[:, 0])
    except np.linalg.LinAlgError:
        return []
    doubt = np.abs(hessenberg[size, size - 1] * vectors[-1])
    settled = (doubt < 0.1 * np.abs(values * (1 - values))) & (shares > 0.03)
    shapes = vectors.T @ basis[:size]
    shapes = shapes if start.dtype.kind == "c" else shapes.real + shapes.imag
    return [(complex(values[j]), shapes[j]) for j in np.argsort(-shares) if settled[j]]
