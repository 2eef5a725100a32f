"""Whether two sets of bands match."""

import numpy as np

from .axis import Axis, in_units

# Wide enough for an axis that was once stored as float32.
RELATIVE_TOLERANCE = 2e-7


def match_bands(wanted: Axis, available: Axis) -> np.ndarray:
    """Position in `available` of each wanted band, or -1 where it has none."""
    source, target = in_units(available, wanted.units), wanted.values
    tolerance = RELATIVE_TOLERANCE * np.abs(target)
    if len(source) == len(target) and (np.abs(source - target) <= tolerance).all():
        return np.arange(len(target))
    order = np.argsort(source, kind="stable")
    first = np.searchsorted(source[order], target - tolerance)
    stop = np.searchsorted(source[order], target + tolerance, side="right")
    # Overlapping detectors can repeat a wavelength: the n-th repeat pairs with the n-th.
    by_target = np.argsort(first, kind="stable")
    repeat = np.empty(len(target), dtype=np.intp)
    repeat[by_target] = np.arange(len(target)) - np.searchsorted(first[by_target], first[by_target])
    found = np.minimum(first + repeat, stop - 1)
    return np.where(first < stop, order[found], -1)
