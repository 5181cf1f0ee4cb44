"""A search gives one result, however it is split, interrupted or deprived of workers."""

import multiprocessing
import os
import signal
import socket
import sys
import tracemalloc

import pytest

from stepsmith import derive
from stepsmith.derive import _search_workers
from stepsmith.methods import InputError, MissingExtraError


@pytest.fixture(scope="module")
def whole():
    return derive.search(7, 14)


class Interruption(Exception):
    pass


def interrupted(checkpoint, **options):
    def stop(done, total):
        if done > total / 2:
            raise Interruption

    with pytest.raises(Interruption):
        derive.search(7, 14, checkpoint=checkpoint, chunk_size=300, progress=stop, **options)


@pytest.mark.parametrize(("order", "depth", "mixed"), [(6, 9, False), (5, 6, True), (9, 17, False)])
def test_chunks_do_not_change_the_result(order, depth, mixed):
    result = derive.search(order, depth, past_derivatives=mixed, chunk_size=10**6)
    size = result.candidates // 60 or 1
    split = derive.search(order, depth, past_derivatives=mixed, chunk_size=size)
    assert result.found
    assert split == result
    assert split.to_json() == result.to_json()


def test_results_of_other_searches_differ(whole):
    assert whole != derive.search(7, 14, top=3)
    assert whole != derive.search(7, 13)


def test_local_workers(whole):
    assert derive.search(7, 14, workers=2) == whole
    assert not multiprocessing.active_children()


def test_a_killed_local_worker_loses_nothing(whole):
    others, killed = set(multiprocessing.active_children()), []

    def kill_one(done, total):
        if not killed:
            killed.append(next(p for p in multiprocessing.active_children() if p not in others))
            killed[0].kill()

    assert derive.search(7, 14, workers=2, chunk_size=200, progress=kill_one) == whole
    assert killed[0].exitcode != 0


def test_progress(capsys):
    calls = []
    derive.search(6, 12, chunk_size=400, progress=lambda *counts: calls.append(counts))
    assert calls == [(400, 924), (800, 924), (924, 924)]
    derive.search(6, 12, progress=True)
    printed = capsys.readouterr()
    assert "100%" in printed.err
    assert not printed.out


def test_memory_does_not_grow_with_the_candidates():
    def peak(depth):
        tracemalloc.start()
        assert not derive.search(14, depth, chunk_size=2000).found
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(21) < 1.5 * peak(19)  # ten times as many


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupted_search_resumes(whole, tmp_path, workers):
    path, seen = tmp_path / "search.jsonl", []
    interrupted(path, workers=workers)
    resumed = derive.search(
        7, 14, checkpoint=path, chunk_size=170, progress=lambda done, _: seen.append(done)
    )
    assert resumed == whole
    assert seen[0] > whole.candidates / 2


def test_a_finished_checkpoint_is_ranked_again_without_work(tmp_path):
    derive.search(6, 12, checkpoint=tmp_path / "done")
    options = {"min_angle": 50, "weights": {"angle": 3}}
    again = derive.search(6, 12, checkpoint=tmp_path / "done", progress=pytest.fail, **options)
    assert again == derive.search(6, 12, **options)


def test_a_torn_last_line_and_repeated_lines_are_dropped(whole, tmp_path):
    path = tmp_path / "search.jsonl"
    interrupted(path)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([*lines[:-1], lines[1], lines[-1][:-20]]))
    assert derive.search(7, 14, checkpoint=path) == whole
    assert derive.search(7, 14, checkpoint=path) == whole


@pytest.mark.parametrize("other", [{"order": 6}, {"depth": 13}, {"past_derivatives": True}])
def test_the_checkpoint_of_another_search_is_refused(tmp_path, other):
    path = tmp_path / "search.jsonl"
    interrupted(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"different search \(order 7, depth 14"):
        derive.search(**{"order": 7, "depth": 14, **other}, checkpoint=path)
    assert path.read_bytes() == before


def test_damaged_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "search.jsonl"
    interrupted(path)
    path.write_bytes(path.read_bytes().replace(b"[0, 300,", b"[0, 301,"))
    with pytest.raises(InputError, match="damaged"):
        derive.search(7, 14, checkpoint=path)
    path.write_text("my notes")
    with pytest.raises(InputError, match="not a checkpoint"):
        derive.search(7, 14, checkpoint=path)
    assert path.read_text() == "my notes"
    with pytest.raises(InputError, match="Cannot use"):
        derive.search(7, 14, checkpoint=tmp_path)


def test_a_cluster_gives_the_same_result_though_a_worker_is_killed(whole):
    distributed = pytest.importorskip("distributed")
    loopback = "127.0.0.1:0"
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # With no dashboard the scheduler and the workers still serve health pages.
        scheduler_kwargs={"dashboard": False, "dashboard_address": loopback},
        worker_dashboard_address=None,
    ) as cluster:
        assert derive.search(7, 14, scheduler=cluster.scheduler_address) == whole
        victim = next(iter(cluster.workers.values())).pid
        killed = []

        def kill_one(done, total):
            if not killed and done > total / 4:
                killed.append(victim)
                os.kill(victim, signal.SIGKILL)

        with distributed.Client(cluster) as client:
            result = derive.search(7, 14, scheduler=client, chunk_size=100, progress=kill_one)
            assert client.status == "running"
    assert killed
    assert result == whole


def test_a_silent_scheduler_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_search_workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No dask scheduler answers"):
            derive.search(6, 12, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_scheduler_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MissingExtraError, match=r"stepsmith\[cluster\]"):
        derive.search(6, 12, scheduler=object())
    with pytest.raises(InputError, match="not both"):
        derive.search(6, 12, scheduler=object(), workers=2)
