"""A fitted scikit-learn estimator, run over spectra a slab at a time."""

import re
import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._engine.chunks import bands_last
from .._engine.tiles import cut, gathered
from .._model.axis import Axis
from .._model.classes import class_attrs
from .._model.matching import match_bands
from .._model.reading import axis_of_labels
from .._model.values import is_lazy
from .._recipe.comparing import Past, warn_if_not_comparable
from .._recipe.serialise import facts_from_plain
from .._space.grid import SampleGrid
from .calibration import Calibration
from .classifier import Classifier
from .predictor import on_the_map

_SLAB_VALUES = 2**21
# The members of an ensemble are all alike, so only the first few are looked at.
_MOST_MEMBERS = 50
_JOIN = re.compile(r"splice\d")


@dataclass
class _Predictor:
    """Hands the estimator rows in the form that it was fitted on.

    That is a DataFrame of `columns`, taken from `bands`; a DataArray like `template`; or an array.
    """

    estimator: Any
    bands: np.ndarray | None = None
    columns: Any = None
    template: xr.DataArray | None = None
    joins: tuple[Hashable, ...] = ()
    outputs: int = 1
    dtype: Any = np.float64
    input_dtype: Any = np.float64
    said: dict[Any, Any] = field(default_factory=dict)

    def __call__(self, block: np.ndarray, *joins: np.ndarray) -> np.ndarray:
        shape = block.shape[:-1]
        out = np.full((int(np.prod(shape)), self.outputs), np.nan, self.dtype)
        own = [np.broadcast_to(join[..., 0], shape).ravel() for join in joins]
        slabs = cut(block, max(1, _SLAB_VALUES // block.shape[-1]))
        had_values = predicted = False
        for start, rows in gathered(slabs, self.input_dtype):
            rows = rows if self.bands is None else rows[:, self.bands]
            at = start + np.arange(len(rows))
            finite = np.isfinite(rows)
            usable = np.asarray(finite.all(axis=1))
            if (patchy := finite.any(axis=1) & ~usable).any():
                rows = np.where(finite, rows, np.nan)
                usable[patchy] = self._mended(rows[patchy], [join[at[patchy]] for join in own])
            if usable.any():
                out[at[usable]] = self.predict(rows[usable], [join[at[usable]] for join in own])
            had_values, predicted = (
                had_values or bool(finite.any()),
                predicted or bool(usable.any()),
            )
        if had_values and not predicted:
            warn(
                "Each of these spectra lacks some band, so none is predicted. Fit the estimator "
                "without those bands, and drop them here too, with .spec.drop_bands.",
                self.said,
            )
        return out.reshape(*shape, self.outputs)

    def predict(self, rows: np.ndarray, joins: list[np.ndarray]) -> np.ndarray:
        return np.asarray(self.estimator.predict(self._table(rows, joins))).reshape(len(rows), -1)

    def _table(self, rows: np.ndarray, joins: list[np.ndarray]) -> Any:
        if self.template is None:
            return rows if self.columns is None else pd.DataFrame(rows, columns=self.columns)
        like = self.template
        table = xr.DataArray(rows, like.coords, ("sample", *like.dims), attrs=like.attrs)
        pairs = zip(self.joins, joins, strict=True)
        return table.assign_coords({name: ("sample", values) for name, values in pairs})

    def _mended(self, rows: np.ndarray, joins: list[np.ndarray]) -> np.ndarray:
        """Which of the spectra with missing bands are whole after the steps that accept such."""
        table = self._table(rows, joins)
        for step in _steps(self.estimator)[:-1]:
            tags = getattr(step, "__sklearn_tags__", None)
            if tags is None or not tags().input_tags.allow_nan:
                break
            table = step.transform(table)
        return np.asarray(np.isfinite(np.asarray(table, np.float64)).all(axis=1))


def predict_with(estimator: Any, spectra: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    if isinstance(estimator, Calibration | Classifier):
        kind = type(estimator).__name__
        raise TypeError(f"estimator is a {kind}; call model.predict(spectra) instead.")
    if isinstance(estimator, type) or not hasattr(estimator, "predict"):
        raise TypeError(
            f"estimator must be a fitted scikit-learn regressor, classifier or pipeline, with a "
            f"predict method; got {estimator!r:.80}."
        )
    grid = SampleGrid.of(spectra, dim)
    predictor, data = _predictor(estimator, grid), bands_last(grid.array, grid.located.dim)
    predictor.input_dtype = _fitted_dtype(estimator)
    joins = [
        grid.array[name].variable.to_base_variable().set_dims(grid.dims).values[..., None]
        for name in predictor.joins
    ]
    _try_out(predictor, grid, [join.flat[:1] for join in joins])
    if is_lazy(data):
        import dask.array as da

        parts = [
            da.from_array(np.broadcast_to(join, (*grid.shape, 1)), (*data.chunks[:-1], 1))
            for join in joins
        ]
        meta = np.empty((0,) * data.ndim, predictor.dtype)
        chunks = (*data.chunks[:-1], (predictor.outputs,))
        values = da.map_blocks(predictor, data, *parts, chunks=chunks, meta=meta)
    else:
        values = predictor(data, *joins)
    result = xr.Variable((*grid.dims, "output"), values)
    result = result.isel(output=0) if predictor.outputs == 1 else result
    if predictor.outputs == 1 and hasattr(estimator, "classes_"):
        result.attrs = class_attrs(estimator.classes_)
    return on_the_map(grid, {"predicted": result})["predicted"]


def _steps(estimator: Any) -> list[Any]:
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(getattr(estimator, "steps", None), list):
        return [estimator]
    real = [step for _, step in estimator.steps if step not in (None, "passthrough")]
    return [inner for step in real for inner in _steps(step)]


def _fitted_parts(estimator: Any) -> Iterator[Any]:
    """Yield the estimator and every estimator inside it, however deeply it is wrapped."""
    seen, waiting = set(), [estimator]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list | tuple):
            waiting += item[:_MOST_MEMBERS][::-1]
        elif id(item) not in seen and hasattr(item, "__dict__") and not isinstance(item, type):
            seen.add(id(item))
            if hasattr(item, "get_params") or hasattr(item, "estimator"):
                yield item
                # What was fitted has a trailing underscore, and is looked at first.
                names = sorted(vars(item), key=lambda name: name.endswith("_"))
                waiting += [vars(item)[name] for name in names]


def _fitted_dtype(estimator: Any) -> np.dtype:
    """Return the float type that the estimator was fitted on, judged by what it has learned.

    scikit-learn works in float64 unless it is given float32, and k-means takes no other later.
    """
    for part in _fitted_parts(estimator):
        learned = (value for name, value in vars(part).items() if name.endswith("_"))
        if any(isinstance(one, np.ndarray) and one.dtype == np.float32 for one in learned):
            return np.dtype(np.float32)
    return np.dtype(np.float64)


def _predictor(estimator: Any, grid: SampleGrid) -> _Predictor:
    """Work out in what form, and in what order, the estimator takes the bands."""
    found = grid.located
    ours = next((one for one in _fitted_parts(estimator) if hasattr(one, "recipe_")), None)
    if ours is not None:
        mend = "Pass spectra as they were for fit: the Preprocessor applies its own steps."
        fitted_on = getattr(ours, "_facts", None)
        past = fitted_on and Past.from_facts(facts_from_plain(fitted_on))
        warn_if_not_comparable(Past.of(grid.array), past, "the estimator's", mend=mend)
    if ours is not None and ours is _steps(estimator)[0]:  # it reads the labels itself
        return _labelled_predictor(estimator, grid, None)

    columns = getattr(estimator, "feature_names_in_", None)
    count = getattr(estimator, "n_features_in_", None)
    if columns is not None:
        bands = _find_bands(axis_of_labels(pd.Index(columns)), tuple(map(str, columns)), grid)
        if bands is not None:
            return _Predictor(estimator, bands, columns)
    elif ours is not None and count in (None, ours.n_features_in_):
        # A wrapper may strip the labels on the way, so the bands are put in order here.
        wanted = ours._axis()
        if (bands := _find_bands(wanted, wanted.names, grid)) is not None:
            return _labelled_predictor(estimator, grid, bands)
    if count not in (None, len(found.axis)):
        raise ValueError(
            f"estimator was fitted on {count} bands, but these spectra have {found.axis}. Give "
            "them the same bands and preprocessing, with .spec.resample and the fitted recipe."
        )
    return _Predictor(estimator, columns=columns)


def _labelled_predictor(estimator: Any, grid: SampleGrid, bands: np.ndarray | None) -> _Predictor:
    """Return a predictor that hands over DataArrays, with the labels that a recipe may need."""
    dim = grid.located.dim
    attrs = {key: value for key, value in grid.array.attrs.items() if key == "units"}
    template = xr.DataArray(np.empty(len(grid.located.axis)), grid.coords(dim), [dim], attrs=attrs)
    joins = tuple(
        name
        for name, coord in grid.coords(*grid.dims).variables.items()
        if _JOIN.fullmatch(str(name)) and coord.ndim
    )
    template = template if bands is None else template[bands]
    return _Predictor(estimator, bands, template=template, joins=joins)


def _find_bands(
    wanted: Axis | None, names: tuple[str, ...] | None, grid: SampleGrid
) -> np.ndarray | None:
    """Find the estimator's bands by position, else by name. None means that the order decides."""
    found = grid.located
    if wanted is None or wanted.is_bare or found.labels is None:
        return None
    own_names = found.axis.names
    if "band_name" in grid.coords(found.dim):
        own_names = tuple(map(str, np.ravel(grid.array["band_name"].values)))

    tries = []
    if not wanted.names and found.coord is not None:
        tries.append(match_bands(wanted, found.axis))
    if names and own_names:
        both = (Axis(np.arange(len(one)), None, one) for one in (names, own_names))
        tries.append(match_bands(*both))
    if not tries:
        warn(
            f"estimator was fitted on {wanted}, and these spectra have {found.axis}. Those labels "
            "cannot be matched, so the bands are taken in order. To make sure, give the spectra a "
            "band_name coordinate with the estimator's column names."
        )
        return None
    bands = max(tries, key=lambda one: np.count_nonzero(one >= 0))
    if (bands < 0).any():
        raise ValueError(
            f"estimator was fitted on {wanted}, but these spectra ({found.axis}) have no band "
            f"at {wanted.label(int(np.argmin(bands)))}; put them there with .spec.resample."
        )
    return bands


def _try_out(predictor: _Predictor, grid: SampleGrid, joins: list[np.ndarray]) -> None:
    """Learn the result's shape and type from a made-up spectrum, which also fails at the call."""
    count = len(grid.located.axis if predictor.bands is None else predictor.bands)
    spectrum = (0.5 + 0.1 * np.sin(np.linspace(0, 9, count)))[None].astype(predictor.input_dtype)
    with warnings.catch_warnings(action="ignore"):
        result = predictor.predict(spectrum, joins)
    kind = result.dtype.kind
    predictor.outputs = result.shape[1]
    predictor.dtype = result.dtype if kind == "f" else np.dtype(float if kind in "iub" else object)
