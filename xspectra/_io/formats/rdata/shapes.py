"""Searching R's objects for the shapes in which users keep spectra."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...._advice import Advice
from ...._model.band_names import is_count, may_name_axis, units_in_name
from ...support.tabular.evidence import is_ordered
from ...support.tabular.table import NamedColumns, Table
from .columns import (
    all_bands,
    frame_columns,
    from_columns,
    from_long_columns,
    from_matrix,
    row_labels,
    with_bands,
)
from .neighbours import FEWEST_BANDS, attach, property_columns
from .objects import Array, Items


@dataclass
class SpectraCandidate:
    """What could be spectra, named as R would write it, and what to say if they are chosen."""

    path: str
    table: Table
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    @property
    def is_likely(self) -> bool:
        """Whether it has band positions, or too many columns to be laboratory values."""
        return self.table.positions is not None or self.table.values.shape[1] >= FEWEST_BANDS


def candidates(value: Any, path: str, name: str) -> Iterator[SpectraCandidate]:
    """Yield all that could be spectra in an R object, however deeply it is nested."""
    if isinstance(value, Array) and value.values.ndim == 2 and value.values.size:
        if table := from_matrix(value, name):
            yield SpectraCandidate(path, table)
    elif isinstance(value, Items):
        yield from (_in_frame if value.is_frame else _in_list)(value, path, name)


def _inner(path: str, key: str) -> str:
    return f"{path}${key}".lstrip("$")


def _in_frame(frame: Items, path: str, name: str) -> Iterator[SpectraCandidate]:
    """Search a data frame's matrix and list columns, and then the frame as a whole."""
    properties = frame_columns(frame)
    matrices = {
        key: [pair for pair in property_columns(key, column) if pair[0] != "sample"]
        for key, column in frame.pairs
        if isinstance(column, Array) and column.values.ndim == 2 and column.values.shape[1] > 1
    }
    for key, column in frame.pairs:
        if isinstance(column, Items) and not column.is_frame:
            found = _from_list_column(frame, key, column, _inner(path, key), name)
        else:
            found = candidates(column, _inner(path, key), name)
        for one in found:
            if one.table.values.shape[1] > 1:
                own = [pair for pair in one.table.properties if pair[0] not in dict(properties)]
                narrow = [pair for other in matrices if other != key for pair in matrices[other]]
                one.table.properties = own + properties + narrow
                yield one
    if long := from_long_columns(properties, name):
        yield from (SpectraCandidate(_inner(path, key), table) for key, table in long.items())
    elif wide := from_columns(properties, name):
        yield SpectraCandidate(path, wide)


def _in_list(items: Items, path: str, name: str) -> Iterator[SpectraCandidate]:
    """Search a list's items, and give each set of spectra the axis and properties beside it."""
    axes = [
        (key, item.values.astype(np.float64)) for key, item in items.pairs if _is_axis(key, item)
    ]
    by_item = []
    for number, (key, item) in enumerate(items.pairs, 1):
        inner = _inner(path, key or str(number))
        found = list(candidates(item, inner, name))
        if turned := _down_the_columns(item, axes, found):
            found = [SpectraCandidate(inner, turned)]
        for one in found:
            rows, bands = one.table.values.shape
            axis = _axis_of_length(axes, bands)
            if axis and one.table.positions is None:
                one.table.positions, one.table.units = axis[1], {units_in_name(axis[0])}
                if rows == bands and isinstance(item, Array):
                    one.warnings.append(
                        f"{inner} is square, and its rows were taken for the spectra."
                    )
        by_item.append(found)
    _attach_neighbours(items, by_item, path)
    yield from (one for found in by_item for one in found)


def _is_axis(key: str, item: Any) -> bool:
    """Return whether an item of a list is a vector of band positions."""
    if not (isinstance(item, Array) and item.is_numeric(1) and may_name_axis(key)):
        return False
    values = item.values
    return (
        len(values) > 1
        and np.isfinite(values).all()
        and is_ordered(values)
        and not is_count(values)
    )


def _attach_neighbours(items: Items, by_item: list[list[SpectraCandidate]], path: str) -> None:
    """Attach each item that is no spectra to those that it fits. Warn of a table that fits none."""
    spectra = [one for found in by_item for one in found if one.is_likely]
    neighbours = [
        (key, item, columns)
        for (key, item), own in zip(items.pairs, by_item, strict=True)
        if not _is_axis(key, item) and not any(one.is_likely for one in own)
        if (columns := property_columns(key, item))
    ]
    # Tables such as y_train and y_test share their column names, so each keeps its own name too.
    uses = Counter(name for *_, columns in neighbours for name, _ in columns if name != "sample")
    for key, item, columns in neighbours:
        named = [(f"{key}_{name}" if uses[name] > 1 else name, one) for name, one in columns]
        attached = [attach(one.table, named) for one in spectra]
        has_as_many = any(len(columns[0][1]) == len(one.table.values) for one in spectra)
        if any(attached) or not (isinstance(item, Items) or has_as_many):
            continue
        for one in spectra:
            one.warnings.append(
                f"{_inner(path, key)} was left out, since its rows do not match the spectra in "
                "number or in name. Save it as a CSV file, and attach it with "
                + Advice(".spec.join.", "--join.")
            )


def _axis_of_length(axes: NamedColumns, length: int) -> tuple[str, np.ndarray] | None:
    return next((axis for axis in axes if len(axis[1]) == length), None)


def _down_the_columns(item: Any, axes: NamedColumns, found: list[SpectraCandidate]) -> Table | None:
    """Return a matrix or data frame as spectra in columns, if an axis fits its rows."""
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
    return Table(np.array(values, np.float64, order="C"), properties=row_labels(labels))


def _from_list_column(
    frame: Items, key: str, column: Items, path: str, name: str
) -> Iterator[SpectraCandidate]:
    """Take each item for a spectrum, whose positions are in it or in another list column."""
    if may_name_axis(key) or not column.pairs:
        return
    rows = []
    for _, item in column.pairs:
        if (row := _one_spectrum(item, name)) is None:
            return
        rows.append(row)
    lengths = [row.values.shape[1] for row in rows]
    if stated := _axis_column(frame, key, lengths):
        units = {units_in_name(stated[0])}
        rows = [
            replace(row, positions=positions, units=units if any(units) else row.units)
            for row, positions in zip(rows, stated[1], strict=True)
        ]
    first, advice = rows[0], "Resample them to one axis in R."
    if len(set(lengths)) > 1:
        error = f"the spectra in {path} have {min(lengths)} to {max(lengths)} bands. {advice}"
        yield SpectraCandidate(path, first, error=error)
        return
    one = SpectraCandidate(
        path, Table(np.vstack([row.values for row in rows]), first.positions, first.units)
    )
    if first.positions is not None and len(first.positions) > 1:
        axes = [row.positions for row in rows if row.positions is not None]
        shift = np.abs(np.array(axes) - first.positions).max()
        if not shift <= np.median(np.abs(np.diff(first.positions))) / 2:
            one.error = f"the spectra in {path} have axes up to {shift:g} apart. {advice}"
        elif shift:
            one.warnings.append(
                f"the axes in {path} are up to {shift:.3g} apart; all got the first."
            )
    yield one


def _one_spectrum(item: Any, name: str) -> Table | None:
    if isinstance(item, Array) and item.is_numeric(1):
        return with_bands(item.values[None], all_bands(item.names[0]))
    found = [one.table for one in candidates(item, "", name)]
    return found[0] if len(found) == 1 and len(found[0].values) == 1 else None


def _axis_column(frame: Items, key: str, lengths: list[int]) -> tuple[str, list[np.ndarray]] | None:
    """Return the list column of positions that fits; "wavenumbers_rs" goes with "spc_rs"."""
    found = []
    for other, column in frame.pairs:
        if isinstance(column, Items) and may_name_axis(other):
            axes = [one for _, one in column.pairs if isinstance(one, Array) and one.is_numeric(1)]
            if [len(one.values) for one in axes] == lengths:
                found.append((other, [one.values.astype(np.float64) for one in axes]))
    found.sort(key=lambda axis: axis[0].partition("_")[2] != key.partition("_")[2])
    return found[0] if found else None
