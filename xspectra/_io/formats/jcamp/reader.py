"""`read_jcamp`: from a file's blocks to labelled spectra."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...._checks import warn
from ...._model.units import stated_units
from ...support.errors import FormatError
from ...support.instruments.blocks import SpectraBlock, chosen_blocks, even_axis, joined_spectra
from ...support.instruments.labels import quantity_of, units_of
from ...support.instruments.text_files import instrument_lines
from ...support.instruments.timestamps import checked_dayfirst, last_time
from ...support.source import Source, read_bytes
from ...support.text import decode_head
from .positions import FEWEST_POINTS_IN_A_SPECTRUM, checked_axis, is_sampled_regularly
from .properties import block_properties
from .records import Lines, Records, split_blocks
from .tables import even_table, pair_table

# ##TITLE= and ##END= are not enough: plain tables have such remarks too.
_OWN_LABEL = re.compile(
    r'^[ \t"]*## *(JCAMP[-_ ]?(DX|CS)|XY[-_ ]?(DATA|POINTS)|PEAK[-_ ]?TABLE|NTUPLES|[XY]FACTOR) *=',
    re.IGNORECASE | re.MULTILINE,
)
_NOT_OPTICAL = re.compile(r"NMR|MASS|E[MPS]R\b", re.IGNORECASE)
# Repeats let a few bytes claim any number of points. No real file comes near this.
_FREE_POINTS, _POINTS_PER_BYTE = 2**20, 10
_PAIRS = re.compile(r"X,?Y(\.+X,?Y)?")
_RATIOS, _MOST_PERCENT = ("transmittance", "reflectance"), 1000


def is_jcamp(head: bytes) -> bool:
    return _OWN_LABEL.search(decode_head(head).replace("\r", "\n")) is not None


def read_jcamp(
    source: Source,
    *,
    quantity: str = "auto",
    block: int | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read the optical spectra in a JCAMP-DX file (``.jdx``, ``.dx``, ``.jcm``).

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : str, default "auto"
        Of several blocks, keep only those of this quantity, such as ``"absorbance"``.
    block : int, optional
        The one spectrum to read, from 0. It is needed if the spectra have different axes.
    units : str, optional
        The unit of the axis, if the file does not state it.
    dayfirst : bool, optional
        Whether a date that does not start with its year, as the standard asks, has the day first.
    encoding : str, optional
        The code page of the titles, if it is neither UTF-8 nor CP1252.

    Returns
    -------
    xarray.DataArray
        A sample per block, labelled by title and named for its quantity. Transmittance becomes a
        fraction if the file says that it is in percent; many do not say. Concentrations and the
        other labelled records are coordinates.

    Raises
    ------
    FormatError
        If the file is damaged, has several axes, or holds NMR, mass spectra or only peaks.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> lines = ["##TITLE=oil", "##JCAMP-DX=4.24", "##XUNITS=1/CM", "##YFACTOR=0.5", "##NPOINTS=4",
    ...          "##FIRSTX=400", "##LASTX=406", "##XYDATA=(X++(Y..Y))", "400AKU", "##END="]
    >>> oil = xs.read_jcamp(io.BytesIO("\\n".join(lines).encode()))
    >>> oil.sample.item(), oil.values.tolist()
    ('oil', [[0.5, 1.5, 2.5, 3.5]])
    """
    dayfirst = checked_dayfirst(dayfirst)
    raw, name = read_bytes(source)
    every = split_blocks(instrument_lines(raw, name, encoding, "a JCAMP-DX file"), name)
    optical = [one for one in every if not _NOT_OPTICAL.search(one.text("DATATYPE"))]
    tables = [one for one in optical if {"XYDATA", "XYPOINTS"} & one.lines.keys()]
    tables = tables or [one for one in optical if _has_spectrum_as_peak_table(one, name)]
    if not tables:
        raise FormatError(f"{name} {_without_spectra(every)}.")
    tables = chosen_blocks(tables, block, name)
    claimed = sum(count for one in tables if (count := one.number("NPOINTS")) > 0)
    if claimed > _FREE_POINTS + _POINTS_PER_BYTE * len(raw):
        raise FormatError(f"{name} is damaged: it claims {claimed:g} points in {len(raw)} bytes.")
    blocks = [_block(one, dayfirst, name) for one in tables]
    # Ocean Optics saves sample, dark and reference counts, each labelled as the result on screen.
    has_dark = any(one.text("TITLE").upper().endswith(": DARK SPECTRUM") for one in every)
    for at, one in enumerate(blocks):
        if (has_dark and one.quantity in ("absorbance", *_RATIOS)) or _is_too_large(one):
            warn(f"{name} holds counts, which it calls {one.quantity}; they are named 'raw'.")
            blocks[at] = replace(one, quantity="raw", divisor=1)
    return joined_spectra(blocks, name, quantity, units)


def _has_spectrum_as_peak_table(records: Records, name: str) -> bool:
    """Return whether a ##PEAK TABLE= holds a whole spectrum, as some programs write it."""
    lines = records.lines.get("PEAKTABLE", [])
    count = records.number("NPOINTS")
    if len(lines) < 2 or count < FEWEST_POINTS_IN_A_SPECTRUM or not _PAIRS.fullmatch(_form(lines)):
        return False
    positions, _ = pair_table(lines[1:], int(count) if count > 0 else None, name)
    return is_sampled_regularly(positions)


def _is_too_large(block: SpectraBlock) -> bool:
    """Return whether the values are too large for a ratio, even in percent."""
    return block.quantity in _RATIOS and bool((block.values > _MOST_PERCENT).mean() > 0.25)


def _without_spectra(blocks: list[Records]) -> str:
    if not blocks:
        return "is not a JCAMP-DX file: no line has a label such as ##TITLE="
    labels = {label for one in blocks for label in one.lines}
    if kinds := [kind for one in blocks if _NOT_OPTICAL.search(kind := one.text("DATATYPE"))]:
        return (
            f"is a JCAMP-DX file of the type {kinds[0][:40]!r}, and only optical spectra are read"
        )
    if "NTUPLES" in labels:
        return "is a JCAMP-DX file in NTUPLES form, which is not read; export it as XYDATA"
    if labels & {"PEAKTABLE", "PEAKASSIGNMENTS"}:
        return "is a JCAMP-DX table of peaks, and holds no spectrum"
    return "is a JCAMP-DX file without a spectrum (##XYDATA= or ##XYPOINTS=)"


def _block(records: Records, dayfirst: bool | None, name: str) -> SpectraBlock:
    with np.errstate(all="ignore"):  # any number may stand in a damaged file
        positions, values = _table(records, name)
        values = values * _factor(records, "YFACTOR", name)
        _check_range(records, values, name)
    x_label = records.text("XUNITS")
    units = units_of(x_label, raman="RAMAN" in records.text("DATATYPE").upper())
    if units is None and not re.search("arbitr", x_label, re.IGNORECASE):
        units = stated_units(x_label)
    quantity, divisor = quantity_of(records.text("YUNITS"))
    date = records.text("LONGDATE") or records.text("DATE")
    fields: dict[str, Any] = {
        "sample": records.text("TITLE"),
        "time": last_time(f"{date} ; {records.text('TIME')}", dayfirst, custom="ymd"),
        "comment": records.text("SAMPLEDESCRIPTION"),
        "instrument": records.text("SPECTROMETERDATASYSTEM"),
        "resolution": records.number("RESOLUTION"),
    }
    return SpectraBlock(
        values, positions, units, quantity, fields, divisor, block_properties(records, name)
    )


def _form(lines: Lines) -> str:
    """Return the form that a table states after its label, without brackets: "XY..XY"."""
    return re.sub(r"[\s()]", "", lines[0][1]).upper()


def _table(records: Records, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions, and the values before YFACTOR."""
    tables = (records.lines.get(label) for label in ("XYDATA", "XYPOINTS", "PEAKTABLE"))
    lines = next(filter(None, tables), [(0, "")])
    is_even = _form(lines).startswith("X++")
    if len(lines) < 2 or not (is_even or _PAIRS.fullmatch(_form(lines))):
        raise FormatError(
            f"{name} is damaged: its table is empty, or its form {lines[0][1][:30]!r} is neither "
            "(X++(Y..Y)) nor (XY..XY)."
        )
    first, last, count = (records.number(label) for label in ("FIRSTX", "LASTX", "NPOINTS"))
    if count < 1 or count % 1 > 0:
        raise FormatError(f"{name} is damaged: it claims {count:g} points.")
    x_factor = _factor(records, "XFACTOR", name)
    if not is_even:
        positions, values = pair_table(lines[1:], None if math.isnan(count) else int(count), name)
        positions = positions * x_factor
        ends = np.sort(positions[[0, -1]]) if len(positions) else np.zeros(2)
        if (abs(ends - np.sort([first, last])) > 0.01 * (ends[1] - ends[0]) + 0.5).any():
            warn(
                f"{name} states an axis from {first:g} to {last:g}, which its table does not have."
            )
        return positions, values
    for label in ("FIRSTX", "LASTX", "NPOINTS"):
        if math.isnan(records.number(label)):
            raise FormatError(f"{name} is damaged: it lacks ##{label}=, which its axis needs.")
    rows = even_table(lines[1:], int(count), name)
    positions = checked_axis(rows, even_axis(first, last, int(count), name), x_factor, name)
    return positions, np.array(rows.values)


def _factor(records: Records, label: str, name: str) -> float:
    text = records.text(label)
    if not text:
        return 1.0
    if not abs(factor := records.number(label)) > 0:
        raise FormatError(f"{name} is damaged: ##{label}= is {text[:30]!r}.")
    return factor


def _check_range(records: Records, values: np.ndarray, name: str) -> None:
    """Warn if the header contradicts the values. It is wrong more often than the table is."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return
    # Some programs write the smallest value as FIRSTY, which confirms the scale just as well.
    first = records.number("FIRSTY")
    is_smallest = math.isclose(first, finite.min(), rel_tol=1e-6)
    excess = {
        "FIRSTY": 0 if is_smallest else abs(values[0] - first),
        "MAXY": finite.max() - records.number("MAXY"),
        "MINY": records.number("MINY") - finite.min(),
    }
    room = 0.05 * np.abs(finite).max()
    if wrong := [f"##{key}={records.text(key)[:20]}" for key in excess if excess[key] > room]:
        warn(
            f"{name} states {' and '.join(wrong)}, but its values start at {values[0]:.4g} and "
            f"lie between {finite.min():.4g} and {finite.max():.4g}."
        )
