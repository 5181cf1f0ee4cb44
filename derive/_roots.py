"""The real solutions of a triangular system of nonlinear equations."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import flint

from stepsmith.derive._elimination import Deadline
from stepsmith.methods import LimitError
from stepsmith.methods._balls import real_root, real_roots
from stepsmith.methods._field import embed, unembed
from stepsmith.methods._numbers import Number, free_symbols, from_sympy, is_zero, sign, to_sympy


def real_solutions(
    chain: Sequence[tuple[Any, list[Any]]], nonzero: Sequence[Any], deadline: Deadline
) -> Iterator[tuple[dict[Any, Any], tuple[Any, ...]]]:
    """Yield values for symbols, and the equations that no formula solves.

    A link of the chain is a symbol and the coefficients of its polynomial, from the constant
    term up, which hold only earlier symbols and parameters. None of `nonzero` may vanish.
    """

    def extended(place: int, values: dict[Any, Any], left: tuple[Any, ...]) -> Iterator[Any]:
        deadline.check()
        settled = {symbol for symbol, _ in chain[place:]}.isdisjoint
        if any(_vanishes(x.xreplace(values)) for x in nonzero if settled(x.free_symbols)):
            return
        if place == len(chain):
            yield values, left
            return
        symbol, terms = chain[place][0], [simplified(x.xreplace(values)) for x in chain[place][1]]
        if len(terms) > 3 and free_symbols(terms):
            equation = sum(value * symbol**k for k, value in enumerate(terms))
            yield from extended(place + 1, values, (*left, equation))
            return
        for root in _roots(terms):
            yield from extended(place + 1, {**values, symbol: to_sympy(root)}, left)

    return extended(0, {}, ())


def _vanishes(value: Any) -> bool:
    """Decide whether an expression is zero. Most are seen not to be at one point."""
    probe = {x: to_sympy(k + 2) / 97 for k, x in enumerate(sorted(value.free_symbols, key=str))}
    sample = value.xreplace(probe)
    return not (sample.is_Rational and sample != 0) and is_zero(from_sympy(value))


def simplified(value: Any) -> Number:
    """Write an algebraic number in the simplest products of its generators."""
    value = from_sympy(value)
    try:
        return value if free_symbols([value]) else unembed(embed([value])[0])
    except LimitError:
        return value


def _roots(terms: list[Number]) -> list[Number]:
    """Return the real roots of a polynomial that is quadratic, or free of symbols."""
    import sympy

    if len(terms) == 3:
        c, b, a = map(to_sympy, terms)
        square = simplified(sympy.factor(b**2 - 4 * a * c))
        count = 2 if free_symbols([square]) else 1 + sign(square)
        root = sympy.sqrt(to_sympy(square))
        return [simplified((k * root - b) / (2 * a)) for k in (-1, 1)[:count]]
    norm = _norm(terms)
    roots = [real_root(norm.coeffs(), k) for k in range(len(real_roots(norm)))]
    return [x for x in roots if is_zero(sum(value * x**k for k, value in enumerate(terms)))]


def _norm(terms: list[Number]) -> Any:
    """Return a rational polynomial that has every root of one with algebraic coefficients."""
    images = embed(terms)
    if isinstance(images[0], flint.fmpq):
        return flint.fmpq_poly(images)
    context = flint.fmpq_mpoly_ctx.get(("theta", "x"), "lex")

    def lifted(polys: Iterable[Any]) -> Any:
        return context.from_dict(
            {(j, k): value for k, p in enumerate(polys) for j, value in enumerate(p.coeffs())}
        )

    norm = lifted(image.poly for image in images).resultant(lifted([images[0].field.modulus]), 0)
    return flint.fmpq_poly([norm[0, k] for k in range(norm.degrees()[1] + 1)])
