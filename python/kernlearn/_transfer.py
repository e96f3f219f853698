"""A kernel's transfer function, for SciPy and python-control."""

from typing import Any

import numpy as np

from ._errors import DataError, extra


def _polynomials(kernel: Any) -> tuple[Any, Any]:
    """In falling powers of z, as both packages take them."""
    if kernel.transfer_function is None:
        raise DataError(
            f"no transfer function of low order fits the kernel of {kernel.input}; filter with its taps"
        )
    numerator, denominator = (kernel.transfer_function[key] for key in ("numerator", "denominator"))
    size = max(len(numerator), len(denominator))
    numerator, denominator = (np.pad(own, (0, size - len(own))) for own in (numerator, denominator))
    return np.trim_zeros(numerator, "f"), denominator


def to_scipy(kernel: Any) -> Any:
    return extra("scipy.signal").TransferFunction(*_polynomials(kernel), dt=kernel.step)


def to_control(kernel: Any) -> Any:
    return extra("control").TransferFunction(*_polynomials(kernel), kernel.step)
