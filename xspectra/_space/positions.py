"""Storing and showing the flat positions that a result holds."""

import numpy as np


def read_only(values: np.ndarray) -> np.ndarray:
    """Protect an array against changes, and return it."""
    values.flags.writeable = False
    return values


def abridged(positions: np.ndarray) -> str:
    """Write the number of positions and the first six, as in "3 [2, 0, 3]"."""
    shown = ", ".join(map(str, positions[:6])) + (", ..." if len(positions) > 6 else "")
    return f"{len(positions)} [{shown}]"
