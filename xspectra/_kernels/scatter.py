"""Fits to each spectrum's finite bands: SNV, MSC and least squares on a basis."""

import numpy as np

from .jit import Scratch, kernel
from .missing import or_nan, present, update_mask
from .moments import first_present, spectrum_moments

# A basis vector with less than this share of its length outside the others adds nothing.
_DEPENDENT = 1e-10


@kernel
def snv(x: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(x)):
        _, mean, sd = spectrum_moments(x[i])
        scale = 1 / sd if sd > 0 else 0.0
        for j in range(x.shape[1]):
            out[i, j] = or_nan((x[i, j] - mean) * scale)


@kernel
def msc(x: np.ndarray, out: np.ndarray, centred: np.ndarray, level: float) -> None:
    """The reference is `centred` + `level`. A flat spectrum has slope 0 and gives NaN."""
    for i in range(len(x)):
        shift = first_present(x[i])
        count = sum_x = sum_r = sum_xr = sum_rr = 0.0
        for j in range(x.shape[1]):
            value, reference = x[i, j] - shift, centred[j]
            finite = present(value + reference)
            value = value if finite else 0.0
            reference = reference if finite else 0.0
            count += 1.0 if finite else 0.0
            sum_x += value
            sum_r += reference
            sum_xr += value * reference
            sum_rr += reference * reference
        scale = (sum_rr - sum_r * sum_r / count) / (sum_xr - sum_x * sum_r / count)
        mean_x, mean_r = shift + sum_x / count, level + sum_r / count
        for j in range(x.shape[1]):
            out[i, j] = or_nan((x[i, j] - mean_x) * scale + mean_r)


@kernel
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@kernel
def _orthonormalise(basis: np.ndarray, mask: np.ndarray, units: np.ndarray) -> float:
    """Gram–Schmidt on the masked bands. Returns the last vector's independent length."""
    length = 0.0
    for k in range(len(basis)):
        for j in range(len(mask)):
            units[k, j] = basis[k, j] if mask[j] else 0.0
        full_length = np.sqrt(_dot(units[k], units[k]))
        for earlier in range(2 * k):  # twice, which restores orthogonality after rounding
            unit = units[earlier % k]
            size = _dot(units[k], unit)
            for j in range(len(mask)):
                units[k, j] -= size * unit[j]
        length = np.sqrt(_dot(units[k], units[k]))
        length = length if length > _DEPENDENT * full_length else 0.0
        scale = 1 / length if length > 0 else 0.0
        for j in range(len(mask)):
            units[k, j] *= scale
    return length


def project_out(x: np.ndarray, out: np.ndarray, basis: np.ndarray) -> None:
    """Write each spectrum's residual from the rows of `basis`, over its finite bands."""
    _project_out(
        x, out, basis, np.zeros(basis.shape), np.zeros(x.shape[1], bool), np.zeros(x.shape[1])
    )


@kernel
def _project_out(
    x: np.ndarray,
    out: np.ndarray,
    basis: np.ndarray,
    units: np.ndarray,
    mask: np.ndarray,
    residual: np.ndarray,
) -> None:
    for i in range(len(x)):
        # The basis is made orthonormal again whenever a spectrum lacks other bands than the last.
        if update_mask(x[i], mask):
            _orthonormalise(basis, mask, units)
        for j in range(len(mask)):
            residual[j] = x[i, j] if mask[j] else 0.0
        for k in range(len(units)):
            size = _dot(residual, units[k])
            for j in range(len(mask)):
                residual[j] -= size * units[k, j]
        for j in range(len(mask)):
            out[i, j] = residual[j] if mask[j] else np.nan


def regress(
    x: np.ndarray, out: np.ndarray, basis: np.ndarray, offset: np.ndarray, mode: int
) -> None:
    """Write `offset` plus each spectrum's scaled residual from `basis`, whose first row is 1.

    `mode` picks the divisor: 0 none, 1 the spectrum's sd, 2 its coefficient on the last vector.
    """
    scratch = np.zeros(basis.shape), np.zeros(len(offset), bool)
    _regress(x, out, basis, offset, mode, scratch)


@kernel
def _regress(
    x: np.ndarray,
    out: np.ndarray,
    basis: np.ndarray,
    offset: np.ndarray,
    mode: int,
    scratch: Scratch,
) -> None:
    units, mask = scratch
    bands, last = x.shape[1], len(basis) - 1
    residual = np.empty(bands)  # made here, where the compiler sees that it overlaps nothing
    length, complete = 0.0, False
    for i in range(len(x)):
        count, mean, sd = spectrum_moments(x[i])
        if not (complete and count == bands) and update_mask(x[i], mask):
            length = _orthonormalise(basis, mask, units)
        complete = count == bands
        # Each pass removes the part along one vector and measures that along the next.
        size = 0.0
        for j in range(bands):
            left = x[i, j] - mean if present(x[i, j]) else 0.0
            residual[j] = left
            size += left * units[min(1, last), j]
        for k in range(1, last):
            previous, size = size, 0.0
            for j in range(bands):
                left = residual[j] - previous * units[k, j]
                residual[j] = left
                size += left * units[k + 1, j]
        if mode == 2:
            scale = length / size if sd > 0 else np.nan
        else:
            scale = 1.0 if mode == 0 else 1 / sd if sd > 0 else 0.0
        for j in range(bands):
            value = (residual[j] - size * units[last, j]) * scale + offset[j]
            out[i, j] = value if present(value + x[i, j]) else np.nan
