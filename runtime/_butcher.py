"""A tableau in working numbers, and what its steppers need to know of its shape."""

import functools

import numpy as np

from stepsmith.catalog import Record
from stepsmith.runtime._arithmetic import Arithmetic, as_floats
from stepsmith.runtime._settings import Array


class Butcher:
    """The coefficients of a Runge–Kutta record."""

    def __init__(self, record: Record, arithmetic: Arithmetic) -> None:
        numbers, found = arithmetic.coefficients(record), record.properties
        self.name, self.order = record.name, max(int(found["order"]), 1)
        self.a, self.b, self.c = (np.array(numbers[key], dtype=arithmetic.dtype) for key in "abc")
        self.stages = len(self.b)
        #: The weights b − b̂ of an error estimate, if the tableau has a usable one.
        self.error: Array | None = None
        self.error_order = self.order
        if found.get("embedded_order") and numbers["b_hat"] != numbers["b"]:
            self.error = self.b - np.array(numbers["b_hat"])
            self.error_order = min(self.order, found["embedded_order"])
        #: Row k holds the weights of s^k in the dense output, if that is as good as the estimate.
        self.dense: Array | None = None
        if (found.get("dense_order") or 0) >= max(self.order - 1, 1):
            self.dense = np.array([self.b * 0, *np.array(numbers["b_dense"]).T])
        self.starts_at_y = not (self.a[0].any() or self.c[0])
        self.ends_at_y = bool(found["stiffly_accurate"] and abs(self.c[-1] - 1) < 1e-12)
        self.stage_order = found.get("stage_order") or 0
        self.leaves_step = bool(self.c.min() < -1e-12 or self.c.max() > 1 + 1e-12)

    def blocks(self) -> list[slice]:
        """Return the runs of stages that must be solved together, in order."""
        ends = [i for i in range(self.stages + 1) if not self.a[:i, i:].any()]
        return list(map(slice, ends, ends[1:]))

    def overstates_stiff_error(self) -> bool:
        """Whether on stiff problems the estimate has order 1 only, or grows with hλ."""
        if self.error is None or self.stage_order < 2:
            return True
        _, values, vectors = np.linalg.svd(as_floats(self.a))
        return bool(np.any(np.abs(vectors[values < 1e-10] @ as_floats(self.error)) > 1e-8))

    def at_infinity(self) -> float | None:
        """Return the factor R(∞) on algebraic unknowns, or None if the stages leave them open."""
        skipped = int(self.starts_at_y and self.ends_at_y and self.stages > 1)
        a, b = as_floats(self.a)[skipped:, skipped:], as_floats(self.b)[skipped:]
        parts = (as_floats(self.a[block, block]) for block in self.blocks()[skipped:])
        if any(np.linalg.matrix_rank(part) < len(part) for part in parts):
            return None
        if skipped:
            return float(-np.linalg.solve(a, as_floats(self.a)[1:, 0])[-1])
        return float(1 - b @ np.linalg.solve(a, np.ones(len(b))))


@functools.lru_cache(maxsize=32)
def butcher(record: Record, digits: int | None = None) -> Butcher:
    """Return a shared tableau: reading algebraic numbers to many digits takes a while."""
    return Butcher(record, Arithmetic(digits))
