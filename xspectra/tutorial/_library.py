"""The simulated soil library."""

from __future__ import annotations

import numpy as np
import xarray as xr

from .. import _checks
from .._model.build import spectra
from ._soil import PROPERTY_ATTRS, Soils

_SAMPLES_PER_SITE = 10
_SPOILED_EVERY = 20


def soil_library(samples: int = 600, *, replicates: int = 1, seed: int = 0) -> xr.DataArray:
    """Simulate a library of soil absorbance spectra, 350 to 2500 nm in steps of 2 nm.

    The spectra mix the absorptions of clay minerals, humus, iron oxides, carbonate and water,
    and carry scatter and noise. They are for learning and testing: a model fitted on them says
    nothing about real soil.

    Parameters
    ----------
    samples : int, default 600
        Number of soil specimens. They come in sites of ten that resemble each other.
    replicates : int, default 1
        Scans of each specimen. With two or more, the last scan of every twentieth specimen is
        spoiled by an offset, for ``.spec.cochran_test("specimen")`` to find.
    seed : int, default 0
        The same seed gives the same library.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)``, with the coordinates ``sample`` (an ID for each scan),
        ``specimen``, ``site``, and ``clay`` and ``carbon`` in percent, as a laboratory would
        report them: with a small error.

    Examples
    --------
    >>> import xspectra as xs
    >>> soil = xs.tutorial.soil_library()
    >>> soil.shape, soil.clay.units
    ((600, 1076), '%')
    >>> xs.tutorial.soil_library(2, replicates=2).sample.values.tolist()
    ['S001-1', 'S001-2', 'S002-1', 'S002-2']
    """
    samples = _checks.integer("samples", samples, 1)
    replicates = _checks.integer("replicates", replicates, 1)
    random = np.random.default_rng(_checks.integer("seed", seed, 0))
    wavelength = np.arange(350.0, 2501.0, 2.0)

    site = np.arange(samples) // _SAMPLES_PER_SITE
    of_site, own = random.normal(size=(6, site[-1] + 1)), random.normal(size=(6, samples))
    soils = Soils.from_scores(0.8 * of_site[:, site] + 0.6 * own)
    names = _numbered("S", np.arange(samples))
    labels = {
        "specimen": names,
        "site": _numbered("site ", site),
        "clay": (soils.clay * random.lognormal(0, 0.04, samples)).round(1),
        "carbon": (soils.carbon * random.lognormal(0, 0.04, samples)).round(2),
    }
    coords = {
        name: ("sample", values.repeat(replicates), PROPERTY_ATTRS.get(name))
        for name, values in labels.items()
    }
    scans = _scans(soils.absorbance(wavelength), wavelength, replicates, random)
    suffixes = [f"-{scan + 1}" for scan in range(replicates)] if replicates > 1 else [""]
    library = spectra(scans, wavelength, units="nm").assign_coords(
        {"sample": [name + suffix for name in names for suffix in suffixes]} | coords
    )
    return library.rename("absorbance").assign_attrs(
        long_name="absorbance", title="Simulated soil library", source="xspectra.tutorial"
    )


def _numbered(prefix: str, positions: np.ndarray) -> np.ndarray:
    digits = max(3, len(str(positions[-1] + 1)))
    return np.array([f"{prefix}{position + 1:0{digits}}" for position in positions])


def _scans(
    absorbance: np.ndarray, wavelength: np.ndarray, replicates: int, random: np.random.Generator
) -> np.ndarray:
    """What a spectrometer records: grain size scatters each specimen, and packing each scan."""
    samples = len(absorbance)
    grains = random.normal(size=(3, samples, 1, 1))
    packing = random.normal(size=(3, samples, replicates, 1))
    gain, offset, tilt = grains + 0.08 * packing
    position = np.linspace(-1, 1, len(wavelength))
    scans = absorbance[:, None] * np.exp(0.1 * gain) + 0.03 * offset + 0.012 * tilt * position
    # Detectors are least sensitive at the ends of their range.
    scans += random.normal(size=scans.shape) * (0.0006 + 0.003 * position**12)
    if replicates > 1:
        scans[_SPOILED_EVERY - 1 :: _SPOILED_EVERY, -1] += 0.08
    return scans.reshape(-1, len(wavelength))
