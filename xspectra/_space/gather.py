"""Taking spectra by flat position from NumPy or dask values that have their bands last."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .._engine.tiles import staggered
from .._model.values import is_lazy

# Views are worth their overhead if the runs of adjacent spectra are this long on average.
_SHORTEST_RUN = 32


def take_rows(block: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Copy the spectra at flat `positions` into a new 2-D array."""
    if block.ndim == 2 or block.flags.c_contiguous:
        return block.reshape(-1, block.shape[-1])[positions]
    return block[np.unravel_index(positions, block.shape[:-1])]


def stored_rows(block: np.ndarray, positions: np.ndarray) -> list[np.ndarray]:
    """Return the rows of `take_rows` in parts, which are views where many spectra are adjacent."""
    if block.ndim == 2 or block.flags.c_contiguous:
        block = block.reshape(-1, block.shape[-1])

    # A run ends where a position is skipped, and at the end of each line of an image.
    starts_a_run = positions[1:] - positions[:-1] != 1
    if block.ndim > 2:
        starts_a_run |= positions[1:] % block.shape[-2] == 0
    starts = [0, *(starts_a_run.nonzero()[0] + 1).tolist()]
    if len(starts) > 1 + len(positions) // _SHORTEST_RUN:
        return [take_rows(block, positions)]

    views = []
    for start, stop in pairwise([*starts, len(positions)]):
        *line, first = np.unravel_index(positions[start], block.shape[:-1])
        views.append(block[tuple(line)][first : first + stop - start])
    return views


def float_rows(block: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Copy the spectra at flat `positions` into a contiguous 2-D array of float64."""
    parts = [staggered(part) for part in stored_rows(block, positions)]
    return np.concatenate(parts, out=np.empty((len(positions), block.shape[-1])))


def chunks_holding(
    data: Any, positions: np.ndarray
) -> Iterator[tuple[Any, np.ndarray, np.ndarray]]:
    """Go through the chunks of a dask array that hold some of `positions`, which must not repeat.

    Yields
    ------
    chunk : dask.delayed
        The chunk's values.
    mask : ndarray of bool
        Which of the chunk's spectra are wanted.
    places : ndarray
        Where each of those stands in `positions`.
    """
    from dask.array.core import slices_from_chunks

    # Write each wanted spectrum's place on a grid of all spectra, and cut that up like the data.
    places = np.full(math.prod(data.shape[:-1]), -1)
    places[positions] = np.arange(len(positions))
    places = places.reshape(data.shape[:-1])
    for chunk, region in zip(data.to_delayed().flat, slices_from_chunks(data.chunks), strict=True):
        places_in_chunk = places[region[:-1]]
        mask = places_in_chunk >= 0
        if mask.any():
            yield chunk, mask, places_in_chunk[mask]


def gather(data: Any, positions: np.ndarray) -> Any:
    """Return the spectra at flat `positions` as a 2-D array, which is lazy if `data` is."""
    if not is_lazy(data):
        return take_rows(data, positions)
    import dask
    import dask.array as da

    bands = data.shape[-1]
    if not len(positions):
        return da.empty((0, bands), dtype=data.dtype)

    # Take the wanted spectra from each chunk that has any.
    pieces, places = [], []
    for chunk, mask, places_in_chunk in chunks_holding(data, positions):
        piece = dask.delayed(_masked)(chunk, mask)
        pieces.append(da.from_delayed(piece, (len(places_in_chunk), bands), dtype=data.dtype))
        places.append(places_in_chunk)
    gathered = da.concatenate(pieces)
    fits_one_chunk = len(positions) <= math.prod(data.chunksize[:-1])
    if fits_one_chunk:
        gathered = gathered.rechunk(-1)

    # Put them in the order that was asked for.
    order = np.argsort(np.concatenate(places))
    return gathered if (np.diff(order) > 0).all() else gathered[order]


def _masked(block: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return np.asarray(block)[mask]
