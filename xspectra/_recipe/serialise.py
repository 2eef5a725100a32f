"""The JSON form of a recipe. Loading builds known steps from plain values, and runs no code."""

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
    return None if value != value else value


def _compact(entry: dict[str, Any]) -> str:
    return json.dumps(entry, allow_nan=False, separators=(",", ":"))


@lru_cache(maxsize=128)
def _settings_json(step: Step) -> str:
    values = step._values()
    # The settings come first, so that the start of the text is the readable part.
    names = sorted(values, key=lambda name: name.startswith("_"))
    return _compact(
        {"step": step.name} | {name.lstrip("_"): _plain(values[name]) for name in names}
    )


def _step_json(step: Step) -> str:
    """Write a step, and after it the notes on its input, in which equal steps may differ."""
    if step._input_units is None and not step._lacking:
        return _settings_json(step)
    notes = {"units": step._input_units} | ({"lacking": step._lacking} if step._lacking else {})
    return f'{_settings_json(step)[:-1]},"input":{_compact(notes)}}}'


def to_json(steps: Sequence[Step]) -> str:
    entries = ",".join(map(_step_json, steps))
    return f'{{"format":"{FORMAT}","version":{VERSION},"steps":[{entries}]}}'


def _axis(entry: Any) -> Axis | None:
    if entry is None:
        return None
    values, names = floats("axis", entry["values"], finite=True), entry.get("names")
    if names is not None and len(names) != len(values):
        raise ValueError(f"an axis has {len(names)} names for {len(values)} bands")
    return Axis(values, stated_units(entry["units"]), names and tuple(map(str, names)))


def _step(entry: dict[str, Any]) -> Step:
    values = dict(entry)
    name = values.pop("step")
    if name not in STEP_TYPES:
        raise ValueError(f"this release has no step {name!r}; upgrade xspectra")
    for key in [key for key in values if key.endswith("axis")]:
        values[f"_{key}"] = _axis(values.pop(key))
    if "y_fingerprints" in values:
        values["_y_fingerprints"] = values.pop("y_fingerprints")
    if isinstance(values.get("target"), dict):
        values["_target"] = facts_from_plain(values.pop("target"))
    elif "target" in values and values["target"] is None:
        del values["target"]
    learned = tuple(values.pop("learned", ()))
    if not set(learned) <= set(values):
        raise ValueError(f"{name} has no fields {learned}")
    notes = dict(values.pop("input", {}))
    lacking = tuple(map(int, notes.get("lacking", ())))
    if not all(0 <= band < len(values.get("_axis") or ()) for band in lacking):
        raise ValueError(f"{name} lists missing bands that its axis does not have")
    return STEP_TYPES[name](
        **values, _learned=learned, _input_units=notes.get("units"), _lacking=lacking
    )


def facts_from_plain(entry: Mapping[str, Any]) -> StatedFacts:
    """Read back what `dataclasses.asdict` made of the facts."""
    return StatedFacts(**{**entry, "exposures": tuple(entry["exposures"])})


@lru_cache(maxsize=32)
def from_json(text: str | bytes) -> tuple[Step, ...]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The recipe is not JSON ({error}); it starts {text[:40]!r}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"This JSON is not an xspectra recipe; it starts {text[:40]!r}.")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"The recipe is damaged: its format version is {version!r}.")
    if version > VERSION:
        raise ValueError(
            f"The recipe has format version {version}, from a newer release; this one reads up "
            f"to version {VERSION}. Upgrade xspectra."
        )
    try:
        return tuple(map(_step, document["steps"]))
    except KeyError as error:
        raise ValueError(f"The recipe is damaged: it lacks {error}.") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"The recipe cannot be read: {error}") from None


def recorded_steps(attrs: Mapping[Any, Any]) -> tuple[Step, ...]:
    """Return the steps that an array's attributes record."""
    return from_json(str(attrs[ATTRIBUTE])) if ATTRIBUTE in attrs else ()
