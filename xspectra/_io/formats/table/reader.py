"""`read_table`: from a file to a grid of cells, its layout, and labelled spectra."""

import xarray as xr

from .... import _checks
from ...support.errors import FormatError
from ...support.source import Source, read_bytes
from ...support.tabular.delimited import text_grid
from ...support.tabular.grid import Grid
from ...support.tabular.spectra import Options, checked_separator, grid_spectra
from ...support.tabular.start import NoSpectraError
from ...support.tabular.workbook import is_workbook, sheet_grids
from ...support.text import decode_text
from .large import LargeText


def read_table(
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
) -> xr.DataArray:
    """Read spectra from a CSV, TSV, text or xlsx table.

    The layout is detected. Where a file can be read in two ways, the error names the option
    that settles it.

    Parameters
    ----------
    source : path or binary file object
    samples : {"rows", "columns"}, optional
        Whether each spectrum is a row or a column.
    header : bool, optional
        Whether the first row of numbers is a header rather than data.
    bands : str, optional
        Text that the bands' column names contain, such as ``"scan_mir"``, where a table has
        several sets of bands.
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
    options = Options(samples, header, bands, units, decimal, block)
    skiprows = _checks.integer("skiprows", skiprows, 0)
    sep = None if sep is None else checked_separator(sep)
    large = LargeText(options, encoding, sep, skiprows)
    large.refuse_unread(source)
    raw, name = read_bytes(source)
    if is_workbook(raw):
        return _only_sheet(sheet_grids(raw, name, sheet, skiprows), name, options)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} is for workbooks, and {name} is text; leave it out.")
    if (spectra := large.in_bulk(raw, name)) is not None:
        return spectra
    decoded = decode_text(raw, name, encoding)
    del raw  # a large table should not be held three times over
    grid = text_grid(decoded, name, sep, skiprows)
    del decoded
    return grid_spectra(grid, options)


def _only_sheet(grids: dict[str, Grid], name: str, options: Options) -> xr.DataArray:
    found, causes = {}, []
    for title, grid in grids.items():
        try:
            found[title] = grid_spectra(grid, options)
        except NoSpectraError as error:
            causes.append(str(error))
    if not found:
        raise NoSpectraError(" ".join(causes) or f"{name} has no cells with values.")
    found = {title: one for title, one in found.items() if one.dims[1] in one.coords} or found
    if len(found) > 1:
        raise FormatError(f"{name} has spectra in the sheets {list(found)}; choose with sheet=.")
    return next(iter(found.values()))
