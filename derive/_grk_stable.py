"""GRK methods with a prescribed stability function."""

import contextlib
import itertools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, TypeAlias, cast

import flint

from stepsmith import stability
from stepsmith.derive._grk import grk
from stepsmith.derive._grk_rational import in_s, over
from stepsmith.methods import (
    GRK,
    CharacteristicPolynomial,
    GRKWeight,
    InputError,
    NotApplicableError,
    exact,
)
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._balls import real_root, real_roots
from stepsmith.methods._field import embed, unembed
from stepsmith.methods._grk import SCALAR, SECOND_ORDER, SEPARATED, require_setting
from stepsmith.methods._grk_algebra import Scalars
from stepsmith.methods._grk_linear import linear_letters
from stepsmith.methods._grk_order import MAX_ORDER, grk_order
from stepsmith.methods._grk_weight import (
    MAX_STAGES,
    MAX_WORD,
    PHI,
    word_product,
    word_sum,
    word_weight,
)
from stepsmith.methods._linear import solve
from stepsmith.methods._numbers import (
    Number,
    Reader,
    free_symbols,
    is_zero,
    tidy,
    to_float,
    to_sympy,
    tolerance_for,
)

MAX_POWER = 9

Words: TypeAlias = Mapping[str, Any]


def grk_from_stability(
    function: Any,
    *,
    stages: int = 2,
    setting: str = SEPARATED,
    order: int | None = None,
    given: Mapping[Any, Any] | None = None,
    name: str | None = None,
) -> GRK:
    """Return a method whose stability function is R(z): a rational function of z, or "exp".

    With two stages the weight is (R(s) − 1)/s. With more, the terms in t come from `grk`, which
    also reads `given`. The order is by default the highest that R and the stages allow, and the
    error is minimal if R has accuracy to spare. In the "separated" setting every denominator is
    a power of that of R, so one factorisation of each pole serves the whole step.

    >>> grk_from_stability("(1 + z/2)/(1 - z/2)")
    G2 = 2/3
    G3 = (1) / (1 - 1/2 s)
    """
    import sympy

    reader, s = Reader(["z"]), sympy.Symbol("s")
    if isinstance(function, str) and function.replace(" ", "") in ("exp", "exp(z)"):
        function = sympy.exp(s)
    factor = in_s(reader.number(function, "The stability function"), "z")
    if factor == sympy.exp(s):
        weight = GRKWeight(functions={PHI: 1})
    elif not factor.is_rational_function(s):
        raise InputError("The stability function must be rational in z, or be exp(z).")
    elif (start := sympy.cancel(factor).subs(s, 0)).has(sympy.zoo) or not is_zero(start - 1):
        raise InputError("The stability function must be 1 at z = 0.")
    else:
        weight = GRKWeight((factor - 1) / s)
    return _method(weight, stages, setting, order, given, name, reader.digits)


def grk_pade(
    numerator: int,
    denominator: int,
    *,
    stages: int = 2,
    setting: str = SEPARATED,
    name: str | None = None,
) -> GRK:
    """Return `grk_from_stability` of the Padé approximant of e^z with these degrees.

    >>> grk_pade(1, 2).weights[-1]
    (1 - 1/6 s) / (1 - 2/3 s + 1/6 s^2)
    """
    k = whole_number(numerator, "numerator", 0, MAX_WORD // 2)
    j = whole_number(denominator, "denominator", 0, MAX_WORD // 2)
    top, bottom = (
        [sign**i * Fraction(math.comb(n, i), math.perm(k + j, i)) for i in range(n + 1)]
        for sign, n in ((1, k), (-1, j))
    )
    difference = [p - q for p, q in itertools.zip_longest(top, bottom, fillvalue=0)]
    return _method(GRKWeight(difference[1:], bottom), stages, setting, name=name)


def grk_single_pole(
    power: int,
    *,
    l_stable: bool = True,
    stages: int = 2,
    setting: str = SEPARATED,
    root: int | None = None,
    name: str | None = None,
) -> GRK:
    """Return `grk_from_stability` of R = P/(1 − az)^power, which needs one real LU a step.

    P is the Taylor polynomial of (1 − az)^power e^z of degree `power` − 1, or of degree `power`
    if not `l_stable`, and a makes its next coefficient vanish. Of the A-stable choices of a, that
    with the least error constant is taken; `root` picks any instead, from 0 for the smallest.

    >>> grk_single_pole(2, l_stable=False).weights[-1].denominator
    (('', Fraction(1, 1)), ('2', -1/2 - sqrt(3)/6))
    """
    power = whole_number(power, "power", 1, MAX_POWER)
    size = power + (not l_stable)

    def taylor(k: int) -> list[Fraction]:
        """Return the coefficient of z^k as a polynomial in a."""
        return [
            Fraction((-1) ** i * math.comb(power, i), math.factorial(k - i)) for i in range(k + 1)
        ]

    def at(k: int, a: Any) -> Any:
        return sum(a**i * c.numerator / c.denominator for i, c in enumerate(taylor(k)))

    def rows(a: Any) -> tuple[list[Any], list[Any]]:
        bottom = [math.comb(power, k) * (-a) ** k for k in range(power + 1)]
        return [at(k, a) for k in range(power + 1)], bottom

    def is_a_stable(a: Any) -> bool:
        top, bottom = rows(a)
        table = [[unembed(-c) for c in top], list(map(unembed, bottom))]
        return stability.is_a_stable(CharacteristicPolynomial(table))

    equation = [int(c * math.factorial(size)) for c in taylor(size)]
    count = len(real_roots(flint.fmpz_poly(equation)))
    wanted = range(count) if root is None else [whole_number(root, "root", 0, count - 1)]
    poles = [embed([real_root(equation, index)])[0] for index in wanted]
    poles.sort(key=lambda a: abs(float(at(size + 1, a))))
    pole = next((a for a in poles if root is not None or is_a_stable(a)), None)
    if pole is None:
        raise NotApplicableError(
            f"No such function of power {power} is A-stable; choose one of the {count} with root."
        )
    difference = [unembed(p - q) for p, q in zip(*rows(pole), strict=True)]
    weight = GRKWeight(difference[1:], [1, unembed(-pole)], power=power)
    return _method(weight, stages, setting, name=name)


def grk_lw(alpha: Any, beta: Any, *, node: Any = "2/3", name: str | None = None) -> GRK:
    """Return GRK2-LW(α, β), with G = (1 − αs/2)/(1 − (1 + α)s/2 + (α + β)s²/4).

    It has order 2, or 3 if β = 1/3 and the node is 2/3. It is A-stable for α, β ≥ 0 and
    L-stable for α = β > 0 (Álvarez López, 2002). The parameters may be symbols.

    >>> grk_lw("1/3", "1/3") == grk_pade(1, 2)
    True
    """
    alpha, beta = (to_sympy(exact(value)) for value in (alpha, beta))
    weight = GRKWeight([1, -alpha / 2], [1, -(1 + alpha) / 2, (alpha + beta) / 4])
    return GRK([exact(node), weight], name=name)


def _method(
    linear: GRKWeight,
    stages: int,
    setting: str,
    order: int | None = None,
    given: Mapping[Any, Any] | None = None,
    name: str | None = None,
    digits: int | None = None,
) -> GRK:
    """Return a method whose last weight is `linear` on linear equations."""
    if require_setting(setting) == SECOND_ORDER:
        raise InputError("A method for y'' = f(y) is prescribed by grk_from_oscillator.")
    stages = whole_number(stages, "stages", 2, MAX_STAGES)
    accuracy = _linear_order(linear, digits)
    if accuracy == 0:
        raise InputError("The stability function must be 1 + z + O(z²), or no method converges.")
    if order is not None and whole_number(order, "order") > accuracy:
        raise NotApplicableError(f"R agrees with e^z to order {accuracy} only, not {order}.")
    base = _polynomial_method(stages, setting, order, accuracy, given)
    limit = min(accuracy - 1, grk_order(base, base.setting, None))
    inner = base.weights[:-1]
    if base.setting == SEPARATED and len(linear.denominator) > 1:
        inner = tuple(_bounded(weight, linear) for weight in inner)
    last = linear if stages == 2 else _completed(linear, base, limit)
    return GRK([*inner, last], setting=setting, name=name, digits=digits)


def _linear_order(weight: GRKWeight, digits: int | None) -> int:
    scalars = Scalars(weight._numbers())
    series, margin = weight._taylor(scalars, MAX_ORDER), tolerance_for(digits)
    for k in range(MAX_ORDER):
        miss = scalars.lower(series.get("2" * k, 0) * math.factorial(k + 1) - scalars.one)
        if not is_zero(miss) and (
            not margin or free_symbols([miss]) or abs(to_float(miss)) > margin
        ):
            return k
    return MAX_ORDER


def _polynomial_method(
    stages: int, setting: str, order: int | None, accuracy: int, given: Any
) -> GRK:
    def of_order(wanted: int) -> GRK:
        minimal = accuracy > wanted
        return cast(GRK, grk(stages, wanted, setting=setting, minimal_error=minimal, given=given))

    for wanted in range(min(accuracy, 2 * stages - 1), 1, -1) if order is None else ():
        with contextlib.suppress(NotApplicableError):
            return of_order(wanted)
    return of_order(order or 1)


def _bounded(weight: GRKWeight, linear: GRKWeight) -> GRKWeight:
    """Give the weight of a stage just enough of the poles of R to be bounded at infinity."""
    heaviest = max(word_weight(word) for word, _ in weight.numerator)
    power = -(-heaviest // len(linear.denominator[-1][0]))
    if not power:
        return weight
    return over(
        weight, GRKWeight(1, dict(linear.denominator), power=power), heaviest, commute=False
    )


def _completed(linear: GRKWeight, base: GRK, limit: int) -> GRKWeight:
    """Add to `linear` terms that vanish on linear equations, and give it the series of `base`."""
    scalars, scalar = Scalars([*linear._numbers(), *base._numbers()]), base.setting == SCALAR
    letters = linear_letters(base, scalars)
    linear_values = {
        letter: {"2" * k: c for k, c in enumerate(value.top)} for letter, value in letters.items()
    }

    def times(first: Words, second: Words, heaviest: float = math.inf) -> Words:
        return word_product(first, second, heaviest, commute=scalar)

    def nonlinear_part(polynomial: Words) -> Words:
        for word, value in list(polynomial.items()):
            term: Words = {"": -value}
            for letter in word:
                term = times(term, linear_values.get(letter, {}))
            polynomial = word_sum(polynomial, term)
        return polynomial

    def lowered(polynomial: Words) -> dict[str, Number]:
        return {word: scalars.lower(value) for word, value in polynomial.items()}

    top, series = scalars.lift(linear.numerator), base.weights[-1]._taylor(scalars, limit)
    bottom: Words = {"": scalars.one}
    for _ in range(linear.power):
        bottom = times(bottom, scalars.lift(linear.denominator))
    if scalar and base.stages == 3 and len(bottom) > 1 and limit >= 3:
        departure = nonlinear_part({"3": scalars.one})
        # Adding −s·x to the denominator for the highest term x of the numerator makes
        # G ≈ −1/s where t is far from its linear value, so a stiff step damps there too.
        terms = [times({"2" * k: 1}, departure) for k in range(limit - 1)]
        changes: list[tuple[Words, Words]] = [(term, {}) for term in terms[:-2]]
        changes += [({}, term) for term in terms[:-1]]
        changes.append((terms[-2], times({"2": -1}, terms[-2])))
        defects = [
            lowered(word_sum(above, times(below, times({"": -1}, series), limit)))
            for above, below in [(top, bottom), *changes]
        ]
        words = ["2" * k + "3" * n for n in (1, 2) for k in range(limit - 2 * n + 1)]
        matrix = [[defect.get(word, 0) for defect in defects[1:]] for word in words]
        sizes = solve(matrix, [-defects[0].get(word, 0) for word in words])
        if sizes is not None:
            parts = [lowered(top), lowered(bottom)]
            for size, change in zip(sizes, changes, strict=True):
                added = (times({"": size}, lowered(part)) for part in change)
                parts = list(map(word_sum, parts, added))
            return GRKWeight(*({word: tidy(c) for word, c in part.items()} for part in parts))
    top = word_sum(top, nonlinear_part(times(bottom, series, limit)))
    named = dict(linear.functions)
    return GRKWeight(lowered(top), dict(linear.denominator), power=linear.power, functions=named)
