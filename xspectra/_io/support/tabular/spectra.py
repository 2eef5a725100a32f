"""From a grid of cells to labelled spectra."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .... import _checks
from ...._model.units import RAMAN, axis_name, checked_units, unit_text
from ..errors import FormatError
from ..source import labelled_spectra, unique_names
from .blocks import Block, Hints, find_blocks
from .body import Table
from .bulk import Bulk, IrregularError
from .columns import from_columns, from_lone_column
from .grid import Grid
from .layouts import InRows
from .prose import units_in_prose
from .rows import from_rows
from .runs import FILL_MAGNITUDE

_BLOCKS_NAMED = 6


@dataclass
class Options:
    """What the user says of a table's layout; None is to be detected."""

    samples: str | None = None
    header: bool | None = None
    bands: str | None = None
    units: str | None = None
    decimal: str | None = None
    block: int | None = None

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
        if self.block is not None:
            self.block = _checks.integer("block", self.block, 0)


def checked_separator(sep: object) -> str:
    if not isinstance(sep, str) or len(sep) != 1 or sep.isalnum() or sep in '"\r\n.+-':
        raise ValueError(f"sep must be one character such as ',', ';' or '\\t'; got {sep!r}.")
    return sep


def grid_spectra(grid: Grid, options: Options, bulk: Bulk | None = None) -> xr.DataArray:
    """The spectra in a grid, whose rows go on in `bulk` if that is given."""
    with np.errstate(all="ignore"):  # any cell may hold "inf"
        blocks = find_blocks(grid, Hints(options.samples, options.header, options.bands))
        if bulk is not None and not _can_go_on(blocks, options):
            raise IrregularError
        block = _chosen(blocks, options.block, grid.name)
        if block.layout is None:
            table = from_lone_column(block.grid, block.prose, options.decimal)
        elif isinstance(block.layout, InRows):
            table = from_rows(block.layout, options.decimal, bulk)
        else:
            table = from_columns(block.layout, options.decimal)
    for message in block.warnings:
        _checks.warn(message)
    if table.positions is not None and not any(table.units):
        table.units.add(units_in_prose(block.prose))
    return table_spectra(table, grid.name, options.units)


def _can_go_on(blocks: list[Block], options: Options) -> bool:
    """Whether these are the first rows of one table with a header and a spectrum per row."""
    layout = blocks[0].layout
    return (
        len(blocks) == 1 and not options.block and isinstance(layout, InRows) and bool(layout.bands)
    )


def _chosen(blocks: list[Block], position: int | None, name: str) -> Block:
    if len(blocks) > (position or 0) and (position is not None or len(blocks) == 1):
        return blocks[position or 0]
    described = ", ".join(
        f"block={at} ({(block.prose or [block.grid.text(0)])[0][:40]!r}, "
        f"lines {block.grid.lines[0]} to {block.grid.lines[-1]})"
        for at, block in enumerate(blocks[:_BLOCKS_NAMED])
    )
    if position is None:
        raise FormatError(f"{name} holds {len(blocks)} blocks of spectra; choose one: {described}.")
    raise ValueError(f"block={position} is not in {name}, which has {len(blocks)}: {described}.")


def _mask_fills(values: np.ndarray, name: str) -> None:
    """Huge numbers are undeclared fills, such as USGS's -1.23e34."""
    if not values.size or not (
        np.fmin.reduce(values, None) < -FILL_MAGNITUDE
        or np.fmax.reduce(values, None) > FILL_MAGNITUDE
    ):
        return
    is_fill = (np.abs(values) > FILL_MAGNITUDE) & np.isfinite(values)
    if len(np.unique(values[is_fill])) > 2:
        _checks.warn(
            f"{name}: {is_fill.sum():,} values beyond ±1e20 were read as missing, though they "
            "differ, unlike a fill value. If they are measurements, export them in a larger unit."
        )
    values[is_fill] = np.nan


def table_spectra(table: Table, name: str, units: str | None) -> xr.DataArray:
    stated = sorted(filter(None, table.units - {"cm-1"} if RAMAN in table.units else table.units))
    if len(stated) > 1:
        raise FormatError(
            f"{name} mixes the units {' and '.join(stated)} in its band names; "
            f"choose one set with bands={stated[0]!r}."
        )
    if units and stated and unit_text(stated[0]) != units:
        raise ValueError(
            f"units={units!r}, but {name} states {stated[0]}; leave units out, "
            "and convert with .spec.convert_axis."
        )
    if units and table.positions is None:
        raise ValueError(f"units={units!r} describes band positions, and {name} has none.")
    units = next(iter(stated), units)
    dim = axis_name(units)
    columns = [*table.properties, *table.band_properties]
    names = unique_names((key for key, _ in columns), taken={dim})
    named = [(key, values) for key, (_, values) in zip(names, columns, strict=True)]
    count = len(table.properties)
    _mask_fills(table.values, name)
    spectra = labelled_spectra(table.values, table.positions, units, dict(named[:count]))
    for key, values in named[count:]:
        is_flag = key == "good_band" and values.dtype.kind == "i"
        spectra.coords[key] = (dim, values != 0 if is_flag else values)
    if table.deviations is not None:
        _mask_fills(table.deviations, name)
        key = unique_names(["standard_deviation"], taken=names)[0]
        spectra.coords[key] = (spectra.dims, table.deviations)
    return spectra
