"""Kernels that predict, and their file."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from . import _files, _native, _plot
from ._columns import Raw, is_dask, is_list_of_runs
from ._data import Data, count
from ._errors import DataError, FormatError, OptionError, extra, warn
from ._grid import Grid, Run, index_of
from ._kernel import Kernel
from ._operators import Operator

OwnKernel = TypeVar("OwnKernel", bound=Kernel)
BUILT_IN = ("integral", "nonlocal", "aggregation", "design")


class Model(Generic[OwnKernel]):
    """Kernels that can predict: what `load` gives, and what every result is.

    `model["rain"]` is the kernel of an input, and `model["rain", "head"]` that to one of several responses.
    """

    kernels: Sequence[OwnKernel]
    """For each response, one for each input."""
    warnings: list[str]
    """The reasons to doubt them."""

    def __init__(self, file: str, operator: Any = None, uses_times: bool = True) -> None:
        self._file, self._operator, self._uses_times = file, operator, uses_times
        self._inputs, responses, self.warnings = json.loads(_native.open_model(file))
        self._responses: list[str] = [name for name, *_ in responses]
        self._saved = [
            Kernel._of({**keys, "input": own, "response": name})
            for name, _, kernels in responses
            for own, keys in zip(self._inputs, kernels, strict=True)
        ]
        self.kernels = self._saved  # type: ignore[assignment]

    @property
    def step(self) -> float | None:
        """The spacing of the inputs' samples."""
        return self.kernels[0].step

    @property
    def kernel(self) -> OwnKernel:
        """The only kernel."""
        if len(self.kernels) > 1:
            raise OptionError(
                f"there are {len(self.kernels)} kernels; choose one, as in result[{self._inputs[0]!r}], or use .kernels"
            )
        return self.kernels[0]

    def __getitem__(self, names: str | tuple[str, str]) -> OwnKernel:
        found = [
            kernel for kernel in self.kernels if names in (kernel.input, (kernel.input, kernel.response))
        ]
        if len(found) != 1:
            raise KeyError(
                f"{names!r} names {len(found)} kernels; the inputs are {self._inputs}, and the responses {self._responses}"
            )
        return found[0]

    def __contains__(self, name: object) -> bool:
        return name in self._inputs

    def __iter__(self) -> Iterator[str]:
        return map(str, self._inputs)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.kernels))

    def save(self, path: _files.PathLike) -> None:
        """Writes the model as JSON, which `load` and the command's `predict` read."""
        _files.write(path, f"{self._file}\n".encode())

    def plot(self, ax: Any = None) -> Any:
        """Draws each kernel with its band, and returns matplotlib's figure. With `ax`, all go on those axes."""
        return _plot.plot(self.kernels, ax)

    def to_frame(self) -> Any:
        """A DataFrame with a row for each node: input, response, s, phi, lower, upper and step_response."""
        pandas = extra("pandas")

        def frame(kernel: Kernel) -> Any:
            band = {} if kernel.lower is None else {"lower": kernel.lower, "upper": kernel.upper}
            names, steps = (
                {"input": kernel.input, "response": kernel.response},
                np.cumsum(kernel.weights * kernel.phi),
            )
            return pandas.DataFrame(
                {**names, "s": kernel.nodes, "phi": kernel.phi, **band, "step_response": steps}
            )

        return pandas.concat(map(frame, self.kernels), ignore_index=True)

    def predict(
        self,
        inputs: Any = None,
        *,
        events: Any = None,
        derivative: Any = None,
        outside: str | None = None,
        time: Any = None,
        run: int | None = None,
    ) -> Any:
        """The response at each sample of the inputs, or NaN where a kernel reaches outside them.

        Inputs are found by name, or else by position. Pandas in gives pandas out, on the finest input's
        index; several responses are columns; a list of runs gives a list. `run` takes the offset of one
        of the fitted runs, counted from 0, in place of their mean. The other keywords are `learn`'s.
        """
        kernels = self._saved[: len(self._inputs)]
        operators = [
            kernel.operator if kernel.operator in BUILT_IN else self._own(kernel) for kernel in kernels
        ]
        data = Data.read(
            self._wanted(inputs),
            None,
            is_design=operators[0] == "design",
            events=events,
            derivative=derivative,
            time=time,
        )
        if any(is_dask(raw.values) for raw in data.inputs[0]):
            raise OptionError("predict takes data in memory; call it on each chunk with map_overlap")
        order = self._match(data)
        step = self.step or (float(kernels[0].nodes[0]) if operators[0] == "design" else None)
        grid = Grid(step, uses_times=self._uses_times or time is not None, knows_outside=True)
        reaches = [
            None if kernels[at].operator in BUILT_IN else (kernels[at].nodes[0], kernels[at].nodes[-1])
            for at in order
        ]
        study, runs = data.study(grid, [operators[at] for at in order], reaches, outside)
        warn(note for note in grid.notes if "than the grid" in note)
        if study.causes[0].columns not in (None, len(kernels[order[0]].nodes)):
            raise DataError(
                f"the matrix has {study.causes[0].columns} columns, and the model {len(kernels[0].nodes)} nodes"
            )
        causes = [
            replace(cause, operator=kernels[at].operator)
            for cause, at in zip(study.causes, order, strict=True)
        ]
        raws = [own + events for own, events in zip(data.inputs, data.events, strict=True)]
        leads = [_finest(own, placed, len(data.inputs[0])) for own, placed in zip(raws, runs, strict=True)]
        spans = [
            (max(int(points.min()), 0) if study.rows else int(points.min()), int(points.max()) + 1)
            for _, points in leads
        ]
        found = _native.predict(replace(study, causes=causes), self._file, spans, count(run, "run", 0))
        shaped = [
            self._shaped(raw, points - start, values)
            for (raw, points), (start, _), values in zip(leads, spans, found, strict=True)
        ]
        return shaped if is_list_of_runs(events if inputs is None else inputs) else shaped[0]

    def _own(self, kernel: Kernel) -> Operator:
        own: Any = self._operator
        own = (
            own.get(kernel.input)
            if isinstance(own, dict)
            else own[self._inputs.index(kernel.input)]
            if isinstance(own, list)
            else own
        )
        if not callable(own):
            raise OptionError(
                f"the model is of your own operator {kernel.operator}; give it to load as operator="
            )
        return own  # type: ignore[no-any-return]

    def _wanted(self, inputs: Any) -> Any:
        """A frame without its other columns, which needn't be numbers."""
        labels = list(getattr(inputs, "columns", ()))
        wanted = [name for name in self._inputs if name in labels]
        others = (
            [label for label in labels if label not in wanted and inputs[label].dtype.kind not in "biufMm"]
            if wanted and hasattr(inputs, "index")
            else []
        )
        return inputs.drop(columns=others) if others else inputs

    def _match(self, data: Data) -> list[int]:
        """Leaves in `data` the model's inputs, under its names. Returns the place of each in the model."""
        events = [
            name
            for name in self._inputs
            if "=" in name and data.events[0] and name not in {raw.name for raw in data.inputs[0]}
        ]
        measured = [name for name in self._inputs if name not in events]
        warn(
            f"The model knows no event {raw.name}, so it was left out."
            for raw in data.events[0]
            if raw.name not in events
        )
        for run, (inputs, own_events) in enumerate(zip(data.inputs, data.events, strict=True)):
            by_name = {raw.name: raw for raw in inputs + own_events}
            if not set(measured) <= set(by_name):
                if len(inputs) != len(measured) or len(inputs) > 1 and any(raw.is_named for raw in inputs):
                    raise DataError(
                        f"the model needs the inputs {', '.join(self._inputs)}, and was given {', '.join(by_name) or 'none'}"
                    )
                by_name |= dict(zip(measured, inputs, strict=True))
            data.inputs[run] = [replace(by_name[name], name=name) for name in measured]
            data.events[run] = [
                by_name.get(name) or replace(own_events[0], name=name, values=0 * own_events[0].values)
                for name in events
            ]
        return [self._inputs.index(name) for name in measured + events]

    def _shaped(self, raw: Raw, rows: Any, responses: list[Any]) -> Any:
        columns = [np.where(rows >= 0, values[rows.clip(0)], np.nan) for values in responses]
        if index_of(raw) is None:
            return columns[0] if len(columns) == 1 else np.column_stack(columns)
        frame = extra("pandas").DataFrame(dict(zip(self._responses, columns, strict=True)), raw.index)
        return frame.iloc[:, 0] if len(columns) == 1 else frame


def _finest(raws: list[Raw], run: Run, measured: int) -> tuple[Raw, Any]:
    """The input whose samples lie closest, and their points."""
    points = [
        np.arange(own.first, own.end) if placed is None else placed
        for own, placed in zip(run.inputs, run.points, strict=True)
    ]
    if not all(len(own) for own in points):
        raise DataError("an input has no samples")
    at = min(range(measured or 1), key=lambda at: round(np.ptp(points[at]) / len(points[at]), 1))
    return raws[at], points[at]


def load(path: _files.PathLike, *, operator: Any = None) -> Model[Kernel]:
    """Reads a model that `save`, or the command's `learn` or `fit`, wrote.

    A model of your own `operator` needs that function again to predict.
    """
    try:
        return Model(Path(path).read_bytes().decode().strip(), operator)
    except UnicodeDecodeError:
        raise FormatError(f"{path} is no kernlearn model; read a moment file with Moments.load") from None
