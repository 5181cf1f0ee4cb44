import math

import mpmath
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

from stepsmith import problems
from stepsmith.methods import NotApplicableError, RungeKutta
from stepsmith.runtime import Controller, Reason, convergence, solve, solve_problem

# One method for each way of taking a step and of estimating its error.
EXPLICIT = ["DP5", "Fehlberg45", "RK4"]
IMPLICIT = ["RadauIIA3", "KenCarp4", "SDIRK54", "LobattoIIIC3", "Gauss2", "IEX3"]
each_stepper = pytest.mark.parametrize("method", EXPLICIT + IMPLICIT)
SMOOTH = problems.load("smooth")


@pytest.mark.parametrize(
    ("name", "key", "values", "counts"),
    [
        ("decay", "lam", [-1, -2, -4, -20, -100], [13, 19, 24, 73, 314]),
        ("harmonic", "omega", [1, 2, 4, 20, 100], [18, 31, 57, 262, 1281]),
    ],
)
def test_classic_controller_takes_the_published_steps(name, key, values, counts):
    runs = [
        solve_problem(
            problems.load(name, **{key: x}), "DP5", atol=1e-6, controller=Controller.classic()
        )
        for x in values
    ]
    assert [run.nsteps for run in runs] == counts


def test_last_stage_is_reused():
    assert solve_problem(SMOOTH, "DP5", step=0.1).nfev == 61
    assert solve_problem(SMOOTH, "RK4", step=0.1).nfev == 40


@pytest.mark.parametrize(
    ("a", "b", "order"),
    [
        ([["1/2", "-1/4"], ["1/4", "1/2"]], ["1/2", "1/2"], 2),
        ([["1/2", "1/4"], [0, "1/2"]], [0, 1], 2),  # one eigenvector
        ([["1/4", "1/4"], ["1/4", "1/4"]], ["1/2", "1/2"], 2),  # singular
        ([["3/2", 0], [-2, "3/2"]], ["1/2", "1/2"], 2),  # nodes outside the step
    ],
)
@pytest.mark.parametrize("copies", [1, 20])
def test_any_tableau_has_its_order(a, b, order, copies):
    def f(t, y):
        return np.tile(SMOOTH.f(t, y[:2]), copies)

    def error(h):
        run = solve(f, (0, 1), np.tile(SMOOTH.y0, copies), RungeKutta(a, b), step=h)
        return SMOOTH.error(run.y[-2:, -1])

    assert math.log2(error(1 / 40) / error(1 / 80)) == pytest.approx(order, abs=0.15)


def test_nodes_outside_the_step_are_declared():
    assert "evaluates f beyond" in solve_problem(SMOOTH, "SDIRK34", step=0.1).message


@pytest.mark.parametrize(("method", "order"), [("DP8", 8), ("Gauss4", 8), ("KenCarp4", 4)])
def test_extended_precision(method, order):
    study = convergence(method, SMOOTH, steps=[8, 16], precision=28)
    assert study.orders[method] == pytest.approx(order, abs=0.15)


def test_step_in_extended_precision_is_the_pade_approximant():
    run = solve(lambda t, y: -y, (0, 1), [1], "RadauIIA3", step=1, precision=50)
    with mpmath.workdps(50):
        assert abs(run.y[0, -1] - mpmath.mpf(39) / 106) < 1e-47


@pytest.mark.parametrize(
    ("method", "order"), [("BS3", 3), ("RK4", 4), ("CashKarp", 5), ("RadauIIA3", 5), ("Gauss2", 4)]
)
def test_dense_output_keeps_the_order(method, order):
    times = np.linspace(0, 1, 201)
    coarse, fine = (
        np.abs(solve_problem(SMOOTH, method, step=h, t_eval=times).y - SMOOTH.exact(times)).max()
        for h in (1 / 8, 1 / 16)
    )
    assert math.log2(coarse / fine) > order - 0.3


@pytest.mark.parametrize("method", [*EXPLICIT, "DP8", *IMPLICIT, "RadauIIA2", "RadauIIA5"])
def test_tolerance_is_met_between_steps_and_output_changes_no_step(method):
    times = np.linspace(0, 1, 57)
    dense = solve_problem(SMOOTH, method, rtol=1e-7, dense_output=True)
    assert np.abs(dense.sol(times) - SMOOTH.exact(times)).max() < 5e-6
    assert np.array_equal(dense.y, solve_problem(SMOOTH, method, rtol=1e-7).y)


@pytest.mark.parametrize("method", ["RadauIIA3", "RadauIIA4", "Kvaerno3", "LobattoIIIC3"])
def test_dense_output_of_a_stiff_component(method):
    problem, times = problems.load("prothero_robinson"), np.linspace(0, 10, 401)
    run = solve_problem(problem, method, rtol=1e-6, t_eval=times)
    assert np.abs(run.y - problem.exact(times)).max() < 1e-5


@pytest.mark.parametrize("name", ["rober", "hires", "orego", "vdpol", "b5"])
@pytest.mark.parametrize(("method", "lost"), [("RadauIIA3", 0), ("RadauIIA4", 0), ("SDIRK54", 1.7)])
def test_stiff_problems(name, method, lost):
    problem = problems.load(name)
    assert problem.digits(solve_problem(problem, method, rtol=1e-5).y[:, -1]) > 5 - lost


@pytest.mark.parametrize("method", ["RadauIIA3", "RadauIIA2", "KenCarp4"])
def test_dense_banded_and_sparse_agree(method):
    problem = problems.load("bruss", n=20)
    order = np.random.default_rng(0).permutation(40)
    back = np.argsort(order)
    given = {"method": method, "step": 0.25}
    dense = solve(problem.f, (0, 1), problem.y0, **given)
    banded = solve(problem.f, (0, 1), problem.y0, lband=2, uband=2, **given)
    shuffled = solve(
        lambda t, y: problem.f(t, y[back])[order],
        (0, 1),
        problem.y0[order],
        jac=lambda t, y: sparse.csr_array(problem.jac(t, y[back]))[order][:, order],
        **given,
    )
    assert banded.y == pytest.approx(dense.y, abs=1e-12)
    assert shuffled.y[back] == pytest.approx(dense.y, abs=1e-12)
    assert banded.nfev < dense.nfev


@pytest.mark.parametrize("method", ["DP5", "RadauIIA3", "KenCarp4"])
@pytest.mark.parametrize("size", [2, 20])
def test_complex_state_with_a_mass_matrix_backwards(method, size):
    random = np.random.default_rng(1)
    mass = np.eye(size) + random.random((size, size)) / size
    matrix = 1j * random.random((size, size)) / size
    y0 = np.ones(size, dtype=complex)
    run = solve(lambda t, y: matrix @ y, (1, -1), y0, method, mass=mass, rtol=1e-8, atol=1e-8)
    assert run.y[:, -1] == pytest.approx(expm(-2 * np.linalg.solve(mass, matrix)) @ y0, abs=1e-6)


@pytest.mark.parametrize("method", ["RadauIIA3", "LobattoIIIC3", "ImplicitEuler"])
def test_long_fixed_steps_through_a_transient(method):
    run = solve(problems.load("rober").f, (0, 40), [1, 0, 0], method, step=4)
    assert run.y[0, -1] == pytest.approx(0.7158, abs=0.015)


@each_stepper
def test_events_in_one_step_are_all_found(method):
    def event(t, y):
        return (y[0] - 0.7) * (y[0] - 0.71) * (y[0] - 0.72)

    run = solve(lambda t, y: [1.0], (0, 1), [0.0], method, events=event, first_step=1)
    assert run.nsteps == 1
    assert run.t_events[0] == pytest.approx([0.7, 0.71, 0.72])


@each_stepper
def test_f_stays_inside_the_interval(method):
    seen = []
    f = lambda t, y: seen.append(t) or -y * t  # noqa: E731
    assert solve(f, (0.1, 0.7), [1.0], method, dense_output=True).success
    assert min(seen) >= 0.1 and max(seen) <= 0.7


@each_stepper
def test_nan_shortens_the_step(method):
    run = solve(
        lambda t, y: -np.sqrt(y), (0, 1.9), [1.0], method, first_step=1.9, rtol=1e-6, atol=1e-9
    )
    assert run.y[0, -1] == pytest.approx(0.0025, abs=1e-5)


@each_stepper
@pytest.mark.parametrize("step", [None, 0.125])
def test_nan_for_good_ends_the_run(method, step):
    run = solve(lambda t, y: y * math.nan if t > 0.5 else -y, (0, 1), [1.0], method, step=step)
    assert run.reason is Reason.NOT_FINITE and "t = 0." in run.message
    assert run.t[-1] == pytest.approx(0.5, abs=0.05) and np.isfinite(run.y).all()


@each_stepper
def test_blow_up_is_a_failure(method):
    run = solve(lambda t, y: y * y, (0, 2), [1.0], method)
    assert not run.success and run.t[-1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("method", ["ImplicitEuler", "RadauIIA2"])
def test_step_without_a_solution_is_not_accepted(method):
    run = solve(lambda t, y: 1 + y * y, (0, 4), [1.0], method, step=4)
    assert not run.success and len(run.t) == 1


def test_singular_matrix():
    given = {"method": "ImplicitEuler", "jac": [[1.0]]}
    assert solve(lambda t, y: y, (0, 1), [1.0], step=1, **given).reason is Reason.SINGULAR
    assert solve(lambda t, y: y, (0, 1), [1.0], first_step=1, **given).success


@pytest.mark.parametrize("method", ["RadauIIA3", "KenCarp4", "LobattoIIIC3"])
def test_first_steps_below_the_spacing_of_floats(method):
    f = lambda t, y: [-1e20 * (y[0] - 1), y[0]]  # noqa: E731
    assert solve(f, (1, 2), [0.0, 0.0], method).y[:, -1] == pytest.approx([1, 1], abs=1e-5)


def test_inconsistent_tableau_is_refused():
    with pytest.raises(NotApplicableError, match="inconsistent"):
        solve_problem(SMOOTH, RungeKutta([[0]], [2]), step=0.1)
