"""Finding and filling spikes. Jump j leads from band j − 1 to band j, and is NaN at a break."""

import numpy as np

from .jit import Scratch, strict_kernel
from .missing import or_nan, present

_WIDEST = 5
# A spike starts abruptly: its edge is this many times the jumps before it, unless they are noise.
_ABRUPT = 4.0
# For normal noise, the median and the mean absolute deviation in standard deviations.
_MEDIAN_DEVIATION, _MEAN_DEVIATION = 0.6745, 0.7979


def despike(
    x: np.ndarray, out: np.ndarray, runs: np.ndarray, step: int, threshold: float, window: int
) -> None:
    """`runs` numbers each band's run. With `step` −1 the bands are searched from the last."""
    _differences(x, out, np.flatnonzero(np.diff(runs, prepend=-1)))
    out.sort(axis=1)  # NumPy's sort vectorises, and gives both medians
    bands = x.shape[1]
    scratch = np.zeros(bands), np.zeros(bands + 1), np.zeros(bands, bool), runs[::step].copy()
    _despike(x, out, step, threshold, window, 4 * float(np.finfo(x.dtype).eps), scratch)


@strict_kernel
def _differences(x: np.ndarray, out: np.ndarray, starts: np.ndarray) -> None:
    for i in range(len(x)):
        later, jumps = x[i, 1:], out[i, 1:]
        for j in range(len(later)):
            jumps[j] = or_nan(later[j] - x[i, j])
        for j in starts:
            out[i, j] = np.nan


@strict_kernel
def _deviation_at(ordered: np.ndarray, count: int, centre: float, rank: int) -> float:
    """The rank-th smallest distance from `centre`: the nearest values lie side by side."""
    low, high = 0, count - rank - 1
    while low < high:
        middle = (low + high) // 2
        if centre - ordered[middle] > ordered[middle + rank + 1] - centre:
            low = middle + 1
        else:
            high = middle
    return max(abs(centre - ordered[low]), abs(ordered[low + rank] - centre))


@strict_kernel
def _spread(ordered: np.ndarray, count: int, centre: float, rounding: float) -> float:
    """The noise's sd by the median deviation or, where most jumps are equal, by the mean one."""
    median = 0.0
    for rank in ((count - 1) // 2, count // 2):
        median += _deviation_at(ordered, count, centre, rank) / 2
    if median > rounding:
        return median / _MEDIAN_DEVIATION
    total = 0.0
    for j in range(count):
        total += abs(ordered[j] - centre)
    return max(total / count / _MEAN_DEVIATION, rounding)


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
def _flag_inner(jumps: np.ndarray, limit: float, flags: np.ndarray) -> None:
    """Flag what lies between a jump and the jump back, and leave only their sum."""
    for start in range(1, len(flags)):
        if abs(jumps[start]) > limit / 2 and _is_abrupt(jumps, start, -1, limit):
            for j in range(start, _way_back(jumps, start, limit)):
                jumps[start] += jumps[j + 1]
                flags[j], jumps[j + 1] = True, 0.0


@strict_kernel
def _flag_end(
    jumps: np.ndarray, end: int, inward: int, length: int, limit: float, flags: np.ndarray
) -> None:
    """Flag the bands between a break and an outlying jump near it, which is a spike's one edge."""
    for width in range(min(_WIDEST, (length - 1) // 2), 0, -1):
        edge = end + inward * width
        if abs(jumps[edge]) > limit and _is_abrupt(jumps, edge, inward, limit):
            for j in range(min(end, edge), max(end, edge)):
                flags[j] = True
            return


@strict_kernel
def _mean_around(y: np.ndarray, flags: np.ndarray, runs: np.ndarray, at: int, window: int) -> float:
    """The window widens if it holds nothing but the spike."""
    total = count = 0.0
    for reach in range(1, len(y)):
        for j in (at - reach, at + reach):
            if 0 <= j < len(y) and runs[j] == runs[at] and not flags[j] and present(y[j]):
                total += y[j]
                count += 1
        if reach >= window and count:
            break
    return total / count


@strict_kernel
def _despike(
    x: np.ndarray,
    out: np.ndarray,
    step: int,
    threshold: float,
    window: int,
    precision: float,
    scratch: Scratch,
) -> None:
    """`out` comes in holding each spectrum's sorted differences, NaN last."""
    y, jumps, flags, runs = scratch
    bands = x.shape[1]
    first = 0 if step > 0 else bands - 1
    for i in range(len(x)):
        ordered, count, size = out[i], bands, 0.0
        while count and not present(ordered[count - 1]):
            count -= 1
        for j in range(0, bands, 1 + bands // 16):
            size = max(size, abs(x[i, j]) if present(x[i, j]) else 0.0)
        centre, limit, suspect = 0.0, 0.0, False
        if count:
            centre = (np.float64(ordered[(count - 1) // 2]) + ordered[count // 2]) / 2
            limit = threshold * _spread(ordered, count, centre, precision * size)
            suspect = max(centre - ordered[0], ordered[count - 1] - centre) > limit
        for j in range(bands):
            out[i, j] = or_nan(x[i, j])
        if not suspect:
            continue
        for j in range(bands):
            y[j], flags[j] = out[i, first + step * j], False
        jumps[0] = jumps[bands] = np.nan
        for j in range(1, bands):
            jumps[j] = y[j] - y[j - 1] - step * centre if runs[j] == runs[j - 1] else np.nan
        _flag_inner(jumps, limit, flags)
        start = 0
        for stop in range(1, bands + 1):
            if not present(jumps[stop]):
                for end, inward in ((start, 1), (stop, -1)):
                    _flag_end(jumps, end, inward, stop - start, limit, flags)
                start = stop
        for j in range(bands):
            if flags[j]:
                out[i, first + step * j] = _mean_around(y, flags, runs, j, window)
