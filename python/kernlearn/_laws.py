"""What `learn_particles` and `learn_fields` hand back. The attributes are the keys of the command's JSON."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from . import _fields, _files, _molecules, _native, _particles, _plot
from ._data import count
from ._errors import DataError, OptionError, extra, warn
from ._kernel import plain
from ._page import Page
from ._tables import Array

FORMATS = ("kernlearn-particles", "kernlearn-fields")


@dataclass(frozen=True, eq=False, repr=False)
class Law:
    """One kernel of a distance, an angle or a position. Calling it gives its values at any of those."""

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
    kind: str | None = None
    """For particles: "pair", "intramolecular", "bond", "angle", "dihedral" or "external"."""
    label: str | None = None
    """The type of a bond, an angle or a dihedral, or the axis of an external force."""
    potential_kt: Array | None = None
    """The potential in units of kT, where Brownian motion gives that."""

    @property
    def name(self) -> str:
        """Such as "Ne-Xe" or "bond 1", or the operator's."""
        kind = self.operator if self.kind in (None, "pair") else str(self.kind)
        return " ".join([kind] * (kind != "force") + [self.label or "-".join(self.pair or [])]).strip()

    def __call__(self, distance: Any) -> Any:
        return np.interp(distance, self.nodes, self.phi, right=None if self.label else 0.0)

    def __repr__(self) -> str:
        return f"<kernel {self.name} on [{self.nodes[0]:g}, {self.nodes[-1]:g}]>"


class LawModel:
    """Radial kernels that can predict: what `load` gives for them.

    `model["Ne", "Xe"]` is the force between two species, and `model["bond 1"]` the kernel of that name.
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
        """The only kernel, or the only one between pairs."""
        found = [own for own in self.kernels if own.kind in (None, "pair")] or self.kernels
        if len(found) > 1:
            raise OptionError(
                f"there are {len(self.kernels)} kernels; choose one by its pair, or use .kernels"
            )
        return found[0]

    def __getitem__(self, pair: tuple[Any, Any] | str) -> Law:
        names = list(map(str, pair))
        is_ordered = json.loads(self._file).get("further", {}).get("nonreciprocal")
        for kernel in self.kernels:
            if kernel.name == pair or kernel.pair == (names if is_ordered else sorted(names)):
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
        """Writes the forces between particles as tables for LAMMPS, with the commands that load them."""
        if not self._is_of_particles:
            raise OptionError("only the laws of particles make a table")
        text, warnings = _native.pair_table(self._file, os.fspath(path))
        _files.write(path, text.encode())
        warn(warnings)

    def plot(self, ax: Any = None) -> Any:
        """Draws each kernel with its band, on one pair of axes for each kind, and returns matplotlib's figure."""
        return _plot.plot_laws(self.kernels, ax)

    def to_frame(self) -> Any:
        """A DataFrame with a row for each node: kernel, s, phi, lower, upper, rho, potential and any potential_kt."""
        pandas, keys = extra("pandas"), ["phi", "lower", "upper", "rho", "potential"]
        keys += ["potential_kt"] * (self.kernels[0].potential_kt is not None)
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
        as_frame: bool = False,
        **reading: Any,
    ) -> Any:
        """What the law gives for one run, in the forms that it was learned from.

        For particles that is the force, velocity or acceleration of each, as frames × particles × coordinates, or as a
        list of frames where their sizes differ. With `as_frame` it is a DataFrame that keeps each row's frame and id.
        The other keywords are `topology`, `molecules`, `columns`, `delimiter`, `decimal` and `transpose`, as for `learn_particles`.

        For a field it is the `frames` that follow the frame `start`, by default
        as many as the data have, or for a model of pairs the response of each frame from there on.
        """
        if self._is_of_particles:
            found, _ = self._predicted(data, None, species=species, box=box, velocities=velocities, **reading)
            if as_frame:
                return self._as_frame(found)
            each = [values.reshape(-1, dimensions) for *_, dimensions, values in found]
            return np.array(each) if len({own.shape for own in each}) == 1 else each
        if as_frame or reading:
            raise OptionError(f"{next(iter(reading), 'as_frame')}= goes only with a model of particles")
        shape, frame = _fields.movie(data)
        first = count(start, "start", 0) or 0
        wanted = count(frames, "frames") or max(shape[0] - first - bool(self._order), 1)
        return _native.predict_field(self._file, (shape, frame), first, wanted).reshape(-1, *shape[1:])

    def score(self, data: Any, forces: Any = None, **keywords: Any) -> float | None:
        """How well the laws of particles fit one run: 100 (1 − ‖measured − predicted‖ / ‖measured − its mean‖).

        It is None if nothing was measured. The keywords are `predict`'s.
        """
        if not self._is_of_particles:
            raise OptionError(
                "only the laws of particles have a score; compare what predict gives with the field"
            )
        return self._predicted(data, forces, **keywords)[1]

    def _predicted(
        self,
        data: Any,
        forces: Any,
        *,
        species: Any = None,
        velocities: Any = None,
        molecules: Any = None,
        topology: Any = None,
        **reading: Any,
    ) -> tuple[list[Any], float | None]:
        if unknown := set(reading) - {"box", "columns", "delimiter", "decimal", "transpose"}:
            raise TypeError(f"there is no keyword {unknown.pop()!r}")
        runs = _particles.runs_of(
            data, forces, velocities, species, molecules, bool(reading.get("transpose"))
        )
        if len(runs) != 1:
            raise DataError("predict takes one run")
        options = _particles.options(
            **reading,
            topology=_molecules.topology(topology),
            remembered=json.loads(self._file).get("columns", {}),
        )
        found, percent, warnings = _native.predict_particles(self._file, runs[0], options)
        warn(warnings)
        return found, percent

    def _as_frame(self, found: list[Any]) -> Any:
        pandas, dimensions = extra("pandas"), found[0][2]
        keys = {
            "frame": [frame for frame, ids, *_ in found for _ in ids],
            "id": [own or None for _, ids, *_ in found for own in ids],
        }
        headers = ["fva"[self._order] + axis for axis in "xyz"[:dimensions]]
        table = pandas.DataFrame(
            np.concatenate([own[3] for own in found]).reshape(-1, dimensions), columns=headers
        )
        for at, (name, labels) in enumerate(keys.items()):
            with suppress(ValueError):
                labels = pandas.to_numeric(labels)
            table.insert(at, name, labels)
        return table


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
    diffusion: float | None = None
    """For Brownian tracks, the diffusion constant."""
    diffusion_std: float | None = None
    position_error: float | None = None
    """With `shutter`, the deviation of the error in each coordinate."""


class Laws(Page, LawModel):
    """The result of `learn_particles` or `learn_fields`. It prints a summary, and shows its report in a notebook."""

    responses: list[LawResponse]
    notes: list[str]
    read: Sequence[dict[str, Any]] = ()
    """How each run of particles was read: its format, its box and its columns."""

    def __init__(self, found: _native.Found, seconds: float) -> None:
        LawModel.__init__(self, found.model())
        Page.__init__(self, found, seconds)
        keys = json.loads(found.json())
        self.responses, self.notes = [LawResponse(**own) for own in keys["responses"]], keys["notes"]
        self.read = keys["read"]
