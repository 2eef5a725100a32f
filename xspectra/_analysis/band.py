"""Single bands of spectra, chosen by their position."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from .. import _checks as check
from .._io.support.lazy import FileArray, Window
from .._model.axis import Axis, in_units, is_shuffled
from .._model.packing import RANGE_ATTRS
from .._model.rasters import BAND_ATTRS, lasting_encoding
from .._model.record import copy_state
from .._model.units import convert, convert_width, parse_units, unit_text
from .._model.values import is_lazy
from .._plot.frame import good_bands
from .._space.grid import SampleGrid
from .maps import warn_if_empty

MARK_BAD_BANDS = "Mark bands without data as bad in the coordinate good_band, to pass over them."

# Two distances this alike, as a share of the position, are a tie whatever the axis' rounding.
_TIE = 1e-6


class NearestBandMethods:
    _obj: xr.DataArray

    def band(self, position: float | str, *, dim: Hashable | None = None) -> xr.DataArray:
        """Take the usable band nearest to a position: for a cube, its image.

        Unlike ``.sel(method="nearest")``, this passes over bands that ``good_band`` marks as bad,
        works where detectors overlap, and refuses a position that the sensor does not cover.

        Parameters
        ----------
        position : float or str
            A position in the axis' unit, or the name of a band. The band's centre must lie within
            its own width (``fwhm``) or spacing of the position, whichever is larger.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray
            The values without the spectral dimension, lazy if the input is. The band's own
            position stays as a coordinate.

        Examples
        --------
        >>> import xspectra as xs
        >>> image = xs.tutorial.scene().spec.band(863)
        >>> image.shape, image.wavelength.item()
        ((120, 160), 860.0)
        """
        grid = SampleGrid.of(self._obj, dim)
        axis, dim = grid.located.axis, grid.located.dim
        if isinstance(position, str) and axis.names:
            band = axis.names.index(check.choice("position", position, *axis.names))
        else:
            band = BandSearch(grid, axis.units).nearest(check.number("position", position))
        values = read_bands(grid, [band]).squeeze(dim).astype(grid.dtype).data
        image = grid.array.isel({dim: band})
        image = image.copy(deep=False, data=np.where(np.isfinite(values), values, np.nan))
        stale = {*BAND_ATTRS, *RANGE_ATTRS}
        image.attrs = {key: value for key, value in image.attrs.items() if key not in stale}
        for key in ("long_name", "units"):  # rioxarray has an item for each band in these
            if isinstance(items := image.attrs.get(key), tuple):
                del image.attrs[key]
                if len(items) == len(axis) or len(set(items)) == 1:
                    image.attrs[key] = items[min(band, len(items) - 1)]
        image.encoding = lasting_encoding(image)
        copy_state(grid.array, image)
        warn_if_empty(image, f"The band at {axis.label(band)} has no values. {MARK_BAD_BANDS}")
        return image


class BandSearch:
    """The bands of spectra in a chosen unit, with how far each one reaches."""

    def __init__(self, grid: SampleGrid, units: str | None) -> None:
        self.axis = Axis(in_units(grid.located.axis, units), units)
        self.widths = _widths(grid, units)
        self._usable = np.flatnonzero(good_bands(grid.array, grid.located))

    def nearest(self, position: float, asked_as: str = "") -> int:
        """Return the usable band nearest to `position`; of two as near, the lower."""
        if not len(self._usable):
            raise ValueError("No band is usable: good_band marks all of them as bad.")
        centres = self.axis.values[self._usable]
        distances = np.abs(centres - position)
        slack = _TIE * abs(position)
        tied = np.flatnonzero(distances <= distances.min() + slack)
        band = int(self._usable[tied[centres[tied].argmin()]])
        if distances.min() > max(self.widths[band], self._spacing(band)) + slack:
            bad = len(self.axis) - len(self._usable)
            raise ValueError(
                f"{asked_as}There is no usable band at {self._with_unit(position)}: the nearest is "
                f"at {self.label(band)}. The spectra have {self.axis}"
                f"{f', of which {bad} are marked as bad' if bad else ''}."
            )
        return band

    def label(self, band: int) -> str:
        return self._with_unit(self.axis.values[band])

    def _with_unit(self, position: float) -> str:
        return f"{position:g} {unit_text(self.axis.units or '')}".strip()

    def _spacing(self, band: int) -> float:
        """Return the distance to the nearer neighbour in stored order, so that a gap is no spacing.

        In stored order, overlapping detectors each keep their own spacing.
        """
        positions = self.axis.values
        steps = np.abs(positions[max(band - 1, 0) : band + 2] - positions[band])
        if is_shuffled(positions):
            steps = np.abs(positions - positions[band])
        return float(steps[steps > 0].min()) if steps.any() else 0.0


def _widths(grid: SampleGrid, units: str | None) -> np.ndarray:
    """Return each band's ``fwhm`` in `units`, or 0 where it is unknown."""
    fwhm, axis = grid.array.coords.get("fwhm"), grid.located.axis
    if fwhm is None or not set(fwhm.dims) <= {grid.located.dim}:
        return np.zeros(len(axis))
    widths = np.nan_to_num(np.broadcast_to(fwhm.values.astype(float), len(axis)))
    if axis.units is None or units is None:
        return widths
    stated = parse_units(fwhm.attrs.get("units")) or axis.units
    return convert_width(widths, convert(axis.values, axis.units, stated), stated, units)


def read_bands(grid: SampleGrid, bands: Sequence[int]) -> xr.Variable:
    """Return these bands. Of a file that we opened, only the range that holds them is read."""
    variable, dim = grid.array.variable, grid.located.dim
    data, position = variable.data, variable.get_axis_num(dim)
    # dask lists the source of `from_array` under this key, and does not pass a slice on to it.
    stored = data.dask.get(f"original-{data.name}") if is_lazy(data) else None
    if not isinstance(stored, FileArray):
        return variable.isel({dim: list(bands)})
    shape, chunks = list(data.shape), list(data.chunks)
    shape[position] = chunks[position] = len(bands)
    read = partial(_read_range, stored.read, position, np.array(bands))
    some = replace(stored, read=read, shape=tuple(shape))
    return xr.Variable(variable.dims, some.to_dask(variable.dims, chunks, None))


def _read_range(
    read: Callable[[Window], np.ndarray], axis: int, bands: np.ndarray, window: Window
) -> np.ndarray:
    wanted = bands[window[axis]]
    first, last = int(bands.min()), int(bands.max())
    block = read((*window[:axis], slice(first, last + 1), *window[axis + 1 :]))
    return block[(slice(None),) * axis + (wanted - first,)]
