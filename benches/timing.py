"""Times whole processes of the command, which is the program's first argument."""

import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

COMMAND = str(Path(sys.argv[1]).resolve())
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


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str


def best(*call: str) -> Run:
    """The fastest of up to nine runs, or of as many as three seconds allow."""
    runs: list[Run] = []
    while len(runs) < 9 and sum(run.seconds for run in runs) < 3:
        started = time.perf_counter()
        # GNU time gives the command's own peak; a child of this process would inherit this one's.
        done = subprocess.run(["time", "-f", "%M", *call], capture_output=True, text=True, check=True)
        runs.append(Run(time.perf_counter() - started, int(done.stderr.split()[-1]) * 1024e-6, done.stdout))
    return min(runs, key=lambda run: run.seconds)


def ours(line: str) -> Run:
    return best(COMMAND, *line.split())
