"""Correcting the steps where one detector hands over to the next."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels.splice import splice
from .._model.axis import Axis, in_units
from .._model.matching import RELATIVE_TOLERANCE
from .arguments import floats
from .stages import ascending
from .step import RANGE_ATTRS, Methods, Plan, Result, Spectra, Step, step

_USUAL_JOINS_NM = (1000.0, 1830.0)
_RECORDED_JOINS = ("splice1", "splice2")


def _recorded_joins(spectra: Spectra) -> list[float]:
    """The joins, in nm, that the ASD reader left as coordinates."""
    joins = []
    for name in _RECORDED_JOINS:
        coordinate = spectra.coordinate(name)
        values = np.unique([] if coordinate is None else coordinate.values)
        if len(values) > 1:
            raise ValueError(
                f"The spectra record different joins ({name} is {values.tolist()} nm). Correct "
                f"each instrument's on their own (.groupby({name!r}).map), or pass splice=."
            )
        joins += values[np.isfinite(values)].tolist()
    return joins


@step
class SpliceCorrection(Step):
    name = "splice_correction"
    splice: tuple[float, ...] | None
    bands: int

    def _checked(self) -> dict[str, Any]:
        joins = None if self.splice is None else floats("splice", self.splice, finite=True)
        return {
            "splice": None if joins is None else tuple(joins.tolist()),
            "bands": check.integer("bands", self.bands, 2),
        }

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return RANGE_ATTRS

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        if self.splice is not None:
            return {}
        axis = spectra.axis
        joins = in_units(
            Axis(np.array(_recorded_joins(spectra) or _USUAL_JOINS_NM), "nm"), axis.units
        )
        # Cropping may have removed a detector. With none left, the plan says what is wrong.
        inside = (joins >= axis.values.min()) & (joins < axis.values.max())
        return {"splice": joins[inside] if inside.any() else joins}

    def _plan(self, axis: Axis) -> Plan:
        sign = -1.0 if axis.units == "cm-1" else 1.0  # detectors count in wavelength order
        positions, sorting, unsorting = ascending(sign * axis.values)
        joins = np.sort(sign * np.array(self.splice))
        ends = np.searchsorted(positions, joins + RELATIVE_TOLERANCE * np.abs(joins), side="right")
        bounds = np.array([0, *ends, len(axis)])
        sizes = np.diff(bounds)
        if not sizes.all():
            raise ValueError(
                f"splice={self.splice} leaves a detector without bands in the spectra ({axis}). "
                "Give the last band of each detector but the last, in the axis' unit."
            )
        shortest = sizes[1 : max(2, len(sizes) - 1)].min()
        if shortest < self.bands:
            raise ValueError(f"bands={self.bands} exceeds a detector's {shortest} bands; lower it.")
        stage = Stage(len(axis), (splice, positions, bounds, self.bands))
        return Plan((*sorting, stage, *unsorting))


class SpliceMethods(Methods[Result]):
    def splice_correction(
        self, splice: Any = None, *, bands: int = 10, dim: Hashable | None = None
    ) -> Result:
        """Shift each detector's segment to meet its neighbour; the second stays as it is.

        A segment is NaN if all `bands` bands on either side of its join are missing.

        Parameters
        ----------
        splice : float or sequence of float, optional
            The last band of each detector but the last, in the axis' unit. By default the joins
            that the ASD reader recorded, else 1000 and 1830 nm, as far as they are in range.
        bands : int
            The number of bands next to a join to which a straight line is fitted.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        References
        ----------
        Stevens and Ramirez-Lopez. An introduction to the prospectr package. R package vignette.

        Examples
        --------
        >>> import xspectra as xs
        >>> stepped = xs.spectra([11.0, 12.0, 3.0, 4.0, 5.0], [999, 1000, 1001, 1002, 1003])
        >>> stepped.spec.splice_correction(1000, bands=3).values
        array([1., 2., 3., 4., 5.])
        """
        return self._then(SpliceCorrection(splice, bands), dim)
