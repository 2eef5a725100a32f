"""Judging a spike against the noise and the curvature of the bands around it.

Under counting noise a peak is noisier than the rest of its spectrum, so the spectrum's overall
noise alone would find spikes there. Jump j leads from band j − 1 to band j, and is NaN at a break.
"""

import numpy as np

from .jit import strict_kernel
from .missing import present

# The local noise is measured over so many bands on each side of a spike.
_NOISE_REACH = 16
# The local noise counts only where it is this many times the overall noise, since it is less sure.
_NOISIER = 1.4
# The mean of a window fills a spike, unless the curve misses it by so many standard deviations.
_CURVED = 4.0
# The variance of a third difference of white noise, 1 + 9 + 9 + 1.
_THIRD_DIFFERENCE_VARIANCE = 20.0
# What the entries of `flags` mean. A spike on a slope must always stand out from the local noise.
SOUND, SPIKE, SPIKE_ON_SLOPE = 0, 1, 2


@strict_kernel
def flag_spike_on_slope(jumps: np.ndarray, edge: int, limit: float, flags: np.ndarray) -> None:
    """Flag up to three bands beside the jump `edge` if they leave a steep slope and come back."""
    for width in range(1, 4):
        # On a slope either edge of a spike may be the larger jump.
        for start in (edge, edge - width):
            if start < 1 or start + width + 1 >= len(jumps):
                continue
            # Take off the slope, which runs evenly from the jump before to the jump after.
            before, after = jumps[start - 1], jumps[start + width + 1]
            bend = (after - before) / (width + 2)
            enter, leave = jumps[start] - before - bend, jumps[start + width] - after + bend
            small, large = min(abs(enter), abs(leave)), max(abs(enter), abs(leave))
            # The top of a sharp peak bends too, and by more the wider a stretch is taken.
            stands_out = enter * leave < 0 and small > max(limit, large / 2, width * abs(bend))
            if not (stands_out and max(abs(before), abs(after)) > limit / 2):
                continue
            is_near_spike = False
            for band in range(start - 1, start + width + 1):
                is_near_spike |= flags[band] != SOUND
            if not is_near_spike:
                for band in range(start, start + width):
                    flags[band] = SPIKE_ON_SLOPE


@strict_kernel
def _curve_through_neighbours(
    y: np.ndarray, flags: np.ndarray, runs: np.ndarray, at: int
) -> tuple[float, float]:
    """Fit a parabola to the nearest sound bands, and return its value at a band and its variance.

    It takes two bands on each side, or four on one side at an end. The variance is in units of the
    noise's. With too few bands the value is NaN.
    """
    # Sum the powers of the distance d, and the values times them, for the normal equations.
    s0 = s1 = s2 = s3 = s4 = t0 = t1 = t2 = 0.0
    for side in range(-1, 2, 2):
        taken, band = 0, at + side
        other = at - side
        while 0 <= other < len(y) and runs[other] == runs[at] and flags[other]:
            other -= side
        is_at_end = not (0 <= other < len(y) and runs[other] == runs[at] and present(y[other]))
        while taken < 2 + 2 * is_at_end and 0 <= band < len(y) and runs[band] == runs[at]:
            if not present(y[band]):
                break
            if not flags[band]:
                d, value = float(band - at), y[band]
                s0, s1, s2, s3, s4 = s0 + 1, s1 + d, s2 + d * d, s3 + d * d * d, s4 + d * d * d * d
                t0, t1, t2 = t0 + value, t1 + value * d, t2 + value * d * d
                taken += 1
            band += side
    if s0 < 3:
        return np.nan, np.inf
    # Solve for the constant term by Cramer's rule.
    c0, c1, c2 = s2 * s4 - s3 * s3, s2 * s3 - s1 * s4, s1 * s3 - s2 * s2
    determinant = s0 * c0 + s1 * c1 + s2 * c2
    return (c0 * t0 + c1 * t1 + c2 * t2) / determinant, c0 / determinant


@strict_kernel
def _local_noise(y: np.ndarray, flags: np.ndarray, runs: np.ndarray, at: int) -> float:
    """Estimate the noise's sd from the third differences of the sound bands nearby, or give 0.

    A third difference is blind to a parabola, so only noise and very sharp peaks count.
    """
    total = weights = 0.0
    sound = 0
    for band in range(max(0, at - _NOISE_REACH), min(len(y), at + _NOISE_REACH + 1)):
        sound = sound + 1 if runs[band] == runs[at] and present(y[band]) and not flags[band] else 0
        if sound >= 4:
            difference = y[band] - 3 * y[band - 1] + 3 * y[band - 2] - y[band - 3]
            weight = _NOISE_REACH + 2 - abs(band - 1.5 - at)
            total, weights = total + weight * difference * difference, weights + weight
    return np.sqrt(total / weights / _THIRD_DIFFERENCE_VARIANCE) if weights else 0.0


@strict_kernel
def confirm_spikes(
    y: np.ndarray,
    flags: np.ndarray,
    runs: np.ndarray,
    first: int,
    last: int,
    overall_noise: float,
    threshold: float,
) -> None:
    """Clear the flags, from `first` up to `last`, of bands that do not stand out locally."""
    # Each band that is cleared adds to the noise of its neighbours, so look again after a change.
    has_changed = True
    while has_changed:
        has_changed, stop = False, 0
        for start in range(first, last):
            if start < stop or not flags[start]:
                continue
            # Find how far this stretch of flagged bands lies from the curve, in its own sds.
            stop, excess = start, 0.0
            while stop < len(y) and flags[stop]:
                curve, variance = _curve_through_neighbours(y, flags, runs, stop)
                distance = abs(y[stop] - curve) / np.sqrt(1 + variance)
                excess = max(excess, distance if present(curve) else np.inf)
                stop += 1
            noise = max(overall_noise, _local_noise(y, flags, runs, (start + stop - 1) // 2))
            is_in_doubt = noise > _NOISIER * overall_noise or flags[start] == SPIKE_ON_SLOPE
            if is_in_doubt and excess <= threshold * noise:
                has_changed = True
                for band in range(start, stop):
                    flags[band] = SOUND


@strict_kernel
def filling(
    y: np.ndarray, flags: np.ndarray, runs: np.ndarray, at: int, mean: float, overall_noise: float
) -> float:
    """Return the window's mean or, where that would cut off a peak, the curve's value."""
    curve, variance = _curve_through_neighbours(y, flags, runs, at)
    limit = _CURVED * np.sqrt(max(variance, 1.0))
    if not abs(curve - mean) > limit * overall_noise:
        return mean
    # The local noise is itself uncertain, and a curve that is wrongly taken does little harm.
    return curve if abs(curve - mean) > limit / 2 * _local_noise(y, flags, runs, at) else mean
