"""Finding which vector of a workspace, or which edge of a matrix, holds the band positions."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._checks import warn
from ...._model.locating import AXIS_NAME
from ...._model.units import coordinate_units, parse_units
from ...support.errors import FormatError
from ...support.instruments.labels import units_of
from .variables import Variable, as_numbers

_SHORT_AXIS_NAME = re.compile(r"wv|wave\w*|nm|[xv]_?axis|axis\w*|freq\w*|shift", re.IGNORECASE)
_FEWEST_ON_AN_EDGE = 8


@dataclass
class Layout:
    """Spectra with the bands last, and the variable that their positions came from."""

    values: np.ndarray
    positions: np.ndarray | None = None
    units: str | None = None
    source: Variable | None = None
    transposed: bool = False


def is_monotonic(values: np.ndarray) -> bool:
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def is_named_as_axis(variable: Variable) -> bool:
    name = variable.short_name
    return bool(AXIS_NAME.fullmatch(name) or _SHORT_AXIS_NAME.fullmatch(name))


def axis_vectors(variables: list[Variable]) -> list[Variable]:
    """The vectors that could be an axis: those that only rise or only fall."""
    vectors = ((one, as_numbers(one.values)) for one in variables if one.values.ndim == 1)
    return [one for one, numbers in vectors if numbers and is_monotonic(numbers[0])]


def representatives(vectors: list[Variable]) -> list[Variable]:
    """Two of each kind that `fitting` tells apart: a structure array can hold thousands."""
    kinds: dict[tuple[int, bool, bool], list[Variable]] = {}
    for one in vectors:
        kind = len(one.values), is_named_as_axis(one), _counts(one.values)
        kinds.setdefault(kind, []).append(one)
    return [one for alike in kinds.values() for one in alike[:2]]


def fitting(spectra: Variable, vectors: list[Variable]) -> list[Variable]:
    """Those that can be the axis of `spectra`, by the best evidence that any has."""
    shape = spectra.values.shape
    others = [one for one in vectors if one is not spectra]
    along = [one for one in others if len(one.values) == shape[-1]]
    # Sample numbers and sorted concentrations rise too, so other dimensions need more evidence.
    across = [one for one in others if len(one.values) in set(shape) - {shape[-1]}]
    found = (
        [one for one in along if not _counts(one.values)]
        or [one for one in across if is_named_as_axis(one)]
        or [one for one in along if is_named_as_axis(one)]
        or [one for one in across if len(one.values) == max(shape) > 99 and not _counts(one.values)]
    )
    if not any(map(is_named_as_axis, found)):
        found = [one for one in across if is_named_as_axis(one)] or found
    return [one for one in found if one.parent == spectra.parent] or found


def found_layout(spectra: Variable, vectors: list[Variable], name: str) -> Layout:
    if spectra.modes and (own := _own_layout(spectra)):
        return own
    found = fitting(spectra, vectors)
    if not found:
        return _edge_layout(spectra, name) or Layout(spectra.values)
    if any(not np.array_equal(one.values, found[0].values) for one in found):
        raise FormatError(
            f"{name}: any of {[one.path for one in found]} could be the axis of "
            f"{spectra.path!r}; name it with wavelength=."
        )
    layout = _along(spectra, found[0], name)
    if layout.transposed and not is_named_as_axis(found[0]):
        warn(
            f"{name}: {found[0].path!r} is taken for the axis of {spectra.path!r}, with a "
            "spectrum in each column. If it is not, pass wavelength=False."
        )
    return layout


def named_layout(
    spectra: Variable, wavelength: Any, variables: list[Variable], name: str
) -> Layout:
    """The layout that ``wavelength=`` asks for."""
    if wavelength is False:
        return Layout(spectra.values)
    if wavelength == spectra.path and spectra.values.ndim == 2:
        edges = [edge for edge in _edges(spectra.values) if is_monotonic(edge.positions)]  # type: ignore[arg-type]
        if not edges:
            raise FormatError(
                f"{name}: neither the first row nor the first column of {wavelength!r} is in order."
            )
        return edges[0]
    vectors = {one.path: one for one in variables if one.values.ndim == 1 and one is not spectra}
    if wavelength not in vectors:
        fit = [path for path, one in vectors.items() if len(one.values) in spectra.values.shape]
        raise FormatError(f"{name} has no vector wavelength={wavelength!r}; choose from {fit}.")
    return _along(spectra, vectors[wavelength], name)


def _along(spectra: Variable, vector: Variable, name: str) -> Layout:
    numbers, shape = as_numbers(vector.values), spectra.values.shape
    if numbers is None or len(vector.values) not in shape:
        raise FormatError(
            f"{name}: {vector.path!r} does not hold a number for each band of {spectra.path!r}, "
            f"whose shape is {shape}."
        )
    at = -1 if len(vector.values) == shape[-1] else shape.index(len(vector.values))
    units = parse_units(numbers[1]) or coordinate_units(vector.short_name, {})
    return Layout(np.moveaxis(spectra.values, at, -1), numbers[0], units, vector, at != -1)


def _own_layout(data_set: Variable) -> Layout | None:
    mode = data_set.modes[1]
    stated = mode.labels if mode.scale is None else mode.scale
    numbers = None if stated is None else as_numbers(stated)
    if numbers is None or (mode.scale is None and not is_monotonic(numbers[0])):
        return None
    units = units_of(mode.scale_name) or parse_units(numbers[1])
    return Layout(data_set.values, numbers[0], units)


def _edges(matrix: np.ndarray) -> list[Layout]:
    """With the positions in the first column, and in the first row; the longer comes first."""
    with np.errstate(invalid="ignore"):
        layouts = [
            Layout(matrix[:, 1:].T, matrix[:, 0].astype(np.float64), transposed=True),
            Layout(matrix[1:], matrix[0].astype(np.float64)),
        ]
    return layouts if len(matrix) >= matrix.shape[1] else layouts[::-1]


def edge_axes(spectra: Variable) -> list[Layout | None]:
    """Each of the two edges, if it is in order and unlike the spectrum beside it."""
    if spectra.values.ndim != 2 or spectra.modes:
        return [None, None]
    return [edge if _stands_apart(edge) else None for edge in _edges(spectra.values)]


def _stands_apart(edge: Layout) -> bool:
    assert edge.positions is not None
    if len(edge.positions) < _FEWEST_ON_AN_EDGE or not is_monotonic(edge.positions):
        return False
    with np.errstate(all="ignore"):
        beside = edge.values[0].astype(np.float64)
        ratio = np.abs(edge.positions).sum() / np.nansum(np.abs(beside))
        return not is_monotonic(beside) or not 0.1 < ratio < 10


def _edge_layout(spectra: Variable, name: str) -> Layout | None:
    long, short = edge_axes(spectra)
    if long is not None and not _counts(long.positions):
        return long
    if long or short:
        warn(
            f"{name}: the first row or column of {spectra.path!r} looks like positions or sample "
            f"numbers, and is read as values. If it is the axis, pass wavelength={spectra.path!r}; "
            "if it is values, wavelength=False."
        )
    return None


def _counts(values: Any) -> bool:
    """Whether the vector only counts, from 0 or 1."""
    numbers = as_numbers(values)
    first = numbers[0][0] if numbers else -1
    return first in (0, 1) and np.array_equal(numbers[0], first + np.arange(len(values)))  # type: ignore[index]
