import math

import pytest
import sympy
from nodepy import runge_kutta_method

from stepsmith import catalog, derive, stability
from stepsmith.methods import Multistep, NotApplicableError, RungeKutta, exact

z = sympy.Symbol("z")
TAYLOR_4 = 1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("RadauIIA2", (6 + 2 * z) / (6 - 4 * z + z**2)),
        ("LobattoIIIC3", (24 + 6 * z) / (24 - 18 * z + 6 * z**2 - z**3)),
        ("RadauIIA3", (60 + 24 * z + 3 * z**2) / (60 - 36 * z + 9 * z**2 - z**3)),
        ("DP5", TAYLOR_4 + z**5 / 120 + z**6 / 600),
        ("Fehlberg45", TAYLOR_4 + z**5 / 120 + z**6 / 2080),
        ("HEM4", TAYLOR_4 + (3 * sympy.sqrt(6) - 2) * z**5 / 1200),
    ],
)
def test_published_stability_functions(name, expected):
    assert sympy.cancel(stability.stability_function(catalog.load(name)) - expected) == 0


def test_published_constants_and_intervals():
    for name, constant in {
        "RadauIIA2": "1/72",
        "LobattoIIIC3": "-1/480",
        "RadauIIA3": "-1/7200",
    }.items():
        assert stability.error_constant(catalog.load(name)) == exact(constant)
    dp5 = catalog.load("DP5")
    assert stability.real_interval(dp5) == pytest.approx(3.3066, abs=1e-4)
    assert stability.imaginary_interval(dp5) == pytest.approx(0.9972, abs=1e-4)


@pytest.mark.parametrize("stages", [3, 6, 12])
@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (derive.gauss, (False, False, True, True)),
        (derive.radau_ia, (True, False, True, False)),
        (derive.radau_iia, (True, True, True, False)),
        (derive.lobatto_iiia, (False, True, False, False)),
        (derive.lobatto_iiib, (False, False, False, False)),
        (derive.lobatto_iiic, (True, True, True, False)),
    ],
)
def test_families(family, expected, stages):
    method = family(stages)
    assert stability.is_a_stable(method)
    assert expected == (
        stability.is_l_stable(method),
        stability.is_stiffly_accurate(method),
        stability.is_algebraically_stable(method),
        stability.is_symplectic(method),
    )


def test_a_pole_on_the_left_spoils_a_stability():
    outer = exact("1/(2 - cbrt(2))")
    method = derive.compose(*[derive.gauss(1)] * 3, fractions=[outer, 1 - 2 * outer, outer])
    assert (stability.is_i_stable(method), stability.is_a_stable(method)) == (True, False)
    assert not stability.is_algebraically_stable(method)
    assert stability.is_a_stable(RungeKutta([[1, 0], [0, -1]], [1, 0]))  # that stage is not used


def test_borderline_cases_are_decided_exactly():
    assert stability.is_a_stable(RungeKutta([["1/2"]], [1]))
    assert not stability.is_a_stable(RungeKutta([["1/2 - 1/10^30"]], [1]))
    assert 89 < stability.angle(catalog.load("IEX3")) < 90
    with pytest.raises(NotApplicableError, match="pole"):
        stability.stability_function(RungeKutta([[1]], [1]), 1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Euler", 1),
        ("Midpoint", 0),
        ("RK4", 0),
        ("SSP33", 1),
        ("SSP104", 6),
        ("Gauss1", 2),
        ("TR-BDF2", pytest.approx(1 + math.sqrt(2), abs=1e-11)),
        ("ImplicitEuler", math.inf),
        ("BDF1", math.inf),
        ("BDF2", 0),
        ("AB1", 1),
        ("AB2", 0),
        ("AM2", 2),
    ],
)
def test_ssp_coefficients(name, expected):
    assert stability.ssp_coefficient(catalog.load(name)) == expected


@pytest.mark.parametrize("name", ["SSP53", "SSP63", "SSP104", "SSP22star", "NSSP33"])
def test_rounded_ssp_methods_agree_with_nodepy(name):
    peer = runge_kutta_method.loadRKM(name).__num__()
    found = stability.ssp_coefficient(RungeKutta(peer.A, peer.b))
    assert found == pytest.approx(peer.absolute_monotonicity_radius(tol=1e-12), abs=1e-6)


def test_the_tolerance_matters_where_many_entries_vanish_at_the_radius():
    peer = runge_kutta_method.loadRKM("SSP54")
    method = RungeKutta(peer.A, peer.b)
    assert stability.ssp_coefficient(method, 1e-8) == pytest.approx(1.508, abs=5e-4)
    assert 1.5 < stability.ssp_coefficient(method, 0) < 1.507


def test_ssp_formulas():
    third_order = Multistep(["-11/27", 0, 0, "-16/27", 1], ["4/9", 0, 0, "16/9", 0])
    assert (stability.order(third_order), stability.ssp_coefficient(third_order)) == (3, 1 / 3)
    with pytest.raises(NotApplicableError):
        stability.ssp_coefficient(derive.enright(1))
