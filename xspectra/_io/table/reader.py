"""`read_table`: from a file to a grid of cells, its layout, and labelled spectra."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ... import _checks
from ..._units import axis_name, checked_units
from ..errors import FormatError
from ..source import Source, labelled_spectra, read_bytes, unique_names
from ..text import decode_text
from .body import Table
from .columns import from_columns
from .delimited import text_grid
from .grid import Grid
from .layout import InRows, find_layout
from .rows import from_rows
from .start import NoSpectraError
from .workbook import is_workbook, sheet_grids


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
    units : {"nm", "um", "cm-1"}, optional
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

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)`` or ``(sample, wavenumber)``, float64. Other columns are
        coordinates; row names, or a column named ``sample``, label the samples.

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
    options = Options(samples, header, bands, units, decimal)
    skiprows = _checks.integer("skiprows", skiprows, 0)
    sep = None if sep is None else checked_separator(sep)
    raw, name = read_bytes(source)
    if is_workbook(raw):
        return _only_sheet(sheet_grids(raw, name, sheet, skiprows), name, options)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} is for workbooks, and {name} is text; leave it out.")
    text = decode_text(raw, name, encoding)
    del raw  # a large table should not be held three times over
    grid = text_grid(text, name, sep, skiprows)
    del text
    return grid_spectra(grid, options)


@dataclass
class Options:
    """What the user says of a table's layout; None is to be detected."""

    samples: str | None = None
    header: bool | None = None
    bands: str | None = None
    units: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.samples is not None:
            _checks.choice("samples", self.samples, "rows", "columns")
        if self.header is not None:
            self.header = _checks.flag("header", self.header)
        if not isinstance(self.bands, str | None):
            raise TypeError(f"bands must be a part of the column names, got {self.bands!r}.")
        if self.units is not None:
            self.units = checked_units(self.units)
        if self.decimal is not None:
            _checks.choice("decimal", self.decimal, ".", ",")


def checked_separator(sep: object) -> str:
    if not isinstance(sep, str) or len(sep) != 1 or sep.isalnum() or sep in '"\r\n.+-':
        raise ValueError(f"sep must be one character such as ',', ';' or '\\t'; got {sep!r}.")
    return sep


def grid_spectra(grid: Grid, options: Options) -> xr.DataArray:
    with np.errstate(invalid="ignore", over="ignore"):  # any cell may hold "inf"
        layout = find_layout(grid, options.samples, options.header, options.bands)
        if isinstance(layout, InRows):
            table = from_rows(layout, options.decimal)
        else:
            table = from_columns(layout, options.decimal)
    return table_spectra(table, grid.name, options.units)


def table_spectra(table: Table, name: str, units: str | None) -> xr.DataArray:
    stated = sorted(filter(None, table.units))
    if len(stated) > 1:
        raise FormatError(
            f"{name} mixes the units {' and '.join(stated)} in its band names; "
            f"choose one set with bands={stated[0]!r}."
        )
    if units and stated and stated != [units]:
        raise ValueError(
            f"units={units!r}, but {name} states {stated[0]}; leave units out, "
            "and convert with .spec.convert_axis."
        )
    if units and table.positions is None:
        raise ValueError(f"units={units!r} describes band positions, and {name} has none.")
    units = units or next(iter(stated), None)
    dim = axis_name(units)
    columns = [*table.properties, *table.band_properties]
    names = unique_names((key for key, _ in columns), taken={dim})
    named = [(key, values) for key, (_, values) in zip(names, columns, strict=True)]
    count = len(table.properties)
    spectra = labelled_spectra(table.values, table.positions, units, dict(named[:count]))
    for key, values in named[count:]:
        is_flag = key == "good_band" and values.dtype.kind == "i"
        spectra.coords[key] = (dim, values != 0 if is_flag else values)
    return spectra


def _only_sheet(grids: dict[str, Grid], name: str, options: Options) -> xr.DataArray:
    found, causes = {}, []
    for title, grid in grids.items():
        try:
            found[title] = grid_spectra(grid, options)
        except NoSpectraError as error:
            causes.append(str(error))
    if not found:
        raise FormatError(" ".join(causes) or f"{name} has no cells with values.")
    found = {title: one for title, one in found.items() if one.dims[1] in one.coords} or found
    if len(found) > 1:
        raise FormatError(f"{name} has spectra in the sheets {list(found)}; choose with sheet=.")
    return next(iter(found.values()))
