"""Tables with a spectrum in each column, beside a column of band positions."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....._model.band_names import is_axis_name, units_in_name
from ...errors import FormatError
from ..cells import is_number, is_word
from ..evidence import ENOUGH_FOR_A_PATTERN, Edge, is_same_axis
from ..grid import spread
from ..headings import BAND_PROPERTY, DEVIATION, is_second_axis
from ..prose import headings_in_prose, prose_lines
from ..table import NoSpectraError
from .axis_column import AxisColumn
from .proposal import Proposal, layout_of

# Alone, these may also name a standard, or a site.
_SHORT_DEVIATION = re.compile(r"(?!.*(?i:dev|err)).*(STD|Std|SD)")
_QUANTITY = re.compile(r"mean|av(era)?ge?|refl|abs|trans|intens|value|rad|^[RATY]$", re.IGNORECASE)


def propose(axis: AxisColumn) -> Iterator[Proposal]:
    """Offer the columns of numbers beside the axis as spectra."""
    block, grid = axis.block, axis.block.grid
    prose = prose_lines(grid, range(block.start, min([*axis.header, axis.rows[0]])))
    legend = [] if axis.is_named else headings_in_prose(prose, block.width)
    names = legend or axis.names
    spectra, described = _sort_columns(axis, names)
    deviations = _deviations(names, spectra)
    spectra = sorted({*spectra} - {*deviations})

    label_row = [] if legend else axis.label_row(spectra)
    layout = layout_of(
        block,
        "columns",
        axis.rows,
        spectra,
        axis=[axis.column],
        header=axis.name_row,
        labels=label_row,
        properties=axis.property_rows(label_row),
        band_properties=described,
        deviations=deviations,
    )
    corner = names[axis.column]
    edge = Edge(
        is_row=False,
        cell=(axis.rows[-1], axis.column),
        positions=axis.positions,
        beside=block.numbers(axis.rows[:100], spectra[:4]).T,
        spectrum_count=len(spectra),
        label=axis.label,
        corner=corner,
        is_under_header=bool(axis.header),
    )
    # After a named column, this may be any property that happens to be in order.
    is_first = axis.column == 0 or not names[0] or len(spectra) == 1
    is_named = is_axis_name(corner) or edge.has_axis_labels
    yield Proposal(
        [replace(layout, names=tuple(legend))],
        axis.rows,
        spectra,
        edge.score,
        is_named or (is_first and edge.is_unlike_values and not edge.may_be_ids),
        {"samples": "columns"},
        edge,
        {*axis.units, units_in_name(corner)},
        list(_overlong_properties(axis)),
        axis.unplaced,
        _refusal(axis, names, spectra, described),
    )


def _sort_columns(axis: AxisColumn, names: list[str]) -> tuple[list[int], list[int]]:
    """Return the columns that are spectra, and those that describe the bands."""
    grid = axis.block.grid
    some = spread(0, len(axis.rows), 10)
    rows = np.array(axis.rows)[some].tolist()
    numbers = axis.block.numbers(rows, range(len(names))).T
    positions = numbers[axis.column]
    is_monotonic = np.abs(np.sign(np.diff(numbers)).sum(axis=1)) == len(rows) - 1
    is_empty = np.isnan(numbers).all(axis=1)
    is_long = len(rows) >= ENOUGH_FOR_A_PATTERN

    def holds_values(column: int) -> bool:
        name = names[column]
        is_axis_too = is_axis_name(name) and is_second_axis(name, [*map(str, numbers[column])])
        if column == axis.column or is_axis_too or BAND_PROPERTY.fullmatch(name):
            return False
        if is_empty[column]:  # text, or a spectrum with few values or none
            cells = {grid.cell(row, column) for row in axis.rows}
            return any(map(is_number, cells)) or (bool(name) and not any(map(is_word, cells)))
        counts_rows = is_long and set(numbers[column] - some) in ({0}, {1})
        may_be_axis = min(len(names), len(rows)) > 2 and is_monotonic[column]
        return not (may_be_axis and (counts_rows or is_same_axis(positions, numbers[column])))

    found = list(filter(holds_values, range(len(names))))
    # Numbers before the axis describe the bands, unless the axis is the last column.
    spectra = [at for at in found if at > axis.column] or [at for at in found if names[at]]
    copies_of_the_axis = np.flatnonzero((numbers == positions).all(axis=1)).tolist()
    return spectra, sorted({*range(len(names))} - {*spectra, *copies_of_the_axis, axis.column})


def _deviations(names: list[str], columns: list[int]) -> list[int]:
    """Return every second column, if each is the standard deviation of the one before."""

    def is_deviation(column: int, of_column: int) -> bool:
        name, of = names[column], names[of_column]
        is_plain = not _SHORT_DEVIATION.match(name) or _QUANTITY.search(of) or of in name
        return bool(DEVIATION.fullmatch(name) and not DEVIATION.fullmatch(of) and is_plain)

    alternate = len(columns) % 2 == 0 and all(map(is_deviation, columns[1::2], columns[::2]))
    return columns[1::2] if alternate else []


def _overlong_properties(axis: AxisColumn) -> Iterator[str]:
    grid = axis.block.grid
    for row, cells in axis.header.items():
        if len(cells) > axis.block.padded_width and row not in axis.name_row:
            yield (
                f"{grid.name}, line {grid.lines[row]}: {cells[0]!r} has more cells than there are "
                "spectra, and was left out. Put its texts in quotes."
            )


def _refusal(
    axis: AxisColumn, names: list[str], spectra: list[int], described: list[int]
) -> FormatError | None:
    """Return the error for a table that cannot be read as columns beside this axis."""
    name, units = axis.block.grid.name, units_in_name(names[axis.column])
    if not spectra:
        return NoSpectraError(f"{name} has wavelengths but no column of values.")
    if len(np.unique(axis.positions)) <= len(axis.positions) / 2:
        return FormatError(
            f"{name} lists each wavelength several times, as a long table does, but its samples "
            "and values could not be told apart. Name its columns in a header."
        )
    rivals = [
        at for at in described if is_axis_name(names[at]) and units_in_name(names[at]) == units
    ]
    if rivals:
        return FormatError(
            f"{name}: columns {axis.column + 1} and {rivals[0] + 1} hold different wavelengths. "
            "Save the spectra of each axis in a table of their own."
        )
    return None
