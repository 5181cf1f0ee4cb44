"""The conventions of solve_ivp, and explicit failure, for each sort of stepper."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import OdeSolver, solve_ivp

from stepsmith import problems, runtime
from stepsmith.methods import InputError

ADAPTIVE = [None, "NDF", "SS6a", "AM4", "DP5", "RadauIIA3", "TR-BDF2", "MEBDF3"]
TIGHT = {"rtol": 1e-8, "atol": 1e-10}
SMOOTH = problems.load("smooth")
each_method = pytest.mark.parametrize("method", ADAPTIVE)


def rotation(t, y):
    return [y[1], -y[0]]


@each_method
def test_t_eval_and_dense_output(method):
    times = np.linspace(0, 1, 41)
    result = runtime.solve(
        SMOOTH.f, (0, 1), SMOOTH.y0, method, t_eval=times, dense_output=True, **TIGHT
    )
    assert np.array_equal(result.t, times)
    assert np.abs(result.y - SMOOTH.exact(times)).max() < 3e-6
    assert result.sol(times) == pytest.approx(result.y, abs=1e-12)
    assert result.sol(0.3).shape == (2,)


@each_method
def test_backward_with_args_and_never_outside(method):
    seen = []

    def f(t, y, rate):
        seen.append(t)
        return rate * t * y

    result = runtime.solve(f, (1.3, 0.1), [1.0], method, args=(2,), **TIGHT)
    assert result.t[-1] == 0.1
    assert result.y[0, -1] == pytest.approx(math.exp(0.1**2 - 1.3**2), rel=1e-5)
    assert result.nfev == len(seen)
    assert (min(seen) >= 0.1 and max(seen) <= 1.3) or "beyond" in result.message


@each_method
def test_complex_state(method):
    result = runtime.solve(lambda t, y: 1j * y * y, (0, 1), [1 + 0j], method, **TIGHT)
    assert result.y[0, -1] == pytest.approx(1 / (1 - 1j), rel=1e-5)


@each_method
def test_first_and_longest_step(method):
    result = runtime.solve(rotation, (0, 1), [1, 0], method, first_step=1e-5, max_step=0.02)
    assert result.t[1] == 1e-5
    assert np.diff(result.t).max() <= 0.02 * (1 + 1e-8)


@each_method
def test_nothing_to_do(method):
    assert runtime.solve(rotation, (1, 1), [1, 0], method).y.tolist() == [[1], [0]]
    assert runtime.solve(lambda t, y: y, (0, 1), [], method).y.shape == (0, 2)
    assert runtime.solve(lambda t, y: 0 * y, (0, 1), [3], method).y[0, -1] == pytest.approx(
        3, 1e-14
    )


@each_method
def test_events_with_direction_and_a_count(method):
    def falling(t, y):
        return y[0]

    falling.direction, falling.terminal = -1, 2
    events = [falling, lambda t, y: y[1] - 0.5]
    result = runtime.solve(rotation, (0, math.inf), [1, 0], method, events=events, **TIGHT)
    assert result.status == 1
    assert result.t_events[0] == pytest.approx([math.pi / 2, 5 * math.pi / 2], abs=1e-4)
    assert result.t_events[1] == pytest.approx([7 * math.pi / 6, 11 * math.pi / 6], abs=1e-4)
    assert result.t[-1] == result.t_events[0][-1]


def test_several_events_in_one_step():
    result = runtime.solve(
        lambda t, y: [3 * t * t - 3 * t + 0.7499],
        (0, 1),
        [-0.49 * 0.5 * 0.51],
        "RK4",
        step=1,
        events=lambda t, y: y[0],
    )
    assert result.t_events[0] == pytest.approx([0.49, 0.5, 0.51])


@each_method
def test_break_points_catch_a_short_pulse(method):
    def pulse(t, y):
        return [1000.0 if 5 <= t <= 5.001 else 0.0]

    result = runtime.solve(pulse, (0, 10), [0], method, break_points=[5, 5.001])
    assert result.y[0, -1] == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("method", [None, "SS6a", "RadauIIA3", "DP5"])
def test_a_jump_in_f_is_crossed_without_a_break_point(method):
    result = runtime.solve(lambda t, y: (t > 1) - y, (0, 2), [0], method, **TIGHT)
    assert result.y[0, -1] == pytest.approx(1 - math.exp(-1), abs=1e-5)


def test_tolerances_for_each_component():
    def solve(atol):
        return runtime.solve(lambda t, y: [0, -9 * y[1]], (0, 1), [1, 1e-9], rtol=1e-6, atol=atol)

    assert solve([1e-6, 1e-20]).y[1, -1] == pytest.approx(1e-9 * math.exp(-9), rel=1e-4, abs=0)
    assert solve(1e-6).nsteps < 10


@pytest.mark.parametrize("method", [None, "NDF", "SS6a", "RadauIIA3"])
def test_first_steps_below_the_spacing_of_floats(method):
    def solve(t0):
        return runtime.solve(
            lambda t, y: [-1e22 * y[0], 1e22 * y[0] - y[1]], (t0, t0 + 1), [1, 0], method, **TIGHT
        )

    assert solve(1).y[1, -1] == pytest.approx(math.exp(-1), rel=1e-5)
    assert np.all(np.diff(solve(1).t) > 0)


@each_method
def test_a_blow_up_fails_with_the_time_and_the_solution_so_far(method):
    result = runtime.solve(lambda t, y: y * y, (0, 2), [1], method, rtol=1e-6)
    assert (result.success, result.status) == (False, -1)
    assert result.t[-1] == pytest.approx(1, abs=1e-3)
    assert f"t = {result.t[-1]:.12g}" in result.message
    assert "What to try" in result.message


@each_method
def test_nan_shortens_the_step_and_then_fails(method):
    result = runtime.solve(lambda t, y: [math.sqrt(1 - t)], (0, 2), [0], method, **TIGHT)
    assert result.reason is runtime.Reason.NOT_FINITE
    assert result.y[0, -1] == pytest.approx(2 / 3, abs=1e-5)
    at_once = runtime.solve(lambda t, y: [math.nan], (0, 2), [0], method)
    assert (at_once.reason, at_once.t.tolist()) == (runtime.Reason.NOT_FINITE, [0])


@pytest.mark.parametrize("jacobian", [-1e3, -1e12, -1e30])
@pytest.mark.parametrize(("method", "step"), [(None, None), ("RadauIIA3", None), ("BDF2", 1e-3)])
def test_a_wrong_jacobian_gives_no_wrong_answer(method, step, jacobian):
    options = {"jac": [[jacobian]], "step": step, "max_steps": 500, **TIGHT}
    result = runtime.solve(lambda t, y: -y, (0, 1), [1], method, **options)
    assert result.y[0, -1] == pytest.approx(math.exp(-result.t[-1]), rel=1e-5)


def test_chatter_ends_long_before_the_budget():
    result = runtime.solve(lambda t, y: -np.sign(y), (0, 2), [1], **TIGHT)
    assert result.reason is runtime.Reason.STALLED
    assert result["t"][-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("method", "step"), [("TR-BDF2", 0.1), ("KenCarp4", 0.25), ("BDF2", 0.5)])
def test_a_long_fixed_step_finds_the_physical_root(method, step):
    rober = problems.load("rober")
    result = runtime.solve(rober.f, (0, 40), rober.y0, method, step=step)
    assert result.y[0, -1] == pytest.approx(0.715827, abs=2e-4)


def test_budget_and_progress():
    done = []
    result = runtime.solve(rotation, (0, 1000), [1, 0], max_steps=7, progress=done.append)
    assert (result.reason, result.nsteps) == (runtime.Reason.BUDGET, 7)
    assert done == pytest.approx(result.t[1:] / 1000)


def test_an_error_in_f_is_the_users_to_see():
    with pytest.raises(KeyError):
        runtime.solve(lambda t, y: {}["rate"], (0, 1), [1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"y0": [1, math.nan]}, "finite"),
        ({"y0": [[1, 0]]}, "one-dimensional"),
        ({"y0": [1, 0, 0]}, "shape"),
        ({"t_span": (0, 1, 2)}, "two real numbers"),
        ({"t_span": (0, math.inf)}, "finite"),
        ({"t_eval": [2]}, "outside"),
        ({"t_eval": [0.5, 0.2]}, "ordered"),
        ({"rtol": -1}, "negative"),
        ({"atol": [1, 1, 1]}, "shape"),
        ({"jac": np.eye(3)}, "shape"),
        ({"step": -0.1}, "positive"),
        ({"step": 0.1, "method": "NDF"}, "ladder"),
        ({"step": 1e-300}, "so small"),
        ({"method": "NFD"}, "NDF"),
        ({"method": "RK45"}, "try DP5"),
        ({"precision": 30}, "fixed step"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        runtime.solve(**({"f": rotation, "t_span": (0, 1), "y0": [1, 0]} | change))


@pytest.mark.parametrize("method", [None, "RadauIIA3"])
def test_every_form_of_jacobian_gives_one_answer(method):
    bruss = problems.load("bruss", n=30)

    def solve(**options):
        return runtime.solve(bruss.f, (0, 2), bruss.y0, method, rtol=1e-7, atol=1e-7, **options)

    dense, scattered = solve(), sparse.lil_array(bruss.jac_sparsity)
    scattered[0, -1] = scattered[-1, 0] = 1
    for options in (
        {"jac": bruss.jac},
        {"jac": lambda t, y: bruss.jac(t, y).toarray()},
        {"jac_sparsity": bruss.jac_sparsity},
        {"jac_sparsity": scattered},
        {"lband": 2, "uband": 2},
    ):
        result = solve(**options)
        assert result.y[:, -1] == pytest.approx(dense.y[:, -1], abs=1e-5)
        assert result.nfev < dense.nfev
        assert result.njev < result.nsteps


@each_method
def test_scipy_drives_the_same_steps(method):
    solver = runtime.ode_solver(method)
    assert issubclass(solver, OdeSolver)
    options = {"dense_output": True, "events": lambda t, y: y[1] - 1, "jac": SMOOTH.jac, **TIGHT}
    theirs = solve_ivp(SMOOTH.f, (0, 1), SMOOTH.y0, method=solver, **options)
    ours = runtime.solve(SMOOTH.f, (0, 1), SMOOTH.y0, method, **options)
    assert np.array_equal(theirs.y, ours.y)
    assert (theirs.nfev, theirs.njev, theirs.nlu) == (ours.nfev, ours.njev, ours.nlu)
    assert theirs.sol(0.4) == pytest.approx(ours.sol(0.4))
    assert theirs.t_events[0] == pytest.approx(ours.t_events[0])


def test_scipy_hears_of_failure_and_passes_options():
    failed = solve_ivp(lambda t, y: y * y, (0, 2), [1], method=runtime.ode_solver())
    assert not failed.success
    assert "What to try" in failed.message
    dae = problems.load("smooth_dae")
    result = solve_ivp(dae.f, (0, 1), dae.y0, runtime.ode_solver("BDF4"), mass=dae.mass, step=0.01)
    assert dae.digits(result.y[:, -1]) > 6
    with pytest.warns(UserWarning, match="colour"):
        solve_ivp(rotation, (0, 1), [1, 0], runtime.ode_solver(), colour="red")
