"""Weighted bands on the axes that real sensors have."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs


def ramp(nm):
    """A symmetric response over a straight line gives the line's value at its centre."""
    return xs.spectra(np.asarray(nm) / 1000, nm, units="nm")


@pytest.mark.parametrize(
    "nm",
    [
        np.r_[900:1000:1.0, 1000:1101:5.0],
        np.r_[900:1021:2.0, 980.1:1101:2.0],
        np.r_[900:1021:2.0, 980:1101:2.0][::-1],
        np.random.default_rng(0).permutation(np.r_[900:1101.0]),
    ],
    ids=["two steps", "overlap", "repeats", "shuffled"],
)
def test_a_source_band_counts_by_its_width(nm):
    centres = np.array([980, 1000, 1020])
    np.testing.assert_allclose(ramp(nm).spec.resample_fwhm(centres, 40), centres / 1000, atol=5e-5)


@pytest.mark.parametrize("method", ["resample_fwhm", "resample_response"])
def test_weight_in_a_gap_is_as_missing_as_under_a_mask(method):
    whole = ramp(np.arange(1200.0, 1600))
    centres, wet = np.array([1290, 1325, 1332, 1352]), abs(whole.wavelength - 1400) <= 50
    sigma = 30 / np.sqrt(8 * np.log(2))
    curves = np.exp(-(((whole.wavelength.values - centres[:, None]) / sigma) ** 2) / 2)
    args = (centres, 30) if method == "resample_fwhm" else (xs.spectra(curves, whole.wavelength),)
    with pytest.warns(UserWarning, match="2 of 4 new bands.*in a gap"):
        dropped = getattr(whole[~wet].spec, method)(*args)
    masked = getattr(whole.where(~wet).spec, method)(*args)
    assert dropped.isnull().values.tolist() == [False, False, True, True]
    np.testing.assert_allclose(dropped, masked, atol=1e-3)


def test_default_widths_are_taken_within_each_run():
    centres = np.r_[1100:1200:10, 1400, 1600:1700:20]
    result = ramp(np.arange(1000.0, 1800)).spec.resample_fwhm(centres)
    np.testing.assert_array_equal(result.fwhm, [10] * 10 + [15] + [20] * 5)


def test_labelled_widths_follow_their_bands_and_unit():
    source, centres = ramp(np.arange(1000.0, 1300)), [1100, 1200]
    in_um = xs.spectra([0.02, 0.01], [1.2, 1.1], units="um").assign_attrs(units="um")
    for widths in (pd.Series([20, 10], [1200, 1100]), pd.Series([10, 20], [7, 3]), in_um):
        target = xs.spectra([0, 0], centres, units="nm")
        np.testing.assert_allclose(source.spec.resample_fwhm(target, widths).fwhm, [10, 20])


def test_a_very_fine_axis():
    fine = ramp(np.linspace(340, 2510, 200_000))
    centres = np.arange(350, 2501, 10)
    np.testing.assert_allclose(fine.spec.resample_fwhm(centres, 3), centres / 1000)


def test_edited_names_must_fit_the_curves():
    curves = xs.spectra(np.eye(2), [1, 2], coords={"sample": ["a", "b"]})
    document = json.loads(xs.Recipe().resample_response(curves).to_json())
    document["steps"][0]["band"].append("c")
    with pytest.raises(ValueError, match="3 names for 2 curves"):
        xs.Recipe.from_json(json.dumps(document))


def test_other_units_are_kept_and_never_taken_for_nm():
    def on(units, positions):
        return xr.DataArray([1.0, 2, 3], {"wl": ("wl", positions, {"units": units})}, "wl")

    target = xs.spectra([0.0], [250], units="nm")
    np.testing.assert_allclose(on("Ångström", [1e3, 2e3, 3e3]).spec.resample(target), [2.5])
    energy = on("eV", [100.0, 200, 300])
    assert energy.spec.resample([250]).wl.attrs == {"units": "eV"}
    np.testing.assert_allclose(
        xs.Recipe.from_json(energy.spec.diff().xspectra_recipe).apply(energy), 1
    )
    for spectra, to in ((energy, target), (ramp([100, 200, 300]), energy)):
        with pytest.raises(ValueError, match=r"Cannot convert.*eV"):
            spectra.spec.resample(to)


def test_no_bin_is_empty():
    with pytest.raises(ValueError, match="bins=2151 leaves a bin without a band"):
        ramp(np.arange(350, 2501)).spec.binning(bins=2151)
