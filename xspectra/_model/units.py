"""Units of the spectral axis: their spellings, CF metadata and conversion."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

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
_ANGSTROMS = {"angstrom": 1.0, "nm": 10.0, "um": 1e4}


def parse_units(text: object) -> str | None:
    """Return "nm", "um", "angstrom" or "cm-1" for any usual spelling of them, else None."""
    if not isinstance(text, str):
        return None
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    plain = re.sub(r"[\s^*_(){}\[\]]", "", plain)
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, plain)), None)


def checked_units(text: object) -> str:
    """Like `parse_units`, for an argument."""
    units = parse_units(text)
    if units is None:
        raise ValueError(f"units must be 'nm', 'um', 'angstrom' or 'cm-1'; got {text!r}.")
    return units


def stated_units(text: object) -> str | None:
    """A known unit in its plain spelling, any other (eV) as it is, and None for "unknown"."""
    if not isinstance(text, str) or _UNSTATED.fullmatch(text.strip().lower()):
        return None
    return parse_units(text) or text.strip()


def coordinate_units(name: object, attrs: Mapping[Any, Any]) -> str | None:
    """The unit of an axis coordinate, from its attributes or else its name."""
    label = str(name).lower()
    units = stated_units(attrs.get("units"))
    if "units" not in attrs:
        suffix = parse_units(label.rpartition("_")[2])
        units = "cm-1" if re.search("wave_?number|raman", label) else suffix
    is_shift = re.search("raman", f"{label} {attrs.get('long_name')}", re.IGNORECASE)
    return RAMAN if is_shift and units == "cm-1" else units


def axis_name(units: str | None) -> str:
    return "wavenumber" if units in WAVENUMBERS else "wavelength"


def unit_text(units: str) -> str:
    """The unit as a file or an attribute states it."""
    return "cm-1" if units == RAMAN else units


def axis_attrs(units: str | None) -> dict[str, str]:
    """CF attributes of an axis coordinate. A unit that nothing states stays unset."""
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
    return unit_text(source) == unit_text(target) or {source, target} <= set(_SPELLINGS)


def convert(values: np.ndarray, source: str, target: str) -> np.ndarray:
    """Positions in another unit. A plain cm-1 may be a Raman shift that does not say so."""
    if not convertible(source, target):
        way_out = (
            "A Raman shift needs the laser's wavelength in nm: .spec.convert_axis(..., laser=785)."
            if RAMAN in (source, target)
            else "Only nm, um, angstrom and cm-1 convert; assign the axis in one of them."
        )
        raise ValueError(f"Cannot convert the unit {source!r} to {target!r}. {way_out}")
    if unit_text(source) == unit_text(target):
        return values
    if "cm-1" not in (source, target):
        ratio = _ANGSTROMS[source] / _ANGSTROMS[target]
        return values * ratio if ratio > 1 else values / (_ANGSTROMS[target] / _ANGSTROMS[source])
    if (values <= 0).any():
        raise ValueError(
            f"Cannot convert {values.min():g} {source} to {target}; crop to positive values "
            "first or, for a Raman shift, use .spec.convert_axis(..., laser=785)."
        )
    return 1e8 / _ANGSTROMS[target if source == "cm-1" else source] / values


def convert_width(width: np.ndarray, centres: np.ndarray, source: str, target: str) -> np.ndarray:
    """Convert band widths, to first order: a band's relative width is the same in any unit."""
    if unit_text(source) == unit_text(target):
        return width
    return width * (convert(centres, source, target) / centres)
