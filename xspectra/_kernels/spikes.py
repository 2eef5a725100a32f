"""Finding and filling spikes. Jump j leads from band j − 1 to band j, and is NaN at a break."""

import numpy as np

from .jit import strict_kernel
from .local_spikes import SOUND, SPIKE, confirm_spikes, filling, flag_spike_on_slope
from .medians import median
from .missing import infinities_to_nan, present

_WIDEST = 5
# A spike starts abruptly: its edge is this many times the jumps before it, unless they are noise.
_ABRUPT = 4.0
# For normal noise, the median and the mean absolute deviation in standard deviations.
_MEDIAN_DEVIATION, _MEAN_DEVIATION = 0.6745, 0.7979


def despike(
    x: np.ndarray,
    out: np.ndarray,
    runs: np.ndarray,
    step: int,
    threshold: float,
    window: int,
    local: bool,
) -> None:
    """Replace the spikes of each spectrum.

    `runs` numbers each band's run. With `step` −1 the bands are searched from the last. With
    `local`, spikes are also judged against the noise and the curvature around them.
    """
    # The kernels are slow to compile, so they see one type and one direction.
    y = out if out.dtype == np.float64 and step > 0 else np.empty(x.shape)
    y[:] = x[:, ::step]
    runs = runs[::step].copy()
    breaks = np.where(np.diff(runs, prepend=-1, append=-1), np.nan, 0.0)
    noise, jumps = np.empty((len(x), 2)), np.full(len(breaks), np.nan)
    precision = 4 * float(np.finfo(x.dtype).eps)
    _measure_noise(y, breaks, precision, noise, jumps, np.zeros(len(breaks), np.int64))
    _replace(y, breaks, runs, noise, threshold, window, local, jumps, np.zeros(len(runs), np.int8))
    if y is not out:
        out[:] = y[:, ::step]


@strict_kernel
def _measure_noise(
    y: np.ndarray,
    breaks: np.ndarray,
    precision: float,
    noise: np.ndarray,
    jumps: np.ndarray,
    keys: np.ndarray,
) -> None:
    """Each spectrum's median jump, and the jumps' median deviation from it.

    Where most jumps are equal, as without noise, it is inferred from the mean deviation.
    """
    bands = y.shape[1]
    for i in range(len(y)):
        infinities_to_nan(y[i])
        for j in range(bands - 1):
            jumps[j + 1] = y[i, j + 1] - y[i, j] + breaks[j + 1]
        for column in range(noise.shape[1]):
            middle = noise[i, column] = median(jumps, keys, noise[i - 1, column] if i else 0.0)
            for j in range(0 if column else bands):
                jumps[j] = abs(jumps[j] - middle)
        rounding = total = count = 0.0
        for j in range(0, bands, 1 + bands // 16):
            rounding = max(rounding, precision * abs(y[i, j]) if present(y[i, j]) else 0.0)
        if noise[i, 1] > rounding:
            continue
        for j in range(bands):
            if present(jumps[j]):
                total, count = total + jumps[j], count + 1
        noise[i, 1] = max(rounding, total / count * _MEDIAN_DEVIATION / _MEAN_DEVIATION)


@strict_kernel
def _is_abrupt(jumps: np.ndarray, edge: int, outward: int, limit: float) -> bool:
    """Whether the jump `edge` is not merely part of a slope, such as a real peak's flank."""
    onward = 0.0
    for reach in range(1, 3):
        jump = jumps[edge + outward * reach]
        if not present(jump):
            break
        onward += jump if jumps[edge] > 0 else -jump
        if onward > max(limit / 2, reach * abs(jumps[edge]) / _ABRUPT):
            return False
    return True


@strict_kernel
def _way_back(jumps: np.ndarray, start: int, limit: float) -> int:
    """The jump that ends a spike which begins at band `start`; 0 if there is none."""
    enter = level = jumps[start]
    best, least = 0, np.inf
    for stop in range(start + 1, start + _WIDEST + 1):
        leave = jumps[stop]
        if not present(leave):
            break
        level += leave
        small, large = min(abs(enter), abs(leave)), max(abs(enter), abs(leave))
        # Noise may take one edge of a low spike just under the limit.
        outlying = small > limit or (large > limit and small > large / 2)
        returns = enter * leave < 0 and abs(level) < min(least, max(small, limit))
        if outlying and returns and _is_abrupt(jumps, stop, 1, limit):
            best, least = stop, abs(level)
            if least < limit / 2:
                break
    return best


@strict_kernel
def _flag_spike(jumps: np.ndarray, start: int, limit: float, flags: np.ndarray) -> None:
    """Flag what lies between this jump and the jump back, and leave only their sum."""
    if _is_abrupt(jumps, start, -1, limit):
        for j in range(start, _way_back(jumps, start, limit)):
            jumps[start] += jumps[j + 1]
            flags[j], jumps[j + 1] = SPIKE, 0.0


@strict_kernel
def _flag_end(
    jumps: np.ndarray, end: int, inward: int, length: int, limit: float, flags: np.ndarray
) -> None:
    """Flag the bands between a break and an outlying jump near it, which is a spike's one edge."""
    for width in range(min(_WIDEST, (length - 1) // 2), 0, -1):
        edge = end + inward * width
        if abs(jumps[edge]) > limit and _is_abrupt(jumps, edge, inward, limit):
            for j in range(min(end, edge), max(end, edge)):
                flags[j] = SPIKE
            return


@strict_kernel
def _mean_around(y: np.ndarray, flags: np.ndarray, runs: np.ndarray, at: int, window: int) -> float:
    """The window widens if it holds nothing but the spike."""
    total = count = 0.0
    for reach in range(1, len(runs)):
        for j in (at - reach, at + reach):
            if 0 <= j < len(runs) and runs[j] == runs[at] and not flags[j] and present(y[j]):
                total += y[j]
                count += 1
        if reach >= window and count:
            break
    return total / count


@strict_kernel
def _replace(
    y: np.ndarray,
    breaks: np.ndarray,
    runs: np.ndarray,
    noise: np.ndarray,
    threshold: float,
    window: int,
    local: bool,
    jumps: np.ndarray,
    flags: np.ndarray,
) -> None:
    bands = y.shape[1]
    for i in range(len(y)):
        # A jump is outlying if its modified z-score is over the threshold.
        centre, limit, outlying = noise[i, 0], threshold * noise[i, 1] / _MEDIAN_DEVIATION, 0
        for j in range(bands - 1):
            jump = jumps[j + 1] = y[i, j + 1] - y[i, j] + breaks[j + 1] - centre
            outlying += abs(jump) > limit
        if not outlying:
            continue

        # Flag what lies between an outlying jump and the jump back, or a break.
        start, is_unexplained = 0, False
        for j in range(bands + 1):
            if abs(jumps[j]) <= limit / 2:
                continue
            if present(jumps[j]):
                _flag_spike(jumps, j, limit, flags)
                is_unexplained |= abs(jumps[j]) > limit
            else:
                for inward in range(-1, 2, 2):
                    _flag_end(jumps, start if inward > 0 else j, inward, j - start, limit, flags)
                start = j

        # The outlying jumps that are left belong to steep slopes, which may hide a spike.
        for j in range(bands if local and is_unexplained else 0):
            if abs(jumps[j]) > limit:
                flag_spike_on_slope(jumps, j, limit, flags)

        # A jump is the difference of two bands, so a band's own noise is smaller by √2.
        band_noise = noise[i, 1] / _MEDIAN_DEVIATION / np.sqrt(2.0)
        first, stop = _flagged_range(flags)
        if local:
            confirm_spikes(y[i], flags, runs, first, stop, band_noise, threshold)
        for j in range(first, stop):
            if flags[j]:
                mean = _mean_around(y[i], flags, runs, j, window)
                y[i, j] = filling(y[i], flags, runs, j, mean, band_noise) if local else mean
        for j in range(first, stop):
            flags[j] = SOUND


@strict_kernel
def _flagged_range(flags: np.ndarray) -> tuple[int, int]:
    """Return the first flagged band and the band after the last one."""
    first, stop = len(flags), 0
    for j in range(len(flags)):
        first, stop = min(first, j if flags[j] else len(flags)), max(stop, j + 1 if flags[j] else 0)
    return first, stop
