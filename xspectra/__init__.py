"""Spectral preprocessing, calibration sampling and instrument files on xarray."""

from . import _accessor, tutorial  # noqa: F401  (_accessor registers .spec)
from ._analysis.cochran import ReplicateTest
from ._calibration.model import Calibration
from ._calibration.saving import open_calibration
from ._io.formats.asd.binary import read_asd
from ._io.formats.envi.reader import open_envi
from ._io.formats.geotiff.reader import open_geotiff
from ._io.formats.nasa import open_emit, open_pace
from ._io.formats.netcdf import open_netcdf
from ._io.formats.nircal.reader import read_nircal
from ._io.formats.rdata import read_rdata
from ._io.formats.table.reader import read_table
from ._io.formats.zarr import open_zarr
from ._io.opening.sources import open_spectra
from ._io.support.errors import FormatError
from ._model.build import spectra
from ._recipe.recipe import Recipe
from ._selection.result import Selection

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "FormatError",
    "Recipe",
    "ReplicateTest",
    "Selection",
    "open_calibration",
    "open_emit",
    "open_envi",
    "open_geotiff",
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
