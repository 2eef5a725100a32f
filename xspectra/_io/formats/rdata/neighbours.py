"""The laboratory values that lie beside the spectra in an R list, workspace or data frame."""

from typing import Any

import numpy as np
import pandas as pd

from ...support.tabular.headings import is_id_name
from ...support.tabular.table import NamedColumns, Table
from .columns import all_bands, frame_columns, row_labels
from .objects import Array, Items

FEWEST_BANDS = 20  # a matrix without positions needs so many columns to pass for spectra


def property_columns(key: str, item: Any) -> NamedColumns:
    """Return a vector, a data frame or a narrow matrix as named columns, with any row names."""
    if isinstance(item, Items):
        return frame_columns(item) if item.is_frame else []
    if not isinstance(item, Array) or not key or item.values.ndim > 2:
        return []
    if item.values.ndim == 1:
        return [(key, item.values), *row_labels(item.names[0])]
    width, names = item.values.shape[1], item.names[1]
    bands = all_bands(names)
    if width >= FEWEST_BANDS or (bands is not None and not bands.are_numbered):
        return []
    keys = [f"{key}_{at + 1}" for at in range(width)] if names is None else names.tolist()
    return [*zip(keys, item.values.T, strict=True), *row_labels(item.names[0])]


def attach(table: Table, columns: NamedColumns) -> bool:
    """Add a neighbour's columns to the spectra's properties, and return whether they fit.

    Rows are paired by label if both sides have the same labels, and by order if one has none.
    """
    own = dict(table.properties).get("sample")
    theirs = dict(columns).get("sample")
    rows = None
    if own is not None:
        keys = [column for key, column in columns if is_id_name(key) or column.dtype.kind == "U"]
        rows = next((found for key in keys if (found := _rows_for(own, key)) is not None), None)
        columns = [(key, column) for key, column in columns if key != "sample"]
    if rows is None:
        are_both_labelled = own is not None and theirs is not None
        if are_both_labelled or any(len(column) != len(table.values) for _, column in columns):
            return False
        rows = np.arange(len(table.values))
    known = dict(table.properties)
    for key, column in columns:
        if key not in known or not np.array_equal(known[key], column[rows]):
            table.properties.append((key, column[rows]))
    return True


def _rows_for(labels: np.ndarray, keys: np.ndarray) -> np.ndarray | None:
    """Return the row of each label among the keys, if every label has exactly one."""
    if np.array_equal(labels.astype(str), keys.astype(str)):
        return np.arange(len(labels))
    index = pd.Index(keys.astype(str))
    rows = index.get_indexer(pd.Index(labels.astype(str))) if index.is_unique else np.array([-1])
    return rows if (rows >= 0).all() else None
