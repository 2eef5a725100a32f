"""BUCHI NIRCal project files (.nir)."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...._checks import warn
from ...._model.units import axis_name, parse_units
from ...support.axis_units import with_units
from ...support.errors import FormatError
from ...support.instruments.binary import Binary
from ...support.instruments.blocks import without_fills
from ...support.source import Column, Source, clock_time, labelled_spectra, read_bytes, unique_names
from .tokens import Tokens

_SIGNATURE = b"NIRCAL Project File"
_NO_PROPERTY = "<<undef>>"
_INSTRUMENT_FIELDS = (
    "instrument_serial",
    "measurement_cell",
    "cell_serial",
    "reference_substance",
    "device",
    "device_version",
    "computer",
)
_READINGS = {
    "Gain Factor": "gain_factor",
    "Gain": "gain",
    "Instrument Temperature": "instrument_temperature",
    "Sample Temperature": "sample_temperature",
}
_ATTRS = {"instrument_temperature": {"units": "degC"}, "sample_temperature": {"units": "degC"}}


@dataclass
class _Listing:
    """What the project lists along one dimension: its samples, bands or properties."""

    title: str
    labels: list[str]


@dataclass
class _Stamp:
    """When a record was created or changed, with which software, and by whom."""

    time: np.datetime64
    software: str
    user: str
    department: str
    company: str
    login: str


@dataclass
class _Record:
    """One spectrum with all that is stored beside it."""

    fields: dict[str, Any]
    axis: tuple[float, float, str]  # first position, step, unit
    quantity: str
    properties: dict[str, float]
    property_attrs: dict[str, dict[str, str]]
    values: np.ndarray


def is_nircal(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a NIRCal project."""
    return head.startswith(_SIGNATURE)


def read_nircal(source: Source, *, units: str | None = None) -> xr.DataArray:
    """Read the spectra of a BUCHI NIRCal project (prospectr's ``read_nircal``).

    Parameters
    ----------
    source : path or binary file object
    units : {"nm", "um", "cm-1"}, optional
        The unit of the axis, if the project does not state it.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavenumber)``, labelled by sample ID and named for its quantity. The reference
        properties are coordinates with their units (NaN where NIRCal stores 0; a repeated name
        gets ``_2``), and so is each measurement's metadata.

    Raises
    ------
    FormatError
        If the file is damaged, holds no spectra, or its spectra are on different axes.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> try:
    ...     leaves = xs.read_nircal(io.BytesIO(b"NIRCAL Project File Version 2.23\\n"))
    ... except xs.FormatError as error:
    ...     print(error)
    <file object> is cut short: it has 33 bytes and ends before a text.
    """
    raw, name = read_bytes(source)
    if not is_nircal(raw):
        raise Binary(raw, name).is_not("a NIRCal project")
    tokens = Tokens(raw, name)
    selections = _selections(tokens)
    if len(selections) < 2 or not selections[0].labels:
        raise FormatError(f"{name} holds no spectra.")
    while not tokens.at_record():
        tokens.skip()
    records = [_record(tokens) for _ in range(tokens.count())]
    if tokens.bad_checksums:
        warn(f"{name}: {tokens.bad_checksums} arrays fail their checksum; values may be damaged.")
    tokens.skip_rest()  # calibrations and the journal: only to notice a file that is cut short
    if len(records) != len(selections[0].labels):
        raise FormatError(
            f"{name} is damaged: it lists {len(selections[0].labels)} samples "
            f"and holds {len(records)} spectra."
        )

    stated = parse_units(records[0].axis[2])
    positions = _positions(records, selections[1], name)
    quantities = list(dict.fromkeys(record.quantity for record in records))
    label = re.sub(r"\W+", "_", quantities[0].lower()).strip("_") if len(quantities) == 1 else ""
    columns = _columns(records, taken={axis_name(stated or parse_units(units)), label, "quantity"})
    if len(quantities) > 1:
        warn(f"{name} mixes the quantities {quantities}; see the coordinate 'quantity'.")
        columns["quantity"] = np.array([record.quantity for record in records])
    values = without_fills(np.stack([record.values for record in records]))
    spectra = labelled_spectra(values, positions, stated, columns, label or None)
    return with_units(spectra, units, name)


def _selections(tokens: Tokens) -> list[_Listing]:
    """Read the first selection of the spectra, and then that of the bands."""
    tokens.text()
    while not tokens.at_count():
        tokens.text()
    found = []
    for _ in range(min(tokens.count(), 2)):
        alternatives = [_selection(tokens) for _ in range(tokens.count())]
        found += alternatives[:1]
    return found


def _selection(tokens: Tokens) -> _Listing:
    title = tokens.texts(6)[2]
    tokens.array()
    tokens.array()
    return _Listing(title, tokens.words())


def _record(tokens: Tokens) -> _Record:
    sample, comment, description, guid = tokens.texts(4)
    scans, resolution, points, step, first = map(_number, tokens.texts(10)[5:])
    units, quantity = tokens.texts(8)[5:7]
    created, modified = _stamp(tokens), _stamp(tokens)
    fields: dict[str, Any] = {"sample": sample, "comment": comment, "description": description}
    fields |= {"guid": guid, "scans": scans, "resolution": resolution, "created": created.time}
    fields |= {"modified": modified.time, "software": created.software, "user": created.user}
    fields |= {"login": created.login, "department": created.department}
    fields |= {"company": created.company, "modified_by": modified.user}
    fields |= {"modifier_login": modified.login, "modifier_software": modified.software}
    fields |= zip(_INSTRUMENT_FIELDS, tokens.texts(8)[1:], strict=True)

    pairs = tokens.words()
    readings = {
        key.partition(" [")[0]: text for key, text in zip(pairs[::2], pairs[1::2], strict=False)
    }
    fields |= {key: _number(readings.get(stored, "")) for stored, key in _READINGS.items()}
    while tokens.at_count():
        tokens.array()
    tokens.text()

    names = unique_names(tokens.words())
    amounts = tokens.numbers()
    arrays: list[np.ndarray | list[str]] = []
    # After the last spectrum come more lists, so the record's end is known by the array's length.
    while tokens.at_count() and not _is_spectrum(arrays, points, len(names)):
        arrays.append(tokens.array())
    if not _is_spectrum(arrays, points, len(names)) or len(amounts) != len(names):
        raise tokens.error(f"the record of {sample!r} lacks its {points:g} points or a property")
    notes = [array for array in arrays if isinstance(array, list) and len(array) == len(names)]
    attrs = {
        key: {
            attr: note[at]
            for attr, note in zip(("long_name", "units"), notes, strict=False)
            if note[at]
        }
        for at, key in enumerate(names)
    }
    properties = dict(zip(names, np.where(amounts == 0, np.nan, amounts), strict=True))
    # Readings of other instruments than those we know keep the file's names.
    for key, text in readings.items():
        if key and key not in _READINGS and key not in properties:
            properties[key], attrs[key] = _number(text), {}
    return _Record(
        fields, (first, step, units), quantity, properties, attrs, np.asarray(arrays[-1])
    )


def _is_spectrum(arrays: list[np.ndarray | list[str]], points: float, properties: int) -> bool:
    """Return whether the last array has a number per point, and follows the properties' notes."""
    if not arrays or isinstance(arrays[-1], list) or len(arrays[-1]) != points:
        return False
    return points != properties or sum(isinstance(array, list) for array in arrays) >= 3


def _stamp(tokens: Tokens) -> _Stamp:
    texts = tokens.texts(13)
    parts = [int(part) if re.fullmatch("[0-9]{1,4}", part) else -1 for part in texts[6:0:-1]]
    return _Stamp(clock_time(*parts), f"{texts[7]} {texts[8]}".strip(), *texts[9:])


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _positions(records: list[_Record], listed: _Listing, name: str) -> np.ndarray:
    """Return the listed band positions, after checking them against the records' first and step."""
    first, step, _ = records[0].axis
    count = len(records[0].values)
    if not (abs(first) < 1e9 and 0 < abs(step) < 1e9):
        raise FormatError(f"{name} is damaged: its axis starts at {first:g} in steps of {step:g}.")
    for record in records:
        if record.axis != records[0].axis or len(record.values) != count:
            one, other = (each.fields["sample"] for each in (records[0], record))
            raise FormatError(f"{name}: the spectra {one!r} and {other!r} are on different axes.")
    if len(listed.labels) != count:
        raise FormatError(
            f"{name} is damaged: it lists {len(listed.labels)} band positions "
            f"for spectra of {count} points."
        )
    positions = np.array([_number(label) for label in listed.labels])
    expected = first + step * np.arange(count)
    if not any(
        (abs(positions - order) < abs(step) / 2 + 0.5).all() for order in (expected, expected[::-1])
    ):
        raise FormatError(
            f"{name} is damaged: its band positions in {listed.title} do not run from {first:g} "
            f"in steps of {step:g}, as its spectra say."
        )
    return positions


def _columns(records: list[_Record], taken: set[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {
        key: (np.array([record.fields[key] for record in records]), dict(_ATTRS.get(key, {})))
        for key in records[0].fields
    }
    attrs = {key: found for record in records[::-1] for key, found in record.property_attrs.items()}
    properties = {}
    for key in dict.fromkeys(key for record in records for key in record.properties):
        amounts = np.array([record.properties.get(key, np.nan) for record in records])
        if (key and not key.startswith(_NO_PROPERTY)) or not np.isnan(amounts).all():
            properties[key or "property"] = (amounts, attrs[key])
    names = unique_names(properties, taken=taken | set(columns))
    return dict(zip(names, properties.values(), strict=True)) | columns
