"""Spectroscopy on xarray, from an instrument's file to a predicted property or map.

Spectra are a plain ``DataArray`` with a wavelength or wavenumber dimension: one spectrum, a table
of samples, or an image larger than memory. `open_spectra` reads them from instrument files, tables
and image cubes, and `spectra` builds them from numbers.

Importing this package gives xarray's objects the accessor ``.spec``, whose methods

- preprocess spectra and select samples, as the R package prospectr does;
- fit and cross-validate a `Calibration` of a property, or a `Classifier`;
- analyse images: field plots, indices, unmixing and detection;
- plot and save spectra and maps.

Every preprocessing step is recorded in a `Recipe`, so that a model can repeat it on new spectra.
`tutorial` has simulated data to learn with, and ``xspectra.sklearn`` puts recipes in scikit-learn
pipelines. The command ``xspectra`` does the routine work without Python.

Examples
--------
>>> import xspectra as xs
>>> soil = xs.tutorial.soil_library(80)
>>> model = soil[:60].spec.calibrate("clay", recipes=xs.Recipe().savgol(11, deriv=1).snv())
>>> model.predict(soil[60:]).clay.shape
(20,)
"""

from . import tutorial
from ._accessor import spec  # Importing this module also registers the accessor.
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

__version__ = "0.2.0"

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
    "spec",
    "spectra",
    "tutorial",
]
