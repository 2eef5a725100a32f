"""Small GeoTIFFs, written and read by rasterio alone."""

import contextlib
import warnings

import numpy as np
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


def assert_placed_as_in(source, copy, cut):
    """The copy has the cut's pixels where the source has them, and is north-up unless rotated."""
    wanted, found = source.read()[:, *cut], copy.read()
    assert sorted(found.ravel()) == sorted(wanted.ravel())
    for row, column in np.ndindex(copy.shape):
        place = copy.xy(row, column)
        pixel = tuple(map(int, source.index(*place)))
        np.testing.assert_allclose(source.xy(*pixel), place, rtol=0, atol=1e-6)
        np.testing.assert_array_equal(found[:, row, column], source.read()[:, *pixel])
    assert copy.transform.b or copy.height == 1 or copy.transform.e < 0 < copy.transform.a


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


WORLD_FILE = "30\n0\n0\n-30\n500015\n3999985\n"


def add_aux_xml(tiff, *bands):
    parts = [f'<PAMRasterBand band="{n}">{xml}</PAMRasterBand>' for n, xml in enumerate(bands, 1)]
    path = tiff.with_name(f"{tiff.name}.aux.xml")
    path.write_text(f"<PAMDataset>{''.join(parts)}</PAMDataset>")
    return path


def add_envi_header(tiff, fields, name=None, kind="TIFF", bands=3):
    """A header for 4 × 5 pixels of int16, as ENVI puts it beside a TIFF."""
    path = tiff.with_name(name or f"{tiff.stem}.hdr")
    sizes = f"samples = 5\nlines = 4\nbands = {bands}\ndata type = 2\ninterleave = bip"
    path.write_text(f"ENVI\n{sizes}\nfile type = {kind}\n{fields}\n")
    return path
