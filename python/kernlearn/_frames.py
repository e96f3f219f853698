"""Puts Dask's columns on a grid as its arrays, a partition at a time."""

from typing import Any, Protocol

import numpy as np

from ._clock import Clock, instants
from ._columns import Array, Raw, floats, is_dask
from ._errors import DataError, extra
from ._study import Column, column


class Timing(Protocol):
    step: float | None
    uses_times: bool

    def adopt(self, clock: Clock) -> None: ...


def place(raws: list[Raw], inputs: int, timing: Timing) -> tuple[list[Column], bool]:
    """The columns, of which the first are `inputs`, and whether their times placed them."""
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

    if not any(timed):
        arrays = [
            stacked([(dask.delayed(_numbers)(part, raw.name), span[0]) for part, span in own])
            if all_parts
            else _sized(array.asarray(raw.values), raw.name)
            for raw, own, all_parts in zip(raws, filled, parts, strict=True)
        ]
        return [column(0, it) for it in arrays], False

    clock = Clock(filled[0][0][1][1], filled[0][0][1][2][0])
    timing.adopt(clock)
    # For each column: each partition's first time, its second less a usual gap, and its last.
    marks = [
        np.array([clock.count(span[2], span[1], raw.name) for _, span in own])
        for raw, own in zip(raws, filled, strict=True)
    ]
    steps = [_step(own) for own in marks[:inputs]]
    step = timing.step = timing.step or steps[0]
    columns = []
    for at, (raw, own, times) in enumerate(zip(raws, filled, marks, strict=True)):
        edges = np.rint(np.append(times[:, 0], times[-1, 2] + step) / step).astype(int)
        if not (times[1:, 0] >= times[:-1, 2]).all() or at < inputs and not abs(steps[at] / step - 1) < 0.01:
            raise DataError(
                f"{raw.name} must be sorted by time, and each input of Dask's must have the step {step:g}; sort or resample it"
            )
        blocks = [
            (dask.delayed(_on_grid)(part, raw.name, clock, step, int(start), int(end)), end - start)
            for (part, _), start, end in zip(own, edges, edges[1:], strict=False)
        ]
        columns.append(column(int(edges[0]), stacked(blocks)))
    return columns, True


def _partitions(raw: Raw) -> list[Any]:
    """Those of a frame, and none for an array."""
    if is_dask(raw.values):
        return [] if hasattr(raw.values, "chunks") else list(raw.values.to_delayed())
    if raw.index is None:
        return []
    return [
        extra("dask").delayed(
            extra("pandas").Series(
                raw.values,
                getattr(raw.index, "values", raw.index) if not hasattr(raw.index, "get_loc") else raw.index,
            ),
            traverse=False,
        )
    ]


def _sized(values: Any, name: str) -> Any:
    if values.dtype.kind not in "biuf":
        raise DataError(f"{name} must hold real numbers, not {values.dtype}")
    return values.copy().compute_chunk_sizes() if np.isnan(values.shape[0]) else values


def _span(part: Any, uses_times: bool) -> tuple[int, str | None, Any]:
    found = instants(part.index) if uses_times and len(part) else None
    if found is None or found[1] == "positions":
        return len(part), None, None
    times = np.sort(found[0][~np.isnan(found[0])])
    gaps = np.diff(times)
    usual = np.sort(gaps)[len(gaps) // 2] if len(gaps) else times[0] - times[0]
    return len(part), found[1], np.array([times[0], times[0] + usual, times[-1]])


def _step(marks: Array) -> float:
    gaps = marks[:, 1] - marks[:, 0]
    if not (gaps > 0).any():
        raise DataError("an input has values at too few times; check its index")
    usual, whole = np.median(gaps[gaps > 0]), marks[-1, 2] - marks[0, 0]
    return float(whole / np.rint(whole / usual))


def _numbers(part: Any, name: str) -> Array:
    return np.asarray(floats(part, name), float)


def _on_grid(part: Any, name: str, clock: Clock, step: float, start: int, end: int) -> Array:
    times, kind = instants(part.index) or (None, "labels")
    places = np.rint(clock.count(times, kind, name) / step) - start
    values, placed = _numbers(part, name), np.full(end - start, np.nan)
    kept = (places < end - start) & ~np.isnan(values)
    placed[places[kept].astype(int)] = values[kept]
    return placed
