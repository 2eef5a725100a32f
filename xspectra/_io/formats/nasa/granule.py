"""Reading the variables of a granule's groups, unpacked and with no file left open."""

import os
from collections.abc import Callable, Hashable
from functools import partial

import numpy as np
import xarray as xr

from ...._advice import option
from ...._model.units import axis_attrs, checked_units, parse_units
from ...support.container import damage_reported, detached
from ...support.errors import FormatError
from ...support.lazy import Chunks, Stamp, Window, check_chunks, existing_path
from ...support.netcdf_access import group_names, raw_group, window_reader
from ...support.undeclared import declared

Read = Callable[[Window], np.ndarray]
# Stands in for `detached`, and puts the swath's pixels elsewhere.
Placed = Callable[[xr.Variable, Read, Chunks], xr.Variable]

_ALONG_BANDS = ("wavelength", "band", "fwhm", "good_band")


class Granule:
    def __init__(self, path: str | os.PathLike[str], product: str) -> None:
        self.path, self.product = existing_path(path), product
        self.stamp, self.groups = Stamp(self.path), group_names(self.path)
        with raw_group(self.path, None) as root:
            self.attrs = root.attrs

    def error(self, cause: str) -> FormatError:
        return FormatError(f"{self.path} is not laid out as {self.product}: " + cause + ".")

    def reader(self, group: str | None, name: str) -> Read:
        return partial(window_reader(self.path, group), name)

    def _unpacked(
        self, raw: xr.Variable, read: Read, chunks: Chunks, placed: Placed | None
    ) -> xr.Variable:
        with damage_reported(self.path, self.product):
            if placed:
                stored = placed(raw, read, chunks)
            else:
                bands = raw.dims[-1] if raw.ndim == 3 else None
                stored = detached(raw, read, self.stamp, bands, chunks)
            stored = declared(stored.to_base_variable(), is_spectra=raw.ndim == 3, is_netcdf=True)
            variable = xr.decode_cf(
                xr.Dataset({"values": stored}), decode_times=False, decode_timedelta=False
            )["values"]
        return xr.Variable(variable.dims, variable.data, variable.attrs)

    def variables(
        self, group: str, *names: str, placed: Placed | None = None
    ) -> dict[Hashable, xr.Variable]:
        """Return those of the named variables that the file has."""
        if group not in self.groups:
            return {}
        with raw_group(self.path, group) as raw:
            return {
                name: self._unpacked(raw.variables[name], self.reader(group, name), None, placed)
                for name in names
                if name in raw.variables
            }

    def cube_name(self, group: str | None, asked: str | None, usual: tuple[str, ...]) -> str:
        if group is not None and group not in self.groups:
            raise self.error(f"it has no group /{group}")
        with raw_group(self.path, group) as raw:
            cubes = [str(key) for key, variable in raw.variables.items() if variable.ndim == 3]
        if asked is not None and asked not in cubes:
            raise ValueError(f"{self.path} has no cube {asked!r}; choose from {cubes}.")
        found = [asked] if asked else [key for key in usual if key in cubes][:1] or cubes
        if len(found) != 1:
            hint = f"; choose from {cubes} with " + option("variable") if cubes else ""
            raise self.error(f"it has no cube named {' or '.join(usual)}" + hint)
        return found[0]

    def cube(
        self, group: str | None, name: str, bands: str, chunks: Chunks, placed: Placed | None = None
    ) -> xr.DataArray:
        """Return a lazy cube with the dimensions y, x and `bands`."""
        dims = ("y", "x", bands)
        check_chunks(chunks, dims)
        with raw_group(self.path, group) as raw:
            stored = raw.variables[name].copy(deep=False)
            stored.dims = dims
            cube = self._unpacked(stored, self.reader(group, name), chunks or {}, placed)
        return xr.DataArray(cube, name=name, attrs=self.attrs | cube.attrs)

    def axis(self, stored: xr.Variable | None, place: str, units: str | None) -> xr.Variable:
        if stored is None:
            raise self.error(f"it has no {place}")
        units = parse_units(stored.attrs.get("units")) or checked_units(units or "nm")
        return xr.Variable(stored.dims, stored.values.astype(np.float64), axis_attrs(units))

    def labelled(self, cube: xr.DataArray, coords: dict[Hashable, xr.Variable]) -> xr.DataArray:
        labels = {}
        for name, coord in coords.items():
            along = slice(2, 3) if name in _ALONG_BANDS else slice(0, 2)
            if coord.shape != cube.shape[along]:
                raise self.error(f"{name} has shape {coord.shape} and the cube {cube.shape}")
            labels[name] = (cube.dims[along], coord.data, coord.attrs)
        return cube.assign_coords(labels)
