import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest

from stepsmith import catalog, derive, problems, runtime
from stepsmith.methods import NotApplicableError


def observed_order(problem, method, coarse, fine):
    def error(step):
        result = runtime.solve(problem.f, problem.t_span, problem.y0, method, step=step)
        assert result.t[-1] == problem.t_span[1]
        return problem.error(result.y[:, -1])

    return math.log(error(coarse) / error(fine), coarse / fine)


@pytest.mark.parametrize(("name", "order"), [("BDF2", 2), ("BDF4", 4), ("SS6a", 6)])
@pytest.mark.parametrize("steps", [32, 32.4])
def test_the_start_keeps_the_order_on_a_stiff_problem(name, order, steps):
    found = observed_order(problems.load("kaps"), name, 1 / steps, 1 / (steps + 32))
    assert found == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize(
    ("formula", "order"),
    [
        (derive.nystrom(3), 3),
        (derive.milne_simpson(2), 4),
        (derive.multistep([0, -1], [1, -2]), 3),
    ],
)
def test_a_formula_just_derived_shows_its_order(formula, order):
    found = observed_order(problems.load("smooth"), formula, 1 / 100, 1 / 200)
    assert found == pytest.approx(order, abs=0.25)


def test_a_step_that_divides_but_for_rounding_leaves_no_sliver():
    assert runtime.solve(lambda t, y: -y, (0, 0.3), [1], "BDF2", step=0.1).nsteps == 3
    assert runtime.solve(lambda t, y: -y, (0, 0.3), [1], "SS6a", step=1).t.tolist() == [0, 0.3]


def test_extended_precision_goes_below_the_floats():
    result = runtime.solve(lambda t, y: -y * y * t, (0, 1), [1], "AM8", step="1/500", precision=40)
    with mpmath.workdps(40):
        assert 0 < abs(result.y[0, -1] - mpmath.mpf(2) / 3) < 1e-20


def test_an_unstable_step_is_a_reported_failure():
    result = runtime.solve(lambda t, y: -1e6 * y, (0, 10), [1], "AB2", step=0.01)
    assert not result.success
    assert "smaller step" in result.message
    assert np.isfinite(result.y).all()


@pytest.mark.parametrize("stencil", [([0], [2, 1, 0]), ([0, "-1/2"], [1])])
def test_formulas_that_are_no_recurrence_are_refused(stencil):
    with pytest.raises(NotApplicableError, match="Cannot run"):
        runtime.solve(lambda t, y: -y, (0, 1), [1], derive.multistep(*stencil), step=0.1)


def test_stored_methods_run_without_sympy_or_matplotlib(tmp_path):
    path = catalog.Catalog(tmp_path).add(derive.bdf(3), name="mine")
    program = f"""
import sys
from stepsmith import runtime
for method in ("SS6a", "RadauIIA3", "DP5", "HEM4", "MEBDF3", {str(path)!r}):
    for step in (0.1, None):
        assert runtime.solve(lambda t, y: -y, (0, 1), [1], method, step=step).success
assert runtime.solve(lambda t, y: -y, (0, 1), [1]).success
print(sorted({{"sympy", "matplotlib", "mpmath", "flint"}} & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
