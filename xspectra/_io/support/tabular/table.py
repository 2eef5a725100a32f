"""What a table holds once it is read, and turning that into labelled spectra."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from ...._advice import option, python_only
from ...._checks import warn
from ...._model.units import RAMAN, axis_name, unit_text
from ...._model.values import FILL_MAGNITUDE
from ..errors import FormatError
from ..source import labelled_spectra, unique_names

NamedColumns = list[tuple[str, np.ndarray]]


class NoSpectraError(FormatError):
    """A table holds something other than spectra."""


@dataclass
class Table:
    """The values of a table, with a spectrum in each row, and all that describes them.

    `units` has every unit that the file states for the axis. The names of properties may repeat,
    and the one called "sample" labels the spectra.
    """

    values: np.ndarray
    positions: np.ndarray | None = None
    units: set[str | None] = field(default_factory=set)
    properties: NamedColumns = field(default_factory=list)
    band_properties: NamedColumns = field(default_factory=list)
    deviations: np.ndarray | None = None  # the standard deviation of each value


def table_spectra(table: Table, name: str, units: str | None) -> xr.DataArray:
    """Build the DataArray. `units` is for an axis whose unit the file does not state."""
    if units and table.positions is None:
        raise ValueError(
            option("units", units) + f" describes band positions, and {name} has none."
        )
    units = agreed_units(table.units, units, name)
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


def agreed_units(in_file: set[str | None], given: str | None, name: str) -> str | None:
    """Return the one unit that the file and the user state, and refuse any contradiction."""
    stated = sorted(filter(None, in_file - {"cm-1"} if RAMAN in in_file else in_file))
    if len(stated) > 1:
        raise FormatError(
            f"{name} mixes the units {' and '.join(stated)} in its band names; choose one set with "
            + option("bands", stated[0])
            + "."
        )
    if given and stated and unit_text(stated[0]) != unit_text(given):
        raise ValueError(
            option("units", given)
            + f", but {name} states {stated[0]}; leave units out"
            + python_only(", and convert with .spec.convert_axis")
            + "."
        )
    return given if given == RAMAN else next(iter(stated), given)


def _mask_fills(values: np.ndarray, name: str) -> None:
    """Replace undeclared fill values, such as USGS's -1.23e34, by NaN."""
    lowest, highest = (end.reduce(values, None, initial=0) for end in (np.fmin, np.fmax))
    if max(-lowest, highest) <= FILL_MAGNITUDE:
        return
    is_fill = (np.abs(values) > FILL_MAGNITUDE) & np.isfinite(values)
    if len(np.unique(values[is_fill])) > 2:
        warn(
            f"{name}: {is_fill.sum():,} values beyond ±1e20 were read as missing, though they "
            "differ, unlike a fill value. If they are measurements, export them in a larger unit."
        )
    values[is_fill] = np.nan
