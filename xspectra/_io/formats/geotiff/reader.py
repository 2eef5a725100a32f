"""Opening GeoTIFF cubes."""

import xarray as xr


def open_geotiff(path: str) -> xr.DataArray:
    raise NotImplementedError
