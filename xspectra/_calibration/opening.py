"""Opening a saved model."""

from __future__ import annotations

import os

from .._io.formats.netcdf import load_dataset, load_groups
from .._io.support.errors import FormatError
from .._io.support.lazy import existing_path
from .._io.support.netcdf_access import group_names, raw_group
from .calibration import Calibration
from .classifier import Classifier
from .format1 import DAMAGED, read_format1
from .saving import check_format, from_groups, group_paths, restored_property


def open_calibration(path: str | os.PathLike[str]) -> Calibration | Classifier:
    """Open a model that `Calibration.to_netcdf` or `Classifier.to_netcdf` saved. No code is run.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Calibration or Classifier
        Whichever the file holds.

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
        if check_format(attrs) == 1:
            return Calibration((read_format1(load_dataset(file)),))
        paths = group_paths(attrs)
        if not set(paths) <= set(group_names(file)):
            raise ValueError(DAMAGED)
        holds, targets = from_groups(load_groups(file, ["", *paths]))
    except FormatError:
        raise
    except ValueError as error:
        raise FormatError(f"{file}: " + str(error)) from None
    if holds == "classes":
        return Classifier(targets[0])
    return Calibration(tuple(map(restored_property, targets)), is_list=holds == "properties")
