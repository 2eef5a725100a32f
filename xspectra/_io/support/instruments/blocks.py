"""From the blocks of spectra that a file holds to one labelled array."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...._advice import option
from ...._checks import integer, warn
from ...._model.axis import Axis
from ...._model.values import FILL_MAGNITUDE
from ..axis_units import with_units
from ..errors import FormatError
from ..source import UNNAMED, Column, labelled_spectra, unique_names
from .fields import FIELD_ATTRS

_LISTED = 8
# Names that mean something along the bands, or to those who read the result.
_RESERVED_NAMES = ("sample", "quantity", "wavelength", "wavenumber", "fwhm", "good_band")


class SampleProperty(NamedTuple):
    """A value that the file names itself, such as a concentration: one, or one per spectrum."""

    name: str
    value: Any
    units: str = ""


@dataclass
class SpectraBlock:
    """One spectrum, or several as rows, in float64.

    Attributes
    ----------
    values, positions, units, quantity
        The spectra, their axis and its unit, and what the values are.
    fields : dict
        Metadata under names of our own: one value, or one per spectrum.
    divisor : int
        100 if the values are in percent.
    properties : list of SampleProperty
        Metadata under the file's names. A name that is taken gets a suffix.
    """

    values: np.ndarray
    positions: np.ndarray | None
    units: str | None
    quantity: str | None
    fields: dict[str, Any] = field(default_factory=dict)
    divisor: int = 1
    properties: list[SampleProperty] = field(default_factory=list)

    @property
    def count(self) -> int:
        return len(self.values) if self.values.ndim == 2 else 1


def even_axis(first: float, last: float, count: int, name: str) -> np.ndarray:
    """Return evenly spaced positions. Check first that the file holds `count` values."""
    if not (count > 0 and abs(first) < FILL_MAGNITUDE and abs(last) < FILL_MAGNITUDE) or (
        first == last and count > 1
    ):
        raise FormatError(
            f"{name} is damaged: it claims {count} points from {first:g} to {last:g}."
        )
    return np.linspace(first, last, count)


def without_fills(values: np.ndarray) -> np.ndarray:
    """Replace infinities and absurd magnitudes with NaN, in place."""
    values[~((values >= -FILL_MAGNITUDE) & (values <= FILL_MAGNITUDE))] = np.nan
    return values


def chosen_quantity(held: Sequence[str | None], quantity: str, name: str) -> str | None:
    """Return the quantity asked for, or for "auto" the first that the file holds."""
    if not isinstance(quantity, str):
        raise TypeError(f"quantity must be a name such as 'absorbance', got {quantity!r}.")
    if quantity != "auto" and quantity not in held:
        options = ", ".join(map(repr, ["auto", *filter(None, dict.fromkeys(held))]))
        raise FormatError(
            f"{name} cannot give " + option("quantity", quantity) + f"; choose from {options}."
        )
    return held[0] if quantity == "auto" else quantity


def chosen_blocks(blocks: list[Any], block: int | None, name: str) -> list[Any]:
    """Return all blocks, or only the one at the position that ``block=`` gives."""
    if block is None:
        return blocks
    if integer("block", block, 0) >= len(blocks):
        raise FormatError(
            f"{name} has no " + option("block", block) + f"; choose from 0 to {len(blocks) - 1}."
        )
    return [blocks[block]]


def joined_spectra(
    blocks: list[SpectraBlock],
    name: str,
    quantity: str,
    units: str | None,
    attrs: Mapping[str, Mapping[str, str]] | None = None,
) -> xr.DataArray:
    """Stack the blocks of `quantity` along ``sample``. `attrs` describe the format's own fields."""
    wanted = chosen_quantity([block.quantity for block in blocks], quantity, name)
    kept = {at: one for at, one in enumerate(blocks) if quantity in ("auto", one.quantity)}
    _check_axes(kept, name)
    blocks = list(kept.values())
    with np.errstate(all="ignore"):  # any bit pattern may stand in a damaged spectrum
        rows = [one.values if one.divisor == 1 else one.values / one.divisor for one in blocks]
    rows = [np.atleast_2d(row) for row in rows]
    values = np.ascontiguousarray(rows[0]) if len(rows) == 1 else np.concatenate(rows)

    keys = dict.fromkeys(key for block in blocks for key in block.fields)
    fields = {key: _column([block.fields.get(key) for block in blocks], blocks) for key in keys}
    if len(held := dict.fromkeys(block.quantity or "" for block in blocks)) > 1:
        warn(f"{name} mixes the quantities {list(held)}; see the coordinate 'quantity'.")
        fields["quantity"], wanted = _column([one.quantity or "" for one in blocks], blocks), None
    if not any(fields.get("sample", ())):
        fields.pop("sample", None)
        if len(values) == 1 and name != UNNAMED:
            fields["sample"] = np.array([os.path.basename(name)])
    attrs = {**FIELD_ATTRS, **(attrs or {})}
    columns: dict[str, Column] = {
        key: (column, dict(attrs.get(key, {}))) for key, column in fields.items()
    }
    columns |= _property_columns(blocks, {*columns, *_RESERVED_NAMES, wanted or ""}, name)
    spectra = labelled_spectra(
        without_fills(values), blocks[0].positions, blocks[0].units, columns, wanted
    )
    return with_units(spectra, units, name)


def _property_columns(blocks: list[SpectraBlock], taken: set[str], name: str) -> dict[str, Column]:
    """Return a column for each property that any block has, with its unit if they agree on it."""
    by_name = []
    for at, block in enumerate(blocks):
        if at == 0 or block.properties is not blocks[at - 1].properties:
            names = unique_names(one.name or "property" for one in block.properties)
            named = dict(zip(names, block.properties, strict=True))
        by_name.append(named)
    keys = dict.fromkeys(key for named in by_name for key in named)

    columns: dict[str, Column] = {}
    for key, unique_key in zip(keys, unique_names(keys, taken), strict=True):
        found = [named.get(key) for named in by_name]
        units = sorted({one.units for one in found if one and one.units})
        if len(units) > 1:
            warn(f"{name} states {key!r} in the different units {units}; none is converted.")
        column = _column([one.value if one else None for one in found], blocks)
        columns[unique_key] = (column, {"units": units[0]} if len(units) == 1 else {})
    return columns


def _column(entries: list[Any], blocks: list[SpectraBlock]) -> np.ndarray:
    """Return a value per spectrum from an entry per block. None stands for a missing value."""
    counts = [block.count for block in blocks]
    if any(isinstance(entry, str) for entry in entries):
        entries = [_as_text(entry) for entry in entries]
    else:
        entries = [np.nan if entry is None else entry for entry in entries]
    if not any(isinstance(entry, np.ndarray) for entry in entries):
        return np.repeat(np.array(entries), counts)
    pairs = zip(entries, counts, strict=True)
    return np.concatenate([np.broadcast_to(entry, count) for entry, count in pairs])


def _as_text(entry: str | float | None) -> str:
    if isinstance(entry, str):
        return entry
    return "" if entry is None else str(entry).removesuffix(".0")


def _check_axes(blocks: dict[int, SpectraBlock], name: str) -> None:
    first = next(iter(blocks.values()))
    for block in blocks.values():
        if block.values.size == 0:
            raise FormatError(f"{name} holds no spectra, or one without points.")
        if block.positions is not None and not (np.abs(block.positions) < FILL_MAGNITUDE).all():
            raise FormatError(f"{name} is damaged: some of its band positions are not numbers.")
    if all(
        block.units == first.units and np.array_equal(block.positions, first.positions)  # type: ignore[arg-type]
        for block in blocks.values()
    ):
        return
    listed = [
        f"{at}: {Axis(block.positions, block.units)!r}"
        for at, block in list(blocks.items())[:_LISTED]
        if block.positions is not None
    ]
    more = "; …" if len(blocks) > _LISTED else ""
    raise FormatError(
        f"{name} holds {len(blocks)} spectra on different axes ({'; '.join(listed)}{more}). "
        "Pass " + option("block") + " to choose one."
    )
