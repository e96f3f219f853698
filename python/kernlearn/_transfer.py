"""A kernel's transfer function, for SciPy and python-control."""

from functools import cache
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


@cache
def _faint_kind() -> Any:
    """SciPy drops a numerator's first coefficients if they are under 1e-14, and again in each conversion."""
    signal = extra("scipy.signal")

    class FaintTransferFunction(type(signal.TransferFunction(1, 1, dt=1))):  # type: ignore[misc]
        def _converted(self, form: str) -> tuple[Any, float]:
            scale = np.abs(self.num).max()
            return getattr(signal.TransferFunction(self.num / scale, self.den, dt=self.dt), form)(), scale

        def to_ss(self) -> Any:
            own, scale = self._converted("to_ss")
            return signal.StateSpace(own.A, own.B, scale * own.C, scale * own.D, dt=self.dt)

        def to_zpk(self) -> Any:
            own, scale = self._converted("to_zpk")
            return signal.ZerosPolesGain(own.zeros, own.poles, scale * own.gain, dt=self.dt)

        def __reduce__(self) -> Any:
            return _faint, (self.num, self.den, self.dt)

    return FaintTransferFunction


def _faint(numerator: Any, denominator: Any, step: float) -> Any:
    system = _faint_kind()(1, denominator, dt=step)
    system.num = numerator
    return system


def to_scipy(kernel: Any) -> Any:
    numerator, denominator = _polynomials(kernel)
    if len(numerator) and abs(numerator[0]) < 1e-13:
        return _faint(numerator, denominator, kernel.step)
    return extra("scipy.signal").TransferFunction(numerator, denominator, dt=kernel.step)


def to_control(kernel: Any) -> Any:
    return extra("control").TransferFunction(*_polynomials(kernel), kernel.step)
