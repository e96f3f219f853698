"""What `invert` hands back. The attributes are the keys of the command's JSON."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._errors import extra
from ._kernel import picked
from ._native import Found
from ._page import Page
from ._plot import plot_distribution
from ._surface import Surface
from ._tables import Array


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """φ as an inversion found it. Each `_std` is a standard deviation under the posterior."""

    variable: str
    logarithmic: bool
    """Whether the nodes grow by a ratio. The mean is then the geometric one."""
    nodes: Array
    weights: Array
    """For a distribution over ln τ, the steps of ln τ."""
    phi: Array
    lower: Array
    """With `upper`, the 95 % band."""
    upper: Array
    area: float
    area_std: float
    mean: float | None
    mean_std: float | None
    peaks: list[dict[str, float]]
    """Each with its place, place_std, area and area_std."""
    draws: Array
    """Of phi from the posterior, one in each row."""

    def __repr__(self) -> str:
        return (
            f"<distribution on {len(self.nodes)} nodes of {self.variable}, with an area of {self.area:.4g}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class InvertedResponse:
    """How well an inversion fits."""

    rows: int
    noise_std: float
    fit_percent: float
    controls: list[dict[str, Any]]
    """What was fitted beside φ or derived from it, each with its name, coefficient and std."""
    decisions: list[dict[str, Any]]
    predicted: Array | None
    """At each row. Imaginary parts follow all real ones."""


class Inverted(Page):
    """The result of `invert`, or of an anisotropic field. It prints a summary, and shows its report in a notebook."""

    kernels: list[Distribution]
    surfaces: list[Surface]
    responses: list[InvertedResponse]
    notes: list[str]

    def __init__(self, found: Found, seconds: float) -> None:
        super().__init__(found, seconds)
        keys, draws = json.loads(found.json()), np.array(json.loads(found.model()), float)
        self.kernels = [
            Distribution(**picked(Distribution, own | {"draws": draws})) for own in keys.get("kernels", [])
        ]
        self.surfaces = [Surface._of(own) for own in keys.get("surfaces", [])]
        (response,), self.notes = keys["responses"], keys["notes"]
        if response["predicted"] is not None:
            response["predicted"] = np.array(response["predicted"], float)
        self.responses = [InvertedResponse(**picked(InvertedResponse, response))]

    @property
    def kernel(self) -> Any:
        """The one distribution, or the one surface."""
        return [*self.kernels, *self.surfaces][0]

    @property
    def controls(self) -> dict[str, tuple[float, float]]:
        """By name, each control's value and its standard deviation."""
        return {own["name"]: (own["coefficient"], own["std"]) for own in self.responses[0].controls}

    def plot(self, ax: Any = None) -> Any:
        """Draws φ in matplotlib, and returns the figure."""
        ax = ax or extra("matplotlib.pyplot").subplots(layout="constrained")[1]
        return plot_distribution(self.kernel, ax)
