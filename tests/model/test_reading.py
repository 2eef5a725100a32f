"""The corners of what an array means. test_contract.py takes the usual cases to every consumer."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs
from xspectra._model.locating import find_axis
from xspectra._model.reading import interpret

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*differ across bands", "ignore::rasterio.errors.NotGeoreferencedWarning"
)

NM = [400.0, 500, 600, 700]
STORED = np.arange(24).reshape(3, 2, 4)
ENVI_FIELDS = """wavelength units = Nanometers
wavelength = {400, 500, 600, 700}
bbl = {1, 0, 1, 1}
reflectance scale factor = 100
data ignore value = 4
data gain values = {1, 2, 3, 4}
data offset values = {4, 1, 1, 0}
"""


@pytest.mark.parametrize("options", [{}, {"masked": True}, {"mask_and_scale": True}], ids=str)
@pytest.mark.parametrize("bands", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 0], [3]], ids=str)
def test_envi_through_rioxarray_is_scaled_once_whatever_bands_are_left(tmp_path, options, bands):
    import rioxarray

    STORED.astype("<i2").tofile(tmp_path / "a.img")
    size = "samples = 2\nlines = 3\nbands = 4\ndata type = 2\ninterleave = bip\nbyte order = 0"
    (tmp_path / "a.hdr").write_text(f"ENVI\n{size}\n{ENVI_FIELDS}")
    expected = np.where(STORED == 4, np.nan, STORED * [1, np.nan, 3, 4] + [4, 1, 1, 0]) / 100
    with rioxarray.open_rasterio(tmp_path / "a.img", **options) as raster:
        cube, found = interpret(raster.isel(band=bands))
        np.testing.assert_allclose(cube.transpose(..., "band"), expected[..., bands], rtol=1e-6)
    assert (found.axis.values.tolist(), found.axis.units) == ([NM[band] for band in bands], "nm")
    assert cube.good_band.values.tolist() == [band != 1 for band in bands]
    xr.testing.assert_identical(interpret(cube)[0], cube)


def test_floats_that_may_be_scaled_already_get_a_warning():
    raster = xs.spectra(STORED.astype("f4"), NM).assign_attrs(scale_factor=0.1)
    raster.encoding = {"source": "a.tif", "rasterio_dtype": "int16"}
    np.testing.assert_allclose(interpret(raster)[0], STORED / 10, rtol=1e-6)
    in_place = raster.copy(data=raster.values / 10)
    for divided in ((raster / 10).assign_attrs(raster.attrs), in_place):
        with pytest.warns(UserWarning, match="scale_factor.*scaled already"):
            interpret(divided)
    assert interpret(in_place.assign_attrs(scale_factor=1.0, add_offset=0.0))[0].attrs == {}


def test_scales_that_have_lost_their_bands_are_refused():
    raster = xs.spectra(STORED, NM).assign_attrs(scales=(1, 2, 3, 4))
    with pytest.raises(ValueError, match="scales has 4 values"):
        raster[..., :2].spec.snv()


@pytest.mark.parametrize(
    ("dtype", "stored", "attrs", "expected"),
    [
        ("i1", [-1, -2, 3], {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [np.nan, 254, 3]),
        ("i2", [-1, -2, 3], {"missing_value": [-1, -2]}, [np.nan, np.nan, 3]),
        ("u1", [1, 241, 3], {"nodata": -9999}, [1, 241, 3]),
        (
            "f4",
            [-3.4028235e38, 0.1, 3],
            {"nodata": -3.40282e38, "_FillValue": 0.1},
            [np.nan] * 2 + [3],
        ),
        ("f4", [1, 2, 3], {"bbl": 0, "nodatavals": (None,) * 3}, [1, 2, 3]),
    ],
)
def test_fills(dtype, stored, attrs, expected):
    spectrum = xs.spectra(np.array(stored, dtype)).assign_attrs(attrs)
    np.testing.assert_array_equal(interpret(spectrum)[0], expected)


def test_a_mask_inside_dask_or_a_list():
    masked = np.ma.masked_equal([[1, -9, 3]], -9)
    lazy = dask.array.from_array(masked, asarray=False)
    for spectra in (
        xr.DataArray(lazy, dims=("s", "band")),
        xs.spectra(lazy),
        xs.spectra(list(masked)),
    ):
        np.testing.assert_array_equal(spectra.spec.movav(1), [[1, np.nan, 3]])


@pytest.mark.parametrize("bands", ["wavelength", "band"])
@pytest.mark.parametrize(
    "other",
    [
        {"wL": ("sample", [35.0, 42])},
        {"lambda": ("sample", [532.0, 785], {"units": "nm", "long_name": "wavelength"})},
    ],
)
def test_a_sample_property_is_not_the_axis(bands, other):
    table = xr.DataArray(np.ones((2, 4)), other, ("sample", bands))
    assert find_axis(table).dim == bands
    with pytest.raises(ValueError, match="No spectral dimension"):
        find_axis(table.rename({bands: "feature"}))


def test_detector_channels_do_not_outrank_a_wavelength():
    array = xr.DataArray(np.ones((2, 4)), {"wavelength": ("point", NM)}, ("channel", "point"))
    assert find_axis(array).dim == "point"


@pytest.mark.parametrize("name", ["wavelengths", "wl", "Wavelength"])
def test_a_datasets_band_labels_are_not_data(name):
    dataset = xr.Dataset(
        {
            "reflectance": (("s", "bands"), [np.array(NM) / 1000]),
            name: ("bands", NM, {"units": "nm"}),
            "good_wavelengths": ("bands", [1, 1, 0, 1]),
            "detector": ("bands", list("aabb")),
            "wL": ("s", [35.0]),
        }
    )
    result = dataset.spec.savgol(3, 1, 1, delta="auto")
    np.testing.assert_allclose(result.reflectance, 0.001)
    assert result[name].values.tolist() == NM[1:3]
    assert (result.good_wavelengths.values.tolist(), list(result)) == (
        [1, 0],
        ["wL", "reflectance"],
    )


def test_frames_and_series_are_matched_by_label():
    frame = pd.DataFrame([[1.0, 2, 3], [4, 5, 6]], ["a", "b"], [-10.0, 0, 10])
    clay = pd.Series({"b": 20, "a": 10})
    spectra = xs.spectra(frame, [10, 0, -10], units="cm-1", coords={"clay": clay})
    assert (spectra[0].values.tolist(), spectra.clay.values.tolist()) == ([3, 2, 1], [10, 20])
    assert xs.spectra(frame, units="cm-1").wavenumber.values.tolist() == [-10, 0, 10]
    in_um = pd.DataFrame([[1.0, 2]], columns=["0.4 um", "0.5 um"])
    assert xs.spectra(in_um, units="nm").wavelength.values.tolist() == [400, 500]
    with pytest.raises(ValueError, match="no band at 10"):
        spectra.spec.msc(pd.Series([1.0, 2, 4], [-10, 0, 11]))


def test_an_unmarked_raman_shift_matches_with_a_warning():
    plain = xs.spectra([1.0, 2, 4], [100, 200, 300], units="cm-1")
    raman = plain.copy(deep=True)
    raman.wavenumber.attrs["long_name"] = "Raman shift"
    with pytest.warns(UserWarning, match="Raman shift"):
        result = plain.spec.diff().spec.recipe.apply(raman)
    assert (result.values.tolist(), result.wavenumber.long_name) == ([1, 2], "Raman shift")
