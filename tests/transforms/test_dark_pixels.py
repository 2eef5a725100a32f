"""Continuum removal where the hull comes down to zero."""

import numpy as np
import pytest

import xspectra as xs


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.03, 0, -0.002, -0.012, -0.01], [1, 0, -0.2, np.nan, np.nan]),
        ([0.03, 0.01, 0, 0, -0.01], [1, 0.5, 0, 1, np.nan]),
        ([-1, -3, -1, -2, -1], [np.nan] * 5),
        ([0, 0, 0, 0, 0], [1] * 5),
        ([2e-30, 1e-30, 2e-30, 2e-30, 2e-30], [1, 0.5, 1, 1, 1]),
    ],
)
def test_a_ratio_needs_a_positive_hull(values, expected, dtype):
    dark = xs.spectra(np.array(values, dtype), [400, 500, 600, 700, 800])
    np.testing.assert_allclose(dark.spec.continuum_removal(), expected, atol=1e-6)
