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
    """The axis and the band coordinates of spectra on their way through a recipe.

    Attributes
    ----------
    dim : hashable
        The name of the spectral dimension.
    coord : hashable or None
        The name of the coordinate that holds the positions, if there is one.
    axis : Axis
        The bands after the steps so far.
    coords : dict
        All the coordinates that describe those bands, such as ``fwhm``.
    changed : bool
        Whether the bands or their positions differ from those of the input.
    """

    def __init__(self, array: xr.DataArray, found: Located) -> None:
        self.dim, self.coord, self.axis = found.dim, found.coord, found.axis
        self.coords: dict[Hashable, xr.Variable] = {
            name: coord
            for name, coord in array.coords.variables.items()
            if _describes_bands(name, coord, self.dim)
        }
        self.changed = False

    def follow(self, plan: Plan) -> None:
        """Do to the labels what a step's plan does to the values."""
        if plan.bands is not None:
            self.take(plan.bands)
        elif plan.axis is not None:  # The new bands have nothing in common with the old ones.
            self.coords = {}
        if plan.axis is not None:
            self.relabel(plan.axis)

        # Drop the coordinates that the step makes untrue, and add those that it brings.
        for name in plan.stale_coords:
            self.coords.pop(name, None)
        units = self.axis.units
        for name, values in plan.new_coords.items():
            if name != self.coord:
                attrs = {"units": unit_text(units)} if name == "fwhm" and units else {}
                self.coords[name] = xr.Variable(self.dim, values.copy(), attrs)

    def take(self, bands: np.ndarray) -> None:
        """Keep only these bands, in this order."""
        self._take_coords(bands)
        if self.coord is None:
            # Band numbers become labels, or the next step would count from 0 again.
            self.coord = self._free_name()
            self.coords[self.coord] = xr.Variable(self.dim, bands.copy())
        self.axis, self.changed = self.axis._take(bands), True

    def move(self, bands: np.ndarray, axis: Axis) -> None:
        """Keep the bands that were matched with `axis`, and label them exactly as it does."""
        if axis.names and self.axis.names:
            self._take_coords(bands)
            self.axis, self.changed = axis, True
            return
        self.take(bands)
        if axis.names:
            self.coords["band_name"] = xr.Variable(self.dim, np.array(axis.names, dtype=object))
        if axis.units != self.axis.units:
            self.relabel(axis)
        elif axis != self.axis:  # The positions matched within a tolerance only.
            attrs = self.coords[self.coord].attrs
            self.coords[self.coord] = xr.Variable(self.dim, axis.values.copy(), attrs)
            self.axis = axis

    def prefer_band_numbers(self, fitted: Axis) -> None:
        """Use a raster's band numbers as the axis, if only they match the bands of `fitted`.

        Recipes of format 1 know a raster by those numbers alone.
        """
        band = self.coords.get("band")
        if band is None or band.dtype.kind not in "iu" or band.ndim > 1:
            return
        numbers = Axis(band.values)
        if _has_all_bands(numbers, fitted) and not _has_all_bands(self.axis, fitted):
            self.coord, self.axis = "band", numbers

    def relabel(self, axis: Axis) -> None:
        """Give the bands the positions of `axis`, which may be in another unit."""
        old_units, name = self.axis.units, self.coord or self._free_name()
        changes_unit = axis.units != old_units
        if changes_unit and old_units and axis.units:
            self._convert_fwhm(old_units, axis)

        # The name follows the unit, as "wavelength" becomes "wavenumber". An axis that had no
        # unit keeps its name, unless it turns out to hold wavenumbers.
        if changes_unit and (old_units or axis.units in WAVENUMBERS):
            self.coords.pop(name, None)
            if name == self.dim:
                self._rename_dim(axis_name(axis.units))
            name = axis_name(axis.units)
        self.coords[name] = xr.Variable(self.dim, axis.values.copy(), axis_attrs(axis.units))
        self.coord, self.axis, self.changed = name, axis, True

    def with_sample_coords(
        self, array: xr.DataArray, old_dim: Hashable
    ) -> tuple[dict[Hashable, xr.Variable], dict[Hashable, Any]]:
        """Return all the coordinates of the result, and their indexes."""
        # The samples keep the coordinates and indexes of the input.
        coords = {
            name: coord.copy(deep=False)
            for name, coord in array.coords.variables.items()
            if not _describes_bands(name, coord, old_dim) and name not in self.coords
        }
        indexes = {name: index for name, index in array.xindexes.items() if name in coords}

        # The bands get ours, with a new index where the input had one or the dimension needs one.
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
        """Return a name for a new coordinate of positions, which hides no other."""
        return "band_number" if self.dim in self.coords else self.dim

    def _convert_fwhm(self, old_units: str, axis: Axis) -> None:
        """Convert the bands' widths to the unit of `axis`, the new axis."""
        fwhm = self.coords.get("fwhm")
        if fwhm is None or axis.units is None:
            return
        from_units = parse_units(fwhm.attrs.get("units")) or unit_text(old_units)
        to_units = unit_text(axis.units)

        # A width converts at its band's absolute position, which a Raman shift does not give.
        absolute, units = (axis, axis.units) if old_units == RAMAN else (self.axis, old_units)
        centres = xr.Variable(self.dim, convert(absolute.values, units, from_units))

        # One width for all bands stays one number, except between wavelength and wavenumber.
        attrs = fwhm.attrs | {"units": to_units}
        if not fwhm.ndim:
            if (from_units == "cm-1") != (to_units == "cm-1"):
                fwhm = fwhm.set_dims(centres.sizes)
            else:
                centres = centres[abs(centres.values).argmax()]
        centres = centres.set_dims(fwhm.sizes)
        widths = convert_width(fwhm.data, centres.values, from_units, to_units)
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


def _has_all_bands(axis: Axis, wanted: Axis) -> bool:
    return bool(match_bands(wanted, axis).min() >= 0)


def renamed(dims: tuple[Hashable, ...], old: Hashable, new: Hashable) -> tuple[Hashable, ...]:
    """Return the dimensions with one name replaced."""
    return tuple(new if dim == old else dim for dim in dims)
