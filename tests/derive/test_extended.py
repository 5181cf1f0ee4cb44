"""Formulas with free coefficients and composed schemes, against the published tables."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

from stepsmith import catalog, derive, stability
from stepsmith.methods import InputError, Multistep, SingularStencilError

REFERENCE = json.loads((Path(__file__).parents[1] / "extended_multistep.json").read_text())
PAIRS = {"BDF": "BDF", "BNDF": ("BDF", "NDF"), "NBDF": ("NDF", "BDF"), "NDF": "NDF"}
FAMILIES = {
    "AB": derive.adams_bashforth,
    "AM": derive.adams_moulton,
    "BDF": derive.bdf,
    "NDF": derive.ndf,
    "Enright": derive.enright,
    "SDBDF": derive.sdbdf,
    "ExplicitBDF": lambda k: derive.formula(range(1 - k, 1), [0]),
    "SDMM": derive.sdmm,
    "E2BD1": derive.e2bd,
    "E2BD2": lambda k: derive.e2bd(k, 2),
    "MENDF-shared": lambda k: derive.ebdf(k, predictors="NDF", mode="shared"),
    "SDMM-NDF(k)": lambda k: derive.sdmm(k, predictors="NDF"),
    "E2BD1-NDF(k)": lambda k: derive.e2bd(k, predictors="NDF"),
    "E2BD2-NDF(k)": lambda k: derive.e2bd(k, 2, predictors="NDF"),
    "E2BD1-NDF(k+2)": lambda k: derive.e2bd(k, predictors=derive.ndf(k + 2)),
    "E2BD2-NDF(k+2)": lambda k: derive.e2bd(k, 2, predictors=derive.ndf(k + 2)),
    "TwoParameterSD(-1/5,1/5)": lambda k: derive.sdbdf(k, "-1/5", "1/5"),
    "TwoParameterSD(-1/20,9/10)": lambda k: derive.sdbdf(k, "-1/20", "9/10"),
    **{f"E{stem}": lambda k, p=p: derive.ebdf(k, predictors=p) for stem, p in PAIRS.items()},
    **{f"ME{stem}": lambda k, p=p: derive.mebdf(k, predictors=p) for stem, p in PAIRS.items()},
}


def method_of(key, entry=None):
    family, _, rest = key.partition("/")
    match family, rest.split("/", 1):
        case "Blended", [k]:
            return derive.blended(int(k), entry["g"])
        case "A-BDF", [k, a]:
            return derive.a_bdf(int(k), a.removeprefix("a="))
        case "ABDF-predictors", [mode, tail]:
            k, a = tail.split("/a=")
            return derive.a_ebdf(int(k), a, mode=mode)
        case "BDFalpha-predictors", [mode, alpha]:
            predictor = derive.bdf_alpha(alpha.removeprefix("alpha="))
            return derive.ebdf(2, predictors=predictor, mode=mode)
        case "AM3-BDFalpha-blend", _:
            alpha, weight = rest.removeprefix("alpha=").split("/g=")
            return derive.blend(derive.adams_moulton(3), derive.bdf_alpha(alpha), weight)
    family, k = key.rsplit("/", 1)
    method = FAMILIES[family.removesuffix("-corrector")](int(k))
    return method.stages[-1].formula if family.endswith("-corrector") else method


@pytest.mark.parametrize("key", REFERENCE["formula"])
def test_coefficients(key):
    entry, formula = REFERENCE["formula"][key], method_of(key)
    offsets = [offset + 1 for offset in entry["offsets"]]
    assert formula == Multistep(entry["alpha"], entry["beta"], entry.get("delta"), offsets=offsets)
    assert stability.order(formula) == entry["order"]
    assert stability.error_constant(formula) == Fraction(entry["C_monic"])
    assert stability.scaled_error_constant(formula) == Fraction(entry["C_sigma"])


@pytest.mark.parametrize("key", REFERENCE["stability"])
def test_orders_constants_and_angles(key):
    entry = REFERENCE["stability"][key]
    method = method_of(key, entry)
    if "order" not in entry:
        assert stability.is_zero_stable(method) == entry["zero_stable"]
        assert stability.angle(method) is None
        return
    assert stability.order(method) == entry["order"]
    assert stability.scaled_error_constant(method) == Fraction(entry["C_sigma"])
    assert stability.is_a_stable(method) == entry["a_stable"]
    assert stability.angle(method) == pytest.approx(entry["angle_deg"], abs=0.005)
    assert stability.rho_infinity(method) == pytest.approx(entry["rho_inf"], abs=1e-6)


@pytest.mark.parametrize("key", REFERENCE["charpoly"])
def test_characteristic_polynomials(key):
    rows = REFERENCE["charpoly"][key]["rows"]
    expected = [
        tuple(Fraction(c) / Fraction(rows[0][-1]) for c in row) for row in zip(*rows, strict=True)
    ]
    assert list(method_of(key).characteristic_polynomial().coefficients) == expected


@pytest.mark.parametrize("key", REFERENCE["local-error"])
def test_two_term_local_errors(key):
    entry, method = REFERENCE["local-error"][key], method_of(key)
    error = stability.local_error(method)
    assert error.corrector == Fraction(entry["C_corrector"])
    assert error.jacobian == Fraction(entry["C_jacobian"])
    assert sum(error.terms.values()) == error.corrector + error.jacobian
    assert stability.error_constant(method.stages[0].formula) == Fraction(entry["e1"])


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_ndf_gains_in_step(k):
    entry = REFERENCE["ndf-step-gain"][str(k)]
    assert derive.ndf(k) == derive.ndf(k, entry["kappa"])
    bdf, ndf = map(stability.scaled_error_constant, (derive.bdf(k), derive.ndf(k)))
    assert 100 * ((bdf / ndf) ** (1 / (k + 1)) - 1) == pytest.approx(entry["percent"], abs=0.01)


def test_symbolic_parameters():
    kappa, a, g, alpha = sympy.symbols("kappa a g alpha")
    blend = derive.blend(derive.adams_moulton(3), derive.bdf_alpha(alpha), g)
    for method, constant in [
        (derive.ndf(3, kappa), -sympy.Rational(1, 4) - 11 * kappa / 6),
        (derive.a_bdf(4, a), -(4 + a) / (20 * (1 - a))),
        (blend, g * (2 + 3 * alpha) / 6 - sympy.Rational(1, 24)),
    ]:
        assert sympy.cancel(stability.scaled_error_constant(method) - constant) == 0
    family = derive.a_ebdf(3, a, mode="shared")
    assert stability.order(family) == 4
    assert family.subs(a="-1/2") == derive.a_ebdf(3, "-1/2", mode="shared")
    assert family.subs(a=1) == derive.a_ebdf(3, 1, mode="shared")
    assert derive.sdbdf(2, a, g).subs(a="-1/5", g="1/5") == derive.sdbdf(2, "-1/5", "1/5")


def test_tied_coefficients():
    beta = sympy.Symbol("beta")
    tied = derive.formula([0, -1], {1: beta, 0: -beta / 2}, unknowns=[beta])
    assert tied == derive.a_bdf(2, "1/2")


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_the_default_blend_has_the_stability_of_enright(k):
    blend, enright = derive.blended(k), derive.enright(k - 1)
    assert blend.characteristic_polynomial() == enright.characteristic_polynomial()
    assert stability.order(blend) == k + 1


@pytest.mark.parametrize("mode", ["plain", "modified", "shared"])
@pytest.mark.parametrize("radius", ["1/2", 1])
def test_order_three_with_adjustable_damping(mode, radius):
    method = derive.a_ebdf(2, rho_infinity=radius, mode=mode)
    assert stability.order(method) == 3
    assert stability.is_a_stable(method)
    assert stability.rho_infinity(method) == pytest.approx(Fraction(radius), abs=1e-14)


def test_the_catalog_holds_the_schemes():
    sizes = {"EBDF": 8, "MEBDF": 8, "Enright": 7, "SDBDF": 10}
    sizes |= {prefix + stem: 4 for prefix in ("E", "ME") for stem in ("BNDF", "NBDF", "NDF")}
    for family, size in sizes.items():
        for k in range(1, size + 1):
            derived = FAMILIES[family](k)
            assert derived.name == f"{family}{k}"
            assert catalog.load(derived.name) == derived
    assert catalog.load("ABM3") == derive.abm(3)
    tenth, third = (catalog.properties(name) for name in ("A-EBDF9", "A-EBDF2"))
    assert (tenth["order"], tenth["angle"] > 18, tenth["rho_infinity"] < 1) == (10, True, True)
    assert (third["order"], third["a_stable"], third["l_stable"]) == (3, True, False)


BDF2, AHEAD = derive.bdf(2), derive.multistep([0, -1], [1, 2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: derive.a_bdf(2, 1), "cannot converge"),
        (lambda: derive.ndf(2, 1), "drops out"),
        (lambda: derive.ebdf(0), "steps must be a whole number"),
        (lambda: derive.ebdf(2, predictors="AB"), "'BDF', 'NDF' or a formula"),
        (lambda: derive.ebdf(2, mode="fast"), "mode must be one of"),
        (lambda: derive.ebdf(2, predictors=("BDF", "NDF"), mode="shared"), "same weight"),
        (lambda: derive.a_ebdf(2), "either a or rho_infinity"),
        (lambda: derive.a_ebdf(2, rho_infinity=2), "from 0 to 1"),
        (lambda: derive.composite([], AHEAD), "At least one predictor"),
        (lambda: derive.composite("BDF2", AHEAD), "catalog.load"),
        (lambda: derive.composite([BDF2], AHEAD), "offset 2, which no earlier stage predicts"),
        (lambda: derive.composite([BDF2], BDF2, mode="plain"), "reads no prediction"),
        (lambda: derive.blend(BDF2, derive.sdbdf(2), 1), "first derivatives alone"),
        (lambda: derive.formula([0, 1], [1]), "offset 1 is the result"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_free_coefficients_that_nothing_determines():
    with pytest.raises(SingularStencilError):
        derive.formula({0: 2}, [1, 0])
