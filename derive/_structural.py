"""Families of schemes for M a + C v + f(d) = F(t), from their update equations.

Parameters may be numbers or sympy symbols. A weight α always belongs to the old value:
x[n+1−α] = (1 − α) x[n+1] + α x[n].
"""

import functools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from stepsmith.derive._stencil import checked_offsets, multistep
from stepsmith.methods import InputError, Multistep, SecondOrder, SingularStencilError, exact
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._conditions import taylor_weight
from stepsmith.methods._linear import solve
from stepsmith.methods._numbers import Number, Reader, free_symbols, sign, tidy
from stepsmith.methods._printing import shown
from stepsmith.methods._second_order import MAX_STATE
from stepsmith.methods._updates import Quantity, Update

_HALF = Fraction(1, 2)
_NEWMARK = """
    d[n+1] = d[n] + h v[n] + h^2 ((1/2 - beta) a[n] + beta a[n+1])
    v[n+1] = v[n] + h ((1 - gamma) a[n] + gamma a[n+1])
"""
_GENERALIZED_ALPHA = _NEWMARK + (
    "M ((1 - alpha_m) a[n+1] + alpha_m a[n]) + C ((1 - alpha_f) v[n+1] + alpha_f v[n])"
    " + f((1 - alpha_f) d[n+1] + alpha_f d[n]) = F(t[n+1] - alpha_f h)"
)
_COLLOCATION = (
    _NEWMARK
    + """
    a_theta = (1 - theta) a[n] + theta a[n+1]
    d_theta = d[n] + theta h v[n] + (theta h)^2 ((1/2 - beta) a[n] + beta a_theta)
    v_theta = v[n] + theta h ((1 - gamma) a[n] + gamma a_theta)
    M a_theta + C v_theta + f(d_theta) = (1 - theta) F(t[n]) + theta F(t[n+1])
"""
)
_INERTIA = "M (v[n+1] - v[n])/h + C (d[n+1] - d[n])/h"
_EDMC1 = f"""
    d[n+1] = d[n] + h ((1 + chi_2) v[n+1] + (1 - chi_2) v[n])/2
    {_INERTIA} + K ((1 + chi_1) d[n+1] + (1 - chi_1) d[n])/2 = F(t[n] + h/2)
"""
_EDMC2 = f"""
    d[n+1] = d[n] + h (v[n+1] + v_star)/2
    d_star = d[n] + alpha h (v_star - v[n+1])
    {_INERTIA} + K (d[n+1] + d_star)/2 = F(t[n] + h/2)
    M (v_star - v[n])/h + alpha K (d_star - d[n+1]) = 0
"""

_template = functools.cache(SecondOrder)


def _member(equations: str, name: str, digits: int | None = None, **values: Number) -> SecondOrder:
    return SecondOrder(_template(equations).subs(values)._updates, name=name, digits=digits)


def _name(family: str, **given: Any) -> str:
    """Name a member by the arguments that were given, as they were written."""
    values = {
        k: v if isinstance(v, float) else shown(exact(v)) for k, v in given.items() if v is not None
    }
    letters = {"alpha": "α", "alpha_m": "αm", "alpha_f": "αf", "beta": "β", "gamma": "γ"}
    letters |= {"theta": "θ", "chi_1": "χ₁", "chi_2": "χ₂", "rho_infinity": "ρ∞"}
    return f"{family} ({', '.join(f'{letters[key]} = {value}' for key, value in values.items())})"


def _is_below(value: Number, bound: Number) -> bool:
    return not free_symbols([value]) and sign(value - bound) < 0


def _radius(family: str, rho_infinity: Any, least: Number = 0, **parameters: Any) -> Number | None:
    """Return ρ∞ if that is what was given, after checking that exactly one choice was made."""
    given = [name for name, value in parameters.items() if value is not None]
    if rho_infinity is None:
        if not given:
            raise InputError(f"{family} needs {next(iter(parameters))} or rho_infinity.")
        return None
    if given:
        raise InputError(f"rho_infinity sets every parameter of {family}: leave out {given[0]}.")
    radius = Reader().number(rho_infinity, "rho_infinity")
    if _is_below(radius, least) or _is_below(-radius, -1):
        hint = "; generalized_alpha reaches down to 0" if least else ""
        raise InputError(
            f"rho_infinity of {family} lies in [{least}, 1], not {rho_infinity}{hint}."
        )
    return radius


def _alpha_scheme(
    name: str, alpha_m: Any, alpha_f: Any, beta: Any = None, gamma: Any = None
) -> SecondOrder:
    reader = Reader()
    m, f = reader.number(alpha_m, "alpha_m"), reader.number(alpha_f, "alpha_f")
    g = _HALF - m + f if gamma is None else reader.number(gamma, "gamma")
    b = (g + _HALF) ** 2 / 4 if beta is None else reader.number(beta, "beta")
    # Rounding matters only where given numbers must meet a relation that we did not impose.
    digits = None if beta is None and gamma is None else reader.digits
    return _member(_GENERALIZED_ALPHA, name, digits, alpha_m=m, alpha_f=f, beta=b, gamma=g)


def generalized_alpha(
    alpha_m: Any = None,
    alpha_f: Any = None,
    beta: Any = None,
    gamma: Any = None,
    *,
    rho_infinity: Any = None,
) -> SecondOrder:
    """Return a generalized-α scheme: Chung and Hulbert's for a given ρ∞, or any other.

    The balance is M a[n+1−αm] + C v[n+1−αf] + f(d[n+1−αf]) = F(t[n+1] − αf h), with Newmark's
    updates. By default γ = 1/2 − αm + αf, for order 2, and β = (γ + 1/2)²/4.

    >>> print(str(generalized_alpha(rho_infinity="1/2")).splitlines()[0])
    d[n+1] = d[n] + h v[n] + 4/9 h^2 a[n+1] + 1/18 h^2 a[n]
    """
    given = {"alpha_m": alpha_m, "alpha_f": alpha_f, "beta": beta, "gamma": gamma}
    p = _radius("generalized_alpha", rho_infinity, 0, **given)
    if p is not None:
        alpha_m, alpha_f = (2 * p - 1) / (p + 1), p / (p + 1)
    elif alpha_m is None or alpha_f is None:
        raise InputError("generalized_alpha needs both alpha_m and alpha_f, or rho_infinity.")
    name = _name("Generalized-α", **given, rho_infinity=rho_infinity)
    return _alpha_scheme(name, alpha_m, alpha_f, beta, gamma)


def newmark(beta: Any = None, gamma: Any = None, *, rho_infinity: Any = None) -> SecondOrder:
    """Return Newmark's scheme; γ is 1/2 unless given, and β is (γ + 1/2)²/4.

    β = 1/4 is the trapezoidal rule, 1/6 linear acceleration and 0 central differences.

    >>> newmark("1/4")
    Newmark (β = 1/4):
    d[n+1] = d[n] + h v[n] + 1/4 h^2 a[n+1] + 1/4 h^2 a[n]
    v[n+1] = v[n] + 1/2 h a[n+1] + 1/2 h a[n]
    M a[n+1] + C v[n+1] + f(d[n+1]) = F(t[n+1])
    """
    p = _radius("newmark", rho_infinity, beta=beta, gamma=gamma)
    name = _name("Newmark", beta=beta, gamma=gamma, rho_infinity=rho_infinity)
    return _alpha_scheme(name, 0, 0, beta, gamma if p is None else (3 - p) / (2 * (1 + p)))


def hht(alpha: Any = None, *, rho_infinity: Any = None) -> SecondOrder:
    """Return the scheme of Hilber, Hughes and Taylor, with α from 0 to 1/3.

    It is generalized-α with αm = 0 and αf = α, and has ρ∞ = (1 − α)/(1 + α). Much of the
    literature writes −α; a negative value is refused with a message that says so.
    """
    p = _radius("hht", rho_infinity, _HALF, alpha=alpha)
    value = Reader().number(alpha, "alpha") if p is None else (1 - p) / (1 + p)
    if _is_below(value, 0):
        positive = -alpha if isinstance(alpha, float) else shown(-value)
        raise InputError(
            f"HHT's alpha = {alpha} is in the other sign convention, α in [-1/3, 0]: here α "
            f"weights the old value and lies in [0, 1/3], so use alpha = {positive}."
        )
    if _is_below(-value, -_HALF):
        raise InputError(
            f"HHT is unstable for alpha = {alpha}: here α weights the old value and lies in "
            f"[0, 1/3]; if yours is in the convention [2/3, 1], use 1 - alpha."
        )
    return _alpha_scheme(_name("HHT", alpha=alpha, rho_infinity=rho_infinity), 0, value)


def wbz(alpha: Any = None, *, rho_infinity: Any = None) -> SecondOrder:
    """Return the scheme of Wood, Bossak and Zienkiewicz: αm = α, from −1 to 0, and αf = 0."""
    p = _radius("wbz", rho_infinity, alpha=alpha)
    value = Reader().number(alpha, "alpha") if p is None else (p - 1) / (p + 1)
    if _is_below(-value, 0):
        raise InputError(f"WBZ is unstable for alpha = {alpha}: here α = αm lies in [-1, 0].")
    return _alpha_scheme(_name("WBZ", alpha=alpha, rho_infinity=rho_infinity), value, 0)


def collocation_scheme(beta: Any, theta: Any, gamma: Any = None) -> SecondOrder:
    """Return Newmark's updates with the balance at t[n] + θh; γ is 1/2 by default."""
    reader = Reader()
    given = {"beta": beta, "theta": theta, "gamma": _HALF if gamma is None else gamma}
    values = {key: reader.number(value, key) for key, value in given.items()}
    if values["theta"] == 0:
        raise InputError("theta must not be zero.")
    name = _name("Collocation", beta=beta, theta=theta, gamma=gamma)
    return _member(_COLLOCATION, name, None if gamma is None else reader.digits, **values)


def wilson(theta: Any = Fraction(7, 5)) -> SecondOrder:
    """Return Wilson's θ scheme: collocation with a linear acceleration, β = 1/6."""
    return collocation_scheme(Fraction(1, 6), theta).named(_name("Wilson", theta=theta))


def edmc1(chi_1: Any = None, chi_2: Any = None, *, rho_infinity: Any = None) -> SecondOrder:
    """Return Armero and Romero's first-order energy-dissipative, momentum-conserving scheme.

    χ₁ dissipates potential energy and χ₂, by default the same, kinetic energy. Zero gives the
    energy–momentum scheme, of order 2. It runs on linear models and on central forces.
    """
    p = _radius("edmc1", rho_infinity, chi_1=chi_1, chi_2=chi_2)
    first = Reader().number(chi_1, "chi_1") if p is None else (1 - p) / (1 + p)
    second = first if chi_2 is None else Reader().number(chi_2, "chi_2")
    name = _name("EDMC-1", chi_1=chi_1, chi_2=chi_2, rho_infinity=rho_infinity)
    return _member(_EDMC1, name, chi_1=first, chi_2=second)


def edmc2(alpha: Any) -> SecondOrder:
    """Return the linear form of the second-order EDMC scheme; α > 0 sets where damping begins."""
    value = Reader().number(alpha, "alpha")
    return _member(_EDMC2, _name("EDMC-2", alpha=alpha), alpha=value)


def second_order_multistep(
    states: Iterable[Any], accelerations: Iterable[Any], *, name: str | None = None
) -> SecondOrder:
    """Derive the formula for d(1) from d and h²·a at the given whole offsets.

    Offsets are those of `multistep`. The velocity is the slope of the same polynomial, so the
    scheme keeps its order with damping.

    >>> print(second_order_multistep([0, -1], [1, 0, -1]))
    d[n+1] = 2 d[n] - d[n-1] + 1/12 h^2 a[n+1] + 5/6 h^2 a[n] + 1/12 h^2 a[n-1]
    v[n+1] = d[n]/h - d[n-1]/h + 3/8 h a[n+1] + 13/12 h a[n] + 1/24 h a[n-1]
    M a[n+1] + C v[n+1] + f(d[n+1]) = F(t[n+1])
    """
    stencil = {
        "d": checked_offsets(states, "states"),
        "a": checked_offsets(accelerations, "accelerations"),
    }
    if any(s not in range(1 - MAX_STATE, 1 + (x == "a")) for x in stencil for s in stencil[x]):
        raise InputError(
            f"Offsets must be whole numbers down to {1 - MAX_STATE}: up to 0 in states, "
            "and up to 1 in accelerations."
        )
    if len(stencil["d"]) < 2 or not stencil["a"]:
        raise SingularStencilError("The stencil needs at least two states and one acceleration.")
    data = [Quantity(letter, int(s)) for letter, offsets in stencil.items() for s in offsets]
    powers = range(len(data))
    matrix = [[taylor_weight(q, x.level, x.offset) for x in data] for q in powers]
    updates = []
    for new in (Quantity("d", 1), Quantity("v", 1)):
        weights = solve(matrix, [taylor_weight(q, new.level, 1) for q in powers])
        if weights is None:
            raise SingularStencilError("The stencil is singular: it determines no polynomial.")
        updates.append(Update(((new, 1), *((x, -w) for x, w in zip(data, weights, strict=True)))))
    return SecondOrder([*updates, "M a[n+1] + C v[n+1] + f(d[n+1]) = F(t[n+1])"], name=name)


def stormer(steps: int = 2) -> SecondOrder:
    """Derive Störmer's explicit formula with this many steps; 2 is central differences."""
    count = whole_number(steps, "steps", 2, MAX_STATE - 2)
    past = range(0, -count, -1) if count > 2 else [0]
    return second_order_multistep([0, -1], past, name=f"Störmer{steps}")


def numerov() -> SecondOrder:
    """Derive Numerov's implicit two-step formula, of order 4."""
    return second_order_multistep([0, -1], [1, 0, -1], name="Numerov")


def houbolt() -> SecondOrder:
    """Derive Houbolt's scheme: v and a are those of the cubic through the last four d."""
    return second_order_multistep([0, -1, -2], [1], name="Houbolt")


def bdf_alpha(alpha: Any = None, *, rho_infinity: Any = None) -> Multistep:
    """Derive the two-step formula of order 2 whose right side is h ((1 + α) f[n+1] − α f[n]).

    It is A-stable for α ≥ −1/2, with ρ∞ = |α/(1 + α)|: 0 is BDF2 and −1/2 the trapezoidal rule.
    A given ρ∞ takes the negative α, which damps low frequencies less than the positive one.

    >>> bdf_alpha(rho_infinity="1/2")
    BDF-α (ρ∞ = 1/2): y[n+1] = 8/7 y[n] - 1/7 y[n-1] + 4/7 h f[n+1] + 2/7 h f[n]
    """
    p = _radius("bdf_alpha", rho_infinity, alpha=alpha)
    value = Reader().number(alpha, "alpha") if p is None else -p / (1 + p)
    offsets, sigma = (-1, 0, 1), (0, -value, 1 + value)
    rho = solve(
        [[taylor_weight(q, 0, s) for s in offsets] for q in range(3)],
        [
            tidy(sum(w * taylor_weight(q, 1, s) for w, s in zip(sigma, offsets, strict=True)))
            for q in range(3)
        ],
    )
    if rho is None or rho[-1] == 0:
        raise InputError(f"BDF-α has no term in the new state at alpha = {alpha}.")
    return Multistep(rho, sigma, name=_name("BDF-α", alpha=alpha, rho_infinity=rho_infinity))


def park() -> Multistep:
    """Derive Park's three-step formula: the mean of BDF2's and BDF3's estimates of y'.

    >>> park()
    Park: y[n+1] = 3/2 y[n] - 3/5 y[n-1] + 1/10 y[n-2] + 3/5 h f[n+1]
    """
    two, three = (multistep(range(0, -steps, -1), [1]) for steps in (2, 3))
    pairs = zip((0, *two.rho), three.rho, strict=True)
    rho = [(a / two.sigma[-1] + b / three.sigma[-1]) / 2 for a, b in pairs]
    return Multistep(rho, [0, 0, 0, 1], name="Park")
