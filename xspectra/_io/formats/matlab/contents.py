"""Telling the kinds of value in a loaded workspace apart: arrays, single numbers and texts."""

from typing import Any

import numpy as np

from ...support.instruments.binary import plain_text


def is_real_array(value: Any) -> bool:
    """Return whether the value is an array of two or more real numbers."""
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1


def as_single_number(value: Any) -> float | None:
    """Return the value as a float if it is one real number, and None otherwise."""
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "fiu":
        value = value.item()
    return float(value) if isinstance(value, int | float) else None


def as_texts(value: Any) -> np.ndarray | None:
    """Return the rows of a text matrix or a cell of texts without their padding, or None."""
    if not isinstance(value, list) or not any(isinstance(item, str) for item in value):
        return None
    if not all(isinstance(item, str) or _is_empty(item) for item in value):
        return None
    return np.array([as_text(item) for item in value])


def as_text(value: Any) -> str:
    """Return a text on one line without its padding, and "" for anything that is not text."""
    return plain_text(value.strip("\0").encode(errors="replace")) if isinstance(value, str) else ""


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, np.ndarray) and value.size == 0)
