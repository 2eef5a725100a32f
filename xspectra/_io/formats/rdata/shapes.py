"""The shapes in which R users keep spectra."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...support.tabular.body import Table
from ...support.tabular.cells import typed_column
from ...support.tabular.evidence import is_ordered
from ...support.tabular.headings import (
    Bands,
    find_bands,
    is_axis_name,
    is_count,
    is_id_name,
    parse_label,
    stated_units,
)
from .objects import Array, Items

Columns = list[tuple[str, np.ndarray]]

_AXIS_VECTOR = re.compile(r"(wave(length|number)s?|xvalues)([._].*)?|bands|wls|wavs", re.IGNORECASE)


@dataclass
class Candidate:
    """What could be spectra, named as R would write it, and what to say if they are chosen."""

    path: str
    table: Table
    warning: str = ""
    error: str = ""


def candidates(value: Any, path: str, name: str) -> Iterator[Candidate]:
    if isinstance(value, Array) and value.values.ndim == 2 and value.values.size:
        if table := _from_matrix(value, name):
            yield Candidate(path, table)
    elif isinstance(value, Items):
        yield from (_in_frame if value.is_frame else _in_list)(value, path, name)


def _inner(path: str, key: str) -> str:
    return f"{path}${key}".lstrip("$")


def _is_axis(key: str) -> bool:
    return is_axis_name(key) or _AXIS_VECTOR.fullmatch(key) is not None


def _in_frame(frame: Items, path: str, name: str) -> Iterator[Candidate]:
    properties = _properties(frame)
    for key, column in frame.pairs:
        if isinstance(column, Items) and not column.is_frame:
            found = _from_list_column(frame, key, column, _inner(path, key), name)
        else:
            found = candidates(column, _inner(path, key), name)
        for one in found:
            if one.table.values.shape[1] > 1:
                own = [pair for pair in one.table.properties if pair[0] not in dict(properties)]
                one.table.properties = own + properties
                yield one
    if wide := _from_columns(properties, name):
        yield Candidate(path, wide)


def _in_list(items: Items, path: str, name: str) -> Iterator[Candidate]:
    axes = [
        (key, item.values.astype(np.float64))
        for key, item in items.pairs
        if isinstance(item, Array) and item.is_numeric(1) and _is_axis(key)
        if len(item.values) > 1 and np.isfinite(item.values).all() and is_ordered(item.values)
        if not is_count(item.values)
    ]
    for number, (key, item) in enumerate(items.pairs, 1):
        inner = _inner(path, key or str(number))
        found = list(candidates(item, inner, name))
        if turned := _down_the_columns(item, axes, found):
            found = [Candidate(inner, turned)]
        for one in found:
            rows, bands = one.table.values.shape
            axis = _axis_of_length(axes, bands)
            if axis and one.table.positions is None:
                one.table.positions, one.table.units = axis[1], {stated_units(axis[0])}
                one.table.properties += _beside(items, item, rows) if rows != bands else []
                if rows == bands and isinstance(item, Array):
                    one.warning = f"{inner} is square, and its rows were taken for the spectra."
            yield one


def _axis_of_length(axes: Columns, length: int) -> tuple[str, np.ndarray] | None:
    return next((axis for axis in axes if len(axis[1]) == length), None)


def _down_the_columns(item: Any, axes: Columns, found: list[Candidate]) -> Table | None:
    """A matrix or data frame as spectra in columns, if an axis has a position for each row."""
    if isinstance(item, Array) and item.is_numeric(2):
        values, labels = item.values.T, item.names[1]
        if _axis_of_length(axes, values.shape[0]):
            return None
    elif isinstance(item, Items) and item.is_frame and item.pairs and axes:
        columns = [one for _, one in item.pairs if isinstance(one, Array) and one.is_numeric(1)]
        if len(columns) < len(item.pairs) or len({len(one.values) for one in columns}) > 1:
            return None
        values = np.array([one.values for one in columns])
        labels = np.array([key for key, _ in item.pairs])
    else:
        return None
    axis = _axis_of_length(axes, values.shape[1])
    is_placed = any(
        one.table.positions is not None and len(one.table.positions) == values.shape[1]
        for one in found
    )
    if axis is None or is_placed:
        return None
    return Table(np.array(values, np.float64, order="C"), properties=_row_labels(labels))


def _beside(items: Items, spectra: Any, count: int) -> Columns:
    """The vectors and data frames in a list that have a value per spectrum."""
    found = []
    for key, item in items.pairs:
        if isinstance(item, Array) and key and item.values.shape == (count,):
            found.append((key, item.values))
        elif isinstance(item, Items) and item.is_frame and item is not spectra:
            columns = [pair for pair in _properties(item) if len(pair[1]) == count]
            found += [] if _from_columns(columns, key) else columns
    return found


def _from_list_column(
    frame: Items, key: str, column: Items, path: str, name: str
) -> Iterator[Candidate]:
    """A spectrum in each item, with its positions in its names or in another list column."""
    if _is_axis(key) or not column.pairs:
        return
    rows = []
    for _, item in column.pairs:
        if (row := _one_spectrum(item, name)) is None:
            return
        rows.append(row)
    lengths = [row.values.shape[1] for row in rows]
    if stated := _axis_column(frame, key, lengths):
        units = {stated_units(stated[0])}
        rows = [
            replace(row, positions=positions, units=units if any(units) else row.units)
            for row, positions in zip(rows, stated[1], strict=True)
        ]
    first, advice = rows[0], "Resample them to one axis in R."
    if len(set(lengths)) > 1:
        error = f"the spectra in {path} have {min(lengths)} to {max(lengths)} bands. {advice}"
        yield Candidate(path, first, error=error)
        return
    one = Candidate(
        path, Table(np.vstack([row.values for row in rows]), first.positions, first.units)
    )
    if first.positions is not None and len(first.positions) > 1:
        axes = [row.positions for row in rows if row.positions is not None]
        shift = np.abs(np.array(axes) - first.positions).max()
        if not shift <= np.median(np.abs(np.diff(first.positions))) / 2:
            one.error = f"the spectra in {path} have axes up to {shift:g} apart. {advice}"
        elif shift:
            one.warning = f"the axes in {path} are up to {shift:.3g} apart; all got the first."
    yield one


def _one_spectrum(item: Any, name: str) -> Table | None:
    if isinstance(item, Array) and item.is_numeric(1):
        return _with_bands(item.values[None], _all_bands(item.names[0], name))
    found = [one.table for one in candidates(item, "", name)]
    return found[0] if len(found) == 1 and len(found[0].values) == 1 else None


def _axis_column(frame: Items, key: str, lengths: list[int]) -> tuple[str, list[np.ndarray]] | None:
    """The list column of positions that fits; "wavenumbers_rs" goes with "spc_rs"."""
    found = []
    for other, column in frame.pairs:
        if isinstance(column, Items) and _is_axis(other):
            axes = [one for _, one in column.pairs if isinstance(one, Array) and one.is_numeric(1)]
            if [len(one.values) for one in axes] == lengths:
                found.append((other, [one.values.astype(np.float64) for one in axes]))
    found.sort(key=lambda axis: axis[0].partition("_")[2] != key.partition("_")[2])
    return found[0] if found else None


def _row_labels(names: np.ndarray | None) -> Columns:
    if names is None or names.dtype.kind == "f":  # R's compact form of 1, 2, 3, ... holds an NA
        return []
    is_default = names.astype(str).tolist() == [str(row + 1) for row in range(len(names))]
    return [] if is_default else [("sample", names)]


def _properties(frame: Items) -> Columns:
    found = []
    for key, column in frame.pairs:
        if isinstance(column, Items) and column.is_frame:
            inner = [pair for pair in _properties(column) if pair[0] != "sample"]
            found += [] if find_bands([key for key, _ in inner], key) else inner
        elif isinstance(column, Array) and column.values.shape[1:] in ((), (1,)):
            found.append((key, column.values.ravel()))  # scale() leaves a matrix of one column
    return found if "sample" in dict(frame.pairs) else found + _row_labels(frame.row_names)


def _with_bands(values: np.ndarray, bands: Bands | None) -> Table:
    table = Table(np.array(values, np.float64, order="C"))
    if bands is not None and not bands.are_numbered:
        table.positions, table.units = bands.positions, {label.units for label in bands.labels}
    return table


def _from_matrix(matrix: Array, name: str) -> Table | None:
    values, names = matrix.values, matrix.names
    if values.dtype.kind == "U":  # as cbind or as.matrix leaves numbers beside any text
        keys = [""] * values.shape[1] if names[1] is None else names[1].tolist()
        typed = [
            typed_column(np.char.strip(column).tolist(), ".", is_label=is_id_name(key))
            for key, column in zip(keys, values.T, strict=True)
        ]
        if not all(column.dtype.kind in "fi" for column in typed):
            return _from_columns([*zip(keys, typed, strict=True), *_row_labels(names[0])], name)
        values = np.column_stack(typed)
    if values.dtype.kind not in "fi":
        return None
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


def _from_columns(columns: Columns, name: str) -> Table | None:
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
