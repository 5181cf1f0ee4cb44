"""Multistep formulas from stencils."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stepsmith.methods import InputError, Multistep, SingularStencilError
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._conditions import taylor_weight
from stepsmith.methods._linear import solve
from stepsmith.methods._multistep import MAX_STEPS, require_steps
from stepsmith.methods._numbers import Number, Reader


def multistep(
    states: Iterable[Any],
    derivatives: Iterable[Any] = (),
    second_derivatives: Iterable[Any] = (),
    *,
    name: str | None = None,
) -> Multistep:
    """Derive the formula for y(1) from y, h·y' and h²·y'' at the given offsets.

    Offsets count steps from the current point. With m of them in all, the formula is exact for
    polynomials of degree m − 1. They may be beyond 1, fractional or symbolic.

    >>> multistep(states=[0, -1, -2], derivatives=[1])
    y[n+1] = 18/11 y[n] - 9/11 y[n-1] + 2/11 y[n-2] + 6/11 h f[n+1]
    >>> multistep(states=[0, "-1/2"], derivatives=[1])
    y[n+1] = 9/5 y[n] - 4/5 y[n-1/2] + 3/5 h f[n+1]
    """
    given = {"states": states, "derivatives": derivatives, "second_derivatives": second_derivatives}
    stencil = [checked_offsets(values, what) for what, values in given.items()]
    if 1 in stencil[0]:
        raise InputError("The state at offset 1 is the unknown, so it cannot be in the stencil.")
    if not stencil[0]:
        raise SingularStencilError("The stencil is singular: it needs at least one state.")
    data = [
        (derivative, offset) for derivative, offsets in enumerate(stencil) for offset in offsets
    ]
    require_steps(len(data) - 1)
    powers = range(len(data))
    weights = solve(
        [[taylor_weight(q, derivative, offset) for derivative, offset in data] for q in powers],
        [taylor_weight(q, 0, Fraction(1)) for q in powers],
    )
    if weights is None:
        raise SingularStencilError(
            f"The stencil is singular: its {len(data)} values do not determine "
            f"a polynomial of degree {len(data) - 1}."
        )
    weight_of = {(0, Fraction(1)): Fraction(-1), **dict(zip(data, weights, strict=True))}
    offsets = list(dict.fromkeys(offset for _, offset in weight_of))
    past, sigma, delta = ([weight_of.get((d, s), 0) for s in offsets] for d in range(3))
    return Multistep([-weight for weight in past], sigma, delta, offsets=offsets, name=name)


def checked_offsets(values: Iterable[Any], what: str) -> tuple[Number, ...]:
    offsets = Reader().vector(values, what)
    for index, offset in enumerate(offsets):
        if offset in offsets[:index]:
            raise InputError(f"The offset {offset} is listed twice in {what}.")
        if isinstance(offset, Fraction):
            require_steps(abs(offset - 1))
    return offsets


def _back_from(newest: int, count: int, what: str, least: int = 1) -> range:
    return range(newest, newest - whole_number(count, what, least, MAX_STEPS), -1)


def bdf(steps: int) -> Multistep:
    """Derive the backward differentiation formula with this many steps, which is its order."""
    return multistep(_back_from(0, steps, "steps"), [1], name=f"BDF{steps}")


def adams_bashforth(order: int) -> Multistep:
    """Derive the explicit Adams formula of this order, which has as many steps."""
    return multistep([0], _back_from(0, order, "order"), name=f"AB{order}")


def adams_moulton(order: int) -> Multistep:
    """Derive the implicit Adams formula of this order: 1 is backward Euler, 2 the trapezoidal rule.

    >>> adams_moulton(3)
    AM3: y[n+1] = y[n] + 5/12 h f[n+1] + 2/3 h f[n] - 1/12 h f[n-1]
    """
    return multistep([0], _back_from(1, order, "order"), name=f"AM{order}")


def nystrom(steps: int) -> Multistep:
    """Derive the explicit formula for y(1) − y(−1) with this many steps; 2 is leapfrog."""
    return multistep([-1], _back_from(0, steps, "steps", 2), name=f"Nystrom{steps}")


def milne_simpson(steps: int) -> Multistep:
    """Derive the implicit formula for y(1) − y(−1) with this many steps; 2 is Simpson's rule."""
    return multistep([-1], [1, *_back_from(0, steps, "steps", 2)], name=f"MilneSimpson{steps}")
