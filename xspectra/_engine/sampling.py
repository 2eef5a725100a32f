"""A few spectra that stand for a whole array, where a pass over all of them would cost too much."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._model.values import is_lazy

_SAMPLE_SIZE = 32
# Multiples of the golden ratio spread evenly, and fall in step with no regular pattern.
_SHARES = np.sort(np.arange(_SAMPLE_SIZE) * (math.sqrt(5) - 1) / 2 % 1)


def sampled_spectra(variable: xr.Variable, dim: Hashable) -> np.ndarray | None:
    """Return a table of spectra from all over the array, or None if the array is lazy."""
    if is_lazy(variable.data):
        return None
    values = np.moveaxis(np.asarray(variable.data), variable.get_axis_num(dim), -1)
    count = math.prod(values.shape[:-1])
    if count <= _SAMPLE_SIZE:
        return values.reshape(count, values.shape[-1])
    return values[np.unravel_index((_SHARES * count).astype(np.intp), values.shape[:-1])]


def lacking_bands(rows: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the bands that most of the spectra lack, and whether all of them lack just those.

    A spectrum without any value is a no-data pixel, and does not count.
    """
    finite = np.isfinite(rows)
    if finite.all():
        return np.empty(0, np.intp), len(rows) > 0
    finite = finite[finite.any(axis=1)]
    lacking = np.flatnonzero(2 * finite.sum(axis=0) < len(finite))
    return lacking, len(finite) > 0 and bool((finite == finite[:1]).all())
