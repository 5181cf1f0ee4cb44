"""Scans, optima and ranges of A-stability."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from matplotlib.figure import Figure

from stepsmith import derive, stability
from stepsmith.methods import InputError, LimitError, RungeKutta

REFERENCE = json.loads((Path(__file__).parents[1] / "extended_multistep.json").read_text())
P, HALF = sympy.Symbol("p"), sympy.Rational(1, 2)


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (derive.formula({0: 1}, {1: P, 0: None}), sympy.Interval(HALF, sympy.oo)),
        (derive.a_bdf(2, P), sympy.Interval.Ropen(-1, 1)),
        (derive.a_bdf(3, P), sympy.EmptySet),
        (derive.bdf_alpha, sympy.Interval(-HALF, sympy.oo)),
        (RungeKutta([[P, 0], [1 - 2 * P, P]], [HALF, HALF]), sympy.Interval(HALF / 2, sympy.oo)),
        (
            derive.formula({0: 1}, {1: HALF - (P**2 - 2) ** 2, 0: None}),
            sympy.FiniteSet(-sympy.sqrt(2), sympy.sqrt(2)),
        ),
        (
            derive.formula({0: 1}, {1: HALF + 1 / P**2, 0: None}),
            sympy.Reals - sympy.FiniteSet(0),
        ),
    ],
)
def test_exact_ranges(family, expected):
    assert stability.a_stable_range(family) == expected


@pytest.mark.parametrize("mode", ["plain", "modified", "shared"])
def test_the_range_of_the_third_order_scheme(mode):
    found = stability.a_stable_range(lambda a: derive.a_ebdf(2, a, mode=mode))
    expected = REFERENCE["a-stable-limit"][f"ABDF-predictors/{mode}/2"]["a"]
    assert float(found.inf) == pytest.approx(expected, abs=1e-5)
    near_ends = [float(end) + side for end in (found.inf, found.sup) for side in (-1e-6, 1e-6)]
    scan = stability.scan(derive.a_ebdf(2, P, mode=mode), "a_stable", near_ends)
    assert scan.results == (False, True, True, False)


@pytest.mark.parametrize("alpha", ["-1/2", "-2/5", "-3/10", "-1/10", "0", "1"])
def test_the_least_a_stable_blend(alpha):
    entry = REFERENCE["stability"][f"AM3-BDFalpha-blend/alpha={alpha}/g=1"]
    family = derive.blend(derive.adams_moulton(3), derive.bdf_alpha(alpha), P)
    least = float(stability.a_stable_range(family).inf)
    assert least == pytest.approx(entry["least_a_stable_g"], abs=1e-4)


@pytest.mark.parametrize("key", REFERENCE["abdf-predictor-limit"])
def test_the_angle_where_damping_ends(key):
    entry, (mode, k) = REFERENCE["abdf-predictor-limit"][key], key.split("/")
    method = derive.a_ebdf(int(k), rho_infinity=1, mode=mode)
    assert stability.angle(method) == pytest.approx(entry["angle_deg"], abs=0.01)
    new, current = method.stages[0].formula.sigma[:-3:-1]
    assert -current / new == pytest.approx(entry["a"], abs=1e-4)


def test_an_optimum_at_the_edge_of_stability():
    best = stability.optimize(
        lambda a: derive.a_ebdf(4, a, mode="shared"), "angle", (-2, 0), samples=5, resolution=1e-4
    )
    assert (best.value, best.result) == pytest.approx((-1.3065, 89.31), rel=2e-4)
    assert 0.999 < stability.rho_infinity(best.method) <= 1


def test_the_weight_of_skeel_and_kong():
    best = stability.optimize(
        lambda g: derive.blended(5, g), "angle", (0.05, 0.2), samples=5, resolution=1e-4
    )
    assert (best.value, best.result) == pytest.approx((0.1087264, 86.9718), abs=1e-3)


def test_a_constrained_minimum_is_the_ndf():
    best = stability.optimize(
        derive.ndf(2, P),
        lambda method: abs(stability.scaled_error_constant(method)),
        (-0.2, 0),
        minimize=True,
        where=stability.is_a_stable,
    )
    assert 0 <= best.value + Fraction(1, 9) < 1e-6


def test_a_scan_and_its_plot():
    scan = stability.scan(derive.a_bdf(3, P), "angle", [0, 0.5, 2])
    assert scan.results == pytest.approx((86.03, 88.15, None), abs=0.005)
    ax = stability.plot_scan(scan, labels=["A-BDF3"], ax=Figure().subplots())
    assert list(ax.lines[0].get_ydata()[:2]) == list(scan.results[:2])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("p", "stability angle (degrees)")


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (lambda: stability.scan(derive.bdf(2), "angle", [0]), "exactly one free parameter"),
        (lambda: stability.scan("BDF2", "angle", [0]), "catalog.load"),
        (lambda: stability.scan(derive.bdf_alpha, "angel", [0]), "nearest are angle"),
        (lambda: stability.scan(lambda a: derive.a_bdf(0, a), "angle", [2, 3, 4]), "steps must"),
        (lambda: stability.optimize(derive.bdf_alpha, "angle", (1, 0)), "lower one first"),
        (lambda: stability.optimize(derive.bdf_alpha, "angle", (-0.9, -0.6)), "At none of"),
        (lambda: stability.optimize(derive.bdf_alpha, str, (0, 1)), "one real number"),
        (lambda: stability.plot_scan([1, 2]), "results of scan"),
    ],
)
def test_bad_input(study, message):
    with pytest.raises(InputError, match=message):
        study()


def test_a_range_that_is_too_large_is_refused():
    with pytest.raises(LimitError, match="scan"):
        stability.a_stable_range(derive.a_ebdf(9, P, mode="shared"))
    with pytest.raises(LimitError, match="rational"):
        stability.a_stable_range(derive.a_bdf(1, sympy.sin(P)))
