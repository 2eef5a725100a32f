"""Units of the spectral axis: their spellings, CF metadata and conversion."""

import re
import unicodedata

import numpy as np

_SPELLINGS = {
    "nm": r"nm|nanomet(er|re)s?",
    "um": r"um|μm|microns?|micromet(er|re)s?",
    "cm-1": r"cm-1|1/cm|/cm|percm|wavenumbers?|(inverse|reciprocal)(cm|centimet(er|re)s?)",
}
_NANOMETRES = {"nm": 1.0, "um": 1e3}


def parse_units(text: object) -> str | None:
    """Return "nm", "um" or "cm-1" for any usual spelling of them, else None."""
    if not isinstance(text, str):
        return None
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    plain = re.sub(r"[\s^*_(){}\[\]]", "", plain)
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, plain)), None)


def checked_units(text: object) -> str:
    """Like `parse_units`, for an argument."""
    units = parse_units(text)
    if units is None:
        raise ValueError(f"units must be 'nm', 'um' or 'cm-1'; got {text!r}.")
    return units


def axis_name(units: str | None) -> str:
    return "wavenumber" if units == "cm-1" else "wavelength"


def axis_attrs(units: str | None) -> dict[str, str]:
    """CF attributes of an axis coordinate. A unit that nothing states stays unset."""
    standard_name = (
        "sensor_band_central_radiation_wavenumber" if units == "cm-1" else "radiation_wavelength"
    )
    attrs = {"long_name": axis_name(units), "standard_name": standard_name}
    return attrs if units is None else {"units": units, **attrs}


def convert(values: np.ndarray, source: str, target: str) -> np.ndarray:
    if source == target:
        return values
    if "cm-1" not in (source, target):
        return values * _NANOMETRES[source] / _NANOMETRES[target]
    if (values <= 0).any():
        raise ValueError(
            f"Cannot convert {values.min():g} {source} to {target}; crop to positive values first."
        )
    return 1e7 / _NANOMETRES[target if source == "cm-1" else source] / values


def convert_width(width: np.ndarray, centres: np.ndarray, source: str, target: str) -> np.ndarray:
    """Convert band widths, to first order: a band's relative width is the same in any unit."""
    return width if source == target else width * (convert(centres, source, target) / centres)
