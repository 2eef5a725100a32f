"""The command that describes a source."""

import inspect
import operator
import os
import warnings
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.streaming import reduce_blocks
from .._io.formats.table.reader import sniff_table
from .._io.opening.sources import format_names
from .._model.locating import Located
from .._model.reading import interpret
from .._plot.image import image_dims
from .outputs import check_plot, save_plot
from .results import counted
from .sources import opened, saved_model, sources_of

_SHOWN_VALUES = 3
_LONGEST_VALUE = 30


def info(given: Namespace) -> None:
    """Describe spectra or a model: format, shape, axis, properties, missing values, recipe."""
    check_plot(given)
    if len(given.sources) == 1 and (model := saved_model(given.sources[0])):
        print(repr(model))
        if given.plot:
            save_plot(model.plot, given.plot)
        return
    spectra, found = interpret(opened(given))
    options = dict(given.option)
    formats = options.get("format") or format_names(given.sources, options.get("storage_options"))
    shape = ", ".join(f"{dim}: {size}" for dim, size in spectra.sizes.items())
    _say("Format", formats)
    first, *others = sources_of(given)
    if formats == "table" and not others and os.path.isfile(os.path.expanduser(first)):
        _say("Layout", *_layout(first, options))
    _say("Shape", f"{counted(spectra)} ({shape})")
    _say("Axis", _axis(found))
    _say("Values", _quantity(spectra))
    _say("Properties", *_properties(spectra, found) or ["none"])
    _say("Recipe", *[repr(step) for step in spectra.spec.recipe] or ["none"])
    _say("Missing", _missing(spectra.transpose(..., found.dim)))  # last, since it reads the values
    if given.plot:
        save_plot(partial(_draw, spectra, found), given.plot)


def _say(topic: str, *lines: str) -> None:
    print(f"{topic:<12}" + f"\n{'':<12}".join(lines), flush=True)


def _layout(path: str, options: dict[str, Any]) -> list[str]:
    """Say how a table is laid out, a part to a line."""
    known = inspect.signature(sniff_table).parameters
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # opening the file has given them already
        layout = sniff_table(path, **{key: options[key] for key in options if key in known})
    return str(layout).splitlines()


def _axis(found: Located) -> str:
    if found.coord is None:
        return f"{len(found.axis)} bands, whose positions the file does not state"
    unstated = "" if found.axis.units else "; no unit is stated (give it with --option units=nm)"
    return f"{found.coord}, {found.axis}{unstated}"


def _quantity(spectra: xr.DataArray) -> str:
    name, units = spectra.name or "not named", spectra.attrs.get("units")
    return f"{name}, {spectra.dtype}" + (f", in {units}" if units not in (None, "1") else "")


def _properties(spectra: xr.DataArray, found: Located) -> list[str]:
    return [
        f"{name}: {_summary(coord.variable)}"
        for name, coord in spectra.coords.items()
        if found.dim not in coord.dims and "crs_wkt" not in coord.attrs
    ]


def _summary(coord: xr.Variable) -> str:
    if coord.chunks is not None:
        return "a value for each spectrum"
    column = pd.Series(coord.values.ravel())
    known = column.dropna()
    lacking = f" ({len(column) - len(known):,} missing)" if len(known) < len(column) else ""
    if len(known) and column.dtype.kind in "fiumM":
        ends = [known.min(), known.max()]
        texts = [f"{end:.7g}" if column.dtype.kind == "f" else str(end) for end in ends]
        return (
            f"{' to '.join(dict.fromkeys(texts))} {coord.attrs.get('units', '')}".strip() + lacking
        )
    distinct = known.astype(str).unique()
    shown = [" ".join(text.split())[:_LONGEST_VALUE] for text in distinct[:_SHOWN_VALUES]]
    more = [f"... ({len(distinct):,} different)"] if len(distinct) > _SHOWN_VALUES else []
    return (", ".join(shown + more) + lacking).strip()


def _missing(spectra: xr.DataArray) -> str:
    data = spectra.data if spectra.chunks is None else spectra.data.rechunk({-1: -1})
    counts = reduce_blocks(data, _count_missing, operator.add, "Reading")
    per_band, empty, count = counts[:-1], counts[-1], spectra.size // spectra.shape[-1]
    if not per_band.any():
        return "none"
    return (
        f"{per_band.sum():,} of {spectra.size:,} values; wholly missing are "
        f"{np.count_nonzero(per_band == count):,} of the bands and {empty:,} of the spectra"
    )


def _count_missing(block: np.ndarray) -> np.ndarray:
    """Count each band's missing values, and after them the spectra that have no value at all."""
    missing = ~np.isfinite(block).reshape(-1, block.shape[-1])
    return np.append(missing.sum(axis=0), missing.all(axis=1).sum())


def _draw(spectra: xr.DataArray, found: Located) -> object:
    from matplotlib.figure import Figure

    is_image = bool(image_dims(spectra, found.dim)) and len(found.axis) >= 3
    figure = Figure((12 if is_image else 8, 4.5), layout="constrained")
    axes = figure.subplots(1, 1 + is_image, squeeze=False)[0]
    spectra.spec.plot(axes[0])
    if is_image:
        spectra.spec.plot_rgb(axes[1])
    return axes
