"""The accessor's writers."""

import xarray as xr


class WriterMethods:
    _obj: xr.DataArray
