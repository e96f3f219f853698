"""Puts Dask's long columns on a grid as its arrays, a partition at a time."""

from typing import Any, Protocol

import numpy as np

from . import _clock, _native
from ._clock import Clock
from ._columns import Raw
from ._errors import DataError, extra
from ._study import Column, column
from ._tables import Array, floats, is_dask

Span = tuple[int, Clock | None]
"""A partition's rows, and a clock of its first time, its last, and its step."""


class Timing(Protocol):
    step: float | None
    uses_times: bool
    missing: list[float]

    def adopt(self, clock: Clock) -> None: ...


def place(raws: list[Raw], kinds: list[str], timing: Timing) -> tuple[list[Column], str | None]:
    """The columns, and their timeline if their times placed them."""
    dask, array = extra("dask"), extra("dask.array")
    parts = [_partitions(raw) for raw in raws]
    (spans,) = dask.compute([[dask.delayed(_span)(part, timing.uses_times) for part in own] for own in parts])
    filled = [
        [(part, span) for part, span in zip(*pair, strict=True) if span[0]]
        for pair in zip(parts, spans, strict=True)
    ]
    timed = [bool(own) and own[0][1][1] is not None for own in filled]
    if any(timed) and not all(timed):
        raise DataError(
            f"{raws[timed.index(False)].name} has no times, where others have; give it an index, or ignore all with step="
        )

    def stacked(blocks: list[tuple[Any, int]]) -> Any:
        return array.concatenate(
            [array.from_delayed(block, (int(size),), float) for block, size in blocks] or [array.zeros(0)]
        )

    def blanked(values: Any) -> Any:
        return array.where(array.isin(values, timing.missing), np.nan, values) if timing.missing else values

    if not any(timed):
        arrays = [
            stacked([(dask.delayed(_numbers)(part, raw.name), span[0]) for part, span in own])
            if all_parts
            else _sized(array.asarray(raw.values), raw.name)
            for raw, own, all_parts in zip(raws, filled, parts, strict=True)
        ]
        return [column(0, blanked(it)) for it in arrays], None

    first = filled[0][0][1][1]
    timing.adopt(first)
    marks = [
        np.array([_counted(span[1], first, raw.name)[:2].tolist() + [span[1].values[2]] for _, span in own])
        for raw, own in zip(raws, filled, strict=True)
    ]
    step = timing.step = timing.step or _step(marks[0])
    columns = []
    for raw, kind, own, times in zip(raws, kinds, filled, marks, strict=True):
        edges = np.rint(np.append(times[:, 0], times[-1, 1] + step) / step).astype(int)
        if (
            not (times[1:, 0] >= times[:-1, 1]).all()
            or kind == "input"
            and not abs(_step(times) / step - 1) < 0.01
        ):
            raise DataError(
                f"{raw.name} must be sorted by time, and each long input of Dask's must have the step {step:g}; sort or resample it"
            )
        blocks = [
            (dask.delayed(_on_grid)(part, raw.name, first, step, int(start), int(end)), end - start)
            for (part, _), start, end in zip(own, edges, edges[1:], strict=False)
        ]
        columns.append(column(int(edges[0]), blanked(stacked(blocks))))
    return columns, _native.even_timeline((first.kind, first.origin), first.values[0], step)


def _partitions(raw: Raw) -> list[Any]:
    """Those of a frame, and none for an array."""
    if is_dask(raw.values):
        return [] if hasattr(raw.values, "chunks") else list(raw.values.to_delayed())
    if raw.index is None:
        return []
    return [extra("dask").delayed(extra("pandas").Series(raw.values, raw.index), traverse=False)]


def _sized(values: Any, name: str) -> Any:
    if values.dtype.kind not in "biuf":
        raise DataError(f"{name} must hold real numbers, not {values.dtype}")
    return values.copy().compute_chunk_sizes() if np.isnan(values.shape[0]) else values


def _counted(clock: Clock, first: Clock, name: str) -> Array:
    """From the first time of the first input."""
    if clock.kind != first.kind:
        raise DataError(
            f"{name} is indexed by {clock.kind}, and the first input by {first.kind}; give them one kind of time, or ignore both with step="
        )
    return np.asarray(clock.values + (clock.origin - first.origin) - first.values[0])


def _span(part: Any, uses_times: bool) -> Span:
    clock = _clock.of_index(part.index) if uses_times and len(part) else None
    if clock is None or clock.kind == "positions":
        return len(part), None
    marks = [np.nanmin(clock.values), np.nanmax(clock.values), _native.step_of(clock.values)[0] or np.nan]
    return len(part), Clock(np.array(marks), clock.kind, clock.origin)


def _step(marks: Array) -> float:
    """The partitions' own step, made to fit a whole number of times into each and into the gaps between them."""
    if np.isnan(marks[:, 2]).all():
        raise DataError("an input has values at too few times; check its index")
    ends = marks[:, :2].ravel()
    return float((ends[-1] - ends[0]) / np.rint(np.diff(ends) / np.nanmedian(marks[:, 2])).sum())


def _numbers(part: Any, name: str) -> Array:
    return np.asarray(floats(part, name), float)


def _on_grid(part: Any, name: str, first: Clock, step: float, start: int, end: int) -> Array:
    clock = _clock.of_index(part.index) or Clock(np.empty(0), "labels")
    places = np.rint(_counted(clock, first, name) / step) - start
    values, placed = _numbers(part, name), np.full(end - start, np.nan)
    kept = (places < end - start) & ~np.isnan(values)
    placed[places[kept].astype(int)] = values[kept]
    return placed
