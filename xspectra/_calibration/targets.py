"""The property to predict, and the folds that validate it."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._space.per_spectrum import group_numbers, per_spectrum
from .._space.samples import SampleGrid

_LEAST_SPECTRA = 4


class Property(NamedTuple):
    """`values` has an entry for each flat position, NaN where it is not known."""

    name: str | None
    attrs: dict[str, str]
    values: np.ndarray

    @property
    def label(self) -> str:
        return "y" if self.name is None else f"y={self.name!r}"

    def check_enough(self, positions: np.ndarray) -> None:
        if len(positions) < _LEAST_SPECTRA:
            raise ValueError(
                f"{self.label} is known for only {len(positions)} usable spectra of "
                f"{len(self.values)}, too few to calibrate on (at least {_LEAST_SPECTRA}). Add "
                "reference values, or check that .spec.join matched the samples."
            )
        if np.ptp(self.values[positions]) == 0:
            raise ValueError(
                f"{self.label} is constant ({self.values[positions[0]]:g}), so there is nothing "
                "to predict; choose another property, or add samples that differ in it."
            )


def read_property(grid: SampleGrid, y: Any) -> Property:
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    names = isinstance(y, list | tuple) and y and all(_is_coordinate(grid, one) for one in y)
    if names or isinstance(y, pd.DataFrame | xr.Dataset):
        raise ValueError("y must be one property; give one name or column, and a model to each.")
    if isinstance(y, np.ndarray) and y.shape == (grid.size, 1):
        y = y[:, 0]
    values = per_spectrum(grid, "y", y)
    source = grid.array[y] if isinstance(y, str) else y
    name, attrs = getattr(source, "name", None), getattr(source, "attrs", {})
    found = Property(
        None if name is None else str(name),
        {key: attrs[key] for key in ("long_name", "units") if isinstance(attrs.get(key), str)},
        values,
    )
    return found._replace(values=_numbers(found.label, values))


def _is_coordinate(grid: SampleGrid, name: Any) -> bool:
    return isinstance(name, str) and name in grid.array.coords


def _numbers(label: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "fiub":
        known = values[~pd.isna(values)]
        odd = [one for one in known if not isinstance(one, int | float | np.number | np.bool_)]
        if odd or values.dtype.kind != "O":
            words = [one for one in odd if pd.isna(pd.to_numeric(str(one), errors="coerce"))]
            example = str([*words, *odd, *values][0])
            raise TypeError(
                f"{label} must be numbers, but holds text or other values, such as {example!r}. "
                "Convert it with pandas.to_numeric(..., errors='coerce'); for classes, fit a "
                "scikit-learn classifier and pass it to .spec.predict."
            )
        values = np.where(pd.isna(values), np.nan, values)
    values = values.astype(np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def assign_folds(count: int, cv: int | str, groups: np.ndarray | None) -> np.ndarray:
    """The i-th spectrum or group, in order of appearance, is in fold i mod `cv`."""
    numbers = np.arange(count) if groups is None else pd.factorize(group_numbers(groups))[0]
    if groups is None and isinstance(cv, int) and cv > count:
        raise ValueError(
            f"cv={cv} needs at least {cv} spectra, but y is known for only {count} usable ones. "
            "Add samples, or pass fewer folds or cv='loo'."
        )
    folds = (numbers % cv if isinstance(cv, int) else numbers).astype(np.int32)
    if (left := count - np.bincount(folds).max()) < 2:
        raise ValueError(
            f"Leaving out the largest fold leaves {left} of the {count} spectra to fit on; "
            "group must split them into more groups, such as specimens or sites."
        )
    return folds


def sample_labels(grid: SampleGrid, positions: np.ndarray) -> dict[Hashable, xr.Variable]:
    """The coordinates of those spectra, along ``sample`` and in memory."""
    one_band = SampleGrid(grid.array.isel({grid.located.dim: slice(1)}), grid.located)
    coords = one_band.spectra_at(positions).coords.variables
    return {
        name: coord.to_base_variable().compute()
        for name, coord in coords.items()
        if coord.dims == ("sample",)
    }
