"""New band positions by binning and by interpolation."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels import splines
from .._kernels.elementwise import take_where_missing
from .._kernels.filters import fill_bands
from .._model.axis import Axis, in_units, runs, steps_back
from .._model.matching import RELATIVE_TOLERANCE
from .._model.units import stated_units
from .arguments import floats, new_axis, target_axis
from .stages import ascending, mean_stage
from .step import Effect, Methods, Plan, Result, Step, step

_CUBICS = {
    "spline": (splines.FMM, None),
    "natural": (splines.NATURAL, None),
    "pchip": (splines.NATURAL, True),
}


def distinct_knots(axis: Axis) -> tuple[np.ndarray, tuple[Stage, ...]]:
    """Strictly ascending positions, and the stages that sort the bands and average repeats."""
    positions, stages, _ = ascending(axis.values)
    knots, starts = np.unique(positions, return_index=True)
    if len(knots) < 2:
        raise ValueError(f"Resampling needs at least 2 band positions; the spectra have {axis}.")
    if len(knots) < len(positions):
        stages += (mean_stage(starts, np.append(starts[1:], len(positions))),)
    return knots, stages


def bracket(knots: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knots left and right of each position, and its share of the way between them.

    A position on a knot has that knot twice, so that a missing neighbour does not touch it.
    The share is outside 0 to 1 beyond the ends.
    """
    inside = np.clip(positions, knots[0], knots[-1])
    positions = np.where(np.isclose(positions, inside, RELATIVE_TOLERANCE, 0), inside, positions)
    left = np.clip(np.searchsorted(knots, positions) - 1, 0, len(knots) - 2)
    pair = np.array([left, left + 1])
    share = (positions - knots[left]) / (knots[left + 1] - knots[left])
    for side in (left, left + 1):
        on_knot = np.isclose(positions, knots[side], 1e-12, 0)
        pair[:, on_knot], share[on_knot] = side[on_knot], 0.0
    return pair, share


@step
class Binning(Step):
    name = "binning"
    _effect = Effect.SMOOTHS
    size: int | None
    bins: int | None

    def _checked(self) -> dict[str, Any]:
        if (self.size is None) == (self.bins is None):
            raise ValueError(f"Give either size or bins; got size={self.size}, bins={self.bins}.")
        given = "bins" if self.size is None else "size"
        return {given: check.integer(given, getattr(self, given), 1)}

    def _plan(self, axis: Axis) -> Plan:
        bands = len(axis)
        if (self.size or self.bins or 0) > bands:
            raise ValueError(
                f"{self!r} asks for more than the {bands} bands of the spectra; use at most "
                f"{bands}."
            )
        if self.bins is None:
            starts = np.arange(0, bands, self.size)
        else:
            edges = np.linspace(0, bands - 1, self.bins + 1).round(3)
            starts = np.ceil(edges[:-1]).astype(np.intp)
        stops = np.append(starts[1:], bands)
        if (starts == stops).any():
            raise ValueError(
                f"bins={self.bins} leaves a bin without a band, since the spectra have only "
                f"{bands}. Use fewer bins, or give size= instead."
            )
        return Plan((mean_stage(starts, stops),), (starts + stops) // 2, stale_coords=("fwhm",))


@step
class Resample(Step):
    name = "resample"
    _effect = Effect.MOVES_BANDS
    _interpolates = True
    wavelength: np.ndarray
    units: str | None
    method: str
    extrapolate: bool

    def _checked(self) -> dict[str, Any]:
        return {
            "wavelength": floats("wavelength", self.wavelength, finite=True),
            "units": stated_units(self.units),
            "method": check.choice("method", self.method, "linear", *_CUBICS),
            "extrapolate": check.flag("extrapolate", self.extrapolate),
        }

    def _plan(self, axis: Axis) -> Plan:
        target = new_axis(self.wavelength, self.units, axis)
        knots, sorting = distinct_knots(axis)
        pair, share = bracket(knots, in_units(target, axis.units))
        outside = (share < 0) | (share > 1)
        call: tuple[Any, ...]
        if self.method == "linear":
            weights = np.array([1 - share, share])
            call = (splines.interpolate_linear, pair, weights)
        else:
            weights = self._hermite_weights(share, knots[pair[1]] - knots[pair[0]])
            call = (splines.interpolate_cubic, knots, *_CUBICS[self.method], pair, weights)
        warning, empty = None, None
        if not self.extrapolate:
            weights[:, outside] = np.nan
            empty = np.flatnonzero(outside)
            if outside.all():
                warning = f"All new bands ({target}) lie outside the spectra ({axis}) and are NaN."
        stages = (*sorting, Stage(len(target), call))
        return Plan(stages, axis=target, warning=warning, empty_bands=empty)

    def _hermite_weights(self, share: np.ndarray, width: np.ndarray) -> np.ndarray:
        # Beyond its ends a natural spline is a straight line; the others continue their cubic.
        s = np.clip(share, 0, 1) if self.method == "natural" else share
        right = s * s * (3 - 2 * s)
        left_slope = s * (1 - s) ** 2 + np.minimum(share - s, 0)
        right_slope = s * s * (s - 1) + np.maximum(share - s, 0)
        return np.array([1 - right, right, width * left_slope, width * right_slope])


@dataclass(frozen=True, eq=False, repr=False)
class ResampleToReach(Resample):
    """Resampling in which each measured band reaches half a spacing to either side.

    A new band just beyond the end of a run takes the end value, so a sensor whose bands have
    shifted a little loses none. With `extrapolate`, the curve is continued there instead. This
    step is run for ``resample=True``, and is never recorded.
    """

    def _plan(self, axis: Axis) -> Plan:
        plan = super()._plan(axis)
        assert plan.axis is not None
        knots, _ = distinct_knots(axis)
        positions = in_units(plan.axis, axis.units)
        nearest = _band_within_reach(knots, positions)

        # Between two runs the curve would bridge the gap, so the end value replaces it there.
        ends = [(knots[stop - 1], knots[stop]) for _, stop in runs(Axis(knots))[:-1]]
        beside_gap = np.zeros(len(positions), bool)
        for low, high in () if self.extrapolate else ends:
            beside_gap |= (positions > low) & (positions < high) & (nearest >= 0)
        empty = np.flatnonzero(((positions < knots[0]) | (positions > knots[-1])) & (nearest < 0))

        *sorting, interpolation = plan.stages
        stage = Stage(interpolation.width)
        stage.calls += interpolation.calls
        stage.calls.append((fill_bands, (np.union1d(np.flatnonzero(beside_gap), empty), np.nan)))
        stage.calls.append((take_where_missing, (nearest,)))
        return Plan((*sorting, stage), axis=plan.axis, empty_bands=empty)


def resampling_to_reach(source: Axis, target: Axis, *, extrapolate: bool) -> ResampleToReach:
    """Return the step that puts spectra on the bands of another file or of a model."""
    # A spline through two detectors' interleaved bands would swing wildly.
    method = "linear" if len(steps_back(source.values)) else "spline"
    return ResampleToReach(target.values, target.units, method, extrapolate)


def _band_within_reach(knots: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the knot that lies within half a spacing of each position, or −1 if none does."""
    steps = np.diff(knots)
    # Beside a gap, a knot's spacing is that of its own run.
    spacing = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    nearest = np.searchsorted((knots[:-1] + knots[1:]) / 2, positions)
    return np.where(np.abs(knots[nearest] - positions) <= spacing[nearest] / 2, nearest, -1)


class ResamplingMethods(Methods[Result]):
    def binning(
        self, *, size: int | None = None, bins: int | None = None, dim: Hashable | None = None
    ) -> Result:
        """Average consecutive bands; each bin is labelled with its middle (or upper middle) band.

        Parameters
        ----------
        size : int, optional
            Bands per bin; the last bin may be short.
        bins : int, optional
            Instead of `size`, the number of bins.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The mean of each bin. A recipe returns a new recipe, with this step added.

        References
        ----------
        Stevens and Ramirez-Lopez. An introduction to the prospectr package. R package vignette.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([1.0, 3.0, 5.0, 7.0, 8.0]).spec.binning(size=2).values
        array([2., 6., 8.])
        """
        return self._then(Binning(size, bins), dim)

    def resample(
        self,
        wavelength: Any,
        method: str = "spline",
        *,
        extrapolate: bool = False,
        dim: Hashable | None = None,
    ) -> Result:
        """Interpolate to new band positions. Each run of finite bands is fitted on its own.

        Parameters
        ----------
        wavelength : array_like, DataArray or Recipe
            Positions in the axis' unit; or other spectra, or a fitted recipe: the result is then
            on their axis, in their unit.
        method : {"spline", "linear", "natural", "pchip"}
            "spline" is R's default cubic spline; "pchip" never overshoots.
        extrapolate : bool
            Continue the curve beyond the first and last band, instead of giving NaN.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The spectra on the new bands. A recipe returns a new recipe, with this step added.

        References
        ----------
        Forsythe, Malcolm and Moler (1977). Computer Methods for Mathematical Computations.
        Prentice-Hall.

        Examples
        --------
        >>> import xspectra as xs
        >>> parabola = xs.spectra([0.0, 1.0, 4.0, 9.0], [1000, 1010, 1020, 1030], units="nm")
        >>> parabola.spec.resample([1005, 1025, 1040]).values
        array([0.25, 6.25,  nan])
        """
        return self._then(Resample(*target_axis(wavelength), method, extrapolate), dim)
