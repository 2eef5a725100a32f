"""The header fields of ASD files as coordinates, alike for binary files and text exports."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...support.source import Column

_ATTRS = {
    "time": {"long_name": "time saved, by the instrument computer's clock"},
    "dark_time": {"long_name": "time of the dark measurement, UTC"},
    "reference_time": {"long_name": "time of the white reference, UTC"},
    "integration_time": {"units": "ms"},
    "latitude": {"units": "degrees_north"},
    "longitude": {"units": "degrees_east"},
    "altitude": {"units": "m"},
    "splice1": {"units": "nm", "long_name": "join of the VNIR and SWIR1 detectors"},
    "splice2": {"units": "nm", "long_name": "join of the SWIR1 and SWIR2 detectors"},
}


def as_columns(headers: Sequence[Mapping[str, Any]]) -> dict[str, Column]:
    """A column for each field that every spectrum's header has."""
    return {
        key: (np.array([header[key] for header in headers]), dict(_ATTRS.get(key, {})))
        for key in headers[0]
        if all(key in header for header in headers)
    }


def degrees(angle: float) -> float:
    """Decimal degrees from a GPS receiver's DDMM.mmm."""
    whole, minutes = divmod(abs(angle), 100)
    return math.copysign(whole + minutes / 60, angle)
