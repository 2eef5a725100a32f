"""What a model is to predict: the interface that properties and classes share, and properties."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import Advice, argument, named
from .._space.grid import SampleGrid
from .._space.per_spectrum import per_spectrum

TRANSFORMS = ("sqrt", "log")

_FEWEST_SPECTRA = 4


@dataclass(frozen=True)
class Target(ABC):
    """The known values of some of the spectra.

    Attributes
    ----------
    name : str or None
        The name that the values came with.
    positions : ndarray
        The flat positions of the spectra that have a value, in ascending order.
    values : ndarray
        The value of each of those: a number, or the code of a class.
    total : int
        How many spectra there were in all.
    """

    name: str | None
    positions: np.ndarray
    values: np.ndarray
    total: int

    def subset(self, rows: np.ndarray) -> Self:
        """Keep the values at some rows, given as positions or as a mask."""
        return replace(self, positions=self.positions[rows], values=self.values[rows])

    @property
    @abstractmethod
    def label(self) -> str:
        """What messages call the values."""

    @property
    def strata(self) -> np.ndarray | None:
        """Codes that each fold should have in the same proportions, if there are any."""
        return None

    @abstractmethod
    def matrix(self) -> np.ndarray:
        """Return what the model is fitted to, with a row for each spectrum."""

    @abstractmethod
    def loss(self, outputs: np.ndarray) -> float:
        """Return the error of a model's outputs for these spectra."""

    @abstractmethod
    def check_enough(self) -> None:
        """Raise a ValueError unless there is something to learn."""


@dataclass(frozen=True)
class Property(Target):
    """A measured property.

    Attributes
    ----------
    attrs : dict
        Its ``long_name`` and ``units``, where they are known.
    transform : str or None
        The function of it that the model is fitted to.
    is_derived : bool
        Whether it only shares the name of a coordinate, as ``np.log(x.Nt)`` does.
    """

    attrs: dict[str, str]
    transform: str | None = None
    is_derived: bool = False

    @property
    def label(self) -> str:
        return named("y") if self.name is None else argument("y", self.name)

    def matrix(self) -> np.ndarray:
        if self.transform is None:
            return self.values[:, None]
        return (np.sqrt(self.values) if self.transform == "sqrt" else np.log(self.values))[:, None]

    def loss(self, outputs: np.ndarray) -> float:
        """Return the RMSE on the property's own scale."""
        with np.errstate(over="ignore"):
            errors = on_own_scale(outputs[:, 0], self.transform) - self.values
            return float(np.sqrt(errors @ errors / len(errors)))

    def check_enough(self) -> None:
        if len(self.values) < _FEWEST_SPECTRA:
            raise ValueError(
                self.label + f" is known for only {len(self.values)} usable spectra of "
                f"{self.total}, too few to calibrate on (at least {_FEWEST_SPECTRA}). Add "
                "reference values, or check that "
                + Advice(".spec.join", "--join")
                + " matched the samples."
            )
        if np.ptp(self.values) == 0:
            raise ValueError(
                self.label + f" is constant ({self.values[0]:g}), so there is nothing to "
                "predict; choose another property, or add samples that differ in it."
            )
        self._check_transform()

    def _check_transform(self) -> None:
        lowest = self.values.min()
        is_defined = lowest >= 0 if self.transform == "sqrt" else lowest > 0
        if self.transform is None or is_defined:
            return
        advice: str
        if lowest == 0:
            count = np.count_nonzero(self.values == 0)
            found, advice = f"{count} zeros", "Use " + argument("transform", "sqrt")
        else:
            count = np.count_nonzero(self.values < 0)
            found, advice = f"{count} negative values, down to {lowest:g}", "Leave it out"
        raise ValueError(
            argument("transform", self.transform)
            + " cannot be applied to "
            + self.label
            + f", which holds {found}. "
            + advice
            + ", or make those values missing if they stand for no measurement."
        )


def on_own_scale(outputs: Any, transform: str | None) -> Any:
    """Undo the transform of y in a model's outputs, which may be lazy."""
    if transform == "sqrt":
        return np.maximum(outputs, 0) ** 2
    if transform == "log":
        # A spectrum far outside the library must not overflow.
        return np.exp(np.minimum(outputs, float(np.log(np.finfo(outputs.dtype).max)) - 8))
    return outputs


def several_properties(grid: SampleGrid, y: Any) -> list[Any] | None:
    """Split `y` into its properties if it is a list of names or a table; else return None."""
    if isinstance(y, pd.DataFrame) and y.shape[1] > 1:
        columns: list[Any] = [column for _, column in y.items()]
        names = [str(name) for name in y.columns]
    elif isinstance(y, xr.Dataset):
        columns, names = list(y.data_vars.values()), [str(name) for name in y.data_vars]
    elif isinstance(y, list | tuple) and y and all(isinstance(one, str) for one in y):
        # Numbers that were read as text are values, however wrong, and no names.
        if len(y) == grid.size and not any(one in grid.array.coords for one in y):
            return None
        columns = names = list(y)
    else:
        return None
    if not names or len(set(names)) < len(names):
        raise ValueError(
            named("y") + f" names {names}, but each model is of one property; name each once."
        )
    return columns


def read_property(grid: SampleGrid, y: Any, transform: str | None = None) -> Property:
    """Pair one property with the spectra, and keep the values that are known."""
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if isinstance(y, np.ndarray) and y.shape == (grid.size, 1):
        y = y[:, 0]
    given = per_spectrum(grid, "y", y)
    source = grid.array[y] if isinstance(y, str) else y
    name, attrs = getattr(source, "name", None), getattr(source, "attrs", {})
    name = None if name is None else str(name)
    values = _numbers(named("y") if name is None else argument("y", name), given)
    known = np.flatnonzero(~np.isnan(values))
    return Property(
        name,
        known,
        values[known],
        grid.size,
        {key: attrs[key] for key in ("long_name", "units") if isinstance(attrs.get(key), str)},
        transform,
        is_derived=not isinstance(y, str) and _differs_from_namesake(grid, y, name, values),
    )


def _differs_from_namesake(grid: SampleGrid, y: Any, name: str | None, values: np.ndarray) -> bool:
    """Return whether y has the name of a coordinate, but other values."""
    if isinstance(y, xr.DataArray) and name in y.coords:
        ours, theirs = y.values, y.coords[name].values
    elif name is not None and name in grid.coords(*grid.dims):
        ours, theirs = values, per_spectrum(grid, "y", name)
    else:
        return False
    if ours.shape != theirs.shape or not {ours.dtype.kind, theirs.dtype.kind} <= set("fiub"):
        return False
    both = np.isfinite(ours) & np.isfinite(theirs)
    # A few corrected values still make the same property. Zeros are the same under most functions.
    is_same = np.isclose(ours[both], theirs[both], rtol=1e-5, atol=0)
    return bool(2 * np.count_nonzero(~is_same) > np.count_nonzero(theirs[both]))


def _numbers(label: str, values: np.ndarray) -> np.ndarray:
    """Return the values as float64, with NaN for those that are missing or infinite."""
    if values.dtype.kind not in "fiub":
        known = values[~pd.isna(values)]
        odd = [one for one in known if not isinstance(one, int | float | np.number | np.bool_)]
        if odd or values.dtype.kind != "O":
            words = [one for one in odd if pd.isna(pd.to_numeric(str(one), errors="coerce"))]
            example = str([*words, *odd, *values][0])
            raise TypeError(
                label
                + f" must be numbers, but holds text or other values, such as {example!r}. "
                + Advice(
                    "Convert it with pandas.to_numeric(..., errors='coerce'); for classes, use "
                    ".spec.classify.",
                    "Leave the cells that hold no number empty; for classes, use "
                    "'xspectra classify'.",
                )
            )
        values = np.where(pd.isna(values), np.nan, values)
    values = values.astype(np.float64)
    return np.where(np.isfinite(values), values, np.nan)
