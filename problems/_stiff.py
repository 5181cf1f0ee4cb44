"""Stiff problems with published end states.

The states are from the Test Set for IVP Solvers (Bari/CWI) and, for the Brusselator, from Hairer
and Wanner, Solving Ordinary Differential Equations II.
"""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.methods import Problem
from stepsmith.methods._arguments import positive_float, whole_number
from stepsmith.problems._elementary import exp, sin


def rober() -> Problem:
    def f(t: Any, y: Any) -> Any:
        a, b, c = y.tolist()
        slow, fast = 1e4 * b * c - 0.04 * a, 3e7 * b * b
        return np.array([slow, -slow - fast, fast])

    def jac(t: Any, y: Any) -> Any:
        _, b, c = y.tolist()
        return np.array(
            [[-0.04, 1e4 * c, 1e4 * b], [0.04, -1e4 * c - 6e7 * b, -1e4 * b], [0, 6e7 * b, 0]]
        )

    return Problem(
        "rober",
        f,
        (0.0, 1e11),
        np.array([1.0, 0.0, 0.0]),
        jac=jac,
        reference=np.array([2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050]),
        scale=1e-6,
        trusted_digits=12,
        description="Robertson's reaction: a huge range of steps and a tiny component",
    )


def rober_dae() -> Problem:
    ode = rober()

    def f(t: Any, y: Any) -> Any:
        value = ode.f(t, y)
        value[2] = y[0] - 1 + y[2] + y[1]
        return value

    def jac(t: Any, y: Any) -> Any:
        matrix = ode.jac(t, y)
        matrix[2] = 1
        return matrix

    return dataclasses.replace(
        ode,
        name="rober_dae",
        f=f,
        jac=jac,
        mass=np.diag([1.0, 1.0, 0.0]),
        description="Robertson's reaction with its conservation law: index 1",
    )


def hires() -> Problem:
    linear = np.array(
        [
            [-1.71, 0.43, 8.32, 0, 0, 0, 0, 0],
            [1.71, -8.75, 0, 0, 0, 0, 0, 0],
            [0, 0, -10.03, 0.43, 0.035, 0, 0, 0],
            [0, 8.32, 1.71, -1.12, 0, 0, 0, 0],
            [0, 0, 0, 0, -1.745, 0.43, 0.43, 0],
            [0, 0, 0, 0.69, 1.71, -0.43, 0.69, 0],
            [0, 0, 0, 0, 0, 0, -1.81, 0],
            [0, 0, 0, 0, 0, 0, 1.81, 0],
        ]
    )
    reaction = np.array([-280.0, 280.0, -280.0])

    def f(t: Any, y: Any) -> Any:
        value, rate = linear.dot(y), 280 * y[5] * y[7]
        value[0] += 0.0007
        value[5] -= rate
        value[6] += rate
        value[7] -= rate
        return value

    def jac(t: Any, y: Any) -> Any:
        matrix = linear.copy()
        matrix[5:, 5] += reaction * float(y[7])
        matrix[5:, 7] += reaction * float(y[5])
        return matrix

    end = """7.371312573325668e-4 1.442485726316185e-4 5.888729740967575e-5 1.175651343283149e-3
        2.386356198831331e-3 6.238968252742796e-3 2.849998395185769e-3 2.850001604814231e-3"""
    return Problem(
        "hires",
        f,
        (0.0, 321.8122),
        np.array([1, 0, 0, 0, 0, 0, 0, 0.0057]),
        jac=jac,
        reference=np.array(end.split(), dtype=float),
        scale=1e-4,
        trusted_digits=13,
        description="The light response of a plant: mildly stiff",
    )


def orego() -> Problem:
    s, q, w = 77.27, 8.375e-6, 0.161

    def f(t: Any, y: Any) -> Any:
        a, b, c = y.tolist()
        return np.array([s * (b + a * (1 - q * a - b)), (c - (1 + a) * b) / s, w * (a - c)])

    def jac(t: Any, y: Any) -> Any:
        a, b, _ = y.tolist()
        return np.array(
            [[s * (1 - 2 * q * a - b), s * (1 - a), 0], [-b / s, -(1 + a) / s, 1 / s], [w, 0, -w]]
        )

    return Problem(
        "orego",
        f,
        (0.0, 360.0),
        np.array([1.0, 2.0, 3.0]),
        jac=jac,
        reference=np.array([1.000814870318523, 1228.178521549917, 132.0554942846706]),
        scale=1e-6,
        trusted_digits=12,
        description="The Oregonator: sharp periodic fronts",
    )


def vdpol(eps: float = 1e-6) -> Problem:
    eps = positive_float(eps, "eps")

    def f(t: Any, y: Any) -> Any:
        x, v = y.tolist()
        return np.array([v, ((1 - x * x) * v - x) / eps])

    def jac(t: Any, y: Any) -> Any:
        x, v = y.tolist()
        return np.array([[0, 1], [(-2 * x * v - 1) / eps, (1 - x * x) / eps]])

    return Problem(
        "vdpol",
        f,
        (0.0, 2.0),
        np.array([2.0, 0.0]),
        jac=jac,
        reference=np.array([1.706167732170483, -0.8928097010247975]) if eps == 1e-6 else None,
        trusted_digits=13,
        description="Van der Pol's oscillator: relaxation jumps",
    )


def bruss(n: int = 500) -> Problem:
    n = whole_number(n, "n", 2, 10_000_000)
    diffusion, shape = (n + 1) ** 2 / 50, (2 * n, 2 * n)
    boundary = np.array([1.0, 3.0])

    def f(t: Any, y: Any) -> Any:
        padded = np.concatenate((boundary, y, boundary))
        value = diffusion * (padded[:-4] - 2 * y + padded[4:])
        u = y[::2]
        reaction = u * (u * y[1::2] - 3)
        value[::2] += reaction + 1 - u
        value[1::2] -= reaction
        return value

    def jac(t: Any, y: Any) -> Any:
        u, v = np.asarray(y, dtype=float).reshape(n, 2).T
        by_u, by_v = 2 * u * v - 3, u * u
        bands = np.zeros((5, 2 * n))
        bands[0] = bands[4] = diffusion
        bands[1, ::2], bands[3, 1::2] = -by_u, by_v
        bands[2, ::2], bands[2, 1::2] = by_u - 1 - 2 * diffusion, -by_v - 2 * diffusion
        return sparse.csc_array(sparse.dia_array((bands, range(-2, 3)), shape=shape))

    y0 = np.full(2 * n, 3.0)
    y0[::2] = 1 + 0.5 * np.sin(2 * np.pi * np.arange(1, n + 1) / (n + 1))
    stored = Path(__file__).parent / "data" / "bruss.txt"
    return Problem(
        "bruss",
        f,
        (0.0, 10.0),
        y0,
        jac=jac,
        jac_sparsity=sparse.csc_array(
            sparse.dia_array((np.ones((5, 2 * n)), range(-2, 3)), shape=shape)
        ),
        reference=np.loadtxt(stored).ravel() if n == 500 else None,
        trusted_digits=12,
        description="The Brusselator with diffusion on n points: a banded Jacobian",
    )


def transamp() -> Problem:
    supply, r0, r, alpha, leak, thermal = 6, 1000, 9000, 0.99, 1e-6, 0.026
    mass = np.zeros((8, 8))
    for first, capacity in ((0, 1e-6), (3, 3e-6), (6, 5e-6)):
        mass[first : first + 2, first : first + 2] = capacity * np.array([[-1, 1], [1, -1]])
    mass[2, 2], mass[5, 5] = -2e-6, -4e-6
    conductance = np.array([r / r0, 2, 1, 1, 2, 1, 1, 1]) / r
    source = np.array([0, 1, 0, 1, 1, 0, 1, 0]) * supply / r
    # For each transistor: the voltage across its diode, and where the diode's current goes.
    across, feeds = np.zeros((2, 8)), np.zeros((8, 2))
    for k, base in enumerate((1, 4)):
        across[k, base : base + 2] = 1 / thermal, -1 / thermal
        feeds[base : base + 3, k] = leak * np.array([1 - alpha, -1, alpha])

    def f(t: Any, y: Any) -> Any:
        voltages = np.array([y[1] - y[2], y[4] - y[5]])
        value = conductance * y - source + feeds.dot(exp(voltages / thermal) - 1)
        value[0] -= 0.1 * sin(200 * np.pi * t) / r0
        return value

    def jac(t: Any, y: Any) -> Any:
        return np.diag(conductance) + (feeds * exp(across.dot(y))).dot(across)

    end = """-5.562145012262709e-3 3.006522471903042 2.849958788608128 2.926422536206241
        2.704617865010554 2.761837778393145 4.770927631616772 1.236995868091548"""
    return Problem(
        "transamp",
        f,
        (0.0, 0.2),
        np.array([0.0, 3, 3, 6, 3, 3, 6, 0]),
        jac=jac,
        mass=mass,
        reference=np.array(end.split(), dtype=float),
        trusted_digits=12,
        description="A transistor amplifier: index 1, with a singular M that has no zero row",
    )


PROBLEMS = {p.__name__: p for p in (rober, rober_dae, hires, orego, vdpol, bruss, transamp)}
