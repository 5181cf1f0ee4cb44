"""Diffusion and waves on a line of equal linear finite elements, with both ends held at zero.

The data are those of E. Alberdi Celaya's thesis (UPV/EHU).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepsmith.methods import InputError, LimitError, Problem, StructuralProblem, Structure
from stepsmith.methods._arguments import nearest_names, positive_float, whole_number

MAX_ELEMENTS = 10_000_000
_MOST_TERMS = 100_000
_END = 16.0

# Each shape g(s) on [0, 1], with the coefficients of its sine series.
_SHAPES: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "sine": (lambda s: np.sin(np.pi * s), lambda k: 1.0 * (k == 1)),
    "triangle": (
        lambda s: np.minimum(4 * s / 3, 4 * (1 - s)),
        lambda k: 32 * np.sin(3 * k * np.pi / 4) / (3 * (k * np.pi) ** 2),
    ),
    "pulse": (
        # The margin keeps rounding from moving a node off the pulse's closed edge.
        lambda s: 1.0 * (np.abs(s - 0.5) <= 1 / 8 + 1e-12),
        lambda k: 2 * (np.cos(3 * k * np.pi / 8) - np.cos(5 * k * np.pi / 8)) / (k * np.pi),
    ),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class _OnLine:
    """`exact` solves the semidiscrete system, and `continuous(t)` the PDE, at the inner nodes."""

    #: Those of the first-order system's Jacobian, without conjugates, by ascending modulus.
    eigenvalues: Any
    continuous: Callable[[float], Any]

    @property
    def stiffness_ratio(self) -> float:
        """The largest modulus of an eigenvalue over the least."""
        return float(abs(self.eigenvalues[-1] / self.eigenvalues[0]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Diffusion(_OnLine, Problem):
    """M d' + K d = 0, where K is `stiffness`."""

    stiffness: Any
    coordinates: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class Wave(_OnLine, StructuralProblem):
    """M d'' + K d = 0."""


def tridiagonal(diagonal: Any, beside: Any, size: int) -> Any:
    from scipy import sparse

    if size == 1:
        return sparse.csr_array(np.reshape(diagonal, (1, 1)))
    return sparse.diags_array(
        [beside, diagonal, beside], offsets=[-1, 0, 1], shape=(size, size), format="csr"
    )


class _Line:
    def __init__(self, shape: str, n: int, length: float, c: float, lumped: bool) -> None:
        from scipy.fft import dst

        if not isinstance(shape, str) or shape not in _SHAPES:
            raise InputError(f"There is no shape {shape!r}; {nearest_names(str(shape), _SHAPES)}.")
        n, length = whole_number(n, "n", 2, MAX_ELEMENTS), positive_float(length, "length")
        self.shape, self.coefficients = _SHAPES[shape]
        self.fractions, self.rate = np.arange(1, n) / n, positive_float(c, "c") / length
        self.x, self.d0, dx = length * np.arange(1, n) / n, self.shape(self.fractions), length / n
        spring, beside = (self.rate * n) ** 2, 0.0 if lumped else 1 / 6
        self.mass = tridiagonal(dx * (1 - 2 * beside), dx * beside, n - 1)
        self.mass.eliminate_zeros()
        self.stiffness = tridiagonal(2 * spring * dx, -spring * dx, n - 1)
        # Both matrices have the eigenvectors sin(jkπ/n), so a sine transform superposes them.
        sines = np.sin(self.fractions * np.pi / 2) ** 2
        self.squares = 4 * spring * sines / (1 - 4 * beside * sines)
        self._amplitudes = dst(self.d0, 1)

    def superposed(self, factors: Any) -> Any:
        from scipy.fft import idst

        return idst(self._amplitudes * factors, 1).T


def diffusion(
    *, shape: str = "pulse", n: int = 100, length: float = 8.0, c: float = 1.0, lumped: bool = False
) -> Diffusion:
    line = _Line(shape, n, length, c, lumped)
    jacobian = -line.stiffness

    def exact(t: Any) -> Any:
        return line.superposed(np.exp(-np.multiply.outer(t, line.squares)))

    def continuous(t: float) -> Any:
        if t == 0:
            return line.d0.copy()
        width = np.pi * line.rate * math.sqrt(positive_float(t, "t"))
        if 6 / width > _MOST_TERMS:
            raise LimitError(f"At t = {t} the series needs more than {_MOST_TERMS} terms.")
        return sum(
            line.coefficients(k)
            * math.exp(-((k * width) ** 2))
            * np.sin(k * np.pi * line.fractions)
            for k in range(1, 2 + int(6 / width))
        )

    return Diffusion(
        "diffusion",
        lambda t, y: jacobian @ y,
        (0.0, _END),
        line.d0,
        jac=lambda t, y: jacobian,
        mass=line.mass,
        exact=exact,
        trusted_digits=13,
        description="u_t = c² u_xx by finite elements, from a sine, a triangle or a pulse",
        eigenvalues=-line.squares,
        continuous=continuous,
        stiffness=line.stiffness,
        coordinates=line.x,
    )


def wave(
    *, shape: str = "pulse", n: int = 100, length: float = 8.0, c: float = 1.0, lumped: bool = False
) -> Wave:
    line = _Line(shape, n, length, c, lumped)
    frequencies = np.sqrt(line.squares)

    def exact(t: Any) -> Any:
        phases = np.multiply.outer(t, frequencies)
        parts = np.cos(phases), -frequencies * np.sin(phases)
        return np.concatenate([line.superposed(part) for part in parts])

    def continuous(t: float) -> Any:
        """D'Alembert's solution, from the odd and periodic extension of the shape."""
        places = (line.fractions + np.array([[-1], [1]]) * line.rate * t + 1) % 2 - 1
        return (np.sign(places) * line.shape(np.abs(places))).mean(axis=0)

    structure = Structure(mass=line.mass, stiffness=line.stiffness)
    known: dict[str, Any] = {
        "exact": exact,
        "trusted_digits": 12,
        "description": "u_tt = c² u_xx by finite elements, from a sine, a triangle or a pulse",
        "coordinates": line.x,
    }
    fields = vars(structure.first_order((0.0, _END), line.d0, name="wave")) | known
    return Wave(**fields, eigenvalues=1j * frequencies, continuous=continuous)


PROBLEMS = {"diffusion": diffusion, "wave": wave}
