"""Particles and fields, in each form that Python holds them."""

import pickle

import dask.array as da
import kernlearn
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator

DISTANCES = np.linspace(0.8, 3.5, 30)


@pytest.fixture
def springs():
    """Forty frames of eight particles, with a spring of rest length 1 between each two."""
    x = np.random.default_rng(0).standard_normal((40, 8, 3))
    apart = x[:, :, None] - x[:, None]
    return x, ((1 / (np.linalg.norm(apart, axis=3) + np.eye(8)) - 1)[..., None] * apart).sum(2)


def test_arrays_tables_atoms_and_dask_give_the_law(springs, distance):
    x, forces = springs
    table = pd.DataFrame(
        np.concatenate([x, forces], 2).reshape(-1, 6), columns=["x", "y", "z", "fx", "fy", "fz"]
    )
    table = table.assign(frame=table.index // 8, id=table.index % 8).sample(frac=1, random_state=0)
    images = [Atoms("Ar8", own) for own in x]
    for atoms, own in zip(images, forces, strict=True):
        atoms.calc = SinglePointCalculator(atoms, forces=own)
    for data in [
        (x, forces),
        (table,),
        (images,),
        (da.from_array(x, (7, 8, 3)), da.from_array(forces, (9, 8, 3))),
    ]:
        assert distance(kernlearn.learn_particles(*data, support=9).kernel(DISTANCES), 1 - DISTANCES) < 1e-3


def test_laws_save_pickle_and_predict(springs, distance, tmp_path):
    x, forces = springs
    laws = kernlearn.learn_particles(x, forces, support=9)
    laws.save(tmp_path / "m.json")
    laws.table(tmp_path / "pair.table")
    for model in (kernlearn.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(laws))):
        assert distance(model.predict(x).ravel(), forces.ravel()) < 1e-3
    assert "<svg" in laws._repr_html_() or "iframe" in laws._repr_html_()


def test_a_field_in_the_plane_takes_its_steps_from_xarray(distance):
    # In the plane, the kernel exp(−r² / 2) has the transform 2π exp(−k² / 2).
    steps = (0.4, 0.5)
    squares = np.add.outer(*((2 * np.pi * np.fft.fftfreq(40, step)) ** 2 for step in steps))
    start = np.fft.fft2(np.random.default_rng(0).standard_normal((40, 40))) * np.exp(-squares / 8)
    times = 0.02 * np.arange(30)
    u = np.fft.ifft2(start * np.exp(np.multiply.outer(times, 2 * np.pi * (np.exp(-squares / 2) - 1)))).real
    field = xr.DataArray(u, {"t": times, "y": steps[0] * np.arange(40), "x": steps[1] * np.arange(40)})
    laws = kernlearn.learn_fields(field, support=4, outside="periodic")
    assert laws.kernel.lower[0] < 1 < laws.kernel.upper[0]
    assert distance(laws.kernel(DISTANCES), np.exp(-(DISTANCES**2) / 2)) < 0.025
    assert distance(laws.predict(u, frames=5)[-1].ravel(), u[5].ravel()) < 0.01
    noisy = field + 0.05 * u.std() * np.random.default_rng(1).standard_normal(u.shape)
    with pytest.warns(kernlearn.KernlearnWarning, match="distances from 0 to"):
        kernlearn.learn_fields(noisy, support=4, outside="periodic")


def test_bad_data_raise_our_errors(springs):
    x, forces = springs
    for call in (
        lambda: kernlearn.learn_particles(x, order=3),
        lambda: kernlearn.learn_particles(x, forces[:, :5]),
        lambda: kernlearn.learn_fields(np.ones((20, 64))),
        lambda: kernlearn.learn_fields(x, operator="other"),
    ):
        with pytest.raises(kernlearn.KernlearnError):
            call()
