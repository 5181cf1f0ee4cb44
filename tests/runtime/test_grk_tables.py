"""The error tables of Álvarez López (2002), and runs computed independently from his formulas."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from stepsmith import problems, runtime
from stepsmith.methods import RungeKutta

TABLES = json.loads((Path(__file__).parents[1] / "grk.json").read_text("utf-8"))["tables"]
COMPARATORS = {
    "Heun2": RungeKutta([[0, 0], ["2/3", 0]], ["1/4", "3/4"]),
    "Heun3": RungeKutta([[0, 0, 0], ["1/3", 0, 0], [0, "2/3", 0]], ["1/4", 0, "3/4"]),
}


def measured(table, method, h):
    problem, end = problems.load(table["problem"], **table["parameters"]), table["end"]
    method = COMPARATORS.get(method, method)
    run = runtime.solve(problem.f, (0, end), problem.y0, method, step=float(Fraction(h)))
    assert run.success
    last = run.y[:, -1]
    if table["measure"] == "y_end":
        return last
    if problem.name == "duffing":
        y, v = run.y[:, [0, -1]]
        return abs(np.diff((table["parameters"]["alpha"] * y**2 + v**2) / 2 - y**4 / 4000)[0])
    return np.linalg.norm(last - (problem.exact(end) if problem.exact else problem.reference))


@pytest.mark.parametrize(
    "table",
    TABLES,
    ids=lambda t: "-".join(map(str, [t["problem"], *t["parameters"].values(), t["end"]])),
)
def test_table(table):
    for method, row in table["values"].items():
        for h, wanted in row.items():
            np.testing.assert_allclose(
                measured(table, method, h),
                wanted,
                rtol=table["rtol"],
                atol=table["atol"],
                err_msg=f"{method} at h = {h}",
            )
