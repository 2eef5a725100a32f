"""Small simulated arrays and files, made without the code under test."""

import numpy as np
import xarray as xr

import xspectra as xs

STORED_ORDER = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
TYPE_CODES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}


def table(rows=3, bands=5, seed=0, **coords):
    values = np.random.default_rng(seed).random((rows, bands))
    return xs.spectra(values, 1000 + 2 * np.arange(bands), units="nm", coords=coords)


def numbers(shape=(4, 5, 3), dtype="f4"):
    return np.arange(1, np.prod(shape) + 1).reshape(shape).astype(dtype)


def envi_file(folder, values, extra="", *, interleave="bil", offset=0, names=("c.hdr", "c.img")):
    """Write (y, x, band) values as ENVI, and return the header's path."""
    lines, samples, bands = values.shape
    header, data = (folder / name for name in names)
    header.write_text(
        f"ENVI\nsamples = {samples}\nlines = {lines}\nbands = {bands}\n"
        f"header offset = {offset}\ndata type = {TYPE_CODES[values.dtype.str[1:]]}\n"
        f"interleave = {interleave}\nbyte order = {int(values.dtype.str[0] == '>')}\n{extra}\n",
        encoding="utf-8",
    )
    data.write_bytes(b"\xff" * offset + values.transpose(STORED_ORDER[interleave]).tobytes())
    return header


def save(array, path):
    writers = {".nc": "to_netcdf", ".zarr": "to_zarr", ".hdr": "to_envi", ".tif": "to_geotiff"}
    getattr(array.spec, writers[path.suffix])(path)
    return path


def assert_reopens(array, path):
    xr.testing.assert_identical(xs.open_spectra(save(array, path)), array)
