"""Finding the spectral dimension, and the coordinate that labels it."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from .._advice import Advice, transform
from .axis import Axis
from .band_names import AXIS_NAME, positions_in_names
from .rasters import with_band_descriptions
from .units import axis_attrs, axis_name, coordinate_units, parse_units, stated_units

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

_SPELLED_OUT = re.compile("length|number|shift", re.IGNORECASE)
_BAND_DIM = re.compile(r"bands?|channels?|spectral", re.IGNORECASE)
_SAMPLE_DIM = re.compile(r"samples?|time", re.IGNORECASE)
_IMAGE_DIMS = ("x", "y")
_STANDARD_NAME = re.compile(r"(sensor_band_central_)?radiation_wave(length|number)")
# These may be in nm or µm too.
_NOT_AXES = re.compile(r"[xyz]|.*(fwhm|width|resolution|sigma|error|uncert).*", re.IGNORECASE)
_BAND_LABELS = re.compile(
    r"fwhms?|band_?(width|name|number)s?|bbl|(good|bad)_?(band|wavelength)s?", re.IGNORECASE
)


def _has_standard_name(name: str, attrs: Mapping[Any, Any]) -> bool:
    return _STANDARD_NAME.fullmatch(str(attrs.get("standard_name"))) is not None


def _has_axis_name(name: str, attrs: Mapping[Any, Any]) -> bool:
    return AXIS_NAME.fullmatch(name) is not None


def _has_axis_long_name(name: str, attrs: Mapping[Any, Any]) -> bool:
    return AXIS_NAME.fullmatch(str(attrs.get("long_name"))) is not None


def _has_spectral_unit(name: str, attrs: Mapping[Any, Any]) -> bool:
    return not _NOT_AXES.fullmatch(name) and parse_units(attrs.get("units")) is not None


# The signs that a variable is the axis, strongest first. A unit alone is the weakest.
_NAME_SIGNS = (_has_standard_name, _has_axis_name, _has_axis_long_name)
_SIGNS = (*_NAME_SIGNS, _has_spectral_unit)


@dataclass(frozen=True)
class Located:
    """Where an xarray object keeps its axis. `coord` is None if band numbers serve."""

    dim: Hashable
    coord: Hashable | None
    axis: Axis

    @property
    def labels(self) -> Axis | None:
        """The axis, unless the bands have neither positions nor names."""
        return None if self.coord is None and self.axis.names is None else self.axis


def find_axis(obj: xr.DataArray | xr.Dataset, dim: Hashable | None = None) -> Located:
    """Find the axis. Its `coord` may exist only on the object that `with_labels` returns."""
    return with_labels(obj, dim)[1]  # type: ignore[type-var]


def with_labels(obj: Labelled, dim: Hashable | None = None) -> tuple[Labelled, Located]:
    """Find the axis, and make a coordinate of all that labels the bands. No spectrum is read."""
    if dim is not None and dim not in obj.dims:
        if isinstance(obj, xr.Dataset) and dim in obj.data_vars:
            obj = obj.set_coords([dim])
        if dim not in obj.coords or obj.coords[dim].ndim != 1:
            raise ValueError(f"dim={dim!r} is not a dimension; choose from {tuple(obj.dims)}.")
        dim, coord = obj.coords[dim].dims[0], dim
    else:
        dim, coord = _dim_and_coord(obj, dim)
    if obj.sizes[dim] == 0:
        raise ValueError(
            f"The spectral dimension {dim!r} has no bands. A .sel with a slice against the "
            "axis' direction does that; "
            + transform("crop(start, stop)")
            + " works in either direction."
        )
    if isinstance(obj, xr.Dataset):
        obj = obj.set_coords(_label_variables(obj, dim, coord))
    else:
        obj = with_band_descriptions(obj, dim)
    return _read_axis(obj, dim, coord)


def _dim_and_coord(obj: Labelled, dim: Hashable | None) -> tuple[Hashable, Hashable | None]:
    """Return the spectral dimension, and the coordinate of its positions if it has one."""
    variables = obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables
    vectors = {name: variable for name, variable in variables.items() if variable.ndim == 1}
    named = [name for name in obj.dims if AXIS_NAME.fullmatch(str(name))] if dim is None else [dim]
    bands = [name for name in obj.dims if _BAND_DIM.fullmatch(str(name))]
    # A dimension that is named for the axis outranks a sample property called "wL".
    along = {name: one for name, one in vectors.items() if one.dims[0] in (named or bands)}
    found = _likeliest_axes(along, obj)
    if not found and not named:
        others = {name: one for name, one in vectors.items() if _may_be_axis(name, one, bands)}
        found = _likeliest_axes(others, obj)
    dim = _only_dimension(
        list(dict.fromkeys(vectors[name].dims[0] for name in found)) or named or bands, obj
    )
    if found:
        return dim, dim if dim in found else found[0]
    return dim, dim if dim in vectors else None


def _likeliest_axes(vectors: Mapping[Hashable, xr.Variable], obj: Labelled) -> list[Hashable]:
    """Return the vectors that show the strongest sign of being the axis."""
    for has_sign in _SIGNS:
        found = [name for name, one in vectors.items() if has_sign(str(name), one.attrs)]
        if has_sign is _has_spectral_unit:
            found = [name for name in found if name in obj.coords]
        if found:
            return found
    return []


def _may_be_axis(name: Hashable, vector: xr.Variable, band_dims: list[Hashable]) -> bool:
    """Return whether a coordinate can be the axis though its dimension is not named for one."""
    dim = vector.dims[0]
    of_samples = _SAMPLE_DIM.fullmatch(str(dim))
    spelled_out = AXIS_NAME.fullmatch(str(name)) and _SPELLED_OUT.search(str(name))
    is_standard = _has_standard_name(str(name), vector.attrs)
    if band_dims:
        return bool((spelled_out or is_standard) and not of_samples and dim not in _IMAGE_DIMS)
    if of_samples:
        return bool(is_standard or (spelled_out and parse_units(vector.attrs.get("units"))))
    return name == dim or any(has_sign(str(name), vector.attrs) for has_sign in _NAME_SIGNS)


def _only_dimension(dims: list[Hashable], obj: Labelled) -> Hashable:
    if not dims:
        raise ValueError(
            f"No spectral dimension found among {tuple(obj.dims)}. "
            + Advice(
                "Pass dim=, rename it to 'wavelength', or build the array with "
                "xs.spectra(values, wavelength, units='nm').",
                "Name it 'wavelength' in the file.",
            )
        )
    if len(dims) > 1:
        raise ValueError(
            f"Each of {tuple(dims)} could be the spectral dimension; "
            + Advice("pass dim=.", "give only one of them such a name in the file.")
        )
    return dims[0]


def _label_variables(dataset: xr.Dataset, dim: Hashable, coord: Hashable | None) -> list[Hashable]:
    """Return the data variables that describe the bands, and do not hold a spectrum."""
    return [
        name
        for name, variable in dataset.data_vars.variables.items()
        if variable.dims == (dim,)
        and (
            name == coord
            or variable.dtype.kind not in "fiu"
            or _BAND_LABELS.fullmatch(str(name))
            or any(has_sign(str(name), variable.attrs) for has_sign in _SIGNS)
        )
    ]


def _read_axis(obj: Labelled, dim: Hashable, coord: Hashable | None) -> tuple[Labelled, Located]:
    """Take the axis from numeric positions, else from band names, else from band numbers."""
    variables = obj.coords.variables
    values = None if coord is None else _numbers(variables[coord])
    if values is not None:
        if not np.isfinite(values).all():
            raise ValueError(
                f"The coordinate {coord!r} has {np.count_nonzero(~np.isfinite(values))} missing "
                "values; give every band a position, or drop those bands with .isel."
            )
        units = coordinate_units(coord, variables[coord].attrs)
        if AXIS_NAME.fullmatch(str(coord)) and "units" not in variables[coord].attrs:
            units = units or stated_units(obj.attrs.get("wavelength_units"))  # from rioxarray
        # Whole numbers on a dimension such as rioxarray's "band" only number the bands.
        are_band_numbers = coord == dim and not AXIS_NAME.fullmatch(str(dim)) and _are_whole(values)
        if units or not are_band_numbers:
            return obj, Located(dim, coord, Axis(values, units))
    # Names such as "band 1 (418.2 nm)" may still give the positions.
    named_by = "band_name" if coord is None or values is not None else coord
    names = None
    if named_by in variables and variables[named_by].dims == (dim,):
        names = tuple(map(str, variables[named_by].values))
    if names and (stated := positions_in_names(names)):
        positions, units = stated
        coord = named_by if AXIS_NAME.fullmatch(str(named_by)) else axis_name(units)
        obj = obj.assign_coords({coord: (dim, positions, axis_attrs(units))})
        return obj, Located(dim, coord, Axis(positions, units))
    if values is None:
        return obj, Located(dim, None, Axis(np.arange(obj.sizes[dim]), None, names))
    return obj, Located(dim, coord, Axis(values, None, names))


def _numbers(variable: xr.Variable) -> np.ndarray | None:
    try:
        return np.asarray(variable.values, dtype=np.float64)
    except (TypeError, ValueError):  # band names such as "B4"
        return None


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())
