"""What `learn_particles` and `learn_fields` hand back. The attributes are the keys of the command's JSON."""

import json
import os
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from . import _files, _native, _plot, _space
from ._data import count
from ._errors import DataError, OptionError, extra
from ._kernel import plain
from ._page import Page
from ._tables import Array

FORMATS = ("kernlearn-particles", "kernlearn-fields")


@dataclass(frozen=True, eq=False, repr=False)
class Law:
    """One radial kernel. Calling it gives its values at any distances."""

    operator: str
    """"force" or "alignment" for particles, and the operator's name for a field."""
    pair: list[str] | None
    nodes: Array
    weights: Array
    phi: Array
    lower: Array
    """With `upper`, the 95 % band."""
    upper: Array
    rho: Array
    """How much the data explore each distance."""
    potential: Array | None
    idle: bool
    shares: list[dict[str, Any]] = field(default_factory=list)

    @property
    def name(self) -> str:
        """Such as "Ne-Xe", or the operator's."""
        return " ".join([self.operator] * (self.operator != "force") + ["-".join(self.pair or [])]).strip()

    def __call__(self, distance: Any) -> Any:
        return np.interp(distance, self.nodes, self.phi, right=0.0)

    def __repr__(self) -> str:
        return f"<kernel {self.name} on [{self.nodes[0]:g}, {self.nodes[-1]:g}]>"


class LawModel:
    """Radial kernels that can predict: what `load` gives for them.

    `model["Ne", "Xe"]` is the force between two species.
    """

    kernels: list[Law]

    def __init__(self, file: str) -> None:
        keys = json.loads(file)
        self._file, self._is_of_particles, self._order = file, keys["format"] == FORMATS[0], keys.get("order")
        _native.check_laws(file, self._is_of_particles)
        self.kernels = [
            Law(**{it.name: plain(own[it.name]) for it in fields(Law) if it.name in own})
            for own in keys["kernels"]
        ]

    @property
    def kernel(self) -> Law:
        """The only kernel."""
        if len(self.kernels) > 1:
            raise OptionError(
                f"there are {len(self.kernels)} kernels; choose one by its pair, or use .kernels"
            )
        return self.kernels[0]

    def __getitem__(self, pair: tuple[Any, Any]) -> Law:
        for kernel in self.kernels:
            if kernel.pair == sorted(map(str, pair)):
                return kernel
        raise KeyError(
            f"there is no kernel for {pair!r}; there are {[kernel.name for kernel in self.kernels]}"
        )

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.kernels))

    def save(self, path: _files.PathLike) -> None:
        """Writes the model as JSON, which `load` and the command's `predict` read."""
        _files.write(path, f"{self._file}\n".encode())

    def table(self, path: _files.PathLike) -> None:
        """Writes the forces between particles for LAMMPS's `pair_style table`."""
        if not self._is_of_particles:
            raise OptionError("only the laws of particles make a table")
        _files.write(path, _native.pair_table(self._file, os.fspath(path)).encode())

    def plot(self, ax: Any = None) -> Any:
        """Draws each kernel with its band on one pair of axes, and returns matplotlib's figure."""
        return _plot.plot_laws(self.kernels, ax)

    def to_frame(self) -> Any:
        """A DataFrame with a row for each node: kernel, s, phi, lower, upper, rho and potential."""
        pandas, keys = extra("pandas"), ("phi", "lower", "upper", "rho", "potential")
        frames = [
            pandas.DataFrame({"kernel": law.name, "s": law.nodes, **{key: getattr(law, key) for key in keys}})
            for law in self.kernels
        ]
        return pandas.concat(frames, ignore_index=True)

    def predict(
        self,
        data: Any,
        *,
        species: Any = None,
        box: Any = None,
        velocities: Any = None,
        start: int = 0,
        frames: int | None = None,
    ) -> Any:
        """What the law gives for one run, in the forms that it was learned from.

        For particles that is the force, velocity or acceleration of each, as frames × particles × coordinates, or as a
        list of frames where their sizes differ. For a field it is the `frames` that follow the frame `start`, by default
        as many as the data have, or for a model of pairs the response of each frame from there on.
        """
        if self._is_of_particles:
            runs = _space.particle_runs(data, None, velocities, species)
            if len(runs) != 1:
                raise DataError("predict takes one run")
            found = _native.predict_particles(self._file, runs[0], _space.of_particles(box=box))
            each = [values.reshape(-1, dimensions) for dimensions, values in found]
            return np.array(each) if len({own.shape for own in each}) == 1 else each
        shape, frame = _space.movie(data)
        first = count(start, "start", 0) or 0
        wanted = count(frames, "frames") or max(shape[0] - first - bool(self._order), 1)
        return _native.predict_field(self._file, (shape, frame), first, wanted).reshape(-1, *shape[1:])


@dataclass(frozen=True, eq=False)
class LawResponse:
    """How well the kernels fit."""

    name: str
    rows: int
    noise_std: float
    fit_percent: float
    held_out_percent: float | None
    controls: list[dict[str, Any]]
    """Each with its name, coefficient and std, such as a fitted diffusivity."""
    decisions: list[dict[str, Any]]


class Laws(Page, LawModel):
    """The result of `learn_particles` or `learn_fields`. It prints a summary, and shows its report in a notebook."""

    responses: list[LawResponse]
    notes: list[str]

    def __init__(self, found: _native.Found, seconds: float) -> None:
        LawModel.__init__(self, found.model())
        Page.__init__(self, found, seconds)
        keys = json.loads(found.json())
        self.responses, self.notes = [LawResponse(**own) for own in keys["responses"]], keys["notes"]
