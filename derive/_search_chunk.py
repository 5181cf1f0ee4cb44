"""The unit of work of a search: screen a range of ranks, and measure what survives.

Floats decide only what their error bounds allow. The rest goes to the general, exact analysis.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import flint
import numpy as np

from stepsmith import stability
from stepsmith.derive._search_locus import NO_SECTOR, Locus
from stepsmith.derive._search_pool import Array, Offsets, Pool, Weights, exact_weights
from stepsmith.derive._search_screen import asymptotic_limits, far_from_stable, screen
from stepsmith.derive._stencil import multistep
from stepsmith.methods import Multistep
from stepsmith.stability._circle import roots_on_circle

MEASURES = ("angle", "abscissa", "half_width", "error_constant", "asymptotic_limit", "error_bound")
ROW = np.dtype([("rank", np.int64), *((name, float) for name in MEASURES)])
STAGES = ("singular", "unstable", "weakly_stable", "no_sector")

# Batches that fit a processor's cache, counted in weights.
_SCREEN_BATCH, _MEASURE_BATCH, _LIMIT_BATCH = 100_000, 20_000, 80_000
_KERNEL_SAMPLES = 256  # a step
_DECIMALS = 9


@dataclass(frozen=True)
class Findings:
    """How many of the ranks from `start` up to `stop` fell at each stage, and the survivors."""

    start: int
    stop: int
    fallen: tuple[int, ...]
    survivors: Array


def examine(pool: Pool, start: int, stop: int) -> Findings:
    """Examine a range of ranks. A formula's result does not depend on the range that it is in."""
    fallen = dict.fromkeys(STAGES, 0)
    with np.errstate(all="ignore"):
        ranks = _strongly_stable(pool, np.arange(start, stop), fallen)
        batches = _batches(ranks, _LIMIT_BATCH // (pool.depth + 1))
        survivors = np.concatenate([np.empty(0, ROW), *(_measured(pool, b) for b in batches)])
    fallen["no_sector"] += len(ranks) - len(survivors)
    return Findings(start, stop, tuple(fallen.values()), survivors)


def _batches(values: Array, most: int) -> list[Array]:
    return np.array_split(values, math.ceil(len(values) / most)) if len(values) else []


def formula_at(pool: Pool, rank: int) -> Multistep:
    return multistep(*pool.stencils(np.array([rank]))[0])


def _strongly_stable(pool: Pool, ranks: Array, fallen: dict[str, int]) -> Array:
    most = _SCREEN_BATCH // (pool.width + 1)
    passed, unclear = [ranks[:0]], [ranks[:0]]
    for batch in _batches(ranks, most):
        weights = pool.weights(batch)
        stable, doubtful = screen(weights)
        fallen["unstable"] += int(np.sum(~stable & ~doubtful))
        if pool.past_derivatives and stable.any():
            # Most of a mixed pool has no sector, and can go before its weights are found exactly.
            hopeless = np.flatnonzero(stable)[Locus(weights[stable]).plainly_without_sector()]
            stable[hopeless] = False
            fallen["no_sector"] += len(hopeless)
        passed.append(batch[stable])
        unclear.append(batch[doubtful])
    for batch in _batches(np.concatenate(unclear), most):
        close = batch[~far_from_stable(pool.weights(batch))]
        fallen["unstable"] += len(batch) - len(close)
        stages = [_exact_stage(*stencil) for stencil in pool.stencils(close)]
        for stage in filter(None, stages):
            fallen[stage] += 1
        passed.append(close[np.array([stage is None for stage in stages], dtype=bool)])
    return np.sort(np.concatenate(passed))


def _exact_stage(states: Offsets, derivatives: Offsets) -> str | None:
    """Return the stage at which a stencil falls, or None if it is strongly stable."""
    weights = exact_weights(states, derivatives)
    if weights is None:
        return "singular"
    on_circle = _roots_on_circle(tuple((1 - s, weights[0, 1 - s]) for s in states))
    return "unstable" if on_circle is None else "weakly_stable" if on_circle > 1 else None


@functools.lru_cache(maxsize=4096)  # many mixed stencils share one ρ
def _roots_on_circle(past: tuple[tuple[int, Any], ...]) -> int | None:
    rho = {0: flint.fmpq(1), **dict(past)}
    stride = math.gcd(*rho)  # each root of a polynomial in ζ^stride gives as many of ρ
    count = roots_on_circle([(rho.get(j, 0), 0) for j in range(max(rho), -1, -stride)])
    return None if count is None else stride * count


def _measured(pool: Pool, ranks: Array) -> Array:
    """Return a row for each of these strongly stable formulas that has a sector."""
    weights, first, second = pool.precise(ranks)
    rows = np.zeros(len(ranks), ROW)
    rows["rank"] = ranks
    # The sign of Re z as the locus leaves the origin.
    side = (first if pool.order % 2 else second) * (-1) ** (pool.order // 2 + 1)
    for batch in _batches(np.arange(len(ranks)), _MEASURE_BATCH // (pool.depth + 1)):
        locus = Locus(weights[batch])
        rows["angle"][batch] = angles = locus.angles()
        rows["abscissa"][batch] = locus.abscissae(angles > 0)
        if (wanted := (angles > 0) & (side[batch] > 0)).any():
            rows["half_width"][batch] = locus.half_widths(wanted, pool.order)
    rows["half_width"][side < 0] = 0
    rows["half_width"][(side == 0) | ((side > 0) & np.isnan(rows["angle"]))] = np.nan
    kept = rows["angle"] != NO_SECTOR
    rows, weights, first = rows[kept], weights[kept], first[kept]
    rows["asymptotic_limit"] = asymptotic_limits(weights)
    for name in ("angle", "abscissa", "half_width", "asymptotic_limit"):
        rows[name] = rows[name].round(_DECIMALS)
    rows["error_constant"] = first * sum(weights.b) / weights.a[0]
    # With states alone the Peano kernel is a B-spline, which keeps one sign.
    rows["error_bound"] = _error_bounds(pool, weights, first) if pool.past_derivatives else -first
    for name in ("error_constant", "error_bound"):
        rows[name][first == 0] = np.nan  # the order is higher than the stencil promises
    _complete_exactly(pool, rows)
    return np.asarray(rows[rows["angle"] > 0])


def _complete_exactly(pool: Pool, rows: Array) -> None:
    for place in np.flatnonzero(np.any([np.isnan(rows[name]) for name in MEASURES], axis=0)):
        row = rows[place]
        formula = formula_at(pool, row["rank"])
        for name in MEASURES:
            if np.isnan(row[name]) and not row["angle"] <= 0:
                row[name] = float(getattr(stability, name)(formula) or 0)


def _error_bounds(pool: Pool, weights: Weights, constants: Array) -> Array:
    """Return the L¹ norms of the Peano kernels: the variation of their antiderivatives."""
    table, bounds = _kernel_table(pool.order, pool.depth), np.empty(len(weights))
    both = np.ascontiguousarray(np.vstack([weights.a, weights.b]).T)
    for place, (row, total) in enumerate(zip(both, np.abs(sum(weights.b)), strict=True)):
        areas = row @ table / total
        # Where the kernel changes sign, a cell's area hides two triangles that cancel.
        cells = np.flatnonzero(np.diff(areas > 0))
        pair = np.abs([areas[cells], areas[cells + 1]])
        slope = pair.sum(axis=0)
        bound = np.abs(areas).sum() + np.sum((slope / 2 - pair.min(axis=0)) ** 2 / slope)
        one_signed = bound < abs(constants[place]) * (1 + 1e-7)
        bounds[place] = abs(constants[place]) if one_signed else float(f"{bound:.8g}")
    return bounds


@functools.lru_cache(maxsize=2)
def _kernel_table(order: int, depth: int) -> Array:
    """Return what each weight adds to the kernel's area over each cell."""
    x = np.arange(depth * _KERNEL_SAMPLES + 1) / _KERNEL_SAMPLES
    gaps = x - np.arange(depth + 1)[:, None]
    # Either the nearer or the farther points give the kernel; the fewer cancel less.
    near = x[1:] <= depth / 2

    def areas(power: int) -> Array:
        ahead, behind = (np.diff(side(gaps, 0) ** power) for side in (np.maximum, np.minimum))
        return np.where(near, ahead, -behind) / float(math.factorial(power))

    return np.vstack([areas(order + 1), -areas(order)])
