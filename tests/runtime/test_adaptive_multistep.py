import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from stepsmith import catalog, derive, problems, runtime
from stepsmith.methods import InputError, Ladder, Multistep, NotApplicableError
from stepsmith.runtime import Controller

# Digits of scipy 1.17's BDF at rtol 1e-4, 1e-7 and 1e-10.
SCIPY_DIGITS = {
    "rober": (4.35, 6.58, 9.15),
    "hires": (2.92, 5.9, 8.56),
    "orego": (3.42, 5.12, 7.55),
    "vdpol": (3.25, 5.93, 8.85),
    "b5": (2.77, 5.9, 8.89),
    "prothero_robinson": (10.36, 12.37, 14.84),
    "bruss": (3.56, 6.53, 9.07),
    "arenstorf": (0.18, 1.41, 3.97),
}
# Accepted steps of the algorithm of Shampine and Reichelt, for these rates and frequencies.
RATES, FREQUENCIES = (-1, -2, -4, -20, -100), (1, 2, 4, 20, 100)
CLASSIC_COUNTS = {
    "NDF": [42, 55, 62, 75, 80, 46, 81, 151, 711, 3515],
    "BDF": [42, 55, 64, 74, 78, 51, 82, 146, 689, 3406],
}


def run(problem, method, rtol, **options):
    options = {"jac": problem.jac, "mass": problem.mass, "atol": rtol * problem.scale} | options
    result = runtime.solve(problem.f, problem.t_span, problem.y0, method, rtol=rtol, **options)
    assert result.success, result.message
    return result


def digits(problem, method, rtol, **options):
    return problem.digits(run(problem, method, rtol, **options).y[:, -1])


@pytest.mark.parametrize("method", [None, "NDF"])
@pytest.mark.parametrize("name", SCIPY_DIGITS)
def test_digits_keep_up_with_scipy(name, method):
    for exponent, theirs in zip((4, 7, 10), SCIPY_DIGITS[name], strict=True):
        assert digits(problems.load(name), method, 10.0**-exponent) >= min(theirs, exponent) - 1


@pytest.mark.parametrize("exponent", [4, 7, 10])
@pytest.mark.parametrize("name", ["rober_dae", "transamp"])
def test_daes_come_within_three_digits(name, exponent):
    assert digits(problems.load(name), None, 10.0**-exponent) >= exponent - 3


@pytest.mark.parametrize("rtol", [1e-2, 1e-3, 1e-5])
def test_van_der_pol_is_not_stepped_over(rtol):
    result = run(problems.load("vdpol"), None, rtol, jac=None)
    assert np.count_nonzero(np.diff(np.sign(result.y[0]))) == 2


@pytest.mark.parametrize("rtol", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize("atol", [1e-5, 1e-6])
def test_robertson_stays_bounded_with_a_careless_atol(rtol, atol):
    assert run(problems.load("rober"), None, rtol, atol=atol).y[:, -1] == pytest.approx(
        [0, 0, 1], abs=1e-4
    )


@pytest.mark.parametrize("method", CLASSIC_COUNTS)
def test_classic_step_counts(method):
    models = [problems.load("decay", lam=rate) for rate in RATES]
    models += [problems.load("harmonic", omega=omega) for omega in FREQUENCIES]
    counts = [
        run(p, method, 1e-3, atol=1e-6, controller=Controller.classic()).nsteps for p in models
    ]
    assert counts == CLASSIC_COUNTS[method]


def test_b5_takes_a_third_of_scipys_steps():
    b5 = problems.load("b5")
    theirs = solve_ivp(b5.f, b5.t_span, b5.y0, "BDF", rtol=1e-6, atol=1e-6, jac=b5.jac)
    assert 3 * run(b5, None, 1e-6).nsteps <= len(theirs.t) - 1


@pytest.mark.parametrize("mass", [1, 5])
@pytest.mark.parametrize("rate", [-30 + 300j, -100 + 2000j, -500 + 2000j])
def test_a_dead_oscillation_does_not_hold_the_step(rate, mass):
    def solve(**rules):
        return runtime.solve(
            lambda t, y: mass * (rate * (y - np.exp(1j * t)) + 1j * np.exp(1j * t)),
            (0, 20),
            [2 + 0j],
            rtol=1e-5,
            atol=1e-5,
            mass=[[mass]],
            max_steps=1500,
            controller=Controller(**rules),
        )

    assert solve().y[0, -1] == pytest.approx(np.exp(20j), abs=1e-4)
    assert rate.real < -100 or not solve(watch_stability=False).success


@pytest.mark.parametrize(
    "method",
    [
        "SS6a",
        "BDF2",
        "BDF6",
        "NDF3",
        "OPT9",
        derive.multistep([0, -1, -2, -6, -11, -14, -20, -21, -22, -23], [1]),
        Ladder([*catalog.load("NDF").formulas, *(catalog.load(f"OPT{p}") for p in (6, 7, 8, 9))]),
        "AM2",
        derive.multistep([0, -1, -2, -8, -9, -10, -11], [1]),
        Ladder([derive.bdf(2), derive.bdf(4), catalog.load("SS6b")]),
    ],
    ids=lambda method: method if isinstance(method, str) else method.kind,
)
@pytest.mark.parametrize("name", ["hires", "vdpol"])
def test_any_stiff_formula_runs_with_step_control(name, method):
    assert digits(problems.load(name), method, 1e-7) > 3.5


@pytest.mark.parametrize("name", ["AB2", "AB5", "AM3", "AM6", "BDF3", "SS6a"])
def test_work_grows_with_the_tolerance_as_the_order_says(name):
    problem, order = problems.load("harmonic", omega=4), catalog.record(name).properties["order"]
    loose, tight = (run(problem, name, rtol) for rtol in (1e-6, 1e-8))
    assert math.log(tight.nsteps / loose.nsteps, 100) == pytest.approx(1 / (order + 1), rel=0.2)
    assert problem.digits(tight.y[:, -1]) > problem.digits(loose.y[:, -1]) + 1


def test_max_order():
    hires = problems.load("hires")
    low = run(hires, None, 1e-7, controller=Controller(max_order=2))
    assert low.nsteps > 3 * run(hires, None, 1e-7).nsteps


def test_what_cannot_converge_is_refused_unless_forced():
    for method, words in ((derive.bdf(7), "zero-stable"), (Multistep([-1, 1], [0, 2]), "order 0")):
        with pytest.raises(NotApplicableError, match=words):
            runtime.solve(lambda t, y: -y, (0, 1), [1], method, step=0.1)
    forced = runtime.solve(lambda t, y: -y, (0, 30), [1], derive.bdf(7), step=0.01, force=True)
    assert abs(forced.y[0, -1]) > 1


def test_bad_ladders_and_controllers():
    with pytest.raises(InputError, match="never fall"):
        Ladder([derive.bdf(2), derive.bdf(1)])
    with pytest.raises(InputError, match="cannot be part"):
        Ladder([catalog.load("RK4")])
    with pytest.raises(InputError, match="below 1"):
        Controller(min_factor=1)
