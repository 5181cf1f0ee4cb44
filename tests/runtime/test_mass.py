from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from stepsmith import catalog, problems, trees
from stepsmith.methods import InputError, LimitError, NotApplicableError, RungeKutta
from stepsmith.runtime import consistent_values, convergence, solve, solve_problem

SEMI = np.diag([1.0, 0.0])
TURN = np.array([[0.6, 0.8], [-0.8, 0.6]])


@pytest.mark.parametrize("method", ["NDF", "RadauIIA3", "KenCarp4"])
@pytest.mark.parametrize("name", ["rober_dae", "transamp"])
def test_published_problems_without_a_jacobian(name, method):
    problem = problems.load(name)
    assert problem.digits(solve_problem(problem, method, rtol=1e-4, jac=None).y[:, -1]) > 3


@pytest.mark.parametrize("method", ["NDF", "RadauIIA4", "TR-BDF2"])
def test_accepted_steps_lie_on_the_constraints(method):
    # The exponentials give a poor guess a Jacobian with which anything seems to converge.
    p = problems.load("transamp")
    run = solve(p.f, (0, 0.04), p.y0, method, mass=p.mass, jac=p.jac, rtol=1e-2, atol=1e-2)
    assert run.success
    null = np.zeros((3, 8))
    null[0, :2] = null[1, 3:5] = null[2, 6:] = 1
    for t, y in zip(run.t, run.y.T, strict=True):
        matrix = np.vstack([1e3 * p.mass[[0, 2, 3, 5, 6]], null @ p.jac(t, y)])
        change = np.linalg.solve(matrix, np.r_[np.zeros(5), null @ p.f(t, y)])
        assert np.all(np.abs(change) < 0.02 * (1 + np.abs(y)))


@pytest.mark.parametrize("method", ["RadauIIA2", "LobattoIIIC3", "RadauIA2", "Gauss1", "Gauss2"])
def test_orders_are_those_of_the_trees(method):
    predicted = trees.dae_order(catalog.load(method), index=1)
    problem = problems.load("smooth_dae")
    coarse, fine = (
        np.abs((run := solve_problem(problem, method, step=h)).y - problem.exact(run.t)).max(axis=1)
        for h in (1 / 16, 1 / 32)
    )
    assert np.log2(coarse / fine) == pytest.approx([predicted.y, predicted.y, predicted.z], abs=0.2)


def test_extended_precision():
    study = convergence("RadauIIA4", problems.load("smooth_dae"), steps=[4, 8], precision=25)
    assert study.orders["RadauIIA4"] == pytest.approx(7, abs=0.3)
    run = solve(lambda t, y: [1], (0, 1), [0], "RK4", mass=[[Fraction(1, 3)]], step=1, precision=40)
    assert abs(run.y[0, -1] - 3) < 1e-37


def test_consistent_values_of_the_amplifier():
    p = problems.load("transamp")
    guess = p.y0 + np.array([1, 1, 0, -2, -2, 0, 3, 3]) / 10
    y, slope = consistent_values(p.f, p.t_span, guess, mass=p.mass, jac=p.jac)
    assert y == pytest.approx(p.y0, abs=1e-12)
    published = [51.33927651718, -500 / 3, -24.97032851541, -250 / 3, -10.00027640246]
    assert slope[[0, 2, 3, 5, 6]] == pytest.approx(published, rel=1e-8)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("given", [False, True])
def test_index_two_is_named(turned, given):
    turn = TURN if turned else np.eye(2)

    def f(t, x):
        y, z = turn @ x
        return turn.T @ [z + y * y, np.exp(y) - np.exp(1 + t)]

    def jac(t, x):
        y = (turn @ x)[0]
        return turn.T @ [[2 * y, 1], [np.exp(y), 0]] @ turn

    with pytest.raises(NotApplicableError, match="index is above 1"):
        solve(f, (0, 1), turn.T @ [1, 0], mass=turn.T @ SEMI @ turn, jac=jac if given else None)


@pytest.mark.parametrize("unit", [1e-18, 1e12])
def test_units_do_not_matter(unit):
    f = lambda t, y: [-unit * y[1], (y[1] - y[0] ** 2) / unit]  # noqa: E731
    run = solve(f, (0, 1), [1, 1], mass=unit * SEMI, rtol=1e-7)
    assert run.y[:, -1] == pytest.approx([0.5, 0.25], abs=1e-4)
    run = solve(lambda t, y: -y * [1, unit], (0, 1), [1, 1], "DP5", mass=np.diag([1, unit]))
    assert run.y[:, -1] == pytest.approx(np.exp(-1), abs=1e-3)


@pytest.mark.parametrize(
    ("law", "match"),
    [(lambda z: z - 1, "component 1 is 2, but the constraints need 1"), (np.cosh, "finds no")],
)
def test_inconsistent_values_are_named(law, match):
    with pytest.raises(InputError, match=f"inconsistent.*{match}"):
        solve(lambda t, y: [y[1], law(y[1])], (0, 1), [0, 2], mass=SEMI)


@pytest.mark.parametrize("method", ["NDF", "RadauIIA3"])
def test_algebraic_unknown_jumps_at_a_break_point(method):
    f = lambda t, y: [y[1], y[1] - (1 if t < 1 else 3)]  # noqa: E731
    run = solve(f, (0, 2), [0, 1], method, mass=SEMI, break_points=[1])
    assert run.y[:, -1] == pytest.approx([4, 3])


def test_large_sparse_matrix_with_rows_of_zeros():
    n = 3000
    x, inner = np.linspace(0, 1, n), sparse.diags_array(np.r_[0, np.ones(n - 2), 0])
    mass, laplace = (
        inner @ sparse.diags_array(row, offsets=[-1, 0, 1], shape=(n, n))
        for row in ([1 / 6, 4 / 6, 1 / 6], (n - 1) ** 2 * np.array([1.0, -2, 1]))
    )
    jac = laplace + sparse.eye_array(n) - inner
    run = solve(lambda t, y: jac @ y, (0, 0.1), np.sin(np.pi * x), "RadauIIA3", mass=mass, jac=jac)
    assert run.y[:, -1] == pytest.approx(np.exp(-0.1 * np.pi**2) * np.sin(np.pi * x), abs=1e-4)
    floating = sparse.diags_array(
        [np.r_[1, np.full(n - 2, 2.0), 1], -1.0, -1.0], offsets=[0, 1, -1], shape=(n, n)
    )
    with pytest.raises(LimitError, match="singular block"):
        solve(lambda t, y: -y, (0, 1), x, mass=floating)


@pytest.mark.parametrize(
    ("method", "match"),
    [
        ("RK4", "explicit"),
        ("LobattoIIIB3", "singular"),
        (RungeKutta([["1/4"]], [1]), "errors by 3 "),
        ("AM3", "errors by 1.717"),
    ],
)
def test_unsuitable_methods_are_refused(method, match):
    with pytest.raises(NotApplicableError, match=match):
        solve_problem(problems.load("smooth_dae"), method, step=0.1)


@pytest.mark.parametrize(
    ("mass", "match"),
    [
        (np.eye(3), "shape"),
        ([[1, 0], [0, np.nan]], "finite"),
        (lambda t, y: SEMI, "solve_implicit"),
    ],
)
def test_bad_matrices(mass, match):
    with pytest.raises(InputError, match=match):
        solve(lambda t, y: -y, (0, 1), [1, 1], mass=mass)
