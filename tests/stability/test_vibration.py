import json
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from sympy import Interval, Rational, oo

from stepsmith import catalog, derive, stability
from stepsmith.methods import InputError, NotApplicableError, SecondOrder, exact
from stepsmith.methods._numbers import to_sympy

REFERENCE = json.loads((Path(__file__).parents[1] / "structural_dynamics.json").read_text())
NAMES = "W xi b g am af th al c1 c2 p r z"
W, XI, B, G, AM, AF, TH, AL, C1, C2, P, R, Z = sympy.symbols(NAMES)
GENERAL = derive.generalized_alpha(AM, AF, B, G)
HALF = Rational(1, 2)


def formula(text):
    return to_sympy(exact(text, NAMES.split()))


def same(value, text):
    return sympy.cancel(to_sympy(value) - formula(text)) == 0


def proportional(polynomial, text):
    return not sympy.cancel(polynomial / formula(text)).has(R)


def test_generalized_alpha_matrix_and_invariants():
    found = stability.amplification(GENERAL, W, XI)
    pencil = REFERENCE["generalized_alpha.matrix_pencil"]
    left, right = (sympy.Matrix([list(map(formula, row)) for row in pencil[key]]) for key in pencil)
    assert found.state == ("d[n]", "v[n]", "a[n]")
    assert (found.left - left).expand().is_zero_matrix
    assert (found.right - right).expand().is_zero_matrix
    point = {W: 3, XI: Rational(1, 7), B: Rational(2, 5), G: Rational(3, 4), AM: -1, AF: HALF}
    assert found.matrix.subs(point) == left.subs(point).inv() * right.subs(point)
    wanted = REFERENCE["generalized_alpha.invariants"].values()
    assert all(same(*pair) for pair in zip(found.invariants, wanted, strict=True))


def test_generalized_alpha_multistep_form_and_errors():
    form = stability.multistep_form(GENERAL)
    for key, row in REFERENCE["generalized_alpha.multistep"].items():
        assert all(same(*pair) for pair in zip(getattr(form, key), row, strict=True))
    terms = REFERENCE["generalized_alpha.error_terms"]
    assert stability.order(GENERAL) == 1 and same(form.condition(3), terms["C3"])
    second = derive.generalized_alpha(AM, AF, B)
    assert stability.order(second) == 2
    assert same(stability.scaled_error_constant(second), terms["C4"])
    assert same(form.damping_condition(3), REFERENCE["generalized_alpha.damping_error"]["D3"])


def test_newmark():
    found = stability.amplification(derive.newmark(B, G), W, XI)
    wanted = REFERENCE["newmark.invariants"].values()
    assert all(same(*pair) for pair in zip(found.invariants, wanted, strict=True))
    limits = {key: formula(text) for key, text in REFERENCE["newmark.limits"].items()}
    assert sympy.simplify(found.polynomial.subs(R, -1).subs(W, limits["W_crit"])) == 0
    fox_goodwin, wanted = derive.newmark("1/12"), REFERENCE["newmark.numerov"]
    assert stability.undamped_order(fox_goodwin) == wanted["order"]
    assert stability.order(fox_goodwin) == 2 and stability.order(derive.numerov()) == 4
    assert same(stability.scaled_error_constant(fox_goodwin), wanted["C6"])


@pytest.mark.parametrize("row", REFERENCE["newmark.limit_values"])
def test_newmark_limits_are_exact(row):
    measure = stability.critical_frequency if "W_crit" in row else stability.bifurcation_frequency
    assert measure(derive.newmark(row["b"], row["g"])) == exact(row.get("W_crit") or row["W_bif"])


@pytest.mark.parametrize("seed", range(6))
def test_newmark_limits_with_damping(seed):
    draw = random.Random(seed).randrange
    point = {B: Rational(draw(24), 100), G: Rational(draw(50, 90), 100), XI: Rational(draw(9), 10)}
    scheme, limits = derive.newmark(point[B], point[G]), REFERENCE["newmark.limits"]
    for measure, key in (("critical_frequency", "W_crit"), ("bifurcation_frequency", "W_bif")):
        found = getattr(stability, measure)(scheme, xi=point[XI])
        assert float(found) == pytest.approx(float(formula(limits[key]).subs(point)), rel=1e-14)


@pytest.mark.parametrize(
    ("label", "family", "others"),
    [
        ("chung_hulbert", derive.generalized_alpha, [-P]),
        ("hht", derive.hht, [(P - 1) / (2 * P)]),
        ("wbz", derive.wbz, [0]),
        ("newmark", derive.newmark, []),
    ],
)
def test_families_by_radius(label, family, others):
    scheme = family(rho_infinity=P)
    assert scheme == GENERAL.subs(
        {k: formula(v) for k, v in REFERENCE[f"{label}.from_rho_inf"].items()}
    )
    assert sorted(stability.roots_at_infinity(scheme), key=str) == sorted(
        [-P, -P, *others], key=str
    )
    assert stability.rho_infinity(family(rho_infinity=0.7)) == pytest.approx(0.7, abs=1e-15)


def test_collocation():
    scheme, wanted = derive.collocation_scheme(B, TH, G), REFERENCE["collocation.polynomial"]
    assert proportional(stability.amplification(scheme, W, XI).polynomial, wanted["P"])
    assert same(stability.multistep_form(scheme).condition(3), wanted["C3"])
    assert same(stability.scaled_error_constant(scheme.subs(g=HALF)), wanted["C4"])
    least, *radii = REFERENCE["collocation.limits"].values()
    assert stability.unconditional_range(derive.wilson(TH)) == Interval(formula(least), oo)
    members = derive.wilson(1.4), derive.collocation_scheme(0.16, 1.514951)
    assert list(map(stability.rho_infinity, members)) == pytest.approx(radii, rel=1e-6)


def test_houbolt_and_edmc():
    houbolt, wanted = derive.houbolt(), REFERENCE["houbolt.polynomial"]
    assert proportional(stability.amplification(houbolt, W, XI).polynomial, wanted["P"])
    found = catalog.properties(houbolt)
    assert (found["order"], found["rho_infinity"]) == (wanted["order"], wanted["rho_inf"])
    assert same(found["scaled_error_constant"], wanted["C4"])
    first, wanted = derive.edmc1(C1, C2), REFERENCE["edmc1.polynomial"]
    assert proportional(stability.amplification(first, W, XI).polynomial, wanted["P"])
    assert same(stability.scaled_error_constant(first), wanted["C3"])
    second, wanted = derive.edmc2(AL), REFERENCE["edmc2.stability_function"]
    found = stability.amplification(second, W, 0)
    assert sympy.cancel(found.polynomial.subs({R: formula(wanted["R"]), W: Z / sympy.I})) == 0
    assert same(found.invariants[1], wanted["rho_squared"])
    assert stability.undamped_order(second) == 2
    assert stability.undamped_order(second.subs(al="1/6")) == 3
    with pytest.raises(NotApplicableError, match="several balances"):
        stability.multistep_form(second)


def test_bdf_alpha_and_park():
    for method, label in ((derive.bdf_alpha(AL), "bdf_alpha"), (derive.park(), "park")):
        wanted = REFERENCE[f"{label}.formula"]
        assert proportional(method.characteristic_polynomial().as_expr(R, Z), wanted["P"])
        assert stability.order(method) == wanted["order"]
        assert same(stability.scaled_error_constant(method), wanted["scaled_error_constant"])
    method, wanted = derive.bdf_alpha(AL), REFERENCE["bdf_alpha.formula"]
    assert str(stability.rho_infinity(method)) == wanted["rho_inf"]
    least = exact(wanted["A_stable_from"])
    assert stability.unconditional_range(method) == Interval(least, oo)
    assert stability.is_a_stable(derive.bdf_alpha(least))
    assert not stability.is_a_stable(derive.bdf_alpha(least - Fraction(1, 10**20)))
    assert stability.multistep_form(derive.park()).condition(4) == Fraction(-1, 3)


@pytest.mark.parametrize("row", REFERENCE["bdf_alpha.hht_partners"])
def test_partners_of_equal_radius(row):
    members = (
        derive.hht(row["hht"]),
        derive.edmc1(row["edmc1"]),
        *map(derive.bdf_alpha, row["bdf_alpha"]),
    )
    for member in members:
        assert max(map(abs, stability.roots_at_infinity(member))) == formula(row["rho_inf"])
    families = derive.hht, derive.edmc1, derive.bdf_alpha
    assert tuple(family(rho_infinity=row["rho_inf"]) for family in families) == members[:3]


def test_hht_radius():
    found = [stability.rho_infinity(derive.hht(alpha)) for alpha in (0.05, 0.3)]
    assert found == pytest.approx(REFERENCE["hht.rho_inf"], abs=5e-6)
    radius = catalog.properties(derive.hht(AL))["rho_infinity"]
    assert [radius.subs(AL, Rational(k, 10)) for k in (3, 4)] == [Rational(7, 13), Rational(2, 3)]
    assert stability.rho_infinity(derive.newmark(0, G)) == oo
    assert len(stability.roots_at_infinity(derive.wilson())) == 3


def method_of(label):
    family, *given = label.split()
    values = [text.rpartition("=")[2] for text in given]
    if "rho_inf" in label:
        return getattr(derive, family.replace("chung_hulbert", "generalized_alpha"))(
            rho_infinity=values[0]
        )
    if values:
        return getattr(derive, family.replace("collocation", "collocation_scheme"))(*values)
    return catalog.load(family.replace("trapezoidal", "Newmark"))


@pytest.mark.parametrize("key", [key for key in REFERENCE if key.startswith("spectrum.")])
def test_spectra(key):
    method, rows = method_of(key.removeprefix("spectrum.")), REFERENCE[key]
    together = stability.spectrum(method, [row[0] for row in rows])
    for i, (step, *wanted) in enumerate(rows):
        alone = stability.spectrum(method, step)
        found = [alone.radius, alone.damping, alone.period_error][: len(wanted)]
        assert found == pytest.approx(wanted, rel=1e-7, abs=1e-11)
        assert together.principal_root[i] == pytest.approx(alone.principal_root, nan_ok=True)


@pytest.mark.parametrize("steps", [3, 4, 5])
def test_bdf_amplifies_a_band(steps):
    method, wanted = derive.bdf(steps), REFERENCE[f"bdf{steps}.imaginary_axis"]
    omega = np.outer([wanted["at_W"], wanted["stable_beyond_W"]], [0.9999, 1, 1.0001])
    peak, edge = stability.spectrum(method, omega / (2 * np.pi)).radius
    assert peak.argmax() == 1 and peak[1] == pytest.approx(wanted["rho_max"], rel=1e-4)
    assert edge[0] > 1 > edge[2] and not stability.is_unconditionally_stable(method)


def test_spectra_at_the_extremes():
    assert stability.spectrum(derive.hht(0.3), 1e-5).damping == pytest.approx(4.558e-15, rel=1e-3)
    undamped = stability.spectrum(derive.generalized_alpha(rho_infinity=1), [1e4, 1e6])
    assert undamped.radius == pytest.approx(1, abs=1e-14)
    far = stability.spectrum(derive.generalized_alpha(rho_infinity=0.8), 1e12)
    assert far.radius == pytest.approx(0.8, abs=1e-8)
    explicit = stability.spectrum(derive.newmark(0), [0.31, 0.32])
    assert np.isnan(explicit.damping).tolist() == [False, True] and explicit.radius[1] > 1


def test_a_first_order_method_and_its_scheme_have_one_spectrum_under_damping():
    steps = [0.001, 0.1, 2]
    one, two = (
        stability.spectrum(catalog.load(name), steps, xi=0.2) for name in ("AM2", "Newmark")
    )
    for key in ("radius", "damping", "period_error"):
        np.testing.assert_allclose(getattr(one, key), getattr(two, key), rtol=1e-9)


@pytest.mark.parametrize("name", ["RK4", "RadauIIA3", "EBDF2", "SS6a", "Numerov"])
def test_the_principal_root_of_any_kind_converges_at_its_order(name):
    steps = np.array([0.004, 0.008])
    root = stability.spectrum(catalog.load(name), steps).principal_root
    fine, coarse = abs(root - np.exp(2j * np.pi * steps))
    order = catalog.record(name).properties["order"]
    assert math.log2(coarse / fine) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_unconditional_stability_is_the_published_region(seed):
    draw, tiny = random.Random(seed).randrange, Fraction(1, 10**12)
    for _ in range(12):
        m, f = Fraction(draw(-10, 6), 10), Fraction(draw(-2, 8), 11)
        excess = (draw(3) - 1) * tiny
        scheme = derive.generalized_alpha(m, f, Fraction(1, 4) + (f - m) / 2 + excess)
        assert stability.is_unconditionally_stable(scheme) == (m <= f <= 0.5 and excess >= 0)
    theta = Fraction(draw(11, 30), 10)
    ends = (2 * theta**2 - 1) / (4 * (2 * theta**3 - 1)), theta / (2 * (theta + 1))
    assert stability.unconditional_range(derive.collocation_scheme(B, theta)) == Interval(*ends)


def test_ranges():
    assert stability.unconditional_range(derive.hht(AL)) == Interval(0, HALF)
    assert stability.unconditional_range(derive.newmark("3/10", G)) == Interval(
        HALF, Rational(3, 5)
    )
    with pytest.raises(NotApplicableError, match="exactly one free parameter"):
        stability.unconditional_range(GENERAL)


def test_rounded_parameters_keep_their_order_and_say_so():
    found = catalog.properties(derive.generalized_alpha(1 / 3, 4 / 9, 1 / 1.8**2, 2.2 / 3.6))
    assert found["order"] == 2 and found["unconditionally_stable"] and found["tolerance"] == 1e-12


def test_a_load_at_the_wrong_time_costs_an_order():
    text = str(derive.hht("1/10"))
    assert stability.order(SecondOrder(text)) == 2
    late = SecondOrder(text.replace("F(t[n] + 9/10 h)", "F(t[n+1])"))
    assert (stability.order(late), stability.undamped_order(late)) == (1, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: stability.spectrum(m, -1), "h_over_t"),
        (lambda m: stability.spectrum(m, 1j), "h_over_t"),
        (lambda m: stability.spectrum(m, 1, xi=1), "below 1"),
        (lambda m: stability.critical_frequency(m, xi=-1), "not negative"),
        (stability.is_a_stable, "is_unconditionally_stable"),
        (stability.plot_region, "spectral radius"),
        (stability.plot_damping, "spectral radius"),
    ],
)
def test_questions_without_an_answer(call, message):
    with pytest.raises(InputError, match=message):
        call(derive.hht(0.1))


@pytest.mark.parametrize(
    ("plot", "field"),
    [
        (stability.plot_spectral_radius, "radius"),
        (stability.plot_algorithmic_damping, "damping"),
        (stability.plot_period_error, "period_error"),
    ],
)
def test_plots_overlay_kinds(plot, field):
    from matplotlib.figure import Figure

    methods, ax = [derive.hht(0.3), derive.bdf(2), catalog.load("RK4")], Figure().subplots()
    assert plot(*methods, ax=ax) is ax
    for method, line in zip(methods, ax.lines, strict=True):
        steps, values = line.get_data()
        assert line.get_label() == method.name
        assert values[200] == pytest.approx(getattr(stability.spectrum(method, steps[200]), field))
