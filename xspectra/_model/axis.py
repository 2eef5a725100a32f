"""The spectral axis: finding it, its direction and its gaps."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from .units import convert, parse_units

_GAP_FACTOR = 3.001  # a step of exactly 3, give or take rounding, is no gap
_GAP_NEIGHBOURS = 5

AXIS_NAME = re.compile(
    r"(cent(er|re|ral)_?)?(wave_?(length|number)s?|wl|wvl|wav|wave|wn|lambda)(_(nm|um|cm-?1|3d))?",
    re.IGNORECASE,
)
_BAND_NAME = re.compile(r"bands?|channels?|spectral", re.IGNORECASE)
_STANDARD_NAME = re.compile(r"(sensor_band_central_)?radiation_wave(length|number)")
_NOT_AXES = {"x", "y", "z", "fwhm"}  # these may be in nm or µm too

# Evidence that a coordinate is the axis, strongest first.
_CRITERIA: tuple[Callable[[str, dict[Any, Any]], object], ...] = (
    lambda name, attrs: _STANDARD_NAME.fullmatch(str(attrs.get("standard_name"))),
    lambda name, attrs: AXIS_NAME.fullmatch(name),
    lambda name, attrs: AXIS_NAME.fullmatch(str(attrs.get("long_name"))),
    lambda name, attrs: name.lower() not in _NOT_AXES and parse_units(attrs.get("units")),
)


@dataclass(frozen=True, eq=False)
class Axis:
    """Band positions in stored order, with their unit: "nm", "um", "cm-1" or None."""

    values: np.ndarray
    units: str | None = None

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
        units = f" {self.units}" if self.units else ""
        if len(self) == 1:
            return f"1 band, {self.values[0]:g}{units}"
        return f"{len(self)} bands, {self.values[0]:g} to {self.values[-1]:g}{units}"

    @cached_property
    def _key(self) -> tuple[bytes, str | None]:
        return self.values.tobytes(), self.units

    def _take(self, bands: np.ndarray) -> "Axis":
        return Axis(self.values[bands], self.units)


def in_units(axis: Axis, units: str | None) -> np.ndarray:
    """The axis' values in `units`; as they are if either unit is unset."""
    if axis.units is None or units is None:
        return axis.values
    return convert(axis.values, axis.units, units)


def runs(axis: Axis) -> list[tuple[int, int]]:
    """(start, stop) of each stretch of bands between gaps and steps backwards."""
    steps = np.diff(axis.values)
    if len(steps) < 2:
        return [(0, len(axis))]
    padded = np.pad(np.abs(steps), _GAP_NEIGHBOURS, constant_values=np.nan)
    windows = sliding_window_view(padded, 2 * _GAP_NEIGHBOURS + 1)
    usual = np.nanmedian(np.delete(windows, _GAP_NEIGHBOURS, axis=1), axis=1)
    direction = np.sign(np.sign(steps).sum()) or np.sign(steps[0])
    gaps = (steps * direction <= 0) | (np.abs(steps) > _GAP_FACTOR * usual)
    return list(pairwise([0, *(np.flatnonzero(gaps) + 1).tolist(), len(axis)]))


@dataclass(frozen=True)
class Located:
    """Where an xarray object keeps its axis. `coord` is None if band numbers serve."""

    dim: Hashable
    coord: Hashable | None
    axis: Axis


def find_axis(obj: xr.DataArray | xr.Dataset, dim: Hashable | None = None) -> Located:
    """Find the spectral dimension (`dim`, if given) and the coordinate that labels it."""
    if dim is not None and dim not in obj.dims:
        if dim in obj.coords and obj.coords[dim].ndim == 1:
            return _located(obj, obj.coords[dim].dims[0], dim)
        raise ValueError(f"dim={dim!r} is not a dimension; choose from {tuple(obj.dims)}.")
    coords = {
        name: variable
        for name, variable in obj.coords.variables.items()
        if variable.ndim == 1 and dim in (None, variable.dims[0])
    }
    # A sample property in µm, such as particle size, must not outrank a dimension "wavelength".
    named = [name for name in obj.dims if AXIS_NAME.fullmatch(str(name))]
    named = named or [name for name in obj.dims if _BAND_NAME.fullmatch(str(name))]
    for criterion in _CRITERIA:
        found = [name for name, coord in coords.items() if criterion(str(name), coord.attrs)]
        if dim is None and criterion is _CRITERIA[-1]:
            found = [name for name in found if coords[name].dims[0] in (named or [name])]
        if found:
            dims = list(dict.fromkeys(coords[name].dims[0] for name in found))
            dim = _only([name for name in dims if name in named] or dims, obj)
            found = [name for name in found if coords[name].dims[0] == dim]
            return _located(obj, dim, dim if dim in found else found[0])
    dim = _only(named, obj) if dim is None else dim
    return _located(obj, dim, dim if dim in coords else None)


def _only(dims: list[Hashable], obj: xr.DataArray | xr.Dataset) -> Hashable:
    if not dims:
        raise ValueError(
            f"No spectral dimension found among {tuple(obj.dims)}. Pass dim=, rename it to "
            "'wavelength', or build the array with xs.spectra(values, wavelength, units='nm')."
        )
    if len(dims) > 1:
        raise ValueError(f"Each of {tuple(dims)} could be the spectral dimension; pass dim=.")
    return dims[0]


def _located(obj: xr.DataArray | xr.Dataset, dim: Hashable, coord: Hashable | None) -> Located:
    if obj.sizes[dim] == 0:
        raise ValueError(
            f"The spectral dimension {dim!r} has no bands. A .sel with a slice against the "
            "axis' direction does that; .spec.crop(start, stop) works in either direction."
        )
    variable = None if coord is None else obj.coords.variables[coord]
    try:
        values = None if variable is None else np.asarray(variable.values, dtype=np.float64)
    except (TypeError, ValueError):  # band names such as "B4"
        values = None
    if variable is None or values is None:
        return Located(dim, None, Axis(np.arange(obj.sizes[dim])))
    if not np.isfinite(values).all():
        raise ValueError(
            f"The coordinate {coord!r} has {np.count_nonzero(~np.isfinite(values))} missing "
            "values; give every band a position, or drop those bands with .isel."
        )
    units = parse_units(variable.attrs.get("units"))
    if "units" not in variable.attrs and AXIS_NAME.fullmatch(str(coord)):
        by_rioxarray = parse_units(obj.attrs.get("wavelength_units"))
        units = "cm-1" if "number" in str(coord).lower() else by_rioxarray
    return Located(dim, coord, Axis(values, units))
