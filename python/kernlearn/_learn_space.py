"""`learn_particles` and `learn_fields`."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from time import perf_counter
from typing import Any

import numpy as np

from . import _fields, _molecules, _native, _particles
from ._clock import number
from ._data import count, listed, named
from ._errors import extra, warn
from ._inverted import Inverted
from ._laws import Laws
from ._tables import is_dask

FAN_IN = 8


def learn_particles(
    positions: Any,
    forces: Any = None,
    *,
    species: Any = None,
    box: Any = None,
    velocities: Any = None,
    support: float | None = None,
    order: int | None = None,
    frame_step: Any = None,
    mean_field: bool = False,
    align: bool = False,
    topology: Any = None,
    exclude: int | None = None,
    molecules: Any = None,
    beads: Any = None,
    mass: float | Mapping[Any, float] | None = None,
    nonreciprocal: bool = False,
    external: bool = False,
    equilibrium: bool = False,
    shutter: float | None = None,
    columns: Mapping[str, Any] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    transpose: bool = False,
    threads: int | None = None,
) -> Laws:
    """Learns the force between each pair of species, from positions and forces or from tracks.

    Parameters
    ----------
    positions, forces, velocities
        Arrays of frames × particles × coordinates, with NaN for a lost position. `positions` may also be the path
        of any file that the command reads, a long table with a row for each particle in each frame, a list, a trajectory
        or an iterator of ASE's `Atoms`, or MDAnalysis's `Universe` or a group of its atoms. A list of any of those is
        runs. With `forces` and a `support`, Dask's chunks are summed where they live.
    species
        A name for each particle of an array.
    box
        The periodic box, where the frames have none: a length, one for each axis, or a matrix of edges.
    support
        The cutoff. By default it is chosen from the data.
    order, frame_step
        For tracks: 1 if the sum over the neighbours is the velocity, and 2 if it is the acceleration; and the
        time between the closest frames, or in a table that of one frame number. By default the frames' times give it.
    mean_field
        Whether that sum is divided by the number of particles.
    align
        Whether to add a kernel on relative velocity, and terms in each particle's own.
    topology
        The path of a LAMMPS data file or of a .gro file, MDAnalysis's atoms, or a dict such as
        `{"bonds": {"C-C": [(1, 2), (2, 3)]}, "angles": [(1, 2, 3)]}`. The particles of an array count from 1. Each type of bond,
        angle and dihedral gets a kernel.
    exclude
        Pairs up to so many bonds apart feel no pair force. By default those are the pairs that the topology links.
    molecules
        A label for each particle of an array, which those of one molecule share.
    beads
        "molecule" makes each molecule one bead. A table, or its path, has the columns atom, bead and perhaps type.
    mass
        For order 2 and for beads: one for all particles, or a dict by species. By default they are the data's own.
    nonreciprocal
        Whether each ordered pair of species has its own kernel. The first feels the force, and the second exerts it.
    external
        Whether to add a force that depends on the position, as of a trap, and at order 2 a drag.
    equilibrium
        Whether to learn from how the particles are arranged at equilibrium, with no differences in time.
    shutter
        The share of the time between frames for which the shutter is open. With it the response has a `position_error`.
    columns
        The column of each role that isn't found by its header, such as `{"id": "Trajectory"}`. The roles are frame,
        time, id, type, mol, mass, x, y, z, fx, fy, fz, vx, vy, vz, and force for a column of vectors.
    delimiter, decimal
        For a table in a file that can be read in two ways: "tab", "semicolon", "bar", "comma" or "space"; and "point"
        or "comma".
    transpose
        Whether the frames of an array lie along its last axis.
    threads
        The most threads to use.
    """
    options = _particles.options(
        box=box,
        support=support,
        order=order,
        frame_step=frame_step,
        mean_field=mean_field,
        align=align,
        topology=_molecules.topology(topology),
        exclude=exclude,
        beads=_molecules.beads(beads),
        mass=_molecules.masses(mass),
        nonreciprocal=nonreciprocal,
        external=external,
        equilibrium=equilibrium,
        shutter=shutter,
        columns=columns,
        delimiter=delimiter,
        decimal=decimal,
        transpose=transpose,
        threads=threads,
    )
    started = perf_counter()
    if (
        is_dask(positions)
        and hasattr(positions, "chunks")
        and forces is not None
        and support is not None
        and order is None
        and topology is None
        and molecules is None
        and not (align or external or equilibrium or transpose)
    ):
        found = _native.learn_particle_sums(_summed(positions, forces, species, options), options)
    else:
        found = _native.learn_particles(
            _particles.runs_of(positions, forces, velocities, species, molecules, transpose), options
        )
    result = Laws(found, perf_counter() - started)
    warn(result.warnings)
    return result


def _sum(positions: Any, forces: Any, species: Any, options: dict[str, Any]) -> str:
    return _native.sum_particles(
        _particles.runs_of(positions, forces, None, species, None), [], options | {"threads": 1}
    )


def _merge(*parts: str, options: dict[str, Any]) -> str:
    return _native.sum_particles([], list(parts), options)


def _summed(positions: Any, forces: Any, species: Any, options: dict[str, Any]) -> str:
    delayed, edges = extra("dask").delayed, np.cumsum([0, *positions.chunks[0]])
    parts = [
        delayed(partial(_sum, options=options))(
            positions[start:end],
            forces[start:end],
            species[start:end]
            if np.ndim(species) > 1
            else np.asarray(species)
            if species is not None
            else None,
        )
        for start, end in pairwise(edges)
        if end > start
    ]
    while len(parts) > 1:
        parts = [
            delayed(partial(_merge, options=options))(*parts[start : start + FAN_IN])
            for start in range(0, len(parts), FAN_IN)
        ]
    return str(parts[0].compute())


def learn_fields(
    field: Any,
    response: Any = None,
    *,
    operator: str = "nonlocal",
    order: int = 1,
    step: Any = None,
    frame_step: Any = None,
    support: float | None = None,
    outside: str | None = None,
    diffusion: float | str = 0.0,
    transpose: bool = False,
    anisotropic: bool = False,
    threads: int | None = None,
) -> Any:
    """Learns a radial kernel from snapshots of a field, or from pairs of fields and responses.

    Parameters
    ----------
    field, response
        Frames × a grid of 1 to 3 dimensions, with NaN outside the domain, in NumPy, Dask or xarray. A list is runs.
        Without a response, the operator gives the field's derivative in time.
    operator
        "nonlocal", "aggregation" or "integral".
    order
        That of the derivative: 1, or 2 for a wave.
    step, frame_step
        The size of a cell, or a list with one for each axis; and the time between frames. By default they are
        those of xarray's coordinates, and otherwise 1.
    support
        How far the kernel reaches. By default that is an eighth of the domain's shortest side.
    outside
        "zero", "hold" or "periodic": the field past its edges. By default the rows that need it are dropped.
    diffusion
        The diffusivity, or "auto" to fit it.
    transpose
        Whether the frames lie along the last axis.
    anisotropic
        Whether to learn the kernel on the grid's own axes, and not of distance alone.
    threads
        The most threads to use.

    Returns
    -------
    Laws, or with `anisotropic` an `Inverted` whose kernel is a `Surface`.
    """
    runs, responses = (
        []
        if own is None
        else own
        if isinstance(own, list) and own and hasattr(own[0], "shape") and own[0].ndim > 1
        else [own]
        for own in (field, response)
    )
    first = runs[0] if runs else None
    options = {
        "operator": named(operator, "operator"),
        "order": count(order, "order"),
        "step": [number(own, "step") or 0.0 for own in listed(step)] or _fields.cell_steps(first, transpose),
        "frame_step": _fields.frame_step(None if responses else first, transpose, frame_step),
        "support": number(support, "support"),
        "outside": named(outside, "outside"),
        "diffusion": None if diffusion == "auto" else number(diffusion, "diffusion"),
        "anisotropic": bool(anisotropic),
        "threads": count(threads, "threads") or 0,
    }
    started = perf_counter()
    movies, measured = ([_fields.movie(run, transpose) for run in own] for own in (runs, responses))
    found = _native.learn_fields(movies, measured, options)
    result = (Inverted if anisotropic else Laws)(found, perf_counter() - started)
    warn(result.warnings)
    return result
