"""`read_opus`: choosing a block of spectra, and labelling it."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...._checks import warn
from ...._extras import require
from ...._model.units import RAMAN
from ...support.errors import FormatError
from ...support.instruments.binary import Binary, plain_text, widened
from ...support.instruments.blocks import SpectraBlock, chosen_quantity, even_axis, joined_spectra
from ...support.instruments.fields import laser_line, leading_number
from ...support.instruments.labels import POINTS
from ...support.instruments.timestamps import NO_TIME, last_time
from ...support.source import Source, read_bytes
from .parameters import read_parameters
from .reports import report_properties

_SIGNATURE = b"\n\n\xfe\xfe"
_SUPERSEDED = 1 << 30  # in a block's type: a later step, such as atmospheric compensation, follows
_MOST_BLOCKS = 10_000  # real files have a few dozen
_LONGEST_SERIES_SECONDS = 1e8
_STATUS = 1 << 4  # sets a data block's parameters apart from the block itself
# By the library's key, in the order in which "auto" takes them. Matches of a library search look
# like absorbance, and are never taken.
_QUANTITIES = {
    "a": "absorbance",
    "r": "reflectance",
    "t": "transmittance",
    "km": "kubelka_munk",
    "logr": "log_reflectance",
    "atr": "atr",
    "pas": "photoacoustic",
    "ra": "intensity",
    "e": "emission",
    "aria": "absorbance_like",
    "arit": "transmittance_like",
    "pw": "power",
    "sm": "raw",
    "rf": "reference",
    "igsm": "interferogram",
    "igrf": "reference_interferogram",
    "phsm": "phase",
    "phrf": "reference_phase",
}
_UNITS = {"WN": "cm-1", "MI": "um", "NM": "nm", "PNT": POINTS, "LGW": "log(cm-1)", "MIN": "min"}
_TEXTS = {
    "sample": "snm",
    "comment": "sfm",
    "instrument": "ins",
    "serial_number": "srn",
    "user": "cnm",
    "experiment": "exp",
    "instrument_status": "ist",
}
_NUMBERS = {
    "resolution": "res",
    "sample_count": "nss",
    "reference_count": "nsr",
    "instrument_temperature": "tsc",
    "humidity": "hum",
}
_ATTRS = {"resolution": {"units": "cm-1"}}


@dataclass(frozen=True)
class _Entry:
    """A row of the file's directory: the whole type, and the library's block."""

    code: int
    block: Any


def is_opus(head: bytes) -> bool:
    return head.startswith(_SIGNATURE)


def read_opus(source: Source, *, quantity: str = "auto", units: str | None = None) -> xr.DataArray:
    """Read a Bruker OPUS file (``.0``, ``.1``, …). It needs the ``opus`` extra.

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : str, default "auto"
        ``"auto"`` gives the final result: absorbance, else reflectance, else what the file has.
        ``"raw"`` and ``"reference"`` are the single beams of sample and background;
        ``"interferogram"`` and ``"reference_interferogram"`` are their interferograms.
    units : str, optional
        The unit of the axis, if the file does not state it.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavenumber)``, labelled by sample name and named for its quantity. Time,
        instrument, resolution, the counts of scans, and any reference values and predictions
        are coordinates.

    Raises
    ------
    FormatError
        If the file is damaged, or does not hold the quantity asked for.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> try:
    ...     soil = xs.read_opus(io.BytesIO(b"\\n\\n\\xfe\\xfe"))
    ... except xs.FormatError as error:
    ...     print(error)
    <file object> is cut short: it has 4 bytes, and its header ends at byte 24.
    """
    file = Binary(*read_bytes(source))
    if not is_opus(file.raw):
        raise file.is_not("an OPUS file")
    entries = _directory(file)
    held = _data_blocks(entries)
    if not held:
        raise FormatError(f"{file.name} is an OPUS file without spectra, such as a method.")
    found = str(chosen_quantity(list(held), quantity, file.name))
    values, status = _values_and_status(file, held[found], entries)

    parameters: dict[str, Any] = {}
    for is_wanted in ("is_rf_param", "is_sm_param")[:: -1 if found.startswith("reference") else 1]:
        for entry in entries:
            if getattr(entry.block, is_wanted)():
                parameters |= _parameters(file, entry.block)
    positions = even_axis(status["fxv"], status["lxv"], status["npt"], file.name)
    fields = _fields(parameters | status)
    stated = _UNITS.get(status.get("dxu", ""))
    if found == _QUANTITIES["ra"] and stated == "cm-1":
        stated, fields["laser"] = RAMAN, laser_line(leading_number(str(parameters.get("rlw"))))
    if "elapsed" in status:
        fields |= _series_times(fields["time"], status["elapsed"])
    block = SpectraBlock(values, positions, stated, found, fields)
    for entry in entries:
        if entry.block.is_report():
            block.properties += report_properties(entry.block.bytes, file.name)
    return joined_spectra([block], file.name, "auto", units, _ATTRS)


def _directory(file: Binary) -> list[_Entry]:
    library = require("brukeropus.file.block", "opus")
    type_of = require("brukeropus.file.parse", "opus").get_block_type
    start, room, count = file.unpack("3I", 12)
    file.require(start + 12 * count, f"directory of {count} blocks")
    if count > _MOST_BLOCKS:
        raise file.damaged(f"it claims {count} blocks")
    entries, total = [], 0
    for row in range(max(count, min(room, _MOST_BLOCKS))):
        code, words, offset = file.unpack("3I", start + 12 * row, "directory")
        if row >= count and not offset:
            break
        if code and offset:  # else the block was deleted
            file.require(offset + 4 * words, f"block at byte {offset}")
            if (total := total + 4 * words) > 2 * len(file.raw):
                raise file.damaged("its blocks lie on top of each other")
            block = library.FileBlock(file.raw, type_of(code), 4 * words, offset)
            entries.append(_Entry(code, block))
    return entries


def _data_blocks(entries: list[_Entry]) -> dict[str, _Entry]:
    """Return the current block of each quantity, the default first."""
    # A type ends with the derivative and the form: plain, series or compact. A compact block is
    # often just a copy for display, without parameters.
    data = [one for one in entries if one.block.type[5] in (0, 2, 4) and one.block.get_data_key()]
    data.sort(key=lambda one: (one.block.type[5] == 4, one.code & _SUPERSEDED, -one.block.start))
    held: dict[tuple[int, int, str], _Entry] = {}
    for entry in data:
        key, _, extension = entry.block.get_data_key().partition("_")
        # Results may be marked as the sample's, which the library appends to their key.
        key = key if key in _QUANTITIES else key.removesuffix("sm")
        if key in _QUANTITIES and "ch" not in extension:
            derivative = entry.block.type[4]
            label = (
                _QUANTITIES[key] + ["", "_derivative", "_derivative2", "_derivative_n"][derivative]
            )
            rank = list(_QUANTITIES).index(key)
            held.setdefault((rank, derivative, label), entry)
    return {label: entry for (_, _, label), entry in sorted(held.items(), key=lambda one: one[0])}


def _parameters(file: Binary, block: Any) -> dict[str, Any]:
    try:
        return read_parameters(block.bytes)
    except (struct.error, UnicodeDecodeError):
        if block.is_data_status():
            raise file.damaged(f"the parameters at byte {block.start} cannot be read") from None
        return {}


def _values_and_status(
    file: Binary, data: _Entry, entries: list[_Entry]
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a block's values and parameters. If several fit its type, the extremes decide."""
    wanted = data.code | _STATUS
    own = [one for one in entries if (one.code ^ wanted) & ~_SUPERSEDED == 0][-8:]
    own.sort(key=lambda one: (one.code != wanted, -one.block.start))
    readings, errors = [], []
    for entry in own:
        try:
            status = _parameters(file, entry.block)
            values = _values(file, data.block, status)
        except FormatError as error:
            errors.append(error)
            continue
        extremes: list[Any] = [status.get("mny"), status.get("mxy")]
        if values.ndim > 1 or not all(isinstance(one, float) for one in extremes):
            return values, status
        with np.errstate(all="ignore"):
            if np.allclose([values.min(), values.max()], extremes, rtol=1e-5, atol=0):
                return values, status
        readings += [(values, status)] if entry.code == wanted or len(own) == 1 else []
    if not readings:
        raise errors[0] if errors else file.damaged("its spectrum has no parameters")
    if data.block.type[1] == 3 or data.block.type[3] > 3:  # only results always state them rightly
        warn(
            f"{file.name}: the values do not have the extremes that it states, and may be damaged."
        )
    return readings[0]


def _values(file: Binary, block: Any, status: dict[str, Any]) -> np.ndarray:
    """Return a block's scaled values. For a series, add each one's start time to `status`."""
    parse = require("brukeropus.file.parse", "opus")
    for key, kind in (("npt", int), ("fxv", float), ("lxv", float)):
        if not isinstance(status.get(key), kind):
            raise file.damaged(f"its spectrum lacks the parameter {key.upper()}")
    count, number_format, scale = status["npt"], status.get("dpf", 1), status.get("csf", 1.0)
    if number_format not in (1, 2) or not (isinstance(scale, float) and 0 < abs(scale) < 1e30):
        raise file.damaged(f"its number format is {number_format!r} and its scale {scale!r}")
    if block.is_data_series():
        series = _series(file, block, number_format)
        stored, status["elapsed"] = series["y"], series["srt"]
    else:
        stored = parse.parse_data(block.bytes, number_format)
    if not 0 < count <= stored.shape[-1]:
        raise file.damaged(f"it claims {count} points, in a block of {stored.shape[-1]}")
    return widened(stored[..., -count:] if block.is_compact_data() else stored[..., :count]) * scale


def _series(file: Binary, block: Any, number_format: int) -> dict[str, Any]:
    _, count, start, size, between, table = file.unpack("6I", block.start, "series")
    # A series that was stopped has fewer spectra than it counts; the library would allocate all.
    stored = min(count, (block.size - start) // max(size + between, 1))
    if stored < 1 or size < 4 or 24 + 8 * table > block.size:
        raise file.damaged(f"its series claims {count} spectra of {size} bytes in {block.size}")
    if stored < count:
        warn(f"{file.name} holds {stored} of the {count} spectra that its series counts.")
    counted = block.bytes[:4] + struct.pack("<I", stored) + block.bytes[8:]
    try:
        return require("brukeropus.file.parse", "opus").parse_data_series(counted, number_format)
    except (struct.error, ValueError) as error:
        raise file.damaged(f"its series cannot be read ({error})") from None


def _series_times(start: np.datetime64, seconds: np.ndarray) -> dict[str, np.ndarray]:
    """Return the time of each spectrum of a series, from its seconds after the start."""
    seconds = np.where(np.abs(seconds) < _LONGEST_SERIES_SECONDS, seconds, np.nan)
    since_start = np.rint(np.nan_to_num(seconds) * 1e6).astype(np.int64).astype("m8[us]")
    return {"elapsed": seconds, "time": np.where(np.isnan(seconds), NO_TIME, start + since_start)}


def _fields(parameters: dict[str, Any]) -> dict[str, Any]:
    def text(key: str) -> str:
        return plain_text(str(parameters.get(key, "")).encode("latin-1", "replace"))

    fields: dict[str, Any] = {field: text(key) for field, key in _TEXTS.items()}
    fields |= {field: leading_number(text(key)) for field, key in _NUMBERS.items()}
    return fields | {"time": last_time(f"{text('dat')} {text('tim')}", dayfirst=True)}
