"""Attaching a laboratory's table to the spectra of its samples."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import Advice, argument, python_only
from .._checks import warn
from .._io.support.source import unique_names
from .._io.support.tabular.frame import read_frame
from .._model.reading import interpret
from .._space.label_spelling import FILE_LABELS, key_text, listed, rows_for
from .._space.pairing import labels_along
from .._space.per_spectrum import JOIN_KEY
from .labels import unwrapped

# A coordinate of such a name would be taken for a label of the bands or of the samples.
_RESERVED = ("sample", "wavelength", "wavenumber", "band", "band_name", "fwhm", "good_band")


class JoinMethods:
    _obj: xr.DataArray

    def join(
        self, table: Any, on: Hashable | None = None, *, dim: Hashable | None = None
    ) -> xr.DataArray:
        """Attach the columns of a table, such as laboratory values, as sample coordinates.

        Keys match whatever spaces surround them. Where no other sample or row could be meant,
        007, 7 and 7.0 match too, and a file's extension is optional. Samples without a row get
        missing values and one warning; a repeated key is an error.

        Parameters
        ----------
        table : DataFrame, or the path of a CSV file or workbook
            A row per sample. A DataFrame's index counts as its first column, unless it only
            numbers the rows. A column whose name is taken fills the gaps of that coordinate if
            they agree elsewhere, and otherwise gets a suffix and a warning.
        on : str, optional
            The table's key column, by default its first. It is matched to the coordinate of
            that name, else to ``sample``, else to another coordinate of IDs. If several scans
            share a row of a key called "sample", that key is attached as ``sample_id``, and
            ``group="sample"`` then means it.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray
            The same spectra, with a coordinate for each column.

        Examples
        --------
        >>> import pandas as pd, xspectra as xs
        >>> scans = xs.spectra([[1, 2], [3, 4]], coords={"sample": ["007.asd", "012.asd"]})
        >>> scans.spec.join(pd.DataFrame({"id": [12, 7], "clay": [31.5, 18.0]})).clay.values
        array([18. , 31.5])
        """
        array, found = interpret(unwrapped(self._obj), dim)
        frame = _frame(table)
        key = frame.columns[0] if on is None else str(on).strip()
        if key not in frame.columns:
            raise ValueError(
                argument("on", on) + f" is not a column; choose from {list(frame.columns)}."
            )
        keys = _keys(frame[key])
        floats = frame[key].dtype.kind == "f"
        matches = [_match(array, name, keys, floats) for name in _key_coords(array, found.dim, key)]
        match = max(matches, key=lambda one: np.count_nonzero(one.rows >= 0))
        if len(match.lost):
            warn(
                f"{np.count_nonzero(match.rows < 0):,} of {match.rows.size:,} samples have no row "
                f"in the table, and get missing values: {match.name} {listed(match.lost)}. "
                f"The table's column {key!r} holds {listed(keys, 3) or 'nothing'}."
            )
        columns = {
            name: xr.Variable(match.dims, _column(frame[name], match.rows))
            for name in frame.columns
            if not name == key == match.name
        }
        return _with_marked_key(array.assign_coords(_named(array, columns)), frame[key], match)


def _frame(table: Any) -> pd.DataFrame:
    """The table with a plain index, and text for headings."""
    if isinstance(table, str | os.PathLike) or hasattr(table, "read"):
        table = read_frame(table)
    elif isinstance(table, pd.Series):
        table = table.to_frame().reset_index()
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            "table must be a DataFrame, or the path of a CSV file or workbook; got "
            f"{type(table).__name__}."
        )
    index = table.index
    if index.names != [None] or index.dtype.kind not in "iu":
        levels = [level for level, name in enumerate(index.names) if name not in table.columns]
        table = table.reset_index(levels, allow_duplicates=True)
    if not table.shape[1]:
        raise ValueError("table has no columns; it needs a key and the values to attach.")
    return table.set_axis(unique_names(str(name).strip() for name in table.columns), axis=1)


def _keys(column: pd.Series) -> list[str]:
    keys = pd.Series([key_text(value) for value in column.to_numpy()], dtype=object)
    repeated = keys[keys.duplicated() & (keys != "")].unique()
    if len(repeated):
        raise ValueError(
            f"The table's key column {column.name!r} repeats {listed(repeated)}. Keep one row "
            "for each,"
            + python_only(" as with table.groupby(...).mean(),")
            + " or name another column with "
            + argument("on")
            + "."
        )
    return keys.tolist()


def _key_coords(array: xr.DataArray, bands: Hashable, key: str) -> list[str]:
    """List the coordinates that may hold the table's keys, the likeliest first."""
    labels = [name for name, coord in array.coords.items() if bands not in coord.dims]
    # An instrument may record a ``name`` that is not the table's, so the others are tried too.
    ids = [
        str(one.name)
        for dim in array.dims
        for one in ([] if dim == bands else labels_along(array, dim))
        if one.may_identify and not one.is_index
    ]
    names = [name for name in dict.fromkeys([key, "sample", *ids]) if name in labels]
    if not names:
        raise ValueError(
            f"The spectra have no coordinate {key!r} or 'sample' to match the table's keys to. "
            f"Name a column that is among {labels} with "
            + argument("on")
            + python_only(", or label the samples first: spectra.assign_coords(sample=...)")
            + "."
        )
    return names


class _Match(NamedTuple):
    """The table's row for each element of a coordinate, and the labels that have no row."""

    name: str
    dims: tuple[Hashable, ...]
    rows: np.ndarray
    lost: list[str]


def _with_marked_key(array: xr.DataArray, keys: pd.Series, match: _Match) -> xr.DataArray:
    """Mark the key if several spectra share a row, so that they can be known for replicates."""
    rows = match.rows[match.rows >= 0]
    if len(np.unique(rows)) == len(rows):
        return array
    values = _column(keys, match.rows)
    name = str(keys.name)
    own = array.coords.variables.get(name)
    is_attached = own is not None and pd.Index(own.values.ravel()).equals(pd.Index(values.ravel()))
    # A key that was matched to the names of the scans has no coordinate of its own yet.
    if not is_attached and name in FILE_LABELS:
        (name,) = unique_names([f"{name}_id"], set(map(str, array.coords)))
        own = xr.Variable(match.dims, values)
    if own is None or own.dims != match.dims:
        return array
    marked = own.copy(deep=False)
    marked.attrs = own.attrs | {JOIN_KEY: str(keys.name)}
    return array.assign_coords({name: marked})


def _match(array: xr.DataArray, name: str, keys: list[str], floats: bool) -> _Match:
    coord = array[name]
    codes, distinct = pd.factorize(coord.values.ravel(), use_na_sentinel=False)
    same, labels = pd.factorize(np.array([key_text(label) for label in distinct], dtype=object))
    files = name in FILE_LABELS and coord.dtype.kind not in "fiu"
    rows = rows_for(labels.tolist(), keys, files=files, floats=floats)
    # In an image, a missing label is the background.
    lost = [label for label in labels[rows < 0] if label or coord.ndim < 2]
    return _Match(name, coord.dims, rows[same[codes]].reshape(coord.shape), lost)


def _column(column: pd.Series, rows: np.ndarray) -> np.ndarray:
    """Those rows in a NumPy type; row −1 is a missing value."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if not isinstance(column.dtype, np.dtype) or column.dtype == object:
        column = column.astype(object).where(column.notna(), np.nan).infer_objects()
    values = column.to_numpy()
    if values.dtype.kind in "iu" and (rows < 0).any() and (np.abs(values) > 2**53).any():
        values = values.astype(object)  # as floats, barcodes would run together
    taken = pd.api.extensions.take(values, rows.ravel(), allow_fill=True)
    return np.asarray(taken).reshape(rows.shape)


def _named(array: xr.DataArray, columns: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """The columns under names that take nothing from the spectra."""
    taken = {str(name) for name in (*array.coords, *array.dims, array.name or "", *_RESERVED)}
    coords, renamed = {}, {}
    for (name, column), free in zip(columns.items(), unique_names(columns, taken), strict=True):
        own = array.coords.variables.get(name)
        if own is not None and (filled := _filled(own, column)) is not None:
            if filled is not own:
                coords[name] = filled
            continue
        coords[free] = column
        if free != name:
            renamed[name] = free
    if renamed:
        warn(
            f"The names of the table's columns {list(renamed)} are in use, so they are attached "
            f"as {list(renamed.values())}. "
            + Advice("To replace a coordinate, .drop_vars it first.", "Rename them in the table.")
        )
    return coords


def _filled(own: xr.Variable, column: xr.Variable) -> xr.Variable | None:
    """The coordinate with the column's values where it has none; None if they disagree."""
    if own.dims != column.dims:
        return None
    ours, theirs = (pd.Series(one.values.ravel()) for one in (own, column))
    both = ours.notna() & theirs.notna()
    if ours[both].tolist() != theirs[both].tolist():
        return None
    if not (ours.isna() & theirs.notna()).any():
        return own
    merged = ours.astype(object).where(ours.notna(), theirs.astype(object))
    return xr.Variable(own.dims, _column(merged, np.arange(own.size).reshape(own.shape)), own.attrs)
