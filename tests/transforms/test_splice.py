import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import SHARED, needs_shared, no_compute

ASD = np.arange(350.0, 2501.0)


def stepped(first, second):
    """A straight line whose first and third detectors are off."""
    return xs.spectra(ASD / 1000 + 0.2 * (first >= ASD) - 0.1 * (second < ASD), ASD, units="nm")


def mended(second):
    # The line is read at the join, one band before the third segment starts.
    return (ASD - (second < ASD)) / 1000


def recorded(first, second):
    return stepped(first, second).assign_coords(splice1=float(first), splice2=float(second))


def test_one_join_of_a_single_spectrum():
    np.testing.assert_allclose(stepped(1000, 9999).spec.splice_correction(1000), ASD / 1000)


@pytest.mark.parametrize("method", ["additive", "multiplicative"])
def test_further_segments_chain(method):
    spectrum = xs.spectra(np.repeat([5.0, 1.0, 7.0, 2.0], 10))
    np.testing.assert_allclose(spectrum.spec.splice_correction([9, 19, 29], method=method), 1)


def test_multiplicative_undoes_a_gain():
    gained = xs.spectra(ASD / 1000 * np.where(ASD <= 1000, 1.3, 1), ASD, units="nm")
    result = gained.spec.splice_correction(1000, method="multiplicative")
    np.testing.assert_allclose(result, ASD / 1000)
    negative = gained * np.where(ASD <= 1000, -1, 1)
    with pytest.warns(UserWarning, match="1000 nm.*not positive"):
        result = negative.spec.splice_correction(1000, method="multiplicative")
    np.testing.assert_array_equal(result, negative)


@pytest.mark.parametrize("units", ["nm", "um"])
def test_default_joins_are_the_recorded_ones_else_the_usual(units):
    result = recorded(975, 1770).spec.convert_axis(units).spec.splice_correction()
    np.testing.assert_allclose(result, mended(1770))
    usual = stepped(1000, 1830).spec.convert_axis(units)
    with pytest.warns(UserWarning, match="record no detector joins"):
        np.testing.assert_allclose(usual.spec.splice_correction(), mended(1830))
        assert usual[:1200].spec.splice_correction().spec.recipe[-1].splice in [(1000,), (1,)]


@pytest.mark.parametrize("lazy", [False, True])
def test_each_spectrum_has_its_own_joins_also_in_a_recipe(lazy):
    joins = [(1000, 1830), (975, 1770), (1000, 1800), (975, 1770)]
    mixed = xr.concat([recorded(*pair) for pair in joins], "sample", coords="all").T
    recipe = recorded(1000, 1830).spec.movav(1).spec.splice_correction().spec.recipe
    with no_compute():
        values = mixed.copy(data=mixed.chunk(sample=3).data) if lazy else mixed
        results = [values.spec.splice_correction(), recipe.apply(values)]
    for result in results:
        np.testing.assert_allclose(result.T, [mended(second) for _, second in joins])


def test_a_recipe_falls_back_on_its_own_joins_with_a_warning():
    recipe = recorded(975, 1770).spec.splice_correction().spec.recipe
    with pytest.warns(UserWarning, match="975 nm and 1770 nm"):
        np.testing.assert_allclose(recipe.apply(stepped(975, 1770)), mended(1770))


def test_a_missing_band_at_the_join_does_not_lose_the_segment():
    spectrum = stepped(1000, 9999).where(lambda s: abs(s.wavelength - 1000) > 1)
    np.testing.assert_allclose(spectrum.spec.splice_correction(1000), ASD / 1000 + 0 * spectrum)


@pytest.mark.parametrize("drop", [True, False])
def test_a_join_among_dropped_or_masked_water_bands_is_left_alone(drop):
    field = recorded(1000, 1830)
    field = field.where((field.wavelength < 1800) | (field.wavelength > 1950), drop=drop)
    with pytest.warns(UserWarning, match="join at 1830 nm.*left alone"):
        result = field.spec.splice_correction()
    np.testing.assert_allclose(result.sel(wavelength=[500, 2200]), [0.5, 2.1])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("units", ["nm", "um"])
@pytest.mark.parametrize("named", [None, [1000, 1200], [990, 1184]])
def test_where_detectors_overlap_the_step_back_is_the_join(order, units, named):
    detectors = [np.arange(900, 1001, 5), np.arange(982, 1201, 2), np.arange(1184, 1300, 4)]
    nm = np.concatenate(detectors)
    offsets = np.repeat([0.05, 0, -0.1], [len(bands) for bands in detectors])
    spectrum = xs.spectra(nm / 2000 + offsets, nm, units="nm")[::order].spec.convert_axis(units)
    joins = named and np.array(named) / (1000 if units == "um" else 1)
    np.testing.assert_allclose(spectrum.spec.splice_correction(joins), nm[::order] / 2000)


def test_wavenumbers_count_in_wavelength_order():
    flat = xs.spectra(0.3 + 0.1 * (ASD <= 1000), ASD, units="nm").assign_coords(splice1=1000.0)
    np.testing.assert_allclose(flat.spec.convert_axis("cm-1").spec.splice_correction(), 0.3)


def test_a_join_in_noise_is_corrected_only_if_asked_and_always_named():
    noise = np.random.default_rng(0).normal(0, 1, len(ASD))
    clean = recorded(1000, 1830) + 1e-3 * noise
    wet = clean + noise * ((ASD > 1810) & (ASD < 1940))
    pair = xr.concat([clean, wet], "sample", coords="all")
    with pytest.warns(UserWarning, match="1830 nm lies in noise.*left alone") as caught:
        result = pair.spec.splice_correction().sel(wavelength=[500, 2200])
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose(result, [[0.5, 2.2], [0.5, 2.1]], atol=0.01)
    with pytest.warns(UserWarning, match="1830 nm lies in noise.*follows that noise"):
        asked = wet.spec.splice_correction([1000, 1830])
    line = np.polyfit(ASD[1471:1481], wet[1471:1481], 1)
    np.testing.assert_allclose(asked.sel(wavelength=1831), np.polyval(line, 1830))


@needs_shared
def test_a_sunlit_field_spectrum_keeps_its_level():
    field = xs.open_spectra(SHARED / "data/corpus/asd/ribb00003.asd")
    with pytest.warns(UserWarning, match="1830 nm lies in noise"):
        result = field.spec.splice_correction()
    np.testing.assert_array_equal(result[:, 700:], field[:, 700:])


def test_impossible_joins_are_errors():
    with pytest.raises(ValueError, match="without bands"):
        stepped(1000, 1830).spec.splice_correction(3000)
    with pytest.raises(ValueError, match="bands=10"):
        stepped(1000, 1830).spec.splice_correction([1000, 1003])


def test_a_little_jitter_on_a_leafs_bright_plateau_is_no_noise():
    nm = np.arange(400.0, 2500, 2)
    leaf = 0.05 + 0.4 * np.exp(-(((nm - 1000) / 250) ** 4))
    jitter = 0.003 * (-1.0) ** np.arange(len(nm)) * ((nm > 970) & (nm <= 1000))
    stepped = leaf + jitter + 0.04 * (nm <= 1000)
    spectrum = xs.spectra(stepped, nm, units="nm", coords={"splice1": 1000.0})
    np.testing.assert_allclose(spectrum.spec.splice_correction(), leaf, atol=0.007)
