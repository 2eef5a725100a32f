"""Bringing each spectrum to a common size."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels import norms
from .._model.axis import Axis
from .step import Methods, Plan, Result, Step, step


@step
class Normalize(Step):
    name = "normalize"
    _caption = "normalised"
    _uses_whole_spectrum = True
    _removes_scale = True
    kind: str

    def _checked(self) -> dict[str, Any]:
        return {"kind": check.choice("kind", self.kind, "vector", "area", "peak", "minmax")}

    @property
    def _keeps_absorptions(self) -> bool:
        return self.kind != "minmax"

    def _plan(self, axis: Axis) -> Plan:
        calls: dict[str, tuple[Any, ...]] = {
            "vector": (norms.by_length,),
            "area": (norms.by_area, axis.values),
            "peak": (norms.by_extremes, False),
            "minmax": (norms.by_extremes, True),
        }
        return Plan((Stage(len(axis), calls[self.kind]),))


class NormalizeMethods(Methods[Result]):
    def normalize(self, kind: str = "vector", *, dim: Hashable | None = None) -> Result:
        """Divide each spectrum by its size, measured over its finite bands.

        Parameters
        ----------
        kind : {"vector", "area", "peak", "minmax"}
            Divide by the Euclidean length, by the trapezoid integral of the magnitude along the
            axis (across gaps too), or by the maximum; or map the range onto 0 to 1. A spectrum
            of zeros stays one, as a flat one becomes under "minmax". Otherwise, without a
            positive divisor, the result is NaN.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The normalised spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Rinnan, van den Berg and Engelsen (2009). Review of the most common pre-processing
        techniques for near-infrared spectra. Trends in Analytical Chemistry 28, 1201–1222.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([3.0, 0.0, 4.0]).spec.normalize().values
        array([0.6, 0. , 0.8])
        """
        return self._then(Normalize(kind), dim)
