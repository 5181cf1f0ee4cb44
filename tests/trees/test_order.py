import json
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from nodepy import runge_kutta_method

from stepsmith import catalog, derive, trees
from stepsmith.methods import InputError, LimitError, RungeKutta
from stepsmith.methods._printing import decimal_text
from stepsmith.trees._weights import tree_residuals

RK4 = catalog.load("RK4")


def rounded(method, digits):
    def row(values):
        return [decimal_text(value, digits) for value in values]

    return RungeKutta(map(row, method.a), row(method.b), row(method.c))


@pytest.mark.parametrize(
    ("name", "order", "embedded", "dense", "stage"),
    [
        ("Euler", 1, None, None, 1),
        ("Heun", 2, None, None, 1),
        ("SSP33", 3, None, None, 1),
        ("RK4", 4, None, None, 1),
        ("BS3", 3, 2, 3, 1),
        ("Fehlberg45", 5, 4, None, 1),
        ("CashKarp", 5, 4, None, 1),
        ("DP5", 5, 4, 4, 1),
        ("Fehlberg78", 8, 7, None, 1),
        ("DP8", 8, 7, None, 1),
        ("TR-BDF2", 2, 3, None, 2),
        ("SDIRK34", 4, None, None, 1),
        ("SDIRK54", 4, 3, None, 1),
        ("Kvaerno3", 3, 2, None, 2),
        ("KenCarp4", 4, 3, None, 2),
        ("RadauIIA3", 5, None, 3, 3),
    ],
)
def test_published_orders_hold_and_the_next_fails(name, order, embedded, dense, stage):
    method = catalog.load(name)
    found = trees.order(method)
    assert (found, trees.stage_order(method)) == (order, stage)
    assert (trees.embedded_order(method), trees.dense_order(method)) == (embedded, dense)
    assert (found.tolerance is None) == (name != "DP8")
    tree, residual = found.failures[0]
    assert tree.order == order + 1
    direct = trees.elementary_weight(tree, method) - 1 / tree.density
    assert float(direct) == pytest.approx(float(residual), rel=1e-12, abs=0)


# nodepy 1.1's principal_error_norm, which does not run on Python 3.13.
NODEPY_NORMS = {
    "Merson43": 5.70544331e-3,
    "BuRK65": 1.36976856e-3,
    "BS5": 2.21693278e-5,
    "HH5": 1.79708364e-3,
    "SSP54": 6.43865899e-3,
    "CMR6": 6.00527264e-5,
}


@pytest.mark.parametrize("name", NODEPY_NORMS)
def test_agreement_with_nodepy(name):
    peer = runge_kutta_method.loadRKM(name)
    method = RungeKutta(peer.A, peer.b)
    assert trees.order(method) == peer.order(tol=1e-12)
    assert trees.error_norm(method) == pytest.approx(NODEPY_NORMS[name])


def test_published_error_norms():
    peer = runge_kutta_method.loadRKM("Tsit5")
    assert trees.error_norm(RungeKutta(peer.A, peer.b)) == pytest.approx(1.385e-4, rel=1e-3)
    assert trees.error_norm(catalog.load("DP5")) == pytest.approx(3.99e-4, rel=1e-3)


def test_the_linear_order_is_not_the_order():
    horner = RungeKutta([["1/4"], [0, "1/3"], [0, 0, "1/2"]], [0, 0, 0, 1])
    assert trees.order(horner) == catalog.properties(horner)["order"] == 2


def test_nodes_that_are_not_row_sums_count_for_time_dependent_problems():
    method = RungeKutta(RK4.a, RK4.b, [0, "2/5", "3/5", 1])
    found = trees.order(method)
    assert found == 2
    assert "row 2 (by 0.1), row 3 (by 0.1)" in found.note
    assert "does not depend on t the order is 4" in found.note
    assert all("t" in str(tree) for tree, _ in found.failures)
    properties = catalog.properties(method)
    assert (properties["inconsistent_rows"], properties["index_1_order"]) == ([2, 3], None)

    def error(steps):
        a, b, c = (np.array(part, dtype=float) for part in (method.a, method.b, method.c))
        y, h = 1.0, 1 / steps
        for n in range(steps):
            k = np.zeros(4)
            for i in range(4):
                k[i] = -np.cos((n + c[i]) * h) * (y + h * a[i] @ k) ** 2
            y += h * b @ k
        return abs(y - 1 / (1 + np.sin(1)))

    assert np.log2(error(100) / error(200)) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("digits", [8, 16, 60])
@pytest.mark.parametrize("name", ["DP5", "Fehlberg78", "RadauIIA3", "Gauss3", "HEM4", "Kvaerno3"])
def test_rounded_coefficients_keep_their_properties(name, digits):
    method, stored = rounded(catalog.load(name), digits), catalog.record(name).properties
    found = catalog.properties(method)
    assert found["largest_residual"] <= found["tolerance"] <= 10 ** (-digits * 0.7)
    keys = "order stage_order index_1_order index_2_order a_stable l_stable symplectic symmetric"
    for key in [*keys.split(), "algebraically_stable", "stiffly_accurate", "i_stable"]:
        assert found[key] == stored[key], key


def test_verification_names_a_row_that_was_edited(tmp_path):
    tree = catalog.record("RK4").to_json()
    (tmp_path / "edited.json").write_text(json.dumps(tree).replace('"1", "0"]]', '"2", "0"]]'))
    assert "inconsistent_rows: stored None, computed [4]" in str(
        catalog.verify(tmp_path / "edited.json")
    )


def test_large_coefficients_in_double_precision():
    method = rounded(derive.extrapolate(catalog.load("Euler"), range(1, 12)), 16)
    assert trees.order(method) == 11


def test_long_fractions_that_only_approximate():
    stored = catalog.load("DP8")
    method = RungeKutta(stored.a, stored.b)
    assert trees.order(method) < 8
    assert "tiny residual" in trees.order(method).explain()
    assert trees.order(method, tolerance=1e-15) == 8


def test_a_decision_near_the_tolerance_says_so():
    found = trees.order(rounded(catalog.load("DP5"), 8), tolerance=1e-9)
    assert found < 5
    assert "close" in found.note


def test_order_10_from_60_digits():
    exact = derive.extrapolate(catalog.load("Euler"), range(1, 11))
    found = trees.order(rounded(exact, 60))
    assert (found, found.tolerance, trees.order(exact)) == (10, 1e-45, 10)


def test_symbols_give_the_order_for_all_values():
    theta = sympy.Symbol("theta")
    found = trees.order(RungeKutta([[theta]], [1]))
    assert found == 1
    assert sympy.expand(found.failures[0].residual) == theta - sympy.Rational(1, 2)


def test_residuals_point_to_a_mistyped_coefficient():
    x = sympy.Symbol("x")
    residuals = tree_residuals(RungeKutta([["1/2"], [0, "1/2"], [0, 0, x]], RK4.b), 4)
    assert len(residuals) == 8
    assert sympy.solve([r for r in residuals.values() if r != 0], x, dict=True) == [{x: 1}]


def test_dense_weights_must_hold_for_every_theta():
    dense = [[1, "-3/2", "2/3"], [0, 1, "-2/3"], [0, 1, "-2/3"], [0, "-1/2", "2/3"]]
    assert trees.dense_order(RungeKutta(RK4.a, RK4.b, b_dense=dense)) == 3
    assert trees.dense_order(RungeKutta(RK4.a, RK4.b, b_dense=[[x] for x in RK4.b])) == 1
    assert trees.dense_order(derive.gauss(20)) == 20


def test_additive_pairs():
    pair = catalog.load("KenCarp4-explicit"), catalog.load("KenCarp4")
    assert trees.additive_order(*pair) == 4
    assert trees.additive_order(*(part.embedded() for part in pair)) == 3
    assert trees.additive_order(derive.lobatto_iiia(3), derive.lobatto_iiib(3)) == 4
    assert trees.additive_order(derive.lobatto_iiia(2), derive.lobatto_iiib(2)) == 2
    assert trees.additive_order(RK4, RK4, RK4) == 4
    uncoupled = catalog.load("Heun"), catalog.load("Midpoint")
    found = trees.additive_order(*uncoupled)
    assert (found, [str(tree) for tree, _ in found.failures]) == (1, ["a[b]", "b[a]"])
    assert trees.elementary_weight("a[b]", *uncoupled) == Fraction(1, 4)
    with pytest.raises(InputError, match="equally many stages"):
        trees.additive_order(RK4, uncoupled[0])


@pytest.mark.parametrize(("index", "root"), [(0, "y"), (1, "z"), (2, "y"), (2, "z")])
@pytest.mark.parametrize("explicit", [True, False])
def test_printed_conditions_mean_what_is_computed(index, root, explicit):
    if explicit and index == 1:
        index, root = 0, "y"
    draw = random.Random(1).randint
    a = sympy.Matrix(4, 4, lambda i, j: draw(1, 9) * bool(j < i or not explicit))
    b, one = sympy.Matrix([draw(1, 9) for _ in range(4)]), sympy.ones(4, 1)
    half = explicit and index == 2
    shifted = a[1:, :].col_join(b.T) if half else a
    known = {"A": a, "A~": shifted, "c": a * one, "c~": shifted * one, "1": one, "b'": b.T}
    known |= {"e_s'": sympy.eye(4)[3, :], "W": shifted.inv() if index else None}

    def product(tokens):
        value = chain(tokens)
        while tokens.pop(0) == "*":
            value = value.multiply_elementwise(chain(tokens))
        return value

    def chain(tokens):
        value = product(tokens) if (token := tokens.pop(0)) == "(" else known[token]
        if tokens[0][0] == "^":
            power = int(tokens.pop(0)[1:])
            return value.applyfunc(lambda x: x**power)
        return value * chain(tokens) if value.cols > 1 else value

    method = RungeKutta(a.tolist(), b)
    table = trees.conditions(3 + (root == "y"), index=index, root=root, half_explicit=half)
    equations = trees.equations(method, 3 + (root == "y"), index=index, root=root)
    for row, equation in zip(table, equations, strict=True):
        tokens = (row.weight + ")").replace("(", "( ").replace(")", " )").replace("^", " ^").split()
        assert product(tokens)[0] == equation.lhs == trees.elementary_weight(row.tree, method)
        assert row.value == equation.rhs


def test_condition_tables():
    table = trees.conditions(4, index=2, half_explicit=True)
    assert len(table) == 20
    assert "b' (c * W (c~ * A~ c)) = 3/8" in map(str, table)
    assert r"b^{\mathsf{T}} (W \tilde{c}^{2})^{3} = 2" in table.latex()
    assert len(trees.conditions(4, index=2)) == 30
    with pytest.raises(LimitError):
        trees.conditions(30)


def test_equations_tie_independent_nodes_to_their_rows():
    a21, b1, b2, c2 = sympy.symbols("a21 b1 b2 c2")
    found = trees.equations(RungeKutta([[a21]], [b1, b2], [0, c2]), 2)
    assert [(e.lhs, e.rhs) for e in found] == [(b1 + b2, 1), (b2 * c2, Fraction(1, 2)), (a21, c2)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0, 0], [1]], [1, 0]), "Row"),
        (([[0]], [1], [0, 1]), "c has 2"),
        (([], []), "stages"),
        (([["import os"]], [1]), "Cannot read"),
        (([[float("nan")]], [1]), "finite"),
    ],
)
def test_bad_tableaux_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        RungeKutta(*arguments)


@pytest.mark.parametrize("digits", [6, 7, 8])
@pytest.mark.parametrize("name", ["DP5", "SDIRK54", "DP8", "Fehlberg78"])
def test_few_digits_never_raise_the_order(name, digits):
    found, true = trees.order(rounded(catalog.load(name), digits)), trees.order(catalog.load(name))
    assert found == true or (found < true and true > 5 and "may be rounding" in found.explain())
