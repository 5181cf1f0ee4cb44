"""Exact numbers as text that the restricted parser reads back, and as LaTeX."""

import functools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stepsmith.methods._numbers import Number, approximation


@functools.cache
def _printer(term_order: str | None) -> Any:
    import sympy
    from sympy.printing.str import StrPrinter

    @functools.lru_cache(maxsize=512)
    def print_root(printer: Any, root: Any) -> str:
        polynomial = root.poly.as_expr(sympy.Symbol("x"))
        return f"rootof({_printer(None).doprint(polynomial)}, {root.index})"

    def print_cotangent(printer: Any, value: Any) -> str:
        return f"(1/tan({printer.doprint(value.args[0])}))"

    hooks = {"_print_ComplexRootOf": print_root, "_print_cot": print_cotangent}
    return type("CoefficientPrinter", (StrPrinter,), hooks)({"order": term_order})


def text(value: Number) -> str:
    """Return text that `exact` reads back as the same number."""
    if isinstance(value, Fraction | int):
        return str(value)
    import sympy

    # Sorting the terms evaluates them, which is very slow for the root of a polynomial.
    return str(_printer("none" if value.has(sympy.CRootOf) else None).doprint(value))


def decimal_text(value: Number, digits: int) -> str:
    """Return `value` correctly rounded to at most `digits` significant digits."""
    import decimal

    rational = approximation(value, digits + 30)
    context = decimal.Context(prec=digits)
    return format(context.divide(rational.numerator, rational.denominator), "g")


def shown(value: Number, digits: int | None = None, *, as_latex: bool = False) -> str:
    """Return a number for reading: a decimal if it came from decimals, and else exact."""
    if isinstance(value, Fraction | int):
        if digits is not None:
            return decimal_text(value, digits + 1)
        if as_latex and value.denominator != 1:
            minus = "-" if value < 0 else ""
            return rf"{minus}\frac{{{abs(value.numerator)}}}{{{value.denominator}}}"
    elif as_latex:
        import sympy

        return str(sympy.latex(value))
    return text(value)


def combination(
    terms: Iterable[tuple[Number, str]], digits: int | None = None, *, as_latex: bool = False
) -> str:
    """Write the sum of coefficient × label, without zero terms or factors of one.

    >>> combination([(Fraction(4, 3), "y[n]"), (Fraction(-1), "y[n-1]"), (Fraction(0), "f")])
    '4/3 y[n] - y[n-1]'
    """
    result = ""
    for value, label in terms:
        if value == 0:
            continue
        rational = isinstance(value, Fraction | int)
        negative = value < 0 if rational else value.could_extract_minus_sign()
        size = -value if negative else value
        factor = shown(size, digits, as_latex=as_latex)
        if not rational and size.is_Add:
            factor = rf"\left({factor}\right)" if as_latex else f"({factor})"
        term = label if size == 1 and label else f"{factor} {label}".rstrip()
        result += (" - " if negative else " + ") + term if result else "-" * bool(negative) + term
    return result or "0"
