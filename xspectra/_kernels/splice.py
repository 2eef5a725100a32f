"""Removing the steps between detectors. Each detector's bands are in wavelength order."""

import numpy as np

from .jit import kernel
from .missing import or_nan, present

# What the kernel reports of a join, if any spectrum has it.
NOISY, MISSING = 0, 1

_PROBES = 32
_SHARE_OF_LEVEL = 0.02
_TIMES_THE_USUAL = 5.0


@kernel
def _line_at(t: np.ndarray, row: np.ndarray, start: int, stop: int, position: float) -> float:
    """The least-squares line through the finite bands from `start` to `stop`."""
    count = sum_t = sum_y = sum_tt = sum_ty = 0.0
    for j in range(start, stop):
        if present(row[j]):
            count += 1
            sum_t += t[j] - position
            sum_y += row[j]
            sum_tt += (t[j] - position) ** 2
            sum_ty += (t[j] - position) * row[j]
    spread = count * sum_tt - sum_t**2
    slope = (count * sum_ty - sum_t * sum_y) / spread if count > 1 and spread > 0 else 0.0
    return (sum_y - slope * sum_t) / count


@kernel
def _is_noisy(row: np.ndarray, start: int, stop: int) -> bool:
    """Whether these bands jitter by much of their and the spectrum's level, and more than most."""
    count = squares = total = 0.0
    for j in range(start + 1, stop - 1):
        bend = np.float64(row[j - 1]) - 2.0 * row[j] + row[j + 1]
        if present(bend):
            count += 1
            squares += bend * bend
            total += row[j]
    noise = np.sqrt(squares / (6 * count))
    if noise <= _SHARE_OF_LEVEL * abs(total / count):
        return False
    # Votes stand in for medians, which would take a sort.
    probes = above_level = above_usual = 0
    for j in range(1, len(row) - 1, 1 + len(row) // _PROBES):
        bend = np.float64(row[j - 1]) - 2.0 * row[j] + row[j + 1]
        if present(bend):
            probes += 1
            above_level += noise > _SHARE_OF_LEVEL * abs(row[j])
            above_usual += noise > _TIMES_THE_USUAL * abs(bend)
    return 2 * min(above_level, above_usual) > probes


@kernel
def _has_value(row: np.ndarray) -> bool:
    for j in range(len(row)):  # noqa: SIM110  (numba compiles no generator)
        if present(row[j]):
            return True
    return False


@kernel
def splice(
    x: np.ndarray,
    out: np.ndarray,
    t: np.ndarray,
    bounds: np.ndarray,
    in_gap: np.ndarray,
    bands: int,
    multiply: bool,
    skip_noisy: bool,
    found: np.ndarray,
) -> None:
    """Segment s is bounds[s] : bounds[s + 1], and segment 1 is the reference.

    Sets found[join, NOISY] and found[join, MISSING].
    """
    for i in range(len(x)):
        row, shift, factor = x[i], 0.0, 1.0
        for segment in range(len(bounds) - 1):
            start, stop, join = bounds[segment], bounds[segment + 1], max(segment - 1, 0)
            if segment == 1:
                shift, factor = 0.0, 1.0
            elif not in_gap[join]:
                cut = bounds[join + 1]
                low, high = max(cut - bands, bounds[join]), min(cut + bands, bounds[join + 2])
                # If the edge band is missing, the nearest that is not stands in for it.
                band, last, away = (cut, high - 1, 1) if segment else (cut - 1, low, -1)
                edge = band
                while band != last and not present(row[band]):
                    band += away
                position = min(t[cut - 1], t[edge]) + (t[band] - t[edge])
                first, end = (low, cut) if segment else (cut, high)
                wanted = _line_at(t, row, first, end, position)
                if not (present(wanted) and present(row[band])):
                    found[join, MISSING] |= _has_value(row)
                else:
                    noisy = _is_noisy(row, low, cut) or _is_noisy(row, cut, high)
                    ratio = 1.0 if wanted == row[band] else wanted / row[band]
                    no_ratio = multiply and not 0 < ratio < np.inf
                    found[join, NOISY] |= noisy or no_ratio
                    if not (no_ratio or (noisy and skip_noisy)):
                        factor *= ratio if multiply else 1.0
                        shift += 0.0 if multiply else wanted - row[band]
            source, target = x[i, start:stop], out[i, start:stop]
            for j in range(stop - start):
                target[j] = or_nan(source[j] * factor + shift)
