"""Loops of a model's prediction: centring for a projection, and LOCAL's fit to each spectrum."""

import numpy as np

from .jit import Scratch, kernel
from .moments import spectrum_moments
from .scatter import _dot

# Scores whose squares sum to under this share of the neighbours' are rounding.
_ROUNDING = 1e-14


@kernel
def centre(
    x: np.ndarray, snv: bool, mean: np.ndarray, out: np.ndarray, squares: np.ndarray
) -> None:
    """`squares` is each row's squared length, which is not finite if it lacks a band."""
    for i in range(len(x)):
        level, scale, total = 0.0, 1.0, 0.0
        if snv:
            _, level, sd = spectrum_moments(x[i])
            scale = 1 / sd if sd > 0 else 0.0
        for j in range(len(mean)):
            value = (x[i, j] - level) * scale - mean[j]
            out[i, j] = value
            total += value * value
        squares[i] = total


@kernel
def results(
    inside: np.ndarray, onward: np.ndarray, squares: np.ndarray, y_mean: float, out: np.ndarray
) -> None:
    """The prediction, T² and Q of spectra whose coordinates on an orthonormal basis are `inside`.

    `onward` has the residual's coordinates, the standardised scores and the centred prediction.
    """
    size, last = inside.shape[1], onward.shape[1] - 1
    for i in range(len(out)):
        within = residual = t2 = 0.0
        for j in range(size):
            within += inside[i, j] ** 2
            residual += onward[i, j] ** 2
        for j in range(size, last):
            t2 += onward[i, j] ** 2
        whole = squares[i] < np.inf
        out[i, 0] = y_mean + onward[i, last] if whole else np.nan
        out[i, 1] = t2 if whole else np.nan
        out[i, 2] = residual + max(squares[i] - within, 0.0) if whole else np.nan


@kernel
def _add(total: np.ndarray, factor: float, vector: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] += factor * vector[j]


@kernel
def _fill(vector: np.ndarray, value: float) -> None:
    for j in range(len(vector)):
        vector[j] = value


@kernel
def most_similar(similarity: np.ndarray, least: np.ndarray, out: np.ndarray) -> None:
    """Each row's columns that are over its `least`, then the first of those that equal it."""
    for i in range(len(out)):
        count = 0
        for ties in range(2):
            for j in range(similarity.shape[1]):
                if count == out.shape[1]:
                    break
                if similarity[i, j] == least[i] if ties else similarity[i, j] > least[i]:
                    out[i, count] = j
                    count += 1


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
