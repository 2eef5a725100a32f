"""Real cubes bring masked bands, uneven steps, µm and overlapping detectors."""

import numpy as np
import pytest

import xspectra as xs
from tests.support import FILES, needs_shared

from .calls import CALLS

HEADERS = sorted((FILES / "envi_cube").glob("*.hdr")) or [None]


def fitted_to(call, cube):
    """The call's arguments, moved from the contract's axis onto the cube's."""
    at = np.quantile(cube.wavelength, [0.05, 0.1, 0.15, 0.2, 0.25, 0.3])
    triangle = xs.spectra([[0, 1, 0]], at[1:4])
    return {
        "resample": (at, *call.args[1:]),
        "resample_fwhm": (at[1:], (at[1] - at[0]) / 2),
        "resample_response": (triangle,),
        "splice_correction": (at[[1, 4]],),
        "crop": (at[0], at[4]),
        "drop_bands": () if "good_band" in cube.coords and not call.args else (at[:2],),
    }.get(call.method, call.args)


@needs_shared
@pytest.mark.filterwarnings("ignore:.*(join at|weight in a gap|meets no band):UserWarning")
@pytest.mark.parametrize("header", HEADERS, ids=lambda path: path and path.stem[:20])
def test_every_transform_on_every_cube(header):
    cube = xs.open_spectra(header)
    loaded = cube.compute()
    # One flight line is padded with constant pixels, which have no scatter to correct.
    measured = (loaded.max("wavelength") > loaded.min("wavelength")).values
    for call in CALLS:
        if call.method == "convert_axis" and "units" not in cube.wavelength.attrs:
            continue
        if call.method in ("transfer", "epo"):  # these are tied to their own standards' bands
            continue
        result = getattr(cube.spec, call.method)(*fitted_to(call, cube), **call.options)
        values = result.values
        assert not np.isinf(values).any(), call
        defined = np.broadcast_to(measured[..., None], values.shape)
        if call.options.get("interpolation") == "spline":  # which can swing below zero
            curve = loaded.spec.continuum_removal(*call.args, **call.options, output="continuum")
            defined = defined & ~(curve.values <= 0)
        assert np.isfinite(values[defined]).mean() > 0.5, call
        np.testing.assert_array_equal(result.spec.recipe.apply(loaded[-1, -1]), values[-1, -1])
