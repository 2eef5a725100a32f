"""The words on a plot."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._model.locating import Located
from .._model.rasters import items_of
from .._model.units import RAMAN, axis_name
from .._recipe.serialise import recorded_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = {"nm": "nm", "um": "µm", "angstrom": "Å", "cm-1": "cm⁻¹", RAMAN: "cm⁻¹"}
_MAP_AXES = {
    "projection_x_coordinate": "easting",
    "projection_y_coordinate": "northing",
    "longitude": "longitude",
    "latitude": "latitude",
}
_SYMBOLS = _UNITS | {"degrees_east": "°E", "degrees_north": "°N"}
# The label of values about which neither their file nor the user has said anything.
UNSTATED = "value (quantity not stated)"
_LINE_LENGTH, _MOST_LINES = 34, 3


def plain(text: object) -> str:
    """Escape text, so that matplotlib neither reads it as maths nor hides it from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def named(name: object, attrs: Mapping[Any, Any]) -> str:
    """Return a variable's name with its unit."""
    on_map = _MAP_AXES.get(str(attrs.get("standard_name")))
    return plain(_with_units(on_map or _for_all_bands(attrs, "long_name") or name, attrs))


def with_unit(number: float, units: str) -> str:
    return f"{number:g} {_SYMBOLS.get(units, units)}"


def _for_all_bands(attrs: Mapping[Any, Any], key: str) -> str:
    """Return an attribute's text. rioxarray lists one for each band, which must then agree."""
    value = attrs.get(key)
    texts = {str(one or "").strip() for one in np.ravel(np.array(value, dtype=object))}
    return texts.pop() if len(texts) == 1 else ""


def _with_units(name: object, attrs: Mapping[Any, Any]) -> str:
    units = _for_all_bands(attrs, "units")
    return str(name) if units in ("", "1", "unitless") else f"{name} ({_SYMBOLS.get(units, units)})"


def unit_symbol(found: Located) -> str:
    return plain(_UNITS.get(found.axis.units or "", found.axis.units or ""))


def label_spectra(ax: "Axes", array: xr.DataArray, found: Located) -> None:
    label_axes(ax, axis_label(array, found), value_label(array), found.axis.units)


def label_axes(ax: "Axes", xlabel: str, ylabel: str, units: str | None) -> None:
    """Label both axes of a plot of spectra, and run wavenumbers downward."""
    ax.set(xlabel=xlabel, ylabel=ylabel, xmargin=0.01)
    if units == "cm-1":
        ax.xaxis.set_inverted(True)


def axis_label(array: xr.DataArray, found: Located) -> str:
    units = found.axis.units
    if found.coord is None or found.axis.names:
        return "band" if found.axis.names else "band number"
    if units in _UNITS:
        return f"{'Raman shift' if units == RAMAN else axis_name(units)} ({unit_symbol(found)})"
    return named(found.coord, array.coords[found.coord].attrs)


def value_label(array: xr.DataArray) -> str:
    name, effects = quantity(array)
    lines = textwrap.wrap(_with_units(name, array.attrs), _LINE_LENGTH, max_lines=_MOST_LINES)
    lines += textwrap.wrap(f"({', '.join(effects)})", _LINE_LENGTH) if effects else []
    return UNSTATED if lines == ["value"] else plain("\n".join(lines))


def quantity(array: xr.DataArray) -> tuple[str, list[str]]:
    """Return what was measured, and the steps of the recipe that changed its meaning."""
    name = _stated_quantity(array)
    try:
        steps = recorded_steps(array.attrs)
    except ValueError:  # a newer release's recipe is no reason to refuse a plot
        return name, ["preprocessed"]
    for step in steps:
        name = step._converts_to or name
    return name, [step._caption for step in steps if step._caption]


def _stated_quantity(array: xr.DataArray) -> str:
    """Return the first name for the values that the array or its file gives, or "value"."""
    attrs = array.attrs
    # An ENVI header may title the two axes of its plots of spectra.
    titles = items_of(attrs.get("z_plot_titles", ""))
    names = (
        _for_all_bands(attrs, "long_name"),
        array.name,
        _for_all_bands(attrs, "standard_name").replace("_", " "),
        titles[1] if len(titles) == 2 else None,
    )
    return str(next((name for name in names if name), "value"))
