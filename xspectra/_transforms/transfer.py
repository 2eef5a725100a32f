"""Making one instrument's spectra look like another's."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels.elementwise import affine
from .._kernels.filters import fill_bands
from .._model.axis import Axis, in_units, runs
from .._model.matching import match_bands, warn_of_small_overlap
from .._model.packing import RANGE_ATTRS
from .._model.stated import StatedFacts, stated_facts
from .arguments import floats, optional_floats, spectra_arguments
from .stages import WeightedBand, take_stage, weighted_call
from .standards import Standards, paired_standards
from .step import QUANTITY_ATTRS, Effect, Methods, Plan, Result, Step, step

_DEFAULT_COMPONENTS = {"pds": 1, "ds": 10}
# A component this much weaker than the values themselves is rounding.
_ROUNDING = 1e-12


@step
class Transfer(Step):
    """Each target band is its mean, plus its row of `weights` times centred source values.

    For PDS those are the bands from its entry of `starts` on, as far as the row has numbers. For
    DS they are the scores on `basis`. A band whose mean is NaN is unused, or cannot be made.
    """

    name = "transfer"
    _effect = Effect.CORRECTS
    _standardises_instrument = True
    method: str
    window: int
    components: int
    source_mean: np.ndarray
    target_mean: np.ndarray
    weights: np.ndarray
    starts: np.ndarray | None = None
    basis: np.ndarray | None = None
    keeps_units: bool = True
    _target_axis: Axis | None = None
    # What the target standards stated of themselves. Recipes before version 3 do not have it.
    _target: StatedFacts | None = None

    @property
    def _imitates(self) -> StatedFacts | None:
        return self._target

    def _checked(self) -> dict[str, Any]:
        return {
            "method": check.choice("method", self.method, *_DEFAULT_COMPONENTS),
            "source_mean": floats("source_mean", self.source_mean),
            "target_mean": floats("target_mean", self.target_mean),
            "weights": floats("weights", self.weights, 2),
            "starts": optional_floats("starts", self.starts),
            "basis": optional_floats("basis", self.basis, 2),
        }

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        return RANGE_ATTRS if self.keeps_units else QUANTITY_ATTRS

    def _plan(self, axis: Axis) -> Plan:
        width = len(self.target_mean)
        if len(axis) != len(self.source_mean):
            raise ValueError(
                f"source has {len(self.source_mean)} bands, but the spectra have {len(axis)}. "
                "Give both the same bands, or label the bands of both with their wavelengths."
            )
        stages = [Stage(len(axis), (affine, self.source_mean.copy(), np.ones(len(axis))))]
        starts = np.zeros(width) if self.starts is None else self.starts
        if self.basis is not None:
            used = np.flatnonzero(~np.isnan(self.source_mean))
            stages += [take_stage(used)] if len(used) < len(axis) else []
            stages.append(_sums(self.basis, np.zeros(len(self.basis)), len(used)))
        stages.append(_sums(self.weights, starts, stages[-1].width))
        if len(self.weights) != width or len(self._target_axis or range(width)) != width:
            raise ValueError("The transfer step is damaged: its arrays differ in length.")
        stages.append(Stage(width, (affine, -self.target_mean, np.ones(width))))
        if self._target_axis is None:
            return Plan(tuple(stages), stale_coords=("fwhm",))
        return Plan(tuple(stages), axis=self._target_axis)


def _sums(weights: np.ndarray, starts: np.ndarray, available: int) -> Stage:
    """A weighted sum for each row of `weights`; NaN where the row has no numbers."""
    lengths = np.count_nonzero(~np.isnan(weights), axis=1)
    if len(starts) != len(weights) or not ((starts >= 0) & (starts + lengths <= available)).all():
        raise ValueError("The transfer step is damaged: its weights lie outside the bands.")
    bands: list[WeightedBand] = [
        (band, int(starts[band]), weights[band, : lengths[band]])
        for band in np.flatnonzero(lengths).tolist()
    ]
    blank = fill_bands, np.flatnonzero(lengths == 0), np.nan
    return Stage(len(weights), weighted_call(bands), blank)


def _regression(
    source: np.ndarray, target: np.ndarray, components: int
) -> tuple[np.ndarray, np.ndarray]:
    """The source's first principal components, and the target's coefficients on their scores."""
    left, sizes, basis = np.linalg.svd(source - source.mean(axis=0), full_matrices=False)
    # With none, a weight of 0 leaves the target's mean.
    count = max(1, np.count_nonzero(sizes[:components] > _ROUNDING * np.linalg.norm(source)))
    inverse = np.where(sizes[0] > _ROUNDING * np.linalg.norm(source), sizes[:count], np.inf) ** -1
    return basis[:count], (target - target.mean(axis=0)).T @ left[:, :count] * inverse


def _nearest_bands(source: Standards, target: Standards) -> np.ndarray:
    """The source band at each target band, or −1 where none is within its own step."""
    if source.axis is None or target.axis is None:
        return np.arange(target.width)
    matched = match_bands(target.axis, source.axis)
    if source.axis.names or target.axis.names or source.width < 2:
        return matched
    positions, wanted = source.axis.values, in_units(target.axis, source.axis.units)
    steps = np.abs(np.diff(positions))
    reach = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    nearest = np.array([np.argmin(np.abs(positions - position)) for position in wanted])
    near = np.abs(positions[nearest] - wanted) <= reach[nearest]
    return np.where(matched >= 0, matched, np.where(near, nearest, -1))


def _piecewise(source: Standards, target: Standards, window: int, count: int) -> dict[str, Any]:
    # A window ends at a gap, and at a band that the standards lack.
    stretch = np.cumsum(~source.present)
    for start, _ in runs(source.axis)[1:] if source.axis else ():
        stretch[start:] += 1
    stretch[~source.present] = -1
    centres = _nearest_bands(source, target)
    made = target.present & (centres >= 0) & source.present[centres]
    if not made.any():
        raise ValueError(
            f"source ({source.axis}) and target ({target.axis}) have no bands near each other; "
            "check their units, or use method='ds'."
        )
    if lost := np.count_nonzero(target.present & ~made):
        check.warn(
            f"source has no band near {lost} of the bands of target, so those become NaN. To "
            "avoid that, crop target to the range of source."
        )
    weights, starts = np.full((target.width, window), np.nan), np.zeros(target.width)
    for band, centre in zip(np.flatnonzero(made), centres[made], strict=True):
        near = np.arange(max(0, centre - window // 2), min(source.width, centre + window // 2 + 1))
        near = near[stretch[near] == stretch[centre]]
        basis, slopes = _regression(source.values[:, near], target.values[:, band], count)
        starts[band], weights[band, : len(near)] = near[0], slopes @ basis
    return {"weights": weights, "starts": starts}


def _direct(source: Standards, target: Standards, count: int) -> dict[str, Any]:
    basis, weights = _regression(source.values[:, source.present], target.values, count)
    return {"weights": weights, "basis": basis}


def _fitted(source: Any, target: Any, method: Any, window: Any, components: Any) -> Transfer:
    method = check.choice("method", method, *_DEFAULT_COMPONENTS)
    window = check.integer("window", window, 1, odd=True)
    asked = None if components is None else check.integer("components", components, 1)
    arguments, target_facts = spectra_arguments(source=source), stated_facts(target)
    source, target = paired_standards(source, target)
    most = min(len(source.values) - 1, window if method == "pds" else source.width, source.width)
    if asked is not None and asked > most:
        raise ValueError(
            f"components={asked} is more than the {most} that {len(source.values)} samples and "
            f"the {'window' if method == 'pds' else 'bands'} allow; lower it."
        )
    count = asked or min(most, _DEFAULT_COMPONENTS[method])
    same_axis = source.axis is None or target.axis is None or source.axis == target.axis
    if same_axis and source.width != target.width:
        raise ValueError(
            f"source has {source.width} bands and target {target.width}; label the bands of both "
            "with their wavelengths."
        )
    if source.axis is not None and target.axis is not None:
        warn_of_small_overlap("source", source.axis, "target", target.axis)
    pds = method == "pds"
    arrays = _piecewise(source, target, window, count) if pds else _direct(source, target, count)
    return Transfer(
        method,
        window,
        count,
        source.values.mean(axis=0),
        target.values.mean(axis=0),
        keeps_units=source.units == target.units,
        _axis=source.axis or target.axis,
        _target_axis=None if same_axis else target.axis,
        _target=target_facts,
        _arguments=arguments,
        **arrays,
    )


class TransferMethods(Methods[Result]):
    def transfer(
        self,
        source: Any,
        target: Any,
        *,
        method: Literal["pds", "ds"] = "pds",
        window: int = 11,
        components: int | None = None,
        dim: Hashable | None = None,
    ) -> Result:
        """Make spectra from the instrument of `source` look like those from that of `target`.

        The result is on the bands of `target`, so a model of that instrument takes it.

        Parameters
        ----------
        source, target : DataArray or array_like
            The same samples, measured on both. They are paired by label if both have labels.
        method : {"pds", "ds"}
            Piecewise direct standardisation regresses each target band on the source's bands
            around it; direct standardisation on the whole spectrum. Both sets are centred.
        window : int
            The odd number of bands for "pds". A window is cut short at an end or a gap.
        components : int, optional
            How many principal components to regress on: by default 1 for "pds", 10 for "ds".
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The spectra as the target instrument would measure them. A recipe returns a new recipe,
            with this step added.

        References
        ----------
        Wang, Veltkamp and Kowalski (1991). Multivariate instrument standardization. Analytical
        Chemistry 63, 2750–2756.

        Examples
        --------
        >>> import xspectra as xs
        >>> field = xs.spectra([[1.0, 2.0], [2.0, 4.0], [4.0, 8.0]], [1100, 1102])
        >>> xs.spectra([3.0, 6.0], [1100, 1102]).spec.transfer(field, 2 * field + 1).values
        array([ 7., 13.])
        """
        return self._then(_fitted(source, target, method, window, components), dim)
