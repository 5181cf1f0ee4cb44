"""Rational forms, and methods from a stability function or an oscillator matrix."""

from fractions import Fraction

import pytest
import sympy

from stepsmith import catalog, derive, stability
from stepsmith.methods import InputError, NotApplicableError

s, z = sympy.symbols("s z")


def pade(k, j):
    def part(n, x):
        return sum(
            sympy.rf(-n, i) / sympy.rf(-k - j, i) * x**i / sympy.factorial(i) for i in range(n + 1)
        )

    return part(k, z) / part(j, -z)


@pytest.mark.parametrize(("k", "j"), [(0, 1), (1, 1), (0, 3), (2, 2), (2, 3), (4, 1), (3, 4)])
@pytest.mark.parametrize(
    ("stages", "setting", "highest"), [(2, "scalar", 3), (3, "scalar", 5), (3, "separated", 4)]
)
def test_any_pade_approximant(k, j, stages, setting, highest):
    method = derive.grk_pade(k, j, stages=stages, setting=setting)
    assert sympy.cancel(stability.stability_function(method) - pade(k, j)) == 0
    assert stability.order(method) == min(k + j, highest)
    # Ehle's conjecture, proved by Wanner, Hairer and Nørsett.
    assert stability.is_a_stable(method) == (k <= j <= k + 2)


def test_four_stages_are_l_stable_at_order_seven():
    method = derive.grk_pade(3, 4, stages=4, setting="scalar")
    assert stability.order(method) == 7
    assert stability.is_l_stable(method)


@pytest.mark.parametrize(("setting", "order"), [("scalar", 5), ("separated", 4)])
def test_the_exponential_with_three_stages(setting, order):
    method = derive.grk_from_stability(sympy.exp(z), stages=3, setting=setting)
    assert (stability.order(method), stability.stability_function(method)) == (order, sympy.exp(z))


def test_another_node_leaves_order_two():
    method = derive.grk_from_stability(pade(1, 2), given={"c2": 1})
    assert (method.nodes, stability.order(method)) == ((1,), 2)
    assert stability.is_l_stable(method)


def test_single_poles():
    assert stability.is_l_stable(derive.grk_single_pole(6))
    assert not stability.is_a_stable(derive.grk_single_pole(3, root=0))
    assert derive.grk_single_pole(1, l_stable=False) == derive.grk_pade(1, 1)
    with pytest.raises(NotApplicableError, match="No such function of power 4"):
        derive.grk_single_pole(4, l_stable=False)


def test_rational_forms_keep_free_denominators():
    d1, d2, d3 = sympy.symbols("d1:4")
    minimal = derive.grk(2, 3, minimal_error=True)
    method = derive.grk_rational(minimal, [1, d1, d2, d3], degree=3)
    top = [sympy.expand(c) for _, c in method.weights[-1].numerator]
    half, sixth = sympy.Rational(1, 2), sympy.Rational(1, 6)
    assert top == [1, half + d1, sixth + d1 / 2 + d2, sixth / 4 + d1 / 6 + d2 / 2 + d3]
    assert stability.order(method) == 3


def test_a_rational_form_multiplies_words_from_the_left():
    method = derive.grk_rational(derive.grk(3, 4, setting="separated"), {"": 1, "3": 1})
    assert dict(method.weights[-1].numerator)["32"] == Fraction(1, 2)
    assert stability.order(method) == 4


def test_the_lw_family():
    alpha, beta = sympy.symbols("alpha beta")
    family = derive.grk_lw(alpha, beta)
    wanted = (4 + 2 * (1 - alpha) * z + (beta - alpha) * z**2) / (
        4 - 2 * (1 + alpha) * z + (alpha + beta) * z**2
    )
    assert sympy.cancel(family.stability_function() - wanted) == 0
    assert [stability.order(m) for m in (family, family.subs(beta="1/3"))] == [2, 3]
    assert stability.order(derive.grk_lw(1, "1/3", node=1)) == 2
    for a, b, a_stable, l_stable in [(0, 0, 1, 0), (2, 1, 1, 0), (2, 2, 1, 1), ("-1/9", 1, 0, 0)]:
        found = catalog.properties(family.subs(alpha=a, beta=b))
        assert (found["a_stable"], found["l_stable"]) == (a_stable, l_stable)


def test_linear_stages_are_a_runge_kutta_method():
    method = derive.grk_from_stages(["k1/2", "k2/2", "k3", "(k1 + 2*k2 + 2*k3 + k4)/6"])
    assert stability.order(method) == 4
    assert stability.real_interval(method) == pytest.approx(2.785293563)


def test_oscillator_matrices():
    cosine = 1 + s / 2 + s**2 / 24
    taylor = sympy.Matrix([[cosine, 1 + s / 6], [s + s**2 / 6, cosine]])
    method = derive.grk_from_oscillator(taylor)
    assert method.oscillator_matrix().expand() == taylor
    assert (stability.order(method), stability.critical_frequency(method)) == (4, sympy.sqrt(8))
    trapezoid = derive.grk_from_oscillator(sympy.Matrix([[4 + s, 4], [4 * s, 4 + s]]) / (4 - s))
    assert stability.order(trapezoid) == 2
    assert stability.is_unconditionally_stable(trapezoid)
    flow = derive.grk_from_oscillator()
    assert derive.grk_from_oscillator(flow.oscillator_matrix()) == flow


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: derive.grk_from_stability("2 + z"), "1 at z = 0"),
        (lambda: derive.grk_from_stability("1/z"), "1 at z = 0"),
        (lambda: derive.grk_from_stability("1 + 2*z"), "no method converges"),
        (lambda: derive.grk_from_stability("1 + sin(z)"), "rational in z"),
        (lambda: derive.grk_from_stability("1 + z", order=2), "to order 1 only"),
        (lambda: derive.grk_pade(1, 2, setting="second_order"), "grk_from_oscillator"),
        (lambda: derive.grk_from_stages(["k1", "k1*k2"]), "not homogeneous"),
        (lambda: derive.grk_from_stages(["k2", "k1"]), "not known"),
        (lambda: derive.grk_from_oscillator([[1, 0], [0, 1]]), "at s = 0"),
        (lambda: derive.grk_from_oscillator([[1, 1]]), "two rows"),
        (lambda: derive.grk_rational(derive.bdf(2), 1), "GRK method is needed"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
