"""From the arguments that `learn`, `fit` and `predict` share, to a study."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from . import _columns
from ._clock import TIME_NAMES, length
from ._columns import Raw, is_dask
from ._errors import DataError, OptionError
from ._grid import Grid, Run
from ._operators import Operator, cause_of
from ._study import Channel, Column, Study, column


def count(value: Any, keyword: str, least: int = 1) -> int | None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) < 2**62):
        raise OptionError(f"{keyword} must be a whole number from {least} up, not {value!r}")
    return None if value is None else int(value)


def named(value: Any, keyword: str) -> Any:
    if not isinstance(value, str | None):
        raise OptionError(f"{keyword}= takes a name, not {value!r}")
    return value


def for_each(value: Any, names: Sequence[str], keyword: str) -> list[Any]:
    """A value for all inputs, a list with one for each, or a dict by name."""
    if isinstance(value, Mapping):
        if unknown := set(map(str, value)) - {
            part for name in names for part in (name, name.partition("=")[0])
        }:
            raise OptionError(
                f"{keyword}= names {', '.join(sorted(unknown))}, but the inputs are {', '.join(names)}"
            )
        by_name = {str(name): own for name, own in value.items()}
        return [by_name.get(name, by_name.get(name.partition("=")[0])) for name in names]
    if not isinstance(value, list):
        return [value] * len(names)
    if len(value) != len(names):
        hint = "; a range is a tuple" if keyword == "support" else ""
        raise OptionError(f"a list for {keyword}= needs a value for each of the {len(names)} inputs{hint}")
    return value


def _range(support: Any, unit: Any) -> tuple[float, float] | None:
    if support is None:
        return None
    ends = tuple(support) if isinstance(support, tuple | list) else (0, support)
    if len(ends) != 2:
        raise OptionError(f"support= must be an end, or a pair of start and end, not {support!r}")
    return length(ends[0], unit, "support"), length(ends[1], unit, "support")


def _beside(own: Column, other: Column) -> Column:
    """`other` over the points of `own`, as a join leaves out the missing values at the ends of each."""
    if (own.first, own.samples) == (other.first, other.samples):
        return other
    if is_dask(other.values):
        raise DataError("a sigma or a derivative must be as long as its series")
    at = np.arange(own.first, own.end) - other.first
    return column(
        own.first, np.append(other.values, np.nan)[np.where((at >= 0) & (at < other.samples), at, -1)]
    )


def _channels(raws: list[Raw], runs: list[list[Column]], besides: int) -> list[Channel]:
    """Each run holds the columns of `raws`, and then so many `besides`: none, one for all, or one for each."""

    def pair(run: list[Column], at: int) -> tuple[Column, Column | None]:
        return run[at], _beside(run[at], run[len(raws) + at % besides]) if besides else None

    names = [raw.name for raw in raws]
    if len(set(names)) < len(names):
        raise DataError(f"two columns have the same name, among {', '.join(names)}; name them in a dict")
    return [Channel(name, [pair(run, at) for run in runs]) for at, name in enumerate(names)]


@dataclass
class Data:
    """For each run, the columns of each kind."""

    inputs: list[list[Raw]]
    events: list[list[Raw]]
    responses: list[list[Raw]]
    derivatives: list[list[Raw]]
    sigmas: list[list[Raw]]

    @classmethod
    def read(
        cls,
        inputs: Any,
        responses: Any,
        *,
        is_design: bool,
        events: Any = None,
        derivative: Any = None,
        sigma: Any = None,
        time: Any = None,
    ) -> "Data":
        time = _time_column(inputs) if time is None and not is_design else time
        if isinstance(time, str):
            inputs, responses, time = _indexed(inputs, time, True), _indexed(responses, time, False), None
        kinds = [
            _columns.read(inputs, "u", whole=is_design),
            _columns.events_of(events),
            _columns.read(responses, "f"),
            _columns.read(derivative, "derivative"),
            _columns.read(sigma, "sigma"),
        ]
        if is_design:
            kinds[2] = [[replace(raw, index=None) for raw in run] for run in kinds[2]]
        elif time is not None:
            kinds = [_columns.with_times(runs, time) for runs in kinds]
        counts = {len(runs) for runs in kinds if runs}
        if len(counts) > 1:
            raise DataError(
                f"the data differ in their number of runs, {' and '.join(map(str, sorted(counts)))}; give each run of all"
            )
        data = cls(*(runs or [[] for _ in range(max(counts, default=1))] for runs in kinds))
        for keyword, besides, owns in (
            ("derivative", data.derivatives, data.inputs),
            ("sigma", data.sigmas, data.responses),
        ):
            if len(besides[0]) not in (0, 1, len(owns[0])):
                raise OptionError(
                    f"{keyword}= has {len(besides[0])} columns, where {len(owns[0])} are needed"
                )
            for run, (own, beside) in enumerate(zip(owns, besides, strict=True)):
                for at, raw in enumerate(beside):
                    if raw.index is None and not is_dask(raw.values):
                        if not own or len(raw.values) != len(own[at].values):
                            raise DataError(f"{keyword}= must be as long as its series")
                        besides[run][at] = replace(raw, index=own[at].index)
        return data

    def study(self, grid: Grid, operator: Any, support: Any, outside: Any) -> tuple[Study, list[Run]]:
        """`operator`, `support` and `outside` may each be for all inputs, or for each."""
        if not self.inputs[0] and not self.events[0]:
            raise DataError("there is no input; pass one, or events= with a code other than 0")
        grid.is_lazy = any(is_dask(raw.values) for runs in vars(self).values() for run in runs for raw in run)
        measured, derived = len(self.inputs[0]), len(self.derivatives[0])
        runs = [
            grid.place(inputs + derivatives, events, responses + sigmas)
            for inputs, events, responses, derivatives, sigmas in zip(
                self.inputs, self.events, self.responses, self.derivatives, self.sigmas, strict=True
            )
        ]
        channels = _channels(self.inputs[0], [run.inputs for run in runs], derived)
        channels += _channels(self.events[0], [run.inputs[measured + derived :] for run in runs], 0)
        responses = _channels(self.responses[0], [run.responses for run in runs], len(self.sigmas[0]))

        names, step = [channel.name for channel in channels], grid.step or 1.0
        operators: list[Operator] = [
            "integral" if own is None else own for own in for_each(operator, names, "operator")
        ]
        is_own = any(not isinstance(own, str) or own == "design" for own in operators)
        if is_own and grid.is_lazy:
            raise OptionError(
                "Dask's data go only with the built-in operators; summarize each chunk yourself, and add the moments"
            )
        each = zip(
            channels,
            operators,
            for_each(support, names, "support"),
            for_each(outside, names, "outside"),
            strict=True,
        )
        causes = [
            cause_of(channel, own, step, _range(ends, grid.unit), named(beyond, "outside"))
            for channel, own, ends, beyond in each
        ]
        if not is_own:
            return Study(step, causes, responses), runs
        # The rows of a user's operator start at 0.
        responses = [
            channel.mapped(lambda _, it: column(max(it.first, 0), it.values[max(-it.first, 0) :]))
            for channel in responses
        ]
        return Study(
            step, causes, responses, [max(0, *(it.end for it in run.inputs + run.responses)) for run in runs]
        ), runs


def _time_column(inputs: Any) -> str | None:
    """The column of a DataFrame that the command would take for its times."""
    frame = _columns.runs_of(inputs)[0]
    if not _columns.is_pandas(frame, "DataFrame") or frame.shape[1] < 2:
        return None
    for name, own in frame.items():
        is_named = (
            isinstance(name, str)
            and re.fullmatch(TIME_NAMES, name)
            and own.is_monotonic_increasing
            and own.is_unique
        )
        if is_named or isinstance(name, str) and own.dtype.kind in "Mm":
            return str(name)
    return None


def _indexed(data: Any, time: str, must: bool) -> Any:
    """Makes the column `time` the index of each frame."""

    def indexed(run: Any) -> Any:
        if time in getattr(run, "columns", ()):
            run = run.set_index(time)
            return run if is_dask(run) else run.rename_axis("time")
        if must:
            raise OptionError(
                f"time= names the column {time!r}, so the inputs must be a DataFrame that has it"
            )
        return run

    return data if data is None else [indexed(run) for run in _columns.runs_of(data)]


def is_two_sided(operator: Any) -> bool:
    """Whether a shorter response sits in the middle of the input."""
    each = (
        list(operator.values())
        if isinstance(operator, Mapping)
        else operator
        if isinstance(operator, list)
        else [operator]
    )
    return any(callable(own) or isinstance(own, str) and own in ("nonlocal", "aggregation") for own in each)


def is_design(operator: Any) -> bool:
    return isinstance(operator, str) and operator == "design"
