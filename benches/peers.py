"""What people use today. `peers.py JOB ARGUMENT…` runs one as a process, and prints the seconds of its work.

Each imports its library when it runs, so that a process pays only for its own.
"""

import sys
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[np.float64]


def lagged(inputs: Sequence[Array], taps: int) -> Array:
    """A row for each sample that has a whole past: each input at lags 0 and up."""
    return np.hstack([np.flip(sliding_window_view(u, taps), axis=1) for u in inputs])


def stable_spline(u: Array, f: Array, taps: int, tied: bool) -> Array:
    """The TC (`tied`) or DC estimate of Chen, Ohlsson and Ljung (2012), tuned by its evidence."""
    from scipy.optimize import minimize

    rows = len(f) - taps + 1
    triangle = np.asarray(np.linalg.qr(np.column_stack([lagged([u], taps), f[-rows:]]), mode="r"))
    design, target, remainder = triangle[:taps, :taps], triangle[:taps, taps], triangle[taps, taps] ** 2
    lags = np.arange(taps)
    apart, together = abs(lags[:, None] - lags), lags[:, None] + lags

    def fitted(point: Sequence[float]) -> tuple[float, Array]:
        fall = np.exp(-np.exp(-np.clip(point[0], -3, 12)))
        link = fall if tied else np.tanh(point[1])
        prior = (fall ** np.arange(2 * taps))[together] * (link**lags)[apart]
        values, basis = np.linalg.eigh(design @ prior @ design.T)
        ridges = values[-1] * np.logspace(3, -13, 330)[:, None]
        along, lost = target @ basis, ridges / (ridges + values.clip(0))
        deviances = rows * np.log(lost @ along**2 + remainder) - np.log(lost).sum(axis=1)
        at = deviances.argmin()
        return deviances[at], prior @ (along * lost[at] / ridges[at] @ basis.T @ design)

    links = [[]] if tied else [[-0.6], [0.6], [2.0]]
    start = min(([time, *link] for time in (1.0, 2.7, 4.4) for link in links), key=lambda it: fitted(it)[0])
    corners = np.array(start) + 0.6 * np.eye(len(start) + 1, len(start), -1)
    limits = {"initial_simplex": corners, "maxfev": 50, "fatol": 0.05, "xatol": 0.05}
    return fitted(minimize(lambda it: fitted(it)[0], start, method="Nelder-Mead", options=limits).x)[1]


def ridge(inputs: Sequence[Array], f: Array, taps: int) -> tuple[Array, float]:
    """The taps of each input and the offset, at the penalty that leave-one-out prefers."""
    from sklearn.linear_model import RidgeCV

    scales = np.repeat([u.std() for u in inputs], taps)
    design, target = lagged(inputs, taps) / scales, f[taps - 1 :]
    known = ~np.isnan(target)
    model = RidgeCV(np.logspace(-3, 6, 37)).fit(design[known], target[known])
    return (model.coef_ / scales).reshape(-1, taps), float(model.intercept_)


def receptive_field(inputs: Array, responses: Array, taps: int, penalty: float) -> Any:
    """MNE's fitted estimator, for arrays with time down their first axis."""
    import mne.decoding

    mne.set_log_level("ERROR")
    return mne.decoding.TimeDelayingRidge(0, taps - 1, 1.0, alpha=penalty).fit(inputs, responses)


def well(rain: Any, evaporation: Any, head: Any, is_linear: bool = True) -> Any:
    """Pastas' solved model of three dated series: recharge through a Gamma response.

    Of eight linear settings, this one predicts the public well best.
    """
    import pastas

    pastas.set_log_level("ERROR")
    model, recharge = pastas.Model(head), pastas.rch.Linear() if is_linear else pastas.rch.FlexModel()
    pastas.RechargeModel(model, rain, evaporation, pastas.Gamma(), name="recharge", recharge=recharge)
    model.solve(report=False)
    return model


def dated(path: str) -> Any:
    import pandas

    return pandas.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]


def correlations(u: Array, f: Array, taps: int) -> Array:
    """Least squares on Toeplitz moments from blocked FFTs, without the corrections for the ends."""
    from scipy import fft, linalg

    size, batch = 4096, 64
    fresh = size - taps + 1
    totals = [np.zeros(size // 2 + 1, complex), np.zeros(size // 2 + 1, complex)]
    for start in range(0, len(u) - size, batch * fresh):
        blocks = [
            sliding_window_view(x[start : start + batch * fresh + taps - 1], size)[::fresh] for x in (u, f)
        ]
        past = fft.rfft(blocks[0], workers=2).conj()
        for total, block in zip(totals, blocks, strict=True):
            total += np.einsum("ij,ij->j", past, fft.rfft(block[:, taps - 1 :], size, workers=2))
    own, cross = (np.roll(fft.irfft(total), taps - 1)[:taps] for total in totals)
    solution: Array = linalg.solve_toeplitz(own, cross)
    return solution


def aggregation_kernel(u: Array, reach: int, cells: int = 16, frames: int = 10, wide: int = 4) -> Array:
    """The weak form of aggregation on a periodic square, for one choice of bumps, by plain least squares."""
    from scipy import fft

    size = u.shape[1]
    offsets = np.stack(np.meshgrid(*[fft.fftfreq(size, 1 / size)] * 2, indexing="ij"))
    waves = np.stack(np.meshgrid(fft.fftfreq(size), fft.rfftfreq(size), indexing="ij")) * 2j * np.pi
    r = np.hypot(*offsets)
    hats = np.maximum(0, 1 - abs(r * cells / reach - np.arange(1, cells + 1)[:, None, None]))
    kernels = fft.rfft2(hats[:, None] * offsets / np.maximum(r, 1))
    bump, phases = (
        fft.rfft2(np.maximum(0, 1 - (r / wide) ** 2) ** 4),
        np.pi * (np.arange(frames) + 0.5) / frames,
    )
    products = np.zeros((cells + 1, cells + 1))
    for window in u[: len(u) // frames * frames].reshape(-1, frames, size, size):
        flux = sum(
            np.sin(phase) ** 2 * frame * fft.irfft2(kernels * fft.rfft2(frame), workers=2)
            for phase, frame in zip(phases, window, strict=True)
        )
        change = fft.rfft2(np.tensordot(-np.pi / frames * np.sin(2 * phases), window, 1))
        rows = fft.irfft2(
            bump * np.array([*(fft.rfft2(flux, workers=2) * waves).sum(axis=1), change]), workers=2
        )
        rows = rows[:, ::2, ::2].reshape(cells + 1, -1)
        products += rows @ rows.T
    solution: Array = np.linalg.solve(products[:-1, :-1], products[:-1, -1]).astype(float)
    return solution


JOBS: dict[str, tuple[str, Callable[..., object]]] = {
    "dc": ("scipy.optimize", lambda u, f: stable_spline(np.load(u), np.load(f), 125, tied=False)),
    "pastas": ("pastas", lambda *paths: well(*map(dated, paths))),
    "flex": (
        "pastas",
        lambda rain, evaporation, head: well(dated(rain), dated(evaporation), dated(head), False),
    ),
    "aggregation": ("scipy.fft", lambda u: aggregation_kernel(np.load(u), 12)),
    "mne": ("mne.decoding", lambda u, f: receptive_field(np.load(u), np.load(f), 64, 1.0)),
    "fft": ("scipy.fft", lambda u, f: correlations(np.load(u), np.load(f), 201)),
    "polars": ("polars", lambda path: import_module("polars").read_csv(path)),
}

if __name__ == "__main__":
    library, job = JOBS[sys.argv[1]]
    import_module(library)
    started = time.perf_counter()
    job(*sys.argv[2:])
    print(time.perf_counter() - started)
