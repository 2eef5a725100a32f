"""The coordinates along the spectral dimension, followed from step to step."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

from .._model.axis import Axis
from .._model.locating import Located
from .._model.matching import match_bands
from .._model.units import (
    RAMAN,
    WAVENUMBERS,
    axis_attrs,
    axis_name,
    convert,
    convert_width,
    parse_units,
    unit_text,
)
from .._transforms.step import Plan


class BandLabels:
    """The axis and the band coordinates of spectra on their way through a recipe."""

    def __init__(self, array: xr.DataArray, found: Located) -> None:
        self.dim, self.coord, self.axis = found.dim, found.coord, found.axis
        self.coords: dict[Hashable, xr.Variable] = {
            name: coord
            for name, coord in array.coords.variables.items()
            if _describes_bands(name, coord, self.dim)
        }
        self.changed = False

    def follow(self, plan: Plan) -> None:
        if plan.bands is not None:
            self.take(plan.bands)
        elif plan.axis is not None:
            self.coords = {}
        if plan.axis is not None:
            self.relabel(plan.axis)
        for name in plan.stale_coords:
            self.coords.pop(name, None)
        units = self.axis.units
        for name, values in plan.new_coords.items():
            if name != self.coord:
                attrs = {"units": unit_text(units)} if name == "fwhm" and units else {}
                self.coords[name] = xr.Variable(self.dim, values.copy(), attrs)

    def take(self, bands: np.ndarray) -> None:
        self._take_coords(bands)
        if self.coord is None:
            # Band numbers become labels, or the next step would count from 0 again.
            self.coord = self._free_name()
            self.coords[self.coord] = xr.Variable(self.dim, bands.copy())
        self.axis, self.changed = self.axis._take(bands), True

    def move(self, bands: np.ndarray, axis: Axis) -> None:
        """Take those bands, which are the bands of `axis`."""
        if axis.names and self.axis.names:
            self._take_coords(bands)
            self.axis, self.changed = axis, True
            return
        self.take(bands)
        if axis.names:
            self.coords["band_name"] = xr.Variable(self.dim, np.array(axis.names, dtype=object))
        if axis.units != self.axis.units:
            self.relabel(axis)
        elif axis != self.axis:
            attrs = self.coords[self.coord].attrs
            self.coords[self.coord] = xr.Variable(self.dim, axis.values.copy(), attrs)
            self.axis = axis

    def prefer_band_numbers(self, fitted: Axis) -> None:
        """A recipe may know a raster only by the numbers of its bands, as format 1 did."""
        band = self.coords.get("band")
        if band is None or band.dtype.kind not in "iu" or band.ndim > 1:
            return
        numbers = Axis(band.values)
        if match_bands(fitted, numbers).min() >= 0 > match_bands(fitted, self.axis).min():
            self.coord, self.axis = "band", numbers

    def relabel(self, axis: Axis) -> None:
        """Put the bands on `axis`, whose unit may be another."""
        old, name = self.axis, self.coord or self._free_name()
        if old.units and axis.units and old.units != axis.units:
            self._convert_fwhm(old.units, axis)
        if axis.units != old.units and (old.units or axis.units in WAVENUMBERS):
            self.coords.pop(name, None)
            if name == self.dim:
                self._rename_dim(axis_name(axis.units))
            name = axis_name(axis.units)
        self.coords[name] = xr.Variable(self.dim, axis.values.copy(), axis_attrs(axis.units))
        self.coord, self.axis, self.changed = name, axis, True

    def with_sample_coords(
        self, array: xr.DataArray, old_dim: Hashable
    ) -> tuple[dict[Hashable, xr.Variable], dict[Hashable, Any]]:
        """All coordinates and indexes of the result: the array's, with these for its bands."""
        coords = {
            name: coord.copy(deep=False)
            for name, coord in array.coords.variables.items()
            if not _describes_bands(name, coord, old_dim) and name not in self.coords
        }
        indexes = {name: index for name, index in array.xindexes.items() if name in coords}
        coords |= {name: coord.to_base_variable() for name, coord in self.coords.items()}
        for name in {self.dim, *array.xindexes} & set(self.coords):
            indexes[name] = PandasIndex.from_variables({name: coords[name]}, options={})
            coords |= indexes[name].create_variables({name: coords[name]})
        return coords, indexes

    def _take_coords(self, bands: np.ndarray) -> None:
        self.coords = {
            name: coord.isel({self.dim: bands}, missing_dims="ignore")
            for name, coord in self.coords.items()
        }

    def _free_name(self) -> Hashable:
        return "band_number" if self.dim in self.coords else self.dim

    def _convert_fwhm(self, source: str, axis: Axis) -> None:
        fwhm, target = self.coords.get("fwhm"), axis.units
        if fwhm is None or target is None:
            return
        stated = parse_units(fwhm.attrs.get("units")) or unit_text(source)
        # A width in Raman shift is one in wavenumber, at the band's absolute position.
        known, units = (axis, target) if source == RAMAN else (self.axis, source)
        centres = xr.Variable(self.dim, convert(known.values, units, stated))
        attrs = fwhm.attrs | {"units": unit_text(target)}
        if not fwhm.ndim:
            # Bands of one width in wavelength differ in their width in wavenumber, and vice versa.
            if (stated == "cm-1") != (unit_text(target) == "cm-1"):
                fwhm = fwhm.set_dims(centres.sizes)
            else:
                centres = centres[abs(centres.values).argmax()]
        centres = centres.set_dims(fwhm.sizes)
        widths = convert_width(fwhm.data, centres.values, stated, unit_text(target))
        self.coords["fwhm"] = xr.Variable(fwhm.dims, widths, attrs)

    def _rename_dim(self, new: str) -> None:
        self.coords = {
            name: xr.Variable(renamed(coord.dims, self.dim, new), coord.data, coord.attrs)
            for name, coord in self.coords.items()
        }
        self.dim = new


def _describes_bands(name: Hashable, coord: xr.Variable, dim: Hashable) -> bool:
    """Return whether a coordinate lies along the bands, or is one width for all of them."""
    return dim in coord.dims or (name == "fwhm" and not coord.ndim)


def renamed(dims: tuple[Hashable, ...], old: Hashable, new: Hashable) -> tuple[Hashable, ...]:
    return tuple(new if dim == old else dim for dim in dims)
