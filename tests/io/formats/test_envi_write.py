"""What we write, as Spectral Python and rasterio read it; and georeferencing both ways."""

import os

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import STORED_ORDER, assert_reopens, envi_file, numbers, save, table
from tests.io.geotiffs import assert_placed_as_in, rasterio, uses_rioxarray

rioxarray = pytest.importorskip("rioxarray")
spy = pytest.importorskip("spectral.io.envi")

pytestmark = [
    uses_rioxarray,
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
]

UTM = "UTM, 1, 1, 395784.17, 3778085.39, 2.7, 2.7, 11, North, WGS-84, units=Meters"
MAP_INFOS = [
    UTM,
    f"{UTM}, rotation=-66.0",
    f"{UTM}, rotation=90",
    f"{UTM}, rotation=180",
    "UTM, 2.5, 3.5, 500000, 7000000, 2, 3, 33, South, WGS-84",
    "UTM, 2, 3, 500000, 4000000, 2, 3, 12, North, North America 1983, rotation=20",
    "UTM, 1, 1, 500000, 4000000, 30, 30, 12, North, North America 1927",
    "UTM, 1, 1, 441342.6, 4855944.8, 0.04, 0.04, 15, T, WGS-84, units  meters, rotation  0.000",
    "Geographic Lat/Lon, 1.5, 1.5, 10, 50, 0.00054, 0.00054, WGS-84, units=Degrees",
    "Geographic Lat/Lon, 1, 1, 36000, 180000, 1, 1, WGS-84, units=Seconds",
    "Geographic Lat/Lon, 2, 2, 600, 3000, 1, 1, WGS-84, units=Minutes, rotation=10",
]


def mapped(folder, map_info):
    return envi_file(folder, numbers((6, 8, 3)), f"map info = {{{map_info}}}")


@pytest.mark.parametrize("interleave", STORED_ORDER)
@pytest.mark.parametrize("dtype", ["f4", ">f8", "u2", "i1"])
@pytest.mark.parametrize("chunks", [None, {"y": 3}, {"x": 2, "wavelength": 2}])
def test_others_read_the_same_cube(tmp_path, interleave, dtype, chunks):
    bands = {"fwhm": [9.5, 10, 11], "good_band": [True] * 3}
    cube = xs.spectra(numbers(dtype=dtype), [400.125, 500, 600], units="nm", coords=bands)
    shuffled = cube.transpose("wavelength", "x", "y")
    shuffled = shuffled if chunks is None else shuffled.chunk(chunks)
    shuffled.spec.to_envi(tmp_path / "out.hdr", interleave=interleave)
    image = spy.open(tmp_path / "out.hdr")
    np.testing.assert_array_equal(image[:, :, :], cube)
    assert (image.bands.centers, image.bands.bandwidths) == ([400.125, 500, 600], [9.5, 10, 11])
    with rasterio.open(tmp_path / "out.img") as raster:
        np.testing.assert_array_equal(raster.read().transpose(1, 2, 0), cube)
    xr.testing.assert_equal(xs.open_spectra(tmp_path / "out.hdr"), cube)


def test_spectral_python_reads_the_same_library(tmp_path):
    library = table(3, 3000, sample=["007", "b c", "d"])
    library.T.spec.to_envi(tmp_path / "out.sli")
    theirs = spy.open(tmp_path / "out.hdr")
    np.testing.assert_array_equal(theirs.spectra, library)
    assert theirs.names == ["007", "b c", "d"]
    assert_reopens(library, tmp_path / "out.hdr")
    one = xs.open_spectra(save(library[1], tmp_path / "one.hdr"))
    xr.testing.assert_identical(one, library[1:2])


def test_the_recipe_and_name_travel(tmp_path):
    cube = xs.spectra(np.random.default_rng(0).random((2, 3, 900)), np.arange(900), units="nm")
    assert_reopens(cube.spec.msc().rename("R {%}, é"), tmp_path / "out.hdr")
    with rasterio.open(tmp_path / "out.img") as raster:
        assert raster.count == 900


def test_text_cannot_break_out_of_its_field(tmp_path):
    text = "a}\nlines = 1\n{b, c"
    library = table(sample=[text, ";d", "e"]).assign_attrs(description=text, sensor_type=text)
    back = xs.open_spectra(save(library.assign_attrs(history=text), tmp_path / "out.hdr"))
    assert back.sample.values.tolist() == ["a) lines = 1 (b; c", ":d", "e"]
    assert back.attrs["history"] == text
    np.testing.assert_array_equal(spy.open(tmp_path / "out.hdr").spectra, library)


def test_scaling_is_not_applied_twice(tmp_path):
    extra = "reflectance scale factor = 100\ndata ignore value = 2\nbbl = {1, 1, 0}"
    source = envi_file(tmp_path, numbers(dtype="i2"), extra)
    cube = xs.open_spectra(source)
    assert_reopens(cube, tmp_path / "out.hdr")
    copy = save(xs.open_spectra(source, mask=False), tmp_path / "stored.hdr")
    xr.testing.assert_identical(xs.open_spectra(copy), cube)


def test_another_cubes_header_is_not_taken(tmp_path):
    envi_file(tmp_path, numbers())
    xs.spectra(-numbers((2, 2, 2))).spec.to_envi(tmp_path / "c.bsq")
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "c.hdr"), numbers())
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "c.bsq"), -numbers((2, 2, 2)))


def test_an_unrelated_file_never_becomes_the_data(tmp_path):
    (tmp_path / "notes").write_text("mine" * 100)
    with pytest.raises(FileExistsError, match="another name"):
        xs.spectra(numbers()).spec.to_envi(tmp_path / "notes.hdr")


@pytest.mark.parametrize("name", ["a", "v1.2", "v1.2.hdr", "a.bil.hdr", "A.HDR", "a.DAT"])
def test_any_path_reopens(tmp_path, name):
    for sign in (1, -1):
        xs.spectra(sign * numbers()).spec.to_envi(tmp_path / name)
        first, second = map(xs.open_spectra, tmp_path.iterdir())
        np.testing.assert_array_equal([first, second], [sign * numbers()] * 2)


def test_four_dimensions_are_refused(tmp_path):
    with pytest.raises(ValueError, match="to_netcdf"):
        xs.spectra(np.ones((2, 2, 2, 2))).spec.to_envi(tmp_path / "out.hdr")


@pytest.mark.parametrize("map_info", MAP_INFOS)
def test_georeferencing_agrees_with_rasterio(tmp_path, map_info):
    cube = xs.open_spectra(mapped(tmp_path, map_info))
    cube.spec.snv().spec.to_envi(tmp_path / "out.hdr")
    saved = xs.open_spectra(save(cube, tmp_path / "out.nc"))
    with rasterio.open(tmp_path / "c.img") as source, rasterio.open(tmp_path / "out.img") as copy:
        turned = rasterio.Affine.translation(0, 6) @ rasterio.Affine.scale(1, -1)
        written = copy.transform @ turned if "rotation=180" in map_info else copy.transform
        for transform in (cube.rio.transform(), saved.rio.transform(), written):
            np.testing.assert_allclose(transform[:6], source.transform[:6], rtol=1e-13, atol=1e-12)
        assert cube.rio.crs.to_epsg() == copy.crs.to_epsg() == source.crs.to_epsg() is not None
        pixel = cube[2, 5]
        centre = [pixel.coords.get(f"{axis}c", pixel.coords.get(axis)) for axis in "xy"]
        np.testing.assert_allclose(centre, source.xy(2, 5), rtol=1e-13)


@pytest.mark.parametrize("map_info", MAP_INFOS[:4])
@pytest.mark.parametrize(
    ("rows", "columns"),
    [(np.s_[2:5], np.s_[3:]), (np.s_[1::2], np.s_[::2]), (np.s_[::-1], np.s_[:]),
     (np.s_[::-1], np.s_[::-1]), (np.s_[4:5], np.s_[7:])],
)  # fmt: skip
def test_a_slice_stays_in_place(tmp_path, map_info, rows, columns):
    part = xs.open_spectra(mapped(tmp_path, map_info))[rows, columns]
    part.spec.to_envi(tmp_path / "out.hdr")
    with rasterio.open(tmp_path / "c.img") as source, rasterio.open(tmp_path / "out.img") as copy:
        assert_placed_as_in(source, copy, (rows, columns))
        assert_reopens(part, tmp_path / "out.nc")
        if "xc" in part.coords:
            saved = xr.load_dataarray(tmp_path / "out.nc").spatial_ref.GeoTransform.split()
            wanted = copy.transform.to_gdal()
            np.testing.assert_allclose(np.float64(saved), wanted, rtol=0, atol=1e-6)


def test_uneven_pixels_lose_their_map_with_a_warning(tmp_path):
    part = xs.open_spectra(mapped(tmp_path, UTM)).isel(x=[0, 1, 5])
    with pytest.warns(UserWarning, match="no georeferencing"):
        part.spec.to_envi(tmp_path / "out.hdr")
    assert "map info" not in (tmp_path / "out.hdr").read_text()


def test_any_crs_from_rioxarray(tmp_path):
    reprojected = xs.open_spectra(mapped(tmp_path, UTM)).transpose("wavelength", ...)
    reprojected = reprojected.rio.reproject("EPSG:5070")
    back = xs.open_spectra(save(reprojected, tmp_path / "out.hdr"))
    with rasterio.open(tmp_path / "out.img") as copy:
        assert copy.crs.to_epsg() == back.rio.crs.to_epsg() == 5070
        np.testing.assert_allclose(copy.transform[:6], reprojected.rio.transform()[:6])
    with rioxarray.open_rasterio(tmp_path / "out.img") as theirs:
        np.testing.assert_array_equal(theirs, reprojected)
        xr.testing.assert_equal(xs.open_spectra(save(theirs, tmp_path / "theirs.nc")), theirs)


def test_an_unknown_projection_is_passed_on(tmp_path):
    cube = xs.open_spectra(mapped(tmp_path, "UTM, 1, 1, 5, 6, 2, 2, 30, North, European 1950"))
    assert cube.rio.crs is None
    with rasterio.open(save(cube, tmp_path / "out.hdr").with_suffix(".img")) as copy:
        assert copy.crs.to_epsg() == 23030


def test_missing_pixels_are_nodata_for_gdal(tmp_path):
    source = envi_file(tmp_path, numbers(dtype="i2"), "data ignore value = 1")
    for mask in (True, False):
        xs.open_envi(source, mask=mask).spec.to_envi(tmp_path / "out.img")
        with rasterio.open(tmp_path / "out.img") as copy:
            assert copy.read_masks(1)[0, :2].tolist() == [0, 255]


def test_an_ignore_value_does_not_outlive_a_transform(tmp_path):
    source = envi_file(tmp_path, numbers(dtype="i2"), "data ignore value = 0")
    centred = xs.open_envi(source, mask=False).spec.snv()
    assert (centred[..., 1] == 0).all()
    np.testing.assert_array_equal(xs.open_envi(save(centred, tmp_path / "out.hdr")), centred)


@pytest.mark.parametrize(
    "attrs", [{"units": "angstrom"}, {"units": "eV"}, {"units": "cm-1", "long_name": "Raman shift"}]
)
def test_any_unit_comes_back(tmp_path, attrs):
    cube = xs.spectra(numbers()).assign_coords(wavelength=("wavelength", [1.0, 2, 3], attrs))
    back = xs.open_spectra(save(cube, tmp_path / "out.hdr"))
    assert attrs.items() <= back[back.dims[-1]].attrs.items()


def test_another_formats_extension_is_refused(tmp_path):
    with pytest.raises(ValueError, match="to_geotiff"):
        xs.spectra(numbers()).spec.to_envi(tmp_path / "out.tif")


def written_by_gdal(path):
    size = {"width": 5, "height": 4, "count": 3}
    with rasterio.open(path, "w", "ENVI", dtype="int16", nodata=0, **size) as raster:
        raster.write(np.full((3, 4, 5), 5000, "i2"))
        raster.scales, raster.descriptions = (1e-4,) * 3, ("blue", "green", "red")
    assert os.path.exists(f"{path}.aux.xml")
    return path


def test_gdals_sidecar_goes_with_the_old_cube(tmp_path):
    path = written_by_gdal(tmp_path / "a.img")
    xs.open_envi(path)[..., 1:].spec.to_envi(tmp_path / "a.hdr")
    assert sorted(os.listdir(tmp_path)) == ["a.hdr", "a.img"]
    with rasterio.open(path) as raster:
        assert (raster.read(1)[0, 0] * raster.scales[0], raster.descriptions[0]) == (0.5, "green")


@pytest.mark.parametrize("locked", [".hdr", ".img"])
@pytest.mark.parametrize("name", ["a", "new"])
def test_a_failed_rename_changes_nothing(tmp_path, monkeypatch, locked, name):
    """Simulates Windows, which refuses to replace a file that is open."""

    def refusing(source, target, replace=os.replace):
        if str(target).endswith(locked):
            raise PermissionError(13, "Access is denied", str(target))
        replace(source, target)

    cube = xs.open_envi(written_by_gdal(tmp_path / "a.img"))
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(PermissionError):
        cube.spec.to_envi(tmp_path / f"{name}.hdr")
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before
