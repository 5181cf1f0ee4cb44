"""The derived GRK records, against the coefficients of Álvarez López (2002)."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import sympy

from stepsmith import catalog, derive, stability
from stepsmith.catalog._families import grk
from stepsmith.methods import GRK, GRKWeight, InputError, NotApplicableError, exact
from stepsmith.methods._numbers import is_zero, to_sympy

METHODS = json.loads((Path(__file__).parents[1] / "grk.json").read_text("utf-8"))["methods"]
s, z = sympy.symbols("s z")


def reader(entry):
    """Return a function that reads a published formula, with its root a."""
    root = {}
    if "a" in entry:
        roots = sympy.Poly(exact(entry["a"]["polynomial"], ["a"])).real_roots()
        (value,) = (r for r in roots if abs(float(r) - float(entry["a"]["value"])) < 1e-14)
        root = {sympy.Symbol("a"): value}
    return lambda text: to_sympy(exact(text, ["a", "s", "z"])).xreplace(root)


def same_terms(found, wanted, factor=1):
    found = dict(found)
    return all(is_zero(found.get(w, 0) - factor * wanted.get(w, 0)) for w in {*found, *wanted})


def same_function(first, second, x):
    """Rational functions of degree up to 8 that agree at 17 points are equal."""
    points = (sympy.Rational(-k, 19) for k in range(1, 18))
    return all(is_zero(first.xreplace({x: p}) - second.xreplace({x: p})) for p in points)


def test_the_engines_give_the_22_stored_methods():
    derived = {method.name: method for method, _ in grk.entries()}
    assert len(METHODS) == 22
    assert derived == {name: catalog.load(name) for name in METHODS}


@pytest.mark.parametrize("name", [n for n in METHODS if n not in ("GRK2-EXP", "GRKN2-T4")])
def test_coefficients_are_exactly_the_published_ones(name):
    entry, method = METHODS[name], catalog.load(name)
    read = reader(entry)
    nodes = [read(entry[key]) for key in ("c1", "c2", "c3") if key in entry]
    assert all(is_zero(a - b) for a, b in zip(method.nodes, nodes, strict=True))
    if entry["family"] == "second-order":
        assert method.increments[0][1].constant == read(entry["d2"])
        wanted = tuple(GRKWeight(read(entry[key])) for key in ("P1", "P2", "Q1", "Q2"))
        assert method.position + method.velocity == wanted
        return
    *_, inner, last = method.weights
    assert same_function(method.stability_function(), read(entry["R"]), z)
    if entry["family"] == "two-stage":
        assert same_function(last.as_expr(), read(entry["G"]), s)
    elif entry["family"] == "three-stage scalar":
        shape = {"2" * k: read(c) for k, c in enumerate(entry["G3_over_c3"])}
        assert same_terms(inner.numerator, shape, nodes[1])
        for key in ("numerator", "denominator"):
            words = {"2" * int(i) + "3" * int(j): read(c) for (i, j), c in entry[key].items()}
            assert same_terms(getattr(last, key), words)
    else:
        for weight, key, power, factor in (
            (inner, "N3", "alpha3", nodes[1]),
            (last, "N4", "alpha", 1),
        ):
            assert same_terms(weight.numerator, {w: read(c) for w, c in entry[key].items()}, factor)
            assert same_terms(weight.denominator, {"": 1, "2": -read("a")})
            assert weight.power == entry[power]


def test_the_named_functions_are_the_published_ones():
    assert catalog.load("GRK2-EXP").weights[-1].as_expr() == (sympy.exp(s) - 1) / s
    method, root = catalog.load("GRKN2-T4"), sympy.sqrt(s)
    c, sinc, c1 = sympy.cosh(root), sympy.sinh(root) / root, exact("(3 - sqrt(3))/6")
    wanted = (sinc - c1 * (c - 1), (c - 1) / s, c - c1 * s * sinc, sinc)
    for weight, formula in zip(method.position + method.velocity, wanted, strict=True):
        assert sympy.expand(weight.as_expr() - formula) == 0
    assert method.oscillator_matrix() == sympy.Matrix([[c, sinc], [s * sinc, c]])


@pytest.mark.parametrize("name", METHODS)
def test_order_and_stability_class(name):
    entry, found = METHODS[name], catalog.properties(name)
    assert (found["order"], found["order"].tolerance) == (entry["order"], None)
    assert len(found["order"].failures) == entry["unmet"]
    assert found["scalar_only"] == (entry["family"] in ("three-stage scalar", "second-order"))
    if entry["family"] == "three-stage scalar":
        assert (found["scalar_order"], found["separated_order"]) == (5, 2)
    if "class" in entry:
        assert (found["a_stable"], found["l_stable"]) == (
            entry["class"] != "none",
            entry["class"] == "L",
        )
        limit = math.inf if entry["R_infinity"] is None else abs(entry["R_infinity"])
        assert found["rho_infinity"] == pytest.approx(limit, abs=1e-14)


@pytest.mark.parametrize("name", ["GRK2-R2", "GRK2-Pade12", "GRK3-M23"])
def test_the_error_constant_is_that_of_the_stability_function(name):
    method = catalog.load(name)
    series = sympy.series(sympy.exp(z) - method.stability_function(), z, 0, 7).removeO()
    assert series.coeff(z, stability.order(method) + 1) == stability.error_constant(method)


@pytest.mark.parametrize("name", ["GRK2-L3", "GRK3-M24"])
def test_rounded_coefficients_are_judged_against_a_tolerance(name):
    def rounded(terms):
        return {word: f"{float(c):.12g}" for word, c in terms}

    method = catalog.load(name)
    weights = [
        GRKWeight(rounded(w.numerator), rounded(w.denominator), power=w.power)
        for w in method.weights
    ]
    found = catalog.properties(GRK(weights, setting=method.setting))
    assert (found["order"], found["l_stable"]) == (METHODS[name]["order"], True)
    assert found["tolerance"] == 1e-9


def test_closed_forms_are_analysed_and_drawn():
    from matplotlib.figure import Figure

    exponential, flow = catalog.load("GRK2-EXP"), catalog.load("GRKN2-T4")
    assert stability.damping(exponential, -3.0) == pytest.approx(3.0)
    assert [stability.is_stable(exponential, x) for x in (-5, 7j, 1e-30)] == [True, True, False]
    assert [stability.is_stable(flow, x) for x in (-5, 7j)] == [False, True]
    assert not stability.boundary_locus(exponential).real.any()
    found = stability.spectrum(flow, np.array([0.01, 0.3]))
    np.testing.assert_allclose([found.radius - 1, found.period_error], 0, atol=1e-14)
    ax = stability.plot_region(exponential, ax=Figure().add_subplot())
    assert ax.get_legend().get_texts()[0].get_text() == "GRK2-EXP, A-stable"
    for call in (
        stability.characteristic_polynomial,
        stability.angle,
        stability.stability_function,
    ):
        with pytest.raises(NotApplicableError):
            call(flow)
    with pytest.raises(InputError, match="xi must be 0"):
        stability.spectrum(flow, 0.1, xi=0.1)


def test_critical_frequency_agrees_with_the_eigenvalues():
    method = catalog.load("GRKN2-P4")
    limit = float(stability.critical_frequency(method))

    def radius(omega):
        matrix = np.array(method.oscillator_matrix().subs(s, -(omega**2)), dtype=float)
        return np.abs(np.linalg.eigvals(matrix)).max()

    assert radius(0.999 * limit) < 1 < radius(1.001 * limit)


def test_a_weight_that_only_resembles_the_exponential_gets_no_verdict():
    weight = GRKWeight([0, 0, 0, 0, 1], functions={"(exp(s)-1)/s": 1})
    found = catalog.properties(GRK(["2/3", weight]))
    assert found["order"] == 3
    assert "a_stable" not in found
    assert "not decided" in found["notes"][0]


def test_a_new_method_is_stored_and_verifies(tmp_path):
    method = derive.grk_single_pole(5, stages=3, setting="scalar")
    path = catalog.Catalog(tmp_path).add(method, name="mine")
    assert catalog.load(path) == method
    assert catalog.verify(path)
