"""The raw data file of an ENVI cube."""

import itertools
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...support.envi.header import INTERLEAVES
from ...support.errors import FormatError
from ...support.lazy import Window
from ...support.stored_files import ByteRun, File, StoredFile

# Skipping fewer bytes than this costs more than reading them.
_WORTH_SKIPPING = 16 * 1024
_RUNS_AHEAD = 1024


def _prefetched(file: BinaryIO, runs: Iterator[ByteRun]) -> Iterator[ByteRun]:
    """Yield the runs, and ask the disk for many at a time so that no read waits in turn."""
    while batch := list(itertools.islice(runs, _RUNS_AHEAD)):
        if sys.platform == "linux" and len(batch) > 1:
            with suppress(OSError):  # only a hint, which a file system may refuse
                for position, run in batch:
                    os.posix_fadvise(file.fileno(), position, run.size, os.POSIX_FADV_WILLNEED)
        yield from batch


def _fill(path: File, runs: Iterator[ByteRun]) -> None:
    if isinstance(path, StoredFile):
        path.fill(runs)
        return
    with path.open("rb") as file:
        for position, run in _prefetched(file, runs):
            file.seek(position)
            if file.readinto(run.data) != run.size:
                raise FormatError(f"{path} is shorter than its header says.")


@dataclass(frozen=True)
class Raster:
    """Where the numbers of a (y, x, band) cube are in its file."""

    shape: tuple[int, ...]
    dtype: np.dtype
    interleave: str
    offset: int = 0

    @property
    def file_size(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    @property
    def order(self) -> tuple[int, ...]:
        return INTERLEAVES[self.interleave]

    @property
    def _stored_shape(self) -> list[int]:
        return [self.shape[axis] for axis in self.order]

    def _runs(self, window: Window, block: np.ndarray) -> Iterator[ByteRun]:
        """Yield the file position and the bytes of each contiguous run of a window."""
        shape = self._stored_shape
        split = max((axis for axis in (1, 2) if block.shape[axis] != shape[axis]), default=0)
        corner = [part.start for part in window]
        for outer in itertools.product(*map(range, block.shape[:split])):
            y, x, z = (a + b for a, b in itertools.zip_longest(corner, outer, fillvalue=0))
            position = self.offset + ((y * shape[1] + x) * shape[2] + z) * self.dtype.itemsize
            yield position, block[outer].reshape(-1).view(np.uint8)

    def read(self, path: File, window: Window) -> np.ndarray:
        """Return a window of (y, x, band), as a view of a block in stored order.

        Plain reads, since the pages of a memory map would count as this process' memory.
        """
        wanted = [window[axis] for axis in self.order]
        row = self._stored_shape[2]
        if (row - wanted[2].stop + wanted[2].start) * self.dtype.itemsize < _WORTH_SKIPPING:
            taken, within = (*wanted[:2], slice(0, row)), wanted[2]
        else:
            taken, within = (*wanted[:2], wanted[2]), slice(None)
        block = np.empty([part.stop - part.start for part in taken], self.dtype)
        _fill(path, self._runs(taken, block))
        if not self.dtype.isnative:
            block = block.byteswap(inplace=True).view(self.dtype.newbyteorder("="))
        if block[..., within].size < block.size:
            block = block[..., within].copy()  # a view would keep the rest in memory
        return block.transpose(np.argsort(self.order))

    def write(self, file: BinaryIO, window: Window, block: np.ndarray) -> None:
        """Write a contiguous block; it and its window are in stored order."""
        for position, run in self._runs(window, block.astype(self.dtype, copy=False)):
            file.seek(position)
            file.write(run.data)
