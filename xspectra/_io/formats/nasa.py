"""NASA's EMIT L2A and PACE OCI L2 granules: netCDF files with the axis in another group."""

import os
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._checks import flag
from ..._model.units import axis_attrs, parse_units
from ..support.container import damage_reported, detached
from ..support.errors import FormatError
from ..support.format import Format
from ..support.lazy import Chunks, Stamp, check_chunks, existing_path
from ..support.netcdf_access import group_names, is_netcdf, raw_group, window_reader

_BANDS = "sensor_band_parameters"
_PACE_DATA = "geophysical_data"
_DIMS = ("y", "x", "wavelength")
_PACKED_RANGES = ("valid_min", "valid_max", "valid_range")


def is_emit(path: Path) -> bool:
    return {_BANDS, "location"} <= set(group_names(path))


def is_pace(path: Path) -> bool:
    return {_PACE_DATA, "navigation_data"} <= set(group_names(path))


def open_emit(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    mask: bool = True,
    chunks: Chunks = None,
) -> xr.DataArray:
    """Open an EMIT L2A reflectance granule as a lazy ``(y, x, wavelength)`` cube.

    ``y`` runs down the track and ``x`` across it; the cube is not orthorectified. ``lat``,
    ``lon``, ``elev``, ``fwhm`` and ``good_band`` are coordinates. The layout follows NASA's
    description and has not been tried on a real granule.

    Parameters
    ----------
    path : str or path-like
    variable : str, optional
        The cube to take; by default ``reflectance``, or the file's only cube.
    mask : bool
        Whether bands flagged as bad become NaN; they hold -0.01. Fill values always do.
    chunks : mapping, optional
        Chunk sizes by dimension.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import numpy as np, xarray as xr, xspectra as xs
    >>> xr.DataTree.from_dict({
    ...     "/": xr.Dataset({"reflectance": (("downtrack", "crosstrack", "bands"),
    ...                                      [[[0.25, -0.01]]])}),
    ...     "sensor_band_parameters": xr.Dataset({"wavelengths": ("bands", [1200.0, 1400.0]),
    ...                                           "good_wavelengths": ("bands", [1, 0])}),
    ... }).to_netcdf("simulated_emit.nc")
    >>> xs.open_emit("simulated_emit.nc").values
    array([[[0.25,  nan]]])
    """
    mask = flag("mask", mask)
    granule = _Granule(path, "EMIT L2A")
    cube = granule.cube(None, variable, ("reflectance",), chunks)
    bands = granule.variables(_BANDS, "wavelengths", "fwhm", "good_wavelengths")
    coords = granule.variables("location", "lat", "lon", "elev")
    if "fwhm" in bands:
        coords["fwhm"] = bands["fwhm"]
    if "good_wavelengths" in bands:
        flags = bands["good_wavelengths"]
        coords["good_band"] = xr.Variable(flags.dims, flags.values != 0)
    array = granule.labelled(cube, bands.get("wavelengths"), f"/{_BANDS}/wavelengths", coords)
    if mask and "good_band" in coords:
        array = array.copy(data=np.where(array["good_band"].values, array.data, np.nan))
    return array


def open_pace(
    path: str | os.PathLike[str], *, variable: str | None = None, chunks: Chunks = None
) -> xr.DataArray:
    """Open a PACE OCI Level 2 granule as a lazy ``(y, x, wavelength)`` cube.

    Values are unpacked and fill values become NaN. ``latitude``, ``longitude`` and ``l2_flags``
    are coordinates; the flags are not applied. The layout follows NASA's description and has not
    been tried on a real granule.

    Parameters
    ----------
    path : str or path-like
    variable : str, optional
        The cube to take, such as ``"Rrs_unc"``; by default ``Rrs``, else ``rhos``.
    chunks : mapping, optional
        Chunk sizes by dimension.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import xarray as xr, xspectra as xs
    >>> dims = ("number_of_lines", "pixels_per_line", "wavelength")
    >>> ocean = xr.Dataset({"Rrs": (dims, [[[0.008, 0.004]]])}, {"wavelength": [443.0, 555.0]})
    >>> ocean.to_netcdf("simulated_pace.nc", group="geophysical_data")
    >>> xs.open_pace("simulated_pace.nc").wavelength.values
    array([443., 555.])
    """
    granule = _Granule(path, "PACE OCI L2")
    cube = granule.cube(_PACE_DATA, variable, ("Rrs", "rhos"), chunks)
    coords = granule.variables(_PACE_DATA, "wavelength", "l2_flags")
    coords |= granule.variables("navigation_data", "latitude", "longitude")
    # The plain "wavelength" of the band group lists the sensor's bands, not the cube's.
    older = granule.variables(_BANDS, "wavelength_3d").get("wavelength_3d")
    axis = coords.pop("wavelength", older)
    return granule.labelled(
        cube, axis, f"/{_PACE_DATA}/wavelength or /{_BANDS}/wavelength_3d", coords
    )


class _Granule:
    def __init__(self, path: str | os.PathLike[str], product: str) -> None:
        self.path, self.product = existing_path(path), product
        self.stamp, self.groups = Stamp(self.path), group_names(self.path)

    def _error(self, cause: str) -> FormatError:
        return FormatError(f"{self.path} is not laid out as {self.product}: {cause}.")

    def _unpacked(self, raw: xr.Variable, group: str | None, name: str, chunks: Chunks) -> Any:
        read = partial(window_reader(self.path, group), name)
        with damage_reported(self.path, self.product):
            stored = detached(raw, read, self.stamp, _DIMS[-1], chunks)
            dataset = xr.Dataset({"values": stored.to_base_variable()})
            variable = xr.decode_cf(dataset, decode_times=False)["values"].variable
        stale = _PACKED_RANGES if "scale_factor" in variable.encoding else ()
        attrs = {key: value for key, value in variable.attrs.items() if key not in stale}
        return xr.Variable(variable.dims, variable.data, attrs)

    def variables(self, group: str, *names: str) -> dict[Hashable, xr.Variable]:
        """Those of the named variables that the file has."""
        if group not in self.groups:
            return {}
        with raw_group(self.path, group) as raw:
            found = [name for name in names if name in raw.variables]
            return {name: self._unpacked(raw.variables[name], group, name, None) for name in found}

    def cube(
        self, group: str | None, name: str | None, usual: tuple[str, ...], chunks: Chunks
    ) -> xr.DataArray:
        check_chunks(chunks, _DIMS)
        if group is not None and group not in self.groups:
            raise self._error(f"it has no group /{group}")
        with raw_group(self.path, group) as raw:
            cubes = [str(key) for key, variable in raw.variables.items() if variable.ndim == 3]
            if name is not None and name not in cubes:
                raise ValueError(f"{self.path} has no cube {name!r}; choose from {cubes}.")
            found = [name] if name else [key for key in usual if key in cubes][:1] or cubes
            if len(found) != 1:
                hint = f"; choose from {cubes} with variable=" if cubes else ""
                raise self._error(f"it has no cube named {' or '.join(usual)}{hint}")
            stored = raw[[found[0]]].drop_vars(list(raw.coords), errors="ignore")
            stored = stored.rename_dims(
                {
                    old: new
                    for old, new in zip(stored[found[0]].dims, _DIMS, strict=True)
                    if old != new
                }
            )
            cube = self._unpacked(stored.variables[found[0]], group, found[0], chunks or {})
        with raw_group(self.path, None) as root:
            return xr.DataArray(cube, name=found[0], attrs=root.attrs | cube.attrs)

    def labelled(
        self,
        cube: xr.DataArray,
        axis: xr.Variable | None,
        place: str,
        coords: dict[Hashable, xr.Variable],
    ) -> xr.DataArray:
        if axis is None:
            raise self._error(f"it has no {place}")
        units = parse_units(axis.attrs.get("units")) or "nm"
        axis = xr.Variable(axis.dims, axis.values.astype(np.float64), axis_attrs(units))
        labels = {}
        for name, coord in {"wavelength": axis, **coords}.items():
            along = slice(2, 3) if name in ("wavelength", "fwhm", "good_band") else slice(0, 2)
            if coord.shape == cube.shape[along]:
                labels[name] = (_DIMS[along], coord.data, coord.attrs)
            else:
                raise self._error(f"{name} has shape {coord.shape} and the cube {cube.shape}")
        return cube.assign_coords(labels)


EMIT = Format("emit", open_emit, lambda head, path: path and is_netcdf(head) and is_emit(path))
PACE = Format("pace", open_pace, lambda head, path: path and is_netcdf(head) and is_pace(path))
