"""The roots at infinite frequency, in closed form."""

from typing import Any

from stepsmith.methods import Method, NotApplicableError
from stepsmith.methods._method import require_method


def roots_at_infinity(method: Method) -> tuple[Any, ...]:
    """Return the limits of the roots as z → ∞, as sympy values; an unbounded root is `zoo`.

    Roots that are zero for every z are left out. The method may have free parameters.

    >>> import sympy
    >>> from stepsmith import derive
    >>> roots_at_infinity(derive.wbz(rho_infinity=sympy.Symbol("p")))
    (0, -p, -p)
    """
    import sympy

    rows = list(require_method(method).characteristic_polynomial().coefficients)
    while all(value == 0 for value in rows[0]):
        del rows[0]
    root = sympy.Dummy()
    top = sympy.numer(sympy.together(sum(row[-1] * root**j for j, row in enumerate(rows))))
    found: list[Any] = []
    for factor, count in sympy.factor_list(top, root, extension=not method.free_symbols or None)[1]:
        poly = sympy.Poly(factor, root)
        if poly.degree() > 2 and not (poly.domain.is_ZZ or poly.domain.is_QQ):
            raise NotApplicableError(
                "The roots at infinity have no short closed form; with rational values for the "
                "parameters they are found exactly."
            )
        roots = poly.all_roots() if poly.degree() > 2 else sympy.roots(poly, multiple=True)
        found += [sympy.factor(value) for value in roots] * count
    found.sort(key=sympy.default_sort_key)
    return (*found, *[sympy.zoo] * (len(rows) - 1 - len(found)))


def symbolic_rho_infinity(method: Method) -> Any:
    import sympy

    return sympy.Max(*map(sympy.Abs, set(roots_at_infinity(method))))
