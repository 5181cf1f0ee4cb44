import numpy as np
import pytest

from stepsmith import catalog, testing
from stepsmith.methods import InputError, Problem


def failure(assertion, *args, **keywords):
    with pytest.raises(AssertionError) as caught:
        assertion(*args, **keywords)
    return str(caught.value)


def arrays(name):
    decimals = catalog.record(name).decimals
    return [np.array(decimals[key]) for key in ("a", "b", "c")]


def stepper(a, b, c):
    def step(f, t, y, h):
        k = np.zeros((len(b), len(y)))
        for i in range(len(b)):
            k[i] = f(t + c[i] * h, y + h * a[i] @ k)
        return y + h * b @ k

    return step


@pytest.mark.parametrize(
    ("name", "order"), [("DP5", 5), ("BDF6", 6), ("MEBDF2", 3), ("HHT", 2), ("GRK2-L3", 3)]
)
def test_order_holds_and_its_neighbours_fail(name, order):
    testing.assert_order(name, order)
    testing.assert_order(name, order - 1, at_least=True)
    assert "residual" in failure(testing.assert_order, name, order + 1)
    assert f"order {order}, not {order - 1}" in failure(testing.assert_order, name, order - 1)


def test_embedded_and_dense_orders():
    testing.assert_order("DP5", 5, embedded=4, dense=4)
    assert "embedded order 4, not 5" in failure(testing.assert_order, "DP5", 5, embedded=5)
    assert "no embedded weights" in failure(testing.assert_order, "RK4", 4, embedded=3)


def test_a_failure_gives_conditions_residuals_and_the_suspect():
    a, b, _ = arrays("DP5")
    a[4, 2] = 64484 / 6561
    message = failure(testing.assert_order, (a, b), 5)
    assert "Φ(y[y]) = 1/2, residual -1.769e-03" in message
    assert "Suspect: a[5,3]" in message and "9.82289285169" in message


def test_a_wrong_node_fails_even_where_the_order_holds():
    a, b, c = arrays("DP5")
    c[6] = 0.9
    assert "row 7" in failure(testing.assert_order, (a, b, c), 5)


def test_dae_orders():
    testing.assert_dae_order("RadauIIA3", index=2, y=5, z=3)
    testing.assert_dae_order(arrays("RadauIIA3"), index=1, z=5)
    message = failure(testing.assert_dae_order, "RadauIIA3", index=2, z=4)
    assert "order 3 in z, not 4" in message and "Φ(z[" in message
    a, b, _ = arrays("RadauIIA3")
    a[0, 1] *= -1
    assert "Suspect: a[1,2]" in failure(testing.assert_dae_order, (a, b), index=2, y=5)
    assert "no half-explicit" in failure(testing.assert_dae_order, "DP5", index=2, y=5)


@pytest.mark.parametrize(
    ("stability", "member", "outsider", "evidence"),
    [
        ("zero", "BDF6", {"rho": [-5, 4, 1], "sigma": [2, 4, 0]}, "-5"),
        ("strong", "AB3", {"rho": [-1, 0, 1], "sigma": [0, 2, 0]}, "unit circle"),
        ("A", "Gauss2", "BDF3", "amplifies by 1.04"),
        ("A-stable", "BDF2", "BDF", "BDF5: At z"),
        ("L", "SDIRK54", "AM2", "rho_infinity: 1.0"),
        ("A(alpha)", "BDF6", "RK4", "amplifies"),
        ("L(alpha)", "BDF6", "AM2", "rho_infinity"),
        ("I", "Gauss2", "RK4", "imaginary_interval: 2.828"),
        ("algebraic", "RadauIIA2", "LobattoIIIA3", "a_stable: True"),
        ("SSP", "SSP33", "RK4", "ssp_coefficient: 0"),
        ("unconditional", "HHT", "CentralDifference", "critical_frequency: 2"),
    ],
)
def test_stability_classes(stability, member, outsider, evidence):
    testing.assert_stability(member, stability)
    assert evidence in failure(testing.assert_stability, outsider, stability)


def test_angle():
    testing.assert_stability("BDF4", "A(α)", angle=73.35)
    assert "73.35167" in failure(testing.assert_stability, "BDF4", "A(α)", angle=73.36)
    with pytest.raises(InputError, match="not decided"):
        testing.assert_stability("HHT", "L")


@pytest.mark.parametrize("name", ["Euler", "Heun", "BS3", "RK4", "CashKarp", "DP5", "DP8"])
def test_observed_order(name):
    step, order = stepper(*arrays(name)), catalog.record(name).properties["order"]
    found = testing.observed_order(step)
    assert order - 0.3 < found.order < order + 0.7


def test_observed_order_holds_and_its_neighbours_fail():
    step = stepper(*arrays("DP5"))
    testing.assert_observed_order(step, 5)
    testing.assert_observed_order(step, 4, at_least=True)
    for wrong in (4, 6):
        assert f"not {wrong}" in failure(testing.assert_observed_order, step, wrong)


def test_a_slip_in_stepping_code_is_named():
    a, b, c = arrays("DP5")
    a[5, 3] = 49 / 167
    assert "Suspect: a[6,4]" in failure(testing.assert_observed_order, stepper(a, b, c), 5)
    a, b, c = arrays("RK4")
    assert "order is 1.0" in failure(testing.assert_observed_order, stepper(a, b, 0 * c), 4)


def test_a_multistep_run_on_a_problem_of_ones_own():
    def adams(f, span, y, steps):
        t, h = span[0], (span[1] - span[0]) / steps
        old = f(t, y)
        for n in range(steps):
            new = f(t + n * h, y)
            y, old = y + h * (1.5 * new - 0.5 * old), new
        return y

    problem = Problem("own", lambda t, y: -t * y**2, (0, 2), [1.0], reference=[1 / 3])
    testing.assert_observed_order(adams, 2, form="run")
    testing.assert_observed_order(adams, 2, form="run", problem=problem)


def test_broken_steppers():
    assert "not finite" in failure(testing.assert_observed_order, lambda f, t, y, h: y * np.nan, 1)
    assert "not 1" in failure(testing.assert_observed_order, lambda f, t, y, h: y, 1)
    with pytest.raises(InputError, match="new y alone"):
        testing.observed_order(lambda f, t, y, h: (t + h, y))
