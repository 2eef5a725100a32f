import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs

from .random_spectra import seeds, uneven


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("level", [0.0, 0.1, 1e9 / 3])
def test_flat_spectra_give_zeros_despite_rounding(dtype, level):
    flat = np.full(7, level, dtype)
    assert not xs.spectra(flat).spec.snv().any()
    flat[3] = np.nextafter(flat[3], 2 * flat[3])
    assert not xs.spectra(flat).spec.snv().any()


def test_the_derivative_of_a_flat_spectrum_stays_flat():
    flat = xs.spectra(np.full(203, 0.1))
    assert not flat.spec.savgol(15, 2, 1).spec.snv().any()


def test_snv_keeps_its_digits_on_a_large_offset():
    small = np.random.default_rng(0).integers(0, 100, 500).astype(float)
    expected = (small - small.mean()) / small.std(ddof=1)
    np.testing.assert_allclose(xs.spectra(small + 1e9).spec.snv(), expected, atol=1e-8)


@given(seeds, st.integers(0, 5), st.booleans())
def test_detrend_is_the_residual_of_polyfit(seed, order, snv):
    spectra = uneven(seed, missing=0.2)
    t = spectra.wavelength.values
    for row, result in zip(spectra.values, spectra.spec.detrend(order, snv=snv), strict=True):
        y = (row - np.nanmean(row)) / np.nanstd(row, ddof=1) if snv else row
        fit = np.polynomial.Polynomial.fit(t[np.isfinite(y)], y[np.isfinite(y)], order)
        np.testing.assert_allclose(result, y - fit(t), atol=1e-9)


@given(seeds, st.integers(0, 3), st.integers(0, 2))
def test_emsc_is_a_dense_least_squares_fit(seed, order, count):
    spectra = uneven(seed, missing=0.1)
    extra = np.random.default_rng(seed + 1).random((count + 1, spectra.shape[1]))
    t = (spectra.wavelength.values - 1000) / 100
    design = np.vstack([extra, np.vander(t, order + 1).T]).T
    result = spectra.spec.emsc(order, reference=extra[0], interferents=extra[1:] if count else None)
    for row, actual in zip(spectra.values, result, strict=True):
        beta = np.linalg.lstsq(design[np.isfinite(row)], row[np.isfinite(row)])[0]
        np.testing.assert_allclose(actual, (row - design[:, 1:] @ beta[1:]) / beta[0], rtol=1e-6)


@given(seeds)
def test_msc_with_holes_in_spectra_and_reference(seed):
    spectra, reference = uneven(seed, missing=0.1), uneven(seed, missing=0.2).values[0] ** 2
    for row, actual in zip(spectra.values, spectra.spec.msc(reference), strict=True):
        both = np.isfinite(row + reference)
        slope, intercept = np.polyfit(reference[both], row[both], 1)
        np.testing.assert_allclose(actual, (row - intercept) / slope, rtol=1e-7)


def test_a_labelled_reference_is_matched_by_wavelength():
    spectra = uneven(1)
    reference = spectra[0, ::-1].spec.convert_axis("um")
    result = spectra[:, 5:].spec.msc(reference)
    np.testing.assert_array_equal(result.spec.recipe[-1].reference, spectra[0, 5:])
    with pytest.raises(ValueError, match="resample"):
        spectra.spec.msc(reference[5:])
    with pytest.raises(ValueError, match="reference has 2 bands"):
        spectra.spec.msc([1, 2])


@given(seeds, st.integers(1, 6))
def test_band_statistics_stream_over_chunks(seed, chunk):
    spectra = uneven(seed, missing=0.05) + 1e6
    step = spectra.chunk(sample=chunk).spec.autoscale().spec.recipe[-1]
    np.testing.assert_allclose(step.mean, np.nanmean(spectra, 0), rtol=1e-14)
    np.testing.assert_allclose(step.sd, np.nanstd(spectra, 0, ddof=1), rtol=1e-7)


def test_float32_sums_accumulate_in_float64():
    spectra = xs.spectra(np.random.default_rng(0).uniform(1000, 1001, (400_000, 12)).astype("f4"))
    expected = spectra.values.mean(0, dtype="f8")
    np.testing.assert_allclose(spectra.spec.center().spec.recipe[-1].mean, expected, rtol=1e-12)


@pytest.mark.parametrize("method", ["autoscale", "block_scale"])
def test_a_constant_band_gives_zeros(method):
    spectra = uneven(0)
    spectra[:, 3] = 0.1
    assert not getattr(spectra.chunk(sample=4).spec, method)()[:, 3].any()


def test_nothing_to_fit_on_is_an_error():
    with pytest.raises(ValueError, match="no finite value"):
        xs.spectra(np.full((2, 5), np.nan)).spec.center()
    with pytest.raises(ValueError, match="flat"):
        xs.spectra(np.ones((2, 5))).spec.msc()
    with pytest.raises(ValueError, match="order=2"):
        uneven(0).spec.emsc(reference=uneven(0).wavelength.values)


@pytest.mark.parametrize("snv", [True, False])
@pytest.mark.parametrize("order", [0, 1, 2, 5])
def test_snv_folded_into_detrend_gives_what_the_two_steps_give(order, snv):
    values = np.random.default_rng(0).random((4, 30))
    values[1, 3:9], values[2] = np.nan, 0.3
    spectra = xs.spectra(values, np.arange(1100, 1130))
    fused = xs.Recipe().snv().detrend(order, snv=snv).apply(spectra)
    np.testing.assert_allclose(fused, spectra.spec.snv().spec.detrend(order, snv=snv), atol=1e-13)
