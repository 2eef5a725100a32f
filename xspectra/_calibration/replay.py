"""Which of a model's steps new spectra still need."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._advice import python_only
from .._model.axis import Axis, in_units
from .._model.matching import match_bands
from .._recipe.comparing import have_same_fields, units_convert
from .._recipe.needs import needed_bands
from .._transforms.step import Effect, Step, one_line, planned

# Spectra count as finer than some bands if their spacing is under this share of those bands'.
_FINER = 0.75


def find_applied_steps(steps: Sequence[Step], record: Sequence[Step]) -> slice:
    """Find the model's first steps at the end of the input's record.

    The slice of `record` is empty if the input has not been through them. Moving the bands
    afterwards does not undo a step.
    """
    for end in range(len(record), 0, -1):
        for count in range(min(end, len(steps)), 0, -1):
            # Steps that only moved the bands are void if the bands were moved again.
            still_hold = end == len(record) or not all(map(_moves_bands, steps[:count]))
            if still_hold and all(map(_gives_same_values, record[end - count : end], steps)):
                return slice(end - count, end)
        last = record[end - 1]
        if not (_moves_bands(last) or last._standardises_instrument):
            break
    return slice(len(record), len(record))


def refuse_repeated_steps(earlier: Sequence[Step], steps: Sequence[Step]) -> None:
    """Refuse input that went through one of the model's steps, but not as the library did."""
    earlier = [one for one in earlier if not (_moves_bands(one) or one._standardises_instrument)]
    for step, own in itertools.product(earlier[::-1], steps):
        if step.name == own.name and (difference := _describe_difference(step, own)):
            raise ValueError(
                f"These spectra went through {step._brief()} already, but {difference} the "
                f"model's ({one_line(steps)}). Pass the raw spectra: the model applies its own "
                "steps."
            )


def _describe_difference(step: Step, own: Step) -> str | None:
    """Say how two steps of one kind differ. Smoothing twice does no harm, and gives None."""
    if _gives_same_values(step, own):
        return "not in the same sequence as"
    if have_same_fields(step, own, statistics=True):
        return f"on other bands ({step._axis}) than"
    if have_same_fields(step, own, statistics=False):
        return "with other statistics than"
    return "with other settings than" if step._effect is Effect.RESHAPES else None


def _moves_bands(step: Step) -> bool:
    return step._effect is Effect.MOVES_BANDS


def _gives_same_values(step: Step, own: Step) -> bool:
    """Return whether `step` leaves the values that the model's `own` would, in their bands."""
    if step.name != own.name:
        return False
    if step._effect in (Effect.MOVES_BANDS, Effect.CORRECTS, Effect.CONVERTS):
        # What these learn, such as the detector joins, belongs to each instrument.
        return have_same_fields(step, own, statistics=False)
    theirs, ours = step._axis, own._axis
    if theirs is None or ours is None or not have_same_fields(step, own, statistics=True):
        return False
    if step._derivative_unit == "axis" and theirs.units != ours.units:
        return False
    bands = _find_bands(ours, theirs)
    if step._is_trimmed_window:
        # A window gives the same on a wider axis, if the model's bands are adjacent there.
        return bool(bands[0] >= 0 and (np.diff(bands) == 1).all())
    return np.array_equal(bands, np.arange(len(theirs)))


def _find_bands(wanted: Axis, available: Axis) -> np.ndarray:
    """Match bands, where units that do not convert mean that none is found."""
    if not units_convert(wanted, available):
        return np.full(len(wanted), -1)
    return match_bands(wanted, available)


def has_needed_bands(steps: Sequence[Step], axis: Axis) -> bool:
    """Return whether spectra on this axis can go through the fitted steps as they are."""
    assert steps[0]._axis is not None
    return bool((_find_bands(steps[0]._axis, axis)[needed_bands(steps)] >= 0).all())


def count_needless_moves(steps: Sequence[Step], axis: Axis, *, roughly: bool = False) -> int:
    """Count the first steps that only took the library to bands that the input has already.

    A library that was resampled to a sensor's bands takes that sensor's spectra as they are.
    With `roughly`, bands of about the same spacing will do, since the input is to be resampled.
    """
    if not steps or steps[0]._axis is None or axis.is_bare:
        return 0
    can_start = has_needed_bands(steps, axis)
    count, changing = 0, []
    for number, step in enumerate(steps):
        if step._axis is None or step._axis == axis:
            break
        if not _moves_bands(step):
            changing.append(step)
        plan = planned(step, step._axis)
        if plan.axis is None:
            continue
        resamples = _moves_bands(step) and plan.bands is None
        if roughly:
            has_its_bands = resamples and _is_nearer(axis, plan.axis, step._axis)
        else:
            has_its_bands = bool((_find_bands(plan.axis, axis) >= 0).all())
        if has_its_bands and not changing and (len(plan.axis) == len(axis) or not can_start):
            count = number + 1
        elif has_its_bands and resamples and not (can_start or count):
            raise _steps_before_resampling(changing)
    return count


def _is_nearer(axis: Axis, after: Axis, before: Axis) -> bool:
    """Return whether spectra are like the library after its resampling, rather than before it."""
    if axis.names or after.names or not units_convert(axis, after) or len(after) < 2:
        return False
    own, new, old = (_spacing(in_units(one, axis.units)) for one in (axis, after, before))
    # Finer spectra are better averaged by the library's own step than sampled at the centres.
    return own >= _FINER * new and abs(own - new) <= abs(own - old) * 1.1


def _spacing(positions: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(positions))))


def _steps_before_resampling(steps: Sequence[Step]) -> ValueError:
    return ValueError(
        "These spectra have the bands that the model's library was resampled to, but that went "
        f"through {one_line(steps)} first, and nothing says whether they need it too. If they do, "
        "calibrate with the resampling first. If not, take those steps off the library's record"
        + python_only(": library.drop_attrs(deep=False), after the resampling")
        + "."
    )
