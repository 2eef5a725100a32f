"""The spectral axis: its positions, its direction and its gaps."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .units import convert

# A step is a gap if it is over 3 times the median of the 5 steps on each side of it. The extra
# 0.001 keeps rounding from turning a step of exactly 3 times into a gap.
_GAP_FACTOR = 3.001
_GAP_NEIGHBOURS = 5


@dataclass(frozen=True, eq=False)
class Axis:
    """The labels of a set of bands, in the order in which the bands are stored.

    Attributes
    ----------
    values : ndarray
        The position of each band, read-only. Bands without positions have band numbers here.
    units : str or None
        The unit of the positions, spelled as `units.coordinate_units` gives it.
    names : tuple of str, or None
        The names of bands that are known only by name, such as "B4".
    """

    values: np.ndarray
    units: str | None = None
    names: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=np.float64)
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Axis) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        first, last = (self.label(band) for band in (0, -1))
        units = f" {self.units}" if self.units else ""
        if len(self) == 1:
            return f"1 band, {first}{units}"
        return f"{len(self)} bands, {first} to {last}{units}"

    def label(self, band: int) -> str:
        """Return the position or the name of one band, as messages show it."""
        return f"{self.values[band]:g}" if self.names is None else repr(self.names[band])

    @property
    def is_bare(self) -> bool:
        """Whether the bands have no labels, and are merely numbered from 0."""
        return not (self.units or self.names) and np.array_equal(self.values, range(len(self)))

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.values.tobytes(), self.units, self.names

    def _take(self, bands: np.ndarray) -> "Axis":
        """Return the axis of some of the bands."""
        names = self.names and tuple(self.names[band] for band in bands)
        return Axis(self.values[bands], self.units, names)


def in_units(axis: Axis, units: str | None) -> np.ndarray:
    """Return the positions in `units`. If either unit is not stated, they stay as they are."""
    if axis.units is None or units is None:
        return axis.values
    return convert(axis.values, axis.units, units)


def direction(positions: np.ndarray) -> float:
    """Return 1 if most steps ascend, and −1 if most descend."""
    signs = np.sign(np.diff(positions))
    majority = np.sign(signs.sum())
    first_step = signs[0] if len(signs) else 0
    # The first step breaks a tie. An axis that never moves counts as ascending.
    return float(majority or first_step or 1)


def steps_back(positions: np.ndarray) -> np.ndarray:
    """Return the bands at which the axis steps backwards, as it does where detectors overlap."""
    return np.flatnonzero(np.diff(positions) * direction(positions) < 0) + 1


def is_shuffled(positions: np.ndarray) -> bool:
    """Return whether the bands are in no order, rather than in order within each detector."""
    starts = steps_back(positions)
    if not len(starts):
        return False
    # No real detector has a single band.
    detector_sizes = np.diff([0, *starts, len(positions)])
    return bool(detector_sizes.min() < 2)


def runs(axis: Axis) -> list[tuple[int, int]]:
    """Return (start, stop) of each run: a stretch of bands with no gap and no step backwards."""
    steps = np.diff(axis.values)
    # A label that rounding has repeated is no gap, and says nothing about the usual step.
    nonzero = np.flatnonzero(steps)
    if len(nonzero) < 2:
        return [(0, len(axis))]
    sizes = np.abs(steps[nonzero])
    is_gap = sizes > _GAP_FACTOR * _median_of_neighbours(sizes)
    is_backwards = steps[nonzero] * direction(axis.values) < 0
    starts = nonzero[is_gap | is_backwards] + 1
    return list(pairwise([0, *starts.tolist(), len(axis)]))


def _median_of_neighbours(sizes: np.ndarray) -> np.ndarray:
    """Return, for each step, the median of the steps around it, without the step itself."""
    padded = np.pad(sizes, _GAP_NEIGHBOURS, constant_values=np.nan)
    windows = sliding_window_view(padded, 2 * _GAP_NEIGHBOURS + 1)
    return np.nanmedian(np.delete(windows, _GAP_NEIGHBOURS, axis=1), axis=1)


def uncovered_ranges(positions: np.ndarray) -> np.ndarray:
    """Return a row of (low, high) for each range between the runs that no band covers."""
    positions = np.sort(positions) if is_shuffled(positions) else positions
    each_run = [np.unique(positions[start:stop]) for start, stop in runs(Axis(positions))]
    steps = np.concatenate([np.diff(run) for run in each_run])
    usual_step = np.median(steps) if len(steps) else 0.0

    # A run covers half a step beyond each of its ends.
    spans = []
    for run in each_run:
        first_step, last_step = np.diff(run)[[0, -1]] if len(run) > 1 else (usual_step, usual_step)
        spans.append((run[0] - first_step / 2, run[-1] + last_step / 2))

    # Runs may overlap, so a gap starts at the highest end of all the runs before it.
    lows, highs = np.array(sorted(spans)).T
    between = np.column_stack([np.maximum.accumulate(highs)[:-1], lows[1:]])
    return between[between[:, 0] < between[:, 1]]
