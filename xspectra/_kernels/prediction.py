"""Loops of a model's prediction: a projection, and LOCAL's fit to each spectrum."""

import numpy as np

from .jit import Scratch, kernel
from .moments import spectrum_moments
from .scatter import _dot

# Scores whose squares sum to under this share of the neighbours' are rounding.
_ROUNDING = 1e-14


@kernel
def project(
    x: np.ndarray,
    snv_noise: float,
    mean: np.ndarray,
    basis: np.ndarray,
    centred: np.ndarray,
    coordinates: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Subtract `mean` from each spectrum, and find its coordinates and its squared length.

    The spectra first go through SNV if `snv_noise`, the rounding noise of their values, is not 0.
    They are worked on four at a time, in the rows of `centred`. So `basis` and `coordinates`
    have a multiple of four rows. The squared length is not finite if a band is missing.
    """
    for first in range(0, len(x), 4):
        for i in range(first, first + 4 if first + 4 < len(x) else len(x)):
            level, scale, total = 0.0, 1.0, 0.0
            if snv_noise:
                _, level, sd = spectrum_moments(x[i], snv_noise)
                scale = 1 / sd if sd > 0 else 0.0
            for j in range(len(mean)):
                value = (x[i, j] - level) * scale - mean[j]
                centred[i - first, j] = value
                total += value * value
            squares[i] = total

        # Four spectra times four basis vectors keep sixteen sums in the processor's registers.
        for k in range(0, len(basis), 4):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = 0.0
            for j in range(len(mean)):
                a, b, c, d = centred[0, j], centred[1, j], centred[2, j], centred[3, j]
                u = basis[k, j]
                a0, b0, c0, d0 = a0 + a * u, b0 + b * u, c0 + c * u, d0 + d * u
                u = basis[k + 1, j]
                a1, b1, c1, d1 = a1 + a * u, b1 + b * u, c1 + c * u, d1 + d * u
                u = basis[k + 2, j]
                a2, b2, c2, d2 = a2 + a * u, b2 + b * u, c2 + c * u, d2 + d * u
                u = basis[k + 3, j]
                a3, b3, c3, d3 = a3 + a * u, b3 + b * u, c3 + c * u, d3 + d * u
            sums = a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3, d0, d1, d2, d3
            for n in range(16):
                coordinates[first + n // 4, k + n % 4] = sums[n]


@kernel
def _add(total: np.ndarray, factor: float, vector: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] += factor * vector[j]


@kernel
def _fill(vector: np.ndarray, value: float) -> None:
    for j in range(len(vector)):
        vector[j] = value


@kernel
def _through_scores(rows: np.ndarray, r: np.ndarray, out: np.ndarray) -> None:
    """out = rowsᵀ rows r, reading the rows once, four at a time."""
    _fill(out, 0.0)
    for i in range(0, len(rows), 4):
        a = b = c = d = 0.0
        for j in range(len(r)):
            a += rows[i, j] * r[j]
            b += rows[i + 1, j] * r[j]
            c += rows[i + 2, j] * r[j]
            d += rows[i + 3, j] * r[j]
        for j in range(len(r)):
            out[j] += a * rows[i, j] + b * rows[i + 1, j] + c * rows[i + 2, j] + d * rows[i + 3, j]


@kernel
def local_fits(
    x: np.ndarray,
    library: np.ndarray,
    y: np.ndarray,
    neighbours: np.ndarray,
    predictions: np.ndarray,
    inverse_weights: np.ndarray,
    scratch: Scratch,
) -> None:
    """PLS on each row's neighbours, with a column of results for each number of components.

    `inverse_weights` is the length of the row's residual times that of the coefficients. It is
    infinite for components that the neighbours do not allow. The first array of `scratch` has
    room for the neighbours, and rows of zeros up to a multiple of four.
    """
    rows, weights, rotations, loadings, vectors = scratch
    mean, xy, residual, coefficients = vectors[0], vectors[1], vectors[2], vectors[3]
    k, width = neighbours.shape[1], x.shape[1]
    for i in range(len(x)):
        for number in range(len(vectors)):
            _fill(vectors[number], 0.0)
        # About the first neighbour's value, so that equal values leave exactly nothing to fit.
        y_origin, y_shift, spread = y[neighbours[i, 0]], 0.0, 0.0
        for n in range(k):
            _add(mean, 1 / k, library[neighbours[i, n]])
            y_shift += (y[neighbours[i, n]] - y_origin) / k
        for n in range(k):
            source, deviation = neighbours[i, n], y[neighbours[i, n]] - y_origin - y_shift
            for j in range(width):
                value = library[source, j] - mean[j]
                rows[n, j] = value
                xy[j] += deviation * value
                spread += value * value
        for j in range(width):
            residual[j] = x[i, j] - mean[j]
        noise = _ROUNDING * (spread + _ROUNDING * k * _dot(mean, mean))
        prediction, alive = y_origin + y_shift, True
        for a in range(predictions.shape[1]):
            inverse_weights[i, a] = np.inf
            if alive:
                w, r, p = weights[a], rotations[a], loadings[a]
                for b in range(a):
                    _add(xy, -_dot(weights[b], xy), weights[b])
                scale = 1 / np.sqrt(_dot(xy, xy))
                for j in range(width):
                    w[j] = r[j] = xy[j] * scale
                for b in range(a):
                    _add(r, -_dot(loadings[b], w), rotations[b])
                _through_scores(rows, r, p)
                squares = _dot(r, p)
                alive = squares > noise * _dot(r, r)
                if alive:
                    q, score = _dot(r, xy) / squares, _dot(residual, w)
                    for j in range(width):
                        xy[j] -= q * p[j]
                        p[j] *= 1 / squares
                        residual[j] -= score * p[j]
                        coefficients[j] += q * r[j]
                    prediction += q * score
                    lengths = _dot(residual, residual) * _dot(coefficients, coefficients)
                    inverse_weights[i, a] = np.sqrt(lengths)
            predictions[i, a] = prediction
