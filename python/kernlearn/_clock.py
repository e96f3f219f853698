"""Times as numbers. Dates count in days, and durations and times of day in seconds."""

import datetime
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ._columns import Array, Times, is_pandas
from ._errors import DataError, OptionError

TIME_NAMES = "(?i)t|time.*|date.*"
DAY, SECOND = np.timedelta64(1, "D"), np.timedelta64(1, "s")


def instants(index: Any) -> tuple[Any, str] | None:
    """The values of an index and what they are, unless they are labels."""
    is_given = isinstance(index, Times) or is_pandas(index, "Series")
    index = index.values if isinstance(index, Times) else index.array if is_given else index
    if index is None:
        return None
    if str(index.dtype).startswith("period"):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is not None:
        return np.asarray(index.tz_convert(None)), "dates with a zone"
    if index.dtype.kind in "OU" and len(index):
        if isinstance(index[0], str) and re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?", index[0]):
            try:
                return np.array(list(index), "M8[us]"), "dates"
            except ValueError as error:
                raise DataError(f"an index starts with a date but doesn't go on so ({error})") from None
        if isinstance(index[0], datetime.time):
            seconds = np.array(
                [3600 * it.hour + 60 * it.minute + it.second + it.microsecond / 1e6 for it in index]
            )
            return (1e9 * np.unwrap(seconds, period=86_400)).round().astype("m8[ns]"), "durations"
        if isinstance(index[0], datetime.date):
            return np.array(list(index), "M8[us]"), "dates"
    kind, name = index.dtype.kind, str(getattr(index, "name", ""))
    if kind in "Mm":
        return np.asarray(index), "dates" if kind == "M" else "durations"
    if kind == "f" or kind in "iu" and (is_given or re.fullmatch(TIME_NAMES, name)):
        return np.asarray(index, float), "numbers"
    if is_given:
        raise OptionError(f"time= must hold dates, durations or numbers, not {index.dtype}")
    return (np.asarray(index, float), "positions") if kind in "iu" else None


@dataclass(frozen=True)
class Clock:
    """Counts times of one kind from an origin, which keeps their digits."""

    kind: str
    origin: Any

    @property
    def unit(self) -> Any:
        return DAY if self.kind.startswith("dates") else SECOND if self.kind == "durations" else None

    def count(self, times: Any, kind: str, name: str) -> Array:
        if kind != self.kind:
            raise DataError(
                f"{name} is indexed by {kind}, and the first input by {self.kind}; give them one kind of time, or ignore both with step="
            )
        counted: Array = (times - self.origin) / (1.0 if self.unit is None else self.unit)
        return counted


def clock_of(times: Any, kind: str) -> Clock:
    known = times[~np.isnan(times)][:1]
    if not len(known):
        raise DataError("the first input has no times; check its index")
    return Clock(kind, known[0])


def is_duration(value: object) -> bool:
    return isinstance(value, datetime.timedelta | np.timedelta64)


def length(value: Any, unit: Any, keyword: str) -> float:
    """A number, or a duration as so many of `unit`."""
    if is_duration(value):
        if unit is None:
            raise OptionError(
                f"{keyword}= is a duration, but the data have no dates or durations for an index; give it as a number"
            )
        return float(
            (value.to_timedelta64() if hasattr(value, "to_timedelta64") else np.timedelta64(value)) / unit
        )
    if not isinstance(value, Real):
        raise OptionError(f"{keyword}= must be a number or a Timedelta, not {value!r}")
    return float(value)
