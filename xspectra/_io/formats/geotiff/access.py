"""Opening a TIFF with GDAL, from disk or from memory."""

import contextlib
import io
import math
import os
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ...._extras import require
from ...support.errors import FormatError
from .structure import TiffDamageError, check_structure, is_whole_xml

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # the last two are BigTIFF's
_LONGEST_SIDE = 2**23
_LARGEST_BLOCK = 2**31
_FEW_BLOCKS = 2**16

# The warning filters belong to the whole process.
_FILTERS = threading.Lock()


def is_tiff(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


def gdal_open(path: Any, mode: str = "r", **options: Any) -> Any:
    """``rasterio.open``, to which an image without a map is nothing to warn of."""
    rasterio = require("rasterio", "geotiff")
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path, mode, driver="GTiff", **options)


def check_written(path: Path) -> None:
    """Raise OSError unless GDAL has finished the file. It reports no failure when closing."""
    with contextlib.suppress(TiffDamageError), path.open("rb") as file:
        check_structure(file)
        with gdal_open(path) as dataset:
            if "xspectra_layout" in dataset.tags():
                return
    raise OSError(f"GDAL could not finish {path}; is the disk full?")


@dataclass(frozen=True, eq=False)
class Tiff:
    """A file, or the bytes of one. Any process can open it."""

    source: Path | bytes
    name: str

    def error(self, cause: str) -> FormatError:
        return FormatError(f"{self.name}: {cause}.")

    @contextlib.contextmanager
    def opened(self, direct: bool = False, **options: Any) -> Iterator[Any]:
        """Give the rasterio dataset. Any damage that GDAL finds raises FormatError.

        With `direct`, uncompressed values are read past GDAL's cache.
        """
        rasterio = require("rasterio", "geotiff")
        with contextlib.ExitStack() as stack:
            # In a folder of many tiles, GDAL then asks for each side file and does not list all.
            stack.enter_context(
                rasterio.Env(GTIFF_DIRECT_IO=direct, GDAL_READDIR_LIMIT_ON_OPEN=100)
            )
            path = self.source
            if isinstance(path, bytes):
                path = stack.enter_context(rasterio.MemoryFile(path)).name
            try:
                yield stack.enter_context(gdal_open(path, **options))
            except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
                cause = str(error.__cause__ or error).rstrip(".")
                raise self.error(f"the TIFF is damaged or cut short ({cause})") from error

    def check_whole(self) -> None:
        """Refuse a file, mask or side file that is cut short, since GDAL would read the rest."""
        if isinstance(self.source, bytes):
            self._check_structure(io.BytesIO(self.source), "")
            return
        with self.source.open("rb") as file:
            self._check_structure(file, "")
        mask, metadata = (Path(f"{self.source}{ending}") for ending in (".msk", ".aux.xml"))
        if os.path.isfile(mask):
            with mask.open("rb") as file:
                self._check_structure(file, f"its mask {mask.name} is unusable: ")
        if os.path.isfile(metadata) and not is_whole_xml(metadata.read_bytes(), "PAMDataset"):
            raise self.error(
                f"its side file {metadata.name} is damaged or cut short, and may hold scales, "
                "no-data values or the map. Copy it again, or delete it to go without"
            )

    def _check_structure(self, file: BinaryIO, context: str) -> None:
        try:
            check_structure(file)
        except TiffDamageError as damage:
            raise self.error(f"{context}{damage}") from None

    def check_sizes(self, dataset: Any, itemsize: int) -> None:
        """Refuse sizes that the file cannot hold, before anything is allocated."""
        size = len(self.source) if isinstance(self.source, bytes) else self.source.stat().st_size
        block = dataset.block_shapes[0]
        rows, columns = (math.ceil(n / side) for n, side in zip(dataset.shape, block, strict=True))
        claim = f"{dataset.height:,} × {dataset.width:,} × {dataset.count:,} values"
        # Compressed or sparse, a block still has its entry in the file's index.
        if rows * columns > max(size, _FEW_BLOCKS) or max(dataset.shape) > _LONGEST_SIDE:
            raise self.error(f"its {size:,} bytes cannot hold the {claim} that it claims")
        if math.prod(block) * itemsize > _LARGEST_BLOCK:
            raise self.error(f"it claims blocks of over 2 GiB for its {claim}")
