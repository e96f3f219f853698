"""From what a user passes to runs of named columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import _clock
from ._clock import Clock
from ._errors import DataError, OptionError
from ._tables import Array, coded, floats, is_dask, is_frame, is_from, is_pandas, is_text, labels_of, plain

MOST_COLUMNS = 64


@dataclass(frozen=True)
class Raw:
    """One column of one run."""

    name: str
    values: Any
    """Floats in NumPy, or a column of Dask's."""
    index: Any = None
    """That of pandas or xarray, if it came with one."""
    is_named: bool = False
    clock: Clock | None = None
    """From a column of its table, or from `time=`."""
    labels: list[str] = field(default_factory=list)
    """For text, the label of each code from 1."""
    groups: tuple[Array, list[str]] | None = None
    durations: Array | None = None
    is_list: bool = False
    """Whether it is a list of events, whose times are its clock."""


@dataclass(frozen=True)
class Layout:
    """What some columns of a table are for."""

    time: str | None = None
    by: str | None = None
    finds_time: bool = True
    takes_text: bool = False
    takes_lists: bool = False
    whole: bool = False
    """Whether a matrix is one column of rows."""


def runs_of(data: Any) -> list[Any]:
    """A list is runs, unless it is one of numbers. A dict of such lists is runs too."""
    if isinstance(data, list | tuple) and data and (isinstance(data[0], Mapping) or _is_long(data[0])):
        return list(data)
    if isinstance(data, Mapping):
        each = {name: runs_of(column) for name, column in data.items()}
        if len({len(runs) for runs in each.values()}) > 1:
            raise DataError(
                f"{', '.join(map(str, each))} differ in their number of runs; give each run of all"
            )
        return [dict(zip(each, run, strict=True)) for run in zip(*each.values(), strict=True)] or [data]
    return [data]


def is_list_of_runs(data: Any) -> bool:
    return (
        any(map(is_list_of_runs, data.values()))
        if isinstance(data, Mapping)
        else runs_of(data)[0] is not data
    )


def _is_long(item: object) -> bool:
    return (
        isinstance(item, list | tuple) or getattr(item, "ndim", 0) > 0 or len(getattr(item, "shape", ())) > 0
    )


def times_among(table: dict[Any, Any], layout: Layout, is_frame: bool) -> list[Any]:
    """The labels of the columns that hold a table's times. Those of a dict must be named."""
    labels = [label for label in table if isinstance(label, str)]
    named = labels.index(layout.time) if layout.time in labels else None
    if named is None and not (is_frame and len(table) > 1 and layout.time is None):
        return []
    heads = [
        (label, table[label].head(_clock.FIRST_ROWS) if is_dask(table[label]) else table[label])
        for label in labels
    ]
    return [labels[at] for at in _clock.columns_of_clock(heads, named)]


def _indexed(part: Any, times: list[str]) -> Any:
    """A partition of Dask's, with the clock in these columns for its index."""
    if len(times) == 1 or not len(part):
        return part.set_index(times[0]).rename_axis("time")
    return part.set_axis(_clock.as_index(_clock.read([(name, part[name]) for name in times]))).rename_axis(
        "time"
    )


def _with_levels(raws: list[Raw], layout: Layout) -> list[Raw]:
    """Columns with a MultiIndex take their times from it, and a run for each value of its other levels."""
    found: list[tuple[Any, Clock | None, Any]] = []

    def completed(raw: Raw) -> Raw:
        if not is_pandas(raw.index, "MultiIndex"):
            return raw
        if not (found and found[-1][0].equals(raw.index)):
            clock, levels = _clock.of_levels(raw.index, layout.time, layout.by)
            runs = (
                levels[0]
                if len(levels) == 1
                else [", ".join(map(str, own)) for own in zip(*levels, strict=True)]
            )
            found.append(
                (
                    raw.index,
                    clock if layout.finds_time or layout.time else None,
                    coded(runs) if levels else None,
                )
            )
        return replace(raw, clock=raw.clock or found[-1][1], groups=raw.groups or found[-1][2])

    return [completed(raw) for raw in raws]


def _of_table(data: Any, name: str, layout: Layout, is_named: bool) -> list[Raw]:
    labels = labels_of(data)
    if len(set(labels)) < len(labels):
        raise DataError(f"the columns of {name} must differ in their names")
    table, shared = {label: data[label] for label in labels}, dict[str, Any]()
    if layout.by in table:
        shared["groups"] = coded(table.pop(layout.by))
    times = {label: table.pop(label) for label in times_among(table, layout, is_frame(data))}
    if times and (layout.finds_time or layout.time) and is_dask(data):
        indexed = data.map_partitions(
            _indexed, list(times), meta=_indexed(data.head(_clock.FIRST_ROWS), list(times)).iloc[:0]
        )
        table = {label: indexed[label] for label in table}
    elif times and (layout.finds_time or layout.time):
        shared["clock"] = _clock.read(list(times.items()))
        if name == "events" and "duration" in table:
            shared["durations"] = floats(table.pop("duration"), "duration")
    raws = []
    for label, column in table.items():
        is_label = isinstance(data, Mapping) or isinstance(label, str) and not is_named
        own = str(label) if is_label else name if is_named and len(table) == 1 else f"{name}{label}"
        raws += [
            replace(raw, is_named=is_named or is_label, **shared)
            for raw in columns_of(column, own, layout, True)
        ]
    return raws


def _times_alone(data: Any) -> Clock | None:
    """The times in an index of dates or durations, or in a frame that has only a column of times."""
    if is_pandas(data, "DatetimeIndex") or is_pandas(data, "TimedeltaIndex"):
        return _clock.read([("the events", data)])
    if not is_frame(data) or is_dask(data) or len(labels := labels_of(data)) != 1:
        return None
    table = [(str(labels[0]), data[labels[0]])]
    is_indexed = is_pandas(data, "DataFrame") and data.index.dtype.kind not in "iu"
    return _clock.read(table) if not is_indexed and _clock.columns_of_clock(table) else None


def columns_of(data: Any, name: str, layout: Layout, is_named: bool = False) -> list[Raw]:
    """The columns of one run."""
    if layout.takes_lists and (clock := _times_alone(data)):
        return [Raw(name, np.ones(len(clock.values)), None, is_named, clock, is_list=True)]
    if isinstance(data, Mapping) or is_frame(data) and not layout.whole:
        return _of_table(data, name, layout, is_named)
    own = getattr(data, "name", None)
    if not is_named and isinstance(own, str) and own and not (is_dask(data) and hasattr(data, "chunks")):
        name, is_named = own, True
    index = data.index if is_pandas(data, "Series") else None
    if is_from(data, "xarray", "DataArray") and data.ndim:
        data = data.transpose("time", ...) if "time" in data.dims else data
        index = data.indexes.get(data.dims[0])
    if layout.takes_text and not is_dask(data) and is_text(plain(data)) and np.ndim(plain(data)) == 1:
        codes, labels = coded(data)
        return [Raw(name, codes, index, is_named, labels=labels)]
    values = data if is_dask(data) else floats(data, name)
    if values.ndim == (2 if layout.whole else 1):
        return [Raw(name, values, index, is_named)]
    if values.ndim != 2 or layout.whole:
        wanted = (
            "a matrix with a row for each response"
            if layout.whole
            else "a series, or a matrix with time down its rows"
        )
        raise DataError(f"{name} has {values.ndim} dimensions; it must be {wanted}")
    count = values.shape[1]
    if count > max(values.shape[0], MOST_COLUMNS):
        raise DataError(
            f"{name} has {count} columns of {values.shape[0]} samples; transpose it, or pass its rows as a list of runs"
        )
    return [Raw(f"{name}{j + 1}" if count > 1 else name, values[:, j], index, is_named) for j in range(count)]


def read(data: Any, name: str, layout: Layout) -> list[list[Raw]]:
    """For each run its columns, in the order of the first run's."""
    runs = (
        [] if data is None else [_with_levels(columns_of(run, name, layout), layout) for run in runs_of(data)]
    )
    for number, run in enumerate(runs[1:], 1):
        by_name = {raw.name: raw for raw in run}
        if len(run) > 1 and set(by_name) != {raw.name for raw in runs[0]} or len(run) != len(runs[0]):
            raise DataError(
                f"run {number} has the columns {list(by_name)}, and run 0 {[raw.name for raw in runs[0]]}"
            )
        runs[number] = [by_name[raw.name] for raw in runs[0]] if len(run) > 1 else run
    return runs


def with_each(
    runs: list[list[Raw]], keyword: str, values: list[Any], lengths: list[int], attribute: str
) -> list[list[Raw]]:
    """Gives the times or the groups of each run to its columns that are as long."""
    if len(values) != len(runs):
        raise OptionError(f"{keyword}= has {len(values)} runs, and the data have {len(runs)}")
    changed = []
    for run, own, length in zip(runs, values, lengths, strict=True):
        if run and all(raw.values.shape[0] != length for raw in run):
            raise DataError(
                f"{keyword}= has {length} values, and {run[0].name} has {run[0].values.shape[0]}; give one for each"
            )
        changed.append(
            [replace(raw, **{attribute: own}) if raw.values.shape[0] == length else raw for raw in run]
        )
    return changed
