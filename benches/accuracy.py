"""Accuracy, coverage and time of `learn` beside its peers. KERNLEARN_SHARED names the public records."""

import itertools
import os
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import kernlearn
import numpy as np
import pandas
import peers
from peers import Array
from scipy import signal

Result = TypeVar("Result")
Filters = tuple[Sequence[Array], float]
"""The taps of each input, and the offset."""

SYSTEMS, TAPS = 100, 125


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def fit_percent(found: Any, truth: Any) -> float:
    return float(100 * (1 - np.linalg.norm(found - truth) / np.linalg.norm(truth - truth.mean())))


def line(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def random_system(random: np.random.Generator, is_slow: bool) -> Array:
    """A stable system of order 30, sampled at three times its bandwidth, as in Chen, Ohlsson and Ljung (2012).

    A slow one has a pole past 0.95.
    """
    while True:
        ringing = random.binomial(15, 0.5)
        modes = 30 - ringing
        poles = -random.lognormal(size=modes) + 3j * random.lognormal(size=modes) * (
            np.arange(modes) < ringing
        )
        phases = np.where(poles.imag > 0, np.exp(2j * np.pi * random.random(modes)), 1)
        weights = random.standard_normal((2, modes)).prod(axis=0) * phases
        frequencies = np.geomspace(0.01, 1000, 600)
        sides = [(weights / (side * frequencies[:, None] - poles)).sum(axis=1) for side in (1j, -1j)]
        power = abs(sides[0] + sides[1].conj()) ** 2
        if (power < power[0] / 2).any():
            sampled = np.exp(poles / (3 * frequencies[np.argmax(power < power[0] / 2)]))
            if (abs(sampled).max() > 0.95) == is_slow:
                taps: Array = (
                    np.vander(sampled, 1000, increasing=True).T @ (weights * (sampled - 1) / poles)
                ).real
                return taps


def by_mne(inputs: Sequence[Array], f: Array, taps: int) -> Filters:
    """At the penalty that best predicts the last fifth from the rest."""
    scales = np.array([u.std() for u in inputs])
    x, cut = np.column_stack([u - u.mean() for u in inputs]) / scales, 4 * len(f) // 5

    def error(penalty: float) -> float:
        model = peers.receptive_field(x[:cut], f[:cut, None], taps, penalty)
        return float(np.var(model.predict(x).ravel()[cut:] - f[cut:]))

    model = peers.receptive_field(x, f[:, None], taps, min(np.logspace(-1, 4, 11), key=error))
    found = model.coef_[0] / scales[:, None]
    return list(found), float(np.ravel(model.intercept_)[0] - found.sum(axis=1) @ [u.mean() for u in inputs])


def by_ridge(inputs: Sequence[Array], f: Array, taps: int) -> Filters:
    found, offset = peers.ridge(inputs, f, taps)
    return list(found), offset


def by_spline(inputs: Sequence[Array], f: Array, taps: int, tied: bool) -> Filters:
    (u,) = inputs
    found = peers.stable_spline(u - u.mean(), f - f.mean(), taps, tied)
    return [found], f.mean() - found.sum() * u.mean()


def by_learn(inputs: Sequence[Array], f: Array) -> Filters:
    result = kernlearn.learn(np.column_stack(inputs), f)
    return [kernel.taps for kernel in result.kernels], result.responses[0].offsets[0]


def random_systems() -> None:
    line("systems", "`learn --no-intercept`", "`learn`", "TC", "DC", "ridge", "MNE", "`learn`, no support")
    line(*["---"] * 8)
    seconds = np.zeros(6)
    for is_slow, samples, ratio in [(False, 500, 10), (False, 375, 1), (True, 500, 10), (True, 375, 1)]:
        fits, held, unaided = np.zeros(6), np.zeros(2), np.zeros(2)
        for seed in range(SYSTEMS):
            random = np.random.default_rng([2, seed, is_slow, samples])
            system, u = random_system(random, is_slow), random.standard_normal(samples)
            f, truth = signal.lfilter(system, 1, u), system[:TAPS]
            f += random.normal(0, f.std() / np.sqrt(ratio), samples)
            calls: list[Callable[[], Any]] = [
                *(partial(kernlearn.learn, u, f, support=TAPS - 1, intercept=it) for it in (False, True)),
                *(partial(peers.stable_spline, u, f, TAPS, tied) for tied in (True, False)),
                *(partial(method, [u], f, TAPS) for method in (by_ridge, by_mne)),
            ]
            runs = [timed(call) for call in calls]
            found, taken = [result for result, _ in runs], [seconds for _, seconds in runs]
            kernels, large = [it.kernel for it in found[:2]], abs(truth) > 0.02 * abs(truth).max()
            estimates = [*(it.taps for it in kernels), *found[2:4], *(filters[0] for filters, _ in found[4:])]
            fits += [fit_percent(estimate, truth) / SYSTEMS for estimate in estimates]
            held += [((it.lower <= truth) & (truth <= it.upper))[large].mean() / SYSTEMS for it in kernels]
            seconds += np.array(taken) / (4 * SYSTEMS)
            own = kernlearn.learn(u, f).kernel
            unaided[0] += fit_percent(np.pad(own.taps, (0, TAPS))[:TAPS], truth) / SYSTEMS
            unaided[1] += abs(own.gain - system.sum()) < 1.96 * own.gain_std
        ours = [f"{fit:.1f} ({100 * share:.0f} %)" for fit, share in zip(fits, held, strict=False)]
        case = f"{'slow' if is_slow else 'fast'}, {samples} samples, signal {ratio} × noise"
        line(case, *ours, *(f"{fit:.1f}" for fit in fits[2:]), f"{unaided[0]:.1f} ({unaided[1]:.0f} gains)")
    line("time for each", *(f"{1000 * it:.0f} ms" for it in seconds))


def processes() -> None:
    """Lags of first and second order with a dead time, from 500 samples with a signal of 10 times the noise."""
    ratios, s = [], np.arange(TAPS)
    for seed in range(SYSTEMS):
        random = np.random.default_rng([4, seed])
        slow, since = np.exp(random.uniform(np.log(3), np.log(20))), s - random.integers(0, 12)
        quick = np.exp(-since.clip(0) / (slow * random.uniform(0.15, 0.6))) * (seed % 2)
        truth, u = (np.exp(-since.clip(0) / slow) - quick) * (since >= 0), random.standard_normal(500)
        f = signal.lfilter(truth, 1, u)
        f += random.normal(0, f.std() / np.sqrt(10), 500)
        own = kernlearn.learn(u, f, support=TAPS - 1).kernel.taps
        ratios.append(
            np.linalg.norm(own - truth) / np.linalg.norm(peers.stable_spline(u, f, TAPS, False) - truth)
        )
    print(f"On processes, the error is {np.exp(np.mean(np.log(ratios))):.2f} of DC's in geometric mean.")


def buildings() -> None:
    """Five days, each half hour, of a room whose time constants are 75 hours and one hour."""

    def lag(u: Array, steps: float, start: float = 0.0) -> Array:
        pole = np.exp(-1 / steps)
        return np.asarray(signal.lfilter([1 - pole], [1, -pole], u, zi=[pole * start])[0])

    held, t = np.zeros(2), np.arange(240)
    for seed in range(SYSTEMS):
        random = np.random.default_rng([5, seed])
        outside = (
            10 + 5 * np.sin(np.pi * t / 24 + random.uniform(0, 6)) + 10 * lag(random.standard_normal(240), 20)
        )
        heat = 1000.0 * (lag(random.standard_normal(240), 30) > 0)
        inside = lag(outside + 0.0175 * heat, 150, 20) + lag(0.002 * heat, 2) + random.normal(0, 0.05, 240)
        kernels = kernlearn.learn(np.column_stack([outside, heat]), inside).kernels
        held += [
            abs(it.gain - gain) < 1.96 * it.gain_std for it, gain in zip(kernels, (1, 0.0195), strict=True)
        ]
    print(
        f"Of {SYSTEMS} buildings, the intervals hold {held[0]:.0f} gains of the weather and {held[1]:.0f} of the heating."
    )


def correlated_noise() -> None:
    """Four kernels of 41 taps in turn, from 1,500 samples under noise of 30 %."""
    line("noise", "responses", "error beside the ensemble's", "taps in the band", "gains in the interval")
    line(*["---"] * 5)
    s = np.arange(41)
    kernels = [
        np.exp(-s / 8) * np.sin(s / 4 + 0.3),
        np.exp(-s / 2) + 0.3 * np.exp(-s / 9),
        s * np.exp(-s / 5) / 2,
        np.exp(-(((s - 15) / 5) ** 2)),
    ]
    noises = {
        "white": [1],
        "AR(1), 0.85": [1, -0.85],
        "AR(1), 0.98": [1, -0.98],
        "AR(2), 0.94": [1, -1.5, 0.6],
    }
    for (name, poles), share in itertools.product(noises.items(), (1.0, 0.2)):
        totals = np.zeros(4)
        for seed in range(SYSTEMS):
            random, truth = np.random.default_rng([3, seed]), kernels[seed % 4]
            u, noise = (signal.lfilter([1], own, random.standard_normal(1800)) for own in ([1, -0.5], poles))
            f = signal.lfilter(truth, 1, u)
            f = np.where(random.random(1800) < share, f + 0.3 * f.std() * noise / noise.std(), np.nan)[300:]
            own = kernlearn.learn(u[300:], f, support=40).kernel
            white = kernlearn.fit(u[300:], f, support=40, intercept=True, regularizer="ensemble")
            totals[:2] += [np.linalg.norm(it.taps - truth) / np.linalg.norm(truth) for it in (own, white)]
            totals[2] += np.mean((own.lower <= truth) & (truth <= own.upper))
            totals[3] += abs(own.gain - truth.sum()) < 1.96 * own.gain_std
        held = (f"{100 * it / SYSTEMS:.0f} %" for it in totals[2:])
        line(name, "all" if share == 1 else "a fifth", f"{totals[0] / totals[1]:.2f}", *held)


def scored(
    method: Callable[[Sequence[Array], Array], Filters], inputs: Sequence[Array], f: Array, cut: int
) -> str:
    """Fits the first `cut` rows, and predicts the responses after them."""
    (filters, offset), seconds = timed(lambda: method([u[:cut] for u in inputs], f[:cut]))
    predicted = offset + np.sum([signal.lfilter(it, 1, u) for it, u in zip(filters, inputs, strict=True)], 0)
    later = ~np.isnan(f) & (np.arange(len(f)) >= cut)
    return f"{fit_percent(predicted[later], f[later]):.1f} ({seconds:.2g} s)"


def records(folder: Path) -> None:
    line("record", "`learn`", "TC", "DC", "ridge", "MNE", "Pastas")
    line(*["---"] * 7)
    plants = [
        ("hair dryer", "hair_dryer/dryer.dat", 1, 500),
        ("wall", "wall/thermic_res_wall.dat", 2, 1100),
        ("winding", "winding/winding.dat", 5, 1700),
    ]
    for name, file, count, cut in plants:
        *inputs, f = np.loadtxt(folder / file).T[: count + 1]
        splines = [
            scored(partial(by_spline, taps=41, tied=it), inputs, f, cut) if count == 1 else ""
            for it in (True, False)
        ]
        others = [scored(partial(method, taps=41), inputs, f, cut) for method in (by_ridge, by_mne)]
        line(name, scored(by_learn, inputs, f, cut), *splines, *others, "")

    rain, evaporation, head = (
        peers.dated(f"{folder}/groundwater/{it}_nb1.csv") for it in ("rain", "evap", "head")
    )
    weather, early, late = {"rain": rain, "evap": evaporation}, head[:"2005"], head["2006":]
    result, ours = timed(lambda: kernlearn.learn(weather, early))
    peers.well(rain, evaporation, early)  # Its first solve compiles.
    model, theirs = timed(lambda: peers.well(rain, evaporation, early))
    predictions = result.predict(weather), model.simulate(tmax=late.index[-1])
    fits = [
        f"{fit_percent(it[late.index], late):.1f} ({seconds:.2g} s)"
        for it, seconds in zip(predictions, (ours, theirs), strict=True)
    ]
    days = rain.index
    daily = [it.reindex(days).ffill().to_numpy() for it in (rain, evaporation)]
    by_days = scored(
        partial(by_ridge, taps=731), daily, head.reindex(days).to_numpy(), int((days.year <= 2005).sum())
    )
    line("well", fits[0], "", "", by_days, "", fits[1])


def curved_records(folder: Path) -> None:
    """Each is fitted and scored on the periods that its makers set."""
    line("record", "`learn`", "with `--nonlinear`", "its interval holds")
    line(*["---"] * 4)
    cases = []
    for name, first, last in [
        ("netherlands", "2016-09-23", "2020-11-27"),
        ("sweden", "2016-01-05", "2020-12-29"),
    ]:
        well = folder / "challenge_wells" / name
        weather = pandas.read_csv(well / "input_data.csv", index_col=0, parse_dates=True)[["rr", "et"]]
        cases.append(
            (
                name,
                weather,
                peers.dated(f"{well}/heads.csv"),
                peers.dated(f"{well}/heads_full.csv").loc[first:last],
            )
        )
    river = pandas.read_csv(folder / "canning/canning.csv", index_col=0, parse_dates=True)
    cases.append(
        ("canning", river.iloc[:, :2], river.iloc[:, 2].loc["1978":"1982"], river.iloc[:, 2].loc["1983":])
    )
    for name, inputs, early, late in cases:
        cells = []
        for nonlinear in (False, True):
            found = kernlearn.learn(inputs, early, nonlinear=nonlinear).predict(inputs, interval=True)
            predicted, lower, upper, measured = pandas.concat([found, late], axis=1).dropna().to_numpy().T
            cells.append(f"{1 - np.mean((measured - predicted) ** 2) / measured.var():.2f}")
        line(name, *cells, f"{100 * np.mean((lower < measured) & (measured < upper)):.0f} %")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if "KERNLEARN_SHARED" in os.environ:
        records(Path(os.environ["KERNLEARN_SHARED"], "measured"))
        print()
        curved_records(Path(os.environ["KERNLEARN_SHARED"], "measured"))
        print()
    random_systems()
    print()
    processes()
    buildings()
    print()
    correlated_noise()
