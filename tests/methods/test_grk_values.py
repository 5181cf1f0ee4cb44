"""GRK weights and methods as values, and separated right-hand sides."""

import numpy as np
import pytest
import sympy

from stepsmith.methods import GRK, GRKN, GRKWeight, InputError, NotApplicableError, Separated

t, x, y = sympy.symbols("t x y")


def test_every_spelling_of_a_weight_is_the_same_value():
    weight = GRKWeight([1, "1/4"], [1, "-1/2"], power=2)
    assert weight == GRKWeight("(4 + s)/(2 - s)^2") == GRKWeight({"": 4, "2": 1}, [4, -4, 1])
    assert GRKWeight(weight.as_expr()) == weight


def test_words_commute_only_in_the_scalar_setting():
    def method(word, setting):
        return GRK([1, 1, {"": 1, word: 1}], setting=setting)

    assert method("23", "scalar") == method("32", "scalar")
    assert method("23", "separated") != method("32", "separated")


def test_a_root_is_printed_once():
    method = GRK([1, GRKWeight(1, [1, "-rootof(x^3 - x - 1, 0)"], power=2)])
    assert str(method) == "G2 = 1\nG3 = (1 - a s)^-2 (1)\na = rootof(x**3 - x - 1, 0)"
    assert method.latex().count("CRootOf") == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: GRK([1]), "at least two stages"),
        (lambda: GRK([0, 1]), "must not be zero"),
        (lambda: GRK([1, 1, 1]), "say whether setting"),
        (lambda: GRK([1, "1 + t"]), "not known before stage 3"),
        (lambda: GRK([1, "1/s"]), "must not vanish"),
        (lambda: GRK([1, "cos(s)"]), "not rational"),
        (lambda: GRKWeight({"1": 1}), "digits 2 to 9"),
        (lambda: GRKWeight(functions={"exp": 1}), "no function"),
        (lambda: GRKN(0, [(1,)], (1, 1), (1, 1)), "two weights"),
        (lambda: Separated([[1]]), "must be a function"),
        (lambda: Separated(lambda y: y)(0, np.ones(2)), "has shape"),
        (lambda: Separated.from_sympy(["x"], [x]), "sympy expression"),
        (lambda: Separated.from_sympy([x * t], [x]), "neither an unknown nor the time"),
        (lambda: Separated.from_sympy([x], [x, y]), "1 equations for 2"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("container", [list, sympy.ImmutableMatrix])
def test_splitting(sparse, container):
    rhs = container([3 * (x**2 + sympy.sin(y) + t), (x + y) * (x - y) + 5])
    system = Separated.from_sympy(rhs, container([x, y]), t, sparse=sparse)
    matrix = system.terms(np.array([2.0, 1.0]))
    matrix = matrix.toarray() if sparse else matrix
    np.testing.assert_allclose(matrix, [[12, 3 * np.sin(1)], [4, 4]])
    np.testing.assert_allclose(system(0.5, np.array([2.0, 1.0])), [13.5 + 3 * np.sin(1), 8])


@pytest.mark.parametrize(
    ("term", "words"),
    [(x * y, r"x\*y of y' depends on x and y"), (sympy.sin(t) * x, "depends on x and t")],
)
def test_the_term_that_is_not_separated_is_named(term, words):
    with pytest.raises(NotApplicableError, match=words):
        Separated.from_sympy([y, x + term], [x, y], t)
