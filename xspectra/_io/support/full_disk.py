"""Reporting a full disk as one. netCDF says only "HDF error", and GDAL "write failed"."""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your share of the disk is full",
    errno.EFBIG: "the disk is full, or allows no file of this size",
}
_PROBE_BYTES = 2**20


@contextlib.contextmanager
def full_disk_reported(
    target: Path, partial: Path | None = None, expected_bytes: int = 0
) -> Iterator[None]:
    """If the block fails for lack of space, raise an OSError that says so and names `target`.

    `partial` is the file being written. It is probed when a library hides the system's error.
    """
    try:
        yield
    except Exception as error:
        code = error.errno if isinstance(error, OSError) else None
        if code not in _NO_ROOM and partial is not None and _may_hide_its_cause(error):
            code = _probe(partial, expected_bytes)
        if code is None or code not in _NO_ROOM:
            raise
        message = (
            f"{os.strerror(code)}: {_NO_ROOM[code]}. Nothing was replaced; free some space, or "
            "write to another disk"
        )
        raise OSError(code, message, str(target)) from error


def _may_hide_its_cause(error: Exception) -> bool:
    is_gdals = type(error).__module__.startswith("rasterio")
    return is_gdals or isinstance(error, RuntimeError | OSError | SystemError)


def _probe(partial: Path, expected_bytes: int) -> int | None:
    """Return the system's error code if the file cannot grow as far as it must, else None."""
    try:
        with partial.open("ab") as file:
            written = file.tell()
            file.write(os.urandom(_PROBE_BYTES))  # a disk that compresses has room for zeros
        if shutil.disk_usage(partial.parent).free < expected_bytes - written - _PROBE_BYTES:
            return errno.ENOSPC
    except OSError as error:
        return error.errno
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if limit != resource.RLIM_INFINITY and limit < expected_bytes:
            return errno.EFBIG
    return None
