"""Colouring spectra by a property."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .._model.classes import class_colour, classes_of
from .._model.maps import has_class, holds_classes, holds_codes
from .._model.values import is_lazy
from .._space.grid import SampleGrid
from .._space.per_spectrum import per_spectrum
from .canvas import REST
from .captions import named, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_IN_LEGEND = 10
_FEW_CODES = 6  # so few distinct whole numbers are taken for the codes of classes
_RANGES = 4


@dataclass(frozen=True)
class Group:
    """Spectra that share a colour. A `label` of None stays out of the legend."""

    members: np.ndarray
    colour: Any = None
    label: str | None = None


@dataclass(frozen=True)
class Hue:
    """A value for each spectrum, and the name of that property.

    `known` lists all classes in the order of their colours, including any that are not drawn.
    """

    values: pd.Series
    title: str | None
    known: list[Any] | None = None

    @classmethod
    def of(cls, grid: SampleGrid, given: Any, positions: np.ndarray | None = None) -> "Hue":
        values = pd.Series(per_spectrum(grid, "hue", given, positions)).infer_objects()
        source = grid.array[given] if isinstance(given, str) else given
        has_name = isinstance(source, xr.DataArray | pd.Series) and source.name is not None
        title = named(source.name, source.attrs) if has_name else None
        values = values.replace([np.inf, -np.inf], np.nan)
        is_class_map = isinstance(source, xr.DataArray) and holds_classes(source)
        if is_class_map and (known := classes_of(source.attrs)) is not None:
            drawn = xr.DataArray(values.to_numpy(), name=source.name, attrs=source.attrs)
            values = values.where(has_class(drawn).values)
            if holds_codes(drawn):
                values, title = values.map(dict(enumerate(known))), "class"
            return cls(values, title, known)
        if values.dtype.kind != "O":
            return cls(values, title)
        # A class gets the colour that it has in a map: `match` lists a library's labels in their
        # order, and a classifier sorts its classes.
        everywhere = (
            values if is_lazy(getattr(source, "data", None)) else np.array(source, object).ravel()
        )
        known = pd.Series(everywhere).dropna().unique().tolist()
        is_library = has_name and source.name == "sample"
        return cls(values, title, known if is_library else sorted(known, key=str))

    @property
    def is_continuous(self) -> bool:
        known, kind = self.values.dropna(), self.values.dtype.kind
        if self.known is not None or kind not in "fiuM" or known.nunique() < 2:
            return False
        return known.nunique() > _FEW_CODES or (kind == "f" and bool((known % 1).any()))

    def classes(self, colormap: Any) -> list[Group]:
        """Return a group for each class, or for each quartile of a continuous property."""
        import matplotlib

        if self.is_continuous:
            codes, edges = pd.qcut(self.values, _RANGES, False, retbins=True, duplicates="drop")
            codes = codes.fillna(-1).to_numpy()
            names = [
                f"{_short(edges[at])} to {_short(edges[at + 1])}" for at in range(len(edges) - 1)
            ]
        else:
            # Text stays in the user's order: sorted, "plot 10" would come before "plot 2".
            codes, distinct = pd.factorize(self.values, sort=self.values.dtype.kind in "fiubM")
            names = [f"{name:.12g}" if isinstance(name, float) else name for name in distinct]
        listed = len(names) <= MOST_IN_LEGEND
        if colormap is None and not self.is_continuous:
            order = dict.fromkeys([*(self.known or ()), *distinct])
            places = {label: code for code, label in enumerate(order)}
            colours: Any = [class_colour(places[label]) for label in distinct]
        else:
            ramp = matplotlib.colormaps.get_cmap(colormap or "viridis")
            colours = ramp(np.linspace(0.05, 0.9, len(names)))
        return self._missing() + [
            Group(np.flatnonzero(codes == code), colours[code], plain(name) if listed else None)
            for code, name in enumerate(names)
            if (codes == code).any()
        ]

    def shades(self, ax: "Axes", colormap: Any) -> list[Group]:
        """Give each spectrum its own colour, and explain it with a colour bar beside `ax`."""
        from matplotlib import cm, colors, dates

        is_time = self.values.dtype.kind == "M"
        numbers = dates.date2num(self.values) if is_time else self.values.to_numpy(float)
        scale = cm.ScalarMappable(
            colors.Normalize(np.nanmin(numbers), np.nanmax(numbers)), colormap
        )
        bar = ax.figure.colorbar(scale, ax=ax, label=self.title or "", pad=0.02, aspect=28)
        if is_time:
            bar.locator = dates.AutoDateLocator()
            bar.formatter = dates.AutoDateFormatter(bar.locator)
        known = np.flatnonzero(self.values.notna())
        return self._missing() + list(map(Group, known[:, None], scale.to_rgba(numbers[known])))

    def _missing(self) -> list[Group]:
        missing = np.flatnonzero(self.values.isna())
        return [Group(missing, REST, "no value")] if missing.size else []


def _short(edge: Any) -> str:
    return str(edge.round("s")) if isinstance(edge, pd.Timestamp) else f"{edge:.4g}"
