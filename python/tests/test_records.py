"""One record gives one kernel, however it is kept; and the terms beside the kernels reach Python."""

import json
from pathlib import Path

import control
import dask.dataframe as dd
import kernlearn
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from kernlearn.sklearn import KernelRegressor
from scipy import signal

DATA = Path(__file__).parents[2] / "examples/data"
SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%dT%H:%M:%S", "%B %d, %Y"]
OPTIONS = {"support": 30, "season": "none"}
CALL = "--input u --response f --support 30 --season none --json"


@pytest.mark.parametrize("seed", range(6))
def test_a_record_gives_one_kernel_in_every_form(seed, record, distance, taps, command, tmp_path):
    random = np.random.default_rng(seed)
    u, f = record(int(random.integers(500, 900)), seed=seed)
    days = pd.date_range("2019-01-01", periods=len(u), name="date") + pd.Timedelta(
        days=int(random.integers(900))
    )
    table = pd.DataFrame({"u": u, "f": f}, days).drop(days[200 : 200 + int(random.integers(5, 40))])
    shuffled = table.sample(frac=1, random_state=seed)
    spelled = shuffled.set_index(shuffled.index.strftime(SPELLINGS[seed]))
    spelled.to_csv(tmp_path / "d.csv")
    polar, dataset, lazy = pl.from_pandas(shuffled.reset_index()), xr.Dataset(table), dd.from_pandas(table, 3)

    expected = kernlearn.learn(table.u, table.f, **OPTIONS).kernel.phi
    assert distance(expected, taps) < 0.03
    forms = [(it.u, it.f) for it in (shuffled, spelled, dataset, lazy)] + [
        (polar[["date", "u"]], polar[["date", "f"]])
    ]
    for inputs, response in forms:
        assert distance(kernlearn.learn(inputs, response, **OPTIONS).kernel.phi, expected) < 1e-6
    assert distance(json.loads(command(f"learn d.csv {CALL}"))["kernels"][0]["phi"], expected) < 1e-6


def test_a_long_table_gives_the_kernel_of_its_runs(record, distance, command, tmp_path):
    days = pd.date_range("2019-01-01", periods=600, name="date")
    runs = [pd.DataFrame(dict(zip("uf", record(600, seed=seed), strict=True)), days) for seed in (0, 1)]
    long = pd.concat([run.assign(site=site) for run, site in zip(runs, "ab", strict=True)]).sort_index(
        kind="stable"
    )
    long.to_csv(tmp_path / "d.csv")
    expected = kernlearn.learn([run.u for run in runs], [run.f for run in runs], **OPTIONS).kernel.phi
    assert (
        distance(kernlearn.learn(long[["site", "u"]], long.f, by="site", **OPTIONS).kernel.phi, expected)
        < 1e-6
    )
    assert (
        distance(json.loads(command(f"learn d.csv --by site {CALL}"))["kernels"][0]["phi"], expected) < 1e-6
    )


def test_scipy_and_python_control_reproduce_the_step_response(distance):
    u, noise = np.random.default_rng(0).standard_normal((2, 3000))
    f = signal.lfilter([0, 0, 0, 0.03, 0.02], np.poly([0.9, 0.6]), u) + 0.003 * noise
    kernel = kernlearn.learn(u, f, step=0.5).kernel
    count = len(kernel.step_response)
    by_scipy = signal.dstep(kernel.to_scipy(), n=count)[1][0].ravel()
    by_control = control.step_response(kernel.to_control(), 0.5 * np.arange(count)).outputs
    assert max(distance(by_scipy, kernel.step_response), distance(by_control, kernel.step_response)) < 0.005
    np.testing.assert_allclose(
        kernel.transfer_function["time_constants"], -0.5 / np.log([0.9, 0.6]), rtol=0.03
    )


def test_curves_and_intervals_reach_python_and_scikit_learn(record):
    u, f = record(noise=0)
    f = np.tanh(f - 3) + 0.02 * np.random.default_rng(1).standard_normal(len(f))
    with pytest.warns(kernlearn.KernlearnWarning, match="nonlinear"):
        kernlearn.learn(u, f)
    result = kernlearn.learn(u, f, nonlinear=True)
    assert result.responses[0].nonlinear["structure"] == ["after"]
    with pytest.warns(kernlearn.KernlearnWarning, match="first rows"):
        _, lower, upper = result.predict(u, interval=True)[100:].T
    assert 0.9 < np.mean((lower < f[100:]) & (f[100:] < upper)) < 0.99
    assert KernelRegressor(30, nonlinear=True).fit(u[:, None], f).score(u[:, None], f) > 0.99


def test_the_shipped_well_holds_its_true_gains():
    rain, evaporation, head = (
        pd.read_csv(DATA / f"{name}.csv", index_col="date")[name] for name in ("rain", "evaporation", "head")
    )
    result = kernlearn.learn({"rain": rain, "evaporation": evaporation}, head)
    for name, truth in [("rain", 0.5), ("evaporation", -0.4)]:
        assert abs(result[name].gain - truth) < 3 * result[name].gain_std
