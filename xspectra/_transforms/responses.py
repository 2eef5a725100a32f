"""Simulating another sensor: weighted means under each band's response."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels.filters import fill_bands
from .._model.axis import Axis, in_units, runs, uncovered_ranges
from .._model.matching import RELATIVE_TOLERANCE, match_bands
from .._model.reading import argument_spectra, interpret
from .._model.units import convert, convert_width, parse_units, stated_units
from .arguments import floats, new_axis, target_axis
from .resampling import bracket, distinct_knots
from .stages import WeightedBand, ascending, weighted_call
from .step import Effect, Methods, Plan, Result, Step, step

_FWHM_PER_SIGMA = 2 * np.sqrt(2 * np.log(2))
_MISSING_LIMIT = 0.05
_NEGLIGIBLE = 1e-12
_REACH = np.sqrt(-2 * np.log(_NEGLIGIBLE))  # in σ


def _weighted_band(target: int, start: int, weights: np.ndarray) -> WeightedBand:
    first, last = np.flatnonzero(weights > _NEGLIGIBLE * weights.max())[[0, -1]]
    kept = weights[first : last + 1]
    return target, start + first, kept / kept.sum()


def _weighted_plan(
    bands: list[WeightedBand], in_gaps: np.ndarray, target: Axis, axis: Axis, fill_value: float
) -> Plan:
    """Weighted means; the other bands get `fill_value`. `in_gaps` is each one's missing weight."""
    by_limit: dict[float, list[WeightedBand]] = {}
    lost = []
    for band in bands:
        share = round(float(in_gaps[band[0]]), 4)
        if share < _MISSING_LIMIT:
            by_limit.setdefault((_MISSING_LIMIT - share) / (1 - share), []).append(band)
        else:
            lost.append(band[0])
    calls = [weighted_call(group, limit) for limit, group in by_limit.items()]
    outside = np.setdiff1d(np.arange(len(target)), [band[0] for band in bands])
    notes = []
    for which, value, cause in (
        (outside, fill_value, f"reach outside what the spectra cover ({axis})"),
        (np.array(lost, dtype=np.intp), np.nan, "have 5 % or more of their weight in a gap"),
    ):
        if len(which):
            calls.append((fill_bands, which, value))
            notes.append(
                f"{len(which)} of {len(target)} new bands (the first at {target.label(which[0])}) "
                f"{cause} and are set to {value}."
            )
    empty = np.union1d(lost, outside if np.isnan(fill_value) else []).astype(np.intp)
    stage, warning = Stage(len(target), *calls), " ".join(notes) or None
    return Plan((stage,), axis=target, warning=warning, empty_bands=empty)


def _band_widths(positions: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The stretch of the axis that each of the sorted bands speaks for."""
    knots, which, repeats = np.unique(positions, return_inverse=True, return_counts=True)
    if len(knots) < 2:
        return np.ones(len(positions))
    steps = np.diff(knots)
    below, above = np.append(steps[0], steps) / 2, np.append(steps, steps[-1]) / 2
    for low, high in gaps:
        after = np.searchsorted(knots, high)
        above[after - 1], below[after] = low - knots[after - 1], knots[after] - high
    return ((below + above) / repeats)[which]


def _spacing(centres: np.ndarray) -> np.ndarray:
    """The distance between the centres, within each run; a lone band takes its neighbours'."""
    spacing = np.zeros(len(centres))
    for start, stop in runs(Axis(centres)):
        if stop - start > 1:
            spacing[start:stop] = np.abs(np.gradient(centres[start:stop]))
    known = np.flatnonzero(spacing)
    return np.interp(range(len(centres)), known, spacing[known]) if len(known) else spacing


@step
class ResampleFwhm(Step):
    name = "resample_fwhm"
    _effect = Effect.MOVES_BANDS
    wavelength: np.ndarray
    units: str | None
    fwhm: np.ndarray
    fill_value: float

    def _checked(self) -> dict[str, Any]:
        wavelength = floats("wavelength", self.wavelength, finite=True)
        if self.fwhm is None and len(wavelength) < 2:
            raise ValueError("fwhm cannot be inferred from a single new band; pass fwhm=.")
        given = _spacing(wavelength) if self.fwhm is None else self.fwhm
        fwhm = floats("fwhm", given, finite=True)
        if len(fwhm) not in (1, len(wavelength)):
            raise ValueError(
                f"fwhm has {len(fwhm)} values for {len(wavelength)} new bands; "
                "give one number, or one per band."
            )
        if (fwhm <= 0).any():
            raise ValueError(f"fwhm must be above 0, got {fwhm.min():g}; pass the bands' widths.")
        fill = self.fill_value
        missing = fill is None or (isinstance(fill, float | np.floating) and np.isnan(fill))
        return {
            "wavelength": wavelength,
            "units": stated_units(self.units),
            "fwhm": floats("fwhm", np.broadcast_to(fwhm, wavelength.shape)),
            "fill_value": np.nan if missing else check.number("fill_value", fill),
        }

    def _plan(self, axis: Axis) -> Plan:
        from scipy.special import ndtr

        target = new_axis(self.wavelength, self.units, axis)
        # The responses are Gaussian in the target's unit, in which the widths are given.
        stored = in_units(axis, target.units)
        positions, sorting, _ = ascending(stored)
        gaps = uncovered_ranges(stored)
        widths = _band_widths(positions, gaps)
        centres, sigma = self.wavelength, self.fwhm / _FWHM_PER_SIGMA
        low, high = centres - 3 * sigma, centres + 3 * sigma
        slack = RELATIVE_TOLERANCE * np.abs(centres)
        covered = (low + slack >= positions[0]) & (high - slack <= positions[-1])
        in_gaps = np.zeros(len(target))
        for start, stop in gaps:
            covered &= (low <= start) | (high >= stop)
            in_gaps += ndtr((stop - centres) / sigma) - ndtr((start - centres) / sigma)
        # A response narrower than the source's step still takes its two neighbours.
        starts = np.maximum(np.searchsorted(positions, centres - _REACH * sigma) - 1, 0)
        stops = np.searchsorted(positions, centres + _REACH * sigma) + 1
        bands = []
        for band in np.flatnonzero(covered).tolist():
            near = slice(starts[band], stops[band])
            exponent = ((positions[near] - centres[band]) / sigma[band]) ** 2 / 2
            weights = np.exp(exponent.min() - exponent) * widths[near]
            bands.append(_weighted_band(band, starts[band], weights))
        plan = _weighted_plan(bands, in_gaps, target, axis, self.fill_value)
        return replace(plan, stages=(*sorting, *plan.stages), new_coords={"fwhm": self.fwhm})


@step
class ResampleResponse(Step):
    name = "resample_response"
    _effect = Effect.MOVES_BANDS
    response: np.ndarray
    wavelength: np.ndarray
    units: str | None
    band: tuple[str | float, ...] | None

    def _checked(self) -> dict[str, Any]:
        response = np.nan_to_num(floats("response", self.response, 2))
        wavelength = floats("wavelength", self.wavelength, finite=True)
        if not len(np.unique(wavelength)) == len(wavelength) == response.shape[1]:
            raise ValueError("response must list each wavelength once; drop the repeated ones.")
        if self.band is not None and len(self.band) != len(response):
            raise ValueError(f"band has {len(self.band)} names for {len(response)} curves.")
        peaks = response.max(axis=1)
        # Measured curves dip a little below zero in their wings.
        unusable = (peaks <= 0) | (response.min(axis=1) < -_MISSING_LIMIT * peaks)
        if unusable.any():
            raise ValueError(
                f"response curve {np.argmax(unusable)} is all zero, or negative; "
                "every curve must be a positive weight."
            )
        return {
            "response": floats("response", np.maximum(response, 0), 2),
            "wavelength": wavelength,
            "units": stated_units(self.units),
            "band": self.band and tuple(self.band),
        }

    def _plan(self, axis: Axis) -> Plan:
        table = new_axis(self.wavelength, self.units, axis)
        stored = in_units(axis, table.units)
        knots, sorting = distinct_knots(Axis(stored))
        order = np.argsort(self.wavelength)
        tabulated, curves = self.wavelength[order], self.response[:, order]
        # Integrate on both grids together, so that neither a narrow curve nor a narrow
        # absorption falls between the points of the other.
        grid = np.union1d(tabulated, knots[(knots > tabulated[0]) & (knots < tabulated[-1])])
        pair, share = bracket(knots, grid)
        inside = (share >= 0) & (share <= 1)
        in_gap = np.zeros(len(grid), dtype=bool)
        for start, stop in uncovered_ranges(stored):
            in_gap |= (grid > start) & (grid < stop)
        bands, in_gaps = [], np.zeros(len(curves))
        for band, curve in enumerate(curves):
            weights = np.interp(grid, tabulated, curve) * _cell_widths(grid)
            weights /= weights.sum()
            in_gaps[band] = weights[in_gap | ~inside].sum()
            if weights[~inside].sum() < _MISSING_LIMIT:
                split = np.array([1 - share, share]) * weights * inside
                bands.append(_weighted_band(band, 0, np.bincount(pair.ravel(), split.ravel())))
        areas = curves * _cell_widths(tabulated)
        target = Axis(areas @ tabulated / areas.sum(axis=1), table.units)
        plan = _weighted_plan(bands, in_gaps, target, axis, np.nan)
        names = {} if self.band is None else {"band": np.array(self.band)}
        return replace(plan, stages=(*sorting, *plan.stages), new_coords=names)


def _cell_widths(positions: np.ndarray) -> np.ndarray:
    return np.gradient(positions) if len(positions) > 1 else np.ones(1)


def _target_fwhm(fwhm: Any, target: Any, centres: Any, units: str | None) -> Any:
    """The widths as given, or else the target's own, in the order and unit of `centres`."""
    if fwhm is None and isinstance(target, xr.DataArray | xr.Dataset):
        fwhm = target["fwhm"] if "fwhm" in getattr(target, "variables", target.coords) else None
    if not isinstance(fwhm, xr.DataArray | pd.Series):
        return fwhm
    centres = floats("wavelength", centres, finite=True)
    widths, labels = argument_spectra(fwhm) if fwhm.ndim else (fwhm.values, None)
    # Other labels, such as a table's row numbers, say nothing of the bands.
    if labels is not None and ((order := match_bands(Axis(centres, units), labels)) >= 0).all():
        widths = widths[order]
    stated = parse_units(fwhm.attrs.get("units"))
    if stated is None or units is None or np.size(widths) not in (1, len(centres)):
        return widths
    return convert_width(widths, convert(centres, units, stated), stated, units)


class ResponseMethods(Methods[Result]):
    def resample_fwhm(
        self,
        wavelength: Any,
        fwhm: Any = None,
        *,
        fill_value: float = np.nan,
        dim: Hashable | None = None,
    ) -> Result:
        """Resample to a coarser sensor whose bands have Gaussian responses.

        Each source band counts by its width. A new band is renormalised if under 5 % of its
        weight meets missing values or a gap, else it is NaN.

        Parameters
        ----------
        wavelength : array_like or DataArray
            Band centres in the axis' unit, or spectra from that sensor.
        fwhm : float or array_like, optional
            Full widths at half maximum, in the centres' unit. By default the ``fwhm`` coordinate
            of `wavelength`, else the spacing of the centres within each run.
        fill_value : float
            Given, with a warning, to bands whose ±3σ leaves the range or lies inside a gap.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The spectra on the new bands, with their ``fwhm``. A recipe returns a new recipe, with
            this step added.

        References
        ----------
        Stevens and Ramirez-Lopez. An introduction to the prospectr package. R package vignette.

        Examples
        --------
        >>> import numpy as np
        >>> import xspectra as xs
        >>> ramp = xs.spectra(np.linspace(0, 1, 101), np.arange(1000, 1101), units="nm")
        >>> ramp.spec.resample_fwhm([1025, 1050], fwhm=10).values
        array([0.25, 0.5 ])
        """
        centres, units = target_axis(wavelength)
        widths = _target_fwhm(fwhm, wavelength, centres, units)
        return self._then(ResampleFwhm(centres, units, widths, fill_value), dim)

    def resample_response(self, response: xr.DataArray, *, dim: Hashable | None = None) -> Result:
        """Resample to a sensor with tabulated response curves, such as Sentinel-2's.

        The new bands lie at the curves' weighted centres, with their names as ``band``. A band is
        NaN if 5 % or more of its weight meets missing values or a gap, or lies outside the spectra.

        Parameters
        ----------
        response : DataArray
            A curve per band, as (band, wavelength), on any grid and scale. NaN counts as 0.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The spectra on the sensor's bands. A recipe returns a new recipe, with this step added.

        References
        ----------
        Schowengerdt (2007). Remote Sensing: Models and Methods for Image Processing, 3rd
        edition. Academic Press.

        Examples
        --------
        >>> import xspectra as xs
        >>> spectrum = xs.spectra([0.1, 0.2, 0.4, 0.8], [500, 600, 700, 800], units="nm")
        >>> curves = xs.spectra([[1, 1, 0, 0], [0, 0, 1, 3]], [500, 600, 700, 800], units="nm")
        >>> spectrum.spec.resample_response(curves).values
        array([0.15, 0.7 ])
        """
        found = None
        if isinstance(response, xr.DataArray):
            response, found = interpret(response)
        if found is None or found.coord is None:
            raise TypeError(
                f"response must be a DataArray with a wavelength coordinate, got "
                f"{type(response).__name__}; build one with xs.spectra(curves, wavelength)."
            )
        curves = response.transpose(..., found.dim)
        named = curves.ndim == 2 and curves.dims[0] in curves.coords
        names = curves[curves.dims[0]].values if named else None
        if names is not None and names.dtype.kind not in "iuf":
            names = names.astype(str)
        band = None if names is None else tuple(names.tolist())
        axis = found.axis
        return self._then(ResampleResponse(curves.values, axis.values, axis.units, band), dim)
