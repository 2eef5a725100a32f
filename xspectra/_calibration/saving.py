"""Opening a saved model."""

import os

from .._io.formats.netcdf import load_dataset
from .._io.support.errors import FormatError
from .._io.support.lazy import existing_path
from .._io.support.netcdf_access import raw_group
from .layout import check_format, from_dataset
from .model import Calibration


def open_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Open a model that `Calibration.to_netcdf` saved. No code is run.

    Parameters
    ----------
    path : str or path-like

    Raises
    ------
    FormatError
        If the file is damaged, holds no model, or is from a newer release.

    Examples
    --------
    >>> import xspectra as xs
    >>> xs.tutorial.soil_library(60).spec.snv().spec.calibrate("clay").to_netcdf("clay.nc")
    >>> print(xs.open_calibration("clay.nc").recipe)
    snv()
    """
    file = existing_path(path)
    with raw_group(file, None) as raw:  # a file of another kind may be too large to load
        attrs = raw.attrs
    try:
        check_format(attrs)
        return Calibration(from_dataset(load_dataset(file)))
    except FormatError:
        raise
    except ValueError as error:
        raise FormatError(f"{file}: {error}") from None
