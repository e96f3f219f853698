"""Molecules, cameras and traps."""

import pickle
import warnings
from pathlib import Path

import kernlearn
import MDAnalysis
import numpy as np
import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "examples/data"
DUMP, TOPOLOGY = DATA / "chains.lammpstrj", DATA / "chains.data"
NAMES = ["1-1", "bond 1", "angle 1", "dihedral 1"]


def arrays():
    lines = np.array(DUMP.read_text().splitlines()).reshape(10, 9 + 216)
    atoms = np.loadtxt(lines[:, 9:].ravel()).reshape(10, 216, 9)
    atoms = np.array([frame[frame[:, 0].argsort()] for frame in atoms])
    return atoms[..., 3:6], atoms[..., 6:]


def universe():
    positions, forces = arrays()
    made = MDAnalysis.Universe(str(TOPOLOGY), atom_style="id resid type x y z")
    return made.load_new(positions, forces=forces, dimensions=np.array([7.2, 7.2, 7.2, 90, 90, 90]))


def test_a_topology_comes_as_a_file_a_dict_or_a_universe(tmp_path):
    links = {
        kind: [range(first + 1, first + size + 1) for first in range(216) if first % 6 + size <= 6]
        for size, kind in enumerate(["bonds", "angles", "dihedrals"], 2)
    }
    for data, keywords in [
        ([DUMP], {"topology": TOPOLOGY}),
        (arrays(), {"topology": links, "box": 7.2}),
        ([made := universe()], {"topology": made}),
    ]:
        laws = pickle.loads(pickle.dumps(kernlearn.learn_particles(*data, support=2, **keywords)))
        assert [law.name for law in laws.kernels] == NAMES and laws.kernel.kind == "pair"
        assert laws["bond 1"](1.1) == pytest.approx(-20, rel=1e-3)
        assert laws["angle 1"](2.2) == pytest.approx(30 * (np.radians(115) - 2.2), rel=1e-2)
    assert laws.score(DUMP) > 99.5 and len(laws.plot().axes) == 4
    laws.table(tmp_path / "table")
    assert "dihedral_style table" in (tmp_path / "table").read_text()
    with pytest.raises(kernlearn.OptionError, match="whole ids of 2"):
        kernlearn.learn_particles(DUMP, topology={"bonds": [(1, 2, 3)]})


def test_molecules_and_beads_of_arrays_are_those_of_the_file():
    table = pd.DataFrame({"atom": np.arange(1, 217), "bead": np.arange(216) // 6 + 1})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = [
            kernlearn.learn_particles(DUMP, beads="molecule", support=3),
            kernlearn.learn_particles(DUMP, beads=table, support=3),
            kernlearn.learn_particles(
                *arrays(), molecules=np.arange(216) // 6, beads="molecule", mass=2, box=7.2, support=3
            ),
        ]
    assert all(np.allclose(own.kernel.phi, found[0].kernel.phi, atol=1e-3) for own in found)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_trr_that_mdanalysis_writes_is_read_with_its_gro(tmp_path):
    made = universe()
    made.add_TopologyAttr("names", ["C", "N"] * 108)
    made.atoms.write(str(tmp_path / "names.gro"))
    with MDAnalysis.Writer(str(tmp_path / "run.trr"), 216) as writer:
        for _ in made.trajectory:
            writer.write(made.atoms)
    direct = kernlearn.learn_particles(
        *arrays(), species=made.atoms.names, molecules=made.atoms.resids, box=7.2, support=2
    )
    read = kernlearn.learn_particles(tmp_path / "run.trr", topology=tmp_path / "names.gro", support=0.2)
    assert [law.name for law in read.kernels] == [law.name for law in direct.kernels]
    # GROMACS counts in nanometres.
    assert read["intramolecular C-N"](0.11) == pytest.approx(10 * direct["intramolecular C-N"](1.1), rel=0.01)


def test_colloids_give_their_diffusion_and_their_potential():
    tracks, keywords = np.load(DATA / "colloids.npy"), {"box": 17, "frame_step": 0.1, "support": 4}
    with pytest.warns(UserWarning, match="equilibrium=True"):
        kernlearn.learn_particles(tracks, **keywords)
    laws = kernlearn.learn_particles(tracks, equilibrium=True, shutter=0.5, **keywords)
    assert laws.responses[0].diffusion == pytest.approx(0.15, rel=0.05)
    assert laws.responses[0].position_error == pytest.approx(0.08, rel=0.05)
    assert np.interp(1.8, laws.kernel.nodes, laws.to_frame()["potential_kt"]) == pytest.approx(
        8 / np.e, rel=0.15
    )


def test_an_ordered_pair_names_who_feels_the_force_first(tmp_path):
    x = np.random.default_rng(0).uniform(0, 1, (400, 2, 1))
    apart = x[:, :1] - x[:, 1:]
    forces = np.concatenate([apart, -3 * apart], axis=1)
    with pytest.warns(kernlearn.KernlearnWarning, match="never come within"):
        laws = kernlearn.learn_particles(x, forces, species=["A", "B"], nonreciprocal=True, support=1)
    assert laws["B", "A"](0.5) - laws["A", "B"](0.5) == pytest.approx(1, abs=0.1)
    with pytest.raises(kernlearn.OptionError, match="nonreciprocal=True"):
        laws.table(tmp_path / "table")


def test_a_table_warns_that_it_leaves_an_external_force_out(tmp_path):
    x = np.random.default_rng(0).uniform(-2, 2, (400, 2, 1))
    apart = x - x[:, ::-1]
    laws = kernlearn.learn_particles(
        x, apart * np.maximum(1 - abs(apart), 0) ** 2 - 3 * x, external=True, support=1
    )
    assert laws["external x"](-1.5) == pytest.approx(4.5, rel=1e-3)
    with pytest.warns(UserWarning, match="external force"):
        laws.table(tmp_path / "table")
