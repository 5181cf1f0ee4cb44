"""Designed formulas: optimal, exact, verified and reproducible."""

import math
import re
from fractions import Fraction

import matplotlib
import numpy as np
import pytest

from stepsmith import catalog, derive, stability
from stepsmith.derive import _programme
from stepsmith.methods import InputError, LimitError, Multistep

matplotlib.use("agg")

REFERENCE = [
    (6, 9, 42.7, 0.1886),
    (6, 12, 60, 0.3289),
    (7, 14, 45, 0.406),
    (8, 16, 45, 1.0014),
    (9, 18, 30, 1.2865),
]


def moduli(method, z):
    return np.abs(np.roots((np.array(method.rho, float) - z * np.array(method.sigma, float))[::-1]))


@pytest.mark.parametrize(("order", "steps", "angle", "bound"), REFERENCE)
def test_reference_designs(order, steps, angle, bound):
    method = derive.design(order=order, steps=steps, angle=angle)
    assert (stability.order(method), method.steps) == (order, steps)
    assert stability.is_strongly_stable(method)
    assert angle <= stability.angle(method) < angle + 0.1
    assert stability.error_bound(method) == pytest.approx(bound, rel=0.003)
    assert all(isinstance(c, Fraction) and c.denominator < 10**9 for c in method.rho)
    edge = -np.geomspace(0.01, 1000, 100) * np.exp(1j * math.radians(angle))
    assert max(moduli(method, z).max() for z in edge) < 1


def test_no_formula_of_a_one_parameter_family_does_better():
    def member(g):
        bdf = [c / derive.bdf(5).sigma[-1] for c in (0, *derive.bdf(5).rho)]
        return Multistep(
            [c + g * (-1) ** j * math.comb(6, j) for j, c in enumerate(bdf)], [0] * 6 + [1]
        )

    family = [member(Fraction(n, 100)) for n in range(-14, 8)]
    points = [(stability.angle(m) or 0, stability.error_bound(m)) for m in family]
    for angle in (45, 55):
        least = min(bound for reached, bound in points if reached >= angle)
        assert 0.9 * least < stability.error_bound(derive.design(5, 6, angle)) < 1.003 * least
    widest = stability.angle(derive.design(5, 6, error_bound=100))
    assert widest == pytest.approx(max(points)[0], abs=0.02)


def test_widest_angle_at_a_bound():
    method = derive.design(6, 12, error_bound=0.3289)
    assert stability.error_bound(method) <= 0.3289
    assert stability.angle(method) == pytest.approx(60, abs=0.05)


def test_an_impossible_angle_names_one_that_can_be_had():
    with pytest.raises(InputError, match="reaches 80°") as refusal:
        derive.design(6, 9, 80)
    widest = float(re.search(r"is ([\d.]+)°", str(refusal.value))[1])
    assert stability.angle(derive.design(6, 9, widest)) >= widest
    assert widest > derive.search(6, 9).pareto_front[-1].angle
    with pytest.raises(InputError, match="widest angle"):
        derive.design(6, 9, widest + 0.05)


def test_as_many_steps_as_the_order_leaves_only_bdf():
    assert derive.design(4, 4, 73) == derive.bdf(4)
    with pytest.raises(InputError, match=r"is 73\.35°"):
        derive.design(4, 4, 74)


@pytest.mark.parametrize("order", [1, 2])
def test_a_right_angle_gives_an_a_stable_formula(order):
    method = derive.design(order, 4, 90)
    assert stability.is_a_stable(method)
    assert stability.order(method) == order


def test_the_cap_on_parasitic_roots():
    free, capped = (derive.design(6, 12, 45, max_parasitic_root=cap) for cap in (None, 0.7))
    assert np.sort(moduli(capped, 0))[-2] <= 0.7 < np.sort(moduli(free, 0))[-2]
    assert stability.angle(capped) >= 45
    assert stability.error_bound(capped) > stability.error_bound(free)


@pytest.mark.parametrize("cap", [None, 0.85])
def test_another_solver_gives_the_same_coefficients(monkeypatch, cap):
    expected = derive.design(8, 16, 35, max_parasitic_root=cap)
    monkeypatch.setattr(_programme, "_SOLVERS", [("highs-ipm", 1e-9)])
    assert derive.design(8, 16, 35, max_parasitic_root=cap) == expected


@pytest.mark.parametrize(("order", "angle"), [(4, 85), (5, 80), (6, 60), (7, 45), (8, 45), (9, 30)])
def test_stored_designs_survive_noise_in_the_solver(monkeypatch, order, angle):
    vertex, noise = _programme.Programme._vertex, np.random.default_rng(order)

    def disturbed(*arguments):
        gamma = vertex(*arguments)
        return gamma + 1e-10 * noise.standard_normal(len(gamma))

    monkeypatch.setattr(_programme.Programme, "_vertex", disturbed)
    stored = catalog.record(f"OPT{order}")
    assert derive.design(order, 2 * order, angle) == stored.method
    assert stored.properties["order"] == order
    assert stored.properties["angle"] >= angle


def test_the_stored_sixth_order_design_beats_ss6a():
    ours, published = map(catalog.properties, ("OPT6", "SS6a"))
    assert ours["error_bound"] < published["error_bound"]
    assert ours["angle"] > published["angle"] + 17


def test_the_trade_off_lies_beyond_every_stencil():
    curve, result = derive.trade_off(6, 9, points=8), derive.search(6, 9)
    assert len(curve.methods) == 8
    assert (np.diff([curve.angles, curve.error_bounds]) > 0).all()
    assert curve.angles == tuple(map(stability.angle, curve.methods))
    for entry in result.found:
        assert np.interp(entry.angle, curve.angles, curve.error_bounds) < entry.error_bound
    ax = result.plot()
    assert curve.plot(ax=ax) is ax
    assert tuple(ax.lines[-1].get_ydata()) == curve.angles


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs an angle or an error bound"),
        ({"angle": 0}, "positive"),
        ({"angle": 120}, "at most 90"),
        ({"angle": 10, "steps": 5}, "at least 6 steps"),
        ({"angle": 10, "order": 7, "steps": 8}, "allow more steps"),
        ({"angle": 10, "max_parasitic_root": 2}, "at most 1"),
        ({"error_bound": 0.01}, r"least bound that can be had is 0\.10"),
        ({"angle": 60, "error_bound": 0.1886}, r"at that bound is 42\.6"),
    ],
)
def test_bad_and_impossible_requests(options, message):
    with pytest.raises(InputError, match=message):
        derive.design(**{"order": 6, "steps": 9, **options})


def test_too_many_steps_are_refused():
    with pytest.raises(LimitError):
        derive.design(6, 500, 45)
