"""Band choice, conversions and splice correction."""

import numpy as np
import pytest

import xspectra as xs

ASD = np.arange(350.0, 2501.0)


def test_crop_on_a_descending_wavenumber_axis():
    axis = np.arange(4000.0, 399, -100)
    mir = xs.spectra(axis, axis, units="cm-1")
    for limits in [(2500, 3500), (3500, 2500)]:
        np.testing.assert_array_equal(mir.spec.crop(*limits), np.arange(3500, 2499, -100))
    for limits in [(3900, None), (3900, np.inf), (np.inf, 3900)]:
        np.testing.assert_array_equal(mir.spec.crop(*limits), [4000, 3900])
    with pytest.raises(ValueError, match=r"no bands.*4000 to 400 cm-1"):
        mir.spec.crop(1, 2)


def test_limits_are_inclusive_on_a_float32_axis():
    spectra = xs.spectra([1, 2, 3, 4], np.float32([0.4, 0.46, 0.6, 0.7]))
    np.testing.assert_array_equal(spectra.spec.crop(0.46, 0.6), [2, 3])


def test_drop_bands_follows_good_band_and_replays_without_it():
    flagged = xs.spectra([1, 2, 3], [5, 6, 7], coords={"good_band": [True, False, True]})
    recipe = flagged.spec.drop_bands().spec.recipe
    np.testing.assert_array_equal(recipe.apply(xs.spectra([7, 8, 9], [5, 6, 7])), [7, 9])
    with pytest.raises(ValueError, match="no good_band"):
        flagged.drop_vars("good_band").spec.drop_bands()
    with pytest.raises(TypeError, match="pair"):
        flagged.spec.drop_bands(5, 6)


def test_convert_axis_renames_and_converts_fwhm():
    nir = xs.spectra([1, 2], [1000, 2000], units="nm", coords={"fwhm": [10, 10]})
    result = nir.spec.convert_axis("1/cm")
    assert result.wavenumber.standard_name == "sensor_band_central_radiation_wavenumber"
    np.testing.assert_allclose([result.wavenumber, result.fwhm], [[10000, 5000], [100, 25]])
    back = result.spec.convert_axis("µm")
    np.testing.assert_allclose([back.wavelength, back.fwhm], [[1, 2], [0.01, 0.01]])
    with pytest.raises(ValueError, match=r"attrs\['units'\]"):
        xs.spectra([1, 2], [1000, 2000]).spec.convert_axis("um")


def test_absorbance_and_back():
    reflectance = xs.spectra([0.5, 0.001, 0, -1]).assign_attrs(long_name="Reflectance")
    absorbance = reflectance.spec.to_absorbance()
    np.testing.assert_allclose(absorbance, [np.log10(2), 3, np.nan, np.nan])
    np.testing.assert_allclose(absorbance.spec.to_reflectance(), [0.5, 0.001, np.nan, np.nan])
    assert "long_name" not in absorbance.attrs


def stepped(first, second):
    steps = 0.2 * (first >= ASD) - 0.1 * (second < ASD)
    return xs.spectra(ASD / 1000 + steps, ASD, units="nm")


def test_one_join_of_a_single_spectrum():
    np.testing.assert_allclose(stepped(1000, 9999).spec.splice_correction(1000), ASD / 1000)


def test_further_segments_chain():
    spectrum = xs.spectra(np.repeat([5.0, 1.0, 7.0, -2.0], 10))
    np.testing.assert_allclose(spectrum.spec.splice_correction([9, 19, 29]), 1)


@pytest.mark.parametrize("units", ["nm", "um"])
def test_default_joins_are_the_recorded_ones_else_the_usual(units):
    # The line is read at the join, one band before the third segment starts.
    usual = stepped(1000, 1830).spec.convert_axis(units)
    np.testing.assert_allclose(usual.spec.splice_correction(), (ASD - (ASD > 1830)) / 1000)
    recorded = stepped(975, 1770).assign_coords(splice1=975.0, splice2=1770.0)
    result = recorded.spec.convert_axis(units).spec.splice_correction()
    np.testing.assert_allclose(result, (ASD - (ASD > 1770)) / 1000)
    assert usual[:1200].spec.splice_correction().spec.recipe[-1].splice in [(1000,), (1,)]


def test_a_missing_band_at_the_join_does_not_lose_the_segment():
    spectrum = stepped(1000, 9999).where(lambda s: abs(s.wavelength - 1000) > 1)
    np.testing.assert_allclose(spectrum.spec.splice_correction(1000), ASD / 1000 + 0 * spectrum)


def test_impossible_joins_are_errors():
    two = stepped(1000, 1830).expand_dims(sample=2)
    with pytest.raises(ValueError, match="without bands"):
        two.spec.splice_correction(3000)
    with pytest.raises(ValueError, match="bands=10"):
        two.spec.splice_correction([1000, 1003])
