import math

import numpy as np
import pytest
import sympy

from stepsmith import catalog, derive, stability
from stepsmith.methods import InputError, NotApplicableError, SecondOrder, Structure

KINEMATICS = "d[n+1] = d[n] + h v[n] + h^2/2 a[n]; v[n+1] = v[n] + h/2 (a[n] + a[n+1]); "
BALANCE = "M a[n+1] + C v[n+1] + f(d[n+1]) = F(t[n+1])"


@pytest.mark.parametrize(
    "scheme",
    [
        derive.hht(sympy.Symbol("alpha")),
        derive.wilson("(1 + sqrt(3))/2"),
        derive.edmc2("1/8"),
        derive.houbolt(),
    ],
)
def test_a_scheme_reads_back_from_its_text(scheme):
    assert SecondOrder(str(scheme)) == scheme
    assert scheme.latex().count("&=") == len(str(scheme).splitlines())


def test_typed_equations_are_the_family_member(tmp_path):
    scheme = SecondOrder(KINEMATICS + BALANCE)
    assert scheme == derive.newmark(0) and hash(scheme) == hash(derive.newmark(0))
    path = catalog.Catalog(tmp_path).add(scheme, name="mine")
    assert catalog.load(path) == scheme and catalog.verify(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KINEMATICS + BALANCE.replace("M a[n+1]", "h C a[n+1]"), "holds the mass"),
        (KINEMATICS + BALANCE.replace("M a", "a"), "is an M missing"),
        (KINEMATICS.replace("h v[n]", "v[n]") + BALANCE, "a factor h is missing"),
        (KINEMATICS + BALANCE.replace("f(d[n+1])", "f(2 d[n+1])"), "must sum to 1"),
        (KINEMATICS + BALANCE.replace("v[n+1]", "v[n+1/2]"), "weighted mean"),
        (KINEMATICS + BALANCE.replace("C v[n+1]", "v[n] v[n]"), "two quantities"),
        (KINEMATICS + BALANCE.replace("v[n+1]", "v_x"), "3 equations for 4 unknowns"),
        (KINEMATICS + BALANCE + " + print('x')", "not allowed"),
        (KINEMATICS + BALANCE + " = 0", "one equals sign"),
    ],
)
def test_faulty_equations_name_the_fault(text, message):
    with pytest.raises(InputError, match=message):
        SecondOrder(text)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: derive.hht(-0.3), r"other sign convention.*use alpha = 0\.3"),
        (lambda: derive.hht(0.9), "use 1 - alpha"),
        (lambda: derive.hht(rho_infinity=0.2), "generalized_alpha reaches down to 0"),
        (lambda: derive.hht(0.1, rho_infinity=0.8), "leave out alpha"),
        (lambda: derive.wbz(0.1), "unstable"),
        (lambda: derive.generalized_alpha(0.1), "both alpha_m and alpha_f"),
        (lambda: derive.bdf_alpha(-1.5), "no term in the new state"),
        (lambda: derive.second_order_multistep([0, -2], [0, -2, -1, 2]), "Offsets"),
    ],
)
def test_faulty_parameters(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_stormer_formulas_have_the_classical_coefficients():
    form = stability.multistep_form(derive.stormer(4))
    assert [12 * value for value in form.sigma[-5:]] == [-1, 4, -5, 14, 0]
    assert [stability.order(derive.stormer(steps)) for steps in (2, 3, 4, 5)] == [2, 3, 4, 5]
    assert derive.bdf_alpha(0) == derive.bdf(2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give stiffness"),
        ({"stiffness": 1, "force": np.sin}, "Give stiffness"),
        ({"force": np.eye(2)}, "force must be a function"),
        ({"stiffness": 1, "tangent": np.cos}, "belongs to a nonlinear model"),
        ({"force": np.sin, "internal": 0}, "both internal"),
    ],
)
def test_faulty_structures(given, message):
    with pytest.raises(InputError, match=message):
        Structure(mass=1, **given)


@pytest.mark.parametrize("damping", [0, 0.5, 4, 300])
@pytest.mark.parametrize("load", [None, [1.0, -3.0], lambda t: [math.sin(3 * t), t]])
def test_superposition_with_a_rigid_mode_any_damping_and_a_load(damping, load):
    from scipy.integrate import solve_ivp

    structure = Structure(mass=1, damping=damping, stiffness=[[2, -2], [-2, 2]], load=load)
    problem, times = structure.first_order((0, 2), [1, 0], [0, 2]), [2, 0, 0.7]
    wanted = solve_ivp(
        problem.f, (0, 2), problem.y0, "LSODA", dense_output=True, rtol=1e-12, atol=1e-13
    )
    found = np.vstack(structure.modes().response(times, problem.d0, problem.v0))
    np.testing.assert_allclose(found, wanted.sol(times), atol=1e-9)


def test_truncation_to_the_lowest_and_the_strongest_modes():
    from stepsmith import problems

    wave = problems.load("wave", n=200)
    lowest = wave.structure.modes(6)
    np.testing.assert_allclose(lowest.frequencies, wave.eigenvalues[:6].imag, rtol=1e-10)
    strongest = lowest.strongest(wave.d0, 3)  # the pulse is symmetric, so even modes are absent
    assert np.array_equal(strongest.frequencies, lowest.frequencies[::2])
    np.testing.assert_allclose(
        strongest.response(1, wave.d0), lowest.response(1, wave.d0), atol=1e-10
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"force": np.sin}, "linear model"),
        ({"stiffness": [[1, 2], [0, 1]]}, "symmetric"),
        ({"stiffness": [1, -1]}, "negative eigenvalue"),
        ({"stiffness": [[2, -1], [-1, 2]], "damping": [1, 0]}, "couples the modes"),
    ],
)
def test_models_without_modes(given, message):
    with pytest.raises(NotApplicableError, match=message):
        Structure(mass=1, **given).modes().response(1)
