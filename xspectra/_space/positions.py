"""Flat positions as results hold and show them."""

import numpy as np


def read_only(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values


def abridged(positions: np.ndarray) -> str:
    shown = ", ".join(map(str, positions[:6])) + (", ..." if len(positions) > 6 else "")
    return f"{len(positions)} [{shown}]"
