"""Spectral Evolution files (.sed)."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from ..support.errors import FormatError
from ..support.format import Format
from ..support.instruments.blocks import (
    SampleProperty,
    SpectraBlock,
    chosen_quantity,
    joined_spectra,
)
from ..support.instruments.fields import coordinate_name, leading_number, number_or_text
from ..support.instruments.labels import quantity_of
from ..support.instruments.text_files import (
    condition_fields,
    exposure_fields,
    filled_lines,
    instrument_lines,
    number_columns,
    split_header,
)
from ..support.instruments.timestamps import checked_dayfirst, times_in
from ..support.source import Source, read_bytes
from ..support.text import decode_head

_OWN_KEYS = re.compile(
    r"^\W{0,9}(Detectors|Dark Mode|Foreoptic|Radiometric Calibration|Columns \[\d+\]) ?:",
    re.MULTILINE | re.IGNORECASE,
)
_HEADINGS = re.compile(r"^\W{0,9}Data:\W{1,99}(Chan\.\W{1,9})?Wvl\b", re.MULTILINE | re.IGNORECASE)
# Headings hold spaces, so a lone space separates them only after one's end.
_BETWEEN_HEADINGS = re.compile(
    r'[\t;|"]|,(?!0\])|\s\s|(?:(?<=[#)%\]])|(?<=wvl)) (?=[-a-z])', re.IGNORECASE
)
# Header lines that are read as fields, or that only describe the file or the instrument's build.
_USUAL_KEYS = re.compile(
    r"comment|version|file name|instrument|detectors|measurement|date|time|temperature.*|battery.*"
    r"|averages|integration|dark mode|foreoptic|radiometric calibration|units|\w+ range|latitude"
    r"|longitude|altitude|gps time|satellites|calibrated reference.*|channels|columns.*|#.*"
)
_AXIS = re.compile(r"wvl|wavelength", re.IGNORECASE)


def is_sed(head: bytes) -> bool:
    text = decode_head(head).replace("\r", "\n")
    return len(set(_OWN_KEYS.findall(text))) > 2 or _HEADINGS.search(text) is not None


def read_sed(
    source: Source,
    *,
    quantity: str = "auto",
    units: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read a Spectral Evolution file (``.sed``).

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : {"auto", "reflectance", "target", "reference"}, default "auto"
        ``"auto"`` gives the instrument's own ratio if the file has one, else the target.
        ``"raw"`` is the target too, as in :func:`read_asd`.
    units : str, optional
        The axis is in nm; any other unit is an error.
    dayfirst : bool, optional
        Pass True if dates such as 06/02/2025 have the day first, against the format's custom.
    encoding : str, optional
        The code page of the comment, if it is neither UTF-8 nor CP1252.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)``, named for its quantity; percent becomes a fraction. Time,
        instrument, exposure and position are coordinates.

    Raises
    ------
    FormatError
        If the file is damaged, or does not hold the quantity asked for.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> text = b"Channels: 2\\nData:\\nWvl\\tReflect. %\\n350.0\\t12.5\\n351.0\\t25.0\\n"
    >>> xs.read_sed(io.BytesIO(text)).values.tolist()
    [[0.125, 0.25]]
    """
    dayfirst = checked_dayfirst(dayfirst)
    raw, name = read_bytes(source)
    lines = instrument_lines(raw, name, encoding, "a Spectral Evolution file")
    header, start = split_header(lines, ":")
    rows = {} if start is None else filled_lines(lines, start)
    if not rows:
        raise FormatError(
            f"{name} is cut short or is not a Spectral Evolution file: no headings follow a "
            "line 'Data:'."
        )
    parts = _BETWEEN_HEADINGS.split(rows.pop(min(rows)))
    headings = [part.strip() for part in parts if part.strip()]
    axis = next((at for at, heading in enumerate(headings) if _AXIS.match(heading)), None)
    held = _quantities(headings)
    if axis is None or not held:
        raise FormatError(
            f"{name} is cut short or damaged: its headings {headings[:8]} lack 'Wvl' or a spectrum."
        )
    columns = number_columns(rows, len(headings), len(lines) in rows, name)
    stated = leading_number(header.get("channels", ""))
    if not np.isnan(stated) and stated != len(rows):
        state = "cut short" if len(rows) < stated else "damaged"
        raise FormatError(f"{name} is {state}: it has {len(rows)} rows for {stated:g} channels.")

    at, found, divisor = held[str(chosen_quantity(list(held), quantity, name))]
    block = SpectraBlock(
        columns[at], columns[axis], "nm", found, _fields(header, dayfirst), divisor
    )
    block.properties = [
        SampleProperty(coordinate_name(key), number_or_text(text))
        for key, text in header.items()
        if text and not _USUAL_KEYS.fullmatch(key)
    ]
    spectra = joined_spectra([block], name, "auto", units)
    is_energy = quantity_of(headings[at])[0] in ("radiance", "irradiance")
    if is_energy and header.get("units", "").lower() not in ("", "none"):
        spectra.attrs["units"] = header["units"]
    return spectra


def _quantities(headings: list[str]) -> dict[str, tuple[int, str, int]]:
    """Return the column, name and divisor for each value of ``quantity=``, the default first."""
    ratios: dict[str, tuple[int, str, int]] = {}
    signals: dict[str, tuple[int, str, int]] = {}
    for at, heading in enumerate(headings):
        plain = heading.lower()
        found, divisor = quantity_of(plain.replace("tgt./ref.", "reflectance"))
        if "(ref" in plain:
            signals["reference"] = (at, "reference", 1)
        elif "(target" in plain or "(tgt" in plain:
            target = (at, found if found in ("radiance", "irradiance") else "raw", 1)
            signals = signals | dict.fromkeys(["target", "raw", target[1]], target)
        elif found and not (_AXIS.match(plain) or plain.startswith("chan")):
            ratios.setdefault(found, (at, found, divisor))
    ranks = {"reflectance": 0, "reference": 2}
    return dict(sorted((ratios | signals).items(), key=lambda item: ranks.get(item[0], 1)))


def _fields(header: dict[str, str], dayfirst: bool | None) -> dict[str, Any]:
    def value(key: str) -> str:
        return header.get(key, "")

    model, _, serial = value("instrument").partition("[")[0].partition("_SN")
    times = times_in(f"{value('date')} ; {value('time')}", dayfirst, custom="mdy")
    fields = exposure_fields(times, value("integration"), value("averages"))
    fields |= {"comment": value("comment"), "instrument": model.strip()}
    fields["serial_number"] = serial.strip()
    fields |= condition_fields(*map(value, ("foreoptic", "temperature (c)", "battery voltage")))
    fields["reference_correction"] = value("calibrated reference correction file")
    for key, limit in (("latitude", 90), ("longitude", 180), ("altitude", np.inf)):
        number = leading_number(value(key))
        number = -abs(number) if re.search(r"[\d° ][SW]$", value(key)) else number
        fields[key] = number if abs(number) <= limit else np.nan
    return fields


FORMAT = Format("sed", read_sed, lambda head, path: is_sed(head), (".sed",))
