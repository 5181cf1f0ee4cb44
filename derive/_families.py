"""Named families of formulas, for any number of steps and numeric or symbolic parameters."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stepsmith.derive._free import Pattern, fitted
from stepsmith.methods import InputError, Multistep, exact
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._multistep import MAX_STEPS
from stepsmith.methods._numbers import is_zero

_ZERO, _ONE = Fraction(0), Fraction(1)
# Shampine and Reichelt's choice; beyond four steps they keep the BDF.
_STANDARD_KAPPA = {1: "-37/200", 2: "-1/9", 3: "-823/10000", 4: "-83/2000"}


def _each(derivative: int, offsets: Iterable[int]) -> list[Pattern]:
    """Return one free coefficient for each offset."""
    return [{(derivative, Fraction(offset)): _ONE} for offset in offsets]


def step_count(steps: Any) -> int:
    return whole_number(steps, "steps", 1, MAX_STEPS - 3)


def ndf(steps: int, kappa: Any = None) -> Multistep:
    """Derive the numerical differentiation formula Σ ∇^j y / j = h f + κ γ_k ∇^(k+1) y.

    The order is k = `steps`, and it reads one more past state than the BDF. Without `kappa`,
    κ is the choice of Shampine and Reichelt, which is 0 from five steps on.

    >>> ndf(2)
    NDF2: y[n+1] = 3/2 y[n] - 3/5 y[n-1] + 1/10 y[n-2] + 3/5 h f[n+1]
    """
    k = step_count(steps)
    value = exact(_STANDARD_KAPPA.get(k, 0) if kappa is None else kappa)
    if is_zero(value - 1):
        raise InputError("With kappa = 1 the new state drops out of the formula.")
    harmonic = sum(Fraction(1, j) for j in range(1, k + 1))
    fixed: Pattern = {(1, _ONE): _ONE, (0, Fraction(-k)): (-1) ** k * value * harmonic}
    name = f"NDF{k}" if kappa is None else f"NDF{k}({value})"
    return fitted(fixed, _each(0, range(1 - k, 2)), name)


def a_bdf(steps: int, a: Any) -> Multistep:
    """Derive Fredebeul's A-BDF: the BDF less `a` times the explicit BDF, of order `steps`.

    Its right side is h (f(1) − a f(0)), so ρ∞ = |a|.

    >>> a_bdf(1, -1)
    A-BDF1(-1): y[n+1] = y[n] + 1/2 h f[n+1] + 1/2 h f[n]
    """
    if is_zero(exact(a) - 1):
        raise InputError("With a = 1 the weights of f sum to zero, so A-BDF cannot converge.")
    return a_bdf_predictor(steps, a)


def a_bdf_predictor(steps: int, a: Any) -> Multistep:
    """Derive A-BDF for any `a`: a predictor need not converge on its own."""
    k, value = step_count(steps), exact(a)
    fixed: Pattern = {(1, _ONE): _ONE, (1, _ZERO): -value}
    return fitted(fixed, _each(0, range(1 - k, 2)), f"A-BDF{k}({value})")


def enright(steps: int) -> Multistep:
    """Derive Enright's formula: Adams–Moulton with y'' at the new point, of order steps + 2.

    >>> enright(1)
    Enright1: y[n+1] = y[n] + 2/3 h f[n+1] + 1/3 h f[n] - 1/6 h^2 g[n+1]
    """
    k = step_count(steps)
    free = _each(1, range(1 - k, 2)) + _each(2, [1])
    return fitted({(0, _ONE): _ONE, (0, _ZERO): -_ONE}, free, f"Enright{k}")


def sdbdf(steps: int, b: Any = 0, c: Any = 0) -> Multistep:
    """Derive the second-derivative BDF, of order steps + 1.

    `b` and `c` give the two-parameter family of Ismail and Ibrahim, whose right side is
    β h (f(1) − b f(0)) + δ h² (g(1) − c g(0)).

    >>> sdbdf(2)
    SDBDF2: y[n+1] = 8/7 y[n] - 1/7 y[n-1] + 6/7 h f[n+1] - 2/7 h^2 g[n+1]
    """
    k, b, c = step_count(steps), exact(b), exact(c)
    free = _each(0, range(1 - k, 1))
    free += [{(1, _ONE): _ONE, (1, _ZERO): -b}, {(2, _ONE): _ONE, (2, _ZERO): -c}]
    name = f"SDBDF{k}" if b == 0 and c == 0 else f"SDBDF{k}({b}, {c})"
    return fitted({(0, _ONE): _ONE}, free, name)
