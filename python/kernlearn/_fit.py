"""`fit`."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from . import _dask, _data, _native
from ._columns import runs_of
from ._data import count, is_design, named
from ._errors import DataError, OptionError, warn
from ._grid import Grid
from ._moments import Moments
from ._operators import Operator, Prior, priors_of
from ._results import Fit
from ._study import Study
from ._tables import is_dask, is_frame

METHOD = "regularizer bandwidth smoothness measure solver rule lambda_ omega noise_norm noise_std iterations max_iterations"


def fit(
    input: Any,
    response: Any = None,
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
    regularizer: str | None = None,
    prior: Prior | None = None,
    bandwidth: float | None = None,
    smoothness: str | None = None,
    measure: str | None = None,
    solver: str | None = None,
    rule: str | None = None,
    lambda_: float | None = None,
    omega: float | None = None,
    noise_norm: float | None = None,
    noise_std: float | None = None,
    iterations: int | None = None,
    max_iterations: int | None = None,
    threads: int | None = None,
) -> Fit:
    """Learns one kernel by the method that is named, and by default the paper's.

    The keywords are the options of `kernlearn fit`, and `learn` describes those that the two share.

    Parameters
    ----------
    input, response
        A series each, a list of them, or a matrix with a record in each row (with `transpose`, in each
        column). A shorter response is centred on its input. `input` may also be `Moments`, alone.
    quadrature, nodes
        "right", "left", "trapezoid", "simpson", "midpoint", "gauss" or "splines", and its cells. `nodes` alone
        asks for so many hat functions.
    regularizer, bandwidth, smoothness, measure
        "automatic", "ensemble", "tuned", "low-order", "tc", "dc", "l2rho", "l2", "gaussian" or "matern"; the length of
        the last two; Matérn's "1/2", "3/2" or "5/2"; and "l1", "l2" or "uniform" for ρ.
    prior
        A covariance of your own as the regularizer, or as one more candidate of the ensemble.
    solver, iterations, max_iterations
        "tikhonov", "lsq", "iterative" or "hybrid"; exactly so many steps; at most so many.
    rule, lambda_, omega, noise_norm, noise_std
        "lcurve", "gcv", "modified-gcv", "wgcv", "evidence" or "discrepancy", or else a fixed λ; the weight
        of "wgcv"; the noise for "discrepancy".
    """
    given = locals()
    if not isinstance(regularizer, str | None):
        raise OptionError("regularizer= takes a name; pass a function or a matrix as prior=")
    options = options_of(intercept, quadrature, nodes) | {name: given[name] for name in METHOD.split()}
    options |= {name: count(given[name], name) for name in ("iterations", "max_iterations")}
    options |= {
        name: named(given[name], name) for name in ("quadrature", "smoothness", "measure", "solver", "rule")
    }
    workers, started, uses_times = count(threads, "threads") or 0, perf_counter(), True
    if isinstance(input, Moments):
        if intercept or any(
            it is not None
            for it in (
                response,
                support,
                step,
                outside,
                derivative,
                sigma,
                time,
                response_offset,
                quadrature,
                nodes,
            )
        ):
            raise OptionError(
                "moments go only with the keywords of the method; the rest was fixed when they were made"
            )
        found = _native.fit_moments(bytes(input), options, priors_of(prior), workers)
    else:
        study, grid = study_of(
            input,
            response,
            support,
            step,
            operator,
            outside,
            derivative,
            sigma,
            time,
            response_offset,
            transpose,
        )
        uses_times = grid.has_clock
        if _dask.holds(study):
            warn(grid.warnings)
            found = _native.fit_moments(
                moments_of(study, options, workers), options, priors_of(prior), workers
            )
        else:
            study = replace(study, causes=[replace(study.causes[0], priors=priors_of(prior))])
            found = _native.fit(study, options, grid.warnings, workers)
    result = Fit(found, perf_counter() - started, operator, uses_times)
    warn(result.warnings)
    return result


def options_of(intercept: bool, quadrature: str | None, nodes: int | None) -> dict[str, Any]:
    return dict.fromkeys(METHOD.split()) | {
        "intercept": bool(intercept),
        "quadrature": quadrature,
        "nodes": count(nodes, "nodes"),
    }


def moments_of(study: Study, options: dict[str, Any], threads: int) -> bytes:
    if _dask.holds(study):
        return _dask.Chunks(study).summed(partial(_native.moments, options=options, threads=1))
    return _native.moments(study, options, threads)


def _records(data: Any, transpose: bool) -> Any:
    """A matrix as a list of its records."""
    if getattr(data, "ndim", 0) != 2 or is_frame(data) or 1 in data.shape[1:]:
        return data
    rows = data.T if transpose and data.shape[0] > 1 else data
    return [rows[at] for at in range(rows.shape[0])] if is_dask(rows) else list(rows)


def study_of(
    input: Any,
    response: Any,
    support: Any,
    step: Any,
    operator: Any,
    outside: Any,
    derivative: Any,
    sigma: Any,
    time: Any,
    response_offset: Any,
    transpose: bool,
) -> tuple[Study, Grid]:
    if not is_design(operator):
        input, response, derivative, sigma = (
            _records(it, transpose) for it in (input, response, derivative, sigma)
        )
    elif len(runs_of(input)) > 1 and not hasattr(input[0], "ndim"):
        raise DataError("a design matrix must be an array, or a list of them")
    offset = count(response_offset, "response_offset", -(2**31))
    grid = Grid(response_offset=offset, centres=not is_design(operator), is_plain=True).given(
        step, time is not None
    )
    given = {"input": input, "response": response, "derivative": derivative, "sigma": sigma}
    tables = _data.read(given, grid, is_design=is_design(operator), time=time)
    if sorted(kind for kind, _ in tables[0] if kind in ("input", "response")) != ["input", "response"]:
        raise DataError("fit takes one input and one response; learn takes several")
    study, _ = _data.study_of(
        tables, grid, operator, tuple(support) if isinstance(support, list) else support, outside
    )
    margin = min(own.first for own, _ in study.responses[0].runs)
    reach = max(map(abs, study.causes[0].support or (0,))) / study.step
    for kind, note in grid.notes:
        if kind == "Centred" and margin < round(reach):
            grid.warnings.append(f"{note} If the two start together, pass response_offset=0.")
        elif kind == "Interpolated" or kind == "Resampled" and "read at" not in note:
            grid.warnings.append(note)
    return study, grid
