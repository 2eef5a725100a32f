"""The axis of a table of the form (X++(Y..Y)), and telling a spectrum from a list of peaks."""

import numpy as np

from ...._checks import warn
from .tables import TableLines

_FEWEST_LINES_FOR_A_CURVE = 8
FEWEST_POINTS_IN_A_SPECTRUM = 20


def checked_axis(lines: TableLines, even: np.ndarray, factor: float, name: str) -> np.ndarray:
    """Return the even axis that the header states, unless the lines show that it is uneven.

    The lines' own positions are rounded, and some programs add up a rounded step. Neither bends
    them away from a straight line, as the calibration of a diode array does.
    """
    starts = np.minimum(lines.starts, len(even) - 1)
    stated = np.array(lines.positions) * factor
    span = abs(even[-1] - even[0])
    step = span / max(len(even) - 1, 1)

    if len(starts) >= _FEWEST_LINES_FOR_A_CURVE and (np.diff(starts) > 0).all():
        bend = _distances_from_a_straight_line(starts, stated)
        rounding = _last_digit(np.array(lines.positions)) * abs(factor)
        starts_as_stated = abs(stated[0] - even[0]) <= step + rounding
        if starts_as_stated and len(starts) == len(even) and bend.max() > rounding + step / 20:
            return stated
        if starts_as_stated and np.median(bend) > rounding / 2 + step / 4:
            warn(
                f"{name}: the positions on its lines are not evenly spaced, so those of the "
                "bands between them are interpolated."
            )
            if starts[-1] < len(even) - 1:
                starts, stated = np.append(starts, len(even) - 1), np.append(stated, even[-1])
            return np.interp(np.arange(len(even)), starts, stated)

    if (off := np.abs(stated - even[starts]).max()) > max(0.01 * span, 2 * step, abs(factor)):
        warn(
            f"{name}: the positions on its lines are up to {off:.3g} from the even axis between "
            "##FIRSTX= and ##LASTX=, which is used."
        )
    return even


def _distances_from_a_straight_line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    x, y = x - x.mean(), y - y.mean()
    return np.abs(y - x * (x @ y) / (x @ x))


def _last_digit(numbers: np.ndarray) -> float:
    """Return the value of the last decimal place that any of the numbers uses."""
    places = (at for at in range(7) if np.allclose(numbers.round(at), numbers, rtol=1e-12, atol=0))
    return 10.0 ** -next(places, 7)


def is_sampled_regularly(positions: np.ndarray) -> bool:
    """Return whether each step resembles the one before it, which is not so between peaks."""
    if len(positions) < FEWEST_POINTS_IN_A_SPECTRUM:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(positions)
        ratios = steps[1:] / steps[:-1]
    return bool(((ratios >= 0.5) & (ratios <= 2)).mean() >= 0.9)
