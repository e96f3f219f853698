"""One line of progress, on a terminal or in a notebook, for work that takes over a second."""

import sys

_shown = [False]


def show(stage: str, done: int, total: int) -> None:
    if sys.stderr and ("ipykernel" in sys.modules or sys.stderr.isatty()):
        print(f"\r{stage:>13} {100 * done / max(total, 1):3.0f} %", end="", file=sys.stderr, flush=True)
        _shown[0] = True


def clear() -> None:
    if _shown[0]:
        print("\r" + " " * 20 + "\r", end="", file=sys.stderr, flush=True)
        _shown[0] = False
