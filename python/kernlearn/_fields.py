"""Fields as the native part reads them, a frame at a time, and the steps that xarray's coordinates give."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _clock, _native
from ._clock import SECOND, Clock
from ._errors import DataError
from ._tables import Array, flat, plain, sized


def _axes(field: Any, transpose: bool) -> list[Any]:
    """The dimensions of xarray's field, with that of the frames first: the one that is named or typed as time, if one is."""
    names = list(getattr(field, "dims", ()))
    timed = [name for name in names if str(name).lower() in ("time", "t", "frame")]
    timed += [
        name for name in names if name in field.indexes and plain(field.indexes[name]).dtype.kind in "Mm"
    ]
    first = timed[:1] or (names[-1:] if transpose else names[:1])
    return first + [name for name in names if name not in first]


def movie(field: Any, transpose: bool = False) -> tuple[list[int], Callable[[int], Array]]:
    axes = _axes(field, transpose)
    array = sized(field.transpose(*axes) if axes else field, "the field")
    array = array[None] if array.ndim == 1 else np.moveaxis(array, -1, 0) if transpose and not axes else array
    return list(array.shape), lambda index: flat(array[index], "the field")


def _step(name: Any, clock: Clock, keyword: str) -> float:
    """Days with a zone are even on the wall, and hours in UTC."""
    if len(clock.values) < 2:
        return 1.0
    for values in [clock.values] + ([] if clock.zones is None else [clock.values + clock.zones]):
        step, is_even = _native.step_of(np.abs(values - values[0]))
        if step and is_even:
            return step
    raise DataError(f"the coordinate {name} isn't evenly spaced; interpolate the field, or give {keyword}=")


def _coordinate(field: Any, name: Any) -> Clock:
    if name not in field.indexes:
        return Clock(np.empty(0), "numbers")
    index = field.indexes[name]
    is_number = plain(index).dtype.kind in "iuf"
    return Clock(flat(index, str(name)), "numbers") if is_number else _clock.read([(str(name), index)])


def cell_steps(field: Any, transpose: bool) -> list[float]:
    axes = _axes(field, transpose)
    return [_step(name, _coordinate(field, name), "step") for name in axes[1:] or axes] or [1.0]


def frame_step(field: Any, transpose: bool, given: Any) -> float:
    """Dates count in days and durations in seconds, and so does a duration that is `given` beside them."""
    axes = _axes(field, transpose)
    needs_clock = len(axes) > 1 and (given is None or _clock.is_duration(given))
    clock = _coordinate(field, axes[0]) if needs_clock else Clock(np.empty(0), "numbers")
    if given is None:
        return _step(axes[:1] and axes[0], clock, "frame_step")
    return _clock.length(given, SECOND if clock.unit is None else clock.unit, "frame_step")
