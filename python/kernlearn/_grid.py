"""Puts the columns of each run on one grid: by their times, or by their position."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _frames, _native
from ._clock import SECOND, Clock, clock_of, instants, is_duration, length
from ._columns import Array, Raw, Times
from ._errors import DataError, OptionError
from ._study import Column, column

Timed = tuple[Any, str] | None
LONG = 1_000_000


@dataclass
class Run:
    inputs: list[Column]
    """The measured ones and their derivatives, and then the events."""
    responses: list[Column]
    """With their sigmas."""
    points: list[Any]
    """For each input, the points of its samples, or None where they are simply its own."""


@dataclass
class Grid:
    """What all runs share. Placing them settles the step and the unit, and gathers remarks."""

    step: float | None = None
    unit: Any = None
    uses_times: bool = True
    response_offset: int | None = None
    centres: bool = False
    knows_outside: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_clock: bool = False
    is_lazy: bool = False
    """Whether any column of any run is Dask's."""
    _duration: Any = None

    def given(self, step: Any, has_time: bool) -> "Grid":
        """A number says to ignore any index. A duration doesn't, and counts in seconds without one."""
        if is_duration(step):
            self._duration, self.unit, self.step = step, SECOND, length(step, SECOND, "step")
        elif step is not None:
            self.step, self.uses_times = length(step, None, "step"), has_time
        if self.step is not None and not 0 < self.step < np.inf:
            raise OptionError(f"step must be positive and finite, not {step}")
        return self

    def adopt(self, clock: Clock) -> None:
        self.unit, self.has_clock = clock.unit, True
        if self._duration is not None:
            self.step = length(self._duration, clock.unit, "step")

    def place(self, inputs: list[Raw], events: list[Raw], responses: list[Raw]) -> Run:
        raws, count = inputs + events + responses, len(inputs) + len(events)
        if self.is_lazy:
            columns, is_placed = _frames.place(raws, count, self)
            points: list[Any] = [None] * count
        else:
            times = self._times(raws, count)
            is_placed = any(times[:count])
            if is_placed:
                columns, points = self._join(raws, times, len(inputs), count)
            else:
                columns, points = [column(0, raw.values) for raw in raws], [None] * count
        if not is_placed or self.response_offset is not None:
            self._by_position(raws, columns, count)
        return Run(columns[:count], columns[count:], points)

    def _times(self, raws: list[Raw], count: int) -> list[Timed]:
        indexes = [raw.index for raw in raws if raw.index is not None]
        is_one = all(
            it is indexes[0] or hasattr(it, "equals") and it.equals(indexes[0]) for it in indexes[1:]
        )
        # A plain range is passed over before it is spelled out.
        if is_one and all(type(it).__name__ == "RangeIndex" and it.name is None for it in indexes):
            return [None] * len(raws)
        known = {id(it): instants(it) for it in (indexes[:1] if is_one else indexes)}
        times = [
            known.get(id(indexes[0] if is_one else raw.index)) if raw.index is not None else None
            for raw in raws
        ]
        if self.uses_times and not is_one and not all(known.values()):
            raise DataError(
                "the indexes differ, and not all are times; convert them with pandas.to_datetime, or ignore them with step="
            )
        has_clock = self.uses_times and any(it and it[1] != "positions" for it in times)
        times = [it if it and (it[1] != "positions") == has_clock else None for it in times]
        if self.response_offset is not None:
            times[count:] = [None] * (len(raws) - count)
        for at, raw in enumerate(raws[: count if self.response_offset is not None else None]):
            times[at] = times[at] or next((it for it in times if it and len(it[0]) == len(raw.values)), None)
        if any(times) and not all(times[: count if self.response_offset is not None else None]):
            if all(it is None or it[1] == "positions" for it in times):
                return [None] * len(raws)
            name = raws[times.index(None)].name
            raise DataError(
                f"{name} has no times, and isn't as long as a column that has; give it an index, or ignore all with step="
            )
        return times

    def _join(
        self, raws: list[Raw], times: list[Timed], measured: int, count: int
    ) -> tuple[list[Column], list[Any]]:
        timed = [it for it in times if it]
        clock = clock_of(*timed[0])
        is_positions = all(kind == "positions" for _, kind in timed)
        counted = {id(it): clock.count(*it, raw.name) for it, raw in zip(timed, raws, strict=False)}
        days = [counted[id(it)] for it in timed]
        if not is_positions:
            self.adopt(clock)
        step = 1.0 if is_positions else self.step
        if len(counted) == 1 and len(days[0]) > LONG and (even := _even_step(days[0], step)):
            self.step = self.step if is_positions else even
            return [column(0, raw.values) for raw in raws], [None] * count

        series = [
            (raw.name, own, np.ascontiguousarray(raw.values, float))
            for raw, own in zip(raws, days, strict=False)
        ]
        # Events may be a mere list, so with nothing else the longest column gives the grid.
        inputs = series[:measured] or [("the time", max(days, key=len), max(days, key=len))]
        step, placed, points, notes = _native.join(inputs, series[count:], days[:count], step)
        self.step = self.step if is_positions else step
        self.notes += [note for note in notes if note not in self.notes]
        columns = [column(*it) for it in placed]
        start, end = (
            min(it.first for it in columns[: len(inputs)]),
            max(it.end for it in columns[: len(inputs)]),
        )
        events = [
            _counts(points[at], raws[at].values * ~np.isnan(days[at]), start, end)
            for at in range(measured, count)
        ]
        responses = columns[len(inputs) :] + [column(0, raw.values) for raw in raws[len(timed) :]]
        for raw, own in zip(raws[count : len(timed)], responses, strict=False):
            if own.samples and not self.knows_outside and (own.first >= end or own.end <= start):
                raise DataError(
                    f"{raws[0].name} and {raw.name} have no time in common; check their indexes, or ignore them with step="
                )
        return columns[:measured] + events + responses, list(points)

    def _by_position(self, raws: list[Raw], columns: list[Column], count: int) -> None:
        shortest = min(range(count), key=lambda at: columns[at].samples)
        for at, (raw, own) in enumerate(zip(raws, columns, strict=True)):
            spare, pair = columns[shortest].samples - own.samples, f"{raws[shortest].name} and {raw.name}"
            if at >= count and self.response_offset is not None:
                columns[at] = column(self.response_offset, own.values)
            elif spare > 0 and spare % 2 == 0 and self.centres:
                columns[at] = column(spare // 2, own.values)
                self.notes.append(f"{raw.name} was centred on the longer input.")
            elif spare and self.knows_outside:
                self.notes.append(f"{pair} differ in length, and start together.")
            elif spare:
                self.warnings.append(
                    f"{pair} have {columns[shortest].samples} and {own.samples} samples. They were taken to start together, and the "
                    "extra samples are lost. Place the response with response_offset=, or say what an input is past its end with outside=."
                )


def _even_step(times: Array, wanted: float | None) -> float | None:
    step = float(times[-1] - times[0]) / (len(times) - 1)
    gaps = np.diff(times)
    is_even = step > 0 and gaps.min() > 0.99 * step and gaps.max() < 1.01 * step
    return wanted or step if is_even and abs((wanted or step) / step - 1) < 0.01 else None


def _counts(points: Any, weights: Array, start: int, end: int) -> Column:
    inside = (points >= start) & (points < end)
    return column(start, np.bincount(points[inside] - start, weights[inside], end - start).astype(float))


def index_of(raw: Raw) -> Any:
    """The index that a result for this column should have."""
    return None if isinstance(raw.index, Times) or not hasattr(raw.index, "get_loc") else raw.index
