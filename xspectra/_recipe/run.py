"""Fitting steps to spectra and running them in one pass."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import xarray as xr

from .._checks import warn
from .._engine.driver import Stage, run_stages
from .._engine.moments import Moments, band_moments
from .._model.axis import Axis, find_axis
from .._model.matching import match_bands
from .._model.units import parse_units
from .._model.values import PACKING, unpacked
from .._transforms.stages import take_stage
from .._transforms.step import Plan, Step
from .band_coords import BandLabels, renamed
from .serialise import ATTRIBUTE, recorded_steps, to_json

# ENVI's fields about the bands, as readers leave them in the attributes.
_BAND_ATTRS = ("wavelength", "fwhm", "bbl", "band_names", "default_bands")


@lru_cache(maxsize=64)
def _plan(step: Step, axis: Axis) -> Plan:
    return step._plan(axis)


class Run:
    """Spectra with steps fitted and planned, of which none has been run yet."""

    def __init__(self, array: xr.DataArray, steps: Iterable[Step], dim: Hashable | None) -> None:
        found = find_axis(array, dim)
        self._array, self._variable, self._dim = array, unpacked(array), found.dim
        self._labels = BandLabels(array, found)
        self._stages: list[Stage] = []
        self.steps = tuple(self._add(step) for step in steps)

    @property
    def axis(self) -> Axis:
        return self._labels.axis

    def coordinate(self, name: str) -> xr.Variable | None:
        original = self._array.coords.variables.get(name)
        along_samples = original is not None and self._dim not in original.dims
        return original if along_samples else self._labels.coords.get(name)

    def moments(self) -> Moments:
        return band_moments(self._variable, self._dim, self._stages)

    def _add(self, step: Step) -> Step:
        if step._axis is not None and step._axis != self.axis:
            self._move_to(step._axis, step.name)
        step = step._fitted(self)
        plan = _plan(step, self.axis)
        if plan.warning:
            warn(plan.warning)
        self._stages += plan.stages
        self._labels.follow(plan)
        return step

    def _move_to(self, fitted: Axis, step_name: str) -> None:
        """Select the bands on which a step was fitted, in their order and unit."""
        bands = match_bands(fitted, self.axis)
        # Bare band numbers cannot say which of more bands are meant.
        ambiguous = self._labels.coord is None and len(fitted) != len(self.axis)
        if ambiguous or (bands < 0).any():
            cause = (
                "have no wavelength coordinate"
                if self._labels.coord is None
                else f"have no band at {fitted.values[bands < 0][0]:g}"
            )
            raise ValueError(
                f"The recipe's {step_name} step was fitted on {fitted}, but these spectra "
                f"({self.axis}) {cause}. Give them that axis first: "
                "new.spec.resample(original), with the spectra that the recipe started from."
            )
        self._stages.append(take_stage(bands))
        self._labels.take(bands)
        target = Axis(fitted.values, fitted.units or self.axis.units)
        if target != self.axis:
            self._labels.relabel(target)

    def result(self) -> xr.DataArray:
        array, labels = self._array, self._labels
        if not self.steps:
            return array.copy()
        attrs = self._attrs()
        values = run_stages(self._variable, self._dim, self._stages)
        if labels.changed:
            variable = xr.Variable(renamed(array.dims, self._dim, labels.dim), values)
            coords, indexes = labels.with_sample_coords(array, self._dim)
            # The checking constructor would take most of the time of a call on one spectrum.
            result = xr.DataArray(variable, coords, name=array.name, indexes=indexes, fastpath=True)
        else:
            result = array.copy(deep=False, data=values)
        result.attrs = attrs
        # The rest of an encoding (packing, chunk sizes) describes values that are gone.
        result.encoding = {k: v for k, v in array.encoding.items() if k == "grid_mapping"}
        return result

    def _attrs(self) -> dict[Any, Any]:
        attrs = self._array.attrs
        stale = {*PACKING, *(name for step in self.steps for name in step._stale_attrs(attrs))}
        if self._labels.changed:
            stale |= set(_BAND_ATTRS)
            if not isinstance(attrs.get("long_name"), str):  # rioxarray's name for each band
                stale.add("long_name")
        if parse_units(attrs.get("wavelength_units")) not in (None, self.axis.units):
            stale.add("wavelength_units")
        history = [str(attrs["history"]).rstrip("\n")] if attrs.get("history") else []
        return {name: value for name, value in attrs.items() if name not in stale} | {
            "history": "\n".join(history + [f"xspectra: {step!r}" for step in self.steps]),
            ATTRIBUTE: to_json((*recorded_steps(attrs), *self.steps)),
        }


def run_on_dataset(dataset: xr.Dataset, steps: Sequence[Step], dim: Hashable | None) -> xr.Dataset:
    """Run the steps on each variable that has the spectral dimension."""
    spectral = find_axis(dataset, dim).dim
    labels = [name for name in ("fwhm", "good_band", "wavelength") if name in dataset.data_vars]
    dataset = dataset.set_coords(labels)
    results = {
        name: Run(array, steps, dim or spectral).result()
        for name, array in dataset.data_vars.items()
        if spectral in array.dims
    }
    if not results:
        raise ValueError(f"No variable of the Dataset has the spectral dimension {spectral!r}.")
    return dataset.drop_dims([spectral]).assign(results)
