"""Half-explicit methods of order 4 for DAEs of index 2."""

from fractions import Fraction
from typing import Any

from stepsmith.methods import InputError, RungeKutta
from stepsmith.methods._linear import solve
from stepsmith.methods._numbers import Number, Reader, is_zero, tidy


def half_explicit_4(c2: Any = "3/10", c3: Any = "(4 - sqrt(6))/10") -> RungeKutta:
    """Derive the five-stage half-explicit method of order 4 with these nodes; by default HEM4.

    The nodes may be sympy symbols. The coefficients solve, in turn:

    1. b_1 = b_2 = 0, c_5 = 1 and B(4), for c_4 and the weights;
    2. Σ_j a_ij c_j = c_i²/2, with a_i1/a_i2 the same in each row, for rows 3 and 4;
    3. D(1), for row 5.

    HEM4 is due to Brasey and Hairer (1993).

    >>> half_explicit_4("1/2", "1/5").c[3]
    Fraction(3, 4)
    """
    reader = Reader()
    c2, c3 = reader.number(c2, "c2"), reader.number(c3, "c3")
    excluded = InputError(
        f"There is no such method with c2 = {c2} and c3 = {c3}: c2 must not be 0, "
        "nor c3 one of 0, 1/4, 1/3, 1/2, 1 and (3 ± sqrt(3))/6."
    )

    def solved(*equations: list[Number]) -> list[Number]:
        rows = [[tidy(value) for value in equation] for equation in equations]
        if (found := solve([row[:-1] for row in rows], [row[-1] for row in rows])) is None:
            raise excluded
        return found

    def moment(k: int) -> Number:
        """Integrate t^k (t − c3)(t − 1) from 0 to 1."""
        return Fraction(1, k + 3) - (1 + c3) / (k + 2) + c3 / (k + 1)

    (c4,) = solved([moment(0), moment(1)])
    c = [0, c2, c3, c4, 1]
    b = [0, 0, *solved(*([c3**k, c4**k, 1, Fraction(1, k + 1)] for k in range(3)))]
    third = solved([1, 1, c3], [0, c2, c3**2 / 2])
    fourth = solved([1, 1, 1, c4], [0, c2, c3, c4**2 / 2], [third[1], -third[0], 0, 0])
    above = zip([*third, 0, 0], [*fourth, 0], b, c, strict=False)
    fifth = [solved([b[4], bj * (1 - cj) - b[2] * x - b[3] * y])[0] for x, y, bj, cj in above]
    a = [[c2], third, fourth, fifth]
    if any(is_zero(row[-1]) for row in a):
        raise excluded
    return RungeKutta(a, b, c, digits=reader.digits)
