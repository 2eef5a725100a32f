"""A model as a Dataset, which is what a file or a pickle holds. Later releases must read it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.outliers import GrossRule
from .._model.axis import Axis
from .._model.stated import StatedFacts
from .._model.units import axis_attrs
from .._recipe import serialise
from .format1 import Format1Input
from .model_input import ModelInput
from .state import State

FORMAT = "xspectra-calibration"
VERSION = 1

_CV = "cv_"
_ARRAYS = {
    "mean": (("band",), "mean of the preprocessed spectra"),
    "rotations": (("component", "band"), "weights that give the scores of centred spectra"),
    "loadings": (("component", "band"), "PLS loadings of the spectra"),
    "y_loadings": (("component",), "PLS loadings of the property"),
    "score_sd": (("component",), "standard deviation of the scores"),
    "vip": (("band",), "variable importance in the projection"),
    "library": ((f"{_CV}sample", "band"), "preprocessed spectra that LOCAL draws on"),
}
_SETTINGS = ("name", "attrs", "percent", "y_mean", "margin", "k")


def to_dataset(state: State) -> xr.Dataset:
    variables: dict[str, Any] = {
        name: (dims, state.on_all_bands(array) if "band" in dims else array, {"long_name": text})
        for name, (dims, text) in _ARRAYS.items()
        if (array := getattr(state, name)) is not None
    }
    if state.library is None:  # for other programs
        variables["coefficients"] = ("band", state.on_all_bands(state.coefficients))
        variables["intercept"] = ((), state.intercept)
    cv = state.cv
    # The samples' coordinates are the user's, and may have any name.
    for name, variable in cv.variables.items():
        dims = [f"{_CV}{dim}" for dim in variable.dims]
        variables[f"{_CV}{name}"] = (dims, variable.data, variable.attrs)
    settings = {name: getattr(state, name) for name in _SETTINGS} | {
        "components": state.components,
        "outlier": asdict(state.rule),
        "axis": {"units": state.axis.units, "names": state.axis.names},
        "cv": cv.attrs,
        "facts": None if isinstance(state.input, Format1Input) else asdict(state.input.facts),
    }
    attrs = {
        "format": FORMAT,
        "format_version": VERSION,
        "method": "pls" if state.library is None else "local",
        "recipe": serialise.to_json(state.steps),
        "settings": json.dumps(settings),
    }
    coords = {"position": ("band", state.axis.values, axis_attrs(state.axis.units))}
    saved = xr.Dataset(variables, coords, attrs)
    saved = saved.set_coords([f"{_CV}{name}" for name in cv.coords])
    return saved.assign_attrs(sha256=_digest(saved))


def check_format(attrs: Mapping[Any, Any]) -> None:
    if str(attrs.get("format")) != FORMAT:
        raise ValueError(
            "This is not a calibration that Calibration.to_netcdf saved; for spectra, use "
            "xs.open_spectra."
        )
    version = attrs.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise ValueError(f"The calibration is damaged: its format version is {version!r}.")
    if version > VERSION:
        raise ValueError(
            f"The calibration has format version {version}, from a newer release; this one reads "
            f"up to version {VERSION}. Upgrade xspectra."
        )


def from_dataset(saved: xr.Dataset) -> State:
    check_format(saved.attrs)
    if saved.attrs.get("sha256") != _digest(saved):
        raise ValueError(
            "The calibration is damaged, or was changed since it was saved: its checksum does not "
            "match. Use another copy, or calibrate again."
        )
    settings = json.loads(saved.attrs["settings"])
    bands = np.flatnonzero(~np.isnan(saved["mean"].values))
    arrays: dict[str, Any] = {"library": None} | {
        name: saved[name].values.take(bands, axis=-1) if "band" in dims else saved[name].values
        for name, (dims, _) in _ARRAYS.items()
        if name in saved
    }
    cv = {
        str(name).removeprefix(_CV): xr.Variable(
            [str(dim).removeprefix(_CV) for dim in variable.dims], variable.data, variable.attrs
        )
        for name, variable in saved.variables.items()
        if str(name).startswith(_CV)
    }
    labels = [name for name in cv if f"{_CV}{name}" in saved.coords]
    names = settings["axis"]["names"]
    steps = serialise.from_json(saved.attrs["recipe"])
    axis = Axis(saved["position"].values, settings["axis"]["units"], names and tuple(names))
    taken: ModelInput = Format1Input(
        steps, axis, bands, StatedFacts(units="%" * settings["percent"])
    )
    if settings.get("facts"):
        taken = ModelInput(steps, axis, bands, serialise.facts_from_plain(settings["facts"]))
    return State(
        input=taken,
        components=tuple(settings["components"]),
        rule=GrossRule(**settings["outlier"]),
        cv=xr.Dataset(cv, attrs=settings["cv"]).set_coords(labels),
        **{name: settings[name] for name in _SETTINGS if name != "percent"},
        **arrays,
    )


def _digest(saved: xr.Dataset) -> str:
    """netCDF does not notice a changed number, which would go on to change every prediction."""
    digest = hashlib.sha256()
    for key in ("recipe", "settings"):
        digest.update(str(saved.attrs.get(key)).encode(errors="replace"))
    figures = [f"{_CV}{name}" for name in ("rmse", "observed", "predicted")]
    for name in ("position", *_ARRAYS, "coefficients", "intercept", *figures):
        if (variable := saved.variables.get(name)) is not None:
            values = np.asarray(variable.values, "<f8")
            digest.update(f"{name} {variable.dims} {values.shape}".encode())
            digest.update(np.where(np.isnan(values), np.inf, values).tobytes())
    return digest.hexdigest()
