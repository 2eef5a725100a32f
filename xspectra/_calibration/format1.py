"""Models that were saved in format 1. This code is frozen, so that their numbers never change."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import xarray as xr

from .._analysis.outliers import GrossRule
from .._engine.driver import run_stages
from .._model.axis import Axis
from .._model.stated import StatedFacts
from .._recipe import serialise
from .._recipe.recipe import Recipe
from .._recipe.run import Run
from .._space.grid import SampleGrid
from .._space.pls import Pls
from .._transforms.step import Step
from .interval import Interval
from .model_input import KeepBands, ModelInput
from .models.local import FittedLocal
from .models.pls import FittedPls
from .predictor import Predictor
from .regression import PropertyModel
from .replicates import signature_bands

DAMAGED = (
    "The calibration is damaged, or was changed since it was saved: its checksum does not match. "
    "Use another copy, or calibrate again."
)

_PROBED_VALUES = 2**19
_CHECKED_VARIABLES = (
    *("position", "mean", "rotations", "loadings", "y_loadings", "score_sd", "vip", "library"),
    *("coefficients", "intercept", "cv_rmse", "cv_observed", "cv_predicted"),
)


def read_format1(saved: xr.Dataset) -> PropertyModel:
    """Read the Dataset that a file or a pickle of format 1 holds."""
    if saved.attrs.get("sha256") != _checksum(saved):
        raise ValueError(DAMAGED)
    settings, cv = json.loads(saved.attrs["settings"]), _cross_validation(saved)
    cv.attrs = settings["cv"]

    # The arrays lie along all bands, with NaN in those that the model does not use.
    bands = np.flatnonzero(~np.isnan(saved["mean"].values))
    mean, rotations, loadings = (
        saved[name].values.take(bands, axis=-1) for name in ("mean", "rotations", "loadings")
    )
    # The weights were not saved. They are the rotations made orthonormal, up to their signs.
    weights = np.linalg.qr(rotations.T)[0].T
    of_y = np.array([settings["y_mean"]]), saved["y_loadings"].values[:, None]
    size, score_sd = cv.sizes["sample"], saved["score_sd"].values
    pls = FittedPls(Pls(size, mean, of_y[0], weights, rotations, loadings, of_y[1], score_sd))
    local = None
    if "library" in saved:
        library = saved["library"].values.take(bands, axis=-1)
        local = FittedLocal(library, cv["observed"].values, settings["k"], *settings["components"])

    names = settings["axis"]["names"]
    axis = Axis(saved["position"].values, settings["axis"]["units"], names and tuple(names))
    facts = StatedFacts(units="%" if settings["percent"] else "")
    predictor = Predictor(
        input=Format1Input(serialise.from_json(saved.attrs["recipe"]), axis, bands, facts),
        model=local or pls,
        flag_model=local and pls,
        rule=GrossRule(**settings["outlier"]),
        cv=cv,
        notes=(),
        signatures=np.empty((0, len(signature_bands(len(bands))))),
    )
    # The interval has one width for all predictions.
    interval = Interval(coverage=0.9, factor=settings["margin"])
    return PropertyModel(predictor, settings["name"], settings["attrs"], interval)


def _cross_validation(saved: xr.Dataset) -> xr.Dataset:
    """Gather the variables whose names start with ``cv_``."""
    variables = {
        str(name).removeprefix("cv_"): xr.Variable(
            [str(dim).removeprefix("cv_") for dim in variable.dims], variable.data, variable.attrs
        )
        for name, variable in saved.variables.items()
        if str(name).startswith("cv_")
    }
    return xr.Dataset(variables).set_coords([n for n in variables if f"cv_{n}" in saved.coords])


def _checksum(saved: xr.Dataset) -> str:
    digest = hashlib.sha256()
    for key in ("recipe", "settings"):
        digest.update(str(saved.attrs.get(key)).encode(errors="replace"))
    for name in _CHECKED_VARIABLES:
        if (variable := saved.variables.get(name)) is not None:
            values = np.asarray(variable.values, "<f8")
            digest.update(f"{name} {variable.dims} {values.shape}".encode())
            digest.update(np.where(np.isnan(values), np.inf, values).tobytes())
    return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class Format1Input(ModelInput):
    """The input of a model whose steps do not record the bands that the library lacked."""

    def _with_blanking(self, remaining: Sequence[Step]) -> tuple[Step, ...]:
        steps = tuple(remaining)
        if not steps or len(self.bands) == len(self.axis):
            return *steps, self.last_step
        kept = _library_bands(steps, self.last_step)
        return KeepBands(kept, in_place=True, _axis=steps[0]._axis), *steps, self.last_step

    def _warn_of_other_lacking_bands(
        self, grid: SampleGrid, applied: Sequence[Step], run: Run
    ) -> None:
        """Do nothing, since there is no record to compare with."""


@lru_cache(maxsize=16)
def _library_bands(steps: tuple[Step, ...], last: KeepBands) -> np.ndarray:
    """Infer the bands that the library had before the steps from those it lacked after them."""
    start = Recipe(steps).axis
    assert start is not None and last._axis is not None
    everything = KeepBands(np.arange(len(last._axis)), _axis=last._axis)
    plausible = 0.5 + 0.1 * np.sin(np.linspace(0, 9, start.size))
    kept = []
    for bands in np.array_split(np.arange(start.size), start.size**2 // _PROBED_VALUES + 1):
        # Run a whole spectrum through the steps, and a copy that lacks each band in turn.
        probes = np.tile(plausible, (len(bands) + 1, 1))
        probes[np.arange(1, len(probes)), bands] = np.nan
        spectra = start.copy(data=plausible).expand_dims(probe=len(probes)).copy(data=probes)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            run = Run(spectra, [*steps, everything], start.dims[0])
            lost = np.isnan(run_stages(run.variable, run.dim, run.stages))
        lost = lost[1:] & ~lost[0]
        # The library had a band if the model needs it, or if nothing shows that it was missing.
        kept.append(bands[lost[:, last.bands].any(axis=1) | ~lost.any(axis=1)])
    return np.concatenate(kept)
