"""What only a tableau has: its stability function, and properties of its coefficients."""

import math
from typing import Any

from stepsmith.methods import GRK, GRKN, NotApplicableError, RungeKutta
from stepsmith.methods._numbers import to_sympy
from stepsmith.methods._runge_kutta import require_tableau
from stepsmith.methods._scalars import Matrix, dot
from stepsmith.methods._tableau import Tableau, tableau
from stepsmith.methods._weights import shortened, tableau_order
from stepsmith.stability._accuracy import Accuracy, accuracy
from stepsmith.stability._grk import step_factor


@accuracy.register
def _of_tableau(method: RungeKutta, tolerance: float | None = None) -> Accuracy:
    """The order comes from the trees; the constant is that of z^(p+1) in e^z − R(z)."""
    order = tableau_order(method, tolerance)
    if not order:
        return Accuracy(order, None, None)
    with tableau(method, tolerance) as found:
        numbers, vector = found.scalars, found.ones
        for _ in range(order):
            vector = found.times_a(vector)
        scale = math.factorial(order + 1)
        relative = 1 - scale * dot(found.b, vector)
        constant = shortened(numbers, relative * int(not numbers.is_zero(relative)) / scale)
    return Accuracy(order, constant, constant)


def stability_function(
    method: RungeKutta | GRK, z: Any = None, tolerance: float | None = None
) -> Any:
    """Return R(z) = 1 + z bᵀ(I − zA)⁻¹1 as a sympy expression, by default in the symbol z.

    For a GRK method it is 1 + z G(z).

    >>> stability_function(RungeKutta([["1/2"]], [1]))
    (z/2 + 1)/(1 - z/2)
    """
    if isinstance(method, GRK | GRKN):
        return step_factor(method, z)
    top, bottom = require_tableau(method).characteristic_polynomial(tolerance)._at(z)
    if bottom == 0:
        raise NotApplicableError(f"R has a pole at z = {z}.")
    return to_sympy(-top) / bottom


def is_stiffly_accurate(method: RungeKutta, tolerance: float | None = None) -> bool:
    """Decide whether b is the last row of A, so that the last stage is the new state."""
    with tableau(method, tolerance) as found:
        return found.stiffly_accurate


def _energy_matrix(found: Tableau) -> Matrix:
    a, b, stages = found.a, found.b, range(found.stages)
    return [[b[i] * a[i][j] + b[j] * a[j][i] - b[i] * b[j] for j in stages] for i in stages]


def is_symplectic(method: RungeKutta, tolerance: float | None = None) -> bool:
    """Decide whether M = BA + AᵀB − bbᵀ is zero, where B = diag(b)."""
    with tableau(method, tolerance) as found:
        return all(found.scalars.is_zero(value) for row in _energy_matrix(found) for value in row)


def is_algebraically_stable(method: RungeKutta, tolerance: float | None = None) -> bool:
    """Decide whether b ≥ 0 and M = BA + AᵀB − bbᵀ is positive semidefinite."""
    with tableau(method, tolerance) as found:
        numbers, matrix = found.scalars, _energy_matrix(found)
        if any(numbers.sign(weight) < 0 for weight in found.b):
            return False
        while matrix:  # Cholesky's elimination, with pivots from the diagonal
            k = numbers.pivot([row[i] for i, row in enumerate(matrix)])
            if k is None:
                return all(numbers.is_zero(value) for row in matrix for value in row)
            if numbers.sign(matrix[k][k]) < 0:
                return False
            rest, scale = [i for i in range(len(matrix)) if i != k], 1 / matrix[k][k]
            matrix = [
                [matrix[i][j] - matrix[i][k] * matrix[k][j] * scale for j in rest] for i in rest
            ]
        return True
