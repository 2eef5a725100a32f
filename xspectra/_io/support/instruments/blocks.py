"""From the blocks of spectra that a file holds to one labelled array."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ...._checks import integer, warn
from ...._model.axis import Axis
from ...._model.values import FILL_MAGNITUDE
from ..axis_units import with_units
from ..errors import FormatError
from ..source import UNNAMED, Column, labelled_spectra
from .fields import FIELD_ATTRS

_LISTED = 8


@dataclass
class SpectraBlock:
    """One spectrum, or several as rows, in float64. A field is one value, or one per row."""

    values: np.ndarray
    positions: np.ndarray | None
    units: str | None
    quantity: str | None
    fields: dict[str, Any] = field(default_factory=dict)
    divisor: int = 1  # 100 for percent

    @property
    def count(self) -> int:
        return len(self.values) if self.values.ndim == 2 else 1


def even_axis(first: float, last: float, count: int, name: str) -> np.ndarray:
    """Call it only once the file is known to hold `count` values."""
    if not (count > 0 and abs(first) < FILL_MAGNITUDE and abs(last) < FILL_MAGNITUDE) or (
        first == last and count > 1
    ):
        raise FormatError(
            f"{name} is damaged: it claims {count} points from {first:g} to {last:g}."
        )
    return np.linspace(first, last, count)


def without_fills(values: np.ndarray) -> np.ndarray:
    """The same array, with NaN for infinities and absurd magnitudes."""
    values[~((values >= -FILL_MAGNITUDE) & (values <= FILL_MAGNITUDE))] = np.nan
    return values


def chosen_quantity(held: Sequence[str | None], quantity: str, name: str) -> str | None:
    """The quantity asked for; for "auto", the first that is held."""
    if not isinstance(quantity, str):
        raise TypeError(f"quantity must be a name such as 'absorbance', got {quantity!r}.")
    if quantity != "auto" and quantity not in held:
        options = ", ".join(map(repr, ["auto", *filter(None, dict.fromkeys(held))]))
        raise FormatError(f"{name} cannot give quantity={quantity!r}; choose from {options}.")
    return held[0] if quantity == "auto" else quantity


def chosen_blocks(blocks: list[Any], block: int | None, name: str) -> list[Any]:
    """All of them, or the one at the position that ``block=`` gives."""
    if block is None:
        return blocks
    if integer("block", block, 0) >= len(blocks):
        raise FormatError(f"{name} has no block={block}; choose from 0 to {len(blocks) - 1}.")
    return [blocks[block]]


def joined_spectra(
    blocks: list[SpectraBlock],
    name: str,
    quantity: str,
    units: str | None,
    attrs: Mapping[str, Mapping[str, str]] | None = None,
) -> xr.DataArray:
    """The blocks of `quantity` along ``sample``. `attrs` are those of the format's own fields."""
    wanted = chosen_quantity([block.quantity for block in blocks], quantity, name)
    kept = {at: one for at, one in enumerate(blocks) if quantity in ("auto", one.quantity)}
    _check_axes(kept, name)
    blocks = list(kept.values())
    with np.errstate(all="ignore"):  # any bit pattern may stand in a damaged spectrum
        rows = [one.values if one.divisor == 1 else one.values / one.divisor for one in blocks]
    rows = [np.atleast_2d(row) for row in rows]
    values = np.ascontiguousarray(rows[0]) if len(rows) == 1 else np.concatenate(rows)

    fields = {
        key: _column([block.fields.get(key, np.nan) for block in blocks], blocks)
        for key in blocks[0].fields
    }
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
    spectra = labelled_spectra(
        without_fills(values), blocks[0].positions, blocks[0].units, columns, wanted
    )
    return with_units(spectra, units, name)


def _column(entries: list[Any], blocks: list[SpectraBlock]) -> np.ndarray:
    if all(np.ndim(entry) == 0 for entry in entries):
        return np.repeat(np.array(entries), [block.count for block in blocks])
    pairs = zip(entries, blocks, strict=True)
    return np.concatenate([np.broadcast_to(entry, block.count) for entry, block in pairs])


def _check_axes(blocks: dict[int, SpectraBlock], name: str) -> None:
    first = next(iter(blocks.values()))
    for block in blocks.values():
        if block.values.size == 0:
            raise FormatError(f"{name} holds no spectra, or one without points.")
        if block.positions is not None and not (np.abs(block.positions) < FILL_MAGNITUDE).all():
            raise FormatError(f"{name} is damaged: some of its band positions are no numbers.")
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
        "Choose one with block=."
    )
