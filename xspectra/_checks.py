"""Argument checks whose messages name the argument, the value and the way out."""

import inspect
import math
import os
import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray


def integer(name: str, value: Any, minimum: int, *, odd: bool = False) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    whole = int(value)
    if whole < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {whole}.")
    if odd and whole % 2 == 0:
        raise ValueError(f"{name} must be odd, got {whole}; use {whole - 1} or {whole + 1}.")
    return whole


def number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between the bounds."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    if not above < float(value) < below:
        bounds = [(" above", above), (" below", below)]
        wanted = " and".join(f"{word} {bound:g}" for word, bound in bounds if math.isfinite(bound))
        raise ValueError(f"{name} must be a finite number{wanted}, got {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def choice(name: str, value: Any, *options: str) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")
    return str(value)


def warn(message: str, said: dict[Any, Any] | None = None) -> None:
    """Warn at the user's line, however deep in the package the cause was found.

    Python says a thing once per line, and a worker thread has no line of the user's. Work that
    warns from there passes `said`, its own record of what it has said.
    """
    ours = tuple(os.path.dirname(file) + os.sep for file in (__file__, xarray.__file__))
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_back and frame.f_code.co_filename.startswith(ours):
        level, frame = level + 1, frame.f_back
    if said is None or frame is None:
        warnings.warn(message, UserWarning, stacklevel=level)
    else:
        line = frame.f_code.co_filename, frame.f_lineno
        warnings.warn_explicit(message, UserWarning, *line, registry=said)
