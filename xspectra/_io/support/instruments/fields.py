"""The names and attributes of per-sample metadata, alike for every instrument."""

import math
import re

FIELD_ATTRS: dict[str, dict[str, str]] = {
    "time": {"long_name": "time saved, by the instrument computer's clock"},
    "integration_time": {"units": "ms"},
    "latitude": {"units": "degrees_north"},
    "longitude": {"units": "degrees_east"},
    "altitude": {"units": "m"},
    "elapsed": {"units": "s"},
    "instrument_temperature": {"units": "degC"},
    "battery": {"units": "V"},
    "laser": {"units": "nm", "long_name": "laser line"},
    "splice1": {"units": "nm", "long_name": "join of the VNIR and SWIR1 detectors"},
    "splice2": {"units": "nm", "long_name": "join of the SWIR1 and SWIR2 detectors"},
}
IN_UTC = {"time": {"long_name": "time of the measurement, UTC"}}

_NUMBER = re.compile(r"[-+]?(?:\d{1,40}(?:[.,]\d*)?|[.,]\d+)(?:[Ee][-+]?\d+)?", re.ASCII)


def degrees(angle: float) -> float:
    """Return decimal degrees from a GPS receiver's DDMM.mmm."""
    whole, minutes = divmod(abs(angle), 100)
    return math.copysign(whole + minutes / 60, angle)


def leading_number(text: str) -> float:
    """Return the number that the text starts with, with either decimal mark, or NaN."""
    found = _NUMBER.match(text.strip().replace("−", "-"))
    number = float(found[0].replace(",", ".")) if found else math.nan
    return number if math.isfinite(number) else math.nan


def number_or_text(text: str) -> float | str:
    """Return a number if the whole text is one. Codes such as 007 or of many digits stay text."""
    is_code = re.match(r"0\d|\d{16}", text)
    return leading_number(text) if _NUMBER.fullmatch(text) and not is_code else text


def coordinate_name(label: str) -> str:
    """Turn a label such as "CAS REGISTRY NO" into the name cas_registry_no."""
    return re.sub(r"[\W_]+", "_", label.lower()).strip("_")


def laser_line(wavenumber: float) -> float:
    """Return a Raman laser's wavelength in nm, or NaN if the file has none."""
    return round(1e7 / wavenumber, 3) if 1e3 < wavenumber < 1e5 else math.nan
