"""One mistyped coefficient is caught and named, and a sound method is left alone."""

import copy
import random
from fractions import Fraction

import pytest

from stepsmith import catalog
from stepsmith.methods import exact
from stepsmith.methods._printing import decimal_text


def parts(name, *keys):
    tree = catalog.record(name).coefficients
    return {key: copy.deepcopy(tree[key]) for key in keys if key in tree}


def entries(tree):
    """Yield the name of each nonzero entry, its row and its place there."""
    for key, part in tree.items():
        rows = enumerate(part, 1) if key == "a" else [(None, part)]
        for i, row in rows:
            for j, value in enumerate(row):
                if exact(value) != 0:
                    yield (f"a[{i},{j + 1}]" if i else f"{key}[{j + 1}]"), row, j


def mistyped(text, rng, within=99):
    place = rng.choice([i for i, letter in enumerate(text[:within]) if letter in "123456789"])
    return text[:place] + rng.choice("123456789".replace(text[place], "")) + text[place + 1 :]


def slips(tree, seed, within=99):
    rng = random.Random(seed)
    for entry, row, j in entries(tree):
        right, row[j] = row[j], mistyped(row[j], rng, within)
        yield entry, right
        row[j] = right


@pytest.mark.parametrize("expect", [{}, {"order": 5, "embedded_order": 4}])
@pytest.mark.parametrize("keys", [("a", "b", "c", "b_hat"), ("a", "b", "b_hat")])
def test_every_entry_of_dormand_prince(keys, expect):
    tree = parts("DP5", *keys)
    assert catalog.verify(tree, expect=expect)
    for entry, right in slips(tree, 1):
        outcome = catalog.verify(tree, expect=expect)
        assert not outcome
        assert [(s.entry, s.fit) for s in outcome.suspects] == [(entry, right)], str(outcome)


@pytest.mark.parametrize("keys", [("a", "b", "c", "b_hat"), ("a", "b", "b_hat")])
def test_dormand_prince_in_decimals(keys):
    decimals = catalog.record("DP5").decimals
    tree = {key: [f"{x:.16f}" for x in decimals[key]] for key in keys[1:]}
    tree["a"] = [[f"{x:.16f}" for x in row] for row in decimals["a"]]
    assert catalog.verify(tree).findings["tolerance"] == 1e-12
    for entry, right in slips(tree, 2, within=10):
        outcome = catalog.verify(tree)
        assert not outcome
        (suspect,) = outcome.suspects
        assert suspect.entry == entry
        assert abs(Fraction(suspect.fit) - Fraction(right)) < 1e-12


@pytest.mark.parametrize("name", ["RK4", "SDIRK54", "RadauIIA3", "Gauss2", "LobattoIIIC3"])
@pytest.mark.parametrize("keys", [("a", "b", "c"), ("a", "b")])
def test_other_tableaux(name, keys):
    tree, expect = parts(name, *keys), {"order": catalog.record(name).properties["order"]}
    for entry, row, j in entries(tree):
        right, row[j] = row[j], f"{row[j]} + 1/100"
        named = {s.entry: exact(s.fit) for s in catalog.verify(tree, expect=expect).suspects}
        assert named[entry] == exact(right)
        row[j] = right


@pytest.mark.parametrize("name", ["BDF6", "AB5", "SS6a", "Enright3"])
def test_formulas(name):
    tree = parts(name, "rho", "sigma", "delta")
    for entry, right in slips(tree, 3):
        outcome = catalog.verify(tree)
        assert not outcome
        assert [s.entry for s in outcome.suspects] == [entry]
        if entry != f"rho[{len(tree['rho'])}]":
            assert outcome.suspects[0].fit == right


def test_a_slip_in_the_last_digits():
    def decimals(part):
        if isinstance(part, list):
            return list(map(decimals, part))
        return decimal_text(exact(part), 40)

    tree = {key: decimals(part) for key, part in parts("DP5", "a", "b", "c", "b_hat").items()}
    assert catalog.verify(tree)
    right = tree["a"][5][2]
    tree["a"][5][2] = right[:35] + str(9 - int(right[35])) + right[36:]
    outcome = catalog.verify(tree)
    assert not outcome and outcome.findings["order"] == 5
    assert [(s.entry, s.fit[:38]) for s in outcome.suspects] == [("a[6,3]", right[:38])]


def test_two_slips_fail_without_a_suspect():
    tree = parts("DP5", "a", "b", "c")
    tree["a"][4][0], tree["a"][5][1] = "19373/6561", "-356/33"
    outcome = catalog.verify(tree)
    assert not outcome and not outcome.suspects
    assert [d.entry for d in outcome.disagreements] == ["the sum of row 5", "the sum of row 6"]


def test_sound_methods_have_no_suspect():
    for record in catalog.select(kind="runge_kutta") + catalog.select(kind="multistep"):
        if record.properties["order"] < 7:
            outcome = catalog.verify(record.method)
            assert outcome and not outcome.suspects, str(outcome)


def test_expectations():
    assert catalog.verify("BDF2", expect={"a_stable": True, "error_constant": Fraction(-2, 9)})
    assert "order: expected 3, found 4" in str(catalog.verify("RK4", expect={"order": 3}))
    assert not catalog.verify(parts("RK4", "a", "b") | {"order": 5})
    assert not catalog.verify(parts("RK4", "a", "b"), expect={"a_stable": True})
    assert not catalog.verify({"rho": [-5, 4, 1], "sigma": [2, 4, 0]})  # order 3, but unstable


def test_rounded_fractions_need_a_tolerance():
    tree = {"a": [["1/2"], [0, "1/2"], [0, 0, 1]], "b": ["1/6", "1/3", "1/3", "1/6 + 1/10^18"]}
    assert "tolerance" in str(catalog.verify(tree))
    assert catalog.verify(tree, expect={"order": 4}, tolerance=1e-15)
