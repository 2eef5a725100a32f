"""NASA's EMIT L2A and PACE OCI L2 granules: netCDF files with the axis in another group."""

from ...support.format import Format
from ...support.netcdf_access import is_netcdf
from .readers import is_emit, is_pace, open_emit, open_pace

__all__ = ["EMIT", "PACE", "open_emit", "open_pace"]

EMIT = Format("emit", open_emit, lambda head, path: path and is_netcdf(head) and is_emit(path))
PACE = Format("pace", open_pace, lambda head, path: path and is_netcdf(head) and is_pace(path))
