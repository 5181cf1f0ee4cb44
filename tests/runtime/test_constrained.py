import dataclasses
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.special import ellipk

from stepsmith import catalog, problems, trees
from stepsmith.methods import InputError, NotApplicableError
from stepsmith.runtime import Reason, convergence, solve_constrained, solve_multibody, solve_problem

INDEX2, PENDULUM = problems.load("index2"), problems.load("pendulum")
SWING = PENDULUM.mechanism

# The largest errors in y and z with 64 steps, computed independently.
ERRORS = {
    "Euler": (0.01247, 0.01213),
    "Heun": (8.865e-05, 0.004819),
    "HEM3": (1.107e-07, 1.954e-05),
    "RK4": (2.515e-06, 0.002394),
    "HEM4": (4.534e-10, 6.675e-06),
    "RadauIIA1": (0.01284, 0.004646),
    "RadauIIA2": (5.375e-08, 1.24e-05),
    "RadauIIA3": (2.658e-13, 4.224e-08),
    "LobattoIIIC2": (8.998e-05, 0.00479),
    "LobattoIIIC3": (1.929e-10, 9.288e-06),
    "RadauIA2": (3.628e-05, 0.009501),
    "Gauss1": (5.968e-05, 0.2596),
    "Gauss2": (1.599e-06, 0.04052),
    "Gauss3": (1.594e-10, 5.202e-06),
}


def errors(method, steps, **options):
    run = solve_problem(INDEX2, method, step=1 / steps, **options)
    misses = run.y - INDEX2.exact(run.t), run.z - INDEX2.z_exact(run.t)
    return np.array([np.abs(miss).max() for miss in misses])


@pytest.mark.parametrize("method", ERRORS)
def test_orders_are_those_of_the_trees(method):
    predicted, fine = trees.dae_order(catalog.load(method), index=2), errors(method, 64)
    assert fine == pytest.approx(ERRORS[method], rel=0.005, abs=5e-14)
    assert np.log2(errors(method, 32) / fine) == pytest.approx([predicted.y, predicted.z], abs=0.15)


def test_accurate_z_has_the_order_of_y():
    coarse, fine = (errors("HEM4", n, accurate_z=True) for n in (8, 16))
    assert np.log2(coarse / fine) == pytest.approx([4, 4], abs=0.15)


def test_extended_precision():
    study = convergence("RadauIIA4", INDEX2, steps=[3, 6], precision=22)
    assert study.orders["RadauIIA4"] == pytest.approx(7, abs=0.4)


@pytest.mark.parametrize(
    "method", [None, "HEM4", "HEM3", "NDF", "BDF4", "KenCarp4", "LobattoIIIC3"]
)
def test_step_control_and_dense_output(method):
    times = np.linspace(0, 1, 9)
    run = solve_constrained(
        INDEX2.f,
        INDEX2.g,
        (0, 1),
        INDEX2.y0,
        method=method,
        rtol=1e-6,
        atol=1e-6,
        dense_output=True,
    )
    assert run.z[:, 0] == pytest.approx(INDEX2.z0, abs=1e-9)
    assert run.sol(times) == pytest.approx(INDEX2.exact(times), abs=3e-5)
    assert run.z_sol(times) == pytest.approx(INDEX2.z_exact(times), abs=3e-3)


@pytest.mark.parametrize("method", ["HEM4", "RadauIIA3", "NDF"])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_unit_of_z_does_not_matter_backwards(method, unit):
    run = solve_constrained(
        lambda t, y, z: INDEX2.f(t, y, z * unit),
        *(INDEX2.g, (1, 0), INDEX2.reference, INDEX2.z_reference / unit, method),
        rtol=1e-5,
        atol=1e-5,
    )
    assert run.y[:, -1] == pytest.approx(INDEX2.y0, abs=1e-3) and run.nsteps < 100


@pytest.mark.parametrize(
    ("name", "steps", "error"),
    [("pendulum", (2175, 1), 6.2e-8), ("arm", (4330, 28), 1.8e-6), ("andrews", (1051, 14), 5.6e-8)],
)
def test_mechanisms_reach_their_reference_states(name, steps, error):
    problem = problems.load(name)
    run, size = solve_problem(problem, rtol=1e-6), len(problem.y0) // 2
    assert (run.nsteps, run.nrejected) == steps
    assert np.abs(run.y[:, -1] - problem.reference)[:size].max() == pytest.approx(error, rel=0.1)
    assert run.z[:, 0] == pytest.approx(problem.z0, abs=1e-6)
    assert run.z[:, -1] == pytest.approx(problem.z_reference, rel=1e-3)


def test_andrews_at_a_fixed_step_with_one_solve_a_stage():
    problem = problems.load("andrews")
    run = solve_problem(problem, step=0.03 / 640)
    assert np.abs(run.y[:7, -1] - problem.reference[:7]).max() == pytest.approx(3.72e-7, rel=0.1)
    assert np.abs(run.z[:, -1] - problem.z_reference).max() == pytest.approx(0.121, rel=0.1)
    assert 5 * 640 <= run.nlu < 5 * 640 + 10


def test_linear_stages_equal_the_general_method():
    p = problems.load("arm")
    general = solve_constrained(p.f, p.g, (0, 0.5), p.y0, method="HEM4", step=0.05)
    run = solve_multibody(p.mechanism, (0, 0.5), p.y0[:2], p.y0[2:], step=0.05)
    assert run.y == pytest.approx(general.y, abs=1e-10)


@pytest.mark.parametrize("method", ["HEM4", "RadauIIA3", "NDF"])
def test_drift_correction(method):
    def drift(correct):
        run = solve_multibody(
            SWING, (0, 3), [0, 1], [6, 0], method, correct_drift=correct, rtol=1e-4
        )
        assert run.y[:, -1] == pytest.approx(PENDULUM.exact(3.0), abs=0.05) and len(run.z) == 1
        return np.abs((run.y[:2] ** 2).sum(axis=0) - 1).max()

    # A projection is exact, and an implicit stage is solved to a fraction of the tolerance.
    assert drift(True) < min(1e-15 if method == "HEM4" else 2e-5, drift(False) / 5)


def test_projection_keeps_the_order():
    problem = dataclasses.replace(PENDULUM, t_span=(0, 0.5))
    study = convergence("HEM4", problem, steps=[32, 64], correct_drift=True)
    assert study.orders["HEM4"] == pytest.approx(4, abs=0.3)


def test_events_args_and_sparse_matrices():
    def turning(t, q, v, lam, gravity):
        return q[0] * v[1] - q[1] * v[0]

    turning.terminal = True
    body = dataclasses.replace(
        SWING,
        mass=sparse.eye_array(2),
        force=lambda t, q, v, gravity: [0, gravity],
        constraint=lambda t, q, gravity: q @ q - 1,
        gradient=lambda t, q, gravity: sparse.csr_array([2 * q]),
    )
    run = solve_multibody(body, (0, 9), [0, 1], [1, 0], events=turning, args=(1.0,), step=0.05)
    assert run.status == 1 and run.t[-1] == pytest.approx(ellipk(0.25), abs=1e-6)
    assert run.y_events[0].shape == (1, 4) and run.z_events[0][0] == pytest.approx(0.25, abs=1e-3)


def test_many_pendulums_with_sparse_matrices():
    pairs = sparse.kron(sparse.eye_array(60), [[1, 1]], format="csr")
    body = dataclasses.replace(
        SWING,
        mass=sparse.eye_array(120),
        force=lambda t, q, v: np.tile([0, 9.81], 60),
        constraint=lambda t, q: pairs @ q**2 - 1,
        gradient=lambda t, q: sparse.csr_array(pairs.multiply(2 * q)),
    )
    run = solve_multibody(body, (0, 0.1), np.tile([0, 1], 60), np.tile([6, 0], 60), step=0.02)
    assert run.y[[118, 119, -2, -1], -1] == pytest.approx(PENDULUM.exact(0.1), abs=1e-4)


def test_andrews_near_rounding():
    problem = problems.load("andrews")
    assert problem.digits(solve_problem(problem, "RadauIIA5", rtol=1e-10).y[:, -1]) > 8.5


def test_make_consistent():
    for q, v in (([0, 1.1], [1, 0]), ([0, 1], [1, 0.3])):
        with pytest.raises(InputError, match=r"inconsistent.*make_consistent"):
            solve_multibody(SWING, (0, 0.1), q, v)
        run = solve_multibody(SWING, (0, 0.1), q, v, make_consistent=True)
        assert run.y[:, 0] == pytest.approx([0, 1, 1, 0])
    with pytest.raises(InputError, match="inconsistent"):
        solve_constrained(INDEX2.f, INDEX2.g, (0, 1), INDEX2.y0 + 0.1)


@pytest.mark.parametrize("method", ["HEM4", "RadauIIA3"])
def test_break_point_and_nan(method):
    g = lambda t, y: y - abs(t - 1)  # noqa: E731
    run = solve_constrained(lambda t, y, z: z, g, (0, 2), [1], None, method, break_points=[1])
    assert run.z[0, [0, -1]] == pytest.approx([-1, 1])
    for end in (-1, 0.5):
        f = lambda t, y, z, end=end: z * (math.nan if t > end else 1)  # noqa: E731
        run = solve_constrained(f, g, (0, 1), [1], None, method)
        assert run.reason is Reason.NOT_FINITE and run.t[-1] == pytest.approx(max(end, 0))


def test_undamped_z_is_flagged():
    assert "may not converge" in solve_problem(INDEX2, "Gauss2", step=0.25).message


@pytest.mark.parametrize(
    ("method", "match"), [("DP5", "must not be zero"), ("AM3", "errors by"), ("AB2", "explicit")]
)
def test_unsuitable_methods_are_refused(method, match):
    with pytest.raises(NotApplicableError, match=match):
        solve_problem(INDEX2, method, step=0.1)


def test_index_three_is_named():
    with pytest.raises(NotApplicableError, match="not have index 2"):
        solve_constrained(PENDULUM.f, lambda t, y: y[:2] @ y[:2] - 1, (0, 1), PENDULUM.y0)


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"gradient": lambda t, q: [q]}, "not the derivatives"),
        ({"constraint": lambda t, q: q @ q - 1 - t**3}, "needs a rate"),
        ({"gradient": lambda t, q: np.eye(2)}, "gradient has shape"),
        ({"force": lambda t, q, v: [0]}, "force returned shape"),
        ({"mass": np.eye(3)}, "mass has shape"),
        ({"mass": np.zeros((2, 2))}, "mass matrix is singular"),
        (
            {"constraint": lambda t, q: [q @ q - 1] * 2, "gradient": lambda t, q: [2 * q] * 2},
            "redundant",
        ),
    ],
)
def test_bad_mechanisms(changes, match):
    with pytest.raises(InputError, match=match):
        solve_multibody(dataclasses.replace(SWING, **changes), (0, 1), [0, 1], [1, 0])
