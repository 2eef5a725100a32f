"""Checks of arguments, whose messages say what was expected and what was found, and warnings."""

import contextlib
import inspect
import math
import os
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray

from ._advice import named

_warnings_given: ContextVar[set[str] | None] = ContextVar("warnings_given", default=None)


def integer(name: str, value: Any, minimum: int, *, odd: bool = False) -> int:
    """Return the argument as an int, if it is a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(named(name) + f" must be a whole number, got {value!r}.")
    whole = int(value)
    if whole < minimum:
        raise ValueError(named(name) + f" must be at least {minimum}, got {whole}.")
    if odd and whole % 2 == 0:
        raise ValueError(
            named(name) + f" must be odd, got {whole}; use {whole - 1} or {whole + 1}."
        )
    return whole


def number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """Return the argument as a float, if it is finite and lies strictly between the bounds."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(named(name) + f" must be a number, got {value!r}.")
    if not above < float(value) < below:
        bounds = [(" above", above), (" below", below)]
        wanted = " and".join(f"{word} {bound:g}" for word, bound in bounds if math.isfinite(bound))
        raise ValueError(named(name) + f" must be a finite number{wanted}, got {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return the argument as a bool, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(named(name) + f" must be True or False, got {value!r}.")
    return bool(value)


def choice(name: str, value: Any, *options: str) -> str:
    """Return the argument, if it is one of the options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(
            named(name) + f" must be one of {', '.join(map(repr, options))}; got {value!r}."
        )
    return str(value)


def unused_dim(name: str, dims: Sequence[Hashable]) -> None:
    """Check that the spectra have no dimension of a name that the result will use."""
    if name in dims:
        raise ValueError(
            f"The result needs the dimension name {name!r}, but the spectra have a dimension of "
            "that name already. Rename that one first."
        )


@contextlib.contextmanager
def each_warning_once() -> Iterator[None]:
    """Within this, a warning is not repeated, as it would be for each property of a model."""
    token = _warnings_given.set(set())
    try:
        yield
    finally:
        _warnings_given.reset(token)


def warn(message: str, said: dict[Any, Any] | None = None) -> None:
    """Warn at the user's line, however deep in the package the cause was found.

    Python shows a warning once for each line of code, but a worker thread has no line of the
    user's. Work that warns from such a thread passes `said`, a dict of its own in which Python
    notes the warnings that it has shown.
    """
    given = _warnings_given.get()
    if given is not None:
        if message in given:
            return
        given.add(message)

    # Walk up the stack to the first frame outside xspectra and xarray.
    libraries = tuple(os.path.dirname(file) + os.sep for file in (__file__, xarray.__file__))
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_back and frame.f_code.co_filename.startswith(libraries):
        level, frame = level + 1, frame.f_back

    if said is None or frame is None:
        warnings.warn(message, UserWarning, stacklevel=level)
    else:
        line = frame.f_code.co_filename, frame.f_lineno
        warnings.warn_explicit(message, UserWarning, *line, registry=said)
