"""Tables with a spectrum in each row, under a header that labels the bands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ....._model.band_names import (
    AXIS_WORD,
    SMALLEST_WHOLE_POSITION,
    is_axis_name,
    is_count,
    units_in_name,
)
from ...errors import FormatError
from ..blocks import NumberBlock, are_column_types, is_damaged_band
from ..cells import as_numbers, is_missing, is_word
from ..evidence import Edge, is_even, is_ordered, is_same_axis
from ..headings import (
    BAND_PROPERTY,
    OUR_CORNERS,
    PLAIN_ID_NAMES,
    BandColumns,
    corner_units,
    find_bands,
    is_id_name,
    is_second_axis,
    is_unnamed,
)
from ..options import TableOptions
from .proposal import Proposal, layout_of

_HEADER_ROWS = 30  # how far above the numbers a header is looked for
_OUR_LABELS = (("", ""), ("band", ""))
_STARTS_AS_NUMBER = re.compile(r"[<>(+-]?[.,]?\d(?!/cm)")  # such as "12%"
_SECOND_AXIS = re.compile(rf"{AXIS_WORD}|^(pixel|channel|band)s?\W*(no|number|index)?\W*$", re.I)
_MARKER = re.compile(r"[\[#<*\s]*((begin|start)( of)? )?(xy|spectral )?data[\]>*:=\s]*", re.I)


@dataclass
class _Header:
    """A row that may label the bands."""

    block: NumberBlock
    row: int
    cells: list[str]
    bands: BandColumns

    def __post_init__(self) -> None:
        block, bands, cells = self.block, self.bands, self.cells
        first, last = bands.columns[0], bands.columns[-1]
        below = block.numbers(range(self.row + 1, block.stop)[:5], bands.columns)
        self.edge = Edge(
            is_row=True,
            cell=(self.row, last),
            positions=bands.positions,
            beside=below[[not is_same_axis(bands.positions, values) for values in below]],
            spectrum_count=block.stop - self.row - 1,
            label=bands.labels[0],
            corner=["", *cells][first],
            names_before=any(name and not is_axis_name(name) for name in cells[1:first]),
            names_after=len(cells) > last + 1,
            is_ours=cells[0] in OUR_CORNERS and bands.labels[0].family in _OUR_LABELS,
        )
        # The labels are more than numbers, as X1100 and V1 are.
        self.is_worded = is_word(cells[bands.columns[len(bands.columns) // 2]])
        self.is_topmost = self.row <= block.top and not block.is_heading(self.row - 1)
        # 1, 2, 3 are kept as positions. 0, 1, 2 and V1, V2 are not.
        self.has_axis = not bands.are_numbered or (bands.is_bare and bands.positions[0] != 0)
        # Band numbers stay a header under header=False, if they have words or a corner.
        self.could_be_values = self.has_axis or not (self.is_worded or first > 0)
        self.is_certain = self._cannot_be_a_spectrum()

    def _cannot_be_a_spectrum(self) -> bool:
        """Return whether its words, or the cells beside its numbers, show it to be a header."""
        edge, block, members = self.edge, self.block, set(self.bands.columns)
        if self.is_worded:
            return self.row <= block.top
        names = {at: cell for at, cell in enumerate(self.cells) if at not in members}
        if any(is_axis_name(name) or corner_units(name) for name in names.values()):
            return self.is_topmost or edge.is_ordered
        if not self.is_topmost:  # below another header, its numbers must look like an axis
            is_no_sample = not edge.corner or is_id_name(edge.corner) or is_even(edge.positions)
            is_axis = edge.spectrum_count > 0 and edge.is_unlike_values
            return is_axis and is_no_sample and not self.bands.are_numbered
        is_plausible = edge.is_ordered or edge.positions.min() >= SMALLEST_WHOLE_POSITION
        first_cell_below = "".join(block.sample[-1][:1])
        signs = [
            self.bands.are_numbered,
            any(name.lower() in PLAIN_ID_NAMES for name in names.values()),
            is_plausible and any(map(is_id_name, names.values())),
            is_plausible and not self.cells[0] and first_cell_below,
            is_plausible and any(is_word(names[at]) and block.has_numbers_in(at) for at in names),
        ]
        return any(signs)

    def in_bands(self, cells: list[str]) -> list[str]:
        return [cells[at] for at in self.bands.columns if at < len(cells)]


def propose(block: NumberBlock, options: TableOptions) -> Iterator[Proposal]:
    """Offer the table under the row that best labels the bands."""
    header = _find_header(block, options.bands)
    if header is None or (options.header is False and header.could_be_values):
        return
    grid, bands, edge = block.grid, header.bands, header.edge
    below = range(header.row + 1, block.stop - 1)
    extra = list(takewhile(lambda row: _is_more_header(header, grid.cells(row)), below))
    # With no numbers below the header, reading its first row names the cause.
    stop = min(max(block.stop, header.row + 2), block.end)
    rows = block.data_rows(header.row + 1 + len(extra), stop, [header.row])

    width = max(len(header.cells), min(grid.width(header.row), block.width))
    others = sorted({*range(width)} - {*bands.columns})
    name_rows = [header.row, *_rows_with_more_names(header, extra, others)]
    is_first_unnamed = all(is_unnamed(block.headings(row)[0]) for row in name_rows)
    corner_heads_the_row = bands.columns[0] == 1 and is_axis_name(edge.corner)
    label_count = int(0 in others and (is_first_unnamed or corner_heads_the_row))
    layout = layout_of(
        block,
        "rows",
        rows,
        bands.columns,
        axis=[header.row] if header.has_axis else [],
        header=name_rows,
        labels=others[:label_count],
        properties=others[label_count:],
        band_properties=[row for row in extra if BAND_PROPERTY.fullmatch(grid.cell(row, 0))],
    )
    # Our own band_0, band_1 and names such as B2, B8 show that no positions were overlooked.
    are_named = edge.label.has_counting_word and (edge.is_ours or not is_count(edge.positions))
    yield Proposal(
        [layout],
        rows,
        bands.columns,
        edge.score,
        header.is_certain or edge.is_unlike_values,
        {"samples": "rows"} if header.is_certain else {"samples": "rows", "header": True},
        edge,
        _units(header, extra),
        [*_doubtful_header_rows(header, extra), *_doubtful_properties(header, rows, others)],
        error=_refusal(header, rows),
        confirmed_by=None if are_named else header.could_be_values,
    )


def _find_header(block: NumberBlock, containing: str | None) -> _Header | None:
    """Return the first row that certainly gives positions, else V1, V2, ..., else the first row."""
    above = range(block.top - 1, max(block.top - _HEADER_ROWS, block.start) - 1, -1)
    found = []
    for row in [*above, *range(block.top, block.stop)[:3]]:
        cells = block.headings(row)
        is_wide_enough = len(cells) >= block.width - 1 and not block.is_setting(row)
        if is_wide_enough and (bands := find_bands(cells, containing)):
            found.append(header := _Header(block, row, cells, bands))
            if header.is_certain and not bands.are_numbered:
                return header
    certain = [header for header in found if header.is_certain]
    first = [one for one in found if one.is_topmost and len(one.cells) >= block.width]
    return next(iter(certain + first[-1:]), None)


def _is_more_header(header: _Header, cells: list[str]) -> bool:
    """Return whether a row below the labels holds units, types, band widths or a second axis."""
    name, in_bands = cells[0], header.in_bands(cells)
    numbers = as_numbers((in_bands + [""] * len(header.bands.columns))[: len(header.bands.columns)])
    if len(numbers) > 2 and is_ordered(numbers):
        are_pixels = is_missing(name) and is_count(numbers)
        is_converted = len(numbers) >= 5 and is_same_axis(header.edge.positions, numbers)
        if are_pixels or is_converted or _SECOND_AXIS.search(name):
            return True
    are_words = any(map(is_word, in_bands)) and not any(map(_STARTS_AS_NUMBER.match, in_bands))
    names_the_index = is_id_name(name) and not header.cells[0]  # as pandas writes it
    signs = [
        are_words,
        np.isnan(numbers).all() and are_column_types(cells),
        not in_bands and (names_the_index or _MARKER.fullmatch(name)),
        BAND_PROPERTY.fullmatch(name),
        is_second_axis(name, in_bands),
    ]
    return any(signs)


def _rows_with_more_names(header: _Header, extra: list[int], others: list[int]) -> Iterator[int]:
    """Yield the rows beside the header that name a column which it leaves unnamed."""
    block = header.block
    unnamed = [at for at in others if not any(header.cells[at : at + 1])]
    for row in [max(header.row - 1, block.start), *extra]:
        cells = block.headings(row)
        is_no_title = len(cells) > len(others) or is_id_name(cells[0])
        describes_bands = is_axis_name(cells[0]) or BAND_PROPERTY.fullmatch(cells[0])
        adds_a_name = any(is_word("".join(cells[at : at + 1])) for at in unnamed)
        if adds_a_name and is_no_title and not (describes_bands or are_column_types(cells)):
            yield row


def _units(header: _Header, extra: list[int]) -> set[str | None]:
    """Return the units of the labels, else that of the corner, else that of a row of units."""
    block, first, corner = header.block, header.bands.columns[0], header.edge.corner
    nearby = [block.grid.cell(row, first) for row in [*extra, max(header.row - 1, block.start)]]
    # Further right than the first column, "Wavelength (nm)" may be a property: the laser's.
    is_property = first > 1 and is_axis_name(corner) and block.has_numbers_in(first - 1)
    found = [
        units_in_name(corner) if first == 1 and is_axis_name(corner) else None,
        None if is_property else corner_units(corner),
        *map(units_in_name, filter(is_axis_name, nearby)),
    ]
    return (header.bands.units - {None}) or {next(filter(None, found), None)}


def _doubtful_header_rows(header: _Header, extra: list[int]) -> Iterator[str]:
    """Warn of a row of words that was taken for a header, though it starts like a sample."""
    grid = header.block.grid
    for row in extra:
        name, *cells = grid.cells(row)
        is_known = is_id_name(name) or is_axis_name(name) or name.lower().startswith("unit")
        are_words = len(cells) > 0 and is_word(cells[-1]) and not are_column_types([name, *cells])
        if are_words and is_word(name) and not is_known and header.bands.columns[0] > 0:
            yield (
                f"{grid.name}, line {grid.lines[row]}: the row {name!r} holds no numbers and was "
                "taken for part of the header."
            )


def _doubtful_properties(header: _Header, rows: list[int], others: list[int]) -> Iterator[str]:
    """Warn of columns that lie among the bands, or continue them, but are not headed like them."""
    block, columns, positions = header.block, header.bands.columns, header.bands.positions
    edges = {columns[0] - 1: positions[:2], columns[-1] + 1: positions[::-1][:2]}
    for column in others:
        name = "".join(header.cells[column : column + 1])
        is_among = columns[0] < column < columns[-1] and block.has_numbers_in(column)
        is_beside = column in edges and not header.bands.are_numbered and (column > 0 or name)
        is_damaged = is_beside and is_damaged_band(
            name, block.numbers(rows[:20], [column]), edges[column]
        )
        if is_among or is_damaged:
            yield (
                f"{block.grid.name}: column {column + 1}, headed {name!r}, was read as a sample "
                "property. If it is a band, mend its heading."
            )


def _refusal(header: _Header, rows: list[int]) -> FormatError | None:
    """Return the error for a table that cannot be read under this header."""
    block, grid, first = header.block, header.block.grid, header.cells[0]
    if not rows:
        return FormatError(f"{grid.name} has a header but no spectra; it may be cut short.")
    # An empty extra cell is a trailing separator, or a blank last column after row numbers.
    has_empty_extra = grid.width(header.row) + 1 == block.padded_width == block.width + 1
    may_be_shifted = has_empty_extra and header.edge.names_after and not is_id_name(first)
    if may_be_shifted and "".join(grid.cell(row, 0) for row in rows[:10]).isdigit():
        return grid.error(
            header.row,
            "the rows have one cell more than this header: either they start with row numbers, "
            "or they end with a separator. Add a separator at that end of the header.",
        )
    return header.bands.ambiguity(header.cells, grid.name)
