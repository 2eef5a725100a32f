"""The metadata items in which GeoTIFFs state their bands."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...._advice import python_only
from ...._checks import warn
from ...._model.band_names import positions_in_names
from ...._model.units import convert, convert_width, convertible, parse_units, stated_units
from ...support.raster_bands import RasterBands
from .access import Tiff

Items = dict[str, str]

BAND_KEYS = ("wavelength", "wavelength_units", "fwhm", "bbl", "band_names")
_SYNONYMS = {"wavelengths": "wavelength", "wavelength_unit": "wavelength_units"}
_LENGTHS = ("nm", "um", "angstrom")
# GDAL rounds its IMAGERY items to 1 nm, and descriptions are often rounded as far.
_ROUNDING = 0.004


@lru_cache(maxsize=1024)  # every band has the same keys
def plain_key(key: str) -> str:
    """Return the key as an attribute's name that netCDF takes."""
    return re.sub(r"\W+", "_", key).strip("_") or "unnamed"


def folded(items: Mapping[str, str]) -> Items:
    """Return the items with their keys in lower case, and with synonyms replaced."""
    lower = {plain_key(key).lower(): value.strip() for key, value in items.items()}
    return {_SYNONYMS.get(key, key): value for key, value in lower.items() if value}


@dataclass(frozen=True)
class _Place:
    """One of the places where a file may state its bands, with the items of each band."""

    name: str
    bands: list[Items]
    follows_its_band: bool = True

    def numbers(self, key: str, tiff: Tiff) -> np.ndarray | None:
        if not all(key in items for items in self.bands):
            return None
        try:
            return np.array([items[key] for items in self.bands], dtype=np.float64)
        except ValueError as error:
            raise tiff.error(f"{key!r} in {self.name} must be a number ({error})") from None

    def axis(self, tiff: Tiff, default_units: str) -> RasterBands | None:
        texts = [items["wavelength"] for items in self.bands if "wavelength" in items]
        if len(texts) < len(self.bands):
            return None
        found = positions_in_names(texts)
        if found is None:
            raise tiff.error(f"'wavelength' in {self.name} must be a finite number for each band")
        positions, fwhm = found[0], self.numbers("fwhm", tiff)
        spelt = [items.get("wavelength_units", found[1] or default_units) for items in self.bands]
        if parse_units("".join(spelt)):  # a writer has dealt the word out, a letter to each band
            spelt = ["".join(spelt)] * len(spelt)
        each = [stated_units(text) for text in spelt]
        units = next(filter(None, each), None)
        for other in set(each) - {units, None}:
            if not (units and other and convertible(other, units)):
                raise tiff.error(f"its bands are in both {units!r} and {other!r}")
            own = np.array([one == other for one in each])
            if fwhm is not None:
                fwhm[own] = convert_width(fwhm[own], positions[own], other, units)
            positions[own] = convert(positions[own], other, units)
        return RasterBands(positions, units, fwhm)


def _listed(items: Items, count: int, kept: Sequence[int]) -> list[Items]:
    """Share out the file's lists among its bands. A list of another length is ignored."""
    lists = {
        key: re.findall(r"[^{}\[\](),\s'\"]+", items.get(key, ""))
        for key in ("wavelength", "fwhm", "bbl")
    }
    whole = {key: values for key, values in lists.items() if len(values) in (count, len(kept))}
    shared = {key: items[key] for key in ["wavelength_units"] if key in items}
    return [
        {key: values[band - 1 if len(values) == count else at] for key, values in whole.items()}
        | shared
        for at, band in enumerate(kept)
    ]


def _imagery(dataset: Any, kept: Sequence[int], tiff: Tiff, units: str) -> RasterBands | None:
    """GDAL's own items. They are in µm whatever the sensor's unit, so that unit is ours to pick."""
    place = _Place("the IMAGERY items", [folded(dataset.tags(b, ns="IMAGERY")) for b in kept])
    centres, fwhm = (place.numbers(key, tiff) for key in ("central_wavelength_um", "fwhm_um"))
    if centres is None:
        return None
    if not np.isfinite(centres).all():
        raise tiff.error("CENTRAL_WAVELENGTH_UM must be a finite number for each band")
    widths = None if fwhm is None else convert(fwhm, "um", units).round(10)
    return RasterBands(convert(centres, "um", units).round(10), units, widths)


def _described(names: Sequence[str] | None) -> RasterBands | None:
    found = positions_in_names(names) if names else None
    if found is None or (not found[1] and np.array_equal(found[0], np.arange(len(found[0])) + 1)):
        return None
    return RasterBands(*found)


def _agree(one: RasterBands, other: RasterBands) -> bool:
    first, second = np.asarray(one.positions), np.asarray(other.positions)
    if one.units and other.units and convertible(one.units, other.units) and (first > 0).all():
        first = convert(first, one.units, other.units)
    return np.allclose(first, second, rtol=_ROUNDING, atol=0)


def _completed(best: RasterBands, others: Sequence[RasterBands]) -> RasterBands:
    """Fill in a missing unit and widths from other statements of the same axis."""
    for other in others:
        if best.units is None and other.units:
            guesses = (replace(best, units=units) for units in (other.units, *_LENGTHS))
            fits = (one for one in guesses if convertible(str(one.units), other.units))
            best = next((one for one in fits if _agree(one, other)), best)
        if best.fwhm is None and other.fwhm is not None and _agree(best, other):
            ratio = np.asarray(best.positions) / np.asarray(other.positions)
            scale = 10.0 ** np.round(np.log10(ratio)) if other.units in _LENGTHS else 1
            if best.units == other.units or {best.units, other.units} <= set(_LENGTHS):
                best = replace(best, fwhm=(other.fwhm * scale).round(10))
    return best


def states_a_wavelength(dataset: Any, envi: Items, band: int) -> bool:
    """Return whether anything gives this band a position on the axis."""
    domains = (folded(dataset.tags(band, ns=domain)) for domain in (None, "ENVI", "IMAGERY"))
    lists = (folded(dataset.tags()), folded(envi))
    listed = (_listed(items, dataset.count, dataset.indexes)[band - 1] for items in lists)
    keys = {key for items in (*domains, *listed) for key in items}
    described = _described([dataset.descriptions[band - 1] or ""])
    return bool(described or keys & {"wavelength", "central_wavelength_um"})


def read_bands(
    dataset: Any,
    envi: Items,
    envi_names: list[str],
    kept: Sequence[int],
    tiff: Tiff,
    units: str | None,
) -> RasterBands:
    """Describe the bands numbered `kept`, from the most exact place that has them all.

    `envi` has ENVI's fields, and `envi_names` the band names in an ENVI header beside the file.
    """
    own, envi = folded(dataset.tags()), folded(envi)
    places = [
        _Place("the bands' items", [folded(dataset.tags(band)) for band in kept]),
        _Place("the bands' ENVI items", [folded(dataset.tags(band, ns="ENVI")) for band in kept]),
        _Place("the file's ENVI items", _listed(envi, dataset.count, kept), False),
        _Place("the file's items", _listed(own, dataset.count, kept), False),
    ]
    descriptions = envi_names if len(envi_names) == dataset.count else dataset.descriptions
    names = [descriptions[band - 1] or "" for band in kept]
    of_bands = [
        _imagery(dataset, kept, tiff, units if units in _LENGTHS else "nm"),
        _described(names),
    ]
    found: list[RasterBands] = []
    for place in list(places):
        axis = place.axis(tiff, (envi | own).get("wavelength_units", ""))
        witness = next(filter(None, [*found, *of_bands]), None)
        if axis and witness and not place.follows_its_band:
            axis = _completed(axis, [witness])
            if not _agree(axis, witness):  # a list stays as it was when bands are reordered
                warn(f"{tiff.name}: the wavelengths in {place.name} differ from the bands' own, "
                     "which are used.")  # fmt: skip
                places.remove(place)
                continue
        found += [axis] if axis else []
    found += filter(None, of_bands)
    if not found and any("wavelength" in items for items in [own, envi, *places[0].bands]):
        warn(
            f"{tiff.name} states wavelengths, but not one for each of its {len(kept)} bands, so "
            "they are left out." + python_only(" Assign them with .assign_coords(wavelength=...).")
        )
    bands = _completed(found[0], found[1:]) if found else RasterBands()
    if bands.fwhm is None:
        bands = replace(bands, fwhm=places[0].numbers("fwhm", tiff))
    flags = (_flags(place, tiff) for place in places)
    good = next((one for one in flags if one is not None), None)
    only_positions = names == _position_labels(bands) and "xspectra_layout" in own
    return replace(bands, good=good, names=names if any(names) and not only_positions else None)


def _flags(place: _Place, tiff: Tiff) -> np.ndarray | None:
    """Return which bands are good. A file may mark only the bad ones."""
    if not any("bbl" in items for items in place.bands):
        return None
    words = {"true": "1", "false": "0"}
    stated = [items.get("bbl", "1").lower() for items in place.bands]
    marked = replace(place, bands=[{"bbl": words.get(text, text)} for text in stated])
    return np.asarray(marked.numbers("bbl", tiff)) != 0


def _position_labels(bands: RasterBands) -> list[str] | None:
    if bands.positions is None:
        return None
    unit = f" {bands.units}" if bands.units else ""
    return [f"{position!r}".removesuffix(".0") + unit for position in bands.positions.tolist()]


def descriptions_of(bands: RasterBands, count: int) -> Sequence[str]:
    """Return each band's name, or else its position, which rioxarray then shows."""
    return bands.names or _position_labels(bands) or [""] * count


def items_of_band(bands: RasterBands, band: int) -> dict[str | None, Items]:
    """By domain, the items that state one band."""
    items, imagery = {}, {}
    if bands.fwhm is not None:
        items["fwhm"] = repr(float(bands.fwhm[band]))
    if bands.good is not None:
        items["bbl"] = str(int(bands.good[band]))
    if bands.positions is not None:
        centre = bands.positions[band]
        items["wavelength"] = repr(float(centre))
        if bands.units:
            items["wavelength_units"] = bands.envi_units
        if bands.units and convertible(bands.units, "um") and (bands.positions > 0).all():
            imagery["CENTRAL_WAVELENGTH_UM"] = f"{convert(centre, bands.units, 'um'):.12g}"
            if bands.fwhm is not None:
                width = convert_width(bands.fwhm[band], centre, bands.units, "um")
                imagery["FWHM_UM"] = f"{width:.12g}"
    return {None: items, "IMAGERY": imagery}
