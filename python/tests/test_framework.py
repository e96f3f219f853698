"""Operators, priors and moments of the user's own."""

import pickle

import kernlearn
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

pytestmark = pytest.mark.filterwarnings("ignore::kernlearn.KernlearnWarning")


def second_difference(u, x, s):
    return u(x + s) + u(x - s) - 2 * u(x)


def test_a_function_is_an_operator(distance, tmp_path):
    data = kernlearn.simulate("nonlocal", records=5, points=60)
    options = {"step": data.step, "support": 1}
    for call, u, f in ((kernlearn.fit, data.u, data.f), (kernlearn.learn, list(data.u), list(data.f))):
        own, built_in = (
            call(u, f, operator=operator, **options) for operator in (second_difference, "nonlocal")
        )
        assert (
            own.kernel.operator == "second_difference"
            and distance(own.kernel.phi, built_in.kernel.phi) < 1e-3
        )
        own.save(tmp_path / "own.json")
        loaded = kernlearn.load(tmp_path / "own.json", operator=second_difference)
        np.testing.assert_allclose(loaded.predict(u[0]), built_in.predict(u[0]), atol=1e-3 * data.f.std())
    with pytest.raises(kernlearn.OptionError, match="operator="):
        kernlearn.load(tmp_path / "own.json").predict(u[0])


def test_what_a_function_raises_reaches_the_caller(record):
    with pytest.raises(ZeroDivisionError):
        kernlearn.learn(*record(), operator=lambda u, x, s: 1 / 0, support=5)
    with pytest.raises(kernlearn.OptionError, match="shape"):
        kernlearn.fit(*record(), operator=lambda u, x, s: np.zeros((2, 2)), support=5)


def test_a_design_under_a_prior_is_the_formula(record, taps, distance):
    u, f = record()
    design, f, s = sliding_window_view(u, 30)[:, ::-1], f[29:] - 3, np.arange(1.0, 31)
    prior = 0.8 ** np.maximum.outer(s, s)
    expected = np.linalg.solve(
        design.T @ design / len(f) + 0.01 * np.linalg.inv(prior), design.T @ f / len(f)
    )
    for own in (prior, lambda s, t: 0.8 ** np.maximum(s, t)):
        result = kernlearn.fit(design, f, operator="design", prior=own, lambda_=0.01)
        np.testing.assert_allclose(result.phi, expected, atol=1e-9)
    np.testing.assert_allclose(result.predict(design), design @ expected, atol=1e-8)
    assert distance(kernlearn.learn(design, f, operator="design").kernel.phi, taps) < 0.02
    with pytest.raises(kernlearn.OptionError, match="semidefinite"):
        kernlearn.fit(design, f, operator="design", prior=prior - 0.01)


def test_the_true_prior_takes_the_weight(record, taps):
    def oracle(s, t):
        return np.interp(s, range(30), taps) * np.interp(t, range(30), taps)

    learned = kernlearn.learn(*record(), support=29, prior=oracle).kernel.shares[0]
    fitted = kernlearn.fit(
        *record(), support=29, intercept=True, regularizer="ensemble", prior=oracle
    ).shares[0]
    assert [share["prior"] for share in (learned, fitted)] == ["oracle", "oracle"]


def test_moments_add_and_save(record, distance, tmp_path):
    inputs, responses = zip(*(record(seed=seed) for seed in range(3)), strict=True)
    cases = (
        (kernlearn.summarize, kernlearn.fit, {"support": 30, "intercept": True}),
        (kernlearn.summarize_for_learn, kernlearn.learn, {"support": 30}),
    )
    for summarize, call, options in cases:
        total = sum(summarize(u, f, **options) for u, f in zip(inputs, responses, strict=True))
        pickle.loads(pickle.dumps(total)).save(tmp_path / "all.part")
        moments = kernlearn.Moments.load(tmp_path / "all.part")
        assert (moments.rows, moments.dropped_rows) == (3 * 1470, 90)
        found, whole = call(moments).kernel, call(summarize(inputs, responses, **options)).kernel
        assert distance(found.phi, whole.phi) < 1e-6
        # From the rows themselves, learn also uses the first 30 of each run.
        of_rows = call(inputs, responses, **options).kernel
        assert distance(found.phi, of_rows.phi) < (1e-3 if call is kernlearn.learn else 1e-6)
    with pytest.raises(kernlearn.DataError, match="merged"):
        total + kernlearn.summarize_for_learn(*record(), support=5)
