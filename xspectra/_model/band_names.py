"""Band positions that are written as text."""

import re
from collections.abc import Iterable

import numpy as np

from .units import parse_units

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_LABEL = re.compile(rf"X?({_NUMBER})\s*(\D.*)?")
_IN_BRACKETS = re.compile(rf".*?\(\s*({_NUMBER})\s*([^\d()][^()]*)\)")
_LONGEST = 200


def band_label(label: object) -> tuple[float, str | None] | None:
    """The position and unit in a label such as 1100, "X1100", "1100 nm" or "band 1 (1100 nm)"."""
    text = str(label).strip().replace("−", "-")[:_LONGEST]
    if match := _IN_BRACKETS.fullmatch(text):
        text = f"{match[1]} {match[2]}"
    match = _LABEL.fullmatch(text)
    if match is None or (match[2] and not parse_units(match[2])):
        return None
    return float(match[1]), parse_units(match[2])


def positions_in_names(names: Iterable[object]) -> tuple[np.ndarray, str | None] | None:
    """Positions and their unit, if each name is a `band_label`."""
    positions, units = [], set()
    for name in names:
        band = band_label(name)
        if band is None:
            return None
        positions.append(band[0])
        units.add(band[1])
    if len(units) != 1 or not np.isfinite(positions).all():
        return None
    return np.array(positions), units.pop()
