"""Band choice and conversions."""

import numpy as np
import pytest

import xspectra as xs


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


def test_a_range_that_meets_no_band_warns():
    field = xs.spectra(np.ones(40), np.arange(1000, 1400, 10), units="nm")
    with pytest.warns(UserWarning, match=r"no band.*\(1.1, 1.2\)"):
        assert field.spec.drop_bands((1.1, 1.2)).size == 40
    with pytest.warns(UserWarning, match=r"no band.* in \(135.0, 145.0\);"):
        assert field.spec.drop_bands((135, 145), (1100, 1190)).size == 30
    assert (
        field.spec.drop_bands((1100, 1190)).spec.drop_bands((1120, 1150), (1390, None)).size == 29
    )


@pytest.mark.parametrize("units", ["%", "percent", ("%", "%", "%")])
def test_absorbance_takes_percent_as_hundredths(units):
    fractions = xs.spectra([1.0, 0.5, 0.1], [1, 2, 3])
    percent = (100 * fractions).assign_attrs(units=units)
    recipe = fractions.spec.movav(1).spec.to_absorbance().spec.recipe
    np.testing.assert_allclose(recipe.apply(percent), [0, np.log10(2), 1], atol=1e-15)
    np.testing.assert_allclose(percent.spec.to_absorbance().spec.to_reflectance(), fractions)
    np.testing.assert_allclose(percent.spec.crop(1, 2), [100, 50])


def test_a_raman_shift_converts_only_with_the_laser():
    scattered = xs.spectra([1.0, 2.0], [500, 625], units="nm", coords={"fwhm": [1.0, 1.0]})
    shift = scattered.spec.convert_axis("cm-1", laser=500)
    np.testing.assert_allclose(shift.wavenumber, [0, 4000], atol=1e-9)
    np.testing.assert_allclose(shift.fwhm, [40, 25.6])
    assert shift.wavenumber.attrs == {"units": "cm-1", "long_name": "Raman shift"}
    back = shift.spec.convert_axis("nm", laser=500)
    np.testing.assert_allclose([back.wavelength, back.fwhm], [[500, 625], [1, 1]])
    np.testing.assert_allclose(shift.spec.convert_axis("cm-1", laser=500).wavenumber, [2e4, 1.6e4])
    assert shift.spec.resample([100]).wavenumber.long_name == "Raman shift"
    for refused in (lambda: shift.spec.convert_axis("nm"), lambda: shift.spec.resample(scattered)):
        with pytest.raises(ValueError, match="laser="):
            refused()
    with pytest.raises(ValueError, match="leave it out"):
        scattered.spec.convert_axis("um", laser=500)
