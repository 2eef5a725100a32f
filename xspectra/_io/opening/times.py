"""The time at which a raster was acquired, as its metadata state it."""

import re

import numpy as np
import pandas as pd
import xarray as xr

# The attributes of ENVI, GDAL, EnMAP-Box, netCDF's ACDD and others, in order of preference.
# TIFFTAG_DATETIME is not among them, because it says when the file was made.
_TIME_ATTRS = (
    *("acquisition_time", "acquisitiondatetime", "start_time", "time_coverage_start"),
    *("sensing_time", "acquisition_date", "datetime", "time", "date"),
)
# Only ISO 8601 is read, because 03/04/2022 is March to some and April to others.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?|\d{8}(T.*)?")


def stated_time(array: xr.DataArray) -> np.datetime64 | None:
    """Return the time that the attributes state, in UTC if they give a zone, or None."""
    attrs = {str(key).lower(): value for key, value in array.attrs.items()}
    for name in _TIME_ATTRS:
        text = str(attrs.get(name, "")).strip()
        if _ISO_DATE.fullmatch(text):
            time = pd.to_datetime(text, errors="coerce", utc=True)
            if pd.notna(time):
                return time.tz_localize(None).as_unit("us").to_datetime64()
    return None
