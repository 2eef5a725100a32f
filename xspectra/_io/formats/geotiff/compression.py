"""A compressed copy of a GeoTIFF, with overviews.

The size of a compressed tile is not known beforehand, so chunks that arrive in any order are
written uncompressed first.
"""

import math
from pathlib import Path

from ...._extras import require
from .access import check_written, gdal_open

_TILE_SIDE = 256


def compressed_copy(plain: Path, target: Path, may_average: bool) -> None:
    """Copy `plain`, which gains overviews. Codes and flags are sampled for them, not averaged."""
    rasterio = require("rasterio", "geotiff")
    method = rasterio.enums.Resampling["average" if may_average else "nearest"]
    with gdal_open(plain, "r+") as dataset:
        # Halve the image until it fits in one tile, and at least once.
        levels = max(1, math.ceil(math.log2(max(dataset.shape) / _TILE_SIDE)))
        if max(dataset.shape) > 1:
            dataset.build_overviews([2**level for level in range(1, levels + 1)], method)
        is_float = dataset.dtypes[0].startswith("float")
    check_written(plain)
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
