"""R's .RData and .rds files, through the rdata package."""

import bz2
import contextlib
import lzma
import re
import warnings
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._extras import require
from ..._model.units import checked_units
from ..support.errors import FormatError
from ..support.format import Format
from ..support.source import Source, read_bytes
from ..support.tabular.body import Table
from ..support.tabular.headings import Bands, find_bands, is_axis_name, parse_label, stated_units
from ..support.tabular.spectra import table_spectra

_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_SINGLE_OBJECT = re.compile(rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ\0": lzma.LZMADecompressor,
}


@dataclass
class _Frame:
    """An R data frame. Unlike pandas', its columns may be matrices."""

    columns: Mapping[str, Any]
    row_names: Any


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

    It reads a matrix with a spectrum per row, a data frame with a matrix column (as prospectr's
    ``NIRsoil``), or a data frame with a column per band. It needs the ``rdata`` extra, not R.

    Parameters
    ----------
    source : path or binary file object
    variable : str, optional
        Which spectra, where the file has several: an object's name, a matrix column's name, or
        both as in ``"NIRsoil$spc"``.
    units : {"nm", "um", "cm-1"}, optional
        Unit of the band positions, where the column names do not state it.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)`` or ``(sample, wavenumber)``. A data frame's other columns are
        coordinates, and row names other than 1, 2, 3, ... label the samples.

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
    found = dict(_candidates(_load(raw, name), "", name))
    if not found:
        raise FormatError(f"{name} holds no numeric matrix, and no data frame with bands.")
    if variable is None:
        chosen = [path for path, table in found.items() if table.positions is not None] or [*found]
    else:
        chosen = [path for path in found if path == variable]
        chosen = chosen or [path for path in found if f"${variable}$" in f"${path}$"]
    if not chosen:
        raise ValueError(f"variable={variable!r} is not in {name}; choose from {list(found)}.")
    if len(chosen) > 1:
        raise FormatError(f"{name} holds several sets of spectra, {chosen}; choose with variable=.")
    table = found[chosen[0]]
    for key, column in table.properties:
        if column.shape != table.values.shape[:1]:
            raise FormatError(
                f"{name} is damaged: {key!r} has {len(column)} values "
                f"for {len(table.values)} spectra."
            )
    return table_spectra(table, name, units)


def _load(raw: bytes, name: str) -> Any:
    if not is_rdata(raw):
        raise FormatError(f"{name} is cut short or is not R data: it starts with {raw[:6]!r}.")
    rdata = require("rdata", "rdata")
    classes = {
        "data.frame": lambda columns, attrs: _Frame(columns, attrs.get("row.names")),
        "factor": _factor,
        "Date": lambda days, attrs: _times(days, 86_400),
        "POSIXct": lambda seconds, attrs: _times(seconds, 1),
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes that only wrap a vector, such as AsIs
            parsed = rdata.parser.parse_data(raw)
            encoding = parsed.extra.encoding or "utf-8"
            return rdata.conversion.convert(parsed, classes, default_encoding=encoding)
    except Exception as error:  # the package raises whatever its parser runs into
        raise FormatError(f"{name} is cut short, damaged or unsupported: {error!r}.") from error


def _factor(codes: Any, attrs: Mapping[str, Any]) -> np.ndarray:
    codes = np.ma.filled(getattr(codes, "values", codes), 0)
    return _plain(np.array(["", *attrs["levels"]]))[np.nan_to_num(codes).astype(int)]


def _times(counts: Any, seconds_each: int) -> np.ndarray:
    seconds = _plain(counts) * float(seconds_each)
    micro = np.where(np.abs(seconds) < 9e9, np.round(seconds * 1e6), np.nan)
    return micro.astype("M8[us]").astype("M8[ns]")


def _plain(vector: Any) -> np.ndarray:
    """An R vector in a type that netCDF stores: NA becomes NaN, or empty text."""
    if np.ma.is_masked(vector):
        return vector.astype(np.float64).filled(np.nan)
    values = np.asarray(vector)
    if values.dtype.kind == "f":
        return np.where(np.isnan(values), np.nan, values)  # R's NA is a signalling NaN
    if values.dtype.kind in "OS":
        texts = [
            item.decode("cp1252", "replace") if isinstance(item, bytes) else item for item in values
        ]
        return np.array(["" if text is None else str(text) for text in texts], dtype=str)
    return values


def _is_matrix(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray | xr.DataArray)
    return is_array and value.ndim == 2 and value.dtype.kind in "fi" and value.size > 0


def _is_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray | xr.DataArray) and value.ndim == 1


def _candidates(value: Any, path: str, name: str) -> Iterator[tuple[str, Table]]:
    """Everything that could be spectra, with its name as R would write it."""
    if _is_matrix(value):
        yield path, _from_matrix(value, name)
    elif isinstance(value, _Frame) and isinstance(value.columns, Mapping):
        properties = _properties(value)
        for key, column in value.columns.items():
            for inner, table in _candidates(column, f"{path}${key}".lstrip("$"), name):
                if table.values.shape[1] > 1:
                    labels = dict(table.properties) | dict(properties)
                    table.properties = list(labels.items())
                    yield inner, table
        if wide := _from_columns(properties, name):
            yield path, wide
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _candidates(item, f"{path}${key}".lstrip("$"), name)


def _row_labels(names: Any) -> list[tuple[str, np.ndarray]]:
    if names is None or np.ma.is_masked(names):  # R's compact form of 1, 2, 3, ...
        return []
    labels = _plain(names)
    is_default = labels.astype(str).tolist() == [str(row + 1) for row in range(len(labels))]
    return [] if is_default else [("sample", labels)]


def _properties(frame: _Frame) -> list[tuple[str, np.ndarray]]:
    found = []
    for key, column in frame.columns.items():
        if isinstance(column, _Frame) and isinstance(column.columns, Mapping):
            inner = [pair for pair in _properties(column) if pair[0] != "sample"]
            found += [] if find_bands([key for key, _ in inner], key) else inner
        elif _is_vector(column):
            found.append((str(key), _plain(column)))
        elif _is_matrix(column) and column.shape[1] == 1:  # as scale() leaves it
            found.append((str(key), _plain(column)[:, 0]))
    return found if "sample" in frame.columns else found + _row_labels(frame.row_names)


def _with_bands(values: np.ndarray, bands: Bands | None) -> Table:
    table = Table(np.ascontiguousarray(values, dtype=np.float64))
    if bands is not None and not bands.are_numbered:
        table.positions, table.units = bands.positions, {label.units for label in bands.labels}
    return table


def _from_matrix(matrix: Any, name: str) -> Table:
    values = _plain(matrix)
    names = [None, None]
    if isinstance(matrix, xr.DataArray):
        names = [matrix.coords[dim].values if dim in matrix.coords else None for dim in matrix.dims]
    across, down = (_all_bands(labels, name) for labels in names[::-1])
    is_placed = [bands is not None and not bands.are_numbered for bands in (across, down)]
    # Row names such as 1100, 1102 above named columns: the spectra run down the columns.
    if down and is_placed == [False, True] and down.is_bare and names[1] is not None:
        steps = np.diff(down.positions)
        if (
            len(steps) > 1
            and np.allclose(steps, steps[0], rtol=0.5)
            and down.positions.min() >= 100
        ):
            values, names, across = values.T, names[::-1], down
    if across is None and names[1] is not None:  # properties bound to the spectra with cbind
        columns = [(str(key), column) for key, column in zip(names[1], values.T, strict=True)]
        if wide := _from_columns(columns + _row_labels(names[0]), name):
            return wide
    table = _with_bands(values, across)
    table.properties = _row_labels(names[0])
    return table


def _all_bands(labels: Any, name: str) -> Bands | None:
    if labels is None or not all(parse_label(str(label)) for label in labels):
        return None
    bands = find_bands([str(label) for label in labels], name)
    return bands if bands and len(bands.columns) == len(labels) else None


def _from_columns(columns: list[tuple[str, np.ndarray]], name: str) -> Table | None:
    """Spectra from named vectors: one per band, or the wavelengths and then one per sample."""
    if len({len(column) for _, column in columns}) != 1 or not len(columns[0][1]):
        return None
    numeric = [key if column.dtype.kind in "fi" else "" for key, column in columns]
    if is_axis_name(numeric[0]) and all(numeric) and len(columns) > 1:
        positions = columns[0][1].astype(np.float64)
        if len(np.unique(positions[np.isfinite(positions)])) == len(positions):
            values = np.array([column for _, column in columns[1:]], dtype=np.float64)
            labels = [("sample", np.array(numeric[1:]))]
            return Table(values, positions, {stated_units(numeric[0])}, labels)
    bands = find_bands(numeric, name)
    if bands is None or (not bands.is_bare and not bands.has_units and len(bands.columns) < 5):
        return None
    table = _with_bands(np.column_stack([columns[at][1] for at in bands.columns]), bands)
    members = set(bands.columns)
    table.properties = [pair for at, pair in enumerate(columns) if at not in members]
    return table


FORMAT = Format("rdata", read_rdata, lambda head, path: is_rdata(head), (".rdata", ".rda", ".rds"))
