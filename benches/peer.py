"""The same estimates in NumPy and SciPy, as fast as we can make them: the peer of the benchmark.

Both use the automatic kernel and a right Riemann sum over lags 1 to n.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Array = NDArray[np.float64]
ROWS_IN_A_BLOCK = 3000


@dataclass
class Records:
    """A record in each row. The response is centred on the input."""

    operator: str
    u: Array
    du: Array
    f: Array


def blocks(data: Records, nodes: int) -> Iterator[tuple[Array, Array]]:
    """Rows of g with their responses. The columns run from the longest lag to the shortest."""
    length = data.u.shape[1]
    margin = (length - data.f.shape[1]) // 2
    reach_ahead = 0 if data.operator == "integral" else nodes
    start, stop = max(margin, nodes), length - max(margin, reach_ahead)
    together = max(1, ROWS_IN_A_BLOCK // (stop - start))
    u, du = (np.lib.stride_tricks.sliding_window_view(it, nodes, axis=1) for it in (data.u, data.du))
    for first in range(0, len(data.u), together):
        records = slice(first, first + together)
        for low in range(start, stop, ROWS_IN_A_BLOCK):
            high = min(stop, low + ROWS_IN_A_BLOCK)
            here = (records, slice(low, high), None)
            behind = (records, slice(low - nodes, high - nodes))
            ahead = (records, slice(low + 1, high + 1), slice(None, None, -1))
            if data.operator == "integral":
                g = u[behind].copy()
            elif data.operator == "nonlocal":
                g = u[behind] + u[ahead]
                g -= 2 * data.u[here]
            else:
                g, other = du[behind] - du[ahead], u[behind] - u[ahead]
                g *= data.u[here]
                other *= data.du[here]
                g += other
            yield g.reshape(-1, nodes), data.f[records, low - margin : high - margin].ravel()


def tikhonov(data: Records, nodes: int, step: float) -> Array:
    """Blocked BLAS, one eigendecomposition, and modified GCV on a grid."""
    gram, cross, mass = np.zeros((nodes, nodes)), np.zeros(nodes), np.zeros(nodes)
    energy, rows, ones = 0.0, 0, np.ones(ROWS_IN_A_BLOCK)
    for g, f in blocks(data, nodes):
        gram += g.T @ g
        cross += f @ g
        mass += ones[: len(f)] @ np.abs(g, out=g)
        energy += float(f @ f)
        rows += len(f)
    mass = mass.clip(1e-3 * mass.max())
    scale = np.sqrt(mass.sum() / mass)
    nu, directions = np.linalg.eigh(scale[:, None] * gram * scale * (step**2 / rows))
    first = int(np.searchsorted(nu, nodes * np.finfo(np.float64).eps * nu[-1]))
    nu, directions = nu[first:], directions[:, first:]
    along = (scale * cross * step / rows) @ directions
    explained = rows * along**2 / nu
    kept = nu**2 / (nu**2 + np.geomspace(1e-6 * nu[0] ** 2, 1e2 * nu[-1] ** 2, 300)[:, None])
    score = ((1 - kept) ** 2 @ explained + energy - explained.sum()) / (rows - 1.4 * kept.sum(axis=1)) ** 2
    phi: Array = scale * (directions @ (kept[score.argmin()] * along / nu))
    return phi[::-1]


def iterative(data: Records, nodes: int, steps: int) -> Array:
    """Preconditioned conjugate gradients over FFT convolutions, whose iterates are LSQR's."""
    u, f = data.u[0], data.f[0].copy()
    size = fft.next_fast_len(len(u), real=True)
    transform = fft.rfft(u, size)
    conjugate = transform.conj()

    def adjoint(values: Array) -> Array:
        values[:nodes] = 0
        product: Array = fft.irfft(conjugate * fft.rfft(values, size), size)[1 : nodes + 1]
        return product

    def gram(phi: Array) -> Array:
        return adjoint(fft.irfft(transform * fft.rfft(np.append(0, phi), size), size)[: len(u)])

    running = np.append(0, np.abs(u).cumsum())
    mass = (running[len(u) - nodes : len(u)] - running[:nodes])[::-1]
    phi, residual, direction, previous = np.zeros(nodes), adjoint(f), np.zeros(nodes), 1.0
    for _ in range(steps):
        smoothed = gram(residual / mass) / mass
        square = float(residual @ smoothed)
        direction, previous = smoothed + square / previous * direction, square
        image = gram(direction)
        length = square / float(direction @ image)
        phi, residual = phi + length * direction, residual - length * image
    return phi
