"""The JSON form of a recipe. Loading builds known steps from plain values, and runs no code.

Each step is an object with its name under "step", followed by its fields. "axis" holds the bands
that it was fitted on, "learned" lists the fields that fitting filled in, and "input" has the unit
and the missing bands of the spectra that it ran on.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from .._model.axis import Axis
from .._model.record import RECIPE_ATTRIBUTE
from .._model.stated import StatedFacts
from .._model.units import stated_units
from .._transforms.arguments import floats
from .._transforms.step import STEP_TYPES, Step

ATTRIBUTE = RECIPE_ATTRIBUTE
FORMAT = "xspectra-recipe"
VERSION = 3


def _plain(value: Any) -> Any:
    """Return a field's value in the types that JSON has. A missing number becomes null."""
    if isinstance(value, Axis):
        names = {"names": value.names} if value.names else {}
        return {"units": value.units, "values": value.values.tolist(), **names}
    if isinstance(value, StatedFacts):
        return asdict(value)
    if isinstance(value, np.ndarray):
        return np.where(np.isnan(value), np.array(None), value).tolist()
    is_nan = value != value
    return None if is_nan else value


def _compact(entry: dict[str, Any]) -> str:
    return json.dumps(entry, allow_nan=False, separators=(",", ":"))


@lru_cache(maxsize=128)
def _settings_json(step: Step) -> str:
    """Write the fields that define a step, with the private ones' underscore left off."""
    values = step._values()
    # The public fields come first, so that the start of the text is the readable part.
    names = sorted(values, key=lambda name: name.startswith("_"))
    return _compact(
        {"step": step.name} | {name.lstrip("_"): _plain(values[name]) for name in names}
    )


def _step_json(step: Step) -> str:
    """Write a step, with the notes on its input.

    Equal steps may differ in those notes, so they are added to the cached text afterwards.
    """
    settings = _settings_json(step)
    if step._input_units is None and not step._lacking:
        return settings
    notes = {"units": step._input_units} | ({"lacking": step._lacking} if step._lacking else {})
    return settings.removesuffix("}") + f',"input":{_compact(notes)}}}'


def to_json(steps: Sequence[Step]) -> str:
    """Write steps as a recipe of the current format version."""
    entries = ",".join(map(_step_json, steps))
    return f'{{"format":"{FORMAT}","version":{VERSION},"steps":[{entries}]}}'


def _read_axis(entry: Any) -> Axis | None:
    if entry is None:
        return None
    values, names = floats("axis", entry["values"], finite=True), entry.get("names")
    if names is not None and len(names) != len(values):
        raise ValueError(f"an axis has {len(names)} names for {len(values)} bands")
    return Axis(values, stated_units(entry["units"]), names and tuple(map(str, names)))


def _read_step(entry: dict[str, Any]) -> Step:
    """Build a step from its entry. The step's class checks the values of its own fields."""
    fields = dict(entry)
    name = fields.pop("step")
    if name not in STEP_TYPES:
        raise ValueError(f"this release has no step {name!r}; upgrade xspectra")
    _restore_private_fields(fields)

    # Read which fields were learned from data.
    learned = tuple(fields.pop("learned", ()))
    if not set(learned) <= set(fields):
        raise ValueError(f"{name} has no fields {learned}")

    # Read the notes on the step's input.
    notes = dict(fields.pop("input", {}))
    lacking = tuple(map(int, notes.get("lacking", ())))
    band_count = len(fields.get("_axis") or ())
    if not all(0 <= band < band_count for band in lacking):
        raise ValueError(f"{name} lists missing bands that its axis does not have")
    return STEP_TYPES[name](
        **fields, _learned=learned, _input_units=notes.get("units"), _lacking=lacking
    )


def _restore_private_fields(fields: dict[str, Any]) -> None:
    """Give the private fields their underscore and their type back, in place."""
    for key in [key for key in fields if key.endswith("axis")]:
        fields[f"_{key}"] = _read_axis(fields.pop(key))
    if "y_fingerprints" in fields:
        fields["_y_fingerprints"] = fields.pop("y_fingerprints")
    # A target that is a number is a public setting. Otherwise it describes other spectra.
    if isinstance(fields.get("target"), dict):
        fields["_target"] = facts_from_plain(fields.pop("target"))
    elif "target" in fields and fields["target"] is None:
        del fields["target"]


def facts_from_plain(entry: Mapping[str, Any]) -> StatedFacts:
    """Read back what `dataclasses.asdict` made of the facts."""
    return StatedFacts(**{**entry, "exposures": tuple(entry["exposures"])})


@lru_cache(maxsize=32)
def from_json(text: str | bytes) -> tuple[Step, ...]:
    """Read the steps of a recipe of any format version up to the current one."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The recipe is not JSON ({error}); it starts {text[:40]!r}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"This JSON is not an xspectra recipe; it starts {text[:40]!r}.")
    _check_version(document.get("version"))
    try:
        return tuple(map(_read_step, document["steps"]))
    except KeyError as error:
        raise ValueError(f"The recipe is damaged: it lacks {error}.") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"The recipe cannot be read: {error}") from None


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"The recipe is damaged: its format version is {version!r}.")
    if version > VERSION:
        raise ValueError(
            f"The recipe has format version {version}, from a newer release; this one reads up "
            f"to version {VERSION}. Upgrade xspectra."
        )


def recorded_steps(attrs: Mapping[Any, Any]) -> tuple[Step, ...]:
    """Return the steps that an array's attributes record."""
    return from_json(str(attrs[ATTRIBUTE])) if ATTRIBUTE in attrs else ()
