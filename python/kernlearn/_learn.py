"""`learn`."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from . import _dask, _native
from ._data import Data, count, for_each, is_design, is_two_sided, named
from ._errors import DataError, OptionError, warn
from ._grid import Grid
from ._moments import Moments
from ._operators import priors_of
from ._results import Learned
from ._study import Study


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
    threads: int | None = None,
) -> Learned:
    """Learns a kernel from each input to each response, choosing the support, the prior and the noise model.

    `support`, `outside`, `sign`, `operator` and `prior` each take one value for all inputs, a list with
    one for each, or a dict by name.

    Parameters
    ----------
    inputs, responses
        Arrays with time down their first axis, Series, DataFrames or dicts, in memory or Dask's. A list
        is runs, each with its own offset. NaN or a mask marks what is missing. An index of dates or
        times is the clock, and the series are joined on it. `inputs` may also be `Moments`, alone.
    support
        An end, or a tuple of start and end, as numbers in units of time or as Timedeltas. Dates count in
        days, and durations in seconds. By default it is from 0, as far as the data show.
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
        The times of the samples, or the name of their column in the inputs' DataFrame.
    operator
        "integral", "nonlocal", "aggregation", "design" for inputs that are matrices g, or a function
        `g(u, x, s)` of an `Input`, a column of points and a row of nodes.
    derivative
        u′ for the aggregation operator or your own, in place of differences.
    response_offset
        The sample of the input at which the response starts.
    prior
        A covariance to weigh beside the built-in ones: a function `K(s, t)` of a column and a row, or a matrix.
    threads
        The most threads to use.

    Raises
    ------
    DataError, OptionError
        Both are a `ValueError`. A doubtful result gives a `KernlearnWarning`.
    """
    choices, workers, started = (
        (named(noise, "noise") or "auto", bool(intercept)),
        count(threads, "threads") or 0,
        perf_counter(),
    )
    if isinstance(inputs, Moments):
        if any(
            it is not None
            for it in (
                responses,
                support,
                outside,
                sigma,
                events,
                step,
                time,
                derivative,
                response_offset,
                prior,
            )
        ):
            raise OptionError(
                "moments go only with noise=, sign= and intercept=; the rest was fixed when they were made"
            )
        signs = [own or "any" for own in for_each(sign, inputs.inputs, "sign")]
        result = Learned(
            _native.learn_moments(bytes(inputs), choices, signs, workers), perf_counter() - started, operator
        )
    else:
        study, grid = study_of(
            inputs,
            responses,
            support,
            outside,
            sigma,
            events,
            step,
            time,
            operator,
            derivative,
            response_offset,
        )
        names = [cause.channel.name for cause in study.causes]
        each = zip(study.causes, for_each(sign, names, "sign"), for_each(prior, names, "prior"), strict=True)
        study = replace(
            study,
            causes=[
                replace(cause, sign=named(own, "sign") or "any", priors=priors_of(its))
                for cause, own, its in each
            ],
        )
        work = partial(_run, choices=choices, grid=grid, operator=operator, threads=workers)
        if not _dask.holds(study):
            result = work(study)
        elif _dask.is_small(study):
            result = _dask.on_a_worker(work, study)
        else:
            chunks = _dask.Chunks(study)
            result = work(chunks.sampled(), (chunks.response_edges(), chunks.expect, chunks.dispatch))
    warn(result.warnings)
    return result


def _run(
    study: Study, elsewhere: Any = None, *, choices: tuple[str, bool], grid: Grid, operator: Any, threads: int
) -> Learned:
    started = perf_counter()
    found = _native.learn(study, choices, (grid.notes, grid.warnings), elsewhere, threads)
    return Learned(found, perf_counter() - started, operator, grid.has_clock)


def study_of(
    inputs: Any,
    responses: Any,
    support: Any,
    outside: Any,
    sigma: Any,
    events: Any,
    step: Any,
    time: Any,
    operator: Any,
    derivative: Any,
    response_offset: Any,
) -> tuple[Study, Grid]:
    data = Data.read(
        inputs,
        responses,
        is_design=is_design(operator),
        events=events,
        derivative=derivative,
        sigma=sigma,
        time=time,
    )
    if not data.responses[0]:
        raise DataError("there is no response; pass it after the inputs")
    offset = count(response_offset, "response_offset", -(2**31))
    grid = Grid(
        response_offset=offset, centres=is_two_sided(operator), knows_outside=outside is not None
    ).given(step, time is not None)
    return data.study(grid, operator, support, outside)[0], grid
