"""Fits to each spectrum's finite bands: SNV, MSC and least squares on a basis."""

import numpy as np

from .jit import Scratch, kernel, strict_kernel
from .missing import or_nan, present, update_mask
from .moments import first_present, rounding_noise, spectrum_moments

# A basis vector with less than this share of its length outside the others adds nothing.
_DEPENDENT = 1e-10

# What `regress` divides a spectrum's residual by.
BY_ONE, BY_SD, BY_LAST_COEFFICIENT = range(3)


def snv(x: np.ndarray, out: np.ndarray) -> None:
    """Subtract each spectrum's mean and divide by its sd. A flat spectrum gives zeros."""
    _snv(x, out, rounding_noise(x.dtype))


@kernel
def _snv(x: np.ndarray, out: np.ndarray, noise: float) -> None:
    for i in range(len(x)):
        _, mean, sd = spectrum_moments(x[i], noise)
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
    x: np.ndarray, out: np.ndarray, basis: np.ndarray, offset: np.ndarray, divisor: int
) -> None:
    """Write `offset` plus each spectrum's scaled residual from `basis`, whose first row is 1.

    `divisor` is `BY_ONE`, `BY_SD` (the spectrum's own), or `BY_LAST_COEFFICIENT`.
    """
    # The kernel takes the rows after the first in pairs, so fill up with rows of zeros.
    zeros = np.zeros((2 if len(basis) == 1 else 1 - len(basis) % 2, len(offset)))
    basis = np.concatenate([basis[:1], zeros, basis[1:]])
    scratch = np.zeros(basis.shape), np.zeros(len(offset), bool), np.zeros(len(offset))
    _regress(x, out, basis, offset, divisor, rounding_noise(x.dtype), scratch)


@kernel
def _regress(
    x: np.ndarray,
    out: np.ndarray,
    basis: np.ndarray,
    offset: np.ndarray,
    divisor: int,
    noise: float,
    scratch: Scratch,
) -> None:
    units, mask, trend = scratch
    bands, last = x.shape[1], len(basis) - 1
    length, was_complete = 0.0, False
    for i in range(len(x)):
        count, mean, sd = spectrum_moments(x[i], noise)

        # Make the basis orthonormal again if this spectrum lacks other bands than the last did.
        if not (was_complete and count == bands) and update_mask(x[i], mask):
            length = _orthonormalise(basis, mask, units)
        was_complete = count == bands

        # Find the coefficients a and b of each pair of vectors. The parts along all pairs but the
        # last are added up in `trend`.
        a = b = 0.0
        for k in range(1, last, 2):
            a = b = 0.0
            for j in range(bands):
                deviation = x[i, j] - mean if present(x[i, j]) else 0.0
                a += deviation * units[k, j]
                b += deviation * units[k + 1, j]
            if k + 1 < last:
                for j in range(bands):
                    trend[j] = (trend[j] if k > 1 else 0.0) + a * units[k, j] + b * units[k + 1, j]

        if divisor == BY_LAST_COEFFICIENT:
            scale = length / b if sd > 0 else np.nan
        elif divisor == BY_SD:
            scale = 1 / sd if sd > 0 else 0.0
        else:
            scale = 1.0
        for j in range(bands):
            residual = _less(x[i, j], mean) - trend[j] - a * units[last - 1, j] - b * units[last, j]
            out[i, j] = or_nan(residual * scale + offset[j])


# Strict, so that the mean is taken off first and a flat spectrum leaves exactly nothing.
@strict_kernel
def _less(value: float, mean: float) -> float:
    return value - mean
