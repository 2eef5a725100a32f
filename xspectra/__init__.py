"""Spectral preprocessing, calibration sampling and instrument files on xarray."""

from . import _accessor, tutorial  # noqa: F401  (_accessor registers .spec)
from ._analysis.cochran import ReplicateTest
from ._calibration.calibration import Calibration
from ._calibration.classifier import Classifier
from ._calibration.opening import open_calibration
from ._calibration.validation import Validation
from ._io.formats.asd.binary import read_asd
from ._io.formats.envi.reader import open_envi
from ._io.formats.foss import read_foss
from ._io.formats.geotiff.reader import open_geotiff
from ._io.formats.jcamp.reader import read_jcamp
from ._io.formats.matlab.reader import read_matlab
from ._io.formats.nasa import open_emit, open_pace
from ._io.formats.netcdf import open_netcdf
from ._io.formats.nircal.reader import read_nircal
from ._io.formats.omnic import read_omnic
from ._io.formats.opus import read_opus
from ._io.formats.perkinelmer import read_perkinelmer
from ._io.formats.rdata import read_rdata
from ._io.formats.sed import read_sed
from ._io.formats.sig import read_sig
from ._io.formats.spc import read_spc
from ._io.formats.table.reader import read_table, sniff_table
from ._io.formats.wdf import read_wdf
from ._io.formats.zarr import open_zarr
from ._io.opening.sources import open_spectra
from ._io.support.errors import FormatError
from ._io.support.tabular.layout import TableLayout
from ._model.build import spectra
from ._recipe.recipe import Recipe
from ._selection.result import Selection

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "Classifier",
    "FormatError",
    "Recipe",
    "ReplicateTest",
    "Selection",
    "TableLayout",
    "Validation",
    "open_calibration",
    "open_emit",
    "open_envi",
    "open_geotiff",
    "open_netcdf",
    "open_pace",
    "open_spectra",
    "open_zarr",
    "read_asd",
    "read_foss",
    "read_jcamp",
    "read_matlab",
    "read_nircal",
    "read_omnic",
    "read_opus",
    "read_perkinelmer",
    "read_rdata",
    "read_sed",
    "read_sig",
    "read_spc",
    "read_table",
    "read_wdf",
    "sniff_table",
    "spectra",
    "tutorial",
]
