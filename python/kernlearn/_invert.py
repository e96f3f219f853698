"""`invert`."""

from time import perf_counter
from typing import Any

import numpy as np

from . import _native
from ._data import count, named
from ._errors import DataError, OptionError, warn
from ._inverted import Inverted
from ._tables import Array, flat, floats, plain


def invert(
    at: Any,
    values: Any = None,
    *,
    model: str | None = None,
    matrix: Any = None,
    nodes: Any = None,
    support: Any = None,
    sigma: Any = None,
    sign: str | None = None,
    intercept: bool | None = None,
    threads: int | None = None,
) -> Inverted:
    """Solves f(x) = ∫ K(x, s) φ(s) ds for φ, with its band, its area, its mean and its peaks.

    Parameters
    ----------
    at, values
        The places x, and the values of f there. Those may be complex, or have a column for each of G′ and G″, or for the
        correlation of each block. One table may stand for both, with σ as a further column. Beside a matrix, f alone will do.
    model
        "decay", "impedance", "moduli", "scattering", "dipolar" or "memory".
    matrix
        In place of a model: K's values, with a row for each x and a column for each node; or a function `K(x, s)` of a column and a
        row. Either may be complex.
    nodes, support
        The increasing nodes s, or else a tuple of their start and end. By default a model takes what its data can tell of.
    sigma
        The standard deviation at each x, up to a factor.
    sign
        "any", "positive" or "negative". By default φ is positive, but for a memory kernel and for a matrix.
    intercept
        Whether to fit a constant. By default a model has its own, and a matrix has none.
    threads
        The most threads to use.

    Raises
    ------
    DataError, OptionError
        Both are a `ValueError`. A doubtful result gives a `KernlearnWarning`.
    """
    started = perf_counter()
    columns = _columns(at, "at") + ([] if values is None else _columns(values, "values"))
    ends = None if support is None else flat(support, "support").tolist()
    if ends is not None and len(ends) not in (1, 2):
        raise OptionError(f"support= takes an end, or a start and an end, not {support!r}")
    choices = {
        "model": named(model, "model"),
        "columns": [own.tolist() for own in columns],
        "is_table": values is None,
        "sigma": None
        if sigma is None
        else (flat(sigma, "sigma").tolist() * (len(columns[0]) if np.ndim(sigma) == 0 else 1)),
        "nodes": None if nodes is None else flat(nodes, "nodes").tolist(),
        "support": ends and [0.0, *ends][-2:],
        "sign": named(sign, "sign"),
        "intercept": None if intercept is None else bool(intercept),
        "threads": count(threads, "threads") or 0,
    }
    if callable(matrix):
        if len(columns) < 2:
            raise OptionError("a function K needs the places x, and then the values of f")
        own = np.array(_native.nodes_of(choices))
        choices |= {"nodes": own.tolist(), "support": None}
        matrix = np.broadcast_to(matrix(columns[0][:, None], own[None, :]), (len(columns[0]), len(own)))
    result = Inverted(_native.invert(choices, _stacked(matrix)), perf_counter() - started)
    warn(result.warnings)
    return result


def _parts(data: Any, name: str) -> list[Array]:
    """The real part, and any imaginary one."""
    is_complex = np.iscomplexobj(data) if hasattr(data, "dtype") or isinstance(data, list | tuple) else False
    parts = [plain(data).real, plain(data).imag] if is_complex else [data]
    return [np.asarray(floats(part, name), float) for part in parts]


def _columns(data: Any, name: str) -> list[Array]:
    parts = _parts(data, name)
    if parts[0].ndim not in (1, 2):
        raise DataError(f"{name} must be a vector or a table, and not have the shape {parts[0].shape}")
    return [column for part in parts for column in np.atleast_2d(part.T)]


def _stacked(matrix: Any) -> Array | None:
    if matrix is None:
        return None
    parts = _parts(matrix, "matrix")
    if parts[0].ndim != 2:
        raise DataError(f"the matrix must have two dimensions, and not the shape {parts[0].shape}")
    return np.vstack(parts)
