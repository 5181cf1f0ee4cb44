"""A tableau in its arithmetic, and the simplifying assumptions B, C and D."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from functools import cached_property

from stepsmith.methods._errors import LimitError
from stepsmith.methods._runge_kutta import RungeKutta, require_tableau
from stepsmith.methods._scalars import Matrix, Scalars, Vector, dot, scalars, times, transposed


class Tableau:
    """The coefficients of a method as members of `scalars`."""

    def __init__(self, method: RungeKutta, scalars: Scalars) -> None:
        self.method, self.scalars, self.stages = method, scalars, method.stages
        self.a = [scalars.vector(row) for row in method.a]
        self.b, self.c = scalars.vector(method.b), scalars.vector(method.c)
        self.ones = [scalars.ratio(1)] * self.stages
        self.times_a = scalars.linear_map(self.a)

    def equal(self, first: Vector, second: Vector) -> bool:
        return all(self.scalars.is_zero(x - y) for x, y in zip(first, second, strict=True))

    @cached_property
    def inverse(self) -> Matrix | None:
        return self.scalars.inverse(self.a)

    @cached_property
    def stiffly_accurate(self) -> bool:
        return self.equal(self.a[-1], self.b)

    @cached_property
    def symmetric(self) -> bool:
        """Whether the adjoint is the same tableau, with the stages in some other order."""
        stages, zero = range(self.stages), self.scalars.is_zero

        def matches(i: int, j: int, mirror: list[int]) -> bool:
            pairs = [*enumerate(mirror), (i, j)]
            return (
                j not in mirror
                and self.equal([self.b[i], self.c[i]], [self.b[j], 1 - self.c[j]])
                and all(zero(self.a[i][k] + self.a[j][m] - self.b[k]) for k, m in pairs)
                and all(zero(self.a[k][i] + self.a[m][j] - self.b[i]) for k, m in pairs)
            )

        tried = itertools.count()

        def extends(mirror: list[int]) -> bool:
            if next(tried) > 10 * self.stages:
                raise LimitError("Too many stages are alike to decide whether it is symmetric.")
            i = len(mirror)
            choices = (j for j in reversed(stages) if matches(i, j, mirror))
            return i == self.stages or any(extends([*mirror, j]) for j in choices)

        return all(any(matches(i, j, []) for j in stages) for i in stages) and extends([])

    @cached_property
    def node_defects(self) -> dict[int, float]:
        """The size of c_i − Σ_j a_ij in each row, counted from 1, where it is not zero."""
        defects = (node - sum(row) for node, row in zip(self.c, self.a, strict=True))
        zero, size = self.scalars.is_zero, self.scalars.size
        return {i: size(defect) for i, defect in enumerate(defects, 1) if not zero(defect)}

    @property
    def node_note(self) -> str:
        rows = [
            f"row {i}" + (f" (by {size:.3g})" if size < float("inf") else "")
            for i, size in self.node_defects.items()
        ]
        return f"The node differs from the row sum in {', '.join(rows)}." if rows else ""

    def _holds_up_to(self, defects: Callable[[int, Vector, Vector], Vector], most: int) -> int:
        """Return the last k ≤ most up to which `defects(k, c^(k−1), c^k)` all vanish."""
        powers = itertools.accumulate([self.c] * most, times, initial=self.ones)
        for k, pair in enumerate(itertools.pairwise(powers), 1):
            before = self.scalars.largest_residual
            if not all(map(self.scalars.vanishes, defects(k, *pair))):
                self.scalars.largest_residual = before
                return k - 1
        return most

    def assumption_b(self, weights: Vector) -> int:
        """Return the largest p with Σ b_i c_i^(k−1) = 1/k for k ≤ p."""
        return self._holds_up_to(
            lambda k, lower, _: [dot(weights, lower) - self.scalars.ratio(1, k)], 2 * self.stages
        )

    def assumption_c(self, most: int) -> int:
        """Return the largest η ≤ most with Σ_j a_ij c_j^(k−1) = c_i^k / k for k ≤ η."""

        def defects(k: int, lower: Vector, power: Vector) -> Vector:
            return [x - y / k for x, y in zip(self.times_a(lower), power, strict=True)]

        return self._holds_up_to(defects, most)

    def assumption_d(self, weights: Vector, most: int) -> int:
        """Return the largest ζ ≤ most with Σ_i b_i c_i^(k−1) a_ij = b_j (1 − c_j^k)/k for k ≤ ζ."""
        from_left = self.scalars.linear_map(transposed(self.a))

        def defects(k: int, lower: Vector, power: Vector) -> Vector:
            terms = zip(from_left(times(weights, lower)), weights, power, strict=True)
            return [x - b * (1 - y) / k for x, b, y in terms]

        return self._holds_up_to(defects, most)

    @cached_property
    def stage_order(self) -> int:
        return self.assumption_c(self.assumption_b(self.b))

    def proven_order(self, weights: Vector) -> int:
        """Butcher's theorem: B(p), C(η) and D(ζ) give order min(p, η + ζ + 1, 2η + 2)."""
        p = self.assumption_b(weights)
        eta = self.assumption_c(p)
        return min(p, eta + self.assumption_d(weights, p) + 1, 2 * eta + 2)


@contextlib.contextmanager
def tableau(method: RungeKutta, tolerance: float | None = None) -> Iterator[Tableau]:
    """Embed a method in the arithmetic that suits it, for the length of the block."""
    with scalars(require_tableau(method)._numbers(), method.digits, tolerance) as found:
        yield Tableau(method, found)
