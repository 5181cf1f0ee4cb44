"""Named composite schemes, for any number of steps. Each is a call of `composite` or `blend`."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stepsmith.derive._composite import blend, composite
from stepsmith.derive._families import a_bdf_predictor, enright, ndf, sdbdf, step_count
from stepsmith.derive._free import formula
from stepsmith.derive._stencil import adams_bashforth, adams_moulton, bdf
from stepsmith.methods import Composite, InputError, Multistep, exact
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._conditions import condition
from stepsmith.methods._numbers import Number, approximation, from_sympy, to_sympy

_PREDICTORS = {"BDF": bdf, "NDF": ndf}
_STEMS = {("BDF", "BDF"): "BDF", ("BDF", "NDF"): "BNDF", ("NDF", "BDF"): "NBDF"}


def abm(order: int, *, mode: str = "PECE", corrections: int = 1) -> Composite:
    """Derive the Adams–Bashforth–Moulton pair whose formulas both have this order.

    >>> abm(2)
    ABM2:
    Y1[n+1] = y[n] + 3/2 h f[n] - 1/2 h f[n-1]
    y[n+1] = y[n] + 1/2 h f(Y1) + 1/2 h f[n]
    """
    method = composite(
        adams_bashforth(order), adams_moulton(order), mode=str(mode), corrections=corrections
    )
    options = [mode] * (mode != "PECE") + [f"{corrections} corrections"] * (corrections > 1)
    return method.named(f"ABM{order}" + _in_brackets(options))


def ebdf(steps: int, *, predictors: Any = "BDF", mode: str = "plain") -> Composite:
    """Derive Cash's extended BDF, of order steps + 1: its corrector also reads f(2).

    `predictors` is "BDF", "NDF" or a formula, or a pair of these for y(1) and y(2). The schemes
    with NDFs are Alberdi Celaya's. `mode` is as in `composite`.

    >>> ebdf(2, predictors=("NDF", "BDF")).name
    'ENBDF2'
    """
    k = step_count(steps)
    pair = _pair(predictors, k)
    method = composite(pair, formula(range(1 - k, 1), [1, 2]), mode=str(mode))
    prefix = "E" if mode.lower() == "plain" else "ME"
    options = [mode] * (mode.lower() not in ("plain", "modified"))
    first, second = (next((n for n, f in _PREDICTORS.items() if f(k) == p), "") for p in pair)
    if first and second:
        stem = _STEMS.get((first, second), "NDF")
    else:
        stem, options = "BDF", _names(pair) + options
    return method.named(f"{prefix}{stem}{k}{_in_brackets(options)}")


def mebdf(steps: int, *, predictors: Any = "BDF") -> Composite:
    """Derive Cash's modified extended BDF: `ebdf` in the mode "modified".

    >>> mebdf(1)
    MEBDF1:
    Y1[n+1] = y[n] + h f(Y1)
    Y2[n+2] = Y1 + h f(Y2)
    y[n+1] = y[n] + h f[n+1] - 1/2 h f(Y2) + 1/2 h f(Y1)
    """
    return ebdf(steps, predictors=predictors, mode="modified")


def a_ebdf(
    steps: int, a: Any = None, *, rho_infinity: Any = None, mode: str = "plain"
) -> Composite:
    """Derive the extended BDF with A-BDF predictors. Its order is steps + 1 for every `a`.

    A rational `rho_infinity` from 0 to 1 chooses `a` instead: the value nearest below 0 with that
    damping. With two or three steps the scheme is then A-stable, in each mode. With more, `a`
    is cut to twelve decimals, which keeps the analysis quick.

    >>> from stepsmith import stability
    >>> stability.rho_infinity(a_ebdf(2, "-11/10"))
    0.22
    >>> stability.rho_infinity(a_ebdf(2, rho_infinity="1/2"))
    0.5
    """
    if (a is None) == (rho_infinity is None):
        raise InputError("a_ebdf takes either a or rho_infinity.")
    label = f"ρ∞ = {exact(rho_infinity)}" if a is None else str(exact(a))
    a = _with_damping(steps, exact(rho_infinity), mode) if a is None else a
    method = ebdf(steps, predictors=a_bdf_predictor(steps, a), mode=mode)
    options = [label] + [mode] * (mode.lower() != "plain")
    return method.named(f"A-EBDF{steps}{_in_brackets(options)}")


def _with_damping(steps: int, radius: Number, mode: str) -> Number:
    import sympy

    if not (isinstance(radius, Fraction) and 0 <= radius <= 1):
        raise InputError(f"rho_infinity must be a rational number from 0 to 1, not {radius}.")
    a = sympy.Symbol("a")
    *_, lower, top = a_ebdf(steps, a, mode=mode).characteristic_polynomial().coefficients
    if top[-1] == 0:
        raise InputError(f"In {mode} mode the scheme is explicit, so ρ∞ is infinite.")
    # One root stays away from zero as z → ∞.
    equation = sympy.numer(sympy.cancel((lower[-1] / top[-1]) ** 2 - to_sympy(radius) ** 2))
    found = from_sympy([root for root in sympy.real_roots(equation) if root <= 0][-1])
    return found if steps <= 3 else Fraction(int(approximation(found, 30) * 10**12), 10**12)


def sdmm(steps: int, *, predictors: Any = None) -> Composite:
    """Derive the second-derivative scheme of Hojjati and others, of order steps + 2.

    Its corrector reads f(1), g(1) and g(2). The predictors are SDBDF, unless given as in `ebdf`.

    >>> sdmm(2).stages[-1].formula.delta[-2:]
    (Fraction(-34, 87), Fraction(4, 87))
    """
    k = step_count(steps)
    corrector = formula(range(1 - k, 1), [1], [1, 2])
    return _with_predictors(f"SDMM{k}", corrector, sdbdf(k), predictors)


def e2bd(steps: int, variant: int = 1, *, predictors: Any = None) -> Composite:
    """Derive Cash's extended second-derivative scheme, of order steps + 3.

    Its corrector is an Adams formula that also reads f(2) and g(1), and in `variant` 1 g(2) as
    well. The predictors are Enright's, unless given as in `ebdf`.

    >>> e2bd(3, 2).name
    'E2BD2-3'
    """
    k, variant = step_count(steps), whole_number(variant, "variant", 1, 2)
    corrector = formula({0: 1}, range(1 - k, 3), [1, 2] if variant == 1 else [1])
    return _with_predictors(f"E2BD{variant}-{k}", corrector, enright(k), predictors)


def blended(steps: int, weight: Any = None) -> Composite:
    """Derive Skeel and Kong's blend of Adams–Moulton and the BDF, of order steps + 1.

    Without a `weight` it takes the one that cancels the oldest point on y' = λy, which leaves
    the stability of Enright's formula with one step fewer.

    >>> blended(3).stages[0].blend_weight
    Fraction(1, 8)
    """
    k = step_count(steps)
    name = f"Blended{k}" if weight is None else f"Blended{k}({exact(weight)})"
    if weight is None:
        weight = -k * condition(adams_moulton(k), k + 1)
    return blend(adams_moulton(k + 1), bdf(k), weight, name=name)


def _pair(predictors: Any, steps: int) -> list[Any]:
    several = isinstance(predictors, Iterable) and not isinstance(predictors, str)
    given = listed(predictors, "predictors") if several else [predictors] * 2
    if len(given) != 2 or any(isinstance(p, str) and p.upper() not in _PREDICTORS for p in given):
        raise InputError("predictors must be 'BDF', 'NDF' or a formula, or a pair of these.")
    return [_PREDICTORS[p.upper()](steps) if isinstance(p, str) else p for p in given]


def _with_predictors(name: str, corrector: Multistep, usual: Multistep, given: Any) -> Composite:
    pair = _pair(usual if given is None else given, usual.steps)
    method = composite(pair, corrector, mode="plain")
    return method.named(name + _in_brackets([] if given is None else _names(pair)))


def _names(predictors: list[Any]) -> list[str]:
    return list(dict.fromkeys(getattr(p, "name", None) or "own predictor" for p in predictors))


def _in_brackets(options: list[str]) -> str:
    return f"({', '.join(options)})" if options else ""
