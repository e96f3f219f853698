"""The accuracy of `kernlearn particles` on simulated tracks, and on a public dump in KERNLEARN_SHARED."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

KERNLEARN = sys.argv[1]
STEP = 0.02
# ε, σ and the cutoff of each pair.
NEON_XENON = [(0.003705453303, 2.73, 6), (0.006323399148, 3.472, 8), (0.02206037315, 3.92, 10)]


def law(r: Any) -> Any:
    return 6 * r * (np.exp(-3 * r**2) - 0.35 * np.exp(-(r**2) / 2))


def pull(x: Any) -> Any:
    apart = x[:, None] - x[None]
    r = np.linalg.norm(apart, axis=2) + np.eye(len(x))
    return (law(r)[..., None] * apart / r[..., None]).mean(1)


def tracks(order: int, seed: int, shaking: float = 0.0) -> Any:
    """60 particles in the plane over 200 frames, with 20 small steps to each."""
    random, frames, step = np.random.default_rng(seed), [], STEP / 20
    x, v = random.standard_normal((2, 60, 2))
    for _ in range(200):
        frames.append(x)
        for _ in range(20):
            kick = shaking * np.sqrt(step) * random.standard_normal(x.shape)
            if order == 1:
                x = x + step * pull(x + step / 2 * pull(x)) + kick
            else:
                half = x + step / 2 * 0.3 * v
                v = v + (step * pull(half) + kick) / 0.3
                x = half + step / 2 * 0.3 * v
    return np.array(frames)


def run(*words: Any) -> Any:
    return json.loads(
        subprocess.run(
            [KERNLEARN, "particles", "--json", *map(str, words)], capture_output=True, check=True
        ).stdout
    )


def scores(kernel: Any, truth: Callable[[Any], Any]) -> str:
    """The error and the share of the truth within the band, both weighted by ρ."""
    own = {key: np.array(value) for key, value in kernel.items()}
    weights, right = own["rho"] * own["weights"], truth(own["nodes"])
    error = np.sqrt(weights @ (own["phi"] - right) ** 2 / (weights @ right**2))
    return (
        f"{100 * error:.2g} % ({100 * weights @ ((own['lower'] <= right) & (right <= own['upper'])):.0f} %)"
    )


def of_tracks(folder: Path) -> None:
    cases = [
        ("first order, clean", 1, 0, 0),
        ("first order, 1 % noise", 1, 0.01, 0),
        ("Brownian", 1, 0, 0.1),
        ("second order, clean", 2, 0, 0),
        ("second order, 1 % noise", 2, 0.01, 0),
        ("second order, a random force", 2, 0, 0.1),
    ]
    for name, order, noise, shaking in cases:
        cells = []
        for first in (0, 10, 20):
            for seed in range(first, first + 3):
                x = tracks(order, seed, shaking)
                np.save(
                    folder / f"{seed - first}.npy",
                    x + noise * x.std() * np.random.default_rng(seed).standard_normal(x.shape),
                )
            found = run(*sorted(folder.glob("*.npy")), "--order", order, "--frame-step", STEP, "--mean-field")
            cells.append(scores(found["kernels"][0], law))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def of_neon_xenon(dump: Path, folder: Path) -> None:
    lines = [line.split() for line in dump.read_text().splitlines()]
    atoms = [words for words in lines if len(words) == 9 and words[0].isdigit()]
    forces = np.array([words[5:8] for words in atoms], float)
    for words, force in zip(
        atoms,
        forces + 0.1 * forces.std() * np.random.default_rng(0).standard_normal(forces.shape),
        strict=True,
    ):
        words[5:8] = map(str, force)
    (folder / "noisy").write_text("".join(" ".join(words) + "\n" for words in lines))

    def jones(epsilon: float, sigma: float, cutoff: float) -> Callable[[Any], Any]:
        return lambda r: 24 * epsilon * (2 * (sigma / r) ** 12 - (sigma / r) ** 6) / r * (r <= cutoff)

    calls: list[tuple[str, list[Any]]] = [
        ("a support of 10", [dump, "--support", 10]),
        ("no support", [dump]),
        ("10 % noise on the forces", [folder / "noisy", "--support", 10]),
    ]
    for name, call in calls:
        cells = [
            scores(kernel, jones(*own)) for kernel, own in zip(run(*call)["kernels"], NEON_XENON, strict=True)
        ]
        print(f"| neon and xenon, {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    print("| error (the band holds) | | | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        if "KERNLEARN_SHARED" in os.environ:
            of_neon_xenon(
                Path(os.environ["KERNLEARN_SHARED"], "measured/neon_xenon/dump.lammpstrj"), Path(name)
            )
        of_tracks(Path(name))
