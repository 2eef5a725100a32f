"""Text exports of ASD's software: an optional prose header, then a column per spectrum."""

import re
from typing import Any

import numpy as np
import xarray as xr

from ...._advice import Advice
from ...._checks import warn
from ...support.errors import FormatError
from ...support.source import clock_time
from ...support.tabular.delimited import text_grid
from ...support.tabular.options import TableOptions
from ...support.tabular.reading import read_spectra
from ...support.tabular.sniffing import sniff_grid
from ...support.text import decode_head, decode_text
from .fields import as_columns, degrees

_PROSE_START = re.compile(r"Text conversion of header file")
_PROSE = re.compile(rf"{_PROSE_START.pattern}|ASD spectrum file: Program version")
_HEADINGS = re.compile(r'^(?:[^\w\n]*|.*[\t;,][ "]*)Wavelength\b.*', re.IGNORECASE | re.MULTILINE)
_FILE_HEADING = re.compile(r"\.asd\b", re.IGNORECASE)
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_WHOLE_FIELDS = {
    "serial_number": r"instrument number was +(\d{1,9})",
    "integration_time": r"ntegration time *: *(\d{1,9})",
    "digitizer_bits": r"spectral values to (\d{1,9}) bits",
    "dark_correction": r"DCC value was (-?\d{1,9})",
    "sample_count": r"There were (\d{1,9}) samples per data value",
    "swir1_gain": r"SWIR1 gain was (\d{1,9})",
    "swir2_gain": r"SWIR2 gain was (\d{1,9})",
    "swir1_offset": r"SWIR1 gain was \d+ offset was (\d{1,9})",
    "swir2_offset": r"SWIR2 gain was \d+ offset was (\d{1,9})",
}
_JOINS = {"splice1": "VNIR and SWIR1", "splice2": "SWIR1 and SWIR2"}


def is_asd_text(head: bytes) -> bool:
    """Whether there is ASD's prose, or a column named for an .asd file. Else it is any table."""
    text = decode_head(head).replace("\r", "\n")
    headings = _HEADINGS.search(text)
    return bool(_PROSE.search(text) or (headings and _FILE_HEADING.search(headings[0])))


def read_asd_text(raw: bytes, name: str, decimal: str | None, encoding: str | None) -> xr.DataArray:
    if b"\0\0\0\0" in raw[:64] and not _PROSE.search(decode_head(raw[:8192])):
        raise FormatError(f"{name} is not an ASD file: it starts with {raw[:3]!r}.")
    text = decode_text(raw, name, encoding)
    headings = _HEADINGS.search(text)
    if headings is None:
        raise FormatError(
            f"{name} is cut short or is not an ASD file: it has neither the binary header nor "
            "a line that starts with 'Wavelength'."
        )
    prose = text[: headings.start()]
    grid = text_grid(text, name, skiprows=prose.count("\n"))
    try:
        sniffed = sniff_grid(grid, TableOptions(decimal=decimal))
        spectra = read_spectra(grid, sniffed.layout, sniffed.notes)
    except FormatError as error:
        if not re.search(r"\b(block|samples|header|bands|sep)=", str(error)):
            raise
        reader = Advice(
            " That option is xs.read_table's, which reads it too.", " Add --option format=table."
        )
        raise type(error)(str(error) + reader) from None
    if "wavelength" not in spectra.coords:
        return spectra
    axis = spectra.coords["wavelength"]
    if axis.min() >= 100:  # ASD writes nm; a table that someone has converted states no unit
        axis.attrs.setdefault("units", "nm")
    blocks = _PROSE_START.split(prose)[1:] or ([prose] if _PROSE.search(prose) else [])
    if len(blocks) == spectra.sizes["sample"]:
        last = float(axis.max())
        for key, column in as_columns([_fields(block, last) for block in blocks]).items():
            spectra.coords[key] = ("sample", *column)
        if (stated := _number(rf"xmax *= *{_NUMBER}", prose)) > last + 2:
            warn(f"{name} ends at {last:g} nm, its header at {stated:g} nm: it may be cut short.")
    elif blocks:
        warn(f"{name} has {len(blocks)} headers for {len(spectra)} spectra; they were left out.")
    return spectra


def _fields(prose: str, last_wavelength: float) -> dict[str, Any]:
    prose = prose.replace("\xa0", " ").replace("There was one sample", "There were 1 samples")
    fields: dict[str, Any] = {
        key: int(found[1])
        for key, pattern in _WHOLE_FIELDS.items()
        if (found := re.search(pattern, prose))
    }
    if saved := re.search(r"saved: *(\d\d?)/(\d\d?)/(\d{4}) at (\d\d?):(\d\d):(\d\d)", prose):
        month, day, year, hour, minute, second = map(int, saved.groups())
        fields["time"] = clock_time(year, month, day, hour, minute, second)
    if comment := re.search(r"(?s)-{20,}(.*?)The instrument number", prose):
        fields["comment"] = comment[1].partition("\0")[0].strip(' \t\n,;"')
    if versions := re.search(r"version = (\d+)[.,](\d+) file version = (\d+)[.,](\d+)", prose):
        fields["program_version"] = f"{versions[1]}.{int(versions[2])}"
        fields["file_version"] = f"{versions[3]}.{int(versions[4])}"
    fields["dark_subtracted"] = "dark signal subtracted" in prose
    for key, detectors in _JOINS.items():
        join = _number(rf"Join between {detectors} was {_NUMBER}", prose)
        fields[key] = join if 0 < join < last_wavelength else np.nan
    position = {
        "latitude": degrees(_number(rf"Latitude is [NS] *{_NUMBER}", prose)),
        "longitude": degrees(_number(rf"Longitude is [EW] *{_NUMBER}", prose)),
        "altitude": _number(rf"Altitude is {_NUMBER}", prose),
    }
    has_fix = position["latitude"] or position["longitude"]
    position["latitude"] *= -1 if "Latitude is S" in prose else 1
    position["longitude"] *= -1 if "Longitude is W" in prose else 1
    return fields | (position if has_fix else dict.fromkeys(position, np.nan))


def _number(pattern: str, prose: str) -> float:
    found = re.search(pattern, prose)
    return float(found[1].replace(",", ".")) if found else np.nan
