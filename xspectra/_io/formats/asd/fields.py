"""The header fields of ASD files as coordinates, alike for binary files and text exports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...support.instruments.fields import FIELD_ATTRS, degrees
from ...support.source import Column

__all__ = ["as_columns", "degrees"]

_ATTRS = FIELD_ATTRS | {
    "dark_time": {"long_name": "time of the dark measurement, UTC"},
    "reference_time": {"long_name": "time of the white reference, UTC"},
}


def as_columns(headers: Sequence[Mapping[str, Any]]) -> dict[str, Column]:
    """A column for each field that every spectrum's header has."""
    return {
        key: (np.array([header[key] for header in headers]), dict(_ATTRS.get(key, {})))
        for key in headers[0]
        if all(key in header for header in headers)
    }
