"""Joining the spectra of several files along ``sample``."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from ..._advice import Advice
from ..._checks import warn
from ..._model.locating import find_axis
from ..._model.record import RECIPE_ATTRIBUTE, is_intact, set_intact
from ..support.errors import FormatError
from ..support.georeference import declare_nan_as_nodata, is_grid_mapping, named_image_dims
from ..support.source import unique_names
from .grids import PixelGrid
from .times import stated_time

_SAMPLE = "sample"


@dataclass
class _Part:
    """One file. Plain variables, since xarray's concat spends milliseconds on each array."""

    label: str
    array: xr.DataArray
    values: xr.Variable  # with "sample" first
    coords: dict[Hashable, xr.Variable]

    @property
    def count(self) -> int:
        return self.values.shape[0]


def stack(arrays: list[xr.DataArray], labels: list[str]) -> xr.DataArray:
    """Join arrays that `alignment.aligned` has put on one axis."""
    arrays = _on_first_grid(arrays, labels)
    first = find_axis(arrays[0])
    dims = (_SAMPLE, *(dim for dim in arrays[0].dims if dim not in (_SAMPLE, first.dim)), first.dim)
    parts: list[_Part] = []
    for array, label in zip(arrays, labels, strict=True):
        parts.append(_part(array, label, dims, parts[0] if parts else None))
    values = np.concatenate([part.values.data for part in parts])
    coords: dict[Hashable, Any] = {}
    for name in dict.fromkeys(name for part in parts for name in part.coords):
        if name in (first.coord, first.dim):
            coords[name] = parts[0].coords.get(name)
        else:
            coords[name] = _joined(name, parts, dims)
    coords = {name: coord for name, coord in coords.items() if coord is not None}
    attrs, extra = _split_attrs(parts)
    names = [array.name for array in arrays]
    if len(set(names) - {None}) > 1:
        examples = dict(zip(names[::-1], labels[::-1], strict=True))
        warn(f"The files hold different quantities, such as {examples}; see the 'quantity' labels.")
        extra["quantity"] = _per_sample([str(name or "") for name in names], parts)
    extra = _file_labels(parts, coords) | extra
    if "time" not in (*coords, *dims):
        extra |= _times(parts)
    taken = {str(name) for name in (*coords, *dims)}
    for name, column in zip(unique_names(extra, taken), extra.values(), strict=True):
        coords[name] = (_SAMPLE, column)
    result = xr.DataArray(values, coords, dims, attrs=attrs)
    result.name = names[0] if len(set(names)) == 1 else None
    if all("source" in array.encoding for array in arrays):  # still the numbers as stored
        result.encoding["source"] = arrays[0].encoding["source"]
    set_intact(result, all(map(is_intact, arrays)))
    declare_nan_as_nodata(result)
    return result


def _on_first_grid(arrays: list[xr.DataArray], labels: list[str]) -> list[xr.DataArray]:
    """Give rasters of one grid the first one's map, since files round and spell it differently."""
    first = PixelGrid.of(arrays[0])
    if first is None:
        return arrays

    def map_coords(array: xr.DataArray) -> dict[Hashable, xr.Variable]:
        names = (*first.dims, "xc", "yc")
        coords = array.coords.items()
        return {key: one.variable for key, one in coords if key in names or is_grid_mapping(one)}

    shared, results = map_coords(arrays[0]), arrays[:1]
    for array, label in zip(arrays[1:], labels[1:], strict=True):
        grid = PixelGrid.of(array)
        if grid is not None and grid != first and grid.dims == first.dims:
            pair = f"{labels[0]} and {label}"
            if difference := first.difference(grid):
                raise FormatError(f"{pair} differ in {difference}; open them apart.")
            if grid.shape != first.shape or first.corner_of(grid) != (0, 0):
                raise FormatError(
                    f"{pair} differ in the area that they cover. To join them as tiles, pass "
                    + Advice("mosaic=True", "--mosaic")
                    + "; or open them apart."
                )
        if grid is not None and grid.dims == first.dims:
            array = array.drop_vars(map_coords(array)).assign_coords(shared)
        results.append(array)
    return results


def _times(parts: list[_Part]) -> dict[str, np.ndarray]:
    """Return the column ``time``, if the files are rasters that each state one."""
    if not named_image_dims(parts[0].array):
        return {}
    times = [stated_time(part.array) for part in parts]
    if any(time is None for time in times):
        return {}
    return {"time": np.array(times).repeat([part.count for part in parts])}


def _part(
    array: xr.DataArray, label: str, dims: tuple[Hashable, ...], first: _Part | None
) -> _Part:
    sizes = {dim: size for dim, size in array.sizes.items() if dim != _SAMPLE}
    if first and sizes != (wanted := dict(zip(dims[1:], first.values.shape[1:], strict=True))):
        raise FormatError(
            f"{first.label} ({wanted}) and {label} ({sizes}) differ in shape; open them apart."
        )
    values = array.variable if array.dims == dims else array.variable.set_dims(dims)
    return _Part(label, array, values, dict(array.coords.variables))


def _joined(name: Hashable, parts: list[_Part], dims: tuple[Hashable, ...]) -> xr.Variable | None:
    """Join one coordinate. It is shared if all files agree, and else given per sample."""
    owner = next(part for part in parts if name in part.coords)
    model = owner.coords[name]
    found = [part.coords.get(name) for part in parts]
    if _SAMPLE not in model.dims and name != _SAMPLE:
        others = (
            p for p, v in zip(parts, found, strict=True) if v is None or not v.identical(model)
        )
        if (other := next(others, None)) is None:
            return model
        if name in dims or "GeoTransform" in model.attrs:
            raise FormatError(
                f"{owner.label} and {other.label} differ in {name!r}; open them apart."
            )
    present = [variable for variable in found if variable is not None]
    if all(variable.dims in ((), (_SAMPLE,)) for variable in present):
        return _column(name, parts, present)
    if len(present) == len(parts) and all(v.dims == model.dims for v in present):
        if _SAMPLE in model.dims:
            return xr.Variable.concat(present, _SAMPLE)
        if dims[-1] not in model.dims and all(part.count == 1 for part in parts):
            return xr.Variable.concat(present, _SAMPLE)  # such as each granule's latitudes
    warn(f"The coordinate {name!r} differs between the files, and is left out.")
    return None


def _column(name: Hashable, parts: list[_Part], present: list[xr.Variable]) -> xr.Variable:
    """Files that lack the coordinate get missing values."""
    kinds = {variable.dtype.kind for variable in present}
    complete = len(present) == len(parts)
    alike = kinds <= set("fiu") or kinds in ({"M"}, {"m"}) or (complete and kinds == {"b"})
    missing = np.array(["NaT"], present[0].dtype) if alike and kinds <= set("mM") else [np.nan]
    pieces = []
    for part in parts:
        piece = part.coords[name].values if name in part.coords else missing
        piece = np.asarray(piece, dtype=None if alike else object).reshape(-1)
        pieces.append(piece if len(piece) == part.count else piece.repeat(part.count))
    if len(units := {str(v.attrs["units"]) for v in present if "units" in v.attrs}) > 1:
        warn(f"{name!r} is in different units in these files ({sorted(units)}); none is converted.")
    return xr.Variable(_SAMPLE, np.concatenate(pieces), common_attrs([v.attrs for v in present]))


def common_attrs(attrs: list[dict[Any, Any]]) -> dict[Any, Any]:
    """Return the attributes that have the same value in each."""
    return {
        key: value
        for key, value in attrs[0].items()
        if all(
            key in other and (other[key] is value or _equal(other[key], value)) for other in attrs
        )
    }


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return isinstance(first, str) and isinstance(second, str) and first == second
    try:
        return np.array_equal(first, second, equal_nan=True)
    except (TypeError, ValueError):  # not numbers
        return repr(first) == repr(second)


def _split_attrs(parts: list[_Part]) -> tuple[dict[Any, Any], dict[str, np.ndarray]]:
    """Return the attributes that all files share, and the others as a value per sample."""
    every = [part.array.attrs for part in parts]
    common = common_attrs(every)
    differing = dict.fromkeys(key for attrs in every for key in attrs if key not in common)
    if RECIPE_ATTRIBUTE in differing:
        warn("The files were preprocessed with different recipes, so the result records none.")
    columns = {
        str(key): _per_sample([attrs.get(key, np.nan) for attrs in every], parts)
        for key in differing
        if key not in (RECIPE_ATTRIBUTE, "history")
    }
    return common, columns


def _per_sample(per_file: list[Any], parts: list[_Part]) -> np.ndarray:
    numeric = all(isinstance(value, int | float | np.number) for value in per_file)
    column = np.array(per_file) if numeric else np.fromiter(per_file, object)
    return column.repeat([part.count for part in parts])


def _file_labels(parts: list[_Part], coords: dict[Hashable, Any]) -> dict[str, np.ndarray]:
    """Label single spectra by file name, in `coords`. Return the further columns to keep."""
    files = _per_sample([part.label for part in parts], parts)
    own = coords.get(_SAMPLE)
    if all(part.count == 1 for part in parts):
        coords[_SAMPLE] = files
        repeats_name = own is None or all(
            label in (PurePath(file).name, PurePath(file).stem)
            for label, file in zip(own.values.tolist(), files, strict=True)
        )
        return {} if own is None or repeats_name else {"id": own.values}
    if any(_SAMPLE not in part.coords for part in parts):
        names = [
            part.coords[_SAMPLE].values.reshape(-1)[row]
            if _SAMPLE in part.coords
            else f"{part.label}:{row}"
            for part in parts
            for row in range(part.count)
        ]
        coords[_SAMPLE] = np.array(names, dtype=object)
    return {"file": files}
