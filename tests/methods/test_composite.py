"""The analysis of composite steps, against calculations that share no code with it."""

import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from stepsmith import catalog, derive, runtime, stability, trees
from stepsmith.methods import Composite, InputError, Multistep, RungeKutta, Stage
from stepsmith.methods._composite_order import leading_error

AB, AM = derive.adams_bashforth, derive.adams_moulton
HYBRID = derive.composite(
    [Stage(Multistep([-1, 1], ["1/2", 0], offsets=["1/2", 1]), at="1/2"), Stage(AB(2))],
    derive.multistep([0], [0, "1/2", 1]),
    mode="PECE",
)
SCHEMES = {
    "MEBDF2": derive.mebdf(2),
    "SDMM with NDF": derive.sdmm(2, predictors="NDF"),
    "E2BD1": derive.e2bd(1),
    "blended": derive.blended(2, "1/3"),
    "PEC": derive.composite(AB(2), AM(4), mode="PEC"),
    "PECEC": derive.composite(AB(1), AM(4), mode="PEC", corrections=2),
    "PEC with g": derive.composite(AB(2), derive.enright(2), mode="PEC"),
    "hybrid": HYBRID,
    "A-EBDF": derive.a_ebdf(2, -1, mode="shared"),
    "blended predictors": derive.ebdf(3, predictors=derive.blended(2)),
}


def from_tableau(a, b):
    """Write an explicit tableau as stages; a stage may read only the latest of equal nodes."""
    a = [[Fraction(x) for x in row] for row in [*a, b]]
    nodes, stages = [sum(row) for row in a], []
    for at, row in zip(nodes[1:], a[1:], strict=True):
        slopes = {c - at + 1: w for c, w in zip(nodes, row, strict=False) if w}
        stages.append(Stage(derive.formula({1 - at: 1}, slopes), at=at, explicit=True))
    return Composite(stages)


@pytest.mark.parametrize("name", ["Heun3", "DP5"])
def test_order_agrees_with_the_trees_of_a_tableau(name):
    tableau = catalog.load(name)
    count = max(j for j, weight in enumerate(tableau.b) if weight) + 1
    method = from_tableau(tableau.a[:count], tableau.b)
    assert stability.order(method) == trees.order(tableau)
    assert method.characteristic_polynomial() == tableau.characteristic_polynomial()


def test_the_order_on_linear_problems_is_not_mistaken_for_the_order():
    nested = from_tableau([[], ["1/3"], [0, "1/2"]], [0, 0, 1])
    z, zeta = sympy.symbols("z zeta")
    assert nested.characteristic_polynomial().as_expr() == zeta - 1 - z - z**2 / 2 - z**3 / 6
    found = catalog.properties(nested)
    assert (found["order"], found["error_constant"]) == (2, 0)
    assert found["local_error"] == {"y^(3)": Fraction(1, 24), "J y^(2)": Fraction(-1, 24)}
    assert "the order is higher" in found["notes"][0]


T, Y = sympy.symbols("t y")
SOLUTION = 1 + sympy.sin(T + sympy.Rational(1, 3))
F = SOLUTION.diff(T) + (2 + T) * (SOLUTION**3 - Y**3) / 5


def value_of(differential):
    if not differential.arguments:
        return SOLUTION.diff(T, differential.times)
    own = F.diff(Y, len(differential.arguments)).subs(Y, SOLUTION).diff(T, differential.times)
    return own * sympy.prod(map(value_of, differential.arguments))


# The errors of two crude predictions cancel in J, and leave a term in f_yy.
QUADRATIC = Composite(
    [
        Stage(derive.formula({"1/2": 1}), at="1/2"),
        Stage(derive.formula({0: 1}, {0: 3})),
        Stage(derive.multistep([0], [0, "1/2", 1]), explicit=True),
    ]
)


@pytest.mark.parametrize("method", [*SCHEMES.values(), QUADRATIC], ids=[*SCHEMES, "crude"])
def test_the_local_error_is_that_of_a_step_in_high_precision(method):
    order, terms = leading_error(method)
    expected = sum(c * value_of(key) for key, c in terms.items()).subs(T, 0)
    f, solution = sympy.lambdify((T, Y), F, "mpmath"), sympy.lambdify(T, SOLUTION, "mpmath")
    with mpmath.workdps(80):
        # PEC needs some steps to fill its past with predictions. Its errors then just add up.
        h, is_pec = mpmath.mpf(2) ** -24, method.derivatives_from + 1 < len(method.stages)
        count = method.steps + 10 * is_pec
        run = runtime.solve(
            lambda t, y: [f(t, y[0])], (0, count * h), [solution(0 * h)], method, step=h,
            start=lambda t: [solution(t)],
        )  # fmt: skip
        before, after = (solution(t) - y for t, y in zip(run.t[-2:], run.y[0, -2:], strict=True))
        measured = (after - before) / h ** (order + 1)
    assert float(measured) == pytest.approx(float(expected), rel=1e-3)


def test_a_term_in_the_second_derivative_of_f():
    assert stability.local_error(QUADRATIC).terms["f_yy(y^(1), y^(1))"] == Fraction(-5, 12)


@pytest.mark.parametrize("name", SCHEMES)
def test_a_run_on_the_test_equation_obeys_the_polynomial(name):
    method, z = SCHEMES[name], -0.3 + 0.4j
    run = runtime.solve(lambda t, y: z * y, (0, 20), [1 + 0j], method, step=1, jac=[[z]])
    phi = np.array(method.characteristic_polynomial().coefficients, dtype=float)
    weights = np.polynomial.polynomial.polyval(z, phi.T)
    last = run.y[0, -len(weights) :]
    assert abs(weights @ last) < 1e-10 * np.abs(last).max()
    eigenvalues = np.linalg.eigvals(np.array(method.amplification_matrix(z), dtype=complex))
    assert np.abs(eigenvalues).max() == pytest.approx(stability.spectral_radius(method, z))


def test_each_correction_gains_one_order():
    rng = random.Random(6)
    for _ in range(12):
        q, p, count = rng.randint(1, 4), rng.randint(2, 6), rng.randint(1, 3)
        method = derive.composite(AB(q), AM(p), mode=rng.choice(["PEC", "PECE"]), corrections=count)
        assert stability.order(method) == min(p, q + count)


def test_real_intervals_of_the_adams_pairs():
    assert stability.real_interval(derive.abm(2)) == pytest.approx(2)
    assert stability.real_interval(derive.abm(2, mode="PEC")) == pytest.approx(0.5)
    assert stability.real_interval(derive.abm(4, mode="PEC")) == pytest.approx(3 / 19)


def test_rounded_formulas_are_judged_against_a_stated_tolerance():
    bdf2 = Multistep([0.3333333333, -1.3333333333, 1], [0, 0, 0.6666666667])
    method = derive.ebdf(2, predictors=bdf2)
    found = catalog.properties(method)
    assert (found["order"], found["a_stable"], found["tolerance"]) == (3, True, 1e-8)
    assert stability.order(method, tolerance=0) < 3


@pytest.mark.parametrize("name", SCHEMES)
def test_records_read_back(name, tmp_path):
    path = catalog.Catalog(tmp_path).add(SCHEMES[name], name="mine")
    assert catalog.load(path) == SCHEMES[name]
    assert str(catalog.load(path)) == str(SCHEMES[name])


def test_printing():
    assert str(derive.abm(1, mode="PEC")).splitlines() == [
        "Y1[n+1] = y[n] + h f(Y1[n])",
        "y[n+1] = y[n] + h f(Y1)",
    ]
    assert r"Y^{(2)}_{n+2} &= Y^{(1)} + h f(Y^{(2)})" in derive.ebdf(1).latex()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Composite([]), "last stage"),
        (lambda: Composite([AB(1), Stage(AB(1), at=2)]), "last stage"),
        (lambda: Composite([AB(1)] * 17), "at most 16"),
        (lambda: Composite([Stage(AM(2), explicit=True)]), "no earlier stage predicts"),
        (lambda: Composite([Stage(AB(1), at=0), AB(1)]), "must lie ahead"),
        (lambda: Composite([AB(1)], derivatives_from=3), "index of a stage"),
        (lambda: Stage(AM(2), explicit=True, implicit_weight=1), "only one of"),
        (lambda: Stage(AM(2), blend=AM(1)), "both or neither"),
        (lambda: Stage(AM(2), at="sqrt(2)"), "rational"),
        (lambda: Stage(RungeKutta([[0]], [1])), "holds a multistep formula"),
    ],
)
def test_bad_stages(make, message):
    with pytest.raises(InputError, match=message):
        make()
