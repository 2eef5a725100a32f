"""What a GeoTIFF's stored numbers stand for: its scales, offsets and no-data values."""

import math
from typing import Any

import numpy as np

from ...._checks import warn
from ...support.scaling import Scaling, fill_value
from .access import Tiff
from .band_items import Items, folded

# Other formats' scales, which GDAL copies as text whether or not they have been applied.
_DOUBTFUL_SCALES = ("scale_factor", "data_gain_values", "data_reflectance_gain_values")


def read_scaling(
    dataset: Any, tiff: Tiff, kept: tuple[int, ...], good: Any, in_header: Scaling
) -> Scaling:
    """Return the scaling of the `kept` bands. An ENVI header adds what the file does not state."""
    stored, positions = np.dtype(dataset.dtypes[0]), np.array(kept) - 1
    items = folded(dataset.tags(ns="ENVI")) | folded(dataset.tags())
    gain, offset = (part[positions] for part in _gain_and_offset(dataset, tiff, in_header))
    try:
        divisor = in_header.divisor or float(items.get("reflectance_scale_factor", 1))
        ignored = float(items.get("data_ignore_value", "nan").lower().replace("none", "nan"))
    except ValueError as error:
        raise tiff.error(f"its scale factor and ignore value must be numbers ({error})") from None
    if not 0 < divisor < math.inf:
        raise tiff.error(f"'reflectance scale factor' must be above 0, not {divisor:g}")
    if np.allclose(gain * divisor, 1, rtol=1e-6):  # one scale, stated for GDAL and for ENVI
        divisor = 1

    # A side file can give each band its own no-data value.
    by_band = dataset.nodatavals
    stated = [ignored if by_band[band] is None else by_band[band] for band in positions]
    fills = [fill_value(value, stored) for value in stated]
    fill = fills[0] if len(set(fills)) == 1 else np.array(fills, dtype=np.float64)
    scaling = Scaling.of([fill, *(in_header.fills or ())], gain, offset, divisor, good)
    if stored.kind != "f" and scaling.gain is None and scaling.divisor is None:
        _warn_of_scales_in_text(items | folded(dataset.tags(kept[0])), tiff)
    return scaling


def _gain_and_offset(dataset: Any, tiff: Tiff, in_header: Scaling) -> np.ndarray:
    """Return a row of gains and a row of offsets, for all the file's bands."""
    own = np.array([dataset.scales, dataset.offsets])
    neutral = np.array([np.ones(dataset.count), np.zeros(dataset.count)])
    envis = neutral.copy()
    for row, part in enumerate([in_header.gain, in_header.offset]):
        envis[row] = envis[row] if part is None else part
    if np.array_equal(own, neutral):
        own = envis
    elif not np.array_equal(envis, neutral) and not np.allclose(own, envis, rtol=1e-6, atol=0):
        warn(f"{tiff.name}: the gains in its ENVI header differ from its own, which are used.")
    if not (np.isfinite(own).all() and own[0].all()):
        raise tiff.error("its scales and offsets must be finite, and no scale 0")
    return own


def _warn_of_scales_in_text(items: Items, tiff: Tiff) -> None:
    for key in _DOUBTFUL_SCALES:
        if set(items.get(key, "1").strip("{} ").replace(".0", "").split(",")) - {"1", " 1"}:
            warn(
                f"{tiff.name} has the item {key} = {items[key][:40]}, but its bands have no "
                "scale, so the numbers are as stored. If the item holds, apply it yourself."
            )


def packing_attrs(scaling: Scaling, stored: np.dtype) -> dict[str, Any]:
    """Return the scaling under CF's names, or under rioxarray's where it differs by band."""
    attrs: dict[str, Any] = {}
    parts = ("scale_factor", "scales", scaling.gain), ("add_offset", "offsets", scaling.offset)
    for one, each, values in parts:
        if values is not None:
            attrs |= {one: float(values[0])} if len(set(values)) == 1 else {each: values.tolist()}
    if scaling.divisor is not None:
        attrs["reflectance_scale_factor"] = scaling.divisor
    fills = dict.fromkeys(one for fill in scaling.fills or () for one in np.ravel(fill))
    with np.errstate(invalid="ignore"):
        possible = [cast for one in fills if (cast := np.array(one).astype(stored)[()]) == one]
    if len(possible) > 1:
        return attrs | {"nodatavals": [one.item() for one in possible]}
    return attrs | ({"_FillValue": possible[0]} if possible else {})
