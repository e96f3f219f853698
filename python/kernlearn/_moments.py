"""Sums of data, which add and save."""

from pathlib import Path
from typing import Literal

from . import _files, _native


class Moments:
    """What `summarize` keeps of some data, in a size that doesn't grow with their length.

    They add with `+` or `sum`, in any order, and go to `fit` or `learn` in place of the data.
    """

    rows: int
    dropped_rows: int
    inputs: list[str]

    def __init__(self, file: bytes) -> None:
        """From the contents of a moment file."""
        self._file = file
        self._description, self.inputs, (self.rows, self.dropped_rows) = _native.describe_moments(file)

    @classmethod
    def load(cls, path: _files.PathLike) -> "Moments":
        """Reads what `save`, or the command's `summarize` or `merge`, wrote."""
        return cls(Path(path).read_bytes())

    def save(self, path: _files.PathLike) -> None:
        """Writes the command's moment file."""
        _files.write(path, self._file)

    def __bytes__(self) -> bytes:
        return self._file

    def __add__(self, other: "Moments") -> "Moments":
        return (
            Moments(_native.merge([self._file, other._file]))
            if isinstance(other, Moments)
            else NotImplemented
        )

    def __radd__(self, other: Literal[0]) -> "Moments":
        return self if other == 0 else NotImplemented

    def __repr__(self) -> str:
        return f"<moments of {self.rows} rows: {self._description}>"
