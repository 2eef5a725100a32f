"""Choosing the bands that predict a property best."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import field
from typing import Any, Literal

import numpy as np

from .. import _checks as check
from .._model.axis import Axis
from .._space.band_search import covariance_selection, forward_intervals
from .arguments import optional_floats
from .stages import take_stage
from .step import Effect, Methods, Plan, Result, Spectra, Step, step

_DEFAULT_COUNT = 20
_FEWEST_SPECTRA = 4
_FINGERPRINTS = 24


def fingerprints(values: np.ndarray) -> np.ndarray:
    """Return a small number for each reference value, by which it can be recognised again."""
    bits = np.asarray(values, np.float32).view(np.uint32).astype(np.uint64)
    return (bits * np.uint64(2654435761) >> np.uint64(16)).astype(np.int64) % 2**24


@step
class SelectBands(Step):
    """Keeps the bands at the positions `bands`, which are listed in the order they were chosen."""

    name = "select_bands"
    _effect = Effect.MOVES_BANDS
    _learns_statistic = True
    _learns_from_y = True
    y: str | None
    method: str
    count: int | None
    bands: np.ndarray | None = None
    # Some of the reference values that the choice saw, for warning a model of the same ones.
    _y_fingerprints: tuple[int, ...] | None = None
    # The values, if they were given in place of a name. They are not saved.
    _y_values: Any = field(default=None, compare=False)

    def _checked(self) -> dict[str, Any]:
        return {
            "method": check.choice("method", self.method, "intervals", "covsel"),
            "count": None if self.count is None else check.integer("count", self.count, 1),
            "bands": optional_floats("bands", self.bands),
            "_y_fingerprints": self._y_fingerprints and tuple(map(int, self._y_fingerprints)),
        }

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return ("actual_range",)

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        if self.bands is not None:
            return {}
        rows, supervision = spectra.with_reference(
            self.y if self._y_values is None else self._y_values
        )

        # Ignore the bands that no spectrum has, and then the spectra that lack another.
        is_finite = np.isfinite(rows)
        offered = np.flatnonzero(is_finite.any(axis=0))
        complete = is_finite[:, offered].all(axis=1) & (len(offered) > 0)
        x, y = rows[complete][:, offered].astype(np.float64), supervision.y[complete]
        if len(x) < _FEWEST_SPECTRA or not np.ptp(y, axis=0).any() or not np.ptp(x, axis=0).any():
            raise ValueError(
                f"select_bands needs at least {_FEWEST_SPECTRA} complete spectra that differ, and "
                f"whose y is known and differs too; it found {len(x)} complete ones with a y."
            )
        if self.count is not None and self.count > len(offered):
            raise ValueError(f"count={self.count} exceeds the {len(offered)} bands; lower it.")

        count = self.count or min(_DEFAULT_COUNT, len(offered))
        if self.method == "covsel":
            chosen = covariance_selection(x, y, count)
        else:
            groups = None if supervision.groups is None else supervision.groups[complete]
            chosen = forward_intervals(x, y, count, groups)
        seen = supervision.values[complete][:: -(-len(x) // _FINGERPRINTS)]
        return {"bands": offered[chosen], "_y_fingerprints": tuple(fingerprints(seen).tolist())}

    def _plan(self, axis: Axis) -> Plan:
        assert self.bands is not None
        bands = np.sort(self.bands).astype(np.intp)
        if bands[0] < 0 or bands[-1] >= len(axis):
            raise ValueError("The select_bands step is damaged: its bands lie outside its axis.")
        return Plan((take_stage(bands),), bands)


class BandSelectionMethods(Methods[Result]):
    def select_bands(
        self,
        y: Any = None,
        *,
        method: Literal["intervals", "covsel"] = "intervals",
        count: int | None = None,
        dim: Hashable | None = None,
    ) -> Result:
        """Keep the bands that predict a property best.

        It helps where much of a spectrum is noise. Pass it to ``calibrate`` in ``recipes=``, so
        that the bands are chosen again in each fold. Bands that were chosen on all samples make
        the cross-validated error look too low, and ``calibrate`` warns of that.

        Parameters
        ----------
        y : str or array_like, optional
            A coordinate's name, or a value or class for each spectrum. In ``recipes=`` it is the
            model's own. The spectra that have it are read at once, also from lazy data.
        method : {"intervals", "covsel"}
            "intervals" is forward interval PLS: it cuts the bands into `count` intervals, and adds
            the one that lowers the cross-validated error of PLS most, until none does. "covsel"
            picks `count` single bands: it takes the band of greatest squared covariance with y,
            projects it out of the spectra and of y, and repeats.
        count : int, optional
            The number of intervals or of bands; by default 20.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The chosen bands, in the order of the axis. ``recipe[-1].bands`` has their positions
            in the order in which they were chosen. A recipe returns a new recipe, with this step
            added.

        References
        ----------
        Nørgaard, Saudland, Wagner, Nielsen, Munck and Engelsen (2000). Interval partial
        least-squares regression (iPLS). Applied Spectroscopy 54, 413–419.

        Roger, Palagos, Bertrand and Fernandez-Ahumada (2011). CovSel: variable selection for highly
        multivariate and multi-response calibration. Chemometrics and Intelligent Laboratory
        Systems 106, 216–223.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(60)
        >>> soil.spec.select_bands("clay", method="covsel", count=5).sizes["wavelength"]
        5
        """
        name = y if isinstance(y, str) else None
        return self._then(SelectBands(name, method, count, _y_values=None if name else y), dim)
