"""A cube as a colour image."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .. import _checks
from .._advice import python_only
from .._engine.progress import dask_progress
from .._model.axis import in_units
from .._model.locating import Located, find_axis
from .._model.reading import interpret
from .._model.units import convertible
from . import reading
from .canvas import axes
from .captions import named, plain, quantity, unit_symbol
from .frame import good_bands

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

_MOST_PIXELS = 1200  # along a side
_TRUE_COLOUR_NM = np.array([640.0, 550.0, 460.0])
_TRUE_COLOUR_TOLERANCE_NM = 45
_GAMMA = 0.75
_SLIVER = 20  # an image this many times longer than wide is stretched to be seen
_ACROSS = ("x", "lon", "longitude", "easting")


@dataclass(frozen=True)
class Side:
    """One dimension of an image, drawn by its coordinate if that is even, else by pixel number."""

    dim: Hashable
    first: float
    step: float
    size: int
    label: str
    is_geographic: bool

    @classmethod
    def of(cls, array: xr.DataArray, dim: Hashable) -> "Side":
        coord, size = array[dim], array.sizes[dim]
        if coord.dtype.kind in "fiu" and size > 1:
            values = coord.values.astype(np.float64)
            step = (values[-1] - values[0]) / (size - 1)
            if step and np.allclose(np.diff(values), step, rtol=0.05, atol=0):
                geographic = "units" in coord.attrs or str(dim).lower().startswith("lat")
                return cls(dim, values[0], step, size, named(dim, coord.attrs), geographic)
        return cls(
            dim, 0, 1, size, plain(f"{dim} (position)" if dim in array.coords else dim), False
        )

    @property
    def stride(self) -> int:
        return -(-self.size // _MOST_PIXELS)

    def at(self, index: Any) -> Any:
        return self.first + self.step * index

    def index_at(self, position: float) -> int | None:
        """Return the pixel at this position of the plot, or None beyond the image."""
        index = round((position - self.first) / self.step)
        return index if 0 <= index < self.size else None

    def limits(self, stride: int = 1) -> tuple[float, float]:
        """Return the image's outer edges, when each drawn pixel stands for `stride` of them."""
        return self.at(-0.5), self.at(-(-self.size // stride) * stride - 0.5)


def image_dims(array: xr.DataArray, spectral: Hashable) -> list[Hashable] | None:
    """Return the dimensions that run down and across the image, or None if it is no cube."""
    dims = [dim for dim in array.dims if dim != spectral]
    while len(dims) > 2 and (single := [dim for dim in dims if array.sizes[dim] == 1]):
        dims.remove(single[0])
    if len(dims) != 2:
        return None
    return dims[::-1] if str(dims[0]).lower() in _ACROSS else dims


def plot_rgb(
    array: xr.DataArray,
    ax: "Axes | None",
    wavelengths: Any,
    dim: Hashable | None,
    stretch: Any = (2, 98),
) -> tuple["Axes", Side, Side]:
    """Draw the image, and return its axes with the sides that run down and across."""
    stretch = _checked_stretch(stretch)
    found = find_axis(array, dim)
    dims = image_dims(array, found.dim)
    if dims is None or not array.size:
        raise ValueError(
            f"An image needs two dimensions besides {found.dim!r}, but the sizes are "
            f"{dict(array.sizes)}. Choose one image with .isel, or draw spectra with .spec.plot()."
        )
    down, across = (Side.of(array, name) for name in dims)
    wanted = None if wavelengths is None else _checked_wavelengths(wavelengths, found)
    array = _screenful(array, down, across, found.dim)
    usable = good_bands(array, found)
    bands, true_colour = _choose_bands(found, usable, wanted)
    values = _read(array, bands)
    if np.isnan(values).all(axis=(0, 1)).any():  # a masked band that good_band does not mark
        _, spectra = reading.some_spectra(reading.rows(array, found.dim), 1000)
        bands, true_colour = _choose_bands(found, usable & ~np.isnan(spectra).all(axis=0), wanted)
        values = _read(array, bands)
    name, effects = quantity(array)
    natural = true_colour and not effects and "absorbance" not in name.lower()

    ax = axes(ax, (6.8, 5.2))
    show_image(ax, _colours(values, natural, stretch), down, across)
    centres = ", ".join(f"{centre:.4g}" for centre in found.axis.values[bands])
    where = f"bands {centres}" if found.coord is None else f"{centres} {unit_symbol(found)}"
    if found.axis.names:
        where = plain(", ".join(found.axis.names[band] for band in bands))
    ax.set_title(f"RGB: {where}".strip(), fontsize="medium")
    return ax, down, across


def show_image(
    ax: "Axes", pixels: np.ndarray, down: Side, across: Side, **style: Any
) -> "AxesImage":
    """Draw the pixels that the sides' strides leave, north up and with labelled axes."""
    from matplotlib.ticker import MaxNLocator

    (left, right), (top, bottom) = across.limits(across.stride), down.limits(down.stride)
    is_sliver = max(down.size, across.size) > _SLIVER * min(down.size, across.size)
    style = {"aspect": "auto" if is_sliver else "equal"} | style
    drawn = ax.imshow(pixels, extent=(left, right, bottom, top), origin="upper", **style)
    ax.set_xlim(*sorted(across.limits()))
    # Map coordinates rise upward, and the numbers of lines downward.
    low, high = sorted(down.limits())
    ax.set_ylim((low, high) if down.is_geographic or down.step < 0 else (high, low))
    for side, axis in ((across, ax.xaxis), (down, ax.yaxis)):
        axis.set_label_text(side.label)
        # Eastings are long numbers, of which few fit side by side.
        is_crowded = side is across and (
            max(map(abs, side.limits())) >= 1e4 or abs(side.step) < 0.01
        )
        ticks: dict[str, Any] = {"integer": abs(side.step) >= 1, "steps": [1, 2, 5, 10]}
        axis.set_major_locator(MaxNLocator(4 if is_crowded else "auto", min_n_ticks=1, **ticks))
    ax.ticklabel_format(useOffset=False, style="plain")
    return drawn


def _checked_stretch(given: Any) -> tuple[float, float]:
    if np.shape(given) == (2,):
        low, high = (_checks.number("stretch", value) for value in given)
        if 0 <= low < high <= 100:
            return low, high
    raise ValueError(
        f"stretch must be two rising percentiles from 0 to 100, such as (2, 98); got {given!r}."
    )


def _checked_wavelengths(given: Any, found: Located) -> np.ndarray:
    if np.shape(given) != (3,):
        raise ValueError(f"wavelengths must be three numbers (red, green, blue), got {given!r}.")
    wanted = np.array([_checks.number("wavelengths", value) for value in given])
    centres = found.axis.values
    slack = np.ptp(centres) / max(len(centres) - 1, 1)
    if wanted.min() < centres.min() - slack or wanted.max() > centres.max() + slack:
        raise ValueError(
            f"wavelengths={wanted.tolist()} go beyond the axis ({found.axis}); "
            "give them in its unit."
        )
    return wanted


def _choose_bands(
    found: Located, usable: np.ndarray, wanted: np.ndarray | None
) -> tuple[np.ndarray, bool]:
    """Return the red, green and blue bands, and whether they give true colour."""
    candidates = np.flatnonzero(usable)
    if not candidates.size:
        raise ValueError("Nothing to draw: every band is missing or marked bad by good_band.")
    centres = found.axis.values[candidates]
    if wanted is not None:
        return candidates[np.abs(centres - wanted[:, None]).argmin(axis=1)], False
    if (
        found.coord is not None
        and centres.min() > 0
        and convertible(found.axis.units or "nm", "nm")
    ):
        # An axis of no stated unit is tried as nm; the title shows which bands that gave.
        misses = np.abs(in_units(found.axis._take(candidates), "nm") - _TRUE_COLOUR_NM[:, None])
        if misses.min(axis=1).max() <= _TRUE_COLOUR_TOLERANCE_NM:
            return candidates[misses.argmin(axis=1)], True
    longest_first = np.argsort(centres if found.axis.units == "cm-1" else -centres)
    return candidates[longest_first[len(centres) * np.array([1, 3, 5]) // 6]], False


def _screenful(array: xr.DataArray, down: Side, across: Side, spectral: Hashable) -> xr.DataArray:
    """Return no more pixels than a screen shows, with the bands last and any fills applied."""
    index: dict[Hashable, Any] = dict.fromkeys(array.dims, 0) | {spectral: slice(None)}
    index |= {side.dim: slice(None, None, side.stride) for side in (down, across)}
    thinned = reading.left_on_disk(array.isel(index), spectral, bands=1)
    return interpret(thinned, spectral)[0].transpose(down.dim, across.dim, spectral)


def _read(image: xr.DataArray, bands: np.ndarray) -> np.ndarray:
    with dask_progress("Reading the image"):
        values = image.variable[..., bands].values
    return np.where(np.isfinite(values), values, np.nan)


def _colours(values: np.ndarray, natural: bool, stretch: tuple[float, float]) -> np.ndarray:
    """Return RGBA with no-data pixels clear. One stretch for all three keeps natural colours."""
    present = ~np.isnan(values).any(axis=-1)
    if not present.any():
        raise ValueError(
            "Nothing to draw: no pixel has all three bands."
            + python_only(" Pass other wavelengths=.")
        )
    low, high = np.percentile(values[present], stretch, axis=0)
    if natural:
        low, high = 0.6 * low.min() if low.min() > 0 else low.min(), high.max()
    span = high - low
    shares = np.where(span > 0, (values - low) / np.where(span > 0, span, 1), 0.5).clip(0, 1)
    return np.dstack([np.nan_to_num(shares) ** (_GAMMA if natural else 1), present])
