"""The accessor's selection methods."""

import xarray as xr


class SelectionMethods:
    _obj: xr.DataArray
