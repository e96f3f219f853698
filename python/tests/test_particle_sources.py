"""Particles from files, ASE and MDAnalysis, which the library reads by the command's rules."""

import json

import ase.io
import kernlearn
import MDAnalysis
import numpy as np
import pandas as pd
import pytest
from ase import Atoms
from ase.calculators.lj import LennardJones
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms

DISTANCES = np.linspace(0.7, 1.4, 20)
LAW = (1.5 - DISTANCES) ** 2


def gas(sides=(4, 4, 4)):
    """Eight frames of soft atoms in a periodic box, by the nearest image. In a plane the third edge is 1."""
    frames = []
    for x in np.random.default_rng(0).random((8, 30, len(sides))) * sides:
        apart = (x[:, None] - x + 2) % 4 - 2
        r = np.linalg.norm(apart, axis=2) + 9 * np.eye(30)
        forces = ((np.maximum(1.5 - r, 0) ** 2 / r)[..., None] * apart).sum(1)
        x, forces = (np.pad(own, [(0, 0), (0, 3 - len(sides))]) for own in (x, forces))
        frames.append(Atoms("Ar30", x, cell=[*sides, 1][:3], pbc=True))
        frames[-1].calc = SinglePointCalculator(frames[-1], forces=forces)
    return frames


def learned(data, **keywords):
    laws = kernlearn.learn_particles(data, support=1.5, **keywords)
    assert np.allclose(laws.kernel(DISTANCES), LAW, atol=2e-3)
    return laws


def test_what_ase_writes_is_read_alike_from_its_path_and_by_the_command(tmp_path, command):
    frames = gas()
    for atoms in frames:
        atoms.set_constraint(FixAtoms(range(5)))
        atoms.info |= {"note": 'Lattice="1"', "empty": "", "table": {"pbc": "F"}, "grid": np.eye(2)}
    for name in ("run.xyz", "run.xyz.gz", "run.xyz.bz2"):
        ase.io.write(tmp_path / name, frames)
        laws, printed = (
            learned(tmp_path / name),
            json.loads(command(f"particles {name} --support 1.5 --json")),
        )
        assert np.allclose(laws.kernel.phi, printed["kernels"][0]["phi"]) and laws.notes == printed["notes"]
        assert laws.responses[0].rows == learned(frames).responses[0].rows == 8 * 25 * 3
    assert [own["frames"] for own in learned([tmp_path / "run.xyz", frames[:4]]).read] == [8, 4]


def test_ases_trajectories_iterators_and_planes(tmp_path):
    ase.io.write(tmp_path / "run.traj", gas())
    learned(ase.io.Trajectory(tmp_path / "run.traj"))
    learned(ase.io.iread(tmp_path / "run.traj"))
    assert learned(gas((4, 4))).read[0]["dimensions"] == 2


def test_a_force_among_ases_arrays_is_found_or_asked_for():
    frames = gas()
    for atoms in frames:
        atoms.arrays["dft_force"], atoms.calc = atoms.get_forces(), None
    learned(frames)
    for atoms in frames:
        atoms.arrays["ml_force"] = atoms.positions
    with pytest.raises(kernlearn.DataError, match='columns={"force": "NAME"}'):
        learned(frames)
    assert learned(frames, columns={"force": "dft_force"}).score(frames) > 99.9


def test_a_shared_calculator_is_refused():
    frames, shared = gas(), LennardJones()
    for atoms in frames:
        atoms.calc = shared
        atoms.get_forces()
    with pytest.raises(kernlearn.DataError, match="calculator"):
        learned(frames)


def test_a_universe_gives_its_types_box_and_forces(tmp_path):
    universe = MDAnalysis.Universe.empty(30, trajectory=True, forces=True)
    universe.add_TopologyAttr("types", ["Ar"] * 30)
    with MDAnalysis.Writer(str(tmp_path / "run.trr"), 30) as writer:
        for atoms in gas():
            universe.atoms.positions, universe.atoms.forces = atoms.positions, atoms.get_forces()
            universe.dimensions, universe.trajectory.ts.dt = atoms.cell.cellpar(), 1
            writer.write(universe.atoms)
    assert learned(universe.load_new(str(tmp_path / "run.trr"))).kernel.name == "Ar-Ar"


def test_a_table_keeps_its_frames_and_ids_in_memory_and_in_parquet(tmp_path):
    values = np.concatenate([np.hstack([own.positions, own.get_forces()]) for own in gas()])
    table = pd.DataFrame(values, columns=["x", "y", "z", "fx", "fy", "fz"])
    table = table.assign(frame=10 * (table.index // 30), particle=table.index % 30).sample(
        frac=1, random_state=0
    )
    table.to_parquet(tmp_path / "run.parquet")
    for data in (table.set_index("frame"), table.set_index("frame", drop=False), tmp_path / "run.parquet"):
        predicted = learned(data, box=4).predict(data, box=4, as_frame=True)
        both = table.merge(predicted, left_on=["frame", "particle"], right_on=["frame", "id"])
        assert len(both) == 240 and np.allclose(both.fx_x, both.fx_y, atol=0.01)
    with pytest.raises(kernlearn.DataError, match="nothing.xyz"):
        learned(tmp_path / "nothing.xyz")
