"""Index-2 problems: one that is nonlinear in z, and three mechanisms."""

from typing import Any

import numpy as np

from stepsmith.methods import ConstrainedProblem, Multibody
from stepsmith.problems import _andrews
from stepsmith.problems._elementary import cos, exp, sin

_GRAVITY = 9.81


def index2() -> ConstrainedProblem:
    def exact(t: Any) -> Any:
        return np.array([sin(t + 1), cos(t), exp(-t)])

    def z_exact(t: Any) -> Any:
        return np.array([cos(2 * t + 1) / 2])

    def field(a: Any, b: Any, c: Any, z: Any) -> Any:
        return np.array([z + b * c + exp(z / 2), a * z * z / 2 - c, sin(a + z) - b])

    def surface(a: Any, b: Any, c: Any) -> Any:
        return np.array([2 * a + sin(b * c)])

    def f(t: Any, y: Any, z: Any) -> Any:
        slope = np.array([cos(t + 1), -sin(t), -exp(-t)])
        return field(*y, *z) - field(*exact(t), *z_exact(t)) + slope

    return ConstrainedProblem(
        "index2",
        f,
        (0.0, 1.0),
        exact(0.0),
        g=lambda t, y: surface(*y) - surface(*exact(t)),
        z0=z_exact(0.0),
        exact=exact,
        reference=exact(1.0),
        z_exact=z_exact,
        z_reference=z_exact(1.0),
        description="Index 2 and nonlinear in z: for measuring orders",
    )


def _mechanical(
    name: str, body: Multibody, end: float, first: Any, last: Any, **more: Any
) -> ConstrainedProblem:
    """Make a problem from a mechanism and its (q, v, λ) at both ends."""
    size = len(first[0])

    def f(t: Any, y: Any, z: Any) -> Any:
        q, v = y[:size], y[size:]
        mass = body.mass(t, q) if callable(body.mass) else body.mass
        force = body.force(t, q, v) - body.gradient(t, q).T @ z
        return np.concatenate((v, np.linalg.solve(mass, force)))

    def g(t: Any, y: Any) -> Any:
        return body.gradient(t, y[:size]) @ y[size:] + (body.rate(t, y[:size]) if body.rate else 0)

    return ConstrainedProblem(
        name,
        f,
        (0.0, end),
        np.concatenate(first[:2], dtype=float),
        g=g,
        z0=np.array(first[2], dtype=float),
        reference=np.concatenate(last[:2]),
        z_reference=np.array(last[2]),
        mechanism=body,
        **more,
    )


def pendulum() -> ConstrainedProblem:
    body = Multibody(
        mass=np.eye(2),
        force=lambda t, q, v: np.array([0.0, _GRAVITY]),
        constraint=lambda t, q: np.array([q @ q - 1]),
        gradient=lambda t, q: np.array([2 * q]),
    )

    def exact(t: Any) -> Any:
        from scipy.special import ellipj

        frequency = _GRAVITY**0.5
        sn, cn, dn, _ = ellipj(frequency * np.asarray(t, dtype=float), 9 / _GRAVITY)
        half_sine = 3 / frequency * sn
        x, y = 2 * half_sine * dn, 1 - 2 * half_sine**2
        return np.array([x, y, 6 * cn * y, -6 * cn * x])

    def z_exact(t: Any) -> Any:
        _, y, u, v = exact(t)
        return np.array([(u * u + v * v + _GRAVITY * y) / 2])

    last = [-0.94746669880421, 0.31985442729005], [1.52243798994, 4.5097368471141]
    return _mechanical(
        "pendulum",
        body,
        10.0,
        ([0, 1], [6, 0], [22.905]),
        (*last, [12.896657897573]),
        exact=exact,
        z_exact=z_exact,
        trusted_digits=12,
        description="A pendulum in Cartesian coordinates, with y pointing down",
    )


def arm() -> ConstrainedProblem:
    def mass(t: Any, q: Any) -> Any:
        c = 18 * cos(q[1])
        return np.array([[60 + 2 * c, 12 + c], [12 + c, 12]])

    def force(t: Any, q: Any, v: Any) -> Any:
        outer, turning = 18 * _GRAVITY * cos(q[0] + q[1]), 18 * sin(q[1])
        inner = turning * v[1] * (2 * v[0] + v[1]) - 54 * _GRAVITY * cos(q[0])
        return np.array([inner - outer, -outer - turning * v[0] ** 2])

    body = Multibody(
        mass=mass,
        force=force,
        constraint=lambda t, q: np.array([sin(q[0]) + sin(q[0] + q[1]) - sin(t / 2) ** 2]),
        gradient=lambda t, q: np.array([[cos(q[0]), 0]]) + cos(q[0] + q[1]),
        rate=lambda t, q: np.array([-sin(t) / 2]),
    )
    return _mechanical(
        "arm",
        body,
        10.0,
        ([7 * np.pi / 18, -7 * np.pi / 9], [0, 0], [-299.4070546176]),
        ([1.1065356, 2.0096714], [5.5975072, -2.8182509], [17.319605]),
        trusted_digits=6,
        description="A two-link arm whose tip has a prescribed height: errors grow strongly",
    )


def andrews() -> ConstrainedProblem:
    return _mechanical(
        "andrews",
        Multibody(_andrews.mass, _andrews.force, _andrews.constraint, _andrews.gradient),
        0.03,
        _andrews.FIRST,
        _andrews.LAST,
        trusted_digits=9,
        description="Andrews' squeezing mechanism: seven bodies and six constraints",
    )


PROBLEMS = {p.__name__: p for p in (index2, pendulum, arm, andrews)}
