"""Writing GeoTIFF cubes and maps."""

from __future__ import annotations

import contextlib
import math
import os
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from ...._advice import Advice
from ...._checks import flag, warn
from ...._extras import require
from ...._model.classes import CLASSES_ATTRIBUTE, class_attrs
from ...._model.maps import HOLDS_CODES
from ...support.atomic import beside, replacing_files, target_path
from ...support.blocks import Job, write_together
from ...support.extensions import check_extension
from ...support.georeference import placement
from ...support.lazy import Window
from ...support.sidecars import envi_header_of_tiff, gdal_sidecars, names_of, world_files
from .access import check_written, gdal_open
from .class_maps import add_category_names, class_items, colour_table
from .compression import compressed_copy
from .file_items import clean_text, file_items
from .layers import Image, Layer, image_of_array, image_of_dataset
from .tiles import Tiles, tile_shape

_MOST_BANDS = 65535


def write_geotiff(image: Image, path: str | os.PathLike[str], compress: bool) -> None:
    check_extension(path, "to_geotiff")
    rasterio, target = require("rasterio", "geotiff"), target_path(path)
    profile = _profile(image, rasterio)
    stale = _stale_files(path, has_map="transform" in profile)
    size = math.prod(image.shape) * image.dtype.itemsize
    with (
        contextlib.ExitStack() as cleanup,
        replacing_files([f"{target}.aux.xml", target], stale, size) as (sidecar, temporary),
        rasterio.Env(),
    ):
        plain = beside(target, "partial") if compress else temporary
        for scratch in (plain, _sidecar_of(plain), _sidecar_of(temporary)):
            cleanup.callback(scratch.unlink, missing_ok=True)

        # With no nodata yet, GDAL makes room for the tiles without writing them.
        gdal_open(plain, "w", **profile).close()
        with gdal_open(plain) as dataset:
            tiles = Tiles.of(dataset)
        with plain.open("r+b") as file:
            _write_pixels(image, tiles, file, f"Writing {target.name}")
        _describe(plain, image)
        if compress:
            compressed_copy(plain, temporary, may_average=image.is_continuous)

        # GDAL has put the CRS in a side file if GeoTIFF's keys cannot express it.
        if _sidecar_of(temporary).exists():
            os.replace(_sidecar_of(temporary), sidecar)
        if image.classes:
            add_category_names(sidecar, image.classes)


def _sidecar_of(path: Path) -> Path:
    return Path(f"{path}.aux.xml")


def _stale_files(path: str | os.PathLike[str], has_map: bool) -> list[Path]:
    """Return the side files that would give the new file the old one's scale, mask or place."""
    stale = []
    for name in names_of(path):
        own, shared = world_files(name)
        header = envi_header_of_tiff(name)
        stale += gdal_sidecars(name) + own + ([] if header is None else [header])
        placing = [file for file in shared if file.suffix.lower() != ".tab"]
        if placing and not has_map:
            warn(
                f"{name.name} has no map, and will be placed by {placing[0].name}, which belongs "
                "to another image. If that is wrong, choose another name."
            )
    return stale


def _profile(image: Image, rasterio: Any) -> dict[str, Any]:
    count, height, width = image.shape
    if count > _MOST_BANDS:
        raise ValueError(
            f"A GeoTIFF holds {_MOST_BANDS:,} bands at most, not {count:,}; use "
            + Advice(".spec.to_netcdf", "a file ending in .nc")
            + "."
        )
    chunks = getattr(image.layers[0].data, "chunks", None)
    rows, columns = tile_shape(image.shape, image.dtype.itemsize, chunks[2] if chunks else ())
    profile: dict[str, Any] = {"count": count, "height": height, "width": width}
    profile |= {"tiled": True, "blockysize": rows, "blockxsize": columns, "interleave": "band"}
    profile["dtype"] = image.dtype.name
    profile["photometric"] = "minisblack"  # or the fourth of four bands of bytes is taken for alpha
    transform, wkt = placement(image.grid, image.dims)
    if transform:
        profile["transform"] = rasterio.Affine.from_gdal(*transform)
    return profile | ({"crs": rasterio.CRS.from_user_input(wkt)} if wkt else {})


def _write_pixels(image: Image, tiles: Tiles, file: BinaryIO, label: str) -> None:
    nodata = image.nodata

    def write(layer: Layer, first: int, window: Window, block: np.ndarray) -> None:
        bands = slice(first + window[0].start, first + window[0].stop)
        tiles.write(file, (bands, *window[1:]), layer.stored(block, tiles.dtype, nodata))

    counts = [len(layer.descriptions) for layer in image.layers]
    placed = list(zip(image.layers, np.cumsum([0, *counts[:-1]]).tolist(), strict=True))
    jobs = [Job(layer.data, partial(write, layer, first), layer.name) for layer, first in placed]
    write_together(jobs, label)
    # With unlisted labels in sorted order, the file is the same whichever chunk came first.
    for layer, first in placed:
        if layer.coder and (new_codes := layer.coder.renumbering()) is not None:
            tiles.renumber(file, slice(first, first + len(layer.descriptions)), new_codes)


def _describe(path: Path, image: Image) -> None:
    """Add all that is not pixels: the no-data value, the items and the colours."""
    # Only the writer knows what the codes in the file stand for.
    of_classes = (CLASSES_ATTRIBUTE, *HOLDS_CODES)
    attrs = {key: value for key, value in image.attrs.items() if key not in of_classes}
    with gdal_open(path, "r+") as dataset:
        if image.nodata is not None:
            dataset.nodata = image.nodata
        if image.classes:
            attrs |= class_attrs(image.classes)
            if image.dtype.kind == "u":
                dataset.write_colormap(1, colour_table(len(image.classes)))
        dataset.update_tags(**file_items(image.name, attrs))
        band = 0
        for layer in image.layers:
            classes = class_items(layer.coder.classes if layer.coder else ())
            for description, domains in zip(layer.descriptions, layer.items, strict=True):
                band += 1
                dataset.set_band_description(band, clean_text(description))
                dataset.set_band_unit(band, clean_text(layer.units))
                for domain, own in [*domains.items(), (None, classes)]:
                    if own:
                        texts = {key: clean_text(text) for key, text in own.items()}
                        dataset.update_tags(band, ns=domain, **texts)
    check_written(path)


class GeoTiffMethods:
    _obj: xr.DataArray

    def to_geotiff(self, path: str | os.PathLike[str], *, compress: bool = False) -> None:
        """Save a cube, an image or a class map as a GeoTIFF. Needs the ``geotiff`` extra.

        The axis, ``fwhm``, ``good_band``, map and recipe are kept. The file is north-up, and NaN
        is its no-data value. Labels become integer codes with a colour table and class names.
        A lazy array is computed chunk by chunk, under a temporary name until the file is whole.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced, and its side files are deleted.
        compress : bool
            Compress the tiles without loss, and add overviews for a GIS. This is slower, and
            needs room for an uncompressed copy while it writes.

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> cube = xs.spectra(np.ones((4, 5, 3)), [450, 550, 650], units="nm")
        >>> cube.spec.to_geotiff("scene.tif", compress=True)
        >>> xs.open_spectra("scene.tif").identical(cube)
        True
        """
        write_geotiff(image_of_array(self._obj), path, flag("compress", compress))


class DatasetGeoTiffMethods:
    _obj: xr.Dataset

    def to_geotiff(self, path: str | os.PathLike[str], *, compress: bool = False) -> None:
        """Save the images among the variables as the named bands of one GeoTIFF.

        A further dimension gives a band for each of its labels, such as ``scores_1``. Booleans
        become 0 and 1, or no data where the pixel has no other result. Labels become codes, which
        the band's ``CLASS_n`` items explain; for a colour table, save that variable alone.
        Variables that are no images are left out. Work that lazy variables share is done once.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced, and its side files are deleted.
        compress : bool
            Compress the tiles without loss, and add overviews for a GIS.

        Examples
        --------
        >>> import xarray as xr, xspectra as xs
        >>> maps = xr.Dataset({"depth": (("y", "x"), [[0.1, 0.3]]), "deep": (("y", "x"), [[0, 1]])})
        >>> maps.spec.to_geotiff("maps.tif")
        >>> xs.open_geotiff("maps.tif").band_name.values.tolist()
        ['depth', 'deep']
        """
        write_geotiff(image_of_dataset(self._obj), path, flag("compress", compress))
