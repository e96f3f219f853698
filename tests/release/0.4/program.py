"""A program that uses what release 0.4 added to the Python package, and opens its pickle."""

import pickle
import warnings
from pathlib import Path

import kernlearn
import numpy as np
import pandas as pd

warnings.simplefilter("ignore", kernlearn.KernlearnWarning)
STORED = Path(__file__).parent
clinic = pd.read_csv(STORED / "clinic.csv", index_col="date", parse_dates=True)
cell = pd.read_csv(STORED / "cell.csv")
counted = {"family": "poisson", "exposure": clinic.people, "support": "6d"}

result = kernlearn.learn(
    clinic.dust, clinic.visits, per={"dust": 10}, unit="hour", contributions=True, **counted
)
kernel, response = result.kernel, result.responses[0]
assert kernel.ratio["lower"] < 1.05 < kernel.ratio["upper"] and kernel.contribution > 0 and kernel.peak > 0
assert kernel.covariance().shape == (7, 7) and kernel.draws(5).shape == (5, 7)
assert kernel.effect(0, 48)[0] > 0 and kernel.linear(np.ones(7))[1] > 0
assert response.family == "poisson" and response.dispersion > 0
assert len(response.contributions["dust"]) == len(response.compared["time"])
assert kernlearn.learn(clinic.dust, clinic.visits, family="binomial", trials=clinic.people).kernel.gain > 0
surface = kernlearn.learn(clinic.dust, clinic.visits, surface={"dust": 30}, **counted).surfaces[0]
assert isinstance(surface, kernlearn.Surface) and surface.phi.ndim == 2

result = kernlearn.invert(cell.frequency, cell.real + 1j * cell.imaginary, model="impedance")
assert abs(result.controls["resistance"][0] - 12) < 0.5 and abs(result.kernel.area - 65) < 2
assert len(result.kernel.peaks) == 2 and result.kernel.draws.shape[1] == len(result.kernel.nodes)
x, nodes = np.linspace(0, 1, 50), np.linspace(0, 1, 20)
own = kernlearn.invert(x, np.exp(-x), matrix=lambda x, s: np.exp(-x * s), nodes=nodes, sign="positive")
assert isinstance(own, kernlearn.Inverted) and own.responses[0].fit_percent > 95

dump = STORED / "chains.lammpstrj.gz"
laws = kernlearn.learn_particles(dump, topology=STORED / "chains.data", exclude=3, support=2.3)
assert abs(laws["bond 1"](1.1) + 20) < 0.1 and laws["bond 1"].kind == "bond"
assert (
    len(kernlearn.learn_particles(dump, beads="molecule", support=3, columns={"type": "type"}).kernels) == 1
)
tracks, filmed = np.load(STORED / "colloids.npy"), {"box": 17, "frame_step": 0.1, "support": 4}
laws = kernlearn.learn_particles(tracks, equilibrium=True, shutter=0.5, **filmed)
assert abs(laws.responses[0].diffusion - 0.15) < 0.03 and laws.responses[0].position_error > 0
assert laws.kernel.potential_kt[0] > 1
assert kernlearn.learn_particles(tracks, order=2, mass=2, external=True, nonreciprocal=True, **filmed).kernels
sharp, blurred = np.load(STORED / "sharp.npy"), np.load(STORED / "blurred.npy")
blur = kernlearn.learn_fields(sharp, response=blurred, operator="integral", support=2, anisotropic=True)
assert blur.surfaces[0].phi.shape == (5, 5)

# The pickle holds results, and beside each its kernel and what it predicted when it was stored.
for stored, data, phi, predicted in pickle.loads((STORED / "0.4.pickle").read_bytes()):
    assert np.array_equal(stored.kernels[0].phi, phi) and str(stored) and stored._repr_html_()
    if data is not None:
        np.testing.assert_allclose(stored.predict(data), predicted, rtol=1e-8)
        stored.save("again.json")
