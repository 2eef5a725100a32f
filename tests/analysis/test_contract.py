"""The rules of the transforms, over the methods that turn spectra into images."""

import numpy as np
import pytest
import xarray as xr

from tests.support import no_compute
from tests.transforms.calls import cube as small_cube

LIBRARY = small_cube()[0].drop_attrs(deep=False).rename(x="sample") + 0.01
CALLS = {
    "white_reference": lambda spec, **more: spec.white_reference(LIBRARY[0] + 1, 0.1, **more),
    "absorption": lambda spec, **more: spec.absorption(1020, 1110, **more),
    "match": lambda spec, **more: spec.match(LIBRARY, **more),
    "mnf": lambda spec, **more: spec.mnf(3, **more),
    "band": lambda spec, **more: spec.band(1050, **more),
    "index": lambda spec, **more: spec.index({"ratio": "R1020 / R1100", "low": "R1020"}, **more),
    "unmix": lambda spec, **more: spec.unmix(LIBRARY[:3], **more),
    "detect": lambda spec, **more: spec.detect(LIBRARY[1], **more),
}
OVER_ALL_SPECTRA = {"mnf": "needs an image", "detect": "needs more than 31 spectra"}
pytestmark = pytest.mark.parametrize("method", CALLS)


def cube():
    """With enough pixels to estimate the noise, one of them without data."""
    tile = small_cube()[..., :30]
    values = np.tile(tile, (3, 2, 1)) + np.random.default_rng(1).normal(0, 0.01, (12, 10, 30))
    values[2, 3] = np.nan
    coords = {"y": -np.arange(12.0), "x": np.arange(10.0), "depth": ("y", np.arange(12))}
    coords |= {"crs": ((), 0, {"crs_wkt": "somewhere"}), "wavelength": tile.wavelength.variable}
    array = xr.DataArray(values, coords, tile.dims, "reflectance")
    array.encoding = {"grid_mapping": "crs", "dtype": "uint8", "scale_factor": 0.1}
    return array


def run(method, spectra, **more):
    result = CALLS[method](spectra.spec, **more)
    return result if isinstance(result, xr.Dataset) else result.to_dataset()


def assert_same(result, expected, tolerance=1e-9):
    for name, variable in expected.data_vars.variables.items():
        actual = result[name].variable.transpose(*variable.dims)
        if variable.dtype.kind == "f":
            scale = np.nanmax(np.abs(variable.values))
            np.testing.assert_allclose(actual, variable, rtol=0, atol=tolerance * scale)
        else:
            np.testing.assert_array_equal(actual, variable)


def test_the_input_stays_and_the_result_keeps_its_place(method, tmp_path):
    spectra = cube()
    result = run(method, spectra)
    xr.testing.assert_identical(spectra, cube())
    for name in ("x", "y", "crs"):
        xr.testing.assert_identical(result[name].variable, spectra[name].variable)
    images = [image for image in result.values() if "y" in image.dims]
    assert all(image.encoding == {"grid_mapping": "crs"} for image in images)
    for image in images:
        blank = (image == -1) if image.dtype.kind == "i" else image.isnull()
        assert blank[2, 3].all() and blank.sum() == blank[2, 3].size
    result.spec.to_netcdf(tmp_path / "result.nc")
    assert_same(xr.load_dataset(tmp_path / "result.nc"), result, 0)


def test_any_layout_and_chunking_lazily(method):
    expected = run(method, cube())
    turned = cube().transpose("wavelength", "x", "y")
    assert_same(run(method, turned.copy(data=turned.values.astype(">f8", order="C"))), expected)
    lazy = turned.chunk(wavelength=20, y=5, x=9)
    with np.errstate() if method in OVER_ALL_SPECTRA else no_compute():
        result = run(method, lazy)
    assert all(image.chunks for image in result.values() if "y" in image.dims)
    assert_same(result.compute(), expected)


def test_a_descending_axis_under_another_name(method):
    spectra = cube()[..., ::-1].rename(wavelength="point")
    result = run(method, spectra, dim="point")
    if "point" in result.dims:
        result = result.isel(point=slice(None, None, -1)).rename(point="wavelength")
    assert_same(result, run(method, cube()))


def test_fills_scales_and_infinities(method):
    counts = (cube() * 10_000).round()
    stored = counts.fillna(-9).astype("i2").assign_attrs(_FillValue=-9, scale_factor=1e-4)
    result = run(method, stored)
    assert_same(result, run(method, (counts / 10_000).fillna(np.inf)), 1e-4)
    floats = [name for name in result if name not in ("index", "label", "snr")]
    assert all(
        result[name].dtype == "f4" and "scale_factor" not in result[name].attrs for name in floats
    )


def test_a_pixel_gives_what_it_gives_alone(method):
    if method in OVER_ALL_SPECTRA:
        with pytest.raises(ValueError, match=OVER_ALL_SPECTRA[method]):
            run(method, cube()[0])
        return
    for spectra in (cube(), cube().chunk(y=5)):
        assert_same(run(method, spectra[4, 5]), run(method, cube()).isel(y=4, x=5))
        assert run(method, spectra[:0]).compute().sizes["y"] == 0


def test_every_result_can_be_labelled_like_its_own_name(method):
    names = list(run(method, cube()))
    result = run(method, cube().drop_vars("depth").rename(y=names[0]).rename("other"))
    assert len(result) == len(names)
