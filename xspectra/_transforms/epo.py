"""Removing the effect of moisture, temperature or another external parameter."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels.elementwise import affine
from .._kernels.scatter import project_out
from .._model.axis import Axis
from .._model.matching import match_bands, on_axis, warn_of_small_overlap
from .arguments import floats, spectra_arguments
from .standards import paired_standards
from .step import Methods, Plan, Result, Step, step

# A component this much weaker than the spectra themselves is rounding.
_ROUNDING = 1e-12


@step
class Epo(Step):
    """Projects the rows of `basis` out of each spectrum. A band that is NaN there becomes NaN."""

    name = "epo"
    _uses_whole_spectrum = True
    components: int
    basis: np.ndarray
    _basis_axis: Axis | None = None

    def _checked(self) -> dict[str, Any]:
        return {
            "components": check.integer("components", self.components, 1),
            "basis": floats("basis", self.basis, 2),
        }

    def _matched(self, axis: Axis) -> dict[str, Any]:
        if self._basis_axis is None:
            return {}
        basis = on_axis("perturbed", self.basis, self._basis_axis, axis)
        return {"basis": basis, "_basis_axis": None}

    def _plan(self, axis: Axis) -> Plan:
        basis = on_axis("perturbed", self.basis, None, axis)
        is_known = np.isfinite(basis).all(axis=0)
        projection = Stage(len(axis), (project_out, np.nan_to_num(basis)))
        if is_known.all():
            return Plan((projection,))
        hide_unknown = (affine, np.zeros(len(axis)), np.where(is_known, 1.0, np.nan))
        return Plan((Stage(len(axis), hide_unknown), projection))


def _fitted(perturbed: Any, clean: Any, components: Any) -> Epo:
    count = check.integer("components", components, 1)
    arguments = spectra_arguments(perturbed=perturbed, clean=clean)
    changed, plain = paired_standards(perturbed, clean, ("perturbed", "clean"), repeats=True)
    axis = changed.axis or plain.axis
    if changed.axis is None or plain.axis is None:
        unchanged = on_axis("clean", plain.values, None, Axis(np.arange(changed.width)))
    else:  # a band that only one of the two has is unknown
        bands = match_bands(changed.axis, plain.axis)
        unchanged = np.where(bands >= 0, plain.values[:, bands], np.nan)
        warn_of_small_overlap("perturbed", changed.axis, "clean", plain.axis)
    differences = changed.values - unchanged

    # The leading right singular vectors of the uncentred differences span the effect.
    is_known = np.isfinite(differences).all(axis=0)
    if not is_known.any():
        raise ValueError(
            f"perturbed ({changed.axis}) and clean ({plain.axis}) have no band in common; resample "
            "one to the bands of the other."
        )
    _, sizes, directions = np.linalg.svd(differences[:, is_known], full_matrices=False)
    rank = np.count_nonzero(sizes > _ROUNDING * np.linalg.norm(changed.values[:, is_known]))
    most = min(rank, np.count_nonzero(is_known) - 1)
    if count > most:
        raise ValueError(
            f"components={count} is more than the {most} that the differences between perturbed "
            "and clean allow; lower it, and check that the two are not the same spectra."
        )
    basis = np.full((count, changed.width), np.nan)
    basis[:, is_known] = directions[:count]
    return Epo(count, basis, axis, _arguments=arguments)


class EpoMethods(Methods[Result]):
    def epo(
        self, perturbed: Any, clean: Any, *, components: int = 2, dim: Hashable | None = None
    ) -> Result:
        """External parameter orthogonalisation: remove what moisture or temperature does.

        With V the leading right singular vectors of the differences between the two sets, a
        spectrum x becomes x − xVVᵀ. A model of dry samples that went through this step can then
        predict moist ones.

        Parameters
        ----------
        perturbed, clean : DataArray or array_like
            The same samples with and without the effect, after the same steps as the spectra.
            They are paired by label if both have labels, and `perturbed` may hold each sample
            several times, such as at several levels of moisture.
        components : int
            How many directions to remove. Too many remove the property's signal too.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The corrected spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Roger, Chauchard and Bellon-Maurel (2003). EPO-PLS external parameter orthogonalisation of
        PLS: application to temperature-independent measurement of sugar content of intact fruits.
        Chemometrics and Intelligent Laboratory Systems 66, 191–204.

        Examples
        --------
        >>> import xspectra as xs
        >>> dry = xs.spectra([[1.0, 2.0, 3.0], [2.0, 1.0, 4.0]], [1400, 1900, 2200])
        >>> moist = dry + [0.0, 0.5, 0.0]
        >>> moist.spec.epo(moist, dry, components=1).values
        array([[1., 0., 3.],
               [2., 0., 4.]])
        """
        return self._then(_fitted(perturbed, clean, components), dim)
