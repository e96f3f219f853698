"""Threads, signals, forks and imports."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import kernlearn
import numpy as np
import pytest


def test_threads_may_call_at_once(record):
    records = [record(seed=seed) for seed in range(6)]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda pair: kernlearn.learn(*pair).kernel.gain, records))
    assert together == pytest.approx([kernlearn.learn(*pair, threads=1).kernel.gain for pair in records])


def gain_and_page(u, f):
    result = kernlearn.learn(u, f)
    return result.kernel.gain, len(result.report()), np.nansum(result.predict(u))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_works_after_its_parent_has(record):
    data, context = record(200_000), multiprocessing.get_context("fork")
    expected, queue = gain_and_page(*data), context.Queue()
    child = context.Process(target=lambda: queue.put(gain_and_page(*data)), daemon=True)
    child.start()
    assert queue.get(timeout=120) == expected


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_does_not_wait_for_the_work(record):
    # Tests that run in the background inherit an ignored interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    has_begun = threading.Event()

    def prior(s, t):
        has_begun.set()
        return np.exp(-abs(s - t))

    # The prior is the last Python that the fit runs, so this thread gets its turn only if the lock is free.
    threading.Thread(
        target=lambda: has_begun.wait(120) and os.kill(os.getpid(), signal.SIGINT), daemon=True
    ).start()
    finished = []
    with pytest.raises(KeyboardInterrupt):
        finished.append(kernlearn.fit(*record(20_000), support=1000, intercept=True, prior=prior))
    assert not finished


def test_numpy_is_all_that_it_imports():
    code = "import sys, kernlearn; kernlearn.learn([0, 1, 0, 2] * 9, [0, 2, 0, 4] * 9); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numpy" in loaded and not {"pandas", "scipy", "matplotlib", "dask", "sklearn"} & set(loaded)
