"""What the calls take."""

import tracemalloc

import kernlearn
import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize(
    "change",
    [
        lambda u: u.astype(">f8"),
        lambda u: u.astype(np.float32),
        lambda u: u.astype(">f4"),
        lambda u: u.astype(np.float16),
        lambda u: u.astype(np.longdouble),
        lambda u: u.astype(np.int16),
        lambda u: u.astype(object),
        lambda u: np.repeat(u, 3)[::3],
        lambda u: u[::-1].copy()[::-1],
        lambda u: np.frombuffer(b"0" + u.tobytes(), offset=1),
        lambda u: u[:, None],
        lambda u: u.tolist(),
        lambda u: pd.Series(u, dtype="Int64"),
        lambda u: pd.DataFrame({"u": u}),
        lambda u: {"u": u},
        lambda u: [u],
    ],
)
def test_any_way_of_holding_numbers_gives_the_same_kernel(record, taps, change):
    u = (10 * record()[0]).round()
    f = np.convolve(u, taps)[: len(u)] + record(seed=1)[0]
    for call in (kernlearn.learn, kernlearn.fit):
        np.testing.assert_allclose(
            call(change(u), f, support=30).kernel.phi, call(u, f, support=30).kernel.phi, atol=1e-9
        )


def test_masks_and_missing_values_are_nan(record):
    u, f = record()
    gaps = np.arange(len(f)) % 7 == 0
    expected = kernlearn.learn(u, np.where(gaps, np.nan, f), support=30)
    nullable = pd.Series(f, dtype="Float64").mask(gaps)
    for held in (
        np.ma.array(f + 1e6 * gaps, mask=gaps),
        nullable,
        nullable.astype(object),
        pd.Series(f)[~gaps],
    ):
        found = kernlearn.learn(pd.Series(u), held, support=30)
        np.testing.assert_allclose(found.kernel.phi, expected.kernel.phi, atol=1e-3)
        assert found.responses[0].rows == expected.responses[0].rows


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_float_array_is_not_copied(record, dtype):
    u, f = (it.astype(dtype) for it in record(2_000_000))
    tracemalloc.start()
    kernlearn.learn(u, pd.Series(f, copy=False), support=30)
    kernlearn.fit(u, f, support=30, intercept=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < u.nbytes / 4


@pytest.mark.parametrize("zone", [None, "Europe/Amsterdam"])
def test_dated_series_are_joined(dated, taps, distance, zone):
    rain, evap, head = (it.tz_localize(zone) for it in dated)
    result = kernlearn.learn({"rain": rain, "evap": evap}, head, support=pd.Timedelta(days=35))
    assert result.step == 1 and result["rain"].nodes[-1] == 35
    assert distance(result["rain"].taps, 2 * taps) < 0.03 and distance(result["evap"].taps, -taps) < 0.05
    predicted = result.predict({"evap": evap, "rain": rain})
    assert predicted.name == "head" and predicted.index.isin(rain.index).all()
    assert (predicted - head).std() < 0.15


def test_each_kind_of_clock_has_its_unit(record, taps, distance):
    u, f = record()
    seconds = pd.to_timedelta(2 * np.arange(len(u)), "s")
    stamps = pd.Timestamp("2020-01-01 23:40") + seconds
    clocks = {
        2 / 86_400: [stamps, stamps.as_unit("s"), stamps.to_period("s")],
        2: [
            seconds,
            stamps.time,
            pd.Index(seconds.total_seconds()),
            pd.Index(2 * np.arange(len(u)), name="Time"),
        ],
    }
    for step, indexes in clocks.items():
        for index in indexes:
            result = kernlearn.learn(pd.Series(u, index), pd.Series(f, index)[100:])
            assert result.step == pytest.approx(step) and distance(result.kernel.taps, taps) < 0.02
    assert kernlearn.learn(pd.Series(u, stamps), pd.Series(f, stamps), step=5).step == 5
    assert kernlearn.learn(u, f, time=seconds).step == 2
    assert kernlearn.learn(pd.DataFrame({"when": seconds, "u": u}), f, time="when").step == 2
    assert kernlearn.learn(u, f, step=pd.Timedelta("2s"), support=pd.Timedelta("1min")).kernel.nodes[-1] == 60


def test_times_in_a_column_or_as_text_are_found_and_other_labels_refused(record, taps, distance):
    u, f = record()
    days = pd.date_range("2020-01-01", periods=len(u), freq="2D")
    table = pd.DataFrame({"when": days, "u": u, "f": f})
    as_text = table.set_index(days.astype(str))
    for result in (
        kernlearn.learn(table[["when", "u"]], table.f),
        kernlearn.learn(as_text.u[:-9], as_text.f[9:]),
    ):
        assert result.step == 2 and list(result) == ["u"] and distance(result.kernel.taps, taps) < 0.02
    labelled = table.set_index(days.strftime("day %j of %Y"))
    with pytest.raises(kernlearn.DataError, match="to_datetime"):
        kernlearn.learn(labelled.u[:-9], labelled.f[9:])


def test_a_list_is_runs_and_columns_are_channels(record, taps, distance):
    (u, f), (v, g) = record(), record(900, seed=1)
    result = kernlearn.learn([u, v], [f, g + 10])
    np.testing.assert_allclose(result.responses[0].offsets, [3, 13], atol=0.02)
    assert [len(it) for it in result.predict([u, v])] == [1500, 900]
    assert np.nanmean(result.predict(v, run=1) - g) == pytest.approx(10, abs=0.02)

    v, g = record(seed=1)
    result = kernlearn.learn(np.column_stack([u, v]), np.column_stack([f + g, f - g]), support=[30, (-3, 30)])
    assert (
        distance(result["u1", "f2"].taps, taps) < 0.03 and distance(result["u2", "f2"].taps[3:], -taps) < 0.03
    )
    assert result.predict(np.column_stack([u, v])).shape == (1500, 2)


def test_events_become_inputs(taps, distance):
    random = np.random.default_rng(0)
    codes = pd.Series(random.choice([None, "tone", "flash"], 4000, p=[0.9, 0.05, 0.05]), name="kind")
    f = np.convolve(1.0 * (codes == "tone") - 2.0 * (codes == "flash"), taps)[
        :4000
    ] + 0.02 * random.standard_normal(4000)
    result = kernlearn.learn(None, f, events=codes, support=30)
    assert (
        distance(result["kind=tone"].taps, taps) < 0.03
        and distance(result["kind=flash"].taps, -2 * taps) < 0.03
    )
    one_tone = result.predict(events=pd.Series(["tone"] + [None] * 29, name="kind"), outside="zero")
    assert distance(one_tone.to_numpy(), taps) < 0.05


def test_sigma_and_sign_are_used(record, taps, distance):
    u, f = record(noise=0)
    sigma = np.where(np.arange(len(u)) % 2, 3.0, 0.01)
    f = f + sigma * record(seed=1)[0]
    assert distance(kernlearn.learn(u, f, sigma=sigma, support=30).kernel.taps, taps) < 0.01
    assert distance(kernlearn.fit(u, f, sigma=sigma, support=30, intercept=True).taps, taps) < 0.01
    with pytest.warns(kernlearn.KernlearnWarning, match='sign="any"'):
        assert kernlearn.learn(*record(), sign="positive").kernel.phi.min() >= 0


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda u, f: kernlearn.learn(u + 0j, f), kernlearn.DataError, "real numbers"),
        (lambda u, f: kernlearn.learn(["a"] * len(f), f), kernlearn.DataError, "real numbers"),
        (lambda u, f: kernlearn.learn(np.append(u[1:], np.inf), f), kernlearn.DataError, "infinite"),
        (lambda u, f: kernlearn.learn(0 * u, f), kernlearn.DataError, "outside="),
        (lambda u, f: kernlearn.learn([], []), kernlearn.DataError, "rows"),
        (lambda u, f: kernlearn.learn(u), kernlearn.DataError, "no response"),
        (lambda u, f: kernlearn.learn([u, u], f), kernlearn.DataError, "runs"),
        (lambda u, f: kernlearn.learn(np.array([u, u]), f), kernlearn.DataError, "transpose"),
        (lambda u, f: kernlearn.learn(u, f, noise="pink"), kernlearn.OptionError, "white"),
        (lambda u, f: kernlearn.learn(u, f, support=pd.Timedelta(days=1)), kernlearn.OptionError, "duration"),
        (lambda u, f: kernlearn.learn(u, f, support={"rain": 3}), kernlearn.OptionError, "rain"),
        (lambda u, f: kernlearn.learn(u, f, step=-1), kernlearn.OptionError, "positive"),
        (lambda u, f: kernlearn.learn(u, f, operator="nonlocal"), kernlearn.OptionError, "support="),
        (lambda u, f: kernlearn.fit(u, f), kernlearn.OptionError, "support"),
        (lambda u, f: kernlearn.fit(u, f, support=9, nodes=-1), kernlearn.OptionError, "nodes"),
        (
            lambda u, f: kernlearn.fit(u, f, support=9, lambda_=1, rule="gcv"),
            kernlearn.OptionError,
            "lambda_=",
        ),
        (lambda u, f: kernlearn.fit(u, f, support=9999), kernlearn.DataError, "support"),
        (
            lambda u, f: kernlearn.learn({"a": u, "b": f}, f).predict({"a": u, "c": u}),
            kernlearn.DataError,
            "a, b",
        ),
        (lambda u, f: kernlearn.Moments(b"KLMOMENT"), kernlearn.FormatError, "cut short"),
    ],
)
def test_bad_input_raises_a_value_error_that_names_no_flag(record, call, kind, words):
    with pytest.raises(kind, match=words) as raised:
        call(*record())
    assert isinstance(raised.value, ValueError) and "--" not in str(raised.value)
