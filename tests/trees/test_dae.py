import json
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.optimize import root

from stepsmith import catalog, derive, trees
from stepsmith.methods import InputError, NotApplicableError, RungeKutta, _species, exact
from stepsmith.methods._numbers import is_zero
from stepsmith.methods._tableau import tableau
from stepsmith.methods._weights import walk
from stepsmith.trees._weights import dae_weights

REFERENCE = json.loads(Path(__file__).with_name("dae_trees.json").read_text())


def published(name):
    found = REFERENCE["methods"][name]
    return RungeKutta(found["A"], found["b"], found["c"])


def holds(tree, method):
    return is_zero(trees.elementary_weight(tree, method) - 1 / tree.density)


@pytest.mark.parametrize("name", REFERENCE["methods"])
def test_index_2_orders_hold_and_the_next_fail(name):
    method, expected = published(name), REFERENCE["methods"][name]
    found = trees.dae_order(method, index=2)
    assert trees.order(method) == expected["ode_order"]
    assert (found.y, found.z) == (expected["y_order"], expected["z_order"])
    assert found.r_infinity == (exact(expected["r_inf"]) if "r_inf" in expected else None)
    assert ("heuristic" in found.note) == name.startswith("gauss")
    for key, order in {"p": found.y_trees, "pP": found.projected_trees, "k": found.z_trees}.items():
        assert (order, order.tolerance) == (expected[key], None)
        tree = order.failures[0].condition
        assert tree.order == order + 1
        assert not holds(tree, method)


@pytest.mark.parametrize("name", REFERENCE["index_1"]["orders"])
def test_index_1_orders(name):
    found, expected = trees.dae_order(published(name), 1), REFERENCE["index_1"]["orders"][name]
    assert (found.y, found.z) == (expected["y_order"], expected["z_order"])
    tree, residual = found.z_trees.failures[0]
    assert is_zero(trees.elementary_weight(tree, published(name)) - 1 / tree.density - residual)


def test_hem4_in_detail():
    hem4 = published("hem4")
    unreduced = [tree for n in range(1, 5) for tree in trees.rooted(n, index=2)]
    assert sum(holds(tree, hem4) for tree in unreduced) == len(unreduced) == 218
    assert sum(not holds(tree, hem4) for tree in trees.rooted(5, index=2, reduced=True)) == 35
    failures = trees.dae_order(hem4).z_trees.failures
    assert [str(tree) for tree, _ in failures] == ["z[y,y,y]", "z[y,y[y]]"]
    for tree, value in REFERENCE["hem4_z"].items():
        assert is_zero(trees.elementary_weight(tree, hem4) - exact(value))


def test_rk4_fails_one_tree_of_order_3():
    rk4 = published("rk4")
    for tree, value in REFERENCE["rk4"].items():
        assert trees.elementary_weight(tree, rk4) == exact(value)
    assert "y[z[y,y],z[y,y]], by 1/6" in trees.dae_order(rk4).explain()
    assert len(trees.dae_order(rk4).y_trees.failures) == 1


@pytest.mark.parametrize(
    "method",
    [
        derive.radau_iia(3),
        derive.lobatto_iiic(4),
        derive.radau_ia(3),
        derive.gauss(3),
        derive.collocation(["1/5", "1/2", 1]),
        derive.collocation(["1/4", "1/2", "3/4"]),
        catalog.load("SDIRK54"),
    ],
)
def test_the_theorems_agree_with_visiting_every_tree(method):
    second, first = trees.dae_order(method, 2), trees.dae_order(method, 1)
    with tableau(method, 1e-30) as found:
        weights = dae_weights(found, 2)
        assert walk(weights, _species.REDUCED_Y, 9) == second.projected_trees
        assert walk(weights, _species.REDUCED_Y + _species.REDUCED_YU, 9) == second.y_trees
        assert walk(weights, _species.INDEX_2_Z, 9) == second.z_trees
        assert walk(dae_weights(found, 1), _species.INDEX_1_REDUCED_Z, 9) == first.z_trees


def test_large_families():
    for method, orders in [(derive.radau_iia(12), (23, 12)), (derive.radau_ia(12), (12, 11))]:
        found = trees.dae_order(method)
        assert (found.y, found.z) == orders


@pytest.mark.parametrize(
    ("name", "index", "cause"),
    [
        ("LobattoIIIA3", 2, "singular"),
        ("TR-BDF2", 2, "singular"),
        ("LobattoIIIB3", 1, "singular"),
        ("DP5", 2, r"b\[7\] is zero"),
        ("Fehlberg78", 2, r"a\[12,11\] is zero"),
        ("LobattoIIIB2", 1, "row sums"),
    ],
)
def test_outside_the_theory_there_is_no_number(name, index, cause):
    with pytest.raises(NotApplicableError, match=cause):
        trees.dae_order(catalog.load(name), index=index)
    assert catalog.record(name).properties[f"index_{index}_order"] is None


def test_divergence_and_bad_input():
    method = RungeKutta([["1/4"]], [1])
    assert (trees.dae_order(method, 2).y, trees.dae_order(method, 1).z) == (0, 0)
    assert "without bound" in trees.dae_order(method).note
    with pytest.raises(InputError, match="1 or 2"):
        trees.dae_order(method, index=3)
    with pytest.raises(NotApplicableError, match="theta"):
        trees.dae_order(RungeKutta([[sympy.Symbol("theta")]], [1]))


def solution(t):
    return np.array([np.sin(t + 1), np.cos(t), np.exp(-t)]), np.cos(2 * t + 1) / 2


def f(t, y, z):
    def field(y, z):
        first = z + y[1] * y[2] + np.exp(z / 2)
        return np.array([first, y[0] * z**2 / 2 - y[2], np.sin(y[0] + z) - y[1]])

    slope = np.array([np.cos(t + 1), -np.sin(t), -np.exp(-t)])
    return field(y, z) - field(*solution(t)) + slope


def g(t, y, z, index):
    def constraint(y, z):
        return 2 * y[0] + np.sin(y[1] * y[2]) + (index == 1) * (3 * z + z**2 * y[1])

    return constraint(y, z) - constraint(*solution(t))


def errors(method, index, steps):
    """Integrate a problem that is nonlinear in z, from the definition of the scheme alone."""
    a, b, c = (np.array(part, dtype=float) for part in (method.a, method.b, method.c))
    s, h, half = len(b), 1 / steps, method.is_explicit
    rows = np.vstack([a[1:], b]) if half else a
    (y, z), worst = solution(0), np.zeros(2)
    for t in h * np.arange(steps):

        def defect(x, t=t, y=y):
            k, zs = x[:-s].reshape(3, s), x[-s:]
            constrained = g(t + h * rows.sum(1), y[:, None] + h * k @ rows.T, zs, index)
            return np.append(k - f(t + h * c, y[:, None] + h * k @ a.T, zs), constrained / h)

        exact_stages = solution(t + h * c)
        x = root(defect, np.append(f(t + h * c, *exact_stages), exact_stages[1]), tol=1e-13).x
        y = y + h * x[:-s].reshape(3, s) @ b
        z = x[-1] if half else z + b @ np.linalg.solve(a, x[-s:] - z)
        worst = np.maximum(worst, [abs(y - solution(t + h)[0]).max(), abs(z - solution(t + h)[1])])
    return worst


@pytest.mark.parametrize(
    ("method", "index"),
    [
        *((catalog.load(name), 2) for name in ("Midpoint", "SSP33", "SDIRK23", "SDIRK54", "IEX3")),
        *((catalog.load(name), 1) for name in ("SDIRK23", "IEX3", "RadauIA2")),
        (derive.half_explicit_4("1/2", "1/5"), 2),
        (derive.collocation(["1/2", "3/4"]), 2),
        (derive.collocation(["1/4", "3/4"]), 1),
    ],
)
def test_measured_convergence_is_as_predicted(method, index):
    found = trees.dae_order(method, index)
    slopes = np.log2(errors(method, index, 40) / errors(method, index, 80))
    assert slopes == pytest.approx([found.y, found.z], abs=0.15)
