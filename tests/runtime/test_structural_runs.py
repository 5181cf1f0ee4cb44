import json
import math
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from stepsmith import catalog, derive, problems, runtime, stability
from stepsmith.methods import InputError, LimitError, NotApplicableError, SecondOrder, Structure
from stepsmith.runtime import Reason, solve_quasi_static, solve_structure

REFERENCE = json.loads((Path(__file__).parents[1] / "structural_dynamics.json").read_text())
OSCILLATOR = Structure(mass=1, damping=0.2, stiffness=4, load=lambda t: math.sin(3 * t))
NAMED = {
    "trapezoidal": "Newmark",
    "newmark b=0.3025 g=0.6": "DampedNewmark",
    "hht 0.3": derive.hht(0.3),
    "chung_hulbert rho_inf=0.8": "GeneralizedAlpha",
    "wbz rho_inf=0.8": "WBZ",
    "houbolt": "Houbolt",
    "wilson th=1.4": "Wilson",
    "edmc1 c1=c2=0.3": derive.edmc1(0.3),
    "edmc2 al=1/8": "EDMC2",
    "bdf_alpha -0.35": derive.bdf_alpha(-0.35),
}
BATHE = SecondOrder("""
    d_mid = d[n] + h/4 (v[n] + v_mid)
    v_mid = v[n] + h/4 (a[n] + a_mid)
    M a_mid + C v_mid + f(d_mid) = F(t[n] + h/2)
    h v[n+1] = d[n] - 4 d_mid + 3 d[n+1]
    h a[n+1] = v[n] - 4 v_mid + 3 v[n+1]
    M a[n+1] + C v[n+1] + f(d[n+1]) = F(t[n+1])
""")
DISPLACEMENTS_ONLY = SecondOrder(
    "M (d[n+1] - 2 d[n] + d[n-1])/h^2 + C (d[n+1] - d[n-1])/(2 h) + f(d[n]) = F(t[n])"
)
BALANCED_AT_THE_END = SecondOrder("""
    d[n+1] = d[n] + h v[n] + h^2 (1/18 a_aux[n] + 4/9 a_aux[n+1])
    v[n+1] = v[n] + h (1/6 a_aux[n] + 5/6 a_aux[n+1])
    a_aux[n+1] = 2/3 a[n+1] + 1/3 a[n]
    M a[n+1] + C v[n+1] + f(d[n+1]) = F(t[n+1])
""")

MASS, DAMPING = np.array([[2, 0.5], [0.5, 1]]), np.array([[0.3, -0.1], [0.2, 0.4]])


def known_motion(t):
    d = np.array([np.sin(t) + 0.5, np.exp(-t / 2)])
    return d, np.array([np.cos(t), -d[1] / 2]), np.array([-np.sin(t), d[1] / 4])


def curved(d):
    return np.array([3 * d[0] + d[0] ** 3 - d[1], np.sin(d[1]) + d[0] * d[1]])


def known_load(t):
    d, v, a = known_motion(t)
    return MASS @ a + DAMPING @ v + curved(d)


NONLINEAR = Structure(mass=MASS, damping=DAMPING, force=curved, load=known_load)


def error(method, step, span=(0.3, 1.8), **options):
    d0, v0, _ = known_motion(span[0])
    motion = solve_structure(NONLINEAR, span, d0, v0, method, step=step, **options)
    d, v, _ = known_motion(motion.t)
    assert motion.success and motion.t[-1] == span[1]
    return max(abs(motion.d - d).max(), abs(motion.v - v).max())


@pytest.mark.parametrize("name", NAMED)
def test_forced_oscillator(name):
    wanted = REFERENCE["forced_oscillator"][name]
    motion = solve_structure(OSCILLATOR, (0, 5), 1, 0.5, NAMED[name], step=0.1)
    assert motion.d[0, -1] == pytest.approx(wanted["d"], rel=1e-8)
    errors = []
    for step in (0.01, 0.005):
        motion = solve_structure(OSCILLATOR, (0, 5), 1, 0.5, NAMED[name], step=step)
        exact = OSCILLATOR.modes().response(motion.t[:: round(0.5 / step)], 1, 0.5)[0]
        errors.append(abs(motion.d[:, :: round(0.5 / step)] - exact).max())
    assert math.log2(errors[0] / errors[1]) == pytest.approx(wanted["order"], abs=0.1)


SCHEMES = "Newmark LinearAcceleration FoxGoodwin CentralDifference DampedNewmark GeneralizedAlpha"
SCHEMES += " HHT WBZ Houbolt Wilson Collocation Stormer Numerov"
FIRST_ORDER = "BDF1 BDF-alpha Park BDF4 AB3 AM3 RK4 RadauIIA2 Gauss2 TR-BDF2 LobattoIIIA3 EBDF2"
FIRST_ORDER += " SDBDF2"
OWN = [BATHE, DISPLACEMENTS_ONLY, BALANCED_AT_THE_END, derive.stormer(4)]


@pytest.mark.parametrize("method", [*SCHEMES.split(), *FIRST_ORDER.split(), *OWN])
def test_a_nonlinear_run_shows_the_derived_order(method):
    order = catalog.record(method).properties["order"]
    slope = math.log2(error(method, 1.5 / 50) / error(method, 1.5 / 100))
    assert slope == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("method", ["HHT", "Houbolt", "Numerov", "RK4", DISPLACEMENTS_ONLY])
def test_a_short_last_step_output_between_steps_and_going_back_keep_the_accuracy(method):
    plain = error(method, 0.02)
    assert error(method, 0.0199) < 1.5 * plain
    assert error(method, 0.02, span=(1.8, 0.3)) < 6 * plain
    if method != "RK4":
        assert error(method, 0.02, t_eval=np.linspace(0.3, 1.8, 38)) < 3 * plain


@pytest.mark.parametrize("method", ["GeneralizedAlpha", "Wilson", "EDMC2", BATHE])
def test_a_step_is_the_amplification_matrix(method):
    scheme, omega, xi, h = catalog.load(method), 3.0, 0.1, 0.5
    matrix = np.array(stability.amplification(scheme, omega * h, xi).matrix, dtype=float)
    structure = Structure(mass=1, damping=2 * xi * omega, stiffness=omega**2)
    motion = solve_structure(structure, (0, 2), 1, 2, scheme, step=h)
    parts = [motion.d, h * motion.v] + ([] if motion.a is None else [h * h * motion.a])
    states = np.vstack(parts)
    np.testing.assert_allclose(matrix @ states[:, :-1], states[:, 1:], atol=1e-13)


@pytest.mark.parametrize("method", ["HHT", "Wilson", "EDMC2", "SDIRK54", "RadauIIA3", "RK4"])
def test_a_linear_model_is_factorised_once_dense_or_sparse(method):
    wave = problems.load("wave", n=80)
    mass, stiffness = wave.structure.mass, wave.structure.stiffness
    runs = [
        solve_structure(
            Structure(mass=m, stiffness=k, damping=0.01 * k),
            (0, 0.1),
            wave.d0,
            None,
            method,
            step=0.01,
        )
        for m, k in (
            (mass, stiffness),
            (mass.toarray(), stiffness.toarray()),
            (mass, stiffness.toarray()),
        )
    ]
    assert [run.nlu for run in runs] == [1, 1, 1]
    for run in runs[1:]:
        np.testing.assert_allclose(run.d, runs[0].d, atol=1e-12)


@pytest.mark.parametrize("method", ["RadauIIA3", "SDIRK34", "RK4"])
def test_a_tableau_agrees_with_its_first_order_stepper(method):
    problem = NONLINEAR.first_order((0, 1), [1, 0], [0, 1])
    first = runtime.solve(problem.f, (0, 1), problem.y0, method, step=0.1, mass=problem.mass)
    second = solve_structure(NONLINEAR, (0, 1), problem.d0, problem.v0, method, step=0.1)
    np.testing.assert_allclose(np.vstack([second.d, second.v]), first.y, atol=1e-12)


def test_tangent_pattern_and_dense_differences_agree():
    string = problems.load("string", n=80)
    differenced = replace(string.structure, tangent=None)
    patterned = replace(differenced, sparsity=string.structure.mass)
    exact, dense, banded = (
        solve_structure(structure, (0, 1e-4), string.d0, step=1e-5)
        for structure in (string.structure, differenced, patterned)
    )
    np.testing.assert_allclose(dense.d, exact.d, atol=1e-13)
    np.testing.assert_allclose(banded.d, exact.d, atol=1e-13)
    assert exact.nfev < banded.nfev < dense.nfev / 2
    loose = solve_structure(string.structure, (0, 1e-4), string.d0, step=1e-5, tolerance=1e-5)
    assert loose.nfev < exact.nfev
    np.testing.assert_allclose(loose.d, exact.d, atol=1e-6)


@pytest.mark.parametrize("method", ["CentralDifference", "Enright1"])
def test_a_large_model_with_a_lumped_mass(method):
    wave = problems.load("wave", shape="sine", n=3000, lumped=True)
    motion = solve_structure(wave.structure, (0, 0.01), wave.d0, method=method, step=0.001)
    np.testing.assert_allclose(np.ravel(motion.final), wave.exact(0.01), atol=1e-9)


def test_a_sparse_model_in_two_dimensions():
    line = problems.load("wave", shape="sine", n=30)
    mass, stiffness = line.structure.mass, line.structure.stiffness
    square = Structure(
        mass=sparse.kron(mass, mass),
        stiffness=sparse.kron(mass, stiffness) + sparse.kron(stiffness, mass),
    )
    d0 = np.kron(line.d0, line.d0)
    motion = solve_structure(square, (0, 5), d0, method="Newmark", step=0.5)
    turn = 2 * math.atan(0.5 * abs(line.eigenvalues[0]) / 2**0.5)
    np.testing.assert_allclose(motion.final[0], d0 * math.cos(10 * turn), atol=1e-13)


def test_output_can_be_thinned():
    wave = problems.load("wave", n=10)
    arguments = wave.structure, (0.1, 1.15), wave.d0
    whole = solve_structure(*arguments, step=0.1)
    some = solve_structure(*arguments, step=0.1, keep=[4, -1], every=4)
    for key in "dva":
        assert np.array_equal(getattr(some, key), getattr(whole, key)[[4, -1]][:, [0, 4, 8, 11]])
    nothing = solve_structure(*arguments, step=0.1, keep=[])
    assert nothing.d.shape == (0, 12) and np.array_equal(nothing.final[0], whole.d[:, -1])
    assert solve_structure(wave.structure, (1, 1), wave.d0, step=0.1).d.shape == (9, 1)


def test_memory_does_not_grow_with_the_steps():
    wave, peaks = problems.load("wave", n=2000), []
    for steps in (10, 10, 300):
        tracemalloc.start()
        solve_structure(wave.structure, (0, 1), wave.d0, step=1 / steps, keep=slice(3), every=50)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize("method", ["HHT", "Houbolt", "Gauss2"])
def test_a_break_point_resolves_a_jump_in_the_load(method):
    free = Structure(mass=2, stiffness=0, load=lambda t: 4.0 if t < 0.55 else 0.0)
    motion = solve_structure(free, (0, 2), method=method, step=0.1, break_points=[0.55])
    assert motion.d[0, -1] == pytest.approx(0.55**2 + 1.1 * 1.45, abs=1e-12)


def test_unknowns_without_mass_are_condensed():
    chain = Structure(mass=[0, 1], stiffness=[[4, -2], [-2, 2]])
    motion = solve_structure(chain, (0, 3), [0.5, 1], step=0.1)
    single = solve_structure(Structure(mass=1, stiffness=1), (0, 3), 1, step=0.1)
    np.testing.assert_allclose(motion.d, single.d * [[0.5], [1]], atol=1e-12)


def test_an_ill_conditioned_mass_still_gives_the_initial_acceleration():
    mass = problems.load("wave", n=900).structure.stiffness
    a = np.random.default_rng(1).random(899)
    motion = solve_structure(Structure(mass=mass, stiffness=1, load=mass @ a), (0, 1), step=1)
    np.testing.assert_allclose(motion.a[:, 0], a, atol=1e-8)


def test_the_hook_sees_each_converged_step_once():
    seen = []
    motion = solve_structure(
        NONLINEAR, (0, 1), [1, 0], method="Park", step=0.25, after_step=lambda *x: seen.append(x)
    )
    assert [t for t, _, _ in seen] == [0.25, 0.5, 0.75, 1]
    assert np.array_equal(np.array([d for _, d, _ in seen]).T, motion.d[:, 1:])


def test_quasi_static_loading_of_a_linear_model():
    structure = Structure(stiffness=[[2, -1], [-1, 1]], load=lambda t: [0, t])
    motion = solve_quasi_static(structure, (0, 1), step=0.25)
    np.testing.assert_allclose(motion.d, np.outer([1, 2], motion.t), atol=1e-15)
    assert motion.nlu == 1 and motion.a is None


@pytest.mark.parametrize("force", [np.sin, np.tanh, lambda d: d / (1 + d * d) * 2])
def test_a_load_beyond_the_limit_is_reported(force):
    motion = solve_quasi_static(Structure(force=force, load=lambda t: t), (0, 3), 0.0, step=0.3)
    assert not motion.success and motion.t[-1] == pytest.approx(0.9)
    assert force(motion.final[0]) == pytest.approx(0.9)
    assert "t = 0.9, in step 4" in motion.message and "What to try" in motion.message
    assert motion.reason is Reason.NEWTON and "leaves a force of 0.2" in motion.message


@pytest.mark.parametrize("factor", [-1, 1e4, 1e9])
def test_a_wrong_tangent_fails_and_does_not_mislead(factor):
    structure = Structure(force=lambda d: d**3, tangent=lambda d: factor * 3 * d**2, load=8)
    motion = solve_quasi_static(structure, (0, 1), 1.0, step=1)
    assert not motion.success and "tangent" in motion.message


def test_instability_and_a_missing_support_are_reported():
    motion = solve_structure(OSCILLATOR, (0, 1e4), 1, method="CentralDifference", step=5)
    assert motion.reason is Reason.NOT_FINITE and "critical frequency" in motion.message
    assert np.isfinite(motion.final).all()
    loose = Structure(stiffness=[[1, -1], [-1, 1]], load=[0, 1])
    assert "supports" in solve_quasi_static(loose, (0, 1), step=1).message


@pytest.mark.parametrize(
    ("structure", "options", "message"),
    [
        (problems.load("wave"), {}, "use its structure"),
        (Structure(stiffness=1), {}, "no mass"),
        (Structure(mass=np.ones((2, 2)), stiffness=1), {"d0": [1, 0]}, "mass matrix is singular"),
        (Structure(mass=np.eye(2), stiffness=np.eye(3)), {}, r"stiffness has shape \(3, 3\)"),
        (Structure(mass=1, stiffness=[[np.nan]]), {}, "must be finite"),
        (Structure(mass=1, stiffness=sparse.eye_array(2) * 1j), {}, "real numbers"),
        (Structure(mass=1, force=np.sin), {}, "Give d0"),
        (Structure(mass=1, force=lambda d: None), {"d0": 1}, "force returned"),
        (Structure(mass=1, force=np.log), {"d0": 0}, "not finite"),
        (Structure(mass=[1, 1], stiffness=1, load=lambda t: 1), {}, "load returned shape"),
        (NONLINEAR, {"d0": [1, 2, 3]}, "d0 has shape"),
        (NONLINEAR, {"method": "EDMC1"}, "linear models and for a methods.CentralForce"),
        (NONLINEAR, {"method": derive.bdf(7)}, "not zero-stable"),
        (OSCILLATOR, {"step": 0}, "step must be a positive"),
        (OSCILLATOR, {"step": None}, "step must be a positive"),
        (OSCILLATOR, {"keep": [1]}, "keep must list"),
        (OSCILLATOR, {"every": 2, "t_eval": [1]}, "not both"),
        (
            OSCILLATOR,
            {"method": SecondOrder("M (d[n+1] - 2 d[n] + d[n-1])/h^2 + f(d[n]) = F(t[n])")},
            "no term for the damping",
        ),
    ],
)
def test_bad_input(structure, options, message):
    with pytest.raises(InputError, match=message):
        solve_structure(structure, (0, 1), **({"step": 0.1} | options))


def test_dense_differences_are_refused_for_a_large_model():
    with pytest.raises(LimitError, match="sparsity"):
        solve_structure(Structure(mass=1, force=np.sin), (0, 1), np.ones(5000), step=1)


def test_solve_points_a_scheme_to_solve_structure():
    with pytest.raises(NotApplicableError, match="solve_structure"):
        runtime.solve(lambda t, y: -y, (0, 1), [1.0], "HHT", step=0.1)


def cable(d):
    """A taut cable of five nodes in the plane, whose force is rounded as positions are."""
    nodes = np.linspace([0, 0], [3.1, 1.7], 7) + np.pad(d.reshape(5, 2), [(1, 1), (0, 0)])
    links = np.diff(nodes, axis=0)
    pull = 1e6 * links * (1 - 0.58 / np.linalg.norm(links, axis=1, keepdims=True))
    return -np.diff(pull, axis=0).ravel()


@pytest.mark.parametrize("weight", [1e3, 1, 1e-4, 0])
def test_rounding_in_the_force_stops_no_model_near_rest(weight):
    structure = Structure(mass=1, force=cable, load=lambda t: np.full(10, weight * max(1 - t, 0)))
    motion = solve_quasi_static(structure, (0, 2), np.zeros(10), step=0.25)
    assert motion.success and abs(motion.final[0]).max() < 1e-13
    balance = cable(motion.d[:, 2]) - weight / 2
    assert abs(balance).max() < 1e-8
    assert solve_structure(structure, (0, 0.05), np.zeros(10), step=0.001).success


def test_a_jump_in_the_force_is_not_taken_for_rounding():
    gap = Structure(force=lambda d: d + np.where(d > 1, 1e-3, 0), tangent=lambda d: 1, load=1.0005)
    assert solve_quasi_static(gap, (0, 1), 0.0, step=1).reason is Reason.NEWTON
    assert solve_quasi_static(gap, (0, 1), 0.0, step=1, force_tolerance=1e-3).success
