"""Which of a model's steps new spectra still need, and the bands that it then takes."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._checks import warn
from .._engine.driver import run_stages
from .._kernels.filters import fill_bands
from .._model.axis import Axis
from .._model.matching import match_bands
from .._model.units import convertible
from .._recipe.needs import needed_bands
from .._recipe.recipe import Recipe
from .._recipe.run import Run
from .._transforms.stages import take_stage
from .._transforms.step import Plan, Step, planned

# Steps that only choose or move bands.
_OF_BANDS = {"crop", "drop_bands", "drop_overlaps", "convert_axis"}
_OF_BANDS |= {"resample", "resample_fwhm", "resample_response"}
# Steps that lead from an instrument's numbers to the quantity that any library may be in.
_OF_MEASURING = {"white_reference", "to_absorbance", "to_reflectance", "splice_correction"}
_OF_MEASURING |= {"despike", "transfer"}
_FILTERS = {"savgol", "movav", "gapder", "diff"}


@dataclass(frozen=True, eq=False, repr=False)
class Bands(Step):
    """Takes the model's `bands` or, with `in_place`, blanks all others. It is never recorded."""

    name = "calibrate"
    bands: np.ndarray
    in_place: bool = False

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return ()

    def _plan(self, axis: Axis) -> Plan:
        if len(self.bands) == len(axis):
            return Plan(())
        if not self.in_place:
            return Plan((take_stage(self.bands),), self.bands)
        sources = np.full(len(axis), self.bands[0])
        sources[self.bands] = self.bands
        stage = take_stage(sources)
        stage.calls.append((fill_bands, (np.setdiff1d(np.arange(len(axis)), self.bands), np.nan)))
        return Plan((stage,))


def steps_to_run(
    steps: tuple[Step, ...], last: Bands, record: Sequence[Step], axis: Axis
) -> tuple[Step, ...]:
    """What spectra on `axis`, which went through `record`, need to arrive at the model's bands."""
    done, others = _done(steps, record)
    _check_others([step for step in others if step.name not in {*_OF_BANDS, "transfer"}], steps)
    rest = steps[done:]
    rest = rest[_moves_not_needed(rest, axis) :]
    if rest and last._axis is not None and len(last.bands) < len(last._axis):
        return Bands(_library_bands(rest, last), True, _axis=rest[0]._axis), *rest, last
    return *rest, last


def _done(steps: Sequence[Step], record: Sequence[Step]) -> tuple[int, Sequence[Step]]:
    """How many of the first steps the record ends with, and the steps that it has before them.

    Moving the bands afterwards, or a transfer, does not undo them.
    """
    for end in range(len(record), 0, -1):
        for count in range(min(end, len(steps)), 0, -1):
            worth = end == len(record) or any(one.name not in _OF_BANDS for one in steps[:count])
            if worth and all(map(_same_result, record[end - count : end], steps[:count])):
                return count, record[: end - count]
        if record[end - 1].name not in {*_OF_BANDS, "transfer"}:
            break
    return 0, record


def _check_others(others: Sequence[Step], steps: Sequence[Step]) -> None:
    """Object to steps of the input's that the model's steps would come on top of."""
    reshaping = [step for step in others if "units" in step._stale_attrs({})]
    for step, own in itertools.product(others[::-1], steps):
        if own.name != step.name:
            continue
        if _same_result(step, own):
            how = "not in the same sequence as"
        elif _same_fields(step, own, statistics=True):
            how = f"on other bands ({step._axis}) than"
        elif _same_fields(step, own, statistics=False):
            how = "with other statistics than"
        elif step in reshaping:
            how = "with other settings than"
        else:
            continue
        raise ValueError(
            f"These spectra went through {step._brief()} already, but {how} the model's "
            f"({Recipe(steps)}). Pass the raw spectra: the model applies its own steps."
        )
    if foreign := [step for step in reshaping if step.name not in _OF_MEASURING]:
        warn(
            f"These spectra went through {Recipe(foreign)}, which the model's did not "
            f"({Recipe(steps)}), so the predictions are likely wrong. Pass the raw spectra."
        )


def _same_result(step: Step, own: Step) -> bool:
    """Whether `step` leaves the values that the model's `own` would, in the bands of both."""
    if step.name != own.name:
        return False
    if step.name == "white_reference":  # each measurement has its own
        return True
    if step.name in _OF_BANDS | _OF_MEASURING:
        return _same_fields(step, own, statistics=False)
    theirs, ours = step._axis, own._axis
    if theirs is None or ours is None or not _same_fields(step, own, statistics=True):
        return False
    bands = _matched(ours, theirs)
    if theirs.units != ours.units and getattr(step, "delta", None) == "auto":
        return False
    if step.name in _FILTERS and getattr(step, "edges", "trim") == "trim":
        return bool(bands[0] >= 0 and (np.diff(bands) == 1).all())
    return np.array_equal(bands, np.arange(len(theirs)))


def _same_fields(step: Step, own: Step, *, statistics: bool) -> bool:
    theirs = step._values()
    for name, value in own._values().items():
        learned = name in step._learned or name in own._learned
        if name.startswith("_") or (learned and not statistics):
            continue
        other = theirs[name]
        if isinstance(value, np.ndarray | float) and isinstance(other, np.ndarray | float):
            # Statistics of the same spectra, summed in another order, differ in the last digits.
            slack = 1e-12 * np.max(np.abs(np.nan_to_num(value)))
            if np.shape(value) != np.shape(other) or not np.allclose(value, other, 0, slack, True):
                return False
        elif type(value) is not type(other) or value != other:
            return False
    return True


def _matched(wanted: Axis, available: Axis) -> np.ndarray:
    if wanted.units and available.units and not convertible(wanted.units, available.units):
        return np.full(len(wanted), -1)
    return match_bands(wanted, available)


def _moves_not_needed(steps: Sequence[Step], axis: Axis) -> int:
    """A library that was resampled to a sensor's bands takes that sensor's spectra as they are."""
    if not steps or steps[0]._axis is None or axis.is_bare:
        return 0
    can_start = (_matched(steps[0]._axis, axis)[needed_bands(steps)] >= 0).all()
    skipped, others = 0, []
    for number, step in enumerate(steps):
        if step._axis is None or step._axis == axis:
            break
        if step.name not in _OF_BANDS:
            others.append(step)
        result = planned(step, step._axis).axis
        if result is None or (_matched(result, axis) < 0).any():
            continue
        if not others and (len(result) == len(axis) or not can_start):
            skipped = number + 1
        elif not (can_start or skipped) and step.name.startswith("resample"):
            raise ValueError(
                f"These spectra have the bands that the model's library was resampled to, but that "
                f"went through {Recipe(others)} first, and nothing says whether they need it too. "
                "If they do, calibrate with the resampling first. If not, take those steps off "
                "the library's record: library.drop_attrs(deep=False), after the resampling."
            )
    return skipped


@lru_cache(maxsize=16)
def _library_bands(steps: tuple[Step, ...], last: Bands) -> np.ndarray:
    """The bands that the library had before `steps`, judged by those it lacked after them.

    A fit to each spectrum, such as SNV, must see no more of a new one than it saw of the library.
    """
    start = Recipe(steps).axis
    assert start is not None
    # A plausible spectrum, then a copy for each band, which it lacks.
    probes = np.tile(0.5 + 0.1 * np.sin(np.linspace(0, 9, start.size)), (start.size + 1, 1))
    np.fill_diagonal(probes[1:], np.nan)
    spectra = start.copy(data=probes[0]).expand_dims(probe=len(probes)).copy(data=probes)
    everything = Bands(np.arange(len(last._axis or ())), _axis=last._axis)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        run = Run(spectra, [*steps, everything], start.dims[0])
        lost = np.isnan(run_stages(run.variable, run.dim, run.stages))
    lost = lost[1:] & ~lost[0]
    return np.flatnonzero(lost[:, last.bands].any(axis=1) | ~lost.any(axis=1))
