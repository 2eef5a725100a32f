"""Writing a Dataset that is in the saved layout as a netCDF-4 file."""

import contextlib
import shutil
import tempfile
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .blocks import Job, write_together
from .conventions import spectral_dim
from .lazy import Window, chunk_shape
from .lazy_labels import is_lazy_labels
from .netcdf_access import in_turn, kept_open, netcdf_file


def write_file(groups: Mapping[str, xr.Dataset], path: Path, compress: bool, label: str) -> None:
    """Write each Dataset as the group that its key names, such as "a/b". The root's key is ""."""
    _check_group_names(groups)
    with _created(path) as root:
        jobs: list[Job] = []
        for name, dataset in groups.items():
            group = in_turn(root.createGroup, name) if name else root
            for key, (data, target) in _define(group, dataset, compress).items():
                result = str(key) if key in dataset.data_vars else None
                jobs.append(Job(data, partial(in_turn, _write, root, target), result))
        write_together(jobs, label)


def _check_group_names(groups: Mapping[str, xr.Dataset]) -> None:
    """HDF5 keeps a group's subgroups, variables and dimensions under one set of names."""
    for path in groups:
        parts = path.split("/")
        for depth, name in enumerate(parts):
            parent = groups.get("/".join(parts[:depth]), xr.Dataset())
            if name in parent.variables or name in parent.dims:
                raise ValueError(
                    f"The group {path!r} clashes with the variable or dimension {name!r}; "
                    "rename one of them."
                )


@contextlib.contextmanager
def _created(path: Path) -> Iterator[Any]:
    with contextlib.ExitStack() as folders, contextlib.ExitStack() as files:
        written = path
        try:
            root = files.enter_context(kept_open(partial(netcdf_file, path, "w")))
        except UnicodeEncodeError:  # a folder's name is outside Windows' code page
            written = Path(folders.enter_context(tempfile.TemporaryDirectory()), "staged.nc")
            root = files.enter_context(kept_open(partial(netcdf_file, written, "w")))
        yield root
        files.close()  # A staged file is copied when it is closed, but before its folder goes.
        if written != path:
            shutil.copyfile(written, path)


def _define(group: Any, dataset: xr.Dataset, compress: bool) -> dict[Hashable, tuple[Any, Any]]:
    """Create the Dataset's variables. Return the values of each, and its place in the file."""
    labels = _coordinates(dataset)
    in_turn(group.set_fill_off)  # or each variable is first written whole with NaN
    in_turn(group.setncatts, dataset.attrs | labels.get(None, {}))
    for dim, size in dataset.sizes.items():
        in_turn(group.createDimension, dim, size)
    created = {}
    for name, variable in dataset.variables.items():
        variable = _encoded(variable, name)
        options = _compression(dataset[name]) if compress and name in dataset.data_vars else {}
        attrs = variable.attrs | labels.get(name, {})
        created[name] = variable.data, in_turn(_create, group, name, variable, attrs, options)
    return created


def _create(
    group: Any,
    name: Hashable,
    variable: xr.Variable,
    attrs: dict[Any, Any],
    options: dict[str, Any],
) -> Any:
    dtype = str if variable.dtype.kind in "OUT" else variable.dtype
    fill = attrs.pop("_FillValue", None)
    target = group.createVariable(name, dtype, variable.dims, fill_value=fill, **options)
    target.setncatts(attrs)
    target.set_auto_maskandscale(False)
    return target


def _write(root: Any, target: Any, window: Window, block: np.ndarray) -> None:
    # After a second Ctrl-C a task can outlive its file, whose number the next file then has.
    if root.isopen():
        target[window or ...] = block


def _coordinates(dataset: xr.Dataset) -> dict[Hashable, dict[str, str]]:
    """Return CF's attribute ``coordinates`` for each variable, and under None for the file."""
    coords = dataset.coords.variables
    labels = {str(name): set(one.dims) for name, one in coords.items() if one.dims != (name,)}
    listed: dict[Hashable, list[str]] = {
        name: [label for label, dims in labels.items() if dims <= set(variable.dims)]
        for name, variable in dataset.data_vars.variables.items()
    }
    listed[None] = sorted(set(labels).difference(*listed.values()))
    return {name: {"coordinates": " ".join(names)} for name, names in listed.items() if names}


def _encoded(variable: xr.Variable, name: Hashable) -> xr.Variable:
    """Encode times and booleans as xarray does, and make NaN the fill value of floats."""
    may_be_missing = "_FillValue" not in variable.encoding
    variable = variable.to_base_variable()
    if is_lazy_labels(variable):  # the coders would compute a chunk, to look for dates
        return variable
    for coder in (xr.coders.CFDatetimeCoder(), xr.coders.CFTimedeltaCoder()):
        variable = coder.encode(variable, name)
    if variable.dtype.kind == "b":
        variable = xr.Variable(variable.dims, variable.data.astype("i1"), variable.attrs)
        variable.attrs["dtype"] = "bool"
    if variable.dtype.kind == "f" and may_be_missing:
        variable.attrs.setdefault("_FillValue", variable.attrs.get("missing_value", np.nan))
    return variable


def _compression(array: xr.DataArray) -> dict[str, Any]:
    if not (array.size and array.ndim and array.dtype.kind in "fiub"):
        return {}
    dim = spectral_dim(array)
    whole = None if dim is None else array.dims.index(dim)
    # A quarter of our chunks' size, to fit the library's cache of 16 MiB.
    sizes = chunk_shape(array.shape, 4 * array.dtype.itemsize, whole)
    return {"compression": "zlib", "complevel": 1, "shuffle": True, "chunksizes": sizes}
