"""Collocation methods, and the Gauss, Radau and Lobatto families.

Each coefficient of a family is a sum Σ_k u_k(c_i) v_k(c_j) whose factors need the field of one
node only. The field of all the nodes, whose degree grows like s!, is never built.
"""

import itertools
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import flint

from stepsmith.methods import InputError, RungeKutta
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._balls import from_fmpq, midpoint, real_root, real_roots
from stepsmith.methods._field import Element, embed
from stepsmith.methods._numbers import Number, Reader, from_sympy, to_sympy
from stepsmith.methods._printing import decimal_text
from stepsmith.methods._scalars import Vector, dot, scalars

MAX_EXACT_STAGES = 10
MAX_NODES = 50

#: From the node polynomial and one node: its factors as a row of A, and as a column.
Factors: TypeAlias = Callable[[Vector, Any], tuple[Vector, Vector]]


def _deflated(poly: Vector, root: Any) -> Vector:
    """Divide by t − root. Coefficients run from the constant term up."""
    return list(itertools.accumulate(poly[:0:-1], lambda above, own: above * root + own))[::-1]


def _powers(value: Any, count: int) -> Vector:
    return list(
        itertools.accumulate([value] * (count - 1), lambda x, y: x * y, initial=value * 0 + 1)
    )


def _lagrange(poly: Vector, node: Any) -> Vector:
    """Return the polynomial that is 1 at this root of `poly` and 0 at the others."""
    quotient = _deflated(poly, node)
    scale = 1 / dot(quotient, _powers(node, len(quotient)))
    return [value * scale for value in quotient]


def _integral(poly: Vector) -> Vector:
    """Return the coefficients of t, t², … in the integral from 0 to t."""
    return [value / k for k, value in enumerate(poly, 1)]


def _by_rows(poly: Vector, node: Any) -> tuple[Vector, Vector]:
    """C(s): a_ij is the integral of ℓ_j from 0 to c_i."""
    return _powers(node, len(poly))[1:], _integral(_lagrange(poly, node))


def _by_columns(poly: Vector, node: Any) -> tuple[Vector, Vector]:
    """D(s): a_ij is b_j/b_i times the integral of ℓ_i from c_j to 1."""
    powers, integral = _by_rows(poly, node)
    weight = sum(integral)
    return [value / weight for value in integral], [weight * (1 - power) for power in powers]


def _by_first_column(poly: Vector, node: Any) -> tuple[Vector, Vector]:
    """a_i1 = b_1 and C(s − 1), where c_1 = 0."""
    zero = poly[0]
    first, powers = sum(_integral(_lagrange(poly, zero))), _powers(node, len(poly) - 1)
    if node == 0:
        return powers, [first] + [zero] * (len(powers) - 1)
    basis = _lagrange(poly[1:], node)
    return powers, [-first * basis[0], *_integral(basis)]


class _Node(NamedTuple):
    """A node, and vectors over its field as matrices of coordinates in powers of `generator`."""

    value: Number
    generator: Any
    row: Any
    column: Any
    dense: Any


def _exact_node(poly: Any, place: int, factors: Factors) -> _Node:
    value = real_root(poly.coeffs(), place)
    (image,) = embed([value])

    def coordinates(vector: Vector) -> Any:
        if not isinstance(image, Element):
            return flint.fmpq_mat([[entry] for entry in vector])
        polys = [(image * 0 + entry).poly for entry in vector]
        return flint.fmpq_mat([[p[k] for k in range(image.field.degree)] for p in polys])

    # A quadratic irrationality is written in its square root, which is what generates its field.
    generator = to_sympy(value)
    if isinstance(image, Element):
        generator = image.field.number(Element(image.field, flint.fmpq_poly([0, 1])))
    parts = (*factors(poly.coeffs(), image), _by_rows(poly.coeffs(), image)[1])
    return _Node(value, generator, *map(coordinates, parts))


def _polynomial_in(generator: Any, coefficients: Iterable[Any]) -> Any:
    import sympy

    return sympy.Add(*(value * generator**k for k, value in enumerate(coefficients)))


def _in_node(node: _Node, coordinates: Iterable[Any]) -> Any:
    return _polynomial_in(node.generator, (to_sympy(from_fmpq(x)) for x in coordinates))


def _exact_entry(first: _Node, second: _Node) -> Number:
    table = (first.row.transpose() * second.column).tolist()
    if first is second and not isinstance(first.value, Fraction):
        field = embed([first.value])[0].field
        poly = sum(flint.fmpq_poly([0] * k + row) for k, row in enumerate(table))
        return _in_node(first, (poly % field.modulus).coeffs())
    entry = _polynomial_in(first.generator, (_in_node(second, row) for row in table))
    return entry.expand() if max(len(table), len(table[0])) <= 2 else entry


def _family(name: str, stages: int, left: int, right: int, factors: Factors) -> RungeKutta:
    """Build the method whose nodes include the ends as asked, and give the highest order."""
    size = whole_number(stages, "stages", max(left + right, 1), MAX_NODES)
    free, t = size - left - right, flint.fmpq_poly([0, 1])
    poly = t ** (free + left) * (t - 1) ** (free + right)
    for _ in range(free):  # Rodrigues' formula
        poly = poly.derivative()
    build = _exact if size <= MAX_EXACT_STAGES else _rounded
    return build(poly, factors).named(f"{name}{size}")


def _exact(poly: Any, factors: Factors) -> RungeKutta:
    nodes = [_exact_node(poly, place, factors) for place in range(poly.degree())]
    dense = [[from_sympy(_in_node(node, row)) for row in node.dense.tolist()] for node in nodes]
    return RungeKutta(
        [[_exact_entry(first, second) for second in nodes] for first in nodes],
        [_in_node(node, map(sum, node.dense.transpose().tolist())) for node in nodes],
        [node.value for node in nodes],
        b_dense=dense if factors is _by_rows else None,
    )


def _rounded(poly: Any, factors: Factors) -> RungeKutta:
    """Compute in ball arithmetic, to enough digits that R(z) is recovered exactly."""
    digits = 60 + 6 * poly.degree()
    bits = 8 * digits

    def decimals(vector: Iterable[Any]) -> list[Fraction]:
        middles = (Fraction(0) if value.contains(0) else midpoint(value) for value in vector)
        return [Fraction(decimal_text(value, digits)) for value in middles]

    with flint.ctx.workprec(bits):
        coefficients, nodes = list(map(flint.arb, poly.coeffs())), real_roots(poly, bits)
        rows, columns = zip(*(factors(coefficients, node) for node in nodes), strict=True)
        a = flint.arb_mat(rows) * flint.arb_mat(columns).transpose()
        dense = [_by_rows(coefficients, node)[1] for node in nodes]
        return RungeKutta(
            map(decimals, a.tolist()),
            decimals(map(sum, dense)),
            decimals(nodes),
            b_dense=map(decimals, dense) if factors is _by_rows else None,
            digits=digits,
        )


def gauss(stages: int) -> RungeKutta:
    """Derive the Gauss method: collocation at the zeros of the Legendre polynomial, order 2s.

    In this and the other families the coefficients are exact up to 10 stages, with the nodes as
    roots of polynomials. From 11 to 50 stages they are rounded to 60 + 6s digits.

    >>> gauss(2).c
    (1/2 - sqrt(3)/6, sqrt(3)/6 + 1/2)
    """
    return _family("Gauss", stages, 0, 0, _by_rows)


def radau_ia(stages: int) -> RungeKutta:
    """Derive Radau IA: Radau nodes with c_1 = 0, and A from D(s). The order is 2s − 1.

    With one stage the node 0 is not the row sum.
    """
    return _family("RadauIA", stages, 1, 0, _by_columns)


def radau_iia(stages: int) -> RungeKutta:
    """Derive Radau IIA: collocation at the Radau nodes with c_s = 1. The order is 2s − 1.

    >>> print(radau_iia(2))
    1/3 | 5/12  -1/12
    1   | 3/4   1/4
    ----+------------
        | 3/4   1/4
    """
    return _family("RadauIIA", stages, 0, 1, _by_rows)


def lobatto_iiia(stages: int) -> RungeKutta:
    """Derive Lobatto IIIA: collocation at the Lobatto nodes. The order is 2s − 2."""
    return _family("LobattoIIIA", stages, 1, 1, _by_rows)


def lobatto_iiib(stages: int) -> RungeKutta:
    """Derive Lobatto IIIB: Lobatto nodes, and A from D(s). The order is 2s − 2.

    With two stages the nodes 0 and 1 are not the row sums.
    """
    return _family("LobattoIIIB", stages, 1, 1, _by_columns)


def lobatto_iiic(stages: int) -> RungeKutta:
    """Derive Lobatto IIIC: Lobatto nodes, a_i1 = b_1 and C(s − 1). The order is 2s − 2."""
    return _family("LobattoIIIC", stages, 1, 1, _by_first_column)


def collocation(nodes: Iterable[Any]) -> RungeKutta:
    """Derive the collocation method on distinct nodes, which may contain sympy symbols.

    With the Lagrange polynomials ℓ_j, the dense weight b_j(θ) is the integral of ℓ_j from 0 to
    θ, a_ij = b_j(c_i) and b_j = b_j(1). The order is that of the quadrature rule. Nodes outside
    every number field within the limit give coefficients rounded to 100 digits.

    >>> collocation([0, "1/2", 1]).b
    (Fraction(1, 6), Fraction(2, 3), Fraction(1, 6))
    """
    reader = Reader()
    values = reader.vector(nodes, "nodes")
    whole_number(len(values), "The number of nodes", most=MAX_NODES)
    with scalars(values, tolerance=0) as numbers:
        c, zero = numbers.vector(values), numbers.ratio(0)
        for (i, first), (j, second) in itertools.combinations(enumerate(c, 1), 2):
            if numbers.is_zero(first - second):
                raise InputError(f"Nodes {i} and {j} are equal, but collocation needs them apart.")
        poly = [numbers.ratio(1)]
        for node in c:
            poly = [x - node * y for x, y in zip([zero, *poly], [*poly, zero], strict=True)]
        powers, dense = zip(*(_by_rows(poly, node) for node in c), strict=True)

        def written(vector: Iterable[Any]) -> list[Number]:
            found = list(map(numbers.number, vector))
            return (
                found
                if numbers.tolerance is None
                else [Fraction(decimal_text(x, 100)) for x in found]
            )

        return RungeKutta(
            [written(dot(row, column) for column in dense) for row in powers],
            written(map(sum, dense)),
            written(c),
            b_dense=map(written, dense),
            digits=reader.digits or (None if numbers.tolerance is None else 100),
        )
