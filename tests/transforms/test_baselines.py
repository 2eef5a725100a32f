import decimal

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


def exact_smooth(y, weights, lam, order):
    """Gaussian elimination on the normal equations, with 100 digits."""
    exact = np.vectorize(decimal.Decimal, otypes=[object])
    with decimal.localcontext(prec=100):
        row, bands = exact(np.diff(np.eye(order + 1), order)[:, 0]), len(y)
        system, z = np.diag(exact(weights)), exact(weights) * exact(np.nan_to_num(y))
        for j in range(bands - order):
            system[j : j + order + 1, j : j + order + 1] += np.outer(row, row) * exact(lam)
        for j in range(bands):
            near = slice(j + 1, j + order + 1)
            factors = system[near, j] / system[j, j]
            system[near, near] -= np.outer(factors, system[j, near])
            z[near] -= factors * z[j]
        for j in reversed(range(bands)):
            near = slice(j + 1, j + order + 1)
            z[j] = (z[j] - system[j, near] @ z[near]) / system[j, j]
    return z.astype(float) + 0 * y


def long_spectrum(holes):
    y = 2 + np.sin(np.linspace(0, 9, 1000)) + np.random.default_rng(0).normal(0, 0.05, 1000)
    if holes:
        y[:100] = y[300:500] = y[600:900:7] = y[950:] = np.nan
    return y


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize(
    ("lam", "order"), [(4e14, 1), (1e14, 2), (1e-8, 2), (4e13, 3), (100.0, 4), (1e12, 6)]
)
def test_whittaker_is_exact_up_to_the_largest_penalty(lam, order, holes):
    y = long_spectrum(holes)
    expected = exact_smooth(y, np.isfinite(y) * 1.0, lam, order)
    np.testing.assert_allclose(
        xs.spectra(y).spec.whittaker(lam, order), expected, atol=1e-7, rtol=0
    )


@pytest.mark.parametrize("lam", [1.0, 5e9])
def test_the_highest_order_does_not_reach_across_a_wide_hole(lam):
    y = long_spectrum(holes=True)
    sides = [exact_smooth(side, np.isfinite(side) * 1.0, lam, 10) for side in np.split(y, [400])]
    found = xs.spectra(y).spec.whittaker(lam, 10)
    np.testing.assert_allclose(found, np.concatenate(sides), atol=1e-7, rtol=0)


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("lam", [1e3, 1e10, 1e14])
def test_asls_is_exact_up_to_the_largest_penalty(lam, holes):
    y = long_spectrum(holes)
    found = xs.spectra(y).spec.baseline("asls", lam=lam, asymmetry=0.001, output="baseline").values
    weights = np.where(y > found, 0.001, 0.999) * np.isfinite(y)
    np.testing.assert_allclose(found, exact_smooth(y, weights, lam, 2), atol=1e-9, rtol=0)


def test_a_stiff_arpls_baseline_follows_an_added_line():
    y, line = long_spectrum(holes=True), np.linspace(1000, 3000, 1000)
    plain, tilted = xs.spectra([y, y + line]).spec.baseline("arpls", lam=1e14)
    np.testing.assert_allclose(tilted, plain, atol=1e-8)


def test_a_larger_penalty_is_refused():
    with pytest.raises(ValueError, match=r"lam must be .* below 1\.08225e\+12"):
        xs.spectra(np.ones(20)).spec.whittaker(2e12, 6)
    with pytest.raises(ValueError, match="lam must be"):
        xs.spectra(np.ones(20)).spec.baseline("asls", lam=1e15)


@pytest.mark.parametrize(
    "recipe",
    [
        xs.Recipe().whittaker(order=3),
        xs.Recipe().baseline("asls", lam=100),
        xs.Recipe().baseline("arpls", lam=100),
        xs.Recipe().resample(np.linspace(1005, 1060, 30)),
    ],
    ids=["whittaker", "asls", "arpls", "spline"],
)
def test_spectra_solved_side_by_side_do_not_touch_each_other(recipe):
    spectra = uneven(0, bands=41, count=70)
    spectra[20:40, 7] = spectra[[25, 50], 30:] = spectra[[3, 41, 42]] = spectra[60, 2:] = np.nan
    spectra[10] = 1e308
    alone = [recipe.apply(spectrum) for spectrum in spectra]
    np.testing.assert_array_equal(recipe.apply(spectra), alone)
