import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pybaselines import Baseline

import xspectra as xs
from tests.support import library

from .random_spectra import seeds, uneven

FIVE = [450, 490, 530, 570, 610]


def highest_chord(t, y):
    """The upper hull by brute force."""
    hull = np.where(np.isfinite(y), -np.inf, np.nan)
    for a in np.flatnonzero(np.isfinite(y)):
        for b in np.flatnonzero(np.isfinite(y) & (t >= t[a])):
            line = y[a] + (y[b] - y[a]) * (t - t[a]) / ((t[b] - t[a]) or 1)
            hull = np.where((t >= t[a]) & (t <= t[b]), np.maximum(hull, line), hull)
    return hull


@given(seeds, st.integers(1, 60))
def test_hulls_equal_brute_force_with_ties_repeats_and_holes(seed, bands):
    rng = np.random.default_rng(seed)
    t, y = rng.integers(0, 70, bands) * 0.1, rng.integers(-5, 6, bands) * 0.1
    y[rng.random(bands) < 0.1] = np.nan
    upper = xs.spectra(y, t).spec.continuum_removal(output="continuum")
    np.testing.assert_allclose(upper, highest_chord(t, y), atol=1e-12)
    lower = xs.spectra(y, t).spec.baseline()
    np.testing.assert_allclose(lower, y + highest_chord(t, -y), atol=1e-12)
    assert not (lower < 0).any()


def test_continuum_removal_keeps_both_ends():
    result = xs.spectra([1, 200, 150, 4000, 3000], FIVE).spec.continuum_removal()
    np.testing.assert_allclose(result, [1, 200 / 1334, 150 / 2667, 1, 1])
    result = xs.spectra([0, 0.3, 0.2, 0.5, 0.4], FIVE).spec.continuum_removal()
    np.testing.assert_allclose(result, [1, 1, 0.5, 1, 1])


@pytest.mark.parametrize("interpolation", ["linear", "spline"])
def test_continuum_removal_ignores_unit_and_direction(interpolation):
    spectra = library("simulated").round(2)  # rounding puts many bands on straight lines
    spectra.wavelength.attrs["units"] = "nm"
    expected = spectra.spec.continuum_removal(interpolation=interpolation)
    other = spectra.spec.convert_axis("um")[:, ::-1]
    result = other.spec.continuum_removal(interpolation=interpolation)
    np.testing.assert_allclose(result[:, ::-1], expected, rtol=1e-9)


def test_an_absorbance_continuum_is_on_the_inputs_scale():
    result = xs.spectra([0.5, 0.9, 0.25]).spec.continuum_removal("absorbance", output="continuum")
    np.testing.assert_allclose(result, [0.5, 1 / 3, 0.25])


@pytest.mark.parametrize("lam", [1e2, 1e6])
@pytest.mark.parametrize(("method", "options"), [("asls", {"p": 0.05}), ("arpls", {})])
def test_penalised_baselines_equal_pybaselines(method, options, lam):
    spectra = library("simulated")[:25]
    expected = [getattr(Baseline(), method)(row, lam=lam, **options)[0] for row in spectra.values]
    result = spectra.spec.baseline(method, lam=lam, asymmetry=0.05, output="baseline")
    np.testing.assert_allclose(result, expected, atol=1e-7)
    corrected = spectra.spec.baseline(method, lam=lam, asymmetry=0.05)
    np.testing.assert_allclose(corrected, spectra - result, atol=1e-14)


def dense_smooth(y, weights, lam, order):
    difference = np.diff(np.eye(len(y)), order, axis=0)
    system = np.diag(weights) + lam * difference.T @ difference
    return np.linalg.solve(system, weights * np.nan_to_num(y)) + 0 * y


@given(seeds, st.integers(1, 4), st.floats(0.01, 1e4))
def test_whittaker_equals_a_dense_solve(seed, order, lam):
    spectra = uneven(seed, missing=0.1)
    expected = [dense_smooth(y, np.isfinite(y) * 1.0, lam, order) for y in spectra.values]
    np.testing.assert_allclose(spectra.spec.whittaker(lam, order), expected, atol=1e-8)


@given(seeds)
def test_asls_gives_missing_bands_no_weight(seed):
    y = uneven(seed, missing=0.2).values[0]
    baseline = xs.spectra(y).spec.baseline("asls", lam=100, output="baseline").values
    weights = np.where(y > baseline, 0.01, 0.99) * np.isfinite(y)
    np.testing.assert_allclose(baseline, dense_smooth(y, weights, 100, 2), atol=1e-9)


def test_too_few_bands_for_a_penalty_are_met_exactly():
    sparse = xs.spectra([np.nan, 2.0, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(sparse.spec.whittaker(), sparse)
    np.testing.assert_array_equal(sparse.spec.baseline("arpls"), sparse * 0)
