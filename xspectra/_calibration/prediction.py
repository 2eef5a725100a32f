"""Running a model over spectra, in one pass with its preprocessing."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._checks import warn
from .._engine.blas import serial_blas
from .._engine.driver import Stage, run_stages
from .._kernels.scatter import snv
from .._model.values import is_lazy
from .._space.samples import SampleGrid
from .local import Local
from .no_prediction import warn_if_nothing_predicted
from .state import State

# Below this the driver makes too few tiles for its threads, and LOCAL shares out the work itself.
_FEW_SPECTRA = 4096
_LONG_NAMES = {
    "lower": "lower end of the 90 % interval",
    "upper": "upper end of the 90 % interval",
    "t2": "Hotelling's T squared",
    "q": "sum of squared residuals",
    "outlier": "unlike the calibration spectra",
}


def checked_grid(spectra: Any, dim: Hashable | None) -> SampleGrid:
    if not isinstance(spectra, xr.DataArray):
        raise TypeError(
            f"spectra must be a DataArray, got {type(spectra).__name__}; open them with "
            "xs.open_spectra, build one with xs.spectra, or pick a variable of a Dataset."
        )
    return SampleGrid.of(spectra, dim)


def predicted(state: State, grid: SampleGrid, resample: bool = False) -> Any:
    """The prediction, T² and Q along a last axis, after the sample dimensions."""
    prepared = state.input.prepare(grid, resample)
    run = prepared.run
    stages = run.stages
    ends_in_snv = bool(stages) and state.local is None and stages[-1].calls[0][0] is snv
    stage = Stage(3, (state.projection, ends_in_snv))
    if state.local is not None:
        threaded = not is_lazy(run.variable.data) and grid.size < _FEW_SPECTRA
        stage.calls.append((_predict_locally, (state.local, threaded)))
    with serial_blas():  # once, or each tile would set the limit anew
        values = run_stages(run.variable, run.dim, [*stages[: len(stages) - ends_in_snv], stage])
    values = np.moveaxis(values, run.variable.get_axis_num(run.dim), -1)
    warn_if_nothing_predicted(grid, prepared, values[..., 0])
    if prepared.doubt and not is_lazy(values):
        flagged = state.rule.flags(values[..., 1], values[..., 2]).sum()
        if 2 * flagged > np.isfinite(values[..., 0]).sum():
            warn(prepared.doubt)
    return values


def _predict_locally(x: np.ndarray, out: np.ndarray, local: Local, threaded: bool) -> None:
    out[:, 0] = local.predict(x, threaded)


def prediction_dataset(state: State, grid: SampleGrid, resample: bool) -> xr.Dataset:
    values = predicted(state, grid, resample)
    value, t2, q = (values[..., column] for column in range(3))
    name = state.name or "y"
    name = f"predicted_{name}" if name in grid.dims else name
    units = {key: text for key, text in state.attrs.items() if key == "units"}
    others = {
        "lower": value - state.margin,
        "upper": value + state.margin,
        "t2": t2,
        "q": q,
        "outlier": state.rule.flags(t2, q),
    }
    variables = {name: xr.Variable(grid.dims, value, state.attrs)}
    for key, data in others.items():
        attrs = {"long_name": _LONG_NAMES[key]} | (units if key in ("lower", "upper") else {})
        free = f"prediction_{key}" if key == name or key in grid.dims else key
        variables[free] = xr.Variable(grid.dims, data, attrs)
    return on_the_map(grid, variables)


def on_the_map(grid: SampleGrid, variables: dict[str, xr.Variable]) -> xr.Dataset:
    """Results with the coordinates and the grid mapping of the spectra."""
    mapping = grid.array.encoding.get("grid_mapping") or grid.array.attrs.get("grid_mapping")
    result = grid.labelled(xr.Dataset(variables))
    if isinstance(mapping, str) and mapping in result.coords:
        for name in variables:
            result[name].encoding["grid_mapping"] = mapping
    return result
