"""Chunks that hold whole spectra."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._model.reading import interpret
from .._model.values import is_lazy


def bands_last(array: xr.DataArray, dim: Hashable) -> Any:
    """Return the unpacked NumPy or dask values, with each spectrum whole along the last axis."""
    return whole_spectra(interpret(array, dim)[0].variable.transpose(..., dim).data)


def whole_spectra(data: Any, width: int = 0) -> Any:
    """Merge the last axis into one chunk, shrinking the others so that chunk size stays level.

    `width` is the number of bands that a chunk must have room for, if more than it has.
    """
    if not is_lazy(data):
        return np.asarray(data)
    if 0 in data.shape:
        return data.rechunk({-1: -1})
    *sizes, bands = data.chunksize
    # A somewhat wider result is not worth a rechunk.
    room = width if width > 2 * data.shape[-1] else data.shape[-1]
    if room == bands:
        return data

    # Split the chunks of the outer dimensions first, until a chunk holds few enough spectra.
    most_spectra = max(1, int(np.prod(sizes)) * bands // room)
    chunks = [*data.chunks[:-1], -1]
    for axis, size in enumerate(sizes):
        spectra_per_slice = int(np.prod(sizes[axis + 1 :]))
        longest = max(1, most_spectra // spectra_per_slice)
        if longest < size:
            chunks[axis] = tuple(
                min(longest, chunk - start)
                for chunk in data.chunks[axis]
                for start in range(0, chunk, longest)
            )
        if spectra_per_slice <= most_spectra:
            break
    return data.rechunk(tuple(chunks))
