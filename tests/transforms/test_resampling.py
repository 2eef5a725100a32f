import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate

import xspectra as xs

from .random_spectra import seeds, uneven

PEERS = {
    "linear": lambda t, y: interpolate.interp1d(t, y, bounds_error=False),
    "natural": lambda t, y: interpolate.CubicSpline(t, y, bc_type="natural", extrapolate=False),
    "pchip": lambda t, y: interpolate.PchipInterpolator(t, y, extrapolate=False),
}
NM = np.arange(400.0, 1001.0)


@given(seeds, st.sampled_from(list(PEERS)))
def test_each_finite_run_equals_scipy_in_any_band_order(seed, method):
    spectra = uneven(seed, missing=0.1)
    t, target = spectra.wavelength.values, np.linspace(995, 1090, 77)
    shuffled = spectra[:, np.random.default_rng(seed).permutation(len(t))]
    for row, result in zip(spectra.values, shuffled.spec.resample(target, method), strict=True):
        expected = np.full(len(target), np.nan)
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(row)):
            if run.stop - run.start > 1:
                expected = np.fmax(expected, PEERS[method](t[run], row[run])(target))
        np.testing.assert_allclose(result, expected, atol=1e-10)


@given(seeds, st.integers(2, 8))
def test_the_default_spline_is_exact_for_polynomials(seed, bands):
    t, target = uneven(seed, bands=bands).wavelength.values, np.linspace(995, 1025, 31)
    curve = np.polynomial.Polynomial([1, 2, -3, 4][:bands], domain=[1000, 1020])
    result = xs.spectra(curve(t), t).spec.resample(target, extrapolate=True)
    np.testing.assert_allclose(result, curve(target), atol=1e-8)


def test_a_natural_spline_extrapolates_along_its_end_slopes():
    spectrum = uneven(0)[0]
    t = spectrum.wavelength.values[[0, -1]]
    spline = interpolate.CubicSpline(spectrum.wavelength, spectrum, bc_type="natural")
    result = spectrum.spec.resample(t + np.array([-5, 5]), "natural", extrapolate=True)
    np.testing.assert_allclose(result, spline(t) + spline(t, 1) * [-5, 5])


@pytest.mark.parametrize("method", ["spline", *PEERS])
def test_a_micrometre_source_lands_on_a_nanometre_target(method):
    target = uneven(3, missing=0.2)
    result = target.spec.convert_axis("um").spec.resample(target, method)
    xr.testing.assert_identical(result.wavelength, target.wavelength)
    np.testing.assert_allclose(result, target)  # the end bands and those beside a NaN too


def test_a_wavenumber_target_renames_the_dimension():
    target = xs.spectra([0, 0], [20000, 12500], units="cm-1")
    result = xs.spectra(NM, NM, units="nm").spec.resample(target)
    assert result.dims == ("wavenumber",)
    np.testing.assert_allclose(result, [500, 800])


def test_repeated_wavelengths_are_averaged():
    spectrum = xs.spectra([1.0, 2.0, 4.0, 5.0], [10, 20, 20, 30])
    np.testing.assert_allclose(spectrum.spec.resample([15, 20], "linear"), [2, 3])


def test_a_target_in_the_wrong_unit_does_not_pass_in_silence():
    with pytest.warns(UserWarning, match="outside"):
        assert xs.spectra(NM, NM / 1000, units="um").spec.resample([500, 600]).isnull().all()
    with pytest.raises(ValueError, match=r"attrs\['units'\]"):
        xs.spectra(NM, NM / 1000).spec.resample(xs.spectra(NM, NM, units="nm"))


def test_fwhm_comes_from_the_target_in_its_unit():
    spectrum = xs.spectra(np.sin(NM / 9), NM, units="nm")
    sensor = xs.spectra([0, 0], [0.5, 0.7], units="um", coords={"fwhm": [0.02, 0.04]})
    result = spectrum.spec.resample_fwhm(sensor)
    sigma = np.array([20, 40]) / np.sqrt(8 * np.log(2))
    np.testing.assert_allclose(result, np.sin(np.array([500, 700]) / 9) * np.exp(-(sigma**2) / 162))
    np.testing.assert_array_equal(result.fwhm, sensor.fwhm)


def test_uncovered_bands_get_the_fill_value_and_one_warning():
    spectrum = xs.spectra(np.ones(len(NM)), NM).spec.drop_bands((600, 700))
    with pytest.warns(UserWarning, match="3 of 4") as caught:
        result = spectrum.spec.resample_fwhm([402, 500, 650, 2000], 10, fill_value=-1)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose(result, [-1, 1, -1, -1])


@pytest.mark.parametrize(("missing", "expected"), [(4, 0.3), (6, np.nan)])
def test_a_band_is_renormalised_below_five_percent_missing(missing, expected):
    spectrum = xs.spectra(np.full(len(NM), 0.3), NM)
    spectrum[130 : 130 + missing] = np.nan
    box = xs.spectra([(NM >= 500) & (NM < 600)], NM)
    np.testing.assert_allclose(spectrum.spec.resample_response(box), expected)


@given(seeds, st.floats(0.01, 20))
def test_a_constant_is_constant_under_any_response(seed, width):
    t = uneven(seed).wavelength.values
    curves = np.random.default_rng(seed).random((3, 17)) * 100
    response = xs.spectra(curves, (1010 + width * np.linspace(0, 1, 17)) / 1000, units="um")
    result = xs.spectra(np.full(len(t), 0.3), t, units="nm").spec.resample_response(response)
    np.testing.assert_allclose(result, 0.3, rtol=1e-12)


def test_response_bands_are_weighted_means_with_names_and_centres():
    curves = np.exp(-(((NM - np.array([[560], [840]])) / 20) ** 2))
    response = xr.DataArray(curves, coords={"band": ["green", "nir"], "wavelength": NM})
    spectrum = xs.spectra(np.random.default_rng(0).random(len(NM)), NM)
    result = spectrum.spec.resample_response(response.T)
    np.testing.assert_allclose(result, curves @ spectrum.values / curves.sum(1))
    np.testing.assert_allclose(result.wavelength, [560, 840])
    assert result.band.values.tolist() == ["green", "nir"]
    with pytest.warns(UserWarning, match="1 of 2"):
        assert spectrum[:440].spec.resample_response(response)[1].isnull()


def test_a_bin_with_a_missing_band_is_missing():
    result = xs.spectra([1, np.nan, 3, 5], coords={"fwhm": [1] * 4}).spec.binning(size=2)
    np.testing.assert_array_equal(result, [np.nan, 4])
    assert "fwhm" not in result.coords
