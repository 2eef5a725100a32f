"""The spectral axis: its positions, its direction and its gaps."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .units import convert

_GAP_FACTOR = 3.001  # a step of exactly 3, give or take rounding, is no gap
_GAP_NEIGHBOURS = 5


@dataclass(frozen=True, eq=False)
class Axis:
    """Band positions in stored order, and their unit as `units.coordinate_units` gives it.

    Bands that are known only by name, such as "B4", have `names`, and numbers for positions.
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
        return f"{self.values[band]:g}" if self.names is None else repr(self.names[band])

    @property
    def is_bare(self) -> bool:
        """Whether nothing labels the bands but their count from 0."""
        return not (self.units or self.names) and np.array_equal(self.values, range(len(self)))

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.values.tobytes(), self.units, self.names

    def _take(self, bands: np.ndarray) -> "Axis":
        names = self.names and tuple(self.names[band] for band in bands)
        return Axis(self.values[bands], self.units, names)


def in_units(axis: Axis, units: str | None) -> np.ndarray:
    """The axis' values in `units`; as they are if either unit is unset."""
    if axis.units is None or units is None:
        return axis.values
    return convert(axis.values, axis.units, units)


def direction(positions: np.ndarray) -> float:
    """1 if most steps ascend, −1 if most descend."""
    signs = np.sign(np.diff(positions))
    return float(np.sign(signs.sum()) or (signs[0] if len(signs) else 0) or 1)


def steps_back(positions: np.ndarray) -> np.ndarray:
    """The bands that lie behind the one before them, as where detectors overlap."""
    return np.flatnonzero(np.diff(positions) * direction(positions) < 0) + 1


def is_shuffled(positions: np.ndarray) -> bool:
    """Whether the bands are in no order, as against a few detectors, each in order."""
    starts = steps_back(positions)
    return len(starts) > 0 and np.diff([0, *starts, len(positions)]).min() < 2


def runs(axis: Axis) -> list[tuple[int, int]]:
    """(start, stop) of each stretch of bands between gaps and steps backwards."""
    steps = np.diff(axis.values)
    # A label that rounding has repeated is no gap, and says nothing of the usual step.
    moves = np.flatnonzero(steps)
    if len(moves) < 2:
        return [(0, len(axis))]
    sizes = np.abs(steps[moves])
    padded = np.pad(sizes, _GAP_NEIGHBOURS, constant_values=np.nan)
    windows = sliding_window_view(padded, 2 * _GAP_NEIGHBOURS + 1)
    usual = np.nanmedian(np.delete(windows, _GAP_NEIGHBOURS, axis=1), axis=1)
    gaps = (steps[moves] * direction(axis.values) < 0) | (sizes > _GAP_FACTOR * usual)
    return list(pairwise([0, *(moves[gaps] + 1).tolist(), len(axis)]))


def uncovered_ranges(positions: np.ndarray) -> np.ndarray:
    """Rows of (low, high): what lies between the runs, each band reaching half a step."""
    positions = np.sort(positions) if is_shuffled(positions) else positions
    stretches = [np.unique(positions[start:stop]) for start, stop in runs(Axis(positions))]
    steps = np.concatenate([np.diff(stretch) for stretch in stretches])
    usual = np.median(steps) if len(steps) else 0.0
    spans = []
    for stretch in stretches:
        first, last = np.diff(stretch)[[0, -1]] if len(stretch) > 1 else (usual, usual)
        spans.append((stretch[0] - first / 2, stretch[-1] + last / 2))
    lows, highs = np.array(sorted(spans)).T
    between = np.column_stack([np.maximum.accumulate(highs)[:-1], lows[1:]])
    return between[between[:, 0] < between[:, 1]]
