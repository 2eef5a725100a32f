"""Saying why a model has predicted nothing."""

from typing import Any

import numpy as np

from .._advice import Advice
from .._checks import warn
from .._model.matching import match_bands
from .._model.values import is_lazy, without_computing
from .._recipe.comparing import units_convert
from .._recipe.needs import source_bands
from .._recipe.serialise import recorded_steps
from .._space.grid import SampleGrid
from .._transforms.step import planned
from .model_input import RESAMPLE, Prepared


def warn_if_nothing_predicted(grid: SampleGrid, prepared: Prepared, values: Any) -> None:
    """Warn if every prediction is missing. Of lazy spectra, only the metadata can show that."""
    axis, start = grid.located.axis, prepared.steps[0]._axis
    assert start is not None
    if not grid.size or not (is_lazy(values) or np.isnan(values).all()):
        return
    empty = _empty_bands(grid, is_lazy(values))
    if empty.all() and not is_lazy(values):
        warn("No spectrum has any value, so every prediction is missing.")
        return

    # Name the empty bands among those that the model cannot do without.
    is_resampled = len(prepared.run.steps) > len(prepared.steps)
    found = match_bands(start, axis) if units_convert(start, axis) else np.full(len(start), -1)
    lacking = found[source_bands(prepared.steps)[0] & (found >= 0)]
    lacking = np.flatnonzero(empty) if is_resampled else lacking[empty[lacking]]
    if is_lazy(values) and (is_resampled or not len(lacking)):
        return

    cause = "Each spectrum lacks some band that the model needs"
    if len(lacking):
        cause = f"These spectra lack bands that the model needs ({axis._take(lacking)})"
    if any(step._interpolates for step in recorded_steps(grid.array.attrs)):
        advice = "Pass the spectra as they were before resampling, to " + RESAMPLE
    else:
        advice = Advice("Calibrate without them, after .spec.drop_bands", "Calibrate without them")
    warn(f"{cause}, so every prediction is missing. " + advice + ".")


def _empty_bands(grid: SampleGrid, from_metadata: bool) -> np.ndarray:
    """Mark the bands in which no spectrum has a value."""
    axis, array = grid.located.axis, grid.array
    if not from_metadata:
        values = array.transpose(..., grid.located.dim).values
        return ~np.isfinite(values.reshape(-1, len(axis))).any(axis=0)
    empty = np.zeros(len(axis), bool)
    good = array.coords.variables.get("good_band")
    if good is not None and good.dims == (grid.located.dim,):
        flags = without_computing(good.data)
        if flags is not None:
            empty |= ~flags.astype(bool)
    for step in recorded_steps(array.attrs):
        if step._axis is None:
            continue
        # Resampling leaves the bands empty that lie beyond those it started from.
        plan = planned(step, step._axis)
        has_empty_bands = plan.empty_bands is not None and len(plan.empty_bands) > 0
        if has_empty_bands and plan.axis and units_convert(plan.axis, axis):
            empty |= match_bands(axis, plan.axis._take(np.asarray(plan.empty_bands))) >= 0
    return empty
