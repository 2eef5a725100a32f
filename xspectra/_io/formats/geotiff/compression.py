"""A compressed copy of a GeoTIFF, with overviews.

The size of a compressed tile is not known beforehand, so chunks that arrive in any order are
written uncompressed first.
"""

import math
from pathlib import Path
from typing import Any

from ...._extras import require
from .access import check_written, gdal_open

_TILE_SIDE = 256
# By default GDAL's cache grows to a twentieth of the machine's memory.
_CACHE_BYTES = 64 * 2**20


def compressed_copy(plain: Path, target: Path, may_average: bool) -> None:
    """Copy `plain`, which gains overviews. Codes and flags are sampled for them, not averaged."""
    rasterio = require("rasterio", "geotiff")
    # The size belongs to the whole process, and a nested rasterio.Env would not put it back.
    usual = rasterio.env.get_gdal_config("GDAL_CACHEMAX")
    try:
        if usual > _CACHE_BYTES:
            rasterio.env.set_gdal_config("GDAL_CACHEMAX", _CACHE_BYTES)
        _add_overviews(plain, rasterio.enums.Resampling["average" if may_average else "nearest"])
        _copy(plain, target)
    finally:
        if usual > _CACHE_BYTES:
            rasterio.env.set_gdal_config("GDAL_CACHEMAX", usual)


def _add_overviews(plain: Path, method: Any) -> None:
    with gdal_open(plain, "r+") as dataset:
        # Halve the image until it fits in one tile, and at least once.
        levels = max(1, math.ceil(math.log2(max(dataset.shape) / _TILE_SIDE)))
        if max(dataset.shape) > 1:
            dataset.build_overviews([2**level for level in range(1, levels + 1)], method)
    check_written(plain)


def _copy(plain: Path, target: Path) -> None:
    with gdal_open(plain) as dataset:
        is_float = dataset.dtypes[0].startswith("float")
    require("rasterio.shutil", "geotiff").copy(
        plain,
        target,
        driver="GTiff",
        copy_src_overviews=True,
        tiled=True,
        blockxsize=_TILE_SIDE,
        blockysize=_TILE_SIDE,
        interleave="band",
        compress="deflate",  # which every program reads
        zlevel=1,
        predictor=3 if is_float else 1,
        bigtiff="if_safer",
        num_threads="all_cpus",
    )
    check_written(target)
