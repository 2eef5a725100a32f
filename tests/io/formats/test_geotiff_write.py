"""What we write, as GDAL reads it."""

import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from tests.io.cubes import numbers, table
from tests.io.geotiffs import (
    NORTH_UP,
    ROTATED,
    UTM,
    assert_placed_as_in,
    gdal,
    rasterio,
    tiff_file,
    uses_rioxarray,
)
from tests.support import DATA

pytestmark = uses_rioxarray

NM = [400.125, 500, 600]


def written(obj, folder):
    obj.spec.to_geotiff(folder / "out.tif")
    return gdal(folder / "out.tif")


def described_cube():
    bands = {"fwhm": ("wavelength", [9.5, 10, 11], {"units": "nm"}), "good_band": [True] * 3}
    cube = xs.spectra(numbers() ** 2, NM, units="nm", coords=bands).rename("R <&> é")
    cube[0, 0] = np.nan
    return cube.assign_attrs(note='a\n</Item> "b" = {c}', units="%").spec.movav(1)


@given(st.sampled_from([(5, 7, 3), (530, 3, 1), (18, 1030, 2)]), st.data())
def test_any_order_and_chunks(tmp_path_factory, shape, data):
    cube = xs.spectra(numbers(shape, data.draw(st.sampled_from(["f4", ">f8", "u2", "i1", "i8"]))))
    shuffled = cube.transpose(*data.draw(st.permutations(cube.dims)))
    if data.draw(st.booleans()):
        sizes = {dim: data.draw(st.integers(1 + n // 3, n)) for dim, n in cube.sizes.items()}
        shuffled = shuffled.chunk(sizes)
    with written(shuffled, tmp_path_factory.mktemp("t")) as dataset:
        np.testing.assert_array_equal(dataset.read().transpose(1, 2, 0), cube)


def test_the_bands_nodata_and_recipe_travel(tmp_path):
    cube = described_cube()
    with written(cube, tmp_path) as dataset:
        items = {"wavelength": "400.125", "wavelength_units": "Nanometers", "fwhm": "9.5"}
        assert dataset.tags(1) == items | {"bbl": "1"}
        assert dataset.tags(2, "IMAGERY") == {"CENTRAL_WAVELENGTH_UM": "0.5", "FWHM_UM": "0.01"}
        assert dataset.read_masks(1)[0, :2].tolist() == [0, 255]
    xr.testing.assert_identical(xs.open_spectra(tmp_path / "out.tif"), cube)
    assert os.listdir(tmp_path) == ["out.tif"]


def test_a_file_of_layout_1_opens_whole():
    frozen, cube = xs.open_spectra(DATA / "geotiff_layout1.tif"), described_cube()
    xr.testing.assert_equal(frozen, cube)
    assert (frozen.name, frozen.note, frozen.units) == (cube.name, cube.note, "%")
    assert [step.name for step in frozen.spec.recipe] == ["movav"]


def test_a_long_recipe_stays_inside_the_file(tmp_path):
    values = np.random.default_rng(0).random((2, 3, 900))
    cube = xs.spectra(values, np.arange(900) + 400.5, units="nm").spec.msc()
    cube.spec.to_geotiff(tmp_path / "out.tif")
    assert os.listdir(tmp_path) == ["out.tif"]
    xr.testing.assert_identical(xs.open_spectra(tmp_path / "out.tif"), cube)


@pytest.mark.parametrize(
    ("dim", "attrs", "central"),
    [
        ("wavelength", {"units": "um"}, "400.125"),
        ("wavenumber", {"units": "cm-1"}, "24.9921899406"),
        ("wavenumber", {"units": "cm-1", "long_name": "Raman shift"}, None),
        ("wavelength", {"units": "eV"}, None),
        ("wavelength", {}, None),
    ],
)
def test_any_unit_comes_back(tmp_path, dim, attrs, central):
    cube = xr.DataArray(numbers(), {dim: (dim, NM, attrs)}, ("y", "x", dim))
    with written(cube, tmp_path) as dataset:
        assert dataset.tags(1, "IMAGERY").get("CENTRAL_WAVELENGTH_UM") == central
    back = xs.open_spectra(tmp_path / "out.tif")
    assert back.equals(cube) and repr(back.spec) == repr(cube.spec)


@pytest.mark.parametrize("transform", [NORTH_UP, ROTATED], ids=["north up", "rotated"])
@pytest.mark.parametrize("opener", ["xspectra", "rioxarray"])
def test_a_slice_stays_in_place(tmp_path, transform, opener):
    path = tiff_file(tmp_path, numbers((6, 8, 3)), crs="EPSG:32633", transform=transform)
    if opener == "rioxarray":
        with pytest.importorskip("rioxarray").open_rasterio(path) as raster:
            cube = raster.load()
    else:
        cube = xs.open_spectra(path).load()
    cut = np.s_
    cuts = [cut[:, :], cut[2:5, 3:], cut[1::2, ::3], cut[::-1, :], cut[::-2, ::-1], cut[4:5, 7:]]
    for rows, columns in cuts:
        part = cube.isel(y=rows, x=columns).transpose(..., "x", "y")
        with written(part, tmp_path) as copy, gdal(path) as source:
            assert copy.crs == source.crs and not copy.tags(1)
            assert_placed_as_in(source, copy, (rows, columns))


@pytest.mark.parametrize("options", [{}, {"masked": True}, {"mask_and_scale": True}], ids=str)
def test_through_rioxarray_both_ways(tmp_path, options):
    rioxarray = pytest.importorskip("rioxarray")
    packing = {"scales": [0.5] * 3, "nodata": 4, "descriptions": [f"{nm} nm" for nm in NM]}
    first = {None: {"wavelength": NM, "bbl": [1, 1, 1]}}
    path = tiff_file(tmp_path, numbers(dtype="i2"), first, None, packing, **UTM)
    expected = np.where(numbers() == 4, np.nan, numbers() / 2)
    with rioxarray.open_rasterio(path, **options) as raster:
        raster[::-1].spec.to_geotiff(tmp_path / "back.tif")
        raster[1].spec.to_geotiff(tmp_path / "one.tif")
    back = xs.open_spectra(tmp_path / "back.tif")
    assert back.wavelength.values.tolist() == NM[::-1]
    np.testing.assert_array_equal(back, expected[..., ::-1])
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "one.tif"), expected[..., 1:2])
    back.spec.snv().spec.to_geotiff(tmp_path / "snv.tif")
    with rioxarray.open_rasterio(tmp_path / "snv.tif") as raster:
        assert repr(raster.spec).count("600 to 400.125 nm") == 2  # the axis, and the recipe's


def test_latitude_and_longitude_with_a_cf_grid_mapping(tmp_path):
    pytest.importorskip("pyproj")
    grid = {"lon": np.float32([10.1, 10.2, 10.3]), "lat": np.float32([50.1, 50.2])}
    image = (("lon", "lat"), numbers((3, 2)))
    maps = xr.Dataset(
        {"a": image, "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"})}, grid
    )
    with written(maps, tmp_path) as dataset:
        assert dataset.crs.is_geographic and dataset.read(1)[0, 2] == 6
        np.testing.assert_allclose(dataset.xy(0, 2), (10.3, 50.2), rtol=1e-6)


def test_a_crs_beyond_geotiffs_keys_is_kept(tmp_path):
    cube = xs.open_spectra(tiff_file(tmp_path, numbers(), crs="+proj=eqearth", transform=NORTH_UP))
    with written(cube, tmp_path) as dataset:
        assert "Equal Earth" in dataset.crs.to_wkt(version="WKT2_2019")
    assert not list(tmp_path.glob(".*"))


def test_pixels_off_an_even_grid_lose_their_map_with_a_warning(tmp_path):
    uneven = xs.open_spectra(tiff_file(tmp_path, numbers(), **UTM)).isel(x=[0, 1, 4])
    swath = xs.spectra(numbers(), coords={"lat": numbers((4, 5))})
    for cube in (uneven, swath):
        with pytest.warns(UserWarning, match="no georeferencing"), written(cube, tmp_path) as out:
            assert out.transform.is_identity and not out.crs


def test_single_images(tmp_path):
    cube = xs.open_spectra(tiff_file(tmp_path, numbers(), {None: {"wavelength": NM}}, **UTM))
    with written(cube.sel(wavelength=500), tmp_path) as dataset:
        assert (dataset.count, dataset.tags(1)["wavelength"]) == (1, "500.0")
    with written((cube.sum("wavelength") > 9).rename("bright"), tmp_path) as dataset:
        assert (dataset.descriptions, dataset.transform) == (("bright",), NORTH_UP)
        assert dataset.read(1)[0, :2].tolist() == [0, 1] and dataset.nodata is None
    labels = xr.DataArray(np.array([["soil", None, "", "grass"]], object), dims=("row", "column"))
    with written(labels, tmp_path) as dataset:
        assert dataset.read(1, masked=True).tolist() == [[1, None, None, 0]]
        assert dataset.tags(1) == {"CLASS_0": "grass", "CLASS_1": "soil"}


def test_results_become_named_bands_and_share_their_work(tmp_path):
    calls = []
    cube = xs.open_spectra(tiff_file(tmp_path, numbers(), **UTM), chunks={"y": 2})
    cube.data = cube.data.map_blocks(lambda block: calls.append(1) or block, meta=cube.data._meta)
    first = cube[..., 0]
    results = xr.Dataset(
        {
            "index": first.astype("i8") + 2**40,
            "label": xr.where(first > 30, "grass", xr.where(first > 1, "soil", "")).T,
            "scores": cube[..., 1:].rename(wavelength="component").assign_coords(component=[1, 2]),
            "outlier": (first > 50).assign_attrs(long_name="unlike the rest"),
            "ratio": ("component", [0.9, 0.1]),
            "limit": 3.5,
        }
    )
    with written(results, tmp_path) as dataset:
        assert dataset.descriptions == ("index", "label", "scores_1", "scores_2", "outlier")
        values = dataset.read()
        np.testing.assert_array_equal(values[:, 0, 0], [2**40 + 1, np.nan, 2, 3, 0])
        assert values[:, 0, 1].tolist() == [2**40 + 4, 1, 5, 6, 0]
        assert values[:, 3, 4].tolist() == [2**40 + 58, 0, 59, 60, 1]
        assert dataset.tags(2) == {"CLASS_0": "grass", "CLASS_1": "soil"}
        assert (dataset.tags()["limit"], dataset.tags(5)["long_name"]) == ("3.5", "unlike the rest")
        assert (dataset.transform, dataset.crs) == (NORTH_UP, "EPSG:32633")
    assert len(calls) == 2


def test_a_dataset_of_one_cube_is_that_cube(tmp_path):
    described_cube().to_dataset().spec.to_geotiff(tmp_path / "out.tif")
    xr.testing.assert_identical(xs.open_spectra(tmp_path / "out.tif"), described_cube())


def test_what_is_no_image_is_refused(tmp_path):
    for obj in (table(), table().to_dataset(name="a"), xs.spectra(np.ones((2, 2, 2, 2)))):
        with pytest.raises(ValueError, match="to_netcdf"):
            obj.spec.to_geotiff(tmp_path / "out.tif")
    with pytest.raises(ValueError, match=r"ends in \.nc"):
        xs.spectra(numbers()).spec.to_geotiff(tmp_path / "out.nc")
    with pytest.raises(TypeError, match="real numbers or labels"):
        xs.spectra(numbers()).astype(complex).spec.to_geotiff(tmp_path / "out.tif")
    assert not os.listdir(tmp_path)


def with_sidecars(folder):
    path = tiff_file(folder, numbers(), **UTM)
    with rasterio.Env(TIFF_USE_OVR=True, GDAL_TIFF_INTERNAL_MASK=False), gdal(path, "r+") as old:
        old.build_overviews([2])
        old.write_mask(True)
    with gdal(path) as old:
        old.stats()
    return path, {file.name: file.read_bytes() for file in folder.iterdir()}


def test_saving_over_the_source_clears_its_sidecars(tmp_path):
    path, before = with_sidecars(tmp_path)
    assert {"in.tif.ovr", "in.tif.msk", "in.tif.aux.xml"} <= set(before)
    old = xs.open_spectra(path)
    (-old).spec.to_geotiff(path)
    assert os.listdir(tmp_path) == ["in.tif"]
    np.testing.assert_array_equal(xs.open_spectra(path), -numbers())
    with pytest.raises(OSError, match="overwritten"):
        old.compute()


@pytest.mark.parametrize("failing", ["chunk", "rename"])
def test_a_failed_write_changes_nothing(tmp_path, monkeypatch, failing):
    def fail(*_):
        raise PermissionError("denied")

    (path, before), replace = with_sidecars(tmp_path), os.replace
    cube = xs.open_spectra(path)
    if failing == "chunk":
        cube.data = cube.data.map_blocks(fail, meta=cube.data._meta)
    else:
        monkeypatch.setattr(os, "replace", lambda a, b: fail() if b == path else replace(a, b))
    with pytest.raises(PermissionError, match="denied"):
        cube.spec.to_geotiff(path)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_picture_on_no_map_is_not_turned_over(tmp_path):
    picture = xs.spectra(numbers()).assign_coords(y=np.arange(4), x=np.arange(5))
    with written(picture, tmp_path) as dataset:
        np.testing.assert_array_equal(dataset.read().transpose(1, 2, 0), picture)


def test_a_dataset_that_xarray_has_sorted_is_written_north_up(tmp_path):
    cube = xs.open_spectra(tiff_file(tmp_path, numbers(), **UTM), chunks={"y": 3})
    maps = xr.Dataset({"a": cube[..., 0], "b": cube[..., 1].T}).sortby("y")
    with written(maps, tmp_path) as dataset:
        assert dataset.transform == NORTH_UP
        np.testing.assert_array_equal(dataset.read().transpose(1, 2, 0), numbers()[..., :2])


def test_compressed_tiles_have_overviews_and_lose_nothing(tmp_path):
    values = numbers((520, 300, 3))
    values[0, 0] = np.nan
    packing = {None: {"wavelength": NM}}
    path = tiff_file(tmp_path, values, packing, crs="+proj=eqearth", transform=NORTH_UP)
    cube = xs.open_spectra(path).spec.movav(1)
    cube.spec.to_geotiff(tmp_path / "plain.tif")
    cache = rasterio.env.get_gdal_config("GDAL_CACHEMAX")
    cube.spec.to_geotiff(path, compress=True)
    assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == cache > 2**26
    xr.testing.assert_identical(xs.open_spectra(path), xs.open_spectra(tmp_path / "plain.tif"))
    assert path.stat().st_size < values.nbytes / 2 and not list(tmp_path.glob(".*"))
    with gdal(path) as dataset:
        assert (dataset.block_shapes[0], dataset.overviews(3)) == ((256, 256), [2, 4])
        halved = dataset.read(1, out_shape=(260, 150))
    means = np.nanmean(values[..., 0].reshape(260, 2, 150, 2), axis=(1, 3))
    np.testing.assert_allclose(halved, means, rtol=1e-6)
    for shape in [(1, 1, 2), (1, 3, 2)]:
        xs.spectra(numbers(shape, "i2")).spec.to_geotiff(path, compress=True)
        np.testing.assert_array_equal(xs.open_spectra(path), numbers(shape))
    with pytest.raises(TypeError, match="compress must be True or False"):
        cube.spec.to_geotiff(path, compress="lzw")


def test_large_chunks_are_written_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("xspectra._io.support.blocks.CHUNK_BYTES", 2000)
    cube = xs.spectra(numbers((19, 300, 3)))
    with written(cube.chunk(y=10, x=128), tmp_path) as dataset:
        assert dataset.block_shapes[0][1] == 128
        np.testing.assert_array_equal(dataset.read().transpose(1, 2, 0), cube)
