import contextlib
import io
import struct
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from tests.io.cubes import assert_reopens, numbers
from tests.io.geotiffs import NORTH_UP, ROTATED, UTM, gdal, tiff_file
from tests.support import no_compute

NM = [400.25, 500, 600]
IMAGERY = {"IMAGERY": {"CENTRAL_WAVELENGTH_UM": [0.4, 0.5, 0.6], "FWHM_UM": [0.01, 0.01, 0.02]}}
LISTS = {"wavelength": "{400.25, 500,\n600}", "wavelength units": "nm", "fwhm": "10,10,20"}
ITEMS = {"wavelength": NM, "wavelength_units": ["Nanometers"] * 3, "fwhm": [10, 10, 20]}
TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}
LAYOUTS = [{}, {"blockysize": 3, "compress": "lzw"}, TILED, TILED | {"compress": "deflate"},
           {"BIGTIFF": "YES", "ENDIANNESS": "BIG"}]  # fmt: skip


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "i8", "f4", "f8"])
def test_every_type_with_no_map(tmp_path, dtype):
    with no_compute():
        cube = xs.open_spectra(tiff_file(tmp_path, numbers(dtype=dtype)))
    assert cube.dims == ("y", "x", "wavelength") and not cube.coords and not cube.attrs
    assert cube.dtype == cube.values.dtype == dtype
    np.testing.assert_array_equal(cube, numbers())


@given(st.sampled_from(LAYOUTS), st.sampled_from(["pixel", "band"]), st.data())
def test_any_layout_chunks_and_slices(tmp_path_factory, layout, interleave, data):
    values, scales = numbers((20, 35, 4), "i2"), (1, 2, 3, 4)
    folder = tmp_path_factory.mktemp("t")
    path = tiff_file(folder, values, properties={"scales": scales}, interleave=interleave, **layout)
    dims = dict(zip(("y", "x", "wavelength"), values.shape, strict=True))
    chunks = {dim: data.draw(st.integers(1 + n // 3, n)) for dim, n in dims.items()}
    key = tuple(data.draw(st.integers(-n, n - 1) | st.slices(n)) for n in values.shape)
    np.testing.assert_array_equal(xs.open_geotiff(path, chunks=chunks)[key], (values * scales)[key])


@pytest.mark.parametrize(
    ("side", "compress", "chunk"),
    [(64, None, (64, 256)), (512, None, (32, 512)), (256, "lzw", (256, 256))],
)
def test_default_chunks_follow_the_tiles(tmp_path, side, compress, chunk):
    size = {"height": 2048, "width": 2048, "count": 250, "dtype": "float32", "sparse_ok": True}
    size["compress"] = compress
    with gdal(tmp_path / "a.tif", "w", **size, tiled=True, blockxsize=side, blockysize=side):
        pass
    assert xs.open_geotiff(tmp_path / "a.tif").data.chunksize == (*chunk, 250)


@pytest.mark.parametrize(
    "stated",
    [
        {"bands": {None: ITEMS}},
        {"bands": {"ENVI": ITEMS}},
        {"bands": {None: {"WAVELENGTH": [f"{nm} nm" for nm in NM], "FWHM": [10, 10, 20]}}},
        {"bands": {None: {"wavelength": NM}} | IMAGERY},
        {"bands": {None: {"wavelength": NM}}, "items": {"ENVI": LISTS}},
        {"items": {"ENVI": LISTS}},
        {"items": {None: LISTS}},
        {"items": {"ENVI": LISTS}, "bands": IMAGERY},
        {"bands": {None: {"fwhm": [10, 10, 20]}},
         "properties": {"descriptions": [f"band 1 ({nm} Nanometers)" for nm in NM]}},
        {"bands": {None: {"wavelength": [400.25, 0.5, 600], "fwhm": [10, 0.01, 20],
                          "wavelength_units": ["nm", "um", "nm"]}}},
    ],
    ids=lambda stated: str(stated)[:60],
)  # fmt: skip
def test_every_way_of_stating_wavelengths(tmp_path, stated):
    cube = xs.open_spectra(tiff_file(tmp_path, numbers(), **stated))
    assert (cube.wavelength.values.tolist(), cube.wavelength.units) == (NM, "nm")
    assert cube.fwhm.values.tolist() == [10, 10, 20] and not cube.attrs


def test_gdals_items_come_in_the_unit_asked_for(tmp_path):
    path = tiff_file(tmp_path, numbers(), IMAGERY)
    assert xs.open_geotiff(path).wavelength.values.tolist() == [400, 500, 600]
    assert xs.open_geotiff(path, units="um").fwhm.values.tolist() == [0.01, 0.01, 0.02]


def test_units_serve_only_where_the_file_has_none(tmp_path):
    path = tiff_file(tmp_path, numbers(), {None: {"wavelength": NM}})
    assert "units" not in xs.open_geotiff(path).wavelength.attrs
    assert xs.open_spectra(path, units="cm-1").wavenumber.units == "cm-1"
    with pytest.raises(ValueError, match="states nm"):
        xs.open_geotiff(tiff_file(tmp_path, numbers(), {None: ITEMS}), units="um")


def test_a_list_left_over_from_other_bands_is_not_believed(tmp_path):
    backwards = {"descriptions": ["600 nm", "500 nm", "400 nm"]}
    lists = {"ENVI": LISTS | {"bbl": "0, 1, 1"}}
    with pytest.warns(UserWarning, match="differ from the bands' own"):
        cube = xs.open_geotiff(tiff_file(tmp_path, numbers(), None, lists, backwards))
    assert cube.wavelength.values.tolist() == [600, 500, 400] and "good_band" not in cube.coords
    with pytest.warns(UserWarning, match="not one for each of its 2 bands"):
        cube = xs.open_geotiff(tiff_file(tmp_path, numbers((2, 2, 2)), items=lists))
    assert not cube.coords


@pytest.mark.parametrize("dtype", ["i2", "f4"])
@pytest.mark.parametrize("scales", [(0.5, 0.5, 0.5), (1, 2, 3)])
def test_scales_and_fills_are_applied_once(tmp_path, dtype, scales):
    packing = {"scales": scales, "offsets": (7, 0, 0), "nodata": 4, "units": ["%"] * 3}
    stale = {None: {"scale_factor": 9, "_FillValue": 1, "start time": "noon"}}
    path = tiff_file(tmp_path, numbers(dtype=dtype), {None: ITEMS}, stale, packing, **UTM)
    expected = np.where(numbers() == 4, np.nan, numbers() * scales + [7, 0, 0])
    cube, stored = xs.open_spectra(path), xs.open_spectra(path, mask=False)
    assert (cube.dtype, stored.dtype) == ("f4", dtype)
    assert (cube.units, cube.start_time) == ("%", "noon")
    np.testing.assert_array_equal(stored, numbers())
    for array in (cube, stored):
        np.testing.assert_array_equal(array[..., ::-1].spec.movav(1), expected[..., ::-1])
    assert_reopens(cube, tmp_path / "saved.nc")


@pytest.mark.parametrize("scales", [(1, 1, 1), (0.01,) * 3])
def test_envis_factor_counts_once(tmp_path, scales):
    envi = {"ENVI": {"reflectance scale factor": 100, "data ignore value": 1}}
    cube = xs.open_geotiff(tiff_file(tmp_path, numbers(dtype="i2"), None, envi, {"scales": scales}))
    np.testing.assert_allclose(cube.spec.movav(1)[0, 0], [np.nan, 0.02, 0.03])


def test_a_scale_that_is_only_text_gets_a_warning(tmp_path):
    path = tiff_file(tmp_path, numbers(dtype="i2"), items={None: {"scale_factor": "0.0001"}})
    with pytest.warns(UserWarning, match="scale_factor = 0.0001"):
        np.testing.assert_array_equal(xs.open_geotiff(path).spec.movav(1), numbers())


def test_bad_bands_and_undeclared_fills(tmp_path):
    values = np.array([[[1, 2, -1.23e34]]], "f4")
    path = tiff_file(tmp_path, values, {None: {"bbl": [0]}})
    np.testing.assert_array_equal(xs.open_geotiff(path), [[[np.nan, 2, np.nan]]])
    stored = xs.open_geotiff(path, mask=False)
    assert stored.good_band.values.tolist() == [False, True, True]
    np.testing.assert_array_equal(stored, values)


@pytest.mark.parametrize("kind", ["internal", "sidecar", "alpha"])
def test_masked_pixels_are_missing(tmp_path, kind):
    valid = np.full((4, 5), 255, "u1")
    valid[1, 2] = 0
    values = numbers(dtype="u1")
    path = tiff_file(tmp_path, np.dstack([values, valid]) if kind == "alpha" else values)
    if kind != "alpha":
        options = pytest.importorskip("rasterio").Env(GDAL_TIFF_INTERNAL_MASK=kind == "internal")
        with options, gdal(path, "r+") as dataset:
            dataset.write_mask(valid)
    expected = np.where(valid[..., None], values, np.nan)
    np.testing.assert_array_equal(xs.open_geotiff(path, chunks={"x": 2}), expected)
    np.testing.assert_array_equal(xs.open_geotiff(path, mask=False), values)


def test_a_near_infrared_band_that_gdal_took_for_alpha_is_kept(tmp_path):
    values = numbers((4, 5, 4), "u1") - 4
    np.testing.assert_array_equal(xs.open_geotiff(tiff_file(tmp_path, values)), values)


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:5070", "EPSG:2263", None])
@pytest.mark.parametrize("transform", [NORTH_UP, ROTATED], ids=["north up", "rotated"])
def test_pixels_are_where_gdal_has_them(tmp_path, crs, transform):
    pytest.importorskip("rioxarray")
    cube = xs.open_spectra(tiff_file(tmp_path, numbers(), crs=crs, transform=transform))
    centre = [cube[2, 3].coords.get(f"{axis}c", cube[2, 3].coords.get(axis)) for axis in "xy"]
    with gdal(tmp_path / "in.tif") as dataset:
        np.testing.assert_allclose(centre, dataset.xy(2, 3), rtol=1e-14)
        assert cube.rio.crs == dataset.crs
    assert_reopens(cube, tmp_path / "saved.nc")


def test_a_file_object_reads_like_its_file(tmp_path):
    path = tiff_file(tmp_path, numbers(), {None: ITEMS}, **UTM)
    with path.open("rb") as file:
        cube = xs.open_spectra(file)
    xr.testing.assert_identical(cube, xs.open_spectra(path.rename(tmp_path / "no extension")))


def test_further_pages_are_mentioned(tmp_path):
    tiff_file(tmp_path, numbers())
    path = tiff_file(tmp_path, -numbers(), APPEND_SUBDATASET="YES")
    with pytest.warns(UserWarning, match="2 images"):
        xs.open_geotiff(path)


def test_damage_is_named(tmp_path):
    path = tiff_file(tmp_path, numbers((40, 50, 3)))
    whole = path.read_bytes()
    height = whole.index(struct.pack("<HHI", 257, 3, 1))
    tall = whole[:height] + struct.pack("<HHII", 257, 4, 1, 2**30) + whole[height + 12 :]
    for raw, cause in [(whole[:-9], "cut short"), (whole[:40], "damaged"), (b"1,2\n", "starts"),
                       (tall, "cannot hold|damaged")]:  # fmt: skip
        path.write_bytes(raw)
        with pytest.raises(xs.FormatError, match=rf"in\.tif.*({cause})"):
            xs.open_spectra(path, format="geotiff")
    with pytest.raises(xs.FormatError, match="real numbers"):
        xs.open_geotiff(tiff_file(tmp_path, numbers(dtype="c8")))
    with pytest.raises(xs.FormatError, match="finite number"):
        xs.open_geotiff(tiff_file(tmp_path, numbers(), {None: {"wavelength": [1, "n/a", 3]}}))


@pytest.fixture(scope="module")
def whole_file(tmp_path_factory):
    folder, packing = tmp_path_factory.mktemp("t"), {"scales": (1, 2, 3), "nodata": 4}
    return tiff_file(folder, numbers(dtype="i2"), {None: ITEMS}, None, packing, **UTM).read_bytes()


@settings(max_examples=150)
@given(st.data())
def test_a_cut_or_altered_file_raises_only_format_error(whole_file, data):
    raw = bytearray(whole_file)
    for _ in range(data.draw(st.integers(1, 3))):
        raw[data.draw(st.sampled_from(range(len(raw))))] = data.draw(st.integers(0, 255))
    raw = raw[: data.draw(st.just(None) | st.integers(1, len(raw)))]
    with contextlib.suppress(xs.FormatError), warnings.catch_warnings(action="ignore"):
        assert xs.open_geotiff(io.BytesIO(raw))[:4, :5, :3].values.ndim == 3


@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_blocks_too_large_for_gdals_cache(tmp_path, monkeypatch, interleave, layout):
    monkeypatch.setattr("xspectra._io.formats.geotiff.pixels.CHUNK_BYTES", 400)
    values = numbers((20, 35, 4), "i2")
    cube = xs.open_geotiff(tiff_file(tmp_path, values, interleave=interleave, **layout))
    np.testing.assert_array_equal(cube, values)
    np.testing.assert_array_equal(cube[3:, 5:20, 1:3], values[3:, 5:20, 1:3])
