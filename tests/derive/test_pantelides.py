import numpy as np
import pytest
import sympy

from stepsmith import problems
from stepsmith.derive import pantelides
from stepsmith.methods import InputError, NotApplicableError
from stepsmith.runtime import solve_problem

t, g = sympy.symbols("t g")
x, y, u, v, lam, drive = (sympy.Function(name)(t) for name in ("x", "y", "u", "v", "lam", "drive"))
MOTION = [
    x.diff(t) - u,
    y.diff(t) - v,
    sympy.Eq(u.diff(t), -2 * x * lam),
    v.diff(t) + 2 * y * lam - g,
]
STATE = [x, y, u, v, lam]
PENDULUM = pantelides([*MOTION, x**2 + y**2 - 1], STATE)
GIVEN = {"guess": {y: 0.5}, "parameters": {g: 9.81}}


@pytest.mark.parametrize(
    ("closure", "index"),
    [
        (x**2 + y**2 - 1, 3),
        (x * u + y * v, 2),
        (u**2 + v**2 + g * y - 2 * lam, 1),
        (lam.diff(t) - 1.5 * g * v, 0),
    ],
)
def test_forms_of_the_pendulum(closure, index):
    assert pantelides([*MOTION, closure], STATE).index == index


def test_pendulum_goes_to_index_one():
    assert PENDULUM.differentiations == (1, 1, 0, 0, 2)
    assert PENDULUM.degrees_of_freedom == 2 and len(PENDULUM.constraints) == 4
    again = pantelides(PENDULUM.equations, STATE)
    assert again.index == 1 and not any(again.differentiations)


@pytest.mark.parametrize("method", ["NDF", "RadauIIA3"])
def test_reduced_pendulum_runs(method):
    problem = PENDULUM.problem((0, 2), {x: 0, u: 6}, **GIVEN)
    assert problem.y0[:5] == pytest.approx([0, 1, 6, 0, 22.905])
    end = solve_problem(problem, method, rtol=1e-8).y[:4, -1]
    assert end == pytest.approx(problems.load("pendulum").exact(2.0), abs=1e-3)


def test_damping_stops_the_drift():
    def drift(damping):
        problem = PENDULUM.problem((0, 5), {x: 0, u: 6}, damping=damping, **GIVEN)
        return abs(np.hypot(*solve_problem(problem, rtol=1e-5).y[:2, -1]) - 1)

    assert drift(20) < drift(0) / 20


def test_chain_of_differentiators_with_an_input():
    found = pantelides([x - drive, x.diff(t) - y, y.diff(t) - u, u.diff(t) - v], [x, y, u, v])
    assert (found.index, found.degrees_of_freedom) == (4, 0)
    problem = found.problem((0, 1), {}, parameters={drive: sympy.sin(t)})
    assert solve_problem(problem, rtol=1e-8).y[3, -1] == pytest.approx(-np.cos(1))


def test_names_are_never_run():
    odd = sympy.Function("1/0; x")(time := sympy.Symbol("t)"))
    problem = pantelides([odd.diff(time) + odd], [odd]).problem((0, 1), {odd: 1})
    assert solve_problem(problem, rtol=1e-8).y[0, -1] == pytest.approx(np.exp(-1))


def test_misleading_and_singular_structures():
    total = (x + y).diff(t)
    with pytest.raises(NotApplicableError, match="terms cancel"):
        pantelides([total - x, sympy.sin(x) * total - y], [x, y])
    with pytest.raises(NotApplicableError, match="numbered 2, 3"):
        pantelides([x + y + u, x - t, x.diff(t)], [x, y, u])


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: pantelides(["x - 1"], [x]), "sympy expression"),
        (lambda: pantelides([x], [t]), "functions of one symbol"),
        (lambda: pantelides([x], [x, y]), "1 equations for 2"),
        (lambda: pantelides([x - x.subs(t, t - 1)], [x]), "neither"),
        (lambda: PENDULUM.problem((0, 1), {x: 0, u: 6}), "Give g a value"),
        (lambda: PENDULUM.problem((0, 1), {x: 0, y: 2, u: 6}, **GIVEN), "inconsistent"),
        (lambda: PENDULUM.problem((0, 1), {x: 0, y: 1}, **GIVEN), "2 degrees of freedom"),
        (lambda: PENDULUM.problem((0, 1), {g: 0}, **GIVEN), "not one of"),
    ],
)
def test_bad_input(call, match):
    with pytest.raises(InputError, match=match):
        call()
