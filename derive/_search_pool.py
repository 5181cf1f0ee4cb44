"""The candidates of a search: their numbering, and their weights in batches.

A formula is Σ a_j y(1 − j) = h Σ b_j f(1 − j), where j is the distance from the new point.
Arrays of weights have a row for each distance and a column for each formula.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import flint
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Offsets: TypeAlias = tuple[int, ...]

EPSILON = 2.0**-52


@dataclass(frozen=True)
class Weights:
    """Formulas in floating point. `error` bounds the sum of each one's errors in a and b."""

    a: Array
    b: Array
    error: Array

    def __getitem__(self, which: Array) -> "Weights":
        which = np.flatnonzero(which) if which.dtype == bool else which
        return Weights(self.a.take(which, axis=1), self.b.take(which, axis=1), self.error[which])

    def __len__(self) -> int:
        return len(self.error)


@dataclass(frozen=True)
class Pool:
    """Every choice of `order` members, numbered in colexicographic order.

    Member m is the state at offset −m, or from `depth` on, the derivative at offset depth − m.
    """

    order: int
    depth: int
    past_derivatives: bool

    def __str__(self) -> str:
        members = "states and derivatives" if self.past_derivatives else "states only"
        return f"order {self.order}, depth {self.depth}, {members}"

    @property
    def width(self) -> int:
        return self.depth * (2 if self.past_derivatives else 1)

    @property
    def size(self) -> int:
        return math.comb(self.width, self.order)

    def members(self, ranks: Array) -> Array:
        """Return the members of each stencil, ascending down a column."""
        members, left = np.empty((self.order, len(ranks)), dtype=np.intp), ranks.astype(np.int64)
        for place, counts in reversed(list(enumerate(_binomials(self.width, self.order)))):
            members[place] = counts.searchsorted(left, side="right") - 1
            left -= counts[members[place]]
        return members

    def stencils(self, ranks: Array) -> list[tuple[Offsets, Offsets]]:
        """Return the offsets of the states and of the derivatives of each stencil."""
        return [
            (
                tuple(-m for m in column if m < self.depth),
                (1, *(self.depth - m for m in column if m >= self.depth)),
            )
            for column in self.members(ranks).T.tolist()
        ]

    def weights(self, ranks: Array) -> Weights:
        """Return the weights quickly. Where a stencil may be singular the error is huge or NaN."""
        members = self.members(ranks)
        return self._solved(members) if self.past_derivatives else self._interpolated(members)

    def precise(self, ranks: Array) -> tuple[Weights, Array, Array]:
        """Return weights good to rounding, and the next two terms of each formula's series.

        They are the c in a(e^−x)/b(e^−x) = x + c x^(p+1) + c' x^(p+2) + …, with exact signs.
        """
        if not self.past_derivatives:
            members = self.members(ranks)
            first = -np.prod(members + 1.0, axis=0) / float(math.factorial(self.order + 1))
            second = -first * (members + 1).sum(axis=0) / (self.order + 2)
            return self._interpolated(members), first, second
        both, series = np.zeros((2, self.depth + 1, len(ranks))), np.empty((2, len(ranks)))
        both[0, 0] = 1
        for column, stencil in enumerate(self.stencils(ranks)):
            weights = exact_weights(*stencil) or {}
            series[:, column] = [float(term) for term in error_series(weights)[1:]]
            for (derivative, distance), weight in weights.items():
                both[derivative, distance, column] = float(weight)
        error = EPSILON * functools.reduce(np.add, np.abs(both).reshape(2 * self.depth + 2, -1))
        return Weights(both[0], both[1], error), series[0], series[1]

    def _interpolated(self, members: Array) -> Weights:
        """With states alone, a_0 = Σ 1/d and a_d = −(1/d) Π e/(e − d) over the other distances."""
        distances, count = members + 1.0, members.shape[1]
        divisors = distances * distances
        for gap in range(1, self.order):
            differences = distances[gap:] - distances[:-gap]
            divisors[:-gap] *= differences
            divisors[gap:] *= differences
        divisors[::2] *= -1
        past = np.prod(distances, axis=0) / divisors
        a = np.zeros((self.depth + 1, count))
        a[0] = functools.reduce(np.add, 1 / distances)
        a.ravel()[(members + 1) * count + np.arange(count)] = past
        size = a[0] + functools.reduce(np.add, np.abs(past))
        return Weights(a, np.ones((1, count)), self.order * EPSILON * size)

    def _solved(self, members: Array) -> Weights:
        count, size = members.shape[1], self.order + 1
        table = _chebyshev_table(self.order, self.depth)
        # A row of the table, and of `both`, is a derivative and a distance.
        chosen = np.vstack([np.full(count, self.depth + 1), members + 1 + (members >= self.depth)])
        matrices = table[chosen.T]
        # The shift keeps LAPACK from refusing a whole batch for one exactly singular matrix.
        shift = EPSILON * np.sin(np.arange(size * size) ** 2.0).reshape(size, size)
        try:
            inverses = np.linalg.inv(matrices + shift)
        except np.linalg.LinAlgError:
            regular = np.linalg.det(matrices + shift) != 0
            inverses = np.full_like(matrices, np.nan)
            inverses[regular] = np.linalg.inv(matrices[regular] + shift)
        found = np.einsum("q,nqi->in", table[0], inverses)
        both = np.zeros((len(table), count))
        both[0] = -1
        both[chosen, np.arange(count)] = found
        reach = np.einsum("in,in->n", np.abs(found), np.abs(table).max(axis=1)[chosen]) + 1
        error = 4 * size * EPSILON * np.einsum("nqi->n", np.abs(inverses)) * reach
        error[~(error < 1e-3 * np.abs(found).sum(axis=0))] = np.nan
        return Weights(-both[: self.depth + 1], both[self.depth + 1 :], error)


def exact_weights(states: Offsets, derivatives: Offsets) -> dict[tuple[int, int], Any] | None:
    """Return the weights by derivative and distance, with a_0 = 1, or None if there are none.

    This is `multistep` without its generality, for speed.
    """
    data = [(0, 1 - s) for s in states] + [(1, 1 - s) for s in derivatives]
    matrix = flint.fmpz_mat([_moments(*datum, len(data)) for datum in data]).transpose()
    try:
        solution = matrix.solve(flint.fmpz_mat(len(data), 1, [-1] + [0] * (len(data) - 1)))
    except ZeroDivisionError:
        return None
    return dict(zip(data, solution.entries(), strict=True))


def error_series(weights: Any) -> tuple[Any, Any, Any]:
    """Return σ(1) and the two terms of `Pool.precise`, from the exact weights."""
    size = len(weights)
    first, second = (
        sum(w * _moments(*datum, size + 2)[q] for datum, w in weights.items()) / math.factorial(q)
        for q in (size, size + 1)
    )
    total = sum(w for (derivative, _), w in weights.items() if derivative)
    mean = sum(w * j for (derivative, j), w in weights.items() if derivative) / total
    return total, first / total, (second + first * mean) / total


@functools.cache
def _moments(derivative: int, distance: int, count: int) -> list[int]:
    """Return what a unit weight adds to the residual of s^q, for each q."""
    powers = [(-distance) ** q for q in range(count)]
    return (
        [0, *(-q * x for q, x in zip(range(1, count), powers, strict=False))]
        if derivative
        else powers
    )


@functools.cache
def _binomials(width: int, order: int) -> list[Array]:
    most = np.iinfo(np.int64).max
    return [
        np.array([min(math.comb(m, place), most) for m in range(width)], dtype=np.int64)
        for place in range(1, order + 1)
    ]


@functools.cache
def _chebyshev_table(order: int, depth: int) -> Array:
    """Return the values, then the slopes, of a well-conditioned basis at each distance."""
    basis = [
        flint.fmpz_poly.chebyshev_t(q)(flint.fmpq_poly([depth, -2]) / depth)
        for q in range(order + 1)
    ]
    slopes = [-polynomial.derivative() for polynomial in basis]
    pairs = itertools.product((basis, slopes), range(depth + 1))
    return np.array([[float(polynomial(j)) for polynomial in row] for row, j in pairs])
