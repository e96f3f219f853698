"""A user's own operator or prior, as the functions that the native part calls."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import DataError, OptionError
from ._native import Input
from ._study import Cause, Channel, Column, column
from ._tables import Array, floats

Operator = str | Callable[[Input, Array, Array], ArrayLike]
Prior = ArrayLike | Callable[[Array, Array], ArrayLike]


def _spread(values: Any, shape: tuple[int, int], what: str) -> Array:
    numbers = floats(values, f"the result of {what}")
    try:
        return np.broadcast_to(numbers, shape).astype(float, copy=False)
    except ValueError:
        raise OptionError(f"{what} must give the shape {shape}, not {numbers.shape}") from None


def priors_of(prior: Any) -> list[tuple[str, Callable[[Array], Array]]]:
    def matrix(nodes: Array) -> Array:
        shape = (len(nodes), len(nodes))
        if callable(prior):
            return _spread(prior(nodes[:, None], nodes[None, :]), shape, "prior=")
        if np.shape(prior) != shape:
            raise OptionError(
                f"prior= must have the shape {shape}, with a row for each node, not {np.shape(prior)}; or give a function of (s, t)"
            )
        return _spread(prior, shape, "prior=")

    return [] if prior is None else [(getattr(prior, "__name__", "matrix").strip("<>"), matrix)]


def acts_along_lags(operator: Operator) -> bool:
    return callable(operator) and bool(getattr(operator, "acts_along_lags", False))


def cause_of(
    channel: Channel,
    operator: Operator,
    step: float,
    support: tuple[float, float] | None,
    outside: str | None,
) -> Cause:
    if callable(operator) and acts_along_lags(operator):
        return _along_lags(channel, operator, step, support, outside)
    if callable(operator):
        return _own(
            Cause(channel, getattr(operator, "__name__", type(operator).__name__), support),
            operator,
            step,
            outside,
        )
    if not isinstance(operator, str):
        raise OptionError(
            'operator= must be a name or a function; for a matrix, pass it as the input with operator="design"'
        )
    if operator != "aggregation" and any(derivative for _, derivative in channel.runs):
        raise OptionError(
            "derivative= has no effect here; only the aggregation operator, or your own, reads it"
        )
    if operator != "design":
        return Cause(channel, operator, support, outside)
    if support or outside:
        raise OptionError(
            'support= and outside= have no effect with operator="design", whose nodes are its columns'
        )
    matrices = [own.values for own, _ in channel.runs]
    if len({matrix.shape[1] for matrix in matrices}) > 1:
        raise DataError(f"the runs of {channel.name} differ in their number of columns")

    def rows(run: int, x: Array, s: Array) -> Array:
        at, nodes = np.rint(x / step).astype(int), np.rint(s / step).astype(int) - 1
        inside = (at >= 0) & (at < len(matrices[run]))
        return np.where(inside[:, None], matrices[run][np.ix_(at * inside, nodes)], np.nan).astype(
            float, copy=False
        )

    return Cause(Channel(channel.name, []), operator, functional=rows, columns=matrices[0].shape[1])


def _along_lags(
    channel: Channel,
    operator: Callable[[Input, Array, Array], ArrayLike],
    step: float,
    support: tuple[float, float] | None,
    outside: str | None,
) -> Cause:
    """Such an operator is a convolution of g(x, 0)."""

    def made(own: Column, derivative: Column | None) -> Column:
        slopes = np.asarray(derivative.values, float) if derivative else None
        signal = Input(np.asarray(own.values, float), own.first * step, step, slopes, None)
        points = step * np.arange(own.first, own.end, dtype=float)[:, None]
        return column(
            own.first,
            _spread(operator(signal, points, np.zeros((1, 1))), (own.samples, 1), "operator=")[:, 0],
        )

    name = getattr(operator, "__name__", type(operator).__name__)
    return Cause(
        Channel(channel.name, [(made(*run), None) for run in channel.runs]),
        name,
        support,
        outside,
        role="along lags",
    )


def _own(
    cause: Cause, operator: Callable[[Input, Array, Array], ArrayLike], step: float, outside: str | None
) -> Cause:
    reach = max(map(abs, cause.support or (0,)))

    def signal(own: Column, derivative: Column | None) -> Input:
        beyond = (outside, reach + own.samples * step) if outside else None
        return Input(
            np.asarray(own.values, float),
            own.first * step,
            step,
            np.asarray(derivative.values, float) if derivative else None,
            beyond,
        )

    signals = [signal(*run) for run in cause.channel.runs]

    def rows(run: int, x: Array, s: Array) -> Array:
        return _spread(operator(signals[run], x[:, None], s[None, :]), (len(x), len(s)), "operator=")

    return replace(cause, channel=Channel(cause.channel.name, []), functional=rows)
