"""Writing a Dataset of results as a table or as maps."""

from argparse import Namespace

import pandas as pd
import xarray as xr

from .._io.formats.table.writer import write_frame
from .._model.locating import find_axis
from .outputs import TABLES, checked_writer

# Results have a column or a band for each entry along these dimensions.
_SPREAD_DIMS = ("class", "endmember")


def checked_result_writer(given: Namespace) -> str:
    return checked_writer(given, *TABLES, "to_netcdf", "to_geotiff", "to_zarr")


def write_result(result: xr.Dataset, writer: str, path: str) -> pd.DataFrame | None:
    """Write the results, and return their table if the file is one."""
    if writer not in TABLES:
        getattr(result.spec, writer)(path)
        return None
    table = _as_table(result)
    write_frame(table, path)
    return table


def _as_table(result: xr.Dataset) -> pd.DataFrame:
    """Make a row for each spectrum, with what names it, the results, and then its other labels."""
    columns = {}
    for name, variable in result.items():
        dim = next((dim for dim in _SPREAD_DIMS if dim in variable.dims), None)
        if dim is None:
            columns[name] = variable
            continue
        for position, label in enumerate(variable[dim].values):
            # Several endmembers may share a label, and each needs its own column.
            heading = f"{name}_{label}"
            heading += f"_{position}" * (heading in columns)
            columns[heading] = variable.isel({dim: position}, drop=True)
    flat = xr.Dataset(columns)
    flat = flat.drop_vars([name for name in flat.coords if not flat[name].dims])
    frame = flat.to_dataframe(next(iter(flat.values())).dims)
    first = [name for name in ("file", "id") if name in flat.coords] + list(flat)
    return frame[first + [name for name in frame if name not in first]]


def counted(spectra: xr.DataArray) -> str:
    """Say how many spectra there are, as "1 spectrum" or "20 x 30 spectra"."""
    bands = find_axis(spectra).dim
    sizes = [size for dim, size in spectra.sizes.items() if dim != bands]
    if all(size == 1 for size in sizes):
        return "1 spectrum"
    return " x ".join(f"{size:,}" for size in sizes) + " spectra"
