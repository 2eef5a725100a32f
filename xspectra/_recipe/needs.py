"""Which of its bands a fitted recipe's result depends on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import warn
from .._engine.driver import Stage
from .._kernels import elementwise, filters, splines
from .._model.axis import Axis, in_units, uncovered_ranges
from .._model.matching import match_bands
from .._transforms.step import Step, planned

_PER_BAND = (
    elementwise.affine,
    elementwise.absorbance,
    elementwise.reflectance,
    elementwise.reciprocal,
)


def needed_bands(steps: Sequence[Step]) -> np.ndarray:
    """A mask over the axis that the first step was fitted on."""
    first, *later = steps
    assert first._axis is not None
    plan = planned(first, first._axis)
    result = plan.axis or (first._axis if plan.bands is None else first._axis._take(plan.bands))
    needed = np.ones(len(result), dtype=bool)
    if later and later[0]._axis is not None:
        sources = match_bands(later[0]._axis, result)[needed_bands(later)]
        needed = np.isin(np.arange(len(result)), sources)
    widths = [len(first._axis), *(stage.width for stage in plan.stages)]
    for stage, width in zip(plan.stages[::-1], widths[-2::-1], strict=True):
        needed = _read_by(stage, needed, width)
    return needed


def warn_of_bridged_gaps(measured: Axis, steps: Sequence[Step]) -> None:
    """Say so if the steps need bands that resampling made up, inside gaps of `measured`."""
    wanted = steps[0]._axis
    assert wanted is not None
    positions = in_units(wanted, measured.units)[:, None]
    lows, highs = uncovered_ranges(measured.values).T
    inside = ((positions > lows) & (positions < highs)).any(axis=1)
    if inside.any() and len(bands := np.flatnonzero(inside & needed_bands(steps))):
        warn(
            f"The recipe needs bands that were not measured ({wanted._take(bands)}): they lie in "
            "gaps of these spectra's axis, and were interpolated. Fit it without them, by "
            ".spec.drop_bands."
        )


def _read_by(stage: Stage, needed: np.ndarray, width: int) -> np.ndarray:
    read = np.zeros(width, dtype=bool)
    for kernel, args in stage.calls:
        for bands in _sources(kernel, args, needed):
            read[bands] = True
    return read


def _sources(kernel: Any, args: tuple[Any, ...], needed: np.ndarray) -> list[Any]:
    """Indices of the input bands behind the needed outputs; all, for a kernel not known here."""
    if kernel in _PER_BAND:
        return [needed]
    if kernel is elementwise.take:
        return [args[0][needed]]
    if kernel is splines.interpolate_linear:
        pair, weights = args
        return [pair[:, needed & ~np.isnan(weights[0])]]
    if kernel is filters.convolve:
        first, count, starts, weights = args
        windows = np.flatnonzero(needed[first : first + count])
        return [slice(starts[0] + j, starts[-1] + len(weights[0]) + j) for j in windows]
    if kernel is filters.weighted_sums:
        targets, starts, bounds = args[:3]
        stops = starts + np.diff(bounds)
        return list(map(slice, starts[needed[targets]], stops[needed[targets]]))
    if kernel is filters.fill_bands or kernel is filters.blank_windows:
        return []
    return [slice(None)]
