"""How much a row or column looks like an axis, rather than like values or sample numbers."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._model.band_names import (
    SMALLEST_WHOLE_POSITION,
    BandLabel,
    is_axis_name,
    is_count,
    may_name_axis,
)
from .headings import is_id_name

ENOUGH_FOR_A_PATTERN = 8  # so many numbers are not in order by chance
_SHORTEST_MICROMETRES = 0.17
_MOST_SERIAL_NUMBERS = 200  # a longer series in steps of 1 is more likely an axis in nm
_TIME = re.compile(r"date|time", re.IGNORECASE)


@dataclass
class Edge:
    """The first row or a first column of a table, as a candidate for its axis.

    Attributes
    ----------
    positions : numpy.ndarray
    beside : numpy.ndarray
        The start of a few of the spectra that would lie along it, one in each row.
    is_row : bool
    cell : tuple of int
        The grid's row and column of the last position.
    spectrum_count : int
    label : BandLabel
        One of its labels.
    corner : str
        The heading before the row or above the column. It may belong to either.
    names_before, names_after : bool
        Whether a row also heads properties, before its corner or after its last band.
    is_ours : bool
        Whether a row is headed as our own writers head it.
    is_under_header : bool
        Whether a column has a header above it, so that it is the axis or labels the rows.
    """

    positions: np.ndarray
    beside: np.ndarray
    is_row: bool
    cell: tuple[int, int]
    spectrum_count: int
    label: BandLabel
    corner: str
    names_before: bool = False
    names_after: bool = False
    is_ours: bool = False
    is_under_header: bool = False

    def __post_init__(self) -> None:
        positions = self.positions
        self.is_ordered = len(positions) > 1 and is_ordered(positions)
        self.is_large = bool(positions.min() >= SMALLEST_WHOLE_POSITION)
        self.is_long = len(positions) >= ENOUGH_FOR_A_PATTERN
        self.is_whole = are_whole(positions)
        self.has_axis_labels = self.label.names_the_axis and (self.is_row or self.is_ordered)

    @cached_property
    def score(self) -> int:
        """The points for this edge, to compare with those of the other.

        They were fitted to simulated tables of many axes, IDs and shapes, counting a silent
        misread as far worse than a question. The property test of the layouts guards them.
        """
        positions, corner = self.positions, self.corner
        is_row, is_column = self.is_row, not self.is_row
        is_natural = self.is_whole and positions.min() >= 0
        is_numbering = is_count(positions) or (
            is_natural and positions.max() < SMALLEST_WHOLE_POSITION
        )
        is_irregular = self.is_long and self.is_ordered and not is_regular(positions)
        is_like_an_instrument = len(positions) >= 100 and not (
            is_irregular or are_serial(positions)
        )
        heads_ids = is_id_name(corner) or _TIME.search(corner) is not None
        heads_a_property = corner.lower() not in ("", "x") and not may_name_axis(corner)
        is_serial = are_serial(positions) and not is_numbering and len(positions) > 2
        is_prefixed = not self.label.is_bare
        clues = [
            # What the labels say
            (+20, self.has_axis_labels),
            (+5, self.label.has_counting_word),
            (-4, is_prefixed and not is_numbering),
            (-5, is_prefixed and is_serial),
            # What the headings say
            (+4, is_column and is_axis_name(corner)),
            (+4, is_column and is_axis_name(corner) and is_like_an_instrument),
            (+1, is_row and is_axis_name(corner) and not is_serial),
            (+4, self.names_before),
            (+4, self.names_after),
            (+8, self.names_before and self.label.has_counting_word),
            (+8, is_row and is_id_name(corner) and is_prefixed and is_numbering),
            (-3, is_column and heads_ids),
            (-5, is_column and heads_a_property),
            (+20, self.is_ours),
            # What the numbers say. Sample numbers are whole, and often serial or irregular.
            (+5, self._has_smooth_spectra),
            (+4, self.is_large),
            (+1, len(positions) > self.spectrum_count),
            (-8, not self.is_ordered),
            (-3, len(positions) < 3),
            (-3, not self.is_whole and not self.is_large),
            (-8, is_natural),
            (-8, is_natural and is_irregular),
            (-5, is_count(positions)),
            (-2, is_serial),
        ]
        return sum(points for points, holds in clues if holds)

    @cached_property
    def is_unlike_values(self) -> bool:
        """Whether the numbers alone show that this is no spectrum."""
        positions, beside = self.positions, self.beside
        if not self.is_ordered:
            # Detectors may be listed in any order, if their whole numbers stand out.
            is_alone_whole = self.is_whole and 2 * np.sum(beside % 1 > 0) > beside.size
            return bool(self.is_row and is_alone_whole and _stand_apart(positions, beside))
        # The first of a few long, bare columns is the axis, however uneven its steps are.
        is_tall = not self.is_row and len(positions) >= 4 * (self.spectrum_count + 1)
        is_alone_in_order = self.spectrum_count == 1 or not any(map(is_ordered, beside))
        is_first_of_few = is_tall and is_alone_in_order and not self.corner
        return is_first_of_few or looks_like_an_axis(positions, beside)

    @property
    def is_possible(self) -> bool:
        """Whether it is enough like an axis that the user should be asked."""
        is_tall = len(self.positions) > self.spectrum_count
        # The first band of a series of samples is often in order too.
        is_no_band = self.is_large and (is_tall or self.is_unlike_values)
        is_no_band = is_no_band or self.is_row or self.spectrum_count == 1
        is_plausible = self.is_under_header or (is_no_band and not _are_tiny(self.positions))
        return is_plausible and self.is_ordered and (self.is_row or len(self.positions) > 2)

    @property
    def may_be_ids(self) -> bool:
        """Whether a column could hold sample numbers, however unlike the values it is."""
        positions = self.positions
        if is_id_name(self.corner):
            # A corner such as "Sample" may head the row of names, and not the column below it.
            is_spaced = len(positions) >= 20 and is_regular(positions) and not are_serial(positions)
            has_fractions = self.is_long and not self.is_whole
            return not (self.is_large and (self._has_smooth_spectra or is_spaced or has_fractions))
        is_short_series = are_serial(positions) and len(positions) <= self.spectrum_count
        is_counter = is_count(positions) and self.spectrum_count > 1
        return is_counter or (is_short_series and not self.is_under_header)

    @cached_property
    def _has_smooth_spectra(self) -> bool:
        return len(self.beside) > 0 and all(map(_is_smooth, self.beside))


def looks_like_an_axis(positions: np.ndarray, beside: np.ndarray) -> bool:
    """Return whether numbers are in order, and differ in kind from the spectra `beside` them."""
    if len(positions) < 2 or not is_ordered(positions):
        return False
    is_long = len(positions) >= ENOUGH_FOR_A_PATTERN
    is_large = np.median(positions) >= SMALLEST_WHOLE_POSITION
    is_alone_even = is_even(positions) and not any(map(is_even, beside))
    is_alone_steady = is_long and _is_steady(positions) and not any(map(is_ordered, beside))
    return bool(
        (is_alone_even and (is_long or is_large))
        or (is_alone_steady and not _are_tiny(positions))
        or _stand_apart(positions, beside)
    )


def _stand_apart(positions: np.ndarray, others: np.ndarray) -> bool:
    """Return whether the numbers are large, and far larger than the values beside them."""
    is_apart = positions.min() > 2 * np.abs(others[np.isfinite(others)]).max(initial=0)
    return bool(is_apart and np.median(positions) >= SMALLEST_WHOLE_POSITION)


def _are_tiny(numbers: np.ndarray) -> bool:
    """Return whether the numbers are too small even for micrometres, as reflectances often are."""
    return bool(numbers.min() < _SHORTEST_MICROMETRES and numbers.max() < SMALLEST_WHOLE_POSITION)


def is_ordered(values: np.ndarray) -> bool:
    """Return whether values rise or fall, but for a few steps back where detectors overlap."""
    steps = np.diff(values)
    in_order = max((steps > 0).sum(), (steps < 0).sum()) >= 0.9 * len(steps)
    return bool(in_order and len(np.unique(values)) >= 0.9 * len(values))


def is_same_axis(positions: np.ndarray, other: np.ndarray) -> bool:
    """Return whether `other` gives the same bands again, in any unit and perhaps rounded."""
    if len(positions) < 3:
        return False
    converted = np.array([1e7 / positions, 1e4 / positions, 1e3 * positions, positions / 1e3])
    is_converted = (np.abs(other - converted) <= 0.005 * np.abs(other)).all(axis=1).any()
    return bool(is_converted or np.array_equal(positions, other))


def _is_smooth(values: np.ndarray) -> bool:
    """Return whether many values each lie near the one before, as in a spectrum."""
    values = values[np.isfinite(values)]
    return len(values) >= 20 and bool(np.mean(np.diff(values) ** 2) < 0.1 * values.var())


def are_whole(values: np.ndarray) -> bool:
    return not (values % 1).any()


def are_serial(values: np.ndarray) -> bool:
    """Return whether the values could be serial numbers, such as 101, 102, 103."""
    return len(values) < _MOST_SERIAL_NUMBERS and bool((np.diff(values) == 1).all())


def is_regular(values: np.ndarray) -> bool:
    """Return whether the values are spaced like an instrument's bands."""
    return is_even(values) or (len(values) >= ENOUGH_FOR_A_PATTERN and _is_steady(values))


def is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and bool((np.abs(steps - steps[0]) < 0.01 * abs(steps[0])).all())


def _is_steady(values: np.ndarray) -> bool:
    """Return whether the steps change slowly, as along a grating or on a reciprocal scale."""
    steps = np.diff(values)
    return bool(np.mean(np.abs(np.diff(steps)) < 0.5 * np.abs(steps[1:])) >= 0.8)
