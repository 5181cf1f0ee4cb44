"""The strong-stability-preserving coefficient of a tableau or a multistep formula."""

import math

from stepsmith.methods import Method, Multistep, NotApplicableError, RungeKutta
from stepsmith.methods._method import require_method
from stepsmith.methods._scalars import Matrix, Scalars, scalars
from stepsmith.methods._stability_function import used_stages
from stepsmith.methods._tableau import tableau
from stepsmith.stability._analysis import FARTHEST, LENGTH_GRID
from stepsmith.stability._certify import last_true


def ssp_coefficient(method: Method, tolerance: float | None = None) -> float:
    """Return the largest C such that a step of size Ch is a convex mix of Euler steps of size h.

    For a tableau this is the radius of absolute monotonicity: with K = [[A, 0], [bᵀ, 0]], the
    largest r for which K(I + rK)⁻¹ ≥ 0 and (I + rK)⁻¹1 ≥ 0, rounded down to 1e-11. Stages that
    the new state does not use are left out. For y_new = Σ α_j y_j + h Σ β_j f_j it is the least
    α_j/β_j over the past points, or 0 if any coefficient is negative.

    >>> ssp_coefficient(RungeKutta([[1], ["1/4", "1/4"]], ["1/6", "1/6", "2/3"]))
    1.0
    >>> ssp_coefficient(Multistep(["-1/4", 0, "-3/4", 1], [0, 0, "3/2", 0]))
    0.5
    """
    if names := ", ".join(sorted(map(str, require_method(method).free_symbols))):
        raise NotApplicableError(f"Give a value to {names} first, with the method's subs().")
    if isinstance(method, RungeKutta):
        used = used_stages(method)
        with tableau(method, tolerance) as found:
            rows = [*(found.a[i] for i in used), found.b]
            zero = found.scalars.ratio(0)
            return _radius(found.scalars, [[*(row[j] for j in used), zero] for row in rows])
    if isinstance(method, Multistep) and has_ssp_coefficient(method):
        return _of_formula(method, tolerance)
    raise NotApplicableError(
        "The SSP coefficient is defined for a tableau, or a formula in y and f at whole steps "
        "up to the new point."
    )


def has_ssp_coefficient(method: Multistep) -> bool:
    plain = not (method.uses_second_derivatives or method.is_super_future)
    return plain and method.has_whole_offsets


def _of_formula(method: Multistep, tolerance: float | None) -> float:
    new = method.offsets.index(1)
    with scalars(method._numbers(), method.digits, tolerance) as numbers:
        alpha = [-value for value in numbers.vector(method.rho[:new])]
        beta = numbers.vector(method.sigma)
        if any(numbers.sign(value) < 0 for value in alpha + beta):
            return 0.0
        pairs = [(x, y) for x, y in zip(alpha, beta, strict=False) if numbers.sign(y)]
        return min((numbers.sign(x) * numbers.size(x / y) for x, y in pairs), default=math.inf)


def _radius(numbers: Scalars, k: Matrix) -> float:
    signs = [list(map(numbers.sign, row)) for row in k]
    positive = [{j for j, sign in enumerate(row) if sign} for row in signs]
    # The radius is positive exactly when K ≥ 0 and K² is zero wherever K is.
    if min(map(min, signs)) < 0 or any(not positive[j] <= row for row in positive for j in row):
        return 0.0
    grid = LENGTH_GRID
    if numbers.tolerance is not None:  # the margin itself must not show in the last digit
        grid = min(grid, 10 ** max(math.floor(-math.log10(numbers.tolerance)) - 2, 1))

    def is_monotonic(n: int) -> bool:
        r = numbers.ratio(n, grid)
        shifted = [[r * x + int(i == j) for j, x in enumerate(row)] for i, row in enumerate(k)]
        inverse = numbers.inverse(shifted)
        return inverse is not None and all(
            numbers.sign(value) >= 0
            for i, row in enumerate(inverse)
            for value in (sum(row), *(int(i == j) - x for j, x in enumerate(row)))
        )

    # Against a tolerance, entries that fade like 1/r would pass at a very large r.
    high = grid
    while is_monotonic(high):
        if high >= FARTHEST * grid:
            return math.inf
        high *= 10
    return last_true(is_monotonic, high / 2, 0, high) / grid
