"""The Axes around spectra: its unit, labels and scale, which later plots on it share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from .._checks import warn
from .._model.axis import Axis, in_units, runs
from .._model.locating import Located
from .._model.matching import warn_of_unmarked_shift
from .._model.units import convertible
from .canvas import note
from .captions import UNSTATED, axis_label, label_axes, plain, value_label
from .noise import readable_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MOST_BAND_NAMES = 30


@dataclass(frozen=True)
class _Drawn:
    axis: Axis
    xlabel: str
    ylabel: str


# By line and not by Axes, so that clearing an Axes frees it of its unit.
_DRAWN: "WeakKeyDictionary[Line2D, _Drawn]" = WeakKeyDictionary()


class Frame:
    """Make one before drawing spectra on `ax`, draw them at `x`, then `label` and `scale`."""

    def __init__(self, ax: "Axes", array: xr.DataArray, found: Located) -> None:
        self._ax, self._array, self._found = ax, array, found
        self._earlier_range = tuple(ax.dataLim.intervaly)
        sharing = ax.get_shared_x_axes().get_siblings(ax)
        earlier = [_DRAWN[line] for one in sharing for line in one.lines if line in _DRAWN]
        self._first = earlier[0] if earlier else None
        self.axis = found.axis if self._first is None else _on_axes(found.axis, self._first)
        self.x = broken_at_gaps(found.axis, self.axis.values)[1]

    def label(self) -> None:
        ax = self._ax
        xlabel = self._first.xlabel if self._first else axis_label(self._array, self._found)
        _DRAWN[ax.lines[-1]] = _Drawn(self.axis, xlabel, value_label(self._array))
        labels = dict.fromkeys(_DRAWN[line].ylabel for line in ax.lines if line in _DRAWN)
        named = [label for label in labels if label != UNSTATED]
        label_axes(ax, xlabel, ";\n".join(named or labels), self.axis.units)
        if self.axis.names and len(self.axis) <= _MOST_BAND_NAMES and not self._first:
            ax.set_xticks(self.axis.values, map(plain, self.axis.names), rotation=90)

    def scale(self, drawn: np.ndarray) -> None:
        """Leave noise out of the y range, given the rows that were drawn at `x`."""
        table = drawn[:, ~np.isnan(self.x)]
        ax, (low, high) = self._ax, self._earlier_range
        kept = readable_range(self._found.axis, table, good_bands(self._array, self._found))
        if kept is not None and ax.get_autoscaley_on():
            # Fixed limits would hide what is drawn later.
            ax.dataLim.intervaly = np.array([min(low, kept[0]), max(high, kept[1])])
            ax.autoscale_view()
            span = f"{np.nanmin(table):.3g} to {np.nanmax(table):.3g}".replace("-", "−")
            note(ax, f"noisy bands are clipped; values span {span}")


def broken_at_gaps(axis: Axis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The axis and the spectra with a NaN put in each gap, where matplotlib lifts the pen."""
    breaks = np.array([start for start, _ in runs(axis)[1:]], dtype=np.intp)
    return np.insert(axis.values, breaks, np.nan), np.insert(values, breaks, np.nan, axis=-1)


def good_bands(array: xr.DataArray, found: Located) -> np.ndarray:
    flags = array.coords.get("good_band")
    if flags is None or flags.dims != (found.dim,):
        return np.ones(len(found.axis), bool)
    return flags.values.astype(bool)


def _on_axes(axis: Axis, first: _Drawn) -> Axis:
    """The axis in the unit of the spectra that were drawn first."""
    shown = first.axis
    if axis.units and shown.units and not convertible(axis.units, shown.units):
        raise ValueError(
            f"ax shows {first.xlabel}, to which these spectra ({axis}) do not convert. Draw them "
            "on other axes or, for a Raman shift, use .spec.convert_axis(..., laser=785)."
        )
    warn_of_unmarked_shift(axis, shown)
    apart = axis.values.min() > shown.values.max() or axis.values.max() < shown.values.min()
    if axis.names != shown.names or (
        (axis.units is None) != (shown.units is None) and (apart or axis.is_bare or shown.is_bare)
    ):
        warn(
            f"ax shows spectra of {shown}, and these have {axis}; they are drawn at those "
            "positions as they are. Give both their wavelengths and a unit to compare them."
        )
    return Axis(in_units(axis, shown.units), shown.units, axis.names)
