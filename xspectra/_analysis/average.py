"""The mean of each group of samples or pixels."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any, Generic

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import named
from .._io.support.georeference import named_image_dims
from .._model.classes import CLASSES_ATTRIBUTE, classes_of
from .._model.locating import find_axis
from .._model.maps import HOLDS_CODES, has_class, holds_classes, holds_codes
from .._space.grid import SampleGrid
from .._space.per_spectrum import on_samples, sample_coordinate
from .labels import unwrapped
from .zones import Contents, Summarised, summarise

_JOIN = re.compile(r"splice\d")


class AverageMethods(Generic[Summarised]):
    _obj: Summarised

    def average(self, group: Any, *, dim: Hashable | None = None) -> Summarised:
        """Average each group of spectra or pixels, such as a plot's scans or an object's pixels.

        Each band's mean skips its missing values. The spectra stay lazy; `group` and the
        coordinates are read at once, since they decide the result's shape.

        Maps can be averaged too. A flag such as ``outlier`` then becomes the share of the pixels
        with data that are flagged, and a map of classes gives each group's most frequent class.

        Parameters
        ----------
        group : str or array_like
            A coordinate's name, or a label for each spectrum: for a cube, an image of objects.
            A spectrum whose label is missing belongs to no group. Dimensions that the labels do
            not span, such as ``time``, are kept, but the rows and columns of an image are always
            averaged together.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray or xarray.Dataset
            The means along ``sample``, which holds the sorted labels. ``count`` is the number of
            spectra in each mean, without no-data pixels. Coordinates that are constant within
            every group are kept; the detector joins only if all of them are.

        Examples
        --------
        >>> import xspectra as xs
        >>> scans = xs.spectra([[1, 2], [5, 5], [3, 4]], [500, 600], coords={"plot": list("bab")})
        >>> plots = scans.spec.average("plot")
        >>> plots.sel(sample="b").values, plots["count"].values
        (array([2., 3.]), array([1, 2]))
        """
        contents = Contents.of(self._obj, dim)
        numbers, labels = _numbered(contents, group)
        if "sample" not in numbers.dims:
            contents = contents.freeing(["sample"])
        means, count = summarise(contents, numbers, "mean")
        coords = _constant_coords(contents, numbers)
        if "count" in coords:
            coords["source_count"] = coords["count"]
        result = contents.result(means, coords | {"sample": labels, "count": count})
        return result.transpose() if _has_bands_in_rows(contents) else result


def _has_bands_in_rows(contents: Contents) -> bool:
    """Return whether the source is a table of bands by samples, whose means stay that way round."""
    source = contents.source
    return isinstance(source, xr.DataArray) and source.dims[:-1] == (contents.band_dim,)


def _numbered(contents: Contents, group: Any) -> tuple[xr.Variable, xr.Variable]:
    """Return the group of each element of the pooled dimensions, or −1, and the groups' labels."""
    grid = _sample_grid(contents)
    image_dims = named_image_dims(grid.array)
    group = _as_labelled(group, contents, grid, image_dims)
    attrs = {}
    if isinstance(group, xr.DataArray) and holds_classes(group) and classes_of(group.attrs):
        # With these, each mean is drawn under the name and in the colour of its class.
        attrs = {CLASSES_ATTRIBUTE: group.attrs[CLASSES_ATTRIBUTE]}
        attrs |= HOLDS_CODES if holds_codes(group) else {}
    if _is_table_without_axis(contents, group):
        find_axis(contents.source)  # raises the error that says how to name the axis
    variable = on_samples(grid, "group", group)

    pooled = set(variable.dims or image_dims or grid.dims)
    if not pooled.isdisjoint(image_dims):
        pooled.update(image_dims)
    variable = variable.set_dims({dim: n for dim, n in contents.sizes.items() if dim in pooled})
    values = variable.values.ravel()
    if isinstance(group, xr.DataArray) and (attrs or holds_codes(group)):
        known = has_class(xr.DataArray(values, name=group.name, attrs=group.attrs)).values
    else:
        known = np.ones(len(values), bool)
    numbers = np.full(len(values), -1)
    try:
        numbers[known], labels = pd.factorize(values[known], sort=True)
    except TypeError as error:
        raise TypeError(
            named("group") + f" must hold labels that can be sorted: {error}."
        ) from None
    if not len(labels):
        raise ValueError(
            "Every label in " + named("group") + " is missing, so there is nothing to average. "
            "Choose another coordinate."
        )
    return (
        xr.Variable(variable.dims, numbers.reshape(variable.shape)),
        xr.Variable("sample", pd.Index(labels).infer_objects().to_numpy(), attrs),
    )


def _is_table_without_axis(contents: Contents, group: Any) -> bool:
    """Return whether the labels suit the rows of a table that was taken for a map."""
    sizes = list(contents.sizes.values())
    if contents.band_dim is not None or isinstance(group, str | xr.DataArray):
        return False
    return len(sizes) == 2 and min(sizes) > 1 and np.size(group) in sizes


def _sample_grid(contents: Contents) -> SampleGrid:
    """Return the samples' dimensions and labels without any values, to match `group` against."""
    sizes = contents.sizes
    labels = unwrapped(xr.Dataset(coords=contents.source.coords))
    labels = labels.drop_dims([dim for dim in labels.dims if dim not in sizes])
    blank = np.broadcast_to(np.float32(0), (*sizes.values(), 1))
    return SampleGrid.of(xr.DataArray(blank, labels.coords, (*sizes, "_value")), "_value")


def _as_labelled(
    group: Any, contents: Contents, grid: SampleGrid, image_dims: tuple[Hashable, ...]
) -> Any:
    """Return `group` as a DataArray, if it is a name or a plain image for a series of images."""
    if isinstance(group, str):
        is_map = isinstance(contents.source, xr.Dataset) and group in contents.arrays
        return contents.arrays[group] if is_map else sample_coordinate(grid, "group", group)
    if isinstance(group, xr.DataArray):  # a raster of objects comes with one band
        lone = [dim for dim, size in group.sizes.items() if size == 1 and dim not in grid.dims]
        return group.squeeze(lone, drop=True)
    image = {dim: size for dim, size in contents.sizes.items() if dim in image_dims}
    if 0 < len(image) < len(grid.dims) and np.shape(group) == tuple(image.values()):
        return xr.DataArray(group, dims=list(image))
    return group


def _constant_coords(contents: Contents, numbers: xr.Variable) -> dict[Hashable, xr.Variable]:
    """Return the coordinates that do not vary within any group."""
    sizes, flat = dict(numbers.sizes), numbers.values.ravel()
    members = np.flatnonzero(flat >= 0)
    _, first = np.unique(flat[members], return_index=True)
    leaders = members[first]  # the first member of each group
    kept, varying = {}, []
    for name, coord in contents.coords.items():
        if sizes.keys().isdisjoint(coord.dims):
            kept[name] = coord
            continue
        spread = coord.to_base_variable().set_dims(sizes | dict(coord.sizes))
        values = spread.values.reshape(len(flat), *spread.shape[len(sizes) :])
        codes = _codes(values)
        if np.array_equal(codes[members], codes[leaders[flat[members]]]):
            dims = ("sample", *spread.dims[len(sizes) :])
            kept[name] = xr.Variable(dims, values[leaders], coord.attrs)
        else:
            varying.append(str(name))
    # With only some of its joins, a spectrum would be spliced at those without a word.
    if any(map(_JOIN.fullmatch, varying)):
        return {name: coord for name, coord in kept.items() if not _JOIN.fullmatch(str(name))}
    return kept


def _codes(values: np.ndarray) -> np.ndarray:
    """Number the distinct values, counting all missing ones as one value."""
    try:
        codes, _ = pd.factorize(values.ravel())
    except TypeError:  # lists, which attributes of files may be
        codes, _ = pd.factorize(np.array([repr(value) for value in values.flat], dtype=object))
    return codes.reshape(values.shape)
