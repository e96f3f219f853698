"""Reduces data to their moments."""

from typing import Any

from . import _dask, _fit, _learn, _native
from ._errors import OptionError, warn
from ._moments import Moments
from ._operators import Operator


def summarize(
    input: Any,
    response: Any,
    *,
    support: Any = None,
    step: Any = None,
    operator: Operator = "integral",
    intercept: bool = False,
    outside: str | None = None,
    derivative: Any = None,
    sigma: Any = None,
    time: Any = None,
    response_offset: int | None = None,
    transpose: bool = False,
    quadrature: str | None = None,
    nodes: int | None = None,
) -> Moments:
    """The moments that `fit` needs, by its keywords. `learn` takes them too, and then assumes white noise."""
    study, grid = _fit.study_of(
        input, response, support, step, operator, outside, derivative, sigma, time, response_offset, transpose
    )
    warn(grid.warnings)
    return Moments(_fit.moments_of(study, _fit.options_of(intercept, quadrature, nodes), 0))


def summarize_for_learn(
    inputs: Any,
    responses: Any,
    *,
    support: Any = None,
    outside: Any = None,
    sigma: Any = None,
    events: Any = None,
    step: Any = None,
    time: Any = None,
    operator: Any = "integral",
    derivative: Any = None,
    response_offset: int | None = None,
    by: Any = None,
    between: Any = None,
    missing: Any = None,
    control: Any = None,
    instrument: Any = None,
    season: Any = None,
) -> Moments:
    """The moments that `learn` needs, by its keywords, with the noise's lags and an offset for each run."""
    study, grid = _learn.study_of(**{name: value for name, value in locals().items() if name != "season"})
    warn(grid.warnings)
    if _dask.holds(study):
        raise OptionError("pass Dask's data to learn itself, which sums each chunk where it lives")
    return Moments(_native.digest(study, _learn.periods_of(season, grid) or []))
