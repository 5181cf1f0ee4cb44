"""Plain descriptions of models with constraints."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stepsmith.methods._errors import InputError
from stepsmith.methods._problem import Problem


@dataclass(frozen=True, eq=False)
class Multibody:
    """The mechanism q' = v, M v' = f − Gᵀλ, 0 = g, where G = ∂g/∂q.

    `mass` is M(t, q) or a constant matrix, `force` is f(t, q, v), `constraint` is g(t, q) and
    `gradient` is G(t, q). `rate` is ∂g/∂t(t, q), which a constraint that depends on t needs.
    """

    mass: Any
    force: Callable[..., Any]
    constraint: Callable[..., Any]
    gradient: Callable[..., Any]
    rate: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        for key in ("force", "constraint", "gradient", "rate"):
            value = getattr(self, key)
            if not (callable(value) or (key == "rate" and value is None)):
                raise InputError(f"{key} must be a function, not {type(value).__name__}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class ConstrainedProblem(Problem):
    """The index-2 problem y' = f(t, y, z), 0 = g(t, y). Errors and digits are those of y.

    A `mechanism` has y = (q, v) and z = λ, and g is its constraint on the velocities.
    """

    g: Callable[..., Any]
    z0: Any
    z_reference: Any = None
    z_exact: Callable[[Any], Any] | None = None
    mechanism: Multibody | None = None
