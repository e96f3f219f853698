"""Times whole processes of the command beside its peers. `speed.py COMMAND [CASE…]` prints a table."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars
from peers import Array
from scipy import ndimage, signal
from scipy.io import wavfile

COMMAND = str(Path(sys.argv[1]).resolve())
PEERS = str(Path(__file__).resolve().with_name("peers.py"))
PAIR = "--input u.npy --response f.npy"
LIQUID = """lattice sc 0.7
region box block 0 {side} 0 {side} 0 {side}
create_box 1 box
create_atoms 1 box
mass 1 1
pair_style lj/cut 2.5
pair_coeff 1 1 1 1
velocity all create 3 1
fix all all nve
run 200
dump out all custom 2 {name}.dump id type x y z fx fy fz
run {steps}
"""
TOPOLOGY = """<topology><molecules><molecule name="A" nmols="1000" nbeads="1">
<bead name="A" type="A" mass="1" q="0"/></molecule></molecules></topology>"""
# VOTCA takes a dump's lengths for ångströms, and its options in nanometres.
MATCHING = """<cg><fmatch><frames_per_block>10</frames_per_block><constrainedLS>true</constrainedLS></fmatch>
<non-bonded><name>A-A</name><type1>A</type1><type2>A</type2>
<fmatch><min>0.092</min><max>0.25</max><step>0.004</step><out_step>0.001</out_step></fmatch></non-bonded></cg>"""
KERNELS: dict[str, Callable[[Array], Array]] = {
    "ringing": lambda s: np.exp(-5 * s) * np.sin(6 * np.pi * s),
    "decay": lambda s: np.exp(-6 * s),
    "box": lambda s: (abs(s - 0.4) < 0.2).astype(float),
}
random = np.random.default_rng(0)


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str


def best(*call: str) -> Run:
    """The fastest of up to nine runs, or of as many as six seconds allow."""
    runs: list[Run] = []
    while len(runs) < 9 and sum(run.seconds for run in runs) < 6:
        started = time.perf_counter()
        # GNU time gives the command's own peak; a child of this process would inherit this one's.
        done = subprocess.run(["time", "-f", "%M", *call], capture_output=True, text=True, check=True)
        runs.append(Run(time.perf_counter() - started, int(done.stderr.split()[-1]) * 1024e-6, done.stdout))
    return min(runs, key=lambda run: run.seconds)


def ours(line: str) -> Run:
    return best(COMMAND, *line.split())


def show(case: str, own: Run, beside: str, other: Run) -> None:
    times = f"{own.seconds:.3g} s | {own.megabytes:.0f} MB | {beside} | {other.seconds:.3g} s"
    print(f"| {case} | {times} | {own.seconds / other.seconds:.2g} |", flush=True)


def race(case: str, line: str, beside: str, job: str) -> None:
    peer = best(sys.executable, "-B", PEERS, *job.split())
    # The peer prints the time of its work, without Python's start.
    show(case, ours(line), beside, Run(float(peer.output.split()[-1]), peer.megabytes, ""))


def record(samples: int, taps: int, colour: float = 0.0, kernel: str = "ringing") -> tuple[Array, Array]:
    """Saves an AR(1) input and its response through a kernel, with 10 % AR(1) noise."""
    s = np.linspace(0, 1, taps + 1)
    u = signal.lfilter([1], [1, -0.5], random.standard_normal(samples))
    f = signal.oaconvolve(u, KERNELS[kernel](s))[:samples]
    f += (
        0.1
        * f.std()
        * np.sqrt(1 - colour**2)
        * signal.lfilter([1], [1, -colour], random.standard_normal(samples))
    )
    np.save("u.npy", u)
    np.save("f.npy", f)
    return u, f


def short() -> None:
    for kernel in KERNELS:
        record(500, 124, kernel=kernel)
        case = f"`learn`, 500 samples, 125 taps, a {kernel}"
        race(case, f"learn {PAIR} --support 124", "DC in NumPy", "dc u.npy f.npy")


def well() -> None:
    if "KERNLEARN_SHARED" in os.environ:
        folder = Path(os.environ["KERNLEARN_SHARED"], "measured/groundwater")
        rain, evaporation, head = (folder / f"{name}_nb1.csv" for name in ("rain", "evap", "head"))
        line = f"learn --input {rain} --input {evaporation} --response {head}"
        race("`learn`, the well's three files", line, "Pastas", f"pastas {rain} {evaporation} {head}")
        race(
            "the same with `--nonlinear`",
            f"{line} --nonlinear",
            "its `FlexModel`",
            f"flex {rain} {evaporation} {head}",
        )


def river() -> None:
    if "KERNLEARN_SHARED" in os.environ:
        (whole,) = Path(os.environ["KERNLEARN_SHARED"], "measured/snowy_river").glob("*.csv")
        Path("first.csv").write_text("\n".join(whole.read_text().splitlines()[:8341]))
        first, rest = (ours(f"learn {file} --input RAIM --response OBS_RUN") for file in ("first.csv", whole))
        show("`learn`, a river's first 8,340 days", first, "all 12,510", rest)


def channels() -> None:
    u = signal.lfilter([1], [1, -0.5], random.standard_normal((200_000, 8)), axis=0)
    s = np.arange(64)[:, None]
    kernels = (
        random.standard_normal((32, 1, 8))
        * np.exp(-s / 15)
        * np.sin(s * random.uniform(0.1, 0.5, (32, 1, 8)))
    )
    f = np.column_stack([signal.oaconvolve(u, kernel, axes=0)[: len(u)].sum(axis=1) for kernel in kernels])
    np.save("u.npy", u)
    np.save("f.npy", f + f.std(axis=0) * random.standard_normal(f.shape))
    case = "`learn`, 200,000 samples, 8 inputs, 32 responses, 64 lags"
    race(case, f"learn {PAIR} --support 63", "MNE, one penalty", "mne u.npy f.npy")


def long() -> None:
    for exponent in (7, 8):
        record(10**exponent, 200, colour=0.9)
        case = f"`learn`, 1e{exponent} samples, 200 lags, correlated noise"
        show(case, ours(f"learn {PAIR} --support 200"), "`fit`", ours(f"fit {PAIR} --support 200"))


def ensemble() -> None:
    for kernel in KERNELS:
        record(50_000, 1000, kernel=kernel)
        line = f"fit {PAIR} --support 1000"
        case = f"the ensemble, 1,000 nodes, a {kernel}"
        show(case, ours(f"{line} --regularizer ensemble"), "Tikhonov", ours(line))


def plain() -> None:
    record(10**7, 200)
    race("`fit`, 1e7 samples, 200 nodes", f"fit {PAIR} --support 200", "FFTs in NumPy", "fft u.npy f.npy")


def text() -> None:
    u, f = record(4 * 10**6, 200)
    polars.DataFrame({"u": u, "f": f}).write_csv("long.csv", float_precision=8)
    line = "fit --input long.csv:u --response long.csv:f --support 200"
    race("`fit`, a CSV of 4 million rows", line, "`polars.read_csv`", "polars long.csv")


def room() -> None:
    rate, low, high = 48_000, 20, 20_000
    sweep = 0.5 * signal.chirp(np.arange(6 * rate) / rate, low, 6, high, "logarithmic", phi=-90)
    truth = 0.003 * random.standard_normal(rate + 1) * 10 ** (-3 * np.arange(rate + 1) / rate)
    heard = signal.oaconvolve(sweep, truth)
    heard += 10 ** (-50 / 20) * heard.std() * random.standard_normal(len(heard))
    for name, sound in {"sweep.wav": sweep, "heard.wav": heard}.items():
        wavfile.write(name, rate, sound.astype(np.float32))
    options = "--input sweep.wav --response heard.wav --support 1 --outside zero --json"
    learned = ours(f"learn {options}")
    taps = np.array(json.loads(learned.output)["kernels"][0]["phi"]) / rate
    error, whole = (np.linalg.norm(np.fft.rfft(it)[low:high]) for it in (taps - truth, truth))
    case = f"`learn`, a room of 48,000 taps, {100 * error / whole:.1f} % off in the sweep's band"
    show(case, learned, "`fit --regularizer l2`", ours(f"fit {options} --regularizer l2"))


def particles() -> None:
    """It needs LAMMPS's `lmp` and VOTCA's `csg_fmatch`."""
    if not (shutil.which("lmp") and shutil.which("csg_fmatch")):
        return
    for name, side, frames in [("liquid", 10, 200), ("longer", 10, 2000), ("larger", 22, 200)]:
        Path("in").write_text(LIQUID.format(name=name, side=side, steps=2 * (frames - 1)))
        subprocess.run(["lmp", "-in", "in"], capture_output=True, check=True)
    Path("top.xml").write_text(TOPOLOGY)
    Path("options.xml").write_text(MATCHING)
    first, votca = (
        ours("particles liquid.dump --support 2.5"),
        "csg_fmatch --top top.xml --trj liquid.dump --options options.xml --no-map",
    )
    show("`particles`, 1,000 × 200 frames", first, "VOTCA's `csg_fmatch`", best(*votca.split()))
    show("ten times the frames", ours("particles longer.dump --support 2.5"), "the case above", first)
    show("10,648 particles", ours("particles larger.dump --support 2.5"), "the same case", first)


def species() -> None:
    """It needs LAMMPS's `lmp`."""
    if not shutil.which("lmp"):
        return
    script = LIQUID.format(name="one", side=10, steps=19 * 50).replace("custom 2", "custom 50")
    types = "".join(f"set atom {125 * own + 1}*{125 * own + 125} type {own + 1}\n" for own in range(8))
    pairs = "".join(
        f"pair_coeff {own + 1} {own + 1} {0.7 + 0.1 * own} {0.93 + 0.02 * own}\n" for own in range(8)
    )
    mixed = script.replace("create_box 1", "create_box 8").replace("mass 1 1\n", f"mass * 1\n{types}")
    mixed = (
        mixed.replace("pair_coeff 1 1 1 1\n", pairs).replace("run 200", "run 5000").replace("one.", "eight.")
    )
    for own in (script, mixed):
        Path("in").write_text(own)
        subprocess.run(["lmp", "-in", "in"], capture_output=True, check=True)
    for case, option in [
        ("`particles`, 8 species, 1,000 × 20 frames", "--support 2.5"),
        ("the same with no `--support`", ""),
    ]:
        show(
            case, ours(f"particles eight.dump {option}"), "one species", ours(f"particles one.dump {option}")
        )


def fields() -> None:
    """Two drifting patterns, since the time depends little on whether a law holds."""
    smooth = ndimage.gaussian_filter(random.standard_normal((2, 256, 256)), (0, 2, 2), mode="wrap")
    for name, frames in [("u.npy", 200), ("longer.npy", 2000)]:
        angles = 0.02 * np.arange(frames)
        np.save(name, 1 + np.tensordot(np.column_stack([np.cos(angles), np.sin(angles)]), smooth, 1))
    line = "--operator aggregation --support 12 --outside periodic"
    race(
        "`fields`, aggregation, 256 × 256 × 200",
        f"fields u.npy {line}",
        "one choice of bumps in NumPy",
        "aggregation u.npy",
    )
    show(
        "ten times the frames",
        ours(f"fields longer.npy {line}"),
        "the case above",
        ours(f"fields u.npy {line}"),
    )


def inverse() -> None:
    times, logarithms = np.linspace(0.001, 2, 2000), np.linspace(-7, 1, 200)
    peaks = np.exp(-(((logarithms + 4.5) / 0.5) ** 2)) + np.exp(-(((logarithms + 1.5) / 0.6) ** 2))
    decay = np.exp(-np.outer(times, np.exp(-logarithms))) @ peaks / peaks.sum()
    polars.DataFrame({"t": times, "f": decay + random.normal(0, 0.002, 2000)}).write_csv("decay.csv")
    line = "invert decay.csv --model decay"
    show("`invert`, 2,000 rows, 100 nodes", ours(line), "`--sign any`", ours(f"{line} --sign any"))

    y, x = np.mgrid[-15:16, -15:16]
    sharp = ndimage.gaussian_filter(random.standard_normal((512, 512)), 1)
    blurred = signal.fftconvolve(sharp, np.exp(-((x + y) ** 2) / 90 - (x - y) ** 2 / 20), "same")
    np.save("u.npy", sharp[None])
    np.save("f.npy", (blurred + random.normal(0, 0.02 * blurred.std(), blurred.shape))[None])
    line = "fields u.npy --response f.npy --operator integral --support 15"
    case = "`fields --anisotropic`, 31 × 31 from 512 × 512"
    show(case, ours(f"{line} --anisotropic"), "a radial kernel", ours(line))


CASES: list[Callable[[], None]] = [
    short,
    well,
    river,
    channels,
    long,
    ensemble,
    plain,
    text,
    room,
    particles,
    species,
    fields,
    inverse,
]

if __name__ == "__main__":
    print("| case | time | memory | beside | its time | ratio |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for case in CASES:
            if case.__name__ in sys.argv[2:] or not sys.argv[2:]:
                case()
