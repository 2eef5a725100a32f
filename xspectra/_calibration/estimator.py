"""Running a fitted scikit-learn estimator over spectra, a slab of rows at a time."""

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

# The estimator is given about this many values at once.
_SLAB_VALUES = 2**21
# The members of an ensemble are all alike, so only the first few are looked at.
_MOST_MEMBERS = 50
# The coordinates splice1, splice2, … hold the detector joins that `splice_correction` reads.
_JOIN = re.compile(r"splice\d")


@dataclass
class _BlockPredictor:
    """A function that predicts a block of spectra, with its bands last.

    It hands the estimator rows in the form that it was fitted on: a DataArray if there is a
    `template`, a DataFrame if there are `columns`, and otherwise a plain array.

    Attributes
    ----------
    estimator : object
    bands : ndarray or None
        The bands to hand over, in the estimator's order. None means all, as they are.
    columns : array_like or None
        The column names that the estimator was fitted on.
    template : DataArray or None
        One spectrum, whose labels and attributes the rows are given.
    join_names : tuple
        The coordinates of detector joins that go with each row of a DataArray.
    outputs : int
        How many values the estimator gives for each spectrum.
    dtype, input_dtype : dtype
        The types of the result, and of the rows that are handed over.
    warnings_shown : dict
        The warnings that any block has given, so that each is shown once.
    """

    estimator: Any
    bands: np.ndarray | None = None
    columns: Any = None
    template: xr.DataArray | None = None
    join_names: tuple[Hashable, ...] = ()
    outputs: int = 1
    dtype: Any = np.float64
    input_dtype: Any = np.float64
    warnings_shown: dict[Any, Any] = field(default_factory=dict)

    def __call__(self, block: np.ndarray, *joins: np.ndarray) -> np.ndarray:
        shape = block.shape[:-1]
        out = np.full((int(np.prod(shape)), self.outputs), np.nan, self.dtype)
        flat_joins = [np.broadcast_to(join[..., 0], shape).ravel() for join in joins]
        slabs = cut(block, max(1, _SLAB_VALUES // block.shape[-1]))
        had_values = has_predicted = False
        for start, rows in gathered(slabs, self.input_dtype):
            rows = rows if self.bands is None else rows[:, self.bands]
            own = slice(start, start + len(rows))
            is_finite = np.isfinite(rows)
            had_values |= bool(is_finite.any())
            has_predicted |= self._fill(out[own], rows, is_finite, [one[own] for one in flat_joins])
        if had_values and not has_predicted:
            warn(
                "Each of these spectra lacks some band, so none is predicted. Fit the estimator "
                "without those bands, and drop them here too, with .spec.drop_bands.",
                self.warnings_shown,
            )
        return out.reshape(*shape, self.outputs)

    def _fill(
        self, out: np.ndarray, rows: np.ndarray, is_finite: np.ndarray, joins: list[np.ndarray]
    ) -> bool:
        """Predict the usable rows of one slab into `out`, and return whether there were any."""
        # A spectrum that lacks some bands is usable if the pipeline fills or drops those.
        is_usable = np.asarray(is_finite.all(axis=1))
        is_partial = is_finite.any(axis=1) & ~is_usable
        if is_partial.any():
            rows = np.where(is_finite, rows, np.nan)
            own_joins = [join[is_partial] for join in joins]
            is_usable[is_partial] = self._become_complete(rows[is_partial], own_joins)

        if is_usable.any():
            out[is_usable] = self.predict(rows[is_usable], [join[is_usable] for join in joins])
        return bool(is_usable.any())

    def predict(self, rows: np.ndarray, joins: list[np.ndarray]) -> np.ndarray:
        """Return a row of outputs for each of the rows."""
        return np.asarray(self.estimator.predict(self._table(rows, joins))).reshape(len(rows), -1)

    def _table(self, rows: np.ndarray, joins: list[np.ndarray]) -> Any:
        """Put rows in the form that the estimator takes."""
        if self.template is None:
            return rows if self.columns is None else pd.DataFrame(rows, columns=self.columns)
        like = self.template
        table = xr.DataArray(rows, like.coords, ("sample", *like.dims), attrs=like.attrs)
        pairs = zip(self.join_names, joins, strict=True)
        return table.assign_coords({name: ("sample", values) for name, values in pairs})

    def _become_complete(self, rows: np.ndarray, joins: list[np.ndarray]) -> np.ndarray:
        """Mark the rows that have no NaN left after the pipeline's first steps that accept NaN."""
        table = self._table(rows, joins)
        for step in _pipeline_steps(self.estimator)[:-1]:
            tags = getattr(step, "__sklearn_tags__", None)
            if tags is None or not tags().input_tags.allow_nan:
                break
            table = step.transform(table)
        return np.asarray(np.isfinite(np.asarray(table, np.float64)).all(axis=1))


def predict_with(estimator: Any, spectra: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    """Do the work of `.spec.predict`."""
    _check_estimator(estimator)
    grid = SampleGrid.of(spectra, dim)

    # Work out what the estimator takes, and what it gives.
    predictor = _predictor_for(estimator, grid)
    predictor.input_dtype = _fitted_dtype(estimator)
    joins = [
        grid.array[name].variable.to_base_variable().set_dims(grid.dims).values[..., None]
        for name in predictor.join_names
    ]
    predictor.outputs, predictor.dtype = _probe(predictor, grid, [join.flat[:1] for join in joins])

    # Predict, and label the result.
    data = bands_last(grid.array, grid.located.dim)
    values = _predict_lazily(predictor, data, joins) if is_lazy(data) else predictor(data, *joins)
    result = xr.Variable((*grid.dims, "output"), values)
    if predictor.outputs == 1:
        result = result.isel(output=0)
        if hasattr(estimator, "classes_"):
            result.attrs = class_attrs(estimator.classes_)
    return on_the_map(grid, {"predicted": result})["predicted"]


def _check_estimator(estimator: Any) -> None:
    if isinstance(estimator, Calibration | Classifier):
        kind = type(estimator).__name__
        raise TypeError(f"estimator is a {kind}; call model.predict(spectra) instead.")
    if isinstance(estimator, type) or not hasattr(estimator, "predict"):
        raise TypeError(
            f"estimator must be a fitted scikit-learn regressor, classifier or pipeline, with a "
            f"predict method; got {estimator!r:.80}."
        )


def _predict_lazily(predictor: _BlockPredictor, data: Any, joins: list[np.ndarray]) -> Any:
    import dask.array as da

    shape, chunks = data.shape[:-1], data.chunks[:-1]
    chunked = [da.from_array(np.broadcast_to(join, (*shape, 1)), (*chunks, 1)) for join in joins]
    meta = np.empty((0,) * data.ndim, predictor.dtype)
    return da.map_blocks(
        predictor, data, *chunked, chunks=(*chunks, (predictor.outputs,)), meta=meta
    )


def _pipeline_steps(estimator: Any) -> list[Any]:
    """Return the steps of a pipeline in order, looking into nested ones and into a grid search."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(getattr(estimator, "steps", None), list):
        return [estimator]
    active = [step for _, step in estimator.steps if step not in (None, "passthrough")]
    return [inner for step in active for inner in _pipeline_steps(step)]


def _fitted_parts(estimator: Any) -> Iterator[Any]:
    """Yield the estimator and every estimator inside it, however deeply it is wrapped."""
    seen, stack = set(), [estimator]
    while stack:
        item = stack.pop()
        if isinstance(item, list | tuple):
            stack += item[:_MOST_MEMBERS][::-1]
        elif id(item) not in seen and _is_estimator(item):
            seen.add(id(item))
            yield item
            # What was fitted has a trailing underscore. It goes on top, to be looked at first.
            names = sorted(vars(item), key=lambda name: name.endswith("_"))
            stack += [vars(item)[name] for name in names]


def _is_estimator(item: Any) -> bool:
    """Return whether an object is an estimator, or a wrapper of one."""
    is_instance = hasattr(item, "__dict__") and not isinstance(item, type)
    return is_instance and (hasattr(item, "get_params") or hasattr(item, "estimator"))


def _fitted_dtype(estimator: Any) -> np.dtype:
    """Return the float type that the estimator was fitted on, judged by what it has learned.

    scikit-learn works in float64 unless it is given float32, and k-means takes no other later.
    """
    for part in _fitted_parts(estimator):
        learned = (value for name, value in vars(part).items() if name.endswith("_"))
        if any(isinstance(one, np.ndarray) and one.dtype == np.float32 for one in learned):
            return np.dtype(np.float32)
    return np.dtype(np.float64)


def _predictor_for(estimator: Any, grid: SampleGrid) -> _BlockPredictor:
    """Work out in what form, and in what order, the estimator takes the bands."""
    # An xspectra Preprocessor that comes first matches the bands by their labels itself.
    preprocessor = next((one for one in _fitted_parts(estimator) if hasattr(one, "recipe_")), None)
    if preprocessor is not None:
        _warn_if_unlike_training_spectra(preprocessor, grid)
        if preprocessor is _pipeline_steps(estimator)[0]:
            return _labelled_predictor(estimator, grid, None)

    # Otherwise they are matched here: with the columns of a DataFrame that it was fitted on, or
    # with the bands of a Preprocessor whose wrapper may strip the labels on the way.
    columns = getattr(estimator, "feature_names_in_", None)
    count = getattr(estimator, "n_features_in_", None)
    if columns is not None:
        bands = _find_bands(axis_of_labels(pd.Index(columns)), tuple(map(str, columns)), grid)
        if bands is not None:
            return _BlockPredictor(estimator, bands, columns)
    elif preprocessor is not None and count in (None, preprocessor.n_features_in_):
        wanted = preprocessor._axis()
        if (bands := _find_bands(wanted, wanted.names, grid)) is not None:
            return _labelled_predictor(estimator, grid, bands)

    # Without labels to match, the bands are taken in order.
    axis = grid.located.axis
    if count not in (None, len(axis)):
        raise ValueError(
            f"estimator was fitted on {count} bands, but these spectra have {axis}. Give "
            "them the same bands and preprocessing, with .spec.resample and the fitted recipe."
        )
    return _BlockPredictor(estimator, columns=columns)


def _warn_if_unlike_training_spectra(preprocessor: Any, grid: SampleGrid) -> None:
    mend = "Pass spectra as they were for fit: the Preprocessor applies its own steps."
    facts = getattr(preprocessor, "_facts", None)
    past = Past.from_facts(facts_from_plain(facts)) if facts else None
    warn_if_not_comparable(Past.of(grid.array), past, "the estimator's", mend=mend)


def _labelled_predictor(
    estimator: Any, grid: SampleGrid, bands: np.ndarray | None
) -> _BlockPredictor:
    """Return a predictor that hands over DataArrays, with the labels that a recipe may need."""
    dim = grid.located.dim
    attrs = {key: value for key, value in grid.array.attrs.items() if key == "units"}
    template = xr.DataArray(np.empty(len(grid.located.axis)), grid.coords(dim), [dim], attrs=attrs)
    template = template if bands is None else template[bands]
    join_names = tuple(
        name
        for name, coord in grid.coords(*grid.dims).variables.items()
        if _JOIN.fullmatch(str(name)) and coord.ndim
    )
    return _BlockPredictor(estimator, bands, template=template, join_names=join_names)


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

    # Try each kind of label that both sides have, and keep the one that finds more bands.
    matches = []
    if not wanted.names and found.coord is not None:
        matches.append(match_bands(wanted, found.axis))
    if names and own_names:
        named_axes = (Axis(np.arange(len(one)), None, one) for one in (names, own_names))
        matches.append(match_bands(*named_axes))
    if not matches:
        warn(
            f"estimator was fitted on {wanted}, and these spectra have {found.axis}. Those labels "
            "cannot be matched, so the bands are taken in order. To make sure, give the spectra a "
            "band_name coordinate with the estimator's column names."
        )
        return None
    bands = max(matches, key=lambda one: np.count_nonzero(one >= 0))
    if (bands < 0).any():
        raise ValueError(
            f"estimator was fitted on {wanted}, but these spectra ({found.axis}) have no band "
            f"at {wanted.label(int(np.argmin(bands)))}; put them there with .spec.resample."
        )
    return bands


def _probe(
    predictor: _BlockPredictor, grid: SampleGrid, joins: list[np.ndarray]
) -> tuple[int, np.dtype]:
    """Predict a made-up spectrum, and return the number of outputs and a type that holds NaN too.

    An estimator that cannot run thus fails at the call, even for lazy spectra.
    """
    count = len(grid.located.axis if predictor.bands is None else predictor.bands)
    spectrum = (0.5 + 0.1 * np.sin(np.linspace(0, 9, count)))[None].astype(predictor.input_dtype)
    with warnings.catch_warnings(action="ignore"):
        result = predictor.predict(spectrum, joins)
    if result.dtype.kind == "f":
        return result.shape[1], result.dtype
    return result.shape[1], np.dtype(float if result.dtype.kind in "iub" else object)
