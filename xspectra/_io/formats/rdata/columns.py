"""Spectra from a matrix, or from the named columns of a data frame."""

import numpy as np

from ...._model.band_names import (
    SMALLEST_WHOLE_POSITION,
    is_axis_name,
    is_count,
    may_name_axis,
    units_in_name,
)
from ...support.errors import FormatError
from ...support.tabular.cells import typed_column
from ...support.tabular.evidence import ENOUGH_FOR_A_PATTERN, is_ordered, is_regular
from ...support.tabular.headings import (
    BandColumns,
    axis_label,
    find_bands,
    is_id_name,
    label_positions,
)
from ...support.tabular.pivot import long_roles, may_name_long_axis, pivot, starts_again
from ...support.tabular.table import NamedColumns, Table
from .objects import Array, Items


def row_labels(names: np.ndarray | None) -> NamedColumns:
    """Return row names as sample labels, unless they are R's default 1, 2, 3, ..."""
    if names is None or names.dtype.kind == "f":  # the compact form of the default holds an NA
        return []
    is_default = names.astype(str).tolist() == [str(row + 1) for row in range(len(names))]
    return [] if is_default else [("sample", names)]


def frame_columns(frame: Items) -> NamedColumns:
    """Return a data frame's vectors and row names, with those of the frames nested in it."""
    found = []
    for key, column in frame.pairs:
        if isinstance(column, Items) and column.is_frame:
            inner = [pair for pair in frame_columns(column) if pair[0] != "sample"]
            found += [] if find_bands([key for key, _ in inner]) else inner
        elif isinstance(column, Array) and column.values.shape[1:] in ((), (1,)):
            found.append((key, column.values.ravel()))  # scale() leaves a matrix of one column
    return found if "sample" in dict(frame.pairs) else found + row_labels(frame.row_names)


def with_bands(values: np.ndarray, bands: BandColumns | None) -> Table:
    """Return spectra in rows, with the positions of `bands` if their labels give any."""
    table = Table(np.array(values, np.float64, order="C"))
    if bands is not None and not bands.are_numbered:
        table.positions, table.units = bands.positions, bands.units
    return table


def all_bands(labels: np.ndarray | None) -> BandColumns | None:
    """Return the bands, if every one of these names labels one."""
    names = [] if labels is None else labels.astype(str).tolist()
    bands = find_bands(names)
    return bands if bands and len(bands.columns) == len(names) else None


def from_matrix(matrix: Array, name: str) -> Table | None:
    """Return the spectra in a matrix, which may be of text or have properties bound to it."""
    values, (row_names, column_names) = matrix.values, matrix.names
    keys = [""] * values.shape[1] if column_names is None else column_names.astype(str).tolist()
    columns = list(values.T)
    if values.dtype.kind == "U":  # cbind and as.matrix turn numbers into text beside any text
        columns = [
            typed_column(np.char.strip(column).tolist(), ".", is_label=is_id_name(key))
            for key, column in zip(keys, columns, strict=True)
        ]
    named = [*zip(keys, columns, strict=True), *row_labels(row_names)]
    if not all(column.dtype.kind in "fi" for column in columns):
        return from_columns(named, name)

    values = np.column_stack(columns) if values.dtype.kind == "U" else values
    across = all_bands(column_names)
    has_positions = across is not None and not across.are_numbered
    if not has_positions and (down := _axis_in_row_names(row_names, column_names is not None)):
        table = with_bands(values.T, down)
        table.properties = row_labels(column_names)
        return table
    if across is None and (table_of_columns := from_columns(named, name)):
        return table_of_columns
    table = with_bands(values, across)
    table.properties = row_labels(row_names)
    return table


def from_columns(columns: NamedColumns, name: str) -> Table | None:
    """Return the spectra in named vectors, which are either the bands or the samples."""
    if len({len(column) for _, column in columns}) != 1 or not len(columns[0][1]):
        return None
    if table := _beside_an_axis(columns):
        return table
    numeric = [key if column.dtype.kind in "fi" else "" for key, column in columns]
    bands = find_bands(numeric)
    if bands is None or not (bands.is_bare or any(bands.units) or len(bands.columns) >= 5):
        return None
    if bands.rival is not None:
        first, second = (numeric[one.columns[0]] for one in (bands, bands.rival))
        raise FormatError(
            f"{name} has two sets of bands, starting at {first!r} and at {second!r}. "
            "Save them as two objects in R."
        )
    table = with_bands(np.column_stack([columns[at][1] for at in bands.columns]), bands)
    members = set(bands.columns)
    table.properties = [pair for at, pair in enumerate(columns) if at not in members]
    return table


def from_long_columns(columns: NamedColumns, name: str) -> dict[str, Table]:
    """Return the spectra of a long data frame, for each of its columns of values."""
    found = ((at, _long_axis(*pair)) for at, pair in enumerate(columns))
    at, axis = next(((at, axis) for at, axis in found if axis), (0, None))
    bands = find_bands([key for key, _ in columns])
    is_wide = bands is not None and not bands.are_numbered
    if axis is None or is_wide or len({len(column) for _, column in columns}) > 1:
        return {}
    positions, units = axis
    roles = long_roles(
        positions, {place: pair for place, pair in enumerate(columns) if place != at}
    )
    properties = [columns[place] for place in roles.samples]
    of_bands = [columns[place] for place in roles.bands]
    deviations = columns[roles.deviations[0]][1] if roles.deviations else None
    return {
        columns[place][0]: pivot(
            Table(columns[place][1], positions, units, properties, of_bands, deviations),
            [column for _, column in properties],
            lambda row, cause: FormatError(f"{name}, row {row + 1}: " + cause),
        )
        for place in (roles.values if properties else [])
    }


def _long_axis(key: str, column: np.ndarray) -> tuple[np.ndarray, set[str | None]] | None:
    """Return the positions and units in a column, if it lists each band once for each sample."""
    if not may_name_long_axis(key) or column.dtype.kind not in "fiU" or not len(column):
        return None
    distinct, codes = np.unique(column, return_inverse=True)
    labels = [label for cell in distinct.astype(str).tolist() if (label := axis_label(cell))]
    if len(labels) < len(distinct):
        return None
    positions = label_positions(labels)[codes]
    is_axis = is_axis_name(key) or positions.min() >= SMALLEST_WHOLE_POSITION
    units = {units_in_name(key), *(label.units for label in labels)}
    return (positions, units) if is_axis and starts_again(positions) else None


def _beside_an_axis(columns: NamedColumns) -> Table | None:
    """Return spectra in columns, if the first column or the row names are their axis."""
    labels = dict(columns).get("sample")
    numeric = [(key, column) for key, column in columns if key != "sample"]
    if not numeric or not all(column.dtype.kind in "fi" for _, column in numeric):
        return None
    key, first = numeric[0]
    is_hinted = may_name_axis(key) or (key.lower() == "x" and len(numeric) == 2)
    is_axis = is_axis_name(key) or (is_hinted and is_ordered(first) and not is_count(first))
    if is_axis and len(numeric) > 1 and len(np.unique(first[np.isfinite(first)])) == len(first):
        table = Table(np.empty(0), first.astype(np.float64), {units_in_name(key)})
        numeric = numeric[1:]
    else:
        across = find_bands([key for key, _ in numeric])
        down = _axis_in_row_names(labels, has_column_names=False)
        if down is None or (across is not None and not across.are_numbered):
            return None
        table = with_bands(np.empty(0), down)
    table.values = np.array([column for _, column in numeric], dtype=np.float64)
    table.properties = [("sample", np.array([key for key, _ in numeric]))] if numeric[0][0] else []
    return table


def _axis_in_row_names(names: np.ndarray | None, has_column_names: bool) -> BandColumns | None:
    """Return row names such as 1100, 1102 as bands, unless they could as well number samples."""
    bands = all_bands(names)
    if bands is None or bands.are_numbered or len(bands.columns) < 3:
        return None
    positions, steps = bands.positions, np.diff(bands.positions)
    if bands.labels[0].names_the_axis:
        return bands
    is_long_axis = len(positions) >= ENOUGH_FOR_A_PATTERN and is_regular(positions)
    is_even = has_column_names and np.allclose(steps, steps[0], rtol=0.5)
    is_large = bands.is_bare and positions.min() >= SMALLEST_WHOLE_POSITION
    return bands if is_large and (is_long_axis or is_even) else None
