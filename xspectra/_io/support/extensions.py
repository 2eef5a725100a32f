"""Keeping a file's name true to its content."""

import os
from pathlib import PurePath

from ..._advice import python_only

# By writer: the extensions that promise its format.
_WRITTEN = {
    "to_netcdf": (".nc", ".nc4", ".cdf"),
    "to_zarr": (".zarr",),
    "to_envi": (".hdr", ".sli", ".bsq", ".bil", ".bip", ".img"),
    "to_geotiff": (".tif", ".tiff"),
    "to_csv": (".csv", ".tsv", ".txt"),
    "to_excel": (".xlsx",),
}
_NEVER_WRITTEN = (
    *(".xls", ".xlsm", ".ods", ".parquet", ".json", ".npy", ".mat", ".rdata", ".rda", ".rds"),
    *(".asd", ".nir", ".sed", ".sig", ".spc", ".spa", ".spg", ".sp", ".jdx", ".dx", ".wdf"),
    *(".png", ".jpg", ".jpeg", ".pdf", ".zip", ".gz"),
)


def writer_for(path: str | os.PathLike[str]) -> str | None:
    """Return the name of the method that writes what the extension promises."""
    suffix = PurePath(path).suffix.lower()
    return next((writer for writer, own in _WRITTEN.items() if suffix in own), None)


def check_extension(path: str | os.PathLike[str], writer: str) -> None:
    """Refuse a name that ends in another format's extension."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's path, got {type(path).__name__}.")
    suffix, promised = PurePath(path).suffix, writer_for(path)
    if promised not in (None, writer) or suffix.lower() in _NEVER_WRITTEN:
        other = python_only(f", or use .spec.{promised}" if promised else "")
        raise ValueError(
            f"path ends in {suffix}, which is not what {writer} writes; "
            f"end it in {_WRITTEN[writer][0]}" + other + "."
        )
