"""What labels the bands of a raster file, as coordinates and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._model.locating import AXIS_NAME, Located
from ..._model.units import (
    axis_attrs,
    axis_name,
    convert,
    convert_width,
    convertible,
    parse_units,
    unit_text,
)

# The coordinate that lists, as JSON, the classes of each band that holds codes. Others have "".
CLASS_NAMES = "class_names"

_ENVI_UNITS = {
    "nm": "Nanometers",
    "um": "Micrometers",
    "angstrom": "Angstroms",
    "cm-1": "Wavenumber",
    None: "Unknown",
}


@dataclass(frozen=True, eq=False)
class RasterBands:
    """An item per band, or None where the file says nothing. `fwhm` is in `units` too."""

    positions: np.ndarray | None = None
    units: str | None = None
    fwhm: np.ndarray | None = None
    good: np.ndarray | None = None
    names: Sequence[str] | None = None

    @classmethod
    def of(cls, array: xr.DataArray, located: Located) -> "RasterBands":
        def along(name: str, dtype: type) -> Any:
            has = name in array.coords and array[name].dims == (located.dim,)
            return array[name].values.astype(dtype) if has else None

        axis, fwhm, names = located.axis, along("fwhm", float), along("band_name", str)
        # rioxarray numbers the bands from 1.
        only_counts = axis.units is None and not AXIS_NAME.fullmatch(str(located.coord))
        only_counts = only_counts and np.array_equal(axis.values, np.arange(len(axis)) + 1)
        positions = None if located.coord is None or axis.names or only_counts else axis.values
        own = None if fwhm is None else parse_units(array["fwhm"].attrs.get("units"))
        if own and axis.units and convertible(own, axis.units):
            fwhm = convert_width(fwhm, convert(axis.values, axis.units, own), own, axis.units)
        names = axis.names if names is None else names.tolist()
        return cls(positions, axis.units, fwhm, along("good_band", bool), names)

    @property
    def dim(self) -> str:
        return axis_name(self.units)

    @property
    def envi_units(self) -> str:
        """The unit as ENVI spells it, which GDAL has taken over."""
        return _ENVI_UNITS.get(self.units, str(self.units))

    def coords(self) -> dict[str, Any]:
        dim, units = self.dim, self.units
        coords: dict[str, Any] = {}
        if self.positions is not None:
            coords[dim] = (dim, self.positions, axis_attrs(units))
        if self.fwhm is not None:
            coords["fwhm"] = (dim, self.fwhm, {"units": unit_text(units)} if units else {})
        if self.good is not None:
            coords["good_band"] = (dim, self.good)
        if self.names:
            coords["band_name"] = (dim, np.array(self.names, dtype=object))
        return coords


def as_stored(array: xr.DataArray, source: object, varies_by_band: bool) -> xr.DataArray:
    """Mark numbers opened with ``mask=False``, so that their attributes are applied rightly later.

    ``band`` ties a list of gains to the bands through any slicing, as it does in rioxarray.
    """
    if varies_by_band:
        array = array.assign_coords(band=(array.dims[-1], np.arange(array.shape[-1]) + 1))
    array.encoding["source"] = str(source)
    return array
