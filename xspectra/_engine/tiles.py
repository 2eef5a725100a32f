"""Cutting a block of spectra into cache-sized, contiguous tiles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

Tile = tuple[int, np.ndarray]


def cut(block: np.ndarray, rows: int) -> list[Tile]:
    """Views of at most `rows` spectra in C order, each with the flat position of its first."""
    if block.size == 0:
        return []
    if block.ndim == 1 or block.flags.c_contiguous:
        block = block.reshape(-1, block.shape[-1])
    shape = block.shape[:-1]
    split = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= rows)
    inner = math.prod(shape[split + 1 :])
    step = rows // inner
    return [
        ((number * shape[split] + start) * inner, block[outer][start : start + step])
        for number, outer in enumerate(np.ndindex(shape[:split]))
        for start in range(0, shape[split], step)
    ]


def gathered(tiles: Sequence[Tile], dtype: Any) -> Iterator[Tile]:
    """Yield the tiles as contiguous 2-D arrays of `dtype`, each valid until the next is made."""
    buffer = np.empty(0, dtype)
    for start, view in tiles:
        if view.dtype != dtype or not (view.flags.c_contiguous and view.flags.aligned):
            if buffer.size < view.size:
                buffer = np.empty(view.size, dtype)
            copy = buffer[: view.size].reshape(view.shape)
            np.copyto(copy, view, casting="unsafe")
            view = copy
        yield start, view.reshape(-1, view.shape[-1])
