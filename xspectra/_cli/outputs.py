"""Checking the files to write before the work starts, and writing them."""

import os
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._extras import require
from .._io.formats.envi.files import pair_to_write
from .._io.opening.listing import listed
from .._io.opening.remote import Remote, is_url
from .._io.support.atomic import replacing, target_path
from .._io.support.extensions import writer_for
from .reporting import UsageError
from .sources import same_file

ENDINGS = {
    "to_csv": ".csv",
    "to_excel": ".xlsx",
    "to_netcdf": ".nc",
    "to_zarr": ".zarr",
    "to_geotiff": ".tif",
    "to_envi": ".hdr",
}
TABLES = ("to_csv", "to_excel")

_FIGURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_EXTRAS = {
    "to_excel": ("openpyxl", "excel"),
    "to_zarr": ("zarr", "zarr"),
    "to_geotiff": ("rasterio", "geotiff"),
}


def checked_writer(given: Namespace, *writers: str) -> str:
    """The one of `writers` that -o asks for, once it is known that the file may be written."""
    writer = writer_for(given.out)
    if writer is None or writer not in writers:
        endings = ", ".join(ENDINGS[name] for name in writers)
        raise UsageError(f"-o {given.out}: its ending names the format, and may be {endings}.")
    if writer in _EXTRAS:
        require(*_EXTRAS[writer])
    if writer == "to_zarr" and is_url(given.out):
        store = Remote.of(given.out, None)
        if not given.force and store.fs.exists(store.key):
            raise _exists(given.out)
        return writer
    target = target_path(given.out)
    if writer == "to_envi":
        targets = [*pair_to_write(target, ".img"), *pair_to_write(target, ".sli")]
    for path in targets if writer == "to_envi" else [target]:
        _check_free(path, given)
    return writer


def check_plot(given: Namespace) -> None:
    if given.plot is None:
        return
    check_other_output(given, "--plot", given.plot, _FIGURES)
    require("matplotlib", "plot").use("agg")


def check_other_output(given: Namespace, flag: str, path: str, endings: Sequence[str]) -> None:
    """Check that a figure, a report or a second result has a fitting name, and may be written."""
    if Path(path).suffix.lower() not in endings:
        raise UsageError(f"{flag} {path}: its ending may be {', '.join(endings)}.")
    _check_free(target_path(path), given)


def _exists(path: object) -> UsageError:
    return UsageError(f"{path} exists. Choose another name, or add --force to replace it.")


def _check_free(path: Path, given: Namespace) -> None:
    if not os.path.lexists(path):
        return
    local = [source for source in given.sources if not is_url(source)]
    entries = listed(local, None) if local else []
    if len(entries) > 1 and any(same_file(entry.source, path) for entry in entries):
        raise UsageError(
            f"{path} exists, and would be read as one of the sources. Write to another folder, "
            "or delete it first."
        )
    if not given.force:
        raise _exists(path)


def save_plot(draw: Callable[[], Any], path: str) -> None:
    """`draw` returns a figure, or one or more of its axes."""
    drawn = draw()
    figure = getattr(drawn, "figure", None) or next(iter(getattr(drawn, "flat", drawn))).figure
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:], dpi=130, bbox_inches="tight")
    print(f"Wrote {path}")
