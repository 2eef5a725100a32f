"""Models that were saved in format 1. This code is frozen, so that their numbers never change."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._engine.driver import run_stages
from .._recipe.recipe import Recipe
from .._recipe.run import Run
from .._space.grid import SampleGrid
from .._transforms.step import Step
from .model_input import KeepBands, ModelInput

_PROBED_VALUES = 2**19


@dataclass(frozen=True, eq=False)
class Format1Input(ModelInput):
    """The input of a model whose steps do not record the bands that the library lacked."""

    def _with_blanking(self, remaining: Sequence[Step]) -> tuple[Step, ...]:
        steps = tuple(remaining)
        if not steps or len(self.bands) == len(self.axis):
            return *steps, self.last_step
        kept = _library_bands(steps, self.last_step)
        return KeepBands(kept, in_place=True, _axis=steps[0]._axis), *steps, self.last_step

    def _warn_of_other_lacking_bands(
        self, grid: SampleGrid, applied: Sequence[Step], run: Run
    ) -> None:
        """Do nothing, since there is no record to compare with."""


@lru_cache(maxsize=16)
def _library_bands(steps: tuple[Step, ...], last: KeepBands) -> np.ndarray:
    """Infer the bands that the library had before the steps from those it lacked after them."""
    start = Recipe(steps).axis
    assert start is not None and last._axis is not None
    everything = KeepBands(np.arange(len(last._axis)), _axis=last._axis)
    plausible = 0.5 + 0.1 * np.sin(np.linspace(0, 9, start.size))
    kept = []
    for bands in np.array_split(np.arange(start.size), start.size**2 // _PROBED_VALUES + 1):
        # Run a whole spectrum through the steps, and a copy that lacks each band in turn.
        probes = np.tile(plausible, (len(bands) + 1, 1))
        probes[np.arange(1, len(probes)), bands] = np.nan
        spectra = start.copy(data=plausible).expand_dims(probe=len(probes)).copy(data=probes)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            run = Run(spectra, [*steps, everything], start.dims[0])
            lost = np.isnan(run_stages(run.variable, run.dim, run.stages))
        lost = lost[1:] & ~lost[0]
        # The library had a band if the model needs it, or if nothing shows that it was missing.
        kept.append(bands[lost[:, last.bands].any(axis=1) | ~lost.any(axis=1)])
    return np.concatenate(kept)
