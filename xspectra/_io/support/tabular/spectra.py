"""From a grid of cells to labelled spectra."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .... import _checks
from ...._model.units import axis_name, checked_units
from ..errors import FormatError
from ..source import labelled_spectra, unique_names
from .body import Table
from .columns import from_columns
from .grid import Grid
from .orientation import InRows, find_layout
from .rows import from_rows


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
