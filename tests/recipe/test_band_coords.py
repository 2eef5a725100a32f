"""One width for all bands follows the steps as a width for each band does."""

import numpy as np
import pytest
import xarray as xr

import xspectra as xs


def sensor(fwhm):
    spectrum = xs.spectra([0.1, 0.2, 0.3, 0.4], [1.0, 1.25, 1.6, 2.0], units="um")
    return spectrum.assign_coords(fwhm=fwhm)


def test_one_width_stays_one_in_another_unit_of_length():
    converted = sensor(0.006).spec.convert_axis("nm").fwhm
    assert (float(converted), converted.units) == (pytest.approx(6), "nm")
    stated_in_nm = sensor(((), 6.0, {"units": "nm"}))
    assert float(stated_in_nm.spec.convert_axis("angstrom").fwhm) == pytest.approx(60)


@pytest.mark.parametrize(
    "recipe",
    [
        xs.Recipe().convert_axis("cm-1"),
        xs.Recipe().convert_axis("cm-1", laser=785).convert_axis("nm", laser=785),
        xs.Recipe().crop(1.1, 2).convert_axis("nm").snv(),
        xs.Recipe().convert_axis("nm").resample([1100, 1500], "linear"),
        xs.Recipe().binning(size=2),
    ],
)
def test_one_width_equals_that_width_in_every_band(recipe):
    one, each = recipe.apply(sensor(0.006)), recipe.apply(sensor(("wavelength", [0.006] * 4)))
    assert set(one.coords) == set(each.coords)
    if "fwhm" in each.coords:
        np.testing.assert_allclose(xr.broadcast(one.fwhm, each)[0], each.fwhm)
