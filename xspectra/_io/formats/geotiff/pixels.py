"""Reading windows of a GeoTIFF, with memory level whatever its blocks are."""

import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...._model.values import working_dtype
from ...support.lazy import CHUNK_BYTES, Window, chunk_shape
from ...support.scaling import Scaling
from .access import Tiff

# GDAL holds a compressed tile of a pixel-interleaved cube three times to read from it, and a usual
# one is 65 MB. So only half the cores do that at once.
_LARGE_READS = threading.Semaphore(max(1, (os.cpu_count() or 1) // 2))


@dataclass(frozen=True, eq=False)
class Pixels:
    """A file's values as (y, x, band).

    Attributes
    ----------
    bands
        GDAL's numbers of the bands that hold values.
    stored, block
        The type in the file, and the rows and columns of one of its tiles or strips.
    is_compressed, is_pixel_interleaved
        How the blocks are stored.
    scaling
        What turns the stored numbers into values, or None to leave them as they are.
    alpha
        The number of the alpha band, if one marks the missing pixels.
    masks
        Whether GDAL has one mask for all bands, a mask for each band, or none.
    """

    tiff: Tiff
    bands: tuple[int, ...]
    stored: np.dtype
    block: tuple[int, int]
    is_compressed: bool
    is_pixel_interleaved: bool
    scaling: Scaling | None
    alpha: int | None
    masks: Literal["shared", "by band", None]

    @classmethod
    def of(
        cls,
        dataset: Any,
        tiff: Tiff,
        bands: tuple[int, ...],
        scaling: Scaling | None,
        alpha: int | None,
    ) -> "Pixels":
        layout = dataset.tags(ns="IMAGE_STRUCTURE")
        return cls(
            tiff,
            bands,
            np.dtype(dataset.dtypes[0]),
            dataset.block_shapes[0],
            "COMPRESSION" in layout,
            layout.get("INTERLEAVE") == "PIXEL",
            scaling,
            None if scaling is None else alpha,
            None if scaling is None else _kind_of_masks(dataset),
        )

    @property
    def dtype(self) -> np.dtype:
        if self.alpha or self.masks:
            return working_dtype(self.stored)
        return self.stored if self.scaling is None else self.scaling.result_dtype(self.stored)

    def chunk_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Choose chunks of whole blocks, or of a few even parts of a large one."""
        rows, columns = map(min, self.block, shape)
        itemsize = working_dtype(self.stored).itemsize
        # A compressed block is decoded whole for each chunk that meets it.
        largest = (4 if self.is_compressed else 1) * CHUNK_BYTES
        parts = math.ceil(rows * columns * shape[2] * itemsize / largest)
        rows = math.ceil(rows / 2 ** math.ceil(math.log2(parts)))
        return chunk_shape(shape, itemsize, whole=2, stored=(rows, columns, 1))

    def read(self, window: Window) -> np.ndarray:
        """Return the values in a window."""
        bands = list(self.bands[window[2]])
        shape = (*(part.stop - part.start for part in window[:2]), len(bands))
        if not math.prod(shape):
            return np.empty(shape, self.dtype)
        block_bytes = math.prod(self.block) * len(self.bands) * self.stored.itemsize
        if self.is_compressed and block_bytes > CHUNK_BYTES:
            # glibc keeps what GDAL frees for the thread that used it. A new thread takes over the
            # last one's memory, whereas each of dask's threads would keep its own.
            with _LARGE_READS, ThreadPoolExecutor(1) as pool:
                block, masks = pool.submit(self._read_stored, window, bands, shape).result()
        else:
            block, masks = self._read_stored(window, bands, shape)
        if self.scaling is not None:
            block = self.scaling.apply(block, window[2]).astype(self.dtype, copy=False)
        for mask in masks:
            np.copyto(block, np.nan, where=mask.transpose(1, 2, 0) == 0)
        return block

    def _read_stored(
        self, window: Window, bands: list[int], shape: tuple[int, ...]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Return the stored numbers as (y, x, band), and the masks as (band, y, x)."""
        area = tuple((part.start, part.stop) for part in window[:2])
        # Uncompressed numbers are read past GDAL's cache, in the order in which they are stored.
        is_direct = not self.is_compressed
        in_pixel_order = is_direct and self.is_pixel_interleaved
        out = np.empty(shape, self.stored).transpose(2, 0, 1) if in_pixel_order else None
        # The second option spares looking up the CRS.
        with self.tiff.opened(is_direct, GEOREF_SOURCES="PAM") as dataset:
            block = dataset.read(bands, window=area, out=out).transpose(1, 2, 0)
            masks = [dataset.read([self.alpha], window=area)] if self.alpha else []
            if self.masks:
                masks.append(
                    dataset.read_masks([1] if self.masks == "shared" else bands, window=area)
                )
        return block, masks


def _kind_of_masks(dataset: Any) -> Literal["shared", "by band", None]:
    """Find masks besides the alpha band and the bands' no-data values, which we apply ourselves."""
    flags = [{flag.name for flag in of_band} for of_band in dataset.mask_flag_enums]
    if "per_dataset" in flags[0] and "alpha" not in flags[0]:  # a mask band, or NODATA_VALUES
        return "shared"
    return None if all(flags) else "by band"
