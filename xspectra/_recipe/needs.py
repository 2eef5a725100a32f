"""Which bands of its input the result of a fitted recipe depends on."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._advice import transform
from .._checks import warn
from .._engine.driver import Stage
from .._kernels import elementwise, filters, splines
from .._model.axis import Axis, in_units, uncovered_ranges
from .._model.matching import match_bands
from .._model.units import convertible
from .._transforms.step import Step, planned

_PER_BAND_KERNELS = (
    elementwise.affine,
    elementwise.absorbance,
    elementwise.reflectance,
    elementwise.reciprocal,
)


def needed_bands(steps: Sequence[Step]) -> np.ndarray:
    """Mark the bands that have any influence on the result, on the axis of the first step."""
    return _trace_back(steps, None, directly=False)[0]


def source_bands(steps: Sequence[Step], results: np.ndarray | None = None) -> list[np.ndarray]:
    """Mark, on the axis of each step, the bands without which a result would be missing.

    `results` marks the bands of the last step's output that are of interest, by default all.
    SNV is influenced by every band, but each of its results has only one such source.
    """
    return _trace_back(steps, results, directly=True)


def _trace_back(
    steps: Sequence[Step], results: np.ndarray | None, directly: bool
) -> list[np.ndarray]:
    """Go from the last step to the first, and mark the bands of each step's input.

    With `directly`, a band counts only if a result would be missing without it.
    """
    masks: list[np.ndarray] = []
    next_axis = None
    for step in reversed(steps):
        if step._axis is None:  # A step that is not fitted yet takes whatever reaches it.
            masks, next_axis, results = [], None, None
            continue
        plan = planned(step, step._axis)
        output_axis = plan.result_axis(step._axis)

        # Find the bands of this step's output that the next step takes.
        if next_axis is not None:
            taken = match_bands(next_axis, output_axis)[masks[0]]
            wanted = np.isin(np.arange(len(output_axis)), taken)
        else:
            wanted = np.ones(len(output_axis), bool) if results is None else results

        # Follow those back through the step's kernels.
        if not (directly and step._uses_whole_spectrum):
            widths = [len(step._axis), *(stage.width for stage in plan.stages)]
            for stage, input_width in zip(plan.stages[::-1], widths[-2::-1], strict=True):
                wanted = _read_by_stage(stage, wanted, input_width, directly)
        masks.insert(0, wanted)
        next_axis = step._axis
    return masks


def _read_by_stage(stage: Stage, wanted: np.ndarray, width: int, directly: bool) -> np.ndarray:
    """Mark which of a stage's `width` input bands lie behind its wanted outputs."""
    read = np.zeros(width, dtype=bool)
    for kernel, args in stage.calls:
        for bands in _read_by_kernel(kernel, args, wanted, directly):
            read[bands] = True
    return read


def _read_by_kernel(
    kernel: Any, args: tuple[Any, ...], wanted: np.ndarray, directly: bool
) -> list[Any]:
    """Return indices of the input bands behind the wanted outputs of one kernel call."""
    if kernel in _PER_BAND_KERNELS:
        return [wanted]
    if kernel is elementwise.take:
        return [args[0][wanted]]
    if kernel is splines.interpolate_linear or (directly and kernel is splines.interpolate_cubic):
        neighbours, weights = args[-2:]
        return [neighbours[:, wanted & ~np.isnan(weights[0])]]
    if kernel is filters.convolve:
        first, count, starts, weights = args
        windows = np.flatnonzero(wanted[first : first + count])
        return [slice(starts[0] + j, starts[-1] + len(weights[0]) + j) for j in windows]
    if kernel is filters.weighted_sums:
        targets, starts, bounds = args[:3]
        stops = starts + np.diff(bounds)
        return list(map(slice, starts[wanted[targets]], stops[wanted[targets]]))
    if kernel is filters.fill_bands or kernel is filters.blank_windows:
        return []
    # Any other kernel may read all the bands, but is missing only where its own band is.
    return [wanted] if directly else [slice(None)]


def measured_axes(record: Iterable[Step]) -> list[Axis]:
    """Return the axes from which the recorded steps interpolated."""
    return [step._axis for step in record if step._interpolates and step._axis is not None]


def warn_of_bridged_gaps(measured: Iterable[Axis], steps: Sequence[Step]) -> None:
    """Warn if fitted steps need bands that were interpolated inside a gap of a measured axis."""
    if not steps or (axis := steps[0]._axis) is None or axis.names:
        return
    bridged = np.zeros(len(axis), bool)
    for one in measured:
        if not (one.units and axis.units) or convertible(one.units, axis.units):
            bridged |= in_gaps(one, axis)
    if bridged.any() and len(bands := np.flatnonzero(bridged & needed_bands(steps))):
        warn(
            f"Some of the bands that are needed were not measured ({axis._take(bands)}). They lie "
            "in gaps of these spectra's axis, and were interpolated. To do without them, fit the "
            "recipe or model after " + transform("drop_bands((start, stop))") + "."
        )


def in_gaps(measured: Axis, target: Axis) -> np.ndarray:
    """Mark the bands of `target` that lie in a gap of `measured`, beyond the reach of its bands."""
    positions = in_units(target, measured.units)[:, None]
    lows, highs = uncovered_ranges(measured.values).T
    return np.asarray(((positions > lows) & (positions < highs)).any(axis=1))
