"""What lies beside a GeoTIFF or at its end: scales, no-data values, masks and maps."""

import io
import os

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import envi_file, numbers
from tests.io.geotiffs import (
    UTM,
    WORLD_FILE,
    add_aux_xml,
    add_envi_header,
    gdal,
    rasterio,
    tiff_file,
)

FIELDS = """wavelength units = Nanometers
wavelength = {450, 550, 650}
fwhm = {5, 6, 7}
bbl = {1, 1, 0}
band names = {blue, green, red}
data gain values = {1, 2, 3}
data offset values = {0, 5, 0}
reflectance scale factor = 100
data ignore value = 4
sensor type = HyMap
map info = {UTM, 1, 1, 365055, 5807085, 30, 30, 33, North, WGS-84}"""


@pytest.fixture
def path(tmp_path):
    return tiff_file(tmp_path, numbers(dtype="i2"))


@pytest.mark.parametrize("layout", [{}, {"BIGTIFF": "YES", "ENDIANNESS": "BIG"}], ids=str)
def test_a_file_cut_anywhere_is_refused(tmp_path, layout):
    packing = {"scales": [1e-4] * 3, "nodata": 4}
    path = tiff_file(tmp_path, numbers(dtype="i2"), properties=packing, **UTM, **layout)
    with gdal(path, "r+") as dataset:
        dataset.write_mask(numbers((4, 5)) > 2)
    whole = path.read_bytes()
    assert xs.open_geotiff(io.BytesIO(whole))[3, 4, 2] == np.float32(60e-4)
    for size in range(4, len(whole)):
        with pytest.raises(xs.FormatError, match="cut short"):
            xs.open_geotiff(io.BytesIO(whole[:size]))


def test_a_download_that_ends_in_zeros_is_refused(tmp_path):
    path = tiff_file(tmp_path, numbers(dtype="i2"), properties={"scales": [1e-4] * 3})
    path.write_bytes(path.read_bytes()[:-30] + bytes(30))
    with pytest.raises(xs.FormatError, match="metadata are damaged"):
        xs.open_spectra(path)


@pytest.mark.parametrize("ending", [".aux.xml", ".msk"])
def test_a_side_file_that_is_cut_short_is_named(path, ending):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), gdal(path, "r+") as dataset:
        dataset.write_mask(True)
    add_aux_xml(path, "<Scale>0.5</Scale>")
    side = path.with_name(path.name + ending)
    side.write_bytes(side.read_bytes()[:-3])
    with pytest.raises(xs.FormatError, match=f"{side.name}.*cut short"):
        xs.open_spectra(path)


@pytest.mark.parametrize("kind", ["by band", "some bands", "all bands at once", "mask by band"])
def test_what_gdal_masks_is_missing(tmp_path, kind):
    items = {None: {"NODATA_VALUES": "4 5 6"}} if kind == "all bands at once" else None
    values = numbers(dtype="i2")
    values[2, 2] = 4, 1, 6
    path = tiff_file(tmp_path, values, items=items)
    if kind == "mask by band":
        (tmp_path / "m").mkdir()
        flags = {None: {f"INTERNAL_MASK_FLAGS_{band}": 0 for band in (1, 2, 3)}}
        tiff_file(tmp_path / "m", (values % 4 > 0).astype("u1"), items=flags).rename(f"{path}.msk")
    elif not items:
        fills = [f"<NoDataValue>{fill}</NoDataValue>" for fill in (4, 5, 9)]
        add_aux_xml(path, *(fills if kind == "by band" else ["", fills[1], ""]))
    with gdal(path) as dataset:
        expected = dataset.read(masked=True).astype("f4").filled(np.nan).transpose(1, 2, 0)
    assert np.isnan(expected).any()
    cube = xs.open_spectra(path, chunks={"wavelength": 2})
    np.testing.assert_array_equal(cube, expected)
    assert not cube.attrs
    if kind == "by band":
        assert xs.open_spectra(path, mask=False).nodatavals == [4, 5, 9]


@pytest.mark.parametrize(("name", "kind"), [("in.hdr", "TIFF"), ("in.tif.hdr", "ENVI Standard")])
def test_an_envi_header_means_the_same_beside_a_tiff_as_beside_raw_data(path, name, kind):
    header = add_envi_header(path, FIELDS, name, kind)
    raw = xs.open_spectra(envi_file(path.parent, numbers(dtype="i2"), FIELDS))
    for source in (path, header):
        xr.testing.assert_identical(xs.open_spectra(source), raw)
    stored = xs.open_geotiff(path, mask=False)
    np.testing.assert_allclose(stored[..., :2].spec.movav(1), raw[..., :2], rtol=1e-6)


def test_a_scale_in_both_the_file_and_its_header_counts_once(tmp_path):
    path = tiff_file(tmp_path, numbers(dtype="i2"), properties={"scales": [0.5] * 3})
    for fields in ("reflectance scale factor = 2", "data gain values = {0.5, 0.5, 0.5}"):
        add_envi_header(path, fields)
        np.testing.assert_array_equal(xs.open_spectra(path), numbers() / 2)
    add_envi_header(path, "data gain values = {1, 2, 3}")
    with pytest.warns(UserWarning, match="gains in its ENVI header differ"):
        np.testing.assert_array_equal(xs.open_spectra(path), numbers() / 2)


@pytest.mark.parametrize(("dtype", "bands"), [("i2", 4), ("f4", 3)])
def test_a_header_of_another_image_is_not_used(tmp_path, dtype, bands):
    path = tiff_file(tmp_path, numbers(dtype=dtype))
    add_envi_header(path, FIELDS, bands=bands)
    with pytest.warns(UserWarning, match=r"in\.hdr describes .* not used"):
        np.testing.assert_array_equal(xs.open_spectra(path), numbers())


def test_a_raw_cube_and_a_tiff_of_one_name_keep_apart(path):
    header = envi_file(path.parent, numbers(dtype="i2"), FIELDS, names=("in.hdr", "in.img"))
    np.testing.assert_array_equal(xs.open_spectra(path), numbers())
    xs.open_spectra(header).spec.to_geotiff(path)
    xr.testing.assert_equal(xs.open_spectra(header), xs.open_spectra(path))
    path.with_suffix(".img").unlink()
    before = add_envi_header(path, FIELDS).read_bytes()
    xs.spectra(numbers()).spec.to_envi(path.with_suffix(".img"))
    assert header.read_bytes() == before
    np.testing.assert_array_equal(xs.open_spectra(path.with_suffix(".img")), numbers())


@pytest.mark.parametrize("ending", [".tfw", ".TFW", ".tifw", ".wld", ".Wld"])
def test_a_new_file_inherits_no_place_and_no_scale(path, ending):
    path.with_suffix(ending).write_text(WORLD_FILE)
    add_envi_header(path, "reflectance scale factor = 2")
    assert xs.open_spectra(path).x[0] == 500015
    cube = xs.spectra(numbers(dtype="i2"))
    cube.spec.to_geotiff(path)
    assert xs.open_spectra(path).identical(cube) and os.listdir(path.parent) == ["in.tif"]


def test_the_files_of_others_are_kept(path):
    others = {"in.jpg": "", "in.wld": WORLD_FILE, "in.tab": "id\tclay\n"}
    for name, text in others.items():
        path.with_name(name).write_text(text)
    with pytest.warns(UserWarning, match=r"will be placed by in\.wld"):
        xs.spectra(numbers()).spec.to_geotiff(path)
    assert set(os.listdir(path.parent)) == {"in.tif", *others}
