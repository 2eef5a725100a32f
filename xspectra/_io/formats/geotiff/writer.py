"""Writing GeoTIFF cubes and maps."""

import contextlib
import os
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import xarray as xr

from ...._extras import require
from ...support.atomic import replacing, target_path
from ...support.blocks import write_together
from ...support.extensions import check_extension
from ...support.georeference import placement
from ...support.lazy import Window
from ...support.sidecars import clearing, gdal_sidecars
from .access import gdal_open
from .file_items import clean_text, file_items
from .layers import Image, Layer, image_of_array, image_of_dataset
from .tiles import Tiles, tile_shape

_MOST_BANDS = 65535
_WIDER = {"bool": "u1", "int8": "i2", "float16": "f4"}
_NO_LABEL = -1


def write_geotiff(image: Image, path: str | os.PathLike[str]) -> None:
    check_extension(path, "to_geotiff")
    rasterio, target = require("rasterio", "geotiff"), target_path(path)
    profile = _profile(image, rasterio)
    stale = gdal_sidecars(path) + [target.with_suffix(".tfw")] * target.exists()
    with contextlib.ExitStack() as stack:
        with clearing(stale) as clear, replacing(target) as temporary, rasterio.Env():
            # GDAL keeps a CRS here if GeoTIFF's keys cannot express it.
            sidecar = Path(f"{temporary}.aux.xml")
            stack.callback(sidecar.unlink, missing_ok=True)
            # With no nodata yet, GDAL makes room for the tiles without writing them.
            gdal_open(temporary, "w", **profile).close()
            with gdal_open(temporary) as dataset:
                tiles = Tiles.of(dataset)
            with temporary.open("r+b") as file:
                legends = _write_pixels(image.layers, tiles, file, f"Writing {target.name}")
            _describe(temporary, image, legends)
            clear()
        if sidecar.exists():
            os.replace(sidecar, f"{target}.aux.xml")


def _profile(image: Image, rasterio: Any) -> dict[str, Any]:
    count = sum(len(layer.descriptions) for layer in image.layers)
    if count > _MOST_BANDS:
        raise ValueError(
            f"A GeoTIFF holds {_MOST_BANDS:,} bands at most, not {count:,}; use .spec.to_netcdf."
        )
    height, width = image.layers[0].data.shape[1:]
    dtype = _common_dtype(image.layers)
    rows, columns = tile_shape((count, height, width), dtype.itemsize)
    profile = {"count": count, "height": height, "width": width, "dtype": dtype.name}
    profile |= {"tiled": True, "blockysize": rows, "blockxsize": columns, "interleave": "band"}
    profile["photometric"] = "minisblack"  # or the fourth of four bands of bytes is taken for alpha
    transform, wkt = placement(image.grid, image.dims)
    if transform:
        profile["transform"] = rasterio.Affine.from_gdal(*transform)
    return profile | ({"crs": rasterio.CRS.from_user_input(wkt)} if wkt else {})


def _common_dtype(layers: list[Layer]) -> np.dtype:
    """The one type that all of a file's bands have, which holds each value exactly."""
    names = ["i4" if layer.is_text else layer.data.dtype.name for layer in layers]
    dtype = np.result_type(*(_WIDER.get(name, name) for name in names))
    if dtype.kind != "f" and len(layers) > 1 and any(layer.is_text for layer in layers):
        return np.dtype(np.float64)  # no integer is free to mean "no label" in every band
    return np.dtype(np.float64) if dtype.itemsize > 8 else dtype


class _Codes(dict[str, int]):
    """A number for each label, in the order met, as a lazy array's labels are not known before."""

    def of(self, labels: np.ndarray, dtype: np.dtype) -> np.ndarray:
        numbers, found = pd.factorize(labels.ravel().astype(object))
        texts = [one.decode() if isinstance(one, bytes) else str(one) for one in found]
        missing = np.nan if dtype.kind == "f" else _NO_LABEL
        codes = [self.setdefault(text, len(self)) if text else missing for text in texts]
        return np.array([*codes, missing], dtype)[numbers].reshape(labels.shape)


def _write_pixels(layers: list[Layer], tiles: Tiles, file: BinaryIO, label: str) -> list[list[str]]:
    """Write every layer, and return the labels that each one's codes stand for."""

    def write(first: int, codes: _Codes | None, window: Window, block: np.ndarray) -> None:
        bands = slice(first + window[0].start, first + window[0].stop)
        numbers = block if codes is None else codes.of(block, tiles.dtype)
        tiles.write(file, (bands, *window[1:]), numbers)

    firsts = np.cumsum([0, *(len(layer.descriptions) for layer in layers)]).tolist()
    met = [_Codes() if layer.is_text else None for layer in layers]
    jobs = zip(layers, firsts, met, strict=False)
    write_together([(one.data, partial(write, first, codes)) for one, first, codes in jobs], label)
    for number, codes in enumerate(met):
        if codes:  # in sorted order, the file is the same whichever chunk came first
            ranks = np.argsort(np.argsort(np.array(list(codes), dtype=object)))
            tiles.renumber(file, slice(*firsts[number : number + 2]), ranks)
    return [sorted(codes or ()) for codes in met]


def _describe(path: Path, image: Image, legends: list[list[str]]) -> None:
    items = file_items(image.name, image.attrs)
    with gdal_open(path, "r+") as dataset:
        if dataset.dtypes[0].startswith("float"):
            dataset.nodata = np.nan
        elif image.layers[0].is_text:
            dataset.nodata = _NO_LABEL
        dataset.update_tags(**items)
        band = 0
        for layer, legend in zip(image.layers, legends, strict=True):
            classes = {f"CLASS_{code}": clean_text(text) for code, text in enumerate(legend)}
            for description, domains in zip(layer.descriptions, layer.items, strict=True):
                band += 1
                dataset.set_band_description(band, clean_text(description))
                dataset.set_band_unit(band, clean_text(layer.units))
                for domain, own in [*domains.items(), (None, classes)]:
                    if own:
                        texts = {key: clean_text(text) for key, text in own.items()}
                        dataset.update_tags(band, ns=domain, **texts)
    with gdal_open(path) as dataset:  # closing reports no failure
        if "xspectra_layout" not in dataset.tags():
            raise OSError(f"GDAL could not finish {path}; is the disk full?")


class GeoTiffMethods:
    _obj: xr.DataArray

    def to_geotiff(self, path: str | os.PathLike[str]) -> None:
        """Save a cube or an image as a GeoTIFF. Needs the ``geotiff`` extra.

        The axis, ``fwhm``, ``good_band``, map and recipe are kept, and NaN is nodata. A lazy
        array is computed chunk by chunk, under a temporary name until the file is whole.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced, and GDAL's sidecars of it are deleted.

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> cube = xs.spectra(np.ones((4, 5, 3)), [450, 550, 650], units="nm")
        >>> cube.spec.to_geotiff("scene.tif")
        >>> xs.open_spectra("scene.tif").identical(cube)
        True
        """
        write_geotiff(image_of_array(self._obj), path)


class DatasetGeoTiffMethods:
    _obj: xr.Dataset

    def to_geotiff(self, path: str | os.PathLike[str]) -> None:
        """Save the images among the variables as the named bands of one GeoTIFF.

        A further dimension gives a band for each of its labels, such as ``scores_1``. Booleans
        become 0 and 1, and text becomes codes that the band's ``CLASS_n`` items explain.
        Variables that are no images are left out. Work that lazy variables share is done once.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced, and GDAL's sidecars of it are deleted.

        Examples
        --------
        >>> import xarray as xr, xspectra as xs
        >>> maps = xr.Dataset({"depth": (("y", "x"), [[0.1, 0.3]]), "deep": (("y", "x"), [[0, 1]])})
        >>> maps.spec.to_geotiff("maps.tif")
        >>> xs.open_geotiff("maps.tif").band_name.values.tolist()
        ['depth', 'deep']
        """
        write_geotiff(image_of_dataset(self._obj), path)
