"""What every selection algorithm returns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._advice import argument, named
from .._html import html_table
from .._plot.annotations import Axes
from .._space.grid import SampleGrid
from .._space.points import Points
from .._space.positions import abridged, read_only
from .._space.samples import Samples
from .._space.scores import Space

_ROLES = ("unused", "model", "test", "excluded")
_ROWS_SHOWN, _COLUMNS_SHOWN = 8, 10


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The spectra that a sampling algorithm picked, and the rest.

    Positions are 0-based and flat: they count over the sample dimensions in C order.

    Attributes
    ----------
    model : numpy.ndarray
        Positions of the calibration spectra, in the order picked.
    test : numpy.ndarray
        The other usable positions, ascending; for DUPLEX, its validation picks in order.
    excluded : numpy.ndarray
        Positions of the spectra that were left out, by ``exclude`` or for a missing value.
    details : xarray.Dataset
        What else the algorithm found; each method lists its variables.

    Examples
    --------
    >>> import xspectra as xs
    >>> soil = xs.spectra([[0, 0], [1, 1], [9, 9], [4, 5]], [1100, 1102],
    ...                   coords={"clay": [12, 31, 8, 20]})
    >>> split = soil.spec.kenstone(3, metric="euclidean")
    >>> split
    <Selection by kenstone>
      model     3 [2, 0, 3]
      test      1 [1]
      excluded  0 []
    >>> split.calibration.clay.values
    array([ 8, 12, 20])
    """

    model: np.ndarray
    test: np.ndarray
    excluded: np.ndarray
    details: xr.Dataset
    _algorithm: str
    _samples: Samples
    _points: Points | None  # None if the algorithm worked on the bands
    _space: Space | None = None  # a pickle of release 0.1.0 has none

    @cached_property
    def calibration(self) -> xr.DataArray:
        """The spectra of `model` along ``sample``, with their labels; lazy if the input was."""
        return self._samples.grid.spectra_at(self.model)

    @cached_property
    def validation(self) -> xr.DataArray:
        """The spectra of `test` along ``sample``, with their labels; lazy if the input was."""
        return self._samples.grid.spectra_at(self.test)

    @cached_property
    def scores(self) -> xr.DataArray:
        """The space in which distance was measured, over the input's sample dimensions.

        The last dimension is ``component`` (from 1), with NaN for excluded spectra, or the
        spectral one if the algorithm worked on the bands. It is lazy if too large to hold.
        """
        grid = self._samples.grid
        if self._points is None:
            return grid.array.transpose(..., grid.located.dim)
        values = self._samples.on_grid(self._points)
        scores = xr.DataArray(values, grid.coords(*grid.dims), (*grid.dims, "component"), "scores")
        return scores.assign_coords(component=np.arange(1, self._points.width + 1))

    @property
    def _picks(self) -> dict[str, np.ndarray]:
        """The sets that the algorithm picked, as against what it left over."""
        second = {"validation": self.test} if self._algorithm == "duplex" else {}
        return {"calibration": self.model, **second}

    def to_dataframe(self) -> pd.DataFrame:
        """List the picks, as for the laboratory.

        Returns
        -------
        pandas.DataFrame
            A row for each pick: its ``rank`` (from 1, in the order picked), its ``position`` in
            the input, and each coordinate of the samples. For DUPLEX, ``set`` says whether it is
            for ``"calibration"`` or ``"validation"``, and each set has its own ranks.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0, 0], [1, 1], [9, 9], [4, 5]], [1100, 1102],
        ...                   coords={"sample": ["A1", "A2", "B1", "B2"]})
        >>> soil.spec.kenstone(3, metric="euclidean").to_dataframe()
           rank  position sample
        0     1         2     B1
        1     2         0     A1
        2     3         3     B2
        """
        return self._listed(self._picks)

    def _listed(self, picks: Mapping[str, np.ndarray]) -> pd.DataFrame:
        sizes = [len(positions) for positions in picks.values()]
        columns: dict[Hashable, Any] = {}
        if len(picks) > 1:
            columns["set"] = np.repeat(list(picks), sizes)
        columns["rank"] = np.concatenate([np.arange(1, size + 1) for size in sizes])
        columns["position"] = np.concatenate(list(picks.values()))
        coords = self._samples.grid.spectra_at(columns["position"]).coords.variables
        labels = [name for name, coord in coords.items() if coord.dims == ("sample",)]
        naming = ("sample", *self._samples.grid.dims)
        for name in sorted(labels, key=lambda name: name not in naming):
            heading = name
            while heading in columns or (heading != name and heading in coords):
                heading = f"source_{heading}"
            columns[heading] = coords[name].values
        return pd.DataFrame(columns)

    def to_dataset(self) -> xr.Dataset:
        """Gather the selection in a Dataset that saves to netCDF.

        Returns
        -------
        xarray.Dataset
            ``model``, ``test``, ``excluded``, the details, ``scores`` (unless they are the
            bands), and ``role`` over the sample dimensions: 1 for model, 2 for test, 3 for
            excluded and 0 for a spectrum in none of them.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0, 0], [1, 1], [9, 9], [4, 5]], [1100, 1102])
        >>> soil.spec.kenstone(3, metric="euclidean").to_dataset().role.values
        array([1, 2, 1, 1], dtype=int8)
        """
        grid = self._samples.grid
        role = np.zeros(grid.size, np.int8)
        role[self.model], role[self.test], role[self.excluded] = 1, 2, 3
        flags = {"flag_values": np.arange(4, dtype=np.int8), "flag_meanings": " ".join(_ROLES)}
        variables: dict[Hashable, Any] = {
            "model": ("pick", self.model),
            "test": ("test_sample", self.test),
            "excluded": ("excluded_sample", self.excluded),
            "role": (grid.dims, role.reshape(grid.shape), flags),
        }
        if self._points is not None:
            variables |= {"scores": self.scores.variable, "component": self.scores.component.values}
        dataset = self.details.assign(variables).assign_attrs(algorithm=self._algorithm)
        return grid.labelled(dataset, flat=True)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: str | None = None,
        hue: str | ArrayLike | None = None,
    ) -> Axes:
        """Draw the picks. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        kind : {"scores", "image", "diagnostic"}, optional
            The picks in score space, the picks on a cube's image, or the algorithm's own
            diagnostic, such as Puchwein's leverage curve. By default, what suits the selection.
        hue : str or array_like, optional
            A coordinate's name, or a value for each spectrum, to colour the scores by.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> soil = xs.spectra(np.random.default_rng(0).random((40, 6)), range(1100, 1106))
        >>> ax = soil.spec.kenstone(8, pc=2).plot()
        """
        from .plotting import SelectionView, plot_selection

        view = SelectionView(
            self._algorithm, self._picks, self.details, self._samples, self._points, self._space
        )
        return plot_selection(view, ax, kind, hue)

    def __repr__(self) -> str:
        lines = [f"  {name:<10}{abridged(getattr(self, name))}" for name in _ROLES[1:]]
        return "\n".join([f"<Selection by {self._algorithm}>", *lines])

    def _repr_html_(self) -> str:
        counts = ", ".join(f"{len(getattr(self, name)):,} {name}" for name in _ROLES[1:])
        first = {name: positions[:_ROWS_SHOWN] for name, positions in self._picks.items()}
        grid = self._samples.grid
        # Showing a result computes nothing.
        lazy = [name for name, coord in grid.array.coords.items() if coord.chunks is not None]
        light = replace(self._samples, grid=replace(grid, array=grid.array.drop_vars(lazy)))
        table = replace(self, _samples=light)._listed(first).iloc[:, :_COLUMNS_SHOWN]
        rows: list[Any] = [[_cell(value) for value in row] for row in table.itertuples(index=False)]
        if len(table) < sum(map(len, self._picks.values())):
            rows.append(["…"] * table.shape[1])
        return html_table(f"Selection by {self._algorithm}: {counts}", rows, list(table.columns))


def _cell(value: Any) -> str:
    return f"{value:.7g}" if isinstance(value, float | np.floating) else str(value)


def selection(
    algorithm: str,
    samples: Samples,
    space: Space,
    points: Points,
    model: Any,
    details: Mapping[str, Any] | xr.Dataset,
    test: Any = None,
) -> Selection:
    """Make a Selection from rows of the usable spectra; `test` defaults to all the others."""
    positions = samples.positions
    return Selection(
        read_only(positions[model]),
        read_only(np.delete(positions, model) if test is None else positions[test]),
        read_only(samples.excluded),
        details if isinstance(details, xr.Dataset) else xr.Dataset(details),
        algorithm,
        samples,
        None if space.is_bands else points,
        space,
    )


def enough_samples(grid: SampleGrid, k: int, sets: int = 1, **options: Any) -> Samples:
    """Return the usable spectra, after checking that they can fill that many sets of `k`."""

    def too_few(found: str, available: int) -> ValueError:
        return ValueError(
            argument("k", k)
            + f" takes {k * sets} spectra, but {found}; "
            + named("k")
            + f" can be at most {available // sets}."
        )

    if k * sets > grid.size > 0:  # This is known without reading any values.
        raise too_few(f"there are {grid.size}", grid.size)
    samples = Samples.of(grid, **options)
    if k * sets > len(samples):
        cause = "have missing values"
        if options.get("exclude") is not None:
            cause += " or are in exclude"
        found = f"{len(samples)} are usable ({grid.size - len(samples)} {cause})"
        raise too_few(found, len(samples))
    return samples
