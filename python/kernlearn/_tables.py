"""The containers of pandas, polars, Arrow, xarray and Dask as NumPy's arrays. None of them is imported."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import DataError, extra

Array = NDArray[np.float64]


def is_from(data: object, package: str, kind: str) -> bool:
    """Nothing can be a package's unless the user has imported it."""
    return package in sys.modules and isinstance(data, getattr(sys.modules[package], kind))


def is_pandas(data: object, kind: str) -> bool:
    return is_from(data, "pandas", kind)


def is_frame(data: object) -> bool:
    return getattr(data, "ndim", 2) == 2 and hasattr(data, "columns")


def is_dask(data: object) -> bool:
    return hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed")


def labels_of(frame: Any) -> list[Any]:
    """The names of the columns of a frame or a dict."""
    return list(frame if isinstance(frame, Mapping) else getattr(frame, "column_names", frame.columns))


def plain(column: Any) -> Any:
    """An array of any kind. Dates with a zone are in UTC, and periods are their starts."""
    dtype = getattr(column, "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):
        column = getattr(column, "array", column).__arrow_array__()
    elif is_pandas(column, "Series") or is_pandas(column, "Index"):
        if str(dtype).startswith("period"):
            return np.asarray(column.array.to_timestamp())
        if getattr(dtype, "tz", None) is not None:
            return np.asarray(column.array.tz_convert(None))
        if not isinstance(dtype, np.dtype):
            is_number = column.dtype.kind in "biuf"
            return (
                column.to_numpy(float, na_value=np.nan)
                if is_number
                else column.to_numpy(object, na_value=None)
            )
    if is_from(column, "pyarrow", "Array") or is_from(column, "pyarrow", "ChunkedArray"):
        return column.to_numpy(zero_copy_only=False)
    return np.asanyarray(column)


def on_the_wall(column: Any) -> Any:
    """Dates with a zone as that zone's clocks show them. None for any other column."""
    dtype = getattr(column, "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):
        column = getattr(column, "array", column).__arrow_array__()
    elif getattr(dtype, "tz", None) is not None and hasattr(column, "array"):
        return np.asarray(column.array.tz_localize(None))
    elif getattr(dtype, "time_zone", None) is not None:
        return plain(column.dt.replace_time_zone(None))
    if getattr(getattr(column, "type", None), "tz", None) is not None:
        return plain(extra("pyarrow.compute").local_timestamp(column))
    return None


def is_missing(value: object) -> bool:
    return value is None or value is np.ma.masked or str(value) in ("", "nan", "NaT", "<NA>")


def floats(data: Any, name: str) -> Any:
    """Native floats with NaN for what is missing. An array that is so already isn't copied."""
    try:
        array = plain(data)
        if array.dtype == object:
            array = np.where(np.frompyfunc(is_missing, 1, 1)(array).astype(bool), np.nan, array).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold real numbers, in rows of one length ({error})") from None
    if array.dtype.kind not in "biuf":
        raise DataError(f"{name} must hold real numbers, not {array.dtype}")
    array = np.require(array, np.float32 if array.dtype == np.float32 else np.float64, "A")
    # NumPy calls an empty array aligned wherever it lies, and Rust doesn't.
    return np.asarray(np.ma.filled(array, np.nan)) if array.size else np.empty(array.shape)


def flat(values: Any, name: str) -> Array:
    return np.asarray(floats(values, name), float).ravel()


def sized(data: Any, name: str) -> Any:
    """An array that can be sliced. One on disk or in Dask stays there."""
    data = getattr(data, "data", data) if is_from(data, "xarray", "DataArray") else data
    return data if hasattr(data, "shape") and hasattr(data, "dtype") else floats(data, name)


def is_text(array: Any) -> bool:
    return array.dtype.kind in "US" or array.dtype == object and any(isinstance(it, str) for it in array.flat)


def coded(column: Any) -> tuple[Array, list[str]]:
    """A code from 1 for each value, or NaN where there is none, and the label of each code."""
    array = plain(column)
    if array.dtype.kind in "biuf":
        numbers = floats(array, "the codes")
        distinct, codes = np.unique(numbers, return_inverse=True)
        labels = [f"{number:.15g}" for number in distinct[~np.isnan(distinct)]]
        return np.where(np.isnan(numbers), np.nan, codes + 1.0), labels
    known: dict[str, float] = {}
    each = (np.nan if is_missing(it) else known.setdefault(str(it), len(known) + 1.0) for it in array)
    return np.fromiter(each, float), list(known)
