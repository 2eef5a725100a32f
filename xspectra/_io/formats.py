"""The table of formats. A new reader joins with one row."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any

import xarray as xr

from .asd import is_asd, read_asd
from .envi.files import header_of, is_header
from .envi.reader import open_envi
from .errors import FormatError
from .nasa import is_emit, is_pace, open_emit, open_pace
from .netcdf import is_netcdf, open_netcdf
from .nircal import is_nircal, read_nircal
from .rdata import is_rdata, read_rdata
from .table import is_xlsx, read_table
from .zarr_store import is_zarr, open_zarr

HEAD_BYTES = 8192
TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")


@dataclass(frozen=True)
class Format:
    name: str
    read: Callable[..., xr.DataArray]
    # Takes the first bytes, and the path unless the source is a file object.
    recognises: Callable[[bytes, Path | None], object]
    extensions: tuple[str, ...] = ()


def _is_envi(head: bytes, path: Path | None) -> bool:
    # A data file has no signature, and may start like any other format by chance.
    return is_header(head) or (path is not None and header_of(path) is not None)


# The first row that recognises the content wins, then the first that has the extension.
FORMATS = (
    Format("zarr", open_zarr, lambda head, path: path and is_zarr(path), (".zarr",)),
    Format("emit", open_emit, lambda head, path: path and is_netcdf(head) and is_emit(path)),
    Format("pace", open_pace, lambda head, path: path and is_netcdf(head) and is_pace(path)),
    Format("netcdf", open_netcdf, lambda head, path: is_netcdf(head), (".nc", ".nc4", ".cdf")),
    Format("envi", open_envi, _is_envi, (".hdr", ".sli", ".bsq", ".bil", ".bip", ".img")),
    Format("nircal", read_nircal, lambda head, path: is_nircal(head), (".nir",)),
    Format("asd", read_asd, lambda head, path: is_asd(head), (".asd",)),
    Format("rdata", read_rdata, lambda head, path: is_rdata(head), (".rdata", ".rda", ".rds")),
    Format("table", read_table, lambda head, path: is_xlsx(head), TABLE_EXTENSIONS),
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
