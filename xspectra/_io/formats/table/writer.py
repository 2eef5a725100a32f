"""Spectra as a table with a row each: DataFrames and CSV files."""

import math
import os
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .... import _checks
from ...._model.locating import Located, find_axis
from ...support.atomic import replacing
from ...support.tabular.cells import guarded
from ...support.tabular.spectra import checked_separator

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
        located = find_axis(self._obj, dim)
        spectra = _bands_last(self._obj, located)
        values = np.array(spectra.values).reshape(-1, len(located.axis))
        bands = pd.DataFrame(values, columns=_band_names(located, ""), copy=False)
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
        if checked_separator(sep) == _checks.choice("decimal", decimal, ".", ","):
            raise ValueError("sep and decimal are both ','; pass sep=';' with a decimal comma.")
        located = find_axis(self._obj, dim)
        spectra = _bands_last(self._obj, located)
        bands = [name.replace(".", decimal) for name in _band_names(located, "band_")]
        headings = [_quoted(name) if sep in name else name for name in bands]
        with replacing(path) as temporary, open(temporary, "w", encoding="utf-8") as file:
            written = 0
            for piece in _pieces(spectra):
                properties = _properties(piece)
                rows = piece.values.reshape(-1, len(bands))
                if "sample" not in properties:  # unnamed row numbers, as pandas and R write them
                    properties = {"": np.arange(written, written + len(rows))} | properties
                if file.tell() == 0:
                    file.write(sep.join([*map(_quoted, properties), *headings]) + "\n")
                columns = [_cells(column, decimal) for column in properties.values()]
                for row, *cells in zip(rows, *columns, strict=True):
                    file.write(sep.join([*cells, _numbers(row, sep, decimal)]) + "\n")
                written += len(rows)


def _bands_last(obj: xr.DataArray, located: Located) -> xr.DataArray:
    """The spectra with bands last, and a label on each of several sample dimensions."""
    if obj.dtype.kind not in "fiub":
        raise TypeError(f"Spectra must be real numbers, got the type {obj.dtype}.")
    spectra = obj.transpose(..., located.dim)
    stacked = [dim for dim, index in obj.indexes.items() if dim in obj.dims and index.nlevels > 1]
    spectra = spectra.reset_index(stacked)
    unlabelled = [dim for dim in spectra.dims[:-1] if dim not in spectra.coords and obj.ndim > 2]
    return spectra.assign_coords({dim: np.arange(obj.sizes[dim]) for dim in unlabelled})


def _band_names(located: Located, unplaced_prefix: str) -> list[str]:
    prefix = unplaced_prefix if located.coord is None else ""
    units = f" {located.axis.units}" if located.axis.units else ""
    digits = (np.format_float_positional(value, trim="-") for value in located.axis.values)
    return [f"{prefix}{text}{units}" for text in digits]


def _properties(spectra: xr.DataArray) -> dict[str, np.ndarray]:
    """Each coordinate that describes the samples, with a value per spectrum."""
    sizes = {dim: spectra.sizes[dim] for dim in spectra.dims[:-1]}
    found = {}
    for name in dict.fromkeys(["sample", *sizes, *spectra.coords]):
        coord = spectra.coords.variables.get(name)
        if coord is None or spectra.dims[-1] in coord.dims:
            continue
        if not {"crs_wkt", "grid_mapping_name", "GeoTransform"} & set(coord.attrs):
            found[str(name)] = coord.to_base_variable().set_dims(sizes).values.reshape(-1)
    return found


def _pieces(spectra: xr.DataArray, axis: int = 0) -> Iterator[xr.DataArray]:
    """Consecutive parts in row order, each small enough to hold in memory."""
    if spectra.size <= _VALUES_AT_ONCE or axis == spectra.ndim - 1:
        yield spectra
        return
    step = max(1, _VALUES_AT_ONCE // math.prod(spectra.shape[axis + 1 :]))
    for start in range(0, spectra.shape[axis], step):
        piece = spectra.isel({spectra.dims[axis]: slice(start, start + step)})
        yield from _pieces(piece, axis + 1)


def _numbers(values: np.ndarray, sep: str, decimal: str) -> str:
    if values.dtype.kind == "b":
        values = values.astype(np.int8)
    # Python's repr is quicker, but would give a float32 the 17 digits of a float64.
    is_short = values.dtype.kind == "f" and values.dtype.itemsize < 8
    text = sep.join(map(str, values) if is_short else map(repr, values.tolist()))
    return text.replace("nan", "NaN").replace("inf", "Inf").replace(".", decimal)


def _cells(column: np.ndarray, decimal: str) -> list[str]:
    if column.dtype.kind in "fiu":
        return _numbers(column, "\n", decimal).splitlines()
    if column.dtype.kind == "b":
        return ["TRUE" if flag else "FALSE" for flag in column]
    if column.dtype.kind == "M":
        times = pd.DatetimeIndex(column).astype(str)
        return ["NaN" if pd.isna(time) else _quoted(time) for time in times]
    return [_quoted(_as_text(item)) for item in column]


def _as_text(item: Any) -> str:
    if isinstance(item, bytes):
        return item.decode("utf-8", "replace")
    return "" if pd.isna(item) is True else str(item)


def _quoted(text: str) -> str:
    return '"' + guarded(text).replace('"', '""') + '"'
