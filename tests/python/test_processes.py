"""Threads, signals, forks and pickles."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psidex
import pytest


def test_threads_share_an_index(index, texts):
    def work(name):
        return index.extract(name), index.count("needle")

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(work, list(texts) * 10))
    count = sum(text.count(b"needle") for text in texts.values())
    assert answers == [(text, count) for text in texts.values()] * 10


def test_a_query_is_lazy_and_stops(slow_index):
    reads = psidex.ReadCounts()
    with slow_index.locate("a", reads=reads) as matches:
        first = next(matches)
    assert slow_index.extract(0, first.offset, 1) == b"a"
    assert list(matches) == []
    # Each match takes 128 steps on average.
    assert 0 < reads.cache_hits < 32 * slow_index.count("a")
    with pytest.raises(TimeoutError):
        slow_index.locate_many("a", timeout=0.05)


def test_another_thread_runs_during_a_query(slow_index):
    cancel = threading.Event()
    threading.Timer(0.05, cancel.set).start()
    with pytest.raises(psidex.Cancelled):
        slow_index.locate_many("a", cancel=cancel)


@pytest.mark.parametrize(
    "call",
    [
        "psidex.Index(sys.argv[1]).locate_many(['a'] * 1000, sorted=True)",
        "psidex.build('new', documents=itertools.repeat('text' * 100))",
        "psidex.build('new', documents=[os.urandom(30 << 20)], memory='+80M')",
    ],
)
def test_ctrl_c_stops(slow_index, tmp_path, call):
    script = f"""
import itertools, os, psidex, signal, sys, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
{call}
"""
    command = [sys.executable, "-c", script, slow_index.path]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, timeout=60, check=False
    )
    assert done.returncode == -signal.SIGINT
    assert done.stderr.endswith(b"KeyboardInterrupt\n")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_take_an_index(index_path, texts, method):
    index = psidex.Index(index_path, direct=True, cache=0)
    expected = [index.extract(name) for name in texts]
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map(index.extract, texts) == expected == list(texts.values())
        with pytest.raises(psidex.NoSuchDocument):
            pool.apply(index.extract, ["other"])


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_survives_a_fork_during_a_query(slow_index):
    expected = slow_index.count("abba")
    with slow_index.locate("a") as matches:
        next(matches)
        for _ in range(10):
            child = os.fork()
            if child == 0:
                signal.alarm(30)
                os._exit(len(slow_index.locate_many("abba", limit=5)))
            assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 5
        next(matches)
    assert slow_index.count("abba") == expected


def test_a_pickle_warns_of_a_changed_index(tmp_path):
    psidex.build(tmp_path / "index", documents=["one"])
    stored = pickle.dumps(psidex.Index(tmp_path / "index"))
    assert pickle.loads(stored).count("one") == 1
    psidex.add(tmp_path / "index", documents={"more": "one"})
    with pytest.warns(psidex.PsidexWarning, match="has changed"):
        assert pickle.loads(stored).count("one") == 2
