import numpy as np
import pytest
import spectral
from scipy.linalg import eigh

import xspectra as xs


def image(lines=60, columns=50):
    """Three smooth patterns, and the same with noise that differs by band."""
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:lines, :columns]
    clean = 5 + np.dstack([np.sin(x / 9), np.cos(y / 7), np.sin((x - y) / 11)]) @ rng.random(
        (3, 12)
    )
    return clean, clean + rng.normal(0, np.linspace(0.02, 0.5, 12), clean.shape)


@pytest.mark.parametrize("shape", [(60, 50), (3, 2100)])
def test_equals_spectral_pythons(shape):
    _, noisy = image(*shape)
    found = xs.spectra(noisy).spec.mnf(3)
    peer = spectral.mnf(spectral.calc_stats(noisy), spectral.noise_from_diffs(noisy))
    np.testing.assert_allclose(found.snr, peer.napc.eigenvalues[:3] - 1, rtol=1e-8)
    np.testing.assert_allclose(abs(found.scores), abs(peer.reduce(noisy, num=3)), atol=1e-7)
    np.testing.assert_allclose(found.denoised, peer.denoise(noisy, num=3), atol=1e-8)


def test_denoising_and_all_components():
    clean, noisy = image()
    assert np.std(xs.spectra(noisy).spec.mnf(3).denoised - clean) < 0.4 * np.std(noisy - clean)
    np.testing.assert_allclose(xs.spectra(noisy).spec.mnf(12).denoised, noisy)


@pytest.mark.parametrize("chunks", [None, {"time": 1, "y": 7, "x": 16}, {"y": 1}])
def test_missing_bands_and_pixels_in_a_series_of_images(chunks):
    values = image()[1].reshape(2, 30, 50, 12)
    values[..., 4] = values[0, :9] = values[1, 14:22, :, 7] = values[1, 25, 16, 0] = np.nan
    used = np.delete(values, 4, axis=-1)
    pixels, pairs = (
        rows[np.isfinite(rows).all(-1)] for rows in (used, used[:, :-1, :-1] - used[:, 1:, 1:])
    )
    variances, vectors = eigh(np.cov(pixels.T), np.cov(pairs.T) / 2)
    cube = xs.spectra(values)
    found = (cube.chunk(chunks) if chunks else cube).spec.mnf(2).compute()
    np.testing.assert_allclose(found.snr, variances[:-3:-1] - 1)
    expected = (used - pixels.mean(0)) @ vectors[:, :-3:-1]
    np.testing.assert_allclose(abs(found.scores), abs(expected), atol=1e-9)
    assert found.denoised.notnull().sum() == pixels.size


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_directions_without_noise(dtype):
    cube = xs.spectra(image()[1].astype(dtype)).spec.snv()
    padded = xs.spectra(np.dstack([cube, 0 * cube[..., :1], 0 * cube[..., :1] + 0.1]))
    found = padded.spec.mnf(11)
    np.testing.assert_allclose(found.snr, cube[..., 1:].spec.mnf(11).snr, atol=1e-4)
    np.testing.assert_allclose(found.denoised, padded, atol=1e-5)
    with pytest.raises(ValueError, match="components=12 exceeds the 11"):
        padded.spec.mnf(12)


@pytest.mark.parametrize(
    ("values", "components", "message"),
    [
        (image()[1], 13, "components=13"),
        (image()[1], 0.9, "components must be"),
        (image(4, 4)[1], 2, "9 pairs"),
        (np.full((5, 5, 3), np.nan), 2, "0 pairs"),
        (np.ones((5, 5, 3)), 2, "exceeds the 0"),
    ],
)
def test_bad_input(values, components, message):
    with pytest.raises((ValueError, TypeError), match=message):
        xs.spectra(values).spec.mnf(components)
