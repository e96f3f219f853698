"""Sums Dask's chunks where they live. Only sums, and a sample of bounded size, come to the caller."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._errors import extra
from ._study import Channel, Column, Study
from ._tables import Array, floats, is_dask

Result = TypeVar("Result")

FAN_IN = 8
MOST_WINDOWS = 64
LONGEST_SEARCH = (1 << 15) + 64
"""How far the search for a support reads beside a window of the sample."""

Window = dict[int, tuple[int, Array]]
"""For each column, a sample's number and the values from there on."""


def holds(study: Study) -> bool:
    return any(is_dask(own.values) for _, own in study.columns())


def _emptied(study: Study) -> Study:
    return study.mapped(lambda _, own: replace(own, segments=[]))


def _task(
    work: Callable[[Study], Result], study: Study, *arrays: Any, places: Sequence[tuple[int, int]]
) -> Result:
    """Runs on a worker. Each of `arrays` is a segment, and its place gives its column and its start."""
    segments: list[list[tuple[int, Any]]] = [[] for _ in study.columns()]
    for (at, start), values in zip(places, arrays, strict=True):
        segments[at].append((start, floats(values, "the data")))
    each = iter(segments)
    return work(study.mapped(lambda _, own: replace(own, segments=next(each))))


def _delayed(work: Callable[[Study], Any], study: Study, segments: list[tuple[int, int, Any]]) -> Any:
    task = partial(_task, work, _emptied(study), places=[(at, start) for at, start, _ in segments])
    return extra("dask").delayed(task, name="kernlearn")(*(values for *_, values in segments))


def _cut(block: Any, start: int, end: int) -> Any:
    """A copy, so that the block needn't stay in memory for it."""
    return block[start:end].copy()


def _merge(*files: bytes) -> bytes:
    return _native.merge(files)


class Chunks:
    """The blocks of each column of a study."""

    def __init__(self, study: Study) -> None:
        self.study, self.columns = study, list(study.columns())
        self.blocks = [own.values.to_delayed(optimize_graph=False).tolist() for _, own in self.columns]
        self.edges = [np.cumsum([0, *own.values.chunks[0]]) for _, own in self.columns]
        self.windows: dict[tuple[int, int, int], Window] = {}

    def response_edges(self) -> list[list[int]]:
        firsts = [own for own, _ in self.study.responses[0].runs]
        return [[own.first + int(edge) for edge in np.cumsum([0, *own.values.chunks[0]])] for own in firsts]

    def segments(self, run: int, start: int, end: int, may_wrap: bool = True) -> list[tuple[int, int, Any]]:
        """What the points from `start` to `end` of a run may read of each column, whatever it is outside its record."""
        found, wraps = [], may_wrap and any(cause.outside == "periodic" for cause in self.study.causes)
        for at, ((own_run, own), edges) in enumerate(zip(self.columns, self.edges, strict=True)):
            if own_run != run or not own.samples:
                continue
            low, high = start - own.first, end - own.first
            spans = [(min(low, own.samples - 1), max(high, 1))]
            if wraps:
                turn = low // own.samples * own.samples
                spans += [(low - shift, high - shift) for shift in {turn, turn + own.samples} - {0}]
            for low, high in sorted(spans):
                for block in range(
                    max(int(edges.searchsorted(low, "right")) - 1, 0),
                    min(int(edges.searchsorted(high)), len(edges) - 1),
                ):
                    first, size = int(edges[block]), int(edges[block + 1] - edges[block])
                    within = max(low - first, 0), min(high - first, size)
                    whole = self.blocks[at][block]
                    found.append(
                        (
                            at,
                            first + within[0],
                            whole if within == (0, size) else extra("dask").delayed(_cut)(whole, *within),
                        )
                    )
        return sorted(found, key=lambda it: it[:2])

    def merged(self, parts: list[Any]) -> bytes:
        merge = extra("dask").delayed(_merge)
        while len(parts) > 1:
            parts = [merge(*parts[start : start + FAN_IN]) for start in range(0, len(parts), FAN_IN)]
        return bytes(parts[0].compute())

    def dispatch(self, plan: bytes, reach: int, jobs: list[list[int]]) -> bytes:
        """One pass of `learn`."""
        return self.merged(
            [
                _delayed(
                    partial(_native.sum_job, plan=plan, job=job),
                    self.study,
                    self.segments(job[0], job[1] - reach, job[2] + reach),
                )
                for job in jobs
            ]
        )

    def sampled(self) -> Study:
        """The study, with columns that fetch what `learn` reads of them."""
        numbers = iter(range(len(self.columns)))
        return self.study.mapped(
            lambda _, own: replace(own, segments=[], fetch=partial(self._fetch, next(numbers)))
        )

    def _window(self, run: int, start: int, end: int) -> Window | None:
        return next(
            (
                it
                for (own, low, high), it in self.windows.items()
                if own == run and low <= start and end <= high
            ),
            None,
        )

    def expect(self, wanted: list[tuple[int, int, int]]) -> None:
        """Fetches all columns around some points of each run, in one graph."""
        margin = 2 * self.reach() if all(cause.support for cause in self.study.causes) else LONGEST_SEARCH
        spans = [
            (run, start - margin, end + margin)
            for run, start, end in wanted[:MOST_WINDOWS]
            if not self._window(run, start, end)
        ]
        if not spans:
            return
        (fetched,) = extra("dask").compute([self.segments(*span, may_wrap=False) for span in spans])
        for span, segments in zip(spans, fetched, strict=True):
            each = {
                at: [(first, values) for own, first, values in segments if own == at] for at, *_ in segments
            }
            self.windows[span] = {
                at: (parts[0][0], np.concatenate([floats(it, "the data") for _, it in parts], dtype=float))
                for at, parts in each.items()
            }
        self.windows = dict(list(self.windows.items())[-MOST_WINDOWS:])

    def _fetch(self, at: int, start: int, end: int) -> Array:
        run, own = self.columns[at]
        span = (run, start + own.first, end + own.first)
        self.expect([span])
        first, values = (self._window(*span) or {})[at]
        return values[start - first : end - first]

    def reach(self) -> int:
        """More samples than any row reads on one side."""
        return (
            int(
                max(abs(end) for cause in self.study.causes for end in cause.support or (0,))
                / self.study.step
            )
            + 32
        )

    def summed(self, work: Callable[[Study], bytes]) -> bytes:
        """The sum of `work` on each chunk of the only response, for `fit`."""
        parts, (cause,), (response,) = [], self.study.causes, self.study.responses
        for run, edges in enumerate(self.response_edges()):
            own_run = [at for at, (own, _) in enumerate(self.columns) if own == run]
            measured = sum(it is not None for it in cause.channel.runs[run])
            for start, end in pairwise(edges):
                chunk = Column(start, end - start, [])
                causes = [replace(cause, channel=Channel("u", [cause.channel.runs[run]]))]
                study = Study(
                    self.study.step, causes, [Channel("f", [(chunk, response.runs[run][1] and chunk)])]
                )
                skipped = start - response.runs[run][0].first
                inputs = [
                    it
                    for it in self.segments(run, start - self.reach(), end + self.reach())
                    if it[0] in own_run[:measured]
                ]
                values = [
                    (at, first - skipped, it)
                    for at, first, it in self.segments(run, start, end)
                    if at in own_run[measured:] and skipped <= first < skipped + end - start
                ]
                parts.append(
                    _delayed(
                        work, study, [(own_run.index(at), first, it) for at, first, it in inputs + values]
                    )
                )
        return self.merged(parts)
