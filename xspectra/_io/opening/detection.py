"""The table of formats, finding a file's row in it, and refusing a file that has none."""

import os
import re
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any

import xarray as xr

from ..._advice import option
from ..formats import (
    asd,
    envi,
    foss,
    geotiff,
    jcamp,
    matlab,
    nasa,
    netcdf,
    nircal,
    omnic,
    opus,
    perkinelmer,
    rdata,
    sed,
    sig,
    spc,
    table,
    wdf,
    zarr,
)
from ..support.errors import FormatError
from ..support.format import Format
from ..support.signatures import foreign_format, is_binary
from ..support.text import decode_head

HEAD_BYTES = 8192

# The first row that recognises the content wins, then the first that has the extension.
_SIGNED = (
    zarr.FORMAT,
    nasa.EMIT,
    nasa.PACE,
    netcdf.FORMAT,
    geotiff.FORMAT,
    envi.FORMAT,
    opus.FORMAT,
    omnic.FORMAT,
    perkinelmer.FORMAT,
    wdf.FORMAT,
    nircal.FORMAT,
    asd.FORMAT,
    rdata.FORMAT,
)
# These go by weaker signs, so a foreign format's signature outranks them.
_UNSIGNED = (matlab.FORMAT, spc.FORMAT, foss.FORMAT, sig.FORMAT, sed.FORMAT, jcamp.FORMAT)
FORMATS = (*_SIGNED, *_UNSIGNED, table.FORMAT)
BY_NAME = {row.name: row for row in FORMATS}

# Their makers write text tables under the same extensions.
_ALSO_TEXT = (".sp", ".mat", ".cal", ".spa", ".wdf")
_OTHERS = f"in no other format that xspectra reads ({', '.join(list(BY_NAME)[:-1])})"
_SPREADSHEETS = (".xlsx", ".xlsm", ".xls")
# Text of a larger size must show rows of numbers before it is read.
_UNSEEN_BYTES = 2**26
_CELL = re.compile(r'[^\s,;|"]+')
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|nan?", re.IGNORECASE)


class UnknownFormatError(FormatError):
    """No reader takes the file.

    `is_table` is True if its name promises a table, which a folder of spectra may pass over.
    """

    is_table = False


def detect(head: bytes, path: Path | None, suffix: str, name: str) -> Format:
    """Return the format of the file `name` from its first bytes, or raise UnknownFormatError.

    Text tables have no signature, so they take the text that no other format claims.
    """
    suffix = suffix.lower()
    if found := next((row for row in _SIGNED if row.recognises(head, path)), None):
        return found
    named = next((row for row in FORMATS if suffix in row.extensions), None)
    if foreign := foreign_format(head, suffix):
        is_workbook = suffix in _SPREADSHEETS or table.FORMAT.recognises(head, path)
        if is_workbook and re.search("ZIP|OLE", foreign):
            return table.FORMAT
        if named is rdata.FORMAT and "compressed" in foreign:
            return named
        raise _unknown(f"{name} is " + foreign, named is table.FORMAT or suffix == ".ods")
    if found := next((row for row in _UNSIGNED if row.recognises(head, path)), None):
        return found
    binary = is_binary(head)
    if named not in (None, table.FORMAT) and (binary or suffix not in _ALSO_TEXT):
        return named  # whose reader says what is wrong with it
    if binary:
        cause = f"holds binary data, and is {_OTHERS}. A raw cube needs its ENVI header beside it"
        raise _unknown(f"{name} {cause}", named is table.FORMAT)
    if path is not None and suffix not in (".csv", ".tsv") and _is_long_prose(path):
        cause = f"is large, shows no rows of numbers, and is {_OTHERS}. If it is a table, pass "
        raise _unknown(f"{name} {cause}" + option("format", "table"), False)
    return table.FORMAT if named is table.FORMAT else _UNRECOGNISED


def _unknown(sentence: str, is_table: bool) -> UnknownFormatError:
    error = UnknownFormatError(sentence + ".")
    error.is_table = is_table
    return error


@wraps(table.FORMAT.read)
def _try_as_table(source: Any, **options: Any) -> xr.DataArray:
    try:
        return table.FORMAT.read(source, **options)
    except FormatError as error:
        raise type(error)(str(error) + f" It was tried as a table, being {_OTHERS}.") from None


_UNRECOGNISED = replace(table.FORMAT, read=_try_as_table)


def _is_long_prose(path: Path) -> bool:
    """Return whether a large file shows few numbers, judged at three places in it."""
    if not path.is_file() or (size := os.path.getsize(path)) <= _UNSEEN_BYTES:
        return False
    with path.open("rb") as file:
        for quarter in (1, 2, 3):
            file.seek(size // 16 * 4 * quarter)
            cells = _CELL.findall(decode_head(file.read(2**16)))
            if 2 * sum(_NUMBER.fullmatch(cell) is not None for cell in cells) > len(cells) > 100:
                return False
    return True
