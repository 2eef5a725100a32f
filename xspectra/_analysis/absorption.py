"""Position, depth, width and area of an absorption feature."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from .._checks import warn
from .._engine.driver import Stage
from .._kernels import features, hulls
from .._model.axis import Axis
from .._model.units import unit_text
from .._recipe.comparing import Past
from .._space.grid import SampleGrid
from .._transforms.bands import Crop
from .._transforms.resampling import distinct_knots
from .._transforms.step import one_line, planned
from .maps import labelled, staged, warn_if_empty

_LONG_NAMES = {
    "position": "position of the absorption",
    "depth": "depth below the continuum, as a share of it",
    "width": "full width at half depth",
    "area": "area of the absorption",
}


class AbsorptionMethods:
    _obj: xr.DataArray

    def absorption(
        self, start: float | None, stop: float | None, *, dim: Hashable | None = None
    ) -> xr.Dataset:
        """Measure the deepest absorption of reflectance or transmittance spectra in a range.

        The feature is 1 − x / hull, with the upper convex hull of the range's finite bands.

        Parameters
        ----------
        start, stop : float or None
            The range, as for `crop`. It should reach over both shoulders of the feature.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.Dataset
            For each spectrum, and lazy if the input is: ``position`` and ``depth``, from the
            parabola through the lowest band and its neighbours (beside a gap, that band's own);
            ``width``, the full width at half depth; and ``area``, between the feature's two
            points on the hull. Without a dip, depth and area are 0 and the others NaN.

        References
        ----------
        Clark and Roush (1984). Reflectance spectroscopy: quantitative analysis techniques for
        remote sensing applications. Journal of Geophysical Research 89, 6329–6340.

        Examples
        --------
        >>> import xspectra as xs
        >>> clay = xs.spectra([0.5, 0.4, 0.3, 0.4, 0.5], range(2160, 2241, 20), units="nm")
        >>> clay.spec.absorption(2100, 2300).to_pandas().round(6).to_dict()
        {'position': 2200.0, 'depth': 0.4, 'width': 40.0, 'area': 16.0}
        """
        grid = SampleGrid.of(self._obj, dim)
        axis = grid.located.axis
        _warn_unless_reflectance(grid.array)
        try:
            crop = planned(Crop(start, stop), axis)
            positions = axis.values[crop.bands]
        except ValueError as error:
            raise ValueError(f"absorption cannot use this start and stop: {error}") from None
        if len(set(positions)) < 3:
            raise ValueError(
                f"start={start} and stop={stop} hold {len(set(positions))} of the spectra's "
                f"{axis}, and a feature needs 3 or more; widen the range."
            )
        knots, sorting = distinct_knots(Axis(positions))
        stages = [
            *(crop.stages if len(positions) < len(axis) else ()),
            *sorting,
            Stage(len(knots), (hulls.hull, knots, 1.0, None), (hulls.divide_by,)),
            Stage(len(_LONG_NAMES), (features.deepest, knots)),
        ]
        values, variables = staged(grid, stages), {}
        for column, (name, long_name) in enumerate(_LONG_NAMES.items()):
            units = "1" if name == "depth" else axis.units and unit_text(axis.units)
            variables[name] = values.isel({grid.located.dim: column})
            variables[name].attrs = {"long_name": long_name} | ({"units": units} if units else {})
        warn_if_empty(
            variables["depth"],
            "No absorption was measured. The spectra may lack the bands of that range, or not be "
            "positive there.",
        )
        return labelled(grid, variables)


def _warn_unless_reflectance(spectra: xr.DataArray) -> None:
    """Warn if recorded steps have made the values something of which a hull means nothing."""
    past = Past.of(spectra)
    assert past is not None
    # Dividing a spectrum by a number, or by its hull, leaves the shape of its absorptions.
    changing = [step for step in past.reshaping_steps if not step._keeps_absorptions]
    if changing or past.converted_to == "absorbance":
        steps = [step for step in past.steps if step in changing or step._converts_to]
        advice = "Pass the raw spectra" if changing else "Call .spec.to_reflectance() first"
        warn(
            f"absorption measures dips in reflectance, but these spectra went through "
            f"{one_line(steps)}, so the result is not that of their absorptions. {advice}."
        )
