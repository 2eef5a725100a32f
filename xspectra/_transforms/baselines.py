"""Smooth curves under, over and through spectra: hulls and penalised fits."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels import hulls, penalised
from .._kernels.elementwise import reciprocal
from .._kernels.reweighted import reweighted_baseline
from .._model.axis import Axis, runs
from .stages import ascending
from .step import Effect, Methods, Plan, Result, Step, step

# Rounding grows with the root of the penalty, and up to here leaves about eight digits.
_LARGEST_PENALTY = 1e15


def _smoothness(lam: Any, order: int) -> float:
    return check.number("lam", lam, above=0, below=_LARGEST_PENALTY / math.comb(2 * order, order))


@step
class Whittaker(Step):
    name = "whittaker"
    _effect = Effect.SMOOTHS
    lam: float
    order: int

    def _checked(self) -> dict[str, Any]:
        order = check.integer("order", self.order, 1)
        if order > 10:
            raise ValueError(f"order must be at most 10, got {order}; 2 is usual.")
        return {"lam": _smoothness(self.lam, order), "order": order}

    def _plan(self, axis: Axis) -> Plan:
        if self.order >= len(axis):
            raise ValueError(f"order={self.order} must be below the {len(axis)} bands; lower it.")
        difference = np.diff(np.eye(self.order + 1), self.order)[:, 0]
        calls = [
            (penalised.whittaker, start, stop - start, self.lam, difference)
            for start, stop in runs(axis)
        ]
        return Plan((Stage(len(axis), *calls),))


@step
class Baseline(Step):
    name = "baseline"
    _uses_whole_spectrum = True
    method: str
    lam: float
    asymmetry: float
    output: str

    def _checked(self) -> dict[str, Any]:
        return {
            "method": check.choice("method", self.method, "hull", "asls", "arpls"),
            "lam": _smoothness(self.lam, 2),
            "asymmetry": check.number("asymmetry", self.asymmetry, above=0, below=1),
            "output": check.choice("output", self.output, "corrected", "baseline"),
        }

    @property
    def _caption(self) -> str:
        return "baseline" if self.output == "baseline" else "baseline removed"

    def _plan(self, axis: Axis) -> Plan:
        positions, sorting, unsorting = ascending(axis.values)
        calls: list[tuple[Any, ...]] = [(hulls.hull, positions, -1.0, None)]
        if self.method != "hull":
            asymmetry = self.asymmetry if self.method == "asls" else None
            calls = [(reweighted_baseline, self.lam, asymmetry)]
        if self.output == "corrected":
            calls.append((hulls.subtract_from, 0.0))
        return Plan((*sorting, Stage(len(axis), *calls), *unsorting))


@step
class ContinuumRemoval(Step):
    name = "continuum_removal"
    _uses_whole_spectrum = True
    kind: str
    interpolation: str
    method: str
    output: str

    def _checked(self) -> dict[str, Any]:
        return {
            "kind": check.choice("kind", self.kind, "reflectance", "absorbance"),
            "interpolation": check.choice("interpolation", self.interpolation, "linear", "spline"),
            "method": check.choice("method", self.method, "division", "subtraction"),
            "output": check.choice("output", self.output, "removed", "continuum"),
        }

    @property
    def _removes_scale(self) -> bool:
        return self.method == "division" and self.output == "removed"

    @property
    def _keeps_absorptions(self) -> bool:
        return self._removes_scale and self.kind == "reflectance"

    @property
    def _caption(self) -> str:
        return "continuum" if self.output == "continuum" else "continuum removed"

    def _plan(self, axis: Axis) -> Plan:
        positions, sorting, unsorting = ascending(axis.values)
        spline, removed = self.interpolation == "spline", self.output == "removed"
        calls: list[tuple[Any, ...]] = [(hulls.hull, positions, 1.0, spline or None)]
        if removed:
            calls.append(
                (hulls.divide_by,) if self.method == "division" else (hulls.subtract_from, 1.0)
            )
        stages = [Stage(len(axis), *calls)]
        if self.kind == "absorbance":
            stages.insert(0, Stage(len(axis), (reciprocal, 0.0)))
            stages.append(Stage(len(axis), (reciprocal, -1.0 if removed else 0.0)))
        return Plan((*sorting, *stages, *unsorting))


class BaselineMethods(Methods[Result]):
    def baseline(
        self,
        method: str = "hull",
        *,
        lam: float = 1e6,
        asymmetry: float = 0.01,
        output: str = "corrected",
        dim: Hashable | None = None,
    ) -> Result:
        """Subtract a baseline from each spectrum.

        Parameters
        ----------
        method : {"hull", "asls", "arpls"}
            The lower convex hull; asymmetric least squares; or asymmetrically reweighted
            penalised least squares, which runs through the middle of the noise.
        lam : float
            Stiffness of the "asls" and "arpls" baselines, per band.
        asymmetry : float
            For "asls", the weight of bands above the baseline.
        output : {"corrected", "baseline"}
            Return the spectra minus the baseline, or the baseline.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The corrected spectra or their baselines. A recipe returns a new recipe, with this step
            added.

        References
        ----------
        Eilers and Boelens (2005). Baseline correction with asymmetric least squares smoothing.
        Leiden University Medical Centre report.

        Baek, Park, Ahn and Choo (2015). Baseline correction using asymmetrically reweighted
        penalized least squares smoothing. Analyst 140, 250–257.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([1.0, 2.0, 7.0, 4.0]).spec.baseline().values
        array([0., 0., 4., 0.])
        """
        return self._then(Baseline(method, lam, asymmetry, output), dim)

    def continuum_removal(
        self,
        kind: str = "reflectance",
        *,
        interpolation: str = "linear",
        method: str = "division",
        output: str = "removed",
        dim: Hashable | None = None,
    ) -> Result:
        """Normalise each spectrum by its upper convex hull, which isolates absorption features.

        Parameters
        ----------
        kind : {"reflectance", "absorbance"}
            For absorbance the hull is that of 1 / x, and the result r is returned as 1 / r − 1.
        interpolation : {"linear", "spline"}
            The curve between the hull's points.
        method : {"division", "subtraction"}
            With the continuum c, return x / c, or 1 + x − c. Division gives 1 where both are 0,
            and otherwise NaN where c is not positive, as in a dark pixel.
        output : {"removed", "continuum"}
            Return the normalised spectra, or the continuum on the input's scale.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The normalised spectra or their continua. A recipe returns a new recipe, with this step
            added.

        References
        ----------
        Clark and Roush (1984). Reflectance spectroscopy: quantitative analysis techniques for
        remote sensing applications. Journal of Geophysical Research 89, 6329–6340.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([0.4, 0.25, 0.6], [2100, 2200, 2300]).spec.continuum_removal().values
        array([1. , 0.5, 1. ])
        """
        return self._then(ContinuumRemoval(kind, interpolation, method, output), dim)

    def whittaker(self, lam: float = 100, order: int = 2, *, dim: Hashable | None = None) -> Result:
        """Whittaker–Eilers smoother, on each run of bands between gaps. No bands are lost.

        Missing bands get weight 0 and stay NaN. At high orders a long stretch of them counts as
        a gap: from about 1,000 bands at order 6, and 63 at order 10. Above order 6, a spectrum
        that lacks nearly all of its bands is not smoothed accurately.

        Parameters
        ----------
        lam : float
            Weight of the roughness penalty; larger is smoother. It must be below 1e14 or so at
            order 2, and 5e9 at order 10.
        order : int
            Order of the differences between bands that are penalised.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The smoothed spectra on the same bands. A recipe returns a new recipe, with this step
            added.

        References
        ----------
        Eilers (2003). A perfect smoother. Analytical Chemistry 75, 3631–3636.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([0.0, 4.0, 0.0]).spec.whittaker(lam=1, order=1).values
        array([1., 2., 1.])
        """
        return self._then(Whittaker(lam, order), dim)
