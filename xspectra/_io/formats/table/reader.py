"""`read_table` and `sniff_table`: from a file to its cells, their layout, and labelled spectra."""

from __future__ import annotations

from dataclasses import replace

import xarray as xr

from ...._advice import joined, option
from ...._checks import warn
from ...support.errors import FormatError
from ...support.source import Source, read_bytes
from ...support.tabular.delimited import text_grid
from ...support.tabular.grid import Grid
from ...support.tabular.layout import TableLayout
from ...support.tabular.options import TableOptions
from ...support.tabular.reading import read_spectra
from ...support.tabular.sniffing import Sniffed, sniff_grid
from ...support.tabular.table import NoSpectraError
from ...support.tabular.workbook import is_workbook, sheet_grids
from ...support.text import decode_with_encoding
from .large import read_in_bulk, refuse_unread


def read_table(
    source: Source,
    *,
    layout: TableLayout | None = None,
    samples: str | None = None,
    header: bool | None = None,
    bands: str | None = None,
    units: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skiprows: int = 0,
    sheet: str | int | None = None,
    block: int | None = None,
) -> xr.DataArray:
    """Read spectra from a CSV, TSV, text or xlsx table.

    Unless `layout` is given, it is detected as by :func:`sniff_table`. The other options state
    parts of it. Where a file can be read in several ways, the error lists the options for each.

    Parameters
    ----------
    source : path or binary file object
    layout : TableLayout, optional
        Where everything lies, so that nothing is guessed. `units`, `sep`, `decimal`, `encoding`
        and `sheet` fill the fields that it leaves open.
    samples : {"rows", "columns"}, optional
        Whether each spectrum is a row or a column.
    header : bool, optional
        Whether the first row of numbers is a header rather than data. False also confirms that
        a table has no band positions, which otherwise gives a warning.
    bands : str, optional
        Text that the bands' column names contain, such as ``"scan_mir"``, where a table has
        several sets of bands. In a long table, it names the column of values.
    units : {"nm", "um", "angstrom", "cm-1"}, optional
        Unit of the band positions, where the table does not state it.
    sep : str, optional
        The character between cells; ``" "`` stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Needed for code pages other than CP1252; UTF-8, UTF-16 and UTF-32 are recognised.
    skiprows : int, default 0
        Lines to pass over first. Titles are usually recognised without it.
    sheet : str or int, optional
        Name or 0-based position of a workbook's sheet, if several hold spectra.
    block : int, optional
        The 0-based position of a table among several that follow each other, or of an axis among
        X,Y pairs that have several.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)`` or ``(sample, wavenumber)``, float64. Other columns are
        coordinates; row names, or a column named ``sample``, label the samples. Magnitudes
        over 1e20 are fill values, and become NaN.

    Raises
    ------
    FormatError
        If the table is damaged or ambiguous, or holds no spectra.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> text = b"ID;clay;1100 nm;1102 nm\\n007;12,5;0,31;0,32\\n008;NA;0,41;0,43\\n"
    >>> soil = xs.read_table(io.BytesIO(text))
    >>> soil.values.tolist(), soil.ID.values.tolist(), soil.wavelength.units
    ([[0.31, 0.32], [0.41, 0.43]], ['007', '008'], 'nm')
    """
    options = TableOptions(
        samples, header, bands, units, sep, decimal, encoding, skiprows, sheet, block
    )
    if layout is None:
        refuse_unread(source, options)
    else:
        layout = options.fill(layout)
        options = TableOptions.of(layout)
    raw, name = read_bytes(source)
    if (spectra := read_in_bulk(raw, name, options, layout)) is not None:
        return spectra
    grids = _grids(raw, name, options)
    del raw  # a large table should not be held twice while its numbers are parsed
    if layout is None:
        grid, sniffed = _sniff(grids, name, options)
        return read_spectra(grid, sniffed.layout, sniffed.notes)
    if len(grids) != 1:
        raise FormatError(f"{name} has {len(grids)} sheets with cells; give the layout its sheet.")
    return read_spectra(grids[0], layout)


def sniff_table(
    source: Source,
    *,
    samples: str | None = None,
    header: bool | None = None,
    bands: str | None = None,
    units: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skiprows: int = 0,
    sheet: str | int | None = None,
    block: int | None = None,
) -> TableLayout:
    """Return the layout by which :func:`read_table` would read a table.

    Print it to check how a file is understood. Paste its repr into your code, or change it with
    ``dataclasses.replace``, to read that file and others like it without any guessing.

    Parameters
    ----------
    source : path or binary file object
    samples, header, bands, units, sep, decimal, encoding, skiprows, sheet, block : optional
        What you know of the layout, as for :func:`read_table`.

    Returns
    -------
    TableLayout

    Raises
    ------
    FormatError
        If the table is ambiguous or holds no spectra.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> text = b"Wavelength (nm),oak,ash\\n400,0.05,0.04\\n410,0.06,0.05\\n420,0.08,0.05\\n"
    >>> layout = xs.sniff_table(io.BytesIO(text))
    >>> layout.orientation, layout.lines, layout.columns, layout.units
    ('columns', '2-', '2-', 'nm')
    >>> xs.read_table(io.BytesIO(text), layout=layout).sample.values.tolist()
    ['oak', 'ash']
    """
    options = TableOptions(
        samples, header, bands, units, sep, decimal, encoding, skiprows, sheet, block
    )
    refuse_unread(source, options)
    raw, name = read_bytes(source)
    sniffed = _sniff(_grids(raw, name, options), name, options)[1]
    for note in sniffed.notes:
        warn(note)
    return sniffed.layout


def _grids(raw: bytes, name: str, options: TableOptions) -> list[Grid]:
    """Return the cells of a text file, or of each sheet of a workbook that may be meant."""
    if is_workbook(raw):
        return sheet_grids(raw, name, options.sheet, options.skiprows)
    if options.sheet is not None:
        raise ValueError(
            option("sheet", options.sheet) + f" is for workbooks, and {name} is text; leave it out."
        )
    text, encoding = decode_with_encoding(raw, name, options.encoding)
    return [replace(text_grid(text, name, options.sep, options.skiprows), encoding=encoding)]


def _sniff(grids: list[Grid], name: str, options: TableOptions) -> tuple[Grid, Sniffed]:
    """Return the one grid that holds spectra, with its layout."""
    found, causes = [], []
    for grid in grids:
        try:
            found.append((grid, sniff_grid(grid, options)))
        except NoSpectraError as error:
            causes.append(str(error))
    if not found:
        raise NoSpectraError(joined(" ", causes) or f"{name} has no cells with values.")
    found = [(grid, sniffed) for grid, sniffed in found if sniffed.layout.has_axis] or found
    if len(found) > 1:
        choices = joined(" or ", [option("sheet", grid.sheet) for grid, _ in found])
        raise FormatError(f"{name} has spectra in several sheets; pass " + choices + ".")
    return found[0]
