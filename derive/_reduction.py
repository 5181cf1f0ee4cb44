"""A model reduced to index 1, and the problem that runs it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stepsmith.methods import InputError, Problem
from stepsmith.methods._numbers import exact, to_float, to_sympy


@dataclass(frozen=True)
class Reduction:
    """Equation i of the `model` must be differentiated `differentiations[i]` times.

    The result can be solved for derivative number `orders[j]` of each unknown j.
    """

    time: Any
    unknowns: tuple[Any, ...]
    model: tuple[Any, ...]
    differentiations: tuple[int, ...]
    orders: tuple[int, ...]

    @property
    def index(self) -> int:
        """The structural index, which is at least the differentiation index."""
        return max(self.differentiations) + (0 in self.orders)

    @property
    def degrees_of_freedom(self) -> int:
        """The number of initial values that may be chosen."""
        return sum(self.orders) - sum(self.differentiations)

    @cached_property
    def _chains(self) -> list[list[Any]]:
        chains = [[law] for law in self.model]
        for chain, count in zip(chains, self.differentiations, strict=True):
            for _ in range(count):
                chain.append(chain[-1].diff(self.time))
        return chains

    @property
    def equations(self) -> tuple[Any, ...]:
        """The differentiated equations, as expressions that equal zero. Their index is 0 or 1."""
        return tuple(chain[-1] for chain in self._chains)

    @property
    def constraints(self) -> tuple[Any, ...]:
        """The equations that were differentiated away, which initial values must satisfy."""
        return tuple(law for chain in self._chains for law in chain[:-1])

    @property
    def variables(self) -> tuple[Any, ...]:
        """The state of `problem`: the unknowns, then their first derivatives, and so on."""
        return tuple(
            unknown.diff((self.time, k))
            for k in range(max(self.orders) + 1)
            for unknown, order in zip(self.unknowns, self.orders, strict=True)
            if k <= order
        )

    def problem(
        self,
        t_span: tuple[float, float],
        initial: Mapping[Any, Any],
        *,
        guess: Mapping[Any, Any] | None = None,
        parameters: Mapping[Any, Any] | None = None,
        damping: float = 0.0,
    ) -> Problem:
        """Return the index-1 problem M y' = f(t, y) for y = `variables`, with a consistent y0.

        `initial` fixes some variables at t0. The rest are solved for, from a `guess` that selects
        the branch and is otherwise zero. `parameters` gives values to the other symbols, and
        expressions to given functions of time. The constraints drift as the error grows, unless
        `damping` is a rate α > 0: then each d/dt applied to an equation becomes d/dt + α.
        """
        import sympy

        rate, variables = to_sympy(exact(damping)), self.variables
        if not (rate.is_number and rate >= 0):
            raise InputError(f"damping must be a number that is not negative, not {damping!r}.")
        if np.shape(t_span) != (2,):
            raise InputError(f"t_span must be two numbers (t0, t1), not {t_span!r}.")
        t0, t1 = (to_float(exact(end)) for end in t_span)
        values = {key: to_sympy(exact(value)) for key, value in (parameters or {}).items()}
        chains = [[law.subs(values).doit() for law in chain] for chain in self._chains]
        slopes = [x.diff(self.time) for x in variables if x.diff(self.time) in variables]
        laws = [
            sum(math.comb(len(chain) - 1, k) * rate**k * law for k, law in enumerate(chain[::-1]))
            for chain in chains
        ]
        mass = np.zeros((len(variables), len(variables)))
        for row, slope in enumerate(slopes):
            mass[row, [x.diff(self.time) for x in variables].index(slope)] = 1
        f, jac = self._compiled(sympy.Matrix([*slopes, *laws]))
        residual, gradient = self._compiled(
            sympy.Matrix([law for chain in chains for law in chain])
        )
        y0 = self._start(lambda y: residual(t0, y), lambda y: gradient(t0, y), initial, guess or {})
        about = f"A model of structural index {self.index}, reduced to index 1"
        return Problem("reduced model", f, (t0, t1), y0, jac=jac, mass=mass, description=about)

    def _compiled(self, column: Any) -> tuple[Callable[..., Any], Callable[..., Any]]:
        """Return a column of expressions, and its Jacobian, as functions of (t, y)."""
        import sympy
        from sympy.core.function import AppliedUndef

        # No name that the user chose reaches the generated code.
        t, *state = (sympy.Dummy(real=True) for _ in range(len(self.variables) + 1))
        column = column.xreplace(dict(zip(self.variables, state, strict=True)))
        if missing := column.atoms(AppliedUndef) or column.free_symbols - {self.time, *state}:
            raise InputError(f"Give {', '.join(sorted(map(str, missing)))} a value in parameters.")
        column = column.xreplace({self.time: t})
        value, jacobian = (
            sympy.lambdify([t, state], part, ["scipy", "numpy"], cse=True, docstring_limit=0)
            for part in (list(column), column.jacobian(state))
        )
        return lambda t, y: np.array(value(t, y), dtype=float), jacobian

    def _start(self, residual: Any, jacobian: Any, initial: Any, guess: Any) -> Any:
        from scipy.optimize import least_squares

        variables = self.variables
        if not (isinstance(initial, Mapping) and isinstance(guess, Mapping)):
            raise InputError("initial and guess must map variables to numbers.")
        given = {**guess, **initial}
        for key in given.keys() - set(variables):
            raise InputError(f"{key} is not one of the variables {variables}.")
        y = np.array([to_float(exact(given.get(x, 0))) for x in variables])
        free = np.array([x not in initial for x in variables])

        def filled(values: Any) -> Any:
            y[free] = values
            return y

        with np.errstate(all="ignore"):
            if not np.isfinite(residual(y)).all():
                raise InputError("The equations are not finite at the initial values and guess.")
            if free.any():
                found = least_squares(
                    lambda x: residual(filled(x)),
                    y[free],
                    lambda x: jacobian(filled(x))[:, free],
                    x_scale="jac",
                    **dict.fromkeys(("ftol", "xtol"), 1e-15),
                    gtol=None,
                )
                filled(found.x)
            matrix = np.array(jacobian(y), dtype=float)
        sizes = np.abs(matrix).max(axis=1, keepdims=True) + 1e-300
        allowed = 1e-8 * (np.abs(matrix) @ np.abs(y)) + 1e-13 * sizes[:, 0] * (np.abs(y).max() or 1)
        if not np.all(np.abs(residual(y)) <= allowed):
            raise InputError(
                "The initial values are inconsistent with the constraints, hidden ones included, "
                "or the guess is too far from a solution."
            )
        matrix = (matrix / sizes)[:, free]
        matrix /= np.abs(matrix).max(axis=0, initial=1e-300)
        if free.any() and np.linalg.matrix_rank(matrix, 1e-10) < free.sum():
            raise InputError(
                f"The initial values do not determine the state: the model has "
                f"{self.degrees_of_freedom} degrees of freedom, so fix that many independent ones."
            )
        return y
