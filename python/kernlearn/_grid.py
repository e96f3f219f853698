"""Hands the columns of each run to the library, which puts them on one grid."""

import json
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import _clock, _frames, _native
from ._clock import SECOND, Clock, is_duration, length
from ._columns import Raw
from ._errors import DataError, OptionError
from ._study import Column, column
from ._tables import is_dask, is_pandas

Table = list[tuple[str, Raw]]
"""The columns of one run, each with its kind."""


@dataclass(frozen=True)
class Placed:
    name: str
    kind: str
    column: Column
    labels: list[str]


@dataclass
class Run:
    inputs: list[Placed]
    """The measured ones, and then the events."""
    derivatives: list[Placed]
    others: list[Placed]
    """Controls, instruments, and any exposure or number of trials."""
    responses: list[Placed]
    sigmas: list[Placed]
    timeline: str | None
    label: str | None
    """Its value of `by`."""
    points: list[Any]
    """In a prediction, for each column that was given, the points of its rows, or None where they are its own."""


@dataclass(frozen=True)
class Given:
    """A column as the native part reads it."""

    kind: str
    name: str
    samples: int
    values: Column | None
    clock: int | None
    labels: list[str]
    durations: Column | None
    groups: tuple[Column, list[str]] | None
    is_list: bool


@dataclass
class Grid:
    """What a user says of the record. Placing the runs settles the step and the unit, and gathers remarks."""

    step: float | None = None
    uses_times: bool = True
    response_offset: int | None = None
    centres: bool = False
    outside: str | None = None
    between: list[tuple[str | None, str]] = field(default_factory=list)
    missing: list[float] = field(default_factory=list)
    by: str | None = None
    time: str | None = None
    """The column of times, if it was named."""
    is_plain: bool = False
    model: str | None = None
    chosen_unit: str | None = None
    unit: Any = None
    """That of the step and of the results."""
    clock_unit: Any = None
    has_clock: bool = False
    notes: list[tuple[str, str]] = field(default_factory=list)
    """Each with its kind."""
    warnings: list[str] = field(default_factory=list)
    reading: str = "{}"
    averaged: list[bool] = field(default_factory=list)
    shifts: list[list[list[float] | None]] = field(default_factory=list)
    tables: list[list[Given]] = field(default_factory=list)
    clocks: list[tuple[Column, tuple[str, int], Column | None]] = field(default_factory=list)
    _duration: Any = None
    _ignores_times: bool = False

    def given(self, step: Any, has_time: bool) -> "Grid":
        """A number says to ignore any index. A duration doesn't, and counts in seconds without one."""
        self.unit = _clock.unit_named(self.chosen_unit)
        if is_duration(step):
            self.unit = SECOND if self.unit is None else self.unit
            self._duration, self.step = step, length(step, self.unit, "step")
        elif step is not None:
            self.step, self.uses_times = length(step, None, "step"), has_time
        if self.step is not None and not 0 < self.step < np.inf:
            raise OptionError(f"step must be positive and finite, not {step}")
        return self

    def adopt(self, clock: Clock) -> None:
        self.clock_unit, self.has_clock = clock.unit, True
        self.unit = self.unit if self.chosen_unit else clock.unit
        if self._duration is not None:
            self.step = length(self._duration, self.unit, "step")

    def place(self, tables: list[Table]) -> list[Run]:
        timelines: list[str | None] = [None] * len(tables)
        if any(is_dask(raw.values) for table in tables for _, raw in table):
            if self.chosen_unit:
                raise OptionError(
                    "unit= doesn't go with Dask's long data; leave it out, and give lengths as Timedeltas"
                )
            lazy = [
                _frames.place([raw for _, raw in table], [kind for kind, _ in table], self)
                for table in tables
            ]
            tables = [
                [(kind, Raw(raw.name, own.values)) for (kind, raw), own in zip(table, columns, strict=True)]
                for table, (columns, _) in zip(tables, lazy, strict=True)
            ]
            timelines = [timeline for _, timeline in lazy]
        else:
            tables = [self._with_clocks(table) for table in tables]
        clocks = {id(raw.clock): raw.clock for table in tables for _, raw in table if raw.clock}
        step, are_positions = (
            self.step,
            bool(clocks) and all(clock.kind == "positions" for clock in clocks.values()),
        )
        if clocks and not are_positions:
            self.adopt(next(iter(clocks.values())))
        places = {key: at for at, key in enumerate(clocks)}
        request = replace(
            self,
            step=(step or 1.0) if are_positions else self.step,
            clocks=[
                (
                    column(0, it.values * (step or 1.0) if are_positions else it.values),
                    (it.kind, it.origin),
                    None if it.zones is None else column(0, it.zones),
                )
                for it in clocks.values()
            ],
            tables=[
                [_given(kind, raw, places.get(id(raw.clock))) for kind, raw in table] for table in tables
            ],
        )
        joined = _native.join(request)
        self.step, self.averaged = (step or 1.0) if are_positions else joined["step"], joined["averaged"]
        self.shifts = joined["shifts"]
        self.reading = json.dumps(
            json.loads(joined["reading"]) | {"ignores_times": self._ignores_times, "time": self.time}
        )
        if not any(timelines):
            self.notes, self.warnings = joined["notes"], self.warnings + joined["warnings"]

        def placed(name: str, first: int, values: Any, table: int, origin: int, labels: list[str]) -> Placed:
            if any(timelines) and self.response_offset is None:
                first = lazy[table or 0][0][origin].first
            values = tables[table][origin][1].values if values is None else values
            return Placed(name, tables[0][origin][0], column(first, values), labels)

        runs = []
        for at, (kinds, timeline, label, points) in enumerate(joined["runs"]):
            inputs, derivatives, others, responses, sigmas = (
                [placed(*own) for own in columns] for columns in kinds
            )
            timeline = timelines[at] if any(timelines) else None if are_positions else timeline
            runs.append(Run(inputs, derivatives, others, responses, sigmas, timeline, label, points))
        return runs

    def _with_clocks(self, table: Table) -> Table:
        """Takes each index for a clock, or for positions, or passes over it."""
        indexes = [raw.index for _, raw in table if raw.index is not None and not raw.clock]
        is_one = all(it is indexes[0] or it.equals(indexes[0]) for it in indexes[1:])
        # A plain range is passed over before it is spelled out.
        if is_one and all(is_pandas(it, "RangeIndex") and it.name is None for it in indexes):
            return table
        known: dict[int, Clock | None] = {}
        for index in indexes[:1] if is_one else indexes:
            try:
                known[id(index)] = _clock.of_index(index)
            except DataError:
                if self.uses_times:
                    raise
        if self.uses_times and not is_one and not all(known.values()):
            raise DataError(
                "the indexes differ, and not all are times; convert them with pandas.to_datetime, or ignore them with step="
            )
        clocks = [
            raw.clock
            or (known.get(id(indexes[0] if is_one else raw.index)) if raw.index is not None else None)
            for _, raw in table
        ]
        has_times = any(it and it.kind != "positions" for it in clocks)
        self._ignores_times |= has_times and not self.uses_times
        clocks = [
            it if it and (it.kind != "positions") == (has_times and self.uses_times) else None
            for it in clocks
        ]
        lengths = {len(it.values) for it in clocks if it}
        # Positions place the rows only if each column has them, and none repeats, as after a concat.
        is_loose = any(
            it and it.kind == "positions" and len(np.unique(it.values)) < len(it.values) for it in clocks
        )
        if not (has_times and self.uses_times) and (
            is_loose or any(raw.groups or len(raw.values) not in lengths for _, raw in table)
        ):
            clocks = [None] * len(table)
        return [(kind, replace(raw, clock=clock)) for (kind, raw), clock in zip(table, clocks, strict=True)]


def _given(kind: str, raw: Raw, clock: int | None) -> Given:
    is_at_hand = not is_dask(raw.values) and raw.values.ndim == 1
    return Given(
        kind,
        raw.name,
        int(raw.values.shape[0]),
        column(0, raw.values) if is_at_hand else None,
        clock,
        raw.labels,
        None if raw.durations is None else column(0, raw.durations),
        raw.groups and (column(0, raw.groups[0]), raw.groups[1]),
        raw.is_list,
    )
