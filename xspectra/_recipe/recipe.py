"""The public `Recipe`, a sequence of preprocessing steps that can be fitted, applied and saved."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar, overload

import xarray as xr

from .._html import html_table
from .._model.units import axis_attrs, axis_name, convertible
from .._transforms import TransformMethods
from .._transforms.step import Step, one_line
from . import serialise
from .needs import measured_axes, warn_of_bridged_gaps
from .run import Run, run_on_dataset

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class Recipe(TransformMethods["Recipe"], Sequence[Step]):
    """An immutable sequence of preprocessing steps, to fit once and apply anywhere.

    It has the transforms of ``.spec``, each of which returns a longer recipe. A step has a
    ``name`` and, as fields, its settings and what it learned, such as MSC's ``reference``.

    Parameters
    ----------
    steps : iterable, optional
        Steps taken from other recipes.

    Examples
    --------
    >>> import xspectra as xs
    >>> calibration = xs.spectra([[1.0, 2.0, 6.0, 4.0], [3.0, 4.0, 8.0, 6.0]])
    >>> fitted = xs.Recipe().movav(3).center().fit(calibration)
    >>> fitted[-1].mean
    array([4., 5.])
    >>> fitted.apply(xs.spectra([6.0, 6.0, 6.0, 6.0])).values
    array([2., 1.])
    """

    __module__ = "xspectra"

    def __init__(self, steps: Iterable[Step] = ()) -> None:
        self._steps = tuple(steps)
        for step in self._steps:
            if not isinstance(step, Step):
                raise TypeError(
                    f"steps must come from other recipes, got {step!r}; "
                    "build one by chaining, as in xs.Recipe().savgol(11).snv()."
                )

    def _then(self, step: Step, dim: Hashable | None) -> Recipe:
        if dim is not None:
            raise ValueError(
                f"The steps of a recipe take no dim, since it has no spectra yet; pass dim={dim!r} "
                "to fit or apply."
            )
        return Recipe((*self._steps, step))

    @property
    def axis(self) -> xr.DataArray | None:
        """The bands that the recipe starts from, or None if it is empty or not fitted.

        ``new.spec.resample(recipe)`` puts other spectra on them.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([0.2, 0.3, 0.5], [1100, 1102, 1104], units="nm")
        >>> soil.spec.diff().spec.recipe.axis.values
        array([1100., 1102., 1104.])
        """
        axis = self._steps[0]._axis if self._steps else None
        if axis is None:
            return None
        if axis.names:
            return xr.Dataset(coords={"band": list(axis.names)})["band"]
        # A unit such as eV makes the axis neither a wavelength nor a wavenumber.
        name = axis_name(axis.units) if convertible(axis.units or "nm", "cm-1") else "spectral"
        return xr.Dataset(coords={name: (name, axis.values.copy(), axis_attrs(axis.units))})[name]

    def fit(self, spectra: xr.DataArray, *, dim: Hashable | None = None) -> Recipe:
        """Learn the bands and the statistics, such as MSC's mean spectrum, from `spectra`.

        A recipe that is fitted already learns its statistics afresh. It keeps its bands, and any
        values that were given as arguments, such as ``msc(reference)``.

        Parameters
        ----------
        spectra : DataArray
            The calibration spectra. Lazy ones are read once for each statistic.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        Recipe
            A new, fitted recipe. This one is unchanged.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.Recipe().msc().fit(xs.spectra([[1.0, 2.0], [3.0, 6.0]]))[0].reference
        array([2., 4.])
        """
        return Recipe(Run(_checked_array(spectra), self._steps, dim, refit=True).steps)

    def apply(self, spectra: Labelled, *, dim: Hashable | None = None) -> Labelled:
        """Run all the steps in one pass. The result is the same as from chaining the methods.

        Each fitted step selects the bands that it was fitted on, and converts their unit if need
        be. If the result depends on a band that the spectra lack, an error says to resample. A
        step that is not fitted yet is fitted on `spectra`.

        Parameters
        ----------
        spectra : DataArray or Dataset
            Lazy spectra give a lazy result.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray or Dataset
            The preprocessed spectra, with the steps added to their record.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.Recipe().diff().snv().apply(xs.spectra([0.0, 1.0, 3.0, 6.0])).values
        array([-1.,  0.,  1.])
        """
        if isinstance(spectra, xr.Dataset):
            for array in spectra.data_vars.values():
                warn_of_bridged_gaps(measured_axes(serialise.recorded_steps(array.attrs)), self)
            return run_on_dataset(spectra, self._steps, dim)
        record = serialise.recorded_steps(_checked_array(spectra).attrs)
        warn_of_bridged_gaps(measured_axes(record), self)
        return Run(spectra, self._steps, dim).result()

    def to_json(self) -> str:
        """Write the recipe as JSON, to save it or to share it.

        Returns
        -------
        str
            The text, which has a format version and holds every number exactly.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.Recipe().snv().to_json()
        '{"format":"xspectra-recipe","version":3,"steps":[{"step":"snv",...}]}'
        """
        return serialise.to_json(self._steps)

    @classmethod
    def from_json(cls, text: str | bytes) -> Recipe:
        """Read what `to_json` wrote. No code is run, and a newer format version is refused.

        Parameters
        ----------
        text : str or bytes
            The JSON itself, not a path.

        Returns
        -------
        Recipe
            The recipe as it was saved, with whatever it had learned.

        Examples
        --------
        >>> import xspectra as xs
        >>> recipe = xs.Recipe().savgol(11, deriv=1).msc()
        >>> xs.Recipe.from_json(recipe.to_json()) == recipe
        True
        """
        if not isinstance(text, str | bytes):
            raise TypeError(f"text must be JSON text, got {text!r:.60}; for a file, read it first.")
        return cls(serialise.from_json(text))

    @overload
    def __getitem__(self, index: int) -> Any: ...

    @overload
    def __getitem__(self, index: slice) -> Recipe: ...

    def __getitem__(self, index: int | slice) -> Any:
        return Recipe(self._steps[index]) if isinstance(index, slice) else self._steps[index]

    def __len__(self) -> int:
        return len(self._steps)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self._steps == other._steps

    def __hash__(self) -> int:
        return hash(self._steps)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled model then holds the versioned format, not private class paths.
        return Recipe.from_json, (self.to_json(),)

    def __repr__(self) -> str:
        lines = [
            f"  {number}. {step!r}" + (f", fitted on {step._axis}" if step._axis else "")
            for number, step in enumerate(self._steps, 1)
        ]
        return "\n".join(["Recipe:" if lines else "Recipe: no steps", *lines])

    def __str__(self) -> str:
        """Write the steps on one line, as a cell of a table shows them."""
        return one_line(self._steps)

    def _repr_html_(self) -> str:
        rows = [(number, repr(step), step._axis or "") for number, step in enumerate(self, 1)]
        return html_table("Recipe" if rows else "Recipe: no steps", rows, ("", "step", "fitted on"))


def _checked_array(spectra: Any) -> xr.DataArray:
    if not isinstance(spectra, xr.DataArray):
        raise TypeError(
            f"spectra must be a DataArray, got {type(spectra).__name__}; "
            "build one with xs.spectra(values, wavelength), or pick a variable of a Dataset."
        )
    return spectra
