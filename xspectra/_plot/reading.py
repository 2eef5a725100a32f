"""Reading no more of an array than a plot can show."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._engine.chunks import bands_last
from .._engine.progress import dask_progress
from .._internals import is_loaded
from .._model.values import is_lazy

_MOST_CHUNKS = 16


def some_of(positions: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the positions, ascending: drawn at random, the same every time."""
    return positions[_drawn(len(positions), most)]


def _drawn(count: int, most: int) -> np.ndarray:
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def left_on_disk(array: xr.DataArray, dim: Hashable | None, bands: int = -1) -> xr.DataArray:
    """Chunk a file that xarray has opened without dask, which would otherwise be loaded whole."""
    if array.chunks is None and not is_loaded(array.variable):
        return array.chunk({name: bands if name == dim else "auto" for name in array.dims})
    return array


def rows(array: xr.DataArray, dim: Hashable) -> Any:
    """The values with the bands last and at least one sample dimension; still lazy."""
    data = bands_last(left_on_disk(array, dim), dim)
    return data if data.ndim > 1 else data[None]


def spectra_at(data: Any, positions: np.ndarray) -> np.ndarray:
    """Those spectra as a table of float64, with NaN for every missing value."""
    index = (*np.unravel_index(positions, data.shape[:-1]), slice(None))
    with dask_progress("Reading spectra"):
        values = np.asarray(data.vindex[index] if is_lazy(data) else data[index], dtype=np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def some_spectra(data: Any, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Flat positions and values of at most `most` spectra, from few chunks if there are more."""
    count = math.prod(data.shape[:-1])
    if is_lazy(data) and count > most and data.npartitions > _MOST_CHUNKS:
        positions = _in_few_chunks(data, most)
    else:
        positions = _drawn(count, most)
    return positions, spectra_at(data, positions)


def _in_few_chunks(data: Any, most: int) -> np.ndarray:
    # One from each stretch of chunks; even steps could all fall in one column of a tiled image.
    edges = np.arange(_MOST_CHUNKS + 1) * data.npartitions // _MOST_CHUNKS
    chosen = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    places = list(zip(data.chunks, np.unravel_index(chosen, data.numblocks[:-1]), strict=False))
    shapes = np.array([np.take(sizes, at) for sizes, at in places]).T
    corners = np.array([np.cumsum([0, *sizes])[at] for sizes, at in places]).T
    starts = np.append(0, np.cumsum(shapes.prod(axis=1)))
    drawn = _drawn(int(starts[-1]), most)
    found = []
    for shape, corner, start, stop in zip(shapes, corners, starts, starts[1:], strict=False):
        inside = np.unravel_index(drawn[(start <= drawn) & (drawn < stop)] - start, shape)
        found.append(np.ravel_multi_index(tuple(inside + corner[:, None]), data.shape[:-1]))
    return np.sort(np.concatenate(found))
