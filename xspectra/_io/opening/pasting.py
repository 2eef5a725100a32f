"""One dask array from many that lie at known places, with a task for each chunk."""

import bisect
import itertools
import math
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._model.values import working_dtype
from ..support.lazy import CHUNK_BYTES, Window

# The row and column of a tile's first pixel in the mosaic.
Corner = tuple[int, int]
# A window of a tile's chunk, and the window of the mosaic's chunk that it goes to.
Move = tuple[Window, Window]

# Listing more chunks than this would take minutes and gigabytes.
_MOST_CHUNKS = 10**6


class TooSparseError(ValueError):
    """The tiles lie so far apart that the space between them needs too many chunks."""


def pasted(tiles: Sequence[Any], corners: Sequence[Corner], has_bands: bool) -> Any:
    """Join arrays of (row, column, ...) lazily. Gaps are NaN, and the first with data wins.

    With `has_bands` the last axis holds a spectrum, which is taken whole from one tile.
    """
    import dask.array
    from dask.highlevelgraph import HighLevelGraph

    rest = tiles[0].shape[2:]
    whole = dict.fromkeys(range(2, 2 + len(rest)), -1)
    tiles = [dask.array.asarray(tile).rechunk(whole) for tile in tiles]
    dtype = np.result_type(*(working_dtype(tile.dtype) for tile in tiles))
    edges = _chunk_edges(tiles, corners, math.prod(rest) * dtype.itemsize)

    # List the parts of the tiles' chunks that each chunk of the mosaic needs, first tile first.
    needs: dict[Any, list[Any]] = defaultdict(list)
    first = (0,) * len(rest)
    for tile, corner in zip(tiles, corners, strict=True):
        along = (_overlaps(_own_edges(tile, corner, axis), edges[axis]) for axis in (0, 1))
        for rows, columns in itertools.product(*along):
            source, target, taken, placed = zip(rows, columns, strict=True)
            needs[target].append(((tile.name, *source, *first), (taken, placed)))

    name = f"mosaic-{uuid.uuid4().hex}"
    heights, widths = (tuple(np.diff(one).tolist()) for one in edges)
    tasks: dict[Any, Any] = {}
    for (row, height), (column, width) in itertools.product(enumerate(heights), enumerate(widths)):
        parts = needs.get((row, column), [])
        moves = tuple(move for _, move in parts)
        paste = partial(_paste, (height, width, *rest), dtype, has_bands, moves)
        tasks[(name, row, column, *first)] = (paste, *(key for key, _ in parts))
    # One layer for all tiles, since dask's optimiser slows down with the square of their number.
    for tile in tiles:
        tasks.update(tile.dask)
    graph = HighLevelGraph.from_collections(name, tasks)
    chunks = (heights, widths, *((size,) for size in rest))
    return dask.array.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _own_edges(tile: Any, corner: Corner, axis: int) -> list[int]:
    """Return where a tile's chunks start and end in the mosaic."""
    return list(itertools.accumulate(tile.chunks[axis], initial=corner[axis]))


def _chunk_edges(
    tiles: Sequence[Any], corners: Sequence[Corner], pixel_bytes: int
) -> list[list[int]]:
    """Choose the mosaic's chunks, for rows and for columns. They follow the tiles' own."""
    usual = [max(tile.chunksize[axis] for tile in tiles) for axis in (0, 1)]
    # Between small tiles, the empty chunks may be larger than the tiles.
    growth = max(1.0, math.sqrt(CHUNK_BYTES / (math.prod(usual) * pixel_bytes)))
    edges = []
    for axis, size in enumerate(usual):
        places = zip(tiles, corners, strict=True)
        wanted = sorted({edge for place in places for edge in _own_edges(*place, axis)})
        edges.append(_evened(wanted, size // 4, int(size * growth)))
    if len(edges[0]) * len(edges[1]) > _MOST_CHUNKS:
        raise TooSparseError
    return edges


def _evened(wanted: list[int], shortest: int, longest: int) -> list[int]:
    """Drop edges that would make slivers, and add some where a chunk would be too long."""
    edges = wanted[:1]
    for edge in wanted[1:]:
        start, length = edges[-1], edge - edges[-1]
        if length >= shortest or edge == wanted[-1]:
            parts = math.ceil(length / longest)
            if parts > _MOST_CHUNKS:
                raise TooSparseError
            edges += [start + length * part // parts for part in range(1, parts + 1)]
    return edges


def _overlaps(own: list[int], edges: list[int]) -> Iterator[tuple[int, int, slice, slice]]:
    """Along one axis, yield each pair of a tile's chunk and a mosaic's chunk that meet.

    Each item has the numbers of the two chunks, and their overlap within the one and the other.
    """
    for source, (start, stop) in enumerate(itertools.pairwise(own)):
        for target in range(bisect.bisect_right(edges, start) - 1, bisect.bisect_left(edges, stop)):
            origin = edges[target]
            low, high = max(start, origin), min(stop, edges[target + 1])
            taken, placed = slice(low - start, high - start), slice(low - origin, high - origin)
            yield source, target, taken, placed


def _paste(
    shape: tuple[int, ...],
    dtype: np.dtype,
    has_bands: bool,
    moves: Sequence[Move],
    *blocks: np.ndarray,
) -> np.ndarray:
    """Make one chunk of the mosaic."""
    parts = [block[taken] for block, (taken, _) in zip(blocks, moves, strict=True)]
    if len(parts) == 1 and parts[0].shape == shape:
        return parts[0].astype(dtype, copy=False)
    chunk = np.full(shape, np.nan, dtype)
    for part, (_, placed) in zip(parts, moves, strict=True):
        is_free: Any = ~np.isfinite(chunk[placed])
        if has_bands:
            is_free = is_free.all(axis=-1, keepdims=True)
        np.copyto(chunk[placed], part, where=is_free)
    return chunk
