"""Running composite methods and second-derivative formulas."""

import json
import math
import subprocess
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp

from stepsmith import derive, problems, runtime, stability
from stepsmith.methods import InputError

TABLES = json.loads((Path(__file__).parents[1] / "extended_multistep.json").read_text())["errors"]


def f(t, y, lib=np):
    wave, decay = 2 + lib.sin(t), lib.exp(-t)
    return [lib.cos(t) + wave * decay - y[0] * y[1], y[0] ** 2 - wave**2 - y[1]]


def jac(t, y):
    return np.array([[-y[1], -y[0]], [2 * y[0], -1]])


def dfdt(t, y):
    sin, cos = np.sin(t), np.cos(t)
    return [-sin + (cos - 2 - sin) * np.exp(-t), -2 * (2 + sin) * cos]


def solution(t, lib=np):
    return np.array([2 + lib.sin(t), lib.exp(-t)])


def error(run):
    assert run.success, run.message
    return np.abs(run.y - solution(run.t)).max()


@pytest.mark.parametrize("key", TABLES)
def test_published_error_tables(key):
    name, family, k, count, start = key.split("/")
    problem, entry = problems.load(name), TABLES[key]
    run = runtime.solve(
        problem.f,
        problem.t_span,
        problem.y0,
        family + k,
        step=problem.t_span[1] / int(count[2:]),
        jac=problem.jac,
        start="ramp" if start == "ramp" else problem.exact,
        t_eval=entry["times"],
    )
    exact = np.array([problem.exact(t) for t in run.t])
    assert np.abs(run.y.T - exact) == pytest.approx(np.array(entry["abs_error"]), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "method",
    [
        derive.mebdf(3),
        derive.ebdf(2, predictors="NDF"),
        derive.a_ebdf(2, -1, mode="shared"),
        derive.abm(3),
        derive.abm(3, mode="PEC"),
        derive.enright(1),
        derive.sdbdf(3),
        derive.sdbdf(2, "-1/5", "1/5"),
        derive.sdmm(2),
        derive.e2bd(1, 2),
        derive.e2bd(2, predictors="NDF"),
        derive.blended(3),
    ],
    ids=lambda method: method.name,
)
def test_convergence_with_the_default_start(method):
    runs = (runtime.solve(f, (0, 1), solution(0), method, step=1 / n) for n in (48, 96))
    coarse, fine = map(error, runs)
    assert math.log2(coarse / fine) == pytest.approx(stability.order(method), abs=0.25)


@pytest.mark.parametrize(("name", "order"), [("A-EBDF9", 10), ("Enright5", 7)])
def test_high_orders_in_extended_precision(name, order):
    errors = []
    with mpmath.workdps(45):
        for count in (20, 40):
            run = runtime.solve(
                lambda t, y: f(t, y, mpmath), (0, "1/4"), [2, 1], name, precision=45,
                step=mpmath.mpf(1) / (4 * count), start=lambda t: solution(t, mpmath), jac=jac,
            )  # fmt: skip
            # Errors pile up only over the steps that the method itself takes.
            steps = count - order + 2
            errors.append(max(abs(run.y[:, -1] - solution(run.t[-1], mpmath))) * count / steps)
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(
    "given",
    [{}, {"jac": jac}, {"dfdt": dfdt}, {"jac": lambda t, y: sparse.csr_array(jac(t, y))}],
    ids=["neither", "jac", "dfdt", "sparse"],
)
def test_second_derivatives_by_differences_match_exact_ones(given):
    def inside(t, y):
        assert 0 <= t <= 1
        return f(t, y)

    exact = runtime.solve(f, (0, 1), solution(0), "SDBDF2", step=0.05, jac=jac, dfdt=dfdt)
    run = runtime.solve(inside, (0, 1), solution(0), "SDBDF2", step=0.05, **given)
    assert np.abs(run.y - exact.y).max() < 1e-11


@pytest.mark.parametrize("method", ["SDBDF3", "Enright2", "MEBDF3", "AM3-BDF-alpha"])
def test_long_steps_on_a_stiff_nonlinear_problem(method):
    problem = problems.load("kaps")
    run = runtime.solve(problem.f, problem.t_span, problem.y0, method, step=0.05)
    assert problem.error(run.y[:, -1]) < 1e-5


@pytest.mark.parametrize("stiffness", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("method", ["SDBDF1", "Enright2"])
def test_differences_stay_near_the_solution_of_a_stiff_problem(method, stiffness):
    def steep(t, y):
        return np.cos(t) - stiffness * (np.exp(y) - np.exp(np.sin(t)))

    for y0 in (0, 0.5):
        run = runtime.solve(steep, (0, 1), [y0], method, step=0.1)
        assert run.y[0, -1] == pytest.approx(np.sin(1), abs=0.01 / stiffness)


@pytest.mark.parametrize("method", ["MEBDF3", "ABM3", "SDBDF3"])
def test_backward_with_a_short_last_step_and_dense_output(method):
    run = runtime.solve(f, (1, 0), solution(1), method, step=0.015, dense_output=True)
    times = np.linspace(0, 1, 101)
    assert run.t[-1] == 0
    assert np.abs(run.sol(times) - solution(times)).max() < 2 * error(run) < 1e-5


@pytest.mark.parametrize("step", [0.02, None])
@pytest.mark.parametrize("method", ["MEBDF3", "A-EBDF2", "ABM3"])
def test_a_mass_matrix_changes_nothing(method, step):
    mass, options = np.array([[2.0, 1], [0.5, 3]]), {"step": step, "rtol": 1e-6, "atol": 1e-9}
    plain = runtime.solve(f, (0, 1), solution(0), method, **options)
    run = runtime.solve(lambda t, y: mass @ f(t, y), (0, 1), [2, 1], method, mass=mass, **options)
    assert run.y[:, -1] == pytest.approx(plain.y[:, -1], abs=1e-11 if step else 1e-7)
    assert error(run) < 2e-5


@pytest.mark.parametrize("step", [0.02, None])
def test_a_singular_mass_matrix(step):
    def constrained(t, y):
        return [f(t, y)[0], y[0] * y[1] - solution(t).prod()]

    options = {"mass": np.diag([1.0, 0]), "step": step, "rtol": 1e-7, "atol": 1e-9}
    assert error(runtime.solve(constrained, (0, 1), [2, 1], "MEBDF3", **options)) < 1e-6


@pytest.mark.parametrize("name", ["b5", "hires"])
@pytest.mark.parametrize("rtol", [1e-4, 1e-7])
def test_mebdf3_meets_the_tolerance(name, rtol):
    p = problems.load(name)
    run = runtime.solve(p.f, p.t_span, p.y0, "MEBDF3", rtol=rtol, atol=rtol * p.scale, jac=p.jac)
    assert run.success
    assert p.error(run.y[:, -1]) < 3 * rtol


@pytest.mark.parametrize("method", ["EBDF1", "MENDF4", "MEBDF8", "A-EBDF9", "ABM3"])
def test_step_control_for_other_schemes(method):
    run = runtime.solve(f, (0, 4), solution(0), method, rtol=1e-5, atol=1e-7)
    assert error(run) < 2e-4
    assert run.nrejected < run.nsteps / 5


def test_a_high_order_survives_shrinking_steps():
    p = problems.load("hires")
    run = runtime.solve(p.f, p.t_span, p.y0, "MEBDF8", rtol=1e-6, atol=1e-6 * p.scale, jac=p.jac)
    assert run.nsteps < 600
    assert p.error(run.y[:, -1]) < 3e-6


@pytest.mark.parametrize(
    ("method", "matrices"), [("MEBDF3", 1), ("MENDF4-shared", 1), ("EBDF3", 2), ("MENBDF3", 2)]
)
def test_stages_share_factorisations(method, matrices):
    run = runtime.solve(
        lambda t, y: -y, (0, 2), [1], method, step=0.1, jac=[[-1]], start=lambda t: [math.exp(-t)]
    )
    assert run.nlu == matrices


@pytest.mark.parametrize("step", [0.02, None])
def test_nothing_is_read_beyond_a_break_point(step):
    run = runtime.solve(
        lambda t, y: [1.0 if t < 0.5 else -1.0],
        (0, 1),
        [0],
        "MEBDF3",
        step=step,
        break_points=[0.5],
    )
    assert run.y[0] == pytest.approx(0.5 - abs(run.t - 0.5), abs=1e-12)


@pytest.mark.parametrize("step", [0.02, None])
@pytest.mark.parametrize("root", [math.sqrt, np.sqrt])
def test_f_need_not_exist_beyond_the_end(step, root):
    run = runtime.solve(lambda t, y: -y + 0 * root(1 - t), (0, 1), [1], "MEBDF3", step=step)
    assert run.success
    assert run.y[0, -1] == pytest.approx(math.exp(-1), rel=1e-3)


def test_starting_values_serve_the_first_stretch_only():
    given = [solution(0.05), solution(0.1)]
    run = runtime.solve(f, (0, 1), [2, 1], "MEBDF3", step=0.05, start=given, break_points=[0.5])
    assert np.array_equal(run.y.T[1:3], given)
    assert error(run) < 1e-5


def test_the_ramp_finds_a_family_by_its_coefficients():
    def run(method):
        return runtime.solve(f, (0, 1), [2, 1], method, step=0.1, start="ramp").y

    assert np.array_equal(run(derive.mebdf(3).named("mine")), run("MEBDF3"))
    assert np.array_equal(run("A-EBDF9")[:, :4], run("BDF3")[:, :4])


def test_through_solve_ivp():
    run = solve_ivp(f, (0, 1), [2, 1], method=runtime.ode_solver("MEBDF3"), rtol=1e-6, atol=1e-9)
    assert error(run) < 1e-5


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("SDBDF2", {"mass": np.eye(2)}, "without a mass matrix"),
        ("AM3-BDF-alpha", {"mass": np.eye(2)}, "without a mass matrix"),
        ("SDMM4-NDF", {"step": None}, "give a step"),
        ("MEBDF3", {"start": "exact"}, "start must be"),
        ("MEBDF3", {"start": [[1, 2]]}, "the 2 states"),
        ("MEBDF3", {"start": 3}, "the 2 states"),
        ("MEBDF3", {"start": "ramp", "step": None}, "fixed step"),
        ("SDBDF2", {"dfdt": lambda t, y: [0, 0, 0]}, "dfdt returned shape"),
        ("SDBDF2", {"dfdt": [0, 0]}, "dfdt must be a function"),
        (derive.ebdf(12), {}, "not zero-stable"),
    ],
)
def test_refusals(method, options, message):
    with pytest.raises(InputError, match=message):
        runtime.solve(f, (0, 1), [2, 1], method, **{"step": 0.1, **options})


def test_stored_schemes_run_without_the_symbolic_libraries():
    code = (
        "import sys; from stepsmith import runtime\n"
        "for name, step in ('MEBDF3', None), ('SDBDF2', 0.1), ('AM3-BDF-alpha', 0.1):\n"
        "    runtime.solve(lambda t, y: -y, (0, 1), [1], name, step=step)\n"
        "assert not {'sympy', 'flint', 'matplotlib', 'mpmath'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
