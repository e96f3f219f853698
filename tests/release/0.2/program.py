"""A program that uses all of release 0.2's Python package. It writes to the folder that it runs in."""

import pickle
import warnings
from pathlib import Path

import dask.array as da
import kernlearn
import numpy as np
import pandas as pd
from kernlearn.sklearn import KernelRegressor

warnings.simplefilter("ignore", kernlearn.KernlearnWarning)
STORED = Path(__file__).parent
first, second = (pd.read_csv(STORED / f"{run}.csv", index_col="time") for run in ("first", "second"))


def near(found, expected):
    assert np.allclose(found, expected, rtol=0.05), (found, expected)


result = kernlearn.learn(
    [first[["a", "b"]], second[["a", "b"]]],
    [first.y, second.y],
    support={"a": 1.5, "b": (0, 1.5)},
    outside="zero",
    noise="auto",
    sigma=[first.sd, second.sd],
    sign=["positive", "any"],
    intercept=True,
    operator="integral",
    prior=lambda s, t: np.exp(-np.maximum(s, t)),
    threads=1,
)
kernel, response = result["a"], result.responses[0]
assert isinstance(result, kernlearn.Learned) and isinstance(result, kernlearn.Model)
assert isinstance(kernel, kernlearn.LearnedKernel) and isinstance(response, kernlearn.Response)
near(
    [kernel.gain, result["b", "y"].gain, result.step, kernel.taps[0], response.offsets[1]],
    [3, -1, 0.5, 2, 15],
)
for owner, names in {
    result: "kernels warnings notes seconds",
    kernel: "input response operator step nodes weights phi lower upper gain_std mean_delay mean_delay_std explained "
    "idle shares step_response step_lower step_upper frequency_response",
    response: "name error rows dropped_rows noise noise_std outliers fit_percent held_out_percent",
}.items():
    assert all(hasattr(owner, name) for name in names.split())
near(result.predict(second[["a", "b"]], outside="zero", run=1), second.y)
assert {"input", "response", "s", "phi", "lower", "upper", "step_response"} <= set(result.to_frame())
assert (
    "gain" in str(pickle.loads(pickle.dumps(result))) and "<svg" in result.report() and result._repr_html_()
)
result.plot(ax=result.plot().axes[0])
result.report("report.html")
result.save("model.json")
for path in ("model.json", STORED / "model-v2.json"):
    assert isinstance(kernlearn.load(path).kernels[0], kernlearn.Kernel)
near(kernlearn.load(STORED / "model-v1.json", operator=None).kernel.gain, 1)

b, z = first.b.to_numpy(), first.z.to_numpy()
near(kernlearn.learn(b, z[1:], step=0.5, response_offset=1).kernel.gain, 1)
near(kernlearn.learn(b, z, time=pd.to_timedelta(first.index, "s"), support=pd.Timedelta("2s")).kernel.gain, 1)
near(kernlearn.learn(da.from_array(b, 40), da.from_array(z, 70)).kernel.gain, 1)
assert kernlearn.learn(None, first.y, events=first.kind, support=1).predict(events=second.kind).shape == (
    150,
)

fitted = kernlearn.fit(
    b, z, support=3, intercept=True, regularizer="matern", smoothness="1/2", bandwidth=1, rule="gcv"
)
assert isinstance(fitted, kernlearn.Fit) and fitted.lambda_ > 0 and fitted.rho.shape == fitted.phi.shape
near([fitted.gain, fitted.taps[1], np.nansum(fitted.predict(b + 1) - fitted.predict(b)) / 147], 1)
kernlearn.fit(
    b, z, support=4, nodes=2, measure="l2", solver="hybrid", rule="wgcv", omega=0.8, max_iterations=3
)
kernlearn.fit(
    b, z, support=4, quadrature="right", solver="iterative", iterations=2, outside="hold", transpose=False
)
kernlearn.fit(b, z, support=4, rule="discrepancy", noise_std=0.01, sigma=first.sd.to_numpy())
kernlearn.fit(b, z, support=4, rule="discrepancy", noise_norm=1)
near(kernlearn.fit(b[:, None], 2 * b, operator="design", prior=np.eye(1), lambda_=1e-6).phi, 2)


def flux(u: kernlearn.Input, x, s):
    return u(x - s) + 0 * u.derivative(x)


near(kernlearn.fit(b, z, operator=flux, derivative=b, support=3).gain, 1)

moments = sum(kernlearn.summarize(run.b, run.z, support=1.5, intercept=True) for run in (first, second))
moments.save("all.part")
near(kernlearn.fit(kernlearn.Moments.load("all.part") + kernlearn.Moments(bytes(moments))).gain, 1)
moments = kernlearn.summarize_for_learn(first[["a", "b"]], first.y, support=1.5)
assert (moments.inputs, moments.rows, moments.dropped_rows) == (["a", "b"], 147, 3)
near(kernlearn.learn(kernlearn.Moments.load(STORED / "lagged-v2.part"))["a", "y"].gain, 3)

example: kernlearn.Example = kernlearn.simulate("aggregation", records=2, points=20, nsr=0.1, seed=1)
assert example.u.shape == example.derivative.shape and example.f.shape == (2, 20) and example.noise_std > 0
assert (example.operator, example.step, example.nodes.shape) == ("aggregation", 0.05, example.truth.shape)

model = KernelRegressor(3, outside=None, noise="white", sign="any", intercept=True, step=1).fit(
    first[["b"]], first.z
)
assert (
    model.score(second[["b"]], second.z) > 0.9
    and model.result_.kernel.input == "b"
    and len(model.input_means_) == 1
)
for kind in (kernlearn.DataError, kernlearn.OptionError, kernlearn.FormatError):
    assert issubclass(kind, kernlearn.KernlearnError) and issubclass(kind, ValueError)
assert kernlearn.__version__
