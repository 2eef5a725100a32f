"""Reading a table that has a spectrum per column."""

import re

import numpy as np

from ...._checks import warn
from ..errors import FormatError
from .body import (
    BAND_PROPERTY,
    TOTAL,
    Table,
    checked_positions,
    is_damaged_band,
    read_values,
    sample_property,
    stray_ends,
    without_notes,
)
from .cells import any_number, is_missing, is_number, typed_column
from .evidence import is_same_axis
from .grid import JOINT, Grid, spread
from .headings import (
    DEVIATION,
    Label,
    axis_label,
    is_axis_name,
    is_count,
    is_second_axis,
    stated_units,
)
from .layouts import InColumns
from .start import HEADER_ROWS, NoSpectraError

# Alone, these may also name a standard, or a site.
_SHORT_DEVIATIONS = ("STD", "Std", "SD")
_QUANTITY = re.compile(r"mean|av(era)?ge?|refl|abs|trans|intens|value|rad|^[RATY]$", re.IGNORECASE)


def from_columns(layout: InColumns, decimal: str | None) -> Table:
    grid, top, axis = layout.grid, layout.top, layout.axis
    body, labels, footer = _band_rows(without_notes(grid.take(range(top, len(grid)))), axis)
    width = min(int(np.median(body.widths) + 0.5), body.filled_width())
    header = _header_rows(layout, width)
    headings = header.cells(0) if len(header) else []
    if headings and header.width(0) < width:
        body.require_width(len(headings))
    headings += [""] * (width - len(headings))
    columns = _spectrum_columns(body, headings, axis)
    if not columns:
        raise NoSpectraError(f"{grid.name} has wavelengths but no column of values.")
    deviations = columns[1::2] if _alternate_with_deviations(headings, columns) else []
    columns = columns[::2] if deviations else columns
    if top > 1 and len({headings[column] for column in columns}) == 1:
        header = _with_pair_names(header, grid.cells(top - 2), axis, columns)
    footer.require_width(len(headings))
    values, others, decimal = read_values(
        body, sorted(columns + deviations), len(headings), decimal
    )

    positions = checked_positions(body, 0, labels, decimal)
    for end in stray_ends(positions):
        warn(
            f"{grid.name}: the line that starts with {end:g} was read as a band, though it is out "
            "of order. If it is a title, pass skiprows=; if it is a note, delete it."
        )
    table = Table(np.ascontiguousarray(values.T), positions, {label.units for label in labels})
    if deviations:
        table.values, table.deviations = table.values[::2].copy(), table.values[1::2].copy()
    if axis == 1 and not any(headings) and len(set(others[0])) == 1 and others[0][0]:
        label = typed_column(others.pop(0)[:1] * len(columns), decimal, is_label=True)
        table.properties.append(("sample", label))
    table.band_properties = _band_properties(grid, headings, axis, others, decimal)
    for part, edge in ((header, positions[:2]), (footer, positions[::-1][:2])):
        for row in range(len(part)):
            name, cells = part.cell(row, axis), part.cells(row) + [""] * len(headings)
            cells = [cells[column] for column in columns]
            if is_damaged_band(name, cells, edge):
                raise part.error(row, f"{name!r} is not a wavelength; mend that line.")
            is_first = part is header and row == 0
            if is_first or is_axis_name(name):
                table.units.add(stated_units(name))
            if is_first and any(cells):
                table.properties.append(("sample", typed_column(cells, decimal, is_label=True)))
            elif TOTAL.fullmatch(name):
                warn(f"{grid.name}, line {part.lines[row]}: the row {name!r} was left out.")
            elif not (
                is_first or is_missing(name) or is_axis_name(name) or _are_units(name, cells)
            ):
                table.properties += sample_property(name, row, cells, decimal)
    return table


def from_lone_column(grid: Grid, titles: list[str], decimal: str | None) -> Table:
    """One spectrum without positions, labelled by its title if it has just one."""
    if titles and is_axis_name(titles[-1]):
        raise NoSpectraError(f"{grid.name} has wavelengths but no column of values.")
    steps = np.diff(grid.lines)
    if steps.max() > steps.min():
        warn(
            f"{grid.name}: the blank line after line {grid.lines[int(steps.argmax())]} was passed "
            "over. If it is a missing value, write NA there, or the later bands shift."
        )
    labels = [("sample", np.array(titles))] if len(titles) == 1 else []
    return Table(read_values(grid, [0], 1, decimal)[0].reshape(1, -1), properties=labels)


def _alternate_with_deviations(headings: list[str], columns: list[int]) -> bool:
    """Whether each spectrum has its standard deviation in the next column."""
    names = [headings[column] for column in columns]
    return len(names) % 2 == 0 and all(
        DEVIATION.fullmatch(second)
        and not DEVIATION.fullmatch(first)
        and (
            not any(short in second for short in _SHORT_DEVIATIONS)
            or re.search("dev|err", second, re.IGNORECASE)
            or _QUANTITY.search(first)
            or first in second
        )
        for first, second in zip(names[::2], names[1::2], strict=True)
    )


def _band_rows(grid: Grid, axis: int) -> tuple[Grid, list[Label], Grid]:
    """The rows that are bands, their labels, and the rows of sample properties below them."""
    found = [axis_label(grid.cell(row, axis)) for row in range(len(grid))]
    labels = [label for label in found if label]
    if None in found[: len(labels)] or not labels:
        row = found.index(None)
        raise grid.error(row, f"{grid.cell(row, axis)!r} is not a wavelength; mend that line.")
    if len({label.digits for label in labels}) <= len(labels) / 2:
        raise FormatError(
            f"{grid.name} lists each wavelength several times, as a long table does. Pivot it to "
            "a row per sample (pandas.DataFrame.pivot) and pass that to xs.spectra."
        )
    count, stop = len(labels), len(grid)
    if count < stop and grid.lines[count] > grid.lines[count - 1] + 1:
        warn(
            f"{grid.name}: the notes below the table, from line {grid.lines[count]}, were left out."
        )
        stop = count
    return grid.take(range(count)), labels, grid.take(range(count, stop))


def _with_pair_names(header: Grid, above: list[str], axis: int, columns: list[int]) -> Grid:
    """Where each spectrum is a pair "Wavelength,Abs", take its name from above the pair."""
    names = above[::2]
    if axis or len(header) != 1 or any(above[1::2]) or len(columns) < 2:
        return header
    if columns != list(range(1, 2 * len(names), 2)):
        return header
    return header.with_row(0, JOINT.join(header.cell(0, axis) + JOINT + name for name in names))


def _are_units(name: str, cells: list[str]) -> bool:
    """Whether a row such as "Units,%,%" only gives the columns' units."""
    return name.lower().strip("()[]") in ("unit", "units") and not any(map(is_number, cells))


def _spectrum_columns(body: Grid, headings: list[str], axis: int) -> list[int]:
    """The columns of values after the axis or, where it comes last, before it."""
    sample = [body.rows[row].split(JOINT) for row in spread(0, len(body), 10)]

    def numbers(column: int) -> np.ndarray:
        cells = [row[column] for row in sample if column < len(row)]
        return np.array([any_number(cell) for cell in cells], dtype=np.float64)

    positions = numbers(axis)

    def holds_values(column: int, name: str) -> bool:
        some = [row[column] for row in sample if column < len(row)]
        if column == axis or is_second_axis(name, some) or BAND_PROPERTY.fullmatch(name):
            return False
        if any(map(is_number, some)):
            may_be_axis = len(headings) > 2 and (column % 2 == axis % 2 or column == axis + 1)
            return not (may_be_axis and is_same_axis(positions, numbers(column)))
        cells = [body.cell(row, column) for row in range(len(body))]
        return any(map(is_number, cells)) or (bool(name) and all(map(is_missing, cells)))

    found = [column for column, name in enumerate(headings) if holds_values(column, name)]
    after = [column for column in found if column > axis]
    # A pair before the named axis is a spectrum too, if its heading or its axis is the same.
    before = [
        column
        for column in found
        if column < axis
        and (
            (headings[column] and headings[column] in {headings[at] for at in after})
            or (column > 0 and np.array_equal(positions, numbers(column - 1)))
        )
    ]
    return (before + after if after else []) or [at for at in found if headings[at]]


def _header_rows(layout: InColumns, width: int) -> Grid:
    """The header rows above `top`, the one that names the spectra first."""
    grid, top, axis = layout.grid, layout.top, layout.axis
    named = [row for row in range(top)[-HEADER_ROWS:] if is_axis_name(grid.cell(row, axis))]
    first = named.pop() if named else top
    while first - 1 in named:  # "Wavelength" above "nm"
        first -= 1
    if first == top and top and len(grid.cells(top - 1)) >= max(width - 1, 2):
        first -= 1
    # Above that, full rows are properties; but beside one spectrum, "Operator,Kim" is a title.
    rows = list(range(first if layout.has_titles else 0, top))
    while rows and rows[0] and grid.lines[rows[0] - 1] + 1 == grid.lines[rows[0]]:
        cells = grid.cells(rows[0] - 1)
        if len(cells) != width or width < 3 or cells[0].endswith(":"):
            break
        rows.insert(0, rows[0] - 1)
    names = grid.cells(first)[axis + 1 :] if rows else []
    if len(set(names)) > 1 and is_axis_name(grid.cell(first, axis)):  # not "Abs" above each
        rows.sort(key=lambda row: row != first)
    return grid.take(rows)


def _band_properties(
    grid: Grid, headings: list[str], axis: int, columns: dict[int, list[str]], decimal: str
) -> list[tuple[str, np.ndarray]]:
    """The columns that describe bands, without row counters and repeats of the axis."""
    found = []
    for column, cells in columns.items():
        name, values = headings[column], typed_column(cells, decimal)
        if cells == columns[axis] or not any(cells) or (values.dtype == int and is_count(values)):
            continue
        if is_axis_name(name) and stated_units(name) == stated_units(headings[axis]):
            raise FormatError(
                f"{grid.name}: columns {axis + 1} and {column + 1} hold different wavelengths. "
                "Save the spectra of each axis in a table of their own."
            )
        match = BAND_PROPERTY.fullmatch(name)
        found.append((match[1].lower() if match else name or f"column_{column + 1}", values))
    return found
