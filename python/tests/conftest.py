import os
import subprocess

import numpy as np
import pandas as pd
import pytest

TAPS = np.exp(-np.arange(30) / 4) * np.sin(np.arange(30) / 2)


@pytest.fixture
def taps():
    return TAPS


@pytest.fixture
def record():
    """Makes a white input, and its response through TAPS from rest, with an offset of 3."""

    def make(samples=1500, noise=0.05, seed=0):
        u, error = np.random.default_rng(seed).standard_normal((2, samples))
        return u, np.convolve(u, TAPS)[:samples] + 3 + noise * error

    return make


@pytest.fixture
def distance():
    def measure(found, expected):
        size = max(len(found), len(expected))
        found, expected = (np.pad(it, (0, size - len(it))) for it in (found, expected))
        return np.linalg.norm(found - expected) / np.linalg.norm(expected)

    return measure


@pytest.fixture
def dated(record):
    """Daily rain and evaporation, and a head that starts later and is read on a fifth of the days."""
    (rain, wet), (evap, dry) = record(3000), record(3000, seed=1)
    days = pd.date_range("2010-01-01", periods=3000)
    head = pd.Series(2 * wet - dry, days, name="head")[200:].sample(frac=0.2, random_state=0).sort_index()
    return pd.Series(rain, days, name="rain"), pd.Series(evap, days, name="evap")[50:], head


@pytest.fixture
def command(tmp_path):
    """Runs the program that KERNLEARN names, in a folder of its own."""
    if "KERNLEARN" not in os.environ:
        pytest.skip("KERNLEARN doesn't name the command")
    program = os.path.abspath(os.environ["KERNLEARN"])
    return lambda line: (
        subprocess.run([program, *line.split()], cwd=tmp_path, capture_output=True, check=True).stdout
    )
