"""A fitted model with its preprocessing and its outlier flag, run over spectra in one pass."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._advice import argument
from .._analysis.outliers import GrossRule
from .._checks import flag, warn
from .._engine.blas import serial_blas
from .._engine.driver import Stage, run_stages
from .._model.values import is_lazy
from .._recipe.recipe import Recipe
from .._space.grid import SampleGrid
from .._transforms.stages import take_stage
from .._transforms.step import Step
from .model_input import ModelInput, Prepared
from .models.protocol import FittedModel
from .no_prediction import warn_if_nothing_predicted
from .replicates import signature_bands

# The long name of the coordinate that `average` and `extract` leave on means of spectra.
_COUNT_NAMES = ("spectra in the mean", "pixels in the mean", "pixels in the median")
# Means of so many spectra are clearly less noisy than single ones.
_MANY_AVERAGED = 10
_MANY_FLAGGED = 0.1


def checked_grid(spectra: Any, dim: Hashable | None) -> SampleGrid:
    """Read the spectra that a model is given."""
    if not isinstance(spectra, xr.DataArray):
        raise TypeError(
            f"spectra must be a DataArray, got {type(spectra).__name__}; open them with "
            "xs.open_spectra, build one with xs.spectra, or pick a variable of a Dataset."
        )
    return SampleGrid.of(spectra, dim)


class _RecipeWithoutSteps(Recipe):
    """The recipe of a model of raw spectra, which still says what axis they need."""

    def __init__(self, steps: Iterable[Step], axis: xr.DataArray) -> None:
        super().__init__(steps)
        self._start = axis

    @property
    def axis(self) -> xr.DataArray:
        return self._start.copy()


@dataclass(frozen=True, eq=False)
class Predictor:
    """The part of a calibration or classifier that does not depend on what it predicts.

    Attributes
    ----------
    input : ModelInput
        The steps and the bands that the model takes.
    model : FittedModel
    flag_model : FittedModel or None
        The PLS model that gives T² and Q, if `model` does not.
    rule : GrossRule or None
        The limit on T² and Q. It is None if `model` flags outliers itself.
    cv : Dataset
        The results of cross-validation.
    notes : tuple of str
        Remarks for the summary.
    signatures : ndarray
        A few bands of each library spectrum, by which it can be recognised later.
    """

    input: ModelInput
    model: FittedModel
    flag_model: FittedModel | None
    rule: GrossRule | None
    cv: xr.Dataset
    notes: tuple[str, ...]
    signatures: np.ndarray

    @property
    def axis(self) -> xr.DataArray:
        """The bands of the preprocessed spectra, as a coordinate."""
        axis = Recipe([self.input.last_step]).axis
        assert axis is not None
        return axis

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.input.steps) if self.input.steps else _RecipeWithoutSteps((), self.axis)

    def outputs(self, grid: SampleGrid, resample: bool = False) -> Any:
        """Return the model's outputs along a last axis, followed by T² and Q if it has none."""
        prepared = self.input.prepare(grid, flag("resample", resample))
        if self.flag_model is None:
            stage = self.model.stage()
        else:
            stage = Stage(len(self.model.outputs) + 2, (self._predict,))
        values = _run(prepared, [*prepared.run.stages, stage])
        warn_if_nothing_predicted(grid, prepared, values[..., 0])
        self._explain_flags(grid, prepared, values)
        return values

    def _predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        assert self.flag_model is not None
        out[:, :-2] = self.model.predicted(rows)
        out[:, -2:] = self.flag_model.predicted(rows)[:, -2:]

    def flags(self, outputs: Any) -> Any:
        """Mark the spectra that are unlike the library. One without outputs is not marked."""
        if self.rule is None:
            return outputs[..., -1] > 0
        return self.rule.flags(outputs[..., -2], outputs[..., -1])

    def signatures_of(self, grid: SampleGrid, resample: bool) -> np.ndarray:
        """Return the bands of new spectra that can be compared with `signatures`."""
        prepared = self.input.prepare(grid, resample)
        bands = signature_bands(len(self.input.bands))
        values = _run(prepared, [*prepared.run.stages, take_stage(bands)])
        return np.asarray(values, np.float64).reshape(-1, len(bands))

    def _explain_flags(self, grid: SampleGrid, prepared: Prepared, outputs: Any) -> None:
        """Warn if there is a known reason why many of these spectra are flagged."""
        averaged = _spectra_per_mean(self.cv)
        is_noisier = averaged >= 2 * _spectra_per_mean(grid.array)
        if not (prepared.doubt or is_noisier):
            return
        if is_lazy(outputs):
            share = float(is_noisier and averaged >= _MANY_AVERAGED) * 2 * _MANY_FLAGGED
        else:
            share = self.flags(outputs).sum() / max(1, np.isfinite(outputs[..., 0]).sum())
        if prepared.doubt and share > 0.5:
            warn(prepared.doubt)
        elif is_noisier and share >= _MANY_FLAGGED:
            warn(
                f"The model was fitted on means of about {averaged:g} spectra, and single spectra "
                "are noisier, so `outlier` may flag ones whose predictions are sound. For a flag "
                "that suits them, fit on the single spectra, with "
                + argument("group")
                + " naming their objects."
            )

    def summary(self) -> list[tuple[str, str]]:
        """Return the rows of the summary that describe the model and its library."""
        steps, attrs = self.input.steps, self.cv.attrs
        used = self.cv.sizes["sample"] + attrs.get("untested", 0)
        return [
            *self.model.describe(),
            ("recipe", str(self.recipe)),
            ("bands", str(steps[0]._axis if steps else self.input.axis)),
            ("spectra", f"{used:,} used, {attrs['left_out']:,} left out"),
        ]


def _run(prepared: Prepared, stages: list[Stage]) -> Any:
    """Run the stages, and put their results last, after the sample dimensions."""
    run = prepared.run
    with serial_blas():  # once here, or each tile would set the limit anew
        values = run_stages(run.variable, run.dim, stages)
    return np.moveaxis(values, run.variable.get_axis_num(run.dim), -1)


def _spectra_per_mean(labelled: xr.Dataset | xr.DataArray) -> float:
    """Return how many spectra were typically averaged into each of these, which may be 1."""
    count = labelled.coords.variables.get("count")
    if count is None or count.attrs.get("long_name") not in _COUNT_NAMES or not count.size:
        return 1.0
    return np.inf if is_lazy(count.data) else max(1.0, float(np.median(count.values)))


def on_the_map(grid: SampleGrid, variables: dict[str, xr.Variable]) -> xr.Dataset:
    """Give results the coordinates and the grid mapping of the spectra."""
    mapping = grid.array.encoding.get("grid_mapping") or grid.array.attrs.get("grid_mapping")
    result = grid.labelled(xr.Dataset(variables))
    if isinstance(mapping, str) and mapping in result.coords:
        for name in variables:
            result[name].encoding["grid_mapping"] = mapping
    return result


def summary_text(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """Lay out a summary for the terminal. The later lines of a row are indented under its first."""
    lines = [f"  {key}: " + text.replace("\n", "\n" + " " * (len(key) + 4)) for key, text in rows]
    return "\n".join([title, *lines])
