"""Spectra as a table with a row each: DataFrames, CSV files and workbooks."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr

from ...._model.locating import Located
from ...._model.reading import interpret
from ...._model.units import RAMAN, unit_text
from ...._model.values import is_lazy
from ...support.emptiness import has_values, warn_of_empty
from ...support.extensions import check_extension, writer_for
from ...support.tabular.headings import ROW_NUMBERS
from ...support.tabular.layout import check_dialect
from .output import Part, check_sheet_size, write_sheet, write_text

_VALUES_AT_ONCE = 4_000_000


class TableWriterMethods:
    _obj: xr.DataArray

    def to_dataframe(self, *, dim: Hashable | None = None) -> pd.DataFrame:
        """Return a wide table: a row per spectrum, its coordinates, then a column per band.

        Bands are named like ``"1100 nm"``, so that :func:`spectra` restores the axis and its
        unit. A cube gives a row per pixel, with columns such as ``y`` and ``x``. Lazy values are
        computed. Attributes and band coordinates such as ``fwhm`` have no place in a table.

        Parameters
        ----------
        dim : str, optional
            The spectral dimension, if it is not found by itself.

        Returns
        -------
        pandas.DataFrame
            Indexed by the ``sample`` coordinate, if there is one.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3], [0.1, 0.4]], [1100, 1102], units="nm",
        ...                   coords={"clay": [12.0, 31.5]})
        >>> soil.spec.to_dataframe()
           clay  1100 nm  1102 nm
        0  12.0      0.2      0.3
        1  31.5      0.1      0.4
        """
        spectra, located = _bands_last(self._obj, dim)
        values = np.array(spectra.values).reshape(-1, len(located.axis))
        names = [name.replace(RAMAN, unit_text(RAMAN)) for name in _band_names(located, "")]
        bands = pd.DataFrame(values, columns=names, copy=False)
        frame = pd.concat([pd.DataFrame(_properties(spectra), index=bands.index), bands], axis=1)
        return frame.set_index("sample") if "sample" in frame.columns else frame

    def to_csv(
        self,
        path: str | os.PathLike[str],
        *,
        sep: str = ",",
        decimal: str = ".",
        dim: Hashable | None = None,
    ) -> None:
        """Write the table of :meth:`to_dataframe` as UTF-8 text that :func:`read_table` reads.

        Numbers keep every digit. Text that a spreadsheet would run as a formula gets a leading
        apostrophe, which :func:`read_table` removes. A lazy cube is written piece by piece, and
        a failed write leaves an existing file whole.

        Parameters
        ----------
        path : str or Path
        sep : str, default ","
            The character between cells.
        decimal : {".", ","}, default "."
            The decimal mark.
        dim : str, optional
            The spectral dimension, if it is not found by itself.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm", coords={"sample": ["007"]})
        >>> soil.spec.to_csv("soil.csv")
        >>> xs.read_table("soil.csv").identical(soil)
        True
        """
        check_dialect(sep or "", decimal or "")
        if sep == decimal:
            raise ValueError("sep and decimal are both ','; pass sep=';' with a decimal comma.")
        check_extension(path, "to_csv")
        spectra, located = _bands_last(self._obj, dim)
        bands = [name.replace(".", decimal) for name in _band_names(located, "band_")]
        write_text(path, bands, _parts(spectra), sep, decimal)

    def to_excel(self, path: str | os.PathLike[str], *, dim: Hashable | None = None) -> None:
        """Write the table of :meth:`to_dataframe` as a workbook that :func:`read_table` reads.

        Text stays text: ``007`` keeps its zeros, and ``=A1`` is no formula. Numbers keep every
        digit, missing values are empty cells, and a failed write leaves an existing file whole.
        It needs the ``excel`` extra.

        Parameters
        ----------
        path : str or Path
        dim : str, optional
            The spectral dimension, if it is not found by itself.

        Raises
        ------
        ValueError
            If the table exceeds a sheet's 1,048,576 rows or 16,384 columns.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm", coords={"sample": ["007"]})
        >>> soil.spec.to_excel("soil.xlsx")
        >>> xs.open_spectra("soil.xlsx").identical(soil)
        True
        """
        check_extension(path, "to_excel")
        spectra, located = _bands_last(self._obj, dim)
        columns = len({"sample", *_property_names(spectra)}) + spectra.shape[-1]
        check_sheet_size(math.prod(spectra.shape[:-1]), columns)
        write_sheet(path, _band_names(located, "band_"), _parts(spectra))


def write_frame(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write any table as a workbook, TSV or CSV, by extension. A named index is written too."""
    is_workbook = writer_for(path) == "to_excel"
    check_extension(path, "to_excel" if is_workbook else "to_csv")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [(str(name), _column_values(column)) for name, column in frame.items()]
    parts = [(columns, np.empty((len(frame), 0)))]
    if is_workbook:
        check_sheet_size(*frame.shape)
        write_sheet(path, [], parts)
    else:
        write_text(path, [], parts, "\t" if PurePath(path).suffix.lower() == ".tsv" else ",", ".")


def _column_values(column: pd.Series) -> np.ndarray:
    return column.to_numpy(dtype=None if isinstance(column.dtype, np.dtype) else object)


def _parts(spectra: xr.DataArray) -> Iterator[Part]:
    written, is_empty = 0, is_lazy(spectra.data) and spectra.size > 0
    for piece in _pieces(spectra):
        properties = _properties(piece)
        rows = piece.values.reshape(-1, piece.shape[-1])
        if "sample" not in properties:  # their heading tells a reader which way the table runs
            properties = {ROW_NUMBERS: np.arange(written, written + len(rows))} | properties
        yield list(properties.items()), rows
        written, is_empty = written + len(rows), is_empty and not has_values(rows)
    warn_of_empty([str(spectra.name or "spectra")] if is_empty else [])


def _bands_last(obj: xr.DataArray, dim: Hashable | None) -> tuple[xr.DataArray, Located]:
    """Return the spectra with bands last, and a label on each of several sample dimensions."""
    obj, located = interpret(obj, dim)
    spectra = obj.transpose(..., located.dim)
    stacked = [dim for dim, index in obj.indexes.items() if dim in obj.dims and index.nlevels > 1]
    spectra = spectra.reset_index(stacked)
    unlabelled = [dim for dim in spectra.dims[:-1] if dim not in spectra.coords and obj.ndim > 2]
    return spectra.assign_coords({dim: np.arange(obj.sizes[dim]) for dim in unlabelled}), located


def _band_names(located: Located, unplaced_prefix: str) -> list[str]:
    prefix = unplaced_prefix if located.coord is None else ""
    units = f" {located.axis.units}" if located.axis.units else ""
    digits = (np.format_float_positional(value, trim="-") for value in located.axis.values)
    return [f"{prefix}{text}{units}" for text in digits]


def _property_names(spectra: xr.DataArray) -> list[Hashable]:
    """Return the names of the coordinates that describe the samples."""
    coords = spectra.coords.variables
    return [
        name
        for name in dict.fromkeys(["sample", *spectra.dims[:-1], *coords])
        if name in coords
        and spectra.dims[-1] not in coords[name].dims
        and not {"crs_wkt", "grid_mapping_name", "GeoTransform"} & set(coords[name].attrs)
    ]


def _properties(spectra: xr.DataArray) -> dict[str, np.ndarray]:
    """Return each coordinate that describes the samples, with a value for every spectrum."""
    sizes = {dim: spectra.sizes[dim] for dim in spectra.dims[:-1]}
    coords = spectra.coords.variables
    return {
        str(name): coords[name].to_base_variable().set_dims(sizes).values.reshape(-1)
        for name in _property_names(spectra)
    }


def _pieces(spectra: xr.DataArray, axis: int = 0) -> Iterator[xr.DataArray]:
    """Yield consecutive parts in row order, each small enough to hold in memory."""
    if spectra.size <= _VALUES_AT_ONCE or axis == spectra.ndim - 1:
        yield spectra
        return
    step = max(1, _VALUES_AT_ONCE // math.prod(spectra.shape[axis + 1 :]))
    for start in range(0, spectra.shape[axis], step):
        piece = spectra.isel({spectra.dims[axis]: slice(start, start + step)})
        yield from _pieces(piece, axis + 1)
