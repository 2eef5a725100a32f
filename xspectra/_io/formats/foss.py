"""FOSS (WinISI) spectra (.nir) and calibration sets (.cal)."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..support.errors import FormatError
from ..support.format import Format
from ..support.instruments.binary import Binary, widened
from ..support.instruments.blocks import SampleProperty, SpectraBlock, joined_spectra
from ..support.source import Source, clock_time, read_bytes

_HEADER_BYTES, _RECORD_HEADER_BYTES, _CONSTITUENT_BYTES, _INDEX_BYTES = 896, 256, 128, 16
_MOST_CONSTITUENTS, _MOST_SEGMENTS = 32, 7
_EVEN = 1
_LONGEST_NM = 3000  # other programs store wavenumbers in this format, and do not say so


def is_foss(head: bytes) -> bool:
    """Recognise the header, which has no signature, by segments that add up to the spectrum."""
    if len(head) < 204:
        return False
    file = Binary(head, "")
    kind, _, _, points, constituents = file.unpack("5H", 0)
    segments, *counts = file.unpack("21H", 160)
    is_plausible = kind in (1, 2) and constituents <= _MOST_CONSTITUENTS and segments <= 20
    return is_plausible and 0 < points == sum(counts[:segments])


def read_foss(source: Source, *, quantity: str = "auto", units: str | None = None) -> xr.DataArray:
    """Read a FOSS (WinISI) file of spectra (``.nir``) or calibration set (``.cal``).

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : {"auto", "absorbance"}, default "auto"
        The format holds absorbance, as log(1/R) or log(1/T).
    units : str, optional
        The unit of an axis that reaches beyond 3000; any other is in nm.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)``, labelled by sample number, without deleted samples. The
        constituents are coordinates (NaN where the file has 0), and so are the joins of segments.

    Raises
    ------
    FormatError
        If the file is damaged, or is a filter instrument's.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> try:
    ...     wheat = xs.read_foss(io.BytesIO(b"\\x02\\0"))
    ... except xs.FormatError as error:
    ...     print(error)
    <file object> is cut short: it has 2 bytes, and its header ends at byte 896.
    """
    file = Binary(*read_bytes(source))
    if file.raw[:2] not in (b"\x01\0", b"\x02\0"):
        raise file.is_not("a FOSS file")
    file.require(_HEADER_BYTES, "header")
    live, deleted, points, constituents = file.unpack("4H", 2)
    if not is_foss(file.raw):
        raise file.damaged(
            f"its segments do not add up to {points} points, or {constituents} constituents "
            "are too many"
        )
    segments = _segments(file)
    size = _RECORD_HEADER_BYTES + -(-4 * points // 128) * 128 + _CONSTITUENT_BYTES
    end = _HEADER_BYTES + (live + deleted) * size
    file.require(end + live * _INDEX_BYTES, f"list of {live + deleted} samples")
    if len(file.raw) >= end + (live + deleted) * _INDEX_BYTES + size:
        raise file.damaged(f"it holds more than the {live + deleted} samples that it counts")
    records = np.frombuffer(file.raw, "<f4", (end - _HEADER_BYTES) // 4, _HEADER_BYTES)
    starts = range(_HEADER_BYTES, end, size)
    kept = [at for at, start in enumerate(starts) if not file.raw[start + 15]]
    if not live:
        raise FormatError(f"{file.name} holds no spectra.")
    if len(kept) != live:
        raise file.damaged(f"it counts {live} samples, and {len(kept)} are not marked as deleted")
    records = widened(records.reshape(-1, size // 4)[kept, _RECORD_HEADER_BYTES // 4 :])

    positions = np.concatenate(segments)
    stated = "nm" if positions.max() <= _LONGEST_NM else None
    fields = _fields(file, [starts[at] for at in kept])
    if stated:
        fields |= {f"splice{at}": one[-1] for at, one in enumerate(segments[:-1], 1)}
    names = [file.text(384 + 16 * at, 16) or "constituent" for at in range(constituents)]
    # Through text, so that 12.3 stored as float32 is 12.3 and not 12.30000019.
    amounts = (
        records[:, -_MOST_CONSTITUENTS:].T[:constituents].astype("f4").astype(str).astype(float)
    )
    block = SpectraBlock(records[:, :points], positions, stated, "absorbance", fields)
    block.properties = [
        SampleProperty(key, np.where(column == 0, np.nan, column))
        for key, column in zip(names, amounts, strict=True)
    ]
    return joined_spectra(
        [block], file.name, quantity, units, {"time": {"long_name": "day scanned"}}
    )


def _segments(file: Binary) -> list[np.ndarray]:
    """Return the positions of each detector's bands."""
    count, *points, spacing = file.unpack("22H", 160)
    if spacing != _EVEN or count > _MOST_SEGMENTS:
        raise FormatError(
            f"{file.name} is a FOSS file whose bands are not evenly spaced, as a filter "
            "instrument's; export it as text."
        )
    stored = np.frombuffer(file.raw, "<f4", 3 * _MOST_SEGMENTS, 204).reshape(3, -1)
    segments = []
    for size, numbers in zip(points[:count], stored.T, strict=False):
        first, step, last = (float(str(number)) for number in numbers)
        if not (0 < first < 1e6 and 0 < abs(step) < 1e6) or not (
            last == 0 or abs(first + (size - 1) * step - last) < 1.5 * abs(step)
        ):
            raise file.damaged(
                f"it claims {size} points from {first:g} to {last:g} in steps of {step:g}"
            )
        segments += [np.round(first + step * np.arange(size), 9)] if size else []
    return segments


def _fields(file: Binary, starts: list[int]) -> dict[str, Any]:
    days, products = zip(*(file.unpack("2H", start + 16) for start in starts), strict=True)
    remarks = ([file.text(start + at, 50) for at in (29, 79, 129)] for start in starts)
    return {
        "sample": np.array([file.text(start, 13) for start in starts]),
        # As DOS packs a date
        "time": np.array(
            [clock_time(1980 + (day >> 9), day >> 5 & 15, day & 31, 0, 0, 0) for day in days]
        ),
        "product_code": np.array(products),
        "comment": np.array(["; ".join(filter(None, texts)) for texts in remarks]),
        "client": np.array([file.text(start + 20, 9) for start in starts]),
        "user": np.array([file.text(start + 179, 32) for start in starts]),
        "instrument": file.text(130, 21),
        "serial_number": file.text(151, 9),
    }


FORMAT = Format("foss", read_foss, lambda head, path: is_foss(head), (".cal",))
