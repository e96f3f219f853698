"""Particles and fields as the native part reads them: a frame at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._clock import SECOND, length
from ._data import count
from ._errors import DataError, OptionError
from ._tables import Array, coded, floats, is_dask, is_frame, is_from, is_text, labels_of, plain


@dataclass(frozen=True)
class Frame:
    dimensions: int
    positions: Array
    forces: Array | None
    velocities: Array | None
    species: list[str] | None
    cell: tuple[list[list[float]], list[bool]] | None = None


def _flat(values: Any, name: str) -> Array:
    return np.asarray(floats(values, name), float).ravel()


def _sized(data: Any, name: str) -> Any:
    """An array that can be sliced. One on disk or in Dask stays there."""
    data = getattr(data, "data", data) if is_from(data, "xarray", "DataArray") else data
    return data if hasattr(data, "shape") and hasattr(data, "dtype") else floats(data, name)


def is_atoms(data: Any) -> bool:
    return hasattr(data, "get_chemical_symbols")


def _of_atoms(atoms: Any) -> Frame:
    forces = atoms.arrays.get("forces", getattr(atoms.calc, "results", {}).get("forces"))
    return Frame(
        3,
        _flat(atoms.positions, "positions"),
        None if forces is None else _flat(forces, "forces"),
        _flat(atoms.get_velocities(), "velocities") if atoms.has("momenta") else None,
        atoms.get_chemical_symbols(),
        (atoms.cell[:].tolist(), atoms.pbc.tolist()) if atoms.pbc.any() else None,
    )


def _of_table(table: Any) -> dict[str, Any]:
    def column(values: Any) -> Any:
        array = plain(values)
        return None if is_text(array) or array.dtype.kind not in "biufO" else _flat(
            array, "a column"
        ), *coded(array)

    return {str(label).lower(): column(table[label]) for label in labels_of(table)}


def _run(positions: Any, forces: Any, velocities: Any, species: Any) -> Any:
    if is_frame(positions) or isinstance(positions, Mapping):
        return _of_table(positions.compute() if is_dask(positions) else positions)
    if is_atoms(positions) or isinstance(positions, list | tuple) and positions and is_atoms(positions[0]):
        frames = [positions] if is_atoms(positions) else positions
        return [len(frames)], lambda index: _of_atoms(frames[index])
    arrays = [
        None if own is None else _sized(own.compute() if is_dask(own) else own, "the particles")
        for own in (positions, forces, velocities)
    ]
    shape = tuple(np.shape(arrays[0] if arrays[0] is not None else 0))
    if len(shape) not in (2, 3) or any(own is not None and own.shape != shape for own in arrays):
        raise DataError(
            f"the positions have the shape {shape}; they, and any forces, must be frames × particles × coordinates"
        )
    kinds = None if species is None else np.asarray(plain(species)).astype(str)
    if kinds is not None and kinds.shape not in (shape[1:2], shape[:2]):
        raise DataError(
            f"species= has the shape {kinds.shape}; give one for each of the {shape[1]} particles"
        )

    def frame(index: int) -> Frame:
        flat: list[Any] = [None if own is None else _flat(own[index], "the particles") for own in arrays]
        names = None if kinds is None else (kinds[index] if kinds.ndim > 1 else kinds).tolist()
        return Frame(shape[2] if len(shape) > 2 else 1, flat[0], flat[1], flat[2], names)

    return [shape[0]], frame


def particle_runs(positions: Any, forces: Any, velocities: Any, species: Any) -> list[Any]:
    """A list is runs, unless it is one of Atoms or of single frames."""
    first = positions[0] if isinstance(positions, list | tuple) and positions else None
    is_run = (
        is_frame(first)
        or isinstance(first, Mapping)
        or getattr(first, "ndim", 0) == 3
        or isinstance(first, list)
        and first
        and is_atoms(first[0])
    )
    if not is_run:
        return [_run(positions, forces, velocities, species)]
    each = [[None] * len(positions) if own is None else own for own in (forces, velocities)]
    if any(len(own) != len(positions) for own in each):
        raise DataError("the positions, forces and velocities differ in their number of runs")
    has_each = isinstance(species, list) and len(species) == len(positions) and np.ndim(species[0]) > 0
    return [
        _run(own, each[0][at], each[1][at], species[at] if has_each else species)
        for at, own in enumerate(positions)
    ]


def number(value: Any, keyword: str) -> float | None:
    return None if value is None else length(value, SECOND, keyword)


def of_particles(*, box: Any = None, threads: Any = None, **given: Any) -> dict[str, Any]:
    edges = None if box is None else np.asarray(floats(box, "box="), float)
    if edges is not None:
        edges = np.diag(np.resize(edges, 3 if edges.size == 1 else edges.size)) if edges.ndim < 2 else edges
        if edges.ndim != 2 or edges.shape[0] != edges.shape[1] or len(edges) > 3:
            raise OptionError(
                "box= must be a length, one for each axis, or a square matrix with an edge in each row"
            )
        edges = np.pad(edges, (0, 3 - len(edges)))
    return {
        "support": number(given.get("support"), "support"),
        "order": count(given.get("order"), "order"),
        "frame_step": number(given.get("frame_step"), "frame_step"),
        "mean_field": bool(given.get("mean_field")),
        "align": bool(given.get("align")),
        "edges": None if edges is None else edges.tolist(),
        "threads": count(threads, "threads") or 0,
    }


def time_first(field: Any) -> Any:
    """Xarray's field with its dimension of time first, and anything else as it is."""
    times = [name for name in getattr(field, "dims", ()) if str(name).lower() in ("time", "t", "frame")]
    return field.transpose(times[0], ...) if times else field


def movie(field: Any, transpose: bool = False) -> tuple[list[int], Callable[[int], Array]]:
    array = _sized(time_first(field), "the field")
    array = np.moveaxis(array, -1, 0) if transpose else array[None] if array.ndim == 1 else array
    return list(array.shape), lambda index: _flat(array[index], "the field")


def spacings(field: Any) -> list[float | None]:
    """The step of each of xarray's coordinates, with time first. Dates count in days, and durations in seconds."""
    found: list[float | None] = []
    for name in getattr(time_first(field), "dims", ()):
        values = np.asarray(field[name]) if name in field.coords else np.empty(0)
        gaps = np.diff(values) / {"M": np.timedelta64(1, "D"), "m": SECOND}.get(values.dtype.kind, 1)
        if len(gaps) and not np.allclose(gaps, gaps.mean(), rtol=1e-3, atol=0):
            raise DataError(
                f"the coordinate {name} isn't evenly spaced; interpolate the field, or give the step"
            )
        found.append(abs(float(gaps.mean())) if len(gaps) else None)
    return found
