"""The coordinates along the spectral dimension, followed from step to step."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

from .._model.axis import Axis, Located
from .._model.units import axis_attrs, axis_name, convert, convert_width, parse_units
from .._transforms.step import Plan


class BandLabels:
    """The axis and the band coordinates of spectra on their way through a recipe."""

    def __init__(self, array: xr.DataArray, found: Located) -> None:
        self.dim, self.coord, self.axis = found.dim, found.coord, found.axis
        self.coords: dict[Hashable, xr.Variable] = {
            name: coord for name, coord in array.coords.variables.items() if self.dim in coord.dims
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
        for name, values in plan.new_coords.items():
            if name != self.coord:
                attrs = {"units": self.axis.units} if name == "fwhm" and self.axis.units else {}
                self.coords[name] = xr.Variable(self.dim, values.copy(), attrs)

    def take(self, bands: np.ndarray) -> None:
        self.coords = {name: coord.isel({self.dim: bands}) for name, coord in self.coords.items()}
        if self.coord is None:
            # Band numbers become labels, or the next step would count from 0 again.
            self.coord = self._free_name()
            self.coords[self.coord] = xr.Variable(self.dim, bands.copy())
        self.axis, self.changed = self.axis._take(bands), True

    def relabel(self, axis: Axis) -> None:
        """Put the bands on `axis`, whose unit may be another."""
        old, name = self.axis, self.coord or self._free_name()
        if old.units and axis.units and old.units != axis.units:
            self._convert_fwhm(old.units, axis.units)
        if axis.units != old.units and (old.units or axis.units == "cm-1"):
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
            if old_dim not in coord.dims and name not in self.coords
        }
        indexes = {name: index for name, index in array.xindexes.items() if name in coords}
        coords |= {name: coord.to_base_variable() for name, coord in self.coords.items()}
        for name in {self.dim, *array.xindexes} & set(self.coords):
            indexes[name] = PandasIndex.from_variables({name: coords[name]}, options={})
            coords |= indexes[name].create_variables({name: coords[name]})
        return coords, indexes

    def _free_name(self) -> Hashable:
        return "band_number" if self.dim in self.coords else self.dim

    def _convert_fwhm(self, source: str, target: str) -> None:
        fwhm = self.coords.get("fwhm")
        if fwhm is not None:
            stated = parse_units(fwhm.attrs.get("units")) or source
            centres = xr.Variable(self.dim, convert(self.axis.values, source, stated))
            widths = convert_width(fwhm.data, centres.set_dims(fwhm.sizes).values, stated, target)
            self.coords["fwhm"] = xr.Variable(fwhm.dims, widths, fwhm.attrs | {"units": target})

    def _rename_dim(self, new: str) -> None:
        self.coords = {
            name: xr.Variable(renamed(coord.dims, self.dim, new), coord.data, coord.attrs)
            for name, coord in self.coords.items()
        }
        self.dim = new


def renamed(dims: tuple[Hashable, ...], old: Hashable, new: Hashable) -> tuple[Hashable, ...]:
    return tuple(new if dim == old else dim for dim in dims)
