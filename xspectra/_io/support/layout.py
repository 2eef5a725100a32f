"""How a DataArray is laid out in netCDF and Zarr, so that it reopens identical.

The layout is xarray's own. A variable with something that those formats cannot hold gets one
more attribute, NOTE, whose keys docs/files.md describes. Every later version must read them.
"""

import contextlib
import json
import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._model.packing import PACKING
from .georeference import current_rotated_transform
from .literals import from_json, to_json

NOTE = "xspectra_restore"
UNNAMED = "__xarray_dataarray_variable__"

_SAFE_NAME = re.compile(r"[^\W_]([\w.+-]*[\w+-])?")
_RESERVED_NAMES = {"zarr.json", "con", "prn", "aux", "nul"}  # Zarr makes a folder of each name
_UNSAFE_TEXT = re.compile("[\0\ud800-\udfff]")
# HDF5 or xarray would take these attributes for their own.
_RESERVED_ATTRS = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates", "dtype"}
_RESERVED_ATTRS |= {"calendar", "bounds", "least_significant_digit"}
_DURATIONS = re.compile(r"(day|hour|minute|(milli|micro|nano)?second)s")


def to_saved(array: xr.DataArray) -> xr.Dataset:
    """The Dataset to write. Inherited encoding is left behind: stale packing corrupts values."""
    stacked = {
        dim: list(index.names)
        for dim, index in array.indexes.items()
        if dim in array.dims and isinstance(index, pd.MultiIndex)
    }
    grid_mapping = array.encoding.get("grid_mapping")
    array = array.reset_index(list(stacked))
    names = _safe_names([*array.dims, *array.coords])
    coords = {
        names[name]: _saved(variable, names, {names[name]: name}, {})
        for name, variable in array.coords.variables.items()
    }
    for name, attrs in current_rotated_transform(array).items():
        coords[names[name]] = _saved(array[name].variable, names, {names[name]: name}, {}, attrs)
    name = UNNAMED if array.name is None else _safe_name(array.name, names.values())
    note = {"levels": to_json(stacked)} if stacked else {}
    added = {"grid_mapping": names[grid_mapping]} if grid_mapping in names else {}
    own = {} if array.name is None else {name: array.name}
    main = _saved(array.variable, names, own, note, added)
    return xr.Dataset({name: main}, coords, {"Conventions": "CF-1.11"})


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
    for_others: dict[str, Any] | None = None,
) -> xr.Variable:
    """`for_others` are attributes for other programs; the variable's own are what we restore."""
    attrs = dict(variable.attrs)
    note = json.loads(attrs.pop(NOTE, "{}")) | note  # there if plain xarray opened our file
    renamed = {names[dim]: dim for dim in variable.dims} | own_name
    aside = {
        key: attrs.pop(key)
        for key in list(attrs)
        if key in (for_others or ()) or not _fits(key, attrs[key], variable.dtype)
    }
    note["literal"] = [key for key, value in attrs.items() if _is_decoded(key, value)]
    data, substitutes = _storable(variable)
    if not isinstance(variable.dtype, np.dtype | pd.StringDtype):
        note["pandas"] = str(variable.dtype)
    for key, entries in [("names", renamed), ("text", substitutes)]:
        changed = {new: to_json(old) for new, old in entries.items() if not _same(new, old)}
        note[key] = note.get(key, {}) | changed
    note["attrs"] = note.get("attrs", []) + [to_json([*pair]) for pair in aside.items()]
    if note := {key: entry for key, entry in note.items() if entry}:
        attrs[NOTE] = json.dumps(note)
    return xr.Variable([names[dim] for dim in variable.dims], data, attrs | (for_others or {}))


def _same(text: str, original: Any) -> bool:
    return isinstance(original, str) and text == original


def _is_plain_text(value: Any) -> bool:
    return isinstance(value, str) and not _UNSAFE_TEXT.search(value)


def _fits(key: Hashable, value: Any, dtype: Any) -> bool:
    """Whether the attribute can be saved as it is."""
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
    """Whether opening would act on the attribute and remove it."""
    duration = key == "units" and _DURATIONS.fullmatch(str(value)) is not None
    return duration or key in (*PACKING, "grid_mapping")


def _storable(variable: xr.Variable) -> tuple[Any, dict[str, Any]]:
    """Values of a type that both formats have, and what any substituted text stands for."""
    dtype = variable.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiubmM":
        stored = np.dtype(np.float32) if dtype == np.float16 else dtype.newbyteorder("=")
        data = variable.values if dtype.kind in "mM" else variable.data
        return data.astype(stored, copy=False), {}
    values = np.asarray(variable.to_base_variable().compute().data, dtype=object)
    items = values.ravel().tolist()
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


def decoded(raw: xr.Dataset) -> xr.Dataset:
    """Apply CF's conventions to a Dataset opened with ``decode_cf=False``, ours or not."""
    raw = raw.copy()
    literal = {
        name: {key: var.attrs.pop(key) for key in _note(var).get("literal", ()) if key in var.attrs}
        for name, var in raw.variables.items()
    }
    try:
        dataset = xr.decode_cf(raw, decode_times=xr.coders.CFDatetimeCoder(time_unit="s"))
    except ValueError:  # units such as "days since sowing"
        dataset = xr.decode_cf(raw, decode_times=False)
    for name, variable in dataset.variables.items():
        if "grid_mapping" in variable.attrs:  # where rioxarray keeps it
            variable.encoding["grid_mapping"] = variable.attrs.pop("grid_mapping")
        variable.attrs.update(literal[name])
    return dataset


def _note(variable: xr.Variable) -> dict[str, Any]:
    return json.loads(variable.attrs.get(NOTE, "{}"))


def original_name(name: Hashable, variable: xr.Variable) -> Hashable:
    return None if name == UNNAMED else from_json(_note(variable).get("names", {}).get(name, name))


def restored(array: xr.DataArray) -> xr.DataArray:
    """Undo `to_saved` on a variable of a decoded Dataset."""
    coords = {
        original_name(name, variable): _restored(variable)
        for name, variable in array.coords.variables.items()
    }
    main = _restored(array.variable)
    result = xr.DataArray(main, coords)
    result.name, result.encoding = original_name(array.name, array.variable), main.encoding
    levels = from_json(_note(array.variable).get("levels", {"dict": []}))
    levels = {dim: on for dim, on in levels.items() if dim in main.dims and set(on) <= set(coords)}
    return result.set_index(levels) if levels else result


def _restored(variable: xr.Variable) -> xr.Variable:
    note = _note(variable)
    attrs = {key: value for key, value in variable.attrs.items() if key != NOTE}
    attrs.update(from_json(note.get("attrs", [])))
    data = variable.data
    if variable.dtype.kind in "OUT":
        originals = {text: from_json(value) for text, value in note.get("text", {}).items()}
        items = (originals.get(text, text) for text in variable.values.ravel().tolist())
        data = np.fromiter(items, object, variable.size).reshape(variable.shape)
    if "pandas" in note and variable.ndim == 1:
        with contextlib.suppress(TypeError, ValueError):  # a type that this pandas lacks
            data = pd.array(data, dtype=note["pandas"])
    dims = [from_json(note.get("names", {}).get(dim, dim)) for dim in variable.dims]
    # Packing left here would corrupt a later plain to_netcdf of changed values.
    kept = {key: variable.encoding[key] for key in ["grid_mapping"] if key in variable.encoding}
    return xr.Variable(dims, data, attrs, kept, fastpath=isinstance(data, np.ndarray))
