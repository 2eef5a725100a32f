"""The ways in which a Gaussian process measures the distance between two spectra."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

_MOST_COMPONENTS = 30
# A band or component whose sd is under this share of the largest holds only rounding.
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Metric:
    """A linear map of spectra to points, between which the distance is Euclidean.

    Attributes
    ----------
    name : str
        What the summary calls it.
    start, stop : int
        The range of bands that is used.
    removes_level : bool
        Whether each spectrum's mean over those bands is subtracted first.
    mean, scale : ndarray
        Each band is centred, and multiplied by its scale.
    basis, factors : ndarray
        The scores on these orthonormal rows are then multiplied by these factors.
    """

    name: str
    start: int
    stop: int
    removes_level: bool
    mean: np.ndarray
    scale: np.ndarray
    basis: np.ndarray
    factors: np.ndarray

    def points(self, rows: np.ndarray) -> np.ndarray:
        """Map spectra to their points."""
        points = _bands_of(rows, self.start, self.stop, self.removes_level) - self.mean
        if len(self.basis):
            points += (points @ self.basis.T * (self.factors - 1)) @ self.basis
        else:
            points *= self.scale
        return points

    def to_dataset(self) -> xr.Dataset:
        variables = {
            "mean": ("used_band", self.mean),
            "scale": ("used_band", self.scale),
            "basis": (("component", "used_band"), self.basis),
            "factors": ("component", self.factors),
        }
        attrs = {"metric": self.name, "start": self.start, "stop": self.stop}
        return xr.Dataset(variables, attrs=attrs | {"removes_level": int(self.removes_level)})

    @classmethod
    def from_dataset(cls, saved: xr.Dataset) -> Self:
        attrs = saved.attrs
        bands = int(attrs["start"]), int(attrs["stop"]), bool(attrs["removes_level"])
        arrays = (saved[name].values for name in ("mean", "scale", "basis", "factors"))
        return cls(str(attrs["metric"]), *bands, *arrays)


def _bands_of(rows: np.ndarray, start: int, stop: int, removes_level: bool) -> np.ndarray:
    window = rows[:, start:stop]
    return window - window.mean(axis=1, keepdims=True) if removes_level else window


def autoscaled(rows: np.ndarray, window: tuple[int, int, str] | None = None) -> Metric:
    """Give every band the same variance. A `window` of bands also loses its mean level."""
    start, stop, name = window or (0, rows.shape[1], "autoscaled")
    values = _bands_of(rows, start, stop, window is not None)
    sd = values.std(axis=0, ddof=1)
    varies = sd > 1e-6 * _ROUNDING * np.abs(rows[:, start:stop]).max(axis=0)
    scale = np.divide(1, sd, out=np.zeros_like(sd), where=varies)
    nothing = np.empty((0, stop - start)), np.empty(0)
    return Metric(name, start, stop, window is not None, values.mean(axis=0), scale, *nothing)


def damped_components(rows: np.ndarray) -> Metric:
    """Shrink the first k principal components, so that the weaker ones count for more.

    With eigenvalues e, the score of component j is multiplied by (eₖ₊₁ / eⱼ)^¼.
    """
    count, width = rows.shape
    mean = rows.mean(axis=0)
    centred = rows - mean

    # Decompose XXᵀ or XᵀX, whichever is smaller.
    eigenvalues, vectors = np.linalg.eigh(
        centred @ centred.T if count < width else centred.T @ centred
    )
    eigenvalues, vectors = eigenvalues[::-1], vectors[:, ::-1]
    rank = int(np.count_nonzero(eigenvalues > _ROUNDING**2 * eigenvalues[0]))
    k = max(0, min(_MOST_COMPONENTS, count // 3, rank - 1))
    basis = vectors[:, :k].T
    if count < width:
        basis = basis @ centred / np.sqrt(eigenvalues[:k, None])

    factors = (eigenvalues[k] / eigenvalues[:k]) ** 0.25
    basis = np.ascontiguousarray(basis)
    return Metric("damped components", 0, width, False, mean, np.ones(width), basis, factors)
