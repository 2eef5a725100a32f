"""Small GeoTIFFs, written and read by rasterio alone."""

import contextlib
import warnings

import pytest

rasterio = pytest.importorskip("rasterio")

# rioxarray multiplies transforms in a way that the affine package is retiring.
uses_rioxarray = pytest.mark.filterwarnings("ignore:Use `@` matmul")

NORTH_UP = rasterio.Affine(30, 0, 365055, 0, -30, 5807085)
ROTATED = rasterio.Affine(26, 10, 365055, 15, -17, 5807085)
UTM = {"crs": "EPSG:32633", "transform": NORTH_UP}


@contextlib.contextmanager
def gdal(path, mode="r", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path, mode, **options) as dataset:
            yield dataset


def tiff_file(folder, values, bands=None, items=None, properties=None, **profile):
    """Write (y, x, band) values. `bands` and `items` are by domain; `bands` holds lists."""
    height, width, count = values.shape
    profile |= {"height": height, "width": width, "count": count, "dtype": values.dtype.name}
    with gdal(folder / "in.tif", "w", driver="GTiff", **profile) as dataset:
        dataset.write(values.transpose(2, 0, 1))
        for domain, lists in (bands or {}).items():
            for key, each in lists.items():
                for band, value in enumerate(each, 1):
                    dataset.update_tags(band, ns=domain, **{key: value})
        for domain, own in (items or {}).items():
            dataset.update_tags(ns=domain, **own)
        for name, value in (properties or {}).items():
            setattr(dataset, name, value)
    return folder / "in.tif"
