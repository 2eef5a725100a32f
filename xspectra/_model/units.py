"""Units of the spectral axis: their spellings, CF metadata and conversion."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._advice import transform

# Written as cm-1 with the long name "Raman shift". It converts to nothing without the laser.
RAMAN = "cm-1 (Raman shift)"
WAVENUMBERS = ("cm-1", RAMAN)

_SPELLINGS = {
    "nm": r"nm|nanomet(er|re)s?",
    "um": r"um|μm|microns?|micromet(er|re)s?",
    "angstrom": r"å|[aå]ngstr(o|ö|oe)ms?",
    "cm-1": r"cm-1|1/cm|/cm|percm|wavenumbers?|(inverse|reciprocal)(cm|centimet(er|re)s?)",
}
_UNSTATED = re.compile(r"|1|-|none|nan|n/?a|unknown|<?unspecified>?|undefined|index|unitless")
_WITH_LASER = transform("convert_axis(..., laser=785)")
_ANGSTROMS = {"angstrom": 1.0, "nm": 10.0, "um": 1e4}


def parse_units(text: object) -> str | None:
    """Return "nm", "um", "angstrom" or "cm-1" for any usual spelling of them, else None."""
    if not isinstance(text, str):
        return None
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    plain = re.sub(r"[\s^*_(){}\[\]]", "", plain)
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, plain)), None)


def checked_units(text: object) -> str:
    """Return the plain spelling of a unit that a user gave, and refuse an unknown one."""
    units = parse_units(text)
    if units is None:
        raise ValueError(f"units must be 'nm', 'um', 'angstrom' or 'cm-1'; got {text!r}.")
    return units


def stated_units(text: object) -> str | None:
    """Return a known unit plainly spelled, any other (eV) as it is, or None for "unknown"."""
    if not isinstance(text, str) or _UNSTATED.fullmatch(text.strip().lower()):
        return None
    return parse_units(text) or text.strip()


def coordinate_units(name: object, attrs: Mapping[Any, Any]) -> str | None:
    """Return the unit of an axis coordinate, from its attributes or else from its name."""
    label = str(name).lower()
    units = stated_units(attrs.get("units"))
    if "units" not in attrs:
        suffix = parse_units(label.rpartition("_")[2])
        units = "cm-1" if re.search("wave_?number|raman", label) else suffix
    is_shift = re.search("raman", f"{label} {attrs.get('long_name')}", re.IGNORECASE)
    return RAMAN if is_shift and units == "cm-1" else units


def axis_name(units: str | None) -> str:
    """Return the name of the spectral dimension for an axis in these units."""
    return "wavenumber" if units in WAVENUMBERS else "wavelength"


def unit_text(units: str) -> str:
    """Return the unit as a file or an attribute states it."""
    return "cm-1" if units == RAMAN else units


def axis_attrs(units: str | None) -> dict[str, str]:
    """Return the CF attributes of an axis coordinate. A unit that nothing states stays unset."""
    if units == RAMAN:
        return {"units": "cm-1", "long_name": "Raman shift"}
    if units is not None and units not in _SPELLINGS:
        return {"units": units}
    standard_name = (
        "sensor_band_central_radiation_wavenumber" if units == "cm-1" else "radiation_wavelength"
    )
    attrs = {"long_name": axis_name(units), "standard_name": standard_name}
    return attrs if units is None else {"units": units, **attrs}


def convertible(source: str, target: str) -> bool:
    """Return whether positions in one unit can be expressed in the other."""
    return unit_text(source) == unit_text(target) or {source, target} <= set(_SPELLINGS)


def convert(values: np.ndarray, source: str, target: str) -> np.ndarray:
    """Convert positions to another unit.

    A plain cm-1 matches a Raman shift, since many files do not say which of the two they hold.
    """
    if not convertible(source, target):
        way_out = (
            "A Raman shift needs the laser's wavelength in nm: " + _WITH_LASER + "."
            if RAMAN in (source, target)
            else "Only nm, um, angstrom and cm-1 convert; assign the axis in one of them."
        )
        raise ValueError(f"Cannot convert the unit {source!r} to {target!r}. " + way_out)
    if unit_text(source) == unit_text(target):
        return values
    if "cm-1" not in (source, target):
        # Multiply or divide by a whole power of ten, which rounds less than its inverse.
        ratio = _ANGSTROMS[source] / _ANGSTROMS[target]
        return values * ratio if ratio > 1 else values / (_ANGSTROMS[target] / _ANGSTROMS[source])
    if (values <= 0).any():
        raise ValueError(
            f"Cannot convert {values.min():g} {source} to {target}; crop to positive values "
            "first or, for a Raman shift, use " + _WITH_LASER + "."
        )
    return 1e8 / _ANGSTROMS[target if source == "cm-1" else source] / values


def convert_width(width: np.ndarray, centres: np.ndarray, source: str, target: str) -> np.ndarray:
    """Convert band widths, to first order: a band's relative width is the same in any unit."""
    if unit_text(source) == unit_text(target):
        return width
    return width * (convert(centres, source, target) / centres)
