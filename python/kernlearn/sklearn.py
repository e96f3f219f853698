"""`learn` as a regressor of scikit-learn."""

from typing import Any, Self

import numpy as np

from ._errors import DataError, extra
from ._learn import learn
from ._results import Learned
from ._tables import Array

extra("sklearn")

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["KernelRegressor"]


class KernelRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Predicts each row of y from that row of X and the rows before it.

    The rows must be evenly spaced and in order, so split them with `TimeSeriesSplit`, and never shuffle.
    `predict` knows nothing of what came before its X. Unless `outside` says otherwise, it takes each
    input to have been at its mean in training there, and wherever it is missing. So the first rows,
    for the length of the support, are less accurate.

    Parameters
    ----------
    support, outside, noise, sign, intercept, step, baseline, nonlinear
        As in `kernlearn.learn`. At the default step of 1, the support counts rows.

    Attributes
    ----------
    result_
        The `kernlearn.Learned`, with the kernels and their bands.
    input_means_
        The mean of each input in training.
    """

    # For regressors that were pickled without them.
    baseline: str = "auto"
    nonlinear: Any = False

    def __init__(
        self,
        support: Any = None,
        *,
        outside: str | None = None,
        noise: str = "auto",
        sign: Any = "any",
        intercept: bool = True,
        step: float = 1.0,
        baseline: str = "auto",
        nonlinear: Any = False,
    ) -> None:
        self.support = support
        self.outside = outside
        self.noise = noise
        self.sign = sign
        self.intercept = intercept
        self.step = step
        self.baseline = baseline
        self.nonlinear = nonlinear

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.target_tags.multi_output = True
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Learns a kernel from each column of X to each of y. NaN marks a missing value in either."""
        checks = {"dtype": np.float64, "ensure_all_finite": "allow-nan", "ensure_min_samples": 2}
        responses = y
        X, y = validate_data(self, X, y, validate_separately=(checks, {**checks, "ensure_2d": False}))
        if len(X) != len(y):
            raise DataError(f"X has {len(X)} rows and y has {len(y)}; give a response for each row")
        names = getattr(self, "feature_names_in_", [f"x{at}" for at in range(X.shape[1])])
        labels = getattr(
            responses,
            "columns",
            [getattr(responses, "name", None) or "y"]
            if y.ndim == 1
            else [f"y{at}" for at in range(y.shape[-1])],
        )
        result = learn(
            dict(zip(names, X.T, strict=True)),
            dict(zip(labels, y.reshape(len(y), -1).T, strict=True)),
            **self.get_params(),
        )
        for response in result.responses:
            if response.error:
                raise DataError(f"{response.name}: {response.error}")
        self.result_: Learned = result
        self.input_means_, self._shape = np.nanmean(X, axis=0), y.shape[1:]
        return self

    def predict(self, X: Any) -> Array:
        """A finite prediction for every row."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan")
        reach = (
            0
            if self.outside
            else max(round(abs(kernel.nodes).max() / self.step) for kernel in self.result_.kernels)
        )
        padded = np.pad(X, [(reach, reach), (0, 0)], constant_values=np.nan)
        filled = np.where(np.isnan(padded), self.input_means_, padded)
        inputs = {
            kernel.input: values for kernel, values in zip(self.result_.kernels, filled.T, strict=False)
        }
        predicted: Array = self.result_.predict(inputs, outside=self.outside or "hold")[
            reach : reach + len(X)
        ]
        return predicted.reshape(len(X), *self._shape)
