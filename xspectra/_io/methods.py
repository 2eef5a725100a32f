"""The accessor's writers, each written in its format's file."""

from .formats.envi.writer import EnviMethods
from .formats.geotiff.writer import DatasetGeoTiffMethods, GeoTiffMethods
from .formats.netcdf import DatasetNetcdfMethods, NetcdfMethods
from .formats.table.writer import TableWriterMethods
from .formats.zarr import DatasetZarrMethods, ZarrMethods


class WriterMethods(EnviMethods, GeoTiffMethods, NetcdfMethods, TableWriterMethods, ZarrMethods):
    """Every way to save spectra."""


class DatasetWriterMethods(DatasetGeoTiffMethods, DatasetNetcdfMethods, DatasetZarrMethods):
    """Every way to save a Dataset of results."""
