"""How an array or Dataset is laid out in netCDF and Zarr, so that it reopens identical.

The layout is xarray's own. A variable with something that those formats cannot hold gets one
more attribute, NOTE, whose keys docs/files.md describes. Every later version must read them.
"""

import json
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._model.packing import PACKING
from ..._model.record import attrs_for_saving
from . import conventions
from .cf import Description
from .lazy_labels import MISSING_LABELS, is_lazy_labels, storable_labels
from .literals import to_json

NOTE = "xspectra_restore"
UNNAMED = "__xarray_dataarray_variable__"

_SAFE_NAME = re.compile(r"[^\W_]([\w.+-]*[\w+-])?")
_RESERVED_NAMES = {"zarr.json", "con", "prn", "aux", "nul"}  # Zarr makes a folder of each name
_UNSAFE_TEXT = re.compile("[\0\ud800-\udfff]")
# HDF5 or xarray would take these attributes for their own.
_RESERVED_ATTRS = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates", "dtype"}
_RESERVED_ATTRS |= {"calendar", "bounds", "least_significant_digit"}
DURATIONS = re.compile(r"(day|hour|minute|(milli|micro|nano)?second)s")


def to_saved(obj: xr.DataArray | xr.Dataset, bands_first: bool = False) -> xr.Dataset:
    """Return the Dataset to write. It has no inherited encoding, which could corrupt values."""
    obj = conventions.as_meant(_with_state_of_record(obj))  # type: ignore[type-var]
    stacked = {
        dim: list(index.names)
        for dim, index in obj.indexes.items()
        if dim in obj.dims and isinstance(index, pd.MultiIndex)
    }
    levels = {"levels": to_json(stacked)} if stacked else {}
    obj = obj.reset_index(list(stacked)) if stacked else obj
    if isinstance(obj, xr.Dataset):
        names = _safe_names([*obj.dims, *obj.variables])
        arrays, own_attrs = {names[name]: obj[name] for name in obj.data_vars}, obj.attrs
    else:
        names = _safe_names([*obj.dims, *obj.coords])
        name = UNNAMED if obj.name is None else _safe_name(obj.name, names.values())
        arrays, own_attrs = {name: obj}, {}
    described = Description(obj)
    coords = {
        names[name]: _saved(
            variable, names, {names[name]: name}, {}, described.of_coordinate(name, variable)
        )
        for name, variable in obj.coords.variables.items()
    }
    variables = {}
    for name, array in arrays.items():
        order = conventions.image_order(array) if bands_first else array.dims
        note = levels | ({} if order == array.dims else {"order": to_json(list(array.dims))})
        mapping = conventions.mapping_name(array)
        for_others = {} if mapping is None else {"grid_mapping": names[mapping]}
        for_others |= described.of_variable(array.name, array.variable, {})
        own_name = {} if array.name is None else {name: array.name}
        stored = array.variable if order == array.dims else array.variable.transpose(*order)
        variables[name] = _saved(stored, names, own_name, note, for_others)
    for_others = described.of_file()
    return xr.Dataset(variables, coords, _noted(own_attrs, np.dtype(object), levels, for_others))


def _with_state_of_record(obj: xr.DataArray | xr.Dataset) -> xr.DataArray | xr.Dataset:
    """Return a copy whose attributes mark each record of steps that is not intact."""
    obj = obj.copy(deep=False)
    variables = [obj.variable] if isinstance(obj, xr.DataArray) else obj.variables.values()
    for variable in variables:
        variable.attrs = variable.attrs | attrs_for_saving(variable)
    return obj


def _safe_names(names: list[Hashable]) -> dict[Hashable, str]:
    safe: dict[Hashable, str] = {}
    # Names that can stay go first, so that no substitute takes theirs.
    for name in sorted(dict.fromkeys(names), key=lambda name: _safe_name(name, ()) != name):
        safe[name] = _safe_name(name, safe.values())
    return safe


def _safe_name(name: Hashable, taken: Iterable[str]) -> str:
    text = unicodedata.normalize("NFC", str(name))
    if not _SAFE_NAME.fullmatch(text) or len(text.encode()) > 200:
        text = re.sub(r"\W+", "_", text)[:50].strip("_") or "unnamed"
    used = {other.casefold() for other in taken} | _RESERVED_NAMES
    safe, number = text, 1
    while safe.casefold() in used:
        number += 1
        safe = f"{text}_{number}"
    return safe


def _saved(
    variable: xr.Variable,
    names: dict[Hashable, str],
    own_name: dict[str, Hashable],
    note: dict[str, Any],
    for_others: dict[str, Any],
) -> xr.Variable:
    data, substitutes = _storable(variable)
    earlier = json.loads(variable.attrs.get(NOTE, "{}"))
    renamed = {names[dim]: dim for dim in variable.dims} | own_name
    note = note | _pandas_note(variable.dtype)
    for key, entries in [("names", renamed), ("text", substitutes)]:
        changed = {new: to_json(old) for new, old in entries.items() if not _same(new, old)}
        note[key] = earlier.get(key, {}) | changed
    attrs = _noted(variable.attrs, variable.dtype, note, for_others)
    saved = xr.Variable([names[dim] for dim in variable.dims], data, attrs)
    if saved.dims == tuple(own_name) and "_FillValue" not in attrs:
        saved.encoding["_FillValue"] = None  # CF allows none on a dimension's coordinate
    return saved


def _pandas_note(dtype: Any) -> dict[str, Any]:
    if isinstance(dtype, np.dtype | pd.StringDtype):
        return {}
    if isinstance(dtype, pd.CategoricalDtype):
        categories = to_json(dtype.categories.tolist())
        return {"pandas": "category", "categories": categories, "ordered": bool(dtype.ordered)}
    return {"pandas": str(dtype)}


def _noted(
    own: Mapping[Any, Any], dtype: Any, note: dict[str, Any], for_others: dict[str, Any]
) -> dict[Any, Any]:
    """Return the attributes to save. Opening removes those `for_others` and restores `own`."""
    attrs = dict(own)
    earlier = json.loads(attrs.pop(NOTE, "{}"))  # there if plain xarray opened our file
    inherited = added_attrs(earlier, attrs)
    note = earlier | note
    aside = {
        key: attrs.pop(key)
        for key in list(attrs)
        if key in for_others or not _fits(key, attrs[key], dtype)
    }
    for_others = {key: value for key, value in for_others.items() if value is not None}
    note["literal"] = [key for key, value in attrs.items() if _is_decoded(key, value)]
    attrs |= for_others
    added = inherited.union(for_others) - {"grid_mapping"}
    note["added"] = sorted(added - {"long_name"})
    note["label"] = attrs.get("long_name") if "long_name" in added else None
    pairs = [to_json([key, value]) for key, value in aside.items() if key not in inherited]
    note["attrs"] = note.get("attrs", []) + pairs
    if note := {key: entry for key, entry in note.items() if entry}:
        attrs[NOTE] = json.dumps(note)
    return attrs


def added_attrs(note: Mapping[str, Any], attrs: Mapping[Any, Any]) -> set[str]:
    """Return the attributes that we added. A ``long_name`` changed since is the user's."""
    is_our_label = "label" in note and _same(note["label"], attrs.get("long_name"))
    return {*note.get("added", ()), *(["long_name"] if is_our_label else [])}


def _same(text: str, original: Any) -> bool:
    return isinstance(original, str) and text == original


def _is_plain_text(value: Any) -> bool:
    return isinstance(value, str) and not _UNSAFE_TEXT.search(value)


def _fits(key: Hashable, value: Any, dtype: Any) -> bool:
    """Return whether the attribute can be saved as it is."""
    if key in ("_FillValue", "missing_value"):
        if dtype.kind not in "fiu" or not isinstance(value, int | float | np.number):
            return False
        with np.errstate(all="ignore"):
            return np.array_equal(np.array(value).astype(dtype), value, equal_nan=True)
    if key in ("scale_factor", "add_offset"):
        return dtype.kind in "fiu" and isinstance(value, int | float | np.number)
    if key == "units" and (dtype.kind in "mM" or "since" in str(value)):
        return False
    if key in _RESERVED_ATTRS or (key != "_Unsigned" and _safe_name(key, ()) != key):
        return False
    if isinstance(value, list | np.ndarray):  # one item would come back as a scalar
        items = value if isinstance(value, list) else value.ravel()[:2] if value.ndim == 1 else []
        kinds = {type(item) for item in items}
        return len(items) > 1 and len(kinds) == 1 and all(map(_is_number, items))
    return _is_plain_text(value) or _is_number(value)


def _is_number(value: Any) -> bool:
    if isinstance(value, bool | np.timedelta64):
        return False
    if isinstance(value, int):
        return abs(value) < 2**63
    return isinstance(value, float | np.float32 | np.integer)


def _is_decoded(key: Hashable, value: Any) -> bool:
    """Return whether opening would act on the attribute and remove it."""
    duration = key == "units" and DURATIONS.fullmatch(str(value)) is not None
    return duration or key in (*PACKING, "grid_mapping")


def _storable(variable: xr.Variable) -> tuple[Any, dict[str, Any]]:
    """Return values that both formats can hold, and what any substituted text stands for."""
    dtype = variable.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiubmM":
        stored = np.dtype(np.float32) if dtype == np.float16 else dtype.newbyteorder("=")
        data = variable.values if dtype.kind in "mM" else variable.data
        return data.astype(stored, copy=False), {}
    if is_lazy_labels(variable):
        return storable_labels(variable.data), MISSING_LABELS
    values = np.asarray(variable.to_base_variable().compute().data, dtype=object)
    items = values.ravel().tolist()
    if set(map(type, items)) == {str} and all(map(_is_plain_text, set(items))):
        return values, {}
    if items and all(type(item).__module__.startswith("cftime") for item in items):
        return values, {}  # dates of a model's calendar, which xarray encodes
    if items and all(map(_is_number, items)):
        numbers = np.array(items)
        if pd.Series(numbers, dtype=object).equals(pd.Series(items, dtype=object)):
            return numbers.reshape(values.shape), {}
    used = {item for item in items if _is_plain_text(item)}
    substitutes: dict[str, Any] = {}
    texts: dict[str, str] = {}

    def substitute(item: Any) -> str:
        if repr(item) not in texts:
            text = "" if pd.isna(item) is True else _UNSAFE_TEXT.sub("?", str(item))
            while text in used or text in substitutes:
                text += "_"
            texts[repr(item)], substitutes[text] = text, item
        return texts[repr(item)]

    text = [str(item) if _is_plain_text(item) else substitute(item) for item in items]
    return np.array(text, dtype=object).reshape(values.shape), substitutes
