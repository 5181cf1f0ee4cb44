"""The exhaustive search for stiffly stable stencils."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from stepsmith.derive._design import required_angle
from stepsmith.derive._search_checkpoint import Checkpoint
from stepsmith.derive._search_chunk import ROW, STAGES, Findings
from stepsmith.derive._search_pool import Pool
from stepsmith.derive._search_ranking import Selection, checked_weights
from stepsmith.derive._search_result import SearchResult
from stepsmith.derive._search_workers import Span, examined
from stepsmith.methods import InputError, LimitError
from stepsmith.methods._arguments import positive_float, whole_number

MAX_ORDER, MAX_DEPTH, MAX_CANDIDATES, MAX_WORKERS = 30, 100, 10**12, 1024

# A chunk takes about a tenth of a second, and a small search still has enough to share out.
_CHUNK_SIZE, _MIXED_CHUNK_SIZE, _LEAST_CHUNK_SIZE, _FEWEST_CHUNKS = 2**16, 2**13, 2**10, 16
_MAX_CHUNK_SIZE = 2**24


def search(
    order: int,
    depth: int,
    *,
    past_derivatives: bool = False,
    min_angle: float | None = None,
    max_error_bound: float | None = None,
    top: int | None = None,
    weights: Mapping[str, float] | None = None,
    workers: int = 1,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | Callable[[int, int], object] = False,
    chunk_size: int | None = None,
) -> SearchResult:
    """Try every stencil of h·f₊₁ and `order` of the states at offsets 0 … 1 − depth.

    With `past_derivatives` the derivatives at those offsets join the pool. Formulas that are
    strongly stable and have a stable sector survive. Each measure's modulus is divided by its
    Euclidean norm over the survivors, and they are ranked by the index
    angle − abscissa + half_width − 20·error_constant + asymptotic_limit, whose five factors
    `weights` can change by name. `min_angle`, `max_error_bound` and `top` apply after that.
    The index is that of the lecture slides *Simulación de Sistemas Continuos y a Tramos*.

    `workers` is a number of local processes, and `scheduler` the address of a dask.distributed
    scheduler or a client of one. The file `checkpoint` lets an interrupted search resume.
    `progress` shows a bar, or is called with the candidates done and their total. The result
    is the same however the work is split.

    >>> result = search(order=6, depth=12)
    >>> result.candidates, len(result.found)
    (924, 313)
    >>> result.found[0].states, round(result.found[0].angle, 4)
    ((0, -1, -2, -3, -7, -8), 42.6872)
    """
    pool = _pool(order, depth, past_derivatives)
    selection = Selection(
        checked_weights(weights),
        None if min_angle is None or min_angle == 0 else required_angle(min_angle),
        None if max_error_bound is None else _bound(max_error_bound),
        None if top is None else whole_number(top, "top"),
    )
    workers = whole_number(workers, "workers", 1, MAX_WORKERS)
    if scheduler is not None and workers > 1:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    if chunk_size is None:
        most = _MIXED_CHUNK_SIZE if pool.past_derivatives else _CHUNK_SIZE
        chunk_size = min(most, max(pool.size // _FEWEST_CHUNKS + 1, _LEAST_CHUNK_SIZE))
    chunk_size = whole_number(chunk_size, "chunk_size", 1, _MAX_CHUNK_SIZE)

    tally, saved = _Tally(), None if checkpoint is None else Checkpoint(checkpoint, pool)
    finished = []
    for findings in saved.resume() if saved else ():
        tally.add(findings)
        finished.append((findings.start, findings.stop))
    chunks = examined(pool, _spans(finished, pool.size, chunk_size), workers, scheduler)
    with _reporter(progress, tally.done, pool.size) as report, contextlib.closing(chunks):
        for findings in chunks:
            if saved:
                saved.append(findings)
            tally.add(findings)
            report(tally.done, pool.size)
    rows = np.concatenate(tally.survivors)
    fallen = dict(zip(STAGES, tally.fallen, strict=True))
    return SearchResult(pool, fallen, rows[np.argsort(rows["rank"])], selection)


def _bound(value: float) -> float:
    return positive_float(value, "max_error_bound")


def _pool(order: int, depth: int, past_derivatives: bool) -> Pool:
    pool = Pool(
        whole_number(order, "order", 1, MAX_ORDER),
        whole_number(depth, "depth", 1, MAX_DEPTH),
        bool(past_derivatives),
    )
    if not pool.size:
        raise InputError(
            f"Order {order} needs {order} values from the pool, and depth {depth} offers "
            f"only {pool.width}."
        )
    if pool.size > MAX_CANDIDATES:
        raise LimitError(
            f"The search has {pool.size:.2e} candidates, above the limit of {MAX_CANDIDATES:.0e}."
        )
    return pool


class _Tally:
    def __init__(self) -> None:
        self.done, self.fallen, self.survivors = 0, [0] * len(STAGES), [np.empty(0, ROW)]

    def add(self, findings: Findings) -> None:
        self.done += findings.stop - findings.start
        self.fallen = [a + b for a, b in zip(self.fallen, findings.fallen, strict=True)]
        if len(findings.survivors):
            self.survivors.append(findings.survivors)


def _spans(finished: list[Span], total: int, size: int) -> Iterator[Span]:
    """Cut the ranks that are not yet finished into chunks."""
    start = 0
    for stop, resume in [*sorted(finished), (total, total)]:
        yield from ((low, min(low + size, stop)) for low in range(start, stop, size))
        start = resume


@contextlib.contextmanager
def _reporter(progress: Any, done: int, total: int) -> Iterator[Callable[[int, int], object]]:
    if callable(progress) or not progress:
        yield progress or (lambda *_: None)
        return
    from rich.console import Console
    from rich.progress import Progress

    # Its usual columns end with the time remaining. No thread, since workers may be forked.
    with Progress(console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task(f"{total:,} stencils", total=total, completed=done)
        yield lambda now, _: bar.update(task, completed=now, refresh=True)
