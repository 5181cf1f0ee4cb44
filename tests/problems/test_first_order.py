import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp

from stepsmith import problems
from stepsmith.methods import InputError

CLOSED = ["smooth", "smooth_dae", "kaps", "prothero_robinson", "b5", "p1", "p2", "p3", "harmonic"]
STIFF = ["rober", "hires", "orego", "vdpol"]


def slope(function, x, h=1e-6):
    return (function(x + h) - function(x - h)) / (2 * h)


@pytest.mark.parametrize("name", [*CLOSED, "decay", "index2", "pendulum"])
def test_exact_solution_solves_the_equations(name):
    p = problems.load(name)
    assert p.y0 == pytest.approx(p.exact(0.0))
    assert p.reference == pytest.approx(p.exact(p.t_span[1]), abs=1e-11)
    for t in (0.03, 0.7):
        y, rise = p.exact(t), slope(p.exact, t)
        if hasattr(p, "g"):
            assert p.g(t, y) == pytest.approx(0, abs=1e-12)
        value = p.f(t, y, p.z_exact(t)) if hasattr(p, "g") else p.f(t, y)
        assert value == pytest.approx(rise if p.mass is None else p.mass @ rise, abs=1e-6)


@pytest.mark.parametrize("name", [*STIFF, "rober_dae", "transamp", "bruss", "smooth", *CLOSED[2:]])
def test_jacobian(name):
    p = problems.load(name, **({"n": 5} if name == "bruss" else {}))
    y = p.y0 + np.random.default_rng(0).uniform(0, 0.1, len(p.y0))
    found = np.array([slope(lambda s, e=e: p.f(0.3, y + s * e), 0) for e in np.eye(len(y))]).T
    given = p.jac(0.3, y)
    given = given.toarray() if sparse.issparse(given) else given
    assert np.all(np.abs(given - found) <= 1e-6 * np.abs(found).max(axis=1, keepdims=True))


@pytest.mark.parametrize("name", [*STIFF, "arenstorf", "bruss"])
def test_reference_is_reached_by_another_solver(name):
    p = problems.load(name)
    more = {"lband": 2, "uband": 2} if name == "bruss" else {"jac": p.jac}
    run = solve_ivp(p.f, p.t_span, p.y0, "LSODA", rtol=1e-11, atol=1e-11 * p.scale, **more)
    assert p.digits(run.y[:, -1]) > (4.5 if name == "arenstorf" else 8)


@pytest.mark.parametrize("name", ["pendulum", "arm", "andrews"])
def test_both_ends_of_a_mechanism_are_on_its_constraints(name):
    p = problems.load(name)
    for t, y in zip(p.t_span, (p.y0, p.reference), strict=True):
        assert p.mechanism.constraint(t, y[: len(y) // 2]) == pytest.approx(0, abs=1e-6)
        assert p.g(t, y) == pytest.approx(0, abs=1e-6)


def test_names_and_parameters():
    assert problems.load("VdPol", eps=1e-3).reference is None
    with pytest.raises(InputError, match="nearest are rober"):
        problems.load("robert")
    with pytest.raises(InputError, match="it takes eps"):
        problems.load("vdpol", mu=3)
    with pytest.raises(InputError, match="finite real"):
        problems.load("decay", lam="x")
