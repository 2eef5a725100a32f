"""AsLS and arPLS: second-order Whittaker curves, reweighted until peaks do not pull on them.

Spectra are solved side by side, in lanes, so that each step along the bands vectorises. Sums
keep their order, which makes a spectrum's result the same in any lane and any company.
"""

import numpy as np

from .jit import Scratch, fused_kernel
from .missing import or_nan, present

# pybaselines' stopping rule.
_MAX_SOLVES = 51
_TOLERANCE = 1e-3

_LANES = 16
# Where each quantity's lanes start, in a band's record and in `state`. With offsets that it
# knows, the compiler sees that they do not overlap.
_Y, _WEIGHT, _Z, _BY_LEVEL, _BY_SLOPE, _RECORD = range(0, 6 * _LANES, _LANES)
_A, _B, _C, _U, _V, _COUNT, _SUM, _SQUARES, _CHANGE, _SIZE, _STATE = range(0, 11 * _LANES, _LANES)
# A row of `work` has the records of this many bands, through which the state stays in registers.
_BANDS = 4
_ROW = _BANDS * _RECORD


def reweighted_baseline(
    x: np.ndarray, out: np.ndarray, lam: float, asymmetry: float | None
) -> None:
    """AsLS, or arPLS if `asymmetry` is None."""
    work, state = _on_cache_lines(-(-x.shape[1] // _BANDS), _ROW), _on_cache_lines(1, _STATE)[0]
    lanes = 1 if len(x) == 1 else _LANES
    scratch = work, work.reshape(-1, _RECORD), state, *np.zeros((2, lanes), np.intp)
    _reweighted_baseline(x, out, lam, asymmetry, scratch)


def _on_cache_lines(rows: int, columns: int) -> np.ndarray:
    spare = np.full(rows * columns + 8, np.nan)
    return spare[-spare.ctypes.data % 64 // 8 :][: rows * columns].reshape(rows, columns)


@fused_kernel
def _reweighted_baseline(
    x: np.ndarray, out: np.ndarray, lam: float, asymmetry: float | None, scratch: Scratch
) -> None:
    """A lane whose spectrum has converged takes the next one."""
    work, records, state, rows, solves_left = scratch
    bands, waiting, busy = x.shape[1], 0, 0
    while True:
        for i in range(len(rows)):
            while not solves_left[i] and waiting < len(x):
                count = 0
                for j in range(bands):
                    out[waiting, j] = or_nan(x[waiting, j])
                    count += present(x[waiting, j])
                if count > 2:  # a line meets fewer points
                    rows[i], solves_left[i], busy = waiting, _MAX_SOLVES, busy + 1
                    for j in range(len(records)):
                        records[j, _Y + i] = value = out[waiting, j] if j < bands else np.nan
                        records[j, _WEIGHT + i] = 1.0 if present(value) else 0.0
                waiting += 1
        if not busy:
            return
        _eliminate(work, state, len(rows), lam)
        _substitute(work, state, len(rows), asymmetry)
        if asymmetry is None:
            _arpls_weights(work, state, len(rows))
        for i in range(len(rows)):
            if solves_left[i]:
                moved = state[_CHANGE + i] >= _TOLERANCE**2 * state[_SIZE + i]
                solves_left[i] = solves_left[i] - 1 if moved else 0
                if not solves_left[i]:
                    row, busy = rows[i], busy - 1
                    for j in range(bands):
                        out[row, j] = or_nan(records[j, _Z + i]) if present(x[row, j]) else np.nan


@fused_kernel
def _eliminate(work: np.ndarray, state: np.ndarray, lanes: int, lam: float) -> None:
    """Minimise Σ w (y − z)² + lam Σ (Δ²z)² over one slope after another.

    The bands so far cost a l² − 2 b l s + c s² − 2 u l − 2 v s, for the last level l and slope s.
    A Cholesky factor would add the weights to lam, whose rounding can hide them.
    """
    for k in range(len(state)):
        state[k] = 0.0
    for j in range(len(work)):
        for i in range(lanes):
            a, b, c = state[_A + i], state[_B + i], state[_C + i]
            u, v = state[_U + i], state[_V + i]
            for band in range(_BANDS):
                at, inverse = band * _RECORD + i, 1 / (c + lam)
                by_level, by_slope, weight = b * inverse, lam * inverse, work[j, _WEIGHT + at]
                work[j, _BY_LEVEL + at], work[j, _BY_SLOPE + at] = by_level, by_slope
                work[j, _Z + at] = v * inverse
                pull = weight * work[j, _Y + at]
                a, b, u = a - b * by_level, b * by_slope, u + v * by_level
                a, b, c = a + weight, a + b, a + 2 * b + c * by_slope
                u, v = u + (pull if weight > 0 else 0.0), v * by_slope - u
            state[_A + i], state[_B + i], state[_C + i] = a, b, c
            state[_U + i], state[_V + i] = u, v
    for i in range(lanes):
        a, b, c, u, v = state[_A + i], state[_B + i], state[_C + i], state[_U + i], state[_V + i]
        level = (u + b / c * v) / (a - b / c * b)
        state[_U + i], state[_V + i] = level, (v + b * level) / c


@fused_kernel
def _substitute(work: np.ndarray, state: np.ndarray, lanes: int, asymmetry: float | None) -> None:
    """The curve from its end back, with AsLS's new weights or arPLS's sums of what lies below."""
    for back in range(len(work)):
        # LLVM's test for overlap fails for a loop that it sees run backwards; the % hides that.
        j = np.uintp(len(work) - 1 - back) % np.uintp(len(work))
        for i in range(lanes):
            level, slope = state[_U + i], state[_V + i]
            count = total = squares = change = size = 0.0
            for band in range(_BANDS):
                at = (_BANDS - 1 - band) * _RECORD + i
                residual, free = work[j, _Y + at] - level, work[j, _Z + at]
                work[j, _Z + at], level = level, level - slope
                slope = free + work[j, _BY_SLOPE + at] * slope + work[j, _BY_LEVEL + at] * level
                if asymmetry is None:
                    below = residual if residual < 0 else 0.0
                    count += 1.0 if residual < 0 else 0.0
                    total, squares = total + below, squares + below * below
                else:
                    old, new = work[j, _WEIGHT + at], 1 - asymmetry if residual <= 0 else 0.0
                    work[j, _WEIGHT + at] = new = asymmetry if residual > 0 else new
                    change, size = change + (new - old) * (new - old), size + old * old
            state[_U + i], state[_V + i] = level, slope
            if asymmetry is None:
                state[_COUNT + i] += count
                state[_SUM + i] += total
                state[_SQUARES + i] += squares
            else:
                state[_CHANGE + i] += change
                state[_SIZE + i] += size


@fused_kernel
def _arpls_weights(work: np.ndarray, state: np.ndarray, lanes: int) -> None:
    """Logistic weights from the noise below the curve. Their change is NaN if too little is."""
    for i in range(lanes):
        count, total = state[_COUNT + i], state[_SUM + i]
        sd = np.sqrt((state[_SQUARES + i] - total * total / count) / (count - 1))
        state[_A + i], state[_B + i] = 2 / sd, 2 * sd - total / count
        state[_CHANGE + i] = 0.0 if count > 1 and sd > 0 else np.nan
    for j in range(len(work)):
        for i in range(lanes):
            steepness, threshold, change, size = state[_A + i], state[_B + i], 0.0, 0.0
            for band in range(_BANDS):
                at = band * _RECORD + i
                residual, old = work[j, _Y + at] - work[j, _Z + at], work[j, _WEIGHT + at]
                new = _falling_logistic(steepness * (residual - threshold))
                work[j, _WEIGHT + at] = new = new if present(residual) else 0.0
                change, size = change + (new - old) * (new - old), size + old * old
            state[_CHANGE + i] += change
            state[_SIZE + i] += size


@fused_kernel
def _falling_logistic(t: float) -> float:
    """1 / (1 + eᵗ) to 1e-14, by a Padé fraction for the 16th root: ``exp`` does not vectorise."""
    r = min(max(t, -64.0), 64.0) * (1 / 16)
    square = r * r
    even = 665280 + square * (75600 + square * (840 + square))
    odd = r * (332640 + square * (10080 + square * 42))
    above, below = even + odd, even - odd
    for _ in range(4):
        above, below = above * above, below * below
    return below / (above + below)
