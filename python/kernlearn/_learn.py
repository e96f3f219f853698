"""`learn`."""

from collections.abc import Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

from . import _dask, _data, _native
from ._clock import length
from ._data import count, for_each, is_design, is_two_sided, listed, named
from ._errors import DataError, OptionError, warn
from ._grid import Grid
from ._moments import Moments
from ._operators import priors_of
from ._results import Learned
from ._study import Study

OF_THE_RECORD = "responses support outside sigma events step time derivative response_offset control instrument by between missing exposure trials unit"


def learn(
    inputs: Any,
    responses: Any = None,
    *,
    support: Any = None,
    outside: Any = None,
    noise: str = "auto",
    sigma: Any = None,
    sign: Any = "any",
    events: Any = None,
    intercept: bool = True,
    step: Any = None,
    time: Any = None,
    operator: Any = "integral",
    derivative: Any = None,
    response_offset: int | None = None,
    prior: Any = None,
    by: Any = None,
    between: str | Mapping[str, str] | None = None,
    missing: Any = None,
    control: Any = None,
    instrument: Any = None,
    season: Any = None,
    baseline: str = "auto",
    nonlinear: Any = False,
    surface: Mapping[str, float] | None = None,
    regularizer: str | None = None,
    rule: str | None = None,
    family: str = "gaussian",
    exposure: Any = None,
    trials: Any = None,
    unit: str | None = None,
    per: Mapping[str, float] | None = None,
    effect: Any = None,
    contributions: bool = False,
    threads: int | None = None,
) -> Learned:
    """Learns a kernel from each input to each response, choosing the support, the prior and the noise model.

    `support`, `outside`, `sign`, `operator` and `prior` each take one value for all inputs, a list with
    one for each, or a dict by name.

    Parameters
    ----------
    inputs, responses
        Arrays with time down their first axis, dicts, or the series and tables of pandas, polars, Arrow, xarray
        or Dask. A list is runs, each with its own offset. NaN or a mask marks what is missing. An index or a
        column of times is the clock, and the series are joined on it. Times alone, as an index of dates or
        durations or as a frame of one column, are events that are counted. `inputs` may also be `Moments`, alone.
    support
        An end, or a tuple of start and end, as numbers in units of time, Timedeltas or text such as "48mo". Dates
        count in days, and durations in seconds. By default it is from 0, as far as the data show.
    outside
        "zero", "hold" or "periodic": the input outside its record. By default rows that need it are dropped.
    noise
        "auto", "white", "correlated" or "counts".
    sigma
        The standard deviation of each response, up to a factor.
    sign
        "any", "positive" or "negative".
    events
        Codes. Each but 0 or a missing one becomes an input of ones and zeros, and `inputs` may be None.
    intercept
        Whether each run has a constant.
    step
        The time between samples. A number also says to ignore any index of times.
    time
        The times of the samples, or the name of their column in the inputs' table.
    operator
        "integral", "nonlocal", "aggregation", "design" for inputs that are matrices g, or a function
        `g(u, x, s)` of an `Input`, a column of points and a row of nodes. If g depends on x - s alone, give the
        function the attribute `acts_along_lags = True`, and it gets lag 0, a chosen support and every check.
    derivative
        u′ for the aggregation operator or your own, in place of differences.
    response_offset
        The sample of the input at which the response starts.
    prior
        A covariance to weigh beside the built-in ones: a function `K(s, t)` of a column and a row, or a matrix.
    by
        For a long table, the name of the column whose values are runs, or those values.
    between
        What a series is between its entries: "linear", "hold", "zero", "missing", "total", "mean", or "impulse" for doses.
        One word is for all inputs, and a dict is by name.
    missing
        A code for no value, or a list of them.
    control
        Causes that act at once and have no kernel: data like the inputs, or names of the inputs' columns.
        Text gives a level for each value.
    instrument
        Likewise, signals that move the inputs and are free of the noise, as a set point is under feedback.
    season
        A period or a list of them, as numbers or Timedeltas, or "none". By default a day, a week and a year are
        fitted where there are dates and the evidence wants them.
    baseline
        "auto" lets the offset wander slowly where the evidence wants that, and "constant" doesn't.
    nonlinear
        True to fit the curves that predict best, or a list of some of "before", "state", "each" and "after".
    surface
        By an input's name, the value from which its effect by value and lag counts. That input needs a support.
    regularizer, rule
        The name of one prior in place of the built-in ones, and of a rule in place of the evidence, as in `fit`.
    family
        "poisson" for counts, with a log link, or "binomial" for successes, with a logit link.
    exposure, trials
        For counts a population or a time at risk, and for successes the number of trials. They are given as a
        control is.
    unit
        The unit of time of all results and of bare numbers, such as "second", "hour" or "month".
    per
        By an input's name, the rise for which its relative risk or odds ratio is stated, in place of 1.
    effect
        A tuple of two lags, or a list of them. Each kernel then states the sum of its taps between those.
    contributions
        Whether each response keeps every term's part of each row, and the summary states each input's total.
    threads
        The most threads to use.

    Raises
    ------
    DataError, OptionError
        Both are a `ValueError`. A doubtful result gives a `KernlearnWarning`.
    """
    record = {name: value for name, value in locals().items() if name in OF_THE_RECORD.split()}
    workers, started = count(threads, "threads") or 0, perf_counter()
    stages = (
        "none"
        if nonlinear in (False, None)
        else "auto"
        if nonlinear is True
        else ",".join(map(str, listed(nonlinear)))
    )
    choices = {
        "per": by_name(per, "per"),
        "surface": by_name(surface, "surface"),
        "noise": named(noise, "noise") or "auto",
        "intercept": bool(intercept),
        "contributions": bool(contributions),
        "baseline": named(baseline, "baseline") or "auto",
        "nonlinear": stages,
        "regularizer": named(regularizer, "regularizer"),
        "rule": named(rule, "rule"),
    }
    family = named(family, "family") or "gaussian"
    if isinstance(inputs, Moments):
        if any(it is not None for it in (*record.values(), prior, regularizer)) or family != "gaussian":
            raise OptionError(
                "moments go only with noise=, sign=, rule= and intercept=; the rest was fixed when they were made"
            )
        signs = [own or "any" for own in for_each(sign, inputs.inputs, "sign")]
        choices |= {"seasons": periods_of(season, Grid()), "reading": "{}", "effect": lags_of(effect, Grid())}
        result = Learned(
            _native.learn_moments(bytes(inputs), choices, signs, workers), perf_counter() - started, operator
        )
    else:
        study, grid = study_of(inputs, operator=operator, **record)
        kernels = [cause for cause in study.causes if cause.role not in _data.OTHERS]
        names = [cause.channel.name for cause in kernels]
        each = zip(kernels, for_each(sign, names, "sign"), for_each(prior, names, "prior"), strict=True)
        kernels = [
            replace(cause, sign=named(own, "sign") or "any", priors=priors_of(its))
            for cause, own, its in each
        ]
        study, elsewhere = replace(study, causes=kernels + study.causes[len(kernels) :], family=family), None
        if _dask.holds(study):
            chunks = _dask.Chunks(study)
            study, elsewhere = chunks.sampled(), (chunks.response_edges(), chunks.expect, chunks.dispatch)
        choices |= {
            "seasons": periods_of(season, grid),
            "reading": grid.reading,
            "effect": lags_of(effect, grid),
        }
        found = _native.learn(
            study, choices, ([note for _, note in grid.notes], grid.warnings), elsewhere, workers
        )
        result = Learned(found, perf_counter() - started, operator, grid.has_clock, bool(contributions))
    warn(result.warnings)
    return result


def by_name(given: Any, option: str) -> list[tuple[str, float]]:
    if not isinstance(given, Mapping | None):
        raise OptionError(f"{option}= takes a dict from an input's name to a number, not {given!r}")
    return [(str(name), length(own, None, option)) for name, own in (given or {}).items()]


def lags_of(effect: Any, grid: Grid) -> list[list[float]]:
    pairs = [] if effect is None else effect if isinstance(effect, list) else [effect]
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
        raise OptionError(f"effect= takes a tuple of two lags, or a list of them, not {effect!r}")
    return [[length(lag, grid.unit, "effect") for lag in pair] for pair in pairs]


def periods_of(season: Any, grid: Grid) -> list[float] | None:
    """As the record's own times count them. None leaves the seasons to the evidence."""
    if season is None or isinstance(season, str) and season == "auto":
        return None
    is_none = season is False or isinstance(season, str) and season == "none"
    factor = 1.0 if grid.clock_unit is None else float(grid.unit / grid.clock_unit)
    return [] if is_none else [factor * length(period, grid.unit, "season") for period in listed(season)]


def study_of(
    inputs: Any,
    responses: Any,
    *,
    support: Any,
    outside: Any,
    step: Any,
    time: Any,
    operator: Any,
    response_offset: Any,
    by: Any,
    between: Any,
    missing: Any,
    unit: str | None = None,
    **columns: Any,
) -> tuple[Study, Grid]:
    kinds = between.items() if isinstance(between, Mapping) else [(None, kind) for kind in listed(between)]
    grid = Grid(
        response_offset=count(response_offset, "response_offset", -(2**31)),
        centres=is_two_sided(operator),
        between=[(name and str(name), named(kind, "between")) for name, kind in kinds],
        missing=[length(code, None, "missing") for code in listed(missing)],
        chosen_unit=named(unit, "unit"),
        by=by if isinstance(by, str) else None,
        time=time if isinstance(time, str) else None,
    ).given(step, time is not None)
    tables = _data.read(
        {"input": inputs, "response": responses, **columns},
        grid,
        is_design=is_design(operator),
        time=time,
        by=by,
    )
    if not any(kind == "response" for kind, _ in tables[0]):
        raise DataError("there is no response; pass it after the inputs")
    return _data.study_of(tables, grid, operator, support, outside)[0], grid
