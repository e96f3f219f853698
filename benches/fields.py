"""The accuracy of `kernlearn fields` on simulated snapshots.

The simulation shares no code and no method with the fit: it uses each kernel's exact Fourier transform, on a
grid twice as fine.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

KERNLEARN, *WANTED = sys.argv[1:]
SHAPES: dict[str, Callable[[Any], Any]] = {
    "bell": lambda z: np.exp(-6 * z**2) * (1 - z**4),
    "ring": lambda z: np.sin(np.pi * z) ** 2 * (1.3 - z),
    "cone": lambda z: 1 - z,
}


@dataclass
class Case:
    operator: str
    order: int
    shape: tuple[int, ...]
    frames: int
    reach: int
    """The support, in cells."""
    diffusion: float = 0.0


CASES = {
    "diffusion, 64 × 64": Case("nonlocal", 1, (64, 64), 41, 8),
    "wave, 256": Case("nonlocal", 2, (256,), 201, 25),
    "aggregation, 256": Case("aggregation", 1, (256,), 61, 32, 0.6),
    "aggregation, 64 × 64": Case("aggregation", 1, (64, 64), 61, 10, 0.4),
    "diffusion, 32 × 32 × 32": Case("nonlocal", 1, (32, 32, 32), 21, 5),
}


def symbol(case: Case, kernel: Callable[[Any], Any], waves: Any) -> Any:
    """The Fourier transform of φ(|y|), or for aggregation the radial part of that of φ(|y|) y / |y|."""
    z, weights = special.roots_legendre(200)
    r, d = case.reach * (z + 1) / 2, len(case.shape)
    table = np.linspace(0, waves.max(), 4000)
    x = np.maximum(table[:, None] * r, 1e-12)
    bessel = (
        (2 * np.pi) ** (d / 2) * special.jv(d / 2 - (case.operator != "aggregation"), x) / x ** (d / 2 - 1)
    )
    return np.interp(
        waves, table, bessel @ (kernel(r / case.reach) * r ** (d - 1) * weights * case.reach / 2)
    )


def simulate(case: Case, kernel: Callable[[Any], Any], seed: int) -> tuple[Any, float]:
    """Frames on cells of size 1, a time of 1 apart, and the factor on the kernel."""
    random, fine = np.random.default_rng(seed), [2 * n for n in case.shape]
    axes = np.meshgrid(*(4 * np.pi * np.fft.fftfreq(n) for n in fine), indexing="ij")
    waves = np.sqrt(sum(k**2 for k in axes))
    own = symbol(case, kernel, waves)
    smooth = np.exp(-((waves * case.reach / (7 if case.operator == "aggregation" else 10)) ** 2))
    start = np.fft.fftn(random.standard_normal(fine)) * smooth * (waves > 0)
    start /= abs(np.fft.ifftn(start).real).max()

    def frame(spectrum: Any) -> Any:
        return np.fft.ifftn(spectrum).real[(slice(None, None, 2),) * len(fine)]

    if case.operator == "nonlocal":
        factor = (0.09 if case.order == 2 else 3 / case.frames) / own.flat[0]
        rate = factor * (own - own.flat[0]) - case.diffusion * waves**2
        flow = (
            np.cos(np.sqrt(abs(rate)) * t) if case.order == 2 else np.exp(rate * t)
            for t in range(case.frames)
        )
        return np.array([frame(start * share) for share in flow]), factor

    factor = (0.02 + case.diffusion * (3 / case.reach) ** 2) / (waves * own * (waves < 4 / case.reach)).max()
    drifts = [-1j * k / np.maximum(waves, 1e-12) * own * factor for k in axes]

    def slope(u: Any) -> Any:
        flux = (np.fft.fftn(np.fft.ifftn(u).real * np.fft.ifftn(drift * u).real) for drift in drifts)
        return sum(1j * k * part for k, part in zip(axes, flux, strict=True))

    state, frames, steps = 0.8 * start, [], 8
    state.flat[0], half = np.prod(fine), np.exp(-case.diffusion * waves**2 / (2 * steps))
    for _ in range(case.frames):
        frames.append(frame(state))
        for _ in range(steps):
            a = slope(state) / steps
            b = slope(half * (state + a / 2)) / steps
            c = slope(half * state + b / 2) / steps
            d = slope(half * (half * state + c)) / steps
            state = half**2 * (state + a / 6) + half * (b + c) / 3 + d / 6
    return np.array(frames), factor


def fit(case: Case, u: Any, *options: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "u.npy"), u)
        given = ["--operator", case.operator, "--order", str(case.order), "--support", str(case.reach)]
        call = [KERNLEARN, "fields", f"{folder}/u.npy", "--json", *given, *options]
        return json.loads(subprocess.run(call, capture_output=True, check=True).stdout)


def scores(found: Any, case: Case, kernel: Callable[[Any], Any], factor: float) -> tuple[float, float]:
    """The error in per cent, with all distances alike, and the share of them at which the band holds the truth."""
    law = {key: np.array(value) for key, value in found["kernels"][0].items()}
    truth = factor * kernel(law["nodes"] / case.reach)
    error = 100 * np.linalg.norm(law["phi"] - truth) / np.linalg.norm(truth)
    return float(error), float(np.mean((law["lower"] <= truth) & (truth <= law["upper"])))


def noisy(u: Any, share: float) -> Any:
    return u + share * np.nanstd(u) * np.random.default_rng(99).standard_normal(u.shape)


def swarm(count: int, cells: int, reach: int) -> Any:
    """The tracks of particles that attract each other on a ring."""
    random, fine = np.random.default_rng(0), np.fft.fftfreq(32 * cells, 1 / cells)
    pull = np.fft.rfft(-0.6 * np.sign(fine) * SHAPES["ring"](abs(fine) / reach) * (abs(fine) < reach))

    def velocity(x: Any) -> Any:
        places = np.rint(32 * x).astype(int) % len(fine)
        return np.fft.irfft(np.fft.rfft(np.bincount(places, minlength=len(fine)) / count) * pull)[places]

    frames = [random.choice(random.uniform(0, cells, 24), count) + random.normal(0, 2, count)]
    for _ in range(40):
        frames.append(frames[-1] + 2 * velocity(frames[-1] + velocity(frames[-1])))
    return np.array(frames) % cells


def beside_particles(cells: int = 128, reach: int = 16) -> None:
    """One law, from the tracks of 1,000 particles and from the histograms of many."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "x.npy"), swarm(1000, cells, reach)[..., None])
        call = f"particles {folder}/x.npy --order 1 --mean-field --box {cells} --support {reach} --json"
        output = subprocess.run([KERNLEARN, *call.split()], capture_output=True, check=True).stdout
    law = json.loads(output)["kernels"][0]
    for count in (6000, 100_000):
        density = [np.histogram(x, cells, (0, cells))[0] / count for x in swarm(count, cells, reach)]
        field = fit(Case("aggregation", 1, (cells,), 41, reach), density, "--outside", "periodic")["kernels"][
            0
        ]
        apart = np.interp(law["nodes"], field["nodes"], field["phi"]) + law["phi"]
        share = np.linalg.norm(apart) / np.linalg.norm(law["phi"])
        print(f"The histograms of {count:,} particles differ from the tracks by {100 * share:.1f} %.")


def main() -> None:
    print("| median error, % (worst; the band holds) | clean | 1 % noise | 5 % noise |\n|---|---|---|---|")
    for name, case in CASES.items():
        if WANTED and not any(word in name for word in WANTED):
            continue
        draws = [(kernel, *simulate(case, kernel, seed)) for seed, kernel in enumerate(SHAPES.values())]
        periodic, cells = ["--outside", "periodic", "--diffusion", str(case.diffusion)], []
        for share in (0, 0.01, 0.05):
            each = np.array(
                [
                    scores(fit(case, noisy(u, share), *periodic), case, *own)
                    for kernel, u, factor in draws
                    for own in [(kernel, factor)]
                ]
            )
            cells.append(
                f"{np.median(each[:, 0]):.1f} ({each[:, 0].max():.1f}; {100 * each[:, 1].mean():.0f} %)"
            )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        kernel, u, factor = draws[0]
        if case.diffusion:
            found = fit(case, noisy(u, 0.01), "--outside", "periodic", "--diffusion", "auto")
            print(
                f"| a fitted diffusivity, % off | | {100 * abs(found['responses'][0]['controls'][0]['coefficient'] / case.diffusion - 1):.1f} | |"
            )
        elif len(case.shape) == 2:
            disc = np.where(np.hypot(*np.mgrid[-32:32, -32:32]) < 31, u, np.nan)
            print(
                f"| the same within a disc | | {scores(fit(case, noisy(disc, 0.01)), case, kernel, factor)[0]:.1f} | |"
            )


if __name__ == "__main__":
    main()
    beside_particles()
