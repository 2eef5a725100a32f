"""Correcting the steps where one detector hands over to the next."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels import splice as kernels
from .._model.axis import Axis, direction, in_units, is_shuffled, runs, steps_back
from .._model.matching import RELATIVE_TOLERANCE
from .arguments import floats
from .stages import take_stage
from .step import Effect, Methods, Plan, Result, Spectra, Step, Variant, step

_USUAL_JOINS_NM = (1000.0, 1830.0)


def _recorded_joins(spectra: Spectra) -> list[tuple[xr.Variable | None, np.ndarray]]:
    """Each set of joins in nm that the readers left as ``splice1``, …, with who has it."""
    columns: list[xr.Variable] = []
    for number in range(1, 10):
        if (column := spectra.coordinate(f"splice{number}")) is not None:
            columns.append(column.to_base_variable())
    sizes = {dim: size for column in columns for dim, size in column.sizes.items()}
    if not columns or 0 in sizes.values():
        return [(None, np.empty(0))]
    table = np.column_stack([column.set_dims(sizes).values.ravel() for column in columns])
    table = np.nan_to_num(floats("splice1 and splice2", table, 2), nan=0)
    sets, which = np.unique(table, axis=0, return_inverse=True)
    owners = xr.Variable(tuple(sizes), which.reshape(tuple(sizes.values())))
    return [
        (owners == number if len(sets) > 1 else None, joins[joins > 0])
        for number, joins in enumerate(sets)
    ]


def _within(axis: Axis, joins_nm: Any) -> tuple[float, ...]:
    """Cropping may have removed a detector. With none left, the plan says what is wrong."""
    joins = in_units(Axis(joins_nm, "nm"), axis.units)
    inside = (joins >= axis.values.min()) & (joins < axis.values.max())
    if axis.units == "cm-1":
        inside = (joins > axis.values.min()) & (joins <= axis.values.max())
    return tuple((joins[inside] if inside.any() else joins).tolist())


def _in_detector_order(axis: Axis) -> tuple[np.ndarray, np.ndarray, float]:
    """The bands by rising wavelength within each detector, their positions, and those' sign."""
    sign = -1.0 if axis.units == "cm-1" else 1.0
    positions = sign * axis.values
    order = np.arange(len(axis))[:: int(direction(positions))]
    starts = steps_back(positions[order])
    # Detectors that overlap still end in order.
    ends = positions[order][[*(starts - 1), -1]]
    if is_shuffled(positions) or (np.diff(ends) <= 0).any():
        order = np.argsort(positions, kind="stable")
    return order, positions[order], sign


def _overlaps(axis: Axis) -> tuple[float, ...]:
    _, positions, sign = _in_detector_order(axis)
    return tuple((sign * positions[steps_back(positions) - 1]).tolist())


def _cut(positions: np.ndarray, join: float) -> int:
    """The first band after the join."""
    for start in steps_back(positions):
        reach = positions[start + 1] - positions[start]
        if positions[start] - reach <= join <= positions[start - 1] + reach:
            return int(start)
    limit = join + RELATIVE_TOLERANCE * abs(join)
    cut = int(np.searchsorted(np.maximum.accumulate(positions), limit, side="right"))
    repeated = 1 < cut < len(positions) and join <= positions[cut - 2] == positions[cut - 1]
    return cut - repeated  # both detectors have a band at the join


def _corrected(
    names: list[str], said: dict[Any, Any], x: np.ndarray, out: np.ndarray, *settings: Any
) -> None:
    """Runs with the values, so for a lazy array it warns when that is computed."""
    found = np.zeros((len(names), 2), dtype=bool)
    kernels.splice(x, out, *settings, found)
    *_, multiply, skip_noisy = settings
    outcome = (
        "is left alone in those. To correct it all the same, name it in splice="
        if skip_noisy
        else "its correction follows that noise"
        + (", unless the factor is not positive" if multiply else "")
        + ". To leave it alone, take it out of splice="
    )
    for name, (noisy, missing) in zip(names, found, strict=True):
        if noisy:
            check.warn(
                f"The join at {name} lies in noise (water vapour?) in some spectra, and {outcome}.",
                said,
            )
        if missing:
            check.warn(
                f"Some spectra have no values at the join at {name}; it is left alone.", said
            )


@dataclass(frozen=True, eq=False, repr=False)
class _AtJoins(Step):
    """The correction for spectra whose joins are settled. It is planned, and never recorded."""

    name = "splice_correction"
    splice: tuple[float, ...]
    bands: int
    multiply: bool
    asked: bool
    assumed: bool = False
    # Keeps the plan from being reused, so that each call warns anew.
    call: object = field(default_factory=object)

    def _plan(self, axis: Axis) -> Plan:
        order, positions, sign = _in_detector_order(axis)
        joins = np.sort(sign * np.array(self.splice))
        bounds = np.array([0, *(_cut(positions, join) for join in joins), len(axis)])
        sizes = np.diff(bounds)
        if (sizes <= 0).any():
            raise ValueError(
                f"splice={self.splice} leaves a detector without bands in the spectra ({axis}). "
                "Give the last band of each detector but the last, in the axis' unit."
            )
        cuts = bounds[1:-1]
        after_gap = [start for start, _ in runs(Axis(positions))]
        in_gap = np.isin(cuts, after_gap) & (positions[cuts] > positions[cuts - 1])
        fitted = sizes[np.maximum(np.arange(len(cuts)), 1)][~in_gap]
        if (fitted < self.bands).any():
            raise ValueError(
                f"bands={self.bands} exceeds a detector's {fitted.min()} bands, to which a line is "
                "fitted at the join; lower it."
            )
        names = [f"{sign * join:g} {axis.units or ''}".strip() for join in joins]
        settings = positions, bounds, in_gap, self.bands, self.multiply, not self.asked
        stages = [Stage(len(axis), (partial(_corrected, names, {}), *settings))]
        if (np.diff(order) != 1).any():
            stages = [take_stage(order), *stages, take_stage(np.argsort(order))]
        notes = [
            f"The join at {names[k]} lies in a gap, and is left alone."
            for k in np.flatnonzero(in_gap)
        ]
        if self.assumed:
            notes.append(
                f"Spectra that record no detector joins are taken to have them at "
                f"{' and '.join(names)}. Pass splice= to say where they are."
            )
        return Plan(tuple(stages), warning=" ".join(notes) or None)


@step
class SpliceCorrection(Step):
    name = "splice_correction"
    _effect = Effect.CORRECTS
    splice: tuple[float, ...] | None
    bands: int
    method: str = "additive"

    def _checked(self) -> dict[str, Any]:
        joins = None if self.splice is None else floats("splice", self.splice, finite=True)
        return {
            "splice": None if joins is None else tuple(joins.tolist()),
            "bands": check.integer("bands", self.bands, 2),
            "method": check.choice("method", self.method, "additive", "multiplicative"),
        }

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        """The joins to assume for spectra that say nothing of their own."""
        if self.splice is not None:
            return {}
        (_, recorded), *others = _recorded_joins(spectra)
        if len(recorded) and not others:
            return {"splice": _within(spectra.axis, recorded)}
        return {"splice": _overlaps(spectra.axis) or _within(spectra.axis, _USUAL_JOINS_NM)}

    def _variants(self, spectra: Spectra) -> list[Variant]:
        assert self.splice is not None
        if "splice" not in self._learned:
            return [(None, _AtJoins(self.splice, self.bands, self._multiply, True))]
        variants: list[Variant] = []
        for owners, recorded in _recorded_joins(spectra):
            own = _within(spectra.axis, recorded) if len(recorded) else _overlaps(spectra.axis)
            settled = _AtJoins(own or self.splice, self.bands, self._multiply, False, not own)
            variants.append((owners, settled))
        return variants

    @property
    def _multiply(self) -> bool:
        return self.method == "multiplicative"

    def _plan(self, axis: Axis) -> Plan:
        assert self.splice is not None
        return _AtJoins(self.splice, self.bands, self._multiply, True)._plan(axis)


class SpliceMethods(Methods[Result]):
    def splice_correction(
        self,
        splice: Any = None,
        *,
        bands: int = 10,
        method: str = "additive",
        dim: Hashable | None = None,
    ) -> Result:
        """Shift or scale each detector's segment to meet its neighbour; the second stays.

        A join in a gap, or among missing values, is left alone with a warning. One in noise
        also gets a warning, and is corrected only if `splice` names it.

        Parameters
        ----------
        splice : float or sequence of float, optional
            The last band of each detector but the last, in the axis' unit. By default each
            spectrum's recorded joins (also when a recipe replays the step), else where the axis
            steps back, else 1000 and 1830 nm with a warning.
        bands : int
            The number of bands next to a join to which a straight line is fitted.
        method : {"additive", "multiplicative"}
            Whether a segment is shifted or scaled.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The spectra without steps at the joins. A recipe returns a new recipe, with this step
            added.

        References
        ----------
        Stevens and Ramirez-Lopez. An introduction to the prospectr package. R package vignette.

        Examples
        --------
        >>> import xspectra as xs
        >>> stepped = xs.spectra([11.0, 12.0, 3.0, 4.0, 5.0], [999, 1000, 1001, 1002, 1003])
        >>> stepped.spec.splice_correction(1000, bands=3).values
        array([1., 2., 3., 4., 5.])
        """
        return self._then(SpliceCorrection(splice, bands, method), dim)
