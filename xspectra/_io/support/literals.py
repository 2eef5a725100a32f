"""Python values as JSON, for what netCDF and Zarr cannot hold. Reading them runs no code."""

import datetime
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import warn

# A JSON object has one key, which names the type. These names are part of the saved layout.
_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "dict": lambda pairs: dict(from_json(pairs)),
    "tuple": lambda items: tuple(from_json(items)),
    "set": lambda items: set(from_json(items)),
    "bytes": bytes.fromhex,
    "complex": lambda parts: complex(*parts),
    "path": Path,
    "timestamp": pd.Timestamp,
    "timedelta": pd.Timedelta,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "interval": lambda parts: pd.Interval(*from_json(parts)),
    "na": lambda _: pd.NA,
    "numpy": lambda parts: np.array(from_json(parts[1]), dtype=parts[0])[()],
}


def to_json(value: Any) -> Any:
    match value:
        case np.ndarray() | np.generic() if value.dtype.kind != "V":
            plain = value.astype(np.int64) if value.dtype.kind in "mM" else value
            return {"numpy": [value.dtype.str, to_json(plain.tolist())]}
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [to_json(item) for item in value]
        case Mapping():
            return {"dict": [[to_json(key), to_json(item)] for key, item in value.items()]}
        case tuple():
            return {"tuple": to_json(list(value))}
        case set() | frozenset():
            return {"set": to_json(list(value))}
        case bytes():
            return {"bytes": value.hex()}
        case complex():
            return {"complex": [value.real, value.imag]}
        case Path():
            return {"path": str(value)}
        case datetime.datetime():
            return {"timestamp": value.isoformat()}
        case datetime.timedelta():
            return {"timedelta": pd.Timedelta(value).isoformat()}
        case datetime.date():
            return {"date": value.isoformat()}
        case datetime.time():
            return {"time": value.isoformat()}
        case pd.Interval():
            return {"interval": to_json([value.left, value.right, value.closed])}
    if value is pd.NA:
        return {"na": None}
    warn(f"A value of type {type(value).__name__} is saved as text, and will reopen as text.")
    return str(value)


def from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [from_json(item) for item in value]
    if isinstance(value, dict):
        ((kind, content),) = value.items()
        return _BUILDERS[kind](content)
    return value
