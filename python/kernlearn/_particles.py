"""Particles in each form that Python holds them, as the native part reads them. The library finds what the columns mean."""

import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from . import _clock
from ._data import count, named
from ._errors import DataError, OptionError
from ._tables import (
    Array,
    coded,
    flat,
    floats,
    is_dask,
    is_frame,
    is_pandas,
    is_text,
    labels_of,
    plain,
    sized,
)


@dataclass(frozen=True)
class Column:
    header: str
    numbers: Array
    """For text, a code from 1."""
    labels: list[str] = field(default_factory=list)
    origin: int | None = None
    """For dates, the day from 1970 on that they count from."""


@dataclass(frozen=True)
class Frame:
    dimensions: int
    positions: Array
    forces: Array | None
    velocities: Array | None
    species: list[str] | None
    molecules: list[int] | None


@dataclass(frozen=True)
class Sheet:
    """One frame, as named columns."""

    columns: list[Column]
    cell: tuple[list[list[float]], list[bool]] | None


@dataclass(frozen=True)
class File:
    path: str


@dataclass(frozen=True)
class Table:
    columns: list[Column]


@dataclass(frozen=True)
class Sheets:
    format: str
    sheets: tuple[list[int], Callable[[int], Sheet]]
    stamps: list[tuple[str, list[float]]]
    """Each number that all frames carry, such as their time."""


@dataclass(frozen=True)
class Arrays:
    frames: tuple[list[int], Callable[[int], Frame]]


Run = File | Table | Sheets | Arrays


def _columns(header: str, values: Any) -> list[Column]:
    """One column, or one for each part of a vector."""
    array = plain(values)
    if array.ndim > 1:
        parts = array.reshape(len(array), int(np.prod(array.shape[1:]))).T
        return [own for at, part in enumerate(parts, 1) for own in _columns(f"{header}[{at}]", part)]
    if array.dtype.kind in "Mm":
        clock = _clock.read([(header, array)])
        return [Column(header, clock.values, origin=clock.origin if clock.kind == "dates" else None)]
    if not is_text(array):
        try:
            return [Column(header, flat(array, header).copy())]
        except DataError:
            pass
    return [Column(header, *coded(array.astype(object)))]


def of_table(table: Any) -> Table:
    table = table.compute() if is_dask(table) else table
    if not is_pandas(table, "DataFrame"):
        return Table([own for label in labels_of(table) for own in _columns(str(label), table[label])])
    levels = [(name, table.index.get_level_values(at)) for at, name in enumerate(table.index.names)]
    indexes = [(name, values) for name, values in levels if name is not None and name not in table.columns]
    return Table([own for name, values in [*table.items(), *indexes] for own in _columns(str(name), values)])


def _is_atoms(data: Any) -> bool:
    return hasattr(data, "get_chemical_symbols")


def _free_axes(atoms: Any) -> Any:
    """Where ASE's constraints let each atom move."""
    free = np.ones((len(atoms), 3), bool)
    for constraint in atoms.constraints:
        if type(constraint).__name__ in ("FixAtoms", "FixCartesian"):
            free[constraint.index] &= ~np.asarray(getattr(constraint, "mask", True), bool)
    return free


def _of_atoms(atoms: Any, shares_calculator: bool = False) -> Sheet:
    arrays = {"symbols": np.array(atoms.get_chemical_symbols(), object), **atoms.arrays}
    # ASE has made its symbols from these.
    for name in ("numbers", "type"):
        arrays.pop(name, None)
    if "momenta" in arrays:
        arrays["velocities"] = arrays.pop("momenta") / atoms.get_masses()[:, None]
    if atoms.constraints:
        arrays["move_mask"] = _free_axes(atoms)
    if "forces" not in arrays and "forces" in getattr(atoms.calc, "results", {}):
        # Stored results stay right when the atoms are wrapped into their box.
        is_stored = type(atoms.calc).__name__.startswith("SinglePoint") and not shares_calculator
        if not is_stored and getattr(atoms.calc, "atoms", None) is not None and atoms.calc.check_state(atoms):
            raise DataError(
                "a frame's calculator holds the forces of other positions, as when frames share one; "
                'store each frame\'s own with atoms.arrays["forces"] = atoms.get_forces()'
            )
        arrays["forces"] = atoms.calc.results["forces"]
    return Sheet(
        [own for name, values in arrays.items() for own in _columns(name, values)],
        (atoms.cell[:].tolist(), atoms.pbc.tolist()),
    )


def _numbers_in(info: Mapping[str, Any]) -> dict[str, float]:
    return {str(name): float(value) for name, value in info.items() if isinstance(value, Real)}


def _of_ase(frames: Any) -> Sheets:
    """From a list, a trajectory or an iterator. The last may move one object on, so it is copied as it goes."""
    if isinstance(frames, Iterator):
        copies = [(_of_atoms(atoms), _numbers_in(atoms.info)) for atoms in frames]
        infos = [info for _, info in copies]

        def sheet(index: int) -> Sheet:
            return copies[index][0]
    else:
        users = Counter(id(atoms.calc) for atoms in frames) if isinstance(frames, list | tuple) else Counter()
        infos = (
            [_numbers_in(atoms.info) for atoms in frames]
            if _numbers_in(frames[0].info)
            else [{}] * len(frames)
        )

        def sheet(index: int) -> Sheet:
            atoms = frames[index]
            return _of_atoms(atoms, users[id(atoms.calc)] > 1)

    stamps = [
        (name, [info[name] for info in infos]) for name in infos[0] if all(name in info for info in infos)
    ]
    return Sheets("ASE's atoms", ([len(infos)], sheet), stamps)


def ids_of(atoms: Any) -> Any:
    """Those of MDAnalysis's atoms, or else their places from 1."""
    return atoms.ids if hasattr(atoms, "ids") and len(set(atoms.ids)) == len(atoms) else atoms.ix + 1


def _of_universe(group: Any) -> Sheets:
    """From MDAnalysis's `Universe`, or a group of its atoms."""
    atoms, trajectory = group.atoms, group.universe.trajectory
    known = {"type": "types", "element": "elements", "name": "names", "mass": "masses"}
    fixed = [
        own
        for role, name in known.items()
        if hasattr(atoms, name)
        for own in _columns(role, getattr(atoms, name))
    ]
    fixed += _columns("id", ids_of(atoms))
    # The numbers of residues may repeat.
    fixed += _columns("mol", (atoms.molnums if hasattr(atoms, "molnums") else atoms.resindices) + 1)

    def sheet(index: int) -> Sheet:
        step = trajectory[index]
        moving = [name for name in ("positions", "forces", "velocities") if getattr(step, f"has_{name}")]
        edges = None if step.dimensions is None else (step.triclinic_dimensions.tolist(), [True] * 3)
        return Sheet(fixed + [own for name in moving for own in _columns(name, getattr(atoms, name))], edges)

    # Where a file has no times, MDAnalysis warns, and counts its steps or frames.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        times = [float(step.time) for step in trajectory]
    name = "step" if any(" dt " in str(own.message) for own in caught) else "time"
    return Sheets("MDAnalysis's atoms", ([len(trajectory)], sheet), [(name, times)])


def _labels(given: Any, name: str, shape: tuple[int, ...]) -> Any:
    """One for each particle of each frame."""
    labels = np.asarray(plain(given))
    if labels.shape not in (shape[1:2], shape[:2]):
        raise DataError(
            f"{name}= has the shape {labels.shape}; give one for each of the {shape[1]} particles"
        )
    return labels.astype(str)


def _of_arrays(
    positions: Any, forces: Any, velocities: Any, species: Any, molecules: Any, transpose: bool
) -> Arrays:
    arrays = [
        None if own is None else sized(own.compute() if is_dask(own) else own, "the particles")
        for own in (positions, forces, velocities)
    ]
    arrays = [np.moveaxis(own, -1, 0) if transpose and own is not None else own for own in arrays]
    shape = tuple(np.shape(arrays[0] if arrays[0] is not None else 0))
    if len(shape) not in (2, 3) or any(own is not None and own.shape != shape for own in arrays):
        raise DataError(
            f"the positions have the shape {shape}; they, and any forces, must be frames × particles × coordinates"
        )
    kinds = None if species is None else _labels(species, "species", shape)
    groups = None if molecules is None else _labels(molecules, "molecules", shape)
    if groups is not None:
        groups = np.unique(groups, return_inverse=True)[1].reshape(groups.shape) + 1

    def frame(index: int) -> Frame:
        values: list[Any] = [None if own is None else flat(own[index], "the particles") for own in arrays]
        names, numbers = (
            None if own is None else (own[index] if own.ndim > 1 else own).tolist() for own in (kinds, groups)
        )
        return Frame(shape[2] if len(shape) > 2 else 1, values[0], values[1], values[2], names, numbers)

    return Arrays(([shape[0]], frame))


def _with_first(data: Any) -> tuple[Any, Any]:
    """The data, still whole, and their first item unless they are an array or a table."""
    if isinstance(data, Iterator):
        first = next(data, None)
        return chain([first], data), first
    is_listed = hasattr(data, "__len__") and hasattr(data, "__getitem__") and not hasattr(data, "shape")
    return data, data[0] if is_listed and not isinstance(data, str | Mapping) and len(data) else None


def _with_columns(data: Any) -> Run | None:
    """The run, unless it is made of arrays."""
    if isinstance(data, str | os.PathLike):
        return File(os.fspath(data))
    if is_frame(data) or isinstance(data, Mapping):
        return of_table(data)
    if hasattr(data, "universe") and hasattr(data, "atoms"):
        return _of_universe(data)
    frames, first = _with_first([data] if _is_atoms(data) else data)
    if isinstance(data, Iterator) and not _is_atoms(first):
        raise DataError("an iterator must give at least one of ASE's Atoms; stack other frames into an array")
    return _of_ase(frames) if _is_atoms(first) else None


def _run(positions: Any, forces: Any, velocities: Any, species: Any, molecules: Any, transpose: bool) -> Run:
    run = _with_columns(positions)
    given = {"forces": forces, "velocities": velocities, "species": species, "molecules": molecules}
    if run and (unused := [name for name, own in given.items() if own is not None]):
        raise OptionError(f"{unused[0]}= goes only with an array of positions; name a column with columns=")
    return run or _of_arrays(positions, forces, velocities, species, molecules, transpose)


def _is_run(data: Any) -> bool:
    """Whether an item of a list is a run, and not one frame."""
    is_whole = (
        isinstance(data, str | os.PathLike | Mapping | Iterator)
        or is_frame(data)
        or hasattr(data, "universe")
    )
    return (
        is_whole or getattr(data, "ndim", 0) == 3 or not _is_atoms(data) and _is_atoms(_with_first(data)[1])
    )


def runs_of(
    positions: Any, forces: Any, velocities: Any, species: Any, molecules: Any, transpose: bool = False
) -> list[Run]:
    """A list is runs, unless it is one of Atoms or of single frames."""
    if not (isinstance(positions, list | tuple) and positions and _is_run(positions[0])):
        return [_run(positions, forces, velocities, species, molecules, transpose)]
    each = [[None] * len(positions) if own is None else own for own in (forces, velocities)]
    if any(len(own) != len(positions) for own in each):
        raise DataError("the positions, forces and velocities differ in their number of runs")
    for own in (species, molecules):
        has_each = isinstance(own, list) and len(own) == len(positions) and np.ndim(own[0]) > 0
        each.append(own if has_each else [own] * len(positions))
    return [
        _run(run, each[0][at], each[1][at], each[2][at], each[3][at], transpose)
        for at, run in enumerate(positions)
    ]


def options(*, box: Any = None, columns: Any = None, threads: Any = None, **given: Any) -> dict[str, Any]:
    edges = None if box is None else np.asarray(floats(box, "box="), float)
    if edges is not None:
        edges = np.diag(np.resize(edges, 3 if edges.size == 1 else edges.size)) if edges.ndim < 2 else edges
        if edges.ndim != 2 or edges.shape[0] != edges.shape[1] or len(edges) > 3:
            raise OptionError(
                "box= must be a length, one for each axis, or a square matrix with an edge in each row"
            )
        edges = np.pad(edges, (0, 3 - len(edges)))
    if not isinstance(columns, Mapping | None):
        raise OptionError(
            f'columns= takes a dict of roles and names, such as {{"id": "Trajectory"}}, not {columns!r}'
        )
    return {
        **{name: _clock.number(given.get(name), name) for name in ("support", "frame_step", "shutter")},
        **{
            name: bool(given.get(name))
            for name in ("mean_field", "align", "nonreciprocal", "external", "equilibrium", "transpose")
        },
        **{name: named(given.get(name), name) for name in ("delimiter", "decimal")},
        "order": count(given.get("order"), "order"),
        "exclude": count(given.get("exclude"), "exclude", 0),
        "topology": given.get("topology"),
        "beads": given.get("beads"),
        "mass": given.get("mass", []),
        "edges": None if edges is None else edges.tolist(),
        "columns": {str(role): str(name) for role, name in (columns or {}).items()},
        "remembered": given.get("remembered", {}),
        "threads": count(threads, "threads") or 0,
    }
