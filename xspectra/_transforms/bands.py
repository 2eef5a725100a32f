"""Choosing bands, and converting the axis or the measured quantity."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels import elementwise
from .._model.axis import Axis, in_units
from .._model.matching import RELATIVE_TOLERANCE, on_axis
from .._model.units import RAMAN, WAVENUMBERS, checked_units
from .._model.values import is_percent
from .arguments import missing_units, optional_floats
from .stages import take_stage
from .step import QUANTITY_ATTRS, Effect, Methods, Plan, Result, Spectra, Step, Variant, step


def _limits(names: tuple[str, str], start: Any, stop: Any) -> tuple[float | None, float | None]:
    """Return the ends of a range, with None for an open one, since JSON has no infinity."""
    is_reversed = (_is_infinite(start) and start > 0) or (_is_infinite(stop) and stop < 0)
    if is_reversed:
        start, stop = stop, start
    low, high = (
        None if end is None or _is_infinite(end) else check.number(name, end)
        for name, end in zip(names, (start, stop), strict=True)
    )
    return low, high


def _is_infinite(value: Any) -> bool:
    return isinstance(value, float) and bool(np.isinf(value))


def _between(axis: Axis, start: float | None, stop: float | None) -> np.ndarray:
    low, high = sorted([-np.inf if start is None else start, np.inf if stop is None else stop])
    slack = RELATIVE_TOLERANCE * np.abs(axis.values)
    return (axis.values + slack >= low) & (axis.values - slack <= high)


def _inside(axis: Axis, position: float | None) -> bool:
    return position is not None and axis.values.min() < position < axis.values.max()


class _BandChoice(Step):
    """A step that keeps some bands, with their values as they are."""

    _effect = Effect.MOVES_BANDS

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return ("actual_range",)

    def _keeping(self, axis: Axis, keep: np.ndarray) -> Plan:
        if not keep.any():
            raise ValueError(
                f"{self!r} leaves no bands of the spectra ({axis}). Check that the limits are in "
                "the axis' unit."
            )
        bands = np.flatnonzero(keep)
        return Plan((take_stage(bands),), bands)


@step
class Crop(_BandChoice):
    name = "crop"
    start: float | None
    stop: float | None

    def _checked(self) -> dict[str, Any]:
        start, stop = _limits(("start", "stop"), self.start, self.stop)
        return {"start": start, "stop": stop}

    def _plan(self, axis: Axis) -> Plan:
        return self._keeping(axis, _between(axis, self.start, self.stop))


@step
class DropBands(_BandChoice):
    name = "drop_bands"
    ranges: tuple[Sequence[float | None], ...]
    good_band: np.ndarray | None = None

    def _checked(self) -> dict[str, Any]:
        for pair in self.ranges:
            if np.shape(np.array(pair, dtype=object)) != (2,):
                raise TypeError(
                    f"Each of ranges must be a (start, stop) pair, got {pair!r}; "
                    "write drop_bands((1350, 1450), (1800, 1950))."
                )
        return {
            "ranges": tuple(_limits(("ranges", "ranges"), *pair) for pair in self.ranges),
            "good_band": optional_floats("good_band", self.good_band),
        }

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        if self.ranges or self.good_band is not None:
            return {}
        good = spectra.coordinate("good_band")
        if good is None or good.shape != (len(spectra.axis),):
            raise ValueError(
                "The spectra have no good_band coordinate along their bands, so drop_bands "
                "needs ranges, as in drop_bands((1350, 1450), (1800, 1950))."
            )
        return {"good_band": good.values}

    def _plan(self, axis: Axis) -> Plan:
        keep = np.ones(len(axis), dtype=bool)
        if self.good_band is not None:
            keep = on_axis("good_band", self.good_band, None, axis) > 0
        idle = []
        for start, stop in self.ranges:
            dropped = _between(axis, start, stop)
            keep &= ~dropped
            if not dropped.any():
                idle.append((start, stop))
        # A range inside a gap is dropped already, so it is reported only if all are.
        if len(idle) < len(self.ranges):
            idle = [pair for pair in idle if not _inside(axis, pair[0])]
        warning = (
            f"drop_bands meets no band of the spectra ({axis}) in {', '.join(map(str, idle))}; "
            "check that the ranges are in the axis' unit."
        )
        return replace(self._keeping(axis, keep), warning=warning if idle else None)


@step
class ConvertAxis(Step):
    name = "convert_axis"
    _effect = Effect.MOVES_BANDS
    units: str
    laser: float | None = None

    def _checked(self) -> dict[str, Any]:
        laser = None if self.laser is None else check.number("laser", self.laser, above=100)
        return {"units": checked_units(self.units), "laser": laser}

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return ()

    def _plan(self, axis: Axis) -> Plan:
        if axis.units is None:
            raise missing_units("convert_axis")
        bands = np.arange(len(axis))
        return Plan((take_stage(bands),), bands, self._converted(axis))

    def _converted(self, axis: Axis) -> Axis:
        if self.laser is None:
            stays = axis.units == RAMAN and self.units == "cm-1"
            return Axis(in_units(axis, self.units), RAMAN if stays else self.units)
        if axis.units in WAVENUMBERS:
            absolute = Axis(1e7 / self.laser - axis.values, "cm-1")
            return Axis(in_units(absolute, self.units), self.units)
        if self.units != "cm-1":
            raise ValueError(
                f"laser={self.laser:g} converts to or from a Raman shift, and neither "
                f"{axis.units} nor {self.units} is one; leave it out."
            )
        return Axis(1e7 / self.laser - in_units(axis, "cm-1"), RAMAN)


def _quantity_attrs(attrs: Mapping[Any, Any], old_quantity: str) -> tuple[str, ...]:
    misnamed = old_quantity in str(attrs.get("long_name")).lower()
    return (*QUANTITY_ATTRS, "long_name") if misnamed else QUANTITY_ATTRS


@step
class ToAbsorbance(Step):
    name = "to_absorbance"
    _effect = Effect.CONVERTS
    _converts_to = "absorbance"
    _removes_scale = True  # it takes percent as hundredths

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return _quantity_attrs(attrs, "reflectance")

    def _variants(self, spectra: Spectra) -> list[Variant]:
        return [(None, _PercentToAbsorbance() if is_percent(spectra.attrs) else self)]

    def _plan(self, axis: Axis) -> Plan:
        return Plan((Stage(len(axis), (elementwise.absorbance, 0.0)),))


@dataclass(frozen=True, eq=False, repr=False)
class _PercentToAbsorbance(ToAbsorbance):
    def _plan(self, axis: Axis) -> Plan:
        return Plan((Stage(len(axis), (elementwise.absorbance, 2.0)),))


@step
class ToReflectance(Step):
    name = "to_reflectance"
    _effect = Effect.CONVERTS
    _converts_to = "reflectance"
    _removes_scale = True  # the result is a fraction

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return _quantity_attrs(attrs, "absorbance")

    def _plan(self, axis: Axis) -> Plan:
        return Plan((Stage(len(axis), (elementwise.reflectance,)),))


class BandMethods(Methods[Result]):
    def crop(
        self, start: float | None, stop: float | None, *, dim: Hashable | None = None
    ) -> Result:
        """Keep the bands from `start` to `stop`, whichever way the axis runs.

        Parameters
        ----------
        start, stop : float or None
            Inclusive limits in the axis' unit, in either order. None is no lower (`start`) or no
            upper (`stop`) limit.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The bands within the limits. A recipe returns a new recipe, with this step added.

        Examples
        --------
        >>> import xspectra as xs
        >>> mir = xs.spectra([0.1, 0.2, 0.3, 0.4], [4000, 3500, 3000, 2000], units="cm-1")
        >>> mir.spec.crop(2500, 3500).wavenumber.values
        array([3500., 3000.])
        """
        return self._then(Crop(start, stop), dim)

    def drop_bands(self, *ranges: Sequence[float | None], dim: Hashable | None = None) -> Result:
        """Drop ranges of bands or, given none, the bands whose ``good_band`` is False.

        Parameters
        ----------
        *ranges : (float, float)
            Limits as for `crop`.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The bands that are left. A recipe returns a new recipe, with this step added.

        Examples
        --------
        >>> import xspectra as xs
        >>> field = xs.spectra([0.3, 9.0, 0.4, 7.0], [1300, 1400, 1500, 1900], units="nm")
        >>> field.spec.drop_bands((1350, 1450), (1800, 1950)).values
        array([0.3, 0.4])
        """
        return self._then(DropBands(ranges), dim)

    def convert_axis(
        self, units: str, *, laser: float | None = None, dim: Hashable | None = None
    ) -> Result:
        """Convert the axis and ``fwhm`` to another unit. Values and band order stay as they are.

        Parameters
        ----------
        units : {"nm", "um", "angstrom", "cm-1"}
            With "cm-1" the dimension becomes ``wavenumber``, otherwise ``wavelength``.
        laser : float, optional
            The exciting wavelength in nm, without which a Raman shift does not convert. With it,
            an axis in cm-1 is a shift and becomes absolute, and wavelengths become shifts.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The same values on the converted axis. A recipe returns a new recipe, with this step
            added.

        Examples
        --------
        >>> import xspectra as xs
        >>> nir = xs.spectra([0.1, 0.2], [1000, 2500], units="nm")
        >>> nir.spec.convert_axis("cm-1").wavenumber.values
        array([10000.,  4000.])
        """
        return self._then(ConvertAxis(units, laser), dim)

    def to_absorbance(self, *, dim: Hashable | None = None) -> Result:
        """Convert reflectance or transmittance to −log10 x; NaN where x ≤ 0.

        Values are fractions, or hundredths if their ``units`` are ``"%"``. The array keeps its
        name, as under every method; ``.rename("absorbance")`` changes it.

        Parameters
        ----------
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The absorbance. A recipe returns a new recipe, with this step added.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([1.0, 0.01, 0.0]).spec.to_absorbance().values
        array([ 0.,  2., nan])
        """
        return self._then(ToAbsorbance(), dim)

    def to_reflectance(self, *, dim: Hashable | None = None) -> Result:
        """Convert absorbance to reflectance, 10^−x.

        Parameters
        ----------
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The reflectance, as a fraction. A recipe returns a new recipe, with this step added.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([0.0, 2.0]).spec.to_reflectance().values
        array([1.  , 0.01])
        """
        return self._then(ToReflectance(), dim)
