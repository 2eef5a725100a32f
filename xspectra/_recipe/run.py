"""Fitting steps to spectra and running them in one pass."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._advice import Advice
from .._checks import warn
from .._engine.chunks import whole_spectra
from .._engine.driver import Stage, run_stages, staged_rows
from .._engine.moments import Moments, band_moments
from .._engine.sampling import lacking_bands, sampled_spectra
from .._internals import assembled
from .._kernels.filters import fill_bands
from .._model.axis import Axis
from .._model.locating import with_labels
from .._model.matching import match_bands
from .._model.rasters import BAND_ATTRS, lasting_encoding
from .._model.reading import interpret
from .._model.record import LACKING_BANDS_KNOWN, is_intact, set_intact
from .._model.stated import stated_facts, value_units
from .._model.units import RAMAN, parse_units
from .._space.gather import gather
from .._space.grid import SampleGrid
from .._transforms.stages import take_stage
from .._transforms.step import Plan, Step, one_line, planned
from .band_coords import BandLabels, renamed
from .comparing import Past, warn_if_not_comparable
from .needs import needed_bands
from .serialise import ATTRIBUTE, recorded_steps, to_json
from .supervision import Supervision, supervision_from

_RESAMPLE_TO_RECIPE = Advice(
    "Give them the axis that the recipe starts from: new.spec.resample(recipe).",
    "Give them the axis that the recipe starts from with --resample.",
)


class Run:
    """Spectra with their steps fitted and planned, but not yet computed.

    Parameters
    ----------
    array : DataArray
        The spectra.
    steps : iterable of Step
        The steps to run. One that is not fitted is fitted on the spectra that reach it.
    dim : hashable or None
        The spectral dimension, if it is not found automatically.
    refit : bool
        Whether fitted steps learn their statistics afresh.
    resample_advice : str
        What to advise if the spectra lack a band that a fitted step needs.
    supervision : Supervision, optional
        The only spectra that the steps may learn from, with their reference values.

    Attributes
    ----------
    variable, dim, stages
        `variable` becomes the result once `stages` have run along `dim`.
    steps : tuple of Step
        The steps as they were fitted, each with notes on its input.
    """

    def __init__(
        self,
        array: xr.DataArray,
        steps: Iterable[Step],
        dim: Hashable | None,
        refit: bool = False,
        resample_advice: str = _RESAMPLE_TO_RECIPE,
        supervision: Supervision | None = None,
    ) -> None:
        self._supervision = supervision
        self._was_intact = is_intact(array)
        self._knows_lacking_bands = ATTRIBUTE not in array.attrs or array.encoding.get(
            LACKING_BANDS_KNOWN, False
        )
        self._resample_advice = resample_advice
        array, found = interpret(array, dim)
        self._array, self.variable, self.dim = array, array.variable, found.dim
        self._found, self._labels = found, BandLabels(array, found)
        self.attrs = array.attrs
        self.stages: list[Stage] = []
        self.steps: tuple[Step, ...] = ()
        given = tuple(steps)
        for number, step in enumerate(given):
            if step._axis is not None and step._axis != self.axis:
                self._move_to(step._axis, given[number:])
            self._add((step._unlearned() if refit else step)._fitted(self))

    @property
    def axis(self) -> Axis:
        """The bands that the steps so far lead to."""
        return self._labels.axis

    def coordinate(self, name: str) -> xr.Variable | None:
        """Return a coordinate of the samples, or of the bands that the steps so far lead to."""
        original = self._array.coords.variables.get(name)
        along_samples = original is not None and self.dim not in original.dims
        return original if along_samples else self._labels.coords.get(name)

    def moments(self) -> Moments:
        """Compute the mean and spread of each band after the steps so far."""
        variable = self.variable
        if self._supervision is not None and len(self._supervision.positions) < self._grid.size:
            variable = self._rows_at(self._supervision.positions)
        return band_moments(variable, self.dim, self.stages)

    def with_reference(self, y: Any) -> tuple[np.ndarray, Supervision]:
        """Compute the spectra that have a reference value after the steps so far.

        If a model is being fitted, its values take the place of `y`.
        """
        if self._supervision is None and y is None:
            raise ValueError(
                "select_bands needs y, the property to choose the bands for. Pass it, or give the "
                "recipe to calibrate or classify " + Advice("as recipes=.", "with --recipe.")
            )
        supervision = self._supervision or supervision_from(self._grid, y)
        rows = self._rows_at(supervision.positions)
        values = run_stages(rows, self.dim, self.stages) if self.stages else rows.data
        return np.asarray(values), supervision

    @property
    def _grid(self) -> SampleGrid:
        return SampleGrid(self._array, self._found)

    def _rows_at(self, positions: np.ndarray) -> xr.Variable:
        """Take the spectra at flat positions, before the stages, as a table."""
        data = whole_spectra(self.variable.transpose(..., self.dim).data)
        return xr.Variable(("sample", self.dim), gather(data, positions))

    def past(self) -> Past:
        """Return what the spectra have been through, including the steps so far."""
        facts = stated_facts(self._array)
        assert facts is not None
        steps = (*recorded_steps(self._array.attrs), *self.steps)
        return Past.from_facts(replace(facts, units=value_units(self.attrs)), steps)

    def _add(self, step: Step) -> None:
        """Plan a fitted step, and follow what it does to the labels and attributes."""
        self._compare_with_arguments(step)
        noted = step._with_notes(
            _input_units=value_units(self.attrs),
            _lacking=self._lacking_bands() if step._uses_whole_spectrum else (),
            _arguments=(),
        )
        plans = [(mask, planned(one, self.axis)) for mask, one in step._variants(self)]
        for warning in dict.fromkeys(plan.warning for _, plan in plans):
            if warning:
                warn(warning)
        if len(plans) == 1:
            self.stages += plans[0][1].stages
        else:
            self._run_apart(plans)
        if moved := step._sample_coords(self):
            self._array = self._array.assign_coords(moved)
        self._labels.follow(plans[0][1])
        stale = step._stale_attrs(self.attrs)
        self.attrs = {name: value for name, value in self.attrs.items() if name not in stale}
        self.steps += (noted,)

    def _compare_with_arguments(self, step: Step) -> None:
        """Warn if a step's reference or standards went through other steps than these spectra."""
        for name, facts in step._arguments:
            ours, theirs = self.past(), Past.from_facts(facts)
            # The mean of a library that went through MSC is a fine reference for MSC.
            if theirs.steps and theirs.steps[-1].name == step.name:
                theirs = replace(theirs, steps=theirs.steps[:-1])
            warn_if_not_comparable(ours, theirs, name)

    def _lacking_bands(self) -> tuple[int, ...]:
        """Find the bands that the spectra lack after the steps so far, from a sample of them."""
        rows = sampled_spectra(self.variable, self.dim)
        if rows is None:
            self._knows_lacking_bands = False
            return ()
        bands, is_same_for_all = lacking_bands(staged_rows(rows, self.stages))
        self._knows_lacking_bands &= is_same_for_all
        return tuple(bands.tolist())

    def _run_apart(self, plans: list[tuple[xr.Variable | None, Plan]]) -> None:
        """Give each set of samples its own plan, to which the other samples are no-data."""
        results = []
        for mask, plan in plans:
            values = run_stages(self.variable.where(mask), self.dim, [*self.stages, *plan.stages])
            results.append((mask, xr.Variable(self.variable.dims, values)))
        merged = results[0][1]
        for mask, result in results[1:]:
            merged = result.where(mask, merged)
        self.variable, self.stages = merged, []

    def _move_to(self, fitted: Axis, steps: Sequence[Step]) -> None:
        """Select the bands on which the first of `steps` was fitted, in their order and unit."""
        bands = self._find_bands(fitted, steps[0])

        # A band that is not there becomes NaN, provided that the result does not depend on it.
        absent = np.flatnonzero(bands < 0)
        stage = take_stage(np.maximum(bands, 0))
        if len(absent):
            needed = absent[needed_bands(steps)[absent]]
            if len(needed):
                raise self._mismatch(fitted, steps[0], f"have no band at {fitted.label(needed[0])}")
            stage.calls.append((fill_bands, (absent, np.nan)))
        self.stages.append(stage)

        is_shift = self.axis.units == RAMAN
        units = self.axis.units if is_shift else fitted.units or self.axis.units
        self._labels.move(np.maximum(bands, 0), Axis(fitted.values, units, fitted.names))

    def _find_bands(self, fitted: Axis, step: Step) -> np.ndarray:
        """Return where each band of `fitted` is among those of the spectra, or −1."""
        if fitted.units is None and not fitted.names:
            self._labels.prefer_band_numbers(fitted)
        bands = match_bands(fitted, self.axis)
        both_have_names = fitted.names and self.axis.names
        if self._labels.coord is not None or both_have_names:
            return bands
        # The spectra have no positions, so only an equal count of bands can be taken in order.
        if len(fitted) != len(self.axis) or (self.axis.names and not fitted.is_bare):
            raise self._mismatch(fitted, step, "have no wavelength coordinate")
        if not fitted.is_bare:
            warn(f"The spectra's bands have no labels, and are taken for the recipe's {fitted}.")
        return np.arange(len(fitted))

    def _mismatch(self, fitted: Axis, step: Step, cause: str) -> ValueError:
        return ValueError(
            f"The recipe's {step.name} step was fitted on {fitted}, but these spectra "
            f"({self.axis}) {cause}. " + self._resample_advice
        )

    def result(self) -> xr.DataArray:
        """Compute the result, or return it lazily if the spectra are lazy."""
        array, labels = self._array, self._labels
        if not self.steps:
            return array.copy()
        values = (
            run_stages(self.variable, self.dim, self.stages) if self.stages else self.variable.data
        )
        if labels.changed:
            coords, indexes = labels.with_sample_coords(array, self.dim)
            dims = renamed(array.dims, self.dim, labels.dim)
            result = assembled(xr.Variable(dims, values), coords, indexes, array.name)
        else:
            result = array.copy(deep=False, data=values)
        result.attrs = self._result_attrs()

        result.encoding = lasting_encoding(array) | {LACKING_BANDS_KNOWN: self._knows_lacking_bands}
        set_intact(result, self._was_intact)
        self._warn_if_all_missing(values)
        return result

    def _warn_if_all_missing(self, values: Any) -> None:
        """Warn if the steps have left nothing of a table or cube that had values."""
        is_several_spectra = values.size > len(self.axis)
        if not isinstance(values, np.ndarray) or not is_several_spectra:
            return
        # Nearly always, one of these few values settles it.
        if np.isfinite(values.flat[:: values.size // 64 + 1]).any() or np.isfinite(values).any():
            return
        has_warned = any(planned(step, step._axis).warning for step in self.steps)
        if not has_warned and np.isfinite(self._array.values).any():
            warn(
                f"Every value is missing after {one_line(self.steps)}, though the spectra had "
                "values. They may be flat, not positive, or lack a band in every window."
            )

    def _result_attrs(self) -> dict[Any, Any]:
        """Return the attributes that are still true, with the steps added to the record."""
        attrs, stale = self.attrs, set()
        if self._labels.changed:
            stale |= set(BAND_ATTRS)
            # rioxarray has an item for each band in these.
            stale |= {key for key in ("long_name", "units") if isinstance(attrs.get(key), tuple)}
        if parse_units(attrs.get("wavelength_units")) not in (None, self.axis.units):
            stale.add("wavelength_units")
        history = [str(attrs["history"]).rstrip("\n")] if attrs.get("history") else []
        kept = {name: value for name, value in attrs.items() if name not in stale}
        if isinstance(units := attrs.get("units"), tuple) and len(set(units)) == 1:
            kept.setdefault("units", units[0])
        return kept | {
            "history": "\n".join(history + [f"xspectra: {step!r}" for step in self.steps]),
            ATTRIBUTE: to_json((*recorded_steps(attrs), *self.steps)),
        }


def run_on_dataset(dataset: xr.Dataset, steps: Sequence[Step], dim: Hashable | None) -> xr.Dataset:
    """Run the steps on each variable that has the spectral dimension."""
    dataset, found = with_labels(dataset, dim)
    results = {
        name: Run(array, steps, dim or found.dim).result()
        for name, array in dataset.data_vars.items()
        if found.dim in array.dims
    }
    if not results:
        raise ValueError(f"No variable of the Dataset has the spectral dimension {found.dim!r}.")
    return dataset.drop_dims([found.dim]).assign(results)
