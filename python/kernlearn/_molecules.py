"""Topologies, beads and masses, as the native part reads them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._clock import number
from ._errors import OptionError
from ._particles import File, Table, ids_of, of_table
from ._tables import is_frame

Link = tuple[str, list[int]]
ATOMS = {"bonds": 2, "angles": 3, "dihedrals": 4}


@dataclass(frozen=True)
class Links:
    """Each with the name of its type, and the ids of its particles."""

    bonds: list[Link]
    angles: list[Link]
    dihedrals: list[Link]


def _links(kind: str, types: Any) -> list[Link]:
    links: list[Link] = []
    for name, members in (types if isinstance(types, Mapping) else {"1": types}).items():
        try:
            ids = np.asarray(members, float).reshape(len(members), ATOMS[kind])
        except (TypeError, ValueError):
            ids = np.array([np.nan])
        if not (np.isfinite(ids) & (ids == ids.round())).all():
            raise OptionError(f"each of the topology's {kind} needs the whole ids of {ATOMS[kind]} particles")
        links += [(str(name), own) for own in ids.astype(int).tolist()]
    return links


def _of_universe(atoms: Any) -> dict[str, Any]:
    ids, found = ids_of(atoms), {}
    place = dict(zip(atoms.ix, ids, strict=True))
    for kind in ATOMS:
        types: dict[str, list[Any]] = {}
        for link in getattr(atoms, f"intra_{kind}", []):
            name = link.type if isinstance(link.type, str) else "-".join(min(link.type, link.type[::-1]))
            types.setdefault(name, []).append([place[own] for own in link.indices])
        found[kind] = dict(sorted(types.items(), key=lambda own: (len(own[0]), own[0])))
    return found


def topology(given: Any) -> File | Links | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return File(os.fspath(given))
    if hasattr(given, "universe"):
        given = _of_universe(given.atoms)
    if not isinstance(given, Mapping) or not set(given) <= set(ATOMS):
        raise OptionError(
            "topology= takes the path of a LAMMPS data file or a .gro file, MDAnalysis's atoms, "
            'or a dict with the keys "bonds", "angles" and "dihedrals"'
        )
    return Links(*(_links(kind, given.get(kind, {})) for kind in ATOMS))


def beads(given: Any) -> File | Table | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return Table([]) if given == "molecule" else File(os.fspath(given))
    if (is_frame(given) or isinstance(given, Mapping)) and (table := of_table(given)).columns:
        return table
    raise OptionError(
        'beads= takes "molecule", or a table or its path, with the columns atom, bead and perhaps type'
    )


def masses(given: Any) -> list[tuple[str | None, float]]:
    each = given if isinstance(given, Mapping) else {} if given is None else {None: given}
    return [(None if name is None else str(name), number(mass, "mass") or 0.0) for name, mass in each.items()]
