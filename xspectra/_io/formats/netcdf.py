"""netCDF files."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import xarray as xr

from ..._checks import flag
from ..support import layout, restoring
from ..support.atomic import replacing
from ..support.axis_units import with_units
from ..support.container import damage_reported, read_spectra
from ..support.extensions import check_extension
from ..support.format import Format
from ..support.lazy import Chunks, Stamp, existing_path
from ..support.netcdf_access import group_names, is_netcdf, raw_group, raw_groups, window_reader
from ..support.netcdf_writing import write_file


def open_netcdf(
    path: str | os.PathLike[str],
    *,
    variable: Hashable | None = None,
    group: str | None = None,
    chunks: Chunks = None,
    units: str | None = None,
) -> xr.DataArray:
    """Open the spectra in a netCDF file.

    Up to 256 MiB are read at once; more stay on disk as a dask array. No file is left open.

    Parameters
    ----------
    path : str or path-like
    variable : str, optional
        Which spectra to take, if the file has several. Variables on fewer of their dimensions,
        such as sample properties, become coordinates.
    group : str, optional
        The group to look in, if not the root.
    chunks : mapping or "auto", optional
        Chunk sizes by dimension, by default whole spectra of about 16 MiB in all. If given, the
        result is always lazy.
    units : str, optional
        The unit of the axis, if the file states none.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import xspectra as xs
    >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm", coords={"Ca++ (%)": [1.5]})
    >>> soil.spec.to_netcdf("soil.nc")
    >>> xs.open_netcdf("soil.nc").identical(soil)
    True
    """
    file = existing_path(path)
    stamp, read = Stamp(file), window_reader(file, group)
    _check_groups(file, [group or ""])
    with raw_group(file, group) as raw:
        array = read_spectra(
            raw, read, stamp, variable=variable, chunks=chunks, path=file, kind="netCDF"
        )
    return with_units(array, units, file)


def _check_groups(file: Path, groups: Sequence[str]) -> None:
    known = group_names(file) if any(groups) else []
    for group in groups:
        if group.strip("/") not in ("", *known):
            raise ValueError(f"{file} has no group {group!r}; it has {known}.")


def load_groups(path: str | os.PathLike[str], groups: Sequence[str]) -> dict[str, xr.Dataset]:
    """Read into memory the Datasets that `write_netcdf` saved. The root's name is ""."""
    file = existing_path(path)
    _check_groups(file, groups)
    with raw_groups(file, groups) as raws, damage_reported(file, "netCDF"):
        loaded = (restoring.restored_dataset(restoring.decoded(raw).load()) for raw in raws)
        return dict(zip(groups, loaded, strict=True))


def load_dataset(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read into memory the Dataset that `write_netcdf` saved as the root."""
    return load_groups(path, [""])[""]


def write_netcdf(
    obj: xr.DataArray | xr.Dataset,
    path: str | os.PathLike[str],
    compress: bool = False,
    bands_first: bool = False,
    *,
    groups: Mapping[str, xr.Dataset] | None = None,
) -> None:
    """Save `obj` as the file's root, and each of `groups` under its path, such as "a/b"."""
    compress, bands_first = flag("compress", compress), flag("bands_first", bands_first)
    check_extension(path, "to_netcdf")
    size = 0 if compress else sum(one.nbytes for one in (obj, *(groups or {}).values()))
    with replacing(path, size) as temporary:
        saved = {"": layout.to_saved(obj, bands_first)}
        for name, dataset in (groups or {}).items():
            if not name.strip("/"):
                raise ValueError(f"A group needs a name, such as 'a/b'; got {name!r}.")
            saved[name.strip("/")] = layout.to_saved(dataset, bands_first)
        write_file(saved, temporary, compress, f"Writing {Path(path).name}")


FORMAT = Format("netcdf", open_netcdf, lambda head, path: is_netcdf(head), (".nc", ".nc4", ".cdf"))


class NetcdfMethods:
    _obj: xr.DataArray

    def to_netcdf(
        self, path: str | os.PathLike[str], *, compress: bool = False, bands_first: bool = False
    ) -> None:
        """Save as netCDF-4, with the coordinates, attributes and recipe.

        The file is written under a temporary name and then renamed, so a failed or killed write
        leaves the old file whole, and saving over the source is safe. A lazy array is computed
        chunk by chunk. Values are never packed, whatever ``.encoding`` says.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced.
        compress : bool
            Compress the values without loss (zlib), which is several times slower.
        bands_first : bool
            Store a cube as ``(wavelength, y, x)``, for GDAL and QGIS, which take the last two
            dimensions for the image. :func:`open_spectra` restores the array's own order.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm", coords={"C/N": [11.2]})
        >>> soil.spec.to_netcdf("soil.nc")
        >>> xs.open_spectra("soil.nc").identical(soil)
        True
        """
        write_netcdf(self._obj, path, compress, bands_first)


class DatasetNetcdfMethods:
    _obj: xr.Dataset

    def to_netcdf(
        self, path: str | os.PathLike[str], *, compress: bool = False, bands_first: bool = False
    ) -> None:
        """Save every variable as netCDF-4, as safely as ``DataArray.spec.to_netcdf`` saves one.

        No spectral dimension is needed. Work that lazy variables share is done once.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced.
        compress : bool
            Compress the values without loss (zlib).
        bands_first : bool
            Store ``y`` and ``x`` last in every variable, as GDAL and QGIS need them.

        Examples
        --------
        >>> import xarray as xr, xspectra as xs
        >>> maps = xr.Dataset({"C/N": (("y", "x"), [[11.2]]), "bare": (("y", "x"), [[True]])})
        >>> maps.spec.to_netcdf("maps.nc")
        >>> xs.open_spectra("maps.nc", variable="C/N").identical(maps["C/N"])
        True
        """
        write_netcdf(self._obj, path, compress, bands_first)
