from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import savgol_filter

import xspectra as xs

from .random_spectra import seeds, uneven

windows = st.sampled_from([5, 7, 11, 13, 21, 25])


@given(seeds, windows, st.integers(0, 4), st.integers(0, 4))
def test_savgol_equals_scipy(seed, window, order, deriv):
    spectra, deriv = uneven(seed), min(deriv, order)
    expected = savgol_filter(spectra, window, order, deriv, delta=2.5)
    result = spectra.spec.savgol(window, order, deriv, delta=2.5, edges="keep")
    np.testing.assert_allclose(result, expected, atol=1e-9)


@pytest.mark.parametrize(("window", "order"), [(51, 10), (101, 20)])
def test_savgol_weights_equal_exact_fractions(window, order):
    t = np.array([Fraction(j - window // 2) for j in range(window)])
    basis = []
    for power in range(order + 1):
        basis.append(t**power - sum(q * (t**power @ q / (q @ q)) for q in basis))
    exact = sum(q * (q[window // 2] / (q @ q)) for q in basis).astype(float)
    weights = xs.spectra(np.eye(window)).spec.savgol(window, order)[:, 0]
    np.testing.assert_allclose(weights, exact, atol=1e-13, rtol=0)


@given(seeds, st.integers(1, 2), st.booleans())
def test_savgol_auto_is_exact_for_a_cubic_on_any_axis(seed, deriv, descending):
    t = uneven(seed).wavelength.values[:: -1 if descending else 1]
    cubic = np.polynomial.Polynomial([1, -2, 0.5, 3], domain=[1000, 1100])
    result = xs.spectra(cubic(t), t).spec.savgol(9, 3, deriv, delta="auto", edges="keep")
    np.testing.assert_allclose(result, cubic.deriv(deriv)(t), atol=1e-10)


def test_a_derivative_on_a_descending_axis():
    t = np.arange(4000.0, 3900, -4)
    rising = xs.spectra(0.5 * t, t, units="cm-1")
    np.testing.assert_allclose(rising.spec.savgol(5, 2, 1, delta="auto"), 0.5)
    np.testing.assert_allclose(rising.spec.gapder(delta="auto"), 0.5)
    np.testing.assert_allclose(rising.spec.savgol(5, 2, 1), -2)


@given(seeds)
def test_gapder_auto_uses_each_windows_mean_step(seed):
    spectra = uneven(seed)
    x, t = spectra.values, spectra.wavelength.values
    expected = (x[:, 4:] - x[:, :-4]) / (t[4:] - t[:-4])
    np.testing.assert_allclose(spectra.spec.gapder(1, 3, 1, delta="auto"), expected, atol=1e-12)
    np.testing.assert_allclose(spectra.spec.gapder(0, 3, 5), spectra.spec.movav(5))


@given(seeds, st.sampled_from([(1, 11, 5), (2, 5, 1), (1, 13, 13), (1, 3, 5)]))
def test_gapder_differences_segment_means_and_is_nan_where_even_a_gap_is(seed, options):
    deriv, gap, segment = options
    period, rng = gap + segment, np.random.default_rng(seed)
    x = rng.normal(size=(6, 160))
    x[rng.integers(6, size=4), rng.integers(160, size=4)] = [np.nan, np.nan, np.inf, -np.inf]
    expected = []
    for run in np.split(np.where(np.isfinite(x), x, np.nan), [90], axis=1):
        held = sliding_window_view(run, segment + deriv * period, axis=1)
        means = sliding_window_view(held, segment, axis=2)[:, :, ::period].mean(axis=3)
        values = np.diff(means, deriv)[..., 0] / period**deriv
        expected.append(np.where(np.isnan(held).any(axis=2), np.nan, values))
    result = xs.spectra(x, np.r_[400:490, 600:670]).spec.gapder(*options)
    np.testing.assert_allclose(result, np.hstack(expected), atol=1e-12)


@given(seeds, st.sampled_from([1, 4, 5, 13, 24, 25]))
def test_movav_equals_pandas_and_is_nan_just_where_its_window_is(seed, window):
    spectra = uneven(seed, missing=0.02)
    expected = pd.DataFrame(spectra.values.T).rolling(window).mean().values.T[:, window - 1 :]
    np.testing.assert_allclose(spectra.spec.movav(window), expected)
    # pandas centres an even window on the upper band, so it runs on the reversed spectra.
    backwards = pd.DataFrame(uneven(seed).values.T[::-1])
    shrunk = backwards.rolling(window, center=True, min_periods=1).mean().values[::-1].T
    np.testing.assert_allclose(uneven(seed).spec.movav(window, edges="keep"), shrunk)


@given(seeds, st.integers(1, 3), st.integers(1, 9))
def test_diff_is_repeated_subtraction(seed, order, lag):
    spectra = uneven(seed, missing=0.05)
    expected = spectra.values
    for _ in range(order):
        expected = expected[:, lag:] - expected[:, :-lag]
    np.testing.assert_allclose(spectra.spec.diff(order, lag), expected, atol=1e-12)


def test_short_runs_give_no_bands_and_gaps_can_be_ignored():
    t = np.r_[0:10, 50:53, 100:110]
    spectra = xs.spectra(t * 1.0, t)
    assert spectra.spec.savgol(7).wavelength.values.tolist() == [3, 4, 5, 6, 103, 104, 105, 106]
    assert spectra.spec.savgol(7, edges="keep").size == 20
    assert spectra.spec.movav(7, edges="keep").size == 23
    assert spectra.spec.savgol(7, gaps="ignore").size == 17
    with pytest.raises(ValueError, match=r"only 10 between gaps.*gaps='ignore'"):
        spectra.spec.savgol(11)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ((10,), "window must be odd, got 10; use 9 or 11"),
        ((5, 5), "polyorder=5 must be below window=5"),
        ((5, 2, 3), "deriv=3 must not exceed polyorder=2"),
        ((41,), "41 bands, but the spectra have only 40"),
    ],
)
def test_savgol_says_what_is_wrong(args, message):
    with pytest.raises(ValueError, match=message):
        uneven(0).spec.savgol(*args)


@pytest.mark.parametrize("step", [0.9, 0.4])
def test_a_label_repeated_by_rounding_is_no_gap(step):
    values = np.sin(np.arange(300) / 20)
    result = xs.spectra(values, np.round(400 + step * np.arange(300))).spec.savgol(7, 2)
    np.testing.assert_array_equal(result, xs.spectra(values).spec.savgol(7, 2))


def test_huge_windows_work_or_are_refused_at_the_call():
    ramp = xs.spectra(np.arange(20_000.0)).chunk()
    np.testing.assert_allclose(ramp.spec.movav(12_001), np.arange(6000, 14_000))
    with pytest.raises(ValueError, match="overflow"):
        ramp.spec.diff(1100)
    for method in (ramp.spec.movav, ramp.spec.savgol):
        with pytest.raises(ValueError, match="limit is 25,000,000"):
            method(12_001, edges="keep")
