"""Run the chunks of a search here, on local processes or on a dask cluster."""

import contextlib
import itertools
import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeAlias

from stepsmith.derive._search_chunk import Findings, examine
from stepsmith.derive._search_pool import Pool
from stepsmith.methods import InputError, MissingExtraError, StepsmithError

Span: TypeAlias = tuple[int, int]

_QUEUED = 3  # chunks for each worker
_ATTEMPTS = 4
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 300


def examined(
    pool: Pool, spans: Iterator[Span], workers: int, scheduler: Any
) -> Generator[Findings, None, None]:
    """Yield the findings of each span once, in any order."""
    if scheduler is not None:
        yield from _on_cluster(pool, spans, scheduler)
    elif workers > 1:
        yield from _on_processes(pool, spans, workers)
    else:
        yield from (examine(pool, *span) for span in spans)


def _on_processes(pool: Pool, spans: Iterator[Span], workers: int) -> Iterator[Findings]:
    # A fork starts at once, and does not run the user's script again as a spawn does.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    owed = list(itertools.islice(spans, _QUEUED * workers))
    failures = 0
    while owed:
        count = min(workers, len(owed))
        executor = futures.ProcessPoolExecutor(count, context, initializer=_serve_parent)
        try:
            running = {executor.submit(examine, pool, *span) for span in owed}
            while running:
                done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
                for findings in (future.result() for future in done):
                    owed.remove((findings.start, findings.stop))
                    failures = 0
                    yield findings
                    for span in itertools.islice(spans, 1):
                        owed.append(span)
                        running.add(executor.submit(examine, pool, *span))
        except BrokenProcessPool:
            failures += 1
            if failures == _ATTEMPTS:
                raise _keep_dying() from None
        finally:
            executor.shutdown(cancel_futures=True)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


def _keep_dying() -> StepsmithError:
    return StepsmithError(
        f"Worker processes died {_ATTEMPTS} times in a row: they may be short of memory, or the "
        'script may need an `if __name__ == "__main__":` guard.'
    )


def _on_cluster(pool: Pool, spans: Iterator[Span], scheduler: Any) -> Iterator[Findings]:
    try:
        import distributed
    except ImportError:
        raise MissingExtraError(
            "A scheduler needs dask.distributed: pip install 'stepsmith[cluster]'."
        ) from None
    with _connected(distributed.Client, scheduler) as client:
        running: dict[Any, tuple[Span, int]] = {}

        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def submit(span: Span, attempt: int) -> None:
            future = client.submit(examine, pool, *span, pure=False)
            running[future] = span, attempt
            future.add_done_callback(ended.put)

        try:
            while True:
                # Workers may join or leave at any time.
                room = _QUEUED * _threads(client) - len(running)
                for span in itertools.islice(spans, max(room, 0)):
                    submit(span, 1)
                if not running:
                    return
                for future in _arrivals(ended):
                    span, attempt = running.pop(future)
                    try:
                        findings = future.result()
                    except distributed.KilledWorker:
                        if attempt == _ATTEMPTS:
                            raise _keep_dying() from None
                        submit(span, attempt + 1)
                    else:
                        yield findings
        except Exception as error:
            lost = isinstance(error, OSError | futures.CancelledError)
            if not lost and client.status == "running":
                raise
            raise StepsmithError("The connection to the dask scheduler was lost.") from None
        finally:
            for future in running:
                future.release()


def _arrivals(ended: "queue.SimpleQueue[Any]") -> list[Any]:
    """Take what is in the queue, waiting a little for the first item."""
    try:
        return [ended.get(timeout=5), *(ended.get() for _ in range(ended.qsize()))]
    except queue.Empty:
        return []


def _threads(client: Any) -> int:
    """Count the cluster's threads, waiting for a first worker if it has none."""
    if threads := sum(client.nthreads().values()):
        return int(threads)
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except (TimeoutError, futures.TimeoutError):
        raise StepsmithError(f"The scheduler had no workers for {_WORKER_SECONDS} s.") from None
    return 1


def _connected(connect: Callable[..., Any], scheduler: Any) -> Any:
    """Return a context with a client, which is closed only if it was opened here."""
    if hasattr(scheduler, "submit") and hasattr(scheduler, "nthreads"):
        return contextlib.nullcontext(scheduler)
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address or a dask client, not {scheduler!r}.")
    try:
        return connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No dask scheduler answers at {address}.") from None
