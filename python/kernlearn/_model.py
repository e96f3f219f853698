"""Kernels that predict, and their file."""

import inspect
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from . import _files, _native, _plot, _predict
from ._errors import FormatError, OptionError, extra
from ._kernel import Kernel
from ._laws import FORMATS, LawModel
from ._operators import Operator

OwnKernel = TypeVar("OwnKernel", bound=Kernel)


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
        control: Any = None,
        by: Any = None,
        interval: bool = False,
        start: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Any:
        """The response at each sample of the inputs, or NaN where a kernel reaches outside them.

        Inputs are found by name, or else by position. Pandas in gives pandas out, on the finest input's
        index; several responses are columns; a list of runs gives a list. `run` takes the offset of one
        of the fitted runs, counted from 0, in place of their mean. With `interval`, each response has two
        more columns, for the ends of a 95 % interval. For a slow model, `start` holds the first measurements
        of the response, which give its state. Under a family the prediction is the mean count. The other keywords are `learn`'s.
        """
        return self._predicted(**{name: value for name, value in locals().items() if name != "self"})[0]

    def score(self, inputs: Any, response: Any, **keywords: Any) -> Any:
        """How well the prediction fits a measured `response`: 100 (1 − ‖response − prediction‖ / ‖response − its mean‖).

        With several responses that is a dict by name. It is None for one that wasn't given or doesn't vary.
        The keywords are `predict`'s.
        """
        call = inspect.signature(self.predict).bind(inputs, **keywords)
        call.apply_defaults()
        percents = self._predicted(**call.arguments, response=response)[1]
        return percents[0] if len(percents) == 1 else dict(zip(self._responses, percents, strict=True))

    def _predicted(self, **keywords: Any) -> tuple[Any, list[float | None]]:
        kernels = self._saved[: len(self._inputs)]
        operators = [it.operator if it.operator in _predict.BUILT_IN else self._own(it) for it in kernels]
        return _predict.predict(self._file, kernels, operators, self._responses, self._uses_times, **keywords)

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


def load(path: _files.PathLike, *, operator: Any = None) -> Any:
    """Reads a model that `save`, or the command's `--save`, wrote: a `Model`, or a `LawModel` of particles or a field.

    A model of your own `operator` needs that function again to predict.
    """
    try:
        file = Path(path).read_bytes().decode().strip()
    except UnicodeDecodeError:
        raise FormatError(f"{path} is no kernlearn model; read a moment file with Moments.load") from None
    try:
        is_of_laws = json.loads(file)["format"] in FORMATS
    except (ValueError, KeyError, TypeError):
        is_of_laws = False
    return LawModel(file) if is_of_laws else Model(file, operator)
