"""Dask's data give the kernels that the same data in memory do."""

import os

import dask.array as da
import dask.dataframe as dd
import kernlearn
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy import signal

SAMPLES = 400_000


@pytest.fixture(scope="module", autouse=True)
def client():
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        yield client


@pytest.fixture
def same(distance):
    def check(found, expected):
        for own, other in zip(found.kernels, expected.kernels, strict=True):
            assert distance(own.phi, other.phi) < 1e-6 and distance(own.upper, other.upper) < 1e-6
        counts = [getattr(it, "responses", [it]) for it in (found, expected)]
        for key in ("rows", "dropped_rows", "outliers"):
            assert [getattr(it, key, 0) for it in counts[0]] == [getattr(it, key, 0) for it in counts[1]]

    return check


def chunked(u, f):
    return da.from_array(u, 70_001), da.from_array(f, (((3, 50_000, 0, len(f) - 50_003)),))


@pytest.mark.parametrize("outside", [None, "hold", "periodic"])
def test_no_row_is_lost_at_a_seam(record, same, outside):
    u, f = record(SAMPLES)
    f[1000:1500] = np.nan
    options = {"support": (-3, 30), "outside": outside, "intercept": True}
    for call in (kernlearn.learn, kernlearn.fit):
        same(call(*chunked(u, f), **options), call(u, f, **options))


@pytest.mark.parametrize("kind", ["correlated", "spiked", "counts"])
def test_further_passes_are_dasks_too(record, same, kind):
    u, f = record(SAMPLES)
    random = np.random.default_rng(1)
    if kind == "counts":
        f = random.poisson(20 * (f + 3).clip(0))
    elif kind == "spiked":
        f[::97] += 5
    else:
        f += 0.05 * signal.lfilter([1], [1, -0.9], random.standard_normal(SAMPLES))
    noise = "counts" if kind == "counts" else "auto"
    expected = kernlearn.learn(u, f, noise=noise)
    assert (
        kind == "spiked"
        and expected.responses[0].outliers > 4000
        or expected.responses[0].noise["kind"] == kind
    )
    same(kernlearn.learn(*chunked(u, f), noise=noise), expected)


def test_runs_and_channels(record, same):
    (u, f), (v, g) = record(SAMPLES // 2), record(SAMPLES // 2, seed=1)
    inputs, responses = np.column_stack([u, v]), np.column_stack([f + g, f - g])
    runs = [[inputs, inputs[:5000]], [responses, responses[:5000] + 1]]
    lazy = [[da.from_array(run[0], (60_000, 1)), run[1]] for run in runs]
    same(kernlearn.learn(*lazy, support=30), kernlearn.learn(*runs, support=30))


@pytest.mark.parametrize("samples", [3000, SAMPLES])
def test_frames_are_placed_by_their_dates(record, same, samples):
    u, f = record(samples)
    hours = pd.date_range("1980-01-01", periods=samples, freq="h", tz="UTC")
    inputs, response = (
        pd.DataFrame({"u": u}, hours),
        pd.Series(f, hours, name="f")[500:].drop(hours[900:1200]),
    )
    support = pd.Timedelta(hours=30)
    found = kernlearn.learn(dd.from_pandas(inputs, 5), dd.from_pandas(response, 3), support=support)
    same(found, kernlearn.learn(inputs, response, support=support))
    plain = dd.from_pandas(pd.DataFrame({"u": u, "f": f}), 4)
    same(
        kernlearn.fit(plain.u, plain.f, support=30, intercept=True),
        kernlearn.fit(u, f, support=30, intercept=True),
    )


def test_a_worker_may_die_midway(record, same, tmp_path):
    u, f = record(10 * SAMPLES)
    mark = tmp_path / "died"

    def fatal(block, block_id=None):
        # This chunk lies between the windows of the sample, so only a pass reads it.
        if block_id == (21,) and not mark.exists():
            mark.touch()
            os._exit(1)
        return block

    response = da.from_array(f, 50_000).map_blocks(fatal, meta=f[:0])
    same(kernlearn.learn(da.from_array(u, 300_000), response, support=30), kernlearn.learn(u, f, support=30))
    assert mark.exists()


def test_counts_with_an_exposure(same):
    random = np.random.default_rng(5)
    u, people = random.standard_normal(SAMPLES), random.uniform(1, 3, SAMPLES)
    counts = random.poisson(0.05 * people * np.exp(signal.lfilter([0.3], [1, -0.6], u))).astype(float)
    u_far, counts_far, people_far = (da.from_array(own, 100_000) for own in (u, counts, people))
    found = kernlearn.learn(u_far, counts_far, family="poisson", exposure=people_far, support=15)
    same(found, kernlearn.learn(u, counts, family="poisson", exposure=people, support=15))
    assert abs(found.kernel.gain - 0.75) < 3 * found.kernel.gain_std < 0.06


def test_a_panel(same):
    random = np.random.default_rng(6)
    slack, days = random.standard_normal(200), pd.date_range("2020-01-01", periods=200)
    shops = []
    for _ in range(8):
        discount = slack + random.standard_normal(200)
        sales = signal.lfilter([1.5], [1, -0.5], discount) - 2 * slack + 0.3 * random.standard_normal(200)
        shops.append(pd.DataFrame({"discount": discount, "sales": sales}, days))

    def learned(runs):
        return kernlearn.learn(
            [run[["discount"]] for run in runs], [run[["sales"]] for run in runs], support=12
        )

    found = learned([dd.from_pandas(shop, 2) for shop in shops])
    same(found, learned(shops))
    assert abs(found.kernel.gain - 3) < 3 * found.kernel.gain_std < 0.3
