"""What must hold for every built-in method, whatever its kind."""

import math

import mpmath
import numpy as np
import pytest

from stepsmith import catalog, runtime

RECORDS = {name: catalog.record(name) for name in catalog.builtin()}
FOR_ANY_ODE = [
    name
    for name, record in RECORDS.items()
    if record.kind in ("multistep", "composite", "runge_kutta")
    and record.method.equation_order == 1
]


@pytest.mark.parametrize("name", RECORDS)
def test_verifies(name):
    outcome = catalog.verify(name)
    assert outcome, str(outcome)
    assert RECORDS[name].provenance


# Nonlinear and time-dependent, with the solution (1/(1 + t), 1/(2 + t)); cheap in mpmath.
def f(t, y):
    a, b = y
    return [-a * a * b * (2 + t), -b * b * (2 - a * (1 + t)) + (a * (1 + t) - 1) * t]


def jac(t, y):
    a, b = y
    return [
        [-2 * a * b * (2 + t), -a * a * (2 + t)],
        [(b * b + t) * (1 + t), -2 * b * (2 - a * (1 + t))],
    ]


def dfdt(t, y):
    a, b = y
    return [-a * a * b, a * b * b + a * (1 + 2 * t) - 1]


@pytest.mark.parametrize("name", FOR_ANY_ODE)
def test_shows_its_order(name):
    """Halve the step and keep the number of steps: the error falls by 2^(order + 1)."""
    order, steps = RECORDS[name].properties["order"], RECORDS[name].properties.get("steps", 1)
    digits = 3 * order + 15

    def error(step, count):
        end = count * step
        result = runtime.solve(
            f,
            (0.25, 0.25 + end),
            ["4/5", "4/9"],
            name,
            step=step,
            jac=jac,
            dfdt=dfdt,
            precision=digits,
        )
        with mpmath.workdps(digits):
            t = result.t[-1]
            return float(np.abs(result.y[:, -1] - [1 / (1 + t), 1 / (2 + t)]).max())

    if RECORDS[name].digits and order > 4:
        # Rounded coefficients put a floor under the error, so take long steps over one interval.
        assert math.log2(error(1 / 8, 8) / error(1 / 16, 16)) == pytest.approx(order, abs=0.2)
    else:
        ratio = error(2**-9, steps + 3) / error(2**-10, steps + 3)
        assert math.log2(ratio) == pytest.approx(order + 1, abs=0.2)
