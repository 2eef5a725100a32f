"""The words on a plot."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._model.locating import Located
from .._model.units import RAMAN, axis_name
from .._recipe.serialise import recorded_steps
from .._transforms.step import Step

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = {"nm": "nm", "um": "µm", "angstrom": "Å", "cm-1": "cm⁻¹", RAMAN: "cm⁻¹"}
_LINE_LENGTH, _MOST_LINES = 34, 3
_CONVERSIONS = {"to_absorbance": "absorbance", "to_reflectance": "reflectance"}
_EFFECTS = {
    "snv": "SNV",
    "msc": "MSC",
    "emsc": "EMSC",
    "normalize": "normalised",
    "detrend": "detrended",
    "center": "centred",
    "autoscale": "autoscaled",
    "block_scale": "block scaled",
    "block_norm": "block normalised",
    "baseline": "baseline removed",
    "continuum_removal": "continuum removed",
}


def plain(text: object) -> str:
    """Text that matplotlib shows as written: not as mathtext, and not hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def named(name: object, attrs: Mapping[Any, Any]) -> str:
    """A variable's name with its unit."""
    return plain(_with_units(_for_all_bands(attrs, "long_name") or name, attrs))


def _for_all_bands(attrs: Mapping[Any, Any], key: str) -> str:
    """An attribute's text. rioxarray lists one for each band, and those must then agree."""
    value = attrs.get(key)
    texts = {str(one or "").strip() for one in np.ravel(np.array(value, dtype=object))}
    return texts.pop() if len(texts) == 1 else ""


def _with_units(name: object, attrs: Mapping[Any, Any]) -> str:
    units = _for_all_bands(attrs, "units")
    return str(name) if units in ("", "1", "unitless") else f"{name} ({units})"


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
    return plain("\n".join(lines))


def quantity(array: xr.DataArray) -> tuple[str, list[str]]:
    """What was measured, and what the recipe did to it that changed its meaning."""
    name = str(_for_all_bands(array.attrs, "long_name") or array.name or "value")
    try:
        steps = recorded_steps(array.attrs)
    except ValueError:  # a newer release's recipe is no reason to refuse a plot
        return name, ["preprocessed"]
    for step in steps:
        name = _CONVERSIONS.get(step.name, name)
    return name, [effect for step in steps if (effect := _effect(step))]


def _effect(step: Step) -> str | None:
    settings = step._values()
    if step.name == "diff":
        return f"{_ordinal(settings['order'])} difference"
    if settings.get("deriv"):
        return f"{_ordinal(settings['deriv'])} derivative"
    if settings.get("output") in ("baseline", "continuum"):
        return settings["output"]
    return f"SNV, {_EFFECTS[step.name]}" if settings.get("snv") else _EFFECTS.get(step.name)


def _ordinal(number: int) -> str:
    return {1: "1st", 2: "2nd", 3: "3rd"}.get(number, f"{number}th")
