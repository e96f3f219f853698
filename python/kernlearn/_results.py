"""What `learn` and `fit` hand back. The attributes are the keys of the command's JSON."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _data, _native, _transfer
from ._clock import length
from ._errors import OptionError
from ._kernel import Kernel, picked, plain
from ._model import Model, OwnKernel
from ._native import Found
from ._page import Page
from ._surface import Surface
from ._tables import Array, floats


@dataclass(frozen=True, eq=False, repr=False)
class LearnedKernel(Kernel):
    """A kernel of `learn`, with the answers that follow from it."""

    lower: Array
    upper: Array
    gain_std: float
    mean_delay: float | None
    """The centre of the taps, in units of time, unless they cancel."""
    mean_delay_std: float | None
    explained: float
    """The variance of this input's part, as a share of the response's."""
    idle: bool
    """Whether the data show no effect of the input."""
    shares: list[dict[str, Any]]
    """Each prior with its weight, the heaviest first."""
    step_response: Array
    step_lower: Array
    step_upper: Array
    frequency_response: dict[str, Array]
    """frequency, magnitude, magnitude_std, phase and phase_std."""
    transfer_function: dict[str, Any] | None = None
    """The simplest that the data allow, if one of low order fits: its dead_time, time_constants and more."""
    slope: float | None = None
    """For an integrator, the level at which the kernel stays."""
    slope_std: float | None = None
    ratio: dict[str, float] | None = None
    """Under a family, the relative risk or the odds ratio: its estimate, lower and upper, for a rise of per."""
    peak: float | None = None
    """The largest value of phi, whatever its sign."""
    peak_std: float | None = None
    peak_time: float | None = None
    peak_time_std: float | None = None
    half_life: float | None = None
    """The time from the peak until phi has fallen to half."""
    half_life_std: float | None = None
    contribution: float | None = None
    """All that the input added to the response, beside that input at 0."""
    contribution_std: float | None = None
    contribution_per_input: float | None = None
    """That over the input's own sum, which for advertising is the return on spend."""
    contribution_per_input_std: float | None = None
    effects: Sequence[dict[str, float]] = ()
    """For each pair of lags that was asked for: first, last, effect and effect_std."""
    _posterior: str | None = None

    def _law(self) -> str:
        if self._posterior is None:
            raise OptionError("this result is from a release that kept no posterior; learn it again")
        return self._posterior

    def effect(self, first: float, last: float) -> tuple[float, float]:
        """The sum of the taps between two lags, both included, and its standard deviation."""
        return _native.effect(self._law(), length(first, None, "first"), length(last, None, "last"))

    def linear(self, coefficients: Any) -> tuple[float, float]:
        """`coefficients @ phi`, and its standard deviation."""
        return _native.linear(self._law(), np.ravel(floats(coefficients, "coefficients")).tolist())

    def covariance(self) -> Array:
        """That of phi under the posterior."""
        return _native.covariance(self._law())

    def draws(self, count: int = 1000, seed: int = 0) -> Array:
        """Draws of phi from the posterior, one in each row. They may break a kernel's sign."""
        return _native.draws(self._law(), _data.count(count, "count") or 1, _data.count(seed, "seed", 0) or 0)

    def to_scipy(self) -> Any:
        """The transfer function as SciPy's, in discrete time and with its dead time."""
        return _transfer.to_scipy(self)

    def to_control(self) -> Any:
        """Likewise, as python-control's."""
        return _transfer.to_control(self)


@dataclass(frozen=True, eq=False)
class Response:
    """How one response was fitted. If it couldn't be, `error` says why, and the rest is None."""

    name: str
    error: str | None
    offsets: Array
    """The constant of each run."""
    rows: int
    dropped_rows: int
    noise: dict[str, Any]
    """Its kind and its parameters."""
    noise_std: float
    outliers: int
    fit_percent: float
    held_out_percent: float | None
    controls: Sequence[dict[str, Any]] = ()
    """Each with its name, coefficient and std."""
    seasons: Sequence[dict[str, Any]] = ()
    """Each with its period and amplitude."""
    baseline: dict[str, Any] | None = None
    """Its std and the share that it explained, if the offset wanders."""
    nonlinear: dict[str, Any] | None = None
    """The structure and the curves, if any were asked for."""
    decisions: Sequence[dict[str, Any]] = ()
    partial_rows: int = 0
    """Those of the dropped rows that still told of the kernels."""
    family: str | None = "gaussian"
    dispersion: float | None = None
    """The variance of the counts, over that which their family gives them."""
    holds_out_rows: bool = False
    """Whether held_out_percent is for single rows, since no block could be held out."""
    log_marginal_likelihood: float | None = None
    """That of the likeliest model, at its tuned hyperparameters."""
    compared: dict[str, Any] | None = None
    """With `contributions=True`, the run, the time, and the measured and the predicted value of each row."""
    contributions: dict[str, Array] | None = None
    """With it too, each term's part of those rows. They add up to the prediction, on the scale of any link."""


def _parts(is_dated: bool, rows: list[tuple[str, Any]], parts: list[tuple[str, Any]]) -> dict[str, Any]:
    compared = dict(rows)
    compared["run"] = compared["run"].astype(int)
    if is_dated:
        compared["time"] = np.round(compared["time"] * 86_400_000).astype("datetime64[ms]")
    return {"compared": compared, "contributions": dict(parts)}


class Result(Page, Model[OwnKernel]):
    def __init__(self, found: Found, seconds: float, operator: Any, uses_times: bool) -> None:
        Model.__init__(self, found.model(), operator, uses_times)
        Page.__init__(self, found, seconds)


class Learned(Result[LearnedKernel]):
    """The result of `learn`. It prints a summary, and shows its report in a notebook."""

    responses: list[Response]
    notes: list[str]
    """What was done to the data to put them on one grid."""
    unit: str | None = None
    """The unit of time, if it is known."""
    surfaces: Sequence[Surface] = ()
    """The effects by value and lag that were asked for."""

    def __init__(
        self,
        found: Found,
        seconds: float,
        operator: Any = None,
        uses_times: bool = True,
        has_parts: bool = False,
    ) -> None:
        super().__init__(found, seconds, operator, uses_times)
        keys, failures = json.loads(found.json()), iter(found.failures())
        parts = (_parts(*own) for own in (found.parts() if has_parts else []))
        none = {"compared": None, "contributions": None}
        self.kernels = [
            LearnedKernel._of({**kernel, "step": keys["step"], "_posterior": posterior})
            for kernel, posterior in zip(keys["kernels"], found.posteriors(), strict=True)
        ]
        self.responses = [
            Response(
                **picked(
                    Response, own | (none | {"error": next(failures)} if own["error"] else next(parts, none))
                )
            )
            for own in keys["responses"]
        ]
        self.surfaces = [Surface._of(own) for own in keys["surfaces"]]
        self.notes, self.unit = keys["notes"], keys["unit"]


class Fit(Result[Kernel]):
    """The result of `fit`. Its `kernel` is at every lag, where `nodes` may be those of hat functions."""

    nodes: Array
    weights: Array
    phi: Array
    rho: Array
    """The exploration measure."""
    lower: Array | None
    upper: Array | None
    offset: float
    gain: float
    lambda_: float | None
    iterations: int | None
    stop_reason: str | None
    residual_norm: float
    solution_norm: float | None
    noise_std: float | None
    explained: float | None
    autocorrelation: float | None
    rank: int
    determined: int | None
    rows: int
    dropped_rows: int
    operator: str
    regularizer: str
    solver: str
    rule: str | None
    backend: str
    shares: list[dict[str, Any]] | None
    history: list[dict[str, Any]] | None

    def __init__(self, found: Found, seconds: float, operator: Any = None, uses_times: bool = True) -> None:
        super().__init__(found, seconds, operator, uses_times)
        keys = plain(json.loads(found.json()))
        self.__dict__.update(keys, lambda_=keys["lambda"], warnings=self.warnings)

    @property
    def taps(self) -> Array:
        """Those of the kernel."""
        return self.kernel.taps

    def predict(self, inputs: Any = None, **keywords: Any) -> Any:
        """As `Model.predict`. A matrix holds a record in each row, as in `fit`, and gives a matrix."""
        if (
            self.operator == "design"
            or getattr(inputs, "ndim", 0) != 2
            or hasattr(inputs, "columns")
            or inputs.shape[1] == 1
        ):
            return super().predict(inputs, **keywords)
        if keywords.get("derivative") is not None:
            keywords["derivative"] = list(keywords["derivative"])
        return np.array(super().predict(list(inputs), **keywords))
