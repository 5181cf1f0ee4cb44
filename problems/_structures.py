"""Nonlinear structures, and a block in plane strain.

The string, the spring and the block are those of E. Alberdi Celaya's thesis (UPV/EHU).
"""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from stepsmith.methods import (
    CentralForce,
    InputError,
    MissingExtraError,
    StructuralProblem,
    Structure,
)
from stepsmith.methods._arguments import whole_number
from stepsmith.problems._elementary import real_parameter
from stepsmith.problems._line import MAX_ELEMENTS, tridiagonal


def string(*, n: int = 20, modulus: float = 2e11, amplitude: float = 0.0648) -> StructuralProblem:
    """μ u_tt = ∂/∂x {[T₀ + ES(√(1 + u_x²) − 1)] u_x}, for five periods of its linear tone."""
    n, length, tension = whole_number(n, "n", 2, MAX_ELEMENTS), 0.648, 180.02
    section, dx = math.pi * 0.41e-3**2 / 4, length / n
    axial, element_mass = real_parameter(modulus, "modulus") * section, 7500 * section * dx

    def slopes(d: Any) -> tuple[Any, Any, Any]:
        """Return u_x, the stretch ℓ, and ℓ − 1 without cancellation."""
        slope = np.diff(np.concatenate([[0], d, [0]])) / dx
        stretch = np.sqrt(1 + slope**2)
        return slope, stretch, slope**2 / (1 + stretch)

    def force(d: Any) -> Any:
        slope, _, strain = slopes(d)
        return -np.diff((tension + axial * strain) * slope)

    def tangent(d: Any) -> Any:
        slope, stretch, strain = slopes(d)
        springs = (tension + axial * (strain + slope**2 / stretch)) / dx
        return tridiagonal(springs[:-1] + springs[1:], -springs[1:-1], n - 1)

    def potential(d: Any) -> float:
        slope, stretch, strain = slopes(d)
        return float(
            dx * np.sum(tension * slope**2 / 2 + axial * strain**2 * (2 * stretch + 1) / 6)
        )

    mass = tridiagonal(2 * element_mass / 3, element_mass / 6, n - 1)
    structure = Structure(mass=mass, force=force, tangent=tangent, potential=potential)
    x = length * np.arange(1, n) / n
    d0 = real_parameter(amplitude, "amplitude") * np.sin(np.pi * x / length)
    return replace(
        structure.first_order((0.0, 5 / 329), d0, name="string"),
        description="A guitar string whose tension grows as it stretches",
        coordinates=x,
    )


def spring() -> StructuralProblem:
    """A mass of 2 on a spring of stiffness 15 and length 10: energy 100, angular momentum 200."""
    force = CentralForce(lambda length: 7.5 * (length - 10) ** 2, lambda length: 15 * (length - 10))
    structure = Structure(mass=2, force=force)
    return replace(
        structure.first_order((0.0, 10.0), [0, 10], [-10, 0], name="spring"),
        reference=np.array([-9.0594607394, -4.4894855753, 5.6864815775, -8.2202048362]),
        trusted_digits=10,
        description="A mass that rotates on a spring, with constant energy and angular momentum",
    )


def bar(*, n: int = 10, peak: float = 1.5, hardening: float = 100.0) -> StructuralProblem:
    """A unit bar, E = 1000 and yield stress 1, held at one end and loaded by peak·sin(2πt).

    Hardening is linear and isotropic. The internal variables are two rows with an entry for each
    element: the plastic strain, and its accumulated modulus.
    """
    n, peak, modulus = whole_number(n, "n", 1, MAX_ELEMENTS), real_parameter(peak, "peak"), 1000.0
    if (hardening := real_parameter(hardening, "hardening")) < 0:
        raise InputError("hardening must not be negative.")

    def returned(d: Any, internal: Any) -> tuple[Any, Any]:
        """Return the stress and the plastic flow, by the return mapping."""
        trial = modulus * (n * np.diff(d, prepend=0) - internal[0])
        excess = np.maximum(np.abs(trial) - 1 - hardening * internal[1], 0)
        flow = np.sign(trial) * excess / (modulus + hardening)
        return trial - modulus * flow, flow

    def tangent(d: Any, internal: Any) -> Any:
        # An element that sits on the yield surface may unload, so it counts as elastic.
        flowing = np.abs(returned(d, internal)[1]) > 1e-14
        springs = n * modulus * np.where(flowing, hardening / (modulus + hardening), 1)
        return tridiagonal(springs + np.append(springs[1:], 0), -springs[1:], n)

    def commit(d: Any, internal: Any) -> Any:
        flow = returned(d, internal)[1]
        return internal + np.array([flow, np.abs(flow)])

    tip = 1.0 * (np.arange(n) == n - 1)
    structure = Structure(
        mass=(1 - tip / 2) / n,
        force=lambda d, internal: -np.diff(returned(d, internal)[0], append=0),
        tangent=tangent,
        load=lambda t: peak * math.sin(2 * math.pi * t) * tip,
        internal=np.zeros((2, n)),
        commit=commit,
    )
    return replace(
        structure.first_order((0.0, 1.0), name="bar"),
        description="An elastoplastic bar under one cycle of load, with internal variables",
        coordinates=np.arange(1, n + 1) / n,
    )


def block(*, n: int = 5) -> StructuralProblem:
    """A quarter of a square, of n×n bilinear elements, released from d = (−x/8, y/2).

    `coordinates` has the rows x, y and direction, which is 0 for d_x and 1 for d_y.
    """
    n = whole_number(n, "n", 1, 1000)
    try:
        import skfem
        from skfem.helpers import dot
        from skfem.models.elasticity import lame_parameters, linear_elasticity
    except ImportError:
        raise MissingExtraError("The block needs scikit-fem: install stepsmith[fem].") from None
    edge = np.linspace(0, 1, n + 1)
    element = skfem.ElementVector(skfem.ElementQuad1())
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(edge, edge), element, intorder=2)
    direction = np.zeros(basis.N)
    direction[basis.nodal_dofs[1]] = 1
    along = np.where(direction, basis.doflocs[1], basis.doflocs[0])
    free = np.flatnonzero(along > 0)
    forms = (
        skfem.BilinearForm(lambda u, v, _: dot(u, v)),
        linear_elasticity(*lame_parameters(1e3, 0.25)),
    )
    mass, stiffness = (form.assemble(basis)[free][:, free] for form in forms)
    structure = Structure(mass=mass, stiffness=stiffness)
    d0, modes = np.where(direction, along / 2, -along / 8)[free], functools.cache(structure.modes)
    return replace(
        structure.first_order((0.0, 0.5), d0, name="block"),
        exact=lambda t: np.concatenate(modes().response(t, d0)),
        trusted_digits=10,
        description="An elastic block in plane strain, assembled with scikit-fem",
        coordinates=np.vstack([basis.doflocs, direction])[:, free],
    )


PROBLEMS = {"string": string, "spring": spring, "bar": bar, "block": block}
