"""ASD FieldSpec files: the binary format of every version, and the choice of quantity."""

from __future__ import annotations

import os
import re
import struct
from typing import Any

import numpy as np
import xarray as xr

from .... import _checks
from ...._advice import option
from ...._model.stated import with_exposure_divided_out
from ...support.axis_units import with_units
from ...support.errors import FormatError
from ...support.instruments.binary import Binary
from ...support.instruments.blocks import without_fills
from ...support.signatures import is_binary
from ...support.source import UNNAMED, Source, clock_time, labelled_spectra, read_bytes
from .fields import as_columns, degrees
from .text_export import is_asd_text, read_asd_text

_SIGNATURE = re.compile(rb"ASD|asd|as[2-9]")
_HEADER_BYTES = 484
_NUMBER_FORMATS = {0: "<f4", 1: "<i4", 2: "<f8"}
_REFERENCE_HEADER = struct.Struct("<hddH")  # taken or not, two times, the description's length
_RAW = "raw"
_DISPLAY_TYPES = {
    0: "raw",
    1: "reflectance",
    2: "radiance",
    3: "unitless",
    4: "irradiance",
    5: "quality_index",
    6: "transmittance",
    8: "absorbance",
}
_MODELS = {
    1: "PSII",
    2: "LabSpec VNIR",
    3: "FieldSpec VNIR",
    4: "FieldSpec FR",
    5: "FieldSpec NIR",
    6: "CHEM",
    7: "FieldSpec FR unattended",
}
_PLAIN_FIELDS = {
    "integration_time": (390, "<I"),
    "fore_optic": (394, "<h"),
    "dark_correction": (396, "<h"),
    "serial_number": (400, "<H"),
    "digitizer_bits": (418, "<H"),
    "dark_count": (425, "<H"),
    "reference_count": (427, "<H"),
    "sample_count": (429, "<H"),
    "swir1_gain": (436, "<H"),
    "swir2_gain": (438, "<H"),
    "swir1_offset": (440, "<H"),
    "swir2_offset": (442, "<H"),
}


def is_asd(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a binary ASD file or a text export."""
    return _is_binary(head) or is_asd_text(head)


def _is_binary(head: bytes) -> bool:
    # The header is padded with zeros, which a table that starts "ASD001" does not hold.
    return _SIGNATURE.match(head) is not None and b"\0" in head[:_HEADER_BYTES]


def read_asd(
    source: Source,
    *,
    quantity: str = "auto",
    normalize: bool = False,
    units: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read an ASD FieldSpec file, binary or exported as text (prospectr's ``readASD``).

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : {"auto", "reflectance", "raw", "reference"}, default "auto"
        ``"auto"`` gives spectrum / white reference if a reference was taken, and otherwise the
        stored values. ``"raw"`` and ``"reference"`` are the counts of target and white panel.
        A text export is returned as written and takes only ``"auto"``.
    normalize : bool, default False
        Scale counts to a common exposure: the VNIR detector's are divided by the integration
        time, each SWIR detector's multiplied by its gain / 2048. Reflectance is unaffected.
    units : {"nm", "um", "cm-1"}, optional
        The unit of a text export's axis, if it has been converted from nm and does not say so.
    decimal, encoding : str, optional
        For text exports, as in :func:`read_table`.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)`` in nm, named for its quantity. The header's fields are
        coordinates along ``sample``; ``splice1`` and ``splice2`` are the detector joins.

    Raises
    ------
    FormatError
        If the file is damaged, or does not hold the quantity asked for.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> export = b"Wavelength\\tleaf00001.asd\\n350\\t0.041\\n351\\t0.043\\n352\\t0.044\\n"
    >>> leaf = xs.read_asd(io.BytesIO(export))
    >>> leaf.sample.item(), leaf.sel(wavelength=351).item()
    ('leaf00001.asd', 0.043)
    """
    _checks.choice("quantity", quantity, "auto", "reflectance", _RAW, "reference")
    normalize = _checks.flag("normalize", normalize)
    raw, name = read_bytes(source)
    file = Binary(raw, name)
    if not _is_binary(raw):
        if is_binary(raw[:8192]) and not is_asd_text(raw[:8192]):
            raise file.is_not("an ASD file")
        spectra = read_asd_text(raw, name, decimal, encoding)
        if quantity != "auto" or normalize:
            raise FormatError(
                f"{name} is a text export, which is returned as written; "
                + option("quantity")
                + " and "
                + option("normalize")
                + " need the binary file."
            )
        return with_units(spectra, units, name)

    file.require(_HEADER_BYTES, "header")
    wavelengths = _wavelengths(raw, name)
    fields = _fields(raw, wavelengths)
    with np.errstate(all="ignore"):  # any bit pattern may stand in a damaged spectrum
        quantity, values = _chosen(_stored(file, len(wavelengths), fields), quantity, name)
        is_normalized = normalize and quantity in (_RAW, "reference")
        if is_normalized:
            values = values * _exposure_scale(wavelengths, fields, name)
    if name != UNNAMED:
        fields["sample"] = os.path.basename(name)
    values = without_fills(values[np.newaxis])
    spectra = labelled_spectra(values, wavelengths, "nm", as_columns([fields]), quantity)
    return with_units(with_exposure_divided_out(spectra) if is_normalized else spectra, units, name)


def _wavelengths(raw: bytes, name: str) -> np.ndarray:
    # Through text, so that a step stored as float32 1.4 is 1.4 and not 1.39999998.
    first, step = (float(str(value)) for value in np.frombuffer(raw, "<f4", 2, 191))
    (channels,) = struct.unpack_from("<H", raw, 204)
    if not (channels and 0 < first < 1e6 and 1e-4 < step < 1e6):
        raise FormatError(
            f"{name} is damaged: its header claims {channels} channels from {first:g} nm "
            f"in steps of {step:g}."
        )
    return np.round(first + step * np.arange(channels), 9)


def _fields(raw: bytes, wavelengths: np.ndarray) -> dict[str, Any]:
    second, minute, hour, day, month, year = struct.unpack_from("<6h", raw, 160)
    latitude, longitude, altitude = struct.unpack_from("<3d", raw, 350)
    has_fix = bool(latitude or longitude)
    fields = {
        "time": clock_time(year + 1900, month + 1, day, hour, minute, second),
        "comment": raw[3:160].partition(b"\0")[0].decode("cp1252", "replace").strip(),
        "instrument": _MODELS.get(raw[431], f"model {raw[431]}"),
        "program_version": f"{raw[178] >> 4}.{raw[178] & 15}",
        "file_version": f"{raw[179] >> 4}.{raw[179] & 15}",
        "display_type": _DISPLAY_TYPES.get(raw[186], "unknown"),
        "dark_subtracted": bool(raw[181]),
        "saturated": bool(raw[422] & 0b00111),
        "cooling_alarm": bool(raw[422] & 0b11000),
        "latitude": degrees(latitude) if has_fix else np.nan,
        "longitude": -degrees(longitude) if has_fix else np.nan,  # ASD counts west as positive
        "altitude": altitude if has_fix else np.nan,
    }
    for key, offset in (("dark_time", 182), ("reference_time", 187)):
        (seconds,) = struct.unpack_from("<i", raw, offset)
        fields[key] = np.datetime64(seconds * 10**9 if seconds > 0 else "NaT", "ns")
    for key, (offset, layout) in _PLAIN_FIELDS.items():
        (fields[key],) = struct.unpack_from(layout, raw, offset)
    for key, join in zip(("splice1", "splice2"), struct.unpack_from("<2f", raw, 444), strict=True):
        fields[key] = round(join, 3) if wavelengths[0] <= join < wavelengths[-1] else np.nan
    return fields


def _stored(file: Binary, channels: int, fields: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return the arrays in the file by their quantity."""
    raw = file.raw
    if raw[199] not in _NUMBER_FORMATS:
        raise file.damaged(f"{raw[199]} is not one of ASD's number formats")
    dtype = np.dtype(_NUMBER_FORMATS[raw[199]])

    def array(offset: int, part: str) -> np.ndarray:
        return file.numbers(dtype.str[1:], channels, offset, f"{part} of {channels} channels")

    spectrum = array(_HEADER_BYTES, "spectrum")
    end = _HEADER_BYTES + channels * dtype.itemsize
    if raw[:3] in (b"ASD", b"asd"):  # the first version stores what was displayed
        return {fields["display_type"]: spectrum}
    if len(raw) == end and raw[:3] < b"as6":
        return {_RAW: spectrum}
    file.require(end + _REFERENCE_HEADER.size, "reference header")
    taken, _, _, description_bytes = _REFERENCE_HEADER.unpack_from(raw, end)
    end += _REFERENCE_HEADER.size + description_bytes
    if not taken and len(raw) == end:
        return {_RAW: spectrum}
    reference = array(end, "white reference")
    return {_RAW: spectrum, "reference": reference} if taken else {_RAW: spectrum}


def _chosen(stored: dict[str, np.ndarray], quantity: str, name: str) -> tuple[str, np.ndarray]:
    if "reference" in stored and quantity in ("auto", "reflectance"):
        reference = stored["reference"]
        return "reflectance", np.where(reference == 0, np.nan, stored[_RAW] / reference)
    first = next(iter(stored))
    quantity = first if quantity == "auto" else quantity
    if quantity not in stored:
        raise FormatError(
            f"{name} holds {first} values and no white reference, so it cannot give "
            + option("quantity", quantity)
            + "; use "
            + option("quantity", "auto")
            + "."
        )
    return quantity, stored[quantity]


def _exposure_scale(wavelengths: np.ndarray, fields: dict[str, Any], name: str) -> np.ndarray:
    if fields["integration_time"] == 0:
        raise FormatError(f"{name} has an integration time of 0, so it cannot be normalized.")
    scale = np.full(len(wavelengths), 1 / fields["integration_time"])
    scale[wavelengths > fields["splice1"]] = fields["swir1_gain"] / 2048
    scale[wavelengths > fields["splice2"]] = fields["swir2_gain"] / 2048
    return scale
