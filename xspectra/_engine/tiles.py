"""Cutting a block of spectra into cache-sized, contiguous tiles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

# The flat position of a tile's first spectrum, and a view of its spectra.
Tile = tuple[int, np.ndarray]

_CACHE_LINE = 64
_CLASHING_STRIDE = 32 * _CACHE_LINE


def cut(block: np.ndarray, rows: int) -> list[Tile]:
    """Cut a block, with its bands last, into views of at most `rows` spectra, in C order."""
    if block.size == 0:
        return []
    if block.ndim == 1 or block.flags.c_contiguous:
        block = block.reshape(-1, block.shape[-1])
    shape = block.shape[:-1]
    # Cut along the first dimension of which one slice fits in a tile.
    split = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= rows)
    inner = math.prod(shape[split + 1 :])
    step = rows // inner
    return [
        ((number * shape[split] + start) * inner, block[outer][start : start + step])
        for number, outer in enumerate(np.ndindex(shape[:split]))
        for start in range(0, shape[split], step)
    ]


def staggered(view: np.ndarray) -> np.ndarray:
    """Return the same values, laid out so that they are quick to read along the last axis.

    Bands that lie a round number of bytes apart, as in an image 512 or 1024 pixels wide, evict
    each other from the cache. A copy puts them an odd number of cache lines apart.
    """
    is_table_of_numbers = view.ndim > 1 and view.dtype.kind in "fiu"
    if not is_table_of_numbers or view.strides[-1] % _CLASHING_STRIDE:
        return view
    spectra = math.prod(view.shape[:-1])
    lines = math.ceil(spectra * view.itemsize / _CACHE_LINE) | 1
    padded = np.empty((view.shape[-1], lines * _CACHE_LINE // view.itemsize), view.dtype)
    copy = padded[:, :spectra].T.reshape(view.shape)
    copy[...] = view
    return copy


def gathered(tiles: Sequence[Tile], dtype: Any) -> Iterator[Tile]:
    """Yield the tiles as contiguous 2-D arrays of `dtype`, each valid until the next is made."""
    buffer = np.empty(0, dtype)
    for start, view in tiles:
        is_ready = view.dtype == dtype and view.flags.c_contiguous and view.flags.aligned
        if not is_ready:
            if buffer.size < view.size:
                buffer = np.empty(view.size, dtype)
            copy = buffer[: view.size].reshape(view.shape)
            np.copyto(copy, staggered(view), casting="unsafe")
            view = copy
        yield start, view.reshape(-1, view.shape[-1])
