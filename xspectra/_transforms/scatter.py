"""Scatter corrections: a fit to each spectrum."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels import scatter as kernels
from .._kernels.elementwise import affine
from .._model.axis import Axis
from .._model.matching import on_axis
from .._model.reading import argument_spectra
from .arguments import optional_floats, spectra_arguments
from .step import Methods, Plan, Result, Spectra, Step, step


def _polynomials(axis: Axis, order: int) -> np.ndarray:
    """Legendre polynomials over the axis, one per row; powers of 2,500 nm would lose digits."""
    if order + 1 >= len(np.unique(axis.values)):
        raise ValueError(f"order={order} leaves nothing of {len(axis)} bands; use a lower order.")
    scaled = 2 * (axis.values - axis.values.min()) / np.ptp(axis.values) - 1
    return np.ascontiguousarray(legvander(scaled, order).T)


@step
class Snv(Step):
    name = "snv"
    _uses_whole_spectrum = True
    _removes_scale = True

    def _plan(self, axis: Axis) -> Plan:
        return Plan((Stage(len(axis), (kernels.snv,)),))


@step
class Detrend(Step):
    name = "detrend"
    _uses_whole_spectrum = True
    order: int
    snv: bool

    def _checked(self) -> dict[str, Any]:
        return {"order": check.integer("order", self.order, 0), "snv": check.flag("snv", self.snv)}

    @property
    def _removes_scale(self) -> bool:
        return self.snv

    @property
    def _caption(self) -> str:
        return "SNV, detrended" if self.snv else "detrended"

    def _plan(self, axis: Axis) -> Plan:
        call = kernels.regress, _polynomials(axis, self.order), np.zeros(len(axis))
        # A second SNV changes nothing, so the scaled stage also stands for an SNV before it.
        scaled = Stage(len(axis), (*call, kernels.BY_SD))
        divisor = kernels.BY_SD if self.snv else kernels.BY_ONE
        return Plan((Stage(len(axis), (*call, divisor), with_snv_first=scaled),))


@step
class Msc(Step):
    name = "msc"
    _uses_whole_spectrum = True
    _removes_scale = True  # the result is on the scale of the reference
    reference: np.ndarray | None
    _reference_axis: Axis | None = None

    def _checked(self) -> dict[str, Any]:
        if self.reference is not None and np.ndim(self.reference) > 1:
            raise ValueError(
                f"reference must be one spectrum, got shape {np.shape(self.reference)}; "
                "for a library, pass its mean: library.mean('sample')."
            )
        return {"reference": optional_floats("reference", self.reference)}

    @property
    def _learns_statistic(self) -> bool:
        return self.reference is None or "reference" in self._learned

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        return {"reference": spectra.moments().mean} if self.reference is None else {}

    def _matched(self, axis: Axis) -> dict[str, Any]:
        if self.reference is None or self._reference_axis is None:
            return {}
        reference = on_axis("reference", self.reference, self._reference_axis, axis)
        return {"reference": reference, "_reference_axis": None}

    def _usable_reference(self, axis: Axis) -> np.ndarray:
        assert self.reference is not None
        reference = on_axis("reference", self.reference, None, axis)
        if len(np.unique(reference[np.isfinite(reference)])) < 2:
            raise ValueError(
                "The reference (by default the mean spectrum) is flat or missing, so no slope "
                "can be fitted against it; pass another as reference=."
            )
        return reference

    def _plan(self, axis: Axis) -> Plan:
        reference = self._usable_reference(axis)
        level = float(np.nanmean(reference))
        return Plan((Stage(len(axis), (kernels.msc, reference - level, level)),))


@step
class Emsc(Msc):
    name = "emsc"
    order: int = 2
    interferents: np.ndarray | None = None
    _interferent_axis: Axis | None = None

    def _checked(self) -> dict[str, Any]:
        return super()._checked() | {
            "order": check.integer("order", self.order, 0),
            "interferents": optional_floats("interferents", self.interferents, 2),
        }

    def _matched(self, axis: Axis) -> dict[str, Any]:
        matched = super()._matched(axis)
        if self.interferents is not None and self._interferent_axis is not None:
            interferents = on_axis("interferents", self.interferents, self._interferent_axis, axis)
            matched |= {"interferents": interferents, "_interferent_axis": None}
        return matched

    def _plan(self, axis: Axis) -> Plan:
        reference = self._usable_reference(axis)
        terms = [_polynomials(axis, self.order)]
        if self.interferents is not None:
            terms.append(on_axis("interferents", self.interferents, None, axis))
        basis = np.vstack([*terms, reference])
        known = np.isfinite(basis).all(axis=0)
        others = basis[:-1, known].T
        leftover = reference[known] - others @ np.linalg.lstsq(others, reference[known])[0]
        if np.linalg.norm(leftover) <= 1e-9 * np.linalg.norm(reference[known]):
            raise ValueError(
                f"The reference is a sum of the interferents and a polynomial of order="
                f"{self.order}, so its coefficient is undefined; lower the order or drop one."
            )
        # x − nuisance terms = m × reference + residual, so the result is reference + residual / m.
        fit = Stage(
            len(axis), (kernels.regress, basis, reference.copy(), kernels.BY_LAST_COEFFICIENT)
        )
        if known.all():
            return Plan((fit,))
        hide_unknown = (affine, np.zeros(len(axis)), np.where(known, 1.0, np.nan))
        return Plan((Stage(len(axis), hide_unknown), fit))


class ScatterMethods(Methods[Result]):
    def snv(self, *, dim: Hashable | None = None) -> Result:
        """Standard normal variate: subtract each spectrum's mean and divide by its sd.

        A flat spectrum gives zeros.

        Parameters
        ----------
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The standardised spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Barnes, Dhanoa and Lister (1989). Standard normal variate transformation and de-trending
        of near-infrared diffuse reflectance spectra. Applied Spectroscopy 43, 772–777.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([2.0, 4.0, 6.0]).spec.snv().values
        array([-1.,  0.,  1.])
        """
        return self._then(Snv(), dim)

    def msc(self, reference: Any = None, *, dim: Hashable | None = None) -> Result:
        """Multiplicative scatter correction: fit x ≈ a + m × reference, return (x − a) / m.

        A flat spectrum has m = 0 and gives NaN.

        Parameters
        ----------
        reference : array_like or DataArray, optional
            One spectrum; a labelled one is matched by wavelength. The default, the mean spectrum,
            is computed at once, also from lazy data. It is kept as ``recipe[-1].reference``.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The corrected spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Geladi, MacDougall and Martens (1985). Linearization and scatter-correction for
        near-infrared reflectance spectra of meat. Applied Spectroscopy 39, 491–500.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([3.0, 5.0, 9.0]).spec.msc([1, 2, 4]).values
        array([1., 2., 4.])
        """
        arguments = spectra_arguments(reference=reference)
        return self._then(Msc(*argument_spectra(reference), _arguments=arguments), dim)

    def emsc(
        self,
        order: int = 2,
        *,
        reference: Any = None,
        interferents: Any = None,
        dim: Hashable | None = None,
    ) -> Result:
        """Extended MSC: also fit a polynomial and interferents, and subtract them.

        Parameters
        ----------
        order : int
            Degree of the polynomial in wavelength; 0 is plain MSC.
        reference : array_like or DataArray, optional
            As for `msc`.
        interferents : array_like or DataArray, optional
            Spectra whose contribution is removed, such as that of water; one per row.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The corrected spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Martens and Stark (1991). Extended multiplicative signal correction and spectral
        interference subtraction. Journal of Pharmaceutical and Biomedical Analysis 9, 625–635.

        Examples
        --------
        >>> import xspectra as xs
        >>> tilted = xs.spectra([2.0, 7.0, 6.0, 5.0])  # twice the reference, plus 0, 1, 2, 3
        >>> tilted.spec.emsc(1, reference=[1, 3, 2, 1]).values
        array([1., 3., 2., 1.])
        """
        terms = *argument_spectra(reference), order, *argument_spectra(interferents)
        arguments = spectra_arguments(reference=reference, interferents=interferents)
        return self._then(Emsc(*terms, _arguments=arguments), dim)

    def detrend(self, order: int = 2, *, snv: bool = True, dim: Hashable | None = None) -> Result:
        """SNV, then the residual from a polynomial in wavelength.

        Parameters
        ----------
        order : int
            Degree of the polynomial.
        snv : bool
            False subtracts the polynomial from the spectra as they are.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The detrended spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Barnes, Dhanoa and Lister (1989). Standard normal variate transformation and de-trending
        of near-infrared diffuse reflectance spectra. Applied Spectroscopy 43, 772–777.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([1.0, 5.0, 3.0]).spec.detrend(1, snv=False).values
        array([-1.,  2., -1.])
        """
        return self._then(Detrend(order, snv), dim)
