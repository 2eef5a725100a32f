"""Spectral preprocessing, calibration sampling and instrument files on xarray."""

from . import _accessor, tutorial  # noqa: F401  (_accessor registers .spec)
from ._build import spectra
from ._io.asd import read_asd
from ._io.envi.reader import open_envi
from ._io.errors import FormatError
from ._io.nasa import open_emit, open_pace
from ._io.netcdf import open_netcdf
from ._io.nircal import read_nircal
from ._io.opening import open_spectra
from ._io.rdata import read_rdata
from ._io.table import read_table
from ._io.zarr_store import open_zarr
from ._recipe.recipe import Recipe
from ._selection.cochran import ReplicateTest
from ._selection.result import Selection

__version__ = "0.1.0"

__all__ = [
    "FormatError",
    "Recipe",
    "ReplicateTest",
    "Selection",
    "open_emit",
    "open_envi",
    "open_netcdf",
    "open_pace",
    "open_spectra",
    "open_zarr",
    "read_asd",
    "read_nircal",
    "read_rdata",
    "read_table",
    "spectra",
    "tutorial",
]
