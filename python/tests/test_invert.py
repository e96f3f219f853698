"""Inverse problems, and kernels of several variables."""

import json
import pickle

import kernlearn
import numpy as np
import pandas as pd
import pytest
from scipy.signal import fftconvolve


def arc(frequencies):
    noise = np.random.default_rng(0).standard_normal((2, len(frequencies)))
    return 10 + 50 / (1 + (2j * np.pi * frequencies * 0.01) ** 0.8) + 0.1 * (noise[0] + 1j * noise[1])


def test_an_impedance_is_the_commands_and_survives_a_pickle(command, tmp_path):
    frequencies = np.geomspace(0.01, 1e5, 60)
    table = pd.DataFrame(
        {"f": frequencies, "real": arc(frequencies).real, "imaginary": arc(frequencies).imag}
    )
    table.to_csv(tmp_path / "z.csv")
    printed = json.loads(command("invert z.csv --model impedance --json"))
    result = pickle.loads(pickle.dumps(kernlearn.invert(frequencies, arc(frequencies), model="impedance")))

    np.testing.assert_allclose(result.kernel.phi, printed["kernels"][0]["phi"], rtol=1e-6)
    np.testing.assert_array_equal(kernlearn.invert(table, model="impedance").kernel.phi, result.kernel.phi)
    assert all(hasattr(result, key) for key in printed) and all(
        hasattr(result.kernel, key) for key in printed["kernels"][0]
    )
    assert result.controls["resistance"][0] == pytest.approx(
        10, abs=0.3
    ) and result.kernel.area == pytest.approx(50, abs=0.5)
    assert result.kernel.draws.min() >= 0 and len(result.responses[0].predicted) == 120
    assert "<svg" in result.report() and "peak" in str(result) and result.plot().axes[0].get_xscale() == "log"


def test_a_complex_function_gives_what_its_matrix_does():
    x, nodes = np.linspace(0, 12, 50), np.linspace(-2, 2, 100)
    waves = np.exp(1j * np.outer(x, nodes))
    values = np.sqrt(np.pi) / 2 * np.exp(0.3j * x - x**2 / 16) + 1e-3 * np.random.default_rng(
        0
    ).standard_normal(50)
    of_function = kernlearn.invert(
        x, values, matrix=lambda x, s: np.exp(1j * x * s), support=(-2, 2), sigma=1e-3
    )
    of_matrix = kernlearn.invert(values, matrix=waves, nodes=nodes)
    for result in (of_function, of_matrix):
        np.testing.assert_allclose(result.kernel.phi, np.exp(-4 * (nodes - 0.3) ** 2), atol=0.01)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({}, "model"),
        ({"model": "decay", "sigma": np.zeros(20)}, "σ is 0"),
        ({"model": "impedance"}, "imaginary part"),
        ({"matrix": np.ones((19, 5)), "nodes": range(5)}, "19 rows"),
        ({"matrix": np.ones((20, 3)), "nodes": [0, 2, 1]}, "increasing"),
        ({"matrix": np.multiply}, "support="),
    ],
)
def test_bad_input_is_refused_by_its_cause(keywords, words):
    with pytest.raises(kernlearn.KernlearnError, match=words):
        kernlearn.invert(np.arange(20.0), np.exp(-np.arange(20) / 5), **keywords)


def test_a_blur_that_is_not_radial_is_named_and_then_learned():
    random, (y, x) = np.random.default_rng(0), np.mgrid[-3:4, -3:4]
    truth, sharp = np.exp(-((x + y) ** 2) / 8 - (x - y - 1) ** 2 / 2), random.standard_normal((1, 64, 64))
    blurred = fftconvolve(sharp, truth[None], "same") + 0.05 * random.standard_normal(sharp.shape)
    with pytest.warns(kernlearn.KernlearnWarning) as caught:
        kernlearn.learn_fields(sharp, blurred, operator="integral", support=3)
    assert any("anisotropic=True" in str(warning.message) for warning in caught)
    result = kernlearn.learn_fields(sharp, blurred, operator="integral", support=3, anisotropic=True)
    np.testing.assert_allclose(result.surfaces[0].phi, truth, atol=0.005)
    assert len(result.plot().axes) == 2


@pytest.mark.filterwarnings("ignore::kernlearn.KernlearnWarning")
def test_an_effect_by_value_and_lag_is_found_and_predicts():
    random = np.random.default_rng(0)
    u, later = random.standard_normal((2, 1500))

    def made(u):
        return np.convolve(u**2, [1.0, 0.4])[:1500] + np.convolve(u, [0, 0, 0.5, 0.5])[:1500]

    result = kernlearn.learn(
        {"u": u}, made(u) + 0.1 * random.standard_normal(1500), surface={"u": 0}, support=6
    )
    (surface,) = pickle.loads(pickle.dumps(result)).surfaces
    values = surface.axes[0]
    assert np.median(abs(surface.total - 1.4 * values**2 - values)) < 0.1
    assert np.nanmedian(abs(result.predict({"u": later}) - made(later))) < 0.1
