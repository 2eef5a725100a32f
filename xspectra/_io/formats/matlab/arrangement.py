"""Finding which dimension of an array holds the bands, and where their positions are stored."""

from dataclasses import dataclass, field

import numpy as np

from ...._advice import option
from ...._checks import warn
from ...._model.band_names import is_axis_name, is_count, units_in_name
from ...._model.units import coordinate_units
from ...support.errors import FormatError
from ...support.instruments.binary import widened
from ...support.instruments.labels import units_of
from .axes import (
    AxisVector,
    BandPositions,
    fitting_axes,
    holds_band_numbers,
    is_in_order,
    is_monotonic,
    read_positions,
)
from .images import is_abundances, stated_band_count, stated_image_size
from .variables import MOST_PROPERTIES, MatlabVariable, Workspace

_FEWEST_ON_AN_EDGE = 8
_MOST_COMPARED = 200  # rows or columns, when their smoothness is judged


@dataclass
class Arrangement:
    """An array as spectra.

    Attributes
    ----------
    values : numpy.ndarray
        The spectra, with the bands last.
    band_dim : int
        The dimension that held the bands in the file.
    positions : numpy.ndarray or None
    units : str or None
    axis_variable : MatlabVariable or None
        The vector that the positions came from.
    properties : list of (str, numpy.ndarray)
        Columns of the same matrix whose labels are not band positions.
    bands : slice or numpy.ndarray
        Which of the stored columns are the bands.
    """

    values: np.ndarray
    band_dim: int
    positions: np.ndarray | None = None
    units: str | None = None
    axis_variable: MatlabVariable | None = None
    properties: list[tuple[str, np.ndarray]] = field(default_factory=list)
    bands: slice | np.ndarray = field(default_factory=lambda: slice(None))


def arrange_as_asked(
    spectra: MatlabVariable, workspace: Workspace, wavelength: str | bool, band_dim: int | None
) -> Arrangement:
    """Take the axis from where ``wavelength=`` says. `band_dim` is what ``samples=`` says."""
    if wavelength is False:
        return _without_axis(spectra, band_dim)
    if wavelength == spectra.path and spectra.values.ndim == 2:
        for dim in _edge_dims(spectra, band_dim):
            if is_in_order(_edge(spectra, dim)):
                return _with_edge(spectra, dim)
        raise FormatError(
            f"{workspace.name}: expected band positions in the first row or column of "
            f"{wavelength!r}, but they are not in order."
        )
    vectors = {vector.path: vector for vector in workspace.vectors if vector is not spectra}
    if wavelength not in vectors:
        fit = [path for path, one in vectors.items() if len(one.values) in spectra.values.shape]
        raise FormatError(
            f"{workspace.name} has no vector "
            + option("wavelength", wavelength)
            + f"; choose from {fit}."
        )
    return _with_vector(spectra, vectors[str(wavelength)], band_dim, workspace.name)


def find_arrangement(
    spectra: MatlabVariable, workspace: Workspace, vectors: list[AxisVector], band_dim: int | None
) -> Arrangement:
    """Find the axis, by the best evidence first. `band_dim` is what ``samples=`` says."""
    if spectra.modes and (own := _with_own_axis(spectra, band_dim)):
        return own

    band_count = stated_band_count(spectra, workspace)
    vectors = [one for one in vectors if not holds_band_numbers(one.variable, band_count)]
    if band_dim is None:
        band_dim = _stated_band_dim(spectra, workspace, vectors)
    axis = _only_axis(spectra, fitting_axes(spectra, vectors, band_dim), workspace.name)
    if axis is not None:
        arrangement = _with_vector(spectra, axis.variable, band_dim, workspace.name)
        if band_dim is None:
            _warn_of_weak_axis(spectra, axis, arrangement, workspace.name)
        return arrangement

    _warn_of_unusable_axis(spectra, workspace, band_dim)
    if on_edge := _with_likely_edge(spectra, band_dim, workspace.name):
        return on_edge
    if band_dim is None and _is_smoother_down_the_columns(spectra.values):
        if _has_properties_per_column_only(spectra, workspace):
            return _without_axis(spectra, 0)
        _warn_of_columns(spectra, workspace.name)
    return _without_axis(spectra, band_dim)


def has_axis_on_its_long_edge(matrix: MatlabVariable) -> bool:
    """Return whether the longer of the first row and the first column looks like an axis."""
    return any(_edge_stands_apart(matrix, dim) for dim in _edge_dims(matrix, None)[:1])


def _without_axis(spectra: MatlabVariable, band_dim: int | None) -> Arrangement:
    band_dim = spectra.values.ndim - 1 if band_dim is None else band_dim
    return Arrangement(np.moveaxis(spectra.values, band_dim, -1), band_dim)


def _with_positions(
    spectra: MatlabVariable, band_dim: int, positions: BandPositions, labels: np.ndarray
) -> Arrangement:
    """Attach positions, and split off the columns whose `labels` name properties."""
    result = _without_axis(spectra, band_dim)
    result.positions, result.units = positions.values, positions.units
    if positions.is_band is not None:
        columns = np.flatnonzero(~positions.is_band)
        result.properties = [(str(labels[at]), result.values[..., at]) for at in columns]
        result.values, result.bands = result.values[..., positions.is_band], positions.is_band
    return result


def _with_vector(
    spectra: MatlabVariable, vector: MatlabVariable, band_dim: int | None, name: str
) -> Arrangement:
    positions, shape = read_positions(vector.values), spectra.values.shape
    dims = [len(shape) - 1, *range(len(shape))] if band_dim is None else [band_dim]
    dims = [dim for dim in dims if shape[dim] == len(vector.values)]
    if positions is None or not dims:
        raise FormatError(
            f"{name}: {vector.path!r} does not hold a number for each band of {spectra.path!r}, "
            f"whose shape is {shape}."
        )
    result = _with_positions(spectra, dims[0], positions, vector.values)
    result.units = (
        result.units or units_in_name(vector.short_name) or coordinate_units(vector.short_name, {})
    )
    result.axis_variable = vector
    return result


def _with_own_axis(data_set: MatlabVariable, band_dim: int | None) -> Arrangement | None:
    """Take a DataSet's axis scale, or else its labels if they are positions."""
    if band_dim is None:
        rows, columns = data_set.modes
        rows_are_bands = is_axis_name(rows.scale_name) or units_of(rows.scale_name) is not None
        band_dim = 0 if rows_are_bands and columns.scale is None else 1
    mode = data_set.modes[band_dim]
    stated = mode.labels if mode.scale is None else mode.scale
    if stated is None or (positions := read_positions(stated)) is None:
        return None
    if mode.scale is None and not is_in_order(positions.values):
        return None
    positions.units = units_of(mode.scale_name) or positions.units
    return _with_positions(data_set, band_dim, positions, stated)


def _stated_band_dim(
    spectra: MatlabVariable, workspace: Workspace, vectors: list[AxisVector]
) -> int | None:
    """Return the dimension of the bands, if the sizes of other variables show it."""
    shape = spectra.values.shape
    named_lengths = {len(vector) for vector in vectors if vector.is_named}
    size = stated_image_size(spectra, workspace)
    endmember_counts = {
        len(other.values)
        for other in workspace.arrays
        if other is not spectra and other.values.shape[-1] not in shape and is_abundances(other)
    }
    band_count = stated_band_count(spectra, workspace)
    map_shapes = {other.values.shape for other in workspace.arrays if other.values.ndim == 2}
    evidence = [
        [length not in endmember_counts for length in shape],
        [size is None or length != size.pixels for length in shape],
        [length == band_count for length in shape],
        # A cube's bands are what is left beside a map, such as its ground truth.
        [shape[:dim] + shape[dim + 1 :] in map_shapes for dim in range(len(shape))],
    ]
    for could_be_bands in evidence:
        if sum(could_be_bands) == 1:
            band_dim = could_be_bands.index(True)
            # A vector that is named as the axis outranks them all.
            is_overruled = shape[band_dim] not in named_lengths and named_lengths & set(shape)
            return None if is_overruled else band_dim
    return None


def _only_axis(spectra: MatlabVariable, found: list[AxisVector], name: str) -> AxisVector | None:
    if any(not np.array_equal(one.variable.values, found[0].variable.values) for one in found):
        raise FormatError(
            f"{name}: any of {[one.variable.path for one in found]} could be the axis of "
            f"{spectra.path!r}; pass " + option("wavelength") + " to name it."
        )
    return found[0] if found else None


def _warn_of_weak_axis(
    spectra: MatlabVariable, axis: AxisVector, arrangement: Arrangement, name: str
) -> None:
    """Warn if the orientation rests on a vector that may just as well describe the samples."""
    shape = spectra.values.shape
    is_transposed = arrangement.band_dim != len(shape) - 1
    if axis.is_named and (is_transposed or shape[0] != shape[-1]):
        return
    if is_transposed:
        warn(
            f"{name}: {axis.variable.path!r} is taken for the axis of {spectra.path!r}, with a "
            "spectrum in each column. If it is not, pass " + option("wavelength", False) + "."
        )
    elif _is_smoother_down_the_columns(spectra.values):
        _warn_of_columns(spectra, name)


def _warn_of_unusable_axis(
    spectra: MatlabVariable, workspace: Workspace, band_dim: int | None
) -> None:
    shape = spectra.values.shape
    lengths = shape if band_dim is None else [shape[band_dim]]
    for vector in workspace.vectors:
        fits = vector is not spectra and len(vector.values) in lengths
        if fits and is_axis_name(vector.short_name):
            warn(
                f"{workspace.name}: {vector.path!r} is named like an axis, but its values are not "
                "numbers in order, so it is not used as one. To use it anyway, pass "
                + option("wavelength", vector.path)
                + "."
            )
            return


def _warn_of_columns(spectra: MatlabVariable, name: str) -> None:
    warn(
        f"{name}: {spectra.path!r} is read with a spectrum in each row, but its columns look more "
        "like spectra. Pass "
        + option("samples", "columns")
        + " or "
        + option("samples", "rows")
        + " to say which is right."
    )


def _is_smoother_down_the_columns(values: np.ndarray) -> bool:
    """Return whether the columns of a matrix are smooth curves, and clearly more so than rows."""
    if values.ndim != 2 or len(values) <= MOST_PROPERTIES or values.shape[1] < 2:
        return False
    down = _roughness(values.T)
    return down < 0.2 and down < _roughness(values) / 2


def _roughness(curves: np.ndarray) -> float:
    """Return the rows' mean squared step over their variance: 2 for noise, near 0 if smooth."""
    with np.errstate(all="ignore"):
        curves = widened(curves[:: max(len(curves) // _MOST_COMPARED, 1)])
        is_known = np.isfinite(curves)
        means = np.where(is_known, curves, 0).sum(axis=1) / is_known.sum(axis=1)
        variance = np.nansum((curves - means[:, np.newaxis]) ** 2)
        return float(np.nansum(np.diff(curves) ** 2) / variance)


def _has_properties_per_column_only(matrix: MatlabVariable, workspace: Workspace) -> bool:
    lengths = {len(vector.values) for vector in workspace.vectors}
    rows, columns = matrix.values.shape
    return columns in lengths and rows not in lengths


def _edge_dims(matrix: MatlabVariable, band_dim: int | None) -> list[int]:
    """Return the dimensions along which an edge may hold the axis, the longer first."""
    shape = matrix.values.shape
    if len(shape) != 2 or min(shape) < 2:
        return []
    if band_dim is not None:
        return [band_dim]
    return [0, 1] if shape[0] >= shape[1] else [1, 0]


def _edge(matrix: MatlabVariable, band_dim: int, number: int = 0) -> np.ndarray:
    """Return the first column (`band_dim` 0) or row (`band_dim` 1), or a later one."""
    return widened(matrix.values.take(number, axis=1 - band_dim))


def _with_edge(matrix: MatlabVariable, band_dim: int) -> Arrangement:
    return Arrangement(
        np.moveaxis(matrix.values, band_dim, -1)[1:], band_dim, _edge(matrix, band_dim)
    )


def _edge_stands_apart(matrix: MatlabVariable, band_dim: int) -> bool:
    """Return whether an edge is in order, and unlike the spectrum beside it."""
    edge, beside = _edge(matrix, band_dim), _edge(matrix, band_dim, 1)
    if matrix.modes or len(edge) < _FEWEST_ON_AN_EDGE or not is_in_order(edge):
        return False
    with np.errstate(all="ignore"):
        is_of_like_size = 0.1 < np.abs(edge).sum() / np.nansum(np.abs(beside)) < 10
    return not is_of_like_size or (is_monotonic(edge) and not is_monotonic(beside))


def _with_likely_edge(
    matrix: MatlabVariable, band_dim: int | None, name: str
) -> Arrangement | None:
    """Take the axis from the longer edge. Warn of an edge that may be sample numbers instead."""
    dims = _edge_dims(matrix, band_dim)
    apart = [dim for dim in dims if _edge_stands_apart(matrix, dim)]
    if not apart:
        return None
    if apart[0] == dims[0] and not is_count(_edge(matrix, dims[0])):
        return _with_edge(matrix, dims[0])
    warn(
        f"{name}: the first row or column of {matrix.path!r} looks like positions or sample "
        "numbers, and is read as values. If it is the axis, pass "
        + option("wavelength", matrix.path)
        + "; if it is values, "
        + option("wavelength", False)
        + "."
    )
    return _without_axis(matrix, band_dim)
