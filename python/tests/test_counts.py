"""Families, lists of events, units of time and the posterior."""

import pickle

import kernlearn
import numpy as np
import pandas as pd
import pytest

# The true kernel ends abruptly, at the support that is given.
pytestmark = pytest.mark.filterwarnings("ignore:The kernel is still at")


@pytest.fixture(scope="module")
def town():
    random = np.random.default_rng(0)
    u, people = random.standard_normal(1200), np.geomspace(10, 1000, 1200)
    rate = 0.3 * np.exp(np.convolve(u, [0.4, -0.2, 0.3])[:1200])
    frame = pd.DataFrame({"u": u, "people": people}, pd.date_range("2020-01-01", periods=1200))
    return frame, pd.Series(random.poisson(people * rate), frame.index, name="deaths")


def test_counts_give_the_taps_of_a_poisson_regression(town):
    frame, deaths = town
    result = kernlearn.learn(frame, deaths, family="poisson", exposure="people", support="2d", per={"u": 10})
    design = np.column_stack([np.ones(1198), *(frame.u.to_numpy()[2 - lag : 1200 - lag] for lag in range(3))])
    taps = np.zeros(4)
    for _ in range(30):
        mean = frame.people.to_numpy()[2:] * np.exp(design @ taps)
        covariance = np.linalg.inv(design.T * mean @ design)
        taps += covariance @ design.T @ (deaths.to_numpy()[2:] - mean)
    deviations = np.sqrt(np.diag(covariance))[1:]
    assert np.all(abs(result.kernel.taps - taps[1:]) < 0.3 * deviations)
    assert np.sqrt(np.diag(result.kernel.covariance())) == pytest.approx(deviations, rel=0.1)
    assert result.kernel.ratio["estimate"] == pytest.approx(np.exp(10 * result.kernel.gain))

    predicted = result.predict(frame, interval=True).iloc[2:]
    assert predicted.deaths.to_numpy() == pytest.approx(mean, rel=0.02)
    assert 0.94 < deaths.iloc[2:].between(predicted.deaths_lower, predicted.deaths_upper).mean() < 0.99
    with pytest.raises(ValueError, match="people"):
        result.predict(frame[["u"]])


def test_more_spread_than_poisson_s_widens_the_intervals(town):
    frame, deaths = town
    random = np.random.default_rng(1)
    spread = pd.Series(random.poisson(deaths * random.gamma(5, 0.2, 1200)), frame.index, name="deaths")
    result = kernlearn.learn(frame, spread, family="poisson", exposure="people", support=2)
    predicted = result.predict(frame, interval=True)
    for rows in slice(2, 400), slice(800, None):
        assert 0.92 < spread.between(predicted.deaths_lower, predicted.deaths_upper).iloc[rows].mean() < 0.995
    assert result.responses[0].dispersion > 5 and abs(result.kernel.gain - 0.5) < 3 * result.kernel.gain_std


def test_an_index_of_dates_is_a_list_of_events(town):
    frame, deaths = (own.iloc[:300] for own in town)
    options = {"family": "poisson", "exposure": "people", "support": 2}
    listed = kernlearn.learn(frame, deaths.index.repeat(deaths), **options)
    assert listed.kernel.phi == pytest.approx(kernlearn.learn(frame, deaths, **options).kernel.phi)


def test_a_unit_scales_the_lags_and_leaves_the_prediction(town):
    frame, deaths = town
    days, hours = (
        kernlearn.learn(
            frame, deaths, family="poisson", exposure="people", support="2d", season="1w", unit=unit
        )
        for unit in (None, "hour")
    )
    assert list(hours.kernel.nodes) == [0, 24, 48]
    assert hours.predict(frame).to_numpy()[2:] == pytest.approx(days.predict(frame).to_numpy()[2:], rel=1e-4)
    with pytest.raises(kernlearn.OptionError, match="unit="):
        kernlearn.learn(frame, deaths, unit="fortnight")


def test_a_pickled_result_keeps_its_posterior(town):
    result = kernlearn.learn(*town, family="poisson", exposure="people")
    kernel = pickle.loads(pickle.dumps(result)).kernel
    assert kernel.effect(0, np.inf) == pytest.approx((kernel.gain, kernel.gain_std))
    value, deviation = kernel.linear(kernel.nodes < 2)
    drawn = kernel.draws(4000, seed=3)[:, :2].sum(axis=1)
    assert drawn.mean() == pytest.approx(value, abs=0.1 * deviation)
    assert drawn.std() == pytest.approx(deviation, rel=0.05)


def test_contributions_add_up_to_the_prediction_of_each_dated_row(town):
    frame, _ = town
    spend = 5 + frame.u
    sales = (3 * spend + np.random.default_rng(1).standard_normal(1200)).rename("sales")
    result = pickle.loads(pickle.dumps(kernlearn.learn(spend, sales, contributions=True)))
    (response,), kernel = result.responses, result.kernel
    parts = pd.DataFrame(response.contributions, index=response.compared["time"])
    assert (parts.index == frame.index).all()
    np.testing.assert_allclose(parts.sum(axis=1), response.compared["predicted"])
    assert kernel.contribution == pytest.approx(parts.u.sum())
    assert abs(kernel.contribution_per_input - 3) < 3 * kernel.contribution_per_input_std < 0.5
    plain = kernlearn.learn(spend, sales, effect=(0, "24h"))
    assert plain.responses[0].contributions is None
    assert plain.kernel.effects[0]["effect"] == pytest.approx(plain.kernel.effect(0, 1)[0])


def test_levels_after_doses_are_used_at_their_own_times():
    random = np.random.default_rng(0)
    doses = pd.Series(1.0, pd.Index(np.arange(0.0, 200, 25), name="time"), name="dose")
    times = np.arange(1.0, 200) + random.uniform(-0.24, 0.24, 199)
    since = np.maximum(times[:, None] - doses.index.to_numpy(), 0)
    level = pd.Series((since * np.exp(-since / 2)).sum(axis=1), pd.Index(times, name="time"), name="level")
    level += 0.002 * random.standard_normal(199)
    result = kernlearn.learn(doses, level, between="impulse", outside="zero", step=0.5, time="time")
    assert result.responses[0].noise_std < 0.006 and result.kernel.gain == pytest.approx(4, abs=0.05)
