"""What a result can do, and that it is the command's."""

import doctest
import json
import pickle

import kernlearn
import matplotlib
import numpy as np
import pytest
from scipy import signal

matplotlib.use("Agg")


@pytest.mark.filterwarnings("ignore::kernlearn.KernlearnWarning")
@pytest.mark.parametrize("support", [30, (2, 30)])
def test_taps_go_into_lfilter(record, support):
    u, f = record()
    learned = kernlearn.learn(u, f, support=support)
    fitted = kernlearn.fit(u, f, support=support, intercept=True, nodes=15)
    for result, offset in ((learned, learned.responses[0].offsets[0]), (fitted, fitted.offset)):
        np.testing.assert_allclose(
            signal.lfilter(result.kernel.taps, 1, u) + offset, result.predict(u, outside="zero")
        )
        assert np.isnan(result.predict(u)).sum() == 30


def test_a_result_prints_plots_tabulates_pickles_and_saves(dated, tmp_path):
    rain, evap, head = dated
    inputs = {"<b>$rain$": rain, "evap": evap}
    result = kernlearn.learn(inputs, head)
    result.save(tmp_path / "model.json")
    copy, model = pickle.loads(pickle.dumps(result)), kernlearn.load(tmp_path / "model.json")

    assert "gain" in str(result) and str(copy) == str(result)
    assert "<svg" in copy.report() and "<b>" not in copy.report() and "srcdoc" in copy._repr_html_()
    assert [axes.get_title() for axes in result.plot().axes][::3] == ["<b>$rain$ → head", "evap → head"]
    frame = result.to_frame()
    assert frame.groupby("input").step_response.last()["evap"] == pytest.approx(result["evap"].gain)
    for other in (copy, model):
        assert other.predict(inputs).equals(result.predict(inputs)) and other.to_frame().equals(frame)
    with pytest.raises(FileNotFoundError, match="missing"):
        result.report(tmp_path / "missing/page.html")
    assert [path.name for path in tmp_path.iterdir()] == ["model.json"]


def test_a_response_that_fails_leaves_the_others(record):
    u, f = record()
    with pytest.warns(kernlearn.KernlearnWarning, match="dead") as caught:
        result = kernlearn.learn(u, {"dead": np.nan * f, "alive": f})
    assert caught[0].filename == __file__ and "--" not in str(caught[0].message)
    assert [bool(response.error) for response in result.responses] == [
        True,
        False,
    ] and result.kernel.response == "alive"


def test_learn_is_the_commands(dated, command, tmp_path):
    for series in dated:
        series.rename_axis("date").to_csv(tmp_path / f"{series.name}.csv")
    printed = json.loads(
        command("learn --input rain.csv --input evap.csv --response head.csv --json --save theirs.json")
    )
    result = kernlearn.learn({"rain": dated[0], "evap": dated[1]}, dated[2])
    result.save(tmp_path / "ours.json")

    assert (tmp_path / "ours.json").read_bytes() == (tmp_path / "theirs.json").read_bytes()
    assert all(hasattr(result, key) for key in printed)
    for kind in ("kernels", "responses"):
        for own, keys in zip(getattr(result, kind), printed[kind], strict=True):
            assert all(hasattr(own, key) for key in keys)
    assert result.kernels[1].gain_std == printed["kernels"][1]["gain_std"]


@pytest.mark.filterwarnings("ignore::kernlearn.KernlearnWarning")
@pytest.mark.parametrize("operator", ["integral", "nonlocal", "aggregation"])
def test_fit_and_the_examples_are_the_commands(command, operator, distance):
    call = command(f"simulate {operator} --points 50 --seed 3 --out made").decode().removeprefix("kernlearn")
    printed = json.loads(command(f"{call} --rule lcurve --json"))
    data = kernlearn.simulate(operator, points=50, seed=3)
    options = {"operator": operator, "step": data.step, "support": 1, "quadrature": "right", "rule": "lcurve"}
    result = kernlearn.fit(data.u, data.f, derivative=data.derivative, **options)

    assert distance(result.phi, printed["phi"]) < 1e-6 and distance(result.phi, data.truth) < 0.5
    assert all(hasattr(result, key) for key in printed) and result.warnings == printed["warnings"]
    assert result.predict(data.u).shape == data.u.shape


@pytest.mark.filterwarnings("ignore::kernlearn.KernlearnWarning")
def test_the_docstrings_run():
    for owner in (kernlearn, kernlearn.simulate):
        (test,) = doctest.DocTestFinder(recurse=False).find(owner)
        assert test.examples and doctest.DocTestRunner().run(test).failed == 0
