"""The option ``units=`` of every reader."""

import xarray as xr

from ..._advice import option, python_only
from ..._model.locating import with_labels
from ..._model.units import axis_attrs, axis_name, checked_units, unit_text


def with_units(spectra: xr.DataArray, units: str | None, name: object) -> xr.DataArray:
    """Give the axis the unit that the file `name` does not state; refuse to contradict it."""
    if units is None:
        return spectra
    units = checked_units(units)
    labelled, found = with_labels(spectra)
    if found.coord is None:
        raise ValueError(
            option("units", units) + f" describes band positions, and {name} has none."
        )
    if found.axis.units is not None:
        if unit_text(found.axis.units) != units:
            raise ValueError(
                option("units", units)
                + f", but {name} states {found.axis.units}; leave units out"
                + python_only(", and convert with .spec.convert_axis")
                + "."
            )
        return spectra
    coord = labelled[found.coord].variable
    coords = {found.coord: (found.dim, coord.values, coord.attrs | axis_attrs(units))}
    if "fwhm" in labelled.coords and "units" not in labelled["fwhm"].attrs:
        fwhm = labelled["fwhm"].variable
        coords["fwhm"] = (fwhm.dims, fwhm.data, fwhm.attrs | {"units": units})
    result = labelled.assign_coords(coords)
    if found.coord == "wavelength" and axis_name(units) not in result.coords:
        return result.rename(wavelength=axis_name(units))
    return result
