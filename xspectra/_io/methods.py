"""The accessor's writers, each written in its format's file."""

from .formats.envi.writer import EnviMethods
from .formats.netcdf import NetcdfMethods
from .formats.table.writer import TableWriterMethods
from .formats.zarr import ZarrMethods


class WriterMethods(EnviMethods, NetcdfMethods, TableWriterMethods, ZarrMethods):
    """Every way to save spectra."""
