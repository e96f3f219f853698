"""A kernel and its band."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ._tables import Array


def picked(kind: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """The keys that are fields of the dataclass `kind`, with lists of floats as arrays."""
    return {field.name: plain(keys[field.name]) for field in fields(kind)}


def plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: plain(own) for key, own in value.items()}
    return np.array(value) if isinstance(value, list) and value and isinstance(value[0], float) else value


@dataclass(frozen=True, eq=False, repr=False)
class Kernel:
    """The kernel from one input to one response. The response is Σ weights · phi · g."""

    input: str
    response: str
    operator: str
    step: float | None
    """The spacing of the input's samples."""
    nodes: Array
    """For a convolution, the lags, in units of time."""
    weights: Array
    phi: Array
    lower: Array | None
    """With `upper`, the 95 % band."""
    upper: Array | None

    @classmethod
    def _of(cls, keys: dict[str, Any]) -> Self:
        return cls(**picked(cls, keys))

    @property
    def gain(self) -> float:
        """The sum of the taps: the response to a constant input of 1."""
        return float(self.weights @ self.phi)

    @property
    def taps(self) -> Array:
        """The coefficients for `scipy.signal.lfilter(taps, 1, u)`, from lag 0 on.

        With negative lags they start at the first, and the filter's output is late by as much.
        """
        taps, lags = self.weights * self.phi, self.nodes / (self.step or 1.0)
        if self.operator != "integral" or not np.allclose(lags, lags.round(), rtol=0, atol=1e-4):
            return taps
        return np.bincount((lags.round() - min(lags[0].round(), 0)).astype(int), taps).astype(float)

    def __repr__(self) -> str:
        return f"<kernel from {self.input} to {self.response}: {len(self.nodes)} nodes on [{self.nodes[0]:g}, {self.nodes[-1]:g}], gain {self.gain:.4g}>"
