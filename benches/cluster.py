"""Learns from 1e9 generated samples on Dask's workers of 500 MB, and from 1e8 in memory beside the command."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import kernlearn
import numpy as np
from distributed import Client
from peers import Array
from scipy import signal

CHUNK, LAGS = 2_000_000, 200
TAPS = np.exp(-np.arange(LAGS + 1) / 40) * np.sin(np.arange(LAGS + 1) / 10)


def white(block: int, stream: int) -> Array:
    return np.random.default_rng([stream, block + 1]).uniform(-1, 1, CHUNK)


def input_chunk(block_id: tuple[int]) -> Array:
    return white(block_id[0], 0)


def response_chunk(block_id: tuple[int]) -> Array:
    u = np.concatenate([white(block_id[0] - 1, 0)[-LAGS:], input_chunk(block_id)])
    f: Array = signal.oaconvolve(u, TAPS, "valid") + white(block_id[0], 1)
    return f


def on_workers(workers: int, samples: int) -> None:
    u, f = (
        da.map_blocks(it, chunks=((CHUNK,) * (samples // CHUNK),), meta=np.empty(0))
        for it in (input_chunk, response_chunk)
    )
    with Client(n_workers=workers, threads_per_worker=1, memory_limit="500MB", dashboard_address=None):
        started = time.perf_counter()
        result = kernlearn.learn(u, f, support=LAGS)
        seconds = time.perf_counter() - started
    error = np.linalg.norm(result.kernel.taps - TAPS) / np.linalg.norm(TAPS)
    print(
        f"{workers} worker(s): {result.responses[0].rows:,} rows in {seconds:.0f} s, off by {error:.0e}",
        flush=True,
    )


def in_memory(command: str, samples: int) -> None:
    u, f = (
        np.concatenate([it((block,)) for block in range(samples // CHUNK)])
        for it in (input_chunk, response_chunk)
    )
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "u.npy"), u)
        np.save(Path(folder, "f.npy"), f)
        for call in (kernlearn.learn, kernlearn.fit):
            line = f"{call.__name__} --input u.npy --response f.npy --support {LAGS}"
            started = time.perf_counter()
            subprocess.run([command, *line.split()], cwd=folder, capture_output=True, check=True)
            middle = time.perf_counter()
            call(u, f, support=LAGS)
            print(
                f"{call.__name__}: the command {middle - started:.2f} s, Python {time.perf_counter() - middle:.2f} s"
            )


if __name__ == "__main__":
    in_memory(str(Path(sys.argv[1]).resolve()), 10**8)
    for count in (1, 2):
        on_workers(count, 10**9)
