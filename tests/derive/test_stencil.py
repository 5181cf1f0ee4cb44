import json
from fractions import Fraction as F
from pathlib import Path

import pytest
import sympy

from stepsmith import catalog, derive, stability
from stepsmith.methods import (
    InputError,
    LimitError,
    Multistep,
    NotApplicableError,
    SingularStencilError,
)

FORMULAS = json.loads(Path(__file__).with_name("stencil_formulas.json").read_text())
LAST_DIGIT = {"angle": 1e-8, "abscissa": 1e-8, "asymptotic_limit": 1e-6, "half_width": 1e-4}


def defect(formula, power):
    """What the formula leaves over on y = t^power."""
    t = sympy.Symbol("t")
    y = t**power
    rows = zip(formula.offsets, formula.rho, formula.sigma, formula.delta, strict=True)
    return sympy.simplify(
        sum((r * y - s * y.diff(t) - d * y.diff(t, 2)).subs(t, at) for at, r, s, d in rows)
    )


@pytest.mark.parametrize("name", FORMULAS)
def test_published_formula(name):
    known = FORMULAS[name]
    formula = derive.multistep(states=known["states"], derivatives=known["derivatives"])
    assert list(formula.rho) == [F(text) for text in known["rho"].split()]
    assert list(formula.sigma) == [F(text) for text in known["sigma"].split()]
    found = catalog.properties(formula)
    assert found["order"] == known["order"]
    for key in ("error_constant", "scaled_error_constant"):
        assert found[key] == F(known[key])
    for key in LAST_DIGIT.keys() & known.keys():
        assert found[key] == pytest.approx(known[key], abs=LAST_DIGIT[key])
    if "angle" not in known:
        assert found["angle"] is None


@pytest.mark.parametrize(
    ("formula", "order"),
    [
        (derive.bdf(12), 12),
        (derive.adams_bashforth(9), 9),
        (derive.adams_moulton(9), 9),
        (derive.nystrom(2), 2),
        (derive.nystrom(5), 5),
        (derive.milne_simpson(2), 4),
        (derive.milne_simpson(4), 5),
        (derive.multistep([0], [1, 0], [1, 0]), 4),
        (derive.multistep([0], [1, "1/2", 0]), 4),
        (derive.multistep([0], ["1/2 - sqrt(3)/6", "1/2 + sqrt(3)/6"]), 4),
        (derive.multistep([0, -1], [2, 1]), 3),
        (derive.multistep([0, -sympy.Symbol("r")], [1]), 2),
    ],
)
def test_order_holds_and_the_next_fails(formula, order):
    assert stability.order(formula) == order
    assert [defect(formula, power) for power in range(order + 1)] == [0] * (order + 1)
    left_over = defect(formula, order + 1) / sympy.factorial(order + 1)
    assert left_over != 0
    assert sympy.simplify(left_over - stability.error_constant(formula)) == 0


def test_a_symbolic_offset_gives_the_variable_step_formula():
    formula = derive.multistep([0, -sympy.Symbol("r")], [1])
    assert str(formula.subs(r="1/2")) == "y[n+1] = 9/5 y[n] - 4/5 y[n-1/2] + 3/5 h f[n+1]"
    assert formula.subs(r=1) == derive.bdf(2)


@pytest.mark.parametrize("offset", ["-1/2", -sympy.Symbol("r")])
def test_offsets_off_the_grid_get_no_stability(offset):
    formula = derive.multistep([0, offset], [1])
    assert "angle" not in catalog.properties(formula)
    with pytest.raises(NotApplicableError, match="no recurrence"):
        stability.is_zero_stable(formula)


@pytest.mark.parametrize(
    ("states", "derivatives", "error", "words"),
    [
        ([], [1, 0], SingularStencilError, "at least one state"),
        ([0, -2], [-1], SingularStencilError, "singular"),
        ([0, 0], [1], InputError, "twice"),
        ([1, 0], [1], InputError, "unknown"),
        ([0, -10_000], [1], LimitError, "limit"),
    ],
)
def test_bad_stencil(states, derivatives, error, words):
    with pytest.raises(error, match=words):
        derive.multistep(states, derivatives)


def test_a_formula_prints_as_text_and_as_latex():
    assert str(derive.bdf(2)) == "y[n+1] = 4/3 y[n] - 1/3 y[n-1] + 2/3 h f[n+1]"
    assert r"\frac{2}{3}" in derive.bdf(2)._repr_latex_()


def test_scaling_makes_no_difference():
    assert Multistep([1, -4, 3], [0, 0, 2]) == derive.bdf(2)
    assert hash(Multistep([1, -4, 3], [0, 0, 2])) == hash(derive.bdf(2))


def test_differentiation_form():
    assert derive.differentiation_form(derive.bdf(3)).states == {
        1: F(11, 6),
        0: -3,
        -1: F(3, 2),
        -2: F(-1, 3),
    }
    assert derive.differentiation_form(derive.adams_moulton(2)).derivatives == {0: -1}
    assert derive.differentiation_form(derive.multistep([0, -1, -2], [2])).at == 2
    with pytest.raises(NotApplicableError, match="explicit"):
        derive.differentiation_form(derive.adams_bashforth(3))


def test_nordsieck_matrices_respace_a_polynomial():
    matrices = derive.nordsieck(4)
    assert matrices.to_history * matrices.to_nordsieck == sympy.eye(5)

    def history(h):
        return sympy.Matrix([(2 - j * h) ** 4 - 3 * j * h for j in range(5)])

    assert matrices.step_change("2/3") * history(1) == history(sympy.Rational(2, 3))
