"""The score space in which every algorithm measures distance."""

from dataclasses import dataclass
from typing import Any, Literal

from .. import _checks
from .._advice import argument, python_only
from .components import checked_pc, fit_components
from .farthest import distinct_rows
from .points import Points
from .samples import Samples

_FALLBACK_PC = 0.99
# Up to this many scores per spectrum are kept; more are made anew from the chunks in each pass.
_FEW_SCORES = 32


@dataclass(frozen=True)
class Space:
    """How spectra are turned into the points between which distances are measured.

    Attributes
    ----------
    scaling : {"none", "whiten", "standardise"}
        Whitening uses the scores' own covariance. Standardising divides each score by its
        component's sd, which is the same thing unless `center` is False.
    pc : int, float or None
        A number of principal components, a share of the variance, or None for all bands.
    center, scale : bool
        Whether the PCA centres each band, and scales it to unit variance.
    """

    scaling: Literal["none", "whiten", "standardise"]
    pc: float | None
    center: bool
    scale: bool

    @classmethod
    def for_metric(cls, metric: Any, pc: Any, center: Any = True, scale: Any = False) -> "Space":
        """Check the arguments of a method that offers Mahalanobis or Euclidean distance."""
        whiten = _checks.choice("metric", metric, "mahalanobis", "euclidean") == "mahalanobis"
        return cls._checked("whiten" if whiten else "none", pc, center, scale)

    @classmethod
    def standardised(cls, pc: Any, center: Any, scale: Any) -> "Space":
        """Check the arguments of a method that works on standardised scores."""
        return cls._checked("none" if pc is None else "standardise", pc, center, scale)

    @classmethod
    def _checked(cls, scaling: Any, pc: Any, center: Any, scale: Any) -> "Space":
        center, scale = _checks.flag("center", center), _checks.flag("scale", scale)
        space = cls(scaling, None if pc is None else checked_pc(pc), center, scale)
        if scale and space.is_bands:
            _checks.warn(
                "scale=True sets up the PCA, and pc=None has none; pass pc=, or scale the bands "
                "first with .spec.autoscale()."
            )
        return space

    @property
    def is_bands(self) -> bool:
        """Whether the points are simply the spectra."""
        return self.pc is None and self.scaling == "none"

    def points(self, samples: Samples) -> Points:
        """Return the usable spectra as points in this space."""
        bands = samples.points.held_if_small()
        if self.is_bands:
            return bands
        if self.pc is None:
            return _whitened_bands(bands, samples.precision).held_if_small()
        pca = fit_components(
            bands, self.pc, samples.precision, center=self.center, scale=self.scale
        )
        scores = pca.project(bands, pca.count(self.pc), standardise=self.scaling != "none")
        if self.scaling == "whiten" and not self.center:
            scores = fit_components(scores, None, samples.precision).whiten(scores)
        return scores.held("Scores") if scores.width <= _FEW_SCORES else scores.held_if_small()


def _whitened_bands(bands: Points, precision: float) -> Points:
    """Whiten all components, unless the spectra are so few that all would be equally far apart."""
    pca = fit_components(bands, None, precision)
    count = len(bands)
    if 1 < pca.rank < bands.width and count <= bands.capacity:
        count = len(distinct_rows(bands))  # a map projection repeats pixels
    if count - 1 > pca.rank:
        return pca.project(bands, pca.count(None), standardise=True)
    _checks.warn(
        f"With {count} different spectra of {bands.width} bands, Mahalanobis distance cannot tell "
        "near from far; using "
        + argument("pc", _FALLBACK_PC)
        + ". Pass "
        + argument("pc")
        + python_only(" or metric='euclidean'")
        + " to choose."
    )
    return pca.project(bands, pca.count(_FALLBACK_PC), standardise=True)
