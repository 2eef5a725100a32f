import json

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import assert_reopens
from tests.support import FILES, SHARED, library, needs_shared
from xspectra._io.formats.envi.reader import describe_raster
from xspectra._io.support.envi.header import read_header

pytestmark = needs_shared

EXPECTED = json.loads((FILES / "expected.json").read_text()) if FILES.is_dir() else {}
CORPUS = SHARED / "data" / "corpus"
RASTERS = {
    name: expected
    for name, expected in (
        json.loads((CORPUS / "expected.json").read_text()) if CORPUS.is_dir() else {}
    ).items()
    if name.endswith((".tif", ".hdr"))
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", EXPECTED)
def test_opens_with_no_options_and_reopens_identical(name, tmp_path):
    array, expected = xs.open_spectra(FILES / name), EXPECTED[name]
    values = array.values.astype(np.float64)
    assert list(array.shape) == expected["shape"]
    np.testing.assert_allclose(array[array.dims[-1]][[0, -1]], expected["axis"], rtol=1e-9)
    assert np.isnan(values).sum() == expected["missing"]
    assert np.nansum(values) == pytest.approx(expected["sum"], rel=1e-8)
    if "first_spectrum_sum" in expected:
        first = values.reshape(-1, values.shape[-1])[0]
        assert np.nansum(first) == pytest.approx(expected["first_spectrum_sum"], rel=1e-8)
    assert_reopens(array, tmp_path / "saved.nc")
    if name.startswith("envi"):
        array.to_netcdf(tmp_path / "plain.nc")
        xr.testing.assert_identical(xr.load_dataarray(tmp_path / "plain.nc"), array)


def test_nirsoil():
    xr.testing.assert_identical(xs.open_spectra(SHARED / "data" / "nirsoil.nc"), library("nirsoil"))


@pytest.mark.filterwarnings("ignore:Parameters with non-lowercase names")  # Spectral Python's
@pytest.mark.parametrize("path", sorted(FILES.glob("envi_header_only/*.hdr")), ids=lambda p: p.name)
def test_other_producers_headers(path, tmp_path):
    spy = pytest.importorskip("spectral.io.envi")
    (tmp_path / "c.hdr").write_bytes(path.read_bytes())
    with (tmp_path / "c.img").open("wb") as sparse:
        sparse.truncate(describe_raster(read_header(path), library=False).file_size)
    cube, theirs = xs.open_spectra(tmp_path / "c.hdr"), spy.read_envi_header(path)
    assert cube.shape == tuple(int(theirs[key]) for key in ("lines", "samples", "bands"))
    assert cube.wavelength.values.tolist() == [float(text) for text in theirs["wavelength"]]
    (tmp_path / "c.img").unlink()


@pytest.mark.filterwarnings("ignore:Use `@` matmul")  # rioxarray's
@pytest.mark.parametrize(
    "name",
    ["caltech_425_7_7_nm", "envi", "ang20150422t163638_corr_v1e_img_4000-4010_550-560.img",
     "f080702t01p00r08rdn_c_sc01_ort_img_123_456.img"],
)  # fmt: skip
def test_real_georeferencing_agrees_with_rasterio(name, tmp_path):
    rasterio, _ = pytest.importorskip("rasterio"), pytest.importorskip("rioxarray")
    cube = xs.open_spectra(FILES / "envi_cube" / name)
    cube.spec.to_envi(tmp_path / "out.img")
    with rasterio.open(FILES / "envi_cube" / name) as source:
        crs, transform = source.crs, source.transform[:6]
    with rasterio.open(tmp_path / "out.img") as copy:
        assert cube.rio.crs.to_epsg() == copy.crs.to_epsg() == crs.to_epsg() is not None
        np.testing.assert_allclose([cube.rio.transform()[:6], copy.transform[:6]], [transform] * 2)


@pytest.mark.parametrize("name", RASTERS)
def test_the_corpus_rasters(name, tmp_path):
    pytest.importorskip("rasterio")
    array, expected = xs.open_spectra(CORPUS / name), RASTERS[name]
    values, axis = array.values.astype(np.float64), array.coords.variables.get(array.dims[-1])
    assert list(array.shape) == expected["shape"]
    assert (None if axis is None else axis.values[[0, -1]].tolist()) == expected["axis"]
    assert "units" not in expected or axis.attrs["units"] == expected["units"]
    assert np.isnan(values).sum() == expected["missing"]
    assert np.nansum(values) == pytest.approx(expected["sum"], rel=1e-8)
    assert_reopens(array, tmp_path / "saved.nc")
    if name.endswith(".tif"):
        array.spec.to_geotiff(tmp_path / "saved.tif")
        xr.testing.assert_identical(xs.open_spectra(tmp_path / "saved.tif"), array)


@pytest.mark.parametrize(
    "name", ["gdal_wl_fwhm", "enmapbox_envidomain_bandlevel", "enmapbox_envidomain_dslevel"]
)
def test_other_programs_ways_to_state_wavelengths(name, tmp_path):
    pytest.importorskip("rasterio")
    cube = xs.open_spectra(CORPUS / "geotiff" / f"{name}.tif")
    assert (cube.wavelength.values.tolist(), cube.wavelength.units) == ([400, 500], "nm")
    assert cube[0, 0].isnull().values.tolist() == [name.startswith("enmapbox"), False]
    assert_reopens(cube, tmp_path / "saved.nc")
