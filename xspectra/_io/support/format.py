"""A format's row in the table of formats."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr


@dataclass(frozen=True)
class Format:
    name: str
    read: Callable[..., xr.DataArray]
    # Takes the first bytes, and the path unless the source is a file object.
    recognises: Callable[[bytes, Path | None], object]
    extensions: tuple[str, ...] = ()
