"""The examples of Li and Lu's paper."""

from dataclasses import dataclass

import numpy as np

from . import _native
from ._data import count
from ._tables import Array


@dataclass(frozen=True, eq=False)
class Example:
    """Simulated data, with a record in each row, and the kernel that made them."""

    operator: str
    step: float
    u: Array
    f: Array
    derivative: Array | None
    """u′, for the aggregation operator."""
    nodes: Array
    """Those of `quadrature="right"` on the support from 0 to 1."""
    truth: Array
    noise_std: float


def simulate(
    example: str, *, records: int = 30, points: int = 200, nsr: float = 0.1, seed: int = 0
) -> Example:
    """Draws "integral", "nonlocal" or "aggregation", with so many `points` in a record and this ratio of noise to signal.

    >>> import kernlearn
    >>> data = kernlearn.simulate("nonlocal")
    >>> kernlearn.fit(data.u, data.f, operator=data.operator, step=data.step, support=1).phi.shape
    (200,)
    """
    count(records, "records"), count(points, "points"), count(seed, "seed", 0)
    rows, nodes, truth, noise_std = _native.simulate(example, records, points, nsr, seed)
    u, derivative, f = (np.array(own) for own in zip(*rows, strict=True))
    return Example(
        example, 1 / points, u, f, derivative if example == "aggregation" else None, nodes, truth, noise_std
    )
