"""Telling which vectors of a workspace can hold band positions."""

import re
from dataclasses import dataclass

import numpy as np

from ...._model.axis import direction, steps_back
from ...._model.band_names import (
    band_label,
    is_axis_name,
    is_count,
    may_name_axis,
    positions_in_names,
)
from ...support.instruments.binary import widened
from .variables import MOST_PROPERTIES, MatlabVariable

_SELECTED_BANDS = re.compile(r"\w*(se?le?ct|used|kept|idx|index|indices)\w*", re.IGNORECASE)
WIDTH_NAME = re.compile(r"fwhms?(_\w+)?", re.IGNORECASE)
_FEWEST_BANDS_PER_DETECTOR = 8


@dataclass
class BandPositions:
    """The positions in a vector, and the unit that its texts state.

    Attributes
    ----------
    values : numpy.ndarray
    units : str or None
    is_band : numpy.ndarray or None
        A mask, if some of the texts name properties that are stored beside the bands.
    """

    values: np.ndarray
    units: str | None = None
    is_band: np.ndarray | None = None


def read_positions(vector: np.ndarray) -> BandPositions | None:
    """Read a vector of numbers, or of texts such as "1100" or "1100 nm"."""
    if vector.dtype.kind != "U":
        return BandPositions(widened(vector))
    # Without a unit, texts that share their words may well be sample names, such as "S101".
    if (worded := positions_in_names(vector.tolist())) and worded[1]:
        return BandPositions(*worded)
    labels = [band_label(text) for text in vector.tolist()]
    bands = [label for label in labels if label is not None]
    properties = len(labels) - len(bands)
    if properties and not properties <= MOST_PROPERTIES < len(bands):
        return None
    is_band = np.array([label is not None for label in labels]) if properties else None
    return BandPositions(np.array([position for position, _ in bands]), bands[0][1], is_band)


def is_monotonic(values: np.ndarray) -> bool:
    """Return whether the values only rise or only fall."""
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def is_in_order(values: np.ndarray) -> bool:
    """Return whether the values are monotonic, apart from steps back at detector joins."""
    if is_monotonic(values):
        return True
    if len(values) < 2 * _FEWEST_BANDS_PER_DETECTOR or not np.isfinite(values).all():
        return False
    with np.errstate(all="ignore"):
        rising = values * direction(values)
        detectors = np.split(rising, steps_back(rising))
        if min(map(len, detectors)) < _FEWEST_BANDS_PER_DETECTOR:
            return False
        # Each detector starts and ends further on than the one before; a repeated series does not.
        advances = (np.diff([detector[[0, -1]] for detector in detectors], axis=0) > 0).all()
        # Its bands are evenly spaced; the values of a smooth spectrum are not.
        return bool(advances) and all(map(_is_evenly_spaced, detectors))


def _is_evenly_spaced(rising: np.ndarray) -> bool:
    steps = np.diff(rising)
    usual = np.median(steps)
    return bool(((steps > usual / 2) & (steps < 2 * usual)).mean() >= 0.8)


def _is_mostly_in_order(values: np.ndarray) -> bool:
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    with np.errstate(all="ignore"):
        return bool((np.diff(values) * direction(values) > 0).mean() >= 0.75)


def holds_band_numbers(vector: MatlabVariable, band_count: int | None) -> bool:
    """Return whether a vector lists which of an instrument's `band_count` bands were kept."""
    if vector.is_text or is_axis_name(vector.short_name):
        return False
    values = widened(vector.values)
    if not is_monotonic(values) or (values % 1).any() or np.median(np.diff(values)) != 1:
        return False
    return values[-1] <= (band_count or 0) or bool(_SELECTED_BANDS.fullmatch(vector.short_name))


@dataclass(eq=False)
class AxisVector:
    """A vector that could be an axis, with the evidence for and against it."""

    variable: MatlabVariable
    is_named: bool
    only_counts: bool
    steps_back: bool

    def __len__(self) -> int:
        return len(self.variable.values)


def axis_vectors(vectors: list[MatlabVariable]) -> list[AxisVector]:
    """Return the vectors that are in order. One that is named as an axis need not be strictly."""
    found = []
    for vector in vectors:
        positions = read_positions(vector.values)
        if positions is None or WIDTH_NAME.fullmatch(vector.short_name):
            continue
        values, is_named = positions.values, may_name_axis(vector.short_name)
        if is_in_order(values) or (is_named and _is_mostly_in_order(values)):
            found.append(AxisVector(vector, is_named, is_count(values), not is_monotonic(values)))
    return found


def representatives(vectors: list[AxisVector]) -> list[AxisVector]:
    """Keep two vectors of each kind, since a structure array can hold thousands that are alike."""
    kinds: dict[tuple[int, bool, bool], list[AxisVector]] = {}
    for vector in vectors:
        kinds.setdefault((len(vector), vector.is_named, vector.only_counts), []).append(vector)
    return [vector for alike in kinds.values() for vector in alike[:2]]


def fitting_axes(
    spectra: MatlabVariable, vectors: list[AxisVector], band_dim: int | None = None
) -> list[AxisVector]:
    """Return the vectors with the best evidence of being the axis of `spectra`.

    If the dimension of the bands is not known, the last is the likeliest. Sample numbers and
    sorted concentrations rise too, so a vector along another dimension needs more evidence.
    """
    shape = spectra.values.shape
    usual_length = shape[-1 if band_dim is None else band_dim]
    other_lengths = set(shape) - {usual_length} if band_dim is None else set()
    vectors = [vector for vector in vectors if vector.variable is not spectra]
    along = [vector for vector in vectors if len(vector) == usual_length]
    across = [vector for vector in vectors if len(vector) in other_lengths]

    found = [vector for vector in along if not vector.only_counts]
    if not any(vector.is_named for vector in found):
        found = [vector for vector in across if vector.is_named] or found
    found = found or [vector for vector in along if vector.is_named]
    found = found or [one for one in across if len(one) == max(shape) > 99 and not one.only_counts]

    # Of several, prefer those in the same structure, then the named, then the strictly monotonic.
    found = [vector for vector in found if vector.variable.parent == spectra.parent] or found
    named = [vector for vector in found if vector.is_named]
    return named or [vector for vector in found if not vector.steps_back] or found
