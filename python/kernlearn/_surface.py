"""A kernel of several variables."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ._tables import Array


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A kernel on the product of some axes. `phi`, `lower` and `upper` have one dimension for each."""

    name: str
    variables: list[str]
    axes: list[Array]
    phi: Array
    lower: Array
    """With `upper`, the 95 % band."""
    upper: Array
    total: Array
    """The integral over all variables but the first, at each node of that."""
    total_std: Array

    @classmethod
    def _of(cls, keys: dict[str, Any]) -> Self:
        arrays = {key: np.array(keys[key], float) for key in ("phi", "lower", "upper", "total", "total_std")}
        return cls(
            keys["name"], keys["variables"], [np.array(axis, float) for axis in keys["axes"]], **arrays
        )

    def __repr__(self) -> str:
        return f"<surface {self.name} of {' by '.join(self.variables)}, with the shape {self.phi.shape}>"
