"""Results with a few numbers for each spectrum, which for a cube are images."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._checks import warn
from .._engine.driver import Stage, run_stages
from .._model.values import is_lazy
from .._space.grid import SampleGrid


def staged(grid: SampleGrid, stages: Sequence[Stage]) -> xr.Variable:
    """Run the stages on the spectra. Their outputs lie along the spectral dimension."""
    variable = grid.array.variable
    return xr.Variable(variable.dims, run_stages(variable, grid.located.dim, stages))


def labelled(grid: SampleGrid, variables: Mapping[str, xr.Variable]) -> xr.Dataset:
    """Return the variables as a Dataset with the spectra's coordinates and georeferencing."""
    # A core may be scanned along "depth", which is a result's name too.
    moved: dict[Hashable, Any] = {dim: f"source_{dim}" for dim in grid.dims if dim in variables}
    if moved:
        grid = SampleGrid(grid.array.rename(moved), grid.located)
    mapping = grid.array.encoding.get("grid_mapping", grid.array.attrs.get("grid_mapping"))
    encoding = {"grid_mapping": mapping} if mapping in grid.array.coords else {}
    result = {
        name: xr.Variable([moved.get(dim, dim) for dim in one.dims], one.data, one.attrs)
        for name, one in variables.items()
    }
    for one in result.values():
        if set(grid.dims) <= set(one.dims) and "grid_mapping" not in one.attrs:
            one.encoding = dict(encoding)
    return grid.labelled(xr.Dataset(result))


def warn_if_empty(result: xr.DataArray | xr.Variable, message: str) -> None:
    """Warn if a result in memory is missing for every one of several spectra."""
    if not is_lazy(result.data) and result.size > 1 and np.isnan(result.data).all():
        warn(message)
