"""The files beside a raster that outrank it, and must go when it is replaced."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from .atomic import beside, target_path

# Metadata, overviews and masks.
_GDAL_ENDINGS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.aux.xml", ".msk.ovr")


def gdal_sidecars(raster: str | os.PathLike[str]) -> list[Path]:
    """Those of the name as given and, for a link, of its target."""
    names = dict.fromkeys([os.path.abspath(os.path.expanduser(raster)), str(target_path(raster))])
    return [Path(name + ending) for name in names for ending in _GDAL_ENDINGS]


@contextlib.contextmanager
def clearing(sidecars: Iterable[Path]) -> Iterator[Callable[[], None]]:
    """Give a function to call just before the raster is replaced, which hides the sidecars.

    They are deleted if the block succeeds, and put back if it fails.
    """
    hidden: dict[Path, Path] = {}

    def hide() -> None:
        for path in filter(os.path.isfile, sidecars):
            os.rename(path, aside := beside(path, "previous"))
            hidden[path] = aside

    try:
        yield hide
    except BaseException:
        for path, aside in hidden.items():
            os.replace(aside, path)
        raise
    for aside in hidden.values():
        aside.unlink()
