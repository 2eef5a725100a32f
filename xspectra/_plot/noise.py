"""Keeping the scale of a plot on the spectra, where water vapour has left only noise."""

import numpy as np

from .._model.axis import Axis, in_units
from .._model.units import convertible

# Little sunlight gets through here, so field reflectance is noise divided by noise.
_WATER_VAPOUR_NM = ((1340, 1460), (1780, 1970), (2350, 2600))
_WIDER_NM = ((1300, 1520), (1730, 2080), (2280, 2600))  # under a low sun or in humid air
_WORTH_CLIPPING = 3  # times the span of the other bands
_MANY_TURNS = 5  # a real band has fewer, also in a derivative


def readable_range(axis: Axis, table: np.ndarray, good: np.ndarray) -> tuple[float, float] | None:
    """The range of the values without noisy and bad bands; None if the whole range will do.

    Only the water-vapour bands are suspected, since elsewhere a spike may be the signal.
    """
    narrow = _without_noise(table, good, _windows(axis, _WATER_VAPOUR_NM))
    return narrow or _without_noise(table, good, _windows(axis, _WIDER_NM))


def _without_noise(
    table: np.ndarray, good: np.ndarray, windows: list[np.ndarray]
) -> tuple[float, float] | None:
    calm = _range(table[:, np.logical_and.reduce([good, *(~window for window in windows)])])
    if calm is None:
        return None
    noisy = [window for window in windows if _is_noise(table[:, window], *calm)]
    kept = _range(table[:, np.logical_and.reduce([good, *(~window for window in noisy)])]) or calm
    whole = np.nanmax(table) - np.nanmin(table)
    return kept if whole > _WORTH_CLIPPING * (kept[1] - kept[0]) else None


def _windows(axis: Axis, ranges: tuple[tuple[int, int], ...]) -> list[np.ndarray]:
    if axis.is_bare or not convertible(axis.units or "nm", "nm") or axis.values.min() <= 0:
        return []
    nm = in_units(axis, "nm")
    return [inside for low, high in ranges if (inside := (low <= nm) & (nm <= high)).any()]


def _range(values: np.ndarray) -> tuple[float, float] | None:
    return None if np.isnan(values).all() else (np.nanmin(values), np.nanmax(values))


def _is_noise(values: np.ndarray, low: float, high: float) -> bool:
    """Whether a spectrum keeps turning far outside the range, or gets there in a single step."""
    beyond = np.fmax(np.maximum(values - high, low - values), 0)
    far = beyond > high - low
    steps = np.diff(values, axis=1)
    turns = far[:, 1:-1] & (steps[:, :-1] * steps[:, 1:] < 0)
    leaps = far.any(axis=1) & (np.abs(steps) > beyond.max(axis=1, keepdims=True)).any(axis=1)
    return bool(leaps.any() or turns.sum(axis=1).max() >= _MANY_TURNS)
