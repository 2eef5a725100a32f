"""Spectra Vista (SVC) files (.sig)."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from ..._checks import warn
from ..._model.axis import steps_back
from ..support.errors import FormatError
from ..support.format import Format
from ..support.instruments.blocks import SpectraBlock, chosen_quantity, joined_spectra
from ..support.instruments.fields import degrees, leading_number
from ..support.instruments.labels import quantity_of
from ..support.instruments.text_files import (
    condition_fields,
    exposure_fields,
    filled_lines,
    halves,
    instrument_lines,
    number_columns,
    split_header,
)
from ..support.instruments.timestamps import checked_dayfirst, times_in
from ..support.source import Source, read_bytes
from ..support.text import decode_head

_SIGNATURE = re.compile(r"/\*\*\*\s{1,9}Spectra\s{1,9}Vista\b", re.IGNORECASE)
_OVERLAP = re.compile(r"Overlap: *(\w+)([^M\]]*)")
_JOIN = re.compile(r"\d{3,4}(?:[.,]\d\d?(?!\d))?")
_ANGLE = re.compile(r"(\d{1,5}(?:[.,]\d+)?) ?([NSEW])")
_INSTRUMENT = re.compile(r"(?:\w+: *)?([^()]*)(?:\((.*)\))?")


def is_sig(head: bytes) -> bool:
    return _SIGNATURE.search(decode_head(head)) is not None


def read_sig(
    source: Source,
    *,
    quantity: str = "auto",
    units: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read a Spectra Vista (SVC) file (``.sig``).

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : {"auto", "reflectance", "target", "reference"}, default "auto"
        ``"auto"`` is the reflectance. ``"raw"`` is the target too, as in :func:`read_asd`.
    units : str, optional
        The axis is in nm; any other unit is an error.
    dayfirst : bool, optional
        Whether a date such as 02/08/2024 has the day first. Without it such a time is NaT, with
        a warning.
    encoding : str, optional
        The code page of the comment, if it is neither UTF-8 nor CP1252.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)``, with reflectance as a fraction. Overlapping detectors keep all
        their bands. Time, instrument, position, the flag ``saturated`` and the joins ``splice1``
        and ``splice2`` are coordinates.

    Raises
    ------
    FormatError
        If the file is damaged, or does not hold the quantity asked for.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> text = b"/*** Spectra Vista SIG Data ***/\\ndata=\\n400 80 10 12.5\\n401 80 20 25.0\\n"
    >>> xs.read_sig(io.BytesIO(text)).values.tolist()
    [[0.125, 0.25]]
    """
    dayfirst = checked_dayfirst(dayfirst)
    raw, name = read_bytes(source)
    lines = instrument_lines(raw, name, encoding, "a Spectra Vista file")
    header, start = split_header(lines, "=")
    if start is None:
        raise FormatError(
            f"{name} is cut short or is not a Spectra Vista file: it has no line 'data='."
        )
    rows = filled_lines(lines, start)
    positions, reference, target, percent = number_columns(rows, 4, len(lines) in rows, name)
    if not np.isfinite(positions).all():
        raise FormatError(f"{name} is damaged: some of its wavelengths are not numbers.")

    signal = quantity_of(header.get("units", "").rpartition(",")[2])[0]
    signal = signal if signal in ("radiance", "irradiance") else "raw"
    held = {"reflectance": ("reflectance", percent / 100), "reference": ("reference", reference)}
    held |= dict.fromkeys(["target", "raw", signal], (signal, target))
    found, values = held[str(chosen_quantity(list(held), quantity, name))]
    fields = _fields(header, dayfirst) | _saturation(header.get("error", ""), found)
    _check_complete(positions, fields["instrument"], name)
    joins = [*_joins(positions, header.get("factors", ""), name), np.nan, np.nan]
    fields |= {"splice1": joins[0], "splice2": joins[1]}
    return joined_spectra(
        [SpectraBlock(values, positions, "nm", found, fields)], name, "auto", units
    )


def _fields(header: dict[str, str], dayfirst: bool | None) -> dict[str, Any]:
    times = times_in(header.get("time", ""), dayfirst)
    fields = exposure_fields(times, header.get("integration", ""), header.get("scan coadds", ""))
    fields |= condition_fields(*(header.get(key, "") for key in ("optic", "temp", "battery")))
    instrument = _INSTRUMENT.match(header.get("instrument", "")[:200])
    assert instrument is not None  # every part of the pattern is optional
    fields |= {"comment": header.get("comm", ""), "instrument": instrument[2] or ""}
    fields["serial_number"] = instrument[1].strip()
    for key in ("latitude", "longitude"):
        # The target's comes last; if only the reference had a fix, the target has no position.
        text = header.get(key, "")
        angles = _ANGLE.findall(text)
        has_fix = len(angles) > 1 or (angles and text.startswith(","))
        angle, side = angles[-1] if has_fix else ("", "")
        fields[key] = degrees(leading_number(angle)) * (-1 if side in ("S", "W") else 1)
    return fields


def _saturation(codes: str, quantity: str) -> dict[str, Any]:
    """Read the two error codes, which add 1, 2 and 4 for a saturated VNIR, SWIR1 and SWIR2."""
    reference, target = halves(codes)
    used = {"reflectance": (reference, target), "reference": (reference,)}.get(quantity, (target,))
    return {
        "saturated": any(code > 0 for code in used),
        "saturation_code": target,
        "reference_saturation_code": reference,
    }


def _joins(positions: np.ndarray, factors: str, name: str) -> list[float]:
    """Return where each detector but the last ends. The first record of factors is current."""
    if len(starts := steps_back(positions)):
        return positions[starts - 1].tolist()
    overlap = _OVERLAP.search(factors)
    joins = [leading_number(join) for join in _JOIN.findall(overlap[2])] if overlap else []
    if len(positions) > 100 and max(joins, default=0) > positions[-1]:
        warn(f"{name} ends at {positions[-1]:g} nm, before its last detector: it may be cut short.")
    return [join if positions[0] <= join < positions[-1] else np.nan for join in joins]


def _check_complete(positions: np.ndarray, model: str, name: str) -> None:
    """Refuse a file with an HR-1024's own bands that ends early; they run from 338 to 2500 nm."""
    if "1024" not in model or len(positions) < 32:
        return
    steps = np.diff(positions[:32])
    is_native = 325 < positions[0] < 350 and 1.2 < steps.min() < steps.max() - 0.05 < 1.7
    lacks_rows = len(steps_back(positions)) == 2 and len(positions) < 1024
    if is_native and (positions[-1] < 2490 or lacks_rows):
        raise FormatError(
            f"{name} is cut short: it ends after {len(positions)} bands, at {positions[-1]:g} nm, "
            f"and an {model} measures further."
        )


FORMAT = Format("sig", read_sig, lambda head, path: is_sig(head), (".sig",))
