"""Keeping one detector's bands where two overlap."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from .._advice import Advice
from .._model.axis import Axis, direction, in_units, is_shuffled, steps_back
from .stages import take_stage
from .step import Effect, Methods, Plan, Result, Spectra, Step, step


@step
class DropOverlaps(Step):
    name = "drop_overlaps"
    _effect = Effect.MOVES_BANDS

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return ("actual_range",)

    def _sample_coords(self, spectra: Spectra) -> dict[str, xr.Variable]:
        """A recorded join, in nm, moves to the middle of its overlap."""
        if spectra.coordinate("splice1") is None:
            return {}
        nm = in_units(spectra.axis, "nm")
        moved: dict[str, xr.Variable] = {}
        for start in steps_back(nm):
            low, high = sorted(nm[start - 1 : start + 1])
            for name in map("splice{}".format, range(1, 10)):
                if (join := moved.get(name, spectra.coordinate(name))) is not None:
                    inside = (join >= low * (1 - 1e-6)) & (join <= high * (1 + 1e-6))
                    moved[name] = join.copy(data=np.where(inside, (low + high) / 2, join))
        return moved

    def _plan(self, axis: Axis) -> Plan:
        order = np.arange(len(axis))[:: int(direction(axis.values))]
        positions = axis.values[order]
        detectors = np.split(positions, steps_back(positions))
        if is_shuffled(positions) or any(
            later[0] < earlier[0] and later[-1] < earlier[-1]
            for earlier, later in pairwise(detectors)
        ):
            raise ValueError(
                f"drop_overlaps needs detectors that follow each other, but the bands ({axis}) "
                "are in another order; " + Advice("sort them with .sortby.", "leave this step out.")
            )
        middles = [(earlier[-1] + later[0]) / 2 for earlier, later in pairwise(detectors)]
        limits = pairwise(np.maximum.accumulate([-np.inf, *middles, np.inf]))
        keep = [
            (own > low) & (own <= high) for own, (low, high) in zip(detectors, limits, strict=True)
        ]
        bands = np.sort(order[np.concatenate(keep)])
        return Plan((take_stage(bands),), bands)


class OverlapMethods(Methods[Result]):
    def drop_overlaps(self, *, dim: Hashable | None = None) -> Result:
        """Make the axis monotonic where it steps back because two detectors overlap.

        The lower detector is kept up to the middle of the overlap, and the upper one from there.
        Run `splice_correction` first, while the axis still shows where the joins are.

        Parameters
        ----------
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The spectra on a monotonic axis. A recipe returns a new recipe, with this step added.

        Examples
        --------
        >>> import xspectra as xs
        >>> field = xs.spectra([1.0] * 4 + [2.0] * 4, [970, 980, 990, 1000, 975, 985, 995, 1005])
        >>> field.spec.drop_overlaps().wavelength.values
        array([ 970.,  980.,  995., 1005.])
        """
        return self._then(DropOverlaps(), dim)
