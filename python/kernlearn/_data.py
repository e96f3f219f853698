"""From the arguments that `learn`, `fit` and `predict` share, to a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from . import _clock, _columns, _native
from ._clock import length
from ._columns import Layout, Raw, runs_of
from ._errors import DataError, OptionError, extra
from ._grid import Grid, Placed, Run, Table
from ._operators import Operator, acts_along_lags, cause_of
from ._study import Cause, Channel, Study, column
from ._tables import coded, floats, is_dask, is_frame, labels_of, plain

FEW = 1 << 17
"""Up to this many rows, Dask's data are simply computed."""
OTHERS = ("control", "instrument", "exposure", "trials")
"""The columns that are no inputs, and that may be named among the inputs' columns."""
NAMES = {"input": "u", "response": "f"}


def count(value: Any, keyword: str, least: int = 1) -> int | None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) < 2**62):
        raise OptionError(f"{keyword} must be a whole number from {least} up, not {value!r}")
    return None if value is None else int(value)


def named(value: Any, keyword: str) -> Any:
    if not isinstance(value, str | None):
        raise OptionError(f"{keyword}= takes a name, not {value!r}")
    return value


def listed(value: Any) -> list[Any]:
    """None, one value or several, as a list."""
    return (
        []
        if value is None
        else list(value)
        if isinstance(value, list | tuple | set | np.ndarray)
        else [value]
    )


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


def _range(support: Any, grid: Grid) -> tuple[float, float] | None:
    if support is None:
        return None
    ends = tuple(support) if isinstance(support, tuple | list) else (0, support)
    if len(ends) != 2:
        raise OptionError(f"support= must be an end, or a pair of start and end, not {support!r}")
    span = length(ends[0], grid.unit, "support"), length(ends[1], grid.unit, "support")
    if not (grid.is_plain or grid.model or _clock.is_duration(ends[1])):
        doubts = _native.doubts_of_support(grid.reading, grid.step or 1.0, span)
        grid.warnings += [own for own in doubts if own not in grid.warnings]
    return span


def _leaves(data: Any) -> list[Any]:
    is_nested = isinstance(data, Mapping) or isinstance(data, list | tuple) and runs_of(data)[0] is not data
    return (
        [leaf for own in (data.values() if isinstance(data, Mapping) else data) for leaf in _leaves(own)]
        if is_nested
        else [data]
    )


def _has_slow_sensor(responses: Any) -> bool:
    """Whether the first rows of one of Dask's responses repeat each reading."""
    for leaf in filter(is_dask, _leaves(responses)):
        if hasattr(leaf, "chunks"):
            head = leaf.blocks[0][: FEW // 2].compute()
        else:
            head = leaf.partitions[0].compute().iloc[: FEW // 2]
        for own in (
            [head[label] for label in labels_of(head)] if is_frame(head) else np.atleast_2d(plain(head).T)
        ):
            if plain(own).dtype.kind in "iuf" and _native.repeats(
                np.asarray(floats(own, "the response"), float)
            ):
                return True
    return False


def _computed(data: dict[str, Any], must: bool) -> dict[str, Any]:
    """Computes Dask's data where they are few, or where a rule needs all of their rows."""
    lazy = [leaf for leaf in _leaves(data) if is_dask(leaf)]
    if not lazy:
        return data
    rows = extra("dask").compute(*(leaf.shape[0] for leaf in lazy))
    each_run = max(len(runs_of(own)) for own in data.values() if own is not None)
    if not must and not max(rows) * each_run <= FEW:
        return data
    computed: dict[str, Any] = extra("dask").compute(data)[0]
    return computed


def _named_columns(given: dict[str, Any], kind: str) -> None:
    """Replaces names of columns of the inputs' frame by those columns, and takes them out of the inputs."""
    names = listed(given[kind])
    if not names or not all(isinstance(name, str) for name in names) or given["input"] is None:
        return
    frames = runs_of(given["input"])
    if not all(
        (is_frame(frame) or isinstance(frame, Mapping)) and set(names) <= set(labels_of(frame))
        for frame in frames
    ):
        if isinstance(given[kind], str):
            raise OptionError(
                f"{kind}= names the column {names[0]!r}, so the inputs must be a table that has it"
            )
        return
    given[kind] = [{name: frame[name] for name in names} for frame in frames]
    given["input"] = [
        select(frame, [label for label in labels_of(frame) if label not in names]) for frame in frames
    ]


def select(frame: Any, labels: list[Any]) -> Any:
    """Some columns of any table."""
    if isinstance(frame, Mapping):
        return {label: frame[label] for label in labels}
    return frame.select(labels) if hasattr(frame, "column_names") else frame[labels]


def read(
    given: dict[str, Any], grid: Grid, *, is_design: bool = False, time: Any = None, by: Any = None
) -> list[Table]:
    """For each run, the columns of each kind that was `given`."""
    are_arrays = not isinstance(time, str | None) or not isinstance(by, str | None)
    must = are_arrays or by is not None or bool(grid.between) or given.get("events") is not None
    must = must or not grid.is_plain and _has_slow_sensor(given.get("response"))
    given = _computed(given | {"time": time, "by": by}, must)
    time, by = given.pop("time"), given.pop("by")
    for kind in set(OTHERS) & set(given):
        _named_columns(given, kind)
    layout = Layout(
        time if isinstance(time, str) else None,
        by if isinstance(by, str) else None,
        grid.uses_times and time is None and not is_design,
    )
    kinds = {
        kind: _columns.read(
            data,
            NAMES.get(kind, kind),
            replace(
                layout,
                takes_text=kind in ("events", "control"),
                takes_lists=kind in NAMES and layout.finds_time and not grid.is_plain,
                whole=is_design and kind == "input",
            ),
        )
        for kind, data in given.items()
    }
    counts = {len(runs) for runs in kinds.values() if runs}
    if len(counts) > 1:
        raise DataError(
            f"the data differ in their number of runs, {' and '.join(map(str, sorted(counts)))}; give each run of all"
        )
    order = [kind for kind, runs in kinds.items() for _ in (runs[0] if runs else [])]
    raws = [
        [raw for runs in kinds.values() if runs for raw in runs[run]] for run in range(max(counts, default=1))
    ]
    if is_design:
        raws = [[replace(raw, index=None) for raw in run] for run in raws]
    elif not isinstance(time, str | None):
        clocks = [_clock.read([("time=", own)]) for own in runs_of(time)]
        raws = _columns.with_each(raws, "time", clocks, [len(clock.values) for clock in clocks], "clock")
    if not isinstance(by, str | None):
        groups = [coded(own) for own in runs_of(by)]
        raws = _columns.with_each(raws, "by", groups, [len(codes) for codes, _ in groups], "groups")
    for keyword, name, attribute in [("time", layout.time, "clock"), ("by", layout.by, "groups")]:
        if name and not any(
            getattr(raw, attribute)
            or is_dask(raw.values)
            or getattr(raw.index, "name", None) == name == layout.time
            for raw in raws[0]
        ):
            raise OptionError(
                f"{keyword}= names the column {name!r}, so the inputs must be a table that has it"
            )
    return [_checked(list(zip(order, run, strict=True))) for run in raws]


def _checked(table: Table) -> Table:
    """Columns of one table share its groups, and a sigma or a derivative the times of its series."""
    of_kind = {
        kind: [raw for own, raw in table if own == kind]
        for kind in ("input", "response", "derivative", "sigma")
    }
    for keyword, owns in ("derivative", of_kind["input"]), ("sigma", of_kind["response"]):
        if len(of_kind[keyword]) not in (0, 1, len(owns)):
            raise OptionError(f"{keyword}= has {len(of_kind[keyword])} columns, where {len(owns)} are needed")
    for kind in ("input", "response"):
        if len({raw.name for raw in of_kind[kind]}) < len(of_kind[kind]):
            raise DataError(
                f"two columns have the same name, among {', '.join(raw.name for raw in of_kind[kind])}; name them in a dict"
            )

    def completed(kind: str, raw: Raw) -> Raw:
        if is_dask(raw.values):
            return raw
        groups = next(
            (own.groups for _, own in table if own.groups and len(own.values) == len(raw.values)), None
        )
        raw = replace(raw, groups=raw.groups or groups)
        if kind == "events" and "0" in raw.labels:
            raw = replace(raw, values=np.where(raw.values == raw.labels.index("0") + 1, 0.0, raw.values))
        owns = of_kind["input" if kind == "derivative" else "response"]
        if kind not in ("derivative", "sigma") or raw.index is not None or raw.clock:
            return raw
        own = next((own for own in owns if own.values.shape[0] == len(raw.values)), None)
        if own is None:
            raise DataError(f"{kind}= must be as long as its series")
        return replace(raw, index=own.index, clock=own.clock)

    return [(kind, completed(kind, raw)) for kind, raw in table]


def _channels(runs: list[list[Placed]], besides: list[list[Placed]]) -> list[Channel]:
    def pair(run: int, at: int) -> Any:
        return runs[run][at].column, besides[run][at].column if at < len(besides[run]) else None

    return [Channel(own.name, [pair(run, at) for run in range(len(runs))]) for at, own in enumerate(runs[0])]


def study_of(
    tables: list[Table], grid: Grid, operator: Any, support: Any, outside: Any
) -> tuple[Study, list[Run]]:
    """`operator`, `support` and `outside` may each be for all inputs, or for each."""
    grid.outside = next(
        (
            named(own, "outside")
            for own in (outside.values() if isinstance(outside, Mapping) else listed(outside))
            if own
        ),
        grid.outside,
    )
    runs = grid.place(tables) if any(kind in ("input", "events") for kind, _ in tables[0]) else []
    if not runs or not runs[0].inputs:
        raise DataError("there is no input; pass one, or events= with a code other than 0")
    channels = _channels([run.inputs for run in runs], [run.derivatives for run in runs])
    responses = _channels([run.responses for run in runs], [run.sigmas for run in runs])
    names, step = [channel.name for channel in channels], grid.step or 1.0
    operators: list[Operator] = [
        "integral" if own is None else own for own in for_each(operator, names, "operator")
    ]
    if any(
        own not in ("integral", "nonlocal", "aggregation")
        for own in operators
        if isinstance(own, str) or callable(own)
    ) and any(is_dask(raw.values) for _, raw in tables[0]):
        raise OptionError(
            "Dask's long data go only with the built-in operators; summarize each chunk yourself, and add the moments"
        )
    each = zip(
        channels,
        operators,
        for_each(support, names, "support"),
        for_each(outside, names, "outside"),
        strict=True,
    )
    causes = [
        cause_of(channel, own, step, _range(ends, grid), named(beyond, "outside"))
        for channel, own, ends, beyond in each
    ]
    others = zip(_channels([run.others for run in runs], [[] for _ in runs]), runs[0].others, strict=True)
    causes += [
        Cause(
            channel,
            "integral",
            outside=grid.outside if own.kind == "instrument" else None,
            role=own.kind,
            levels=own.labels,
        )
        for channel, own in others
    ]
    study = Study(
        step,
        causes,
        responses,
        timelines=[run.timeline for run in runs if run.timeline],
        averaged=grid.averaged,
        shifts=grid.shifts,
    )
    if all(cause.functional is None for cause in causes):
        return study, runs
    # The rows of a user's operator start at 0.
    responses = [
        channel.mapped(lambda _, it: column(max(it.first, 0), it.values[max(-it.first, 0) :]))
        for channel in responses
    ]
    return replace(
        study,
        responses=responses,
        rows=[max(0, *(it.column.end for it in run.inputs + run.responses)) for run in runs],
    ), runs


def is_two_sided(operator: Any) -> bool:
    """Whether a shorter response sits in the middle of the input."""
    each = (
        list(operator.values())
        if isinstance(operator, Mapping)
        else operator
        if isinstance(operator, list)
        else [operator]
    )
    return any(
        callable(own)
        and not acts_along_lags(own)
        or isinstance(own, str)
        and own in ("nonlocal", "aggregation")
        for own in each
    )


def is_design(operator: Any) -> bool:
    return isinstance(operator, str) and operator == "design"
