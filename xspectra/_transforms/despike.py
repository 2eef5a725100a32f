"""Removing cosmic-ray spikes and hot pixels."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels import spikes
from .._model.axis import Axis, direction, is_shuffled, runs
from .stages import ascending
from .step import Effect, Methods, Plan, Result, Step, step


@step
class Despike(Step):
    name = "despike"
    _effect = Effect.CORRECTS
    threshold: float
    window: int
    # Recipes before version 3 judge spikes by the whole spectrum's noise alone.
    local: bool = False

    def _checked(self) -> dict[str, Any]:
        return {
            "threshold": check.number("threshold", self.threshold, above=0),
            "window": check.integer("window", self.window, 1),
            "local": check.flag("local", self.local),
        }

    def _plan(self, axis: Axis) -> Plan:
        positions, sorting, unsorting = ascending(axis.values)
        if not is_shuffled(axis.values):  # overlapping detectors stay apart
            positions, sorting, unsorting = axis.values, (), ()
        lengths = [stop - start for start, stop in runs(Axis(positions))]
        numbers = np.repeat(np.arange(len(lengths)), lengths)
        settings = (
            int(direction(positions)),
            self.threshold,
            min(self.window, len(axis)),
            self.local,
        )
        return Plan((*sorting, Stage(len(axis), (spikes.despike, numbers, *settings)), *unsorting))


class DespikeMethods(Methods[Result]):
    def despike(
        self, threshold: float = 6, window: int = 5, *, dim: Hashable | None = None
    ) -> Result:
        """Replace spikes of up to five bands, such as cosmic rays; other bands keep their values.

        A spike lies between an abrupt, outlying difference of neighbouring bands and the one
        that leads back, or between such a difference and an end or gap. Steps and the flanks of
        real peaks are left alone, but a peak under about four bands wide at half height cannot be
        told from a spike. Where a spectrum is noisier than elsewhere, as a peak is under counting
        noise, a spike must stand out from that local noise too.

        Parameters
        ----------
        threshold : float
            A difference is outlying if its modified z-score, 0.6745 × (d − median) / MAD among
            the spectrum's differences, is larger than this in magnitude.
        window : int
            Each band of a spike becomes the mean of the sound bands up to this many away.
            Where the spectrum is so curved that this would lower a peak, it becomes the value of a
            parabola through the nearest sound bands.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The spectra without their spikes. A recipe returns a new recipe, with this step added.

        References
        ----------
        Whitaker and Hayes (2018). A simple algorithm for despiking Raman spectra. Chemometrics
        and Intelligent Laboratory Systems 179, 82–84.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([4.0, 5, 3, 4, 90, 6, 4, 5, 3]).spec.despike(window=1).values
        array([4., 5., 3., 4., 5., 6., 4., 5., 3.])
        """
        return self._then(Despike(threshold, window, local=True), dim)
