"""Zones, panels, coordinates and slow sensors, which go through the library's reader of time."""

import dask.array as da
import dask.dataframe as dd
import kernlearn
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy.signal import dstep, lfilter


def test_months_with_a_zone_are_those_on_the_wall(record, taps, distance):
    u, f = record(400, 0.01)
    months = pd.date_range("1980-01-01", periods=400, freq="MS")
    zoned = pd.Series(u, months.tz_localize("Europe/Berlin").rename("date"), name="u")
    for inputs in (zoned, pl.from_pandas(zoned.reset_index()), zoned.set_axis(zoned.index.astype(str))):
        assert distance(kernlearn.learn(inputs, pd.Series(f, months)).kernel.taps, taps) < 0.02


def test_a_multiindex_holds_runs_and_times(record, taps, distance):
    runs = [record(200, seed=seed) for seed in range(4)]
    index = pd.MultiIndex.from_product([list("abcd"), range(1800, 2000)], names=["country", "year"])
    table = pd.DataFrame(np.hstack(runs).T, index, ["u", "f"])
    table["f"] += np.repeat([0, 10, 20, 30], 200)
    for own in (table, table.swaplevel().sort_index()):
        result = kernlearn.learn(own[["u"]], own["f"])
        assert np.allclose(result.responses[0].offsets, [3, 13, 23, 33], atol=0.1)
        assert distance(result.kernel.taps, taps) < 0.03
        assert result.predict(own[["u"]]).index.equals(own.index)
    by_month = pd.MultiIndex.from_product([range(1970, 2020), range(1, 13)], names=["year", "month"])
    assert len(kernlearn.learn(*(pd.Series(own, by_month) for own in record(600))).responses[0].offsets) == 1


def test_a_prediction_is_scored_as_the_command_scores_it(record, tmp_path, command):
    u, f = record()
    result = kernlearn.learn(u, f)
    result.save(tmp_path / "m.json")
    pd.DataFrame({"u": u, "f": f}).to_csv(tmp_path / "d.csv", index=False)
    assert (
        f"fit {result.score(u, f):.2f} %" in command("predict m.json d.csv --response f --out p.csv").decode()
    )
    with pytest.warns(kernlearn.KernlearnWarning, match="nothing can be predicted"):
        result.predict(u[:3])


def test_dask_reads_a_date_beside_a_time_and_a_slow_sensor(record):
    u, f = record(140_000)
    times = pd.date_range("2024-03-01", periods=len(u), freq="min")
    table = pd.DataFrame(
        {"date": times.strftime("%Y-%m-%d"), "time": times.strftime("%H:%M:%S"), "u": u, "f": f}
    )
    lazy = dd.from_pandas(table, 3)
    assert kernlearn.learn(lazy.drop(columns="f"), lazy.drop(columns="u")).step == pytest.approx(1 / 1440)
    held = kernlearn.learn(
        da.from_array(u, 50_000), da.from_array(np.repeat(f[::10], 10), 50_000), support=30
    )
    assert any("slow sensor" in note for note in held.notes)


def test_a_fields_coordinates_give_its_steps():
    # On a ring, the kernel exp(−r² / 2) has the transform √(2π) exp(−k² / 2).
    squares = (2 * np.pi * np.fft.fftfreq(96, 0.4)) ** 2
    start = np.fft.fft(np.random.default_rng(0).standard_normal(96)) * np.exp(-squares / 16)
    rates = np.sqrt(2 * np.pi) * (np.exp(-squares / 2) - 1)
    u = np.fft.ifft(start * np.exp(np.multiply.outer(np.arange(30) / 24, rates))).real
    hours = pd.date_range("2021-03-28", periods=30, freq="h")
    for times, keywords in [
        (hours, {"transpose": True}),
        (hours, {"frame_step": np.timedelta64(1, "h")}),
        (hours.tz_localize("UTC").tz_convert("Europe/Berlin"), {}),
        (xr.date_range("2020-02-28", periods=30, freq="h", calendar="noleap"), {}),
        (pd.date_range("2021-01-01", periods=30, freq="MS"), {"frame_step": 1 / 24}),
    ]:
        field = xr.DataArray(u, {"valid": times, "x": 0.4 * np.arange(96)})
        field = field.T if "transpose" in keywords else field
        laws = kernlearn.learn_fields(field, support=4, outside="periodic", **keywords)
        assert np.allclose(laws.kernel([1, 2]), np.exp([-0.5, -2]), atol=0.02)
    with pytest.raises(kernlearn.DataError, match="frame_step="):
        kernlearn.learn_fields(field, support=4)


def test_exports_keep_a_faint_gain_and_an_integrator():
    u, error = np.random.default_rng(0).standard_normal((2, 2000))
    faint = kernlearn.learn(u, 1e-14 * (lfilter([0, 0.1], [1, -0.9], u) + 1e-3 * error)).kernel
    assert dstep(faint.to_scipy(), n=200)[1][0][-1, 0] / 1e-14 == pytest.approx(1, abs=0.01)
    assert faint.to_control().dcgain() / 1e-14 == pytest.approx(1, abs=0.01)
    own = kernlearn.learn(u, 0.2 * np.cumsum(u) + 0.01 * error).kernel.frequency_response
    true = 0.2 / (1 - np.exp(-2j * np.pi * own["frequency"]))
    assert np.allclose(own["magnitude"] * np.exp(1j * own["phase"]), true, rtol=0.05)
