"""New tableaux from old: the adjoint, composition and extrapolation."""

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from stepsmith import trees
from stepsmith.methods import InputError, RungeKutta
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._linear import solve
from stepsmith.methods._numbers import Number, Reader, is_zero, tidy, tolerance_for
from stepsmith.methods._runge_kutta import MAX_STAGES, require_tableau
from stepsmith.methods._tableau import tableau

#: Weights by stage, without the zeros.
Sparse = dict[int, Number]


def adjoint(method: RungeKutta) -> RungeKutta:
    """Return the method whose step of size h undoes a step of size −h of this one.

    It has a*_ij = b_j − a_ij and c*_i = 1 − c_i, with the stages in reverse order.

    >>> adjoint(RungeKutta([[0]], [1])).a
    ((Fraction(1, 1),),)
    """
    b = require_tableau(method).b[::-1]
    a = [[tidy(w - v) for w, v in zip(b, row[::-1], strict=True)] for row in method.a[::-1]]
    c = [tidy(1 - node) for node in method.c[::-1]]
    return RungeKutta(
        a, b, c, name=method.name and f"{method.name} (adjoint)", digits=method.digits
    )


def _combined(*terms: tuple[Number, Sparse]) -> Sparse:
    total: Sparse = {}
    for factor, row in terms:
        for stage, value in row.items():
            total[stage] = total.get(stage, 0) + factor * value
    return {stage: found for stage, value in total.items() if (found := tidy(value)) != 0}


class _Stages:
    """A growing tableau, in which an explicit stage that is there already is used again."""

    def __init__(self) -> None:
        self._stages: list[tuple[Number, Sparse]] = []

    def run(self, steps: Iterable[tuple[RungeKutta, Number]]) -> Sparse:
        """Take these steps from the start, and return the weights of the final state."""
        time, state = Fraction(0), Sparse()
        for method, size in steps:
            state, time = self._step(method, size, time, state), time + size
        return state

    def _step(self, method: RungeKutta, size: Number, time: Number, state: Sparse) -> Sparse:
        places: list[int] = []

        def advanced(weights: Sequence[Number]) -> Sparse:
            new = itertools.count(len(self._stages))
            terms = zip(itertools.chain(places, new), weights, strict=False)
            return _combined((1, state), *((size, {stage: value}) for stage, value in terms))

        may_share = True
        for i, (node, row) in enumerate(zip(method.c, method.a, strict=True)):
            stage = (tidy(time + size * node), advanced(row))
            # After a row that looks ahead, the places of the later stages are promised.
            may_share = may_share and all(value == 0 for value in row[i + 1 :])
            if may_share and row[i] == 0 and stage in self._stages:
                places.append(self._stages.index(stage))
            else:
                places.append(len(self._stages))
                self._stages.append(stage)
                whole_number(len(self._stages), "The number of stages", most=MAX_STAGES)
        return advanced(method.b)

    def method(self, b: Sparse, b_hat: Sparse | None, digits: Iterable[int | None]) -> RungeKutta:
        def full(row: Sparse) -> list[Number]:
            return [row.get(stage, 0) for stage in range(len(self._stages))]

        nodes, rows = zip(*self._stages, strict=True)
        embedded = None if b_hat is None else full(b_hat)
        fewest = min(filter(None, digits), default=None)
        return RungeKutta(map(full, rows), full(b), nodes, embedded, digits=fewest)


def compose(*methods: RungeKutta, fractions: Iterable[Any] | None = None) -> RungeKutta:
    """Return the tableau of one step of each method in turn, from first to last.

    `fractions` are their shares of the step, by default equal. They sum to 1 and may be negative.

    >>> euler = RungeKutta([[0]], [1])
    >>> trees.order(compose(euler, adjoint(euler)))
    2
    """
    count = whole_number(len([*map(require_tableau, methods)]), "The number of methods")
    reader = Reader()
    sizes = reader.vector(
        [Fraction(1, count)] * count if fractions is None else fractions, "fractions"
    )
    if len(sizes) != count:
        raise InputError(f"There are {count} methods but {len(sizes)} fractions.")
    excess, tolerance = tidy(sum(sizes) - 1), tolerance_for(reader.digits)
    if not is_zero(excess) and not (
        tolerance and isinstance(excess, Fraction) and abs(excess) <= tolerance
    ):
        raise InputError(f"The fractions of the step must sum to 1, not to {excess + 1}.")
    stages = _Stages()
    b = stages.run(zip(methods, sizes, strict=True))
    return stages.method(b, None, [reader.digits, *(method.digits for method in methods)])


def extrapolate(method: RungeKutta, substeps: Iterable[int]) -> RungeKutta:
    """Return the tableau of Richardson extrapolation over these numbers of substeps.

    Each number after the first gains one order, or two if the method is symmetric. The embedded
    weights leave out the first number. Implicit Euler with 1, 2 and 3 substeps gives IEX3.

    >>> extrapolate(RungeKutta([[0]], [1]), [1, 2]).b
    (Fraction(0, 1), Fraction(1, 1))
    """
    counts = [
        whole_number(n, "A number of substeps", most=MAX_STAGES)
        for n in listed(substeps, "substeps")
    ]
    if len(counts) < 2 or len(set(counts)) < len(counts):
        raise InputError(f"Extrapolation needs two or more distinct substeps, not {counts}.")
    order = trees.order(method)
    if not order:
        raise InputError("A method of order 0 cannot be extrapolated.")
    with tableau(method) as found:
        gain = 2 if found.symmetric else 1
    stages = _Stages()
    results = [stages.run([(method, Fraction(1, n))] * n) for n in counts]

    def limit(first: int) -> Sparse:
        powers = [0, *(order + gain * k for k in range(len(counts) - first - 1))]
        matrix = [[Fraction(1, n**power) for n in counts[first:]] for power in powers]
        weights = solve(matrix, [Fraction(power == 0) for power in powers]) or []
        return _combined(*zip(weights, results[first:], strict=True))

    return stages.method(limit(0), limit(1), [method.digits])
