import random
from fractions import Fraction

import mpmath
import pytest

from stepsmith.methods import InputError, LimitError, RungeKutta, exact
from stepsmith.methods._numbers import is_zero, to_float
from stepsmith.methods._printing import text


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("−3 ÷ 4 × 2", "-3/2"),
        ("-2^2", "-4"),
        ("2**3**2", "512"),
        ("2^-1", "1/2"),
        ("1.D0/6.d0", "1/6"),
        ("1.5e-1_dp", "3/20"),
        ("1//6", "1/6"),
        ("1.5×10⁻³", "3/2000"),
        ("¾", "3/4"),
        ("7√6/360", "7*sqrt(6)/360"),
        ("2sqrt(3)", "sqrt(12)"),
        ("root(-8, 3)", "-2"),
        ("cos(π/3) + sin(pi/6)", "1"),
        ("rootof(x^3 - 2, 0)", "cbrt(2)"),
    ],
)
def test_spellings(written, plain):
    assert is_zero(exact(written) - exact(plain))


def test_whole_decimals_are_exact():
    assert RungeKutta([["1.d0/3.d0"]], [1.0]).digits is None
    assert RungeKutta([["0.33333333"]], [1.0]).digits == 8


@pytest.mark.parametrize(
    "written",
    [
        *["", "1 2", "1,5", "1½", "³√2", "1_000", "1/2√3", "(1", "x", "1/0", "0^-1", "sqrt(-1)"],
        *["tan(pi/2)", "1/(sqrt(2)*sqrt(3) - sqrt(6))", "2^pi", "rootof(x^2 + 1, 0)", "nan"],
        *["__import__('os')", "(1).real", "[1]", "lambda: 1", "1; 2", "rootof(x - x, 0)"],
    ],
)
def test_refusals(written):
    with pytest.raises(InputError, match="Cannot read"):
        exact(written)


@pytest.mark.parametrize(
    "written",
    [
        "9**9**9",
        "(9^999)^999",
        "1e999999999",
        "1" * 5000,
        "9^999*" * 100 + "1",
        "(" * 500 + "1" + ")" * 500,
        "√" * 500 + "2",
        "2^" * 500 + "2",
        "1+" * 60_000 + "1",
        "root(2, 10^9)",
        "rootof(x^1000 - 2, 0)",
        "rootof(x^60 - 2*(10^300*x - 1)^2, 0)",
        "sqrt(" + "7" * 2000 + ")",
        "(1 + pi)^999",
        "sin(10^900)",
        "*".join(f"(1 + sqrt({n}))" for n in range(2, 60)),
        "sqrt(3 + " * 40 + "2" + ")" * 40,
    ],
    ids=lambda written: written[:20],
)
def test_limits(written):
    with pytest.raises(LimitError):
        exact(written)


def expression(rng, depth):
    """Return random text and its value, computed in mpmath."""
    if not depth:
        n = rng.randint(1, 99)
        return rng.choice([(str(n), mpmath.mpf(n)), (f"{n}.d-2", mpmath.mpf(n) / 100)])
    (p, x), (q, y) = expression(rng, depth - 1), expression(rng, rng.randrange(depth))
    choices = [(f"({p} + {q})", x + y), (f"({p}−{q})", x - y), (f"({p}×{q})", x * y)]
    choices += [(f"({p}/{q})", x / y)] if abs(y) > 1e-9 else []
    choices += [(f"√{p}", mpmath.sqrt(x)), (f"cbrt({p})", mpmath.cbrt(x))] if x > 1e-9 else []
    choices += [
        (f"(({p})^2)", x * x),
        (f"cos(pi/{depth + 6})", mpmath.cos(mpmath.pi / (depth + 6))),
    ]
    return rng.choice(choices)


def test_random_expressions_have_their_value_and_read_back():
    rng = random.Random(2)
    with mpmath.workdps(50):
        for _ in range(200):
            written, value = expression(rng, 3)
            found = exact(written)
            assert to_float(found) == pytest.approx(float(value), rel=1e-15, abs=1e-40), written
            assert is_zero(exact(text(found)) - found), written


def test_random_tokens_give_a_number_or_a_sentence():
    rng = random.Random(3)
    tokens = [*"0129+-*/^(),.√ex ", "sqrt(", "root(", "rootof(", "tan(", "pi", "**", "²", "_"]
    for _ in range(4000):
        written = "".join(rng.choices(tokens, k=rng.randint(1, 8)))
        try:
            found = exact(written)
        except InputError as error:
            assert str(error).endswith("."), written
        else:
            assert isinstance(found, Fraction) or found.is_real, written
