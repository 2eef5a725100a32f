"""`read_rdata`: from a file to R's objects, and the spectra among them."""

from __future__ import annotations

import bz2
import contextlib
import lzma
import re
import warnings
import zlib
from typing import Any

import numpy as np
import xarray as xr

from ...._advice import option
from ...._checks import warn
from ...._extras import require
from ...._model.units import checked_units
from ...support.errors import FormatError
from ...support.source import Source, read_bytes
from ...support.tabular.table import table_spectra
from .objects import converted
from .shapes import SpectraCandidate, candidates

_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_SINGLE_OBJECT = re.compile(rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ\0": lzma.LZMADecompressor,
}


def is_rdata(head: bytes) -> bool:
    """Whether a file that starts with these bytes is R data, compressed or not."""
    start = _uncompressed_start(head)
    # bzip2 gives nothing until it has a whole block, and no other format here uses it.
    is_bzip2 = not start and head[:3] == b"BZh" and head[4:10] == b"1AY&SY"
    return is_bzip2 or bool(_WORKSPACE.match(start) or _SINGLE_OBJECT.match(start))


def _uncompressed_start(raw: bytes) -> bytes:
    for magic, decompressor in _DECOMPRESSORS.items():
        if raw.startswith(magic):
            with contextlib.suppress(zlib.error, OSError, lzma.LZMAError):
                return decompressor().decompress(raw, 32)
    return raw[:32]


def read_rdata(
    source: Source, *, variable: str | None = None, units: str | None = None
) -> xr.DataArray:
    """Read spectra from an R workspace (.RData, .rda) or a saved R object (.rds).

    It reads a matrix with a spectrum per row, also of text; a data frame with a matrix column (as
    prospectr's ``NIRsoil``), a list column, a column per band, or a row for each sample and band;
    and a list with a vector of positions beside the spectra. It needs the ``rdata`` extra, not R.

    Parameters
    ----------
    source : path or binary file object
    variable : str, optional
        Which spectra, where the file has several: an object's name, a matrix column's name, or
        both as in ``"NIRsoil$spc"``.
    units : {"nm", "um", "angstrom", "cm-1"}, optional
        Unit of the band positions, where the column names do not state it.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)`` or ``(sample, wavenumber)``. A data frame's other columns are
        coordinates, as are the vectors and tables beside the spectra that have a row for each.
        Row names other than 1, 2, 3, ... label the samples.

    Raises
    ------
    FormatError
        If the file is damaged, or holds no spectra or several sets of them.

    Examples
    --------
    >>> import pandas as pd
    >>> import rdata
    >>> import xspectra as xs
    >>> frame = pd.DataFrame({"clay": [12.0, 31.5], "X1100": [0.2, 0.3], "X1102": [0.25, 0.4]})
    >>> rdata.write_rds("soil.rds", frame)
    >>> soil = xs.read_rdata("soil.rds", units="nm")
    >>> soil.wavelength.values.tolist(), soil.clay.values.tolist()
    ([1100.0, 1102.0], [12.0, 31.5])
    """
    units = None if units is None else checked_units(units)
    raw, name = read_bytes(source)
    with np.errstate(all="ignore"):
        chosen = _chosen(list(candidates(_load(raw, name), "", name)), variable, name)
    if chosen.error:
        raise FormatError(f"{name}: {chosen.error}")
    for warning in chosen.warnings:
        warn(f"{name}: " + warning)
    table = chosen.table
    for key, column in table.properties:
        if column.shape != table.values.shape[:1]:
            raise FormatError(
                f"{name} is damaged: {key!r} has {len(column)} values "
                f"for {len(table.values)} spectra."
            )
    return table_spectra(table, name, units)


def _chosen(found: list[SpectraCandidate], variable: str | None, name: str) -> SpectraCandidate:
    if not found:
        raise FormatError(f"{name} holds no numeric matrix, and no data frame with bands.")
    if variable is None:
        chosen = [one for one in found if one.table.positions is not None]
        chosen = chosen or [one for one in found if one.is_likely]
        chosen = chosen or found
    else:
        chosen = [one for one in found if one.path == variable]
        chosen = chosen or [one for one in found if f"${variable}$" in f"${one.path}$"]
    paths = [one.path for one in chosen or found]
    if not chosen:
        raise ValueError(option("variable", variable) + f" is not in {name}; choose from {paths}.")
    if len(chosen) > 1:
        raise FormatError(
            f"{name} holds several sets of spectra, {paths}; choose with "
            + option("variable")
            + "."
        )
    return chosen[0]


def _load(raw: bytes, name: str) -> Any:
    if not is_rdata(raw):
        raise FormatError(f"{name} is cut short or is not R data: it starts with {raw[:6]!r}.")
    rdata = require("rdata", "rdata")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the file's extension, which it cannot see
            parsed = rdata.parser.parse_data(raw)
            return converted(parsed.object, parsed.extra.encoding or "utf-8")
    except Exception as error:  # the package raises whatever its parser runs into
        raise FormatError(f"{name} is cut short, damaged or unsupported: {error!r}.") from error
