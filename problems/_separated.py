"""Scalar and separated problems, which GRK methods can run as well as all others.

They are from Álvarez López, Métodos GRK para ecuaciones diferenciales ordinarias (2002). The end
states of `burgers` and `lienard` are computed.
"""

from typing import Any

import numpy as np
from scipy import sparse

from stepsmith.methods import InputError, Problem, Separated
from stepsmith.methods._arguments import positive_float, whole_number
from stepsmith.problems._closed_form import with_solution
from stepsmith.problems._elementary import cos, exp, real_parameter, sin, sqrt

_BURGERS_END = """
    0.004461956689087 0.008858452264678 0.013124768592705 0.017197677455172 0.021016194671374
    0.024522343188146 0.027661924804100 0.030385297457936 0.032648151754127 0.034412276752928
    0.035646301194325 0.036326392484899 0.036436892228380 0.035970864140422 0.034930528194728
    0.033327554137968 0.031183188386449 0.028528191005381 0.025402564083952 0.021855059317420
    0.017942460775857 0.013728648278522 0.009283456934245 0.004681358551710"""


def tanh() -> Problem:
    def exact(t: Any) -> Any:
        return np.array([(1 - exp(-2 * t)) / (1 + exp(-2 * t))])

    return with_solution(
        "tanh", lambda t, y: 1 - y * y, 9.0, exact, "Scalar and autonomous: y' = 1 − y²"
    )


def butcher() -> Problem:
    return with_solution(
        "butcher",
        lambda t, y: y * (1 - y) / (2 * y - 1),
        1.0,
        lambda t: np.array([(3 + sqrt(9 - 5 * exp(-t))) / 6]),
        "Scalar, autonomous and not stiff: for measuring the orders of GRK methods",
    )


def contractive(a: float = 5.0, b: float = 10.0, c: float = 3000.0) -> Problem:
    a, b, c = real_parameter(a, "a"), positive_float(b, "b"), positive_float(c, "c")

    def exact(t: Any) -> Any:
        decay, radius = exp(-b * c * t), sqrt(0 * t + a * a + c * c)
        return np.array([2 * a * c * decay / (c * (1 + decay**2) + radius * (1 - decay**2))])

    about = "Scalar, nonlinear and very stiff: y' = −b y √(c² + y²) from y = a"
    return with_solution(
        "contractive", lambda t, y: -b * y * sqrt(c * c + y * y), 1.0, exact, about
    )


def kaps_separated(b: float = 1e6) -> Problem:
    b = positive_float(b, "b")

    def terms(y: Any) -> Any:
        first, second = y
        return [[-b * first - 2 * first / 5, b * second**4], [first, -second / 10 - second**4]]

    return with_solution(
        "kaps_separated",
        Separated(terms),
        10.0,
        lambda t: np.array([exp(-2 * t / 5), exp(-t / 10)]),
        "Kaps's problem with a fourth power, term by term; b is the stiffness",
    )


def prothero() -> Problem:
    return with_solution(
        "prothero",
        Separated(lambda y: [[-(10**6) * y[0]]], lambda t: [cos(t) + 10**6 * sin(t)]),
        10.0,
        lambda t: np.array([sin(t) + exp(-(10**6) * t)]),
        "Prothero and Robinson's equation with a transient, as a term and a forcing",
    )


def lambert() -> Problem:
    matrix = np.array([[-2, 1], [998, -999]])
    return with_solution(
        "lambert",
        Separated(lambda y: matrix * y, lambda t: [2 * sin(t), 999 * (cos(t) - sin(t))]),
        10.0,
        lambda t: np.array([2 * exp(-t) + sin(t), 2 * exp(-t) + cos(t)]),
        "Linear, forced and stiff, term by term: order reduction",
        jac=lambda t, y: matrix,
    )


def rotation() -> Problem:
    return with_solution(
        "rotation",
        Separated(lambda y: [[0, y[1]], [-y[0], 0]]),
        1.0,
        lambda t: np.array([cos(t), -sin(t)]),
        "A rotation, term by term, whose first increment has a zero component",
    )


def burgers(nu: float = 0.2, n: int = 24) -> Problem:
    nu, n = positive_float(nu, "nu"), whole_number(n, "n", 2)
    x, diffusion, advection = np.arange(1, n + 1) / (n + 1), nu * (n + 1) ** 2, (n + 1) / 4
    pattern = sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n, n), format="csr")
    rows, columns = pattern.nonzero()
    linear, quadratic = diffusion * np.where(rows == columns, -2, 1), advection * (rows - columns)

    def tridiagonal(data: Any) -> Any:
        if data.dtype != object:
            return sparse.csr_array((data, pattern.indices, pattern.indptr), shape=(n, n))
        matrix = np.zeros((n, n), dtype=object)
        matrix[rows, columns] = data
        return matrix

    return Problem(
        "burgers",
        Separated(lambda u: tridiagonal(u[columns] * (linear + quadratic * u[columns]))),
        (0.0, 1.0),
        np.sin(3 * np.pi * x) ** 2 * (1 - x) ** 1.5,
        jac=lambda t, u: tridiagonal(linear + 2 * quadratic * u[columns]),
        reference=np.array(_BURGERS_END.split(), dtype=float) if (nu, n) == (0.2, 24) else None,
        trusted_digits=11,
        description="Burgers' equation on n points: a sparse matrix of terms",
    )


def lienard() -> Problem:
    stiffness = 10**5

    def terms(state: Any) -> Any:
        y, z = state
        return [[0, -z], [stiffness * y, stiffness * (z - z**3 / 3)]]

    return Problem(
        "lienard",
        Separated(terms),
        (0.0, 0.5),
        np.array([0.66666000001234554549467, 2.0]),
        jac=lambda t, state: np.array([[0, -1], [stiffness, stiffness * (1 - state[1] ** 2)]]),
        reference=np.array([-0.23969827438788813, 1.5967705257047753]),
        trusted_digits=11,
        description="Van der Pol's oscillator in Liénard's form, which is separated",
    )


def duffing(alpha: float = 1.0, eps: float = 1e-3) -> Problem:
    from scipy.special import ellipj

    alpha, eps = positive_float(alpha, "alpha"), real_parameter(eps, "eps")
    if not 0 <= eps < alpha:
        raise InputError("eps must be from 0 to below alpha, for the solution to oscillate.")
    omega, m = (alpha - eps / 2) ** 0.5, eps / (2 * alpha - eps)

    def exact(t: Any) -> Any:
        sn, cn, dn, _ = ellipj(omega * np.asarray(t, dtype=float), m)
        return np.array([cn / dn, omega * (m - 1) * sn / dn**2])

    about = "Duffing's equation y'' = −alpha y + eps y³ in (y, y'), for GRKN methods"
    f = Separated.from_acceleration(lambda y: (eps * y * y - alpha) * y)
    return with_solution("duffing", f, 10.0, exact, about, trusted_digits=13)


PROBLEMS = {
    p.__name__: p
    for p in (
        *(tanh, butcher, contractive, kaps_separated, prothero),
        *(lambert, rotation, burgers, lienard, duffing),
    )
}
