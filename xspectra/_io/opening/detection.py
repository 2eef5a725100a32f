"""The table of formats, and finding a file's row in it."""

from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any

import xarray as xr

from ..formats import asd, envi, geotiff, nasa, netcdf, nircal, rdata, table, zarr
from ..formats.table.reader import read_table
from ..support.errors import FormatError
from ..support.format import Format

HEAD_BYTES = 8192

# The first row that recognises the content wins, then the first that has the extension.
FORMATS = (
    zarr.FORMAT,
    nasa.EMIT,
    nasa.PACE,
    netcdf.FORMAT,
    geotiff.FORMAT,
    envi.FORMAT,
    nircal.FORMAT,
    asd.FORMAT,
    rdata.FORMAT,
    table.FORMAT,
)
BY_NAME = {row.name: row for row in FORMATS}


@wraps(read_table)
def _try_as_table(source: Any, **options: Any) -> xr.DataArray:
    try:
        return read_table(source, **options)
    except FormatError as error:
        raise FormatError(
            f"{error} It was tried as a table, being in no other format that xspectra reads "
            f"({', '.join(name for name in BY_NAME if name != 'table')})."
        ) from None


_UNRECOGNISED = replace(BY_NAME["table"], read=_try_as_table)


def detect(head: bytes, path: Path | None, suffix: str) -> Format:
    """Text tables have no signature, so they take whatever is left."""
    by_content = (row for row in FORMATS if row.recognises(head, path))
    by_extension = (row for row in FORMATS if suffix.lower() in row.extensions)
    return next(by_content, None) or next(by_extension, None) or _UNRECOGNISED
