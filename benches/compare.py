"""Times the command beside the NumPy peer on the same data, and prints the ratios."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import peer
from peer import Array, Records
from scipy import signal


@dataclass
class Run:
    phi: Array
    seconds: float
    megabytes: float = 0.0


def fit(command: str, folder: Path, options: str, whole_process: bool) -> Run:
    # GNU time gives the command's own peak; a child of this process would inherit this one's.
    call = ["time", "-f", "%M", command, "fit", "--quadrature", "right", "--json", *options.split()]
    started = time.perf_counter()
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True, check=True)
    elapsed, result = time.perf_counter() - started, json.loads(done.stdout)
    kibibytes = int(done.stderr.split()[-1])
    return Run(np.array(result["phi"]), elapsed if whole_process else result["seconds"], kibibytes * 1024e-6)


def timed(work: Callable[[], Array]) -> Run:
    started = time.perf_counter()
    return Run(work(), time.perf_counter() - started)


def best(run: Callable[[], Run]) -> Run:
    """The fastest of up to 21 runs, or of as many as three seconds allow."""
    runs = [run()]
    while len(runs) < 21 and sum(it.seconds for it in runs) < 3:
        runs.append(run())
    # Lets the threads of BLAS stop spinning before the other side starts.
    time.sleep(0.3)
    return Run(runs[0].phi, min(it.seconds for it in runs), max(it.megabytes for it in runs))


def distance(found: Array, expected: Array) -> float:
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def show(case: str, ours: Run, theirs: Run) -> None:
    times = f"{theirs.seconds:.3g} s | {ours.seconds:.3g} s | {theirs.seconds / ours.seconds:.1f}"
    print(
        f"| {case} | {times} | {ours.megabytes:.0f} MB | {distance(ours.phi, theirs.phi):.0e} |", flush=True
    )


def save(folder: Path, data: Records) -> str:
    """Writes .npy files, and returns the options that read them."""
    for name, values in {"u": data.u, "du": data.du, "f": data.f}.items():
        np.save(folder / f"{name}.npy", values)
    derivative = " --derivative du.npy" if data.operator == "aggregation" else ""
    return f"--operator {data.operator} --input u.npy --response f.npy{derivative}"


def long_record(operator: str, samples: int, nodes: int) -> tuple[Records, Array]:
    """An AR(1) input through a decaying, oscillating kernel, with 10 % noise."""
    random = np.random.default_rng(0)
    u = signal.lfilter([1], [1, -0.5], random.standard_normal(samples))
    du, s = np.gradient(u), np.arange(nodes + 1) / nodes
    phi = np.exp(-5 * s) * np.sin(6 * np.pi * s)

    def spread(values: Array, sign: int) -> Array:
        """The sum of phi(s) (values(x - s) + sign values(x + s))."""
        result: Array = signal.oaconvolve(values, np.append(sign * phi[:0:-1], phi), "same")
        return result

    if operator == "aggregation":
        f = u * spread(du, -1) + du * spread(u, -1)
    else:
        f = spread(u, 0) if operator == "integral" else spread(u, 1) - 2 * phi.sum() * u
    f += 0.1 * f.std() * random.standard_normal(samples)
    return Records(operator, u[None], du[None], f[None]), phi[1:]


def paper_size(command: str, folder: Path, operator: str) -> None:
    subprocess.run([command, "simulate", operator, "--out", folder], capture_output=True, check=True)
    names = ("u", "du" if operator == "aggregation" else "u", "f")
    data = Records(operator, *(np.loadtxt(folder / f"{name}.csv", delimiter=",") for name in names))
    options = f"{save(folder, data)} --step 0.005 --support 1"
    theirs = best(lambda: timed(lambda: peer.tikhonov(data, 200, 0.005)))
    show(f"{operator}, the paper's size", best(lambda: fit(command, folder, options, False)), theirs)
    ensemble = best(lambda: fit(command, folder, f"{options} --regularizer ensemble", False))
    print(
        f"| the same, ensemble | | {ensemble.seconds:.3g} s | {theirs.seconds / ensemble.seconds:.2f} | | |"
    )


def long_data(command: str, folder: Path, operator: str, samples: int, nodes: int) -> None:
    data, _ = long_record(operator, samples, nodes)
    options = f"{save(folder, data)} --support {nodes}"
    theirs = best(lambda: timed(lambda: peer.tikhonov(data, nodes, 1.0)))
    ours = best(lambda: fit(command, folder, options, True))
    show(f"{operator}, {samples:,} samples, {nodes:,} nodes", ours, theirs)


def long_kernel(command: str, folder: Path) -> None:
    data, truth = long_record("integral", 10**6, 50_000)
    options = f"{save(folder, data)} --support 50000"
    theirs = best(lambda: timed(lambda: peer.iterative(data, 50_000, 30)))
    ours = best(lambda: fit(command, folder, f"{options} --solver iterative --iterations 30", True))
    show("integral, 1,000,000 samples, 50,000 nodes, 30 steps", ours, theirs)
    hybrid = best(lambda: fit(command, folder, options, True))
    case = f"the same, default hybrid (error {distance(hybrid.phi, truth):.3f})"
    print(f"| {case} | | {hybrid.seconds:.3g} s | | {hybrid.megabytes:.0f} MB | |")


def long_text(command: str, folder: Path) -> None:
    data, _ = long_record("integral", 4 * 10**6, 200)
    np.savetxt(folder / "long.csv", np.vstack([data.u, data.f]).T, "%.9g", ",")
    ours = best(lambda: fit(command, folder, "--input long.csv:1 --response long.csv:2 --support 200", True))
    print(f"| integral, 4,000,000 samples in CSV | | {ours.seconds:.3g} s | | {ours.megabytes:.0f} MB | |")


def main(command: str) -> None:
    print("| case | NumPy | kernlearn | ratio | peak memory | difference in φ |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for operator in ("integral", "nonlocal", "aggregation"):
            paper_size(command, folder, operator)
        long_data(command, folder, "integral", 10**7, 200)
        long_data(command, folder, "integral", 10**6, 1000)
        long_data(command, folder, "nonlocal", 10**7, 200)
        long_data(command, folder, "aggregation", 10**6, 200)
        long_kernel(command, folder)
        long_text(command, folder)


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
