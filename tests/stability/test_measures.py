import math
import random
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

from stepsmith import catalog, derive, stability
from stepsmith.methods import CharacteristicPolynomial, InputError, Multistep

ZETA = sympy.Symbol("zeta")
TRAPEZOID, LEAPFROG, SIMPSON = derive.adams_moulton(2), derive.nystrom(2), derive.milne_simpson(2)


def coefficients(expression):
    return sympy.Poly(expression, ZETA).all_coeffs()[::-1]


def from_polynomials(rho, sigma):
    rho, sigma = coefficients(rho), coefficients(sigma)
    return Multistep(rho, sigma + [0] * (len(rho) - len(sigma)))


def brute_radius(formula, points):
    rho, sigma = (np.array(row[::-1], dtype=float) for row in (formula.rho, formula.sigma))
    return max(np.abs(np.roots(rho - z * sigma)).max() for z in points)


@pytest.mark.parametrize("seed", range(60))
def test_root_condition_on_polynomials_with_known_roots(seed):
    pick = random.Random(seed)
    inside = [3 * ZETA - 1, 4 * ZETA**2 + 1, 10**20 * ZETA + 10**20 - 1]
    on = [ZETA + 1, ZETA**2 + 1, ZETA**2 + ZETA + 1, 5 * ZETA**2 - 6 * ZETA + 5]
    outside = [10**20 * ZETA + 10**20 + 1, 2 * ZETA**2 - 5 * ZETA + 2]
    chosen = pick.choices(inside * 2 + on + outside[: seed % 3], k=pick.randint(1, 4))
    formula = from_polynomials((ZETA - 1) * math.prod(chosen), ZETA)
    circle = [factor for factor in chosen if factor in on]
    stable = not set(chosen) & set(outside) and len(set(circle)) == len(circle)
    assert stability.is_zero_stable(formula) == stable
    assert stability.is_strongly_stable(formula) == (stable and not circle)


@pytest.mark.parametrize("seed", range(40))
def test_root_condition_and_angle_against_brute_force(seed):
    pick = random.Random(seed)
    states = [0, *sorted(pick.sample(range(-7, 0), pick.randint(1, 4)), reverse=True)]
    formula = derive.multistep(states, [1, *pick.sample(range(-7, 1), seed % 4 == 0)])
    assert stability.is_zero_stable(formula) == (brute_radius(formula, [0]) < 1 + 1e-9)
    angle, lengths = stability.angle(formula), np.geomspace(1e-3, 1e4, 400)

    def radius(degrees):
        return brute_radius(formula, -lengths * np.exp(1j * math.radians(degrees)))

    if angle is None:
        assert radius(0.01) > 1
    else:
        assert radius(angle - 1e-3) < 1 + 1e-12
        assert angle > 89 or radius(angle + 0.1) > 1


@pytest.mark.parametrize(
    ("steps", "tangent"),
    [
        (3, 329 * sympy.sqrt(35) / 135),
        (4, 699 * sympy.sqrt(6) / 512),
        (6, 45503 * sympy.sqrt(195) / 1974375),
    ],
)
def test_exact_tangent(steps, tangent):
    assert sympy.simplify(stability.angle_tangent(derive.bdf(steps)) - tangent) == 0
    assert stability.angle(derive.bdf(steps)) == pytest.approx(
        math.degrees(math.atan(tangent)), abs=1e-9
    )


def test_a_locus_on_the_imaginary_axis():
    found = catalog.properties(TRAPEZOID)
    assert (found["a_stable"], found["l_stable"], found["rho_infinity"]) == (True, False, 1)
    for formula, interval in ((LEAPFROG, 1), (SIMPSON, math.sqrt(3))):
        assert stability.is_zero_stable(formula)
        assert not stability.is_strongly_stable(formula)
        assert stability.angle(formula) is None
        assert stability.real_interval(formula) == 0
        assert stability.imaginary_interval(formula) == pytest.approx(interval, rel=1e-12)
    assert not stability.is_stable(LEAPFROG, 1j)


def test_a_stability_is_decided_not_sampled():
    def theta_method(theta):
        return Multistep([-1, 1], [1 - theta, theta])

    tiny = F(1, 10**30)
    assert stability.is_a_stable(theta_method(F(1, 2) + tiny))
    assert not stability.is_a_stable(theta_method(F(1, 2) - tiny))
    assert stability.angle(theta_method(F(1, 2) - tiny)) is None


@pytest.mark.parametrize(
    ("factor", "zero_stable", "a_stable", "l_stable"),
    [
        (2 * ZETA - 1, True, True, False),
        (ZETA + 1, True, True, False),
        (ZETA - 1, False, False, False),
        (ZETA - 2, False, False, False),
    ],
)
def test_a_common_factor_keeps_its_root(factor, zero_stable, a_stable, l_stable):
    found = catalog.properties(from_polynomials((ZETA - 1) * factor, ZETA * factor))
    assert [found[key] for key in ("zero_stable", "a_stable", "l_stable")] == [
        zero_stable,
        a_stable,
        l_stable,
    ]


@pytest.mark.parametrize("still", [F(9987, 10000), F(9, 10), F(-7, 10)])
@pytest.mark.parametrize("nudge", [0, F(1, 10**9)])
def test_the_principal_root_meets_one_that_stands_still(still, nudge):
    rho, sigma = 3 * ZETA**2 - 4 * ZETA + 1, 2 * ZETA**2
    formula = from_polynomials(rho * (ZETA - still), sigma * (ZETA - still + nudge))
    meeting = float((rho / sigma).subs(ZETA, abs(still)))
    assert stability.asymptotic_limit(formula) == pytest.approx(
        meeting, rel=2e-3 if nudge else 1e-8
    )


def test_an_inconsistent_formula_has_no_error_constant():
    found = catalog.properties(Multistep([-1, 1], [0, 2]))
    assert (found["order"], found["error_constant"], found["error_bound"]) == (0, None, None)


@pytest.mark.parametrize(
    ("formula", "interval"),
    [
        (derive.adams_bashforth(2), 1),
        (derive.adams_bashforth(3), 6 / 11),
        (derive.adams_bashforth(4), 0.3),
        (derive.adams_moulton(3), 6),
        (derive.adams_moulton(5), 90 / 49),
    ],
)
def test_real_intervals_of_adams_formulas(formula, interval):
    assert stability.real_interval(formula) == pytest.approx(interval, rel=1e-12)


def test_half_width_is_zero_where_the_locus_leaves_to_the_left():
    assert [stability.half_width(derive.bdf(k)) for k in (2, 3, 4)] == [math.inf, 0, 0]


def test_a_pole_on_the_left_is_no_a_stability():
    phi = CharacteristicPolynomial([[-1, F(1, 2)], [1, F(1, 2)]])  # R = (1 − z/2)/(1 + z/2)
    assert stability.is_i_stable(phi)
    assert not stability.is_a_stable(phi)


def test_the_amplification_matrix_has_the_roots_as_eigenvalues():
    formula = catalog.load("SS6a")
    matrix = np.array(stability.amplification_matrix(formula, F(-3, 2)), dtype=float)
    radius = brute_radius(formula, [-1.5])
    assert np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(radius)
    assert stability.damping(formula, -1.5) == pytest.approx(-math.log(radius))


def test_the_locus_has_a_gap_at_a_pole():
    locus = stability.boundary_locus(TRAPEZOID, 5)
    assert np.isnan(locus[2])
    assert locus[[0, 1, 3]] == pytest.approx([0, 2j, -2j])


def test_the_error_bound_is_the_constant_unless_the_kernel_changes_sign():
    assert stability.error_bound(catalog.load("SS6a")) == pytest.approx(12 / 35)
    ndf = derive.ndf(3)
    assert stability.error_bound(ndf) > 2 * abs(stability.scaled_error_constant(ndf))


def test_rounded_coefficients_are_judged_against_a_stated_tolerance():
    exact = derive.bdf(4)
    rounded = Multistep([float(x) for x in exact.rho], [float(x) for x in exact.sigma])
    assert catalog.properties(rounded)["order"] == 4
    bdf3 = derive.bdf(3)
    typed = Multistep(*([f"{float(x):.10f}" for x in row] for row in (bdf3.rho, bdf3.sigma)))
    found = catalog.properties(typed)
    assert (found["order"], found["zero_stable"]) == (3, True)
    assert found["largest_residual"] <= found["tolerance"] < 1e-6
    assert found["angle"] == pytest.approx(86.032367, abs=1e-5)


def test_exact_input_that_just_misses_says_so():
    nearly = Multistep([-1, 1], [F(1, 2) - F(1, 10**12), F(1, 2) + F(1, 10**12)])
    assert stability.order(nearly) == 1
    assert "tiny residual" in stability.order(nearly).explain()
    assert stability.order(nearly, tolerance=1e-9) == 2


def test_a_name_is_refused_with_a_hint():
    with pytest.raises(InputError, match=r"catalog\.load"):
        stability.angle("BDF6")
