"""Filling the tiles of an uncompressed TIFF that GDAL has laid out.

GDAL's own writing goes through one cache for the whole process, which grows to a twentieth of the
machine's memory and is flushed by whichever thread is reading. A full disk met on closing raises
nothing. Plain writes at the tiles' offsets keep memory level and report every failure.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from ...support.lazy import CHUNK_BYTES, Window

_STEP, _LONGEST_SIDE = 16, 512  # TIFF wants a tile's sides to be multiples of 16


def tile_shape(shape: tuple[int, ...], itemsize: int) -> tuple[int, int]:
    """Tiles that pad a (band, y, x) image little, and whose whole spectra fit in a chunk."""

    def side(length: int, longest: int) -> int:
        return _STEP * math.ceil(length / math.ceil(length / longest) / _STEP)

    columns = side(shape[2], _LONGEST_SIDE)
    fitting = CHUNK_BYTES // (shape[0] * columns * itemsize) // _STEP * _STEP
    return side(shape[1], min(max(fitting, _STEP), _LONGEST_SIDE)), columns


@dataclass(frozen=True, eq=False)
class Tiles:
    """Where the tiles of a band-interleaved file are, by band, row and column."""

    offsets: np.ndarray
    shape: tuple[int, int]
    width: int
    dtype: np.dtype

    @classmethod
    def of(cls, dataset: Any) -> "Tiles":
        shape = dataset.block_shapes[0]
        rows, columns = (math.ceil(n / side) for n, side in zip(dataset.shape, shape, strict=True))
        offsets = np.empty((dataset.count, rows, columns), np.int64)
        for band, row, column in np.ndindex(offsets.shape):
            offset = dataset.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", bidx=band + 1)
            if not offset:
                raise OSError(f"GDAL could not lay out {dataset.name}; is the disk full?")
            offsets[band, row, column] = int(offset)
        return cls(offsets, shape, dataset.width, np.dtype(dataset.dtypes[0]))

    def write(self, file: BinaryIO, window: Window, block: np.ndarray) -> None:
        """Write a window of (band, y, x)."""
        height, width = self.shape
        for (row, rows, from_rows), (column, columns, from_columns) in itertools.product(
            _parts(window[1], height), _parts(window[2], width)
        ):
            lines = np.zeros((rows.stop - rows.start, width), self.dtype)
            is_shared = columns.stop - columns.start < min(width, self.width - column * width)
            starts = self.offsets[window[0], row, column] + rows.start * lines[0].nbytes
            for start, image in zip(starts.tolist(), block, strict=True):
                if is_shared:  # with another window, which may have been written already
                    file.seek(start)
                    file.readinto(lines.data)  # type: ignore[attr-defined]
                lines[:, columns] = image[from_rows, from_columns]
                file.seek(start)
                file.write(lines.data)

    def renumber(self, file: BinaryIO, bands: slice, new_codes: np.ndarray) -> None:
        """Look up each code from 0 in these bands in `new_codes`."""
        tile = np.empty(self.shape, self.dtype)
        for start in self.offsets[bands].ravel().tolist():
            file.seek(start)
            file.readinto(tile.data)  # type: ignore[attr-defined]
            coded = tile >= 0
            tile[coded] = new_codes[tile[coded].astype(np.intp)]
            file.seek(start)
            file.write(tile.data)


def _parts(span: slice, side: int) -> Iterator[tuple[int, slice, slice]]:
    """Each tile that a span meets: its number, and their overlap within it and within the span."""
    for number in range(span.start // side, math.ceil(span.stop / side)):
        edge = number * side
        start, stop = max(span.start, edge), min(span.stop, edge + side)
        yield number, slice(start - edge, stop - edge), slice(start - span.start, stop - span.start)
