"""Results over an image, drawn as maps."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.streaming import computed
from .._extras import require
from .._io.support.georeference import named_image_dims
from .._model.classes import class_colour, classes_of
from .._model.maps import RESULT_DIMS, has_class, holds_classes, holds_codes, spectral_dim
from .._model.reading import interpret_values
from .canvas import axes, note
from .captions import plain, value_label, with_unit
from .image import Side, show_image
from .reading import left_on_disk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_AND_COLUMN = re.compile(r"rows? (cols?|columns?)|lines? samples?|downtrack crosstrack")
# What a prediction or a classification holds besides its answer. Each is drawn only on request.
_DETAIL = re.compile(r"((.+)_)?(lower|upper|t2|q|outlier|probability|member)")
_MOST_MAPS, _MOST_CLASSES = 16, 20
_FLAGGED, _NOT_SET = "#c4c4c4", "#e8eef4"
_ROBUST_PERCENT = (2, 98)
# A detector's few highest scores are what it was run for, so they must not merge with the rest.
_TOP_PERCENT = {"rx": 99.9, "ace": 100, "matched": 100}


def map_dims(obj: xr.DataArray | xr.Dataset) -> tuple[Hashable, ...]:
    """Return the dimensions that run down and across a map, or none if it is no map."""
    if dims := named_image_dims(obj):
        return dims
    for down, across in product(obj.dims, repeat=2):
        if _ROW_AND_COLUMN.fullmatch(f"{down} {across}".lower()):
            return down, across
    # Under other names, two dimensions could as well be those of a table of spectra.
    is_result = isinstance(obj, xr.Dataset) or "units" in obj.attrs or holds_classes(obj)
    others = tuple(dim for dim in obj.dims if dim not in (*RESULT_DIMS, "time", spectral_dim(obj)))
    return others if is_result and len(others) == 2 and "sample" not in others else ()


@dataclass(frozen=True)
class _Map:
    """One image in memory, where its pixels are flagged, and the range of its colour bar."""

    image: xr.DataArray
    title: str
    flagged: np.ndarray
    limits: tuple[float, float] | None


def plot_maps(
    result: xr.DataArray | xr.Dataset, ax: Any, variables: Any, style: dict[str, Any]
) -> Any:
    """Draw the maps, and return their Axes: one, or an array of several."""
    dims = map_dims(result)
    if not dims or not all(result.sizes.values()):
        raise ValueError(f"Expected maps over an image, but the sizes are {dict(result.sizes)}.")
    if isinstance(result, xr.DataArray):
        arrays, names = {result.name: result}, [result.name]
    else:
        bands = spectral_dim(result)
        arrays = {
            name: array
            for name, array in result.data_vars.items()
            if set(dims) <= set(array.dims) and bands not in array.dims
        }
        names = _chosen(arrays, variables)
    given = None if ax is None else [axes(one) for one in np.ravel(np.array(ax, object))]
    if given is not None and len(given) == 1:
        names = names[:1]
    count = sum(arrays[name].size for name in names) // math.prod(result.sizes[dim] for dim in dims)
    _check_count(count, given, [arrays[name] for name in names])

    down, across = (Side.of(arrays[names[0]], dim) for dim in dims)
    flags = {name: _flag_name(name, arrays) for name in names}
    needed = {name: arrays[name] for name in arrays if name in names or name in flags.values()}
    (images,) = computed(
        [{name: _screenful(array, down, across) for name, array in needed.items()}], "Reading maps"
    )
    maps = [
        one
        for name in names
        for one in _maps_of(images[name], images[flags[name]] if flags[name] else None)
    ]
    panels = given or _new_panels(count, down, across)
    for panel, one in zip(panels, maps, strict=True):
        _draw(panel, one, down, across, style)
    if given is None:
        for panel in panels:
            panel.label_outer()
    return panels[0] if count == 1 else np.array(panels, object)


def _chosen(arrays: dict[Hashable, xr.DataArray], variables: Any) -> list[Hashable]:
    """Return the names that the user asks for, or those of a result's main variables."""
    if not arrays:
        raise ValueError(
            "The Dataset has no map. To draw spectra, choose their variable: "
            "dataset[name].spec.plot()."
        )
    if variables is not None:
        names = [variables] if isinstance(variables, str) else list(variables)
        if not names or not set(names) <= set(arrays):
            raise ValueError(f"variables must be among {list(arrays)}; got {variables!r}.")
        return names
    names = [name for name in arrays if not _is_detail(name, arrays)] or list(arrays)
    if {"index", "label"} <= set(names) and holds_codes(arrays["index"]):
        # The two show the same. Codes are quicker to draw than text, if they are those of classes.
        names.remove("label" if classes_of(arrays["index"].attrs) else "index")
    return names


def _is_detail(name: Hashable, arrays: dict[Hashable, xr.DataArray]) -> bool:
    found = _DETAIL.fullmatch(str(name))
    return found is not None and found[2] in (None, "prediction", "gross", *arrays)


def _flag_name(name: Hashable, arrays: dict[Hashable, xr.DataArray]) -> str | None:
    """Return the name of the outlier flag that goes with a variable, if there is one."""
    detail = _DETAIL.fullmatch(str(name))
    if detail and detail[3] in ("t2", "q", "outlier"):  # these are about the flagged pixels
        return None
    owner = detail[2] if detail and detail[2] else name
    return next((flag for flag in (f"{owner}_outlier", "outlier") if flag in arrays), None)


def _check_count(count: int, given: Sequence[Any] | None, arrays: Sequence[xr.DataArray]) -> None:
    sizes = {dim: size for array in arrays for dim, size in array.sizes.items()}
    if given is not None and len(given) != count:
        raise ValueError(
            f"There are {count} maps to draw (the sizes are {sizes}), but ax holds {len(given)}. "
            "Pass an Axes for each, or choose the maps with .sel or variables=."
        )
    if given is None and count > _MOST_MAPS:
        raise ValueError(
            f"A figure holds up to {_MOST_MAPS} maps, and these are {count:,} (the sizes are "
            f"{sizes}). Choose some with .sel or variables=. For a cube, name its spectral "
            "dimension with dim=."
        )


def _screenful(array: xr.DataArray, down: Side, across: Side) -> xr.DataArray:
    """Return no more pixels than a screen shows, with the image's dimensions last; still lazy."""
    thinned = array.isel({side.dim: slice(None, None, side.stride) for side in (down, across)})
    thinned = left_on_disk(thinned, None)
    if thinned.dtype.kind in "fiu":
        thinned = interpret_values(thinned)
    unused = [name for name, coord in thinned.coords.items() if coord.ndim > 1]
    return thinned.drop_vars(unused).transpose(..., down.dim, across.dim)


def _maps_of(array: xr.DataArray, flags: xr.DataArray | None) -> list[_Map]:
    """Return a map for each element of the further dimensions, all on one colour scale."""
    flagged = np.zeros(array.shape, bool)
    if flags is not None:
        flagged = (flags.variable == 1).set_dims(dict(array.sizes)).values
    has_scale = array.dtype != bool and not holds_classes(array)
    limits = _robust_range(array, flagged) if has_scale else None
    maps = []
    for index in np.ndindex(array.shape[:-2]):
        image = array[index]
        named = dict.fromkeys([*array.dims[:-2], *RESULT_DIMS, "wavelength", "wavenumber"])
        position = dict(zip(array.dims, index, strict=False))
        parts = [
            _caption(image[dim]) if dim in image.coords else f"{dim} {position[dim]}"
            for dim in named
            if dim in position or (dim in image.coords and not image[dim].ndim)
        ]
        maps.append(_Map(image, plain(", ".join(parts)), flagged[index], limits))
    return maps


def _caption(coord: xr.DataArray) -> str:
    """Say which date, endmember or band a map shows."""
    if coord.dtype.kind == "M":
        return str(pd.Timestamp(coord.values[()]).round("s")).removesuffix(" 00:00:00")
    if coord.dtype.kind not in "fiu":
        return str(coord.item())
    if "units" in coord.attrs:
        return with_unit(coord.item(), coord.attrs["units"])
    return f"{coord.name} {coord.item():g}"


def _robust_range(array: xr.DataArray, flagged: np.ndarray) -> tuple[float, float] | None:
    """Return a range that stray and flagged pixels do not stretch; None if there are no values."""
    finite = np.isfinite(array.values)
    values = array.values[finite & ~flagged if (finite & ~flagged).any() else finite]
    if not values.size:
        return None
    if array.name in ("abundance", "probability") and values.max() < 1.001:
        return 0, 1
    top = _TOP_PERCENT.get(str(array.name), _ROBUST_PERCENT[1])
    low, high = np.percentile(values, [_ROBUST_PERCENT[0], top])
    return (low, high) if low < high else (values.min(), values.max())


def _new_panels(count: int, down: Side, across: Side) -> list["Axes"]:
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    shape = np.clip(abs(down.step * down.size / (across.step * across.size)), 0.35, 1.4)
    width = 5.2 if count == 1 else 3.8 if columns == 2 else 2.9
    size = columns * (width + 1.1) + 0.7, rows * (width * shape + 0.4) + 0.6
    figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="compressed")
    panels: list[Axes] = []
    for number in range(count):
        first = panels[0] if panels else None
        panels.append(figure.add_subplot(rows, columns, number + 1, sharex=first, sharey=first))
    return panels


def _draw(ax: "Axes", one: _Map, down: Side, across: Side, style: dict[str, Any]) -> None:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch

    has_legend = one.image.dtype == bool or holds_classes(one.image)
    if has_legend:
        present, keys = _draw_classes(ax, one.image, down, across)
    else:
        present, keys = _draw_numbers(ax, one, down, across, style), []
    if one.flagged.any():
        grey = np.where(one.flagged[..., None], to_rgba(_FLAGGED), 0)
        show_image(ax, grey, down, across, interpolation="nearest")
        share = one.flagged.sum() / (present | one.flagged).sum()
        percent = f"{100 * share:.0f}" if share >= 0.01 else "< 1"
        keys.append(Patch(color=_FLAGGED, label=f"flagged ({percent} %)"))
    elif not present.any():
        note(ax, "no pixel has a value")
    ax.set_title(one.title, fontsize="medium", loc="left")
    options: dict[str, Any] = {"handles": keys, "fontsize": "small", "frameon": False}
    if has_legend and keys:
        title = value_label(one.image) if one.image.name != "index" else "class"
        options |= {"title": title, "title_fontsize": "small", "alignment": "left"}
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **options)
    elif keys:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, **options)


def _draw_numbers(
    ax: "Axes", one: _Map, down: Side, across: Side, style: dict[str, Any]
) -> np.ndarray:
    """Draw the values with a colour bar, and return where there are any."""
    values = np.ma.masked_invalid(one.image.values)
    if one.limits is not None and "norm" not in style:
        style = dict(zip(("vmin", "vmax"), one.limits, strict=True)) | style
    drawn = show_image(ax, values, down, across, **({"interpolation": "nearest"} | style))
    # An arrow marks each end of the bar that some pixels exceed.
    (low, high), shown = drawn.get_clim(), values[~one.flagged].compressed()
    below, above = bool((shown < low).any()), bool((shown > high + 1e-6 * abs(high)).any())
    extend = [["neither", "max"], ["min", "both"]][below][above]
    ax.figure.colorbar(drawn, ax=ax, label=value_label(one.image), extend=extend, pad=0.03)
    return ~np.ma.getmaskarray(values)


def _draw_classes(
    ax: "Axes", image: xr.DataArray, down: Side, across: Side
) -> tuple[np.ndarray, list[Any]]:
    """Draw each class in its own colour. Return where there is one, and the legend's keys."""
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    codes, names = _codes_and_names(image)
    colours = [class_colour(code) for code in range(len(names))]
    if image.dtype == bool:
        colours = [_NOT_SET, class_colour(0)]
    # The code −1 takes the last colour, which is clear.
    show_image(ax, to_rgba_array([*colours, "none"])[codes], down, across, interpolation="nearest")
    counts = np.bincount(codes[codes >= 0], minlength=len(names))
    occurring = np.count_nonzero(counts)
    listed = np.sort(np.argsort(-counts, kind="stable")[: min(occurring, _MOST_CLASSES)])
    keys = [Patch(color=colours[code], label=plain(names[code])) for code in listed]
    if occurring > _MOST_CLASSES:
        keys.append(Patch(color="none", label=f"and {occurring - _MOST_CLASSES} rarer ones"))
    return codes >= 0, keys


def _codes_and_names(image: xr.DataArray) -> tuple[np.ndarray, list[Any]]:
    """Return each pixel's position among all the classes, or −1, and the names of those."""
    if image.dtype == bool:
        return image.values.astype(np.intp), ["no", "yes"]
    known, names = has_class(image).values, classes_of(image.attrs) or []
    codes = np.full(image.shape, -1)
    if holds_codes(image):
        codes[known] = image.values[known]
        return codes, [*names, *range(len(names), codes.max() + 1)]
    found, labels = pd.factorize(image.values[known], sort=True)
    names += [label for label in labels.tolist() if label not in names]
    codes[known] = np.array([names.index(label) for label in labels.tolist()], int)[found]
    return codes, names
