import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import xspectra as xs
from tests.support import DATA
from xspectra._kernels.medians import median

SHIFT = np.arange(200.0, 600)


def noise(seed=0, shape=()):
    return 100 + np.random.default_rng(seed).normal(0, 1, (*shape, len(SHIFT)))


def filled(values, spiked, window=5):
    result = values.copy()
    for band in spiked:
        near = range(max(0, band - window), min(len(values), band + window + 1))
        result[band] = np.nanmean([values[j] for j in near if j not in spiked])
    return result


@given(
    seed=st.integers(0, 1000),
    heights=st.lists(st.floats(40, 5000), min_size=1, max_size=3),
    place=st.sampled_from([0, 1, 2, 200, -2, -1]),
    sign=st.sampled_from([1, -1]),
    window=st.integers(3, 8),
)
def test_only_the_bands_of_a_spike_change(seed, heights, place, sign, window):
    values = noise(seed)
    start = place if place >= 0 else len(values) + place + 1 - len(heights)
    spiked = range(start, start + len(heights))
    values[spiked] += sign * np.array(heights)
    for order in (1, -1):
        result = xs.spectra(values[::order], SHIFT).spec.despike(window=window).values[::order]
        np.testing.assert_allclose(result, filled(values, spiked, window), rtol=1e-12)


@pytest.mark.parametrize("bands", [399, 400])
def test_the_threshold_is_a_modified_z_score(bands):
    values = noise()[:bands]
    values[50] += 15
    steps = np.diff(values)
    deviations = np.abs(steps - np.median(steps))
    score = 0.6745 * deviations.max() / np.median(deviations)
    spectrum = xs.spectra(values)
    np.testing.assert_array_equal(spectrum.spec.despike(score * 1.0001), values)
    np.testing.assert_allclose(spectrum.spec.despike(score * 0.9999), filled(values, [50]))


@pytest.mark.parametrize("height", [30, 300, 30_000])
@pytest.mark.parametrize("fwhm", [6, 12, 40])
def test_real_peaks_and_steps_stay(height, fwhm):
    shapes = np.exp(-4 * np.log(2) * ((SHIFT - 300.3) / fwhm) ** 2)
    shapes += 1 / (1 + (2 * (SHIFT - 450) / fwhm) ** 2) + (SHIFT > 550)
    values = noise(shape=(50,)) + height * shapes
    np.testing.assert_array_equal(xs.spectra(values, SHIFT).spec.despike(), values)


def test_spikes_on_a_flank_side_by_side_and_beside_a_missing_band():
    values = noise() + 500 * np.exp(-(((SHIFT - 400) / 10) ** 2))
    spiked = [20, 22, 60, 61, 62, 63, 64, 193, 300]
    values[spiked] += 900
    values[301] = np.nan
    np.testing.assert_allclose(xs.spectra(values, SHIFT).spec.despike(), filled(values, spiked))


def test_nothing_reaches_across_a_gap():
    values = noise() + 1000 * (SHIFT >= 400)
    values[199] += 500
    result = xs.spectra(values, SHIFT + 50 * (SHIFT >= 400)).spec.despike()
    np.testing.assert_allclose(result, [*filled(values[:200], [199]), *values[200:]])


def test_spectra_without_noise():
    ramp = np.linspace(0.1, 0.7, 100)
    for clean in (ramp, ramp.astype("f4"), np.full(100, 7.0), ramp[:1], ramp[:2]):
        np.testing.assert_array_equal(xs.spectra(clean).spec.despike(), clean)
    spiked = ramp + (np.arange(100) == 40)
    np.testing.assert_allclose(xs.spectra(spiked).spec.despike(), ramp)


def test_a_window_inside_the_spike_widens():
    values = noise()
    values[100:103] += 500
    result = xs.spectra(values).spec.despike(window=1).values
    np.testing.assert_allclose(result[100:103], [values[99], values[[99, 103]].mean(), values[103]])


@given(
    st.lists(st.floats(-1e300, 1e300) | st.sampled_from([0.0, 1, 2, np.nan]), max_size=60),
    st.floats(),
)
@example([2.0**k for k in range(-400, 400)], 1e300)
@example([], 0.0)
def test_the_median_is_exact_whatever_the_guess(values, guess):
    found = median(np.array(values, float), np.zeros(len(values), np.int64), guess)
    np.testing.assert_equal(found + 0, pd.Series(values, dtype=float).dropna().median() + 0)


def counting_noise(height, count, seed=0):
    """Spectra of a wide peak with Poisson noise, and their true mean."""
    mean = 20 + height * np.exp(-(((SHIFT - 400) / 12.5) ** 2))
    return np.random.default_rng(seed).poisson(mean, (count, len(SHIFT))).astype(float), mean


@pytest.mark.parametrize("height", [2e3, 2e4])
def test_counting_noise_on_a_peak_is_no_spike(height):
    counts, mean = counting_noise(height, 500)
    result = xs.spectra(counts, SHIFT).spec.despike().values
    assert (result != counts).any(axis=1).mean() < 0.03
    assert (abs(result - mean) / np.sqrt(mean)).max() < 7


@pytest.mark.parametrize(("band", "width"), [(200, 1), (199, 2), (208, 1)], ids=str)
def test_a_spike_on_a_peak_goes_and_the_peak_keeps_its_height(band, width):
    counts, mean = counting_noise(2e4, 50)
    counts[:, band : band + width] += 5000
    errors = (xs.spectra(counts, SHIFT).spec.despike().values - mean) / np.sqrt(mean)
    assert abs(errors[:, band]).max() < 6
    assert abs(errors[:, band].mean()) < 1.5


def test_a_saved_recipe_keeps_its_meaning():
    saved = json.loads((DATA / "format2" / "despike.json").read_text())
    recipe = xs.Recipe.from_json(saved["recipe"])
    spectrum = recipe.axis.copy(data=saved["counts"]).rename("counts").drop_attrs(deep=False)
    for one in (recipe, xs.Recipe.from_json(recipe.to_json())):
        np.testing.assert_allclose(one.apply(spectrum), saved["despiked"], rtol=1e-12)
    assert spectrum.spec.despike()[100] > saved["despiked"][100] + 500
