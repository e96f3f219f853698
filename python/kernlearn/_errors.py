"""Exceptions and warnings."""

import importlib
import sys
import warnings
from collections.abc import Iterable
from typing import Any


class KernlearnError(Exception):
    """Any error of kernlearn's."""


class DataError(KernlearnError, ValueError):
    """The data can't be used as they are."""


class OptionError(KernlearnError, ValueError):
    """A keyword has a wrong value, or doesn't go with another."""


class FormatError(KernlearnError, ValueError):
    """A saved file is damaged, is something else, or comes from a later release."""


class KernlearnWarning(UserWarning):
    """A reason to doubt a result."""


def warn(messages: Iterable[str]) -> None:
    """Blames the first caller outside the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, KernlearnWarning, stacklevel=level)


def extra(module: str) -> Any:
    """An optional dependency."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        raise ImportError(f"this needs {name}; install it with: pip install 'kernlearn[{name}]'") from error
