"""Undoing the saved layout."""

import contextlib
import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._internals import verbatim
from ..._model.locating import Labelled
from ..._model.record import restore_state
from .layout import DURATIONS, NOTE, UNNAMED, added_attrs
from .literals import from_json


def decoded(raw: xr.Dataset) -> xr.Dataset:
    """Apply CF's conventions to a Dataset opened with ``decode_cf=False``, ours or not."""
    raw, ours = raw.copy(), is_ours(raw.attrs)
    literal = {
        name: {key: one.attrs.pop(key) for key in _literal(one.attrs, ours) if key in one.attrs}
        for name, one in raw.variables.items()
    }
    try:
        times = xr.coders.CFDatetimeCoder(time_unit="s")
        dataset = xr.decode_cf(raw, decode_times=times, decode_timedelta=True)
    except ValueError:  # units such as "days since sowing"
        dataset = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
    for name, variable in dataset.variables.items():
        if "grid_mapping" in variable.attrs:  # where rioxarray keeps it
            variable.encoding["grid_mapping"] = variable.attrs.pop("grid_mapping")
        variable.attrs.update(literal[name])
    return dataset


def _literal(attrs: Mapping[Any, Any], ours: bool) -> list[str]:
    """List the attributes not to decode. Another program's "seconds" are a plain number."""
    is_number = not ours and not str(attrs.get("dtype")).startswith("timedelta")
    in_seconds = is_number and DURATIONS.fullmatch(str(attrs.get("units")))
    return [*_note(attrs).get("literal", ()), *(["units"] if in_seconds else [])]


def _note(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return json.loads(attrs.get(NOTE, "{}"))


def is_ours(attrs: Mapping[Any, Any]) -> bool:
    """Return whether we wrote the file. Our first release marked it by Conventions alone."""
    return NOTE in attrs or (list(attrs) == ["Conventions"] and attrs["Conventions"] == "CF-1.11")


def original_name(name: Hashable, variable: xr.Variable) -> Hashable:
    names = _note(variable.attrs).get("names", {})
    return None if name == UNNAMED else from_json(names.get(name, name))


def original_dims(variable: xr.Variable) -> list[Hashable]:
    names = _note(variable.attrs).get("names", {})
    return [from_json(names.get(dim, dim)) for dim in variable.dims]


def restored(array: xr.DataArray) -> xr.DataArray:
    """Undo `to_saved` on a variable of a decoded Dataset."""
    main = _restored(array.variable)
    result = xr.DataArray(main, _all_restored(array.coords.variables))
    result.name, result.encoding = original_name(array.name, array.variable), main.encoding
    return _restacked(result, array.attrs)


def restored_dataset(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `to_saved` on a decoded Dataset."""
    variables = _all_restored(dataset.data_vars.variables)
    result = xr.Dataset(variables, _all_restored(dataset.coords.variables), _own(dataset.attrs))
    return _restacked(result, dataset.attrs)


def _restacked(obj: Labelled, attrs: Mapping[Any, Any]) -> Labelled:
    levels = from_json(_note(attrs).get("levels", {"dict": []}))
    levels = {d: on for d, on in levels.items() if d in obj.dims and set(on) <= set(obj.coords)}
    return obj.set_index(levels) if levels else obj


def _all_restored(variables: Mapping[Hashable, xr.Variable]) -> dict[Hashable, xr.Variable]:
    return {original_name(name, one): _restored(one) for name, one in variables.items()}


def _own(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    note = _note(attrs)
    kept = {
        key: value for key, value in attrs.items() if key not in (NOTE, *added_attrs(note, attrs))
    }
    return kept | dict(from_json(note.get("attrs", [])))


def _restored(variable: xr.Variable) -> xr.Variable:
    note, data = _note(variable.attrs), variable.data
    if variable.dtype.kind in "OUT":
        originals = {text: from_json(value) for text, value in note.get("text", {}).items()}
        items = (originals.get(text, text) for text in variable.values.ravel().tolist())
        data = np.fromiter(items, object, variable.size).reshape(variable.shape)
    if "pandas" in note and variable.ndim == 1:
        with contextlib.suppress(TypeError, ValueError):  # a type that this pandas lacks
            data = pd.array(data, dtype=_pandas_dtype(note, data))
    # Packing left here would corrupt a later plain to_netcdf of changed values.
    kept = {key: variable.encoding[key] for key in ["grid_mapping"] if key in variable.encoding}
    dims = original_dims(variable)
    result = verbatim(dims, data, _own(variable.attrs), kept)
    restore_state(result)
    order = from_json(note.get("order", []))
    return result.transpose(*order) if order and set(order) == set(dims) else result


def _pandas_dtype(note: dict[str, Any], data: np.ndarray) -> Any:
    categories = from_json(note.get("categories", []))
    # Another program may have changed the values, and pandas would make new ones missing.
    if not categories or not set(data[pd.notna(data)].tolist()) <= set(categories):
        return note["pandas"]
    return pd.CategoricalDtype(categories, note.get("ordered", False))
