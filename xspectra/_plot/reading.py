"""Reading no more of an array than a plot can show."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._engine.chunks import bands_last
from .._engine.progress import dask_progress
from .._model.values import is_lazy
from .._space.gather import gather

_MOST_CHUNKS = 16


def some_of(positions: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the positions, ascending: drawn at random, the same every time."""
    if len(positions) > most:
        positions = np.random.default_rng(0).choice(positions, most, replace=False)
    return np.sort(positions)


def rows(array: xr.DataArray, dim: Hashable) -> Any:
    """The values with the bands last and at least one sample dimension; still lazy."""
    # xarray opens files lazily without dask too, and would load such an array whole.
    if array.chunks is None and not getattr(array.variable, "_in_memory", True):
        array = array.chunk({name: -1 if name == dim else "auto" for name in array.dims})
    data = bands_last(array, dim)
    return data if data.ndim > 1 else data[None]


def spectra_at(data: Any, positions: np.ndarray) -> np.ndarray:
    """Those spectra as a table of float64, with NaN for every missing value."""
    with dask_progress("Reading spectra"):
        values = np.asarray(gather(data, positions), dtype=np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def some_spectra(data: Any, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Flat positions and values of at most `most` spectra, from few chunks if there are more."""
    positions = np.arange(np.prod(data.shape[:-1])).reshape(data.shape[:-1])
    if is_lazy(data) and positions.size > most and data.npartitions > _MOST_CHUNKS:
        from dask.array.core import slices_from_chunks

        regions = slices_from_chunks(data.chunks[:-1])
        # One from each stretch of chunks; even steps could all fall in one column of a tiled image.
        random = np.random.default_rng(0)
        stretches = np.array_split(np.arange(len(regions)), _MOST_CHUNKS)
        positions = np.concatenate(
            [positions[regions[random.choice(s)]].ravel() for s in stretches]
        )
    chosen = some_of(positions.ravel(), most)
    return chosen, spectra_at(data, chosen)
