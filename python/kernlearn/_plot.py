"""Kernels in matplotlib."""

import math
from collections.abc import Sequence
from typing import Any

from ._errors import extra
from ._kernel import Kernel

MOST_IN_FULL = 6


def _draw(axes: Any, x: Any, middle: Any, lower: Any, upper: Any, labels: tuple[str, str]) -> None:
    (line,) = axes.plot(x, middle)
    if lower is not None:
        axes.fill_between(x, lower, upper, color=line.get_color(), alpha=0.25, linewidth=0)
    axes.set(xlabel=labels[0], ylabel=labels[1])


def _kernel(axes: Any, kernel: Kernel) -> None:
    axes.axhline(0, color="0.8", linewidth=0.8)
    _draw(axes, kernel.nodes, kernel.phi, kernel.lower, kernel.upper, ("lag", "φ"))
    # A name is text, even with dollar signs in it.
    axes.set_title(f"{kernel.input} → {kernel.response}", parse_math=False)


def plot(kernels: Sequence[Any], ax: Any) -> Any:
    pyplot = extra("matplotlib.pyplot")
    if ax is not None:
        for kernel in kernels:
            _kernel(ax, kernel)
            ax.lines[-1].set_label(f"{kernel.input} → {kernel.response}".replace("$", r"\$"))
        if len(kernels) > 1:
            ax.set_title("")
            ax.legend()
        return ax.figure
    is_full = len(kernels) <= MOST_IN_FULL and all(
        hasattr(it, "step_response") and it.operator == "integral" for it in kernels
    )
    width = 3 if is_full else min(len(kernels), 4)
    height = len(kernels) if is_full else math.ceil(len(kernels) / width)
    figure, grid = pyplot.subplots(
        height, width, figsize=(max(4 * width, 6), 3 * height), squeeze=False, layout="constrained"
    )
    for axes, kernel in zip(grid[:, 0] if is_full else grid.flat, kernels, strict=False):
        _kernel(axes, kernel)
    for axes in [] if is_full else grid.flat[len(kernels) :]:
        axes.remove()
    for (_, steps, waves), kernel in zip(grid, kernels, strict=True) if is_full else []:
        _draw(
            steps,
            kernel.nodes,
            kernel.step_response,
            kernel.step_lower,
            kernel.step_upper,
            ("time since a step of 1", "step response"),
        )
        frequency, magnitude, deviation = (
            kernel.frequency_response[key] for key in ("frequency", "magnitude", "magnitude_std")
        )
        floor = 1e-3 * magnitude.max() or 1.0
        curves = ((magnitude + reach * deviation).clip(floor) for reach in (0, -1.96, 1.96))
        _draw(
            waves,
            frequency,
            next(curves),
            next(curves),
            next(curves),
            ("cycles per unit of time", "magnitude"),
        )
        waves.set(xscale="log", yscale="log")
    return figure


def plot_laws(laws: Sequence[Any], ax: Any) -> Any:
    """All are drawn on `ax`, if one is given."""
    variables = {"bond": "length", "angle": "angle", "dihedral": "dihedral angle", "external": "position"}
    each = [variables.get(law.kind, "distance") for law in laws]
    panels = dict.fromkeys(each, ax)
    if ax is None:
        size = (6.4 + 3 * (len(panels) - 1), 4.8)
        made = extra("matplotlib.pyplot").subplots(
            1, len(panels), squeeze=False, figsize=size, layout="constrained"
        )[1]
        panels = dict(zip(panels, made[0], strict=True))
    for own in set(panels.values()):
        own.axhline(0, color="0.8", linewidth=0.8)
    for law, variable in zip(laws, each, strict=True):
        own = panels[variable]
        _draw(own, law.nodes, law.phi, law.lower, law.upper, (variable, "φ"))
        own.lines[-1].set_label(law.name.replace("$", r"\$"))
        own.legend()
    return panels[each[0]].figure


def plot_distribution(kernel: Any, ax: Any) -> Any:
    """A surface is drawn as a heat map, through the middle of any third axis."""
    if kernel.phi.ndim > 1:
        plane = kernel.phi if kernel.phi.ndim == 2 else kernel.phi[len(kernel.phi) // 2]
        most = abs(plane).max() or 1.0
        mesh = ax.pcolormesh(kernel.axes[-1], kernel.axes[-2], plane, cmap="RdBu_r", vmin=-most, vmax=most)
        ax.set(xlabel=kernel.variables[-1], ylabel=kernel.variables[-2])
        ax.figure.colorbar(mesh, ax=ax, label="φ")
    elif hasattr(kernel, "axes"):
        _draw(ax, kernel.axes[0], kernel.phi, kernel.lower, kernel.upper, (kernel.variables[0], "φ"))
    else:
        _draw(ax, kernel.nodes, kernel.phi, kernel.lower, kernel.upper, (kernel.variable, "φ"))
        ax.set_xscale("log" if kernel.logarithmic else "linear")
    return ax.figure
