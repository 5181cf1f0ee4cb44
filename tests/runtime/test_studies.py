import dataclasses
import json
import math

import pytest

from stepsmith import derive, problems
from stepsmith.cli import main
from stepsmith.methods import InputError, Problem
from stepsmith.runtime import convergence, work_precision

SMOOTH = problems.load("smooth")


def test_methods_of_any_kind_by_name_or_value():
    mine = derive.multistep(states=[0, -1, -3], derivatives=[1]).named(None)
    study = convergence(["Heun", mine, "RadauIIA2", "Heun"], SMOOTH, steps=[32, 64])
    wanted = {"Heun": 2, "method 2": 3, "RadauIIA2": 3, "Heun (4)": 2}
    assert study.orders == pytest.approx(wanted, abs=0.15)
    assert "RadauIIA2" in str(study)
    lines = study.plot().get_lines()
    assert lines[0].get_label() == "Heun, order 2.0"
    assert list(lines[0].get_xdata()) == [1 / 32, 1 / 64]


def test_rounding_is_not_reported_as_an_order():
    steps = [4, 8, 16, 32, 64]
    study = convergence("Gauss5", problems.load("smooth_dae"), steps=steps)
    assert study.orders["Gauss5"] == pytest.approx(6, abs=0.15)
    assert math.isnan(convergence("RadauIIA5", SMOOTH, steps=[16, 32]).orders["RadauIIA5"])


def test_missing_reference_is_computed():
    problem = dataclasses.replace(SMOOTH, exact=None, reference=None)
    assert convergence({"mine": "SSP33"}, problem).orders["mine"] == pytest.approx(3, abs=0.1)


def test_constrained_problem():
    study = convergence("HEM3", problems.load("index2"), steps=[16, 32])
    assert (study.orders["HEM3"], study.z_orders["HEM3"]) == pytest.approx((3, 2), abs=0.1)
    assert "order 2.0" in study.plot(z=True).get_lines()[0].get_label()


def test_failed_runs_are_kept():
    problem = Problem("stiff", lambda t, y: -100 * y**3, (0, 1), [1.0], reference=[201**-0.5])
    study = convergence("Euler", problem, steps=[16, 1000, 2000])
    assert [run.success for run in study.runs["Euler"]] == [False, True, True]
    assert study.orders["Euler"] == pytest.approx(1, abs=0.1) and "failed" in str(study)


def test_work_precision():
    study = work_precision(["NDF", "RadauIIA3"], problems.load("hires"), tolerances=[1e-3, 1e-6])
    for loose, tight in study.runs.values():
        assert tight.error < loose.error / 50 and tight.nfev > loose.nfev
    line = study.plot(work="nfev").get_lines()[1]
    assert list(line.get_ydata()) == [run.nfev for run in study.runs["RadauIIA3"]]
    with pytest.raises(InputError, match="work must be"):
        study.plot(work="flops")


@pytest.mark.parametrize(
    ("arguments", "options", "match"),
    [
        (("RK4", "smooth"), {}, "problems.load"),
        (([], SMOOTH), {}, "At least one"),
        (("RK4", SMOOTH), {"steps": [8, 8]}, "two different"),
        (("RK4", SMOOTH), {"steps": [0.1, 0.05]}, "whole number"),
    ],
)
def test_bad_input(arguments, options, match):
    with pytest.raises(InputError, match=match):
        convergence(*arguments, **options)


@pytest.mark.parametrize("name", ["index2", "andrews"])
def test_command_solves_constrained_problems(name, capsys):
    assert main(["solve", name, "--rtol", "1e-5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["digits"] > 4
