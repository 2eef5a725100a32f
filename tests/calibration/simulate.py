"""Small simulated libraries, and plain readings of the methods to compare with."""

import numpy as np
from sklearn.cross_decomposition import PLSRegression

import xspectra as xs


def mixtures(count=90, bands=40, seed=0, noise=0.002):
    """Noisy mixtures of six peaks, with scatter, and a property ``fat`` that is one's share."""
    rng = np.random.default_rng(seed)
    wavelength = 1000 + 4.0 * np.arange(bands)
    centres = np.linspace(wavelength[0], wavelength[-1], 6)[:, None]
    shares = rng.random((count, 6))
    values = 0.3 + 0.1 * shares @ np.exp(-(((wavelength - centres) / bands * 2) ** 2))
    values = values * rng.uniform(0.9, 1.1, (count, 1)) + np.linspace(0, 0.3, bands)
    spectra = xs.spectra(values + rng.normal(0, noise, values.shape), wavelength, units="nm")
    return spectra.assign_coords(
        sample=[f"s{number}" for number in range(count)],
        fat=("sample", 10 * shares[:, 2] + rng.normal(0, 0.05, count), {"units": "%"}),
    )


def as_cube(spectra, rows):
    values = spectra.values.reshape(rows, -1, spectra.shape[-1])
    cube = xs.spectra(values, spectra.wavelength.values, units="nm")
    return cube.assign_coords(y=100 - 10.0 * np.arange(rows), x=10.0 * np.arange(values.shape[1]))


def sklearn_pls(x, y, components):
    return PLSRegression(components, scale=False).fit(np.asarray(x, float), np.asarray(y))


def held_out(x, y, folds, components):
    x, y, predicted = np.asarray(x, float), np.asarray(y), np.empty(len(y))
    for fold in np.unique(folds):
        test = folds == fold
        predicted[test] = sklearn_pls(x[~test], y[~test], components).predict(x[test])
    return predicted


def unit_rows(x):
    centred = x - x.mean(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


def plain_local(library, y, spectra, k, low, high):
    """LOCAL as a loop over spectra, with NIPALS."""
    results, standardised = [], unit_rows(library)
    for spectrum in spectra:
        near = np.argsort(-(standardised @ unit_rows(spectrum)), kind="stable")[:k]
        mean, level = library[near].mean(axis=0), y[near].mean()
        x, left, residual = library[near] - mean, y[near] - level, spectrum - mean
        w, p, q, predictions, weights = [], [], [], [], []
        for count in range(1, high + 1):
            w.append(left @ x / np.linalg.norm(left @ x))
            t = x @ w[-1]
            p.append(t @ x / (t @ t))
            q.append(t @ left / (t @ t))
            x, left = x - np.outer(t, p[-1]), left - t * q[-1]
            residual = residual - (residual @ w[-1]) * p[-1]
            if count >= low:
                b = np.linalg.solve(np.array(p) @ np.array(w).T, q) @ np.array(w)
                predictions.append(level + (spectrum - mean) @ b)
                weights.append(1 / np.sqrt(np.mean(residual**2) * np.mean(b**2)))
        results.append(np.average(predictions, weights=weights))
    return np.array(results)


def close(actual, expected, tolerance=1e-8):
    actual, expected = (np.asarray(one) * 1 for one in (actual, expected))  # True is 1
    slack = tolerance * np.nanmax(np.abs(expected))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=slack)
