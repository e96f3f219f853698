"""Times as numbers. Dates count in days, and durations and times of day in seconds.

Typed times are only converted here. Which column is a clock, and what text means, the library decides.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from . import _native
from ._errors import DataError, OptionError
from ._tables import Array, floats, is_missing, is_pandas, on_the_wall, plain

DAY, SECOND = np.timedelta64(1, "D"), np.timedelta64(1, "s")
FIRST_ROWS = 1000


@dataclass(frozen=True, eq=False)
class Clock:
    """The time of each row."""

    values: Array
    kind: str
    """"dates", "durations", "numbers", or "positions" for a plain index of whole numbers."""
    origin: int = 0
    """For dates, the day from 1970 on that they count from, which keeps their digits."""
    zones: Array | None = None
    """For dates with a zone, which count in UTC, the days by which it is ahead."""

    @property
    def unit(self) -> Any:
        return {"dates": DAY, "durations": SECOND}.get(self.kind)


def _cells(array: Any) -> Any:
    """A column as the library reads it: numbers, or text."""
    if array.dtype.kind in "biuf":
        return np.asarray(floats(array, "the times"), float)
    if array.dtype.kind == "m":
        return ["0:00:00"] * len(array)
    return [
        "" if is_missing(it) else str(it)
        for it in (array.astype("M8[us]") if array.dtype.kind == "M" else array)
    ]


def _typed(array: Any) -> Clock | None:
    if array.dtype == object and len(array) and all(isinstance(it, datetime.timedelta) for it in array):
        array = array.astype("m8[us]")
    if array.dtype == object and len(array) and hasattr(array[0], "calendar"):
        # The dates of cftime may lie in a calendar without leap days, so only their own differences are right.
        start = np.datetime64(f"{array[0].year:04}-{array[0].month:02}") + np.timedelta64(
            array[0].day - 1, "D"
        )
        since = array - array[0].replace(hour=0, minute=0, second=0, microsecond=0)
        array = start + since.astype("m8[us]")
    if array.dtype.kind == "m":
        return Clock(array / SECOND, "durations")
    if array.dtype.kind != "M":
        return None
    # Whole days and the rest apart, since a difference in nanoseconds overflows past 292 years.
    days = array.astype("M8[D]")
    known = days[~np.isnat(days)][:1]
    origin = known[0] if len(known) else np.datetime64(0, "D")
    return Clock((days - origin) / DAY + (array - days) / DAY, "dates", int(origin.astype(int)))


def read(table: Sequence[tuple[str, Any]]) -> Clock:
    """The clock that begins in the first of these columns."""
    arrays = [(name, plain(column)) for name, column in table]
    name, first = arrays[0]
    if first.ndim != 1:
        raise OptionError(f"{name} must be one column of times")
    if len(arrays) == 1 and (typed := _typed(first)):
        local = on_the_wall(table[0][1])
        return typed if local is None else replace(typed, zones=np.nan_to_num((local - first) / DAY))
    if len(arrays) == 1 and first.dtype.kind in "biuf" and not (len(first) and first[0] > 1e5):
        return Clock(np.asarray(floats(first, name), float), "numbers")
    values, (kind, origin), zones, unread = _native.read_clock(
        [(own, _cells(array)) for own, array in arrays]
    )
    if unread is not None:
        raise DataError(
            f"{name} can't be read as times: its row {unread} holds {str(first[unread])!r}. If that is a date, day and "
            "month may be in either order; convert the times with pandas.to_datetime, or ignore them with step="
        )
    return Clock(values, kind, origin, zones)


def columns_of_clock(table: Sequence[tuple[str, Any]], named: int | None = None) -> list[int]:
    """Which of these columns hold the times, from their first rows."""
    heads = [
        (name, plain(column[:FIRST_ROWS] if not hasattr(column, "iloc") else column.iloc[:FIRST_ROWS]))
        for name, column in table
    ]
    found = _native.find_clock([(name, _cells(head)) for name, head in heads], named)
    return found or [at for at, (_, head) in enumerate(heads) if head.dtype.kind in "Mm"][:1]


def of_index(index: Any) -> Clock | None:
    """The clock in an index, unless it holds labels."""
    if index is None or is_pandas(index, "MultiIndex"):
        return None
    table, kind = [(str(index.name or "the index"), index)], plain(index[:1]).dtype.kind
    if kind in "Mmf" or columns_of_clock(table):
        return read(table)
    return Clock(np.asarray(plain(index), float), "positions") if kind in "iu" else None


def of_levels(index: Any, time: str | None, by: str | None) -> tuple[Clock | None, list[Any]]:
    """The clock in a MultiIndex, and the levels that tell its runs apart. Unless a level shows that it is one, the clock is the last."""
    levels = [(str(name), index.get_level_values(at)) for at, name in enumerate(index.names)]
    names = [name for name, _ in levels]
    timed = columns_of_clock(levels, names.index(time) if time in names else None)
    others = [at for at, name in enumerate(names) if name != by]
    timed = timed or [at for at in others if names[at].lower() == "year"] or others[-1:]
    is_clock = (
        len(timed) > 1
        or plain(levels[timed[0]][1]).dtype.kind in "Mmiuf"
        or columns_of_clock([levels[timed[0]]])
    )
    clock = read([levels[at] for at in timed]) if is_clock else None
    return clock, [values for at, (_, values) in enumerate(levels) if at not in timed]


def as_index(clock: Clock) -> Any:
    """Values that read as this clock again."""
    if clock.unit is None:
        return clock.values
    since = (clock.values * (clock.unit / np.timedelta64(1, "us"))).round().astype("m8[us]")
    return np.datetime64(clock.origin, "D") + since if clock.kind == "dates" else since


def is_duration(value: object) -> bool:
    """Text such as "48mo" is one too."""
    return isinstance(value, datetime.timedelta | np.timedelta64) or _seconds(value) is not None


def _seconds(value: object) -> float | None:
    try:
        return _native.seconds(value) if isinstance(value, str) else None
    except ValueError:
        return None


def unit_named(name: str | None) -> Any:
    """A unit of time as a duration."""
    if name is None:
        return None
    if not (name.isalpha() and (seconds := _seconds(f"1{name}"))):
        raise OptionError(f'unit= must be a unit of time, such as "second", "hour" or "month", not {name!r}')
    return np.timedelta64(round(seconds * 1e6), "us")


def length(value: Any, unit: Any, keyword: str) -> float:
    """A number, or a duration as so many of `unit`."""
    if is_duration(value):
        if unit is None:
            raise OptionError(
                f"{keyword}= is a duration, but the data have no dates or durations for an index; give it as a number"
            )
        if (seconds := _seconds(value)) is not None:
            return seconds / float(unit / SECOND)
        return float(
            (value.to_timedelta64() if hasattr(value, "to_timedelta64") else np.timedelta64(value)) / unit
        )
    if not isinstance(value, Real):
        raise OptionError(f"{keyword}= must be a number or a Timedelta, or text such as '36h', not {value!r}")
    return float(value)


def number(value: Any, keyword: str, unit: Any = SECOND) -> float | None:
    """The same for a keyword that may be left out."""
    return None if value is None else length(value, unit, keyword)
