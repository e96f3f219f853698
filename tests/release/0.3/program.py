"""A program that uses what release 0.3 added to the Python package, and opens the pickles of 0.2 and 0.3."""

import pickle
import warnings
from pathlib import Path

import kernlearn
import numpy as np
import pandas as pd

warnings.simplefilter("ignore", kernlearn.KernlearnWarning)
STORED = Path(__file__).parent
log, slow, field = (
    pd.read_csv(STORED / "log.csv"),
    pd.read_csv(STORED / "slow.csv"),
    np.load(STORED / "field.npy"),
)
inputs, level = log[["date", "site", "valve"]], log[["level"]]
reading = {"by": "site", "missing": -99, "between": {"valve": "hold"}, "support": 8}

result = kernlearn.learn(inputs, level, control=log["shift"], season=7, baseline="constant", **reading)
response = result.responses[0]
assert abs(result.kernel.gain - 1) < 0.1 and response.controls and response.seasons and response.decisions
assert kernlearn.learn(inputs, level, nonlinear="after", **reading).responses[0].nonlinear["curves"]
assert kernlearn.learn(inputs, level, instrument=log.wanted, **reading).kernel.gain > 0
assert kernlearn.learn(inputs, level, regularizer="low-order", rule="gcv", **reading).kernel.gain > 0

result = kernlearn.learn(slow.u, slow.y)
assert (
    result.kernel.transfer_function["time_constants"]
    and result.kernel.to_scipy()
    and result.kernel.to_control()
)
assert kernlearn.load(STORED / "slow-v3.json").predict(slow.u, start=slow.y[:10], interval=True).shape == (
    len(slow),
    3,
)

x = np.linspace([0, 0.5], [0, 1.5], 200)[..., None]
laws = kernlearn.learn_particles(
    x, (x[:, 1:] - 1) * np.array([[1], [-1]]), species=["A", "B"], box=10, support=1.5
)
assert abs(laws["A", "B"](0.8) - 0.2) < 1e-3 and laws.predict(x, species=["A", "B"]).shape == x.shape
laws.table("pair.table")
laws = kernlearn.learn_fields(
    field, operator="nonlocal", order=1, step=1, frame_step=1, support=6, outside="periodic", diffusion=0
)
assert laws.responses[0].fit_percent > 90 and len(laws.to_frame()) == len(laws.kernel.nodes)
assert kernlearn.load(STORED / "fields-v1.json").predict(field, start=1, frames=2).shape == (
    2,
    field.shape[1],
)

# Each pickle holds results, and beside each what it printed and predicted when it was stored.
for name in ("0.2.pickle", "0.3.pickle"):
    for stored, data, phi, predicted in pickle.loads((STORED / name).read_bytes()):
        assert np.array_equal(stored.kernels[0].phi, phi) and str(stored) and stored._repr_html_()
        np.testing.assert_allclose(stored.predict(data), predicted, rtol=1e-8)
        stored.save("again.json")
