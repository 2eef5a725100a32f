"""Penalised least squares, (W + P) z = W y, on banded LDLᵀ solvers.

`penalty[j, d]` is P[j, j − d]. Missing bands have weight 0 and stay missing.
"""

import numpy as np

from .jit import Scratch, kernel, strict_kernel
from .missing import or_nan, present, update_mask

# pybaselines' stopping rule.
_MAX_SOLVES = 51
_TOLERANCE = 1e-3


@strict_kernel
def _factor(penalty: np.ndarray, weights: np.ndarray, factors: np.ndarray) -> None:
    """factors[j, 0] is D[j], and factors[j, d] is L[j, j − d]."""
    for j in range(len(penalty)):
        reach = min(j, penalty.shape[1] - 1)
        for d in range(reach, -1, -1):
            entry = penalty[j, d] + (weights[j] if d == 0 else 0.0)
            for e in range(d + 1, reach + 1):
                entry -= factors[j, e] * factors[j - e, 0] * factors[j - d, e - d]
            factors[j, d] = entry if d == 0 else entry / factors[j - d, 0]


@strict_kernel
def _substitute(factors: np.ndarray, z: np.ndarray) -> None:
    order, bands = factors.shape[1] - 1, len(z)
    for j in range(bands):
        value = z[j]
        for d in range(min(j, order), 0, -1):
            value -= factors[j, d] * z[j - d]
        z[j] = value
    for j in range(bands - 1, -1, -1):
        value = z[j] / factors[j, 0]
        for d in range(min(bands - 1 - j, order), 0, -1):
            value -= factors[j + d, d] * z[j + d]
        z[j] = value


def whittaker(x: np.ndarray, out: np.ndarray, first: int, penalty: np.ndarray) -> None:
    """Smooth the run of bands that starts at `first`."""
    scratch = np.zeros(len(penalty), bool), np.zeros(penalty.shape), np.zeros(len(penalty))
    _whittaker(x, out, first, penalty, scratch)


@kernel
def _whittaker(
    x: np.ndarray, out: np.ndarray, first: int, penalty: np.ndarray, scratch: Scratch
) -> None:
    mask, factors, z = scratch
    bands, order = len(penalty), penalty.shape[1] - 1
    for i in range(len(x)):
        row, target = x[i, first : first + bands], out[i, first : first + bands]
        if update_mask(row, mask):
            _factor(penalty, mask, factors)
        count = 0
        for j in range(bands):
            z[j] = row[j] if mask[j] else 0.0
            count += mask[j]
        if count > order:  # fewer points are met exactly, at no penalty
            _substitute(factors, z)
        for j in range(bands):
            target[j] = z[j] if mask[j] else np.nan


@strict_kernel
def _solve_second_order(
    penalty: np.ndarray, weights: np.ndarray, y: np.ndarray, factors: np.ndarray, z: np.ndarray
) -> None:
    """Factor and substitute in one sweep, in registers: a baseline needs dozens of solves."""
    inverse_1 = inverse_2 = lower_1 = z_1 = z_2 = 0.0
    for j in range(len(y)):
        far = penalty[j, 2] * inverse_2
        coupling = penalty[j, 1] - penalty[j, 2] * lower_1
        near = coupling * inverse_1
        inverse = 1 / (penalty[j, 0] + weights[j] - penalty[j, 2] * far - coupling * near)
        value = weights[j] * y[j] - far * z_2 - near * z_1
        factors[j, 0], factors[j, 1], z[j] = near, far, value * inverse
        inverse_1, inverse_2, lower_1, z_1, z_2 = inverse, inverse_1, near, value, z_1
    near_1 = far_1 = far_2 = z_1 = z_2 = 0.0
    for j in range(len(y) - 1, -1, -1):
        z[j] = value = z[j] - far_2 * z_2 - near_1 * z_1
        near_1, far_1, far_2, z_1, z_2 = factors[j, 0], factors[j, 1], far_1, value, z_1


@kernel
def _arpls_weights(y: np.ndarray, z: np.ndarray, mask: np.ndarray, weights: np.ndarray) -> bool:
    """Logistic weights from the noise below the baseline; False if too little lies below."""
    count = total = squares = 0.0
    for j in range(len(y)):
        below = min(y[j] - z[j], 0.0) * mask[j]
        count += 1.0 if below < 0 else 0.0
        total += below
        squares += below * below
    sd = np.sqrt((squares - total * total / count) / (count - 1))
    if count < 2 or not sd > 0:
        return False
    steepness, threshold = 2 / sd, 2 * sd - total / count
    for j in range(len(y)):
        weights[j] = mask[j] / (1 + np.exp(steepness * (y[j] - z[j] - threshold)))
    return True


def penalised_baseline(
    x: np.ndarray, out: np.ndarray, penalty: np.ndarray, asymmetry: float | None
) -> None:
    """AsLS, or arPLS if `asymmetry` is None."""
    scratch = np.zeros((len(penalty), 2)), *np.zeros((5, len(penalty)))
    _penalised_baseline(x, out, penalty, asymmetry, scratch)


@kernel
def _penalised_baseline(
    x: np.ndarray, out: np.ndarray, penalty: np.ndarray, asymmetry: float | None, scratch: Scratch
) -> None:
    factors, mask, y, z, weights, proposed = scratch
    bands = len(penalty)
    for i in range(len(x)):
        count = 0.0
        for j in range(bands):
            mask[j] = weights[j] = 1.0 if present(x[i, j]) else 0.0
            y[j] = z[j] = x[i, j] if present(x[i, j]) else 0.0
            count += mask[j]
        for _ in range(_MAX_SOLVES if count > 2 else 0):
            _solve_second_order(penalty, weights, y, factors, z)
            if asymmetry is not None:
                for j in range(bands):
                    proposed[j] = mask[j] * (asymmetry if y[j] > z[j] else 1 - asymmetry)
            elif not _arpls_weights(y, z, mask, proposed):
                break
            change = size = 0.0
            for j in range(bands):
                change += (proposed[j] - weights[j]) ** 2
                size += weights[j] ** 2
                weights[j] = proposed[j]
            if change < _TOLERANCE**2 * size:
                break
        for j in range(bands):
            out[i, j] = or_nan(z[j]) if mask[j] else np.nan
