"""How the time and the memory of each command grow with ten times the data."""

import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage, signal
from timing import LIQUID, PAIR, ours


def records(samples: int) -> None:
    random = np.random.default_rng(0)
    wanted = signal.lfilter([1], [1, -0.5], random.standard_normal(samples))
    u = wanted + 0.5 * random.standard_normal(samples)
    f = signal.oaconvolve(u, np.exp(-np.arange(101) / 15))[:samples]
    f /= f.std()
    noise = 0.1 * random.standard_normal(samples)
    series = {"u": u, "f": f + noise, "wanted": wanted}
    if samples <= 10**6:
        series |= {"bent": np.tanh(f) + noise / 2, "counts": random.poisson(np.exp(1 + f / 2)).astype(float)}
    for name, values in series.items():
        np.save(f"{name}.npy", values)


def panel(shops: int) -> None:
    random = np.random.default_rng(0)
    slack = random.standard_normal(200)
    discount = slack + random.standard_normal((shops, 200))
    sales = signal.lfilter([1.5], [1, -0.5], discount) - 2 * slack + random.standard_normal(discount.shape)
    table = np.column_stack([*np.indices(discount.shape).reshape(2, -1), discount.ravel(), sales.ravel()])
    np.savetxt("panel.csv", table, "%.6g", ",", header="shop,time,discount,sales", comments="")


def decay(rows: int) -> None:
    times, logarithms = np.linspace(0.001, 2, rows), np.linspace(-7, 1, 200)
    peaks = np.exp(-(((logarithms + 4.5) / 0.5) ** 2)) + np.exp(-(((logarithms + 1.5) / 0.6) ** 2))
    f = np.exp(-np.outer(times, np.exp(-logarithms))) @ peaks / peaks.sum()
    noisy = f + np.random.default_rng(0).normal(0, 0.002, rows)
    np.savetxt("decay.csv", np.column_stack([times, noisy]), delimiter=",", header="t,f", comments="")


def liquid(side: int, frames: int) -> None:
    Path("in").write_text(LIQUID.format(name="liquid", side=side, steps=2 * (frames - 1)))
    subprocess.run(["lmp", "-in", "in"], capture_output=True, check=True)


def patterns(side: int, frames: int) -> None:
    """Two drifting patterns, since the time depends little on whether a law holds."""
    white = np.random.default_rng(0).standard_normal((2, side, side))
    smooth, angles = ndimage.gaussian_filter(white, (0, 2, 2), mode="wrap"), 0.02 * np.arange(frames)
    np.save("u.npy", 1 + np.tensordot(np.column_stack([np.cos(angles), np.sin(angles)]), smooth, 1))


LONG = f"{PAIR} --support 100"
FIELDS = "fields u.npy --operator aggregation --support 12 --outside periodic"
# What is counted, its smaller number, what makes such data, and the calls by their names.
CASES: list[tuple[str, int, Callable[[int], None], dict[str, str]]] = [
    (
        "rows",
        10_000,
        records,
        {
            "learn": f"learn {PAIR}",
            "learn --nonlinear": "learn --input u.npy --response bent.npy --nonlinear",
            "learn --family poisson": "learn --input u.npy --response counts.npy --family poisson",
            "learn --instrument": f"learn {LONG} --instrument wanted.npy",
            "learn --sign positive": f"learn {PAIR} --sign positive",
            "learn --surface": f"learn {LONG} --surface u=0",
            "learn --contributions": f"learn {PAIR} --contributions parts.csv",
        },
    ),
    (
        "rows",
        10**6,
        records,
        {
            "learn": f"learn {PAIR}",
            "learn --support 100": f"learn {LONG} --save model.json",
            "predict": "predict model.json --input u.npy --out predicted.npy",
            "fit": f"fit {LONG}",
            "summarize --for learn": f"summarize --for learn {LONG} --out sums.part",
        },
    ),
    ("runs", 20, panel, {"learn --by": "learn panel.csv --by shop --input discount --response sales"}),
    ("rows", 2000, decay, {"invert": "invert decay.csv --model decay"}),
    ("frames", 50, lambda frames: liquid(10, frames), {"particles": "particles liquid.dump --support 2.5"}),
    (
        "atoms",
        1000,
        lambda atoms: liquid(round(atoms ** (1 / 3)), 50),
        {"particles": "particles liquid.dump --support 2.5"},
    ),
    ("frames", 100, lambda frames: patterns(128, frames), {"fields": FIELDS}),
]


def print_growth() -> None:
    """The particles need LAMMPS's `lmp`."""
    print(
        "\n| command | 1× is | time | memory | time at 10× | memory at 10× | ratio |\n|---|---|---|---|---|---|---|"
    )
    for unit, count, make, calls in CASES:
        if "particles" in calls and not shutil.which("lmp"):
            continue
        runs = []
        for size in (count, 10 * count):
            make(size)
            runs.append([ours(line) for line in calls.values()])
        for name, small, large in zip(calls, *runs, strict=True):
            cells = " | ".join(f"{run.seconds:.2g} s | {run.megabytes:.0f} MB" for run in (small, large))
            print(
                f"| `{name}` | {count:,} {unit} | {cells} | {large.seconds / small.seconds:.1f} |", flush=True
            )
