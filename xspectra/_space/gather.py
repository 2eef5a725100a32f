"""Taking spectra by flat position from numpy or dask values, bands last."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .._engine.tiles import staggered
from .._model.values import is_lazy

_SHORTEST_RUN = 32  # of adjacent spectra that are worth a copy of their own


def take_rows(block: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """A new 2-D array of the spectra at flat `positions`."""
    if block.ndim == 2 or block.flags.c_contiguous:
        return block.reshape(-1, block.shape[-1])[positions]
    return block[np.unravel_index(positions, block.shape[:-1])]


def stored_rows(block: np.ndarray, positions: np.ndarray) -> list[np.ndarray]:
    """As `take_rows`, in parts that are views where many spectra are adjacent."""
    if block.ndim == 2 or block.flags.c_contiguous:
        block = block.reshape(-1, block.shape[-1])
    ends = positions[1:] - positions[:-1] != 1
    if block.ndim > 2:
        ends |= positions[1:] % block.shape[-2] == 0
    starts = [0, *(ends.nonzero()[0] + 1).tolist()]
    if len(starts) > 1 + len(positions) // _SHORTEST_RUN:
        return [take_rows(block, positions)]
    parts = []
    for start, stop in pairwise([*starts, len(positions)]):
        *line, first = np.unravel_index(positions[start], block.shape[:-1])
        parts.append(block[tuple(line)][first : first + stop - start])
    return parts


def float_rows(block: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """As `take_rows`, but contiguous float64."""
    parts = [staggered(part) for part in stored_rows(block, positions)]
    return np.concatenate(parts, out=np.empty((len(positions), block.shape[-1])))


def chunks_holding(
    data: Any, positions: np.ndarray
) -> Iterator[tuple[Any, np.ndarray, np.ndarray]]:
    """Each chunk that holds some of `positions`, which do not repeat.

    Yields the delayed chunk, the mask of those spectra in it, and their places in `positions`.
    """
    from dask.array.core import slices_from_chunks

    places = np.full(math.prod(data.shape[:-1]), -1)
    places[positions] = np.arange(len(positions))
    grid = places.reshape(data.shape[:-1])
    for chunk, region in zip(data.to_delayed().flat, slices_from_chunks(data.chunks), strict=True):
        mask = grid[region[:-1]] >= 0
        if mask.any():
            yield chunk, mask, grid[region[:-1]][mask]


def gather(data: Any, positions: np.ndarray) -> Any:
    """The spectra at `positions` as a 2-D array, lazy if `data` is."""
    if not is_lazy(data):
        return take_rows(data, positions)
    import dask
    import dask.array as da

    bands = data.shape[-1]
    if not len(positions):
        return da.empty((0, bands), dtype=data.dtype)
    pieces, places = [], []
    for chunk, mask, found in chunks_holding(data, positions):
        piece = dask.delayed(_masked)(chunk, mask)
        pieces.append(da.from_delayed(piece, (len(found), bands), dtype=data.dtype))
        places.append(found)
    gathered, order = da.concatenate(pieces), np.argsort(np.concatenate(places))
    if len(positions) <= math.prod(data.chunksize[:-1]):
        gathered = gathered.rechunk(-1)
    return gathered if (np.diff(order) > 0).all() else gathered[order]


def _masked(block: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return np.asarray(block)[mask]
