"""Centring and scaling by statistics over all spectra."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels.elementwise import affine
from .._model.axis import Axis
from .._model.matching import on_axis
from .arguments import optional_floats
from .step import Methods, Plan, Result, Spectra, Step, step


def _shift_and_divide(axis: Axis, shift: Any, divisor: Any) -> Plan:
    """Plan (x − shift) / divisor. A divisor of 0, which a constant band has, gives zeros."""
    shift, divisor = (
        on_axis("The fitted step", value, None, axis)
        if np.ndim(value)
        else np.full(len(axis), value)
        for value in (shift, divisor)
    )
    scale = np.divide(1.0, divisor, out=np.zeros(len(axis)), where=divisor != 0)
    return Plan((Stage(len(axis), (affine, shift.copy(), scale)),))


@step
class Center(Step):
    name = "center"
    _caption = "centred"
    _learns_statistic = True
    mean: np.ndarray | None = None

    def _checked(self) -> dict[str, Any]:
        return {"mean": optional_floats("mean", self.mean)}

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        return {"mean": spectra.moments().mean} if self.mean is None else {}

    def _plan(self, axis: Axis) -> Plan:
        return _shift_and_divide(axis, self.mean, 1.0)


@step
class Autoscale(Step):
    name = "autoscale"
    _caption = "autoscaled"
    _learns_statistic = True
    mean: np.ndarray | None = None
    sd: np.ndarray | None = None

    def _checked(self) -> dict[str, Any]:
        return {"mean": optional_floats("mean", self.mean), "sd": optional_floats("sd", self.sd)}

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        if self.mean is not None and self.sd is not None:
            return {}
        moments = spectra.moments()
        return {"mean": moments.mean, "sd": moments.sd}

    def _plan(self, axis: Axis) -> Plan:
        return _shift_and_divide(axis, self.mean, self.sd)


@step
class BlockScale(Step):
    name = "block_scale"
    _caption = "block scaled"
    _learns_statistic = True
    kind: str
    variance: float
    factor: np.ndarray | None = None

    def _checked(self) -> dict[str, Any]:
        return {
            "kind": check.choice("kind", self.kind, "hard", "soft"),
            "variance": check.number("variance", self.variance, above=0),
            "factor": optional_floats("factor", self.factor),
        }

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        if self.factor is not None:
            return {}
        moments = spectra.moments()
        bands = np.count_nonzero(moments.counts)  # a masked band adds no variance to the block
        weight = np.sqrt(bands / self.variance) if self.kind == "hard" else bands**0.25
        return {"factor": moments.sd * weight}

    def _plan(self, axis: Axis) -> Plan:
        return _shift_and_divide(axis, 0.0, self.factor)


@step
class BlockNorm(Step):
    name = "block_norm"
    _caption = "block normalised"
    _learns_statistic = True
    target: float
    factor: float | None = None

    def _checked(self) -> dict[str, Any]:
        return {
            "target": check.number("target", self.target, above=0),
            "factor": None if self.factor is None else check.number("factor", self.factor),
        }

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        if self.factor is not None:
            return {}
        counts, mean, squares = spectra.moments()
        return {"factor": np.sqrt(np.nansum(squares + counts * mean**2) / self.target)}

    def _plan(self, axis: Axis) -> Plan:
        return _shift_and_divide(axis, 0.0, self.factor)


class ScalingMethods(Methods[Result]):
    def center(self, *, dim: Hashable | None = None) -> Result:
        """Subtract from each band its mean over all spectra, kept as the step's ``mean``.

        Parameters
        ----------
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The centred spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Bro and Smilde (2003). Centering and scaling in component analysis. Journal of
        Chemometrics 17, 16–33.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([[1.0, 10.0], [3.0, 20.0]]).spec.center().values
        array([[-1., -5.],
               [ 1.,  5.]])
        """
        return self._then(Center(), dim)

    def autoscale(self, *, dim: Hashable | None = None) -> Result:
        """Centre each band and divide by its sd, kept as the step's ``mean`` and ``sd``.

        A constant band gives zeros.

        Parameters
        ----------
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The centred and scaled spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Bro and Smilde (2003). Centering and scaling in component analysis. Journal of
        Chemometrics 17, 16–33.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([[1.0, 7.0], [3.0, 7.0], [5.0, 7.0]]).spec.autoscale().values
        array([[-1.,  0.],
               [ 0.,  0.],
               [ 1.,  0.]])
        """
        return self._then(Autoscale(), dim)

    def block_scale(
        self, kind: str = "hard", *, variance: float = 1, dim: Hashable | None = None
    ) -> Result:
        """Scale the bands as one block, so that it does not outweigh other predictors.

        Nothing is centred. The step's ``factor`` holds the divisors; a constant band gives zeros.

        Parameters
        ----------
        kind : {"hard", "soft"}
            With p bands, divide each by its sd × √(p / variance), or by its sd × p^¼.
        variance : float
            The total variance after hard scaling.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The scaled spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Eriksson, Johansson, Kettaneh, Trygg, Wikström and Wold (2006). Multi- and Megavariate
        Data Analysis. Umetrics.

        Examples
        --------
        >>> import xspectra as xs
        >>> scaled = xs.spectra([[1.0, 10.0], [3.0, 20.0], [4.0, 50.0]]).spec.block_scale()
        >>> round(float(scaled.var("sample", ddof=1).sum()), 6)
        1.0
        """
        return self._then(BlockScale(kind, variance), dim)

    def block_norm(self, target: float = 1, *, dim: Hashable | None = None) -> Result:
        """Divide all values by one number, the step's ``factor``, to set their sum of squares.

        Parameters
        ----------
        target : float
            The sum of squares afterwards.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The scaled spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Eriksson, Johansson, Kettaneh, Trygg, Wikström and Wold (2006). Multi- and Megavariate
        Data Analysis. Umetrics.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([[3.0, 0.0], [0.0, 4.0]]).spec.block_norm().spec.recipe[-1].factor
        5.0
        """
        return self._then(BlockNorm(target), dim)
