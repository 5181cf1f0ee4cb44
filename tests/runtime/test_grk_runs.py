"""GRK methods on the driver: orders, awkward cases, refusals and error control."""

import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from stepsmith import catalog, derive, problems, runtime, stability
from stepsmith.methods import NotApplicableError, Separated
from stepsmith.runtime import Reason, solve

NAMES = [name for name in catalog.builtin().names() if name.startswith("GRK")]
FOR_SYSTEMS = [name for name in NAMES if not catalog.record(name).properties["scalar_only"]]
t, x, y = sympy.symbols("t x y")


def observed_order(f, y0, method):
    """Return the slope from three runs, with steps so short that even a minimal error leads."""
    runs = [solve(f, (0, 2.0**-13), y0, method, step=2.0**-k, precision=60) for k in (14, 15, 16)]
    a, b, c = (run.y[:, -1] for run in runs)
    return math.log2(max(abs(a - b)) / max(abs(b - c)))


@pytest.fixture(scope="module")
def forced():
    rhs = [sympy.sin(y) - x**2 / 2 + sympy.cos(3 * t), x**3 / 3 - y**2 + sympy.exp(t)]
    return Separated.from_sympy(rhs, [x, y], t)


@pytest.mark.parametrize("name", NAMES)
def test_order_on_a_nonlinear_problem(name, forced):
    if name.startswith("GRKN"):
        f, y0 = Separated.from_acceleration(lambda y: -mpmath.exp(y)), [0.5, 1]
    else:
        f, y0 = (forced, [1, 0.5]) if name in FOR_SYSTEMS else (lambda t, y: 1 - y**3, [2])
    order = catalog.record(name).properties["order"]
    assert observed_order(f, y0, name) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda: derive.grk_pade(2, 2, stages=3),
        lambda: derive.grk_rational(
            derive.grk(3, 4, setting="separated"), {"": 1, "2": -1, "32": 1}
        ),
        lambda: derive.grk(3, 4, setting="separated", given={"c3": "3/2"}),
    ],
    ids=["complex poles", "t in the denominator", "node beyond the step"],
)
def test_order_of_new_methods(make, forced):
    assert observed_order(forced, [1, 0.5], make()) == pytest.approx(4, abs=0.05)


def test_three_stages_show_order_five_on_a_second_order_equation():
    f = Separated.from_acceleration(lambda y: -mpmath.exp(y))
    method = derive.grk(3, 5, setting="second_order")
    assert observed_order(f, [0.5, 1], method) == pytest.approx(5, abs=0.05)


def test_four_stages_show_order_seven():
    order = observed_order(problems.load("butcher").f, ["5/6"], derive.grk(4, 7))
    assert order == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize("name", ["GRK2-L3", "GRK3-L4M", "GRK2-Pade13", "GRK2-EXP"])
def test_forcing_is_time_as_one_more_unknown(name, forced):
    def terms(state):
        matrix = np.zeros((3, 3))
        matrix[:2, :2], matrix[:, 2] = forced.terms(state[:2]), [*forced.forcing(state[2]), 1]
        return matrix

    wanted = solve(Separated(terms), (1, 2), [1, 0.5, 1], name, step=0.25).y[:2]
    np.testing.assert_allclose(solve(forced, (1, 2), [1, 0.5], name, step=0.25).y, wanted, 1e-12)


@pytest.mark.parametrize(
    ("name", "stages", "factorisations"),
    [("GRK2-L3", 2, 1), ("GRK3-L4M", 3, 1), ("GRK2-Pade22", 2, 1), ("GRK2-EXP", 2, 0)],
)
def test_sparse_agrees_with_dense_at_the_same_cost(name, stages, factorisations):
    problem = problems.load("burgers", n=501 if name == "GRK2-EXP" else 120, nu=0.01)
    dense = Separated(lambda u: problem.f.terms(u).toarray())
    short, sparse, full = (
        solve(f, (0, end), problem.y0, name, step=1 / 256)
        for f, end in ((problem.f, 1 / 256), (problem.f, 1 / 128), (dense, 1 / 128))
    )
    np.testing.assert_allclose(sparse.y, full.y, atol=1e-12)
    assert (sparse.nfev - short.nfev, sparse.nlu, sparse.njev) == (stages, 2 * factorisations, 0)


@pytest.mark.parametrize("name", ["GRK2-L3", "GRK3-M23", "GRK3-M24", "GRK3-M33", "GRK3-L4M"])
@pytest.mark.parametrize("z", [-3, -1000, -(10**6), -(10**9)])
def test_a_step_multiplies_by_the_stability_function(name, z):
    wanted = float(stability.stability_function(catalog.load(name), z))
    run = solve(lambda t, y: z * y, (0, 1), [1.3], name, step=1)
    assert run.y[0, -1] / 1.3 == pytest.approx(wanted, abs=1e-13)
    assert run.nfev == catalog.load(name).stages


@pytest.mark.parametrize("alpha", [9.0, 0.0, -2.0])
def test_the_closed_forms_are_exact_on_linear_problems(alpha):
    def flow(rows, start):
        return np.array(mpmath.expm(2 * mpmath.matrix(rows)).tolist(), dtype=float) @ start

    run = solve(lambda t, y: 3 - alpha * y, (0, 2), [1], "GRK2-EXP", step=1)
    assert run.y[0, -1] == pytest.approx(flow([[-alpha, 3], [0, 0]], [1, 1])[0], rel=1e-13)
    wanted = flow([[0, 1, 0], [-alpha, 0, 3], [0, 0, 0]], [1, 2, 1])[:2]
    spring = Separated.from_acceleration(lambda y: 3 - alpha * y)
    for f in (spring, lambda t, u: [u[1], 3 - alpha * u[0]]):
        np.testing.assert_allclose(
            solve(f, (0, 2), [1, 2], "GRKN2-T4", step=1).y[:, -1], wanted, 1e-12
        )


@pytest.mark.parametrize("step", [0.5, None])
def test_equilibria(step):
    for f, y0, name in [
        (lambda t, y: 1 - y * y, [1.0], "GRK3-M24"),
        (lambda t, y: 1 - y * y, [-1.0], "GRK2-EXP"),
        (problems.load("rotation").f, [0.0, 0.0], "GRK3-L4"),
        (Separated.from_acceleration(lambda y: -math.sin(y)), [0.0, 0.0], "GRKN2-T4"),
    ]:
        assert solve(f, (0, 2), y0, name, step=step).y[:, -1].tolist() == y0


def test_a_tiny_state_is_solved_like_its_scaled_copy():
    def run(unit, **options):
        f = Separated(lambda y: [[0, y[1]], [-(y[0] ** 3) / unit**2, 0]], **options)
        return solve(f, (0, 1), [unit, 0], "GRK3-L4", step=1 / 16).y[:, -1] / unit

    np.testing.assert_allclose([run(1e-12), run(1e-12, scale=1e-12)], [run(1.0)] * 2, rtol=1e-7)


def test_complex_states_backward_time_and_a_reused_array():
    buffer = np.zeros((2, 2), dtype=complex)

    def terms(y, rate):
        buffer[0], buffer[1, 1] = (rate * y[0], y[1]), -y[1]
        return buffer

    run = solve(Separated(terms), (0, -1), [1 + 0j, 0], "GRK2-Pade13", step=0.01, args=(1j,))
    np.testing.assert_allclose(run.y[:, -1], [np.exp(-1j), 0], atol=1e-9)


@pytest.mark.parametrize(
    ("f", "y0", "name", "reason"),
    [
        (lambda t, y: -2 * y, [1], "GRK2-H2", Reason.SINGULAR),
        (Separated(lambda y: np.diag(-2 * y)), [1, 1], "GRK2-H2", Reason.SINGULAR),
        (lambda t, y: y * y, [2], "GRK2-P3", Reason.NOT_FINITE),
        (lambda t, y: 1000 * y, [1], "GRK2-EXP", Reason.NOT_FINITE),
        (lambda t, y: -9 * np.sqrt(y), [1], "GRK2-L3", Reason.NOT_FINITE),
        (Separated(lambda y: np.diag(np.exp(y))), [9, 9], "GRK3-L4", Reason.NOT_FINITE),
        (Separated.from_acceleration(lambda y: 1e7 * y), [1, 1], "GRKN2-T4", Reason.NOT_FINITE),
    ],
)
def test_failures_are_reported(f, y0, name, reason):
    run = solve(f, (0, 20), y0, name, step=1)
    assert (run.success, run.reason) == (False, reason)
    assert np.isfinite(run.y).all()


@pytest.mark.parametrize(
    ("f", "y0", "name", "words"),
    [
        (lambda t, y: np.sin(t) - y, [0], "GRK2-L3", "depends on t"),
        (lambda t, y: np.sin(20 * np.pi * t) - y, [1], "GRK3-M23", "depends on t"),
        (lambda t, y: (0.7 < t < 0.8) - y, [1], "GRK2-L3", "depends on t"),
        (lambda t, y: np.array([t * v for v in y]), [1], "GRK2-L3", "depends on t"),
        (lambda t, y: -y, [1, 1], "GRK2-L3", "term by term"),
        (problems.load("rotation").f, [1, 0], "GRK3-M23", "scalar autonomous equations only"),
        (problems.load("prothero").f, [1], "GRK3-P5", "scalar autonomous equations only"),
        (Separated(lambda y: np.diag(y * y[::-1])), [0, 0], "GRK2-L3", "not separated"),
        (lambda t, y: -y, [1], "GRKN2-P4", "y0 must be"),
        (lambda t, y: [y[1], -y[0] - y[1] / 100], [1, 0], "GRKN2-T4", r"must be \(v, f\(y\)\)"),
        (lambda t, y: [2 * y[1], -y[0]], [1, 0], "GRKN2-T4", r"must be \(v, f\(y\)\)"),
        (lambda t, y: [y[1], t - y[0]], [1, 0], "GRKN2-T4", r"must be \(v, f\(y\)\)"),
    ],
)
def test_problems_outside_the_class_are_refused(f, y0, name, words):
    with pytest.raises(NotApplicableError, match=words):
        solve(f, (0, 1), y0, name, step=0.1)


def test_a_mass_matrix_is_refused():
    with pytest.raises(NotApplicableError, match="no mass matrix"):
        solve(lambda t, y: -y, (0, 1), [1], "GRK2-L3", step=0.1, mass=[[2]])


def test_f_may_change_at_a_break_point():
    run = solve(lambda t, y: (t > 1) - y, (0, 2), [0], "GRK2-EXP", step=0.5, break_points=[1])
    assert run.y[0, -1] == pytest.approx(1 - math.exp(-1))


def test_stiffness_reduces_the_order_to_two():
    problem = problems.load("kaps_separated")
    coarse, fine = (
        problem.error(solve(problem.f, problem.t_span, problem.y0, "GRK3-L4", step=h).y[:, -1])
        for h in (1 / 4, 1 / 8)
    )
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("name", ["GRK2-L3", "GRK3-L4"])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_step_doubling_follows_van_der_pol_through_its_jumps(name, tolerance):
    problem = problems.load("lienard")
    wanted = solve(problem.f, (0, 2), problem.y0, rtol=1e-9, atol=1e-9, jac=problem.jac).y[:, -1]
    run = solve(problem.f, (0, 2), problem.y0, name, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(run.y[:, -1], wanted, atol=10 * tolerance)
    assert run.nsteps < 1000


def test_dense_output_and_events():
    problem, times = problems.load("tanh"), np.linspace(0, 3, 41)
    options = {"rtol": 1e-9, "atol": 1e-9, "dense_output": True, "events": lambda t, y: y[0] - 0.5}
    run = solve(problem.f, (0, 3), problem.y0, "GRK3-M24", **options)
    np.testing.assert_allclose(run.sol(times)[0], np.tanh(times), atol=1e-7)
    assert run.t_events[0] == pytest.approx([math.atanh(0.5)], abs=1e-7)


def test_solve_ivp_passes_the_terms_on():
    problem, method = problems.load("lienard"), runtime.ode_solver("GRK2-L3")
    run = solve_ivp(problem.f, problem.t_span, problem.y0, method=method, rtol=1e-6)
    assert problem.error(run.y[:, -1]) < 1e-5


@pytest.mark.parametrize("name", ["contractive", "duffing", "burgers", "lienard", "lambert"])
def test_other_methods_confirm_the_problems(name):
    problem = problems.load(name)
    run = solve(problem.f, problem.t_span, problem.y0, rtol=1e-10, atol=1e-12, jac=problem.jac)
    assert problem.error(run.y[:, -1]) < 1e-7


def test_a_stored_method_runs_without_sympy():
    script = """
import sys
from stepsmith import problems, runtime
for name, method in ("burgers", "GRK3-L4M"), ("tanh", "GRK3-M24"), ("duffing", "GRKN2-T4"):
    problem = problems.load(name)
    assert runtime.solve(problem.f, (0, 0.1), problem.y0, method, step=0.01).success
assert not {"sympy", "flint", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
