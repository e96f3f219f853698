"""From what a user passes to runs of named columns."""

import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import DataError, OptionError

Array = NDArray[np.float64]
MOST_CODES = 64


@dataclass(frozen=True)
class Raw:
    """One column of one run."""

    name: str
    values: Any
    """Floats in NumPy, or a column of Dask's."""
    index: Any = None
    """That of pandas, if it came with one."""
    is_named: bool = False


def is_pandas(data: object, kind: str) -> bool:
    """Nothing can be pandas' unless the user has imported it."""
    return "pandas" in sys.modules and isinstance(data, getattr(sys.modules["pandas"], kind))


def is_frame(data: object) -> bool:
    return getattr(data, "ndim", 2) == 2 and hasattr(data, "columns")


def is_dask(data: object) -> bool:
    return hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed")


def floats(data: Any, name: str) -> Any:
    """Native floats with NaN for what is missing. An array that is so already isn't copied."""
    if is_pandas(data, "Series") and not isinstance(data.dtype, np.dtype):
        data = data.to_numpy(float, na_value=np.nan) if data.dtype.kind in "biuf" else data.astype(object)
    try:
        array = np.asanyarray(data)
        if array.dtype == object:
            array = (
                np.where(sys.modules["pandas"].isna(array), np.nan, array)
                if "pandas" in sys.modules
                else array
            )
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold real numbers, in rows of one length ({error})") from None
    if array.dtype.kind not in "biuf":
        raise DataError(f"{name} must hold real numbers, not {array.dtype}")
    array = np.require(array, np.float32 if array.dtype == np.float32 else np.float64, "A")
    # NumPy calls an empty array aligned wherever it lies, and Rust doesn't.
    return np.asarray(np.ma.filled(array, np.nan)) if array.size else np.empty(array.shape)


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
    return isinstance(item, list | tuple) or getattr(item, "ndim", 0) > 0


def columns_of(data: Any, name: str, *, whole: bool = False, is_named: bool = False) -> list[Raw]:
    """The columns of one run. With `whole`, a matrix is one column of rows."""
    if isinstance(data, Mapping):
        return [raw for key in data for raw in columns_of(data[key], str(key), whole=whole, is_named=True)]
    if is_frame(data) and not whole:
        labels = list(data.columns)
        if len(set(labels)) < len(labels):
            raise DataError(f"the columns of {name} must differ in their names")
        names = [label if isinstance(label, str) and not is_named else f"{name}{label}" for label in labels]
        names = [name] if is_named and len(labels) == 1 else names
        return [
            replace(columns_of(data[label], own, is_named=True)[0], is_named=is_named or own == label)
            for label, own in zip(labels, names, strict=True)
        ]
    own = getattr(data, "name", None)
    if not is_named and isinstance(own, str) and own and not (is_dask(data) and hasattr(data, "chunks")):
        name, is_named = own, True
    index = data.index if is_pandas(data, "Series") else None
    values = data if is_dask(data) else floats(data, name)
    if values.ndim == (2 if whole else 1):
        return [Raw(name, values, index, is_named)]
    if values.ndim != 2 or whole:
        wanted = (
            "a matrix with a row for each response"
            if whole
            else "a series, or a matrix with time down its rows"
        )
        raise DataError(f"{name} has {values.ndim} dimensions; it must be {wanted}")
    count = values.shape[1]
    if count > max(values.shape[0], MOST_CODES):
        raise DataError(
            f"{name} has {count} columns of {values.shape[0]} samples; transpose it, or pass its rows as a list of runs"
        )
    return [Raw(f"{name}{j + 1}" if count > 1 else name, values[:, j], None, is_named) for j in range(count)]


def read(data: Any, name: str, *, whole: bool = False) -> list[list[Raw]]:
    """For each run its columns, in the order of the first run's."""
    runs = [] if data is None else [columns_of(run, name, whole=whole) for run in runs_of(data)]
    for number, run in enumerate(runs[1:], 1):
        by_name = {raw.name: raw for raw in run}
        if len(run) > 1 and set(by_name) != {raw.name for raw in runs[0]} or len(run) != len(runs[0]):
            raise DataError(
                f"run {number} has the columns {list(by_name)}, and run 0 {[raw.name for raw in runs[0]]}"
            )
        runs[number] = [by_name[raw.name] for raw in runs[0]] if len(run) > 1 else run
    return runs


def with_times(runs: list[list[Raw]], time: Any) -> list[list[Raw]]:
    """Gives the times of each run to its columns that are as long."""
    times = runs_of(time)
    if runs and len(times) != len(runs):
        raise OptionError(f"time= has {len(times)} runs, and the data have {len(runs)}")
    return [
        [
            replace(raw, index=Times(np.asarray(own)) if not hasattr(own, "array") else own)
            if len(own) == len(raw.values)
            else raw
            for raw in run
        ]
        for run, own in zip(runs, times, strict=False)
    ]


@dataclass(frozen=True)
class Times:
    """What `time=` gave, which is a clock whatever its type."""

    values: Any


def events_of(data: Any) -> list[list[Raw]]:
    """An input of ones and zeros for each code but 0 or none. Every run gets those of all runs."""
    runs = [_codes_of(run) for run in runs_of(data)] if data is not None else []
    found = sorted(
        {(name, code) for run in runs for name, codes, _ in run for code in set(codes.tolist()) - {"", "0"}},
        key=_order,
    )
    if len(found) > MOST_CODES:
        raise DataError(
            f"events= has over {MOST_CODES} different codes; if it is a measured quantity, make it an input"
        )
    return [
        [
            Raw(f"{name}={code}", (codes == code).astype(float), index, True)
            for name, code in found
            for own, codes, index in run
            if own == name
        ]
        for run in runs
    ]


def _order(event: tuple[str, str]) -> tuple[str, float, str]:
    name, code = event
    return name, float(code) if re.fullmatch(r"-?\d+(\.\d+)?", code) else np.inf, code


def _codes_of(data: Any, name: str | None = None) -> list[tuple[str, Any, Any]]:
    if is_dask(data):
        raise OptionError("events= can't be Dask's; pass an input of ones and zeros for each code")
    if isinstance(data, Mapping) or is_pandas(data, "DataFrame"):
        return [column for key in data for column in _codes_of(data[key], str(key))]
    index = data.index if is_pandas(data, "Series") else None
    codes = data.to_numpy(object, na_value="") if index is not None else np.asarray(data, object)
    if codes.ndim != 1:
        raise DataError("events= must be a series of codes")
    written = {code: _written(code) for code in set(codes.tolist())}
    return [
        (
            name or str(getattr(data, "name", None) or "events"),
            np.array([written.get(code, "") for code in codes]),
            index,
        )
    ]


def _written(code: object) -> str:
    if isinstance(code, float | int | np.number):
        return "" if np.isnan(code) else f"{float(code):.15g}"
    return "" if code is None else str(code)
