import numpy as np
import pytest

import xspectra as xs

DETECTORS = [np.arange(900.0, 1021, 2), np.arange(970.0, 1911, 5), np.arange(1898.5, 2000, 3)]


@pytest.mark.parametrize("order", [1, -1])
def test_each_detector_is_kept_up_to_the_middle(order):
    detector = np.repeat([0.0, 1, 2], [len(one) for one in DETECTORS])
    field = xs.spectra(detector, np.concatenate(DETECTORS), coords={"fwhm": detector + 1})
    result = field[::order].spec.drop_overlaps()[::order]
    expected = [*range(900, 995, 2), *range(1000, 1901, 5), *np.arange(1904.5, 2000, 3)]
    assert result.wavelength.values.tolist() == expected
    np.testing.assert_array_equal(result, np.digitize(expected, [995, 1904.25]))
    np.testing.assert_array_equal(result.fwhm, result + 1)


@pytest.mark.parametrize("positions", [[5, 6, 7, 1, 2, 3], [1, 4, 2, 6, 5, 3]])
def test_bands_in_another_order_are_refused(positions):
    with pytest.raises(ValueError, match="sortby"):
        xs.spectra(np.ones(6), positions).spec.drop_overlaps()


def test_recorded_joins_move_with_the_overlaps():
    detector = np.repeat([0.0, 1, 2], [len(one) for one in DETECTORS])
    joins = {"splice1": [1020.0], "splice2": [1910.0]}
    field = xs.spectra([detector], np.concatenate(DETECTORS), units="nm", coords=joins)
    chained = field.spec.drop_overlaps().spec.splice_correction()
    for result in (chained, chained.spec.recipe.apply(field)):
        np.testing.assert_allclose(result, 1)
