import numpy as np
import pandas as pd
import pytest
from kernlearn.sklearn import KernelRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

pytestmark = pytest.mark.filterwarnings("ignore::kernlearn.KernlearnWarning")

CANNOT_HOLD = {
    "check_methods_sample_order_invariance": "a row's prediction depends on the rows before it",
    "check_methods_subset_invariance": "a row's prediction depends on the rows before it",
}


@parametrize_with_checks([KernelRegressor()], expected_failed_checks=lambda _: CANNOT_HOLD)
def test_the_estimator_checks(estimator, check):
    check(estimator)


def test_a_search_over_a_pipeline_finds_the_support(record):
    u, f = record()
    pipeline = make_pipeline(StandardScaler(), KernelRegressor())
    search = GridSearchCV(pipeline, {"kernelregressor__support": [2, 30]}, cv=TimeSeriesSplit(3))
    search.fit(pd.DataFrame({"u": 5 * u + 100}), f)
    assert search.best_params_ == {"kernelregressor__support": 30} and search.best_score_ > 0.97


def test_the_unknown_past_is_the_mean_in_training(record):
    u, f = record()
    model = KernelRegressor(30).fit(u[:, None] + 7, f)
    later = np.array([[8.0], [np.nan], [6.0]])
    filled = np.concatenate([np.full(30, u.mean() + 7), [8, u.mean() + 7, 6]])
    expected = np.convolve(filled, model.result_.kernel.taps, "valid") + model.result_.responses[0].offsets[0]
    np.testing.assert_allclose(model.predict(later), expected)
