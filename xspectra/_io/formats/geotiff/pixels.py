"""Reading windows of a GeoTIFF, with memory level whatever its blocks are."""

import contextlib
import math
import os
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._model.values import working_dtype
from ...support.lazy import CHUNK_BYTES, Window, chunk_shape
from ...support.scaling import Scaling
from .access import Tiff

# A usual tile of a pixel-interleaved cube is 65 MB, and GDAL holds it up to three times to read
# from it. So only half the cores do that at once.
_LARGE_READS = threading.Semaphore(max(1, (os.cpu_count() or 1) // 2))


@dataclass(frozen=True, eq=False)
class Pixels:
    """A file's values as (y, x, band). With no `scaling`, they are the numbers as stored."""

    tiff: Tiff
    bands: tuple[int, ...]
    stored: np.dtype
    block: tuple[int, int]
    has_large_blocks: bool
    scaling: Scaling | None
    alpha: int | None
    has_mask: bool

    @classmethod
    def of(
        cls,
        dataset: Any,
        tiff: Tiff,
        bands: tuple[int, ...],
        scaling: Scaling | None,
        alpha: int | None,
    ) -> "Pixels":
        stored, block = np.dtype(dataset.dtypes[0]), dataset.block_shapes[0]
        large = math.prod(block) * dataset.count * stored.itemsize > CHUNK_BYTES
        if scaling is None:
            return cls(tiff, bands, stored, block, large, None, None, False)
        has_mask = {flag.name for flag in dataset.mask_flag_enums[0]} == {"per_dataset"}
        return cls(tiff, bands, stored, block, large, scaling, alpha, has_mask)

    @property
    def dtype(self) -> np.dtype:
        if self.alpha or self.has_mask:
            return working_dtype(self.stored)
        return self.stored if self.scaling is None else self.scaling.result_dtype(self.stored)

    def chunk_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Whole blocks, or few even parts of one, as a chunk decodes all of each that it meets."""
        rows, columns = map(min, self.block, shape)
        itemsize = working_dtype(self.stored).itemsize
        parts = math.ceil(rows * columns * shape[2] * itemsize / (2 * CHUNK_BYTES))
        rows = math.ceil(rows / 2 ** math.ceil(math.log2(parts)))
        return chunk_shape(shape, itemsize, whole=2, stored=(rows, columns, 1))

    def read(self, window: Window) -> np.ndarray:
        area = tuple((part.start, part.stop) for part in window[:2])
        bands = list(self.bands[window[2]])
        shape = (*(stop - start for start, stop in area), len(bands))
        if not math.prod(shape):
            return np.empty(shape, self.dtype)
        with (
            _LARGE_READS if self.has_large_blocks else contextlib.nullcontext(),
            # The second option spares looking up the CRS.
            self.tiff.opened(direct=self.has_large_blocks, GEOREF_SOURCES="PAM") as dataset,
        ):
            block = dataset.read(bands, window=area).transpose(1, 2, 0)
            masks = [dataset.read(self.alpha, window=area)] if self.alpha else []
            masks += [dataset.read_masks(1, window=area)] if self.has_mask else []
        if self.scaling is not None:
            block = self.scaling.apply(block, window[2]).astype(self.dtype, copy=False)
        for mask in masks:
            block[mask == 0] = np.nan
        return block
