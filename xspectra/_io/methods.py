"""The accessor's writers."""

import os

import xarray as xr

from .._checks import choice, flag
from .envi.header import INTERLEAVES
from .envi.writer import write_envi
from .export import TableWriterMethods
from .netcdf import write_netcdf
from .zarr_store import write_zarr


class WriterMethods(TableWriterMethods):
    _obj: xr.DataArray

    def to_netcdf(self, path: str | os.PathLike[str], *, compress: bool = False) -> None:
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

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm", coords={"C/N": [11.2]})
        >>> soil.spec.to_netcdf("soil.nc")
        >>> xs.open_spectra("soil.nc").identical(soil)
        True
        """
        write_netcdf(self._obj, path, flag("compress", compress))

    def to_zarr(self, path: str | os.PathLike[str]) -> None:
        """Save as a Zarr store (format 3), as safely as `to_netcdf`. Needs the ``zarr`` extra.

        Each dask chunk is written by the worker that made it, so this is the format for a
        cluster with a shared disk.

        Parameters
        ----------
        path : str or path-like
            An existing store is replaced. A folder that holds anything else is refused.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm")
        >>> soil.spec.to_zarr("soil.zarr")
        >>> xs.open_spectra("soil.zarr").identical(soil)
        True
        """
        write_zarr(self._obj, path)

    def to_envi(self, path: str | os.PathLike[str], *, interleave: str = "bil") -> None:
        """Save an image as an ENVI cube, or a list of spectra as an ENVI spectral library.

        The axis, ``fwhm``, ``good_band``, sample labels, georeferencing and recipe are kept.
        ENVI has no place for other coordinates, such as sample properties. Both files are
        written under temporary names first.

        Parameters
        ----------
        path : str or path-like
            The header (``.hdr``) or the data file; the other is named to match.
        interleave : {"bil", "bip", "bsq"}
            The order of a cube's values on disk.

        Examples
        --------
        >>> import xspectra as xs
        >>> minerals = xs.spectra([[0.8, 0.6], [0.7, 0.3]], [2.1, 2.2], units="um",
        ...                       coords={"sample": ["calcite", "kaolinite"]})
        >>> minerals.spec.to_envi("minerals.sli")
        >>> xs.open_spectra("minerals.hdr").identical(minerals)
        True
        """
        write_envi(self._obj, path, choice("interleave", interleave, *INTERLEAVES))
