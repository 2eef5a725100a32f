"""``python -m xspectra.tutorial``: smoothing, SNV, Kennard–Stone and a calibration."""

import argparse
import itertools
import os
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from .._cli.reporting import reported
from .._extras import require
from .._io.opening.sources import open_spectra
from .._io.support.atomic import replacing
from .._model.axis import runs
from .._model.locating import find_axis
from .._plot.image import image_dims
from .._selection.result import Selection
from .._space.grid import SampleGrid
from .._space.samples import Samples
from ._library import soil_library

_WINDOW, _SMALLEST_WINDOW = 11, 5
_MOST_PICKS = 50
_FEWEST_TO_SELECT_FROM = 3
_FEWEST_TO_CALIBRATE_ON = 12
_ENDINGS = (".nc", ".png", "-model.nc")
# Numbers that say which sample it is, or where and how it was measured.
_NO_PROPERTY = re.compile(
    r"(.*[_ .])?(sample|id|no|nr|number|[xyz]|lat|lon|long)|.*(latitude|longitude|altitude|"
    r"elevation|easting|northing|heading|speed|time|temperature|voltage|gain|offset|splice).*",
    re.IGNORECASE,
)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m xspectra.tutorial",
        description="Smooth spectra, apply SNV, pick calibration samples by Kennard-Stone, and "
        "calibrate on a property if they have one. Writes netCDF files and a figure in the current "
        "folder, under names not yet in use.",
    )
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="spectra to open; by default a simulated library"
    )
    source = parser.parse_args(arguments).file
    return reported(lambda: _run(source))


def _say(topic: str, text: str) -> None:
    print(f"{topic:<10}{text}", flush=True)


def _run(source: str | None) -> None:
    raw = soil_library() if source is None else open_spectra(source)
    grid = SampleGrid.of(raw, None)
    count = " x ".join(f"{size:,}" for size in grid.shape) + " spectra"
    _say("Opened", "a simulated soil library" if source is None else source)
    _say("", f"{'1 spectrum' if grid.size == 1 else count} of {grid.located.axis}")

    clean = _preprocess(raw)
    split = _select(clean)
    saved = clean if split is None else split.calibration
    data_path, figure_path, model_path = _unused_names()
    saved.spec.to_netcdf(data_path)
    what = "preprocessed" if split is None else "picked"
    _say("Wrote", f"{data_path}: the {what} spectra, with their labels and recipe")
    name = _first_property(raw, grid)
    try:
        require("matplotlib", "plot")
    except ImportError as error:
        _say("No figure", str(error))
    else:
        _draw(raw, clean, split, name, figure_path)
        _say("Wrote", str(figure_path))
    if name is None:
        _say("No model", "the spectra have no property to calibrate on; .spec.join attaches some")
        return
    model = raw.spec.calibrate(name, method="auto")
    call = f".spec.calibrate({name!r}, method='auto') on the spectra as opened"
    _say("Fitted", f"{call}\n" + textwrap.indent(repr(model), " " * 10))
    model.to_netcdf(model_path)
    _say("Wrote", f"{model_path}: the model, for xs.open_calibration or 'xspectra predict'")


def _first_property(spectra: xr.DataArray, grid: SampleGrid) -> str | None:
    for name, coord in spectra.coords.items():
        measured = coord.dtype.kind == "f" and coord.dims == grid.dims and coord.ndim == 1
        if measured and not _NO_PROPERTY.fullmatch(str(name)):
            known = coord.values[np.isfinite(coord.values)]
            if len(np.unique(known)) >= _FEWEST_TO_CALIBRATE_ON:
                return str(name)
    return None


def _preprocess(spectra: xr.DataArray) -> xr.DataArray:
    if "good_band" in spectra.coords and not spectra.good_band.all():
        _say("Dropped", f"{int((spectra.good_band == 0).sum())} bands that the file marks as bad")
        spectra = spectra.spec.drop_bands()
    longest = max(stop - start for start, stop in runs(find_axis(spectra).axis))
    # At most a third of the bands, so that trimming the edges leaves most of a short spectrum.
    window = min(_WINDOW, (longest // 3 - 1) | 1)
    if window < _SMALLEST_WINDOW:
        _say("Applied", ".spec.snv(); the bands are too few to smooth")
        return spectra.spec.snv()
    _say("Applied", f".spec.savgol({window}, 2).spec.snv()")
    return spectra.spec.savgol(window, 2).spec.snv()


def _select(spectra: xr.DataArray) -> Selection | None:
    usable = len(Samples.of(SampleGrid.of(spectra, None)))
    if usable < _FEWEST_TO_SELECT_FROM:
        _say(
            "Skipped", f"Kennard-Stone, which needs {_FEWEST_TO_SELECT_FROM} spectra to choose from"
        )
        return None
    picks = max(2, min(_MOST_PICKS, usable // 4))
    split = spectra.spec.kenstone(picks, pc=0.99)
    first = ", ".join(map(str, split.model[:5])) + ", ..." * (picks > 5)
    _say("Picked", f"{picks} of {usable:,} with .spec.kenstone({picks}, pc=0.99): {first}")
    if len(split.excluded):
        _say("Left out", f"{len(split.excluded):,} with missing values")
    return split


def _unused_names() -> list[Path]:
    stems = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    sets = ([Path(f"xspectra-tutorial{stem}{end}") for end in _ENDINGS] for stem in stems)
    return next(paths for paths in sets if not any(map(os.path.lexists, paths)))


def _draw(
    raw: xr.DataArray, clean: xr.DataArray, split: Selection | None, hue: str | None, path: Path
) -> None:
    # Without pyplot, no window opens and no display is needed.
    from matplotlib.figure import Figure

    figure = Figure((12, 4 if split is None else 8), layout="constrained")
    panels = figure.subplots(1 if split is None else 2, 2, squeeze=False)
    raw.spec.plot(panels[0, 0], hue=hue).set_title("as opened", fontsize="medium")
    clean.spec.plot(panels[0, 1], hue=hue).set_title("preprocessed", fontsize="medium")
    if split is not None:
        split.plot(panels[1, 0], kind="scores")
        is_cube = image_dims(clean, find_axis(clean).dim)
        split.plot(panels[1, 1], kind="image" if is_cube else "diagnostic")
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=110)
