"""Eigenvector's DataSet objects, as PLS_Toolbox and Solo save them.

A DataSet calls its rows and its columns "modes". The cells ``label``, ``axisscale`` and ``class``
have the shape (mode, 2, set): each set holds a value per row or column, and then its own name.
The cell ``classlookup`` has the shape (mode, set), and gives the name of each class number.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .contents import as_single_number, as_text, as_texts, is_real_array

_MODES = 2


@dataclass
class DataSetMode:
    """What a DataSet says about its rows, or about its columns.

    Attributes
    ----------
    labels, scale : numpy.ndarray or None
        The first set of labels and the first axis scale.
    scale_name : str
    included : numpy.ndarray or None
        A mask, if the DataSet excludes any row or column.
    others : list of (str, numpy.ndarray)
        The classes, and any further sets of labels and scales, each with its name.
    """

    labels: np.ndarray | None = None
    scale: np.ndarray | None = None
    scale_name: str = ""
    included: np.ndarray | None = None
    others: list[tuple[str, np.ndarray]] = field(default_factory=list)


def is_data_set(fields: dict[str, Any]) -> bool:
    """Return whether these are the fields of a DataSet that holds a matrix."""
    has_cells = {"axisscale", "label"} <= fields.keys()
    return has_cells and is_real_array(fields.get("data")) and fields["data"].ndim <= _MODES


def read_data_set(fields: dict[str, Any]) -> tuple[np.ndarray, list[DataSetMode]]:
    """Return a DataSet's matrix, and what it says about its rows and its columns."""
    data = fields["data"]
    if data.ndim == 1:
        # Loading dropped the dimension of length 1, but the cells still show which one it was.
        about_rows = (_item(fields, key, 0) for key in ("include", "includ", "label", "axisscale"))
        is_column = any(is_real_array(item) or as_texts(item) is not None for item in about_rows)
        data = data[:, np.newaxis] if is_column else data[np.newaxis]
    return data, [_read_mode(fields, mode, size) for mode, size in enumerate(data.shape)]


def _read_mode(fields: dict[str, Any], mode: int, size: int) -> DataSetMode:
    result = DataSetMode(included=_included(fields, mode, size))
    for number, name, labels in _sets(fields, "label", mode, size):
        if number == 0:
            result.labels = labels
        else:
            result.others.append((name or "label", labels))
    for number, name, scale in _sets(fields, "axisscale", mode, size):
        if number == 0:
            result.scale, result.scale_name = scale, name
        else:
            result.others.append((name or "axisscale", scale))
    for number, name, codes in _sets(fields, "class", mode, size):
        name = name or "class"
        class_names = _class_names(codes, _item(fields, "classlookup", mode + _MODES * number))
        if class_names is None:
            result.others.append((name, codes))
        else:
            result.others += [(name, class_names), (f"{name}_code", codes)]
    return result


def _item(fields: dict[str, Any], key: str, position: int) -> Any:
    """Return one item of a cell, counted column by column, or None if there is none."""
    cell = fields.get(key)
    return cell[position] if isinstance(cell, list) and position < len(cell) else None


def _sets(
    fields: dict[str, Any], key: str, mode: int, size: int
) -> Iterator[tuple[int, str, np.ndarray]]:
    """Yield the number, name and values of each set that has a value per row or column."""
    cell = fields.get(key)
    positions = range(mode, len(cell) if isinstance(cell, list) else 0, 2 * _MODES)
    for number, position in enumerate(positions):
        item = _item(fields, key, position)
        if is_real_array(item):
            values = item
        elif as_single_number(item) is not None:
            values = np.ravel(item)
        else:
            values = as_texts([item] if isinstance(item, str) else item)
        if values is not None and values.shape == (size,):
            yield number, as_text(_item(fields, key, position + _MODES)), values


def _class_names(codes: np.ndarray, lookup: Any) -> np.ndarray | None:
    """Look up each class number in a cell whose two columns hold numbers and names."""
    if not isinstance(lookup, list) or not lookup:
        return None
    half = len(lookup) // 2
    pairs = zip(lookup[:half], lookup[half:], strict=False)
    names = {as_single_number(code): as_text(name) for code, name in pairs}
    return np.array([names.get(code) or str(code).removesuffix(".0") for code in codes.tolist()])


def _included(fields: dict[str, Any], mode: int, size: int) -> np.ndarray | None:
    """Turn the one-based list of included rows or columns into a mask, or None if all are."""
    numbers = _item(fields, "include" if "include" in fields else "includ", mode)
    if not is_real_array(numbers) and as_single_number(numbers) is None:
        return None
    mask = np.isin(np.arange(1, size + 1), numbers)
    return None if mask.all() else mask
