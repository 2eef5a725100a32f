"""Fitting steps to spectra and running them in one pass."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._checks import warn
from .._engine.driver import Stage, run_stages
from .._engine.moments import Moments, band_moments
from .._internals import assembled
from .._kernels.filters import fill_bands
from .._model.axis import Axis
from .._model.locating import with_labels
from .._model.matching import match_bands
from .._model.rasters import BAND_ATTRS
from .._model.reading import interpret
from .._model.record import is_intact, set_intact
from .._model.units import RAMAN, parse_units
from .._transforms.stages import take_stage
from .._transforms.step import Plan, Step, planned
from .band_coords import BandLabels, renamed
from .needs import needed_bands, warn_of_bridged_gaps
from .serialise import ATTRIBUTE, recorded_steps, to_json


class Run:
    """Spectra with steps fitted and planned, of which none has been run yet.

    `variable` becomes the result once `stages` have run along `dim`. With `refit`, fitted steps
    learn their statistics afresh.
    """

    def __init__(
        self, array: xr.DataArray, steps: Iterable[Step], dim: Hashable | None, refit: bool = False
    ) -> None:
        self._was_intact = is_intact(array)
        array, found = interpret(array, dim)
        self._array, self.variable, self.dim = array, array.variable, found.dim
        self._labels = BandLabels(array, found)
        self.attrs = array.attrs
        self.stages: list[Stage] = []
        self.steps: tuple[Step, ...] = ()
        given = tuple(steps)
        if given and given[0]._axis == found.axis:
            for last in recorded_steps(self.attrs)[-1:]:
                if last.name == "resample" and last._axis is not None:
                    warn_of_bridged_gaps(last._axis, given)
        for number, step in enumerate(given):
            if step._axis is not None and step._axis != self.axis:
                self._move_to(step._axis, given[number:])
            self._add((step._unlearned() if refit else step)._fitted(self))

    @property
    def axis(self) -> Axis:
        return self._labels.axis

    def coordinate(self, name: str) -> xr.Variable | None:
        original = self._array.coords.variables.get(name)
        along_samples = original is not None and self.dim not in original.dims
        return original if along_samples else self._labels.coords.get(name)

    def moments(self) -> Moments:
        return band_moments(self.variable, self.dim, self.stages)

    def _add(self, step: Step) -> None:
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
        self.steps += (step,)

    def _run_apart(self, plans: list[tuple[xr.Variable | None, Plan]]) -> None:
        """Give each set of samples its own plan. The others are no-data to it."""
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
        if fitted.units is None and not fitted.names:
            self._labels.prefer_band_numbers(fitted)
        bands = match_bands(fitted, self.axis)
        if self._labels.coord is None and not (fitted.names and self.axis.names):
            if len(fitted) != len(self.axis) or (self.axis.names and not fitted.is_bare):
                raise self._mismatch(fitted, steps[0], "have no wavelength coordinate")
            bands = np.arange(len(fitted))
            if not fitted.is_bare:
                warn(
                    f"The spectra's bands have no labels, and are taken for the recipe's {fitted}."
                )
        absent = np.flatnonzero(bands < 0)
        stage = take_stage(np.maximum(bands, 0))
        if len(absent):
            lacking = absent[needed_bands(steps)[absent]]
            if len(lacking):
                raise self._mismatch(
                    fitted, steps[0], f"have no band at {fitted.label(lacking[0])}"
                )
            stage.calls.append((fill_bands, (absent, np.nan)))
        self.stages.append(stage)
        is_shift = self.axis.units == RAMAN
        units = self.axis.units if is_shift else fitted.units or self.axis.units
        self._labels.move(np.maximum(bands, 0), Axis(fitted.values, units, fitted.names))

    def _mismatch(self, fitted: Axis, step: Step, cause: str) -> ValueError:
        return ValueError(
            f"The recipe's {step.name} step was fitted on {fitted}, but these spectra "
            f"({self.axis}) {cause}. Give them the axis that the recipe starts from: "
            "new.spec.resample(recipe)."
        )

    def result(self) -> xr.DataArray:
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
        # The rest of an encoding (packing, chunk sizes) describes values that are gone.
        result.encoding = {k: v for k, v in array.encoding.items() if k == "grid_mapping"}
        set_intact(result, self._was_intact)
        return result

    def _result_attrs(self) -> dict[Any, Any]:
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
