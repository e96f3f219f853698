"""The data as the native part reads them: columns on one even grid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ._tables import Array


@dataclass(frozen=True)
class Column:
    first: int
    """The point of the grid at which it starts."""
    samples: int
    segments: list[tuple[int, Any]]
    """The stretches that are at hand, each after the sample at which it starts, in order."""
    fetch: Callable[[int, int], Array] | None = None
    """What reads any stretch, in place of those."""

    @property
    def end(self) -> int:
        return self.first + self.samples

    @property
    def values(self) -> Any:
        return self.segments[0][1]


def column(first: int, values: Any) -> Column:
    return Column(first, values.shape[0], [(0, values)])


@dataclass(frozen=True)
class Channel:
    name: str
    runs: list[tuple[Column, Column | None]]
    """Each with an input's derivative, or a response's sigma."""

    def mapped(self, change: Callable[[int, Column], Column]) -> "Channel":
        return Channel(
            self.name,
            [
                (change(run, own), beside and change(run, beside))
                for run, (own, beside) in enumerate(self.runs)
            ],
        )


@dataclass(frozen=True)
class Cause:
    channel: Channel
    operator: str
    support: tuple[float, float] | None = None
    outside: str | None = None
    sign: str = "any"
    priors: list[tuple[str, Callable[[Array], Array]]] = field(default_factory=list)
    functional: Callable[[int, Array, Array], Array] | None = None
    """A user's operator: g for a run, at some points and nodes."""
    columns: int | None = None
    """Those of a design matrix."""
    role: str = "input"
    """Or "control", "instrument", "exposure", "trials", or "along lags" for a user's operator that is a convolution."""
    levels: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Study:
    step: float
    causes: list[Cause]
    responses: list[Channel]
    rows: list[int] = field(default_factory=list)
    """For each run, the points from 0 at which a user's operator is asked."""
    timelines: list[str] = field(default_factory=list)
    """For each run, its times as the native part wrote them."""
    averaged: list[bool] = field(default_factory=list)
    """For each response, whether it is a total or a mean over a period."""
    shifts: list[list[list[float] | None]] = field(default_factory=list)
    """For each run and response, the share of a step by which each value lies after its point."""
    family: str = "gaussian"

    def columns(self) -> Iterator[tuple[int, Column]]:
        """Each with its run, in the order that `mapped` visits them."""
        for channel in [cause.channel for cause in self.causes] + self.responses:
            yield from ((run, it) for run, pair in enumerate(channel.runs) for it in pair if it)

    def mapped(self, change: Callable[[int, Column], Column]) -> "Study":
        causes = [replace(cause, channel=cause.channel.mapped(change)) for cause in self.causes]
        return replace(self, causes=causes, responses=[channel.mapped(change) for channel in self.responses])
