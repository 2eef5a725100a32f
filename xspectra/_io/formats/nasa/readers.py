"""Where each product keeps its cube, axis and positions."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import xarray as xr

from ...._checks import flag
from ...support.axis_units import with_units
from ...support.georeference import declare_nan_as_nodata
from ...support.lazy import Chunks
from ...support.netcdf_access import group_names
from .granule import Granule
from .ortho import MapGrid

_BANDS = "sensor_band_parameters"
_PACE_DATA = "geophysical_data"
_EMIT_SPECTRA = ("reflectance", "radiance")
_EMIT_LAYERS = {"mask": "mask_bands", "obs": "observation_bands"}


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
    ortho: bool = False,
    units: str | None = None,
) -> xr.DataArray:
    """Open an EMIT L2A reflectance granule as a lazy ``(y, x, wavelength)`` cube.

    ``y`` runs down the track and ``x`` across it. ``lat``, ``lon``, ``elev``, ``fwhm`` and
    ``good_band`` are coordinates. The layers of a mask or geometry granule lie along ``band``.
    The layout follows NASA's description and has not been tried on a real granule.

    Parameters
    ----------
    path : str or path-like
    variable : str, optional
        The cube to take; by default ``reflectance``, or the file's only cube.
    mask : bool
        Whether bands flagged as bad become NaN; they hold -0.01. Fill values always do.
    chunks : mapping, optional
        Chunk sizes by dimension.
    ortho : bool
        Put the swath on its map grid, through the file's lookup table. ``x`` and ``y`` are then
        longitude and latitude, with ``spatial_ref``; cells outside the swath are NaN.
    units : str, optional
        The unit of the axis, if the file states none; by default nm.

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
    mask, ortho = flag("mask", mask), flag("ortho", ortho)
    granule = Granule(path, "EMIT L2A")
    grid = MapGrid(granule) if ortho else None
    placed = grid.gridded if grid else None
    axis = granule.variables(_BANDS, "wavelengths").get("wavelengths")
    name = granule.cube_name(None, variable, _EMIT_SPECTRA)
    has_bands = axis is not None or name.startswith(_EMIT_SPECTRA)
    cube = granule.cube(None, name, "wavelength" if has_bands else "band", chunks, placed)
    positions = ["elev"] if ortho else ["lat", "lon", "elev"]
    coords = granule.variables("location", *positions, placed=placed)
    if has_bands:
        bands = granule.variables(_BANDS, "fwhm", "good_wavelengths")
        if "fwhm" in bands:
            coords["fwhm"] = bands["fwhm"]
        if "good_wavelengths" in bands:
            flags = bands["good_wavelengths"]
            coords["good_band"] = xr.Variable(flags.dims, flags.values != 0)
        coords = {"wavelength": granule.axis(axis, f"/{_BANDS}/wavelengths", units), **coords}
    elif name in _EMIT_LAYERS and (layers := granule.variables(_BANDS, _EMIT_LAYERS[name])):
        coords["band"] = layers[_EMIT_LAYERS[name]]
    array = with_units(granule.labelled(cube, coords), units, granule.path)
    if grid:
        array = grid.georeferenced(array)
    if mask and "good_band" in coords:
        array = array.copy(data=np.where(array["good_band"].values, array.data, np.nan))
    declare_nan_as_nodata(array)
    return array


def open_pace(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    chunks: Chunks = None,
    units: str | None = None,
) -> xr.DataArray:
    """Open a PACE OCI Level 2 granule as a lazy ``(y, x, wavelength)`` cube.

    Values are unpacked; fill values and those outside the valid range become NaN. ``latitude``,
    ``longitude`` and ``l2_flags`` are coordinates; the flags are not applied. The layout follows
    NASA's description and has not been tried on a real granule.

    Parameters
    ----------
    path : str or path-like
    variable : str, optional
        The cube to take, such as ``"Rrs_unc"``; by default ``Rrs``, else ``rhos``.
    chunks : mapping, optional
        Chunk sizes by dimension.
    units : str, optional
        The unit of the axis, if the file states none; by default nm.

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
    granule = Granule(path, "PACE OCI L2")
    name = granule.cube_name(_PACE_DATA, variable, ("Rrs", "rhos"))
    cube = granule.cube(_PACE_DATA, name, "wavelength", chunks)
    coords = granule.variables(_PACE_DATA, "wavelength", "l2_flags")
    coords |= granule.variables("navigation_data", "latitude", "longitude")
    # The plain "wavelength" of the band group lists the sensor's bands, not the cube's.
    older = granule.variables(_BANDS, "wavelength_3d").get("wavelength_3d")
    place = f"/{_PACE_DATA}/wavelength or /{_BANDS}/wavelength_3d"
    axis = granule.axis(coords.pop("wavelength", older), place, units)
    return with_units(granule.labelled(cube, {"wavelength": axis, **coords}), units, granule.path)
