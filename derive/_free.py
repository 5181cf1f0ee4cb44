"""Multistep formulas with some coefficients fixed and the rest found from the order conditions."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from stepsmith.methods import InputError, Multistep, SingularStencilError, exact
from stepsmith.methods._arguments import listed
from stepsmith.methods._conditions import taylor_weight
from stepsmith.methods._linear import solve
from stepsmith.methods._multistep import require_steps
from stepsmith.methods._numbers import Number, free_symbols, from_sympy, is_zero, tidy, to_sympy

#: Coefficients of rho (0), sigma (1) and delta (2), by that index and by offset.
Pattern: TypeAlias = dict[tuple[int, Number], Number]


def formula(
    states: Mapping[Any, Any] | Iterable[Any],
    derivatives: Mapping[Any, Any] | Iterable[Any] = (),
    second_derivatives: Mapping[Any, Any] | Iterable[Any] = (),
    *,
    unknowns: Iterable[Any] = (),
    name: str | None = None,
) -> Multistep:
    """Derive y(1) = Σ states[s] y(s) + Σ derivatives[s] h·f(s) + Σ second_derivatives[s] h²·g(s).

    Each argument maps offsets to coefficients. None leaves a coefficient free, and so does a
    plain list of offsets. The free ones are chosen for the highest order. A sympy symbol stays
    in the result as a parameter, unless it is listed in `unknowns`: then it is solved for too,
    which ties coefficients together. A decimal means what it says.

    >>> formula(states={0: 1}, derivatives=[1, 0], second_derivatives=[1])
    y[n+1] = y[n] + 2/3 h f[n+1] + 1/3 h f[n] - 1/6 h^2 g[n+1]
    >>> import sympy
    >>> formula(states={0: 1}, derivatives={1: sympy.Symbol("theta"), 0: None})
    y[n+1] = y[n] + theta h f[n+1] - (theta - 1) h f[n]
    """
    given = {"states": states, "derivatives": derivatives, "second_derivatives": second_derivatives}
    fixed: Pattern = {(0, Fraction(1)): Fraction(1)}
    free: list[Pattern] = []
    for derivative, (what, values) in enumerate(given.items()):
        for offset, value in _coefficients(values, what).items():
            if (derivative, offset) == (0, 1):
                raise InputError("The state at offset 1 is the result, so it cannot be in states.")
            if value is None:
                free.append({(derivative, offset): Fraction(1)})
            else:
                fixed[derivative, offset] = value if derivative else -value
    symbols = list(dict.fromkeys(listed(unknowns, "unknowns")))
    for symbol in symbols:
        fixed, pattern = _split(fixed, symbol, symbols)
        free.append(pattern)
    return fitted(fixed, free, name)


def _coefficients(values: Any, what: str) -> dict[Number, Number | None]:
    pairs = (
        values.items() if isinstance(values, Mapping) else ((s, None) for s in listed(values, what))
    )
    result: dict[Number, Number | None] = {}
    for key, value in pairs:
        offset = exact(key)
        if offset in result:
            raise InputError(f"The offset {offset} is listed twice in {what}.")
        if isinstance(offset, Fraction):
            require_steps(abs(offset - 1))
        result[offset] = None if value is None else exact(value)
    return result


def _split(pattern: Pattern, symbol: Any, unknowns: list[Any]) -> tuple[Pattern, Pattern]:
    """Return the part of `pattern` without `symbol`, and the part that it multiplies."""
    if symbol not in free_symbols(pattern.values()):
        raise InputError(f"The unknown {symbol!r} is no sympy symbol of the coefficients.")
    slopes = {key: tidy(from_sympy(to_sympy(c).diff(symbol))) for key, c in pattern.items()}
    if free_symbols(slopes.values()) & set(unknowns):
        raise InputError(
            f"The coefficients must be linear in the unknowns, but not so in {symbol}."
        )
    return {key: tidy(c - slopes[key] * symbol) for key, c in pattern.items()}, slopes


def _condition(pattern: Pattern, q: int) -> Number:
    terms = ((-c if d else c) * taylor_weight(q, d, offset) for (d, offset), c in pattern.items())
    return sum(terms, Fraction(0))


def fitted(fixed: Pattern, free: Sequence[Pattern], name: str | None = None) -> Multistep:
    """Return `fixed` plus the combination of the `free` patterns that has the highest order."""
    require_steps(len(free) - 1)
    total = dict(fixed)
    for weight, pattern in zip(_weights(fixed, free) if free else [], free, strict=True):
        for key, value in pattern.items():
            total[key] = total.get(key, Fraction(0)) + weight * value
    total = {key: tidy(value) for key, value in total.items() if not is_zero(value)}
    offsets = list(dict.fromkeys([Fraction(1), *(offset for _, offset in total)]))
    rho, sigma, delta = ([total.get((d, s), 0) for s in offsets] for d in range(3))
    return Multistep(rho, sigma, delta, offsets=offsets, name=name)


def _weights(fixed: Pattern, free: Sequence[Pattern]) -> list[Number]:
    """Solve the first conditions that are independent; those passed over must hold anyway."""

    def row(q: int) -> list[Number]:
        return [_condition(pattern, q) for pattern in free]

    def solution(chosen: Sequence[int]) -> list[Number] | None:
        return solve([row(q) for q in chosen], [-_condition(fixed, q) for q in chosen])

    first = next((q for q in range(3) if not all(map(is_zero, row(q)))), 0)
    chosen = list(range(first, first + len(free)))
    weights = solution(chosen)
    if weights is None:
        chosen = _independent([row(q) for q in range(2 * len(free) + 3)])
        weights = solution(chosen) if len(chosen) == len(free) else None
    if weights is None:
        raise SingularStencilError("The order conditions do not determine the free coefficients.")
    for q in sorted(set(range(chosen[-1])) - set(chosen)):
        products = (w * c for w, c in zip(weights, row(q), strict=True))
        if not is_zero(sum(products, _condition(fixed, q))):
            raise SingularStencilError(
                f"No choice of the free coefficients meets the order condition C_{q} = 0, "
                "so they are not determined."
            )
    return weights


def _independent(rows: list[list[Number]]) -> list[int]:
    """Return the indices of the rows that are no combination of earlier ones."""
    import sympy
    from sympy.polys.matrices import DomainMatrix

    matrix = sympy.Matrix([[to_sympy(value) for value in row] for row in rows])
    return list(DomainMatrix.from_Matrix(matrix.T, extension=True).rref_den()[2])
