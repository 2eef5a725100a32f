"""What a model takes, and how new spectra are brought there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._advice import Advice
from .._checks import warn
from .._kernels.filters import fill_bands
from .._model.axis import Axis
from .._model.record import LACKING_BANDS_KNOWN, is_intact
from .._model.stated import StatedFacts, stated_facts
from .._model.values import is_lazy
from .._recipe.comparing import Past, differ_in_quantity, warn_if_not_comparable
from .._recipe.needs import measured_axes, source_bands, warn_of_bridged_gaps
from .._recipe.run import Run
from .._recipe.serialise import recorded_steps
from .._space.grid import SampleGrid
from .._transforms.resampling import resampling_to_reach
from .._transforms.stages import take_stage
from .._transforms.step import Effect, Plan, Step, one_line, planned
from .replay import (
    count_needless_moves,
    find_applied_steps,
    has_needed_bands,
    refuse_repeated_steps,
)

RESAMPLE = Advice("model.predict(spectra, resample=True)", "--resample")
_PASS_RAW = "Pass the raw spectra: the model applies its own steps."


@dataclass(frozen=True, eq=False, repr=False)
class KeepBands(Step):
    """Take some bands or, with `in_place`, make the others missing. It is never recorded."""

    name = "calibrate"
    _effect = Effect.MOVES_BANDS
    bands: np.ndarray
    in_place: bool = False

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return ()

    def _plan(self, axis: Axis) -> Plan:
        if len(self.bands) == len(axis):
            return Plan(())
        if not self.in_place:
            return Plan((take_stage(self.bands),), self.bands)
        # The other bands are not read at all, so the input need not have them.
        sources = np.full(len(axis), self.bands[0])
        sources[self.bands] = self.bands
        stage = take_stage(sources)
        stage.calls.append((fill_bands, (np.setdiff1d(np.arange(len(axis)), self.bands), np.nan)))
        return Plan((stage,))


class Prepared(NamedTuple):
    """New spectra on their way to a model.

    Attributes
    ----------
    run : Run
        The spectra, with the stages that lead to the model's bands.
    steps : tuple of Step
        The steps that those stages come from, starting on the model's axis.
    doubt : str or None
        A warning to give if most of the spectra turn out to be unlike the library.
    """

    run: Run
    steps: tuple[Step, ...]
    doubt: str | None


@dataclass(frozen=True, eq=False)
class ModelInput:
    """The spectra that a model was fitted on.

    Attributes
    ----------
    steps : tuple of Step
        What the library went through. Each step lists the bands that its input lacked.
    axis : Axis
        The bands after the steps.
    bands : ndarray
        The positions in `axis` of the bands that the library had, which the model uses.
    facts : StatedFacts
        What the library stated about its values after the steps.
    """

    steps: tuple[Step, ...]
    axis: Axis
    bands: np.ndarray
    facts: StatedFacts

    @classmethod
    def of(cls, library: SampleGrid, bands: np.ndarray) -> "ModelInput":
        """Describe a library, of whose bands the model uses those at `bands`."""
        facts = stated_facts(library.array)
        assert facts is not None
        steps = recorded_steps(library.array.attrs)
        found = cls(steps, library.located.axis, bands, replace(facts, record=None))
        # If other code has changed the spectra, it is that code which masked any further bands.
        may_have_more = is_intact(library.array) and not library.array.encoding.get(
            LACKING_BANDS_KNOWN
        )
        return replace(found, steps=found._with_lacking_bands_checked(may_have_more))

    def _with_lacking_bands_checked(self, may_have_more: bool) -> tuple[Step, ...]:
        """Make each step's list of missing bands agree with the bands that the library has."""
        if not any(step._uses_whole_spectrum for step in self.steps):
            return self.steps
        route = [*self.steps, KeepBands(np.arange(len(self.axis)), _axis=self.axis)]
        used = np.isin(np.arange(len(self.axis)), self.bands)
        checked = []
        for step, feeds_used, feeds_missing in zip(
            self.steps, source_bands(route, used), source_bands(route, ~used), strict=False
        ):
            if step._uses_whole_spectrum:
                lacking = np.isin(np.arange(len(feeds_used)), step._lacking)
                # A step cannot look at lazy spectra. But a band that is missing now, in spectra
                # which nothing else has changed, was missing for the step too.
                lacking |= feeds_missing & may_have_more
                step = step._with_notes(
                    _lacking=tuple(np.flatnonzero(lacking & ~feeds_used).tolist())
                )
            checked.append(step)
        return tuple(checked)

    @property
    def past(self) -> Past:
        return Past.from_facts(self.facts, self.steps)

    @property
    def last_step(self) -> KeepBands:
        """The step that takes the model's bands from the preprocessed spectra."""
        return KeepBands(self.bands, _axis=self.axis)

    def prepare(self, grid: SampleGrid, resample: bool = False) -> Prepared:
        """Plan the steps that take new spectra to the model's bands, and warn of what differs."""
        axis = grid.located.axis
        record, applied = self._match_record(grid)
        refuse_repeated_steps(record[: applied.start], self.steps)

        # Leave out the steps that the spectra have been through, or do not need.
        done = applied.stop - applied.start
        remaining = self.steps[done:]
        remaining = remaining[count_needless_moves(remaining, axis) :]
        steps = self._with_blanking(remaining)
        measured = measured_axes([*record[: applied.start], *record[applied.stop :]])

        resampling: list[Step] = []
        if resample and grid.located.coord and not has_needed_bands(steps, axis):
            remaining = remaining[count_needless_moves(remaining, axis, roughly=True) :]
            steps = self._with_blanking(remaining)
            resampling, measured = [_resampling_for(steps, axis)], [*measured, axis]

        advice = "Put them on the model's bands with " + RESAMPLE + "."
        if any(step._is_trimmed_window for step in record[: applied.start]):
            advice = Advice(_PASS_RAW, _PASS_RAW)  # a filter has cost them the bands at the ends
        run = Run(
            _labelled_as(steps[0], grid), [*resampling, *steps], grid.located.dim, False, advice
        )
        warn_of_bridged_gaps(measured, steps)
        self._warn_of_other_lacking_bands(grid, record[applied], run)
        return Prepared(run, steps, self._compare(run.past()))

    def _match_record(self, grid: SampleGrid) -> tuple[tuple[Step, ...], slice]:
        """Return the steps that the spectra have been through, and which of them are ours."""
        record = recorded_steps(grid.array.attrs)
        applied = find_applied_steps(self.steps, record)
        has_our_transfer = any(step._imitates for step in record[applied])
        if not has_our_transfer and any(step._imitates for step in record):
            # After a transfer, it is the steps of its target that count.
            record = Past.from_facts(StatedFacts(), record).steps
            applied = find_applied_steps(self.steps, record)
        return record, applied

    def _with_blanking(self, remaining: Sequence[Step]) -> tuple[Step, ...]:
        """Complete the steps, so that SNV and its like see only the bands that the library had."""
        steps: list[Step] = []
        for step in remaining:
            if step._lacking and step._axis is not None:
                kept = np.setdiff1d(np.arange(len(step._axis)), step._lacking)
                steps.append(KeepBands(kept, in_place=True, _axis=step._axis))
            steps.append(step)
        return *steps, self.last_step

    def _compare(self, past: Past) -> str | None:
        """Warn if the spectra do not compare with the library, and return what is in doubt."""
        warn_if_not_comparable(
            past, self.past, "the model's", mend=_PASS_RAW, trust_conversion=True
        )
        if differ_in_quantity(past, self.past) and not differ_in_quantity(past, self.past, True):
            return (
                f"These spectra went through {one_line(_conversions(past))}, "
                "and are now unlike the model's library, which may hold another quantity. If so, "
                "pass the raw spectra."
            )
        # Light smoothing does no harm, so it is only blamed if the spectra are flagged.
        smoothing = _smoothing(past)
        if (further := len(smoothing) - len(_smoothing(self.past))) > 0:
            return (
                f"These spectra were smoothed by {one_line(smoothing[:further])} first, and most "
                f"are now unlike the model's library. {_PASS_RAW}"
            )
        return None

    def _warn_of_other_lacking_bands(
        self, grid: SampleGrid, applied: Sequence[Step], run: Run
    ) -> None:
        """Warn if SNV or its like sees other bands of these spectra than it saw of the library."""
        known = applied if grid.array.encoding.get(LACKING_BANDS_KNOWN) else ()
        replayed = () if is_lazy(grid.array.data) else run.steps
        pairs = [*zip(known, self.steps, strict=False)]
        fits = [step for step in replayed if step._uses_whole_spectrum]
        own_fits = [step for step in self.steps if step._uses_whole_spectrum]
        pairs += zip(fits[::-1], own_fits[::-1], strict=False)
        for step, own in pairs:
            differing = sorted(set(step._lacking) ^ set(own._lacking))
            if not differing or own._axis is None or not grid.size:
                continue
            # A band that the model uses gives a missing prediction, which is reported as such.
            later = self.steps[next(n for n, one in enumerate(self.steps) if one is own) :]
            is_no_data = not step._lacking and step not in known
            if is_no_data or source_bands([*later, self.last_step])[0][differing].any():
                continue
            bands = own._axis._take(np.array(differing))
            warn(
                f"{own._brief()} uses all the bands that a spectrum has, and these spectra differ "
                f"from the model's library in which they lack ({bands}), so "
                "the predictions are shifted. Pass raw spectra that have all the library's bands, "
                "or calibrate with those bands dropped before that step."
            )
            return


def _conversions(past: Past) -> list[Step]:
    return [step for step in past.steps if step._effect is Effect.CONVERTS]


def _smoothing(past: Past) -> list[Step]:
    return [step for step in past.steps if step._effect is Effect.SMOOTHS]


def _resampling_for(steps: Sequence[Step], axis: Axis) -> Step:
    """Return the step that puts spectra on the bands that the first of `steps` starts from."""
    target = steps[0]._axis
    assert target is not None
    if target.names or target.is_bare:
        raise ValueError(
            f"The model's bands ({target}) have no positions to resample to. Pass spectra that "
            "have the same bands."
        )
    step = resampling_to_reach(axis, target, extrapolate=False)
    beyond = planned(step, axis).empty_bands
    assert beyond is not None
    if len(beyond := beyond[source_bands(steps)[0][beyond]]):
        raise ValueError(
            f"The model needs bands that lie outside these spectra ({axis}): "
            f"{target._take(beyond)}. Calibrate on a library that is cropped to their range."
        )
    return step


def _labelled_as(first: Step, grid: SampleGrid) -> xr.DataArray:
    """Return the spectra, without the labels of their bands if the model's have none."""
    start, found = first._axis, grid.located
    if start and start.is_bare and not found.axis.is_bare and len(start) == len(found.axis):
        warn(f"The model's bands have no labels, and are taken for these {found.axis}, in order.")
        along_bands = [name for name, one in grid.array.coords.items() if found.dim in one.dims]
        return grid.array.drop_vars(along_bands)
    return grid.array


def warn_of_stale_record(spectra: xr.DataArray, method: str) -> None:
    """Warn if a model is about to rely on a record that may not describe the spectra."""
    if is_intact(spectra):
        return
    steps = recorded_steps(spectra.attrs)
    chain = "".join(f".{step._brief()}" for step in steps)
    warn(
        f"These spectra were changed outside .spec (by arithmetic, where, astype or the like) "
        f"after their first recorded step. The model will repeat only {one_line(steps)} on new "
        "spectra, so its predictions may be wrong although its cross-validation looks normal. "
        + Advice(
            f"The safe form is raw.spec.{method}(y, recipes=xs.Recipe(){chain}), with any other "
            "work done on the raw spectra first, or written as a step. To prepare all new spectra "
            "yourself instead, drop the record with .drop_attrs(deep=False).",
            "Start from the raw spectra, and give the steps with --recipe.",
        )
    )
