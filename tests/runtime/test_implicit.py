import math

import numpy as np
import pytest
from scipy import sparse

from stepsmith import problems
from stepsmith.methods import InputError, NotApplicableError
from stepsmith.runtime import Reason, consistent_values, solve_implicit, solve_problem

SMOOTH = problems.load("smooth")


def residual_of(problem):
    mass = np.eye(len(problem.y0)) if problem.mass is None else problem.mass
    return lambda t, y, yp: mass @ yp - problem.f(t, y)


def curved(t, y, yp):
    """The smooth problem, made nonlinear in y'."""
    miss = yp - SMOOTH.f(t, y)
    return [np.sinh(miss[0]) + miss[1] * y[0] / 4, miss[1] + miss[0] ** 3]


@pytest.mark.parametrize(
    "method", ["BDF3", "AM3", "AB3", "SS6a", "RK4", "RadauIIA3", "LobattoIIIC3", "IEX3", "BI3"]
)
def test_same_steps_as_in_explicit_form(method):
    run = solve_implicit(curved, (0, 1), SMOOTH.y0, method=method, step=0.1)
    assert run.y == pytest.approx(solve_problem(SMOOTH, method, step=0.1).y, abs=1e-11)


@pytest.mark.parametrize("method", ["NDF", "SS6a", "RadauIIA3", "KenCarp4"])
@pytest.mark.parametrize("name", ["rober_dae", "smooth_dae", "hires"])
def test_step_control(method, name):
    p = problems.load(name)
    run = solve_implicit(
        residual_of(p), p.t_span, p.y0, None, method, rtol=1e-6, atol=1e-6 * p.scale
    )
    assert p.digits(run.y[:, -1]) > 4


def test_amplifier_by_differences():
    p = problems.load("transamp")
    slope = consistent_values(residual_of(p), p.t_span, p.y0)[1]
    assert slope[[0, 2, 3]] == pytest.approx([51.33927651718, -500 / 3, -24.97032851541], rel=1e-5)
    run = solve_implicit(residual_of(p), p.t_span, p.y0, rtol=1e-4, atol=1e-4)
    assert p.digits(run.y[:, -1]) > 3


@pytest.mark.parametrize("method", ["BDF3", "RadauIIA3", "SDIRK54"])
@pytest.mark.parametrize("step", [None, 0.02])
@pytest.mark.parametrize("sign", [1, -1])
def test_guess_selects_the_branch(method, step, sign):
    law = lambda t, y, yp: yp**2 - y**2  # noqa: E731
    run = solve_implicit(law, (0, 1), [1.0], [0.7 * sign], method, step=step, rtol=1e-7)
    assert run.y[0, -1] == pytest.approx(math.exp(sign), rel=1e-4)


def test_weissinger_equation():
    def law(t, y, yp):
        return t * y**2 * yp**3 - y**3 * yp**2 + t * (t * t + 1) * yp - t * t * y

    assert consistent_values(law, (1, 10), [1.5**0.5])[1] == pytest.approx([1.5**-0.5])
    run = solve_implicit(law, (1, 10), [1.5**0.5], rtol=1e-8, atol=1e-8, t_eval=[3, 10])
    assert run.y[0] == pytest.approx(np.sqrt([9.5, 100.5]), rel=1e-6)


def test_null_space_that_turns():
    def law(t, y, yp, rate):
        return [y[0] * yp[0] + y[1] * yp[1], y[1] - y[0] * math.tan(rate * t)]

    run = solve_implicit(law, (0, 2), [1, 0], args=(0.5,), rtol=1e-8, atol=1e-8)
    assert run.y[:, -1] == pytest.approx([math.cos(1), math.sin(1)], abs=1e-6)


def test_sparse_jacobians_given_or_by_pattern():
    p = problems.load("bruss", n=30)
    wanted = solve_problem(p, "RadauIIA3", step=2.0).y
    pair = lambda t, y, yp: (-p.jac(t, y), sparse.eye_array(60))  # noqa: E731
    for given in ({"jac": pair}, {"jac_sparsity": p.jac_sparsity}):
        run = solve_implicit(residual_of(p), p.t_span, p.y0, None, "RadauIIA3", step=2.0, **given)
        assert run.y == pytest.approx(wanted, abs=1e-9)


def test_complex_and_extended_precision():
    run = solve_implicit(lambda t, y, yp: 1j * yp - y, (0, 1), [1 + 0j], rtol=1e-8, atol=1e-8)
    assert run.y[0, -1] == pytest.approx(np.exp(-1j), abs=1e-6)
    run = solve_implicit(
        lambda t, y, yp: yp + y, (0, 1), [1], None, "RadauIIA2", step=1, precision=40
    )
    assert float(abs(run.y[0, -1] * 11 - 4)) < 1e-14 and not isinstance(run.y[0, -1], float)


@pytest.mark.parametrize("method", ["NDF", "RadauIIA3"])
def test_impasse_is_a_failure(method):
    run = solve_implicit(lambda t, y, yp: yp**2 + t - 1, (0, 2), [0.0], [1.0], method)
    assert not run.success and run.t[-1] == pytest.approx(1, abs=0.01)


def test_nan_at_the_start():
    assert solve_implicit(lambda t, y, yp: yp + np.log(y), (0, 1), [-1]).reason is Reason.NOT_FINITE


@pytest.mark.parametrize(
    ("law", "more", "match"),
    [
        (lambda t, y, yp: [yp[0] - y[1], y[0] - 1], {}, "index is above 1"),
        (lambda t, y, yp: [yp[0] - y[1], y[1] - 5], {}, "inconsistent"),
        (lambda t, y, yp: [yp[0]], {}, "F returned shape"),
        (lambda t, y, yp: yp, {"yp0": [1]}, "yp0 has 1"),
        (lambda t, y, yp: yp, {"jac": lambda *_: np.eye(2)}, "pair"),
        (lambda t, y, yp: yp, {"rtoll": 1}, "nearest are rtol"),
    ],
)
def test_bad_input(law, more, match):
    with pytest.raises(InputError, match=match):
        solve_implicit(law, (0, 1), [1, 0], **more)


def test_explicit_method_is_refused_on_algebraic_equations():
    p = problems.load("smooth_dae")
    with pytest.raises(NotApplicableError, match="explicit"):
        solve_implicit(residual_of(p), p.t_span, p.y0, method="RK4", step=0.1)
