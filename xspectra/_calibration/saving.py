"""Calibration format 2: a model as netCDF groups under one checksum. Later releases must read it.

The root says what the file holds. Each property, or a classifier, has a group ``target_1``, …
with its input and settings, and in that the groups ``cv``, ``model`` and perhaps ``flag``.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._advice import Advice
from .._analysis.outliers import GrossRule
from .._model.axis import Axis
from .._model.units import axis_attrs
from .._recipe import serialise
from .format1 import DAMAGED, Format1Input
from .interval import Interval
from .model_input import ModelInput
from .models import simca, stack  # noqa: F401  (they register the kinds of model)
from .models.protocol import Groups, inside, nested, restored_model, saved_groups
from .predictor import Predictor
from .regression import Correction, PropertyModel

FORMAT = "xspectra-calibration"
VERSION = 2

# These attributes are written for other programs, or hold the checksum itself.
_UNCHECKED_ATTRS = ("sha256", "Conventions")


class SavedTarget(NamedTuple):
    """A predictor, with the plain settings of the property or the classes that it predicts."""

    predictor: Predictor
    settings: dict[str, Any]


def to_groups(holds: str, targets: Sequence[SavedTarget]) -> Groups:
    """Lay out a model. It `holds` a "property", several "properties", or "classes"."""
    groups: Groups = {}
    for number, target in enumerate(targets, 1):
        groups |= nested(f"target_{number}", _target_groups(target))
    attrs = {"format": FORMAT, "format_version": VERSION, "holds": holds}
    groups = {"": xr.Dataset(attrs=attrs | {"groups": json.dumps(list(groups))})} | groups
    groups[""].attrs["sha256"] = checksum(groups)
    return groups


def _target_groups(target: SavedTarget) -> Groups:
    predictor, taken = target.predictor, target.predictor.input
    settings = {
        "target": target.settings,
        "axis": {"units": taken.axis.units, "names": taken.axis.names},
        "facts": asdict(taken.facts),
        "first_saved_in_format_1": isinstance(taken, Format1Input),
        "outlier": None if predictor.rule is None else astuple(predictor.rule),
        "notes": predictor.notes,
    }
    variables = {
        "position": ("all_bands", taken.axis.values, axis_attrs(taken.axis.units)),
        "used": ("used_bands", taken.bands.astype(np.int64), {"long_name": "the model's bands"}),
        "signatures": (("signed", "signature_band"), predictor.signatures),
    }
    attrs = {"recipe": serialise.to_json(taken.steps), "settings": json.dumps(settings)}
    groups = {"": xr.Dataset(variables, attrs=attrs), "cv": predictor.cv}
    groups |= nested("model", saved_groups(predictor.model))
    if predictor.flag_model is not None:
        groups |= nested("flag", saved_groups(predictor.flag_model))
    return groups


def from_groups(groups: Groups) -> tuple[str, list[SavedTarget]]:
    """Check the layout's format and checksum, and return what it holds."""
    attrs = groups[""].attrs
    check_format(attrs)
    if attrs.get("sha256") != checksum(groups):
        raise ValueError(DAMAGED)
    names = [path for path in group_paths(attrs) if "/" not in path]
    return str(attrs["holds"]), [_restored_target(inside(name, groups)) for name in names]


def _restored_target(groups: Groups) -> SavedTarget:
    saved = groups[""]
    settings = json.loads(saved.attrs["settings"])
    names = settings["axis"]["names"]
    taken = (Format1Input if settings["first_saved_in_format_1"] else ModelInput)(
        serialise.from_json(saved.attrs["recipe"]),
        Axis(saved["position"].values, settings["axis"]["units"], names and tuple(names)),
        saved["used"].values.astype(np.intp),
        serialise.facts_from_plain(settings["facts"]),
    )
    predictor = Predictor(
        input=taken,
        model=restored_model(inside("model", groups)),
        flag_model=restored_model(inside("flag", groups)) if "flag" in groups else None,
        rule=settings["outlier"] and GrossRule(*settings["outlier"]),
        cv=groups["cv"],
        notes=tuple(settings["notes"]),
        signatures=saved["signatures"].values,
    )
    return SavedTarget(predictor, settings["target"])


def saved_property(model: PropertyModel) -> SavedTarget:
    names = ("name", "attrs", "transform", "is_derived")
    settings = {name: getattr(model, name) for name in names}
    settings |= {"interval": asdict(model.interval), "correction": model.correction._asdict()}
    return SavedTarget(model.predictor, settings)


def restored_property(saved: SavedTarget) -> PropertyModel:
    settings = dict(saved.settings)
    interval = settings.pop("interval")
    return PropertyModel(
        saved.predictor,
        interval=Interval(**interval | {"slopes": tuple(interval["slopes"])}),
        correction=Correction(**settings.pop("correction")),
        **settings,
    )


def group_paths(attrs: Mapping[Any, Any]) -> list[str]:
    """Return the groups that the root's attributes list."""
    try:
        return [str(path) for path in json.loads(attrs["groups"])]
    except (KeyError, TypeError, ValueError):
        raise ValueError(DAMAGED) from None


def check_format(attrs: Mapping[Any, Any]) -> int:
    """Return the format version of a file's attributes, if this release can read it."""
    if str(attrs.get("format")) != FORMAT:
        raise ValueError(
            "This is not a calibration "
            + Advice(
                "that Calibration.to_netcdf saved; for spectra, use xs.open_spectra.",
                "that 'xspectra calibrate' saved.",
            )
        )
    version = attrs.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise ValueError(f"The calibration is damaged: its format version is {version!r}.")
    if version > VERSION:
        raise ValueError(
            f"The calibration has format version {version}, from a newer release; this one reads "
            f"up to version {VERSION}. Upgrade xspectra."
        )
    return int(version)


def checksum(groups: Groups) -> str:
    """Hash the attributes and numbers of all groups, since netCDF does not notice a changed one.

    The samples' labels are coordinates, which change no prediction and are left out.
    """
    digest = hashlib.sha256()
    for path, dataset in sorted(groups.items()):
        for key, value in sorted(dataset.attrs.items()):
            if key not in _UNCHECKED_ATTRS:
                text = value if isinstance(value, str) else repr(np.asarray(value, float).tolist())
                digest.update(f"{path} {key} {text}".encode(errors="replace"))
        for name in sorted(map(str, dataset.data_vars)):
            variable = dataset.variables[name]
            if variable.dtype.kind in "fiub":
                values = np.asarray(variable.values, "<f8")
                digest.update(f"{path} {name} {variable.dims} {values.shape}".encode())
                digest.update(np.where(np.isnan(values), np.inf, values).tobytes())
    return digest.hexdigest()


def as_plain(groups: Groups) -> dict[str, Any]:
    """Turn the groups into dictionaries and arrays, so that a pickle holds no private class."""
    return {path: dataset.to_dict(data="array") for path, dataset in groups.items()}


def from_plain(plain: Mapping[str, Any]) -> Groups:
    return {path: xr.Dataset.from_dict(dataset) for path, dataset in plain.items()}
