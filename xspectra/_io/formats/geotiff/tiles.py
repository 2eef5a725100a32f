"""Filling the tiles of an uncompressed TIFF that GDAL has laid out.

GDAL's own writing goes through one cache for the whole process, which grows to a twentieth of the
machine's memory and is flushed by whichever thread is reading. A full disk met on closing raises
nothing. Plain writes at the tiles' offsets keep memory level and report every failure.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from ...support.lazy import CHUNK_BYTES, Window

_STEP, _LONGEST_SIDE = 16, 512  # TIFF wants a tile's sides to be multiples of 16


def tile_shape(shape: tuple[int, ...], itemsize: int, widths: Sequence[int]) -> tuple[int, int]:
    """Choose tiles that pad a (band, y, x) image little, and whose whole spectra fit in a chunk.

    `widths` are those of a lazy image's chunks. A tile that two chunks share is written twice.
    """

    def side(length: int, longest: int) -> int:
        return _STEP * math.ceil(length / math.ceil(length / longest) / _STEP)

    columns = side(shape[2], _LONGEST_SIDE)
    common = math.gcd(*widths[:-1])
    if common >= _LONGEST_SIDE // 4:
        divisors = (n for n in range(_LONGEST_SIDE, 4 * _STEP, -_STEP) if common % n == 0)
        columns = next(divisors, columns)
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
            parts = block[:, from_rows, from_columns]
            is_ready = parts.shape[2] == width and parts.dtype == self.dtype
            for start, part in zip(starts.tolist(), parts, strict=True):
                if is_shared:  # with another window, which may have been written already
                    file.seek(start)
                    file.readinto(lines.data)  # type: ignore[attr-defined]
                if not is_ready:
                    lines[:, columns] = part
                file.seek(start)
                file.write(np.ascontiguousarray(part).data if is_ready else lines.data)

    def renumber(self, file: BinaryIO, bands: slice, new_codes: np.ndarray) -> None:
        """Replace each code in these bands by its item in `new_codes`."""
        tile = np.empty(self.shape, self.dtype)
        for start in self.offsets[bands].ravel().tolist():
            file.seek(start)
            file.readinto(tile.data)  # type: ignore[attr-defined]
            coded = tile < len(new_codes)  # no data is NaN, or the type's largest number
            tile[coded] = new_codes[tile[coded].astype(np.intp)]
            file.seek(start)
            file.write(tile.data)


def _parts(span: slice, side: int) -> Iterator[tuple[int, slice, slice]]:
    """Yield each tile that a span meets: its number, and the overlap within each of the two."""
    for number in range(span.start // side, math.ceil(span.stop / side)):
        edge = number * side
        start, stop = max(span.start, edge), min(span.stop, edge + side)
        yield number, slice(start - edge, stop - edge), slice(start - span.start, stop - span.start)
