import json
import random
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

from stepsmith import catalog, derive, stability, trees
from stepsmith.methods import InputError, LimitError, RungeKutta, exact
from stepsmith.methods._numbers import is_zero, to_float

PUBLISHED = json.loads((Path(__file__).parents[1] / "trees/dae_trees.json").read_text())["methods"]
EULER, IMPLICIT_EULER = RungeKutta([[0]], [1]), RungeKutta([[1]], [1])
# What B, C and D fall short of 2s, s and s.
FAMILIES = {
    derive.gauss: (0, 0, 0),
    derive.radau_ia: (1, 1, 0),
    derive.radau_iia: (1, 0, 1),
    derive.lobatto_iiia: (2, 0, 2),
    derive.lobatto_iiib: (2, 2, 0),
    derive.lobatto_iiic: (2, 1, 1),
}
x, y = sympy.symbols("x y")


def same(method, name):
    other = RungeKutta(*(PUBLISHED[name][key] for key in ("A", "b", "c")))
    pairs = zip([*method.a, method.b, method.c], [*other.a, other.b, other.c], strict=True)
    return all(is_zero(u - v) for rows in pairs for u, v in zip(*rows, strict=True))


@pytest.mark.parametrize("name", [name for name in PUBLISHED if "r_inf" in PUBLISHED[name]])
def test_families_are_the_published_tableaux(name):
    assert same(getattr(derive, name[:-2])(int(name[-1])), name)


@pytest.mark.parametrize("stages", [3, 4, 7, 13])
@pytest.mark.parametrize("family", FAMILIES)
def test_families_have_their_order_and_no_more(family, stages):
    method, (b, c, d) = family(stages), FAMILIES[family]
    found = trees.order(method)
    assert trees.simplifying_assumptions(method) == (2 * stages - b, stages - c, stages - d)
    assert found == 2 * stages - b == found.failures[0].condition.order - 1
    if stages == 7 and b == 1:
        assert (method.digits, "ball arithmetic" in found.note) == (None, True)
    assert found.tolerance is None or stages > 4


def test_collocation_on_any_nodes():
    assert same(derive.collocation(["(4 - sqrt(6))/10", "(4 + sqrt(6))/10", 1]), "radau_iia_3")
    assert trees.order(derive.collocation([0, "1/4", "1/2", "3/4", 1])) == 6
    assert trees.order(derive.collocation([0.2113248654051871, 0.7886751345948129])) == 4
    assert trees.order(derive.collocation(["pi/4", 1])) == 2
    family = derive.collocation([x, 1])
    assert (trees.order(family), trees.dense_order(family)) == (2, 2)
    assert same(family.subs(x="1/3"), "radau_iia_2")
    with pytest.raises(InputError, match="Nodes 1 and 2 are equal"):
        derive.collocation(["1/2", 0.5])
    with pytest.raises(InputError, match="at least 2"):
        derive.lobatto_iiia(1)


def test_adjoint_and_composition_act_on_the_stability_function():
    draw = random.Random(3).randint
    for _ in range(5):
        first, second = (
            RungeKutta(
                [[draw(-2, 2) * draw(0, 1) for _ in "abc"] for _ in "abc"], [1, draw(0, 2), -1]
            )
            for _ in "ab"
        )
        r, z = stability.stability_function, sympy.Rational(3, 17)
        assert derive.adjoint(derive.adjoint(first)) == first
        assert r(derive.adjoint(first), z) * r(first, -z) == 1
        both = derive.compose(first, second, fractions=["1/3", "2/3"])
        assert r(both, z) == r(first, z / 3) * r(second, 2 * z / 3)


def test_the_triple_jump_gains_two_orders():
    outer = exact("1/(2 - cbrt(2))")
    method = derive.compose(*[derive.gauss(1)] * 3, fractions=[outer, 1 - 2 * outer, outer])
    assert (trees.order(method), stability.is_symplectic(method)) == (4, True)
    with pytest.raises(InputError, match="sum to 1"):
        derive.compose(EULER, EULER, fractions=[1, 1])


def test_iex3_and_bi3():
    iex3 = derive.extrapolate(IMPLICIT_EULER, [1, 2, 3])
    assert iex3 == catalog.load("IEX3")
    assert iex3.b == (Fraction(1, 2), -2, -2, *[Fraction(3, 2)] * 3)
    assert (trees.order(iex3), trees.embedded_order(iex3)) == (3, 2)
    bi3, cubic = catalog.load("BI3"), 1 + x / 2 + x**2 / 8 + x**3 / 48
    assert sympy.cancel(stability.stability_function(bi3, x) - cubic / cubic.subs(x, -x)) == 0
    assert trees.order(bi3) == 4


def test_extrapolation_uses_symmetry_and_shares_stages():
    assert trees.order(derive.extrapolate(derive.gauss(1), [1, 2, 3])) == 6
    assert trees.order(derive.extrapolate(derive.lobatto_iiia(3), [1, 2])) == 6
    explicit = derive.extrapolate(EULER, [1, 2, 3, 4])
    assert (trees.order(explicit), explicit.stages) == (4, 7)
    with pytest.raises(InputError, match="distinct"):
        derive.extrapolate(EULER, [2, 2])


def test_the_half_explicit_family():
    assert same(derive.half_explicit_4(), "hem4")
    family = derive.half_explicit_4(x, y)
    found = trees.dae_order(family)
    assert (found.y, found.z) == (4, 2)
    assert sympy.cancel(family.c[3] - (2 * y - 1) / (6 * y - 2)) == 0
    with pytest.raises(InputError, match="no such method"):
        derive.half_explicit_4(0, "1/5")


@pytest.mark.parametrize("c3", [0, "1/4", "1/3", "1/2", 1, "(3 + sqrt(3))/6", "(3 - sqrt(3))/6"])
def test_excluded_half_explicit_nodes(c3):
    with pytest.raises(InputError, match="no such method"):
        derive.half_explicit_4("3/10", c3)


@pytest.mark.parametrize(
    ("order", "special_nodes"),
    [(2, []), (3, ["0 2/3 0", "0 2/3 2/3"]), (4, ["0 1 1/2 1", "0 1/2 0 1", "0 1/2 1/2 1"])],
)
def test_all_explicit_families_are_found(order, special_nodes):
    general, *special = derive.runge_kutta(trees.symbolic_tableau(order), order)
    assert set(map(str, general.method.free_symbols)) == {"c2", "c3"} - {f"c{order + 1}"}
    assert sorted(" ".join(map(str, found.method.c)) for found in special) == special_nodes
    assert all(len(found.method.free_symbols) == 1 for found in special)
    assert all(trees.order(found.method) == order for found in [general, *special])


def test_the_three_eighths_rule_is_a_member():
    general = derive.runge_kutta(trees.symbolic_tableau(4), 4)[0]
    assert [8 * value for value in general.method.subs(c2="1/3", c3="2/3").b] == [1, 3, 3, 1]
    assert 2 * sympy.Symbol("c2") - 1 in general.nonzero


def test_hem3_is_the_only_three_stage_solution():
    (only,) = derive.runge_kutta(trees.symbolic_tableau(3), 3, index=2)
    assert same(only.method, "hem3")


@pytest.mark.parametrize(("stages", "order", "index"), [(3, 4, 0), (5, 5, 0), (4, 4, 2)])
def test_order_barriers(stages, order, index):
    assert derive.runge_kutta(trees.symbolic_tableau(stages), order, index=index) == []


def test_irrational_solutions_and_patterns():
    found = derive.runge_kutta(trees.symbolic_tableau(3, shape="sdirk"), 4)
    diagonals = sorted(to_float(solution.method.c[0]) for solution in found)
    assert diagonals == pytest.approx([0.1288864005, 0.3025345782, 1.0685790213])
    assert all(trees.order(solution.method) == 4 for solution in found)
    found = derive.runge_kutta(trees.symbolic_tableau(2, shape="implicit"), 4)
    assert sorted(same(solution.method, "gauss_2") for solution in found) == [False, True]
    (only,) = derive.runge_kutta(trees.symbolic_tableau(3).subs(c2="sqrt(2)/2", c3="sqrt(3)/2"), 3)
    assert trees.order(only.method) == 3
    assert derive.runge_kutta(RungeKutta([[x**2 + 1]], [1]), 2) == []


def test_nonlinear_unknowns_with_parameters():
    found = derive.runge_kutta(RungeKutta([[x**2 + y**2]], [1]), 2)
    assert [trees.order(solution.method) for solution in found] == [2] * len(found) != []
    (only,) = derive.runge_kutta(RungeKutta([[x**3 + y**3]], [1]), 2)
    assert [sympy.expand(2 * sympy.monic(c)) for c in only.constraints] == [2 * x**3 + 2 * y**3 - 1]
    (only,) = derive.runge_kutta(RungeKutta([[x**3 - sympy.sqrt(2)]], [1]), 2)
    assert trees.order(only.method) == 2


def test_choice_of_parameters_and_embedded_weights():
    (only,) = derive.runge_kutta(trees.symbolic_tableau(2), 2, free=["b2"])
    assert only.method.c[1] == 1 / (2 * sympy.Symbol("b2"))
    bs3 = catalog.load("BS3")
    pattern = RungeKutta(bs3.a, bs3.b, b_hat=[x, y, "1/3", "1/8"])
    assert derive.runge_kutta(pattern, 3, embedded_order=2)[0].method.b_hat == bs3.b_hat
    (first,) = derive.runge_kutta(trees.symbolic_tableau(4), 3, first=1)
    assert trees.order(first.method) == 3


def test_limits_and_bad_patterns():
    with pytest.raises(LimitError, match="time_limit"):
        derive.runge_kutta(trees.symbolic_tableau(5), 4, time_limit=0.05)
    with pytest.raises(InputError, match="no unknowns"):
        derive.runge_kutta(EULER, 1)
    with pytest.raises(InputError, match="rationally"):
        derive.runge_kutta(RungeKutta([[sympy.sqrt(x)]], [1]), 2)
    with pytest.raises(InputError, match="no symbol q"):
        derive.runge_kutta(trees.symbolic_tableau(2), 2, free=["q"])
