"""Elementary functions that keep the precision of their argument: float, array or mpmath."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stepsmith.methods import InputError


def _in_any_precision(name: str) -> Callable[[Any], Any]:
    in_floats = getattr(np, name)

    def function(x: Any) -> Any:
        if isinstance(x, float) or np.asarray(x).dtype != object:
            return in_floats(x)
        import mpmath

        return np.frompyfunc(getattr(mpmath, name), 1, 1)(x)

    return function


sin, cos, exp, sqrt = map(_in_any_precision, ("sin", "cos", "exp", "sqrt"))


def real_parameter(value: Any, what: str) -> float:
    """Return a parameter of a problem as a finite float."""
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must be a finite real number, not {value!r}.")
