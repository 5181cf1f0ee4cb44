"""Order conditions, families and barriers, against Álvarez López (2002)."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest
import sympy

from stepsmith import derive, stability, trees
from stepsmith.derive._triangular import Branch, Ring
from stepsmith.methods import InputError, LimitError, NotApplicableError, exact

REFERENCE = json.loads((Path(__file__).parents[1] / "grk.json").read_text("utf-8"))
SEPARATED, SECOND_ORDER = {"setting": "separated"}, {"setting": "second_order"}


def read(text):
    return exact(text, re.findall(r"[abcdgpq]\d+", text))


def coefficients(method):
    """Return the coefficients of a method under the names of the unknowns."""
    if method.setting == "second_order":
        ((c2, d2),) = method.increments
        found = {"c1": method.first_node, "c2": c2.constant, "d2": d2.constant}
        for name, w in zip(
            ("p1", "p2", "q1", "q2"), method.position + method.velocity, strict=True
        ):
            found |= {f"{name}{len(word)}": c for word, c in w.numerator}
        return found
    second, third, last = method.weights
    scalar = method.setting == "scalar"
    found = {"c2": second.constant, "c3": third.constant, "c4": last.constant}
    found |= {f"{'a' if scalar else 'g'}{len(w)}": c / third.constant for w, c in third.numerator}
    for word, c in last.numerator:
        found[f"a{word.count('2')}{word.count('3')}" if scalar else f"b{word}"] = c
    return found


@pytest.mark.parametrize(
    ("key", "stages", "order", "setting"),
    [
        ("three-stage scalar", 3, 6, "scalar"),
        ("three-stage separated", 3, 5, "separated"),
        ("second-order", 2, 5, "second_order"),
    ],
)
def test_conditions_are_the_published_ones(key, stages, order, setting):
    def monic(expression):
        return sympy.Poly(expression).monic().as_expr()

    found = [monic(c.residual) for c in derive.grk_conditions(stages, order, setting=setting)]
    assert Counter(found) == Counter(monic(read(text)) for text in REFERENCE["conditions"][key])


def test_conditions_count_partitions_and_trees():
    scalar = Counter(c.order for c in derive.grk_conditions(4, 7))
    assert [scalar[n] for n in range(1, 8)] == [1, 1, 2, 3, 5, 7, 11]
    terms = [c.term for c in derive.grk_conditions(4, 6, **SEPARATED)]
    assert sorted(terms) == sorted(tree for n in range(1, 7) for tree in trees.rooted(n))


def test_a_scalar_condition_splits_on_systems():
    fourth = {repr(c) for c in derive.grk_conditions(2, 4, **SEPARATED)}
    assert {"y[y,y[y]]: b22*c2*c3 = 1/4", "y[y[y,y]]: b22*c2*c3 = 1/12"} <= fourth


MINIMAL = {"minimal_error": True}
VARIANT = SEPARATED | MINIMAL | {"without": ["y[y,y,y[y]]"]}


@pytest.mark.parametrize(
    ("keys", "stages", "order", "options", "free"),
    [
        (["scalar3_order5"], 3, 5, {}, "a2 a3"),
        (["scalar3_order5", "scalar3_minimal_error"], 3, 5, MINIMAL, "a3 a4"),
        (["system3_order4"], 3, 4, SEPARATED, "b32 c3"),
        (["system3_minimal_error"], 3, 4, SEPARATED | MINIMAL, "b322"),
        (["system3_minimal_error", "system3_variant2"], 3, 4, VARIANT, "b322"),
        (["system3_minimal_error", "system3_variant1"], 3, 4, VARIANT | {"branch": 1}, "b322"),
        (["second_order4"], 2, 4, SECOND_ORDER, ""),
        (["second_order4", "second_minimal_error"], 2, 4, SECOND_ORDER | MINIMAL, ""),
    ],
)
def test_families_are_the_published_ones(keys, stages, order, options, free):
    method = derive.grk_family(stages, order, **options)
    assert sorted(map(str, method.free_symbols)) == free.split()
    wanted = {n: read(text) for key in keys for n, text in REFERENCE["families"][key].items()}
    known, found = {sympy.Symbol(n): v for n, v in wanted.items()}, coefficients(method)
    for name, value in wanted.items():
        difference = found[name] - (value + sympy.Integer(0)).xreplace(known)
        assert sympy.expand(sympy.numer(sympy.together(difference))) == 0, name
    assert stability.order(method) == order


@pytest.mark.parametrize(
    ("stages", "order", "setting"),
    [
        (2, 4, "scalar"),
        (2, 4, "separated"),
        (3, 6, "scalar"),
        (3, 5, "separated"),
        (2, 5, "second_order"),
    ],
)
def test_barriers(stages, order, setting):
    with pytest.raises(NotApplicableError, match="no real solution"):
        derive.grk_family(stages, order, setting=setting)
    residuals = [c.residual for c in derive.grk_conditions(stages, order, setting=setting)]
    if stages == 2:
        assert sympy.groebner(residuals, order="grevlex").exprs == [1]
    assert stability.order(derive.grk(stages, order - 1, setting=setting)) == order - 1


def test_the_other_branch_is_the_conjugate():
    first, second = (derive.grk_family(3, 5, branch=k) for k in range(2))
    assert first.nodes == second.nodes[::-1]
    assert stability.order(second) == 5
    with pytest.raises(NotApplicableError, match="no branch 2"):
        derive.grk_family(3, 5, branch=2)


def test_parameters_can_be_chosen_and_given():
    family = derive.grk_family(3, 4, free=["g1", "c2"], **SEPARATED)
    assert sorted(map(str, family.free_symbols)) == ["c2", "g1"]
    method = derive.grk(3, 4, given={"c3": 1, "b32": "sqrt(2)"}, **SEPARATED)
    assert method == derive.grk_family(3, 4, **SEPARATED).subs(c3=1, b32="sqrt(2)")
    with pytest.raises(NotApplicableError, match="with the given values"):
        derive.grk(2, 3, given={"c2": 1})


def test_four_stages_reach_order_seven_exactly():
    method = derive.grk(4, 7, given={"a2": 0})
    order = stability.order(method)
    assert (order, order.tolerance) == (7, None)
    shapes = [float(c / w.constant) for w in method.weights[1:3] for _, c in w.numerator[1:]]
    assert shapes == pytest.approx(
        [0.2400736712, 0.4437650636, 0.0156249516, 0.4177632207], abs=1e-10
    )


@pytest.mark.parametrize(
    ("stages", "order", "setting"),
    [(3, 2, "scalar"), (6, 4, "scalar"), (5, 5, "separated"), (3, 5, "second_order")],
)
def test_other_stages_and_orders(stages, order, setting):
    assert stability.order(derive.grk(stages, order, setting=setting)) >= order


def test_elimination_keeps_the_branch_where_a_divisor_vanishes():
    ring = Ring(["x", "y"])
    x, y = ring["x"], ring["y"]
    assert [b.values() for b in Branch(ring).meeting(x * y + y * y - y)] == [
        {"x": 1 - sympy.Symbol("y")},
        {"y": 0},
    ]
    assert not list(Branch(ring).meeting(x * x + 1))


def test_elimination_over_a_tower_of_fields():
    ring = Ring(["x", "y"])
    x, y = ring["x"], ring["y"]
    found = [c.values() for b in Branch(ring).meeting(x * x - y) for c in b.meeting(y * y - 2)]
    numbers = [float(values[name]) for values in found for name in "xy"]
    assert numbers == pytest.approx([2**0.25, 2**0.5, -(2**0.25), 2**0.5])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: derive.grk(1, 1), InputError, "stages"),
        (lambda: derive.grk(2, 3, setting="seperated"), InputError, "nearest are separated"),
        (lambda: derive.grk(2, 3, given={"c7": 1}), InputError, "no unknown c7"),
        (lambda: derive.grk(2, 2, given={"c2": sympy.Symbol("x")}), InputError, "takes numbers"),
        (lambda: derive.grk_family(2, 2, without=["u2"]), InputError, "no condition"),
        (lambda: derive.grk_conditions(9, 9, **SEPARATED), LimitError, "unknowns"),
        (lambda: derive.grk_family(4, 6), LimitError, "too large"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
