"""Simulating another sensor: weighted means under each band's response."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels.filters import fill_bands
from .._model.axis import Axis, find_axis, in_units, runs
from .._model.matching import RELATIVE_TOLERANCE
from .._model.units import checked_units, convert, convert_width, parse_units
from .arguments import floats, positions_on, target_axis
from .resampling import bracket, distinct_knots
from .stages import ascending, weighted_call
from .step import RANGE_ATTRS, Methods, Plan, Result, Step, step

_FWHM_PER_SIGMA = 2 * np.sqrt(2 * np.log(2))
_MISSING_LIMIT = 0.05
_NEGLIGIBLE = 1e-12


def _within_gap(knots: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Which ranges lie wholly inside a gap, with no band to speak for them."""
    within = np.zeros(len(low), dtype=bool)
    for start, _ in runs(Axis(knots))[1:]:
        within |= (knots[start - 1] < low) & (high < knots[start])
    return within


def _weighted_stage(rows: list[np.ndarray | None], fill_value: float) -> Stage:
    """Means with a row of weights for each band; a band without a row gets `fill_value`."""
    bands = []
    for target, row in enumerate(rows):
        if row is not None:
            first, last = np.flatnonzero(row > _NEGLIGIBLE * row.max())[[0, -1]]
            bands.append((target, first, row[first : last + 1] / row[first : last + 1].sum()))
    uncovered = np.flatnonzero([row is None for row in rows])
    calls = [weighted_call(bands, _MISSING_LIMIT)] if bands else []
    return Stage(len(rows), *calls, (fill_bands, uncovered, fill_value))


def _uncovered_warning(rows: list[Any], target: Axis, axis: Axis, fill_value: float) -> str | None:
    uncovered = target.values[[row is None for row in rows]]
    if len(uncovered) == 0:
        return None
    return (
        f"{len(uncovered)} of {len(target)} new bands (the first at {uncovered[0]:g}) reach "
        f"outside what the spectra cover ({axis}) and are set to {fill_value}."
    )


@step
class ResampleFwhm(Step):
    name = "resample_fwhm"
    wavelength: np.ndarray
    units: str | None
    fwhm: np.ndarray
    fill_value: float

    def _checked(self) -> dict[str, Any]:
        wavelength = floats("wavelength", self.wavelength, finite=True)
        if self.fwhm is None and len(wavelength) < 2:
            raise ValueError("fwhm cannot be inferred from a single new band; pass fwhm=.")
        given = np.abs(np.gradient(wavelength)) if self.fwhm is None else self.fwhm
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
            "units": self.units and checked_units(self.units),
            "fwhm": floats("fwhm", np.broadcast_to(fwhm, wavelength.shape)),
            "fill_value": np.nan if missing else check.number("fill_value", fill),
        }

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return RANGE_ATTRS

    def _plan(self, axis: Axis) -> Plan:
        target = Axis(self.wavelength, self.units or axis.units)
        positions_on(target, axis)
        # The responses are Gaussian in the target's unit, in which the widths are given.
        positions, sorting, _ = ascending(in_units(axis, target.units))
        sigma = self.fwhm / _FWHM_PER_SIGMA
        low, high = self.wavelength - 3 * sigma, self.wavelength + 3 * sigma
        slack = RELATIVE_TOLERANCE * np.abs(self.wavelength)
        covered = (low + slack >= positions[0]) & (high - slack <= positions[-1])
        covered &= ~_within_gap(np.unique(positions), low, high)
        rows: list[np.ndarray | None] = [None] * len(target)
        for band in np.flatnonzero(covered):
            exponent = ((positions - self.wavelength[band]) / sigma[band]) ** 2 / 2
            rows[band] = np.exp(exponent.min() - exponent)
        return Plan(
            (*sorting, _weighted_stage(rows, self.fill_value)),
            axis=target,
            new_coords={"fwhm": self.fwhm},
            warning=_uncovered_warning(rows, target, axis, self.fill_value),
        )


@step
class ResampleResponse(Step):
    name = "resample_response"
    response: np.ndarray
    wavelength: np.ndarray
    units: str | None
    band: tuple[str | float, ...] | None

    def _checked(self) -> dict[str, Any]:
        response = np.nan_to_num(floats("response", self.response, 2))
        wavelength = floats("wavelength", self.wavelength, finite=True)
        if not len(np.unique(wavelength)) == len(wavelength) == response.shape[1]:
            raise ValueError("response must list each wavelength once; drop the repeated ones.")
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
            "units": self.units and checked_units(self.units),
            "band": self.band and tuple(self.band),
        }

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return RANGE_ATTRS

    def _plan(self, axis: Axis) -> Plan:
        table = Axis(self.wavelength, self.units or axis.units)
        positions_on(table, axis)
        knots, sorting = distinct_knots(Axis(in_units(axis, table.units)))
        order = np.argsort(self.wavelength)
        tabulated, curves = self.wavelength[order], self.response[:, order]
        # Integrate on both grids together, so that neither a narrow curve nor a narrow
        # absorption falls between the points of the other.
        grid = np.union1d(tabulated, knots[(knots > tabulated[0]) & (knots < tabulated[-1])])
        pair, share = bracket(knots, grid)
        inside = (share >= 0) & (share <= 1)
        rows: list[np.ndarray | None] = []
        for curve in curves:
            weights = np.interp(grid, tabulated, curve) * _cell_widths(grid)
            support = grid[weights > 0]
            lost = weights[~inside].sum() >= _MISSING_LIMIT * weights.sum()
            if lost or _within_gap(knots, support[:1], support[-1:])[0]:
                rows.append(None)
                continue
            split = np.array([1 - share, share]) * weights * inside
            rows.append(np.bincount(pair.ravel(), split.ravel(), len(knots)))
        areas = curves * _cell_widths(tabulated)
        target = Axis(areas @ tabulated / areas.sum(axis=1), table.units)
        return Plan(
            (*sorting, _weighted_stage(rows, np.nan)),
            axis=target,
            new_coords={} if self.band is None else {"band": np.array(self.band)},
            warning=_uncovered_warning(rows, target, axis, np.nan),
        )


def _cell_widths(positions: np.ndarray) -> np.ndarray:
    return np.gradient(positions) if len(positions) > 1 else np.ones(1)


def _target_fwhm(target: Any, centres: Any, units: str | None) -> np.ndarray | None:
    if not isinstance(target, xr.DataArray | xr.Dataset) or "fwhm" not in target.coords:
        return None
    fwhm = target.coords["fwhm"]
    stated = parse_units(fwhm.attrs.get("units"))
    if stated is None or units is None:
        return fwhm.values
    return convert_width(fwhm.values, convert(centres, units, stated), stated, units)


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

        A band is renormalised if under 5 % of its weight meets missing values, else it is NaN.

        Parameters
        ----------
        wavelength : array_like or DataArray
            Band centres in the axis' unit, or spectra from that sensor.
        fwhm : float or array_like, optional
            Full widths at half maximum, in the centres' unit. By default the ``fwhm`` coordinate
            of `wavelength`, else the spacing of the centres.
        fill_value : float
            Given, with a warning, to bands whose ±3σ leaves the range or lies inside a gap.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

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
        widths: Any = _target_fwhm(wavelength, centres, units) if fwhm is None else fwhm
        return self._then(ResampleFwhm(centres, units, widths, fill_value), dim)

    def resample_response(self, response: xr.DataArray, *, dim: Hashable | None = None) -> Result:
        """Resample to a sensor with tabulated response curves, such as Sentinel-2's.

        The new bands lie at the curves' weighted centres, with their names as ``band``. A band is
        NaN if 5 % or more of its weight meets missing values or lies outside the spectra.

        Parameters
        ----------
        response : DataArray
            A curve per band, as (band, wavelength), on any grid and scale. NaN counts as 0.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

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
        found = find_axis(response) if isinstance(response, xr.DataArray) else None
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
