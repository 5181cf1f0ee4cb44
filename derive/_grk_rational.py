"""GRK methods with rational weights, and from what they should do on linear equations."""

from collections.abc import Iterable, Sequence
from typing import Any

from stepsmith.derive._grk import grk
from stepsmith.methods import GRK, GRKN, GRKWeight, InputError
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._grk import SCALAR, SECOND_ORDER
from stepsmith.methods._grk_algebra import Scalars
from stepsmith.methods._grk_linear import exact_oscillator
from stepsmith.methods._grk_order import MAX_ORDER, grk_order
from stepsmith.methods._grk_weight import LETTERS, MAX_STAGES, word_product
from stepsmith.methods._numbers import Reader, is_zero, to_sympy


def over(weight: GRKWeight, denominator: GRKWeight, limit: int, *, commute: bool) -> GRKWeight:
    """Return N/D, with the D of `denominator`, that agrees with a weight up to `limit`."""
    scalars = Scalars([*weight._numbers(), *denominator._numbers()])
    top, bottom = weight._taylor(scalars, limit), scalars.lift(denominator.denominator)
    for _ in range(denominator.power):
        top = word_product(bottom, top, limit, commute=commute)
    lowered = {word: scalars.lower(value) for word, value in top.items()}
    return GRKWeight(lowered, dict(denominator.denominator), power=denominator.power)


def grk_rational(
    method: GRK,
    denominator: Any,
    *,
    power: int = 1,
    degree: int | None = None,
    name: str | None = None,
) -> GRK:
    """Give the last weight G of a method the denominator D^power, and keep its order.

    The numerator is D^power·G without the words heavier than `degree`, where s weighs 1 and t
    weighs 2. By default that is the order less one; one more keeps a minimal error.

    >>> grk_rational(grk(2, 3), "1 - 2*s/3 + s^2/6")
    G2 = 2/3
    G3 = (1 - 1/6 s) / (1 - 2/3 s + 1/6 s^2)
    """
    if not isinstance(method, GRK):
        raise InputError(f"A GRK method is needed here, not {type(method).__name__}.")
    if degree is None:
        degree = max(grk_order(method, method.setting, None) - 1, 0)
    bottom, limit = (
        GRKWeight(1, denominator, power=power),
        whole_number(degree, "degree", 0, MAX_ORDER),
    )
    last = over(method.weights[-1], bottom, limit, commute=method.setting == SCALAR)
    digits = method.digits or bottom.digits
    return GRK([*method.weights[:-1], last], setting=method.setting, name=name, digits=digits)


def grk_from_stages(increments: Iterable[Any], *, name: str | None = None) -> GRK:
    """Return the scalar method k_i = f(y + h F_i), y + h F_(p+1), from F_2, ..., F_(p+1).

    Each F is rational in k1, k2, ... and homogeneous of degree one; linear ones give an explicit
    Runge–Kutta method. The weights are G_i = F_i(1, 1 + c_2 s_2, ...).

    >>> grk_from_stages(["k1", "2*k1*k2/(k1 + k2)"])
    G2 = 1
    G3 = (1 + s) / (1 + 1/2 s)
    """
    import sympy

    names = [f"k{stage}" for stage in range(1, MAX_STAGES + 1)]
    reader, s = Reader(names), sympy.Symbol("s")
    slopes: dict[str, Any] = {"k1": sympy.Integer(1)}
    weights: list[GRKWeight] = []
    for stage, value in enumerate(listed(increments, "increments"), start=2):
        increment = to_sympy(reader.number(value, "An increment"))
        used = [symbol for symbol in increment.free_symbols if symbol.name in names]
        if early := [symbol.name for symbol in used if symbol.name not in slopes]:
            raise InputError(f"F{stage} uses {min(early)}, which is not known by then.")
        if not is_zero(sum(k * increment.diff(k) for k in used) - increment):
            raise InputError(f"F{stage} = {increment} is not homogeneous of degree one in the k.")
        weights.append(GRKWeight(increment.xreplace({k: slopes[k.name] for k in used})))
        quotient = s if stage == 2 else s + sympy.Symbol(LETTERS.get(str(stage), "s"))
        slopes[f"k{stage}"] = 1 + to_sympy(weights[-1].constant) * quotient
    return GRK(weights, setting=SCALAR, name=name, digits=reader.digits)


def grk_from_oscillator(matrix: Any = "exact", *, name: str | None = None) -> GRKN:
    """Return the two-stage method for y'' = f(y) that multiplies (y, hv) by a matrix on y'' = −αy.

    The entries are rational in s = −αh², and [[1, 1], [0, 1]] at 0. "exact" is the matrix of the
    flow, [[C, Z], [sZ, C]] with C = cosh √s and Z = sinh √s/√s. The stages are those of order 4,
    which the method has if the matrix is accurate enough (Álvarez López, 2002).

    >>> grk_from_oscillator().velocity[1]
    sinh(sqrt(s))/sqrt(s)
    """
    import sympy

    stages = grk(2, 4, setting=SECOND_ORDER)
    assert isinstance(stages, GRKN)
    node, reader = stages.first_node, Reader(["s"])
    weights: Sequence[Any] = exact_oscillator(node)
    flow = GRKN(node, stages.increments, weights[:2], weights[2:], name=name)
    if isinstance(matrix, str) and matrix == "exact":
        return flow
    matrix = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    rows = [listed(row, "A row") for row in listed(matrix, "matrix")]
    if [len(row) for row in rows] != [2, 2]:
        raise InputError("The oscillator matrix must have two rows of two entries.")
    entries = [in_s(reader.number(entry, "An entry"), "s") for row in rows for entry in row]
    if all(
        sympy.expand(a - b) == 0 for a, b in zip(entries, flow.oscillator_matrix(), strict=True)
    ):
        return flow
    s, (a, b, c, d) = sympy.Symbol("s"), entries
    starts = (GRKWeight(entry).constant for entry in entries)
    if not all(is_zero(value - wanted) for value, wanted in zip(starts, (1, 1, 0, 1), strict=True)):
        raise InputError("The oscillator matrix must be [[1, 1], [0, 1]] at s = 0.")
    position, velocity = (b - node * (a - 1), (a - 1) / s), (d - node * c, c / s)
    return GRKN(node, stages.increments, position, velocity, name=name, digits=reader.digits)


def in_s(value: Any, variable: str) -> Any:
    """Return an expression with the plain symbol s for its variable, whatever that assumes."""
    import sympy

    value = to_sympy(value)
    return value.xreplace({x: sympy.Symbol("s") for x in value.free_symbols if x.name == variable})
