"""The stability function R = P/Q of a tableau."""

import functools
import random
from fractions import Fraction

import flint

from stepsmith.methods._numbers import Number
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._runge_kutta import RungeKutta
from stepsmith.methods._scalars import Functions, Matrix, Scalars, Vector, dot, short_fraction
from stepsmith.methods._tableau import tableau
from stepsmith.methods._univariate import divide, gcd, trimmed


def used_stages(method: RungeKutta) -> list[int]:
    """List the stages on which the new state depends."""
    used = [i for i, weight in enumerate(method.b) if weight != 0]
    for i in used:
        used += [j for j, value in enumerate(method.a[i]) if value != 0 and j not in used]
    return sorted(used)


@functools.lru_cache(maxsize=256)
def characteristic_polynomial(
    method: RungeKutta, tolerance: float | None
) -> CharacteristicPolynomial:
    """Return Q(z) ζ − P(z), without the factors that P and Q share."""
    used = used_stages(method)
    with tableau(method, tolerance) as found, flint.ctx.workprec(flint.ctx.prec + 16 * len(used)):
        numbers = found.scalars
        a, b = [[found.a[i][j] for j in used] for i in used], [found.b[i] for i in used]
        triangular = all(method.a[i][j] == 0 for i in used for j in used if j > i)
        if numbers.tolerance is None:
            top, bottom = _in_lowest_terms(numbers, *_polynomials(numbers, a, b, triangular))
        else:
            top, bottom = _without_noise(numbers, numbers.tolerance, a, b, triangular)
        return CharacteristicPolynomial([[-value for value in top], bottom], numbers.tolerance)


def _polynomials(numbers: Scalars, a: Matrix, b: Vector, triangular: bool) -> list[Vector]:
    """Return P and Q = det(I − zA), from the constant term up."""
    size, zero, one = len(b), numbers.ratio(0), numbers.ratio(1)
    if not size:
        return [[one], [one]]
    times_a = numbers.linear_map(a)

    def moments(left: Vector, right: Vector) -> Vector:
        found = []
        for _ in range(size):
            found.append(dot(left, right))
            right = times_a(right)
        return found

    bottom = [one]
    if triangular:
        for i in range(size):
            bottom = [
                x - a[i][i] * y for x, y in zip([*bottom, zero], [zero, *bottom], strict=True)
            ]
    elif numbers.matrix_type:
        bottom = numbers.matrix_type(a).charpoly().coeffs()[::-1]
    else:
        units = [[one if i == j else zero for j in range(size)] for i in range(size)]
        traces = [sum(terms) for terms in zip(*map(moments, a, units), strict=True)]
        for k in range(1, size + 1):  # Newton's identities
            bottom.append(-dot(bottom[::-1], traces) / k)
    series = [one, *moments(b, [one] * size)]
    return [[dot(bottom[k::-1], series) for k in range(size + 1)], bottom]


def _in_lowest_terms(numbers: Scalars, *polynomials: Vector) -> list[list[Number]]:
    zero = numbers.ratio(0)
    pair = [trimmed([zero if numbers.is_zero(v) else v for v in poly]) for poly in polynomials]
    # Euclid's algorithm swells badly over rational functions; Analysis sees only numbers.
    if not isinstance(numbers, Functions) and len(pair[1]) > 1:
        common = gcd(*pair)
        pair = [divide(poly, common)[0] for poly in pair]
    return [[numbers.number(value / poly[0]) for value in poly] for poly in pair]


def _without_noise(
    numbers: Scalars, tolerance: float, a: Matrix, b: Vector, triangular: bool
) -> list[list[Number]]:
    """Drop each coefficient that moving the tableau by the tolerance changes beyond recognition.

    Rounding must not raise the degree of P, which would make an L-stable method unbounded.
    """
    generator = random.Random(0)

    def moved(row: Vector) -> Vector:
        return [v + v * flint.arb(tolerance * (2 * generator.random() - 1)) for v in row]

    trials = [_polynomials(numbers, list(map(moved, a)), moved(b), triangular) for _ in range(3)]
    return [
        [
            _simple(numbers.number(value), tolerance)
            if all(abs(value) > abs(value - other) for other in others)
            else Fraction(0)
            for value, *others in zip(*versions, strict=True)
        ]
        for versions in zip(_polynomials(numbers, a, b, triangular), *trials, strict=True)
    ]


def _simple(value: Fraction, tolerance: float) -> Fraction:
    """Return a short fraction if one is improbably near, and else drop meaningless digits."""
    if (short := short_fraction(value, tolerance)) is not None:
        return short
    return value.limit_denominator(int(10**6 / (abs(value) * Fraction(tolerance))) + 1)
