"""Mosaics of tiles, and stacks of dates."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from tests.io.cubes import envi_file, numbers, save, table
from tests.io.geotiffs import NORTH_UP, ROTATED, gdal, rasterio, tiff_file
from tests.support import SHARED, needs_shared
from xspectra._io.opening.pasting import pasted
from xspectra._model.record import is_intact

NM = [400, 500, 600]
MAP_INFO = "map info = {UTM, 1, 1, 365055, 5807085, 30, 30, 33, North, WGS-84}"
BANDS = "wavelength units = nm\nwavelength = {400, 500, 600}"


def tile(path, row=0, column=0, values=None, grid=NORTH_UP, bands=None, items=None, **profile):
    values = numbers(dtype="i2") if values is None else values
    bands = {"wavelength": NM, "wavelength_units": ["nm"] * 3} | (bands or {})
    transform = grid @ rasterio.Affine.translation(column, row)
    profile = {"crs": "EPSG:32633", "transform": transform, "nodata": -1} | profile
    return tiff_file(path.parent, values, {None: bands}, {None: items or {}}, **profile).rename(
        path
    )


def merged_by_rasterio(paths):
    from rasterio.merge import merge

    values, transform = merge(paths, masked=True)
    return values.astype("f4").filled(np.nan).transpose(1, 2, 0), transform


@given(st.data())
def test_any_tiles_and_chunks_give_the_first_pixel_with_data(data):
    rng, sizes = np.random.default_rng(0), st.integers(1, 9)
    places = data.draw(st.lists(st.tuples(*[st.integers(0, 12)] * 2), min_size=1, max_size=4))
    corners = [tuple(place) for place in (places - np.min(places, axis=0)).tolist()]
    tiles = [rng.random((data.draw(sizes), data.draw(sizes), 2)) for _ in corners]
    expected = np.full((21, 21, 2), np.nan)
    for values, (top, left) in zip(tiles, corners, strict=True):
        values[rng.random(values.shape) < 0.4] = np.nan
        for row, column in np.ndindex(values.shape[:2]):
            if np.isnan(expected[top + row, left + column]).all():
                expected[top + row, left + column] = values[row, column]
    lazy = [xr.DataArray(one).chunk(data.draw(sizes)).data for one in tiles]
    found = pasted(lazy, corners, has_bands=True).compute(scheduler="synchronous")
    height, width = np.max(np.add(corners, [one.shape[:2] for one in tiles]), axis=0)
    np.testing.assert_array_equal(found, expected[:height, :width])


def test_a_folder_of_tiles_equals_rasterios_merge(tmp_path):
    holed = numbers(dtype="i2")
    holed[0, 0] = -1
    paths = [
        tile(tmp_path / "1.tif", 2, 3, holed, items={"sensor": "A", "row": "1"}),
        tile(tmp_path / "2.tif", 0, 0, items={"sensor": "A", "row": "2"}),
        tile(tmp_path / "3.tif", -7, 11, numbers((2, 2, 3), "i2"), items={"sensor": "A"}),
    ]
    (tmp_path / "plots.gpkg").write_bytes(b"SQLite format 3\0")
    mosaic = xs.open_spectra(tmp_path, mosaic=True)
    expected, transform = merged_by_rasterio(paths)
    assert (mosaic.dims, mosaic.dtype) == (("y", "x", "wavelength"), np.float32)
    np.testing.assert_array_equal(mosaic, expected)
    assert mosaic.attrs == {"sensor": "A", "grid_mapping": "spatial_ref"}
    with gdal(save(mosaic, tmp_path / "all.tif")) as written:
        assert (written.transform, written.crs) == (transform, "EPSG:32633")
    assert xs.open_spectra(paths, mosaic=True, chunks={"y": 5}).chunks[0] == (5, 5, 3)
    np.testing.assert_array_equal(xs.open_spectra(paths, mosaic=True, mask=False), expected)
    xr.testing.assert_equal(xs.open_spectra(paths[0], mosaic=True), xs.open_spectra(paths[0]))


@needs_shared
def test_real_enmap_tiles():
    paths = sorted((SHARED / "data" / "scenes").glob("enmap_*.tif"))
    mosaic = xs.open_spectra(paths, mosaic=True)
    expected = np.where(mosaic.good_band, merged_by_rasterio(paths)[0] * 1e-4, np.nan)
    np.testing.assert_allclose(mosaic, expected, rtol=1e-6)
    assert mosaic.shape == (64, 64, 224) and mosaic.fwhm.size == 224


def test_tiles_of_any_format_direction_and_band_order_are_read_only_when_needed(tmp_path):
    envi_file(tmp_path, numbers(), f"{MAP_INFO}\n{BANDS}\nbbl = {{1, 1, 1}}")
    east = xs.open_spectra(tile(tmp_path / "east.tif", 0, 5, bands={"bbl": [1, 1, 0]}))
    south = xs.open_spectra(tile(tmp_path / "south.tif", 4, 0))
    save(
        south[::-1, ::-1, ::-1].spec.convert_axis("um").drop_attrs(deep=False).T, tmp_path / "s.nc"
    )
    paths = [tmp_path / name for name in ("c.hdr", "east.tif", "s.nc")]
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("pixels were read")):
        mosaic = xs.open_spectra(paths, mosaic=True)
    np.testing.assert_array_equal(mosaic[:4, 5:], east)
    np.testing.assert_array_equal(mosaic[4:, :5], south)
    assert mosaic.good_band.values.tolist() == [True, True, False]
    paths[2].unlink()
    np.testing.assert_array_equal(mosaic[:4, :5], numbers())
    with pytest.raises(FileNotFoundError):
        mosaic.compute()


def test_tiles_of_one_rotated_grid_stay_on_it(tmp_path):
    paths = [tile(tmp_path / f"{row}.tif", row, 1, grid=ROTATED) for row in (4, 0)]
    mosaic = xs.open_spectra(paths, mosaic=True)
    xr.testing.assert_allclose(mosaic[4:], xs.open_spectra(paths[0]))


def test_maps_without_bands_and_their_layers_of_coordinates(tmp_path):
    for column in (0, 5):
        cube = xs.open_spectra(tile(tmp_path / "a.tif", 0, column))
        image = cube.sum("wavelength").assign_coords(height=cube.x + 0 * cube.y)
        save(image, tmp_path / f"{column}.nc")
    mosaic = xs.open_spectra(tmp_path / "*.nc", mosaic=True)
    np.testing.assert_array_equal(mosaic, np.tile(numbers().sum(axis=2), 2))
    np.testing.assert_array_equal(mosaic.height[0], mosaic.x)


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        ({"crs": "EPSG:32632"}, "CRS .*33N and .*32N"),
        ({"crs": None}, "CRS .*33N and none"),
        ({"grid": NORTH_UP @ rasterio.Affine.scale(2)}, r"pixel size \(30 × 30 and 60 × 60"),
        ({"grid": NORTH_UP @ rasterio.Affine.rotation(-10)}, "north-up and rotated by 10°"),
        ({"column": 5.5}, "alignment .*0.5 columns and 0 rows"),
        ({"bands": {"wavelength": [400, 500, 650]}}, "different axes"),
        ({"bands": {"fwhm": [5, 5, 9]}}, "widths of their bands"),
        ({"row": 10**6, "column": 10**7}, "10,000,000 pixels apart"),
    ],
)
def test_a_difference_names_both_files(tmp_path, other, difference):
    tile(tmp_path / "a.tif", bands={"fwhm": [5] * 3})
    tile(tmp_path / "b.tif", **other)
    with pytest.raises(xs.FormatError, match=rf"a\.tif.*b\.tif.*{difference}"):
        xs.open_spectra(tmp_path, mosaic=True)


def test_what_has_no_map_is_refused(tmp_path):
    for other in (save(table(), tmp_path / "t.nc"), envi_file(tmp_path, numbers(), BANDS)):
        with pytest.raises(xs.FormatError, match=rf"{other.name} is not an image on an even map"):
            xs.open_spectra([tile(tmp_path / "a.tif"), other], mosaic=True)


def test_the_record_of_steps_holds_only_if_it_does_for_every_tile(tmp_path):
    west, east = (xs.open_spectra(tile(tmp_path / f"{n}.tif", 0, n)).spec.movav(1) for n in (0, 5))
    paths = [save(west, tmp_path / "w.tif"), save(east, tmp_path / "e.tif")]
    mosaic = xs.open_spectra(paths, mosaic=True)
    assert len(mosaic.spec.recipe) == 1 and is_intact(mosaic)
    save(east.drop_encoding(), paths[1])
    assert not is_intact(xs.open_spectra(paths, mosaic=True))
    with pytest.warns(UserWarning, match=r"w\.tif and 5\.tif .* different recipes"):
        assert not xs.open_spectra([paths[0], tmp_path / "5.tif"], mosaic=True).spec.recipe


def test_rasters_of_one_grid_stack_with_their_times(tmp_path):
    tile(tmp_path / "a.tif", items={"start_time": "2022-07-24T10:45:26"})
    envi_file(
        tmp_path, numbers(), f"{MAP_INFO}\n{BANDS}\nacquisition time = 2022-08-01T12:00+02:00"
    )
    with gdal(tile(tmp_path / "d.tif", 0, 1e-7), "r+") as dataset:
        dataset.update_tags(ns="IMAGERY", ACQUISITIONDATETIME="2023-01-02 03:04:05")
    series = xs.open_spectra(tmp_path)
    times = ["2022-07-24T10:45:26", "2022-08-01T10:00", "2023-01-02T03:04:05"]
    np.testing.assert_array_equal(series.time, np.array(times, "M8[s]"))
    assert series.swap_dims(sample="time").sel(time="2022").shape == (2, 4, 5, 3)
    assert xs.open_spectra(save(series, tmp_path / ".all.nc")).identical(series)
    with pytest.warns(UserWarning, match="same pixels at different times"):
        xs.open_spectra(tmp_path, mosaic=True)
    tile(tmp_path / "e.tif", items={"date": "03/04/2022"})
    assert "time" not in xs.open_spectra(tmp_path).coords
    tile(tmp_path / "f.tif", 4, 0)
    with pytest.raises(xs.FormatError, match=r"a\.tif and f\.tif .* mosaic=True"):
        xs.open_spectra(tmp_path)


@pytest.mark.parametrize("name", ["b.tif", "b.hdr", "b.nc", "b.zarr"])
def test_rioxarray_fills_the_gaps_of_an_opened_raster_with_nan(tmp_path, name):
    merge = pytest.importorskip("rioxarray.merge")
    path = save(xs.open_spectra(tile(tmp_path / "a.tif")), tmp_path / name)
    tiles = [xs.open_spectra(one) for one in (path, tile(tmp_path / "c.tif", 4, 5))]
    merged = merge.merge_arrays([one.transpose("wavelength", ...) for one in tiles])
    assert np.isnan(merged.values[:, :4, 5:]).all()
    assert np.isnan(xs.open_spectra([path], mosaic=True).rio.nodata)
    assert np.isnan(xs.open_spectra([path])[0].rio.nodata)


def test_a_transformed_raster_still_declares_nan_as_no_data(tmp_path):
    xs.tutorial.scene()[:4, :4].spec.to_geotiff(tmp_path / "scene.tif")
    cube = xs.open_spectra(tmp_path / "scene.tif")
    assert np.isnan(cube.spec.snv().encoding["_FillValue"])
    assert np.isnan(cube.spec.band(800).encoding["_FillValue"])
