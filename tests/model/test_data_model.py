"""Building spectra, finding their axis, and the accessors."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs
from xspectra._model.axis import Axis, runs
from xspectra._model.locating import find_axis
from xspectra._model.units import parse_units

VALUES = np.array([[1.0, 2.0, 4.0], [2.0, 3.0, 9.0]])
NM = [1100.0, 1102.0, 1104.0]


@pytest.mark.parametrize(
    ("spellings", "units"),
    [
        (["nm", "Nanometers", " NM "], "nm"),
        (["um", "µm", "μm", "Micrometres", "microns"], "um"),
        (["cm-1", "1/cm", "cm^-1", "cm⁻¹", "cm**-1", "Wavenumber"], "cm-1"),
        (["m", "Unknown", "", None], None),
    ],
)
def test_unit_spellings(spellings, units):
    assert {parse_units(text) for text in spellings} == {units}


def test_spectra_names_its_dimensions():
    assert xs.spectra(np.ones((1, 2, 2, 3)), NM).dims == ("time", "y", "x", "wavelength")
    assert xs.spectra(VALUES, NM, units="1/cm").dims == ("sample", "wavenumber")
    assert "units" not in xs.spectra(VALUES, NM).wavelength.attrs
    assert (
        xs.spectra(VALUES, xs.spectra(VALUES, NM, units="um").wavelength).wavelength.units == "um"
    )
    np.testing.assert_array_equal(xs.spectra(np.ma.masked_equal([1, -9], -9)), [1, np.nan])


def test_a_wide_frame_gives_bands_properties_and_labels():
    frame = pd.DataFrame(VALUES, ["007", "008"], ["1100 nm", "1102 nm", "1104 nm"])
    spectra = xs.spectra(frame.assign(clay=[3, 4], **{"15N": [0.1, 0.2]}))
    np.testing.assert_array_equal(spectra, VALUES)
    assert (spectra.wavelength.values.tolist(), spectra.wavelength.units) == (NM, "nm")
    assert spectra.sel(sample="008").clay == 4
    assert spectra["15N"].dims == ("sample",)
    assert "wavelength" not in xs.spectra(pd.DataFrame(VALUES)).coords


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((VALUES.T, NM), "Transpose"),
        ((VALUES, [1, 2, 3, 4]), "one position per band"),
        ((VALUES, [1, np.nan, 3]), "NaN"),
        (([["a", "b"]],), "real numbers"),
        ((VALUES * 1j,), "real numbers"),
        ((pd.DataFrame(VALUES.T, NM, ["a", "b"]),), r"frame\.T"),
        ((pd.DataFrame(VALUES.T, pd.Index(NM, name="Wavelength"), [7, 9]),), r"frame\.T"),
    ],
)
def test_spectra_says_what_is_wrong(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        xs.spectra(*arguments)


@pytest.mark.parametrize(
    ("dim", "coords"),
    [
        ("Wavelength", {"Wavelength": NM}),
        ("wl", {"wl": ["1100", "1102", "1104"]}),
        ("band", {"band": [1, 2, 3], "wavelength": ("band", NM)}),
        ("k", {"centre": ("k", NM, {"standard_name": "radiation_wavelength"})}),
        ("k", {"k": ("k", NM, {"units": "nm"}), "x": ("x", [0, 1], {"units": "um"})}),
        ("band", {"band": NM, "grain": ("x", [5, 9], {"units": "um"})}),
    ],
)
def test_the_axis_is_found_and_followed(dim, coords):
    spectra = xr.DataArray(VALUES.T, coords, (dim, "x"))
    assert (find_axis(spectra).dim, find_axis(spectra).axis.values.tolist()) == (dim, NM)
    assert find_axis(spectra.spec.diff()).axis.values.tolist() == NM[1:]
    resampled = spectra.spec.resample([1101], "linear")
    assert (resampled.dims, find_axis(resampled).axis.values) == ((dim, "x"), [1101])
    np.testing.assert_allclose(resampled, [[1.5, 2.5]])


def test_band_numbers_serve_without_a_coordinate():
    result = xr.DataArray(VALUES).spec.diff(dim="dim_1")
    assert result.dim_1.values.tolist() == [1, 2]
    named = xr.DataArray(VALUES[0], {"band": ["B1", "B2", "B3"]}).spec.diff().spec.diff()
    assert (named.band.item(), named.item()) == ("B3", 1)


def test_an_unclear_axis_is_an_error():
    with pytest.raises(ValueError, match=r"No spectral dimension.*dim_0.*dim="):
        xr.DataArray(VALUES).spec.snv()
    with pytest.raises(ValueError, match="could be"):
        xr.DataArray(VALUES, dims=("wavelength", "wavenumber")).spec.snv()
    with pytest.raises(ValueError, match="crop"):
        xs.spectra(VALUES, NM).sel(wavelength=slice(1104, 1100)).spec.snv()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.r_[0:10, 12:20], [(0, 18)]),
        (np.r_[0:10, 13:20], [(0, 10), (10, 17)]),
        (np.r_[0:10, 8:20][::-1], [(0, 12), (12, 22)]),
        (np.r_[0:10, 30, 50:60], [(0, 10), (10, 11), (11, 21)]),
        (np.r_[0:10:0.5, 10:50:2], [(0, 40)]),
    ],
)
def test_gaps(values, expected):
    assert runs(Axis(values)) == expected


@pytest.mark.parametrize("lazy", [False, True])
def test_packing_left_in_attributes_is_applied(lazy):
    packed = xs.spectra(np.int16([[100, 300, -9999]]), NM)
    packed.attrs = {"_FillValue": -9999, "scale_factor": 0.01, "add_offset": 1.0}
    result = (packed.chunk() if lazy else packed).spec.movav(2)
    np.testing.assert_allclose(result, [[3, np.nan]])
    assert (result.dtype, set(result.attrs)) == ("f4", {"history", "xspectra_recipe"})


def test_a_multiindex_of_samples_survives():
    stacked = xs.spectra(np.arange(12.0).reshape(2, 2, 3), NM).stack(pixel=("y", "x"))
    assert stacked.spec.diff().unstack().sizes == {"wavelength": 2, "y": 2, "x": 2}


def test_datasets_transform_every_spectral_variable():
    spectra = xs.spectra(VALUES, NM, units="nm")
    dataset = xr.Dataset({"a": spectra, "b": 2 * spectra.T, "fwhm": ("wavelength", [5, 6, 7])})
    result = dataset.assign_attrs(title="two").spec.diff().spec.convert_axis("cm-1")
    np.testing.assert_array_equal(result.b, 2 * np.diff(VALUES).T)
    assert (result.fwhm.dims, result.title) == (("wavenumber",), "two")
    assert "b: diff, convert_axis" in repr(result.spec)


def test_the_accessor_shows_axis_and_steps_under_both_names():
    result = xs.spectra(VALUES, NM, units="nm").xspectra.snv()
    assert "'wavelength': 3 bands, 1100 to 1104 nm" in repr(result.spec)
    assert "1. snv()" in repr(result.spec)
    assert "No spectral dimension" in repr(xr.DataArray(VALUES).spec)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_cube_from_rioxarray_keeps_its_unit_and_goes_back(tmp_path):
    import rioxarray

    xs.spectra(np.stack([VALUES, VALUES]), NM, units="nm").spec.to_envi(tmp_path / "cube.hdr")
    with rioxarray.open_rasterio(tmp_path / "cube.img") as cube:
        result = cube.assign_attrs(long_name=("a", "b", "c")).spec.diff()
        assert "units" not in cube.wavelength.attrs
    np.testing.assert_allclose(result.spec.convert_axis("um").wavelength, [1.102, 1.104])
    result.rio.to_raster(tmp_path / "cube.tif")
    with rioxarray.open_rasterio(tmp_path / "cube.tif") as reopened:
        np.testing.assert_array_equal(reopened[:, 0], np.diff(VALUES).T)
