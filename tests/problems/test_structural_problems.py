import json
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from stepsmith import catalog, derive, problems, stability
from stepsmith.methods import (
    CentralForce,
    InputError,
    MissingExtraError,
    NotApplicableError,
    SecondOrder,
    Structure,
)
from stepsmith.runtime import solve, solve_quasi_static, solve_structure

REFERENCE = json.loads((Path(__file__).parents[1] / "structural_dynamics.json").read_text())
SHAPES = ["sine", "triangle", "pulse"]


def method_of(label):
    family, *parameter = label.split()
    if parameter:
        return getattr(derive, family)(*parameter)
    return {"trapezoidal": "Newmark", "energy_momentum": "EnergyMomentum"}[family]


def run(problem, end, step, method, **options):
    motion = solve_structure(
        problem.structure, (0, end), problem.d0, problem.v0, method, step=step, **options
    )
    assert motion.success, motion.message
    return motion


def accurately(problem, end, **options):
    inverse = np.linalg.inv(problem.mass)
    options |= {"method": "DOP853", "rtol": 1e-10, "atol": 1e-11}
    return solve_ivp(lambda t, y: inverse @ problem.f(t, y), (0, end), problem.y0, **options)


def momentum(motion, mass):
    return mass * (motion.d[0] * motion.v[1] - motion.d[1] * motion.v[0])


def test_published_eigenvalues():
    for row in REFERENCE["line.eigenvalues"]:
        heat = problems.load("diffusion", n=row["N"], length=row["L"], c=row["c2"] ** 0.5)
        assert -heat.eigenvalues[[0, -1]] == pytest.approx([row["min"], row["max"]], rel=5e-5)


@pytest.mark.parametrize("row", REFERENCE["line.stiffness"])
def test_stiffness_ratios(row):
    heat, wave = (problems.load(name, n=row["N"]) for name in ("diffusion", "wave"))
    assert heat.stiffness_ratio == pytest.approx(row["ratio"], rel=1e-9)
    assert wave.stiffness_ratio**2 == pytest.approx(row["ratio"], rel=1e-9)
    assert wave.eigenvalues[-1] == pytest.approx(1j * row["omega_max"], rel=1e-9)
    rk4 = catalog.load("RK4")
    steps = 16 * abs(heat.eigenvalues[-1]) / stability.real_interval(rk4)
    assert math.ceil(steps) == row["rk4_steps_diffusion"]
    steps = 16 * abs(wave.eigenvalues[-1]) / float(stability.critical_frequency(rk4))
    assert math.ceil(steps) == row["rk4_steps_wave"]


@pytest.mark.parametrize("shape", SHAPES)
def test_modal_values(shape):
    heat, wave = (problems.load(name, shape=shape) for name in ("diffusion", "wave"))
    found = [*heat.exact(np.array([2, 16]))[49], wave.exact(2)[49]]
    assert found == pytest.approx(list(REFERENCE["line.modal_values"][shape].values()), rel=1e-8)


@pytest.mark.parametrize("lumped", [False, True])
def test_the_sine_transform_agrees_with_computed_modes(lumped):
    options = {"n": 24, "length": 3, "c": 2, "lumped": lumped}
    heat, wave = (problems.load(name, **options) for name in ("diffusion", "wave"))
    modes = wave.structure.modes()
    np.testing.assert_allclose(1j * modes.frequencies, wave.eigenvalues, rtol=1e-12)
    np.testing.assert_allclose(
        np.concatenate(modes.response(1, wave.d0)), wave.exact(1), atol=1e-11
    )
    np.testing.assert_allclose(modes.decay(0.1, heat.y0), heat.exact(0.1), atol=1e-13)


@pytest.mark.parametrize("shape", SHAPES)
def test_diffusion_tends_to_its_fourier_series(shape):
    heat = problems.load("diffusion", shape=shape, n=8000)
    error = abs(heat.exact(0.5) - heat.continuous(0.5)).max()
    assert error < (1e-3 if shape == "pulse" else 1e-6)


def test_diffusion_runs_with_step_control():
    heat = problems.load("diffusion")
    result = solve(heat.f, heat.t_span, heat.y0, jac=heat.jac, mass=heat.mass, rtol=1e-8, atol=1e-8)
    assert heat.digits(result.y[:, -1]) > 6


@pytest.mark.parametrize("label", REFERENCE["wave.pulse"])
def test_pulse(label):
    wave = problems.load("wave", n=400)
    d = (
        wave.exact(2)[:399]
        if label == "modal"
        else run(wave, 2, 16 / 1400, method_of(label)).final[0]
    )
    variation = abs(np.diff(d, prepend=0, append=0)).sum()
    found = variation, np.sqrt(np.mean((d - wave.continuous(2)) ** 2)), d[99]
    assert found == pytest.approx(list(REFERENCE["wave.pulse"][label].values()), rel=1e-7)


@pytest.mark.parametrize("end", [2, 7])
def test_linear_acceleration_is_exact_at_the_nodes(end):
    wave = problems.load("wave", n=400)
    assert (
        abs(run(wave, end, 0.02, "LinearAcceleration").final[0] - wave.continuous(end)).max() < 1e-9
    )


@pytest.mark.parametrize(("n", "modulus"), [(2, 2e11), (20, 2e11), (2, 1.5e11), (2, 0)])
def test_accurate_string(n, modulus):
    string, end = problems.load("string", n=n, modulus=modulus), (5 if n == 2 else 1) / 329
    result = accurately(string, end, events=lambda t, y: y[n // 2 - 1])
    d, v = result.y[:, -1].reshape(2, -1)
    cycles = end / (2 * np.diff(result.t_events[0]).mean())
    wanted = REFERENCE[f"string.accurate N={n} E={modulus:g}"]
    found = d[n // 2 - 1], string.structure.energy(d, v), cycles
    assert found == pytest.approx(list(wanted.values()), rel=1e-5)


@pytest.mark.parametrize("label", REFERENCE["string.fixed_step"])
def test_string_at_a_fixed_step(label):
    string = problems.load("string")
    d, v = run(string, 1 / 329, 5 / 329 / 1000, method_of(label)).final
    wanted = list(REFERENCE["string.fixed_step"][label].values())
    assert [d[9], string.structure.energy(d, v)] == pytest.approx(wanted, rel=1e-6)


def test_the_spring_and_its_reference():
    spring, wanted = problems.load("spring"), REFERENCE["spring.exact"]
    result = accurately(spring, 10, events=lambda t, y: y[:2] @ y[2:])
    assert result.y[:, -1] == pytest.approx(wanted["state_t10"], rel=1e-8)
    assert spring.digits(result.y[:, -1]) > 8
    assert np.hypot(*result.y_events[0].T[:2]).max() == pytest.approx(
        wanted["length_max"], rel=1e-8
    )


@pytest.mark.parametrize("label", REFERENCE["spring.h=1.0"])
@pytest.mark.parametrize(("step", "steps"), [(1.0, 2000), (1.6775, 50)])
def test_rotating_spring(label, step, steps):
    spring, wanted = problems.load("spring"), REFERENCE[f"spring.h={step}"][label]
    motion = run(spring, step * steps, step, method_of(label))
    energy = spring.structure.energy(motion.d, motion.v)
    assert [*motion.d[:, 5], *motion.v[:, 5]] == pytest.approx(wanted["state_step5"], rel=1e-5)
    if step > 1 and label.startswith(("hht", "bdf")):
        assert energy.max() > 100  # the step's equation has two roots, so the rest is not unique
        return
    found = energy[-1], momentum(motion, 2)[-1], energy.max()
    assert found == pytest.approx(list(wanted.values())[1:], rel=1e-5)
    if (label, step) == ("edmc1 1/9", 1):
        circle = REFERENCE["spring.exact"]["circle_length"]
        assert np.hypot(*motion.final[0]) == pytest.approx(circle, rel=1e-8)


def test_edmc1_loses_exactly_the_stated_energy():
    spring = problems.load("spring")
    motion = run(spring, 20, 1, derive.edmc1(0.3, 0.1))
    length, speed = (np.diff(np.hypot(*x)) for x in (motion.d, motion.v))
    lost = -np.diff(spring.structure.energy(motion.d, motion.v))
    np.testing.assert_allclose(lost, 0.3 * 15 * length**2 / 2 + 0.1 * speed**2, atol=1e-11)


@pytest.mark.parametrize("speed", [1.0, 1.2])
def test_energy_momentum_on_a_kepler_orbit(speed):
    kepler = Structure(mass=1, force=CentralForce(lambda r: -1 / r, lambda r: r**-2))
    by_hand = SecondOrder("""
        M (v[n+1] - v[n]) + C (d[n+1] - d[n]) + h/2 K (d[n] + d[n+1]) = h F(t[n] + h/2)
        v[n] + v[n+1] = 2 (d[n+1] - d[n])/h
    """)
    motion = solve_structure(kepler, (0, 30), [1, 0, 0], [0, speed, 0], by_hand, step=0.2)
    np.testing.assert_allclose(kepler.energy(motion.d, motion.v), speed**2 / 2 - 1, atol=1e-13)
    np.testing.assert_allclose(momentum(motion, 1), speed, atol=1e-13)
    with pytest.raises(NotApplicableError, match="one mass"):
        solve_structure(replace(kepler, mass=[1, 2]), (0, 1), [1, 0], None, by_hand, step=1)


@pytest.mark.parametrize(("method", "order"), [("EnergyMomentum", 2), ("EDMC1", 1)])
def test_orders_of_the_nonlinear_forms_with_damping_and_load(method, order):
    spring = problems.load("spring")
    loaded = replace(spring.structure, damping=0.3, load=lambda t: [math.sin(t), 5 * t])
    problem = loaded.first_order((0, 1), spring.d0, spring.v0)
    wanted = accurately(problem, 1).y[:, -1]
    coarse, fine = (
        abs(np.ravel(run(problem, 1, h, method).final) - wanted).max() for h in (0.01, 0.005)
    )
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_block():
    pytest.importorskip("skfem")
    block, wanted = problems.load("block"), REFERENCE["block.response"]
    modes = block.structure.modes()
    assert modes.frequencies[:4] == pytest.approx(REFERENCE["block.frequencies"], abs=0.005)
    assert modes.frequencies[:4] == pytest.approx(wanted["omega_lowest"], rel=1e-7)
    assert modes.frequencies[59:] == pytest.approx([wanted["omega_max"]], rel=1e-7)
    participation = modes.participation(block.d0)[:4]
    assert participation[0] == pytest.approx(REFERENCE["block.participation_1"], abs=5e-6)
    assert participation == pytest.approx(wanted["participation"], rel=1e-7)
    (top,) = np.flatnonzero(np.equal(block.coordinates.T, [0, 1, 1]).all(axis=1))
    for label, value in wanted["top_dy"].items():
        d = (
            block.exact(0.5)
            if label == "modal"
            else run(block, 0.5, 0.0025, method_of(label)).final[0]
        )
        assert d[top] == pytest.approx(value, rel=1e-7)


def test_the_block_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    with pytest.raises(MissingExtraError, match=r"stepsmith\[fem\]"):
        problems.load("block")


@pytest.mark.parametrize("tangent", ["given", "differences"])
def test_the_bar_hardens_and_keeps_a_permanent_strain(tangent):
    bar = problems.load("bar").structure
    bar = bar if tangent == "given" else replace(bar, tangent=None)
    for _ in range(2):  # a run leaves the model as it was
        motion = solve_quasi_static(bar, (0, 1), step=0.025)
        # The stress 1.5 leaves the strain 0.5/100, and hardening keeps −1.5 elastic.
        wanted = [0.0065, 0.005, 0.0035, 0.005]
        assert motion.d[-1, [10, 20, 30, 40]] == pytest.approx(wanted, rel=1e-9)
        np.testing.assert_allclose(motion.internal, 0.005, rtol=1e-9)


def test_a_bar_without_hardening_collapses():
    motion = solve_quasi_static(problems.load("bar", hardening=0).structure, (0, 1), step=0.025)
    assert not motion.success and motion.t[-1] == pytest.approx(0.1)
    assert not motion.internal.any()


def test_methods_of_every_kind_agree_on_the_moving_bar():
    bar = problems.load("bar", n=3)
    strains = [
        run(bar, 0.5, 0.002, method).internal[0]
        for method in ("HHT", "CentralDifference", "BDF-alpha", "RadauIIA2", "EBDF2")
    ]
    assert strains[0].min() > 0.004
    np.testing.assert_allclose(strains[1:], [strains[0]] * 4, rtol=5e-3)


@pytest.mark.parametrize("options", [{"shape": "square"}, {"n": 1}, {"c": 0}, {"length": "long"}])
def test_bad_parameters(options):
    with pytest.raises(InputError, match=next(iter(options))):
        problems.load("wave", **options)
