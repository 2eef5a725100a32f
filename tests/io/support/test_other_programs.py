"""GDAL and CF's checker read what we save."""

import dask.array
import netCDF4
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import assert_reopens, envi_file, numbers, save, table

rasterio = pytest.importorskip("rasterio")
rioxarray = pytest.importorskip("rioxarray")

UTM = "UTM, 1, 1, 500000, 4000000, 30, 30, 13, North, WGS-84"
MAPS = [UTM, f"{UTM}, rotation=20", "Geographic Lat/Lon, 1, 1, 10, 50, 0.01, 0.01, WGS-84"]


def scene(folder, map_info=UTM):
    fields = f"wavelength units = nm\nwavelength = {{400, 500, 600}}\nmap info = {{{map_info}}}"
    return xs.open_envi(envi_file(folder, numbers(), fields)).rename("r")


def assert_placed(path, name, image):
    """Each pixel of `image` is where its coordinates say."""
    x, y = (image.coords.get(f"{axis}c", image[axis]).broadcast_like(image) for axis in "xy")
    points = list(zip(x.values.ravel(), y.values.ravel(), strict=True))
    with rasterio.open(f"netcdf:{path}:{name}") as file:
        assert file.crs == image.rio.crs
        rows, columns = np.transpose([file.index(*point) for point in points]).astype(int)
        np.testing.assert_allclose(np.transpose(file.xy(rows, columns)), points, rtol=1e-12)
        np.testing.assert_array_equal(file.read(file.count)[rows, columns], image.values.ravel())


@pytest.mark.parametrize("map_info", MAPS)
@pytest.mark.parametrize("part", [np.s_[:], np.s_[1::2, 1:], np.s_[2:3], np.s_[::-1]])
def test_gdal_places_a_cube_saved_bands_first(tmp_path, map_info, part):
    cube = scene(tmp_path, map_info)[part].transpose("x", "wavelength", "y") * 2
    cube.spec.to_netcdf(tmp_path / "a.nc", bands_first=True)
    assert_placed(tmp_path / "a.nc", "r", cube.isel(wavelength=-1))
    for chunks in (None, {"y": 1}):
        xr.testing.assert_identical(xs.open_spectra(tmp_path / "a.nc", chunks=chunks), cube)


def test_gdal_places_the_images_of_a_dataset(tmp_path):
    cube = scene(tmp_path)
    peak = cube.max("wavelength").assign_coords(x=cube.x.values + 60)
    path = save(xr.Dataset({"peak": peak, "bright": peak > 20}), tmp_path / "a.nc")
    assert_placed(path, "peak", peak)
    assert_placed(path, "bright", peak > 20)


def test_what_cf_cannot_describe_does_not_claim_it(tmp_path):
    for array in (table(), scene(tmp_path).rio.write_crs(3857)):
        with netCDF4.Dataset(save(array, tmp_path / "a.nc")) as root:
            assert "Conventions" not in root.ncattrs()


def test_the_cf_version_that_a_file_claims_passes_the_checker(tmp_path):
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.checkers = {"cf": pytest.importorskip("compliance_checker.cf.cf_1_11").CF1_11Check}
    cubes = [scene(tmp_path, map_info).load() for map_info in MAPS]
    conic = cubes[0].assign_coords(x=cubes[0].x.values, y=cubes[0].y.values).rio.write_crs(2263)
    soil = table(**{"Ca++ (%)": [1.0, np.nan, 3], "site": list("abc")}).rename("log(1/R)")
    unitless = xs.spectra([[1.0, 2]], [1, 2]).rename("r").assign_attrs(units="unitless")
    maps = xr.Dataset({"bright": cubes[0].max("wavelength") > 20})
    for obj in (*cubes, conic, soil, unitless, maps):
        obj.spec.to_netcdf(tmp_path / "a.nc", bands_first=True)
        with netCDF4.Dataset(tmp_path / "a.nc") as root:
            assert root.Conventions == "CF-1.11"
            results, errors = suite.run_all(root, ["cf"])["cf"]
        assert not errors
        assert not [one.msgs for one in results if one.weight > 1 and len(set(one.value)) > 1]


def test_a_long_name_given_in_plain_xarray_is_kept(tmp_path):
    plain = xr.load_dataarray(save(table().rename("r"), tmp_path / "a.nc"))
    assert xs.open_spectra(save(plain, tmp_path / "b.nc")).identical(table().rename("r"))
    plain.attrs["long_name"] = "mine"
    assert xs.open_spectra(save(plain, tmp_path / "b.nc")).attrs == {"long_name": "mine"}


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.filterwarnings("ignore:Use `@` matmul")  # rioxarray's use of affine
@pytest.mark.filterwarnings("ignore:.* differ across bands")
def test_scales_and_fills_that_cf_lacks_are_applied(tmp_path, name):
    stored = numbers((3, 4, 5), "i2")
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 0, 0, -30, 0), "nodata": 7}
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 5, 4, 3, dtype="int16", **place) as file:
        file.write(stored)
        file.scales = [0.5, 0.25, 2]
    expected = np.where(stored == 7, np.nan, stored * np.reshape([0.5, 0.25, 2], (3, 1, 1)))
    with rioxarray.open_rasterio(tmp_path / "a.tif") as raster:
        for obj in (raster, raster.to_dataset(name="r")):
            path = save(obj, tmp_path / name)
            np.testing.assert_array_equal(xr.load_dataarray(path), expected)
            np.testing.assert_array_equal(xs.open_spectra(path), expected)
    masked = dask.array.ma.masked_equal(dask.array.from_array(stored), 7)
    path = save(xr.DataArray(masked, dims=("band", "y", "x")), tmp_path / name)
    np.testing.assert_array_equal(xs.open_spectra(path), np.where(stored == 7, np.nan, stored))


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_what_was_added_for_others_is_gone_on_opening(tmp_path, name):
    assert_reopens(scene(tmp_path)[:, [0, 1, 4]].assign_attrs(units="unitless"), tmp_path / name)
