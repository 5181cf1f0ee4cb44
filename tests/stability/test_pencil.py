import numpy as np
import pytest
import sympy

from stepsmith import catalog
from stepsmith.methods import InputError, LimitError, NotApplicableError
from stepsmith.runtime import solve
from stepsmith.stability import pencil, pencil_amplification


def disguised(blocks, dimension, random):
    """Return Weierstrass's form with these nilpotent blocks, and two matrices to hide it."""
    size = dimension + sum(blocks)
    a, b, at = np.eye(size, dtype=int), np.zeros((size, size), dtype=int), dimension
    a[:at, :at], b[:at, :at] = random.integers(-3, 4, (at, at)), np.eye(at)
    for block in blocks:
        b[at : at + block, at : at + block] = np.eye(block, k=1)
        at += block
    lower, upper = (
        np.tril(random.integers(-2, 3, a.shape), -1) + np.eye(size, dtype=int) for _ in "lu"
    )
    return a, b, lower @ upper.T, upper @ lower.T


@pytest.mark.parametrize("blocks", [(), (1,), (1, 1), (2,), (3, 1), (2, 4)])
@pytest.mark.parametrize("rounded", [False, True])
def test_index_is_the_largest_nilpotent_block(blocks, rounded):
    random = np.random.default_rng(sum(blocks))
    for _ in range(10):
        a, b, left, right = disguised(blocks, 2, random)
        if rounded:
            left, right = (np.linalg.qr(random.normal(size=a.shape))[0] for _ in "lr")
            left = left * 10.0 ** random.integers(-9, 9, (len(a), 1))
        found = pencil(left @ a @ right, left @ b @ right)
        assert (found.index, found.dimension) == (max(blocks, default=0), 2)
        assert (found.tolerance is not None) == rounded


def test_ode_and_constraints_give_the_solutions():
    a, b, left, right = disguised((3, 1), 2, np.random.default_rng(5))
    a, b = sympy.Matrix(left @ a @ right), sympy.Matrix(left @ b @ right)
    found = pencil(a, b)
    basis = sympy.Matrix.hstack(*found.constraints.nullspace())
    assert basis.cols == 2
    assert ((a + b * found.ode) * basis).is_zero_matrix
    assert (found.constraints * found.ode * basis).is_zero_matrix


def test_exact_borderline_and_symbols():
    b = [[1, 0], [0, 0]]
    assert pencil([[0, 1], [1, "1/10**40"]], b).index == 1
    assert pencil([[0, 1], [1, "(1 + sqrt(2))**2 - 3 - 2*sqrt(2)"]], b).index == 2
    r, c = sympy.symbols("r c")
    assert pencil([[0, -1], [1, r]], [[c, 0], [0, 0]]).ode[0, 1] == 1 / c


@pytest.mark.parametrize("name", ["BDF3", "AM3", "AB2", "RadauIIA2", "LobattoIIIC3"])
def test_regular_b_amplifies_as_the_ode_does(name):
    method, b = catalog.load(name), np.array([[2, 1], [1, 1]])
    matrix = pencil_amplification(method, b @ [[3, 1], [0, 5]], b, "1/7")
    zeta, phi = sympy.Symbol("zeta"), method.characteristic_polynomial()
    product = sympy.prod(phi.as_expr(zeta, sympy.Rational(-rate, 7)) for rate in (3, 5))
    assert matrix.charpoly(zeta).all_coeffs() == sympy.Poly(product, zeta).monic().all_coeffs()


@pytest.mark.parametrize(("name", "steps"), [("BDF2", 2), ("RadauIIA2", 1)])
def test_singular_b_amplifies_as_the_solver_steps(name, steps):
    a, b = np.array([[1, 2], [-1, 3]]), np.array([[1, 1], [0, 0]])
    matrix = np.array(pencil_amplification(catalog.load(name), a, b, 0.25), dtype=float)
    y = solve(lambda t, x: -a @ x, (0, 1), [3, 1], name, mass=b, step=0.25).y.T
    assert matrix @ y[-steps - 1 : -1].ravel() == pytest.approx(y[-steps:].ravel())


def test_refusals():
    singular = [[1, 1], [0, 0]]
    with pytest.raises(NotApplicableError, match="pencil is singular"):
        pencil([[1, 1], [2, 2]], singular)
    with pytest.raises(NotApplicableError, match="pencil is singular"):
        pencil_amplification(catalog.load("BDF2"), singular, singular)
    with pytest.raises(NotApplicableError, match="explicit"):
        pencil_amplification(catalog.load("AB2"), [[1, 0], [0, 1]], singular)
    with pytest.raises(InputError, match="square"):
        pencil([[1, 2]], singular)
    with pytest.raises(LimitError):
        pencil(np.eye(61), np.eye(61))
