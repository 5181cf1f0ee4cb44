"""Problems whose solution is known at every time. Most run in mpmath as well as in floats."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stepsmith.methods import InputError, Problem
from stepsmith.methods._arguments import positive_float
from stepsmith.problems._elementary import cos, exp, real_parameter, sin, sqrt


def with_solution(
    name: str, f: Any, end: float, exact: Callable[[Any], Any], description: str, **more: Any
) -> Problem:
    with np.errstate(over="ignore"):
        y0, reference = exact(0.0), exact(end)
    return Problem(
        name, f, (0.0, end), y0, exact=exact, reference=reference, description=description, **more
    )


def _linear(name: str, rows: Any, end: float, exact: Any, description: str) -> Problem:
    matrix = np.array(rows, dtype=float)
    return with_solution(
        name, lambda t, y: matrix.dot(y), end, exact, description, jac=lambda t, y: matrix
    )


def smooth() -> Problem:
    def exact(t: Any) -> Any:
        return np.array([cos(t) + sin(2 * t) / 2, exp(-t) / 2 + sin(t)])

    def coupling(t: Any, a: Any, b: Any) -> tuple[Any, Any]:
        return sin(b + t) - a * b / 2, cos(t * a) + a - b * b / 2

    def f(t: Any, y: Any) -> Any:
        sine, cosine, decay = sin(t), cos(t), exp(-t) / 2
        here, there = coupling(t, *y), coupling(t, cosine * (1 + sine), decay + sine)
        slope = 1 - 2 * sine * sine - sine, cosine - decay
        return np.array([here[0] - there[0] + slope[0], here[1] - there[1] + slope[1]])

    def jac(t: Any, y: Any) -> Any:
        a, b = y
        return np.array([[-b / 2, cos(b + t) - a / 2], [1 - t * sin(t * a), -b]])

    about = "Nonlinear, time-dependent and not stiff: for measuring orders"
    return with_solution("smooth", f, 1.0, exact, about, jac=jac)


def smooth_dae() -> Problem:
    ode = smooth()

    def exact(t: Any) -> Any:
        assert ode.exact is not None
        return np.array([*ode.exact(t), sin(t + t * t / 2)])

    def f(t: Any, y: Any) -> Any:
        (a, b, z), (a0, b0, z0) = y, exact(t)
        first, second = ode.f(t, y[:2])
        law = z + exp(z / 2) + a * sin(b) - (z0 + exp(z0 / 2) + a0 * sin(b0))
        return np.array([first + sin(z) - sin(z0), second + a * z * z - a0 * z0 * z0, law])

    about = "Index 1 and nonlinear in every unknown: for measuring orders"
    return with_solution("smooth_dae", f, 1.0, exact, about, mass=np.diag([1.0, 1.0, 0.0]))


def kaps(eps: float = 1e-6) -> Problem:
    stiffness = 1 / positive_float(eps, "eps")

    def f(t: Any, y: Any) -> Any:
        a, b = y
        return np.array([stiffness * (b * b - a) - 2 * a, a - b - b * b])

    def jac(t: Any, y: Any) -> Any:
        return np.array([[-stiffness - 2, 2 * stiffness * y[1]], [1, -1 - 2 * y[1]]])

    about = "Kaps's problem: nonlinear and stiff, with a solution that does not depend on eps"
    return with_solution("kaps", f, 1.0, lambda t: np.array([exp(-2 * t), exp(-t)]), about, jac=jac)


def prothero_robinson(lam: float = -1e6) -> Problem:
    lam = real_parameter(lam, "lam")

    def exact(t: Any) -> Any:
        return np.array([(sin(t) + cos(t)) / sqrt(0 * t + 2)])

    def f(t: Any, y: Any) -> Any:
        sine, cosine, root = sin(t), cos(t), sqrt(0 * t + 2)
        return np.array([lam * (y[0] - (sine + cosine) / root) + (cosine - sine) / root])

    about = "Prothero and Robinson's equation about sin(t + π/4): order reduction"
    return with_solution(
        "prothero_robinson", f, 10.0, exact, about, jac=lambda t, y: np.array([[lam]])
    )


def b5() -> Problem:
    matrix = np.diag([-10, -10, -4, -1, -0.5, -0.1])
    matrix[0, 1], matrix[1, 0] = 100, -100

    def exact(t: Any) -> Any:
        cosine, sine = (exp(-10 * t) * wave(100 * t) for wave in (cos, sin))
        return np.array(
            [cosine + sine, cosine - sine, *(exp(x * t) for x in matrix.diagonal()[2:])]
        )

    about = "B5 of Enright, Hull and Lindberg: eigenvalues near the imaginary axis"
    return _linear("b5", matrix, 20.0, exact, about)


def p1() -> Problem:
    matrix, push = np.array([[-1.0, -15.0], [15.0, -1.0]]), np.array([15, -15])
    return with_solution(
        "p1",
        lambda t, y: matrix.dot(y) + push * exp(-t),
        20.0,
        lambda t: np.array([exp(-t), exp(-t)]),
        "Forced and linear, with eigenvalues −1 ± 15i",
        jac=lambda t, y: matrix,
    )


def p2() -> Problem:
    def exact(t: Any) -> Any:
        slow, (cosine, sine) = exp(-t / 2), (exp(-20 * t) * wave(20 * t) for wave in (cos, sin))
        return np.array([slow + cosine + sine, slow - cosine + sine, -slow - cosine + sine]) / 2

    rows = [[-20, -0.25, -19.75], [20, -20.25, 0.25], [20, -19.75, -0.25]]
    return _linear("p2", rows, 10.0, exact, "Linear, with eigenvalues −1/2 and −20 ± 20i")


def p3(lam: float = 1e4) -> Problem:
    if (lam := real_parameter(lam, "lam")) == -2:
        raise InputError("lam must not be −2, where the solution has another form.")
    return with_solution(
        "p3",
        lambda t, y: np.array([lam * y[0] + y[1] * y[1], -y[1]]),
        5.0,
        lambda t: np.array([-exp(-2 * t) / (lam + 2), exp(-t)]),
        "Violently unstable at the default lam: for fixed steps that damp large positive hλ",
        jac=lambda t, y: np.array([[lam, 2 * y[1]], [0, -1]]),
    )


def decay(lam: float = -1.0) -> Problem:
    lam = real_parameter(lam, "lam")
    return _linear("decay", [[lam]], 10.0, lambda t: np.array([exp(lam * t)]), "y' = lam y")


def harmonic(omega: float = 1.0) -> Problem:
    omega = positive_float(omega, "omega")
    return _linear(
        "harmonic",
        [[0, 1], [-omega * omega, 0]],
        10.0,
        lambda t: np.array([cos(omega * t), -omega * sin(omega * t)]),
        "The undamped oscillator of frequency omega, in first-order form",
    )


def arenstorf() -> Problem:
    mu = 0.012277471
    nu = 1 - mu

    def f(t: Any, y: Any) -> Any:
        a, b, u, v = y
        earth = nu / ((a + mu) ** 2 + b * b) ** 1.5
        moon = mu / ((a - nu) ** 2 + b * b) ** 1.5
        return np.array(
            [u, v, a + 2 * v - earth * (a + mu) - moon * (a - nu), b - 2 * u - (earth + moon) * b]
        )

    # From Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I.
    y0 = np.array([0.994, 0, 0, -2.00158510637908252240537862224])
    return Problem(
        "arenstorf",
        f,
        (0.0, 17.0652165601579625588917206249),
        y0,
        reference=y0.copy(),
        trusted_digits=9,
        description="One period of Arenstorf's orbit: step control without stiffness",
    )


PROBLEMS = {
    p.__name__: p
    for p in (
        *(smooth, smooth_dae, kaps, prothero_robinson, b5),
        *(p1, p2, p3, decay, harmonic, arenstorf),
    )
}
