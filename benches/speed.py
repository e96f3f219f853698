"""Times whole processes of the command beside its peers. `speed.py COMMAND [CASE…]` prints the tables."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars
from growth import decay, liquid, patterns, print_growth
from peers import Array
from scipy import ndimage, signal
from scipy.io import wavfile
from timing import LIQUID, PAIR, Run, best, ours

PEERS = str(Path(__file__).resolve().with_name("peers.py"))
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


def show(case: str, own: Run, beside: str, other: Run) -> None:
    times = f"{own.seconds:.3g} s | {own.megabytes:.0f} MB | {beside} | {other.seconds:.3g} s"
    print(f"| {case} | {times} | {own.seconds / other.seconds:.2g} |", flush=True)


def race(case: str, line: str, beside: str, job: str) -> None:
    # The peer prints the time of its work, without Python's start.
    call = [sys.executable, "-B", PEERS, *job.split()]
    peer = min(float(subprocess.check_output(call, text=True).split()[-1]) for _ in range(3))
    show(case, ours(line), beside, Run(peer, 0, ""))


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


def slow_record(samples: int) -> None:
    """Saves an AR(1) input at 0.9 through exp(−s / 30), with 10 % of noise that is half AR(1) at 0.9 and half white."""
    u = signal.lfilter([1], [1, -0.9], random.standard_normal(samples))
    f = signal.oaconvolve(u, np.exp(-np.arange(201) / 30))[:samples]
    noise = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], random.standard_normal(samples))
    noise += random.standard_normal(samples)
    np.save("u.npy", u)
    np.save("f.npy", f + 0.1 * f.std() / noise.std() * noise)


def long() -> None:
    slow_record(10**7)
    case = "`learn`, 1e7 samples, 200 lags, correlated noise"
    show(case, ours(f"learn {PAIR} --support 200"), "`fit`", ours(f"fit {PAIR} --support 200"))


def wide() -> None:
    u = signal.lfilter([1], [1, -0.5], random.standard_normal((2000, 64)), axis=0)
    kernels = random.standard_normal(64) * np.exp(-np.arange(100)[:, None] / random.uniform(2, 20, 64))
    f = signal.oaconvolve(u, kernels, axes=0)[: len(u)].sum(axis=1)
    np.save("f.npy", f + 0.3 * f.std() * random.standard_normal(len(f)))
    runs = []
    for inputs in (64, 8):
        np.save("u.npy", u[:, :inputs])
        runs.append(ours(f"learn {PAIR}"))
    show("`learn`, 2,000 samples, 64 inputs", runs[0], "8 inputs", runs[1])

    record(2000, 124, kernel="decay")
    far, near = (ours(f"learn {PAIR} --support {support}") for support in (200_000, 1999))
    show("`learn`, 2,000 samples, a support of 200,000", far, "one of 1,999", near)


def winding() -> None:
    if "KERNLEARN_SHARED" in os.environ:
        file = Path(os.environ["KERNLEARN_SHARED"], "measured/winding/winding.dat")
        inputs = " ".join(f"--input {column}" for column in range(1, 6))
        first, second = (ours(f"learn {file} {inputs} --response {column}") for column in (6, 7))
        show("`learn`, the winding process, first tension", first, "the second", second)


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
    liquid(10, 200)
    Path("top.xml").write_text(TOPOLOGY)
    Path("options.xml").write_text(MATCHING)
    first, votca = (
        ours("particles liquid.dump --support 2.5"),
        "csg_fmatch --top top.xml --trj liquid.dump --options options.xml --no-map",
    )
    show("`particles`, 1,000 × 200 frames", first, "VOTCA's `csg_fmatch`", best(*votca.split()))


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
    patterns(256, 200)
    line = "--operator aggregation --support 12 --outside periodic"
    race(
        "`fields`, aggregation, 256 × 256 × 200",
        f"fields u.npy {line}",
        "one choice of bumps in NumPy",
        "aggregation u.npy",
    )


def inverse() -> None:
    decay(2000)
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
    wide,
    winding,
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
        if "growth" in sys.argv[2:] or not sys.argv[2:]:
            print_growth()
